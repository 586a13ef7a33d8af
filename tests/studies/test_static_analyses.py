"""The static analyses and the comparison of models, from a study's tables to its report."""

import re

import numpy as np
import pytest

import alm
import studies
from liabilities import project
from strategies import BuyAndHold, ConstantMix
from studies.report.html import render

WALK, JUMP = {"kind": "random-walk"}, {"kind": "jump-equilibrium"}
ASSETS = {"equity": {"max": 0.3}, "bond": {}, "cash": {}}
PLAN = {
    "years": 3,
    "paths": 2_000,
    "models": {"walk": WALK, "jump": JUMP},
    "assets": ASSETS,
    "fund": {"kind": "savings", "premium": 1_000},
}
CHOOSING = PLAN | {
    "objective": {"kind": "power-utility", "risk_aversion": 5},
    "strategies": {"best": {"kind": "best-mix"}},
}
SCHEME = {"kind": "pension", "market_value": 9e6, "cashflows": [1e6] * 12}
FORECAST = {"means": {"bond": 0.03, "gold": 0.06}, "volatilities": {"gold": 0.2, "bond": 0.05}, "other_correlations": 0}


def run(table, **changes):
    return studies.run(studies.Study(**table | changes))


def weights(results, measure, **labels):
    return {row["asset"]: row["value"] for row in results.rows(measure, **labels)}


def test_each_reported_cvar_is_that_of_the_reported_weights_on_fresh_paths():
    results = run(
        PLAN,
        models={"walk": WALK},
        assets={"equity": {}, "bond": {}},
        analyses={"mean-variance": {"risk": "cvar", "target": 3_900}},
    )
    study = studies.Study(**results.study)
    for holding, rule in (("buy-and-hold", BuyAndHold), ("rebalanced", ConstantMix)):
        mix = rule(weights(results, "portfolio.weight", holding=holding))
        final = np.sort(project(study.fund, mix, alm.simulate(study.model("walk"), 3, 2_000)).assets[3])
        assert results.figure("portfolio.risk", holding=holding).value == pytest.approx(3_000 - final[:100].mean())
        assert results.figure("portfolio.mean", holding=holding).value == pytest.approx(final.mean())
    page = render(results)
    assert "Bought and held: each asset is left to grow" in page
    assert "Rebalanced: the mix is restored every year" in page


def test_with_no_fund_the_outcome_is_a_return_and_a_model_with_no_answer_gets_a_warning():
    models = {"walk": WALK, "wild": {"kind": "fractal"}}
    results = run(PLAN, fund=None, years=1, models=models, analyses={"mean-variance": {"target": 0.1}})
    assert results.figure("portfolio.mean").agrees_with(0.1, standard_errors=6)  # the fit's error adds to the score's
    assert any('"wild" has no mean-variance portfolio' in warning for warning in results.warnings)


def test_stated_figures_need_no_model():
    groups = {"safe": {"assets": ["bond"], "max": 0.9}}
    results = run(
        {"assets": {"gold": {}, "bond": {}}, "groups": groups, "analyses": {"mean-variance": {"forecast": FORECAST}}}
    )
    assert results.figure("portfolio.risk") == alm.Estimate(pytest.approx(np.hypot(0.9 * 0.05, 0.1 * 0.2)))
    assert "group safe at most 90%" in render(results)
    assert "94%\N{NO-BREAK SPACE}bond" in render(run({"analyses": {"mean-variance": {"forecast": FORECAST}}}))


def test_a_mean_variance_strategy_is_projected_within_its_risk():
    results = run(
        PLAN, fund=SCHEME, models={"jump": JUMP}, strategies={"mv": {"kind": "mean-variance", "max_risk": 0.15}}
    )
    assert results.figure("outcome.sd").agrees_with(0.15)
    assert weights(results, "optimum.weight") == pytest.approx(weights(results, "weight.mean", year=0))


def test_pev_matching_and_the_grid_reach_the_report_and_run_again_from_the_results(tmp_path):
    analyses = {
        "pev": {"expected_surplus": 0, "unit": "liability", "prices": [9e6]},
        "matching": {
            "bonds": {"a": {"term": 1}, "b": {"term": 15, "coupon": 0.04}},
            "methods": ["cash-flow", "immunisation"],
        },
        "grid": {"steps": 4},
    }
    results = run(PLAN, fund=SCHEME, models={"jump": JUMP}, market={"nominal_curve": 0.04}, analyses=analyses)
    value = 1e6 * (1.04 ** -np.arange(0.5, 12)).sum()
    assert results.figure("matching.price", method="immunisation").value == pytest.approx(value)
    assert results.figure("pev.price").value == pytest.approx(results.figure("pev.match_price", match="unbiased").value)
    assert len(results.rows("grid.mean")) == 9
    results.save(tmp_path)
    assert "The 9 that the limits allow, of the 15 mixes" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert studies.Study(**results.study).table() == results.study


@pytest.fixture(scope="module")
def compared():
    strategies = CHOOSING["strategies"] | {
        "robust": {"kind": "robust-mix"},
        "even": {"kind": "constant-mix", "weights": {"bond": 0.5, "cash": 0.5}},
    }
    parameters = {"objective.risk_aversion": [9], "models.walk.parameters.m.bond": [0.0], "assets.equity.max": [0.1]}
    return run(
        CHOOSING,
        strategies=strategies,
        analyses={"regret": {}, "sensitivity": {"parameters": parameters, "strategies": ["best"]}},
    )


def test_regret_agrees_with_the_gains_of_the_main_table(compared):
    for model in PLAN["models"]:
        assert compared.figure("regret.cost_bp", strategy="best", fitted_under=model, model=model) == alm.Estimate(0)
        for name in ("robust", "even"):
            gain = compared.figure("objective.gain_bp", strategy=name, model=model)
            assert compared.figure("regret.cost_bp", strategy=name, model=model).value == pytest.approx(-gain.value)
    assert len(compared.rows("regret.aligned_cost_bp")) == 8
    page = render(compared)
    assert re.search("Under every model “best” holds at least [^.]*30% equity", page)
    assert "equity at most 30%" in page
    assert page.count('"name": "all models, robust"') == 1
    assert "from 5 to 9" in page.replace("\N{NO-BREAK SPACE}", " ")


def test_a_sensitivity_is_the_study_run_again_with_that_number(compared):
    again = run(CHOOSING, objective={"kind": "power-utility", "risk_aversion": 9}, models={"jump": JUMP})
    at = {"model": "jump", "parameter": "objective.risk_aversion"}
    before, after = (
        each.figure("objective.certainty_equivalent", model="jump", strategy="best") for each in (compared, again)
    )
    assert weights(compared, "sensitivity.weight", **at) == pytest.approx(weights(again, "weight.mean", year=0))
    change = compared.figure("sensitivity.change", **at)
    assert change.value == pytest.approx(after.value - before.value)
    assert change.se < after.se / 2
    assert [
        row["model"] for row in compared.rows("sensitivity.cost_bp", parameter="models.walk.parameters.m.bond")
    ] == ["walk"]
    assert not compared.rows("sensitivity.cost_bp", parameter="assets.equity.max")


@pytest.mark.parametrize(
    ("analyses", "message"),
    [
        ({"sensitivity": {"parameters": {"objective.risk_aversoin": [2]}}}, 'Did you mean "risk_aversion"'),
        ({"sensitivity": {"parameters": {"models.wlak.parameters.real_yield": [0.02]}}}, 'Did you mean "walk"'),
        ({"sensitivity": {"parameters": {"objective.risk_aversion": [-1]}}}, "risk_aversion = -1: .*greater than 0"),
        ({"sensitivity": {"parameters": {"seed": [2]}}}, "cannot be varied"),
        ({"regret": {"align_to": "jumps"}}, 'Did you mean "jump"'),
        ({"mean-variance": {"of": "surplus"}}, "needs liabilities"),
        ({"mean-variance": {"forecast": FORECAST}}, 'no returns for "equity"'),
        ({"mean-variance": {"target": 1, "max_risk": 1}}, "Keep one of them"),
        ({"pev": {"unit": "gold", "price": 1}}, "cannot be the unit of account"),
        ({"matching": {"bonds": {"a": {"term": 1}}}}, "no benefits to match"),
    ],
)
def test_a_faulty_analysis_is_refused_before_any_work(analyses, message):
    with pytest.raises(alm.InputError, match=message):
        run(CHOOSING, analyses=analyses)


def test_a_target_that_no_model_can_reach_is_an_error():
    with pytest.raises(alm.InfeasibleError, match=r"above the highest mean .* equity max of 30%"):
        run(PLAN, analyses={"mean-variance": {"target": 9_000}})


def test_a_target_or_a_cap_in_the_wrong_unit_gets_a_warning():
    analyses = {"mean-variance": {"target": 0.05, "holdings": ["buy-and-hold"]}, "grid": {"steps": 2, "caps": [1.5]}}
    warnings = " ".join(run(PLAN, models={"walk": WALK}, analyses=analyses).warnings)
    assert "The target of 0.05 does not bind: the mix with the least risk has a mean of 3," in warnings
    assert "every outcome is above the cap of 1.5" in warnings


def test_a_mix_too_geared_to_explore_is_still_reported():
    assets = {name: {"min": -np.inf, "max": np.inf} for name in FORECAST["means"]}
    results = run({"assets": assets, "analyses": {"mean-variance": {"forecast": FORECAST, "target": 0.63}}})
    assert weights(results, "portfolio.weight") == pytest.approx({"gold": 20, "bond": -19})
    assert "no errors or ranges" in results.warnings[0]
    assert "for a mean of at least 63%" in render(results)


def test_a_sensitivity_takes_keys_without_quotes_and_outlives_a_value_that_has_no_answer():
    strategies = {"mv": {"kind": "mean-variance", "target": 3_600}}
    parameters = {"strategies": {"mv": {"target": [9_000, 3_650]}}}
    results = run(
        PLAN, models={"walk": WALK}, strategies=strategies, analyses={"sensitivity": {"parameters": parameters}}
    )
    assert [(row["parameter"], row["at"]) for row in results.rows("sensitivity.value")] == [
        ("strategies.mv.target", 3_650)
    ]
    assert any("no answer with strategies.mv.target = 9,000" in warning for warning in results.warnings)


def test_the_matching_report_gives_the_total_the_assumption_and_prices_that_are_off_the_curve():
    bonds = {
        "cheap": {"term": 1, "price": 90, "max": 50},
        "dear": {"term": 1},
        "il": {"term": 1, "inflation_linked": True},
    }
    study = {
        "fund": {"kind": "pension", "cashflows": [200], "timing": "year-end", "inflation_linked": 0.5},
        "market": {"nominal_curve": 0, "real_curve": 0},
    }
    matching = {
        "bonds": bonds,
        "methods": ["cash-flow", "immunisation"],
        "immunise_by": "cheapest",
        "reinvestment": -0.01,
    }
    results = run(study, analyses={"matching": matching})
    page = render(results)
    assert all(words in page for words in (">195.0<", "earn -1.00% a year", "at its limit: 100 more would save 10"))
    assert "cost 5.0% less than they are worth" in results.warnings[0]
    with pytest.raises(alm.InputError, match='"immunise_by" is for immunisation'):
        run(study, analyses={"matching": matching | {"methods": ["cash-flow"]}})
    with pytest.raises(alm.InputError, match='"reinvestment" is for cash-flow matching'):
        run(study, analyses={"matching": matching | {"methods": ["immunisation"]}})


def test_the_pev_report_says_what_was_asked_and_names_its_limits_in_words():
    pev = {"criteria": {"income": {"values": {"bond": 0.2}, "min": 1.4e6}}, "prices": [9e6], "surpluses": [0]}
    results = run(
        PLAN,
        fund=SCHEME,
        models={"jump": JUMP},
        assets={"equity": {}, "bond": {}, "cash": {}},
        groups={"growth": {"assets": ["equity"], "min": 0.2}},
        analyses={"pev": pev},
    )
    page = render(results)
    assert all(
        words in page for words in ("steadiest surplus for the fund", "group growth at least 20%", ">1,400,000<")
    )
    assert "income at least 1,400,000" in page
