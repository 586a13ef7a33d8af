import tracemalloc

import pytest

import alm
import studies
from studies import memory, runner

LONG = {"years": 50, "paths": 1_000_000, "objective": None}


@pytest.fixture(autouse=True)
def two_gigabytes(monkeypatch):
    monkeypatch.setenv("ALM_MEMORY_GB", "2")
    monkeypatch.setattr(memory, "memory_in_use", lambda: 0)


def test_a_million_paths_of_fifty_years_fit_on_as_many_workers_as_there_is_room_for(small, monkeypatch):
    study = studies.Study.load(small, LONG)
    assert runner.prepare(study, 4).workers == 4
    monkeypatch.setattr(memory, "cores", lambda: 128)
    fewer = runner.prepare(study).workers
    assert 4 < fewer < 128
    with pytest.raises(alm.InputError, match=f"Use --workers {fewer}"):
        runner.prepare(study, 128)


UTILITY = {"objective": {"kind": "power-utility", "risk_aversion": 3, "floor": 0.2}}


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"paths": 10**8}, '"paths"'),
        ({"paths": 10**8, "objective": None, "analyses.frontier": {}}, '"paths"'),
        ({"years": 100, "strategies.s": {"kind": "dynamic", "walks": 200_000}} | UTILITY, "strategies.s.walks"),
        ({"years": 100, "strategies.s": {"kind": "dynamic", "states": 100_000}} | UTILITY, "strategies.s.states"),
        ({"analyses.review": {"paths": 200_000, "years": 200}}, "analyses.review.paths"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_with_what_to_lower(small, changes, key):
    with pytest.raises(
        alm.InputError, match=rf"would need about [\d.]+ GB of memory, and there is 2.0 GB. Lower {key}"
    ):
        studies.run(small, changes)


def test_the_estimate_of_the_arrays_is_near_their_traced_peak(small):
    study = studies.Study.load(small, {"years": 9, "paths": 25_000})
    studies.run(small)  # which loads the kernels
    tracemalloc.start()
    try:
        studies.run(study, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.5 < (memory.needed(study, 1).total - memory.needed(studies.Study()).total) / peak < 2
