import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from alm.files.saving import replacing

QUICK = ["--set", "strategies = {mix = {kind = 'best-mix'}}", "--set", "analyses={}"]


def test_help_does_not_load_the_numerical_libraries():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "studies", "--help"], capture_output=True, text=True
    )
    assert "simulate" in run.stdout
    assert "typer" in run.stderr
    assert "numba" not in run.stderr
    assert "numpy" not in run.stderr


def test_run_prints_the_answer_and_keeps_progress_and_warnings_apart(alm_process, study, tmp_path):
    run = alm_process("run", study, "--out", "a b/c", *QUICK, "--set", "money=real", "--workers", 1)
    assert run.returncode == 0
    assert "The best constant mix is" in run.stdout
    assert "jump: scoring" in run.stderr
    assert "Warning: The published parameters" in run.stderr
    assert sorted(path.name for path in (tmp_path / "a b/c").glob("[!.]*")) == [
        "report.html",
        "results.json",
        "results.xlsx",
    ]
    assert json.loads((tmp_path / "a b/c/results.json").read_bytes())["study"]["money"] == "real"


def test_compiling_is_announced_only_when_it_happens(alm_process, study, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    first, second = (alm_process("simulate", study, "--model", "jump", "--out", "s.csv") for _ in range(2))
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "none.toml"], "none.toml: there is no such file"),
        (["run", "study.toml", "--set", "years"], "write KEY=VALUE"),
        (["run", "study.toml", "--out", "benefits.csv"], "is a file, and a folder is needed"),
        (["check", "study.toml", "--set", "fund.timing=weekly"], "fund.timing"),
        (["new", "pension"], "pension-scheme"),
        (["new", "pension-strategy", "."], "already holds benefits.csv and study.toml"),
        (["read", "curves", "inflation.csv"], 'Did you mean "curve"'),
        (["simulate", "study.toml", "--out", "s.csv"], "--model wilkie or jump"),
        (["simulate", "study.toml", "--model", "jump", "--out", "s.txt"], ".parquet or .csv"),
        (["simulate", "study.toml", "--model", "jump", "--out", "benefits.csv"], "one of the study's inputs"),
    ],
)
def test_what_the_user_can_mend_gives_status_2_and_changes_nothing(alm_command, study, tmp_path, arguments, words):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run = alm_command(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert words in run.stderr
    assert "Traceback" not in run.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_an_interrupted_run_leaves_earlier_results(study, tmp_path):
    with replacing(tmp_path / "out", ["results.json"]) as scratch:
        (scratch / "results.json").write_text("earlier")
    before = {path: path.read_text() for path in (tmp_path / "out").iterdir()}
    command = [sys.executable, "-m", "studies", "run", study, "--out", tmp_path / "out", "--set", "paths=5_000_000"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        next(line for line in process.stderr if "scoring" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert {path: path.read_text() for path in (tmp_path / "out").iterdir()} == before


def test_every_example_can_be_copied_and_is_valid(alm_command):
    names = [line.split()[0] for line in alm_command("new").stdout.splitlines()]
    assert "pension-strategy" in names
    for name in names:
        assert alm_command("new", name).returncode == 0
        assert f"{name}/study.toml is valid" in alm_command("check", f"{name}/study.toml").stdout


def test_check_says_what_was_read(alm_command, study):
    assert 'Amounts are in column "amount": 25 years, adding up to 2,500,000.00.' in alm_command("check", study).stdout


def test_read_prints_what_was_understood(alm_command, write):
    flows = alm_command("read", "cashflows", write("Jahr;a;b\n2026;1;2,5\n2027;1;3\n"), "--set", "column=b")
    assert flows.stdout == "year,amount\n1,2.5\n2,3\n"
    assert alm_command("read", "curve", write("term,rate\n2,25%\n")).stdout == "term,discount_factor\n2,0.64\n"


def test_simulate_writes_the_paths_on_which_the_study_is_scored(alm_command, study, tmp_path, results):
    assert alm_command("simulate", study, "--model", "wilkie", "--out", "s.parquet").returncode == 0
    prices = (1 + pd.read_parquet(tmp_path / "s.parquet").query("path == 7").inflation).cumprod()
    assert prices.tolist() == pytest.approx(results.table("path.prices", model="wilkie", strategy="mix").value.tolist())


def test_the_uss_files_give_the_published_technical_provisions(alm_command, data, write, tmp_path):
    uss = (data / "pensions/uss").as_posix()
    study = f"""
        [fund]
        kind = "pension"
        cashflows = {{ file = "{uss}/2017_valuation_CASHFLOWS_nominal_GBP.csv", column = 2 }}
        [analyses.valuation.bases]
        technical = {{ file = "{uss}/2017_November_DISCOUNT_RATE_1_yr_forward_nominal.csv", quote = "forward" }}
    """
    assert alm_command("run", write(study, "uss.toml")).returncode == 0
    assert json.loads((tmp_path / "results/results.json").read_bytes())["figures"][0]["value"] == pytest.approx(
        67.5e9, abs=0.05e9
    )
