"""A mortality assumption: a table for each sex, rated, scaled and improved.

    q(x, y) = multiplier * table(x + age_rating) * (1 - i(x, base_year + 1)) * ... * (1 - i(x, y))

A rate of 1 ends the table, and is neither scaled nor improved. Between whole ages deaths are spread evenly.
A Lee-Carter table improves its force of mortality instead of q, as that model does.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.errors import InputError, located
from alm.files.mortality.by_age import OLDEST
from alm.files.mortality.death_rates import DeathRates
from alm.files.mortality.deaths import Surface
from alm.files.mortality.improvement import ImprovementFile
from alm.files.mortality.reader import MortalityFile
from alm.files.sexes import SEX_CODES, SEXES, Sex
from alm.parameters import Parameters
from liabilities.mortality.ends import AGES, closed, extended, from_birth, part_way, rated
from liabilities.mortality.lee_carter import LeeCarter
from liabilities.mortality.tables import CENTRAL, PRESETS, Multiplier, Rating, Scale, Table, Year, Younger, of_sex

_ADULT = 20  # a table that starts by this age is not remarked on unless younger lives are known to use it


@dataclass(frozen=True)
class _Prepared:
    rates: Array
    """Durations, the last being ultimate, by ages from 0. Rated, but not yet scaled."""
    multiplier: float
    given: DeathRates
    first_age: float
    scale: Surface | None
    base_year: float
    improves_force: bool

    @property
    def last_age(self) -> int:
        return int((self.rates[-1] < 1).sum())

    def in_years(self, years: Array) -> Array:
        """The rates that apply, as durations by ages by calendar years."""
        table, factors = self.rates[..., None], self._improvement(years)
        improved = 1 - (1 - table) ** factors if self.improves_force else table * factors
        return np.where(table < 1, np.minimum(self.multiplier * improved, 1), 1)

    def _improvement(self, years: Array) -> Array:
        if self.scale is None:
            return np.ones((len(AGES), len(years)))
        whole = np.arange(np.floor(min(years[0], self.base_year)), np.ceil(max(years[-1], self.base_year)) + 2)
        rows = np.clip(AGES - self.scale.first_age, 0, len(self.scale.ages) - 1)
        columns = np.clip(whole.astype(int) - self.scale.first_year, 0, len(self.scale.years) - 1)
        fallen = np.cumsum(np.log1p(-self.scale.values[np.ix_(rows, columns)]), axis=1)
        place, part = np.divmod(np.append(years, self.base_year) - whole[0], 1)
        logs = fallen[:, place.astype(int)] * (1 - part) + fallen[:, place.astype(int) + 1] * part
        return np.asarray(np.exp(logs[:, :-1] - logs[:, -1:]))


class Mortality(Parameters):
    """Each adjustment takes one value for both sexes, or { male = ..., female = ... }."""

    table: Table = Field(
        default=None, kw_only=False, description="The table for both sexes, or a file with one for each."
    )
    male: Table = Field(default=None, description="The table for men.")
    female: Table = Field(default=None, description="The table for women.")
    multiplier: Multiplier = Field(default=1.0, description="Multiplies the death rates: 0.9 is 90% of the table.")
    age_rating: Rating = Field(default=0.0, description="Years added to the age at which the table is read.")
    improvement: Scale = Field(
        default=None, description="The yearly fall in death rates: a rate, rates by age, or a file."
    )
    base_year: Year = Field(default=None, description="The calendar year to which the table's rates belong.")
    closing: Literal["certain-death", "extend"] | None = Field(
        default=None, description="After a table that stops below 1: death within a year, or its trend to age 120."
    )
    younger: Younger = Field(default=None, description='Below the table\'s first age: another table, or "first-rate".')

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        """A table alone stands for an assumption with nothing else."""
        if isinstance(data, str) or (
            isinstance(data, dict) and "file" in data and not data.keys() & cls.model_fields.keys()
        ):
            return {"table": data}
        if isinstance(data, dict):
            cls.by_field(data)
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.table is None and self.male is None and self.female is None:
            raise InputError('there is no table. Give "male" and "female", or "table" for both.')
        if self.table is not None and self.male is not None and self.female is not None:
            raise InputError('"table" does nothing beside "male" and "female". Remove it.')
        projected = [_is_projection(self._table(sex)) for sex in self.sexes]
        if any(projected) and (self.improvement is not None or self.base_year is not None):
            raise InputError('a Lee-Carter table has its own improvements. Remove "improvement" and "base_year".')
        if self.improvement is not None and self.base_year is None:
            raise InputError('"improvement" needs "base_year", the calendar year to which the table belongs. Add it.')
        if self.improvement is None and self.base_year is not None:
            raise InputError('"base_year" does nothing without "improvement". Add one, or remove it.')
        if not self.awaits_lee_carter:
            tables = [prepared.given for prepared in self._prepared.values()]
            if self.closing and all((table.ultimate == 1).any() for table in tables):
                raise InputError('"closing" does nothing, since the table ends with a rate of 1. Remove it.')
            if self.younger is not None and all(prepared.first_age <= 0 for prepared in self._prepared.values()):
                raise InputError('"younger" does nothing, since the table starts at age 0. Remove it.')
        return self

    @property
    def sexes(self) -> tuple[Sex, ...]:
        """Those that have a table."""
        return tuple(sex for sex in SEXES if self._table(sex) is not None)

    @property
    def needs_year(self) -> bool:
        """Whether the rates change with the calendar year."""
        return self.improvement is not None or any(_is_projection(self._table(sex)) for sex in SEXES)

    @property
    def awaits_lee_carter(self) -> bool:
        return any(CENTRAL in (self._table(sex), of_sex(self.improvement, sex)) for sex in SEXES)

    @property
    def last_age(self) -> int:
        """The whole age at which the longest-lived are sure to die within a year."""
        return max(prepared.last_age for prepared in self._prepared.values())

    def following(self, model: LeeCarter) -> Self:
        """With this model's central projection wherever "lee-carter" stands for a table or for the improvement."""

        def filled(value: Any) -> Any:
            if isinstance(value, dict):
                return {sex: filled(own) for sex, own in value.items()}
            return model if value == CENTRAL else value

        return self.replace(**{key: filled(getattr(self, key)) for key in ("table", *SEXES, "improvement")})

    def rates(
        self,
        sex: npt.ArrayLike,
        ages: npt.ArrayLike,
        year: float | None = None,
        *,
        years: int | None = None,
        duration: npt.ArrayLike | None = None,
    ) -> Array:
        """The chance of dying in each future year, if alive at its start, as lives by years.

        `sex` ("male" or "female") and the exact `ages` are single values or arrays. `year` is the calendar time now:
        2025 is the start of 2025, and 2025.25 is 1 April. The result runs for `years`, or until all are dead, with 1s
        after the table's end. Rates are ultimate unless `duration` gives the whole years since selection.
        """
        female, exact, since = np.broadcast_arrays(
            is_female(sex), np.asarray(ages, dtype=float), OLDEST if duration is None else duration
        )
        if not ((exact >= 0) & (exact <= OLDEST) & (since >= 0)).all():
            raise InputError(f"an age is missing or outside 0 to {OLDEST}, or a duration is negative. Correct it.")
        if year is None and self.needs_year:
            raise InputError("mortality improves with the calendar year, so that is needed. Give the valuation date.")
        if year is not None and self.needs_year and not 1800 <= year <= 2400:
            raise InputError(f"{year:g} is not a calendar year. Give one such as 2025.")
        if years is None:
            years = max(self.last_age - int(exact.min(initial=OLDEST)), 0) + 1
        out, ahead = np.empty((*exact.shape, years)), np.arange(years)
        for each, chosen in zip(SEXES, (~female, female), strict=True):
            if chosen.any() and years:
                grid = self._of(each).in_years((year or 0.0) + ahead)
                whole, part = np.divmod(exact[chosen][:, None], 1)
                rows = np.minimum(whole.astype(int) + ahead, len(AGES) - 2)
                layers = np.minimum(since[chosen][:, None].astype(int) + ahead, len(grid) - 1)
                now = grid[layers, rows, ahead]
                out[chosen] = part_way(now, grid[layers, rows + 1, ahead], part) if part.any() else now
        return out

    def notes(self, sex: npt.ArrayLike | None = None, ages: npt.ArrayLike | None = None) -> list[str]:
        """What was assumed where the tables are silent. Given the lives, only what bears on them is said."""
        notes: list[str] = []
        female, exact = np.broadcast_arrays(
            is_female(SEXES if sex is None else sex),
            _ADULT if ages is None else np.asarray(ages)[..., None] if sex is None else ages,
        )
        for each, chosen in zip(SEXES, (~female, female), strict=True):
            if chosen.any() and each in self._prepared:
                notes += self._notes(each, float(exact[chosen].min()), float(exact[chosen].max()))
        return list(dict.fromkeys(notes))

    def _notes(self, sex: Sex, youngest: float, oldest: float) -> list[str]:
        prepared, notes = self._prepared[sex], []
        given, name = prepared.given, f"The {sex} mortality table"
        if isinstance(table := self._table(sex), MortalityFile) and table.borrowed_by(sex):
            notes.append(f'{name} is marked as the other sex\'s in {table.file}. Set "sex" there to agree.')
        if self.closing is None and isinstance(table, LeeCarter):
            notes.append(
                f'{name} is continued past age {given.last_age} on its trend. Set closing = "extend" to agree.'
            )
        elif self.closing is None and (given.ultimate < 1).all():
            notes.append(
                f"{name} stops at age {given.last_age} with a rate of {given.ultimate[-1]:.3g}, and all who outlive it "
                'are taken to die in the next year. Set closing = "extend" to continue it, or "certain-death" to agree.'
            )
        end = closed(given).last_age
        if ((later := given.ultimate[end - given.first_age :]) * (1 - later)).any():
            notes.append(f"{name} has a rate of 1 at age {end}, so its later rates are never reached. Check that age.")
        if self.younger is None and youngest < prepared.first_age:
            notes.append(
                f"{name} starts at age {prepared.first_age:g}, and younger lives take the rate at that age. "
                'Set "younger" to a table for them, or to "first-rate" to agree.'
            )
        if oldest >= prepared.last_age + 1:
            notes.append(f"{name} ends at age {prepared.last_age}, and older lives are taken to die within a year.")
        living = prepared.rates[-1, : prepared.last_age]
        if len(capped := np.flatnonzero(living[:110] * prepared.multiplier > 1)):
            notes.append(f"{name} times its multiplier passes 1 at age {capped[0]}, and is held at 1.")
        if prepared.scale and prepared.base_year + 1 < prepared.scale.first_year:
            notes.append(
                f"The {sex} improvements start in {prepared.scale.first_year}, and that year's rates are also used "
                f"from the base year, {prepared.base_year:g}."
            )
        for source in (self._table(sex), of_sex(self.improvement, sex)):
            notes += source.notes() if isinstance(source, LeeCarter) else []
        return notes

    def _table(self, sex: Sex) -> Any:
        return self.table if getattr(self, sex) is None else getattr(self, sex)

    def _of(self, sex: Sex) -> _Prepared:
        if sex not in self._prepared:
            raise InputError(f'there is no mortality table for {sex} lives. Add "{sex}", or give "table" for both.')
        return self._prepared[sex]

    @cached_property
    def _prepared(self) -> dict[Sex, _Prepared]:
        if self.awaits_lee_carter:
            raise InputError('"lee-carter" stands for a Lee-Carter model, and none is given. Add one, or name a table.')
        return {sex: self._prepare(sex) for sex in self.sexes}

    def _prepare(self, sex: Sex) -> _Prepared:
        table, younger, rating = self._table(sex), of_sex(self.younger, sex), of_sex(self.age_rating, sex)
        improvement, base_year = of_sex(self.improvement, sex), of_sex(self.base_year, sex)
        if fitted := isinstance(table, LeeCarter):
            improvement, base_year = table, table.last_year
        with located(f"for {sex} lives"):
            given = _death_rates(table, sex)
            whole = extended(given) if self.closing == "extend" or (fitted and not self.closing) else given
            below = None if younger in (None, "first-rate") else _death_rates(younger, sex)
            rates = rated(from_birth(closed(whole), below), rating)
        first_age = given.first_age - rating
        return _Prepared(
            rates, of_sex(self.multiplier, sex), given, first_age, _surface(improvement, sex), base_year or 0, fitted
        )


def calendar_time(day: date) -> float:
    """As `Mortality.rates` takes it: 2025.25 is 1 April 2025."""
    return day.year + (day.timetuple().tm_yday - 1) / 365.25


def is_female(sex: npt.ArrayLike) -> Flags:
    """From "male" and "female", their usual other spellings, or flags that are true for women."""
    given = np.asarray(sex)
    if given.dtype == bool:
        return given
    names, places = np.unique(given.astype(str), return_inverse=True)
    if unknown := [name for name in names if name.lower() not in SEX_CODES]:
        raise InputError(f'the sex "{unknown[0]}" is not known. Write "male" or "female".')
    flags = np.array([SEX_CODES[name.lower()] == "female" for name in names], dtype=bool)
    return np.asarray(flags[places]).reshape(given.shape)


def _is_projection(table: Any) -> bool:
    return isinstance(table, LeeCarter) or table == CENTRAL


def _death_rates(table: Any, sex: Sex) -> DeathRates:
    rates: DeathRates = (PRESETS[table] if isinstance(table, str) else table).death_rates(sex)
    return rates


def _surface(improvement: Any, sex: Sex) -> Surface | None:
    if isinstance(improvement, ImprovementFile | LeeCarter):
        return improvement.scale(sex)
    return None if improvement is None else Surface(0, 0, improvement.at(AGES, sex=sex)[:, None])
