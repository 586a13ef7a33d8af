"""Policy <= optimum <= bound, where the optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

import alm
from liabilities import Limits, SavingsPlan
from strategies import ConstantMix, Dynamic, ExponentialUtility, PowerUtility, QuadraticTarget, solve
from strategies.dynamic.bound import certify
from tests.strategies import exact
from tests.toys import Certain, Tree

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

POWER = PowerUtility(4, floor=0.3)
SPONSORED = POWER.replace(sponsor={"cost": 0.6, "rising_cost": 8, "cap": 0.05})
LONG = Limits.long_only(Tree.offers.assets)
COSTS = {"equity": {"dealing_cost": 0.01}, "bond": {"dealing_cost": 0.004}, "cash": {}}
GROUP = {"risky": {"assets": ["equity", "bond"], "min": 0.3, "max": 0.8}}
LEVERAGE = {"equity": {"max": 0.5}, "bond": {"min": 0.1}, "cash": {"min": -0.3}}
POOR = exact.FUND.replace(market_value=0.19)
YEARLY = {"below": 1.15, "penalty": 20}

# Each with the widest gap, in basis points a year, that it should leave.
CASES = {
    "long only": (POWER, LONG, exact.FUND, 0.5),
    "leverage": (POWER, Limits(LEVERAGE), exact.FUND, 0.5),
    "a group": (POWER, Limits(LONG.assets, groups=GROUP), exact.FUND, 0.5),
    "unlimited gearing": (POWER, Limits.geared(LONG.names), exact.FUND, 0.5),
    "a sponsor": (SPONSORED, LONG, exact.FUND, 0.5),
    "a yearly penalty": (POWER.replace(yearly_shortfall=YEARLY), LONG, exact.FUND, 0.5),
    "exponential surplus": (ExponentialUtility(5, of="surplus"), LONG, exact.FUND, 0.5),
    "a geared target": (QuadraticTarget(1.4), Limits.geared(LONG.names), exact.FUND, 0.5),
    "a distant target": (QuadraticTarget(2.5), LONG, exact.FUND, 0.5),
    "debt": (POWER, LONG, POOR, 5),
    "debt and a sponsor": (POWER.replace(sponsor={"cost": 100, "rising_cost": 5_000}), LONG, POOR, 5),
    "costs": (POWER, Limits(COSTS), exact.FUND, 5),
    "costs and debt": (POWER, Limits(COSTS), POOR, np.inf),  # it holds, but is wide
    "everything": (SPONSORED.replace(yearly_shortfall=YEARLY), Limits(COSTS, groups=GROUP), exact.FUND, 20),
}


def assert_brackets(policy, problem, certificate):
    best, value = exact.optimum(problem.objective, problem.limits, problem.fund), exact.value_of(policy, problem)
    gap, rounding = certificate.utility_gap, 1e-6 * (1 + abs(best))
    assert value.value <= best + 4 * value.se + rounding
    assert best <= value.value + gap.value + 4 * np.hypot(value.se, gap.se) + rounding
    assert certificate.utility.agrees_with(value.value)


@pytest.mark.parametrize(("objective", "limits", "fund", "widest"), CASES.values(), ids=CASES)
def test_on_a_tree_the_policy_is_below_the_exact_optimum_and_the_bound_above(objective, limits, fund, widest):
    # With 250 children every branch gets the same number, so the only error left is that of the fit.
    solution = solve(fund, Tree(), objective, exact.YEARS, limits=limits, effort=Dynamic(children=250))
    assert_brackets(solution.policy, solution.problem, solution.certificate)
    assert solution.status.converged
    assert solution.gap.limit < widest


@pytest.mark.parametrize(("objective", "limits", "fund", "_"), CASES.values(), ids=CASES)
def test_a_bad_fit_and_poor_children_give_a_wide_bound_and_never_a_false_one(objective, limits, fund, _):
    good = solve(fund, Tree(), objective, exact.YEARS, limits=limits, effort=Dynamic(children=12, walks=200))
    noise = np.random.default_rng(1)

    def spoilt(future):
        error = noise.normal(0, 0.4, future.coefficients.shape[1]) * future.loadings.sum(axis=0)[:, None]
        return replace(future, coefficients=future.coefficients + error)

    stages = (
        *(replace(stage, future=spoilt(stage.future)) for stage in good.policy.stages[:-1]),
        good.policy.stages[-1],
    )
    bad = replace(good.policy, stages=stages)
    certificate = certify(good.problem, bad, 10_000)
    assert_brackets(bad, good.problem, certificate)
    assert certificate.gap is None or certificate.gap.value > 5


def test_across_seeds_the_cautious_limit_covers_the_optimum_as_often_as_it_claims():
    best, missed, seeds = exact.optimum(POWER, LONG), 0, 100
    for seed in range(seeds):
        found = solve(exact.FUND, Tree(), POWER, 3, seed=seed, effort=Dynamic(children=12, states=100, walks=200))
        value, gap = exact.value_of(found.policy, found.problem, repeats=4), found.certificate.utility_gap
        missed += value.value + gap.value + 3 * np.hypot(gap.se, value.se) < best
    assert missed <= 1  # three standard errors claim 99.9%, at which two misses in 100 happen under 1% of the time


def test_the_standard_error_of_a_gap_is_honest():
    found = solve(
        SavingsPlan(premium=1), alm.models.Wilkie(), PowerUtility(5), 3, effort=Dynamic(children=32, walks=40_000)
    )
    gaps = [certify(found.problem, found.policy, 1_000, f"repeat {k}").gap for k in range(40)]
    assert sum(gap.limit < found.gap.value for gap in gaps) <= 1


def test_any_policy_can_be_certified():
    solution, rule = solve(SavingsPlan(premium=1), Certain(), PowerUtility(3), 4), ConstantMix({"cash": 1})
    assert solution.certify(rule, paths=10).value == pytest.approx(1e4 * (1 - 1.01 / 1.1))


class Wild(Tree):
    offers = replace(Tree.offers, finite_moments=False)


class Foreseeable(Tree):
    offers = replace(Tree.offers, arbitrage="with short sales")


@pytest.mark.parametrize(
    ("model", "limits", "words"), [(Wild(), LONG, "infinite moments"), (Foreseeable(), Limits(LEVERAGE), "arbitrage")]
)
def test_where_there_is_no_bound_there_is_a_reason_and_no_number(model, limits, words):
    with pytest.warns(alm.AlmWarning, match=f"no bound.*{words}"):
        solution = solve(exact.FUND, model, POWER, 2, limits=limits, effort=Dynamic(walks=200))
    assert (solution.gap, solution.bound) == (None, None)


@pytest.mark.parametrize("model", [Foreseeable(), Certain()], ids=["declared", "found"])
def test_arbitrage_with_unlimited_gearing_is_an_error(model):
    with pytest.raises(alm.UnboundedError, match="unbounded"):
        solve(SavingsPlan(premium=1), model, POWER, 2, limits=Limits.geared(model.offers.assets))


@pytest.mark.parametrize(("asked", "met"), [(8, True), (1e-6, False)])
def test_effort_is_added_until_a_gap_is_met_or_given_up(asked, met):
    weak = Dynamic(children=8, states=200, walks=500)
    first, last = (solve(exact.FUND, Tree(), POWER, 3, effort=effort) for effort in (weak, weak.replace(gap_bp=asked)))
    assert first.gap.limit > 8 > last.gap.limit
    assert last.status.converged == met
    assert ("not met" in last.status.detail) != met
