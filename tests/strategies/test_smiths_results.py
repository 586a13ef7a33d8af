"""Closed forms from Smith (1996), appendix A, and an independent implementation's figures for his section 3."""

import numpy as np
import pytest

import alm
from alm import Estimate
from alm.models import JumpEquilibrium, RandomWalk, Wilkie
from liabilities import Limits, SavingsPlan, project
from strategies import (
    PowerUtility,
    Problem,
    QuadraticTarget,
    SmithRule,
    deflator_line,
    dynamic_frontier,
    frontier,
    solve,
)

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

PLAN = SavingsPlan(premium=1, inflation_linked=1)
MODELS = {"walk": RandomWalk(), "wilkie": Wilkie.preset("smith"), "jump": JumpEquilibrium()}
ASSETS = RandomWalk().offers.assets
LIMITS = {"dynamic": Limits.long_only(ASSETS), "geared": Limits.geared(ASSETS)}


class Bellman(alm.Model):
    """The least-risk return has mean 1.05 and sd 0.03, and each 1 of extra mean adds an independent sd of 3."""

    offers = alm.Offers(("safe", "bold"), shocks=2, prices=False)

    def start(self, shocks):
        return alm.State(np.zeros((0, shocks.shape[1])))

    def step(self, state, shocks):
        z = np.sqrt(12) * (shocks - 0.5)
        assets = {"safe": 1.05 + 0.03 * z[0], "bold": 1.1 + 0.03 * z[0] + 0.15 * z[1]}
        return state.next(state.values), alm.Observations(assets, np.ones(state.paths))


def test_the_bellman_example_has_its_closed_form_policy_and_loss():
    limits = Limits.geared(["safe", "bold"])
    solution = solve(SavingsPlan(market_value=70), Bellman(), QuadraticTarget(100), 5, limits=limits)
    reserve = 100 / (1.05 + 0.03**2 / (0.9 * 1.05)) ** 4
    assert 1.05 + 0.05 * solution.opening_mix["bold"] == pytest.approx(0.1 * reserve / 70 + 0.9 * 1.05, abs=1e-5)
    assert solution.value.agrees_with(100 - np.sqrt(95.15559))
    assert solution.gap.limit < 0.1


class Binomial(Bellman):
    """A complete market: two assets, and two outcomes a year."""

    def step(self, state, shocks):
        assets = {"safe": np.full(state.paths, 1.03), "bold": np.where(shocks[0] < 0.5, 1.28, 0.88)}
        return state.next(state.values), alm.Observations(assets, np.ones(state.paths))


@pytest.mark.parametrize("objective", [PowerUtility(3, floor=0.1), QuadraticTarget(6)], ids=["power", "quadratic"])
def test_in_a_complete_market_marginal_utility_is_proportional_to_the_deflator(objective):
    fund, scenarios = SavingsPlan(premium=1), alm.simulate(Binomial(), 4, 200)
    solution = solve(fund, Binomial(), objective, 4, limits=Limits.geared(["safe", "bold"]))
    up, down = np.array([0.75, 1.25]) / 1.03
    deflator, budget = np.where(scenarios.returns("bold") > 0, up, down).prod(axis=0), (1.03 ** -np.arange(4)).sum()

    def moment(power):
        return ((up**power + down**power) / 2) ** 4

    if isinstance(objective, PowerUtility):
        payoff = budget * deflator ** (-1 / 3) / moment(2 / 3)
    else:
        payoff = 6 - deflator * (6 * moment(1) - budget) / moment(2)
    assert project(fund, solution.policy, scenarios).assets[4] == pytest.approx(payoff, rel=2e-3)


@pytest.mark.parametrize(("target", "mean", "sd"), [(6, 5.7262, 0.4793), (12, 9.5916, 3.2554)])
def test_the_geared_random_walk_has_its_exact_optimum(target, mean, sd):
    solution = solve(PLAN, RandomWalk(), QuadraticTarget(target), 5, limits=LIMITS["geared"], money="real")
    final = project(PLAN, solution.policy, alm.simulate(RandomWalk(), 5, 10_000), money="real").assets[5]
    assert Estimate.mean(final).agrees_with(mean)
    assert Estimate.sd(final).agrees_with(sd)
    assert solution.bound.agrees_with(target - np.hypot(target - mean, sd))


def rule_moments(model, kind, target, paths=20_000):
    final = project(PLAN, SmithRule(target), alm.simulate(MODELS[model], 5, paths), LIMITS[kind], "real").assets[5]
    return Estimate.mean(final), Estimate.sd(final)


@pytest.mark.parametrize(
    ("model", "kind", "expected"),
    [
        ("walk", "dynamic", [(5.612, 0.529), (6.549, 1.264), (7.198, 2.243)]),
        ("walk", "geared", [(5.632, 0.438), (6.882, 1.262), (9.383, 3.080)]),
        ("wilkie", "dynamic", [(5.869, 0.347), (6.683, 0.957), (6.911, 1.417)]),
        ("wilkie", "geared", [(5.933, 0.234), (7.848, 0.503), (11.677, 1.180)]),
        ("jump", "dynamic", [(5.753, 0.233), (6.560, 1.060), (7.035, 1.863)]),
        ("jump", "geared", [(5.804, 0.217), (6.930, 1.196), (9.181, 3.155)]),
    ],
)
def test_smiths_rule_gives_an_independent_implementations_moments(model, kind, expected):
    # The reference used three times our paths, so the difference has sqrt(4 / 3) of our error.
    for target, moments in zip((6, 8, 12), expected, strict=True):
        for ours, theirs in zip(rule_moments(model, kind, target), moments, strict=True):
            assert ours.agrees_with(theirs, 4 * np.sqrt(4 / 3), tolerance=0.0005)


RISKS = (0.5, 1, 1.5)
RULE_HEIGHTS = {
    ("walk", "dynamic"): (5.54, 6.29, 6.74),
    ("walk", "geared"): (5.74, 6.51, 7.21),
    ("wilkie", "dynamic"): (6.20, 6.71, 6.93),
    ("wilkie", "geared"): (7.83, 10.7, 13.4),
    ("jump", "dynamic"): (6.06, 6.51, 6.85),
    ("jump", "geared"): (6.13, 6.70, 7.28),
}
ERRORS_AT_1000_PATHS = dict(zip(RULE_HEIGHTS, (0.05, 0.08, 0.04, 0.5, 0.05, 0.11), strict=True))


@pytest.mark.parametrize(("model", "kind"), RULE_HEIGHTS)
def test_smiths_rule_has_the_reference_heights_and_the_solver_is_no_lower(model, kind):
    points = [rule_moments(model, kind, target, 10_000) for target in (5.5, 6, 6.5, 7, 7.5, 8, 9, 10, 12, 14, 17, 20)]
    means, sds = np.array([(mean.value, sd.value) for mean, sd in points]).T
    problem = Problem(PLAN, MODELS[model], 5, LIMITS[kind], money="real")
    solved = dynamic_frontier(problem, alm.simulate(MODELS[model], 5, 4_000), RISKS).at
    for risk, height in zip(RISKS, RULE_HEIGHTS[model, kind], strict=True):
        error = ERRORS_AT_1000_PATHS[model, kind] * risk * np.sqrt(1 / 10 + 1 / 60)
        assert np.interp(risk, sds, means) == pytest.approx(height, abs=4 * error + 0.005)
        assert solved[risk].mean.value > height - 4 * np.hypot(solved[risk].mean.se, error)
    if (model, kind) == ("walk", "geared"):
        assert all(solved[r].mean.agrees_with(exact) for r, exact in zip(RISKS, (5.762, 6.511, 7.206), strict=True))


@pytest.mark.parametrize(("model", "heights"), [("wilkie", (5.83, 6.03, 6.18)), ("jump", (5.943, 6.361, 6.739))])
def test_the_static_frontier_has_the_reference_heights(model, heights):
    found = frontier(
        Problem(PLAN, MODELS[model], 5, LIMITS["dynamic"], money="real"), alm.simulate(MODELS[model], 5, 20_000), RISKS
    )
    # The reference comes from a grid of mixes, which falls short of the optimum by up to 0.02.
    assert all(found.at[r].mean.agrees_with(h + 0.01, tolerance=0.015) for r, h in zip(RISKS, heights, strict=True))


@pytest.mark.parametrize(("model", "line"), [("walk", (5.2367, 1.6383)), ("jump", (5.5552, 1.3389))])
def test_the_deflator_line_is_the_reference_one(model, line):
    assert deflator_line(Problem(PLAN, MODELS[model], 5, LIMITS["dynamic"], money="real")) == pytest.approx(
        line, abs=1e-4
    )


@pytest.mark.parametrize("model", [RandomWalk(start={"inflation": 0.12}), JumpEquilibrium()], ids=["walk", "jump"])
@pytest.mark.parametrize("real", [False, True])
def test_exact_deflator_moments_are_those_of_the_paths(model, real):
    model = alm.Market(nominal_curve=0.02, real_curve=0.01).shift(model)
    scenarios = alm.simulate(model, 2, 400_000)
    deflator = scenarios.deflator[2] * (scenarios.prices[2] if real else 1)
    assert all(Estimate.mean(deflator**p).agrees_with(np.exp(model.log_deflator_moment(2, p, real))) for p in (1, 2))
