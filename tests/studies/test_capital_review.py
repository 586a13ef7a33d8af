import json
import math
import re

import pytest
from scipy.stats import norm

import studies
from alm import AlmError
from liabilities.capital import Rules
from studies.examples import copy_example
from studies.report.board import board
from studies.report.capital_cases import at_main_level
from studies.report.html import render

STUDY = """
title = "Review"
valuation_date = 2025-12-31
years = 2
paths = 1_000
[models.calm]
kind = "lognormal"
parameters = { interest_force = 0.03, equity_force = 0.07, volatility = 0.18 }
[fund]
kind = "life"
market_value = 40
[[fund.blocks]]
name = "savings"
kind = "unit-linked"
fund_value = 100
invested = { equity = 1 }
maturity_guarantee = 100
lapses = 0.05
term = 3
[strategies.safe]
kind = "constant-mix"
weights = { cash = 1 }
[strategies.bold]
kind = "constant-mix"
weights = { equity = 0.5, cash = 0.5 }
[analyses.capital]
confidence = 0.99
valuation_paths = 1_000
fitting_points = 2_000
validation_paths = 200
reported_liabilities = 5
stresses = { crash = { returns = { equity = -0.3 } } }
projection = { paths = 100, raise_below = 1.5 }
mixes = { ratio = 1.5, steps = 4 }
[analyses.standard-formula]
valuation_paths = 200
[analyses.reserve]
confidence = 0.9
survival = 0.9
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "study.toml").write_text(STUDY)
    studies.run(folder / "study.toml").save(folder / "last")
    return folder


def test_the_report_opens_with_own_funds_capital_and_the_ratio(folder):
    results, page = studies.Results.load(folder / "last"), (folder / "last" / "report.html").read_text()
    opening, at = page.split("<section")[1], {"model": "calm", "strategy": "safe"}
    ratio = results.figure("capital.own_funds", **at).value / results.figure("capital.var", **at).value
    for words in (
        "31 December 2025",
        "Own funds",
        "Required capital",
        "Solvency ratio",
        "Standard formula",
        "the liabilities do not reconcile",
        "too few paths",
        f"{ratio:.0%}",
    ):
        assert words in opening
    for words in (
        "Is the proxy right?",
        "Reverse stress test",
        "Whether it lasts",
        "What would reduce it",
        "not covered",
    ):
        assert words in page
    for words in ("Too few paths lie in the tail", "5 was reported", "leaves out these modules"):
        assert any(words in warning for warning in results.warnings)
    assert results.rows("capital.var", **at)[0]["scope"] == "market, lapses"


def test_a_later_run_says_which_inputs_changed_and_how_each_figure_moved(folder):
    text = STUDY.split("stresses =")[0].replace("market_value = 40", "market_value = 47")
    (folder / "later.toml").write_text(
        text.replace("[fund]", '[analyses.changes]\nearlier.file = "last/results.json"\n[fund]')
    )
    results, at = studies.run(folder / "later.toml"), {"strategy": "safe"}
    assert results.rows("change.input", key="fund.market_value", before="40", after="47")
    assert not results.rows("change.input", key="years")
    assert results.figure("change.difference", of="capital.own_funds", **at).value == pytest.approx(7)
    assert results.figure("change.difference", of="capital.var", **at).value == pytest.approx(0, abs=1e-9)
    assert "Since last time" in render(results)


def test_damaged_earlier_results_are_refused(folder):
    stored = json.loads((folder / "last" / "results.json").read_text())
    (folder / "bad.json").write_text(json.dumps(stored | {"figures": [{"measure": "capital.var"}]}))
    with pytest.raises(AlmError, match="damaged"):
        studies.Study.load(folder / "study.toml", {"analyses.changes": {"earlier": {"file": "bad.json"}}})


def test_a_figure_without_insurance_risks_is_labelled_market_only(folder):
    (folder / "market.toml").write_text(STUDY.split("stresses =")[0] + "market_only = true")
    results = studies.run(folder / "market.toml")
    assert {row["scope"] for row in results.rows("capital.var")} == {"market-only"}
    assert "market-only" in render(results).split("<section")[1]
    assert any("leaves out the risk in lapses" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"models.rough": {"kind": "regime-switching"}}, '"rough": the model cannot value the liabilities'),
        ({"analyses.reserve.confidence": [0.9, 1]}, "between 0 and 1"),
        ({"analyses.reserve.against": "buyout"}, 'no basis "buyout"'),
        ({"analyses.capital.confidence": 0.9999}, "not one lies beyond"),
        ({"analyses.capital.stresses.crash.returns": {"property": -0.2}}, 'holds no "property"'),
        ({"analyses.capital.projection.cut_bonuses_below": 1}, "does nothing"),
        ({"analyses.capital.reported_liabilities": {"saving": 1}}, 'Did you mean "savings"'),
        ({"analyses.standard-formula.symmetric_adjustment": 0.2}, "within 0.1"),
        (
            {"fund": {"kind": "savings", "market_value": 1}, "analyses": {"standard-formula": {}}},
            "owes nothing",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_run(folder, monkeypatch, settings, words):
    monkeypatch.setattr("studies.runner._answers", lambda plan: pytest.fail("the run began"))
    with pytest.raises(AlmError, match=words):
        studies.run(folder / "study.toml", settings)


def test_the_example_is_sound_and_carries_the_built_in_rules(tmp_path, alm_command):
    study = copy_example("capital-review", tmp_path)
    assert (tmp_path / "rules.toml").read_text() == Rules.built_in_text()
    assert alm_command("check", study).returncode == 0


@pytest.mark.parametrize("method", ["proxy", "nested"])
def test_a_list_of_levels_gives_each_its_black_scholes_value_at_risk(tmp_path, method):
    def put(units, term):
        spread = 0.18 * term**0.5
        d = (math.log(units / 100) + 0.03 * term) / spread + spread / 2
        return 100 * math.exp(-0.03 * term) * norm.cdf(spread - d) - units * norm.cdf(-d)

    fund = STUDY.split("[strategies.bold]")[0].replace("lapses = 0.05", "")
    terms = f'[analyses.capital]\nconfidence = [0.9, 0.995]\nmethod = "{method}"\npaths = 4_000\n'
    terms += "valuation_paths = 4_000\nfitting_points = 2_000\nvalidation_paths = 200\n"
    (tmp_path / "study.toml").write_text(fund + terms + "inner_paths = 200\n" * (method == "nested"))
    results = studies.run(tmp_path / "study.toml")
    for level in (0.9, 0.995):
        units = 100 * math.exp(0.07 - 0.18**2 / 2 - 0.18 * norm.ppf(level))
        found = results.figure("capital.var", confidence=level)
        assert found.value == pytest.approx(math.exp(-0.03) * put(units, 2) - put(100, 3), abs=4 * found.se)
    assert {row["confidence"] for row in results.rows("capital.var_by_risk")} == {0.995}
    assert "90% value at risk" in render(results)


@pytest.mark.parametrize(
    ("levels", "words"),
    [("[0.9, 99]", "between 0 and 1"), ("[0.9, 0.9]", "twice"), ("[]", "at least one"), ("[0.9, 0.9999]", "not one")],
)
def test_a_bad_list_of_levels_is_refused(tmp_path, levels, words):
    (tmp_path / "study.toml").write_text(STUDY.replace("confidence = 0.99", f"confidence = {levels}"))
    with pytest.raises(AlmError, match=words):
        studies.run(tmp_path / "study.toml")


def test_the_first_screen_gives_the_chance_of_a_breach_with_its_interval_and_its_scope(folder):
    lasting = next(
        each.text for each in board(studies.Results.load(folder / "last")).blocks[2:] if "within" in each.text
    )
    assert len(re.findall(r"% \([\d.]+%\sto\s[\d.]+%\)", lasting)) == 2
    assert "market risk alone" in lasting


@pytest.mark.parametrize(
    "fund",
    [
        {"kind": "pension", "cashflows": [10] * 12, "market_value": 140},
        {"kind": "pep", "units": 9, "unit_price": 90, "annual_charge": 0.01, "expense": 0, "term": 4, "lapses": 0.1},
    ],
)
def test_one_study_answers_all_four_questions_for_other_funds(folder, fund):
    inner = {"valuation_paths": 400, "fitting_points": 2_000, "validation_paths": 100} if fund["kind"] == "pep" else {}
    asked = {"stresses": {"crash": {"returns": {"equity": -0.3}}}, "projection": {"paths": 20}, "mixes": {"steps": 2}}
    settings = {"fund": {"market_value": 20} | fund, "analyses.capital": {"confidence": [0.99, 0.9], **asked, **inner}}
    results, at = studies.run(folder / "study.toml", settings), {"model": "calm", "strategy": "bold"}
    crash, charge = (
        results.figure("capital.stress_change", **at),
        results.figure("standard_formula.charge", risk="equity", **at),
    )
    assert charge.value == pytest.approx(-crash.value * 0.39 / 0.3)
    gap = results.figure("standard_formula.scr", model="calm", strategy="safe").value
    gap -= results.figure("capital.var", strategy="safe", confidence=0.99).value
    page = render(results)
    for words in ("How much", "What drives it", "Whether it lasts", "What would reduce it", "From the one-year figure"):
        assert words in page
    assert float(re.search(r"formula asks for ([\d.]+) (more|less)", page)[1]) == pytest.approx(abs(gap), abs=0.051)
    why = next(block.text for block in board(at_main_level(results)).blocks[2:] if block.lead == "Why they differ.")
    whole, *parts = (float(size) * (-1) ** (way == "less") for size, way in re.findall(r"([\d.]+) (more|less)", why))
    assert sum(parts) == pytest.approx(whole, abs=0.05)
    assert not re.search("bonuses respond|ring-fenced|sub-funds", page)


def test_a_fund_that_is_short_today_is_told_its_median_ratio(folder):
    fund = {"kind": "pension", "cashflows": [10] * 12, "funding_level": 1.001}
    settings = {"strategies.safe.weights": {"equity": 1}, "analyses.capital": {"projection": {"paths": 20}}}
    results = studies.run(folder / "study.toml", {"fund": fund, **settings})
    median = results.figure("solvency.ratio", strategy="safe", year=2, probability=0.5).value
    lasting = next(block.text for block in board(results).blocks[2:] if block.lead == "Whether it lasts.")
    assert "already below 100%" in lasting
    assert f"median after 2 years is {median:,.0%}" in lasting.replace("\N{MINUS SIGN}", "-")
