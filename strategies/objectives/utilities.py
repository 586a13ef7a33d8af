"""Power and exponential utility, and the quadratic target."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.parameters import Number
from strategies.objectives.objective import Utility


class PowerUtility(Utility):
    """U(F) = F^(1 - G) / (1 - G), or ln F at G = 1. Below the floor it continues as its own second-order expansion."""

    is_scale_free: ClassVar[bool] = True

    risk_aversion: Number = Field(kw_only=False, gt=0, le=30, description="Relative risk aversion (G).")
    floor: Number | None = Field(
        default=None,
        gt=0,
        description="The outcome below which utility is quadratic, so that running out has a finite cost.",
    )

    def utility(self, outcome: Array) -> Array:
        (above, below), g = self._split(outcome), self.risk_aversion
        power = np.log(above) if g == 1 else above ** (1 - g) / (1 - g)
        value: Array = power - above**-g * below * (1 + g * below / (2 * above))
        return value

    def marginal(self, outcome: Array) -> Array:
        above, below = self._split(outcome)
        slope: Array = above**-self.risk_aversion * (1 + self.risk_aversion * below / above)
        return slope

    def conjugate(self, price: Array) -> Array:
        g = self.risk_aversion
        best = price ** (-1 / g)
        if self.floor is not None:
            best = np.where(best < self.floor, self.floor * (1 - (price * self.floor**g - 1) / g), best)
        value: Array = self.utility(best) - price * best
        return value

    def in_units(self, unit: float) -> Self:
        return self if self.floor is None else self.with_floor(self.floor / unit)

    def lacks_floor(self) -> bool:
        return self.floor is None

    def with_floor(self, floor: float) -> Self:
        return self.replace(floor=floor)

    def description(self) -> str:
        return f"power utility with risk aversion {self.risk_aversion:g}"

    def _split(self, outcome: Array) -> tuple[Array, Array]:
        """The outcome held up to the floor, and the distance by which it falls below."""
        above = outcome if self.floor is None else np.maximum(outcome, self.floor)
        return above, above - outcome


class ExponentialUtility(Utility):
    """U(F) = -exp(-a F) / a."""

    risk_aversion: Number = Field(kw_only=False, gt=0, description="Absolute risk aversion (a), per unit of outcome.")

    def utility(self, outcome: Array) -> Array:
        return -self.marginal(outcome) / self.risk_aversion

    def marginal(self, outcome: Array) -> Array:
        return np.asarray(np.exp(-self.risk_aversion * outcome))

    def conjugate(self, price: Array) -> Array:
        value: Array = price * (np.log(price) - 1) / self.risk_aversion
        return value

    def in_units(self, unit: float) -> Self:
        if not 0.001 <= self.risk_aversion * unit <= 50:
            raise InputError(
                f"risk_aversion is per unit of the outcome, which is about {unit:,.3g}, so {self.risk_aversion:g} is "
                f"a relative risk aversion of {self.risk_aversion * unit:,.3g}. For 5, write {5 / unit:.3g}."
            )
        return self.replace(risk_aversion=self.risk_aversion * unit)

    def description(self) -> str:
        return f"exponential utility with risk aversion {self.risk_aversion:g}"


class QuadraticTarget(Utility):
    """U(F) = -(F - target)^2. Varying the target traces the mean-variance frontier. Overshooting counts as a loss."""

    rises: ClassVar[bool] = False

    target: Number = Field(kw_only=False, description="The outcome from which the mean squared distance is least.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cap is not None:
            raise InputError('a quadratic target already sets no value on more than the target. Remove "cap".')
        return self

    def utility(self, outcome: Array) -> Array:
        return -((outcome - self.target) ** 2)

    def marginal(self, outcome: Array) -> Array:
        return 2 * (self.target - outcome)

    def conjugate(self, price: Array) -> Array:
        return price**2 / 4 - price * self.target

    def in_units(self, unit: float) -> Self:
        return self.replace(target=self.target / unit)

    def description(self) -> str:
        return f"the mean squared distance from a target of {self.target:,.10g}"
