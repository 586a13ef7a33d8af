"""Runs on a real second process."""

import os
import subprocess
import sys
import threading
import time
import warnings
import weakref
from dataclasses import dataclass
from functools import partial

import numpy as np
import psutil
import pytest

import alm
from alm import progress
from alm.parallel import in_order

HERE = os.getpid()


@pytest.fixture(scope="module")
def processes():
    with alm.Processes(2) as processes:
        yield processes


@pytest.fixture
def apart(tmp_path):
    """Wraps some work so that the first piece, which this process takes, lasts until the other has begun one."""

    def wrap(work):
        begun = tmp_path / f"begun {time.monotonic_ns()}"

        def run(piece):
            deadline = time.monotonic() + 120
            if os.getpid() != HERE:
                begun.touch()
            while not begun.exists() and time.monotonic() < deadline:
                time.sleep(0.01)
            return work(piece)

        return run

    return wrap


def test_both_processes_work_and_the_results_come_in_order(processes, apart):
    table = np.arange(100_000.0)  # large enough to travel apart
    for power in (1, 2):
        found = list(in_order(apart(lambda k, n=power: (os.getpid(), table[k] ** n)), range(20), processes))
        assert [value for _, value in found] == [k**power for k in range(20)]
        assert len({pid for pid, _ in found}) == 2


def test_a_piece_may_share_out_pieces_of_its_own(processes, apart):
    def stage(number):
        work = apart(lambda _: os.getpid()) if number == 0 else lambda _: os.getpid()
        return set(in_order(work, range(4), processes))

    first, _ = in_order(stage, range(2), processes)
    assert len(first) == 2


def test_warnings_and_progress_come_back(processes, apart):
    def work(piece):
        print("which must not get among the answers")
        progress.advance(f"task {piece}", 0, 2)
        warnings.warn(f"piece {piece}", alm.AlmWarning, stacklevel=1)

    class Listener(progress.Watcher):
        def advance(self, task, done, total):
            heard.add(task)

    heard = set()
    with pytest.warns(alm.AlmWarning) as caught, progress.watching(Listener()):
        list(in_order(apart(work), range(2), processes))
    assert [str(each.message) for each in caught] == ["piece 0", "piece 1"]
    assert heard == {"task 0", "task 1"}


def test_warnings_come_in_order_though_this_process_works_ahead(processes, apart, tmp_path):
    def work(piece):
        (tmp_path / str(piece)).touch()
        while piece == 1 and not (tmp_path / "2").exists():
            time.sleep(0.01)
        warnings.warn(str(piece), alm.AlmWarning, stacklevel=1)

    with pytest.warns(alm.AlmWarning) as caught:
        list(in_order(apart(work), range(3), processes))
    assert [str(each.message) for each in caught] == ["0", "1", "2"]


def test_numpy_is_as_quiet_there_as_here(processes, apart):
    with np.errstate(divide="ignore"):
        assert list(in_order(apart(lambda _: np.float64(1) / 0), range(2), processes)) == [np.inf] * 2


def test_a_scripts_own_class_is_left_as_it_was(processes, apart):
    class Own:
        def method(self): ...

    method = Own.method
    assert [type(each) for each in in_order(apart(lambda _: Own()), range(2), processes)] == [Own] * 2
    assert Own.method is method


def test_a_piece_cannot_read_the_pipe(processes, apart):
    work = apart(lambda _: os.getpid() == HERE or sys.stdin.read())
    assert list(in_order(work, range(2), processes)) == [True, ""]


def test_nothing_of_a_finished_job_is_kept(processes, apart):
    @dataclass
    class Sample:
        size: int

    watched = weakref.ref(sample := Sample(3))
    assert list(in_order(apart(partial(lambda own, _: own.size, sample)), range(2), processes)) == [3, 3]
    del sample
    deadline = time.monotonic() + 10
    while watched() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert watched() is None


def test_a_result_that_cannot_be_unpacked_is_worked_out_here(processes, apart):
    class AwkwardError(Exception):
        def __init__(self, first, second):
            super().__init__(first + second)

    assert [each.args for each in in_order(apart(lambda k: AwkwardError(k, 1)), range(2), processes)] == [(1,), (2,)]


def test_the_error_is_that_of_the_first_piece_to_fail(processes, apart):
    def work(piece):
        if piece:
            raise alm.InputError(f"piece {piece}")

    with pytest.raises(alm.InputError, match="piece 1"):
        list(in_order(apart(work), range(4), processes))


def test_work_or_results_that_cannot_travel_are_done_here(processes, apart):
    held = partial(lambda lock, piece: (piece, lock.locked()), threading.Lock())
    assert list(in_order(held, range(3), processes)) == [(0, False), (1, False), (2, False)]
    found = in_order(apart(lambda _: (os.getpid(), threading.Lock())), range(3), processes)
    assert [pid for pid, _ in found] == [HERE] * 3


def test_the_work_of_a_process_that_dies_is_done_again_with_a_warning(apart):
    with alm.Processes(2) as processes, pytest.warns(alm.AlmWarning, match=r"was lost \(status"):
        found = list(in_order(apart(lambda k: k if os.getpid() == HERE else os._exit(9)), range(6), processes))
    assert found == list(range(6))


def test_closing_ends_a_process_that_is_still_at_work(apart):
    before = set(psutil.Process().children())
    with alm.Processes(2) as processes:
        assert next(in_order(apart(lambda k: k and time.sleep(600)), range(2), processes)) == 0
        (child,) = set(psutil.Process().children()) - before
    assert not child.is_running()


def test_a_process_at_work_ends_when_its_caller_is_killed():
    work = "lambda k: (k and print(os.getpid()), time.sleep(600))"
    script = f"import alm, os, time; list(alm.Processes(2).map({work}, range(2)))"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as caller:
        try:
            assert int(caller.stderr.readline()) != caller.pid
        finally:
            caller.kill()
        assert caller.communicate(timeout=30)[1] == b""  # which ends only once the other process has let go of it


def test_no_processes_are_refused():
    with pytest.raises(alm.InputError, match="count is 0"):
        alm.Processes(0)
