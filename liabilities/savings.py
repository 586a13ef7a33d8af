"""A savings plan: a lump sum, a premium at the start of each year, or both (Smith 1996, 3.4)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.model import Model, Observations, State
from alm.parameters import Number
from liabilities.fund import Fund, Ledger, Money


class SavingsPlan(Fund):
    """A lump sum, a premium at the start of each year, or both."""

    market_value: Number = Field(
        default=0, ge=0, le=1e18, description="The fund at the valuation date, before any premium."
    )
    premium: Number = Field(
        default=0, ge=0, le=1e18, description="Paid in at the start of each year, in today's money."
    )
    inflation_linked: Number = Field(default=0, ge=0, le=1, description="The share of the premium that follows prices.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.market_value or self.premium):
            raise InputError('there is nothing to invest. Give a "market_value", a "premium" or both.')
        if self.inflation_linked and not self.premium:
            raise InputError(
                '"inflation_linked" applies to the premium, and there is none. Add one, or remove the key.'
            )
        return self

    def ledger(self, model: Model, money: Money = "nominal") -> Ledger:
        if self.inflation_linked:
            model.require("prices", "an inflation-linked premium")
        return _SavingsLedger(self, money == "real")

    def known_flows(self, years: int) -> tuple[Array, Array]:
        linked = np.full(years, self.premium * self.inflation_linked, dtype=float)
        return self.premium - linked + self.market_value * (np.arange(years) == 0), linked

    def terms(self) -> Fund:
        return self.replace(market_value=1)


@dataclass(frozen=True)
class _SavingsLedger(Ledger):
    """The state is the price index."""

    plan: SavingsPlan
    real: bool

    def start(self, economy: State) -> tuple[State, Array]:
        return State(np.ones((1, economy.paths))), np.full(economy.paths, float(self.plan.market_value))

    def opening_flow(self, state: State) -> Array:
        linked = self.plan.inflation_linked
        premium: Array = self.plan.premium * (1 - linked + linked * state.values[0])
        return premium

    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        return state.next(state.values * seen.prices), np.zeros(state.paths)

    def signals(self, state: State) -> Array:
        """Past inflation matters only if it changes the size of later premiums in the saver's own money."""
        matters = self.plan.premium and self.plan.inflation_linked != self.real
        return np.log(state.values) if matters else state.values[:0]
