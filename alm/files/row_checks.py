"""Reading a table of records column by column, and naming every row at fault in one message."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np
import numpy.typing as npt

from alm.arrays import Array, Flags, Integers
from alm.errors import InputError, listed
from alm.files.dates import DateOrder, settled, written_year
from alm.files.grid import Cell, rows_named
from alm.files.table import Table, is_total
from alm.files.units import percent_signs, says_percent

Dates = npt.NDArray[np.datetime64]

_NONE = ("", "-", "n/a", "N/A", "NA", "na", "NULL", "null", "None", "nan", "NaN")
_EXAMPLES = 3
_MOST_TO_SKIP = 20


class RowChecks:
    """Each reading gives NaN, NaT or empty text for a cell that it cannot use. `finish` raises if any was at fault."""

    def __init__(self, table: Table, can_skip: bool = True) -> None:
        self.table, self.can_skip = table, can_skip
        self.rows: Integers = np.array([row for row, _ in table.rows])
        self._faults: list[tuple[Flags, int, str]] = []
        self._columns: dict[int, list[Cell]] = {}
        self._doubts: list[str] = []

    def cells(self, column: int) -> list[Cell]:
        if column not in self._columns:
            self._columns[column] = self.table.cells(column)
        return self._columns[column]

    def given(self, column: int | None) -> Flags:
        """Whether each cell holds anything but a mark for none."""
        if column is None:
            return np.zeros(len(self.rows), dtype=bool)
        none = frozenset(_NONE)
        return np.array([cell not in none for cell in self.cells(column)])

    def refuse(self, bad: Flags, column: int, why: str) -> None:
        if bad.any():
            self._faults.append((bad, column, why))

    def numbers(self, column: int | None, percentages: bool = False) -> Array:
        if column is None:
            return np.full(len(self.rows), np.nan)
        try:
            values = self.table.figures(column, small=percentages)
        except InputError as doubt:
            self._doubts.append(str(doubt))
            return np.full(len(self.rows), np.nan)
        if not percentages:
            values = np.where(percent_signs(self.cells(column)), np.nan, values)
        if np.isnan(values).any():
            self.refuse(np.isnan(values) & self.given(column), column, "this is not a plain number.")
        return values

    def shares(self, column: int, highest: float) -> Array:
        """As decimals. A cell is a percentage if it has the sign, or if its heading says so.

        A spreadsheet stores 3% as 0.03, so under such a heading figures that are all as small as that are in doubt.
        """
        values = self.numbers(column, percentages=True)
        if not says_percent(self.table.header[column]):
            return values
        bare = ~percent_signs(self.cells(column))
        if 0 < (largest := np.nan_to_num(np.abs(values[bare])).max(initial=0)) <= highest:
            self._doubts.append(
                f"in {self.table.title(column)}, {largest:g} could be {largest:g}% or {100 * largest:g}%. Give "
                "decimals, under a heading that does not say per cent."
            )
        elif largest:
            self.table.decisions.append(f"The figures in {self.table.title(column)} are in per cent.")
        return np.where(bare, values / 100, values)

    def coded(self, column: int, meaning: Callable[[Cell], str | None], why: str) -> npt.NDArray[np.str_]:
        cells = self.cells(column)
        places = {cell: k for k, cell in enumerate(set(cells))}
        values = np.array([meaning(cell) or "" for cell in places])[[places[cell] for cell in cells]]
        self.refuse(values == "", column, why)
        return values

    def dates(self, columns: list[int], order: DateOrder | None) -> dict[int, Dates]:
        """The columns share one order of day and month, which any of their cells may settle."""
        different = dict.fromkeys(cell for k in columns for cell in self.cells(k))

        def place(cell: Cell) -> str:
            return next(self.table.place(self.cells(k).index(cell), k) for k in columns if cell in self.cells(k))

        try:
            chosen, ways = settled(different, order, place, self.table.decisions)
        except InputError as doubt:
            self._doubts.append(str(doubt))
            return {column: np.full(len(self.rows), np.datetime64("NaT", "D")) for column in columns}
        epoch = date(1970, 1, 1).toordinal()
        days = {cell: found[chosen].toordinal() - epoch if chosen in found else np.nan for cell, found in ways.items()}
        dates = {}
        for column in columns:
            cells = self.cells(column)
            dates[column] = np.array([days[cell] for cell in cells], dtype=float).astype("datetime64[D]")
            if (unread := np.isnat(dates[column]) & self.given(column)).any():
                turned = np.array([bool(ways[cell]) for cell in cells])
                self.refuse(unread & ~turned, column, "this is not a date. Write it as 1961-04-03.")
                self.refuse(unread & turned, column, f"this cannot be {chosen}, as the other dates are taken to be.")
        return dates

    def short_years(self, column: int) -> Flags:
        """Whether each date leaves out its century."""
        short = {cell for cell in set(self.cells(column)) if len(written_year(cell)) == 2}
        return np.array([cell in short for cell in self.cells(column)])

    def finish(self) -> None:
        if not self._faults and not self._doubts:
            return
        lines = [*dict.fromkeys(self._doubts)]
        if self._totals.any():
            lines.append(f"{self._named(self._totals)}: this looks like a total. Delete it.")
        for bad, column, why in self._faults:
            if (left := bad & ~self._totals).any():
                cells = list(dict.fromkeys(self.cells(column)[k] for k in np.flatnonzero(left)))
                held = listed([*map(_shown, cells[:_EXAMPLES]), *["others"] * (len(cells) > _EXAMPLES)])
                lines.append(f"{self._named(left)}, {self.table.title(column)} ({held}): {why}")
        rows = np.unique(self.rows[self._at_fault]).tolist()
        if not rows:
            raise InputError("\n".join(lines))
        skip = f"skip_rows = {rows}" if len(rows) <= _MOST_TO_SKIP else '"skip_rows"'
        them = "them" if len(rows) > 1 else "it"
        way_out = f"Mend {them}" + f", or leave {them} out with {skip}" * self.can_skip
        raise InputError(
            "\n  ".join([f"{len(rows):,} of its {len(np.unique(self.rows)):,} rows cannot be used. {way_out}.", *lines])
        )

    @cached_property
    def _at_fault(self) -> Flags:
        return np.asarray(np.any([self.given(None), *(bad for bad, _, _ in self._faults)], axis=0))

    @cached_property
    def _totals(self) -> Flags:
        return np.array(
            [bad and is_total(cells) for bad, (_, cells) in zip(self._at_fault, self.table.rows, strict=True)]
        )

    def _named(self, bad: Flags) -> str:
        return rows_named(self.rows[bad].tolist(), most=len(self.rows))


def _shown(cell: Cell) -> str:
    return "empty" if cell == "" else f"{cell:.12g}" if isinstance(cell, float) else f'"{str(cell)[:40]}"'


def years_since(earlier: Dates, later: date) -> Array:
    """Whole years to the last anniversary, and the part of the year since. 29 February recurs on 1 March."""
    known, now = ~np.isnat(earlier), np.datetime64(later, "D")
    start = np.where(known, earlier, now)
    month = start.astype("datetime64[M]")

    def anniversary(years: Integers) -> Dates:
        return np.asarray((month + 12 * years).astype("datetime64[D]") + (start - month))

    whole = later.year - 1970 - start.astype("datetime64[Y]").astype(np.int64)
    whole -= anniversary(whole) > now
    part = (now - anniversary(whole)) / (anniversary(whole + 1) - anniversary(whole))
    return np.where(known, whole + part, np.nan)
