import contextlib
import hashlib
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import alm
import studies
from studies.plan import Plan
from studies.report.assumptions import settings_of


def test_the_opening_balance_sheet_is_the_same_under_every_model_and_on_the_matching_basis(results):
    expected = 1e5 * (1.04 ** -(np.arange(25) + 0.5)).sum()
    opening = results.table("liabilities.mean", year=0)
    assert opening.value.tolist() == pytest.approx([expected] * 6)
    assert not opening.se.any()
    assert results.table("valuation.liabilities").value.tolist() == pytest.approx([expected] * 2)


def test_labels_pick_one_figure_and_every_solve_has_a_status(results):
    table = results.table()
    assert not table.drop(columns=["value", "se"]).duplicated().any()
    assert (table.query("measure == 'funding.quantile' and year > 0").se > 0).all()
    assert [solve["status"] for solve in results.solves] == ["converged"] * 6


def test_the_strategies_rank_as_they_must_under_wilkies_model(results):
    value = results.table("objective.certainty_equivalent", model="wilkie").set_index("strategy").value
    assert value["current"] < value["mix"] < value["best"]
    assert value["best"] < results.figure("bound.certainty_equivalent", model="wilkie").value


def test_only_wilkies_returns_are_found_to_be_predictable(results):
    swings = results.table("returns.predictable_sd").groupby("model").value.max()
    assert swings["jump"] < 0.005 < 0.03 < swings["wilkie"]


def test_a_listed_path_balances(results):
    path = results.table(path=7).dropna(subset="year").query("measure != 'path.weight'")
    wide = path.pivot(index=["model", "strategy", "year"], columns="measure", values="value")
    parts = wide[["path.opening", "path.opening_flow", "path.gains", "path.closing_flow"]].sum(axis=1)
    assert parts.tolist() == pytest.approx(wide["path.closing"].tolist())
    assert len(wide) == 24


def test_an_unattainable_risk_is_reported_with_the_least_that_is(results):
    assert results.table("frontier.mean").risk.tolist() == [0.2, 0.2]
    assert sum("as low as 0.001" in note and "least attainable" in note for note in results.warnings) == 2


def test_the_json_names_its_inputs_and_holds_enough_to_run_again(saved, results):
    stored = json.loads((saved / "results.json").read_text(encoding="utf-8"))
    hashes = {file["file"]: file["sha256"] for file in stored["provenance"]["files"]}
    names = "study.toml", "benefits.csv", "inflation.csv"
    assert hashes == {name: hashlib.sha256((saved / name).read_bytes()).hexdigest() for name in names}
    assert stored["study"]["models"]["wilkie"]["parameters"]["inflation_mean"] == 0.047
    again = studies.run(studies.Study.model_validate(stored["study"], context={"folder": saved}), workers=1)
    assert again.figures == results.figures


def test_the_workbook_holds_the_same_figures_as_numbers(saved, results):
    header, *rows = openpyxl.load_workbook(saved / "results.xlsx", read_only=True)["Figures"].values
    found = [{key: value for key, value in zip(header, row, strict=True) if value is not None} for row in rows]
    for cells, figure in zip(found, results.figures, strict=True):
        assert cells == {key: x if isinstance(x, str) else pytest.approx(x, rel=1e-15) for key, x in figure.items()}


def test_results_of_a_later_format_are_refused_by_name(write):
    with pytest.raises(alm.InputError, match="format 2"):
        studies.Results.load(write('{"format": 2}', "results.json"))


@pytest.fixture
def plain(study):
    """The study with one model and nothing to optimise but a constant mix, so that it runs in a moment."""
    keep = {"current": {"kind": "constant-mix", "weights": {"equity": 0.5, "bond": 0.5}}, "mix": {"kind": "best-mix"}}
    base = {"strategies": keep, "analyses": {}, "models": {"m": {"kind": "wilkie"}}, "paths": 200, "years": 3}
    return lambda **changes: studies.run(study, base | changes)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"money": "real"},
        {"market.nominal_curve": 0.04},
        {"market.inflation_curve.compounding": "continuous"},
        {"models.m.preset": "1986-full", "assets": {"equity": {}, "bond": {}}},
        {"models.m.parameters.QSD": 0.02},
        {"models.m.parameters.curve_decay": 0.1},
        {"models.m.start.YI": 0.03},
        {"assets.bond.min": 0.4},
        {"assets.bond.dealing_cost": 0.01},
        {"groups.g": {"assets": ["equity", "bond"], "min": 1}},
        {"objective.cap": 0.9},
        {"objective.of": "fund"},
        {"objective.shortfall": {"below": 1, "penalty": 5}},
        {"objective.yearly_shortfall": {"below": 1, "penalty": 5}},
        {"objective.sponsor": {"cost": 0.5, "cap": 1e4}},
        {"strategies.current.every": 2},
        {"strategies.current.threshold": 0.1},
        {"fund.timing": "year-end"},
        {"fund.inflation_linked": 1},
        {"fund.assumed_inflation": 0.03},
        {"fund.basis.spread": 0},
        {"objective.risk_aversion": 2},
        {"objective.floor": 0.95},
    ],
    ids=str,
)
def test_no_assumption_is_idle(plain, change):
    assert plain(**change).figures != plain().figures


def test_running_out_of_money_is_reported(plain):
    found = plain(**{"fund.market_value": 1.5e5})
    assert found.figure("ruin.probability", strategy="current", year=3).value == 1
    assert found.figure("assets.mean", strategy="current", year=3).value == 0
    assert any('Of 200 paths it does so on 200 with "current"' in note for note in found.warnings)


def test_a_slip_in_the_units_is_pointed_out(plain):
    assert any("same units" in note for note in plain(**{"fund.market_value": 1e12}).warnings)


def test_a_score_that_a_few_paths_decide_is_flagged(plain):
    # For all equities, the log of marginal utility has a standard deviation of over 3.
    lump = {"fund": {"kind": "savings", "market_value": 1}, "models": {"m": {"kind": "random-walk"}}, "years": 10}
    lump |= {"objective": {"kind": "power-utility", "risk_aversion": 5}, "assets": {"equity": {}, "cash": {}}}
    notes = plain(**lump | {"paths": 10_000, "strategies.current.weights": {"equity": 1}}).warnings
    assert sum('the gain of "current". They may be overstated' in note for note in notes) == 1


def test_a_mistyped_label_is_refused(results):
    with pytest.raises(alm.InputError, match='Did you mean "year"'):
        results.table("funding.mean", yaer=1)


def test_assets_that_some_model_lacks_are_left_out_with_a_warning():
    models = {"old": alm.models.Wilkie.preset("1986-full"), "walk": alm.models.RandomWalk()}
    study = studies.Study(years=2, models=models)
    assert study.limits.names == ("equity", "bond")
    assert any("Not every model offers cash, index_linked and property" in note for note in Plan(study).warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"yeers": 3}, 'study.toml: the key "yeers" is not known. Did you mean "years"'),
        ({"years": 0}, "study.toml, years: 0 will not do"),
        ({"years": True}, "years: this takes a number"),
        ({"years": 25}, "objective: no benefits remain after 25 years"),
        ({"models.jump.kind": "jump"}, "models.jump: the kind .* jump-equilibrium"),
        ({"models.wilkie.preset": "1986-full"}, 'models.wilkie: the model has no asset "index_linked"'),
        ({"market.real_curve": 0.01}, "market: .* Keep one"),
        ({"market.nominal_curve": 3}, "market.nominal_curve: rates are decimals"),
        ({"assets.bond.min": 0.6, "assets.equity.min": 0.6}, "assets: the minimum weights add up to 120%"),
        ({"assets.bond.maxx": 1}, 'assets: for bond: .* Did you mean "max"'),
        ({"fund.cashflows.column": "amout"}, 'fund.cashflows: benefits.csv: .* Did you mean "amount"'),
        ({"fund.cashflows.file": "none.csv"}, "fund.cashflows: none.csv: there is no such file"),
        ({"fund.market_value": 10}, "the first payment takes all the assets"),
        ({"objective": {"kind": "power-utility", "risk_aversion": 3}, "fund.market_value": 2e5}, "Add a floor"),
        ({"strategies.current.weights.bond": 0.3}, "strategies.current.weights: the weights add up to 90%"),
        ({"strategies.current.weights": {"equity": 1}}, "strategies.current: a weight of 100% in equity is outside"),
        ({"strategies.current.weights": {"cash": 1}}, '"cash" is not among the assets'),
        ({"analyses.fronteer.at": [1]}, 'Did you mean "frontier"'),
        ({"analyses.listing.paths": [9999]}, "analyses.listing: there is no path 9999"),
        ({"objective.floor": 20}, "floor is a funding level, as a decimal. For 20% write 0.2"),
        ({"objective": {"kind": "cvar", "confidence": 0.9}}, "strategies.best: the solver cannot take this objective"),
        ({"strategies.current.contributions.share": 0.1}, "which the objective would count as free"),
        ({"strategies.current.tune.weights": [0, 1]}, "strategies.current: .*gives it no number"),
        ({"groups.g": {"assets": ["equity"], "min": 0.8}}, "keep the group 'g' within 0% to 70%"),
        ({"assets.bond.min": float("-inf"), "assets.equity.max": float("inf")}, "unlimited gearing"),
        ({"strategies": {}, "analyses": {}}, "asks no question"),
    ],
    ids=str,
)
def test_a_faulty_study_is_refused_by_file_key_and_cause(study, change, words):
    with pytest.raises(alm.AlmError, match=words) as refusal:
        studies.run(study, change)
    assert str(refusal.value).startswith(str(study))


ODD_VALUES = [0, -1, 0.5, 2, 1e308, float("nan"), float("inf"), "", "x", True, [], [0], ["a"], {}, {"a": 1}]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.data())
def test_any_one_odd_value_gives_a_valid_study_or_our_own_error(study, results, data):
    keys = [key.split(".") for key, _, _ in settings_of(results)]
    key = data.draw(st.sampled_from(sorted({".".join(key[:n]) for key in keys for n in range(1, len(key) + 1)})))
    with contextlib.suppress(alm.AlmError):
        notes = Plan(studies.Study.load(study, {key: data.draw(st.sampled_from(ODD_VALUES))})).warnings
        assert not any("nan" in note.split() for note in notes)
