"""Calendar dates in a scenario file, as years with fractions.

Only their order and spacing matter. So each is taken to the nearest start of a month, and day and month are read in
whichever order spaces the dates evenly.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.files.dates import DateOrder, readings
from alm.files.grid import Cell
from alm.files.table import text_of

_YEAR = r"(?P<year>(?:19|2[0-2])\d\d)"
_NUMBERED_MONTH = re.compile(rf"{_YEAR}(?: ?M)?(?P<part>0[1-9]|1[0-2])", re.IGNORECASE)
_QUARTERS = [
    re.compile(form, re.IGNORECASE) for form in (rf"{_YEAR}[-: ]?Q(?P<part>[1-4])", rf"Q(?P<part>[1-4])[-/ ]?{_YEAR}")
]


def is_numbered_month(cell: Cell) -> bool:
    """Such as 202603."""
    return bool(_NUMBERED_MONTH.fullmatch(text_of(cell)))


def is_in_figures(cell: Cell) -> bool:
    """A date such as 202603 or 20260331, which a table's reader takes for a number."""
    return is_numbered_month(cell) or bool(re.fullmatch(rf"{_YEAR}\d{{4}}", text_of(cell)) and readings(cell))


def as_date(cell: Cell) -> dict[DateOrder, date]:
    """Its `readings`. A month or quarter, such as "2026-03", 202603, "Mar 2026" or "2026Q1", is its first day."""
    for form in (_NUMBERED_MONTH, *_QUARTERS):
        if match := form.fullmatch(text_of(cell)):
            part = int(match["part"])
            return readings(date(int(match["year"]), part if form is _NUMBERED_MONTH else 3 * part - 2, 1))
    if isinstance(cell, str) and not cell.isdecimal():
        return readings(cell) or readings(f"{cell}-01" if cell[:4].isdecimal() else f"1 {cell}")
    return readings(cell)


def in_years(cells: Sequence[Cell], decisions: list[str]) -> Array:
    """For cells that each hold a date."""
    ways = [as_date(cell) for cell in cells]
    orders = [order for order in ways[0] if all(order in way for way in ways)]
    if not orders:
        raise InputError("some dates have the day first and others the month. Write them all alike.")
    days = min(([way[order] for way in ways] for order in orders), key=lambda days: len(_odd_steps(days)))
    for earlier, later in _odd_steps(days):
        raise InputError(
            f"its dates go from {earlier} to {later}, and must all be the same whole number of months apart. Add any "
            "that are missing, or number the steps instead."
        )
    decisions.append(f"Its dates run from {min(days)} to {max(days)}.")
    return np.array([_month(day) / 12 for day in days])


def _month(day: date) -> int:
    return 12 * day.year + day.month - (day.day <= 20)


def _odd_steps(days: list[date]) -> list[tuple[date, date]]:
    rising = sorted(set(days))
    gaps = np.diff([_month(day) for day in rising])
    return [(rising[k], rising[k + 1]) for k, gap in enumerate(gaps) if not gap or gap > gaps[gaps > 0].min()]
