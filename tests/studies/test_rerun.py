import contextlib
import json
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import alm
import studies
from studies import Results, Study
from studies.examples import copy_example, titles
from studies.provenance import provenance

INDIVIDUALS = """
valuation_date = 2026-12-31
[fund]
kind = "pension"
increases = "none"
mortality = { table = "standard-ultimate" }
members = [{ name = "Member 0417", status = "pensioner", sex = "F", date_of_birth = 1950-03-14, pension = 6123 }]
[analyses.valuation.bases]
flat = 0.04
"""


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


@pytest.fixture
def stored(small):
    studies.run(small, {"seed": 5}).save(small.parent / "results")
    return small.parent / "results/results.json"


def test_results_run_again_to_the_same_figures_without_the_study_file_and_after_a_move(stored, small, alm_command):
    small.unlink()
    (moved := small.parent / "archive").mkdir()
    for name in ("results", "flows.csv"):
        shutil.move(small.parent / name, moved)
    for path in ("results", "results/rerun"):
        assert "figures are the same as in" in alm_command("run", moved / path / "results.json").stdout
    assert Results.load(moved / "results/rerun/rerun").figures == Results.load(moved / "results").figures


def test_a_changed_or_missing_input_is_named(stored, small):
    edit(small, "years = 3", "years = 4")
    again = studies.run(stored)
    assert again.figures == Results.load(stored).figures
    assert "small.toml has changed" in again.warnings[-1]
    edit(small.parent / "flows.csv", "10,100", "10,101")
    with pytest.raises(alm.InputError, match=r"flows.csv \(fund.cashflows\) has changed"):
        studies.run(stored)
    (small.parent / "flows.csv").unlink()
    with pytest.raises(alm.InputError, match=r"flows.csv: there is no such file"):
        studies.run(stored)


def test_other_figures_are_explained(stored):
    assert "not the same in this run: the study has other values" in studies.run(stored, {"seed": 6}).warnings[-1]
    table = json.loads(stored.read_bytes())
    table["figures"][-1]["value"] += 1e-9
    table["provenance"]["versions"]["numpy"] = "1.0"
    stored.write_text(json.dumps(table))
    assert studies.run(stored).warnings[-1].startswith("1 of the")
    assert "numpy was 1.0" in studies.run(stored).warnings[-1]


def test_individuals_stay_out_of_the_results_and_come_back_from_the_study_file(write, tmp_path):
    first = studies.run(study := write(INDIVIDUALS, "study.toml"))
    first.save(tmp_path / "out")
    stored = tmp_path / "out/results.json"
    assert not any(word in stored.read_text("utf-8") for word in ("Member 0417", "1950-03"))
    edit(study, "flat = 0.04", "flat = 0.05")
    assert studies.run(stored).figures == first.figures
    edit(study, "6123", "7000")
    with pytest.raises(alm.InputError, match=r"rows in fund.members has changed"):
        studies.run(stored)
    compared = studies.run(study, {"analyses.changes.earlier.file": "out/results.json"})
    assert "fund.members (contents)" in compared.table("change.input").key.tolist()
    study.unlink()
    with pytest.raises(alm.InputError, match=r"personal data.*no such file"):
        studies.run(stored)
    rows = [{"status": "pensioner", "sex": "F", "date_of_birth": "1950-03-14", "pension": 6123}]
    assert studies.run(stored, {"fund.members.rows": rows}).figures == first.figures


@pytest.mark.parametrize("example", titles())
def test_every_example_comes_back_whole_from_its_results(example, tmp_path):
    study = Study.load(copy_example(example, tmp_path))
    (out := tmp_path / "out").mkdir()
    text = Results(study.table(), provenance(study), [], [], [], study.folder)._json(out)
    (out / "results.json").write_text(text, "utf-8")
    again = Study.load(out / "results.json")
    assert again.table() == study.table()
    assert (again.fund, again.market, again.analyses) == (study.fund, study.market, study.analyses)


def places(value, place=()):
    yield place
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value[:1]) if type(value) is list else ():
        yield from places(inner, (*place, key)) if key not in ("meanings", "parameters", "descriptions") else ()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.data())
def test_damaged_results_give_a_result_or_our_own_error(stored, data):
    table = inner = json.loads(stored.read_bytes())
    *way, last = data.draw(st.sampled_from(list(places(table))[1:]))
    for key in way:
        inner = inner[key]
    inner[last] = data.draw(st.sampled_from([None, 2, "x", "\0", [], [1], {}, {"a": 1}, float("nan")]))
    Path(damaged := stored.with_name("damaged.json")).write_text(json.dumps(table))
    with contextlib.suppress(alm.AlmError):
        assert studies.run(damaged, workers=1)._json(stored.parent)
