"""Smith's random walk (Smith 1996, 3.3 and appendix B; Kemp's model, recalibrated).

    e = L z                                   z independent standard normals
    q' = mean + persistence (q - mean) + e[inflation]
    log nominal return of an asset = q' + its mean + its e

Real returns are independent from year to year. Smith gives no deflator. The one here is the lognormal one that his
calibration implies: it prices all five assets exactly, and is one of many, since the market is incomplete.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.elementary import exp
from alm.errors import InputError, suggestion
from alm.kernels import kernel
from alm.model import Model, Observations, Offers, State
from alm.models.deflators import with_deflator
from alm.parameters import Number, Parameters, Rate

_MEANS = {"equity": 0.0989, "bond": 0.0450, "cash": 0.0145, "index_linked": 0.0400, "property": 0.0567}
_LOADINGS = {
    "inflation": (0.0560, 0.0, 0.0, 0.0, 0.0, 0.0),
    "equity": (-0.0529, 0.2196, 0.0, 0.0, 0.0, 0.0),
    "bond": (-0.0716, 0.0702, 0.1045, 0.0, 0.0, 0.0),
    "cash": (-0.0406, 0.0016, 0.0058, 0.0332, 0.0, 0.0),
    "index_linked": (-0.0164, 0.0617, 0.0952, -0.0006, 0.0049, 0.0558),
    "property": (-0.0488, 0.0743, -0.0676, -0.0619, 0.2056, 0.0),
}
_ASSETS = tuple(_MEANS)

Loadings = tuple[Number, Number, Number, Number, Number, Number]


class RandomWalkParameters(Parameters):
    inflation_mean: Rate = Field(default=0.047, description="Long-run force of inflation.")
    inflation_persistence: Number = Field(
        default=0.58, ge=0, le=1, description="Share of a deviation left after a year."
    )
    means: dict[str, Rate] = Field(
        default=_MEANS, validation_alias="m", description="Mean log real return of each asset (m)."
    )
    loadings: dict[str, Loadings] = Field(
        default=_LOADINGS,
        validation_alias="L",
        description="Effect of the six shocks on inflation and each log return (L).",
    )
    real_yield: Rate = Field(default=0.04, description="The real yield, at every term and date.")

    @field_validator("means", "loadings")
    @classmethod
    def _keep_the_rest(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        published: dict[str, Any] = cls.model_fields[str(info.field_name)].default
        for name in given.keys() - published.keys():
            raise InputError(f'"{name}" is not in this model. {suggestion(name, published)}')
        return published | given


class RandomWalkStart(Parameters):
    inflation: Rate | None = Field(
        default=None, description="Last year's force of inflation; by default its long-run mean."
    )


class Walk(Model):
    """What the random walk shares with the chaotic and fractal models, which differ only in z. State row 0 is q."""

    parameters: RandomWalkParameters = Field(default=RandomWalkParameters(), description="Values that replace Smith's.")
    opening: RandomWalkStart = Field(default=RandomWalkStart(), alias="start", description="Conditions at year 0.")

    @cached_property
    def _law(self) -> tuple[Array, Array]:
        return self._returns()

    def _returns(self) -> tuple[Array, Array]:
        """Means and loadings of the inflation shock and the log real returns."""
        p = self.parameters
        means = np.array([0.0, *(p.means[name] for name in _ASSETS)])
        return means, np.array([p.loadings[name] for name in ("inflation", *_ASSETS)], dtype=float)

    @property
    def _offers(self) -> Offers:
        return Offers(_ASSETS, 6, nominal_curve=True, real_curve=True, data_until=1994)

    def start(self, shocks: Array) -> State:
        given = self.opening.inflation
        return State(np.full((1, shocks.shape[1]), self.parameters.inflation_mean if given is None else given))

    def _moved(self, state: State, z: Array) -> tuple[Array, Observations]:
        """The new q, as a row, and the year's factors."""
        p, (means, loadings) = self.parameters, self._law
        expected = p.inflation_mean + p.inflation_persistence * (state.values[0] - p.inflation_mean)
        new, factors = np.empty((1, state.paths)), np.empty((len(means), state.paths))
        _step(means, loadings, expected, z, new[0], factors)
        assets = dict(zip(_ASSETS, factors[1:], strict=False))
        return new, Observations(assets, factors[0], factors[-1] if self.offers.deflator else None)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        p, a = self.parameters, self.parameters.inflation_persistence
        in_prices: Array = -terms[:, None] * math.log1p(p.real_yield)
        if real:
            return np.repeat(in_prices, state.paths, axis=1)
        carried = terms if a == 1 else a * (1 - a**terms) / (1 - a)
        inflation: Array = terms[:, None] * p.inflation_mean + np.outer(carried, state.values[0] - p.inflation_mean)
        return in_prices - inflation

    def faults(self) -> list[str]:
        return [
            "Its real yield never moves, so liabilities carry no real interest-rate risk and its bonds do not hedge "
            "them."
        ]

    def description(self) -> list[str]:
        return ["For valuing liabilities, the real curve is flat and the nominal curve adds the inflation it expects."]


class RandomWalk(Walk):
    """Lognormal real returns that are independent from year to year, on autoregressive inflation."""

    @cached_property
    def _law(self) -> tuple[Array, Array]:
        """With a last row for the real deflator, if there is one."""
        return with_deflator(*self._returns(), list(range(1, 1 + len(_ASSETS))), 1 + _ASSETS.index("cash"))

    @cached_property
    def offers(self) -> Offers:
        return replace(self._offers, deflator=len(self._law[0]) > 1 + len(_ASSETS))

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        inflation, seen = self._moved(state, normals(shocks))
        return state.next(inflation), seen

    def log_deflator_moment(self, year: int, power: int, real: bool) -> float:
        self.require("deflator", "a bound on the frontier")
        p, (means, loadings) = self.parameters, self._law
        # How much of a shock to inflation has reached the price index after 1, 2 ... years.
        carried = np.cumsum(p.inflation_persistence ** np.arange(year)) * (not real)
        deviation = (self.central_states(0)[0].values[0, 0] - p.inflation_mean) * p.inflation_persistence
        mean = year * (means[-1] - p.inflation_mean * (not real)) - deviation * carried[-1:].sum()
        return float(power * mean + power**2 * ((loadings[-1] - np.outer(carried, loadings[0])) ** 2).sum() / 2)

    def faults(self) -> list[str]:
        faults = super().faults()
        if not self.offers.deflator:
            faults.append("With these means and loadings it allows arbitrage, so it has no deflator.")
        return faults

    def description(self) -> list[str]:
        return [
            "Smith's random walk (1996): real returns are lognormal and independent from year to year.",
            *super().description(),
        ]


@kernel
def _step(means: Array, loadings: Array, expected: Array, z: Array, inflation: Array, factors: Array) -> None:
    paths = range(len(inflation))
    for row in range(len(means)):
        a, b, c, d, e, f = loadings[row]
        for j in paths:
            factors[row, j] = a * z[0, j] + b * z[1, j] + c * z[2, j] + d * z[3, j] + e * z[4, j] + f * z[5, j]
    for j in paths:
        inflation[j] = expected[j] + factors[0, j]
    for j in paths:
        factors[0, j] = exp(inflation[j])
    for row in range(1, len(means)):
        # Inflation raises a nominal return and lowers the nominal deflator.
        mean, sign = means[row], 1.0 if row <= len(_ASSETS) else -1.0
        for j in paths:
            factors[row, j] = exp(sign * inflation[j] + mean + factors[row, j])
