"""What the commands write and print: nothing is lost, and text stays text."""

import errno
import re
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import alm
import studies
from alm import InputError
from alm.files import ScenarioFile
from strategies import PolicyTable
from studies import Results
from studies.file_names import table_files
from studies.workbook import write_workbook


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "file"), [(["run"], "results/results.xlsx"), (["simulate", "--out=s.csv"], "s.csv")]
)
def test_a_command_replaces_its_own_file_until_the_user_edits_it(alm_command, small, command, file):
    written = []
    for seed in (1, 2):
        assert alm_command(*command, small, f"--set=seed={seed}").returncode == 0
        written.append((small.parent / file).read_bytes())
    assert written[0] != written[1]
    (small.parent / file).write_text("my notes")
    before, run = everything(small.parent), alm_command(*command, small)
    assert (run.returncode, run.stdout, everything(small.parent)) == (2, "", before)
    assert "has been changed since alm wrote it" in run.stderr


def test_results_that_are_an_input_are_never_replaced(alm_command, small):
    studies.run(small).save(out := small.parent / "results")
    assert "one of the study's inputs" in alm_command("run", out / "results.json", "--out", out).stderr
    compared = studies.run(small, {"analyses.changes.earlier.file": "results/results.json"})
    with pytest.raises(alm.InputError, match="one of the study's inputs"):
        compared.save(out)


def test_a_fitted_model_from_an_earlier_run_does_not_linger(small):
    fitted = {"kind": "lognormal", "fit": {"file": "dataset:us-macro"}}
    studies.run(studies.Study(models={"us": fitted})).save(out := small.parent / "results")
    assert (out / "model-us.toml").exists()
    studies.run(small).save(out)
    assert not (out / "model-us.toml").exists()


@pytest.mark.parametrize("fault", ["open in Excel", "full disk"])
def test_a_run_that_cannot_be_put_in_place_is_kept_elsewhere(alm_command, small, monkeypatch, fault):
    studies.run(small).save(out := small.parent / "results")
    before = everything(out)
    method, error = ("replace", errno.EACCES) if fault == "open in Excel" else ("write_bytes", errno.ENOSPC)
    usual = getattr(Path, method)

    def failing(path, other):
        if path == out / "results.xlsx" or (method == "write_bytes" and out in path.parents):
            raise OSError(error, fault)
        return usual(path, other)

    monkeypatch.setattr(Path, method, failing)
    monkeypatch.setattr(tempfile, "tempdir", str(small.parent / "temporary"))
    run = alm_command("run", small, "--set=seed=2")
    assert run.returncode == 2
    assert "Pensions à Zürich" in run.stdout
    assert all(path.read_bytes() == content for path, content in before.items() if path.suffix != ".alm")
    kept = Path(re.search(r"Nothing is lost: the new files are in (.*)\.", run.stderr)[1])
    assert Results.load(kept).figures == studies.run(kept / "results.json").figures != Results.load(out).figures


def test_no_escape_code_or_markup_acts_in_the_terminal(alm_command, small):
    name = r"\u001b]0;x\u0007[bold]a[/oops]:smile:"
    text = small.read_text("utf-8").replace("Pensions", name).replace("models.m]", f'models."{name}"]')
    small.write_text(text.replace("strategies.s]", f'strategies."{name}"]'), "utf-8")
    for arguments in (["run"], ["check"], ["simulate", "--model=x", "--out=s.csv"]):
        run = alm_command(*arguments, small)
        assert r"\x1b]0;x\x07[bold]a[/oops]:smile:" in run.stdout + run.stderr
        assert not set("\x1b\x07") & set(run.stdout + run.stderr)


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "http://example.invalid", "<r><t>a</t></r>"])
def test_a_name_is_plain_text_in_the_workbook(small, name):
    write_workbook(studies.run(small, {"models": {name: {"kind": "wilkie"}}}), path := small.parent / "book.xlsx")
    cell = openpyxl.load_workbook(path)["Figures"]["B2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (name, "s", None)


def test_a_name_is_no_formula_in_a_csv_file_and_is_read_back(alm_command, write, tmp_path):
    PolicyTable({"year": np.zeros(1)}, {"=a()": np.ones(1)}).save(table := tmp_path / "policy.csv")
    assert list(PolicyTable.load(table).weights) == ["=a()"]
    write("path,year,=a()\n1,1,0.05\n2,1,-0.02\n")
    study = write('years = 1\nmodels.m = { kind = "file", file = "data.csv" }', "study.toml")
    paths = tmp_path / "s.csv"
    assert alm_command("simulate", study, "--out", paths).returncode == 0
    assert "=a()" in ScenarioFile(str(paths)).understood()
    printed = [alm_command("read", kind, file).stdout for kind, file in (("policy", table), ("scenarios", paths))]
    for text in (table.read_text(), paths.read_text(), *printed):
        assert text.count("=a()") == text.count("'=a()") == 1


def test_a_figure_that_is_not_pinned_down_names_every_label_that_is_open():
    labels = [("a", 1), ("b", 1), ("a", 2)]
    rows = [{"measure": "m", "model": model, "year": year, "value": 0, "se": 0} for model, year in labels]
    with pytest.raises(InputError, match="Also give model, year"):
        studies.Results({}, {}, [], [], rows).figure("m")


def test_tables_whose_names_would_collide_get_files_of_their_own():
    files = table_files([("m", "défensif"), ("m", "Dèfensif")])
    assert list(files.values()) == ["policy-d_fensif-m.csv", "2-policy-D_fensif-m.csv"]
