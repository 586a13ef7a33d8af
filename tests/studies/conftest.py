import subprocess
import sys

import pytest

import studies
from studies.cli import main

STUDY = """
title = "A small scheme"
years = 4
paths = 1_500

[market]
nominal_curve = 0.03
inflation_curve = { file = "inflation.csv" }

[models.wilkie]
kind = "wilkie"

[models.jump]
kind = "jump-equilibrium"

[assets]
equity = { max = 0.7 }
bond = {}
index_linked = {}

[fund]
kind = "pension"
market_value = 1_500_000
cashflows = { file = "benefits.csv" }
inflation_linked = 0.5
assumed_inflation = 0.02
basis = { spread = 0.01 }

[objective]
kind = "power-utility"
risk_aversion = 4
floor = 0.2

[strategies.current]
kind = "buy-and-hold"
weights = { equity = 0.6, bond = 0.4 }

[strategies.mix]
kind = "best-mix"

[strategies.best]
kind = "dynamic"
children = 64
states = 200
walks = 400

[analyses.frontier]
at = [0.001, 0.2]

[analyses.valuation.bases]
flat = 0.04
gilts = { spread = 0.01 }

[analyses.listing]
paths = [7]
"""


SMALL = """
title = "Pensions à Zürich"
years = 3
paths = 200
seed = 1
money = "real"

[market]
nominal_curve = 0.03
inflation_curve = 0.02

[models.m]
kind = "wilkie"
parameters = { QSD = 0.04 }

[assets]
equity = { min = 0.1, max = 0.7, dealing_cost = 0.001 }
bond = {}

[fund]
kind = "pension"
market_value = 900
cashflows = { file = "flows.csv" }
inflation_linked = 0.5
assumed_inflation = 0.02
basis = { spread = 0.01 }

[objective]
kind = "cvar"
confidence = 0.8

[strategies.s]
kind = "constant-mix"
weights = { equity = 0.6, bond = 0.4 }
"""


@pytest.fixture
def small(tmp_path):
    """A study that runs in a moment."""
    (tmp_path / "flows.csv").write_text("year,amount\n" + "".join(f"{n},100\n" for n in range(1, 11)))
    (tmp_path / "small.toml").write_text(SMALL, encoding="utf-8")
    return tmp_path / "small.toml"


def lay_out(folder):
    (folder / "benefits.csv").write_text("year,amount\n" + "".join(f"{n},100000\n" for n in range(1, 26)))
    (folder / "inflation.csv").write_text("term,rate\n1,0.02\n10,0.02\n")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture
def study(tmp_path):
    return lay_out(tmp_path)


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The folder of one run of the study."""
    folder = tmp_path_factory.mktemp("run")
    studies.run(lay_out(folder)).save(folder)
    return folder


@pytest.fixture(scope="session")
def results(saved):
    return studies.Results.load(saved)


@pytest.fixture
def alm_command(tmp_path, monkeypatch, capsys):
    """The command, run in this process to save its imports."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["alm", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def alm_process(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "studies", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run
