"""The share model of the Maturity Guarantees Working Party (1980), as Wilkie 1986 and Howie 2007, 2.2.1 describe it.

    K'  = DMU + DSD zD                                    log dividends are a random walk
    yn' = YA yn + YSD zY        Y = YMU exp(yn)           the log yield is autoregressive
    equity's factor = exp(K') Y (1 / Y' + 1 - taxA)

Neither source gives the Working Party's values. The preset "derived" is not theirs: it matches Wilkie's Reduced basis
at 4% inflation, which he says is compatible with their model (1986, 7.2).
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.elementary import exp
from alm.errors import InputError
from alm.kernels import kernel
from alm.model import Model, Observations, Offers, State
from alm.models.presets import with_published, with_symbol
from alm.parameters import Number, Parameters, Rate

_DERIVED = {"DMU": 0.04, "DSD": 0.13, "YMU": 0.0422, "YA": 0.6, "YSD": 0.188}


class MgwpParameters(Parameters):
    dividend_growth_mean: Rate = with_symbol("DMU", "Nominal force of dividend growth")
    dividend_volatility: Number = with_symbol("DSD", "Standard deviation of the yearly shock to it", ge=0, le=1)
    dividend_yield_median: Rate = with_symbol("YMU", "Median dividend yield", gt=0)
    dividend_yield_persistence: Number = with_symbol("YA", "Share of a log deviation left after a year", ge=-1, le=1)
    dividend_yield_volatility: Number = with_symbol(
        "YSD", "Standard deviation of the shock to the log yield", ge=0, le=1
    )
    dividend_tax: Number = Field(
        default=0, ge=0, le=1, validation_alias="taxA", description="Rate of tax on dividends (taxA)."
    )


class MgwpStart(Parameters):
    dividend_yield: Rate | None = Field(
        default=None, gt=0, validation_alias="YI", description="Dividend yield; by default its median (YI)."
    )


class Mgwp(Model):
    """Shares alone, with no prices, bonds or curves. The state is yn, then Y."""

    basis: Literal["derived"] | None = Field(
        default=None, alias="preset", description="Values derived from Wilkie 1986. They are not the Working Party's."
    )
    parameters: MgwpParameters = Field(description="All five values, or those that replace the preset's.")
    opening: MgwpStart = Field(default=MgwpStart(), alias="start", description="Conditions at year 0.")

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if data.get("basis", data.get("preset")) is not None:
            return with_published(data, MgwpParameters, _DERIVED)
        if "parameters" not in data:
            raise InputError(
                "the Working Party's values are not in the sources. Give DMU, DSD, YMU, YA and YSD as parameters, or "
                'set preset = "derived" for values that match Wilkie\'s 1986 model.'
            )
        return data

    @cached_property
    def offers(self) -> Offers:
        return Offers(("equity",), 2, prices=False, data_until=1982 if self.basis else None)

    def start(self, shocks: Array) -> State:
        median = self.parameters.dividend_yield_median
        opening = self.opening.dividend_yield or median
        return State(np.array([[math.log(opening / median)], [opening]])).repeat(shocks.shape[1])

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        new, factor = np.empty_like(state.values), np.empty(state.paths)
        _step(tuple(float(value) for _, value in self.parameters), state.values, normals(shocks), new, factor)
        return state.next(new), Observations({"equity": factor}, np.ones(state.paths))

    def series(self, state: State) -> dict[str, Array]:
        return {"dividend_yield": state.values[1]}

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        return state.values[:1]

    def faults(self) -> list[str]:
        return ["Its yield reverts to its median, so long guarantees look safer than under a random walk of prices."]

    def description(self) -> list[str]:
        model = "The share model of the Maturity Guarantees Working Party (1980): dividends and their yield alone."
        derived = "Its preset is derived from Wilkie's Reduced basis at 4% inflation, and is not the Working Party's."
        return [model, derived] if self.basis else [model]


@kernel
def _step(parameters: tuple[float, ...], old: Array, z: Array, new: Array, factor: Array) -> None:
    dmu, dsd, ymu, ya, ysd, tax = parameters
    paths = range(len(factor))
    for j in paths:
        new[0, j] = ya * old[0, j] + ysd * z[0, j]
    for j in paths:
        new[1, j] = ymu * exp(new[0, j])
    for j in paths:
        factor[j] = exp(dmu + dsd * z[1, j]) * old[1, j] * (1 / new[1, j] + 1 - tax)
