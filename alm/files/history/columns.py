"""Which column holds which series, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.files.cells import is_error, is_missing
from alm.files.grid import rows_named
from alm.files.reference import NameOrNumber
from alm.files.table import Table, words
from alm.files.units import Unit, percent_signs, says_percent
from alm.history.checks import switch_of_scale
from alm.history.names import Kind, kind_of
from alm.parameters import Parameters

_UNIT_WORDS = {"%", "percent", "per", "cent", "pct", "pa", "p", "a"}
_OTHER_NAMES = {
    "prices": "cpi|rpi|cpih|hicp|cpiaucns|cpiaucsl|price_index|consumer_price_index|(cpi|rpi)_index",
    "inflation": "(cpi|rpi|price)_inflation|inflation_rate",
    "wages": "awe|wage|wage_index",
    "share_price": "spi|share_prices|share_price_index",
    "long_yield": "consols|consols_yield|(long_)?(bond|gilt)_yield|long_rate",
    "short_rate": "bill_rate|bank_rate",
    "equity": "equities|equity_(total_)?returns?",
    "bond": "bonds|gilts|bond_(total_)?returns?",
    "cash": "cash_returns?",
    "property": "property_returns?",
}


class HistoryColumn(Parameters):
    """Where a series is in the file. A name or a number alone stands for `{ column = ... }`."""

    column: NameOrNumber = Field(kw_only=False, description="The column, by name or number from 1.")
    unit: Unit | None = Field(default=None, description="For a rate, how it is written.")
    force: bool = Field(default=False, description="Whether a rate is a force, that is a log, rather than simple.")
    semi_annual: bool = Field(default=False, description="Whether a yield is convertible half-yearly.")
    averaged: bool | None = Field(default=None, description="Whether each value is an average over its period.")
    kind: Kind | None = Field(default=None, description="What a series is, if its name is not a standard one.")

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | HistoryColumn) else {"column": data}


def recognised(header: str) -> tuple[str, HistoryColumn] | None:
    """The standard series that a header names. Publishers' codes bring their units with them."""
    plain = "_".join(word for word in words(header) if word not in _UNIT_WORDS)
    if plain == "rpi_annual":
        return "annual_inflation", HistoryColumn(header, unit="percent")
    if match := re.fullmatch(r"(tb|gs|dgs)(\d+)", plain):
        return f"yield_{match[2]}", HistoryColumn(header, unit="percent", averaged=match[1] == "gs")
    if plain == "tb3ms":
        return "short_rate", HistoryColumn(header, unit="percent", averaged=True)
    name = header if kind_of(header) else plain
    name = next((ours for ours, theirs in _OTHER_NAMES.items() if re.fullmatch(theirs, name)), name)
    if name == "prices" and says_percent(header):
        name = "annual_inflation"
    return (name, HistoryColumn(header)) if kind_of(name) else None


def values_of(table: Table, name: str, where: HistoryColumn) -> Array:
    """The column in our units, with NaN for each blank."""
    column, kind = table.find(where.column), kind_of(name) or where.kind
    filled = [cell not in ("", ".", "..", ":") and not is_missing(cell) for cell in table.cells(column)]
    if not any(filled):
        return np.full(len(filled), np.nan)
    known = replace(table, rows=[row for row, there in zip(table.rows, filled, strict=True) if there])
    numbers, title = (
        replace(known, outside=[]).numbers(column, small=kind not in ("index", "level", None)),
        table.title(column),
    )
    signed = percent_signs(known.cells(column))
    if kind in ("index", "level", None):
        if kind == "index" and (where.unit or where.force or signed.any()):
            raise InputError(f'"{name}" is an index, but {title} is given as a rate. Map it to a rate, or mend it.')
        if kind == "level" and (where.unit == "percent" or where.force):
            raise InputError(f'"{name}" is a level, read as it stands. Remove "unit" and "force", or change its kind.')
        how = "as it stands"
    elif where.unit == "percent" or (where.unit is None and says_percent(table.header[column])):
        numbers, how = _from_percent(numbers, signed, title, where), "from per cent"
    else:
        typical, high = np.quantile(np.abs(numbers[~signed]), [0.5, 0.9]) if not signed.all() else (0, 0)
        # Years of rates near zero can make most of a column in per cent look like decimals.
        how_often, size = ("often over", high) if kind == "yield" and typical <= 0.4 else ("typically", typical)
        if where.unit is None and size > 0.4 and switch_of_scale(numbers, kind) is None:
            raise InputError(
                f"{title} is {how_often} {size:.3g}, which as a decimal is {size:.0%}. If it is in per cent, write "
                f'series.{name} = {{ column = "{where.column}", unit = "percent" }}; if it is an index, map it to one.'
            )
        how = "from per cent" if signed.all() else "as decimals"
    if where.semi_annual and (where.force or kind != "yield"):
        raise InputError(f'"{name}" cannot be semi_annual: that is for a yield that is not a force. Remove it.')
    how += ", and from a force" * where.force + ", and from a half-yearly yield" * where.semi_annual
    table.decisions.append(f'"{name}" is {title}, read {how}.')
    values = np.full(len(filled), np.nan)
    values[filled] = np.expm1(numbers) if where.force else (1 + numbers / 2) ** 2 - 1 if where.semi_annual else numbers
    return values


def errors_in(table: Table, name: str, where: HistoryColumn) -> list[tuple[str | None, str]]:
    """A caution if the column holds error values. Publishers write #N/A for a value that does not exist."""
    column = table.find(where.column)
    found = {row: cells[column] for row, cells in table.rows if is_error(cells[column]) and cells[column] != "#N/A"}
    if not found:
        return []
    held = f'{table.title(column)} holds an error value, such as "{next(iter(found.values()))}", in {rows_named(found)}'
    return [(name, f'"{name}" is taken as missing where {held}. Mend the cells, or empty them.')]


def _from_percent(numbers: Array, signed: Flags, title: str, where: HistoryColumn) -> Array:
    """A cell with its own per cent sign has been divided already. So may one that a spreadsheet only shows with it."""
    if where.unit is None and not signed.all() and np.quantile(np.abs(numbers[~signed]), 0.9) < 0.4:
        raise InputError(f'{title} says per cent, but its values look like decimals. Give its "unit".')
    return np.where(signed, numbers, numbers / 100)
