import numpy as np
import pandas as pd
import pytest

import alm
import studies
from studies.examples import copy_example
from studies.report.html import render
from tests.alm.review.histories import of_wilkie

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

FILE = '[models.official]\nkind = "file"\nfile = "scenarios.csv"\n[analyses.review]\n'
SAVER = """
years = 3
paths = 100
[models.own]
kind = "wilkie"
preset = "1986-reduced"
fit = { file = "history.csv", to = 1930, parts = ["dividend_yield"] }
[assets]
equity = {}
bond = {}
[fund]
kind = "savings"
market_value = 100
[strategies.half]
kind = "constant-mix"
weights = { equity = 0.5, bond = 0.5 }
[analyses.backtest]
"""


@pytest.fixture
def history(tmp_path):
    table = of_wilkie(1, 40, "1986-reduced").table[["inflation", "equity", "bond", "dividend_yield", "long_yield"]]
    table = table.set_axis(pd.Index(table.index.year, name="year"))
    table.to_csv(tmp_path / "history.csv")
    return table


@pytest.mark.parametrize(("means", "verdict"), [((0.033, -0.002, 0.013), "flagged"), ((0.033, 0.021, 0.015), "passed")])
def test_a_jump_in_an_official_scenario_set_is_flagged_and_a_smooth_fall_is_not(write, means, verdict):
    rng, years = np.random.default_rng(1), np.tile(np.arange(3), 100)
    table = pd.DataFrame({"path": np.repeat(np.arange(1, 101), 3), "year": years})
    table["nominal_yield_1"] = np.take(means, years) + np.repeat(np.linspace(-0.004, 0.004, 100), 3) * years
    table["equity"] = np.where(years, rng.normal(0.06, 0.15, 300), np.nan)
    write(table.to_csv(index=False), "scenarios.csv")
    results = studies.run(write(FILE, "study.toml"))
    assert results.rows("review.finding", test="jumps")[0]["verdict"] == verdict
    assert any("3.3%, \N{MINUS SIGN}0.2% and 1.3% in years 0 to 2" in w for w in results.warnings) == (
        verdict == "flagged"
    )
    page = render(results)
    assert ("its mean one-year rate jumps" in page) == (verdict == "flagged")
    assert "It has not been tested against history." in page
    assert "The model has no dividend yield." in page


def test_the_example_reviews_real_history_and_credits_it(tmp_path):
    results = studies.run(copy_example("model-review", tmp_path), {"paths": 500, "analyses.review.refits": 3})
    results.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "public domain" in page
    assert len({row["criterion"] for row in results.rows("review.finding", model="wilkie")}) == 7
    # American consumer prices rose by about 13% in 1979, and inflation is anything but independent from year to year.
    assert results.figure("review.history", model="var", series="inflation", year=1979).agrees_with(
        0.13, tolerance=0.01
    )
    assert results.figure("review.finding", model="independent", test="independence").value == 1
    assert (
        results.figure("series.rejects", series="prices", test="dickey_fuller", statistic="tau2", differences=0).value
        == 0
    )


def test_a_study_gives_the_statistics_that_python_does_and_says_what_could_not_run(write, history):
    text = '[analyses.series-tests]\nhistory = { file = "history.csv" }\nlags = 1\nbreak_at = 1920\n'
    results = studies.run(write(text + 'together = [["long_yield", "dividend_yield"]]', "study.toml"))
    at = {"series": "inflation", "test": "dickey_fuller", "statistic": "phi3", "differences": 0}
    expected = alm.review.dickey_fuller(np.log1p(history["inflation"]), 1).phi3
    assert results.figure("series.statistic", **at).value == pytest.approx(expected.statistic)
    assert results.figure("series.critical_value", **at) == expected.critical[0.1]
    assert results.rows("series.statistic", series="equity", statistic="F")[0]["date"] == "1920"
    assert results.rows("series.rank")
    assert "it takes quarterly data, and this history is annual" in render(results)


def test_a_back_test_compounds_historys_returns_and_tells_hindsight_from_unseen_years(write, history):
    settings = {"strategies.switch.kind": "switching"}
    results = studies.run(write(SAVER, "study.toml"), settings)
    growth = 1 + history[["equity", "bond"]].mean(axis="columns")
    found = results.table("backtest.assets", strategy="half")
    assert found["start"].tolist() == list(range(1899, 1937))
    assert found["value"].tolist() == pytest.approx([100 * growth.loc[s + 1 : s + 3].prod() for s in found["start"]])
    assert set(found["sample"]) == {"stated"}
    switched = results.table("backtest.assets", strategy="switch").set_index("start")
    assert switched.loc[[1929, 1930], "sample"].tolist() == ["hindsight", "unseen"]
    assert "so they flatter it" in render(results)


def test_a_rule_that_watches_a_model_sees_that_days_state_and_nothing_later(write, history):
    settings = {
        "strategies.switch.kind": "switching",
        "analyses.backtest.history": {"file": "history.csv", "from": 1925},
    }
    study = studies.Study.load(write(SAVER, "study.toml"), settings)
    found = studies.run(study).rows("backtest.assets", strategy="switch", form="on the model's state")
    fit, chosen = alm.fitting.fit_of(study.models["own"]), {}
    for year in range(1924, 1939):
        model = fit.started_at(year)
        calm = model.step(model.central_states(0)[0], np.full((4, 1), 0.5))[1].assets
        chosen[year + 1] = max(calm, key=lambda name: calm[name][0])
    assert len(set(chosen.values())) == 2
    growth = pd.Series({year: 1 + history.loc[year, asset] for year, asset in chosen.items()})
    assert [row["value"] for row in found] == pytest.approx(
        [100 * growth.loc[s + 1 : s + 3].prod() for s in range(1924, 1937)]
    )


def switched(write, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return studies.run(write(SAVER, "study.toml"), {"strategies.switch.kind": "switching", **settings})


def test_todays_start_is_not_shown_to_a_rule_as_the_state_of_the_past(write, history):
    later = {"analyses__backtest__history": {"file": "history.csv", "from": 1925}}
    found = [
        switched(write, **later, **more).rows("backtest.assets", strategy="switch", form="on the model's state")
        for more in ({}, {"models__own__start": {"dividend_yield": 0.02}})
    ]
    assert [row["value"] for row in found[1]] == [row["value"] for row in found[0]] != []


def test_years_to_june_are_not_shown_the_state_of_the_december_after(write, history):
    quarters = history.loc[history.index.repeat(4)].set_axis(pd.period_range("1900Q1", periods=160, freq="Q"))
    growth = ["inflation", "equity", "bond"]
    quarters[growth] = (1 + quarters[growth]) ** 0.25 - 1
    write(quarters.rename_axis("quarter").to_csv(), "history.csv")
    results = switched(write, analyses__backtest__history={"file": "history.csv", "from": 1925, "month": 6})
    found = results.table("backtest.assets", strategy="switch").set_index("start")
    assert set(found["form"]) == {"as a table"}
    assert found.loc[[1930, 1931], "sample"].tolist() == ["hindsight", "unseen"]
    assert any("other values or year ends" in text for text in results.warnings)


def test_a_year_at_which_the_model_cannot_start_is_named(write, history):
    results = switched(write, analyses__backtest__history={"file": "history.csv"})
    assert any("cannot be started in 1899" in text and "from = 1901" in text for text in results.warnings)
    results = switched(write, analyses__backtest__history={"file": "history.csv", "from": 1901})
    assert results.rows("backtest.assets", strategy="switch", form="on the model's state")


def test_a_saved_fit_says_which_runs_it_has_seen(write, history, tmp_path):
    alm.fitting.fit_of(studies.Study.load(write(SAVER, "study.toml")).models["own"]).save(tmp_path / "own.toml")
    saved = {"own": {"kind": "saved", "file": "own.toml"}}
    results = switched(write, models=saved, analyses__backtest__history={"file": "history.csv"})
    found = results.table("backtest.assets", strategy="switch").set_index("start")
    assert found.loc[[1929, 1930], "sample"].tolist() == ["hindsight", "unseen"]


def test_two_files_of_one_name_are_not_one_history(write, history, tmp_path):
    (tmp_path / "other").mkdir()
    (history * 1.1).to_csv(tmp_path / "other" / "history.csv")
    with pytest.raises(alm.AlmError, match="it needs one history"):
        switched(write, models__other={"kind": "lognormal", "fit": {"file": "other/history.csv"}})


def test_a_fit_is_not_reviewed_against_another_history_in_silence():
    with pytest.raises(alm.InputError, match="set against its own history"):
        alm.review.review(alm.fitting.fit("lognormal", of_wilkie(1, 40)), of_wilkie(2, 40))


def test_a_pension_fund_opens_each_run_at_todays_funding_level_on_the_yields_of_the_day(write, history):
    fund = {"kind": "pension", "market_value": 50, "cashflows": [0] * 9 + [100], "timing": "year-end"}
    results = studies.run(write(SAVER, "study.toml"), {"fund": fund, "years": 1})
    today = results.figure("funding.mean", year=0).value
    rates, growth = 1 + history["long_yield"], 1 + history.loc[1921, ["equity", "bond"]].mean()
    expected = today * rates[1920] ** -10 * growth / rates[1921] ** -9
    assert results.figure("backtest.funding", start=1920).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("[analyses.review]", {}, "there is no model to review"),
        ("[analyses.series-tests]", {}, "it needs one history"),
        ('[analyses.series-tests]\nhistory = { file = "dataset:us-micro" }', {}, 'Did you mean "us-macro"'),
        (SAVER, {"analyses.series-tests.series": ["wages"]}, 'no values of "wages"'),
        (
            SAVER,
            {"analyses.series-tests": {"history": {"file": "history.csv", "to": 1910}, "series": ["bond"]}},
            '"bond" has 11',
        ),
        (SAVER, {"analyses.review.split": 1800}, "split is 1800"),
        (SAVER, {"analyses.review.history.file": "history.csv"}, 'Remove "history"'),
        (SAVER, {"years": 50}, "has no 50 years in a row"),
        (SAVER, {"analyses.backtest.history.file": "dataset:us-macro"}, 'no returns on "equity"'),
        (SAVER.replace("years = 3", ""), {}, "the horizon is not given"),
        ('[models.a]\nkind = "wilkie"\n[analyses.martingale]', {}, "the horizon is not given"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_question_that_cannot_be_answered_is_refused_with_its_cause(write, history, text, settings, message):
    with pytest.raises(alm.AlmError, match=message):
        studies.run(write(text, "study.toml"), settings)


def test_a_model_with_no_risk_is_set_against_history_and_reported(write, history):
    still = dict.fromkeys(("QSD", "YSD", "DSD", "CSD"), 0)
    text = 'paths = 100\n[models.still]\nkind = "wilkie"\npreset = "1986-reduced"\n[analyses.review]\nyears = 20'
    settings = {"models.still.parameters": still, "analyses.review.history.file": "history.csv"}
    page = render(studies.run(write(text, "study.toml"), settings))
    assert "It is set against history.csv, 1900 to 1939" in page
    assert "it knows them a year ahead" in page
