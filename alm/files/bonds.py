"""A list of bonds: a row for each, with its name, term and coupon, and perhaps its price."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, TypeAdapter, ValidationInfo

from alm.arrays import Array
from alm.errors import InputError, listed, located
from alm.files.cells import ANSWERS, is_figure, tenor, year_of
from alm.files.grid import Grid, read_grid, rows_named
from alm.files.reference import FileReference
from alm.files.table import Table, read_table, text_of, words
from alm.files.units import Unit, divisor, says_multiples, says_percent
from alm.markets.bonds import Bond

# A header has the first of these meanings with which it shares a word, so "Coupon frequency" is not the coupon.
_MEANINGS = {
    "accrued": {"accrued"},
    "other": {"ratio", "yield", "next", "issue", "lag"},
    "frequency": {"frequency", "freq"},
    "price": {"price", "dirty", "clean"},
    "coupon": {"coupon"},
    "term": {"term", "maturity", "years", "months", "tenor"},
    "max": {"max", "maximum"},
    "inflation_linked": {"linked", "linker", "indexed", "inflation"},
}
_NAMES = ("name", "bond", "gilt", "isin", "id")
_OPTIONAL = ("price", "frequency", "max")
_NONE = ("", "-", "n/a", "na")
_FREQUENCIES = {"annual": 1, "yearly": 1, "semiannual": 2, "halfyearly": 2, "quarterly": 4, "monthly": 12}
_LEAST_COUPON = 0.125  # in per cent, of those in common use


class BondFile(FileReference):
    """Columns go by name: name, term, coupon, and any of price, frequency, inflation_linked and max."""

    unit: Unit | None = Field(default=None, description="Whether a 3% coupon is 0.03 or 3.")

    _bonds: dict[str, Bond] = PrivateAttr()

    @property
    def bonds(self) -> dict[str, Bond]:
        return self._bonds

    def understood(self) -> pd.DataFrame:
        return pd.DataFrame([{"name": name, **bond.model_dump()} for name, bond in self._bonds.items()])

    def _load(self, content: bytes) -> list[str]:
        table = read_table(_with_gaps_marked(read_grid(content, self.sheet)), self.decimal, self.skip_rows)
        self._interpret(table)
        return table.decisions

    def _interpret(self, table: Table) -> None:
        if self.column is not None:
            raise InputError('a list of bonds is read by its header. Remove "column".')
        found = _columns(table)
        _refuse_misreadings(table, found)
        columns: dict[str, Any] = {key: _optional(table, key, found[key]) for key in _OPTIONAL if key in found}
        columns["term"] = _terms(table, found["term"])
        columns["coupon"] = self._coupons(table, found["coupon"])
        if (linked := found.get("inflation_linked")) is not None:
            columns["inflation_linked"] = [ANSWERS.get(text_of(cell).lower(), cell) for cell in table.cells(linked)]
        self._bonds = {}
        for k, (row, cells) in enumerate(table.rows):
            name = text_of(cells[found["name"]]) if "name" in found else f"row {row}"
            with located(f"row {row}"):
                if not name or name in self._bonds:
                    raise InputError(f'the name "{name}" is empty or repeated. Give each bond its own.')
                given = {key: np.asarray(values[k]).item() for key, values in columns.items() if values[k] is not None}
                self._bonds[name] = Bond(**given)
        table.decisions.append(
            f"{len(self._bonds)} bonds, with {listed(f'{key} in {table.title(k)}' for key, k in found.items())}."
        )
        if unused := [table.title(k) for k in table.columns if k not in found.values()]:
            table.decisions.append(f"Not used: {listed(unused)}.")

    def _coupons(self, table: Table, column: int) -> Array:
        coupons, place = table.numbers(column, small=True), partial(table.place, column=column)
        headed, largest = says_percent(table.header[column]), _LEAST_COUPON - 1e-9
        return coupons / divisor(
            coupons, table.cells(column), place, table.decisions, unit=self.unit, headed=headed, largest=largest
        )


def _meaning(header: str) -> str | None:
    return next((key for key, own in _MEANINGS.items() if own.intersection(words(header))), None)


def _is_header(cells: list[Any]) -> bool:
    return {"term", "coupon"} <= {_meaning(text_of(cell)) for cell in cells}


def _with_gaps_marked(grid: Grid) -> Grid:
    """A first or last bond with a blank where one is allowed would otherwise pass for a title or a note."""
    at = next((k for k, cells in enumerate(grid.rows) if _is_header(cells)), None)
    if at is None:
        return grid
    keys, rows = [_meaning(text_of(cell)) for cell in grid.rows[at]], list(grid.rows)
    for k, cells in enumerate(grid.rows[at + 1 :], start=at + 1):
        pairs = list(zip(keys, cells, strict=True))
        if any(key in ("term", "coupon") and is_figure(cell) for key, cell in pairs):
            rows[k] = ["-" if cell == "" and key in _OPTIONAL else cell for key, cell in pairs]
    return replace(grid, rows=rows)


def _columns(table: Table) -> dict[str, int]:
    def is_dated(k: int) -> bool:
        return "date" in words(table.header[k]) or all(year_of(cell) is not None for cell in table.cells(k))

    found: dict[str, int] = {}
    rest = [k for k in table.columns if _meaning(table.header[k]) is None]
    for key in ("term", "coupon", *_OPTIONAL, "inflation_linked"):
        own = [k for k in table.columns if _meaning(table.header[k]) == key]
        own = [k for k in own if not is_dated(k)] or own * (key == "term")
        own = [k for k in own if "dirty" in words(table.header[k])] or own
        own = [k for k in own if words(table.header[k]) == words(key)] or own
        if len(own) > 1:
            raise InputError(f'{listed(map(table.title, own), "or")} could hold the {key}. Name the right one "{key}".')
        found |= {key: own[0]} if own else {}
    if not {"term", "coupon"} <= found.keys():
        for (_, above), (row, _) in pairwise(table.outside):
            if _is_header(above):
                raise InputError(
                    f"row {row} does not read as a bond. Mend it, or leave it out with skip_rows = [{row}]."
                )
        raise InputError('a list of bonds is read by its header. Name a column "term" and one "coupon".')
    named = [k for name in _NAMES for k in rest if name in words(table.header[k])]
    return ({"name": named[0]} if named else {}) | found


def _refuse_misreadings(table: Table, found: dict[str, int]) -> None:
    if (price := found.get("price")) is not None and "dirty" not in words(table.header[price]):
        if "clean" in words(table.header[price]):
            raise InputError(f"{table.title(price)} leaves out accrued interest. Give the price with it.")
        for k in (k for k in table.columns if _meaning(table.header[k]) == "accrued"):
            raise InputError(
                f"beside {table.title(k)}, {table.title(price)} may leave out accrued interest. Give the price with "
                'it, in a column named "dirty price".'
            )
    if "max" in found and says_multiples(table.header[found["max"]]):
        raise InputError(
            f'{table.title(found["max"])} is in thousands or millions. Give it in the unit of the benefits, as "max".'
        )
    for column in table.columns if "inflation_linked" not in found else ():
        for k, cell in enumerate(table.cells(column)):
            if says_linked(text_of(cell)):
                raise InputError(
                    f'{table.place(k, column)} holds "{cell}", but the bond would be read as fixed. Add a column '
                    '"inflation_linked", of yes or no.'
                )


def says_linked(text: str) -> bool:
    return bool({"linked", "linker", "linkers", "tips"}.intersection(words(text)))


def _terms(table: Table, column: int) -> Array:
    cells, header = table.cells(column), set(words(table.header[column]))
    if None not in (labelled := [tenor(cell) for cell in cells]):
        return np.array(labelled)
    if header & {"day", "days", "week", "weeks"}:
        raise InputError(f"{table.title(column)} is not in years. Give the years from the valuation date.")
    per_year = 12 if header & {"month", "months", "mths"} else 1
    for k, cell in enumerate(cells):
        if year_of(cell) is not None or (isinstance(cell, float) and cell > 200 * per_year):
            raise InputError(f"{table.place(k, column)} holds a date. Give the years from the valuation date.")
    if per_year > 1:
        table.decisions.append(f"The terms in {table.title(column)} are in months.")
    return table.numbers(column) / per_year


def _optional(table: Table, key: str, column: int) -> list[float | None]:
    """None where a cell is blank."""
    texts = [text_of(cell).lower() for cell in table.cells(column)]
    spelt = _FREQUENCIES if key == "frequency" else {}
    values: list[float | None] = [spelt.get("".join(words(text)).replace("annually", "annual")) for text in texts]
    figures = [k for k, text in enumerate(texts) if text not in _NONE and values[k] is None]
    if figures:
        numbers = replace(table, rows=[table.rows[k] for k in figures]).numbers(column)
        for k, value in zip(figures, numbers.tolist(), strict=True):
            values[k] = value
    if blank := [row for (row, _), value in zip(table.rows, values, strict=True) if value is None]:
        table.decisions.append(f"No {key} is given in {rows_named(blank)}.")
    return values


_BONDS: TypeAdapter[dict[str, Bond]] = TypeAdapter(Annotated[dict[str, Bond], Field(min_length=1)])


def _bonds(value: Any, info: ValidationInfo) -> BondFile | dict[str, Bond]:
    if isinstance(value, BondFile) or (isinstance(value, Mapping) and isinstance(value.get("file"), str)):
        return BondFile.model_validate(value, context=info.context)
    return _BONDS.validate_python(value)


def _table(value: BondFile | dict[str, Bond]) -> Any:
    if isinstance(value, BondFile):
        return value.model_dump(mode="json", exclude_none=True)
    return _BONDS.dump_python(value, mode="json", exclude_none=True)


Bonds = Annotated[
    Any, PlainValidator(_bonds, json_schema_input_type=BondFile | dict[str, Bond]), PlainSerializer(_table)
]
"""A field that takes bonds by name, or a file of them. `bonds_of` gives the bonds."""


def bonds_of(source: BondFile | dict[str, Bond]) -> dict[str, Bond]:
    return source.bonds if isinstance(source, BondFile) else source
