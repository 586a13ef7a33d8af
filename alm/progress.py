"""How long work tells a front end what it is doing. The library prints nothing itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Watcher:
    """Hears about progress. This one ignores it; the command line draws bars."""

    def advance(self, task: str, done: int, total: int) -> None:
        """`done` of the task's `total` pieces are finished."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_subject: ContextVar[str] = ContextVar("subject", default="")


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name what the tasks inside the block belong to, such as a model."""
    token = _subject.set(f"{subject}: " if subject else "")
    try:
        yield
    finally:
        _subject.reset(token)


def advance(task: str, done: int, total: int) -> None:
    if task and (watcher := _watcher.get()):
        watcher.advance(_subject.get() + task, done, total)
