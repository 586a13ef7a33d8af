"""FitzHerbert's prices, which keep to a line in time and the price index (Huber 1996, equation 3.3.8).

    ln P(t) = mu + lambda t + omega ln Q(t) + u(t)         u' = persistence u + volatility z

No values are published, so there is no preset. The first-order u is our completion, as is the income: inflation, the
yields and every other asset come from another model. Income arrives at the year end, at that date's yield.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.errors import InputError, as_input_error, listed
from alm.model import Model, Observations, Offers, State
from alm.models.linear import exponential
from alm.models.nested import AnyModel
from alm.models.wilkie import Wilkie
from alm.parameters import Number, Parameters, Rate


class PriceLine(Parameters):
    trend: Rate = Field(
        default=0.0, validation_alias="lambda", description="Force of growth beyond the effect of inflation (lambda)."
    )
    on_prices: Number = Field(
        default=1.0, validation_alias="omega", description="Share of inflation that reaches the price (omega)."
    )
    persistence: Number = Field(gt=-1, lt=1, description="Share of a deviation from the line left after a year.")
    volatility: Number = Field(gt=0, le=1, description="Standard deviation of the yearly shock to the log price.")
    deviation: Number = Field(default=0.0, ge=-5, le=5, description="The log price less its line, at year 0.")
    income: Rate | None = Field(default=None, ge=0, description="A constant yield, in place of the other model's.")


class FitzHerbert(Model):
    """FitzHerbert's model, in which log prices revert to a line in time and the log of the price index."""

    economy: AnyModel = Field(default=Wilkie.preset("1995"), description="The model that gives everything else.")
    parameters: dict[str, PriceLine] = Field(min_length=1, description="For each asset, the line of its price.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        with as_input_error():
            self.economy.require("prices", "FitzHerbert's model")
            self.economy.require_branching("FitzHerbert's model")
        known = self.economy.series(self.economy.central_states(0)[0])
        for asset, line in self.parameters.items():
            if line.income is None and _income_of(asset) not in known:
                raise InputError(f'the economy has no "{_income_of(asset)}". Give parameters.{asset}.income, or 0.')
        return self

    @cached_property
    def offers(self) -> Offers:
        its = self.economy.offers
        return replace(
            its,
            assets=tuple(dict.fromkeys([*its.assets, *self.parameters])),
            shocks=its.shocks + len(self.parameters),
            deflator=False,
            risk_neutral=False,
            second_index=False,
        )

    def _own(self, state: State) -> tuple[Array, State]:
        """The deviations, and the economy's state, which follows them."""
        return state.values[: len(self.parameters)], State(state.values[len(self.parameters) :], state.year)

    def start(self, shocks: Array) -> State:
        deviations = np.outer([line.deviation for line in self.parameters.values()], np.ones(shocks.shape[1]))
        return State(np.vstack([deviations, self.economy.start(shocks).values]))

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        (old, rest), count = self._own(state), len(self.parameters)
        following, seen = self.economy.step(rest, shocks[:-count])
        assets, yields, new = dict(seen.assets), self.economy.series(following), normals(shocks[-count:])
        for k, (asset, line) in enumerate(self.parameters.items()):
            new[k] = line.persistence * old[k] + line.volatility * new[k]
            income = yields[_income_of(asset)] if line.income is None else line.income
            growth = line.trend + line.on_prices * np.log(seen.prices) + new[k] - old[k]
            assets[asset] = exponential(growth) * (1 + income)
        return state.next(np.vstack([new, following.values])), replace(seen, assets=assets, deflator=None)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        return self.economy.log_discount(self._own(state)[1], terms, real)

    def series(self, state: State) -> dict[str, Array]:
        deviations, rest = self._own(state)
        own = {f"{asset}_deviation": row for asset, row in zip(self.parameters, deviations, strict=True)}
        return self.economy.series(rest) | own

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        deviations, rest = self._own(state)
        held = tuple(asset for asset in assets if asset in self.economy.offers.assets)
        return np.vstack([deviations[[asset in assets for asset in self.parameters]], self.economy.signals(rest, held)])

    def faults(self) -> list[str]:
        return [
            f"Its prices of {listed(self.parameters)} revert to a line, so an optimiser will time them. Their shocks "
            "are independent of each other and of the economy's, which overstates diversification.",
            *self.economy.faults(),
        ]

    def description(self) -> list[str]:
        own = f"FitzHerbert's form for the prices of {listed(self.parameters)}. All else comes from this model:"
        return [own, *self.economy.description()]


def _income_of(asset: str) -> str:
    return "dividend_yield" if asset == "equity" else f"{asset}_yield"
