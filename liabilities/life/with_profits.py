"""Conventional with-profits assurance. The state is the bonus index, and then each policy's asset share.

An asset share takes premiums less expenses and commission, and earns what the fund does. It is charged for the year's
death cover, for the guarantees, and for the shareholders' part of each bonus. All else falls on the estate: smoothing,
guarantees that bite, and the profit or loss on surrenders.
"""

from collections.abc import Mapping
from datetime import date
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.parameters import Number, Rate
from liabilities.life.assurance import Assured, Convertible, Surrenderable
from liabilities.life.claims import Amount, Flows, added
from liabilities.life.exits import DEATH, LAPSE, MATURITY, Exits, Settled, settle
from liabilities.life.product import OWN_FUND, Moment, Outset, Product, YearEnd
from liabilities.life.schedule import Scheduled
from liabilities.life.terms import SharesByYear, Sum

WITH_BONUS = ("deaths", "maturities", "guarantees")
"""The claims in the guaranteed reserve that a reversionary bonus raises."""


class WithProfits(Assured, Surrenderable, Convertible):
    """An endowment or, without a term, a whole-life policy. Its fund's "bonuses" give the rule."""

    required: ClassVar[tuple[str, ...]] = ("sum_assured",)

    bonuses: Sum | None = Field(default=None, description="The reversionary bonuses that one policy already has.")
    asset_share: Number | None = Field(default=None, ge=-1e15, le=1e15, description="Of one policy, today.")
    guarantee_charge: Rate = Field(default=0, ge=0, description="The share of asset shares paid to the estate a year.")
    surrender_charges: SharesByYear | None = Field(
        default=None, description="The share of the payout that is kept on a lapse, in each policy year."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reinsurance is not None:
            raise InputError(
                'with-profits benefits are at the fund\'s discretion, and cannot be ceded. Remove "reinsurance".'
            )
        return self

    def notes(self, valuation_date: date | None) -> list[str]:
        policies = self.read(valuation_date)
        if policies["duration"].any() and "asset_share" not in policies.given:
            raise InputError('policies in force need their "asset_share". Add it.')
        if any((self.sales or ())[1:]) and policies["asset_share"].any():
            raise InputError('a policy that is sold later cannot have an "asset_share" today. Use "single_premium".')
        return super().notes(valuation_date)

    def product(self, outset: Outset) -> "AssetShares":
        self.require(outset)
        return AssetShares(self, outset)


class AssetShares(Product):
    """Its payouts include the shareholders' part of the terminal bonus, which the fund takes out."""

    def __init__(self, block: WithProfits, outset: Outset) -> None:
        self.block, self.outset, self.policies = block, outset, block.read(outset.valuation_date)
        policies = self.policies
        self.exits, self.option = Exits.of(block, policies, outset), block.option(policies, outset)
        self.years, self.assured = self.exits.years, policies["sum_assured"] + policies["bonuses"]
        self.promised = Scheduled(self.exits.expected_dues() | self._guaranteed(), self.years)
        self.group = np.zeros(len(policies), dtype=np.int64) if self.option is None else self.option.group
        if self.option is not None:
            maturing = self.exits.maturing() * policies["count"] * self.assured
            self.proceeds = np.array([self.option.by_group(amounts) for amounts in maturing])[..., None]

    def start(self, today: Moment) -> Array:
        return np.repeat(np.append(1.0, self.policies["asset_share"])[:, None], today.paths, axis=1)

    def asset_shares(self, values: Array, year: int) -> Array:
        return np.asarray(self.exits.staying(2 * year)[:, 0] @ values[1:])

    def opening(self, values: Array, year: int, prices: Array, payable: Amount = 1.0) -> tuple[Array, Flows]:
        exits = self.exits
        issued = self._dues(values, exits.dues_at_issue(), 0, prices) if year == 0 else {}
        paid = self._settle(values, 2 * year, payable, None) if exits.leaving[2 * year].any() else {}
        return values, added(issued, paid, self._dues(values, exits.dues(2 * year), 2 * year + 1, prices))

    def closing(self, values: Array, year: YearEnd) -> tuple[Array, Flows]:
        event = 2 * year.end.year - 1
        values[1:] *= year.earned * (1 - self.block.guarantee_charge)
        dues = self._dues(values, self.exits.dues(event), event, year.end.prices) if self.block.steps_a_year > 1 else {}
        return values, added(dues, self._settle(values, event, year.payable, year.end))

    def benefits(self, year: int) -> float:
        """In force, without the bonuses declared since the valuation date."""
        return float(self.exits.staying(2 * year)[:, 0] @ self.assured)

    def declare(self, values: Array, rate: Array, charge: Array) -> Array:
        """Add a reversionary bonus, and take from the asset shares so much for each 1 of those benefits."""
        return np.vstack([values[0] * (1 + rate), values[1:] - np.outer(self.assured, charge)])

    def shocked(self, values: Array, factors: Mapping[str, Amount]) -> Array:
        return np.vstack([values[0], values[1:] * factors[OWN_FUND]])

    def reserve(self, values: Array, now: Moment) -> Flows:
        """For the guaranteed benefits alone, with no future bonus."""
        worth = dict(self.promised.reserve(values, now))
        if self.option is not None:
            worth["guarantees"] = self.option.reserve(self.proceeds, now)
        return {claim: amount * (values[0] if claim in WITH_BONUS else 1) for claim, amount in worth.items()}

    def _dues(self, values: Array, dues: Array, event: int, prices: Array) -> Flows:
        """On the policies in force before an event. They are credited to the asset shares in `values`."""
        index = prices if self.block.expenses.follow_prices else np.ones(1)
        values[1:] += (dues[0] - dues[1] - dues[2])[:, None] - np.outer(dues[3], index)
        premiums, commission, spent, each = dues @ self.exits.staying(event)
        return {"premiums": premiums, "commission": commission, "expenses": spent + each * index}

    def _floors(self, event: int) -> Array:
        """The least that is paid, as policies by causes and with no further bonus."""
        return np.column_stack([self.assured, self.exits.surrender_values(event), self.assured])

    def _guaranteed(self) -> dict[str, Array]:
        """The benefits, booked when `_settle` pays them, so that no reserve is held for one that has been paid."""
        exits, count = self.exits, self.policies["count"]
        paid = [leaving[:, exits.cell] * self._floors(event).T @ count for event, leaving in enumerate(exits.leaving)]
        by_cause = np.reshape(paid, (-1, 2, 3)).T
        claims = {"deaths": DEATH, "maturities": MATURITY, "surrenders": LAPSE}
        return {claim: by_cause[cause] for claim, cause in claims.items() if by_cause[cause].any()}

    def _settle(self, values: Array, event: int, payable: Amount, now: Moment | None) -> dict[str, Amount]:
        """The survivors' asset shares in `values` are charged for the death cover. One below zero pays nothing."""
        exits, paths, rates = self.exits, values.shape[1], self.exits.rates(event)
        if (dying := rates[:, DEATH, None]).any():
            odds = np.divide(dying, 1 - dying, out=np.zeros_like(dying), where=dying < 1 - 1e-9)
            values[1:] -= odds * np.maximum(np.outer(self.assured, values[0]) - values[1:], 0)
        found, ones = Settled.nothing(paths, self.group.max() + 1), np.ones(paths)
        own = exits.staying(event), rates, self._floors(event), exits.surrender_charges(event), self.group
        totals = found.worth, found.top_ups, found.penalties, found.proceeds
        settle(np.maximum(values[1:], 0), *own, np.array([payable * ones, values[0], ones]), np.empty(0), *totals)
        promised = exits.leaving[event][:, exits.cell] * self.policies["count"] * self.assured
        terminal = payable * found.worth + found.top_ups - np.outer(promised.sum(axis=1), values[0])
        option: Amount = 0.0
        on_terminal: Amount = 0.0
        if self.option is not None:
            now, least = now or self.outset.today(), np.outer(self.option.by_group(promised[MATURITY]), values[0])
            option, on_terminal = (self.option.cost(each, now) for each in (found.proceeds, found.proceeds - least))
        return {
            "deaths": payable * found.worth[DEATH] + found.top_ups[DEATH],
            "surrenders": payable * (found.worth[LAPSE] - found.penalties),
            "maturities": payable * found.worth[MATURITY],
            "guarantees": found.top_ups[LAPSE] + found.top_ups[MATURITY] + option,
            "terminal_deaths": terminal[DEATH],
            "terminal_maturities": terminal[MATURITY],
            "terminal_guarantees": on_terminal,
            "matured_shares": found.worth[MATURITY],
            "matured_payouts": found.proceeds.sum(axis=0),
        }
