"""A long text file, read many times as fast as the shared reader would, and to the same effect.

The shared reader is shown the top and the foot of the file, from which it settles the separator, the header, the
titles and notes, and each column's decimal mark. Arrow reads all that lies between.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from alm.arrays import Indices
from alm.errors import InputError
from alm.files.cells import is_figure, number
from alm.files.grid import tidied
from alm.files.scenarios.calendar import as_date
from alm.files.scenarios.names import PATH, SERIES, TIME
from alm.files.table import Table, words
from alm.files.text import SEPARATORS, decoded

_ENDS = 40  # lines shown from each end
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def read_long(content: bytes, read: Callable[[bytes], Table]) -> tuple[pa.Table, list[str], Indices, list[str]] | None:
    """The columns, their names, the rows' numbers and the decisions; or None if the file must be read cell by cell."""
    try:
        text, encoding = decoded(content)
        content = text.replace("\r\n", "\n").replace("\r", "\n").rstrip().encode() + b"\n"
        del text
        lines, top = content.count(b"\n"), [0, *(end.end() for end in islice(re.finditer(b"\n", content), _ENDS))]
        if lines <= 2 * _ENDS:
            return None
        foot = [len(content)]
        for _ in range(_ENDS):
            foot.insert(0, content.rfind(b"\n", 0, foot[0] - 1) + 1)
        ends = read(content[: top[-1]] + content[foot[0] :])
        first, last = ends.rows[0][0], ends.rows[-1][0] - _ENDS
        if not (ends.separator in SEPARATORS and first <= _ENDS and last > 0):
            return None
        body = _cells(pa.py_buffer(content)[top[first - 1] : foot[last]], ends)
        notes = _ENDS - last
        if len(body) != lines - notes - first + 1:  # a cell holds a line end, so rows are not lines
            return None
        filled = np.any([compute.not_equal(column, "").to_numpy() for column in body.columns], axis=0)
        columns = [_column(body[k].filter(filled), ends, k) for k in range(body.num_columns)]
    except (InputError, pa.ArrowException):
        return None
    if any(column is None for column in columns):
        return None
    rows, kept = first + np.flatnonzero(filled), [k for k in range(len(columns)) if k in ends.columns]
    decisions = [
        f"Text in {encoding}, separated by {SEPARATORS[ends.separator]}, with data in rows {first} to {rows[-1]:,}.",
        *[f"The {first - 1} rows above them are the header and titles."] * (first > 2),
        *[f"Passed over as notes: the last {notes} row{'s' * (notes > 1)}."] * bool(notes),
        *dict.fromkeys(decision for decision in ends.decisions if decision.startswith("In ")),
    ]
    return pa.table({str(k): columns[k] for k in kept}), [ends.header[k] for k in kept], rows, decisions


def _cells(body: Any, ends: Table) -> pa.Table:
    table = csv.read_csv(
        pa.BufferReader(body),
        csv.ReadOptions(autogenerate_column_names=True),
        csv.ParseOptions(delimiter=ends.separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types={f"f{k}": pa.string() for k in range(len(ends.header))}),
    )
    if not max(ends.columns) < table.num_columns <= len(ends.header):
        raise InputError("its rows are of several lengths.")
    return pa.table([compute.utf8_trim_whitespace(column) for column in table.columns], table.column_names)


def _mark(ends: Table, column: int) -> str:
    """The decimal mark under which the cells are the numbers that the shared reader makes of them."""
    shown = replace(ends, rows=[row for row in ends.rows if is_figure(row[1][column])], outside=[])
    if ends.decimal or not shown.rows:
        return ends.decimal or "."
    return "." if [number(cell, ".") for cell in shown.cells(column)] == shown.numbers(column).tolist() else ","


def _column(cells: Any, ends: Table, column: int) -> Any:
    """Numbers if they all are, and otherwise text. None if the ends of the file were no guide to the rest."""
    if column not in ends.columns:
        return None if compute.any(compute.not_equal(cells, "")).as_py() else cells
    shown = ends.cells(column)
    if {*words(ends.header[column])} & {*TIME} and all(isinstance(cell, str) and as_date(cell) for cell in shown):
        return cells
    if any(shown) and not any(map(is_figure, shown)):
        return cells if column == ends.columns[0] or {*words(ends.header[column])} & {*PATH, *SERIES} else None
    mark, per_cent = _mark(ends, column), compute.ends_with(cells, "%")
    bare = compute.if_else(per_cent, compute.utf8_slice_codeunits(cells, 0, -1), cells)
    if mark == ",":
        bare = compute.replace_substring(compute.replace_substring(bare, ".", "?"), ",", ".")
    try:
        values, odd = bare.cast(pa.float64()).to_numpy().copy(), []
    except pa.ArrowInvalid:
        plain = compute.match_substring_regex(bare, _PLAIN)
        values = compute.if_else(plain, bare, None).cast(pa.float64()).to_numpy().copy()
        odd = np.flatnonzero(np.isnan(values) & compute.not_equal(cells, "").to_numpy()).tolist()
    values[per_cent.to_numpy()] /= 100
    unread = {}
    for row, text in zip(odd, cells.take(odd).to_pylist() if odd else [], strict=True):
        if (value := number(cell := tidied(text), mark)) is not None:
            values[row] = value
        elif is_figure(cell):
            return None
        else:
            unread[row] = text
    if unread:
        return pa.array([unread.get(row, text) for row, text in enumerate(pa.array(values).cast("str").to_pylist())])
    return pa.array(values, from_pandas=True)
