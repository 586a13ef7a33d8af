"""The ways in which files lay scenarios out, each brought to one form: for every series, dates by paths."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from alm.arrays import Array, Indices
from alm.errors import InputError, listed
from alm.files.cells import is_figure
from alm.files.scenarios.calendar import as_date, in_years, is_in_figures
from alm.files.scenarios.clock import Clock
from alm.files.scenarios.columns import Columns, numbers_of
from alm.files.scenarios.names import PATH, SERIES, STANDARD, STEPS_A_YEAR, TIME, date_label
from alm.files.table import Table, text_of, words

Rows = Literal["paths", "dates"]

_SMOOTH = 0.9  # the correlation between neighbours above which they cannot be independent paths


@dataclass(frozen=True)
class Laid:
    """Series that are read only when asked for, so that a column which is not used may hold anything."""

    series: dict[str, Callable[[], Array]]
    """By the file's own names. The one series of a table that has no name is under ""."""
    dates: Array | None = None
    """The file's labels for them, rising evenly."""
    steps_a_year: int | None = None
    """How many of those labels' units make a year, if their heading or their form tells."""


def laid_out(table: Columns, rows: Rows | None, names: Sequence[str], given: Mapping[str, int]) -> Laid:
    """`names` are for columns that are series but have no header; `given` locates the path and year columns."""
    path, first = path_column(table, given), given.get("year", _named(table, TIME))
    timed = [k for name in TIME if (k := _named(table, (name,))) is not None and k not in (path, first)]
    time = None if first is None else Clock.of(table, first, timed, "year" in given)
    others = [k for k in table.columns if k not in (path, first, *timed)]
    across = [k for k in others if date_label(table.header[k]) is not None]
    if names:
        if len(names) != len(others):
            raise InputError(f'"terms" has {len(names)} values, and the file has {len(others)} columns. Give one each.')
        return _long(table, path, time, dict(zip(names, others, strict=True)))
    if time is not None and path is None and (rows == "dates" or len(across) == len(others) > 1):
        times, steps = time.read()
        table.decisions.append("Each row is a date, and each column a path.")
        return Laid({"": lambda: _matrix(table, others)[np.argsort(times)]}, _even(np.sort(times)), steps)
    if time is not None or (any(table.header) and not across and path is None):
        if rows is not None:
            raise InputError('"rows" is for a table of one series, and this one has a column for each. Remove it.')
        return _long(table, path, time, _by_header(table, others))
    if across and rows != "dates":
        return _across(table, path, across, [k for k in others if k not in across])
    return _bare(table, others, rows)


def path_column(table: Columns, given: Mapping[str, int]) -> int | None:
    return given.get("path", _named(table, PATH))


def _long(table: Columns, path: int | None, time: Clock | None, series: dict[str, int]) -> Laid:
    if not series:
        raise InputError("it has no column of returns or rates. Add one beside the paths and years.")
    count = len(table.cells(table.columns[0])) if path is None else 0
    paths, labels = in_order(table, path) if path is not None else (np.zeros(count, dtype=int), ["1"])
    times, steps = (_occurrences(paths), None) if time is None else time.read()
    dates, firsts, at = np.unique(times, return_index=True, return_inverse=True)
    names = [f"step {date:g}" for date in dates] if time is None else time.names(firsts.tolist())
    places = _one_each(table, paths, at, labels, names)
    table.decisions.append("Each row is one date of " + ("a single path." if path is None else "one path."))
    return Laid(
        {name: partial(_arranged, table, k, places) for name, k in series.items()},
        None if time is None else _even(dates.astype(float)),
        steps,
    )


def _across(table: Columns, path: int | None, across: list[int], leading: list[int]) -> Laid:
    """Dates along the header, after any columns that name the path, its weight and the series."""
    named, weight = _named(table, SERIES), _named(table, ("weight", "weights", "probability"))
    leading = [k for k in leading if k not in (named, weight)]
    if path is None and leading and leading[0] == table.columns[0]:
        path = leading.pop(0)
    if leading:
        raise InputError(f'column {leading[0] + 1} ("{table.header[leading[0]]}") is not headed by a year. Remove it.')
    headings = [table.header[k] for k in across]
    is_dated = all(is_in_figures(h) or (as_date(h) and not h.isdecimal()) for h in headings)
    labels = in_years(headings, table.decisions) if is_dated else np.array(list(map(date_label, headings)), dtype=float)
    first, *later = (across[k] for k in np.argsort(labels))
    opening = numbers_of(table, first, may_be_blank=np.arange(len(table.cells(first)) if labels.min() == 0 else 0))
    values = np.column_stack([opening, *map(table.numbers, later)])
    names, kinds = in_order(table, named, sort=False) if named is not None else (np.zeros(len(values), int), [""])
    if path is None:
        paths = _occurrences(names)
        numbers = [str(k + 1) for k in range(paths.max() + 1)]
    else:
        paths, numbers = in_order(table, path)
    places = _one_each(table, paths, names, numbers, [f'"{kind}"' if kind else "its values" for kind in kinds])
    table.decisions.append(f"Each row is {'one series of ' * (named is not None)}a path, and each column a date.")
    series = {kind: partial(np.take, values.T, rows, axis=1) for kind, rows in zip(kinds, places, strict=True)}
    if weight is not None:
        series["weight"] = partial(_arranged, table, weight, np.tile(places[0], (len(across), 1)))
    unit = next(
        (STEPS_A_YEAR[word] for word in re.findall(r"[a-z]+", table.header[across[0]].lower()) if word in STEPS_A_YEAR),
        None,
    )
    return Laid(dict(series), _even(np.sort(labels)), 1 if is_dated else unit)


def _bare(table: Columns, columns: list[int], rows: Rows | None) -> Laid:
    values = _matrix(table, columns)
    if len(values) > 2 and values.shape[1] > 1 and values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all():
        table.decisions.append(f"Column {columns[0] + 1} numbers the rows.")
        values = values[:, 1:]
    if rows is None and _is_smooth(values):
        raise InputError(
            'each row is so like the one before that rows may be dates. Set rows = "dates" or rows = "paths" or, if '
            'the columns are a yield curve, give its "terms".'
        )
    table.decisions.append(
        "Each row is a date, and each column a path."
        if rows == "dates"
        else "Each row is a path, and each column a date."
    )
    return Laid({"": lambda: values if rows == "dates" else values.T})


def _is_smooth(values: Array) -> bool:
    varied = values[:, np.ptp(values, axis=0) > 0]
    centred = varied - varied.mean(axis=0)
    return len(values) > 20 and (centred[1:] * centred[:-1]).sum() > _SMOOTH * (centred**2).sum()


def _named(table: Columns, names: Sequence[str]) -> int | None:
    """A heading such as "Year 3" is a date, and does not head a column of them."""
    plain = {
        k: [w for w in words(table.header[k]) if w not in ("id", "no", "nr", "number", "projection", "proj")]
        for k in table.columns
    }
    return next((k for name in names for k, heading in plain.items() if heading in ([name], [name, "step"])), None)


def _by_header(table: Columns, columns: list[int]) -> dict[str, int]:
    series: dict[str, int] = {}
    for k in columns:
        if not table.header[k]:
            raise InputError(f"column {k + 1} has no name. Give it one, or remove it.")
        if _is_remarks(table, k):
            table.decisions.append(f'The column "{table.header[k]}" holds no figures, and is not read.')
        elif series.setdefault(table.header[k], k) != k:
            raise InputError(f'two columns are named "{table.header[k]}". Rename one.')
    return series


def _is_remarks(table: Columns, column: int) -> bool:
    """Words alone, under a name that is not one of ours. Only small files, which have been read as cells, have any."""
    if not isinstance(table, Table) or table.header[column].lower() in STANDARD:
        return False
    cells = table.cells(column)
    return any(cells) and not any(map(is_figure, cells))


def _arranged(table: Columns, column: int, rows: Indices) -> Array:
    """`rows` is dates by paths. The first date may be year 0, for which a return is left blank."""
    return numbers_of(table, column, may_be_blank=rows[0])[rows]


def _matrix(table: Columns, columns: list[int]) -> Array:
    return np.column_stack([table.numbers(k) for k in columns])


def _even(dates: Array) -> Array:
    gaps = np.diff(dates)
    if (
        len(gaps)
        and (odd := np.flatnonzero((gaps == 0) | (np.abs(gaps - np.median(gaps)) > 0.15 * np.median(gaps)))).size
    ):
        first, second = dates[odd[0] : odd[0] + 2]
        raise InputError(f"its dates go from {first:g} to {second:g}, so one is missing or repeated. Mend the file.")
    return dates


def in_order(table: Columns, column: int, sort: bool = True) -> tuple[Indices, list[str]]:
    """Each row's place among the column's labels: by size if they are numbers, and otherwise as they first appear."""
    try:
        labels, places = np.unique(table.numbers(column), return_inverse=True)
        if sort:
            return places, [f"{label:.15g}" for label in labels]
    except InputError:
        pass
    cells = [text_of(cell) for cell in table.cells(column)]
    if "" in cells:
        raise InputError(f"{table.place(cells.index(''), column)} is empty. Fill it in.")
    places, names = pd.factorize(np.array(cells))
    return places, list(names)


def _occurrences(labels: Indices) -> Indices:
    """How many rows before each have had its label."""
    return np.asarray(pd.Series(labels).groupby(labels).cumcount(), dtype=np.intp)


def _one_each(table: Columns, paths: Indices, parts: Indices, labels: list[str], names: list[str]) -> Indices:
    """The row that holds each part of each path, as parts by paths."""
    keys = parts.astype(np.int64) * len(labels) + paths
    order = np.argsort(keys, kind="stable")
    if (twice := np.flatnonzero(np.diff(keys[order]) == 0)).size:
        first, second = order[twice[0] : twice[0] + 2]
        rows = listed(table.place(row, 0).partition(",")[0] for row in (first, second))
        raise InputError(f"{rows} both give {names[parts[first]]} of path {labels[paths[first]]}. Remove one.")
    if missing := len(names) * len(labels) - len(keys):
        gap = int(np.argmax(np.append(keys[order], -1) != np.arange(len(keys) + 1)))
        more = f", and {missing - 1:,} more rows are missing" * (missing > 1)
        raise InputError(f"path {labels[gap % len(labels)]} has no row for {names[gap // len(labels)]}{more}. Add it.")
    return order.reshape(len(names), len(labels))
