"""Deaths or exposures by sex, age and calendar year, as the Human Mortality Database gives them."""

import re
from dataclasses import dataclass

import numpy as np
from pydantic import PrivateAttr

from alm.arrays import Array
from alm.errors import InputError
from alm.files.grid import rows_named
from alm.files.mortality.by_age import AgeTable, Series, label_of, read_by_age, spaced_grid
from alm.files.reference import FileReference
from alm.files.sexes import Sex
from alm.lazy import pandas as pd


@dataclass(frozen=True)
class Surface:
    """Figures as ages by calendar years, with NaN where there is none."""

    first_age: int
    first_year: int
    values: Array

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.values))

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.values.shape[1])

    def part(self, ages: range, years: range) -> Array:
        for name, wanted, held in (("ages", ages, self.ages), ("years", years, self.years)):
            if wanted[0] not in held or wanted[-1] not in held:
                raise InputError(
                    f"it covers the {name} {held[0]} to {held[-1]}, not {wanted[0]} to {wanted[-1]}. Stay within them."
                )
        return self.values[ages[0] - self.first_age :, years[0] - self.first_year :][: len(ages), : len(years)]


def surfaces(found: AgeTable, column: str | int | None, sex: Sex | None = None) -> dict[Sex | None, Surface]:
    """From a column of years beside the ages, or from a column for each year."""
    chosen = found.chosen(column, sex)
    if found.year_column is not None:
        return {sex: _stacked(each, found.year_column) for sex, each in found.one_for_each_sex(chosen).items()}
    if not has_years(found):
        raise InputError('there are no calendar years. Add a column "year", or head a column with each year.')
    return {sex: _side_by_side([s for s in chosen if s.sex == sex]) for sex in dict.fromkeys(s.sex for s in chosen)}


def has_years(found: AgeTable) -> bool:
    return found.year_column is not None or any(_year(each) for each in found.series)


def _year(series: Series) -> int | None:
    year = label_of(series.table.header[series.column]) or label_of(series.name)
    return year if year and 1500 < year < 2300 else None


def _stacked(series: Series, year_column: int) -> Surface:
    ages, years = series.labels(series.age_column), series.labels(year_column, "year")
    places, counts = np.unique(ages * 10_000 + years, return_counts=True)
    if counts.max() > 1:
        age, year = divmod(places[counts.argmax()], 10_000)
        numbers = [series.table.rows[k][0] for k in series.rows[(ages == age) & (years == year)]]
        raise InputError(f"{rows_named(numbers)} are all for age {age} in {year}. Keep one of them.")
    values = np.full((np.ptp(ages) + 1, np.ptp(years) + 1), np.nan)
    values[ages - ages.min(), years - years.min()] = series.values()
    return Surface(int(ages.min()), int(years.min()), values)


def _side_by_side(columns: list[Series]) -> Surface:
    by_year = {}
    for series in columns:
        if (year := _year(series)) is None or year in by_year:
            raise InputError(f"{series.title} is not headed by a year of its own. Mend the heading, or delete it.")
        by_year[year] = pd.Series(*series.points()[::-1])
    frame = pd.DataFrame(by_year)
    ages, years = range(frame.index.min(), frame.index.max() + 1), range(min(by_year), max(by_year) + 1)
    return Surface(ages[0], years[0], frame.reindex(index=ages, columns=years).to_numpy(dtype=float))


class DeathsFile(FileReference):
    """Numbers of deaths, or years of life exposed to risk."""

    _counts: dict[Sex | None, Surface] = PrivateAttr()
    _title: str = PrivateAttr("")

    @property
    def counts(self) -> dict[Sex | None, Surface]:
        return self._counts

    def require(self, what: str) -> None:
        refuse_other_counts(self._title, what, self.file)

    def understood(self) -> "pd.DataFrame":
        rows = [
            (sex or "both", year, age, value)
            for sex, surface in self._counts.items()
            for year, column in zip(surface.years, surface.values.T, strict=True)
            for age, value in zip(surface.ages, column, strict=True)
        ]
        return pd.DataFrame(rows, columns=["sex", "year", "age", "count"])

    def _load(self, content: bytes) -> list[str]:
        found = read_by_age(spaced_grid(content, self.sheet), self.decimal, self.skip_rows)
        self._counts, self._title = counts_in(found, self.column), found.titles
        return found.table.decisions


def counts_in(found: AgeTable, column: str | int | None, sex: Sex | None = None) -> dict[Sex | None, Surface]:
    counts = surfaces(found, column, sex)
    for each, surface in counts.items():
        if len(bad := np.argwhere(surface.values < 0)):
            raise InputError(
                f"the figure at age {surface.ages[bad[0, 0]]} in {surface.years[bad[0, 1]]} is negative. Mend it."
            )
        found.table.decisions.append(
            f"{(each or 'all').capitalize()} lives: ages {surface.ages[0]} to {surface.ages[-1]} in {surface.years[0]} "
            f"to {surface.years[-1]}, adding up to {np.nansum(surface.values):,.0f}."
        )
    return counts


def refuse_other_counts(title: str, wanted: str, file: str) -> None:
    """The database's files all look alike, but for their titles."""
    match = re.search(r", (Deaths|Exposure to risk|Death rates|Population size|Life tables) \(", title)
    if match and match[1] != {"deaths": "Deaths", "exposures": "Exposure to risk"}[wanted]:
        raise InputError(f'the title of {file} says "{match[1]}", but {wanted} are needed. Name the file of {wanted}.')
