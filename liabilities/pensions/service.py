"""The service table: how actives leave, by withdrawal, ill health, retirement and death.

The decrements compete through each year as constant forces, apart from that of death, which rises with age. Whoever
leaves in a year is counted at its end. Those who retire on a birthday go next, and at the normal age everyone does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.sexes import Sex
from liabilities.mortality import Mortality, RatesByAge
from liabilities.mortality.mortality import is_female
from liabilities.pensions.cohorts import Cohorts
from liabilities.pensions.tranches import Decrements


@dataclass(frozen=True)
class ServiceTable:
    """Chances for one member, as cohorts by dates from 0."""

    active: Array
    """Of starting the year from that date in service."""
    withdrawn: Array
    """Of leaving in the year up to that date, as are the next three."""
    ill: Array
    retired: Array
    died: Array
    retired_on_birthday: Array

    @staticmethod
    def of(cohorts: Cohorts, decrements: Decrements, deaths: Array) -> "ServiceTable":
        """`deaths` holds the death rates, as cohorts by years, for at least a year after the last retires."""
        dates = np.arange(cohorts.retires.max() + 1)
        joined, ages = cohorts.joined[:, None], cohorts.age[:, None] + dates
        rates = [rates_for(cohorts, each, dates) for each in (decrements.withdrawal, decrements.ill_health)]
        rates += [rates_for(cohorts, decrements.retirement, dates), deaths[:, dates]]
        forces = _force(np.array(rates)) * (dates >= joined)
        total, others = forces.sum(axis=0), forces[:3].sum(axis=0)
        # Deaths come later in the year on average, when fewer are left. This is the first-order effect of that.
        slope = np.clip(
            np.log(np.maximum(_force(deaths[:, dates + 1]), 1e-300) / np.maximum(forces[3], 1e-300)), 0, 0.2
        )
        dying = forces[3] / np.maximum(total, 1e-300) * (1 - slope * np.minimum(others, 1) / 12)
        shares = np.array([*(forces[:3] / np.maximum(others, 1e-300) * (1 - dying)), dying])
        birthday = np.zeros(ages.shape)
        for age, share in (decrements.retirement_at or {}).items():
            birthday[(ages == age) & ((dates > joined) | cohorts.birthday_due[:, None])] = share
        birthday[dates >= cohorts.retires[:, None]] = 1
        staying = np.cumprod((1 - birthday) * np.exp(-total), axis=1)
        arriving = np.hstack([np.ones((len(ages), 1)), staying[:, :-1]]) * (dates >= joined)
        active = arriving * (1 - birthday)
        withdrawn, ill, retired, died = np.roll(active * -np.expm1(-total) * shares, 1, axis=2)
        return ServiceTable(active, withdrawn, ill, retired, died, arriving * birthday)


def rates_for(cohorts: Cohorts, rates: RatesByAge | None, dates: Integers) -> Array:
    """As cohorts by the years that start at these dates."""
    ages, service = cohorts.age[:, None] + dates, cohorts.service[:, None] + dates
    if rates is None:
        return np.zeros(ages.shape)
    return np.where(cohorts.female[:, None], rates.at(ages, service, "female"), rates.at(ages, service, "male"))


def service_table(
    decrements: Decrements,
    mortality: Mortality,
    age: int,
    retirement_age: int,
    sex: Sex = "male",
    year: float | None = None,
) -> pd.DataFrame:
    """For one who joins at `age`: the chances of reaching each age, of retiring on that birthday, and of each other
    way of leaving before the next."""
    if age >= retirement_age:
        raise InputError(f"the age, {age}, is not below the retirement age, {retirement_age}. Correct one of them.")
    one = np.ones(1, dtype=np.int64)
    keys = is_female([sex]), one * age, one * retirement_age, one * age, 0 * one, one < 0, 0 * one
    cohort = Cohorts("active", *keys, np.ones(1), np.ones((2, 1)), {})
    table = ServiceTable.of(cohort, decrements, mortality.rates(sex, [age], year, years=retirement_age - age + 2))
    columns = {"in_service": table.active + table.retired_on_birthday, "retired_on_birthday": table.retired_on_birthday}
    columns |= {name: np.roll(getattr(table, name), -1) for name in ("withdrawn", "ill", "retired", "died")}
    ages = pd.RangeIndex(age, retirement_age + 1, name="age")
    return pd.DataFrame({name: values[0] for name, values in columns.items()}, index=ages)


def _force(rates: Array) -> Array:
    return np.asarray(-np.log1p(-np.minimum(rates, 1 - 1e-15)))
