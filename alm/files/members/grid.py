"""Actives as valuation reports print them: counts in a grid, with ages down the side and service or salary across."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from alm.errors import InputError
from alm.files.cells import is_figure
from alm.files.grid import Grid, Row, read_grid
from alm.files.reference import FileReference
from alm.files.row_checks import RowChecks
from alm.files.table import Table, table_under

Across = Literal["service", "salary"]
Cells = dict[tuple[float, float], tuple[int, float]]
"""For each age and heading, the row and its figure."""

BAND = 5  # years by which the middles of a band of age and one of service may differ from a member's own


def grid_header(rows: list[Row]) -> Row | None:
    """The first row with a corner that is no figure, and then nothing but figures."""
    for n, cells in rows:
        labels = [cell for cell in cells if cell != ""]
        labels = labels[1:] if labels and not is_figure(labels[0]) else labels if cells[0] == "" else []
        if len(labels) > 1 and all(map(is_figure, labels)):
            return n, cells
    return None


def read_cells(grid: Grid, file: FileReference) -> tuple[Cells, list[str]]:
    header = grid_header(grid.filled(file.skip_rows))
    if header is None:
        raise InputError("no row heads the grid's columns with numbers. Head each with the middle of its band.")
    table = table_under(grid, header, lambda cells: any(map(is_figure, cells)), file.decimal, file.skip_rows)
    checks, (side, *columns) = RowChecks(table), table.columns
    headings = [(header[0], [header[1][k]]) for k in columns]
    across = Table([""], headings, grid.separator, file.decimal, [], []).figures(0)
    ages, values = checks.numbers(side), [checks.numbers(k) for k in columns]
    if np.isnan(across).any() or len(set(across)) < len(across):
        raise InputError(f"row {header[0]} does not head each column with a number of its own. Mend it.")
    checks.refuse(~checks.given(side), side, "an age is needed.")
    checks.refuse(pd.Series(ages).duplicated(keep=False).to_numpy() & ~np.isnan(ages), side, "an age is repeated.")
    for column, own in zip(columns, values, strict=True):
        checks.refuse(own < 0, column, "this cannot be negative.")
    checks.finish()
    cells = {
        (float(age), float(label)): (int(row), float(own[k]))
        for k, (row, age) in enumerate(zip(checks.rows, ages, strict=True))
        for label, own in zip(across, values, strict=True)
        if own[k] > 0
    }
    if not cells:
        raise InputError("the grid is empty. Check the file and the sheet.")
    return cells, table.decisions


class SalaryGrid(FileReference):
    """The average salary in each cell of a grid of ages by service."""

    _cells: Cells = PrivateAttr()

    def understood(self) -> pd.DataFrame:
        rows = [(*place, salary) for place, (_, salary) in self._cells.items()]
        return pd.DataFrame(rows, columns=["age", "service", "salary"])

    def _load(self, content: bytes) -> list[str]:
        self._cells, decisions = read_cells(read_grid(content, self.sheet), self)
        return decisions


def as_groups(
    grid: Grid, file: FileReference, across: Across, salaries: SalaryGrid | None, service: float | None
) -> Table:
    """A row for each cell that holds anyone, numbered by its row in the grid."""
    counts, decisions = read_cells(grid, file)
    rows: list[Row]
    if across == "salary":
        if service is None or salaries is not None:
            raise InputError('a grid by salary needs "service", everyone\'s years of past service, and no "salaries".')
        rows = [(n, [age, count, service, salary]) for (age, salary), (n, count) in counts.items()]
    elif salaries is None or service is not None:
        raise InputError('a grid by service needs salaries = { file = "..." }, a grid of averages, and no "service".')
    else:
        pay = {place: salary for place, (_, salary) in salaries._cells.items()}
        rows = [(n, [age, count, years, pay.get((age, years), "")]) for (age, years), (n, count) in counts.items()]
    decisions.append(f"The file is a grid of counts by age and {across}. Each filled cell is a group at its labels.")
    return Table(["age", "count", "service", "average salary"], rows, "", None, decisions, [])
