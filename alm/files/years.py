"""The column that says which year each row is about."""

import re

import numpy as np

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.cells import number, year_of
from alm.files.dates import SERIALS_READ, from_serial
from alm.files.table import Table, words

YEAR_NAMES = ("year", "years", "yr", "t", "time", "period", "date", "jahr", "jaar", "année", "año", "anno")

_NOT_YEARS = re.compile(r"^(?!year|yr).*?\b(month|quarter|week|day|mth|qtr)s?\b")
_CALENDAR = range(1800, 2500)
_EXCEL_SERIALS = range(10_000, 220_000)


def year_labels(table: Table, column: int) -> Integers:
    """Each row's year: a count from the valuation date, or a calendar year."""
    not_years = _NOT_YEARS.search(" ".join(words(table.header[column])))
    if not_years and not any(map(year_of, table.cells(column))) and not is_calendar(table.figures(column)):
        raise InputError(
            f"{table.title(column)} counts {not_years[1]}s, not years. Give one row a year, or say where the years "
            'are with "year_column".'
        )
    labels, dated, serials = [], 0, 0
    for k, cell in enumerate(table.cells(column)):
        year, value = year_of(cell), number(cell, ".")
        value = number(cell, ",") if value is None else value
        if value is not None and value.is_integer() and 0 <= value < 10**8:
            year = int(value)
            if year in _EXCEL_SERIALS:
                year, serials = from_serial(year).year, serials + 1
            elif year // 10_000 in _CALENDAR:
                year //= 10_000
        elif year is None or value is not None or _is_band(str(cell)):
            raise InputError(
                f'{table.place(k, column)}: "{cell}" is not a whole year or a date. Mend it, leave the row out with '
                f'skip_rows = [{table.rows[k][0]}], or say where the years are with "year_column".'
            )
        elif year < 100 and not str(cell).lower().startswith("y"):
            dated += 1
        labels.append(year)
    if dated:
        _restore_centuries(labels)
        table.decisions.append(f"Two-digit years are taken to run from {min(labels)} to {max(labels)}.")
    table.decisions.extend([SERIALS_READ] * bool(serials))
    return np.array(labels)


def yearly_order(table: Table, column: int, labels: Integers) -> Integers:
    """The rows in order of year. A year that is repeated or missing is refused."""
    order = np.argsort(labels, kind="stable")
    for k in np.flatnonzero(np.diff(labels[order]) != 1):
        before, after = order[k], order[k + 1]
        if labels[before] == labels[after]:
            raise InputError(
                f"rows {table.rows[before][0]} and {table.rows[after][0]} are both for year {labels[after]}. "
                f"Give one row a year, or leave one out with skip_rows = [{table.rows[after][0]}]."
            )
        raise InputError(
            f"{table.place(after, column)}: year {labels[after]} follows year {labels[before]}. "
            "Add a row for each missing year."
        )
    return order


def is_calendar(labels: Integers | Array) -> bool:
    return bool(labels.min() >= _CALENDAR.start)


def _is_band(label: str) -> bool:
    """Such as "2031-2035" or "2031-35". "2031-32" is one year, and "2031-12" a month."""
    if not (match := re.fullmatch(r"(\d{4})[-/](\d{4}|1[3-9]|[2-9]\d)", label)):
        return False
    return (int(match[2]) - int(match[1])) % 100 > 1


def _restore_centuries(labels: list[int]) -> None:
    """Two-digit years, each taken as the one nearest to the row before."""
    previous = 2030
    for k, year in enumerate(labels):
        previous = labels[k] = previous + (year - previous + 50) % 100 - 50 if year < 100 else year
