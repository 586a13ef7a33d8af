"""A scheme's membership: a file, rows written in the study, or a DataFrame."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Annotated, Any

import pandas as pd
from pydantic import (
    Field,
    PlainSerializer,
    PrivateAttr,
    field_serializer,
    field_validator,
)

from alm.errors import InputError, located, suggestion
from alm.files.cells import is_figure
from alm.files.grid import Cell, Grid, Row, read_grid
from alm.files.members.columns import FIELDS, PERSONAL, STATUS_OF, MemberKeys, field_of, find_columns, plain
from alm.files.members.grid import BAND, Across, SalaryGrid, as_groups, grid_header
from alm.files.members.membership import Members
from alm.files.members.rows import MemberReader
from alm.files.records import MOST_ECHOED, TITLE_ROWS, GivenRows, file_or_rows
from alm.files.reference import FileReference, as_table
from alm.files.sexes import SEX_CODES
from alm.files.table import Table, table_under, text_of
from alm.parameters import Number, remembered

_WITHHELD = "withheld as personal data"


class MembersFile(FileReference, MemberKeys):
    """A row for each member, or each group. The rows are checked by `members`, once the fund has said its part."""

    across: Across | None = Field(default=None, description="What heads the columns, if the file is a grid of counts.")
    salaries: SalaryGrid | None = Field(default=None, description="Average salaries, for a grid by age and service.")
    service: Number | None = Field(default=None, ge=0, description="Everyone's service, for a grid by age and salary.")

    _table: Table = PrivateAttr()

    def members(self, valuation_date: date | None = None, tranches: Collection[str] | None = None) -> Members:
        """`tranches` names those whose pensions may have columns. Each choice is added to the file's `reading`."""
        with located(self.file):
            members = self._members(valuation_date, None if tranches is None else tuple(tranches))
        self.reading.decisions[:] = [*self._table.decisions, *members.decisions]
        return members

    def understood(self) -> pd.DataFrame:
        members = self.members()
        self.reading.decisions.extend(members.notes)
        return members.frame()

    @remembered
    def _members(self, day: date | None, tranches: tuple[str, ...] | None) -> Members:
        return MemberReader(self._table, self, day, tranches, from_file=True, band=BAND * bool(self.across)).members()

    def _load(self, content: bytes) -> list[str]:
        if self.column is not None:
            raise InputError('"column" does nothing here. Name columns with columns = { pension = "..." }.')
        grid = read_grid(content, self.sheet)
        if self.across:
            self._interpret(as_groups(grid, self, self.across, self.salaries, self.service))
        elif self.salaries is not None or self.service is not None:
            raise InputError('"salaries" and "service" are for a grid of counts. Remove them, or set "across".')
        else:
            self._interpret(table_under(grid, self._header(grid), _is_member, self.decimal, self.skip_rows))
        return list(self._table.decisions)

    def _interpret(self, table: Table) -> None:
        self._table = table

    def _header(self, grid: Grid) -> Row:
        """The row with the most headings that are known. A member's row must never be taken for it."""
        top = grid.filled(self.skip_rows, TITLE_ROWS)
        stated = {plain(name) for name in self.columns.values() if isinstance(name, str)}
        known = [sum(bool(field_of(text_of(c)) or plain(text_of(c)) in stated) for c in cells) for _, cells in top]
        if max(known, default=0) > 1:
            return top[known.index(max(known))]
        first = next((k for k, (_, cells) in enumerate(top) if sum(map(is_figure, cells)) > 1), len(top))
        named = [row for row in top[:first] if len(row[1]) - row[1].count("") > 1 and not any(map(is_figure, row[1]))]
        if not named and grid_header(top):
            raise InputError('this is a grid. If it counts actives by age, set across = "service" or "salary".')
        if not named:
            raise InputError("no row names the columns. Add a header, such as status, sex, age, pension.")
        return named[-1]


def _is_member(cells: list[Cell]) -> bool:
    """Anything at the foot of the file but a line of prose, so that a spoilt last row is refused and not lost."""
    filled = [text_of(cell) for cell in cells if cell != ""]
    if len(filled) > 2 or re.fullmatch(r"[\w/-]*\d[\w/-]*", filled[0]) or any(map(is_figure, cells)):
        return True
    return any(code in STATUS_OF or code in SEX_CODES for code in map(plain, filled))


class MemberRows(GivenRows, MemberKeys):
    """Members given as a list of tables or as a DataFrame, and numbered from 1. A group's amounts are for one head."""

    @field_validator("rows")
    @classmethod
    def _check(cls, rows: Any) -> Any:
        if isinstance(rows, str) and _WITHHELD in rows:
            raise InputError("the members were left out of these results, as personal data. Give them again.")
        listed = isinstance(rows, Sequence) and all(isinstance(row, Mapping) for row in rows)
        if not (listed or isinstance(rows, pd.DataFrame)) or not len(rows):
            raise InputError('this takes rows such as [{ status = "pensioner", sex = "F", age = 70, pension = 6000 }].')
        return tuple(dict(row) for row in rows) if listed else rows.copy()

    @field_serializer("rows")
    def _echoed(self, rows: Any) -> Any:
        """A few groups with no name, identifier or date are part of the study. Individuals stay out of its results."""
        if isinstance(rows, tuple) and len(rows) <= MOST_ECHOED and not self.columns:
            kinds = ((str(key), field_of(str(key)), value) for row in rows for key, value in row.items())
            if all(_is_impersonal(*kind) for kind in kinds) and all(row.get("count", 1) > 1 for row in rows):
                return list(rows)
        return f"{len(rows):,} rows, {_WITHHELD}"

    def members(self, valuation_date: date | None = None, tranches: Collection[str] | None = None) -> Members:
        return self._members(valuation_date, None if tranches is None else tuple(tranches))

    @remembered
    def _members(self, day: date | None, tranches: tuple[str, ...] | None) -> Members:
        table = self.table()
        if isinstance(self.rows, tuple):
            for column in find_columns(table, self.columns, tranches).unused:
                if plain(key := table.header[column]) not in PERSONAL:
                    raise InputError(f'the key "{key}" is not known. {suggestion(key, [*FIELDS, *(tranches or ())])}')
        return MemberReader(table, self, day, tranches, from_file=False).members()


def _is_impersonal(key: str, field: str | None, value: Any) -> bool:
    if field == "id" or "date" in (field or "") or plain(key) in PERSONAL:
        return False
    return isinstance(value, str if field in ("status", "sex") else int | float)


Membership = Annotated[Any, file_or_rows(MembersFile, MemberRows), PlainSerializer(as_table)]
"""A field that takes a file reference, a list of rows or a DataFrame. Its value has the method `members`."""
