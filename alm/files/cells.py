"""What a single cell says: a number as people type it, or the year of a date."""

import re
from datetime import date

from alm.files.dates import MONTHS, written_year
from alm.files.grid import Cell

CURRENCY = (
    r"(?:(?:US|AU?|CA?|NZ|HK|S|R)?\$|[£€¥₹₩₪₺₽]|GBP|USD|EUR|CHF|JPY|CAD|AUD|NZD|ZAR|SEK|NOK|DKK|PLN|CZK|INR|CNY|HKD|SGD"
    r"|BRL|kr\.?|S?Fr\.|Rs\.?|zł|Kč)"
)
ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0", ""), False)

LARGEST = 1e100
"""No figure is this large, and sums and products of smaller ones stay finite."""
_LONGEST = 60  # signs in a number or a date
_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER APOSTROPHE}", "--''")
_BRACKETED = re.compile(rf"({CURRENCY}?) ?\( ?([^()]*?) ?\) ?(%|{CURRENCY}?)")
_NO_CENTS = re.compile(rf"(?<=\d[.,])--?(?= ?{CURRENCY}?$)")  # "1.200,-" is a round amount, and not a negative one
_DRESSED = re.compile(
    rf"([-+]?) ?{CURRENCY}? ?([-+]?) ?([\d.,][\d.,' ]*?)([eE][-+]?\d+)? ?(-?) ?(?:(%)|{CURRENCY})? ?(-?)"
)
_THOUSANDS_HEADING = re.compile(rf"\(?{CURRENCY} ?'?000\)?")
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_YEAR_LABEL = re.compile(
    r"(\d{4})[-/.]\d\d?|(\d{4})[-/]\d{4}|(?:year|yr|y|fy) ?(\d{1,4})|(?P<month>[^\W\d_]{3,10})\.?[- ](\d{4}|\d\d)",
    re.IGNORECASE,
)
_TENOR = re.compile(r"(\d{1,4}(?:\.\d+)?)[ _-]?([dwmy]|(day|wk|week|mo|mth|month|yr|year)s?)", re.IGNORECASE)
_IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]?|#+|Err:\d{3}")
_NONE = re.compile(r"n/?a|nan|null|-", re.IGNORECASE)


def number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under this decimal mark, or None if it is not a number. 5% is 0.05; (5) and 5- are -5."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and abs(cell) < LARGEST else None
    if len(cell) > _LONGEST:
        return None
    if (plain := _PLAIN.fullmatch(cell)) and (decimal == "." or not plain[1]):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_SIGNS)
    if "(" in text and (inside := _BRACKETED.fullmatch(text)):
        text = "-" + "".join(inside.groups())
    if "-" in text:
        text = _NO_CENTS.sub("0", text)
    if not (match := _DRESSED.fullmatch(text)) or _THOUSANDS_HEADING.fullmatch(cell.translate(_SIGNS)):
        return None
    first, second, digits, exponent, third, percent, fourth = match.groups()
    if len(sign := first + second + third + fourth) > 1 or not _DIGITS[decimal].fullmatch(digits) or digits == decimal:
        return None
    value = float(sign + re.sub(rf"[^\d{decimal}]", "", digits).replace(",", ".") + (exponent or ""))
    return (value / 100 if percent else value) if abs(value) < LARGEST else None


def year_of(cell: Cell) -> int | None:
    """The year in a date or a label such as "2025/26". Day and month are not needed, so their order cannot mislead."""
    if not isinstance(cell, str):
        return cell.year if isinstance(cell, date) else None
    if (label := _YEAR_LABEL.fullmatch(cell)) and (not label["month"] or label["month"].lower() in MONTHS):
        return int(label[label.lastindex or 0])
    return int(year) if (year := written_year(cell)) else None


def tenor(cell: Cell) -> float | None:
    """The years in a label such as "1W", "6M", "3 Mo", "10 Yr" or "120_month"."""
    match = _TENOR.fullmatch(str(cell))
    return float(match[1]) / _IN_A_YEAR[match[2][0].lower()] if match else None


def is_error(cell: Cell) -> bool:
    """Whether the cell holds a spreadsheet's error value, in any language."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Whether the cell stands where a figure should be: an error value, or a mark for none."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell) or _NONE.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_figure(cell: Cell) -> bool:
    return cell != "" and (is_number(cell) or year_of(cell) is not None)
