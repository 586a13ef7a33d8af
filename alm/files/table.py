"""The one table reader, on which every format builds.

It finds the header and the data among titles, notes and blank rows, and settles the decimal mark from the file's own
evidence. It lists each decision that it made, and refuses where two readings are possible.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, listed, suggestion
from alm.files.cells import CURRENCY, is_figure, is_missing, number
from alm.files.grid import Cell, Grid, Row, passed_over, rows_named
from alm.files.marks import MARKS, decimal_mark, dress, marks_shown, plain_numbers

_TOTAL = re.compile(
    r"(grand |sub-?)?(total[es]?|sum|summ[ae]|somme|(ins)?gesamt(summe)?|totaal)\b(?![- ]return)", re.IGNORECASE
)
_PLAIN_UNIT = re.compile(rf"[(\[]?(|-+|years?|yrs?|{CURRENCY} ?(p\.?a\.?)?)[)\]]?", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    rf"[(\[]?((?:in )?[%‰].*|per ?cent|months?|{CURRENCY} ?(?:'?000s?|k|mn?|bn|millions?|thousands?))[)\]]?",
    re.IGNORECASE,
)
_NEARLY_A_NUMBER = re.compile(r"[-(~<>£$€]*(?!000$)\d[\d.,' ]*(?P<unit>k|mn?|bn|p\.?a\.?)?[%)*+†?¹²³]*")
_SPLIT_NUMBER = re.compile(r"(^|\|)\D{0,4}\d{1,3}\|\d{3}(\.\d+)?\)?\|")
_YEAR_LIKE = re.compile(r"(19|20|21)\d\d|\d\d?\.\d\d?\.\d{4}")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_MOST_LISTED = 5
_MOST_DESCRIBED = 30  # columns, beyond which decisions are not listed for each


@dataclass(frozen=True)
class Table:
    """Columns are counted from 0 here and from 1 in messages."""

    header: list[str]
    """Empty text for each column that has no name."""
    rows: list[Row]
    """Each row of data, with its number in the file."""
    separator: str
    decimal: str | None
    decisions: list[str]
    outside: list[Row]
    """The header, and the rows that were taken for titles or notes."""
    titles: str = ""
    """Whatever stands above the header."""

    @cached_property
    def columns(self) -> list[int]:
        """Those that hold anything."""
        return [k for k, name in enumerate(self.header) if name or any(cells[k] != "" for _, cells in self.rows)]

    def title(self, column: int) -> str:
        return f'column "{self.header[column]}"' if self.header[column] else f"column {column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"row {self.rows[row][0]}, {self.title(column)}"

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] for _, cells in self.rows]

    def find(self, wanted: str | int) -> int:
        """A column by its name, in any case and spacing, or by its number from 1."""
        if isinstance(wanted, int):
            if wanted - 1 not in self.columns:
                raise InputError(f"column {wanted} is empty or not there. Choose {self.choices(self.columns)}.")
            return wanted - 1
        found = self._by_name.get(tuple(words(wanted)), [])
        found = found or [k for k, name in enumerate(self.header) if name and _is_called(name, wanted)]
        if len(found) > 1:
            raise InputError(f'{len(found)} columns are named "{wanted}". Give a number: {self.choices(found)}.')
        if not found:
            hint = suggestion(wanted, filter(None, self.header)) if any(self.header) else "Give its number from 1."
            raise InputError(f'there is no column "{wanted}". {hint}')
        return found[0]

    @cached_property
    def _by_name(self) -> dict[tuple[str, ...], list[int]]:
        found: dict[tuple[str, ...], list[int]] = {}
        for k, name in enumerate(self.header):
            found.setdefault(tuple(words(name)), []).extend([k] * bool(name))
        return found

    def named(self, *names: str) -> int | None:
        """The first column whose name starts with one of these words, trying them in order."""
        return next((k for name in names for k in self.columns if words(self.header[k])[:1] == [name]), None)

    def only_figures(self, what: str, apart_from: Collection[int | None]) -> int:
        """The one column of figures that is left, for a user who did not say which to read."""
        left = [k for k in self.columns if k not in apart_from and any(map(is_figure, self.cells(k)))]
        if not left:
            raise InputError(f"no column holds {what}. Add one beside the years.")
        if len(left) > 1:
            across = " If the years run across the page, turn the table." * (len(self.rows) < 3)
            raise InputError(
                f'{len(left)} columns could hold the {what}. Set "column" to {self.choices(left)}.{across}'
            )
        return left[0]

    def choices(self, columns: Iterable[int]) -> str:
        return listed((f'{k + 1} ("{self.header[k]}")' if self.header[k] else k + 1 for k in columns), "or")

    def figures(self, column: int, small: bool = False) -> Array:
        """The column's numbers, with NaN for each cell that is not one. `small` ones never reach a thousand."""
        return self._read(column, small)[0]

    def numbers(self, column: int, small: bool = False) -> Array:
        """Every cell of the column as a number. All the cells that are not are named at once."""
        self._refuse_stragglers(column)
        values, mark = self._read(column, small)
        if bad := np.flatnonzero(np.isnan(values)).tolist():
            cells = self.cells(column)
            faults = [
                f"{self.place(k, column)} " + (f'holds "{cells[k]}"' if cells[k] != "" else "is empty")
                for k in bad[:_MOST_LISTED]
            ]
            more = f"; and so on for {len(bad) - _MOST_LISTED} more rows" if len(bad) > _MOST_LISTED else ""
            raise InputError(
                f"{'; '.join(faults)}{more}. A number is needed, with {MARKS[mark]} as the decimal mark. "
                f"Mend the cell, or leave its row out with skip_rows = [{self.rows[bad[0]][0]}]."
            )
        return values

    def _read(self, column: int, small: bool) -> tuple[Array, str]:
        cells = self.cells(column)
        if self.decimal != "," and (values := plain_numbers(cells)) is not None:
            return values, "."
        mark = self.decimal or decimal_mark(
            cells, self.separator, small, lambda: self._marks_shown, lambda k: self.place(k, column)
        )
        known = {cell: number(cell, mark) for cell in set(cells)}
        texts = (cell for cell, value in known.items() if isinstance(cell, str) and value is not None)
        if found := dress(texts, mark, self.title(column)):
            where = self.title(column) if len(self.header) <= _MOST_DESCRIBED else "some columns"
            if (decision := f"In {where} {'; '.join(found)}.") not in self.decisions:
                self.decisions.append(decision)
        return np.array([known[cell] for cell in cells], dtype=float), mark

    @cached_property
    def _marks_shown(self) -> set[str]:
        return marks_shown(cell for _, cells in self.rows for cell in cells)

    def _refuse_stragglers(self, column: int) -> None:
        """A figure in this column, in the row next to the data, may be data that something in its row has hidden."""
        for row, cells in self.outside:
            cell, beside = cells[column], row in (self.rows[0][0] - 1, self.rows[-1][0] + 1)
            near = _NEARLY_A_NUMBER.fullmatch(text_of(cell))
            if not near or _YEAR_LIKE.fullmatch(near[0]) or not (beside or row > self.rows[-1][0]):
                continue
            if len(self.columns) == 1 or (_width(cells) > 1 and not near["unit"]):  # "12m" may head a column
                raise InputError(
                    f'row {row} holds "{text_of(cell)}" in column {column + 1}, but does not read as a row of data. '
                    "If it stands for several years or ages, give each a row. If it is no part of the data, "
                    f"leave it out with skip_rows = [{row}]."
                )


def read_table(grid: Grid, decimal: str | None = None, skip_rows: Collection[int] = ()) -> Table:
    """For a table whose headings may be anything or absent: its data are told from notes by counting figures."""
    filled = grid.filled(skip_rows)
    first, last = _extent(filled)
    for n, cells in filled[first : last + 1]:
        if is_total(cells):
            raise InputError(f"row {n} looks like a total. Delete it, or leave it out with skip_rows = [{n}].")
    header_at = _header(filled[:first], filled[first : last + 1])
    if header_at is None and first and grid.separator == ",":
        _refuse_one_column_as_two(filled[first - 1], filled[first : last + 1])
    outside = filled[:first] + filled[last + 1 :]
    return _table(grid, filled, header_at, range(first, last + 1), decimal, skip_rows, outside)


def table_under(
    grid: Grid, header: Row, is_data: Callable[[list[Cell]], bool], decimal: str | None, skip_rows: Collection[int]
) -> Table:
    """For a table whose header is known by its names, and whose columns may have gaps.

    Every row under the header is data until the last that looks like any, so that a row with most of its cells missing
    is found at fault instead of being passed over.
    """
    filled = grid.filled(skip_rows)
    header_at = next(k for k, (n, _) in enumerate(filled) if n == header[0])
    first, end = header_at + 1, len(filled)
    first += first < end and _is_units(filled[first][1])
    while end > first and not is_data(filled[end - 1][1]):
        end -= 1
    if end <= first:
        raise InputError(f"there are no data under the header in row {header[0]}. Check the file and the sheet.")
    return _table(grid, filled, header_at, range(first, end), decimal, skip_rows, [])


def _table(
    grid: Grid,
    filled: list[Row],
    header_at: int | None,
    data: range,
    decimal: str | None,
    skip_rows: Collection[int],
    outside: list[Row],
) -> Table:
    rows, above = filled[data.start : data.stop], filled[: data.start]
    header, heading, units = [""] * len(rows[0][1]), "There is no header", list[Cell]()
    if header_at is not None:
        line, cells = above.pop(header_at)
        header, heading = [text_of(cell) for cell in cells], f"The header is row {line}"
        _refuse_split_numbers(grid, line, rows)
        if len(above) > header_at and _is_units(above[header_at][1]):
            line, units = above.pop(header_at)
            heading += f", with units in row {line}"
    for k, cell in enumerate(units):
        if not _PLAIN_UNIT.fullmatch(str(cell)):
            header[k] = f"{header[k]} ({str(cell).strip('()[]')})".strip()
    decisions = [
        *grid.decisions,
        f"{heading}, and the data are in rows {rows[0][0]} to {rows[-1][0]}.",
        *passed_over(skip_rows, titles=[n for n, _ in above], notes=[n for n, _ in filled[data.stop :]]),
    ]
    titles = " ".join(text_of(cell) for _, cells in above for cell in cells if cell != "")
    return Table(header, rows, grid.separator, decimal, decisions, outside, titles)


def _refuse_split_numbers(grid: Grid, header_row: int, rows: list[Row]) -> None:
    """An unquoted 42,000 is two cells, and pushes the rest along: perhaps only a blank, past the header's end."""
    if grid.separator != ",":
        return
    named = max(k for k, name in enumerate(grid.rows[header_row - 1]) if name != "") + 1
    if named == len(rows[0][1]):
        return
    longer = [row for row in rows if grid.lengths[row[0] - 1] > grid.lengths[header_row - 1]]
    split = [n for n, cells in longer if _SPLIT_NUMBER.search("|".join(map(str, cells)))]
    ends_in_commas = len(longer) == len(rows) and (len(split) < len(rows) or named < 3)
    if long := [n for n, cells in rows if any(cells[named:])] + split * (not ends_in_commas):
        raise InputError(
            f"{rows_named(long)}: there are more cells than the header has names, as happens when a number holds an "
            "unquoted comma. Quote the numbers, or name every column."
        )


def _refuse_one_column_as_two(above: Row, rows: list[Row]) -> None:
    """Under one short heading, lines such as 1,200 and 2,300 could be amounts, or years beside amounts."""
    lines = [",".join(map(str, cells)) for _, cells in rows]
    headed = above[0] == rows[0][0] - 1 and len(words(str(above[1][0]))) < 3
    if headed and all(re.fullmatch(r"\d{1,3},\d{1,3}", line) for line in lines):
        raise InputError(
            f"row {rows[0][0]}: {lines[0]} could be one number or two, since row {above[0]} heads one column. If two, "
            f"name both or set skip_rows = [{above[0]}]. If one, put the numbers in quotes."
        )


def _is_called(heading: str, name: str) -> bool:
    """In any case, and with or without a unit in brackets."""
    return f"{heading.lower()} (".startswith(f"{name.lower()} (")


def _is_units(cells: list[Cell]) -> bool:
    return all(isinstance(c, str) and (_PLAIN_UNIT.fullmatch(c) or _OTHER_UNIT.fullmatch(c)) for c in cells)


def unjoined(name: str) -> str:
    """In lower case, with "ForwardRate" and "USEquity" as two words each. "DoB" and "REITs" stay whole."""
    return _HUMP.sub(" ", name).lower()


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", unjoined(name))


def _extent(filled: list[Row]) -> tuple[int, int]:
    """The first and last rows of data. Anything between them is data too, and must be readable as such."""
    known = {cell: is_figure(cell) or is_missing(cell) for cell in {cell for _, cells in filled for cell in cells}}
    counts = [
        0 if _is_units(cells) and _width(cells) > 1 else sum(map(known.__getitem__, cells)) for _, cells in filled
    ]
    if not any(counts):
        raise InputError("it holds no figures. Check that this is the right file, sheet and separator.")
    # A line such as "Valuation date, 31/03/2025" has fewer figures than the data, and starts with a word.
    usual = max((times, count) for count, times in Counter(counts).items() if count)[1]
    leading = [next(cell for cell in cells if cell != "") for _, cells in filled]
    labels = {leading[k] for k, count in enumerate(counts) if count >= usual}
    data = [
        k
        for k, count in enumerate(counts)
        if count >= usual or is_figure(leading[k]) or (count and leading[k] in labels)
    ]
    titles = (counts[k] < usual and _is_header(filled[k + 1 : min(k + 4, data[-1])], usual) for k in data)
    first = next(k for k, is_title in zip(data, titles, strict=True) if not is_title)
    totals = (k for k in range(data[-1], len(filled)) if counts[k] and is_total(filled[k][1]))
    return first, max([*totals, next(k for k in reversed(data) if counts[k])])


def _is_header(following: list[Row], width: int) -> bool:
    """Whether one of the next rows is a header, which makes the row before them a title."""
    return any(_width(cells) >= width and not any(map(is_figure, cells)) for _, cells in following)


def is_total(cells: list[Cell]) -> bool:
    return any(isinstance(cell, str) and _TOTAL.match(cell) for cell in cells)


def _header(above: list[Row], rows: list[Row]) -> int | None:
    """The nearest row above the data that names most of their columns."""
    width = _width(rows[0][1])
    if len(above) > 1 and _width(above[-2][1]) >= width and _is_units(above[-1][1]):
        above = above[:-1]
    for least in (width, max(width - 1, 2)):
        for k in reversed(range(len(above))):
            cells = above[k][1]
            if _width(cells) >= least and (k == len(above) - 1 or not any(map(is_figure, cells))):
                return k
    return len(above) - 1 if above and _width(above[-1][1]) > 1 else None


def _width(cells: list[Cell]) -> int:
    return len(cells) - cells.count("")


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
