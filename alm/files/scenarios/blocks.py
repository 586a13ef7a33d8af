"""A Parquet file that is too large to hold, as a series of small tables of whole paths.

One pass over the column of paths finds them all. If their rows come in order, a second cuts the file between paths.
Otherwise it deals the rows out, through a temporary file.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from alm.arrays import Array, Indices
from alm.errors import InputError
from alm.files.scenarios.columns import Arrow, checked_parquet, is_numeric
from alm.files.scenarios.layouts import in_order
from alm.spool import Scratch

HELD_UP_TO = 2**27
"""Bytes of numbers, at eight each, that are read into memory."""
BLOCK = 2**24


@dataclass(frozen=True)
class Large:
    file: Any
    names: list[str]

    @staticmethod
    def at(path: Path) -> "Large | None":
        """None for any other file, and for one that is not there, which the usual reader explains."""
        try:
            file = parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**18) if path.is_file() else None
        except (pa.ArrowException, OSError, ValueError):
            return None
        if file is None or 8 * file.metadata.num_rows * file.metadata.num_columns <= HELD_UP_TO:
            return None
        names = [file.schema_arrow.names[k] for k in checked_parquet(file.schema_arrow, file.metadata.num_rows)]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f'two columns are named "{name}". Rename one.')
        return Large(file, names)

    @property
    def rows(self) -> int:
        return int(self.file.metadata.num_rows)

    @property
    def heading(self) -> Arrow:
        """The columns, with no rows."""
        return Arrow(self.file.schema_arrow.empty_table().select(self.names), self.names, range(0), [])

    def batches(self, names: list[str]) -> Iterator[tuple[int, pa.Table]]:
        """Each with the number of rows before it."""
        before, size = 0, max(BLOCK // (8 * len(self.names)), 1)
        try:
            for group in range(self.file.num_row_groups):  # asked for together, they would all stay in memory
                for batch in self.file.iter_batches(size, [group], names, use_threads=False):
                    yield before, pa.Table.from_batches([batch]).select(names)
                    before += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"this Parquet file is damaged after row {before:,} ({error}). Write it again.") from None


@dataclass(frozen=True)
class Blocks:
    source: Large
    column: int
    """That of the paths."""

    @property
    def paths(self) -> int:
        return int(self._places.max()) + 1

    def __iter__(self) -> Iterator[tuple[range, Arrow]]:
        """Some paths, from 0 and in order, with all their rows."""
        size = max(BLOCK * self.paths // (8 * len(self.source.names) * self.source.rows), 1)
        counts, rising, last = np.zeros(-(-self.paths // size), dtype=np.intp), True, 0
        for _, batch in self.source.batches([self._name]):
            blocks = self._places_in(batch) // size
            rising, last = rising and bool((np.diff(blocks, prepend=last) >= 0).all()), int(blocks[-1])
            counts += np.bincount(blocks, minlength=len(counts))
        tables: Iterator[tuple[range | Indices, pa.Table]] = self._cut(counts) if rising else self._dealt(counts, size)
        for k, (rows, table) in enumerate(tables):
            yield range(k * size, min((k + 1) * size, self.paths)), Arrow(table, self.source.names, rows, [])

    @property
    def _name(self) -> str:
        return self.source.names[self.column]

    @cached_property
    def _labels(self) -> "pd.Index[Any]":
        """As they first appear."""
        found: list[Any] = []
        for before, batch in self.source.batches([self._name]):
            labels = _plain(batch[0])
            if (empty := np.flatnonzero(pd.isna(labels) | (labels == ""))).size:
                raise InputError(f'row {before + empty[0] + 1}, column "{self._name}" is empty. Fill it in.')
            found.append(pd.unique(labels))
            if sum(map(len, found[1:])) > len(found[0]):  # so that the memory goes with the paths, and not the rows
                found = [pd.unique(np.concatenate(found))]
        distinct: pd.Index[Any] = pd.Index(pd.unique(np.concatenate(found)))
        return distinct

    @cached_property
    def _places(self) -> Indices:
        """Of each label among the paths, as in a small file."""
        labels = pa.table({self._name: self._labels.to_numpy()})
        return in_order(Arrow(labels, [self._name], range(len(labels)), []), 0)[0]

    def _places_in(self, batch: pa.Table) -> Indices:
        return np.asarray(self._places[self._labels.get_indexer(pd.Index(_plain(batch[self._name])))])

    def _cut(self, counts: Indices) -> Iterator[tuple[range, pa.Table]]:
        batches, waiting, first = self.source.batches(self.source.names), self.source.heading.table, 1
        for count in counts.tolist():
            while len(waiting) < count:
                waiting = pa.concat_tables([waiting, next(batches)[1]])
            yield range(first, first + count), waiting.slice(0, count)
            waiting, first = waiting.slice(count), first + count

    def _dealt(self, counts: Indices, size: int) -> Iterator[tuple[Indices, pa.Table]]:
        """A row is kept as its number and then its cells, with a code in place of any text."""
        names, scratch, starts = self.source.names, Scratch(), np.cumsum(counts) - counts
        texts = {
            field.name: dict[Any, int]() for field in self.source.heading.table.schema if not is_numeric(field.type)
        }
        width, filled = 8 * (1 + len(names)), starts.copy()
        for before, batch in self.source.batches(names):
            blocks = self._places_in(batch) // size
            cells = (_coded(batch[name], texts.get(name)) for name in names)
            rows = np.column_stack([before + 1.0 + np.arange(len(batch)), *cells])[np.argsort(blocks, kind="stable")]
            present, lengths = np.unique(blocks, return_counts=True)
            for block, part in zip(present, np.split(rows, np.cumsum(lengths)[:-1]), strict=True):
                scratch.write(width * int(filled[block]), part)
            filled[present] += lengths
        words = {name: pa.array(pd.Series(list(codes))) for name, codes in texts.items()}
        for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
            scratch.read(width * start, rows := np.empty((count, 1 + len(names))))
            columns = dict(zip(names, rows.T[1:], strict=True))
            columns |= {name: known.take(columns[name].astype(int)) for name, known in words.items()}
            yield rows[:, 0].astype(np.intp), pa.table(columns)


def _plain(column: pa.ChunkedArray) -> Any:
    return (column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column).to_numpy()


def _coded(column: pa.ChunkedArray, codes: dict[Any, int] | None) -> Array:
    if codes is None:
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())
    places, found = pd.factorize(_plain(column), use_na_sentinel=False)
    own = [codes.setdefault(None if pd.isna(text) else text, len(codes)) for text in found]
    return np.asarray(np.take(own, places), dtype=float)
