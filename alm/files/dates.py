"""A column of full dates, with the order of day and month settled by the column's own evidence."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo

from alm.errors import InputError
from alm.files.grid import Cell

DateOrder = Literal["day-first", "month-first"]

_MONTH_NAMES = (  # in English, German, French, Dutch, Spanish and Italian
    "january januar jänner janvier januari enero gennaio",
    "february februar février fevrier februari febrero febbraio",
    "march märz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(r"[ t]\d\d?:\d\d[\d:.]*(z|[-+]\d\d:?\d\d)?( ?[ap]m)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR, _DAY, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<month>[^\W\d_]{3,10})"
_STROKE, _GAP = r"(?:[-/]|\. ?)", r"(?: de |[-/., ]{0,2})"
_EITHER_WAY = re.compile(rf"(?P<day>\d\d?){_STROKE}(?P<month>\d\d?){_STROKE}{_YEAR}")
_FORMS = [
    re.compile(rf"(?P<year>\d{{4}})(?:{_STROKE}|年)(?P<month>\d\d?)(?:{_STROKE}|月)(?P<day>\d\d?)日?"),
    _EITHER_WAY,
    re.compile(rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}"),
    re.compile(rf"{_NAME}{_GAP}{_DAY}[-/, ]{{1,2}}{_YEAR}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}"),
]
_ORDERS: tuple[DateOrder, DateOrder] = ("day-first", "month-first")
_EPOCH = date(1899, 12, 30)
_SERIAL = re.compile(r"(\d{4,5})([.,]\d*)?")
_SERIALS = (10_000, 80_000)  # a spreadsheet's day numbers for 1927 to 2119
_EARLY_SERIALS = 2_200  # from here a number among other serials is one too, and not a year
_CENTURY_TURNS = 60  # a two-digit year from here is in the 1900s
SERIALS_READ = "Whole numbers among the dates are taken as a spreadsheet's days, counted from 1900."


def _plain_date(value: Any) -> Any:
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise InputError(f"write the date as year-month-day, such as 2025-10-09, and not as {value}.")


def _or_the_studys(value: Any, info: ValidationInfo) -> Any:
    return (info.context or {}).get("valuation_date") if value is None else value


Date = Annotated[date, BeforeValidator(_plain_date)]
ValuationDate = Annotated[Date | None, BeforeValidator(_or_the_studys), Field(validate_default=True)]
"""The date of year 0, which a study gives once for all its parts."""


def years_between(first: date, last: date) -> float:
    return (last - first).days / 365.25


def written_year(cell: Cell) -> str:
    """The digits of the year in a date that is written out, or none."""
    return match["year"] if isinstance(cell, str) and (match := _written(cell)) else ""


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 1900 if int(digits) >= _CENTURY_TURNS else 2000)


def note_centuries(years: Mapping[int, str], decisions: list[str]) -> None:
    """For the years of past dates, as written in each row."""
    short = {row: int(year) for row, year in years.items() if len(year) == 2}
    for row in (row for row, year in short.items() if _CENTURY_TURNS - 10 <= year < _CENTURY_TURNS):
        raise InputError(f"row {row}: the century of the year {short[row]} is in doubt. Write the years in full.")
    if short:
        decisions.append(f"Two-digit years are taken to run from 19{_CENTURY_TURNS} to 20{_CENTURY_TURNS - 11}.")


def from_serial(days: float) -> date:
    return _EPOCH + timedelta(days=int(days))


def readings(cell: Cell) -> dict[DateOrder, date]:
    """The date that the cell holds if days come first, and if months do, where there is one."""
    if isinstance(cell, date):
        return dict.fromkeys(_ORDERS, cell.date() if isinstance(cell, datetime) else cell)
    if _SERIALS[0] <= (days := _serial(cell)) < _SERIALS[1]:
        return readings(from_serial(days))
    text = f"{cell:.10g}" if isinstance(cell, float) else cell
    if not (match := re.fullmatch(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)", text) or _written(text)):
        return {}
    year, month, day = full_year(match["year"]), MONTHS.get(match["month"]) or int(match["month"]), int(match["day"])
    found = _date(year, month, day), _date(year, *((day, month) if match.re is _EITHER_WAY else (month, day)))
    return {order: day for order, day in zip(_ORDERS, found, strict=True) if day}


def settled(
    cells: Collection[Cell], order: DateOrder | None, place: Callable[[Cell], str], decisions: list[str]
) -> tuple[DateOrder, dict[Cell, dict[DateOrder, date]]]:
    """The one order that these different cells share, as stated or as most of them show, and each one's readings."""
    ways = {cell: readings(cell) for cell in cells}
    if any(found and _serial(cell) for cell, found in ways.items()):
        decisions.append(SERIALS_READ)
        ways |= {cell: readings(from_serial(days)) for cell in cells if _EARLY_SERIALS <= (days := _serial(cell)) < 1e4}
    votes = Counter(next(iter(found)) for found in ways.values() if len(found) == 1)
    doubtful = [cell for cell, found in ways.items() if len(set(found.values())) > 1]
    if doubtful and not votes and not order:
        first, second = (f"{day.day} {day:%B}" for day in ways[doubtful[0]].values())
        raise InputError(
            f'{place(doubtful[0])}: {doubtful[0]} could be {first} or {second}. Set dates = "day-first" or '
            '"month-first".'
        )
    if votes and not doubtful:
        _refuse_half_converted(ways, place)
    chosen = order or max(_ORDERS, key=votes.__getitem__)
    if doubtful or votes:
        decisions.append(f"Dates are {chosen}, {'as stated' if order else 'since some can be read no other way'}.")
    return chosen, ways


def dates_of(cells: Sequence[tuple[int, Cell]], order: DateOrder | None, decisions: list[str]) -> list[date]:
    """Each cell comes with the number of its row."""
    rows: dict[Cell, int] = {}
    for row, cell in cells:
        rows.setdefault(cell, row)
    chosen, ways = settled(rows, order, lambda cell: f"row {rows[cell]}", decisions)
    for cell, row in rows.items():
        if not ways[cell]:
            raise InputError(f'row {row}: "{cell}" is not a date. Mend it, or leave it out with skip_rows = [{row}].')
        if chosen not in ways[cell]:
            why = 'Mend it, or change "dates"' if order else "Some dates have the day first and others the month"
            raise InputError(f"row {row}: {cell} cannot be {chosen}. {why}. Write them all alike.")
    note_centuries({row: year for cell, row in rows.items() if (year := written_year(cell))}, decisions)
    return [ways[cell][chosen] for _, cell in cells]


def _refuse_half_converted(ways: dict[Cell, dict[DateOrder, date]], place: Callable[[Cell], str]) -> None:
    """A spreadsheet that expects the other order swaps every date that it can, and leaves the rest as text."""
    converted = {cell: found["day-first"] for cell, found in ways.items() if found and not written_year(cell)}
    swapped = [cell for cell, day in converted.items() if day.day != day.month]
    if swapped and all(day.day <= 12 for day in converted.values()):
        text = next(cell for cell, found in ways.items() if len(found) == 1)
        raise InputError(
            f"{place(text)}: {text} is text, and the only true dates are those whose day could be a month, as in "
            f"{place(swapped[0])}. A spreadsheet may have swapped their days and months. Import the dates again, or "
            "write those that are text as year-month-day."
        )


def _written(text: str) -> re.Match[str] | None:
    if not 6 <= len(text) <= 60 or not (text[-1].isdigit() or text[-1] in "mMZ日"):
        return None
    plain = _WEEKDAY.sub("", _TIME.sub("", text.lower()))
    match = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    return match if match and (match["month"].isdecimal() or match["month"] in MONTHS) else None


def _serial(cell: Cell) -> int:
    """0 unless the cell is a number of four or five digits. Any fraction is the time of day."""
    return int(match[1]) if (match := _SERIAL.fullmatch(str(cell))) else 0


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
