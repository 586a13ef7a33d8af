"""A reference to a history file."""

from dataclasses import replace
from pathlib import Path, PurePath
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr

from alm.errors import InputError, listed
from alm.files.dates import DateOrder, readings
from alm.files.grid import Grid, passed_over, read_grid, rows_named, sheet_names
from alm.files.history.columns import HistoryColumn, errors_in, recognised, values_of
from alm.files.history.datasets import named_dataset
from alm.files.history.periods import labelled, periods_of, spaced
from alm.files.history.publishers import Layout, of_country, published
from alm.files.reference import FileReference, NameOrNumber
from alm.files.table import Table, read_table
from alm.history.checks import spans
from alm.history.names import STANDARD, Kind, kind_of
from alm.history.record import CODES, FREQUENCIES, History
from alm.parameters import Count

Frequency = Literal["annual", "quarterly", "monthly"]
_STEADY = ("inflation", "wage_inflation", "gdp_growth", "cash")
_PERIODS = {"M": ("month", 12), "Q": ("quarter", 4)}
_IMPLAUSIBLE = 0.5  # a year, for those steady rates
_HIGH_INFLATION = 0.06  # a year; a twelve-month rate of 1.5% comes to this if it is taken for a quarter's


class HistoryFile(FileReference):
    """Series by date. A known publisher's file needs no keys but, for a panel, the country."""

    country: str | None = Field(default=None, description="In a file of several countries, the code or name of one.")
    series: dict[str, HistoryColumn] = Field(
        default={}, description="Our name for each series, with its column. These add to those that are recognised."
    )
    only: bool = Field(default=False, description='Whether to read no columns but those under "series".')
    date_column: NameOrNumber | None = Field(default=None, description="The column of dates, if it is not the first.")
    dates: DateOrder | None = Field(default=None, description="The order of day and month, if the file leaves doubt.")
    rows: Frequency | None = Field(
        default=None, description="Which rows to read where frequencies are stacked. By default the most frequent."
    )
    frequency: Frequency | None = Field(default=None, description="A lower frequency to convert to.")
    month: Count | None = Field(default=None, ge=1, le=12, description="The month in which a converted year ends.")

    _history: History = PrivateAttr()

    @property
    def history(self) -> History:
        return self._history

    def understood(self) -> pd.DataFrame:
        names = [name for name in dict.fromkeys([*STANDARD, *sorted(self.history.names)]) if name in self.history]
        table = self.history.table[names]
        return table.set_axis(table.index.astype(str)).reset_index()

    def _fetch(self, folder: str | Path) -> tuple[Path, bytes]:
        return dataset.fetch() if (dataset := named_dataset(self.file)) else super()._fetch(folder)

    def _load(self, content: bytes) -> list[str]:
        if self.column is not None:
            raise InputError('say which series the column holds, as in series = { prices = "CPI" }.')
        names = sheet_names(content)
        grid = read_grid(content, self.sheet or ("Data" if {"Disclaimer", "Data"} <= set(names) else None))
        rows = grid.filled(self.skip_rows)
        layout = published(grid, rows, self.country, self.decimal) if rows else None
        if layout:
            layout.table.decisions.extend(passed_over(self.skip_rows))
        layout, dates = (layout, 0) if layout else self._own(grid)
        if self.country is not None and layout.table.named("iso", "country") is None:
            raise InputError('it has no column of countries. Remove "country".')
        history = self._assembled(layout, dates)
        if self.frequency or self.month:
            history = history.converted(self.frequency or "annual", self.month or 12)
        self._history = history
        made = [f'"{name}" from {listed(sources)}' for name, sources in history.derived.items() if name in history]
        return [
            *([dataset.credit] if (dataset := named_dataset(self.file)) else []),
            *layout.table.decisions,
            *[f"Worked out: {'; '.join(made)}."] * bool(made),
            *history.notes,
            f"The history is {history.frequency}, from {history.dates[0]} to {history.dates[-1]}.",
            *(f"Warning: {text}" for text in history.warnings()),
        ]

    def _own(self, grid: Grid) -> tuple[Layout, int]:
        """A user's table, and its column of dates."""
        # The table reader knows a row of data by its figures, and does not take "1956Q1" for one.
        plain = [[str(p.year) if isinstance(c, str) and (p := labelled(c)) else c for c in row] for row in grid.rows]
        table = read_table(replace(grid, rows=plain), self.decimal, self.skip_rows)
        table = replace(table, rows=[(number, grid.rows[number - 1]) for number, _ in table.rows])
        if countries := tuple(k for word in ("iso", "country") if (k := table.named(word)) is not None):
            table = replace(table, rows=of_country(table.rows, countries, self.country))
            table.decisions.append(f"The {len(table.rows):,} rows for {table.rows[0][1][countries[0]]} are read.")
        dates = self._dates_column(table)
        table.decisions.append(f"Dates are in {table.title(dates)}.")
        series: dict[str, HistoryColumn] = {}
        mapped = {table.find(where.column) for where in self.series.values()}
        for k in (k for k in table.columns if k != dates and k not in mapped and not self.only):
            if (found := recognised(table.header[k])) and found[0] not in self.series:
                name, where = found
                if name in series:
                    both = table.choices([table.find(series[name].column), k])
                    raise InputError(f'two columns could be "{name}". Set series.{name} to {both}.')
                series[name] = where.replace(column=k + 1) if table.header.count(table.header[k]) > 1 else where
        used = {
            dates,
            table.named("month", "quarter"),
            *countries,
            *mapped,
            *(table.find(where.column) for where in series.values()),
        }
        if left := [table.title(k) for k in table.columns if k not in used]:
            table.decisions.append(f'Not read, since "series" does not name them: {listed(left)}.')
        return Layout(table, series), dates

    def _dates_column(self, table: Table) -> int:
        if self.date_column is not None:
            return table.find(self.date_column)
        dated = [k for k in table.columns if labelled(cell := table.rows[0][1][k]) or readings(cell)]
        named = table.named("date", "year", "quarter", "month", "period")
        if named is None and not dated:
            raise InputError('no column holds dates such as 1972, 1972Q1 or 1972-03-31. Add one, or set "date_column".')
        return dated[0] if named is None else named

    def _assembled(self, layout: Layout, dates: int) -> History:
        table, cautions = layout.table, list(layout.cautions)
        series = ({} if self.only else layout.series) | self.series
        if not series:
            others = table.choices(k for k in table.columns if k != dates)
            raise InputError(f"no column names a series of ours. Map them, as in series = {{ prices = 2 }}: {others}.")
        periods = periods_of(table, dates, self.dates)
        codes = {period.freqstr[0] for period in periods}
        finest = min(codes, key="DMQY".index)
        code = CODES[FREQUENCIES[self.rows]] if self.rows else finest
        if code not in codes:
            raise InputError(f'it has no {self.rows} rows. Remove "rows"; to convert, set "frequency".')
        if len(codes) > 1:
            word = next(word for word, count in FREQUENCIES.items() if CODES[count] == code)
            table = replace(table, rows=[r for r, p in zip(table.rows, periods, strict=True) if p.freqstr[0] == code])
            periods = [period for period in periods if period.freqstr[0] == code]
            table.decisions.append(
                f"Frequencies are stacked in one column, and the {len(periods)} {word} rows are read."
            )
        columns = {name: values_of(table, name, where) for name, where in series.items()}
        frame = pd.DataFrame(columns, index=spaced(periods, table.decisions))
        if frame.isna().all(axis=None):
            raise InputError(f"there are no values of {listed(series, 'or')}. Check the columns.")
        cautions += [(None, f'The column for "{name}" is empty.') for name in frame if frame[name].isna().all()]
        cautions += [caution for name, where in series.items() for caution in errors_in(table, name, where)]
        if frame.index.has_duplicates:
            differing = frame.groupby(level=0).nunique().max(axis="columns") > 1
            repeated = frame.groupby(level=0).size() > 1
            outcome = "The values differ, and the last in the file is used" if differing.any() else "The values agree"
            twins = rows_named([table.rows[k][0] for k in np.flatnonzero(frame.index.duplicated(keep=False))])
            way_out = f' They are in {twins}, of which "skip_rows" can leave some out.' * bool(differing.any())
            dated = spans(repeated.index, repeated.to_numpy())
            cautions.append((None, f"Dates are repeated: {dated}. {outcome}.{way_out}"))
        frame = frame.groupby(level=0).last()
        if (index := pd.PeriodIndex(frame.index)).freqstr == "D":
            if any((kind_of(name) or where.kind) == "growth" for name, where in series.items()):
                raise InputError("it has rates of growth more often than monthly. Give indices, or monthly rates.")
            frame = frame.groupby(index.asfreq("M")).last()
            table.decisions.append("There are several dates in a month, and the last value in each month is read.")
        averaged = [name for name, where in series.items() if where.averaged or code != finest]
        source = PurePath(self.file).name + (f" ({self.country})" if self.country else "")
        frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
        for name in (name for name in _STEADY if name in series and series[name].unit is None):
            _require_plausible(name, frame[name], series[name])
        if "inflation" in series.keys() - self.series.keys():
            cautions += _if_over_twelve_months(frame["inflation"])
        return replace(
            History.of(frame, kinds=_kinds(series), averaged=averaged, source=source), cautions=tuple(cautions)
        )


def _require_plausible(name: str, rates: "pd.Series[float]", where: HistoryColumn) -> None:
    """A month's interest or inflation in per cent is small enough to pass for a decimal, until it is compounded."""
    word, periods = _PERIODS.get(pd.PeriodIndex(rates.index).freqstr[0], ("", 0))
    if periods * (typical := rates.abs().median()) > _IMPLAUSIBLE:
        yearly = {"inflation": "annual_inflation", "cash": "short_rate"}.get(name)
        raise InputError(
            f'"{name}" would typically be {typical:.1%} in each {word}. If it is in per cent, write series.{name} = '
            f'{{ column = "{where.column}", unit = "percent" }}; '
            + (f'if it is a rate a year, map it to "{yearly}"; ' if yearly else "")
            + "if it is right, state its unit."
        )


def _if_over_twelve_months(inflation: "pd.Series[float]") -> list[tuple[str | None, str]]:
    """What publishers call a month's inflation is the rise in prices over the year to that month."""
    word, periods = _PERIODS.get(pd.PeriodIndex(inflation.index).freqstr[0], ("", 0))
    if not periods or not (yearly := (1 + inflation.median()) ** periods - 1) > _HIGH_INFLATION:
        return []
    text = (
        f'"inflation" is read as the rise in prices within each {word}, and so is typically {yearly:.0%} a year. If it '
        'is the rise over twelve months, map its column to "annual_inflation" in "series"; if not, to "inflation".'
    )
    return [("inflation", text)]


def _kinds(series: dict[str, HistoryColumn]) -> dict[str, Kind]:
    return {name: where.kind for name, where in series.items() if where.kind}
