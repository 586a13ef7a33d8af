"""Runs on a real second process."""

import os
import threading
import time
import warnings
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


def test_no_processes_are_refused():
    with pytest.raises(alm.InputError, match="count is 0"):
        alm.Processes(0)
