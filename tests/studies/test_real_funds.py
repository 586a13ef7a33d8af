"""Costs, a sponsor, rules, tables and frontiers, from a study file through to the report."""

import json

import pytest

import alm
import studies
from tests.studies.conftest import lay_out
from tests.studies.test_report import opened
from tests.toys import Tree

QUICK = {"kind": "dynamic", "children": 64, "states": 200, "walks": 400}
TRIGGERS = {
    "kind": "triggers",
    "weights": {"equity": 0.5, "bond": 0.5},
    "steps": [{"funding_level": 1, "weights": {"equity": 0.1, "bond": 0.4, "index_linked": 0.5}}],
    "contributions": {"share": 0.1},
    "tune": {"contributions.share": [0, 1]},
}
REAL = {
    "models": {"wilkie": {"kind": "wilkie"}},
    "paths": 800,
    "assets.equity.dealing_cost": 0.005,
    "groups.bonds": {"assets": ["bond", "index_linked"], "min": 0.4},
    "objective.sponsor": {"cost": 1, "rising_cost": 20, "cap": 30_000},
    "objective.cap": 1.3,
    "strategies": {"simple": {"kind": "simplified", "yields": ["nominal_yield_20"]}, "steps": TRIGGERS, "best": QUICK},
    "analyses": {"listing": {}},
}


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    results = studies.run(lay_out(folder), REAL)
    results.save(folder / "out")
    return folder, results


def test_every_strategy_is_certified_and_none_beats_the_bound(real):
    gaps = real[1].table("bound.gap_bp").set_index("strategy")
    assert 0 < gaps.value["best"] < gaps.value["simple"] < gaps.value["steps"]
    assert gaps.value["simple"] == pytest.approx(gaps.value["best"] + real[1].figure("table.cost_bp").value)
    assert {solve["status"] for solve in real[1].solves} == {"converged"}


def test_no_strategy_calls_for_more_than_the_sponsors_cap(real):
    paid = real[1].table("contributed.quantile", year=4, probability=0.95)
    assert len(paid) == 3
    assert 0 < paid.value.max() <= 4 * 30_000 + 1e-6


def test_an_exported_table_gives_the_same_figures_and_runs_under_another_model(real):
    folder, first = real
    stored = {"strategies": {"stored": {"kind": "table", "table": {"file": "out/policy-simple-wilkie.csv"}}}}
    again = studies.run(folder / "study.toml", REAL | stored | {"models.jump": {"kind": "jump-equilibrium"}})
    value = again.table("objective.certainty_equivalent").set_index("model").value
    assert value["wilkie"] == pytest.approx(first.figure("objective.certainty_equivalent", strategy="simple").value)
    assert value["jump"] > 0


def test_the_report_shows_the_table_the_tuning_and_the_certificates(browser, real):
    with opened(browser, real[0] / "out", 390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        text = page.text_content("main")
        assert "{" not in page.inner_text("#answer")
    for words in ("Nominal yield 20", "contributions.share", "No strategy beats “steps” by more", "Mean paid in"):
        assert words in text


def test_all_four_frontiers_are_in_order_and_on_one_chart(browser, study, tmp_path):
    classes = ["constant-mix", "dynamic", "geared", "deflator-bound"]
    changes = {"fund": {"kind": "savings", "premium": 1}, "objective": None, "strategies": {}, "paths": 4_000}
    changes |= {
        "models": {"jump": {"kind": "jump-equilibrium"}},
        "analyses": {"frontier": {"at": [0.5], "classes": classes}},
    }
    results = studies.run(study, changes)
    heights = [results.figure("frontier.mean", **{"class": kind}).value for kind in classes]
    assert heights == sorted(heights)
    results.save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert page.locator("#frontier .legend button").count() == 4


def test_infinite_limits_are_stored_as_text_and_read_back(study, tmp_path):
    free = {"min": float("-inf"), "max": float("inf")}
    changes = {"assets": {"equity": free, "cash": free}, "strategies": {"best": QUICK}, "analyses": {}, "paths": 200}
    studies.run(study, changes | {"objective": {"kind": "quadratic-target", "target": 1.2}}).save(tmp_path)
    stored = json.loads((tmp_path / "results.json").read_bytes())["study"]
    assert stored["assets"]["cash"] == {"min": "-inf", "max": "inf", "dealing_cost": 0, "fee": 0, "lock_up": 0}
    assert studies.Study.model_validate(stored, context={"folder": tmp_path}).limits.unlimited


@pytest.mark.parametrize("objective", [{"kind": "cvar", "confidence": 0.9}, {"kind": "target-chance", "target": 1.1}])
def test_an_objective_without_a_bound_is_tuned_and_says_why(browser, study, tmp_path, objective):
    rules = {"mix": {"kind": "best-mix"}, "bonds": {"kind": "constant-mix", "weights": {"bond": 1}}}
    changes = {"objective": objective, "strategies": rules, "analyses": {}, "models": {"m": {"kind": "wilkie"}}}
    results = studies.run(study, changes)
    value = results.table("objective.value").set_index("strategy").value
    assert value["mix"] > value["bonds"]
    assert not any(measure.startswith("bound.") for measure in results.measures)
    results.save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert "There is no bound on this objective" in page.inner_text("#warnings")


def test_a_model_without_a_bound_gets_a_reason_in_the_report_and_no_number(browser, study, tmp_path):
    class Wild(Tree):
        offers = alm.Offers(Tree.offers.assets, 1, prices=False, finite_moments=False)

    changes = {"market": None, "assets": None, "fund": {"kind": "savings", "premium": 1}, "analyses": {}}
    results = studies.run(study, changes | {"models": {"wild": Wild()}, "strategies": {"best": QUICK}})
    assert not any(measure.startswith("bound.") for measure in results.measures)
    results.save(tmp_path)
    with opened(browser, tmp_path) as page:
        assert "There is no bound in basis points under wild" in page.inner_text("#answer")
        assert "infinite moments" in page.inner_text("#bound")
