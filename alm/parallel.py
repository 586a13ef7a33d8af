"""Running one function over fixed pieces of work, with the results in order.

The pieces never depend on the number of workers, so neither do the results.
"""

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import cache, wraps
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
from threadpoolctl import ThreadpoolController

from alm import progress
from alm.errors import InputError

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])


class Remote(ABC):
    """`alm.Processes` or an `alm.Cluster`. They are sent a function once, however many pieces it has."""

    threads: int | None = None
    """For the work that stays in this process."""
    takes_stages = False
    """Whether a piece may be a whole stage of a study, with pieces of its own."""

    @abstractmethod
    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Generator[Result, None, None]:
        """The results, in order."""


Workers = int | Executor | Remote | None
"""A number of threads, any executor, other processes, or None for one thread a core."""


def local(workers: Workers) -> int | None:
    """The threads for work that stays in this process."""
    return workers.threads if isinstance(workers, Remote) else workers if isinstance(workers, int) else None


def sharing(workers: Workers) -> Workers:
    """For pieces that share a great deal. An executor might copy it all for each piece, so threads take its place."""
    return None if isinstance(workers, Executor) else workers


def for_stages(workers: Workers) -> Workers:
    """For pieces that each hold a great deal and share their own work out. Most workers leave them to the caller."""
    return workers if isinstance(workers, Remote) and workers.takes_stages else 1


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spans(total: int, size: int) -> list[range]:
    """0 to `total`, cut into ranges of `size` and a last shorter one."""
    return [range(first, min(first + size, total)) for first in range(0, total, size)]


@cache
def _native_pools() -> Any:
    import scipy.linalg  # noqa: F401  (kernels call its BLAS, which must be loaded before it can be limited)

    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system, and faulting it in again doubles the cost of a chunk.

    Freeing one large block raises the amount that it keeps to twice that size. The block is never touched, so
    elsewhere this costs nothing.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def one_native_thread() -> Any:
    """A context in which BLAS runs on the calling thread: its own threads would fight ours and reorder sums."""
    return _native_pools().limit(limits=1)


def single_threaded(function: Function) -> Function:
    """Runs a function in that context."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        with one_native_thread():
            return function(*arguments, **keywords)

    return cast(Function, run)


def in_order(
    function: Callable[[Piece], Result], pieces: Sequence[Piece], workers: Workers = None, task: str = ""
) -> Iterator[Result]:
    """Yield `function(piece)` for each piece, holding only a few unread results at a time."""
    if isinstance(workers, int) and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    threads = workers if isinstance(workers, int) else cores()
    _keep_freed_memory()
    with ExitStack() as stack:
        stack.enter_context(one_native_thread())
        results: Iterator[Result]
        if isinstance(workers, Remote):
            results = stack.enter_context(closing(workers.map(function, pieces)))
        elif isinstance(workers, Executor):
            results = _windowed(workers, function, pieces, 2 * threads)
        elif min(threads, len(pieces)) > 1:
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            results = _windowed(pool, function, pieces, 2 * threads)
        else:
            results = map(function, pieces)
        progress.advance(task, 0, len(pieces))
        for done, result in enumerate(results, start=1):
            progress.advance(task, done, len(pieces))
            yield result


def _windowed(
    pool: Executor, function: Callable[[Piece], Result], pieces: Sequence[Piece], window: int
) -> Iterator[Result]:
    waiting = iter(pieces)
    running: deque[Future[Result]] = deque(pool.submit(function, piece) for piece in islice(waiting, window))
    while running:
        result = running.popleft().result()
        running.extend(pool.submit(function, piece) for piece in islice(waiting, 1))
        yield result
