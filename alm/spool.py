"""Paths that are too many for memory, kept in a temporary file and read back one date of a few paths at a time.

The file is laid out as dates by paths by series, so one step of a chunk is one read. It has no name, and vanishes
with the process. Another machine is lent an `Excerpt` with each piece of work.
"""

import os
import tempfile
import threading
import uuid
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from alm.arrays import Array, Indices
from alm.errors import InputError

_GAP = 2**15  # bytes that are quicker to read than to skip
_SLAB = 2**22  # the most bytes in one read
_ON_DISK = Path("/var/tmp")  # /tmp is often held in memory

_open: "weakref.WeakValueDictionary[str, Spool]" = weakref.WeakValueDictionary()
_lent: ContextVar[Sequence["Excerpt"]] = ContextVar("lent", default=())


class NotHere(InputError):
    """Paths were wanted in a process that has not got them."""


@dataclass(frozen=True)
class Excerpt:
    spool: str
    rows: Indices
    """Rising."""
    values: Array
    """Dates by those paths by series."""


class Scratch:
    """A temporary file of bytes, which any thread may read or write at any place."""

    def __init__(self) -> None:
        chosen = any(os.environ.get(name) for name in ("TMPDIR", "TEMP", "TMP"))
        self.folder = str(_ON_DISK) if not chosen and os.access(_ON_DISK, os.W_OK) else tempfile.gettempdir()
        self._lock = threading.Lock()
        with self._explained():
            self._file: IO[bytes] = tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115  (it lives as long as this)
        weakref.finalize(self, _discard, self._file)

    def write(self, place: int, content: Any) -> None:
        with self._lock, self._explained():
            self._file.seek(place)
            self._file.write(content)
            self._file.flush()

    def read(self, place: int, into: Any) -> None:
        with self._lock, self._explained():
            self._file.seek(place)
            self._file.readinto(into)  # type: ignore[attr-defined]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"a file this large is unpacked in {self.folder}, and that failed ({error.strerror}). Free some space "
                "there, or name another folder in the environment variable TMPDIR."
            ) from None


class Spool:
    def __init__(self, dates: int, paths: int, series: int, name: str | None = None) -> None:
        """With a `name`, it stands for a spool that another process holds."""
        self.dates, self.paths, self.series, self.name = dates, paths, series, name or uuid.uuid4().hex
        self._scratch, self._last = None if name else Scratch(), threading.local()
        _open[self.name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.dates, self.paths, self.series, self.name)

    def write(self, first: int, frames: Iterable[Array]) -> None:
        """For each date, consecutive paths by series."""
        assert self._scratch is not None
        for date, frame in enumerate(frames):
            self._scratch.write(self._place(date, first), frame)

    def column(self, date: int, rows: Indices, series: int) -> Array:
        """Each thread keeps its last read, since it will want the other series next."""
        if len(rows) * self.series * 8 > _SLAB:
            parts = np.array_split(rows, 1 + len(rows) * self.series * 8 // (_SLAB // 2))
            return np.concatenate([self.frame(date, part)[:, series].copy() for part in parts])
        last = getattr(self._last, "read", None)
        if last is None or last[0] != date or not np.array_equal(last[1], rows):
            last = self._last.read = date, rows.copy(), self.frame(date, rows)
        return np.array(last[2][:, series])

    def frame(self, date: int, rows: Indices) -> Array:
        """Paths by series."""
        if self._scratch is None:
            return self._borrowed(date, rows)
        if (np.diff(rows) <= 0).any():
            distinct, places = np.unique(rows, return_inverse=True)
            return self.frame(date, distinct)[places]
        found, size = np.empty((len(rows), self.series)), 8 * self.series
        breaks = np.flatnonzero((np.diff(rows) * size > _GAP) | (np.diff(rows * size // _SLAB) > 0)) + 1
        for first, stop in pairwise([0, *breaks.tolist(), len(rows)] if len(rows) else []):
            lowest, span = int(rows[first]), int(rows[stop - 1] - rows[first]) + 1
            run = found[first:stop] if span == stop - first else np.empty((span, self.series))
            self._scratch.read(self._place(date, lowest), run)
            if span > stop - first:
                found[first:stop] = run[rows[first:stop] - lowest]
        return found

    def excerpt(self, rows: Indices, years: int) -> Excerpt:
        rows = np.unique(rows)
        return Excerpt(self.name, rows, np.array([self.frame(date, rows) for date in range(years + 1)]))

    def _borrowed(self, date: int, rows: Indices) -> Array:
        for excerpt in _lent.get():
            places = np.minimum(np.searchsorted(excerpt.rows, rows), len(excerpt.rows) - 1)
            if excerpt.spool == self.name and date < len(excerpt.values) and (excerpt.rows[places] == rows).all():
                return np.asarray(excerpt.values[date, places])
        raise NotHere("this scenario file is too large to be copied between processes. Open it again in this one.")

    def _place(self, date: int, path: int) -> int:
        return 8 * self.series * (date * self.paths + path)


@contextmanager
def lending(excerpts: Sequence[Excerpt]) -> Iterator[None]:
    token = _lent.set(excerpts)
    try:
        yield
    finally:
        _lent.reset(token)


def _named(dates: int, paths: int, series: int, name: str) -> Spool:
    return _open.get(name) or Spool(dates, paths, series, name)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # after a full disk, closing tries the failed write again
        file.close()
