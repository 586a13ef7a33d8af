"""A block of correlations, whole or as a triangle, whose rows are named."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from alm.errors import InputError, listed
from alm.files.cells import is_number, number
from alm.files.grid import Cell, tidied
from alm.files.table import Table, text_of, words

_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_OTHER_FIGURES = re.compile(r"(^|_)(beta|sharpe|ratio|weight|duration|fees?|yield|return|mean)(_|$)")


def key_of(label: Cell) -> str:
    """A label in lower case with underscores, by which it is matched in any case and spacing."""
    return "_".join(words(text_of(tidied(label))))


def label_column(table: Table) -> int:
    """The column that names the rows of figures: the first of those with the most different words."""
    rows = [cells for _, cells in table.rows if any(map(is_number, cells))]
    labels = [{key_of(c) for c in column if not is_number(c)} - {""} for column in zip(*rows, strict=True)]
    headings = {key_of(name) for name in table.header} - {""}
    if not any(labels):
        raise InputError("no column names the assets. Put their names beside the figures.")
    return max(range(len(labels)), key=lambda k: (len(labels[k]), len(labels[k] & headings)))


def read_correlations(
    block: Table, names: Mapping[str, str], apart_from: Collection[int] = (), at: int | None = None
) -> dict[str, dict[str, float]]:
    """Each pair that is given, both ways round. `names` holds the name of each row to use, by the key of its label."""
    if at is None:
        figures = [cells for _, cells in block.rows if any(map(is_number, cells))]
        at = max(range(len(block.header)), key=lambda k: len({key_of(cells[k]) for cells in figures} & names.keys()))
    table = _headed(block, names, at)
    owners = _owners(table, names, at, apart_from)
    given = {column: _filled(table, column, at, names) for column in owners}
    values = {column: part.numbers(column, small=True).tolist() for column, part in given.items() if part.rows}
    scale = 100 if _in_per_cent([value for column in values.values() for value in column]) else 1
    pairs = {name: {name: 1.0} for name in names.values()}
    for column, figures_read in values.items():
        for k, figure in enumerate(figures_read):
            first, second, value = names[key_of(given[column].rows[k][1][at])], owners[column], figure / scale
            if abs(value) > 1:
                raise InputError(f"{given[column].place(k, column)}: {value:g} is not a correlation. Mend it.")
            if abs(pairs[first].setdefault(second, value) - value) > 1e-9:
                where = "by definition" if first == second else "across the diagonal"
                raise InputError(
                    f'{given[column].place(k, column)}: the correlation of "{first}" with "{second}" is {value:g} '
                    f"here, but {pairs[first][second]:g} {where}. Mend it, or leave one triangle empty."
                )
            pairs[second][first] = pairs[first][second]
    found, wanted = sum(len(row) - 1 for row in pairs.values()) // 2, len(names) * (len(names) - 1) // 2
    unit = ", in per cent" * (scale == 100)
    block.decisions.append(f"It gives correlations for {found} of the {wanted} pairs{unit}.")
    return pairs


def _headed(block: Table, names: Mapping[str, str], at: int) -> Table:
    """The rows of figures, under whichever line above them best names each column."""
    is_data = [key_of(cells[at]) in names and any(map(is_number, cells)) for _, cells in block.rows]
    if not any(is_data):
        raise InputError("no row of the correlations is named after an asset. Label them as the means are labelled.")
    first = is_data.index(True)
    above = [cells for _, cells in block.rows[:first]]
    header = [""] * len(block.header)
    for k, column in enumerate(zip(*above, strict=True)):
        cell = next((cell for cell in column if key_of(cell) in names), next((c for c in column if c != ""), ""))
        header[k] = text_of(cell)
    rows = [row for k, row in enumerate(block.rows) if is_data[k] or (k > first and key_of(row[1][at]))]
    return replace(block, header=header, rows=rows)


def _owners(table: Table, names: Mapping[str, str], at: int, apart_from: Collection[int]) -> dict[int, str]:
    """The asset to which each column of correlations belongs."""
    free = [k for k in table.columns if k != at and k not in apart_from]
    owners = {k: names[key_of(table.header[k])] for k in free if key_of(table.header[k]) in names}
    named, labels = set(owners.values()), {key_of(cell) for cell in table.cells(at)}
    for column in free:
        heading = key_of(table.header[column])
        if heading in labels or column in owners or column < at or _OTHER_FIGURES.search(heading):
            continue
        ones = [key_of(cells[at]) for _, cells in table.rows if _is_one(cells[column])]
        if len(ones) == 1 and ones[0] in names and names[ones[0]] not in named:
            owners[column] = names[ones[0]]
            table.decisions.append("A column whose heading names no asset is that of the row in which it holds a 1.")
    for name in set(owners.values()):
        if len(columns := [k for k in owners if owners[k] == name]) > 1:
            raise InputError(
                f'columns {listed(k + 1 for k in columns)} could each hold the correlations of "{name}". Head only '
                "the right one with its name."
            )
    unread = [table.title(k) for k in free if k not in owners and any(map(is_number, table.cells(k)))]
    if unread and len(names) == len(labels):
        table.decisions.append(f"Not read: {listed(unread)}.")
    return owners


def _filled(table: Table, column: int, at: int, names: Mapping[str, str]) -> Table:
    """The rows that give a correlation in this column. Some publishers print a name above the diagonal."""
    rows = [
        (n, cells)
        for n, cells in table.rows
        if key_of(cells[at]) in names and cells[column] not in _BLANKS and key_of(cells[column]) not in names
    ]
    return replace(table, rows=rows)


def _is_one(cell: Cell) -> bool:
    return any(number(cell, mark) in (1, 100) for mark in ".,") and not str(cell).lstrip("+").startswith("0")


def _in_per_cent(values: list[float]) -> bool:
    """One figure beyond 1 is a slip. Most of them, or a diagonal of 100, is a unit."""
    return 100 in values or 2 * sum(abs(value) > 1 for value in values) > max(sum(v != 0 for v in values), 2)
