"""What a fund may hold: its assets, and the lowest and highest weight of each."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InfeasibleError, InputError, suggestion
from alm.kernels import helper, kernel
from alm.parameters import Number, Parameters

TOLERANCE = 1e-7
"""How far rounding may take a weight past a limit, or a total away from 1."""


class AssetLimits(Parameters):
    min: Number = Field(
        default=0, ge=-10, le=10, description="Lowest weight. Below 0 it allows borrowing or a short sale."
    )
    max: Number = Field(default=1, ge=-10, le=10, description="Highest weight.")
    dealing_cost: Number = Field(
        default=0, description="Share of each purchase and sale that is lost. Only 0 is supported."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min > self.max:
            raise InfeasibleError(
                f"the minimum weight ({percent(self.min)}) is above the maximum ({percent(self.max)}). Change one."
            )
        if self.dealing_cost:
            raise InputError("dealing costs are not modelled. Remove dealing_cost, or set it to 0.")
        return self


class Limits(Parameters):
    """`Limits({"equity": {"max": 0.6}, "bond": {}})`. Arrays of weights follow the order of `names`."""

    assets: Mapping[str, AssetLimits] = Field(kw_only=False, min_length=1)

    @classmethod
    def long_only(cls, names: Iterable[str]) -> Self:
        return cls({name: AssetLimits() for name in names})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, ends, sign, remedy in (("minimum", self.lower, 1, "Lower"), ("maximum", self.upper, -1, "Raise")):
            if sign * (ends.sum() - 1) > TOLERANCE:
                parts = ", ".join(f"{name} {percent(end)}" for name, end in zip(self.names, ends, strict=True) if end)
                raise InfeasibleError(
                    f"the {kind} weights add up to {percent(ends.sum())} ({parts or 'all 0%'}). {remedy} one of them."
                )
        return self

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.assets)

    @cached_property
    def lower(self) -> Array:
        return np.array([asset.min for asset in self.assets.values()], dtype=float)

    @cached_property
    def upper(self) -> Array:
        return np.array([asset.max for asset in self.assets.values()], dtype=float)

    def corners(self) -> Array:
        """For each asset, a mix that holds as much of it as the limits allow and shares out the rest."""
        mixes = []
        for k in range(len(self.names)):
            lower = self.lower.copy()
            lower[k] = min(self.upper[k], 1 - self.lower.sum() + self.lower[k])
            mixes.append(_shared_out(lower, np.where(np.arange(len(lower)) == k, lower, self.upper)))
        return np.array(mixes)

    def centre(self) -> Array:
        """A mix in which every asset is the same share of the way from its minimum to its maximum."""
        return _shared_out(self.lower, self.upper)

    def highest_factor(self, factors: Array) -> Array:
        """On each path, the highest factor of any mix within the limits. `factors` is assets by paths."""
        out = np.empty(factors.shape[1])
        _highest_factors(np.ascontiguousarray(factors.T), self.lower, self.upper, out)
        return out

    def arranged(self, weights: Mapping[str, Any], paths: int) -> Array:
        """Weights by name as assets by paths, refused unless they add up to 1 and keep within the limits."""
        for name in weights:
            if name not in self.assets:
                raise InputError(f'"{name}" is not among the assets that may be held. {suggestion(name, self.names)}')
        mixes = np.empty((len(self.names), paths))
        for row, (name, limit) in zip(mixes, self.assets.items(), strict=True):
            row[:] = weights.get(name, 0.0)
            for weight in (row.min(), row.max()):
                if not limit.min - TOLERANCE <= weight <= limit.max + TOLERANCE:
                    raise InfeasibleError(
                        f"a weight of {percent(weight)} in {name} is outside its limits of {percent(limit.min)} to "
                        f"{percent(limit.max)}. Change the weight or the limits."
                    )
        totals = mixes.sum(axis=0)
        require_whole(totals[np.abs(totals - 1).argmax()])
        return mixes

    def named(self, weights: Array) -> dict[str, Any]:
        return dict(zip(self.names, weights, strict=True))


def require_whole(total: float) -> None:
    if not abs(total - 1) <= TOLERANCE:
        raise InputError(f"the weights add up to {100 * total:.8g}%. Make them add up to 1, as decimals.")


def percent(weight: float) -> str:
    return f"{100 * weight:.6g}%"


def _shared_out(lower: Array, upper: Array) -> Array:
    room = (upper - lower).sum()
    mix: Array = lower + (upper - lower) * ((1 - lower.sum()) / room if room > 0 else 0)
    return mix


@helper
def highest(values: Array, lower: Array, upper: Array) -> float:
    """The most that mix.values can be: start from the minimum weights and fill up in order of value."""
    total, spare = 0.0, 1 - lower.sum()
    for i in range(len(values)):
        ahead = 0.0
        for k in range(len(values)):
            if values[k] > values[i] or (values[k] == values[i] and k < i):
                ahead += upper[k] - lower[k]
        total += values[i] * (lower[i] + min(max(spare - ahead, 0.0), upper[i] - lower[i]))
    return total


@kernel
def _highest_factors(factors: Array, lower: Array, upper: Array, out: Array) -> None:
    for j in range(len(out)):
        out[j] = highest(factors[j], lower, upper)
