"""What a heading says of its column's unit, and whether a rate of 3 is 3% or 300%."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.files.grid import Cell
from alm.files.table import Table, words

Unit = Literal["decimal", "percent"]

_MULTIPLES = re.compile(r"\b(k|mn|mm|bn|mio|mrd|tsd|000s?|thousands?|[mb]illions?|(?<!\bp )m)\b")
_TITLED_PERCENT = re.compile(r"\(%|\bin %|(?<![\d.] )\bper ?cent\b", re.IGNORECASE)


def says_percent(heading: str, titles: str = "") -> bool:
    """`titles` are the lines above the header, where a figure such as "UFR 3.45%" says nothing about the column."""
    return bool({"%", "percent", "cent", "pct"} & set(words(heading)) or _TITLED_PERCENT.search(titles))


def says_multiples(heading: str) -> bool:
    """Such as "£000" or "EUR m"."""
    return bool(_MULTIPLES.search(" ".join(words(heading))))


def says_months(heading: str) -> bool:
    return bool(re.search(r"\b(month(s|ly)?|mths?|p ?m)\b", " ".join(words(heading))))


def refuse_multiples(table: Table, column: int) -> None:
    if says_multiples(table.header[column]):
        raise InputError(f"{table.title(column)} is in thousands or millions. Give the amounts in full.")


def percent_signs(cells: Sequence[Cell]) -> Flags:
    return np.array([isinstance(cell, str) and "%" in cell for cell in cells], dtype=bool)


def all_signed(rates: Array, cells: Sequence[Cell], place: Callable[[int], str]) -> bool:
    """Whether the rates have per cent signs, and so are decimals already. Only a 0 or a blank may go without."""
    signed = percent_signs(cells)
    for k in np.flatnonzero(~signed & (np.nan_to_num(rates) != 0) & signed.any()).tolist():
        raise InputError(f"{place(k)} has no % sign, but other rates do. Write them all alike.")
    return bool(signed.any())


def doubtful_unit(rates: Array, place: Callable[[int], str], other_way: str = "") -> InputError:
    k = int(np.nan_to_num(np.abs(rates)).argmax())
    return InputError(
        f"{place(k)}: {rates[k]:g} could be {rates[k]:g}% or {100 * float(rates[k]):g}%. "
        f'Set unit = "percent" for the first or unit = "decimal" for the second{other_way}.'
    )


def divisor(
    rates: Array,
    cells: Sequence[Cell],
    place: Callable[[int], str],
    decisions: list[str],
    *,
    unit: Unit | None,
    headed: bool,
    largest: float,
    other_way: str = "",
) -> float:
    """100 or 1, to make the rates decimals. Without `unit`, their size must agree with what the heading says.

    A decimal is at most `largest`. A spreadsheet stores 3% as 0.03, so a heading alone does not settle it.
    """
    if all_signed(rates, cells, place) or not (size := np.nan_to_num(np.abs(rates)).max(initial=0)):
        return 1
    if unit is None and (size > largest) != headed:
        raise doubtful_unit(rates, place, other_way)
    percent = unit == "percent" or (unit is None and headed)
    decisions.append("The rates are in per cent." if percent else "The rates are decimals: 0.03 is 3%.")
    return 100 if percent else 1
