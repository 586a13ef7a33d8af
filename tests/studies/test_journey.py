"""Studies of a pension fund's journey: risk by cause, optimisation, bounds and routes."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy.stats import norm

import alm
import studies
from liabilities import Limits, PensionFund
from strategies import BestMix, ConstantMix, Dynamic, PowerUtility, Problem
from strategies.dynamic.relaxed import relaxed
from strategies.scoring import score
from studies.report.sections import sections

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

approx = pytest.approx
MARKET = {"nominal_curve": 0.04, "real_curve": 0.01}
TODAY = {"kind": "market-consistent", "parameters": {"credit": {}}}
BULLET = {"kind": "pension", "cashflows": [0] * 19 + [100], "timing": "year-end", "funding_level": 1}
OVERLAY = {"overlay": {"buffer": 0.02}, "sale_order": ["equity"]}
BLACK_SCHOLES = {"kind": "lognormal", "parameters": {"interest_force": 0.03, "equity_force": 0.07, "volatility": 0.18}}
QUICK = Dynamic(children=64, states=200, walks=500)


def risk_of(fund, weights, model=TODAY, hedge=None, paths=20_000, assets=None, **keys):
    strategy = {"kind": "constant-mix", "weights": weights} | ({"hedge": hedge} if hedge else {})
    table = {"years": 1, "paths": paths, "models": {"m": model}, "fund": fund, "strategies": {"s": strategy}}
    table |= {"market": MARKET} if model is TODAY else {}
    return studies.run(studies.Study(**table, assets=assets, analyses={"risk": keys}))


def test_the_value_at_risk_of_shares_is_the_lognormal_one_and_all_growth():
    results = risk_of(BULLET, {"equity": 0.4, "cash": 0.6}, BLACK_SCHOLES)
    exact = 40 * np.exp(-0.6 + 0.07) * (1 - np.exp(-(0.18**2) / 2 + 0.18 * norm.ppf(0.05)))
    assert results.figure("risk.var").agrees_with(exact)
    assert results.figure("risk.var_by_risk", risk="growth").value == approx(results.figure("risk.var").value)
    assert any("markets alone" in warning for warning in results.warnings)


def test_an_unhedged_linked_payment_has_the_rate_risk_of_a_nominal_bond():
    fund = BULLET | {"inflation_linked": 1, "assumed_inflation": 0}
    results = risk_of(fund, {"cash": 1}, paths=10_000)
    other = alm.simulate(alm.models.MarketConsistent(market=MARKET), 1, 200_000, seed=2)
    owed = 100 / 1.01**20 * (other.discount(1, [19])[0] * 1.04**20 - other.index("cash")[1])
    assert results.figure("risk.var_by_risk", risk="rates").agrees_with(np.quantile(owed, 0.95) - owed.mean())
    assert results.figure("risk.var_by_risk", risk="inflation").value > 1
    assert results.figure("risk.var_by_risk", risk="other").value == approx(0, abs=1e-9)
    parts = results.table("risk.var_by_risk")["value"].sum() + results.figure("risk.diversification").value
    assert parts == approx(results.figure("risk.var").value)


def test_a_full_hedge_leaves_credit_and_longevity():
    fund = BULLET | OVERLAY | {"cashflows": [10, 9, 8, 6, 4, 2, 1]}
    results = risk_of(fund, {"cash": 0.7, "corporate_BBB": 0.3}, hedge=1.5, paths=2_000, mortality_fall=0.1)
    assert results.figure("risk.var_by_risk", risk="credit").value > 0.1
    assert results.figure("risk.var_by_risk", risk="growth").value == 0
    stress = -results.figure("stress.surplus_change", stress="death rates down 10%").value
    owed = results.table("liabilities.mean")["value"]
    assert results.figure("risk.var_by_risk", risk="longevity").agrees_with(stress * owed[1] / owed[0])


def test_credit_held_to_maturity_loses_its_duration_times_the_stated_rise_in_spread():
    fund = BULLET | {"funding_level": None, "holdings": {"loans": 40, "cash": 10}}
    fund["held_to_maturity"] = {"loans": {"cashflows": [0, 0, 0, 0, 50], "default_loss": 1e-6}}
    results = risk_of(fund, {"loans": 0.8, "cash": 0.2}, BLACK_SCHOLES, paths=4_000, spread_rise=0.01)
    assert results.figure("risk.var_by_risk", risk="credit").agrees_with(40 * 5 * 0.01)
    assert any("spread_rise" in note for note in risk_of(fund, {"cash": 1}, BLACK_SCHOLES, paths=20).warnings)
    with pytest.raises(alm.InputError, match="held to maturity, and there is none"):
        risk_of(BULLET, {"cash": 1}, BLACK_SCHOLES, spread_rise=0.01)


def test_instant_stresses_revalue_both_sides():
    stresses = {"both": {"rates": 0.01, "growth": -0.25}, "spreads": {"credit": 0.02}}
    assets = {"equity": {}, "cash": {}, "corporate_A": {"duration": 5}}
    weights = {"equity": 0.4, "cash": 0.4, "corporate_A": 0.2}
    results = risk_of(BULLET | OVERLAY, weights, hedge=0.6, paths=100, assets=assets, stresses=stresses)
    owed, long, short = 100 / 1.04**20, (1.04 / 1.05) ** 20 - 1, (1.04 / 1.05) ** 5 - 1
    overlay = (0.6 - 0.2 * 5 / 20) * long
    assert results.figure("stress.surplus_change", stress="both").value == approx(
        owed * (overlay + 0.2 * short - 0.1 - long)
    )
    assert results.figure("stress.collateral", stress="both").value == approx(owed * (0.4 + overlay))
    assert results.figure("stress.surplus_change", stress="spreads").value == approx(
        owed * 0.2 * ((1.04 / 1.06) ** 5 - 1)
    )


def problem_of(fund, assets, model=None, years=4, objective=None):
    model = model or alm.models.MODELS["lognormal"](parameters=BLACK_SCHOLES["parameters"])
    fund = PensionFund(**{key: value for key, value in (BULLET | fund).items() if key != "kind"})
    return Problem(fund, model, years, Limits(assets), objective or PowerUtility(4, floor=0.2), fitting_paths=2_000)


def test_with_no_reward_for_rate_risk_the_best_hedge_leaves_one_over_the_risk_aversion():
    """In units of the liabilities, cash then has a premium equal to its variance, so Merton's share of it is 1 / G."""
    model = alm.models.MarketConsistent(market=MARKET, law="risk-neutral")
    problem = problem_of(OVERLAY, {"cash": {}, "equity": {"max": 0}}, model, 2, PowerUtility(20, floor=0.2))
    fitted = BestMix().fit(problem)
    assert fitted.status.converged
    assert fitted.policy.hedge.interest == approx(1 - 1 / 20, abs=0.02)


def test_a_gain_is_the_fee_that_cancels_it_when_the_fund_responds():
    assets = {"equity": {}, "cash": {}}
    free = problem_of({"run_on": {"above": 1.1}, "contributions": {"recovery": {"years": 3}}}, assets)
    dear = replace(free, limits=Limits({name: {"fee": 0.007} for name in assets}))
    mix, paths = {"mix": ConstantMix({"equity": 0.3, "cash": 0.7})}, free.scenarios("scenarios", 2_000)
    first, second = (score(problem, mix, paths).replays["mix"] for problem in (free, dear))
    assert free.gain(first, second).value == approx(70, abs=0.1)


def test_the_solver_holds_the_matching_bonds_and_certifies_a_fund_with_fixed_contributions():
    model = alm.models.MarketConsistent(market=MARKET, law="risk-neutral", assets=["equity", "cash"])
    fund = {"cashflows": [10] * 12, "contributions": 2, "expenses": 2}
    solution = QUICK.fit(problem_of(fund, {"equity": {}, "matching": {}}, model, 3, PowerUtility(20, floor=0.2)))
    assert solution.easier is None
    assert solution.opening_mix["matching"] > 0.98
    assert solution.gap.limit < 2


def test_a_relaxed_bound_is_above_every_strategy_and_tight_if_nothing_was_eased():
    assets, fund = {"equity": {"lock_up": 2, "haircut": 0.1}, "cash": {}}, {"holdings": {"equity": 0.8, "cash": 0.2}}
    problem = problem_of(fund | {"run_on": {"above": 1.3}}, assets)
    solution = QUICK.fit(problem)
    mixes = {share: ConstantMix({"equity": share, "cash": 1 - share}) for share in (0, 0.3, 0.8)}
    scores = score(problem, mixes, problem.scenarios("scenarios", 4_000), gains=False)
    sure = [
        figure.estimate for own in scores.figures.values() for figure in own if figure.measure.endswith("equivalent")
    ]
    assert max(each.value + 4 * each.se for each in sure) < solution.bound.value
    assert solution.gap.value > 20
    assert "easier problem" in solution.notes()[-1]
    assert QUICK.fit(problem_of({"run_on": {"above": 9}}, {"equity": {}, "cash": {}})).gap.limit < 2


def test_a_gap_that_only_the_easier_problem_meets_is_not_called_met():
    solution = QUICK.replace(gap_bp=5).fit(problem_of({"run_on": {"above": 1}}, {"equity": {}, "cash": {}}))
    assert solution.easier.gap.limit < 5 < solution.gap.value
    assert not solution.status.converged
    assert "not met" in solution.status.detail


def test_the_easier_problem_has_no_order_of_sale():
    fund = {"holdings": {"equity": 0.8, "cash": 0.2}, "sale_order": ["equity"]}
    assert not relaxed(problem_of(fund, {"equity": {"lock_up": 2}, "cash": {}})).setting.nonlinearity


@pytest.mark.parametrize(
    ("fund", "words"),
    [
        ({"buyout": {"basis": 0.02}}, "wound up at a date"),
        ({"contributions": {"recovery": {"years": 3}}}, "any amount"),
        (OVERLAY, "leveraged overlay"),
    ],
)
def test_where_no_relaxed_problem_is_a_bound_the_solver_says_so(fund, words):
    with pytest.raises(alm.InputError, match=f"there is no bound, because .*{words}"):
        QUICK.check(problem_of(fund, {"equity": {}, "cash": {}}))


def small(**keys):
    fund = BULLET | {"funding_level": 0.95, "contributions": 1, "bases": {"insurer": {"spread": -0.005}}}
    mixes = {
        name: {"kind": "constant-mix", "weights": {"equity": w, "cash": 1 - w}} for name, w in (("a", 0.2), ("b", 0.6))
    }
    table = {"years": 6, "paths": 500, "models": {"m": BLACK_SCHOLES}, "fund": fund, "strategies": mixes}
    return studies.Study(**table | keys)


def test_a_route_gives_the_figures_of_the_fund_with_its_terms():
    buyout, chance = {"basis": "insurer"}, {"kind": "buyout-chance", "by": 4}
    routes = {"out": {"buyout": buyout, "objective": chance}, "on": {"run_on": {"above": 1.1}, "strategies": ["b"]}}
    study = small(routes=routes, analyses={"listing": {}, "valuation": {}})
    results = studies.run(study)
    alone = studies.run(small(objective=chance).with_value("fund.buyout", buyout))
    assert (
        results.table("assets.mean", route="out")
        .drop(columns="route")
        .equals(alone.table("assets.mean")[results.table("assets.mean").columns.drop("route")])
    )
    assert results.figure("objective.value", strategy="a") == results.figure("buyout.probability", strategy="a", year=4)
    assert set(results.table("refunds_pv.mean", route="on")["strategy"]) == {"b"}
    assert studies.Study(**results.study).table() == results.study
    ahead = next(section for section in sections(results) if section.anchor == "valuation").blocks[-1]
    assert [row[1:3] for row in ahead.rows] == [["out", "a"], ["out", "b"], ["on", "b"]]


def test_a_routes_own_number_is_varied_on_that_route_alone():
    routes = {"out": {"buyout": {"basis": "insurer"}}, "on": {"run_on": {"above": 1.1}, "strategies": ["b"]}}
    varied = {"sensitivity": {"parameters": {"routes.on.run_on.above": [1.5]}}}
    results = studies.run(small(routes=routes, analyses=varied, paths=50))
    assert results.figure("sensitivity.change", route="on").value > 0
    assert [section.route for section in sections(results) if section.anchor == "sensitivity"] == ["on"]


def test_keys_that_never_act_draw_a_warning():
    study = small(paths=20, routes={"x": {"run_on": {"above": 1, "from_year": 7}, **OVERLAY}})
    notes = " ".join(studies.run(study).warnings)
    assert "run_on.from_year is 7, which is past the horizon" in notes
    assert "the overlay is never used" in notes


def first_screen(**keys):
    """With nothing random and no interest, a fund of 95 that owes 100 is paid 1 a year."""
    certain = {"interest_force": 0, "volatility": 0}
    models = {
        name: {"kind": "lognormal", "parameters": certain | {"equity_force": force}}
        for name, force in (("up", 0.01), ("down", -0.05))
    }
    blocks = sections(studies.run(small(models=models, paths=2, **keys)))[0].blocks
    cards = {(title, text.lead): text.text for title, texts in blocks[1].cards.items() for text in texts}
    return cards | {block.lead: block.text for block in blocks if hasattr(block, "lead")} | {"table": blocks[-2]}


def test_when_models_disagree_the_strategy_named_is_the_one_least_far_behind():
    mixes = small().strategies
    objective = {"kind": "power-utility", "risk_aversion": 2, "floor": 0.2}
    said = first_screen(routes={"on": {}}, strategies={"b": mixes["b"], "a": mixes["a"]}, objective=objective)
    assert "“a” falls least far behind" in said["On", "How to invest."]


def test_the_first_table_has_one_row_for_all_models_from_the_lowest_figure_to_the_highest():
    """Under both models the sponsor makes good the opening 5, and under one the later losses too."""
    route = {"contributions": {"recovery": {"years": 1, "every": 1}}}
    strategies = {"a": {"kind": "constant-mix", "weights": {"equity": 1}}}
    table = first_screen(routes={"on": route}, strategies=strategies)["table"]
    ((*_, paid),) = table.rows
    low, high = map(float, paid.split(" to "))
    assert (table.header[-1], 5 <= low < high) == ("Mean paid in", True)


def test_the_first_screen_gives_the_chance_by_the_target_year_and_compares_the_routes():
    routes = {"out": {"buyout": {"basis": 0, "target_year": 4}, "contributions": 2}, "on": {}}
    said = first_screen(routes=routes, strategies={"cash": {"kind": "constant-mix", "weights": {"cash": 1}}})
    assert "by year 4 is 100%, and the median year is 3" in said["Out", "What to expect."]
    assert "the sponsor is on average 1.00 worse off" in said["The choice."]  # 6 paid, against 6 less a refund of 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"routes": {"x": {"buyout": {"basis": "dear"}}}}, 'routes.x.*there is no basis "dear"'),
        ({"routes": {"x": {"strategies": ["a"]}}}, 'no route tries "b"'),
        ({"routes": {"x": {"strategies": ["c"]}}}, 'there is no strategy "c"'),
        ({"objective": {"kind": "buyout-chance", "by": 3}}, "needs a pension fund with a buyout"),
        (
            {"routes": {"x": {"buyout": {"basis": 0}, "objective": {"kind": "buyout-chance", "by": 7}}}},
            "past the horizon",
        ),
        ({"routes": {"x": {"run_on": {"above": 1}}}, "analyses": {"grid": {}}}, 'route "x".*linear in its returns'),
    ],
)
def test_a_study_that_cannot_run_is_refused_first(keys, words):
    with pytest.raises(alm.InputError, match=words):
        studies.run(small(**keys))


def test_the_example_reports_each_route_and_strategy_side_by_side(browser, tmp_path):
    quick = {
        "paths": 200,
        "fitting_paths": 100,
        "years": 10,
        **{f"strategies.{name}.rule.max_trials": 3 for name in ("glide", "steady")},
    }
    study = studies.Study.load(files("studies.examples") / "endgame" / "study.toml", quick)
    tuned = {name: study.strategies[name].replace(blend={"market": 1}) for name in ("glide", "steady")}
    results = studies.run(study.replace(models={"market": study.models["market"]}, strategies=study.strategies | tuned))
    assert all("% equity" in solve["found"] for solve in results.solves)
    assert results.figure("funding.mean", route="run-on", strategy="current", year=0).value == approx(0.97, abs=0.005)
    assert any("There is no bound" in warning for warning in results.warnings)
    results.save(tmp_path)
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    anchors = page.eval_on_selector_all("section", "(all) => all.map((section) => section.id)")
    assert anchors == [
        "answer",
        "journey",
        "risk",
        "outlook-1",
        "rules-1",
        "outlook-2",
        "rules-2",
        "warnings",
        "assumptions",
    ]
    assert (
        page.locator("#answer tbody tr").count()
        == page.locator("#risk > .scroll").first.locator("tbody tr").count()
        == 6
    )
    page.close()


def test_a_strategy_that_would_buy_out_sooner_is_mentioned():
    mixes = {name: {"kind": "constant-mix", "weights": {name: 1}} for name in ("equity", "cash")}
    routes = {"out": {"buyout": {"basis": 0, "target_year": 1}, "contributions": 5}}
    models = {"m": {"kind": "lognormal", "parameters": {"interest_force": 0, "equity_force": -0.1, "volatility": 0}}}
    said = sections(studies.run(small(models=models, strategies=mixes, routes=routes, paths=2)))[0].blocks[1]
    assert said.cards["Out"][-1].text == "“cash” is likelier to buy out by year 1, at 100%."
