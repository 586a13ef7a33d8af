import numpy as np
import pytest
from scipy import stats

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from strategies import Dynamic, PowerUtility, solve
from strategies.dynamic.backward import simulate_positions
from tests.strategies import exact
from tests.toys import Certain, Many, Tree

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

QUICK = Dynamic(children=64, states=200, walks=400)
UTILITY = PowerUtility(4, floor=0.1)


def test_each_child_alone_is_an_exact_draw():
    solution = solve(exact.FUND, Tree(), UTILITY, 1, effort=QUICK)
    parents, shifts = simulate_positions(solution.problem, "any", 5_000)[0], np.random.default_rng(1).random((1, 5_000))
    shocks = solution.policy.solver.world.children(parents, shifts, 16).shocks[0]
    assert min(stats.kstest(child, "uniform").pvalue for child in shocks.T) > 0.01 / 16


def test_with_independent_returns_the_best_one_year_mix_is_optimal_for_ever():
    solution = solve(SavingsPlan(market_value=1), alm.models.RandomWalk(), PowerUtility(5), 10, money="real")
    assert solution.opening_mix["equity"] == pytest.approx(0.330, abs=0.005)
    assert solution.value.agrees_with(1.4613)
    assert solution.bound.agrees_with(1.4613)
    assert 0 <= solution.gap.limit < 2


def test_wilkies_mean_reversion_is_worth_what_an_independent_solver_found():
    limits = Limits.long_only(["equity", "bond", "cash", "index_linked"])
    fund, model = SavingsPlan(premium=1, inflation_linked=1), alm.models.Wilkie.preset("1995")
    solution = solve(fund, model, PowerUtility(5), 5, limits=limits, money="real")
    assert solution.value.agrees_with(6.214, tolerance=3 * 0.006)
    assert solution.gap.limit < 3


def test_with_nothing_random_the_best_asset_is_held_and_there_is_no_gap():
    solution = solve(SavingsPlan(premium=1), Certain(), PowerUtility(3), 3, effort=QUICK)
    assert solution.value.value == pytest.approx(1.1 + 1.1**2 + 1.1**3)
    assert solution.gap.value == pytest.approx(0, abs=1e-6)


def test_todays_mix_for_another_size_of_fund_is_what_solving_for_it_gives():
    richer, objective = exact.FUND.replace(market_value=1.0), UTILITY.replace(sponsor={"cost": 0.3, "rising_cost": 9})
    asked = solve(exact.FUND, Tree(), objective, 3, effort=QUICK).recommend(richer)
    solved = solve(richer, Tree(), objective, 3, effort=QUICK).recommend()
    assert asked.weights == pytest.approx(solved.weights, abs=0.01)
    assert asked.contribution == pytest.approx(solved.contribution, abs=1e-3)


def test_ten_assets_over_forty_years_get_a_close_bound():
    solution = solve(SavingsPlan(premium=1), Many(), PowerUtility(3), 40, effort=Dynamic(walks=500))
    assert solution.status.converged
    assert 0 < solution.gap.limit < 1


def test_the_size_of_the_fund_does_not_matter():
    small, large = (
        solve(SavingsPlan(premium=size), alm.models.JumpEquilibrium(), PowerUtility(25), 3, effort=QUICK)
        for size in (1e-3, 1e15)
    )
    assert (large.value.value / 1e18, large.gap.value) == pytest.approx((small.value.value, small.gap.value), rel=1e-4)


def test_a_fund_that_often_runs_out_still_gets_a_close_bound():
    fund, model = PensionFund([10] * 20, funding_level=0.55), alm.models.JumpEquilibrium()
    solution = solve(fund, model, PowerUtility(3, floor=0.3), 8, effort=Dynamic(walks=1_000))
    assert project(fund, solution.policy, alm.simulate(model, 8, 500)).ruin_probability.value > 0.1
    assert 0 < solution.gap.limit < 5


def test_the_answer_does_not_depend_on_the_workers():
    one, two = (
        solve(exact.FUND, alm.models.Wilkie(), UTILITY, 3, workers=workers, effort=QUICK).certificate
        for workers in (1, 2)
    )
    assert one == two


def test_a_solve_that_is_cut_short_says_so():
    with pytest.warns(alm.AlmWarning, match="stopped early"):
        solution = solve(exact.FUND, Tree(), UTILITY, 3, effort=QUICK.replace(max_iterations=1))
    assert not solution.status.converged


def test_a_floor_that_the_user_did_not_give_is_announced():
    with pytest.warns(alm.AlmWarning, match="floor at a final funding level of 0.2"):
        solve(exact.FUND, Tree(), PowerUtility(5), 2, effort=QUICK)


def test_a_horizon_past_the_last_benefit_is_refused():
    with pytest.raises(alm.InputError, match="Set years to 11 or fewer"):
        solve(exact.FUND, Tree(), UTILITY, 12)


def test_a_policy_runs_only_where_it_makes_sense():
    policy = solve(exact.FUND, Tree(), UTILITY, 2, effort=QUICK).policy
    richer = project(exact.FUND.replace(market_value=2), policy, alm.simulate(Tree(), 2, 20))
    assert richer.assets[0, 0] == 2
    for fund, model, years, words in (
        (exact.FUND, Certain(), 2, "another model"),
        (exact.FUND.replace(timing="mid-year"), Tree(), 2, "other terms"),
        (exact.FUND, Tree(), 3, "2 years, not 3"),
    ):
        with pytest.raises(alm.InputError, match=words):
            project(fund, policy, alm.simulate(model, years, 20))
