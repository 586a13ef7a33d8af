"""The column that says which year each row is about."""

from datetime import date, timedelta

import numpy as np

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.cells import number, year_of
from alm.files.table import Table

YEAR_NAMES = ("year", "years", "yr", "t", "time", "period", "date", "jahr", "jaar", "année", "año")

_CALENDAR = range(1800, 2500)
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_SERIALS = range(10_000, 220_000)


def year_labels(table: Table, column: int) -> Integers:
    """Each row's year: a count from the valuation date, or a calendar year."""
    labels, dated = [], 0
    for k, cell in enumerate(table.cells(column)):
        year, value = year_of(cell), number(cell, ".")
        value = number(cell, ",") if value is None else value
        if value is not None and value.is_integer() and 0 <= value < 10**8:
            year = int(value)
            if year in _EXCEL_SERIALS:
                year = (_EXCEL_EPOCH + timedelta(year)).year
            elif year // 10_000 in _CALENDAR:
                year //= 10_000
        elif year is None or value is not None:
            raise InputError(
                f'{table.place(k, column)}: "{cell}" is not a whole year or a date. Mend it, leave the row out with '
                f'skip_rows = [{table.rows[k][0]}], or say where the years are with "year_column".'
            )
        elif year < 100 and not str(cell).lower().startswith("y"):
            dated += 1
        labels.append(year)
    if dated:
        _restore_centuries(labels)
    return np.array(labels)


def yearly_order(table: Table, column: int, labels: Integers) -> Integers:
    """The rows in order of year. A year that is repeated or missing is refused."""
    order = np.argsort(labels, kind="stable")
    for k in np.flatnonzero(np.diff(labels[order]) != 1):
        before, after = order[k], order[k + 1]
        if labels[before] == labels[after]:
            raise InputError(
                f"rows {table.rows[before][0]} and {table.rows[after][0]} are both for year {labels[after]}. "
                "Give one row a year."
            )
        raise InputError(
            f"{table.place(after, column)}: year {labels[after]} follows year {labels[before]}. "
            "Add a row for each missing year."
        )
    return order


def is_calendar(labels: Integers | Array) -> bool:
    return bool(labels.min() >= _CALENDAR.start)


def _restore_centuries(labels: list[int]) -> None:
    """Two-digit years, each taken as the one nearest to the row before."""
    previous = 2030
    for k, year in enumerate(labels):
        previous = labels[k] = previous + (year - previous + 50) % 100 - 50 if year < 100 else year
