import cvxpy as cp
import numpy as np
import pytest

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from strategies import BestMix, ConstantMix, PowerUtility, Problem, frontier
from strategies.scoring import score
from tests.toys import Certain, Coin

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

WALK = alm.models.RandomWalk()
ALL = Limits.long_only(WALK.offers.assets)
TWO = Limits.long_only(["equity", "cash"])
PLAN = SavingsPlan(premium=1, inflation_linked=1)


def test_the_search_kernel_agrees_with_the_projector_and_with_its_own_differences():
    problem = Problem(PensionFund([10] * 20, funding_level=0.6), WALK, 9, ALL, fitting_paths=700)
    mix = np.array([0.4, 0.1, 0.2, 0.1, 0.2])
    books = project(problem.fund, ConstantMix(ALL.named(mix)), problem.scenarios("fit", 700)).books
    outcomes, slopes = problem.sample.outcomes(mix)
    assert 0 < books.ran_out[-1].mean() < 1
    assert outcomes == pytest.approx(books.outcome)
    assert slopes[0] == pytest.approx(
        (problem.sample.outcomes(mix + 1e-8 * np.eye(5)[0])[0] - outcomes) / 1e-8, abs=1e-4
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


def exact_moments(weights):
    """The mean and standard deviation of the five-year plan under the random walk, by recursion."""
    p, x = WALK.parameters, np.array([weights[name] for name in ALL.names])
    loadings = np.array([p.loadings[name] for name in ALL.names])
    covariance = loadings @ loadings.T
    means = np.exp(np.array([p.means[name] for name in ALL.names]) + np.diag(covariance) / 2)
    a, b, first, second = x @ means, x @ (np.outer(means, means) * np.exp(covariance)) @ x, 0, 0
    for _ in range(5):
        first, second = a * (first + 1), b * (second + 2 * first + 1)
    return first, np.sqrt(second - first**2)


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
        mean, sd = exact_moments(point.weights)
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
    equity, cash = ConstantMix({"equity": 1}), ConstantMix({"cash": 1})
    for policy, rival, sign in ((equity, cash, 1), (cash, equity, -1)):
        gain = score(problem, {"a": policy}, alm.simulate(Certain(), 7, 10), rival).figures["a"][-1]
        assert (gain.measure, gain.estimate.value) == (
            "objective.gain_bp",
            pytest.approx(sign * 1e4 * (1 - 1.01 / 1.1)),
        )
