import os
import time

import pytest

import alm
import studies
from studies import memory, runner
from studies.workers import workers_for

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

LOGNORMAL = {"interest_force": 0.03, "equity_force": 0.07}
TERM = {"kind": "unit-linked", "fund_value": 100, "invested": {"equity": 1}, "maturity_guarantee": 100, "term": 3}
LIFE = {
    "years": 2,
    "paths": 200,
    "fitting_paths": 200,
    "models": {
        name: {"kind": "lognormal", "parameters": LOGNORMAL | {"volatility": volatility}}
        for name, volatility in (("calm", 0.1), ("wild", 0.2))
    },
    "fund": {"kind": "life", "market_value": 80, "blocks": [TERM]},
    "objective": {"kind": "power-utility", "risk_aversion": 3, "floor": 0.2},
    "strategies": {"best": {"kind": "best-mix"}, "safe": {"kind": "constant-mix", "weights": {"cash": 1}}},
    "analyses": {"reserve": {}},
}


def test_a_study_gets_as_many_processes_as_fit_and_one_with_a_scenario_file_gets_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "memory_in_use", lambda: 0)
    study = studies.Study(**LIFE)
    for room, expected in ((9, "Processes(4)"), (2.7, "Processes(2)"), (1.5, "4")):
        monkeypatch.setenv("ALM_MEMORY_GB", str(room * memory.needed(runner.prepare(study).study, 1).total / 1e9))
        with workers_for(study, 4) as workers:
            assert repr(workers) == expected
    monkeypatch.setenv("ALM_MEMORY_GB", "100")
    alm.files.write_scenarios(alm.simulate(alm.models.Wilkie(), 2, 10), file := tmp_path / "own.csv")
    with workers_for(studies.Study(**LIFE | {"models": {"own": {"kind": "file", "file": file}}}), 4) as workers:
        assert workers == 4


class Obliging(alm.Processes):
    """Takes the first piece of each job only once the other process has the second, however quick they are."""

    elsewhere = 0

    def map(self, function, pieces):
        here, waited = os.getpid(), []

        def noted(piece):
            deadline = time.monotonic() + 120
            while os.getpid() == here and len(pieces) > 1 and not waited and time.monotonic() < deadline:
                waited.extend([True] * any(job.taken > 1 for job in self._jobs if job.pieces is pieces))
                time.sleep(0.01)
            return os.getpid(), function(piece)

        for pid, result in super().map(noted, pieces):
            self.elsewhere += pid != here
            yield result


def test_models_that_run_side_by_side_give_the_results_of_one_worker():
    alone = studies.run(studies.Study(**LIFE), workers=1)
    with Obliging(2) as processes:
        shared = studies.run(studies.Study(**LIFE), workers=processes)
    assert processes.elsewhere >= 3  # the checks, the strategies and the market value
    assert (shared.figures, shared.warnings, shared.solves) == (alone.figures, alone.warnings, alone.solves)
