"""Runs on real scheduler and worker processes."""

import json
import os
import shutil
import socket
import sys
import threading
import time
from functools import wraps

import numpy as np
import pytest

import alm
import studies
from alm.files.scenarios import blocks
from alm.models import ScenarioSet, Wilkie
from alm.parallel import in_order
from liabilities.capital.losses import Losses
from strategies import scoring
from strategies.dynamic import backward, bound, walks
from tests.clusters import ROOT, running

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

MIX = {"kind": "constant-mix", "weights": {"equity": 0.5, "bond": 0.5}}
GUARANTEE = {"kind": "unit-linked", "fund_value": 100, "invested": {"equity": 1}, "maturity_guarantee": 100, "term": 3}
NESTED = {
    "years": 2,
    "paths": 200,
    "models": {
        "calm": {"kind": "lognormal", "parameters": {"interest_force": 0.03, "equity_force": 0.07, "volatility": 0.18}}
    },
    "fund": {"kind": "life", "market_value": 40, "blocks": [GUARANTEE]},
    "strategies": {"safe": {"kind": "constant-mix", "weights": {"cash": 1}}},
    "analyses": {
        "capital": {
            "method": "nested",
            "confidence": 0.9,
            "inner_paths": 100,
            "valuation_paths": 1_000,
            "fitting_points": 2_000,
            "validation_paths": 100,
        }
    },
}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask"), workers=[2]) as processes:
        yield processes


@pytest.fixture
def cluster(dask):
    with alm.Cluster(dask.address, wait=60) as cluster:
        yield cluster


def forbid(monkeypatch, name, *owners, apart_from=None):
    """In this process alone. A worker is sent a function's name, and finds its own."""
    original = getattr(owners[0], name)

    @wraps(original)
    def forbidden(*arguments):
        if apart_from and arguments[-1] == apart_from:
            return original(*arguments)
        raise AssertionError(f"{name} ran here")

    for owner in owners:
        monkeypatch.setattr(owner, name, forbidden)


def test_the_workers_project_solve_and_bound_and_give_the_figures_of_a_local_run(
    dask, study, alm_command, monkeypatch, tmp_path
):
    study.write_text(study.read_text().replace('[models.jump]\nkind = "jump-equilibrium"', ""))
    here = studies.run(study, workers=1)
    for name, *owners in (("_tally", scoring), ("walk", walks, bound), ("_solve_levels", backward)):  # last to first
        forbid(monkeypatch, name, *owners)
        with pytest.raises(AssertionError, match=f"{name} ran here"):
            studies.run(study, workers=1)
    run = alm_command("run", study, "--out", "there", "--scheduler", dask.address)
    assert run.returncode == 0
    assert json.loads((tmp_path / "there/results.json").read_bytes())["figures"] == here.figures
    assert here.get("bound.gap_bp", strategy="best") is not None


def test_the_workers_do_nested_capital_and_give_the_figures_of_a_local_run(cluster, monkeypatch):
    here = studies.run(studies.Study(**NESTED), workers=1)
    for name in ("nested", "_drawn", "_rough_values"):  # last to first
        forbid(monkeypatch, name, Losses, apart_from="reverse stress" * (name == "nested"))  # which is one scenario
        with pytest.raises(AssertionError, match=f"{name} ran here"):
            studies.run(studies.Study(**NESTED), workers=1)
    assert studies.run(studies.Study(**NESTED), workers=cluster).figures == here.figures


@pytest.mark.parametrize("streamed", [False, True])
def test_members_and_scenarios_travel_with_the_work(cluster, tmp_path, write, monkeypatch, streamed):
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0 if streamed else 10**9)
    alm.files.write_scenarios(alm.simulate(Wilkie(), 2, 3_000), scenarios := tmp_path / "own.parquet")
    members = write("status,sex,age,pension\npensioner,M,70,10000\npensioner,F,81,6000\n")
    fund = {
        "kind": "pension",
        "market_value": 2e5,
        "members": {"file": members},
        "increases": "prices",
        "mortality": {"table": "standard-ultimate"},
    }
    model = {"kind": "file", "file": scenarios, "expected_returns": {"equity": 0.07}}
    market = {"nominal_curve": 0.04, "real_curve": 0.01}
    study = studies.Study(years=2, market=market, models={"own": model}, fund=fund, strategies={"mix": MIX})
    scenarios.unlink()
    members.unlink()
    assert studies.run(study, workers=cluster).figures == studies.run(study, workers=1).figures
    assert cluster.usage.pieces == 3 - streamed  # the first piece of a streamed file runs here
    assert (cluster.usage.bytes_sent > 500_000, cluster.usage.bytes_shared > 1_000_000) == (streamed, not streamed)


def test_a_piece_that_wants_other_paths_of_a_streamed_file_runs_here(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0)
    alm.files.write_scenarios(source := alm.simulate(Wilkie(), 1, 30), tmp_path / "own.parquet")
    own = alm.simulate(ScenarioSet(tmp_path / "own.parquet"), 1)
    found = in_order(lambda paths: (os.getpid(), own.chunk(paths).factors("equity")), [range(3)], cluster)
    assert list(found) == [(os.getpid(), pytest.approx(1 + source.returns("equity")[:, :3]))]


def test_a_large_array_is_sent_once_for_all_pieces_and_all_functions(cluster):
    table = np.arange(500_000.0)
    for power in (1, 2):
        found = in_order(lambda k, power=power: table[k] ** power, range(20), cluster)
        assert list(found) == [k**power for k in range(20)]
    assert table.nbytes < cluster.usage.bytes_shared + cluster.usage.bytes_sent < 1.01 * table.nbytes


def test_errors_and_warnings_come_back_as_they_would_arise_here(cluster):
    with pytest.raises(alm.InputError, match="1 of 2 values are not finite"):
        list(in_order(alm.Estimate.mean, [[1, 2], [1, np.nan]], cluster))
    with pytest.warns(RuntimeWarning, match="overflow encountered in exp"):
        assert list(in_order(np.exp, [0.0, 1e3], cluster)) == [1, np.inf]


def test_work_that_cannot_be_sent_is_refused(cluster):
    lock = threading.Lock()
    with pytest.raises(alm.ClusterError, match=r"cannot be sent to a cluster.*lock"):
        list(in_order(lambda _: lock.locked(), [0], cluster))
    cluster.close()
    with pytest.raises(alm.ClusterError, match="lost or closed"):
        list(in_order(abs, [0], cluster))


def test_a_worker_that_joins_and_is_killed_part_way_changes_nothing(dask, cluster, tmp_path):
    pid, held = (doomed := dask.start_worker()).pid, tmp_path / "held"
    time.sleep(0.5)  # between looks for newcomers

    def work(chunk):
        if os.getpid() == pid and chunk.paths.start:
            held.touch()
            time.sleep(600)
        return chunk.factors("equity")

    def kill():
        deadline = time.monotonic() + 120
        while not held.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        doomed.kill()

    (killer := threading.Thread(target=kill)).start()
    found = np.hstack(list(alm.simulate(Wilkie(), 2, 50_000, workers=cluster).map(work)))
    killer.join()
    assert held.exists()
    assert np.array_equal(found - 1, alm.simulate(Wilkie(), 2, 50_000, workers=1).returns("equity"))


def test_each_way_in_which_a_cluster_fails_is_named(tmp_path, study, alm_command):
    """One test, so that one scheduler serves."""
    for name in ("alm", "liabilities", "strategies", "studies"):
        shutil.copytree(ROOT / name, tmp_path / "other" / name, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "other/liabilities/savings.py").open("a") as file:
        file.write("CHANGED = True\n")
    (tmp_path / "none").mkdir()
    (tmp_path / "none/alm.py").write_text("raise ModuleNotFoundError(\"No module named 'alm'\")")  # hides ours
    (tmp_path / "dask").mkdir()
    with running(tmp_path / "dask") as dask:
        with pytest.raises(alm.ClusterError, match=r'has no workers.*"dask worker tcp://127'):
            alm.Cluster(dask.address, wait=2)
        for software, words in (("other", "has alm-framework 0."), ("none", "does not have alm-framework")):
            worker = dask.start_worker(tmp_path / software)
            run = alm_command("run", study, "--scheduler", dask.address)
            worker.kill()
            assert (run.returncode, run.stderr.count("\n")) == (2, 1)
            assert words in run.stderr
        dask.start_worker()
        with alm.Cluster(dask.address, wait=2) as cluster:
            with pytest.raises(alm.ClusterError, match="has lost all its workers"):
                list(in_order(os._exit, [1], cluster))
            threading.Timer(1, dask.scheduler.kill).start()
            with pytest.raises(alm.ClusterError, match=r"the connection to the scheduler at .* was lost"):
                list(in_order(abs, [1], cluster))


def test_a_scheduler_that_is_not_there_gives_status_2_and_no_results(study, alm_command, monkeypatch, tmp_path):
    monkeypatch.setitem(alm.Cluster.__init__.__kwdefaults__, "wait", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        run = alm_command("run", study, "--scheduler", address)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert f"no Dask scheduler answered at {address}" in run.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("address", ["", "pigeon://127.0.0.1", "tcp://127.0.0.1:port"])
def test_what_is_not_an_address_is_refused(address):
    with pytest.raises(alm.ClusterError, match="Give one such as tcp://"):
        alm.Cluster(address)


def test_without_dask_the_extra_is_named(study, alm_command, monkeypatch):
    monkeypatch.delitem(sys.modules, "alm.cluster.connection", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = alm_command("run", study, "--scheduler", "")
    assert run.returncode == 2
    assert "distributed is not installed" in run.stderr
    assert '".[cluster]"' in run.stderr
