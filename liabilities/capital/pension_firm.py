"""A pension fund as a firm. Its benefits are valued exactly, and what the sponsor has yet to pay is no asset.

Its liabilities are on its own basis, except in the standard formula. There they are discounted on the model's curve
with no spread but the adjustment, and take in the fund's running costs for as long as it pays benefits.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.model import Model, State
from liabilities.basis import Basis
from liabilities.capital.firm import LIABILITIES, Booked, Compartment, Struck
from liabilities.capital.risks import LiabilitySpread
from liabilities.capital.shocks import TERMS, Move, spot_rates
from liabilities.journey.bonds import Zeros
from liabilities.journey.ledger import JourneyLedger
from liabilities.journey.notes import Stance
from liabilities.journey.roles import Nature
from liabilities.journey.terms import MATCHING
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN
from liabilities.pensions.outlook import Shift

EXPENSES = "expenses"


@dataclass(frozen=True)
class PensionFirm(Booked):
    market_basis: Basis | None = None

    @property
    def ledger(self) -> JourneyLedger:
        assert isinstance(self.setting.ledger, JourneyLedger)
        return self.setting.ledger

    @property
    def compartments(self) -> tuple[Compartment, ...]:
        return (Compartment(MAIN, dict.fromkeys([LIABILITIES, *[EXPENSES] * self._counts_expenses], "other")),)

    @property
    def feels(self) -> frozenset[str]:
        return frozenset(["mortality", *["expenses", "expense_inflation"] * self._counts_expenses])

    @property
    def follows_spreads(self) -> bool:
        return self._basis.credit is not None

    @cached_property
    def own_bonds(self) -> Mapping[str, tuple[Nature, Zeros]]:
        natures = self.ledger.natures(self.setting.limits)
        found = {name: held.zeros(self.economy) for name, held in self.ledger.held.items()}
        if MATCHING in natures and MATCHING not in self.model.offers.assets:
            found[MATCHING] = self._matching
        return {name: (Nature(natures[name].role, float(z.shape.duration[0])), z) for name, z in found.items()}

    def struck(self, move: Move, model: Model, factors: Mapping[str, float]) -> Struck:
        found, stance = super().struck(move, model, factors), Stance.of(self.dealt)
        assets = found.assets[MAIN]
        if self.ledger.fund.overlay:
            assets += float(stance.gain(*self._matching.repriced(model))[0])
        owed = [self._unmoved + stance.share[0] * (self._benefits(move) - self._unmoved)]
        owed += [self._expenses(model, move.stress or Stress()).sum()] if self._counts_expenses else []
        return Struck(self, model, found.fund, {MAIN: assets}, -np.array(owed))

    def supervised(self, adjustment: LiabilitySpread | None) -> "PensionFirm":
        self.ledger.require_bonds("the standard formula")
        if adjustment is not None and adjustment.blocks is not None:
            raise InputError('a pension fund has no "blocks" for the adjustment to name. Remove them.')
        if self.ledger.fund.expenses and self.ledger.fund.expenses.inflation_linked:
            self.model.require("real_curve", "valuing expenses that follow prices")
        return replace(self, market_basis=self.ledger.bond_basis.replace(spread=adjustment.spread if adjustment else 0))

    @cached_property
    def last_year(self) -> int:
        """Of the benefits that have been earned so far, unless more are being earned."""
        last = max((math.ceil(stream.times[-1]) for stream in self.ledger.fund.accrued), default=0)
        return max(last, self.setting.years + 1) if self.ledger.fund.accrues else last

    def in_force(self, years: int, later_sales: bool = False) -> dict[str, Array]:
        """Of the benefits that have been earned so far."""
        basis, dates = self._basis, np.arange(years + 1.0)
        owed = self.ledger.exposure(self._fund, self.economy, basis)
        discount = basis.discount(self.model, self.economy, dates)
        paid = owed.payments[:, 0] * basis.discount(self.model, self.economy, owed.terms)[:, 0]
        sizes = {LIABILITIES: (owed.terms > dates[:, None] - 0.25) @ paid}
        if self._counts_expenses:
            sizes[EXPENSES] = (np.arange(self.last_year) >= dates[:, None]) @ self._expenses(self.model, Stress())
        return {name: size / discount[:, 0] for name, size in sizes.items()}

    @property
    def _basis(self) -> Basis:
        return self.market_basis or self.ledger.fund.basis

    @property
    def _counts_expenses(self) -> bool:
        return self.market_basis is not None and self.ledger.fund.expenses is not None

    @cached_property
    def _fund(self) -> State:
        return self.opening()[0]

    @cached_property
    def _matching(self) -> Zeros:
        return self.ledger.matching(self._fund, self.economy)

    @cached_property
    def _unmoved(self) -> float:
        return self._benefits(Move())

    def _benefits(self, move: Move) -> float:
        basis, rates = self._basis, spot_rates(self.model, self.economy, TERMS)
        rises = 0 * rates if move.rates is None else move.rates(TERMS, rates) - rates
        rises = rises + move.credit * (basis.credit.share if basis.credit else 0)
        shift = Shift(dict(zip(TERMS.tolist(), rises.tolist(), strict=True)) if rises.any() else 0.0, move.inflation)
        if move.stress is not None and move.stress.mortality != 1:
            basis = basis.replace(mortality_multiplier=basis.mortality_multiplier * move.stress.mortality)
        return float(self.ledger.value_on(basis, self._fund, self.economy, shift)[0])

    def _expenses(self, model: Model, stress: Stress) -> Array:
        """The value of each year's."""
        schedule, years = self.ledger.fund.expenses, np.arange(float(self.last_year))
        assert schedule is not None
        amounts = np.array([schedule.in_year(year) for year in range(self.last_year)])
        discount = self._basis.discount(model, self.economy, years, schedule.inflation_linked)[:, 0]
        return np.asarray(amounts * stress.expense_factors(years, inflating=True) * discount)
