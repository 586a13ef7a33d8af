import cvxpy as cp
import numpy as np
import pytest

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from strategies import BestMix, ConstantMix, PowerUtility, Problem, QuadraticTarget, TailMean, TargetChance, frontier
from strategies.objectives.goal import Gauge
from strategies.scoring import score
from tests.strategies.exact import walk_moments
from tests.toys import Certain, Coin

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

WALK = alm.models.RandomWalk()
ALL = Limits.long_only(WALK.offers.assets)
TWO = Limits.long_only(["equity", "cash"])
PLAN = SavingsPlan(premium=1, inflation_linked=1)


def test_the_search_kernel_agrees_with_the_projector_and_with_its_own_differences():
    problem = Problem(PensionFund([10] * 20, funding_level=0.6), WALK, 9, ALL, fitting_paths=700)
    gauge = Gauge(problem.setting, "funding-level")
    mix = np.array([0.4, 0.1, 0.2, 0.1, 0.2])
    books = project(problem.fund, ConstantMix(ALL.named(mix)), problem.scenarios("fit", 700)).books
    outcomes, slopes = problem.sample.outcomes(mix, gauge)
    assert 0 < books.ran_out[-1].mean() < 1
    assert outcomes == pytest.approx(books.outcome)
    assert slopes[0] == pytest.approx(
        (problem.sample.outcomes(mix + 1e-8 * np.eye(5)[0], gauge)[0] - outcomes) / 1e-8, abs=1e-4
    )


def test_the_best_mix_for_log_utility_is_kellys():
    problem = Problem(SavingsPlan(market_value=1), Coin(cash=-0.1), 5, TWO, PowerUtility(1), fitting_paths=100_000)
    wins = (problem.sample.factors[:, 0] > 1).mean()
    kelly = 0.9 * (wins / 0.4 - (1 - wins) / 0.6)
    assert BestMix().fit(problem).policy.weights["equity"] == pytest.approx(kelly, abs=1e-5)


def test_the_best_one_year_mix_within_limits_is_that_of_a_convex_programme():
    limits = Limits({"equity": {"max": 0.4}, "bond": {"min": 0.15}, "cash": {"min": -0.2}, "property": {}})
    problem = Problem(SavingsPlan(market_value=1e9), WALK, 1, limits, PowerUtility(2), fitting_paths=2_000)
    x = cp.Variable(4)
    loss = cp.sum(cp.inv_pos(x @ problem.sample.factors[0]))
    cp.Problem(cp.Minimize(loss), [cp.sum(x) == 1, x >= limits.lower, x <= limits.upper]).solve(cp.CLARABEL)
    assert BestMix().search(problem)[0] == pytest.approx(x.value, abs=1e-3)


def test_a_search_that_is_cut_short_says_so():
    status = BestMix(max_iterations=1).fit(Problem(PLAN, WALK, 5, ALL, PowerUtility(5))).status
    assert (status.converged, status.label) == (False, "stopped early")


def test_the_frontier_has_the_exact_heights_and_its_mixes_the_risks_reported():
    problem = Problem(PLAN, WALK, 5, ALL, money="real", fitting_paths=50_000)
    found = frontier(problem, alm.simulate(WALK, 5, 50_000), at=[0.1, 0.5, 1, 1.5, 9])
    assert found.status.converged
    assert list(found.at) == [0.5, 1, 1.5, 9]
    # The independent figures come from a grid of mixes, which falls short of the optimum by up to 0.02.
    for risk, height in {0.5: 5.536, 1: 6.095, 1.5: 6.538}.items():
        assert found.at[risk].mean.agrees_with(height + 0.01, tolerance=0.01)
    assert found.at[9].weights["equity"] == 1
    for point in found.curve:
        mean, sd = walk_moments(point.weights)
        assert point.mean.agrees_with(mean)
        assert point.sd.agrees_with(sd)


def test_a_riskless_asset_does_not_stop_the_frontier():
    found = frontier(
        Problem(SavingsPlan(market_value=1), Coin(cash=-0.1), 1, TWO), alm.simulate(Coin(cash=-0.1), 1, 9_000), [0.25]
    )
    assert found.status.converged
    assert found.curve[0].sd.value == pytest.approx(0, abs=1e-6)
    assert found.at[0.25].mean.agrees_with(0.95)


def test_a_gain_is_the_fee_that_cancels_it():
    problem = Problem(SavingsPlan(premium=1), Certain(), 7, TWO, PowerUtility(3))
    policies = {"equity": ConstantMix({"equity": 1}), "cash": ConstantMix({"cash": 1})}
    scores, fee = score(problem, policies, alm.simulate(Certain(), 7, 10)), 1e4 * (1 - 1.01 / 1.1)
    assert (scores.gain("equity", "cash").value, scores.gain("cash", "equity").value) == pytest.approx((fee, -fee))


def test_a_gain_survives_utilities_that_overflow_at_a_high_fee():
    problem = Problem(SavingsPlan(market_value=1), Certain(), 150, TWO, PowerUtility(30))
    policies = {"a": ConstantMix({"equity": 0.6, "cash": 0.4}), "b": ConstantMix({"equity": 0.5, "cash": 0.5})}
    gain = score(problem, policies, alm.simulate(Certain(), 150, 10)).gain("a", "b")
    assert gain.value == pytest.approx(1e4 * (1 - 1.055 / 1.064))


def test_with_costs_and_groups_the_best_one_year_mix_is_that_of_a_convex_programme():
    assets = {"equity": {"dealing_cost": 0.02}, "bond": {"dealing_cost": 0.002}, "cash": {}, "property": {}}
    limits = Limits(assets, groups={"growth": {"assets": ["equity", "property"], "max": 0.45}})
    problem = Problem(SavingsPlan(market_value=1), WALK, 1, limits, PowerUtility(2), fitting_paths=2_000)
    held = cp.Variable(4, nonneg=True)
    loss = cp.sum(cp.inv_pos(cp.multiply(held, 1 - limits.costs) @ problem.sample.factors[0]))
    rules = [held @ (1 + limits.costs) == 1, held[0] + held[3] <= 0.45 * cp.sum(held)]
    cp.Problem(cp.Minimize(loss), rules).solve(cp.CLARABEL)
    mix, status = BestMix().search(problem)
    assert status.converged
    assert mix == pytest.approx(held.value / held.value.sum(), abs=2e-3)


def test_the_best_mix_for_a_tail_mean_is_that_of_a_linear_programme():
    limits = Limits.long_only(["equity", "cash", "property"])
    problem = Problem(SavingsPlan(market_value=1), WALK, 1, limits, TailMean(0.6), fitting_paths=2_000)
    x, edge = cp.Variable(3, nonneg=True), cp.Variable()
    tail = edge - cp.mean(cp.pos(edge - x @ problem.sample.factors[0])) / 0.4
    best = cp.Problem(cp.Maximize(tail), [cp.sum(x) == 1]).solve(cp.CLARABEL)
    assert problem.merit(BestMix().fit(problem).policy) * problem.size == pytest.approx(best, abs=1e-5)


def test_a_gain_is_not_put_as_a_fee_where_a_fee_would_help():
    problem = Problem(SavingsPlan(market_value=1), Certain(), 5, TWO, QuadraticTarget(1))
    policies = {"a": ConstantMix({"cash": 1}), "b": ConstantMix({"equity": 1})}
    assert score(problem, policies, alm.simulate(Certain(), 5, 10)).gain("a", "b") is None


def test_the_best_mix_for_a_chance_uses_all_the_leverage_that_is_allowed():
    limits = Limits({"equity": {"max": 8}, "cash": {"min": -7}})
    problem = Problem(SavingsPlan(market_value=1), Certain(), 1, limits, TargetChance(1.65), fitting_paths=10)
    assert BestMix().fit(problem).policy.weights["equity"] > 0.64 / 0.09


@pytest.mark.parametrize(("model", "years", "words"), [(Certain(), 2, "run for 2 years"), (WALK, 5, "problem's model")])
def test_a_frontier_is_not_measured_on_paths_of_another_question(model, years, words):
    problem = Problem(SavingsPlan(market_value=1), Certain(), 5, {"equity": {}, "cash": {}})
    with pytest.raises(alm.InputError, match=words):
        frontier(problem, alm.simulate(model, years, 10))
