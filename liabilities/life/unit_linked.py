"""Unit-linked savings, with guarantees on death, surrender and maturity (Wilkie 1986, 7.2 and 7.14).

Each year premiums buy units, the units grow, the charge is taken, and policies leave. The units are held apart, so the
fund sees only what is not allocated, the charges, the expenses, and what the guarantees add to the units.

Every policy's units are a fixed combination of three indices: what has become of today's units, of a single premium,
and of a premium of 1 a year. Those are the state, with each policy's number in force only if lapses are dynamic.
"""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError
from alm.parallel import spans
from alm.parameters import Number, Rate
from liabilities.life.assurance import Convertible
from liabilities.life.claims import Amount, Flows, added
from liabilities.life.exits import DynamicLapses, Exits, Settled, settle
from liabilities.life.product import Moment, Outset, Product, YearEnd
from liabilities.life.terms import SharesByYear, Sum
from liabilities.life.unit_reserve import UnitReserve, deviations_of
from liabilities.mixes import UnitMix, growth_of

_INDICES = 3
_AT_ONCE = 50_000  # policies times paths


class UnitLinked(Convertible):
    """Savings in units, with charges and any guarantees on death, surrender and maturity."""

    one_of: ClassVar[tuple[str, ...]] = ("fund_value", "premium", "single_premium")

    fund_value: Sum | None = Field(default=None, description="The value of one policy's units today.")
    invested: UnitMix = Field(description="What the units hold. The mix is restored each year.")
    allocation: Number = Field(default=1, ge=0, le=1.2, description="The share of each premium that buys units.")
    annual_charge: Rate = Field(default=0, ge=0, description="The share of the units that is taken at each year end.")
    surrender_charges: SharesByYear | None = Field(
        default=None, description="The share of the units that is kept on a lapse, in each policy year."
    )
    maturity_guarantee: Sum | None = Field(default=None, description="The least that one policy pays at maturity.")
    death_guarantee: Sum | None = Field(default=None, description="The least that it pays on death.")
    surrender_guarantee: Sum | None = Field(default=None, description="The least that it pays on a lapse.")
    dynamic_lapses: DynamicLapses | None = Field(default=None, description="How lapses follow a guarantee's worth.")
    reserve_volatility: Number | None = Field(
        default=None, ge=0, le=2, description="Of the units, in the reserve for guarantees. By default the model's."
    )

    def notes(self, valuation_date: date | None) -> list[str]:
        policies = self.read(valuation_date)
        if policies["duration"].any() and "fund_value" not in policies.given:
            raise InputError('policies in force need their "fund_value". Add it.')
        notes = super().notes(valuation_date)
        if ((policies["duration"] == 0) & (policies["fund_value"] > 0) & (policies["single_premium"] > 0)).any():
            notes.append("Some new policies have a fund value and a single premium, which buys further units today.")
        return notes

    def product(self, outset: Outset) -> Product:
        self.require(outset)
        if outset.model is not None:
            outset.model.require_assets(tuple(self.invested))
        return _Units(self, outset)


class _Units(Product):
    def __init__(self, block: UnitLinked, outset: Outset) -> None:
        self.block, self.outset, self.policies = block, outset, block.read(outset.valuation_date)
        policies, rule = self.policies, block.dynamic_lapses
        self.exits, self.option = Exits.of(block, policies, outset), block.option(policies, outset)
        self.years, single = self.exits.years, policies["single_premium"] * (policies["duration"] == 0)
        self.sizes = np.column_stack([policies["fund_value"], single, policies["premium"]])
        self.floors = np.column_stack([policies[f"{cause}_guarantee"] for cause in ("death", "surrender", "maturity")])
        self.dynamic = np.array([rule.sensitivity, rule.threshold, rule.lowest, rule.highest] if rule else [], float)
        self.group = np.zeros(len(policies), dtype=np.int64) if self.option is None else self.option.group

    def start(self, today: Moment) -> Array:
        column = np.vstack([[[1.0], [0.0], [0.0]], *([self.exits.staying(0)] if len(self.dynamic) else [])])
        return np.repeat(column, today.paths, axis=1)

    def units(self, values: Array, year: int) -> Amount:
        return np.asarray((self.sizes.T @ self._in_force(values, 2 * year) * values[:_INDICES]).sum(axis=0))

    def shocked(self, values: Array, factors: Mapping[str, Amount]) -> Array:
        jump = sum(weight * factors.get(name, 1.0) for name, weight in self.block.invested.items())
        return np.vstack([values[:_INDICES] * jump, values[_INDICES:]])

    def opening(self, values: Array, year: int, prices: Array) -> tuple[Array, Flows]:
        exits, parts = self.exits, list[Flows]()
        if year == 0:
            if self.outset.start:  # a later sale's fund value was not on the last balance sheet
                parts.append({"unit_premiums": self.units(values, 0)})
            values[1] = self.block.allocation
            parts.append(self._dues(exits.dues_at_issue() @ self._in_force(values, 0), prices))
        if exits.leaving[2 * year].any():
            parts.append(self._settle(values, 2 * year, None))
        values[2] += self.block.allocation * exits.share_at_start
        return values, added(*parts, self._dues(exits.dues(2 * year) @ self._in_force(values, 2 * year + 1), prices))

    def closing(self, values: Array, year: YearEnd) -> tuple[Array, Flows]:
        block, event = self.block, 2 * year.end.year - 1
        opening = (self.sizes.T @ self._in_force(values, event) * values[:_INDICES]).sum(axis=0)
        growth = growth_of(block.invested, year.seen)
        charges = block.annual_charge * opening * growth
        values[:_INDICES] *= growth * (1 - block.annual_charge)
        values[2] += block.allocation * (1 - self.exits.share_at_start)
        moves = {"unit_growth": opening * (growth - 1), "unit_charges": charges, "charges": charges}
        dues: Flows = {}
        if block.steps_a_year > 1:
            dues = self._dues(self.exits.dues(event) @ self._in_force(values, event), year.end.prices)
        return values, added(moves, dues, self._settle(values, event, year.end))

    def reserve(self, values: Array, now: Moment) -> Flows:
        sizes, persistency = self.floors.max(axis=1) + self.sizes.sum(axis=1), np.ones(1)
        if len(self.dynamic) and (expected := sizes @ self.exits.staying(2 * now.year)) > 0:
            persistency = sizes @ values[_INDICES:] / expected
        return {claim: worth * persistency for claim, worth in self._reserve.value(values[:_INDICES], now).items()}

    @cached_property
    def _reserve(self) -> UnitReserve:
        block, model = self.block, self.outset.model
        if block.reserve_volatility is None and model is not None and self.floors.any():
            deviations = deviations_of(model, block.invested, self.years)
        else:
            deviations = (block.reserve_volatility or 0) * np.sqrt(np.arange(self.years + 1))
        terms = block.allocation, block.annual_charge
        return UnitReserve(self.exits, self.sizes, self.floors, *terms, deviations, self.option)

    def _in_force(self, values: Array, event: int) -> Array:
        return values[_INDICES:] if len(self.dynamic) else self.exits.staying(event)

    def _dues(self, totals: Array, prices: Array) -> Flows:
        premiums, commission, spent, each = totals
        return {
            "premiums": (1 - self.block.allocation) * premiums,
            "unit_premiums": self.block.allocation * premiums,
            "commission": commission,
            "expenses": spent + each * (prices if self.block.expenses.follow_prices else 1),
        }

    def _settle(self, values: Array, event: int, now: Moment | None) -> dict[str, Amount]:
        """Brings the numbers in force in `values` up to date."""
        paths, rates, penalty = values.shape[1], self.exits.rates(event), self.exits.surrender_charges(event)
        found, in_force = Settled.nothing(paths, self.group.max() + 1), self._in_force(values, event)
        scales, dynamic, stress = np.ones((3, paths)), self.dynamic, self.outset.stress
        if len(dynamic) and stress.mass_lapse and event == 2 * (stress.from_year - self.outset.start):
            dynamic = np.array([0.0, 0, 1, 1])  # a mass lapse takes no notice of the guarantee
        for span in spans(len(rates), max(_AT_ONCE // paths, 1)):
            part = slice(span.start, span.stop)
            if rates[part].any():
                own = in_force[part], rates[part], self.floors[part], penalty[part], self.group[part]
                totals = found.worth, found.top_ups, found.penalties, found.proceeds
                settle(self.sizes[part] @ values[:_INDICES], *own, scales, dynamic, *totals)
        cost = found.top_ups.sum(axis=0)
        if self.option is not None:
            cost = cost + self.option.cost(found.proceeds, now or self.outset.today())
        claims = found.worth.sum(axis=0) - found.penalties
        return {"guarantees": cost, "charges": found.penalties, "unit_charges": found.penalties, "unit_claims": claims}
