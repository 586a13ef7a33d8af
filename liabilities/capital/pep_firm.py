"""A personal equity plan as a firm: the office's account, and the market value of its later fees less expenses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.model import Model, State
from alm.scenarios import Chunk
from liabilities.capital.firm import LIABILITIES, Booked, Compartment, Struck, central_chunk, felt_by_policies
from liabilities.capital.risks import LiabilitySpread
from liabilities.capital.shocks import Move
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN
from liabilities.pep.plan import Pep, PepLapses

_MOST_LAPSES = 0.99


@dataclass(frozen=True)
class PepFirm(Booked):
    plan: Pep = field(kw_only=True)
    stress: Stress = field(default_factory=Stress, kw_only=True)

    @property
    def is_simulated(self) -> bool:
        return True

    @property
    def exposures(self) -> tuple[str, ...]:
        lapses = self.plan.lapses is not None and any(self.plan.lapses.rates)
        return ("lapses",) * lapses + ("expenses",) * bool(self.plan.expense)

    @property
    def backing_assets(self) -> tuple[str, ...]:
        return tuple(self.plan.invested)

    @property
    def years(self) -> int:
        return self.plan.term

    def changed(self, log_factors: Array) -> "PepFirm":
        return replace(self, stress=Stress(**dict(zip(self.moving, np.exp(log_factors).tolist(), strict=True))))

    def later(self, chunk: Chunk, fund: State) -> Array:
        return np.array([np.zeros(fund.paths), self._deflated(chunk, fund).sum(axis=(0, 1))])

    @property
    def compartments(self) -> tuple[Compartment, ...]:
        return (Compartment(MAIN, {LIABILITIES: "unit_linked"}, self.plan.units * self.plan.unit_price),)

    @property
    def feels(self) -> frozenset[str]:
        return felt_by_policies(self.exposures)

    def struck(self, move: Move, model: Model, factors: Mapping[str, float]) -> Struck:
        found, stress = super().struck(move, model, factors), move.stress or Stress()
        price = sum(weight * factors[name] for name, weight in self.plan.invested.items())
        fund = State(found.fund.values * (1 - stress.mass_lapse) * np.array([[price], [1]]))
        return Struck(replace(self, stress=stress), model, fund, found.assets)

    def supervised(self, adjustment: LiabilitySpread | None) -> "PepFirm":
        if adjustment is not None:
            raise InputError('"adjustment" does nothing for a plan, which owes nothing but units. Remove it.')
        return self

    def in_force(self, years: int, later_sales: bool = False) -> dict[str, Array]:
        chunk = central_chunk(self.pricing, self.economy, self.years)
        left = np.abs(self._deflated(chunk, self.opening()[0])).sum(axis=(1, 2))[::-1].cumsum()[::-1]
        return {LIABILITIES: np.append(left / chunk.deflator()[:-1, 0], np.zeros(years + 1))[: years + 1]}

    def off_books(self, fund: State, economy: State) -> Array:
        return np.asarray(self.later(central_chunk(self.pricing, economy, max(self.years - economy.year, 1)), fund)[1])

    @cached_property
    def _stressed_plan(self) -> Pep:
        lapses, stress = self.plan.lapses, self.stress
        assert lapses is not None
        low, high = (
            min(max(rate * stress.lapses, rate - stress.greatest_lapse_fall), max(rate, _MOST_LAPSES))
            for rate in lapses.rates
        )
        return self.plan.replace(lapses=PepLapses(rates=(low, high), returns=lapses.returns))

    def _deflated(self, chunk: Chunk, fund: State) -> Array:
        """As years by expenses and fees by paths."""
        ledger, deflator, rows = self._stressed_plan.ledger(chunk.model), chunk.deflator(), []
        factors = self.stress.expense_factors(np.arange(float(len(chunk.observations))), inflating=True)
        for year, seen in enumerate(chunk.observations):
            expenses = factors[year] * ledger.opening_flow(fund)
            fund, fees = ledger.step(fund, seen, None)
            rows.append([deflator[year] * expenses, deflator[year + 1] * fees])
        return np.array(rows)

    def _following(self, chunk: Chunk) -> State:
        ledger = self.setting.ledger
        return ledger.step(ledger.start(chunk.states[0])[0], chunk.observations[0], None)[0]
