"""The two-regime lognormal model of monthly equity returns, RSLN-2 (Hardy 2001; American Academy of Actuaries 2005).

    log return in a month = mean[regime] + volatility[regime] z

The regime is a Markov chain that nobody sees. So the state is the chance p, given past returns, that the coming month
is turbulent. Each month's regime is drawn afresh from p, which gives returns exactly the law of the hidden chain:

    q  = p f2 / ((1 - p) f1 + p f2)            f is each regime's density at the month's return
    p' = (1 - q) p12 + q (1 - p21)
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.elementary import exp
from alm.errors import InputError, ModelError
from alm.kernels import kernel
from alm.model import Feature, Observations, Offers, State
from alm.models.grids import Divisible, periods_in_step
from alm.models.presets import chosen, with_published, with_symbol
from alm.parameters import Number, Parameters, Rate

Preset = Literal["academy-9.6", "academy-10", "hardy"]

_FIELDS = ("calm_mean", "calm_volatility", "leave_calm", "turbulent_mean", "turbulent_volatility", "leave_turbulent")
_PRESETS = {
    "academy-9.6": (0.010675, 0.034126, 0.039219, -0.013616, 0.060858, 0.193709),
    "academy-10": (0.011806, 0.034562, 0.044323, -0.015200, 0.062210, 0.192584),
    "hardy": (0.0123, 0.0347, 0.0371, -0.0157, 0.0778, 0.2101),
}
_SOURCES = {
    "academy-9.6": "the American Academy of Actuaries' calibration of 2005 with an expected return of 9.6%",
    "academy-10": "the American Academy of Actuaries' calibration of 2005 with an expected return of 10%",
    "hardy": "Hardy's fit of 2001",
}


class RegimeSwitchingParameters(Parameters):
    calm_mean: Number = with_symbol("mu1", "Mean log return in a calm month", ge=-0.5, le=0.5)
    calm_volatility: Number = with_symbol("sigma1", "Its standard deviation", gt=0, le=1)
    leave_calm: Number = with_symbol("p12", "Chance that a turbulent month follows a calm one", ge=0, le=1)
    turbulent_mean: Number = with_symbol("mu2", "Mean log return in a turbulent month", ge=-0.5, le=0.5)
    turbulent_volatility: Number = with_symbol("sigma2", "Its standard deviation", gt=0, le=1)
    leave_turbulent: Number = with_symbol("p21", "Chance that a calm month follows a turbulent one", ge=0, le=1)
    periods_a_year: Literal[1, 4, 12] = Field(
        default=12, description="With 4 or 1, the six values above are for a quarter or a year, not a month."
    )
    cash_rate: Rate | None = Field(
        default=None, description="The yearly return on cash, and the flat nominal curve. Without it, both are 0."
    )
    inflation: Rate | None = Field(default=None, description="A constant yearly rate. Without it there are no prices.")


class RegimeSwitchingStart(Parameters):
    turbulent_probability: Number | None = Field(
        default=None, ge=0, le=1, description="Chance that the first month is turbulent; by default the long-run share."
    )


class RegimeSwitching(Divisible):
    """Equity that switches unseen between a calm and a turbulent regime, and cash at a stated rate."""

    basis: Preset = Field(default="academy-9.6", alias="preset", description="The published parameters to start from.")
    parameters: RegimeSwitchingParameters = Field(description="The cash rate, and values that replace the preset's.")
    opening: RegimeSwitchingStart = Field(
        default=RegimeSwitchingStart(), alias="start", description="Conditions at year 0."
    )

    @classmethod
    def preset(cls, name: Preset, **parameters: float) -> Self:
        """`RegimeSwitching.preset("hardy", cash_rate=0.03)`."""
        return cls(**dict[str, Any](preset=name, parameters=parameters))

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        published = chosen(data.get("preset", data.get("basis", "academy-9.6")), _PRESETS)
        return with_published(data, RegimeSwitchingParameters, dict(zip(_FIELDS, published, strict=True)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        p = self.parameters
        if not p.leave_calm + p.leave_turbulent and self.opening.turbulent_probability is None:
            raise InputError("neither regime ever ends, so they have no long-run shares. Give turbulent_probability.")
        return self

    @cached_property
    def offers(self) -> Offers:
        priced = self.parameters.inflation is not None
        return Offers(("equity", "cash"), self.shocks_on(1), prices=priced, nominal_curve=True, real_curve=priced)

    def require(self, feature: Feature, purpose: str) -> None:
        if feature in ("prices", "real_curve") and not self.offers.prices:
            raise ModelError(f'{purpose} needs inflation. Add "inflation" to the model\'s parameters.')
        super().require(feature, purpose)

    def shocks_on(self, steps_a_year: int) -> int:
        return 2 * periods_in_step(self.parameters.periods_a_year, steps_a_year)

    def start(self, shocks: Array) -> State:
        p, given = self.parameters, self.opening.turbulent_probability
        chance = p.leave_calm / (p.leave_calm + p.leave_turbulent) if given is None else given
        return State(np.full((1, shocks.shape[1]), chance))

    def advance(self, state: State, shocks: Array, steps_a_year: int) -> tuple[State, Observations]:
        """The first half of the shocks are the months' returns, and the second their regimes."""
        p, months = self.parameters, len(shocks) // 2
        chance, equity = state.values.copy(), np.zeros(state.paths)
        law = np.array([getattr(p, name) for name in _FIELDS], dtype=float)
        _months(law, normals(shocks[:months]), np.ascontiguousarray(shocks[months:]), chance[0], equity)
        rates = p.cash_rate or 0.0, p.inflation or 0.0
        cash, prices = (np.full(state.paths, (1 + rate) ** (1 / steps_a_year)) for rate in rates)
        return state.next(chance), Observations({"equity": equity, "cash": cash}, prices)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        self.require("real_curve" if real else "nominal_curve", "discounting")
        force = math.log1p(self.parameters.cash_rate or 0) - real * math.log1p(self.parameters.inflation or 0)
        return np.outer(-terms, np.full(state.paths, force))

    def series(self, state: State) -> dict[str, Array]:
        return {"turbulent_probability": state.values[0]}

    def faults(self) -> list[str]:
        unstated = ['No "cash_rate" is given, so cash earns nothing and its curve is flat at 0.']
        faults = ["Only its equity is random, so liabilities carry no interest-rate or inflation risk."]
        return faults + unstated * (self.parameters.cash_rate is None)

    def description(self) -> list[str]:
        return [
            f"Equity returns in two hidden lognormal regimes, starting from {_SOURCES[self.basis]}.",
            f"Cash earns {self.parameters.cash_rate or 0:.2%}, and the nominal curve is flat at that rate.",
        ]


@kernel
def _months(law: Array, z: Array, draws: Array, chance: Array, equity: Array) -> None:
    """`chance` is brought up to date, and `equity` goes in as zeros and comes out as the factor."""
    mu1, sigma1, p12, mu2, sigma2, p21 = law
    paths, month = range(len(equity)), np.empty(len(equity))
    for m in range(len(z)):
        for j in paths:
            month[j] = mu2 + sigma2 * z[m, j] if draws[m, j] < chance[j] else mu1 + sigma1 * z[m, j]
        for j in paths:
            equity[j] += month[j]
        for j in paths:
            z1, z2 = (month[j] - mu1) * (1 / sigma1), (month[j] - mu2) * (1 / sigma2)
            # The densities' ratio is kept finite, so that a chance of 0 or 1 cannot give NaN.
            turbulent = chance[j] * (sigma1 / sigma2) * exp(min(max((z1 * z1 - z2 * z2) / 2, -600.0), 600.0))
            filtered = turbulent / (1 - chance[j] + turbulent)
            chance[j] = (1 - filtered) * p12 + filtered * (1 - p21)
    for j in paths:
        equity[j] = exp(equity[j])
