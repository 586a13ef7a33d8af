"""A yield curve: discount factors at some terms, with constant forward rates between them and after the last."""

from typing import Literal, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.parameters import Parameters

Quote = Literal["spot", "forward", "discount-factor"]
Compounding = Literal["annual", "continuous"]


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
        cls, terms: npt.ArrayLike, values: npt.ArrayLike, quote: Quote = "spot", compounding: Compounding = "annual"
    ) -> Self:
        """A forward rate applies from the term before to its own."""
        times, quotes = np.asarray(terms, dtype=float), np.asarray(values, dtype=float)
        if quote != "discount-factor":
            if quotes.min() <= -1:
                raise InputError(f"a rate of {quotes.min():.0%} is impossible. Rates are decimals.")
            forces = np.log1p(quotes) if compounding == "annual" else quotes
            with np.errstate(over="ignore"):
                quotes = np.exp(-(forces * times if quote == "spot" else np.cumsum(forces * np.diff(times, prepend=0))))
        return cls(terms=tuple(times), discount_factors=tuple(quotes))

    def log_discount(self, terms: npt.ArrayLike) -> Array:
        known, logs = np.array([0.0, *self.terms]), np.log([1.0, *self.discount_factors])
        last_forward = (logs[-2] - logs[-1]) / (known[-1] - known[-2])
        wanted = np.asarray(terms, dtype=float)
        result: Array = np.interp(wanted, known, logs) - last_forward * np.maximum(wanted - known[-1], 0)
        return result

    def discount(self, terms: npt.ArrayLike) -> Array:
        return np.exp(self.log_discount(terms))
