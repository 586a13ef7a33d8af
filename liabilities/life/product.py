"""The interface of a block of life business.

A `Block` is the user's description, and its `Product` works it on a batch of paths. One small class can be both. A
product's state, `values`, is an array of variables by paths, which `opening` and `closing` may change in place.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import ModelError
from alm.model import Model, Observations, State
from alm.parameters import Number, Parameters
from liabilities.life.claims import BENEFITS, Amount, Flows
from liabilities.life.stress import Stress
from liabilities.mortality.mortality import calendar_time

_SPARE_YEARS = 25  # a curve that has once been too short would be asked to grow a year at a time
OWN_FUND = "its own fund"
"""Among the factors of a jump in prices, that of the assets behind the block."""


@dataclass(frozen=True)
class Moment:
    """A batch of paths at a whole year."""

    model: Model
    economy: State
    prices: Array
    """The price index, which is 1 at the valuation date."""
    spread: float = 0.0
    """Over the curve, in the reserves of the block's own fund."""
    start: int = 0
    """The year in which the block is sold."""
    known: dict[tuple[bool, float], Array] = field(default_factory=dict, repr=False)

    @property
    def year(self) -> int:
        """Since the valuation date or, for later sales, since the sale."""
        return self.economy.year - self.start

    @property
    def paths(self) -> int:
        return self.economy.paths

    def discount(self, years: int, real: bool = False, market: bool = False) -> Array:
        """The value of 1 due after 0, 1 ... `years` years, by paths, on the reserving basis or on the market's curve.

        If `real`, the payment grows from now with the inflation that the curves imply.
        """
        key = real, 0.0 if market else self.spread
        if len(self.known.get(key, ())) <= years:
            self.known[key] = self._discount(years + _SPARE_YEARS * (key in self.known), *key)
        return self.known[key][: years + 1]

    def _discount(self, years: int, real: bool, spread: float) -> Array:
        terms, ones = np.arange(1.0, years + 1), np.ones((1, self.paths))
        if not spread:
            self.model.require("real_curve" if real else "nominal_curve", "valuing a life fund's payments")
            return np.vstack([ones, np.exp(self.model.log_discount(self.economy, terms, real))]) if years else ones
        plain = self.discount(years, market=True)
        if real:
            return np.asarray(self.discount(years) * self.discount(years, real=True, market=True) / plain)
        factors = np.exp(np.log(plain[1:]) / -terms[:, None]) + spread
        if not (factors > 0).all():
            raise ModelError("on some paths the reserves' discount rates are not above -100%. Check the spread.")
        return np.vstack([ones, np.exp(np.log(factors) * -terms[:, None])])


@dataclass(frozen=True)
class YearEnd:
    """What a product knows at the end of a year."""

    seen: Observations
    """What the markets did over the year."""
    end: Moment
    earned: Amount = 1.0
    """In a with-profits fund: the factor of its assets."""
    payable: Amount = 1.0
    """In a with-profits fund: payouts as a multiple of asset shares."""


class Product(ABC):
    """A block's flows and reserve, as pure functions of its state."""

    years: int
    """Until its last payment."""

    def start(self, today: Moment) -> Array:
        return np.zeros((0, today.paths))

    def opening(self, values: Array, year: int, prices: Array) -> tuple[Array, Flows]:
        """The flows at the start of a year, counted from 0, and the state after them."""
        return values, {}

    @abstractmethod
    def closing(self, values: Array, year: YearEnd) -> tuple[Array, Flows]:
        """The flows at a year end, and the state after them."""

    @abstractmethod
    def reserve(self, values: Array, now: Moment) -> Flows:
        """The value of all later flows by claim, with those at the start of the coming year."""

    def units(self, values: Array, year: int) -> Amount:
        """The value of policyholders' units."""
        return 0.0

    def shocked(self, values: Array, factors: Mapping[str, Amount]) -> Array:
        """The state after the prices of some assets have jumped by these factors."""
        return values


@dataclass(frozen=True)
class Outset:
    """What a block is told when it is made ready. There is no model for a projection on fixed rates."""

    model: Model | None = None
    valuation_date: date | None = None
    stress: Stress = field(default_factory=Stress)
    start: int = 0

    def today(self) -> Moment:
        """One path at the valuation date."""
        if self.model is None:
            raise ModelError("this product needs a model. Project it in a life fund, on scenarios.")
        return Moment(self.model, self.model.central_states(0)[0], np.ones(1))

    @property
    def calendar_year(self) -> float | None:
        """When the block starts."""
        return None if self.valuation_date is None else calendar_time(self.valuation_date) + self.start


class Reinsurance(Parameters):
    """A quota share of premiums, charges and benefits. The reinsurer never defaults."""

    share: Number = Field(gt=0, le=1, description="The share that is ceded.")
    commission: Number = Field(default=0, ge=0, le=1, description="The share of its premiums that it gives back.")

    def on(self, flows: Flows) -> dict[str, Amount]:
        shares = {
            "reinsurance_premiums": (self.share * (1 - self.commission), ("premiums", "charges")),
            "recoveries": (self.share, BENEFITS),
        }
        return {
            name: share * sum(flows[claim] for claim in claims if claim in flows)
            for name, (share, claims) in shares.items()
            if flows.keys() & claims
        }


class Block(Parameters):
    """Some life business, as a user describes it."""

    name: str | None = Field(default=None, min_length=1, description="What the results call it. By default its kind.")
    sub_fund: str | None = Field(default=None, description="The sub-fund that it belongs to. By default the main fund.")
    sales: tuple[Annotated[Number, Field(ge=0)], ...] | None = Field(
        default=None, min_length=1, description="For new business: the multiple of it sold at year 0, 1, 2 and so on."
    )
    reinsurance: Reinsurance | None = Field(default=None, description="A quota share.")

    def product(self, outset: Outset) -> Product:
        """A block that is its own product need not override this, unless it is to feel stresses."""
        if not isinstance(self, Product):
            raise TypeError(f"{type(self).__name__} must also be a Product, or have a method product(outset)")
        return self

    def notes(self, valuation_date: date | None) -> list[str]:
        """Readings of the input that the user should confirm. Anything wrong with the input is refused here."""
        return []
