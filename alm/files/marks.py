"""A column of cells as numbers: which sign is the decimal mark, and what else the numbers are dressed in."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.files.cells import CURRENCY, LARGEST, number
from alm.files.grid import Cell

MARKS = {".": "a point", ",": "a comma"}

_NOT_PLAIN = re.compile(r"[^-0-9.\n]")
_CLEAR_POINT = re.compile(r"\.(\d\d?|\d{4,})$|^-?(0|\d{4,})\.", re.MULTILINE)
_CURRENCIES = {"pounds": "£|GBP", "euros": "€|EUR", "dollars": r"\$|USD"}
_DRESS = {
    "%": "a per cent sign divides by 100",
    r"\(|[\d%] ?[-\N{MINUS SIGN}]$": "brackets, or a minus after a number, make it negative",
    CURRENCY: "currency signs are passed over",
}


def plain_numbers(cells: list[Cell]) -> Array | None:
    """The quick way, for a column that leaves nothing to decide. An empty cell is NaN."""
    text = "\n".join(cell for cell in cells if isinstance(cell, str))
    if _NOT_PLAIN.search(text) or ("." in text and not _CLEAR_POINT.search(text)):
        return None
    try:
        values = np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
    except (ValueError, TypeError):  # a date, or a second point
        return None
    return np.where(np.abs(values) < LARGEST, values, np.nan)


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    readable = ([mark for mark in MARKS if number(cell, mark) is not None] for cell in texts)
    return {marks[0] for marks in readable if len(marks) == 1}


def decimal_mark(
    cells: list[Cell], separator: str, small: bool, elsewhere: Callable[[], set[str]], place: Callable[[int], str]
) -> str:
    """As the column's own cells show, or else the rest of the table. `small` values never reach a thousand."""
    if len(shown := marks_shown(cells)) == 1:
        return shown.pop()
    both = {cell: (number(cell, "."), number(cell, ",")) for cell in set(cells) if isinstance(cell, str)}
    doubtful = {cell: pair for cell, pair in both.items() if None not in pair and pair[0] != pair[1]}
    if not doubtful:
        return "."
    signs = {mark for mark in MARKS for cell in doubtful if mark in cell}
    if len(shown := shown or (signs if small else elsewhere())) == 1:
        return next(iter(shown))
    if signs == {"."} and separator == "," and not shown and not _could_be_thousands(cells):
        return "."
    k = next(k for k, cell in enumerate(cells) if cell in doubtful)
    point, comma = doubtful[str(cells[k])]
    raise InputError(
        f"{place(k)}: {cells[k]} could be {point:.15g} or {comma:.15g}. "
        'Set decimal = "." for the first or decimal = "," for the second.'
    )


def dress(texts: Iterable[str], mark: str, title: str) -> list[str]:
    """What was made of anything but digits in these numbers. None is quoted, since they may be someone's pay."""
    text = "\n".join(texts)
    if len(named := [name for name, signs in _CURRENCIES.items() if re.search(signs, text)]) > 1:
        raise InputError(f"{title} holds both {named[0]} and {named[1]}. Give every amount in one currency.")
    other = "." if mark == "," else ","
    found = ["the decimal mark is a comma"] * (mark == ",") + [f"{MARKS[other]} separates thousands"] * (other in text)
    return found + [meaning for signs, meaning in _DRESS.items() if re.search(signs, text, re.MULTILINE)]


def _could_be_thousands(cells: list[Cell]) -> bool:
    """Whether points come only before three digits, with some numbers left whole, as in 1.200, 1.300 and 950."""
    whole = [cell for cell in map(str, cells) if "." not in cell]
    return any(len(cell) == 3 for cell in whole) and all(len(cell) <= 3 for cell in whole)
