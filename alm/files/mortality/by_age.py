"""Tables with a row for each age, as statistical offices and actuarial bodies lay them out.

The sexes may be side by side under a band of headings, each with its own column of ages, or stacked and told apart by
a column. Calendar years may be stacked too. A column may cover only some of the ages.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, Integers
from alm.errors import InputError, suggestion
from alm.files import limits
from alm.files.cells import is_error, is_figure, is_missing, number
from alm.files.grid import Cell, Grid, Row, grid_of, read_grid, rows_named
from alm.files.sexes import SEX_CODES, SEX_HEADERS, SEX_WORDS, Sex, sex_in, sex_of
from alm.files.table import Table, is_total, read_table, table_under, text_of, words
from alm.files.text import decoded
from alm.files.units import Unit, divisor, says_percent
from alm.files.workbook import is_workbook

AGE_NAMES = ("age", "ages", "alter", "âge", "leeftijd", "edad")
OLDEST = 150
_OPEN_ENDED = re.compile(
    r"(?:≤|<=|≥|>=|age)? ?(\d+) ?(?:years?|yrs?)? ?(?:\+|plus|(?:and|or|&) (?:over|under|above|below|older|more))?",
    re.IGNORECASE,
)
_SPACED_HEADER = re.compile(r"^ *Year +Age +\w+( +\w+)* *\r?$", re.MULTILINE)
_YEAR_NAMES = (["year"], ["calendar", "year"], ["period"], ["jahr"])


def label_of(cell: Cell) -> int | None:
    """The whole number in a label such as 65, "110+", "≤ 20" or "2034+"."""
    if isinstance(cell, str) and (match := _OPEN_ENDED.fullmatch(cell)):
        return int(match[1]) if len(match[1]) < 10 else None
    value = number(cell, ",") if re.fullmatch(r"\d+,0+", str(cell)) else number(cell, ".")
    return int(value) if value is not None and value.is_integer() and 0 <= value < 1e9 else None


def spaced_grid(content: bytes, sheet: str | int | None) -> Grid:
    """Also takes the Human Mortality Database's text, whose columns are lined up with spaces."""
    if sheet is None and b"Year" in content[:2000].replace(b"\0", b"") and not is_workbook(content):
        text, encoding = decoded(content)
        if header := _SPACED_HEADER.search(text):
            limits.check_count(text.count("\n"), limits.ROWS, "rows")
            titles, lines = text[: header.start()].splitlines(), text[header.start() :].splitlines()
            rows = [[title.strip()] for title in titles] + [line.split() for line in lines]
            return grid_of(rows, " ", [f"Text in {encoding}, lined up with spaces."])
    return read_grid(content, sheet)


@dataclass(frozen=True)
class Series:
    """One column of figures, or the part of it that is for one sex."""

    table: Table
    column: int
    age_column: int
    sex: Sex | None
    rows: Integers
    """Positions among the table's rows."""

    @property
    def name(self) -> str:
        """The heading, without spaces, capitals or any word for a sex."""
        return "".join(word for word in words(self.table.header[self.column]) if word not in SEX_WORDS)

    @property
    def title(self) -> str:
        title = self.table.title(self.column)
        repeated = self.table.header.count(self.table.header[self.column]) > 1 and self.table.header[self.column]
        return f"{title} (number {self.column + 1})" if repeated else title

    def among(self, rows: Integers) -> "Series":
        return replace(self, rows=np.intersect1d(self.rows, rows))

    def labels(self, column: int, what: str = "age") -> Integers:
        cells = [self.table.rows[k][1][column] for k in self.rows]
        known = {cell: label_of(cell) for cell in dict.fromkeys(cells)}
        labels = [known[cell] for cell in cells]
        limit = OLDEST if what == "age" else 2300
        if bad := [k for k, label in enumerate(labels) if label is None or label > limit]:
            numbers = [self.table.rows[self.rows[k]][0] for k in bad]
            raise InputError(
                f'{rows_named(numbers)}, {self.table.title(column)}: "{text_of(cells[bad[0]])}" is not a single whole '
                f"{what}. Mend it, or leave it out with skip_rows = {numbers[:20]}."
            )
        for cell in (cell for cell in known if isinstance(cell, str) and re.search(r"[-+≤≥=]|plus|(and|or|&) ", cell)):
            if (decision := f'"{cell}" is taken as {what} {known[cell]}.') not in self.table.decisions:
                self.table.decisions.append(decision)
        return np.array(labels, dtype=np.int64)

    def values(self) -> Array:
        """NaN where a cell is empty or holds a dash or a dot. Anything else must be a number."""
        values, cells = self.table.figures(self.column)[self.rows], self.table.cells(self.column)
        if bad := [k for k in self.rows[np.isnan(values)] if cells[k] not in ("", ".", "..", "-")]:
            raise InputError(
                f"{rows_named([self.table.rows[k][0] for k in bad])}, {self.title}: "
                f'"{cells[bad[0]]}" is not a number. Mend the cell.'
            )
        return values

    def points(self) -> tuple[Integers, Array]:
        """The ages that have a figure, in order, and their figures."""
        ages, values = self.labels(self.age_column), self.values()
        if len(repeated := np.flatnonzero(np.bincount(ages) > 1)):
            numbers = [self.table.rows[k][0] for k in self.rows[ages == repeated[0]]]
            raise InputError(
                f"{rows_named(numbers)} are all for {repeated[0]} in {self.table.title(self.age_column)}. "
                'Keep one, or leave the others out with "skip_rows".'
            )
        order = [k for k in np.argsort(ages) if not np.isnan(values[k])]
        if not order:
            raise InputError(f'{self.title} holds no figures. Fill it, delete it, or set "column" to another.')
        if empty := [self.table.rows[k][0] for k in self.rows[np.isnan(values)]]:
            self.table.decisions.append(f"There is no figure in {self.title} in {rows_named(empty)}.")
        return ages[order], values[order]

    def every_age(self) -> tuple[int, Array]:
        """The first age, and a figure for it and each later one."""
        ages, values = self.points()
        if len(gaps := np.flatnonzero(np.diff(ages) > 1)):
            raise InputError(f"{self.title} has no figure for age {ages[gaps[0]] + 1}. Give one for every age.")
        return int(ages[0]), values


@dataclass(frozen=True)
class AgeTable:
    table: Table
    series: list[Series]
    year_column: int | None

    @property
    def titles(self) -> str:
        return self.table.titles

    def divisor(self, chosen: Collection[Series], unit: Unit | None, largest: float) -> float:
        """What makes these series decimals. Under a heading that says per cent, rates up to `largest` are in doubt."""
        places = [(int(k), each.column) for each in chosen for k in each.rows]
        headed = any(says_percent(self.table.header[each.column], self.titles) for each in chosen)
        return divisor(
            np.concatenate([each.values() for each in chosen]),
            [self.table.rows[k][1][column] for k, column in places],
            lambda k: self.table.place(*places[k]),
            self.table.decisions,
            unit=unit,
            headed=headed,
            largest=largest if headed else np.inf,
        )

    def chosen(self, column: str | int | None, sex: Sex | None = None) -> list[Series]:
        """The series that the user's keys leave in question."""
        found = self.series
        if isinstance(column, int):
            found = [each for each in found if each.column == column - 1]
        elif column is not None:
            exact = [each for each in found if self.table.header[each.column] == column]
            found = exact or [each for each in found if words(self.table.header[each.column]) == words(column)]
        if not found:
            names = [self.table.header[each.column] or str(each.column + 1) for each in self.series]
            raise InputError(f'there is no column "{column}" of figures. {suggestion(str(column), names)}')
        if column is None and any(each.sex for each in found):
            found = [each for each in found if each.sex]
        if sex and not (found := [each for each in found if each.sex == sex]):
            raise InputError(f'no column is marked as {sex}. Remove "sex", and set "column" if several could be meant.')
        return found

    def one_for_each_sex(self, found: list[Series]) -> dict[Sex | None, Series]:
        by_sex = {each.sex: each for each in found}
        if len(by_sex) < len(found) or (None in by_sex and len(by_sex) > 1):
            columns = sorted({each.column for each in found})
            raise InputError(f'{len(columns)} columns could be meant. Set "column" to {self.table.choices(columns)}.')
        return by_sex


def read_by_age(
    grid: Grid,
    decimal: str | None,
    skip_rows: Collection[int],
    age_column: str | int | None = None,
    names: Collection[str] = AGE_NAMES,
) -> AgeTable:
    filled = grid.filled(skip_rows)
    header, keys = _header(filled, age_column, names)
    if header is None:
        table = read_table(grid, decimal, skip_rows)
        keys = [table.columns[0] if age_column is None else table.find(age_column)]
        table.decisions.append(f"The rows are labelled by {table.title(keys[0])}.")
    else:
        table = table_under(grid, header, lambda cells: _is_data(cells, keys[0]), decimal, skip_rows)
    above = [cells for n, cells in filled if header and n < header[0]]
    year = next((k for k, name in enumerate(table.header) if words(name) in _YEAR_NAMES and k not in keys), None)
    sex_column = next((k for k, name in enumerate(table.header) if name.lower() in SEX_HEADERS), None)
    for n, cells in table.rows:
        if is_total(cells[: keys[0] + 1]) and sex_column is None:
            raise InputError(f"row {n} looks like a total. Delete it, or leave it out with skip_rows = [{n}].")
    sexes, parts = _sexes(table.header, above), _rows_by_sex(table, sex_column)
    series = [
        Series(table, k, max((key for key in keys if key < k), default=keys[0]), sex or sexes[k], rows)
        for k in table.columns
        if k not in (*keys, year, sex_column) and _is_series(table, k)
        for sex, rows in parts.items()
    ]
    if not series:
        raise InputError(f"there are no figures beside {table.title(keys[0])}. Check the file and its separator.")
    return AgeTable(table, series, year)


def _is_series(table: Table, column: int) -> bool:
    """A column for a sex or a year counts even if it is empty, lest its neighbour stand in for it."""
    name = table.header[column]
    expected = name.lower() in SEX_WORDS or 1800 < (label_of(name) or 0) < 2300
    return expected or any(is_figure(cell) or is_missing(cell) for cell in table.cells(column))


def _header(filled: list[Row], age_column: str | int | None, names: Collection[str]) -> tuple[Row | None, list[int]]:
    """The row that names the ages and has ages under it, or else one of calendar years beside an empty corner."""
    for k, (n, cells) in enumerate(filled[:60]):
        titles = [words(text_of(cell)) for cell in cells]
        if age_column is None:
            keys = [j for j, title in enumerate(titles) if title == ["x"] or (len(title) < 6 and {*title} & {*names})]
            keys = [j for j in keys if titles[j] == titles[keys[0]]]
        else:
            keys = [j for j, title in enumerate(titles) if isinstance(age_column, str) and title == words(age_column)]
        years = [j for j, cell in enumerate(cells) if 1800 < (label_of(cell) or 0) < 2300]
        if not keys and len(years) > 1 and years[0] > 0 and not is_figure(cells[years[0] - 1]):
            keys = [years[0] - 1]
        below = [row for _, row in filled[k + 1 : k + 3]]
        if not keys or sum(map(bool, titles)) < 2 or all(label_of(row[keys[0]]) is None for row in below):
            continue
        if not {*words(text_of(below[0][keys[0]]))} & {*names}:
            return (n, cells), keys
    return None, []


def _is_data(cells: list[Cell], key: int) -> bool:
    """A row with an age, or with a fraction where its age has been spoiled."""
    values = (number(cell, ".") or number(cell, ",") or 0.0 for cell in cells)
    spoilt = is_error(cells[key]) or (is_total(cells) and any(map(is_figure, cells)))
    return label_of(cells[key]) is not None or spoilt or any(0 < abs(value) <= 1 for value in values)


def _sexes(header: list[str], above: list[list[Cell]]) -> list[Sex | None]:
    """From each column's own heading, or else from a band above it that names both sexes."""
    letters = {"m", "f"} <= {name.lower() for name in header}
    own = [SEX_CODES.get(name.lower()) if letters and len(name) == 1 else sex_in(name) for name in header]
    for cells in reversed(above[-2:]):
        marks = {k: sex_in(text_of(cell)) for k, cell in enumerate(cells) if cell != ""}
        if {"male", "female"} <= set(marks.values()):
            return [sex or marks.get(max((j for j in marks if j <= k), default=-1)) for k, sex in enumerate(own)]
    return own


def _rows_by_sex(table: Table, column: int | None) -> dict[Sex | None, Integers]:
    if column is None:
        return {None: np.arange(len(table.rows))}
    sexes = [sex_of(cell) for cell in table.cells(column)]
    if bad := [n for (n, _), sex in zip(table.rows, sexes, strict=True) if sex is None]:
        raise InputError(f'{rows_named(bad)}, {table.title(column)}: write male or female, or use "skip_rows".')
    return {sex: np.flatnonzero([each == sex for each in sexes]) for sex in dict.fromkeys(sexes)}
