"""A history: series on one unbroken run of years, quarters or months, with NaN where a value is missing."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from alm.errors import InputError, listed, suggestion
from alm.history.checks import gaps, unit_changes
from alm.history.names import GROWTH_OF, STANDARD, UNITS, Kind, derive, kind_of

When = int | str | pd.Period
"""A year such as 1923, or a period such as "1972Q1" or "1972-03"."""

CODES = {1: "Y", 4: "Q", 12: "M"}
FREQUENCIES = {"annual": 1, "quarterly": 4, "monthly": 12}
_PAR_BONDS = [("bond", "long_yield", 10), *((f"bond_{term}", f"yield_{term}", term) for term in (2, 5, 30))]


def period_of(when: When) -> pd.Period:
    if isinstance(when, pd.Period):
        return when
    for code, pattern in (("Y", r"\d{4}"), ("Q", r"\d{4}Q[1-4]"), ("M", r"\d{4}-(0[1-9]|1[0-2])")):
        if re.fullmatch(pattern, str(when)):
            return pd.Period(str(when), code)
    raise InputError(f'"{when}" is not a date of a history. Write it as 1972, "1972Q1" or "1972-03".')


@dataclass(frozen=True, eq=False)
class History:
    """Make one with `History.of`, or read one with `alm.files.HistoryFile`."""

    table: pd.DataFrame
    """A column for each series, on a `PeriodIndex`. A rate of growth is dated by the period in which it was earned."""
    kinds: Mapping[str, Kind]
    source: str = "the history"
    averaged: frozenset[str] = frozenset()
    """The series that are averages over each period, or made from such, rather than values at its end."""
    derived: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The series that were worked out, each with those that it came from."""
    notes: tuple[str, ...] = ()
    """The conversions that were made."""
    cautions: tuple[tuple[str | None, str], ...] = ()
    """Warnings from the reading, each with the series that it concerns, or None for all."""
    month: int = 12
    """The month in which each year ends, where a conversion has made that other than December."""

    @classmethod
    def of(
        cls,
        series: Mapping[str, npt.ArrayLike] | pd.DataFrame,
        first: When | None = None,
        *,
        kinds: Mapping[str, Kind] | None = None,
        averaged: Collection[str] = (),
        source: str = "the history",
    ) -> Self:
        """From lists that start at `first`, whose form gives the frequency, or a frame indexed by years or periods.

        Rates are decimals. A series whose name is not a standard one needs its kind.
        """
        try:
            table = pd.DataFrame(series).astype(float).rename(columns=str)
        except (TypeError, ValueError):
            raise InputError("the series must be lists of numbers, all of one length. Pad them with NaN.") from None
        if table.empty:
            raise InputError("the history is empty. Give it a series.")
        if first is not None:
            table.index = pd.period_range(period_of(first), periods=len(table))
        else:
            dates = [period_of(when) for when in table.index]
            if len({date.freqstr for date in dates}) > 1 or dates[0].freqstr[0] not in CODES.values():
                raise InputError("the dates must be all years, all quarters or all months.")
            table.index = pd.PeriodIndex(dates)
        if table.index.has_duplicates:
            raise InputError(f"{table.index[table.index.duplicated()][0]} comes twice. Keep one of its rows.")
        table = table.reindex(pd.period_range(table.index.min(), table.index.max())).rename_axis("date")
        found = {name: _checked_kind(name, table[name], (kinds or {}).get(name)) for name in map(str, table)}
        return cls(table, found, source, frozenset(averaged))._completed()

    def _completed(self) -> Self:
        table, averaged = self.table.copy(), set(self.averaged)
        made = derive(table, self.periods_a_year)
        for name, sources in made.items():
            if (endless := np.isinf(table[name])).any():
                raise InputError(f'"{name}" would be infinite in {endless.idxmax()}. Check {listed(sources)} there.')
            averaged |= {name} if averaged & set(sources) else set()
        kinds = {**self.kinds, **{name: STANDARD[name] for name in made}}
        return replace(self, table=table, kinds=kinds, averaged=frozenset(averaged), derived={**self.derived, **made})

    @property
    def names(self) -> list[str]:
        return list(self.table.columns)

    @property
    def dates(self) -> pd.PeriodIndex:
        return pd.PeriodIndex(self.table.index)

    @property
    def periods_a_year(self) -> int:
        return {code: periods for periods, code in CODES.items()}[self.dates.freqstr[0]]

    @property
    def frequency(self) -> str:
        return {periods: word for word, periods in FREQUENCIES.items()}[self.periods_a_year]

    def __contains__(self, name: str) -> bool:
        return name in self.table and bool(self.table[name].notna().any())

    def __getitem__(self, name: str) -> "pd.Series[float]":
        if name not in self:
            has = [other for other in self.names if other in self]
            near = suggestion(name, has) if name not in STANDARD else ""
            way_out = near if near.startswith("Did") else f'It has {listed(has)}. Map a column to it under "series".'
            raise InputError(f'{self.source} has no values of "{name}". {way_out}')
        return self.table[name]

    def unit(self, name: str) -> str:
        return UNITS[self.kinds[name]]

    def force(self, name: str) -> "pd.Series[float]":
        """The log growth over each period of an index or a rate of growth, or a yield as a force."""
        values = self[name]
        logs: Any = np.log(values).diff() if self.kinds[name] == "index" else np.log1p(values)  # type: ignore[attr-defined]
        return logs  # type: ignore[no-any-return]

    def date(self, when: When, end: bool = False) -> pd.Period:
        """The history's own period at the start, or the end, of `when`."""
        return period_of(when).asfreq(CODES[self.periods_a_year], "end" if end else "start")

    def months_to(self, date: pd.Period) -> int:
        """From the year 0 to the true end of one of its periods, to compare dates across histories."""
        return 12 * date.year + date.asfreq("M", "E").month - (12 - self.month)

    def agrees_with(self, other: "History") -> bool:
        """Whether both are readings of one source, with the same years and values. A file's name does not show it."""
        if (self.source, self.month) != (other.source, other.month):
            return False
        mine, theirs = self.annual(), other.annual()
        read = [name for name in mine.names if name in theirs.names and name not in {*mine.derived, *theirs.derived}]
        return not ((mine.table[read] - theirs.table[read]).abs() > 1e-9).any(axis=None)

    def between(self, first: When | None = None, last: When | None = None) -> Self:
        start, end = self.span(first, last)
        return replace(self, table=self.table.loc[start:end])

    def span(self, first: When | None, last: When | None) -> tuple[pd.Period, pd.Period]:
        start = self.dates[0] if first is None else self.date(first)
        end = self.dates[-1] if last is None else self.date(last, end=True)
        if not self.dates[0].year <= start.year <= end.year <= self.dates[-1].year or start > end:
            raise InputError(
                f"{self.source} runs from {self.dates[0]} to {self.dates[-1]}, so it does not hold {start} to {end}. "
                "Choose dates inside it, the earlier first."
            )
        return max(start, self.dates[0]), min(end, self.dates[-1])

    def annual(self, month: int = 12) -> Self:
        """The years that end in this month."""
        return self.converted("annual", month)

    def converted(self, frequency: str, month: int = 12) -> Self:
        """At a lower frequency, with a period ending in `month`. Growth is compounded; all else is the last value."""
        if frequency not in FREQUENCIES:
            raise InputError(f'the frequency "{frequency}" is not known. {suggestion(frequency, FREQUENCIES)}')
        periods, own = FREQUENCIES[frequency], self.periods_a_year
        if periods > own:
            raise InputError(f"{self.source} is {self.frequency}, and {frequency} values cannot be made from that.")
        if not 1 <= month <= 12 or month % (12 // own):
            raise InputError(f"no period of this {self.frequency} history ends in month {month}. Change the month.")
        if periods == own:
            return self
        table = self.table.copy()
        for name in (name for name, kind in self.kinds.items() if kind == "growth"):
            table[name] = np.expm1(np.log1p(table[name]).rolling(own // periods).sum())
        ends = (self.dates.asfreq("M", "E").month - month) % (12 // periods) == 0
        table = table[ends].set_axis(self.dates[ends].asfreq(CODES[periods]))
        if table.empty:
            raise InputError(f"{self.source} is too short to give one {frequency} value.")
        for index, growth in GROWTH_OF.items():  # a gap inside a period does not hide its growth
            if self.derived.get(growth) == (index,):
                table[growth] = table[index] / table[index].shift() - 1
        note = (
            f"The {self.frequency} series were made {frequency}, with a period ending in month {month}: growth is "
            "compounded, and indices and yields are the last values. Part periods at either end are left out."
        )
        early = 12 - self.month + -month % (12 // periods)
        notes = (*self.notes, note)
        return replace(self, table=table, averaged=frozenset(), notes=notes, month=12 - early)._completed()

    def with_returns(self) -> Self:
        """With the returns on cash and bonds that it lacks, where it has their yields (Howie 2007, appendix A)."""
        from alm.models.completions import par_bond  # the models need the files, which need this

        table, periods, made, notes = self.table.copy(), self.periods_a_year, {}, []
        if "cash" not in self and "short_rate" in self:
            table["cash"], made["cash"] = (
                (self["short_rate"] + self["short_rate"].shift()) / (2 * periods),
                ("short_rate",),
            )
            notes.append('"cash" earns the mean of "short_rate" at the start and the end of each period.')
        for asset, name, term in _PAR_BONDS:
            if asset not in self and name in self:
                rates = ((1 + self[name]) ** (1 / periods) - 1).to_numpy()
                table[asset], made[asset] = (
                    np.append(np.nan, par_bond(rates[:-1], rates[1:], term * periods) - 1),
                    (name,),
                )
                notes.append(f'"{asset}" is a {term}-year par bond at "{name}", bought afresh each period.')
        kinds: dict[str, Kind] = {**self.kinds, **dict.fromkeys(made, "growth")}
        return replace(self, table=table, kinds=kinds, derived={**self.derived, **made}, notes=(*self.notes, *notes))

    def joined(self, other: "History") -> Self:
        """The series of both, at the lower of their frequencies."""
        lower = self.frequency if self.periods_a_year < other.periods_a_year else other.frequency
        month = (self if self.frequency == lower else other).month
        mine, theirs = (one if one.frequency == lower else one.converted(lower, month) for one in (self, other))
        if mine.month != theirs.month:
            raise InputError(
                f"the years of {self.source} end in month {mine.month}, and those of {other.source} in month "
                f"{theirs.month}. Join the histories before converting them."
            )
        if shared := [f'"{name}"' for name in mine.names if name in theirs.names]:
            raise InputError(f"{self.source} and {other.source} both give {listed(shared)}. Read each from one.")
        table = mine.table.join(theirs.table, how="outer")
        return type(self)(
            table.reindex(pd.period_range(table.index.min(), table.index.max())).rename_axis("date"),
            {**mine.kinds, **theirs.kinds},
            f"{self.source} with {other.source}",
            mine.averaged | theirs.averaged,
            {**mine.derived, **theirs.derived},
            mine.notes + theirs.notes,
            mine.cautions + theirs.cautions,
            month,
        )._completed()

    def warnings(self, names: Iterable[str] | None = None) -> list[str]:
        """What should be known before these series are relied on; by default, all of them."""
        wanted = self.names if names is None else [name for name in names if name in self.table]
        read = list(dict.fromkeys(origin for name in wanted for origin in self._origins(name)))
        found = [text for name, text in self.cautions if name is None or name in read]
        for name in read:
            found += [*gaps(name, self.table[name]), *unit_changes(name, self.table[name], self.kinds[name])]
        if averages := [f'"{name}"' for name in read if name in self.averaged]:
            found.append(
                f"The values of {listed(averages)} are {self.frequency} averages, where the models need values at a "
                "date. Averaging raises the persistence that a fit finds, and lowers the volatility."
            )
        return found

    def _origins(self, name: str) -> list[str]:
        return [origin for source in self.derived.get(name, ()) for origin in self._origins(source)] or [name]


def _checked_kind(name: Any, values: "pd.Series[float]", given: Kind | None) -> Kind:
    standard = kind_of(str(name))
    if (kind := standard or given) is None:
        near = suggestion(str(name), STANDARD)
        hint = f" {near}" if near.startswith("Did") else ""
        raise InputError(f'"{name}" is not a standard series.{hint} For one of your own, give its kind: {_KINDS}.')
    if kind not in UNITS:
        raise InputError(f'"{kind}" is not a kind of series. Choose {_KINDS}.')
    if given not in (None, kind):
        raise InputError(f'"{name}" is always {UNITS[kind]}. Remove its kind, or give it another name.')
    least = {"index": 0.0, "level": -np.inf}.get(kind, -1.0)
    if len(wrong := values[(values <= least) | np.isinf(values)]):
        raise InputError(
            f'"{name}" is {UNITS[kind]}, so it cannot be {wrong.iloc[0]:g}, as it is in {wrong.index[0]}. Check '
            "its unit, and leave a missing value blank."
        )
    return kind


_KINDS = listed((f'"{kind}"' for kind in UNITS), "or")
