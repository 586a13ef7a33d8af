"""A guaranteed annuity rate: the right to turn a maturity payment into a pension on fixed terms (Wilkie 1986, 7.13).

    cost = take-up * proceeds * max(rate * annuity - 1, 0)

The annuity is yearly, in advance and for one life, on the path's own curve at maturity. The cost is paid then, in cash.
"""

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError
from alm.files.policies.rows import Policies
from alm.parameters import Number, Parameters
from liabilities.fields import Share
from liabilities.life.product import Moment, Outset
from liabilities.life.stress import Stress
from liabilities.mortality import Mortality, survival


class GuaranteedAnnuity(Parameters):
    """The right to turn a maturity payment into a pension on fixed terms."""

    rate: Number = Field(gt=0, lt=0.5, description="The yearly pension that 1 of proceeds buys.")
    take_up: Share = Field(default=1, description="The share of the proceeds used for it, when it is worth using.")
    mortality: Mortality | None = Field(default=None, description="Of the annuitants. By default the block's.")

    def table(self, blocks: Mortality | None) -> Mortality:
        if (table := self.mortality or blocks) is None:
            raise InputError('a guaranteed annuity needs "mortality", its own or the block\'s. Add a table.')
        return table


class AnnuityOption:
    """Policies are in groups by sex and by the nearest age at maturity."""

    def __init__(self, terms: GuaranteedAnnuity, blocks: Mortality | None, policies: Policies, outset: Outset) -> None:
        if not np.isfinite(policies["term"]).all():
            raise InputError('a guaranteed annuity starts at maturity, and some policies have no "term". Add it.')
        if outset.model is not None:
            outset.model.require("nominal_curve", "a guaranteed annuity rate")
        self.terms, self.table, self.outset = terms, terms.table(blocks), outset
        ages = np.minimum(np.round(policies["age"] + policies["term"] - policies["duration"]), 120)
        codes, self.group = np.unique(2 * ages + policies["sex"], return_inverse=True)
        self.ages, self.female = codes // 2, codes % 2 > 0
        self._alive: dict[int, Array] = {}

    def cost(self, proceeds: Array, now: Moment, ahead: int = 0) -> Array:
        """For proceeds by group and path, due so many years on. Later ones are taken at today's forward rates."""
        if not (due := proceeds.any(axis=1)).any():
            return np.zeros(now.paths)
        alive = self._survival(now.year + ahead)[due]
        discount = now.discount(ahead + alive.shape[1] - 1, market=True)[ahead:]
        excess = np.maximum(self.terms.rate * (alive @ discount) / discount[0] - 1, 0)
        return np.asarray(self.terms.take_up * (proceeds[due] * excess).sum(axis=0))

    def reserve(self, proceeds: Array, now: Moment) -> Array:
        """For proceeds by date, group and path. Those of this date have been paid, unless it is the first."""
        discount = now.discount(left := len(proceeds) - 1 - now.year)
        unpaid = range(1 if now.year else 0, left + 1)
        return np.asarray(sum(discount[k] * self.cost(proceeds[now.year + k], now, k) for k in unpaid))

    def by_group(self, amounts: Array) -> Array:
        return np.asarray(np.bincount(self.group, amounts, len(self.ages)), dtype=float)

    def _survival(self, date: int) -> Array:
        if date not in self._alive:
            outset, year = self.outset, self.outset.calendar_year
            rates = self.table.rates(self.female, self.ages, None if year is None else year + date)
            stress = outset.stress if outset.start + date >= outset.stress.from_year else Stress()
            self._alive[date] = survival(
                stress.death_rates(rates, outset.start + date + np.arange(rates.shape[1], dtype=float))
            )
        return self._alive[date]
