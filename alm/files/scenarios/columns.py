"""A scenario file's columns: from Arrow for Parquet and long text, and otherwise from the shared reader."""

import io
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from alm.arrays import Array, Indices
from alm.errors import InputError, require_format
from alm.files.grid import Cell, read_grid
from alm.files.scenarios.calendar import is_in_figures
from alm.files.scenarios.long_text import read_long
from alm.files.scenarios.names import date_label
from alm.files.scenarios.writer import FORMAT, FORMAT_KEY
from alm.files.table import Table, read_table, text_of

_LARGE = 500_000  # bytes; the shared reader takes about a second over this many


class Columns(Protocol):
    """The part of a `Table` that a scenario file needs."""

    @property
    def header(self) -> list[str]: ...
    @property
    def decisions(self) -> list[str]: ...
    @property
    def columns(self) -> list[int]: ...
    def cells(self, column: int) -> list[Cell]: ...
    def numbers(self, column: int) -> Array: ...
    def place(self, row: int, column: int) -> str: ...


@dataclass(frozen=True)
class Arrow:
    table: pa.Table
    header: list[str]
    rows: range | Indices
    """Their numbers in the file."""
    decisions: list[str]

    @property
    def columns(self) -> list[int]:
        return list(range(len(self.header)))

    def cells(self, column: int) -> list[Cell]:
        values = self.table[column].to_pylist()
        return ["" if v is None else float(v) if isinstance(v, int | float) else v for v in values]

    def numbers(self, column: int, may_be_blank: Indices | None = None) -> Array:
        try:
            values: Array = self.table[column].cast(pa.float64()).to_numpy()
            usable = np.isfinite(values)
            usable[[] if may_be_blank is None else may_be_blank] = True
            bad = np.flatnonzero(~usable).tolist()
        except pa.ArrowException:
            bad = [k for k, cell in enumerate(self.cells(column)) if not _is_plain(cell)] or [0]
        if bad:
            others = f", nor do {len(bad) - 1:,} more rows" * (len(bad) > 1)
            raise InputError(f"{self.place(bad[0], column)} does not hold a plain number{others}. Mend the file.")
        return values

    def place(self, row: int, column: int) -> str:
        return f"row {self.rows[row]}, column " + (
            f'"{self.header[column]}"' if self.header[column] else f"{column + 1}"
        )


def read_columns(content: bytes, sheet: str | int | None, decimal: str | None, skip_rows: Collection[int]) -> Columns:
    if content.startswith(b"PAR1"):
        refuse_keys_of_text(sheet, decimal, skip_rows)
        return _parquet(content)
    read = partial(_table, sheet, decimal, skip_rows)
    if len(content) > _LARGE and sheet is None and not skip_rows and (found := read_long(content, read)):
        return Arrow(*found)
    return read(content)


def _table(sheet: str | int | None, decimal: str | None, skip_rows: Collection[int], content: bytes) -> Table:
    """A first row that numbers the columns is a header, though it is made of figures."""
    table = read_table(read_grid(content, sheet), decimal, skip_rows)
    if len(table.rows) > 1 and not any(table.header) and _counts(table.rows[0][1]):
        table.decisions.append(f"Row {table.rows[0][0]} numbers the columns, so it is taken as their header.")
        return replace(table, header=[text_of(cell) for cell in table.rows[0][1]], rows=table.rows[1:])
    return _without_header_row(table)


def numbers_of(table: Columns, column: int, may_be_blank: Indices) -> Array:
    """With NaN for a blank cell in those rows."""
    if isinstance(table, Arrow):
        return table.numbers(column, may_be_blank)
    assert isinstance(table, Table)
    blank, rows = [k for k in may_be_blank if table.rows[k][1][column] == ""], list(table.rows)
    for k in blank:
        number, cells = rows[k]
        rows[k] = number, [*cells[:column], 0.0, *cells[column + 1 :]]
    values = replace(table, rows=rows).numbers(column)
    values[blank] = np.nan
    return values


def first_cell(table: Columns, column: int) -> Cell:
    return (replace(table, table=table.table.slice(0, 1)) if isinstance(table, Arrow) else table).cells(column)[0]


def distinct(table: Columns, column: int) -> tuple[Indices, list[Cell]]:
    """Each row's place among the column's different cells, and those cells."""
    if isinstance(table, Arrow):
        cells = table.table[column]
        coded = (cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells).combine_chunks()
        coded = coded.dictionary_encode(null_encoding="encode")
        return coded.indices.to_numpy(), replace(table, table=pa.table([coded.dictionary], [""])).cells(0)
    known: dict[Cell, int] = {}
    return np.array([known.setdefault(cell, len(known)) for cell in table.cells(column)]), list(known)


def refuse_keys_of_text(sheet: str | int | None, decimal: str | None, skip_rows: Collection[int]) -> None:
    if sheet is not None or decimal or skip_rows:
        raise InputError('"sheet", "decimal" and "skip_rows" do nothing for a Parquet file. Remove them.')


def checked_parquet(schema: pa.Schema, rows: int) -> list[int]:
    """The columns to read."""
    version = (schema.metadata or {}).get(FORMAT_KEY.encode(), b"1").decode(errors="replace")
    require_format(int(version) if version.isdecimal() else version, FORMAT)
    if not rows:
        raise InputError("it holds no rows. Check that this is the right file.")
    return [k for k, name in enumerate(schema.names) if not name.startswith("__index_level_")]


def is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def _without_header_row(table: Table) -> Table:
    """Years across the top are not data that has gone astray."""
    return replace(table, outside=[row for row in table.outside if [text_of(c) for c in row[1]] != table.header])


def _counts(cells: list[Cell]) -> bool:
    """Steps of one, months in steps of twelve, or dates in figures."""
    if (last := [cell for cell in cells if cell != ""][-3:]) and all(map(is_in_figures, last)):
        return True
    labels = [date_label(text_of(cell)) for cell in last]
    whole = [label for label in labels if label is not None and label % 1 == 0]
    return np.diff(whole).tolist() == [1, 1] or (np.diff(whole).tolist() == [12, 12] and whole[0] % 12 == 0)


def _is_plain(cell: Cell) -> bool:
    try:
        return bool(np.isfinite(float(str(cell))))
    except ValueError:
        return False


def _parquet(content: bytes) -> Arrow:
    try:
        table = parquet.read_table(io.BytesIO(content))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file cannot be opened ({error}). Write it again.") from None
    table = table.select(checked_parquet(table.schema, len(table)))
    return Arrow(table, table.column_names, range(1, len(table) + 1), [f"Parquet, with {len(table):,} rows."])
