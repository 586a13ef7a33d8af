"""Each risk is recomputed from the weights that come back, and each optimum checked against a programme in full."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from strategies import BuyAndHold, ConstantMix, Forecast, MeanVariance, Problem, Returns
from tests.toys import Certain

NAMES = ["equity", "property", "bond", "cash"]
RNG = np.random.default_rng(4)
SHOCKS = RNG.standard_t(6, (1_500, 4)) * 0.7 + RNG.standard_normal((1_500, 1)) * [0.7, 0.5, 0.2, 0]
TABLE = pd.DataFrame(np.expm1([0.06, 0.045, 0.03, 0.015] + SHOCKS * [0.17, 0.12, 0.06, 0.01]), columns=NAMES)
OWED = 0.8 * TABLE["bond"] + 0.02 * RNG.standard_normal(1_500)
CHANCES = RNG.dirichlet(np.full(1_500, 2.0))
LIMITS = Limits(
    {"equity": {"max": 0.5}, "property": {"dealing_cost": 0.01}, "bond": {"min": 0.1}, "cash": {"min": -0.1}},
    groups={"growth": {"assets": ["equity", "property"], "max": 0.65}},
)
WALK = alm.models.RandomWalk()
TWO = Forecast({"bond": 0.03, "equity": 0.06}, volatilities={"equity": 0.2, "bond": 0.05}, other_correlations=0)


def risk_of(outcomes, chances, risk, below=None, confidence=0.95):
    mean = chances @ outcomes
    if risk == "cvar":
        order = np.argsort(outcomes)
        shares = np.diff(np.minimum(np.cumsum(chances[order]), 1 - confidence), prepend=0)
        return (below or 0) - shares @ outcomes[order] / (1 - confidence)
    gaps = outcomes - (mean if below is None else below)
    return np.sqrt(chances @ (gaps if risk == "sd" else np.minimum(gaps, 0)) ** 2)


def in_full(outcomes, chances, risk, below=None):
    mean = chances @ outcomes
    if risk == "cvar":
        edge = cp.Variable()
        return mean, (below or 0) - edge + chances @ cp.pos(edge - outcomes) / 0.05
    gaps = outcomes - (mean if below is None else below)
    return mean, cp.norm2(cp.multiply(np.sqrt(chances), gaps if risk == "sd" else cp.pos(-gaps)))


def mix(portfolio, names=NAMES):
    return np.array([portfolio.weights[name] for name in names])


@pytest.mark.parametrize(("risk", "below"), [("sd", None), ("semi-sd", None), ("semi-sd", 0.01), ("cvar", None)])
@pytest.mark.parametrize("aim", [{}, {"target": 0.05}, {"max_risk": 0.05}, {"risk_aversion": 4}])
@pytest.mark.filterwarnings("ignore:The max_risk")
def test_on_weighted_scenarios_within_limits_it_is_the_full_programme(risk, below, aim):
    current = np.array([0.3, 0.1, 0.3, 0.3])
    asked = MeanVariance(risk=risk, below=below, current=dict(zip(NAMES, current, strict=True)), turnover=0.3, **aim)
    found = asked.optimise(Returns(TABLE, 7 * CHANCES), LIMITS)
    x, rate = cp.Variable(4), 0.01 * (1 + CHANCES @ TABLE["property"])
    charge = cp.Variable()
    mean, spread = in_full(TABLE.to_numpy() @ x - charge, CHANCES, risk, below)
    rules = [cp.sum(x) == 1, x >= LIMITS.lower, x <= LIMITS.upper, x[0] + x[1] <= 0.65]
    rules += [cp.norm1(x - current) <= 0.6, charge >= rate * cp.abs(x[1] - 0.1)]
    rules += [mean >= 0.05] * ("target" in aim) + [spread <= 0.05] * ("max_risk" in aim)
    penalty = 4 * spread if risk == "cvar" else 2 * cp.square(spread)
    goal = mean if "max_risk" in aim else mean - penalty if "risk_aversion" in aim else -spread
    best = cp.Problem(cp.Maximize(goal), rules).solve(cp.CLARABEL)
    outcomes = TABLE.to_numpy() @ mix(found) - rate * abs(found.weights["property"] - 0.1)
    m, r = CHANCES @ outcomes, risk_of(outcomes, CHANCES, risk, below)
    ours = m if "max_risk" in aim else m - (4 * r if risk == "cvar" else 2 * r * r) if "risk_aversion" in aim else -r
    assert found.status.converged
    assert (found.mean.value, found.risk.value) == pytest.approx((m, r), abs=1e-12)
    assert ours == pytest.approx(best, abs=1e-6)
    assert m >= aim.get("target", -1) - 1e-8
    assert r <= aim.get("max_risk", 1) + 1e-8


def test_a_weight_of_two_is_a_scenario_listed_twice():
    twice = pd.concat([TABLE, TABLE[:400]])
    weighted = Returns(TABLE, pd.Series(1.0 + (TABLE.index < 400))[::-1])
    asked = MeanVariance(risk="cvar", target=0.05)
    assert mix(asked.optimise(weighted)) == pytest.approx(mix(asked.optimise(Returns(twice))), abs=1e-5)


@pytest.mark.parametrize("of", ["assets", "surplus", "funding-level"])
def test_each_outcome_has_its_own_least_variance(of):
    found = MeanVariance(of=of).optimise(Returns(TABLE.assign(liability=OWED), funding_level=0.8), Limits.geared(NAMES))
    alone = {
        "assets": TABLE,
        "surplus": TABLE.sub(OWED / 0.8, axis=0),
        "funding-level": 0.8 * (1 + TABLE).div(1 + OWED, axis=0),
    }[of]
    least = np.linalg.solve(alone.cov(), np.ones(4))
    assert mix(found) == pytest.approx(least / least.sum(), abs=1e-6)
    assert found.risk.value == pytest.approx((alone @ mix(found)).std(ddof=0))


@pytest.mark.filterwarnings("ignore:The worst")
@pytest.mark.parametrize(("losses", "confidence", "cvar"), [(range(1, 11), 0.9, 10), (range(5), 0.75, 3.8)])
def test_the_tail_has_its_stated_size(losses, confidence, cvar):
    returns = Returns({"only": -np.array(losses) / 100})
    assert MeanVariance(risk="cvar", confidence=confidence).optimise(returns).risk.value == pytest.approx(cvar / 100)


def test_a_tail_of_under_one_scenario_gets_a_warning():
    with pytest.warns(alm.AlmWarning, match=r"0.5% of 100 scenarios is under one scenario"):
        found = MeanVariance(risk="cvar", confidence=0.995).optimise(Returns(TABLE[:100]))
    assert found.risk.value == pytest.approx(-(TABLE[:100] @ mix(found)).min())


@pytest.mark.parametrize("risk", ["sd", "semi-sd", "cvar"])
def test_a_riskless_asset_solves(risk):
    found = MeanVariance(risk=risk).optimise(Returns(TABLE.assign(cash=0.01)))
    assert found.status.converged
    assert found.weights["cash"] == pytest.approx(1, abs=1e-4)


def test_stated_figures_are_matched_by_name():
    found = MeanVariance().optimise(TWO)
    assert found.weights["bond"] == pytest.approx(0.04 / 0.0425)
    assert (found.risk.se, found.optimum.weights["bond"].se) == (0, 0)
    frame = pd.DataFrame([[0, 0.0025], [0.04, 0]], index=["bond", "equity"], columns=["equity", "bond"])
    same = Forecast(pd.Series({"bond": 0.03, "equity": 0.06}), covariance=frame)
    assert MeanVariance().optimise(same).weights == pytest.approx(found.weights)


def test_with_a_riskless_asset_the_stated_optimum_is_mertons():
    sds = {"equity": 0.2, "twin": 0.2, "cash": 0}
    stated = Forecast(
        {"equity": 0.06, "twin": 0.06, "cash": 0.02}, volatilities=sds, correlations={"twin": {"equity": 1}}
    )
    assert MeanVariance(risk_aversion=4).optimise(stated).weights["cash"] == pytest.approx(1 - 0.04 / (4 * 0.04))


def test_stated_figures_have_the_tails_of_a_normal_distribution():
    for risk in ("cvar", "semi-sd"):
        found = MeanVariance(risk=risk, target=0.05).optimise(TWO)
        law = stats.norm(0.05, np.hypot(0.2 * 2 / 3, 0.05 / 3))
        tail = -law.expect(ub=law.ppf(0.05), conditional=True)
        downside = np.sqrt(law.expect(lambda x: (x - 0.05) ** 2, ub=0.05))
        assert found.risk.value == pytest.approx(tail if risk == "cvar" else downside, rel=1e-6)


def test_a_stated_funding_level_has_the_moments_of_a_lognormal_ratio():
    growth = np.exp(RNG.multivariate_normal([0.05, 0.03], [[0.03, 0.008], [0.008, 0.01]], 400_000))
    frame = pd.DataFrame(growth - 1, columns=["equity", "liability"])
    found = MeanVariance().optimise(Forecast(frame.mean(), covariance=frame.cov(), funding_level=0.9))
    levels = 0.9 * growth[:, 0] / growth[:, 1]
    assert alm.Estimate.mean(levels).agrees_with(found.mean.value)
    assert alm.Estimate.sd(levels).agrees_with(found.risk.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"volatilities": {"a": 0.1, "b": 0.1}}, 'no volatility for "c"'),
        ({"volatilities": {"a": 0.1, "b": 0.1, "cc": 0.1}}, '"cc" has no mean. Did you mean "c"'),
        ({"volatilities": [0.1, 0.1, 0.1]}, "never by position"),
        ({"volatilities": pd.Series([0.1] * 3, list("aab"))}, '"a" appears 2 times'),
        ({"correlations": {"a": {"b": 0.1}}}, "correlation of a and c is not given"),
        ({"correlations": {"a": {"b": 0.1}, "b": {"a": 0.2}}}, "given as 0.1 and 0.2"),
        ({"correlations": {"a": {"b": 0.9, "c": 0.9}, "b": {"c": -0.9}}}, "eigenvalue of -0.8.*repair = true"),
        ({"volatilities": {"a": 20, "b": 5, "c": 1}}, "Give a decimal"),
    ],
)
def test_faulty_figures_are_refused(keys, message):
    with pytest.raises(alm.InputError, match=message):
        Forecast(dict.fromkeys("abc", 0.05), **{"volatilities": dict.fromkeys("abc", 0.1)} | keys)


def test_impossible_correlations_are_repaired_on_request_to_highams_answer():
    pairs = {"a": {"b": 1, "c": 0}, "b": {"c": 1}}
    stated = Forecast(
        dict.fromkeys("abc", 0.05), volatilities={"a": 0.1, "b": 0.2, "c": 0.1}, correlations=pairs, repair=True
    )
    assert stated.matrix[0] == pytest.approx([0.01, 0.02 * 0.7607, 0.01 * 0.1573], abs=1e-6)
    with pytest.warns(alm.AlmWarning, match=r"eigenvalue of -0.414.*from 1.000 to 0.761"):
        MeanVariance().optimise(stated)


@pytest.mark.parametrize(
    ("table", "weights", "message"),
    [
        (TABLE.to_numpy(), None, "matched by name"),
        (TABLE.set_axis(list("aabc"), axis=1), None, '"a" appears 2 times'),
        (TABLE.assign(bond=TABLE["bond"].mask(TABLE.index == 7)), None, '"bond" in row 7 is nan'),
        (100 * TABLE, None, "Returns are decimals"),
        (TABLE, -CHANCES, "not negative"),
        (TABLE, CHANCES[1:], "as many weights"),
    ],
)
def test_faulty_scenarios_are_refused(table, weights, message):
    with pytest.raises(alm.InputError, match=message):
        Returns(table, weights)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": 0.5}, r"target of 0.5 is above .* 0.048, with 40% bond and 60% equity.*equity max of 60%"),
        ({"max_risk": 0.01}, r"0.01 is below the least risk .* 0.0485072"),
        ({"current": {"equity": 1}, "turnover": 0.1}, r"equity is 100% against limits of 0% to 60%. That takes 40%"),
        ({"current": {"bond": 1}, "turnover": 0.1, "target": 0.04}, r"0.033, .*turnover of 10%"),
    ],
)
def test_an_infeasible_request_names_what_is_in_the_way_and_the_best_attainable(keys, message):
    with pytest.raises(alm.InfeasibleError, match=message):
        MeanVariance(**keys).optimise(TWO, {"bond": {}, "equity": {"max": 0.6}})


def test_an_arbitrage_with_unlimited_gearing_is_unbounded():
    returns = Returns(TABLE.assign(sure=TABLE["bond"] + 0.01))
    with pytest.raises(alm.UnboundedError, match="finite limits"):
        MeanVariance(risk="cvar").optimise(returns, Limits.geared([*NAMES, "sure"]))


def test_a_solver_that_stops_short_gives_no_weights_or_says_so():
    with pytest.raises(alm.SolverError, match="max_iterations"):
        MeanVariance(risk="cvar", max_iterations=2).optimise(Returns(TABLE))
    problem = Problem(SavingsPlan(premium=1), WALK, 5, Limits.long_only(NAMES), fitting_paths=1_000)
    with pytest.warns(alm.AlmWarning, match="stopped early"):
        assert not MeanVariance(risk_aversion=3, max_iterations=1).optimise(problem).status.converged


def test_held_and_rebalanced_mixes_are_told_apart():
    halves = Limits({"equity": {"min": 0.5, "max": 0.5}, "cash": {"min": 0.5, "max": 0.5}})
    problem = Problem(SavingsPlan(market_value=1), Certain(), 24, halves, fitting_paths=10)
    for holding, final in {"buy-and-hold": 5.5597, "rebalanced": 3.6146}.items():
        found = MeanVariance(holding=holding).optimise(problem)
        assert (found.holding, found.mean.value) == (holding, pytest.approx(final, abs=5e-5))


@pytest.mark.parametrize("risk", ["sd", "semi-sd", "cvar"])
@pytest.mark.parametrize("holding", ["buy-and-hold", "rebalanced"])
def test_a_funds_risk_is_the_projectors_and_no_nearby_mix_is_better(risk, holding):
    fund = SavingsPlan(premium=1e6) if holding == "buy-and-hold" else PensionFund([1e6] * 30, funding_level=1)
    costs = {"dealing_cost": 0.004} if holding == "rebalanced" else {}
    limits, even = Limits(dict.fromkeys(NAMES, costs)), np.full(2_000, 1 / 2_000)
    problem, today = Problem(fund, WALK, 4, limits, fitting_paths=2_000), 4e6 if holding == "buy-and-hold" else 1

    def standing(weights):
        rule = (BuyAndHold if holding == "buy-and-hold" else ConstantMix)(limits.named(weights))
        outcomes = project(fund, rule, problem.scenarios("fit", 2_000), limits).books.outcome
        return outcomes.mean(), risk_of(outcomes, even, risk, today if risk == "cvar" else None)

    target = standing([0.3, 0.2, 0.3, 0.2])[0]
    found = MeanVariance(risk=risk, target=target, holding=holding).optimise(problem)
    assert found.status.converged
    assert (found.mean.value, found.risk.value) == pytest.approx(standing(mix(found)))
    assert found.mean.value > target * (1 - 1e-7)
    rivals = [standing(0.9 * mix(found) + 0.1 * other) for other in np.random.default_rng(1).dirichlet(np.ones(4), 30)]
    assert min(spread for mean, spread in rivals if mean >= target) > found.risk.value


@pytest.mark.filterwarnings("ignore:On .* paths a shock was held at its limit")
def test_infinite_moments_need_a_cap():
    problem = Problem(SavingsPlan(premium=1), alm.models.Fractal(), 3, Limits.long_only(NAMES), fitting_paths=2_000)
    with pytest.raises(alm.ModelError, match=r'infinite moments\. Give a "cap"'):
        MeanVariance().optimise(problem)
    found = MeanVariance(cap=4, risk_aversion=3).optimise(problem)
    final = project(problem.fund, ConstantMix(found.weights), problem.scenarios("fit", 2_000)).books.outcome
    assert found.risk.value == pytest.approx(np.minimum(final, 4).std())


def test_the_frontier_of_two_assets_is_their_hyperbola():
    curve = MeanVariance().frontier(TWO)
    shares = np.array([point.weights["equity"] for point in curve])
    assert (shares[0], shares[-1], len(curve)) == pytest.approx((1 / 17, 1, 13))
    assert (np.diff(shares) > 0).all()
    assert [point.risk.value for point in curve] == pytest.approx(np.hypot(0.2 * shares, 0.05 * (1 - shares)))


@pytest.mark.parametrize("risk", ["sd", "semi-sd"])
def test_of_two_funds_that_differ_only_by_a_fee_the_least_risk_takes_the_cheaper(risk):
    table = TABLE[["equity", "bond"]].assign(dear=TABLE["bond"] - 0.005)
    found, alone = (MeanVariance(risk=risk).optimise(Returns(each)) for each in (table, TABLE[["equity", "bond"]]))
    assert found.weights == pytest.approx(alone.weights | {"dear": 0}, abs=1e-5)
    assert found.status.converged


@pytest.mark.filterwarnings("ignore:The max_risk")
def test_of_the_mixes_that_share_the_highest_mean_the_calmest_is_taken():
    forecast = Forecast(
        {"home": 0.07, "abroad": 0.07, "cash": 0.02},
        volatilities={"home": 0.1, "abroad": 0.3, "cash": 0},
        other_correlations=0,
    )
    for found in (MeanVariance(max_risk=0.5).optimise(forecast), MeanVariance().frontier(forecast)[-1]):
        assert found.weights == pytest.approx({"home": 0.9, "abroad": 0.1, "cash": 0}, abs=1e-5)


def test_the_best_attainable_can_be_asked_for_as_it_is_quoted():
    with pytest.raises(alm.InfeasibleError, match=r"which is 0\.0485072, .* no less than that"):  # 0.2 / sqrt(17)
        MeanVariance(max_risk=0.01).optimise(TWO)
    assert MeanVariance(max_risk=0.0485072).optimise(TWO).weights["bond"] == pytest.approx(16 / 17, abs=1e-3)


def test_a_short_period_may_be_as_volatile_as_the_root_of_its_length_allows():
    daily = Forecast({"equity": 0.0003}, volatilities={"equity": 0.012}, years=1 / 252)
    assert MeanVariance().optimise(daily).risk.value == pytest.approx(0.012)
    assert not Returns({"equity": [0.05, -0.06, 0.07]}, years=1 / 12).notes()
    assert "not prices, factors or percentages" in Returns({"equity": [10, 20, 35]}, years=5).notes()[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: Forecast({"a": 0.05}, covariance={"a": {"a": 400}}), "would be 2000%"),
        (lambda: TWO.replace(funding_level=0.8), "funding_level does nothing"),
        (lambda: TWO.replace(years=2025), "years"),
        (lambda: Returns(TABLE.assign(day=pd.date_range("2020", periods=1_500))), '"day" holds dates'),
        (lambda: Returns({"a": [0.1, 0.2]}, ["x", "y"]), "a list of numbers"),
        (lambda: Returns.of(alm.simulate(alm.models.Fractal(), 1, 100)), "infinite moments"),
        (lambda: TABLE, r"Give Returns\(table\)"),
    ],
)
def test_figures_that_would_mislead_are_refused(source, message):
    with pytest.raises(alm.AlmError, match=message):
        MeanVariance().optimise(source())
