"""The column that says when each row of a scenario file is, or the two: years, and their months or quarters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.files.dates import MONTHS
from alm.files.scenarios.calendar import as_date, in_years, is_numbered_month
from alm.files.scenarios.columns import Columns, distinct, first_cell
from alm.files.scenarios.names import STEPS_A_YEAR
from alm.files.table import text_of, words

_CALENDAR = 1_900  # years from here are not counted from the valuation date


@dataclass(frozen=True)
class Clock:
    table: Columns
    column: int
    part: int | None = None
    """The month or quarter, if it starts again in each year of `column`."""

    @staticmethod
    def of(table: Columns, first: int, others: Sequence[int], stated: bool) -> "Clock":
        """Of several columns that tell the time, the finest, unless the first was `stated`."""
        clock = Clock(table, first)
        for k in () if stated else others:
            if clock.part is None and _steps(table, clock.column) == 1 and _is_part(table, clock.column, k):
                clock = Clock(table, clock.column, k)
            elif clock.part is None and len(distinct(table, k)[1]) > len(distinct(table, clock.column)[1]):
                if _steps(table, k) is None:
                    finer, coarser = table.header[k], table.header[clock.column]
                    raise InputError(
                        f'the column "{finer}" has more dates than "{coarser}". If it counts the steps, set '
                        f'columns = {{ year = "{finer}" }} and steps_a_year; if not, name "{coarser}" there.'
                    )
                clock = Clock(table, k)
        table.decisions.extend(
            f'The column "{table.header[k]}" is not read, since another counts the steps.'
            for k in (first, *others)
            if k not in (clock.column, clock.part)
        )
        return clock

    def read(self) -> tuple[Array, int | None]:
        """Each row's number among the steps, or its calendar date in years; and how many of those make a year."""
        table, column = self.table, self.column
        if self.part is not None:
            years, parts, count = table.numbers(column), _parts(table, self.part), _steps(table, self.part) or 1
            table.decisions.append(f'"{table.header[self.part]}" counts within each "{table.header[column]}".')
            if years.min() >= _CALENDAR:
                return years + (parts - 1) / count, 1
            from_zero = ((years == 0) & (parts % count > 0)).any()  # otherwise year 0 is only the valuation date
            return np.maximum(count * (years - (not from_zero)) + parts, 0), count
        if not _is_dated(table, column):
            return table.numbers(column), _steps(table, column)
        which, cells = distinct(table, column)
        for k in (k for k, cell in enumerate(cells) if not as_date(cell)):
            raise InputError(
                f'{table.place(int(np.argmax(which == k)), column)}: "{text_of(cells[k])}" is not a date. Mend it.'
            )
        return in_years(cells, table.decisions)[which], 1

    def names(self, rows: Sequence[int]) -> list[str]:
        """The dates of these rows, in the file's own words."""
        said = []
        for k in (self.column, self.part) if self.part is not None else (self.column,):
            which, cells = distinct(self.table, k)
            heading = "" if _is_dated(self.table, k) else f"{self.table.header[k]} "
            said.append([heading + text_of(cells[which[row]]) for row in rows])
        return [", ".join(parts) for parts in zip(*said, strict=True)]


def _is_dated(table: Columns, column: int) -> bool:
    """A large number is a date, such as 20261231 or a spreadsheet's day, only under that heading."""
    cell = first_cell(table, column)
    may_be = not isinstance(cell, float) or is_numbered_month(cell) or "date" in words(table.header[column])
    return may_be and bool(as_date(cell))


def _steps(table: Columns, column: int) -> int | None:
    if _is_dated(table, column):
        return 1
    return next((STEPS_A_YEAR[word] for word in words(table.header[column]) if word in STEPS_A_YEAR), None)


def _is_part(table: Columns, years: int, column: int) -> bool:
    """Whether the column holds months or quarters that start again each year, rather than run on."""
    if (count := _steps(table, column) or 1) == 1 or _is_dated(table, years):
        return False
    parts, whole = _parts(table, column), table.numbers(years)
    counted = parts.min() > 0 or whole.min() < _CALENDAR
    return bool(parts.min() < parts.max() <= count and counted and not (whole % 1).any())


def _parts(table: Columns, column: int) -> Array:
    """From numbers, or names such as "Jan" and "Q1"."""
    which, cells = distinct(table, column)
    known = MONTHS | {f"q{k}": k for k in range(1, 5)}
    named = [known.get(text_of(cell).lower().rstrip("."), 0) for cell in cells]
    return np.array(named, dtype=float)[which] if all(named) else table.numbers(column)
