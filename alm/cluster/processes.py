"""This machine's cores as processes, for work whose many small steps would keep threads waiting for Python's lock.

The calling thread is one of the workers. Each of the others is a process with a thread here to feed it, and takes the
next piece of the oldest job. So when a stage's pieces run out, it turns to the chunks of the piece that the caller has.
The caller always takes a job's first piece, so what its readers decide on first use is known here.

A piece that fails in another process is done again here. Its error then has its own traceback, and work that cannot
travel, such as a rule which holds an open file, still gets done.
"""

import threading
import warnings
from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from alm.cluster.child import Child, ChildLostError, Shipment, Warned, noting_warnings
from alm.errors import AlmWarning, InputError
from alm.parallel import Piece, Remote, Result, cores

_AHEAD = 2  # unread results for each worker
_PATIENCE = 0.3  # seconds for which a piece waits before a process is started, so that a small study starts none


@dataclass(eq=False)
class _Job:
    pieces: Sequence[Any]
    shipment: Shipment | None
    """None if it cannot travel."""
    context: Context
    """In which progress is reported."""
    taken: int = 0
    read: int = 0
    done: dict[int, Callable[[], tuple[Any, Warned] | None]] = field(default_factory=dict)
    """By piece, what gives its result and warnings, or None if it must be done now."""


class Processes(Remote):
    """So many processes on this machine, this one included, to pass as `workers`. By default one for each core.

    They start when there is work for them. Close them, or use a `with` block.
    """

    threads = 1
    takes_stages = True

    def __init__(self, count: int | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"count is {count}. Give 1 or more.")
        self.count, self._closed = count or cores(), False
        self._change = threading.Condition()
        self._jobs, self._children, self._feeders = list[_Job](), list[Child](), list[threading.Thread]()
        self._parcels, self._losses = dict[Hashable, tuple[Any, bytes]](), list[str]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Processes({self.count})"

    def close(self) -> None:
        with self._change:
            self._closed, self._parcels = True, {}
            self._change.notify_all()
        for child in self._children:
            child.stop()
        for feeder in self._feeders:
            feeder.join()

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Generator[Result, None, None]:
        if self._closed or min(self.count, len(pieces)) < 2:
            yield from map(function, pieces)
            return
        job = _Job(pieces, self._packed(function), copy_context())
        try:
            for number in range(len(pieces)):
                while (own := self._next_own(job)) is not None:
                    job.done[own] = _undone if own == number else _attempted(function, pieces[own])
                yield self._read(job, function)
        finally:
            with self._change, suppress(ValueError):
                self._jobs.remove(job)

    def _read(self, job: _Job, function: Callable[[Any], Result]) -> Result:
        found = job.done.pop(job.read)()
        result, warned = found or (function(job.pieces[job.read]), [])
        with self._change:
            job.read += 1
            losses, self._losses = self._losses, []
            self._change.notify_all()
        for message, category in warned + [(loss, AlmWarning) for loss in losses]:
            warnings.warn(message, category, stacklevel=1)
        if isinstance(result, _Failure):
            raise result.error
        return result

    def _packed(self, function: Callable[..., Any]) -> Shipment | None:
        try:
            shipment = Shipment.of(function, self._parcels)
        except Exception:  # pickling can raise anything
            return None
        self._parcels = {name: own for name, own in shipment.parcels.items() if not isinstance(name, bytes)}  # files
        return shipment

    def _next_own(self, job: _Job) -> int | None:
        """A piece to do while the next result is awaited, or None once it has come."""
        with self._change:
            if not job.taken:
                self._jobs.append(job)
                while job.shipment and len(self._feeders) < min(self.count, len(job.pieces)) - 1:
                    self._feeders.append(threading.Thread(target=self._feed, daemon=True))
                    self._feeders[-1].start()
                self._change.notify_all()
            self._change.wait_for(lambda: job.read in job.done or self._has_piece(job))
            if job.read in job.done:
                return None
            job.taken += 1
            return job.taken - 1

    def _has_piece(self, job: _Job) -> bool:
        return job.taken < min(len(job.pieces), job.read + _AHEAD * self.count)

    def _waiting(self) -> _Job | None:
        return next((job for job in self._jobs if job.shipment and self._has_piece(job)), None)

    def _feed(self) -> None:
        try:
            child = self._started()
        except (ChildLostError, OSError) as error:
            self._lose(error)
        else:
            while child and self._hand_over(child):
                pass

    def _lose(self, error: Exception) -> None:
        with self._change:
            self._losses.append(f"A worker process was lost ({error}). The others did its work, to the same figures.")

    def _started(self) -> Child | None:
        with self._change:
            while not self._change.wait_for(lambda: self._closed, _PATIENCE) and not self._waiting():
                pass
            if self._closed:
                return None
            self._children.append(child := Child())
        child.await_ready()
        return child

    def _hand_over(self, child: Child) -> bool:
        """One piece, once there is one. Whether the child can take more."""
        with self._change:
            self._change.wait_for(lambda: self._closed or self._waiting())
            if self._closed or not (job := self._waiting()) or not (shipment := job.shipment):
                return False
            number, outcome = job.taken, None
            job.taken += 1
        try:
            outcome = job.context.copy().run(child.run, shipment, partial(job.pieces.__getitem__, number))
        except ChildLostError as error:
            self._lose(error)
            return False
        finally:
            with self._change:
                job.done[number], job.shipment = (outcome.opened, job.shipment) if outcome else (_undone, None)
                self._change.notify_all()
        return True


@dataclass(frozen=True)
class _Failure:
    error: Exception


def _undone() -> None:
    return None


def _attempted(function: Callable[[Piece], Any], piece: Piece) -> Callable[[], tuple[Any, Warned]]:
    """Ahead of its turn. Its warnings and any error wait, so that their order does not depend on the workers."""
    with noting_warnings() as warned:
        try:
            result = function(piece)
        except Exception as error:
            result = _Failure(error)
    return lambda: (result, warned)
