"""A CSV or Excel file as rows of cells, before anything is known about what they mean."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any

import numpy as np

from alm.errors import InputError, listed, located, suggestion
from alm.files import limits
from alm.files.text import SEPARATORS, decoded, split
from alm.files.workbook import Workbook, is_workbook

Cell = str | float | date
"""An empty cell is ""."""
Row = tuple[int, list[Cell]]
"""With its number in the file."""

# Not Unicode's own folding, which would turn a footnote's raised 2 into a digit of the number before it.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0xFFE1: ord("£"), 0xFFE5: ord("¥")}
_INVISIBLE = dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF])
_PLAIN = _FULL_WIDTH | _INVISIBLE
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_MOST_LISTED = 20


@dataclass(frozen=True)
class Grid:
    rows: list[list[Cell]]
    """All of one length, and numbered from 1 as in a spreadsheet."""
    separator: str
    """Empty for a workbook, or for text with a single column."""
    decisions: list[str]
    lengths: Sequence[int]
    """The number of cells that each row was written with."""

    def filled(self, skip_rows: Collection[int] = (), within: int | None = None) -> list[Row]:
        """The rows that hold anything and are not left out, or the first so many of them."""
        skipped, rows = set(skip_rows), enumerate(self.rows, start=1)
        return list(islice(((n, row) for n, row in rows if row.count("") < len(row) and n not in skipped), within))


def read_grid(content: bytes, sheet: str | int | None = None) -> Grid:
    """The kind of file is told from its first bytes, since names often lie."""
    if is_workbook(content):
        return _from_workbook(Workbook(content), sheet)
    if sheet is not None:
        raise InputError('this is a text file, which has no sheets. Remove "sheet".')
    text, encoding = decoded(content)
    separator, rows = split(text.removesuffix("\x1a"))  # the end-of-file mark of older systems
    layout = f"separated by {SEPARATORS[separator]}" if separator else "in one column"
    return grid_of(rows, separator, [f"Text in {encoding}, {layout}."])


def sheet_names(content: bytes) -> list[str]:
    """Empty for a text file."""
    return Workbook(content).names if is_workbook(content) else []


def grid_of(rows: list[list[Any]], separator: str, decisions: list[str]) -> Grid:
    """The rows are tidied and squared in place, since a file of members may have a million."""
    lengths = [len(row) for row in rows]
    width = max(lengths, default=0)
    limits.check_shape(len(rows), width, sum(lengths))
    for row in rows:
        row[:] = [*map(tidied, row), *[""] * (width - len(row))]
    return Grid(rows, separator, decisions, lengths)


def rows_named(numbers: Collection[int], most: int = _MOST_LISTED) -> str:
    """Such as "rows 2, 5 to 9 and 12"."""
    ordered = np.unique(list(numbers))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    parts = [part for run in runs[:most] for part in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else run)]
    more = sum(map(len, runs[most:]))
    return f"row{'s' * (len(ordered) > 1)} {listed([*parts, *[f'{more:,} more'] * bool(more)])}"


def passed_over(skip_rows: Collection[int], **rows: Collection[int]) -> list[str]:
    """The decisions on rows that are not read. Each keyword says what its rows were taken for."""
    reasons = {f"Passed over as {what.replace('_', ' ')}": numbers for what, numbers in rows.items()}
    return [f"{why}: {rows_named(ns)}." for why, ns in (reasons | {"Left out on request": skip_rows}).items() if ns]


def _from_workbook(book: Workbook, sheet: str | int | None) -> Grid:
    name, rows = _only_sheet(book) if sheet is None else _rows_of(book, _named_sheet(book.names, sheet))
    alone = ", the only one with figures" * (sheet is None and len(book.names) > 1)
    grid = grid_of(rows, "", [f'Sheet "{name}" of a workbook{alone}.'])
    if hidden := [n for n in book.hidden_rows.get(name, ()) if 0 < n <= len(rows) and any(rows[n - 1])]:
        grid.decisions.append(f"Hidden or filtered out in the sheet, but read like the others: {rows_named(hidden)}.")
    return grid


def _rows_of(book: Workbook, name: str) -> tuple[str, list[list[Any]]]:
    with located(f'sheet "{name}"'):
        return name, book.rows(name)


def _only_sheet(book: Workbook) -> tuple[str, list[list[Any]]]:
    filled: list[str] = []
    rows: list[list[Any]] = []
    for name, own in (_rows_of(book, name) for name in book.names):
        if _has_digits(own) or len(book.names) == 1:
            filled, rows = [*filled, name], own
    if not filled:
        raise InputError("it holds no figures, on any sheet. Check that this is the right file.")
    if len(filled) > 1:
        quoted = listed((f'"{name}"' for name in filled), "or")
        raise InputError(f'the workbook has {len(filled)} sheets with data. Set "sheet" to {quoted}.')
    return filled[0], rows


def _named_sheet(names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    for name in names:
        if str(tidied(name)).lower() == str(tidied(str(sheet))).lower():
            return name
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    raise InputError(f'there is no sheet "{sheet}". {suggestion(str(sheet), names)}')


def _has_digits(rows: list[list[Any]]) -> bool:
    """Whether a sheet could hold data, rather than notes: two of its cells at least start or end with a digit."""
    texts = (str(cell).strip() for row in rows for cell in row if cell != "")
    return len(list(islice((text for text in texts if text[:1].isdigit() or text[-1:].isdigit()), 2))) == 2


def tidied(value: object) -> Cell:
    if isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFC", value.translate(_PLAIN))
        if text[:1] == "=" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
            text = kept[1]
        return " ".join(text.split())
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else str(value)
