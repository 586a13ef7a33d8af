"""The dates of a history: years, quarters, months or days, however they are written."""

import re
from datetime import date

import numpy as np
import pandas as pd

from alm.errors import InputError
from alm.files.dates import MONTHS, DateOrder, dates_of, full_year, note_centuries
from alm.files.grid import Cell
from alm.files.table import Table, text_of

_MONTH = r"(?P<part>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>[12]\d{3})"
_LABELS = [
    (code, re.compile(pattern, re.IGNORECASE))
    for code, pattern in (
        ("Y", rf"{_YEAR}(?:[.,]0)?"),
        ("Q", rf"{_YEAR}[-: ]?Q(?P<part>[1-4])"),
        ("Q", rf"Q(?P<part>[1-4])[-/ ]?{_YEAR}"),
        ("M", rf"{_YEAR}(?:[-/]| ?M)(?P<part>0?[1-9]|1[0-2])"),
        ("M", rf"{_YEAR}(?P<part>0[1-9]|1[0-2])"),
        ("M", rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}"),
        ("M", rf"{_YEAR}[- ]{_MONTH}"),
        ("M", rf"{_MONTH}[- ](?P<year>[12]\d{{3}}|\d\d)"),
    )
]


def labelled(cell: Cell) -> pd.Period | None:
    """The period in a label such as 1988, "1988 Q1", "1988 JAN" or "1988-01"."""
    text = text_of(cell)
    for code, label in _LABELS if 4 <= len(text) <= 14 else ():
        if match := label.fullmatch(text):
            part = match.groupdict().get("part", "1").lower()
            if number := int(part) if part.isdigit() else MONTHS.get(part):
                return pd.Period(date(full_year(match["year"]), number * 3 if code == "Q" else number, 1), code)
    return None


def periods_of(table: Table, column: int, order: DateOrder | None) -> list[pd.Period]:
    """Labels keep their own frequency. Full dates become days, for `spaced` to look at."""
    labels = [labelled(cell) for cell in table.cells(column)]
    found = [label for label in labels if label is not None]
    if len(found) == len(labels):
        short = ((row, re.fullmatch(r"\D+(\d\d)", str(cells[column]))) for row, cells in table.rows)
        note_centuries({row: match[1] for row, match in short if match}, table.decisions)
        return _with_parts(table, found)
    if found:
        row, cells = table.rows[labels.index(None)]
        raise InputError(
            f'row {row}: "{cells[column]}" is not a date like the others. Mend it, or leave it out with '
            f"skip_rows = [{row}]."
        )
    cells_by_row = [(row, cells[column]) for row, cells in table.rows]
    return [pd.Period(day, "D") for day in dates_of(cells_by_row, order, table.decisions)]


def _with_parts(table: Table, years: list[pd.Period]) -> list[pd.Period]:
    """A column of months or quarters may stand beside one of years."""
    column = table.named("month", "quarter")
    if column is None or years[0].freqstr[0] != "Y":
        return years
    quarters, periods = table.header[column].lower().startswith("q"), []
    for k, (year, cell) in enumerate(zip(years, table.cells(column), strict=True)):
        part = text_of(cell).upper().removeprefix("Q")
        if (period := labelled(f"{year.year}-{'Q' * quarters}{part}")) is None:
            raise InputError(f'{table.place(k, column)} holds "{cell}", which is not a part of a year. Mend it.')
        periods.append(period)
    return periods


def spaced(periods: list[pd.Period], decisions: list[str]) -> pd.PeriodIndex:
    """Days and months at the frequency that their spacing shows. Those less than a month apart stay as days."""
    index = pd.PeriodIndex(periods)
    if index.freqstr[0] not in "DM" or index.nunique() < 2:
        return index.asfreq("M") if index.freqstr == "D" else index
    days = np.diff(np.unique(index.asfreq("D", "E").astype("int64")))
    usual = float(np.median(days))
    if usual < 25:
        return index
    code, word = ("M", "months") if usual < 80 else ("Q", "quarters") if usual < 170 else ("Y", "years")
    if 170 <= usual < 350:
        raise InputError("the dates are half a year apart. Give a history by months, quarters or years.")
    if code != index.freqstr[0]:
        decisions.append(f"The dates are about {usual:.0f} days apart, so each stands for one of the {word}.")
    return index.asfreq(code)
