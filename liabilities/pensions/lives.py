"""The future of some cohorts on one view of mortality: when their pensions start, and for how long they are paid."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Flags, Integers
from alm.files.mortality.by_age import OLDEST
from alm.files.sexes import SEXES
from liabilities.mortality import Mortality, survival
from liabilities.pensions.cohorts import Cohorts
from liabilities.pensions.service import ServiceTable, rates_for
from liabilities.pensions.streams import Deaths, instalments
from liabilities.pensions.tranches import LONGEST_AVERAGE, Decrements

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund

_AGES = np.arange(OLDEST + 1)


class DeathTables:
    """A fund's death rates, and those of its bases, by sex, age and year."""

    def __init__(self, fund: "PensionFund") -> None:
        assert fund.mortality is not None
        self.fund, self.own = fund, fund.mortality
        self._known: dict[tuple[int, bool, int], tuple[Mortality, Array]] = {}

    def rates(self, female: Flags, ages: Integers, joined: Integers, count: int, deaths: Deaths) -> Array:
        """As lives by years from the valuation date. Nobody dies before joining."""
        years = np.arange(count)
        reached, rates = np.clip(ages[:, None] + years, 0, OLDEST), np.empty((len(ages), count))
        for woman in np.unique(female).tolist():
            at, later = reached[female == woman], years >= deaths.year
            own = self._table(self.own, woman, count)[at, years]
            other = self._table(deaths.mortality or self.own, woman, count)[at, years]
            power = np.full(at.shape, float(deaths.multiplier))
            if self.fund.longevity is not None:
                index = deaths.rise + deaths.trend * (years - deaths.year)
                power *= np.exp(self.fund.longevity.loadings(SEXES[woman], _AGES)[at] * index)
            rates[female == woman] = np.where(later, np.where(power == 1, other, 1 - (1 - other) ** power), own)
        return np.asarray(np.where(reached == OLDEST, 1, rates) * (years >= joined[:, None]))

    def _table(self, mortality: Mortality, female: bool, count: int) -> Array:
        """Ages by years."""
        count = -(-count // 100) * 100
        key = id(mortality), female, count
        if key not in self._known or self._known[key][0] is not mortality:
            ready, start = self.fund.completed(mortality), self.fund.calendar_year
            years = range(count if ready.needs_year else 1)
            columns = [ready.rates(female, _AGES, start and start + year, years=1) for year in years]
            self._known[key] = mortality, np.broadcast_to(np.hstack(columns), (len(_AGES), count))
        return self._known[key][1]


class Lives:
    def __init__(self, fund: "PensionFund", cohorts: Cohorts, tables: DeathTables, deaths: Deaths) -> None:
        self.fund, self.cohorts = fund, cohorts
        youngest = min(cohorts.age.min(), cohorts.spouse_age.min())
        self.count = int(max(OLDEST + 1 - youngest, cohorts.retires.max() + 2))
        self.rates = tables.rates(cohorts.female, cohorts.age, cohorts.joined, self.count, deaths)
        self.alive = self.spouse_alive = survival(self.rates)
        if cohorts.has_spouses:
            rates = tables.rates(~cohorts.female, cohorts.spouse_age, cohorts.joined, self.count, deaths)
            self.spouse_alive = survival(rates)
        self.dates = np.arange(cohorts.retires.max() + 1)

    @cached_property
    def table(self) -> ServiceTable:
        return ServiceTable.of(self.cohorts, self.fund.decrements or Decrements(), self.rates)

    @cached_property
    def scale(self) -> Array:
        """Salary in each year over that on joining or today, before wages rise. Years before 0 are at the far end."""
        years = np.arange(-LONGEST_AVERAGE, len(self.dates))
        rises = np.log1p(rates_for(self.cohorts, self.fund.salary_scale, years))
        logs = np.cumsum(rises, axis=1) - rises
        logs -= np.take_along_axis(logs, self.cohorts.joined[:, None] + LONGEST_AVERAGE, axis=1)
        return np.asarray(np.roll(np.exp(logs), -LONGEST_AVERAGE, axis=1))

    @cached_property
    def starts(self) -> tuple[Array, Array]:
        """The chances of leaving at one date and, at another, of retiring or of dying first.

        Each is cohorts by the first date by the second. The first is reduced as early pensions are.
        """
        status, dates, retires = self.cohorts.status, self.dates, self.cohorts.retires[:, None]
        if status in ("pensioner", "dependant"):
            ones = np.ones((len(retires), 1, 1))
            return ones, 0 * ones
        alive = self.alive[:, dates]
        reaching = alive * (dates == retires)
        dying = -np.diff(alive, axis=1, prepend=1) * (dates <= retires)
        if status == "deferred":
            return reaching[:, None], dying[:, None]
        table, decrements = self.table, self.fund.decrements or Decrements()
        deferring = _ratio(table.withdrawn * (decrements.leavers == "deferred"), alive)[:, :, None]
        at_once, later = np.eye(len(dates)), dates[:, None] < dates
        early, cut = table.retired + table.retired_on_birthday, (1.0 - decrements.early_reduction) ** (retires - dates)
        return (
            deferring * reaching[:, None] + (table.ill + early * cut)[:, :, None] * at_once,
            deferring * dying[:, None] * later + table.died[:, :, None] * at_once,
        )

    def payments(self, retired: Integers, own: Array, after: Array, before: Array) -> tuple[Integers, Array, Array]:
        """The years, times and amounts that come of pensions starting at these dates.

        The pensions are cohorts by dates: members' own, their spouses' for a death after retiring, and the spouses'
        that start on a death before it.
        """
        years, times, shares = instalments(self.fund.timing, self.count)
        part = times - years
        member, spouse = (x[:, years] * (1 - part) + x[:, years + 1] * part for x in (self.alive, self.spouse_alive))
        per_member, per_spouse = (_ratio(1.0, x)[:, retired] for x in (self.alive, self.spouse_alive))
        amounts = (own * per_member).T @ member
        if self.cohorts.has_spouses:
            amounts += ((after + before) * per_spouse).T @ spouse
            amounts -= (after * per_member * per_spouse).T @ (member * spouse)
        return years, times, np.maximum(amounts, 0) * shares * (years >= retired[:, None])


def _ratio(amounts: Array | float, alive: Array) -> Array:
    return np.asarray(np.divide(amounts, alive, out=np.zeros(alive.shape), where=alive > 1e-100))
