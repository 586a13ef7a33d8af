"""What an optimised strategy maximises: the expected utility of the outcome.

The outcome is the final fund or, where there are liabilities, the final funding level. An objective carries its own
derivative, inverse and conjugate, U*(v) = max over F of U(F) - v F, which the solver and the bound need.
"""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.estimates import Estimate
from alm.parameters import Number, Parameters

DEFAULT_FLOOR = 0.2


class Objective(Parameters):
    """A utility that rises and is strictly concave."""

    @abstractmethod
    def utility(self, outcome: Array) -> Array: ...

    @abstractmethod
    def marginal(self, outcome: Array) -> Array: ...

    @abstractmethod
    def conjugate(self, price: Array) -> Array: ...

    @abstractmethod
    def inverse(self, utility: float) -> float:
        """The sure outcome that has this utility, or infinity if none is that good."""

    @abstractmethod
    def description(self) -> str:
        """What is maximised, as a phrase for the report."""

    def suited_to(self, typical: float, can_run_out: bool) -> "Objective":
        """The same preferences, made safe for outcomes of about this size that may or may not reach zero."""
        return self

    def lacks_floor(self) -> bool:
        """Whether an outcome of zero would be infinitely bad."""
        return False

    def certainty_equivalent(self, expected_utility: Estimate) -> Estimate:
        sure = self.inverse(expected_utility.value)
        if sure == math.inf:
            return Estimate(sure, sure)
        return Estimate(sure, expected_utility.se / float(self.marginal(np.array(sure))))

    def expected_utility(self, certainty_equivalent: Estimate) -> Estimate:
        sure = np.array(certainty_equivalent.value)
        return Estimate(float(self.utility(sure)), certainty_equivalent.se * float(self.marginal(sure)))


class PowerUtility(Objective):
    """U(F) = F^(1 - G) / (1 - G), or ln F at G = 1. Below the floor it continues as its own second-order expansion."""

    risk_aversion: Number = Field(kw_only=False, gt=0, le=30, description="Relative risk aversion (G).")
    floor: Number | None = Field(
        default=None,
        gt=0,
        description="The outcome below which utility is quadratic, so that running out has a finite cost.",
    )

    @property
    def _unit(self) -> float:
        return 1.0

    def utility(self, outcome: Array) -> Array:
        above, below = self._split(outcome)
        g = self.risk_aversion
        power = np.log(above) if g == 1 else above ** (1 - g) / (1 - g)
        value: Array = power - above**-g * below * (1 + g * below / (2 * above))
        return value

    def marginal(self, outcome: Array) -> Array:
        above, below = self._split(outcome)
        slope: Array = above**-self.risk_aversion * (1 + self.risk_aversion * below / above) / self._unit
        return slope

    def conjugate(self, price: Array) -> Array:
        g, v = self.risk_aversion, price * self._unit
        best = v ** (-1 / g)
        if self.floor is not None:
            floor = self.floor / self._unit
            best = np.where(best < floor, floor * (1 - (v * floor**g - 1) / g), best)
        value: Array = self.utility(best * self._unit) - v * best
        return value

    def inverse(self, utility: float) -> float:
        g = self.risk_aversion
        if self.floor is not None and (lost := float(self.utility(np.array(self.floor))) - utility) > 0:
            return self.floor * (1 - (math.sqrt(1 + 2 * g * lost * (self.floor / self._unit) ** (g - 1)) - 1) / g)
        if g > 1 and utility >= 0:
            return math.inf
        return self._unit * (math.exp(utility) if g == 1 else math.pow(utility * (1 - g), 1 / (1 - g)))

    def description(self) -> str:
        return f"power utility with risk aversion {self.risk_aversion:g}"

    def suited_to(self, typical: float, can_run_out: bool) -> Objective:
        floor = DEFAULT_FLOOR * typical if can_run_out and self.floor is None else self.floor
        return _ScaledPowerUtility(self.risk_aversion, floor=floor, unit=typical)

    def lacks_floor(self) -> bool:
        return self.floor is None

    def _split(self, outcome: Array) -> tuple[Array, Array]:
        """The outcome held up to the floor, and the distance by which it falls below."""
        above = outcome if self.floor is None else np.maximum(outcome, self.floor)
        return above / self._unit, (above - outcome) / self._unit


class _ScaledPowerUtility(PowerUtility):
    """Outcomes are measured in a typical one, since a high power of a billion is beyond floating point."""

    unit: float

    @property
    def _unit(self) -> float:
        return self.unit
