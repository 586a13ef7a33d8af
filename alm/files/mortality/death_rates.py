"""A mortality table, whatever it was read from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alm.arrays import Array
from alm.errors import InputError

SelectBy = Literal["entry-age", "attained-age"]


@dataclass(frozen=True)
class DeathRates:
    first_age: int
    ultimate: Array
    """The chance of dying within a year at each exact age from the first."""
    select: Array | None = None
    """Whole years since selection by attained ages from 0, with NaN where the ultimate rate applies."""

    def __post_init__(self) -> None:
        for first, rates in [(self.first_age, self.ultimate), *((0, row) for row in self._select_rows())]:
            if len(bad := np.flatnonzero((rates < 0) | (rates > 1))):
                age, rate = first + bad[0], rates[bad[0]]
                hint = "Check that these are not rates of improvement" if rate < 0 else "Write rates as decimals"
                raise InputError(f"the rate at age {age} is {rate:g}, but a chance of dying is from 0 to 1. {hint}.")
        if len(gaps := np.flatnonzero(np.isnan(self.ultimate))):
            raise InputError(f"there is no rate for age {self.first_age + gaps[0]}. Give one for every age.")

    def _select_rows(self) -> Array:
        return np.empty((0, 0)) if self.select is None else self.select

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.ultimate) - 1

    def summary(self) -> str:
        select = "" if self.select is None else f", with a select period of {len(self.select)}"
        return f"ages {self.first_age} to {self.last_age}{select}, ending with a rate of {self.ultimate[-1]:.6g}"


def by_attained_age(first_age: int, rates: Array, keyed: SelectBy) -> Array:
    """Select rates, given as ages by durations, in the layout of `DeathRates.select`."""
    ages, period = rates.shape
    select = np.full((period, first_age + ages + period), np.nan)
    for duration in range(period):
        start = first_age + duration * (keyed == "entry-age")
        select[duration, start : start + ages] = rates[:, duration]
    return select
