"""What an optimised strategy maximises.

A `Utility` is a concave function whose expected value is the objective, and which the solver can take. It carries its
own derivative and conjugate, U*(v) = max over F of U(F) - v F. Any other `Objective` can only guide a search.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate, Sampling
from alm.parameters import Number, Parameters

Measure = Literal["fund", "surplus", "funding-level"]
Outcome = Literal[Measure, "benefits-secured", "total-funding", "buyout-year"]
"""The last three are worked out by the accounts of a pension fund's journey."""
LEVELS = ("funding-level", "benefits-secured", "total-funding")
"""The measures that are ratios near 1."""


class Objective(Parameters):
    """What an optimised strategy maximises."""

    of: Outcome | None = Field(
        default=None, description="The outcome. By default the funding level, or the fund if there are no liabilities."
    )

    @model_validator(mode="after")
    def _check_measure(self) -> Self:
        if (self.of == "buyout-year") != (type(self).model_fields["of"].default == "buyout-year"):
            raise InputError('the year of buying out is the outcome of kind = "buyout-chance" alone. Remove "of".')
        return self

    @abstractmethod
    def description(self) -> str:
        """What is maximised, as a phrase for the report."""

    def notes(self, paths: int) -> list[str]:
        """What qualifies its value on this many paths, as sentences."""
        return []

    def levels(self) -> dict[str, float]:
        """Those of its values that are outcomes, by dotted key."""
        found = {
            f"{key}.{name}".lstrip("."): getattr(part, name, None)
            for key, part in self.parts()
            for name in ("floor", "cap", "target", "below")
            if key != "sponsor"
        }
        return {key: level for key, level in found.items() if level is not None}


class Statistic(Objective):
    """A property of the outcome's whole distribution, for which there is neither a solver nor a bound."""

    is_probability: ClassVar[bool] = False
    why_unbounded: ClassVar[str]

    @abstractmethod
    def terms(self, outcomes: Array, sampling: Sampling) -> Array:
        """A number for each path, whose mean is the statistic and whose standard error is the statistic's too."""

    def value(self, outcomes: Array, sampling: Sampling | None = None) -> Estimate:
        sampling = sampling or Sampling.equal(len(outcomes))
        return sampling.mean(self.terms(outcomes, sampling))


class Shortfall(Parameters):
    """Utility loses `penalty` times the square of the shortfall, measured in typical outcomes."""

    below: Number = Field(description="The outcome below which there is a shortfall.")
    penalty: Number = Field(gt=0, le=1e6, description="At 10, a shortfall of 0.1 costs as much as losing 0.1 more.")


class Sponsor(Parameters):
    """A contribution c, as a share of the opening liabilities, costs `cost` c + `rising_cost` c^2 / 2 in utility."""

    cost: Number = Field(gt=0, le=1e6, description="Points of final funding that one point of contribution must buy.")
    rising_cost: Number = Field(default=0, ge=0, le=1e9, description="How fast that price rises with the amount.")
    cap: Number | None = Field(default=None, gt=0, description="The most that is paid in a year, in the study's money.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cap is None and not self.rising_cost:
            raise InputError(
                'a sponsor who will pay any amount at one price leaves no bound. Add a "cap" or a "rising_cost".'
            )
        return self


class Utility(Objective):
    """Subclass this with `utility`, `marginal` and `in_units`. The rest have numerical defaults."""

    rises: ClassVar[bool] = True
    """Whether more is always better."""
    is_scale_free: ClassVar[bool] = False
    """Whether its marginal is nearer a power of the outcome than an exponential or a line."""

    cap: Number | None = Field(default=None, description="The outcome above which more is worth little.")
    shortfall: Shortfall | None = Field(default=None, description="A penalty on the final outcome.")
    yearly_shortfall: Shortfall | None = Field(default=None, description="A penalty at the end of every year.")
    sponsor: Sponsor | None = Field(default=None, description="Contributions that a strategy may call for.")

    @abstractmethod
    def utility(self, outcome: Array) -> Array: ...

    @abstractmethod
    def marginal(self, outcome: Array) -> Array: ...

    @abstractmethod
    def in_units(self, unit: float) -> Self:
        """The same function of outcomes that have been divided by `unit`. Only its own keys need change."""

    def conjugate(self, price: Array) -> Array:
        best = where_marginal_is(self.marginal, price, self.lacks_floor())
        value: Array = self.utility(best) - price * best
        return value

    def lacks_floor(self) -> bool:
        """Whether it is defined for positive outcomes alone."""
        return False

    def with_floor(self, floor: float) -> Self:
        return self


def where_marginal_is(marginal: Callable[[Array], Array], price: Array, positive: bool) -> Array:
    """The outcome at which a falling function equals each price, by bisection on a nearly logarithmic scale."""
    spread = np.exp if positive else np.sinh
    low, high = np.full(np.shape(price), -60.0), np.full(np.shape(price), 60.0)
    with np.errstate(over="ignore", under="ignore", invalid="ignore", divide="ignore"):
        for _ in range(52):
            middle = (low + high) / 2
            beyond = ~(marginal(spread(middle)) <= price)
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return np.asarray(spread((low + high) / 2))
