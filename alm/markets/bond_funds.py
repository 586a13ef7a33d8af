"""Bond funds of any term, priced on a model's own curves.

Each step a fund buys a new bond of its term, and at the end of the step it sells that bond on the new curve.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, as_input_error, listed
from alm.markets.bonds import Bond
from alm.model import Observations, Offers, State
from alm.parameters import Number, Parameters, Rate
from alm.wrapper import Adjustment


class BondFund(Parameters):
    """A fund that buys a bond of one term and coupon at each step, and sells it at the next."""

    term: Number = Field(kw_only=False, ge=1, le=100, description="The term of the bond that the fund buys, in years.")
    coupon: Rate = Field(default=0, ge=0, description="That bond's yearly interest, as a share of its face value.")
    inflation_linked: bool = Field(default=False, description="Whether its payments follow prices.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coupon and self.term % 1:
            raise InputError(f"coupons are yearly, so a term of {self.term:g} would split one. Give whole years.")
        return self

    def __str__(self) -> str:
        kind = "index-linked" if self.inflation_linked else "nominal"
        return (
            f"{self.term:g}-year {kind} bonds with {f'a coupon of {self.coupon:.2%}' if self.coupon else 'no coupon'}"
        )


class BondFunds(Adjustment):
    """A model with more assets. Its deflator is kept only if its curves are free of arbitrage."""

    bond_funds: dict[str, BondFund] = Field(
        kw_only=False, min_length=1, description="Further assets, priced on the model's curves."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if taken := [f'"{name}"' for name in self.bond_funds if name in self.model.offers.assets]:
            raise InputError(f"the model has {listed(taken)} already. Give each of the bond_funds a new name.")
        for name, fund in self.bond_funds.items():
            with as_input_error():
                for feature in ("prices", "real_curve") if fund.inflation_linked else ("nominal_curve",):
                    self.model.require(feature, f'the bond fund "{name}"')
        return self

    @cached_property
    def offers(self) -> Offers:
        own = self.model.offers
        offers = replace(own, assets=(*own.assets, *self.bond_funds))
        if own.risk_neutral:
            return offers
        return replace(offers, deflator=False, arbitrage="always" if own.arbitrage == "always" else "with short sales")

    def changes(self, state: State, following: State, seen: Observations) -> dict[str, object]:
        assets = dict(seen.assets)
        for name, fund in self.bond_funds.items():
            (times, amounts), real = self._payments[name], fund.inflation_linked
            sold = self._price(following, times - 1 / self.offers.steps_a_year, amounts, real)
            assets[name] = sold / self._price(state, times, amounts, real) * (seen.prices if real else 1)
        return {"assets": assets, "deflator": seen.deflator if self.offers.deflator else None}

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        """The model's own bond funds stand in for these, since they follow the same curves."""
        own = self.model.offers.assets
        like = {
            "index_linked" if fund.inflation_linked else "bond"
            for name, fund in self.bond_funds.items()
            if name in assets
        }
        return self.model.signals(state, tuple(name for name in own if name in assets or name in like))

    def faults(self) -> list[str]:
        fault = (
            f"The curves that price {listed(self.bond_funds)} may allow arbitrage, so an optimiser may find gains "
            "between bond funds that no market offers."
        )
        return [*self.model.faults(), *[fault] * (not self.model.offers.risk_neutral)]

    def description(self) -> list[str]:
        funds = listed(f"{name} in {fund}" for name, fund in self.bond_funds.items())
        return [*self.model.description(), f"Bond funds are added, each rolled every step on its curves: {funds}."]

    @cached_property
    def _payments(self) -> dict[str, tuple[Array, Array]]:
        return {name: Bond(fund.term, fund.coupon).payments() for name, fund in self.bond_funds.items()}

    def _price(self, state: State, times: Array, amounts: Array, real: bool) -> Array:
        price = np.zeros(state.paths)
        for amount, logs in zip(amounts, self.model.log_discount(state, times, real), strict=True):
            price += amount * np.exp(logs)
        return price
