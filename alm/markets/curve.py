"""A yield curve: discount factors at some terms, with constant forward rates between them and after the last."""

import math
from functools import cached_property
from typing import Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, model_validator
from scipy import optimize

from alm.arrays import Array
from alm.errors import InputError
from alm.markets.quotes import Compounding, Quote, QuotedBond, bonds
from alm.parameters import Parameters

_WIDEST_LOG = 50.0


class Curve(Parameters):
    """For an inflation curve, the "discount factor" is one over the price index."""

    terms: tuple[float, ...] = Field(min_length=1, description="Years from the valuation date, rising.")
    discount_factors: tuple[float, ...] = Field(description="The price of 1 due at each term.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.terms) != len(self.discount_factors):
            raise InputError("a curve needs one discount factor for each term.")
        if np.diff(self.terms, prepend=0).min() <= 0 or min(self.discount_factors) <= 0:
            raise InputError("a curve's terms must be positive and rising, and its discount factors positive.")
        return self

    @classmethod
    def flat(cls, rate: float) -> Self:
        """One annual effective rate at every term."""
        return cls.from_quotes([1], [rate])

    @classmethod
    def from_quotes(
        cls,
        terms: npt.ArrayLike,
        values: npt.ArrayLike,
        quote: Quote = "spot",
        compounding: Compounding = "annual",
        coupons_a_year: int | None = None,
    ) -> Self:
        """The curve that gives every quote back.

        A forward rate applies from the term before to its own. A par bond pays coupons as often as its rate compounds,
        or else yearly, unless `coupons_a_year` is given.
        """
        known, prices = [0.0], [1.0]
        for bond in bonds(terms, values, quote, compounding, coupons_a_year):
            prices.append(_last_discount_factor(bond, known, prices))
            known.append(bond.dates[-1])
        return cls(terms=tuple(known[1:]), discount_factors=tuple(prices[1:]))

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return np.array([0.0, *self.terms]), np.log([1.0, *self.discount_factors])

    def log_discount(self, terms: npt.ArrayLike) -> Array:
        known, logs = self._knots
        last_forward = (logs[-2] - logs[-1]) / (known[-1] - known[-2])
        wanted = np.asarray(terms, dtype=float)
        result: Array = np.interp(wanted, known, logs) - last_forward * np.maximum(wanted - known[-1], 0)
        return result

    def discount(self, terms: npt.ArrayLike) -> Array:
        return np.exp(self.log_discount(terms))


def _last_discount_factor(bond: QuotedBond, terms: list[float], prices: list[float]) -> float:
    """The one at the bond's maturity that gives its price, with a constant forward rate from the last known term."""
    if len(bond.dates) == 1:
        return float(bond.price / bond.payments[0])
    knots, logs = [*terms, bond.dates[-1]], np.log(prices)

    def excess(log_price: float) -> float:
        return float(bond.payments @ np.exp(np.interp(bond.dates, knots, [*logs, log_price]))) - bond.price

    if not excess(-_WIDEST_LOG) < 0 < excess(_WIDEST_LOG):
        raise InputError(
            f"no positive discount factor gives the par rate at term {knots[-1]:g}, after those before it. Check it."
        )
    return math.exp(optimize.brentq(excess, -_WIDEST_LOG, _WIDEST_LOG, xtol=1e-15))
