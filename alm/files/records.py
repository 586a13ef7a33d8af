"""Tables with a row for each record, whose columns are known by their headings: a file, rows, or a DataFrame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, field_serializer, field_validator

from alm.errors import InputError, listed, located, suggestion
from alm.files.cells import is_figure
from alm.files.grid import Cell, read_grid, tidied
from alm.files.reference import FileReference, NameOrNumber
from alm.files.table import Table, table_under, text_of, words
from alm.parameters import Parameters

_UNITS = re.compile(
    r"\b(per (annum|year|month|policy)|a (year|month)|p [am]|p[am]|(annual|year|month)(ly|ised|ized)?|(year|month)s"
    r"|yrs|mths?|gbp|usd|eur|in|dd|mm|yy|yyyy|k|m|mn|bn|000s?|thousands?|millions?|percent|pct)\b"
)
TITLE_ROWS, MOST_ECHOED = 50, 50
_WITHHELD = "not kept with the results"


@dataclass(frozen=True)
class Headings:
    spellings: Mapping[str, str]
    """What each field is usually called, with commas between."""

    @cached_property
    def _fields(self) -> dict[str, str]:
        names = ((key, name) for key, names in self.spellings.items() for name in (key, *names.split(", ")))
        return {"".join(words(name)): key for key, name in names}

    def field_of(self, heading: str) -> str | None:
        spaced = " ".join(words(heading.replace("%", "")))
        return self._fields.get(spaced.replace(" ", "")) or self._fields.get(_UNITS.sub("", spaced).replace(" ", ""))

    def find(self, table: Table, stated: Mapping[str, str | int]) -> dict[str, int]:
        """The column of each field that has one."""
        found = {}
        for key, wanted in stated.items():
            if key not in self.spellings:
                raise InputError(f'in "columns", "{key}" is not a field. {suggestion(key, self.spellings)}')
            with located(f"columns.{key}"):
                found[key] = table.find(wanted)
        free = [k for k in table.columns if k not in found.values()]
        for key in (key for key in self.spellings if key not in stated):
            fits = [k for k in free if self.field_of(table.header[k]) == key]
            if len(fits) > 1 and key not in ("id", "name"):
                raise InputError(f"set columns = {{ {key} = ... }} to {table.choices(fits)}: each could hold it.")
            found |= {key: fits[0]} if fits else {}
        return found


def reading_of(table: Table, at: Mapping[str, int]) -> list[str]:
    unused = [table.title(k) for k in table.columns if k not in at.values()]
    read = "; ".join(f"{key.replace('_', ' ')} from {table.title(k)}" for key, k in at.items())
    return [f"Read: {read}.", *[f"Not used: {listed(unused)}."] * bool(unused)]


class Records(Parameters):
    headings: ClassVar[Headings]

    columns: dict[str, NameOrNumber] = Field(
        default_factory=dict, description="The column of each field whose heading is not a usual one."
    )


class RecordFile(FileReference, Records):
    _table: Table = PrivateAttr()

    def table(self) -> Table:
        """A copy, to whose decisions a reader may add."""
        return replace(self._table, decisions=list(self._table.decisions))

    def _load(self, content: bytes) -> list[str]:
        if self.column is not None:
            raise InputError('"column" does nothing here. Name columns with columns = { FIELD = "..." }.')
        grid, stated = read_grid(content, self.sheet), [words(str(name)) for name in self.columns.values()]
        top = grid.filled(self.skip_rows, TITLE_ROWS)
        texts = [[text_of(cell) for cell in cells if not is_figure(cell)] for _, cells in top]
        known = [sum(bool(self.headings.field_of(text) or words(text) in stated) for text in row) for row in texts]
        if not any(known) and not (self.columns and top):
            raise InputError(f"no row names the columns. Add a header, from {listed(self.headings.spellings)}.")
        header = top[known.index(max(known))]
        wide = len(header[1]) - header[1].count("") > 2

        def is_record(cells: list[Any]) -> bool:
            return any(map(is_figure, cells)) or (wide and len(cells) - cells.count("") > 2)

        self._interpret(table_under(grid, header, is_record, self.decimal, self.skip_rows))
        return list(self._table.decisions)

    def _interpret(self, table: Table) -> None:
        self._table = table


class GivenRows(Parameters):
    """Records that are given in place of a file, and numbered from 1."""

    rows: Any = Field(kw_only=False, repr=False, description="A list of tables, or a DataFrame.")

    def table(self) -> Table:
        frame = self._frame()
        columns = [_cells(frame.iloc[:, k]) for k in range(frame.shape[1])]
        rows = [(n, list(cells)) for n, cells in enumerate(zip(*columns, strict=True), start=1)]
        return Table([str(name) for name in frame.columns], rows, ",", None, [], [])

    def _frame(self) -> pd.DataFrame:
        return self.rows if isinstance(self.rows, pd.DataFrame) else pd.DataFrame(list(self.rows), dtype=object)

    def __eq__(self, other: object) -> bool:
        same = type(other) is type(self) and {**self._values(), "rows": 0} == {**other._values(), "rows": 0}
        return same and isinstance(other, GivenRows) and self._frame().equals(other._frame())


class RecordRows(GivenRows, Records):
    @field_validator("rows")
    @classmethod
    def _check(cls, rows: Any) -> Any:
        if isinstance(rows, pd.DataFrame) and len(rows):
            return rows.copy()
        if isinstance(rows, str) and _WITHHELD in rows:
            raise InputError(f"the rows were {_WITHHELD}. Give them again.")
        if not (isinstance(rows, Sequence) and rows and all(isinstance(row, Mapping) for row in rows)):
            raise InputError('this takes { file = "..." }, or a list of rows such as [{ term = 10, ... }].')
        for key in (key for row in rows for key in row if not cls.headings.field_of(str(key))):
            raise InputError(f'the key "{key}" is not known. {suggestion(str(key), cls.headings.spellings)}')
        return tuple(dict(row) for row in rows)

    @field_serializer("rows")
    def _echoed(self, rows: Any) -> Any:
        """A few rows are part of the study, unless they could identify someone."""
        few = isinstance(rows, tuple) and len(rows) <= MOST_ECHOED
        if few and not {"id", "date_of_birth"} & {self.headings.field_of(str(key)) for row in rows for key in row}:
            return list(rows)
        return f"{len(rows):,} rows, {_WITHHELD}"


def file_or_rows(file: type[FileReference], rows: type[GivenRows]) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> Any:
        if value is None or isinstance(value, file | rows):
            return value
        if isinstance(value, str):
            raise InputError(f'for a file write {{ file = "{value}" }}.')
        if isinstance(value, Mapping):
            return (rows if "rows" in value else file).model_validate(value, context=info.context)
        return rows.model_validate({"rows": value})

    return PlainValidator(validate, json_schema_input_type=file | rows | list[Any])


def _cells(column: "pd.Series[Any]") -> list[Cell]:
    def cell(value: Any) -> Cell:
        if isinstance(value, int | float | np.number) and not isinstance(value, bool):
            return float(value)
        return value.date() if isinstance(value, datetime) else value if isinstance(value, date) else tidied(str(value))

    return [
        "" if missing else cell(value) for value, missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]
