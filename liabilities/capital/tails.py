"""Quantiles and tail means of losses, each with a 95% confidence interval.

A quantile's interval runs between the order statistics at the binomial limits of its rank, so it assumes no density
and need not be symmetric. A tail mean's comes from its influence function, which allows for the error in the quantile.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.estimates import Estimate, Sampling
from alm.figures import Figure, Label
from alm.parameters import Number

Z = 1.959964
FEW_IN_TAIL = 50


def checked_level(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"a level must lie between 0 and 1, and this is {level:g}. For 99.5% write 0.995.")
    return level


Level = Annotated[Number, AfterValidator(checked_level)]


@dataclass(frozen=True)
class Ranged(Estimate):
    """An estimate with its 95% confidence interval."""

    low: float = 0.0
    high: float = 0.0

    @staticmethod
    def about(estimate: Estimate) -> "Ranged":
        return Ranged(estimate.value, estimate.se, estimate.value - Z * estimate.se, estimate.value + Z * estimate.se)

    def plus(self, other: Estimate) -> "Ranged":
        """With an independent amount added."""
        value = self.value + other.value
        below, above = (math.hypot(edge - self.value, Z * other.se) for edge in (self.low, self.high))
        return Ranged(value, math.hypot(self.se, other.se), value - below, value + above)

    def figures(self, measure: str, **labels: Label) -> Iterator[Figure]:
        yield Figure(measure, Estimate(self.value, self.se), labels)
        yield Figure(f"{measure}_low", Estimate(self.low, self.se), labels)
        yield Figure(f"{measure}_high", Estimate(self.high, self.se), labels)


def quantile(losses: Array, level: float, sampling: Sampling | None = None) -> Ranged:
    """The loss that is not exceeded with this confidence, and its interval."""
    sampling = sampling or Sampling.equal(len(losses))
    spread, paths = sampling.distribution(losses), effective_paths(sampling)
    require_tail(paths, level)
    found, reach = spread.quantile(level), Z * math.sqrt(level * (1 - level) / paths)
    ranks = (np.cumsum(spread.mass) - spread.mass / 2) / spread.mass.sum()
    low, high = np.interp([level - reach, level + reach], ranks, spread.values)
    return Ranged(found.value, found.se, float(low), float(high))


def cte(losses: Array, level: float, sampling: Sampling | None = None) -> Ranged:
    """The mean of the losses beyond the quantile: the CTE, or expected shortfall."""
    sampling = sampling or Sampling.equal(len(losses))
    return Ranged.about(sampling.mean(-sampling.tail_terms(-losses, 1 - checked_level(level))))


def chance(happened: Flags, sampling: Sampling) -> Ranged:
    """With Wilson's interval, which has a width even when no path shows the event."""
    found, paths = sampling.mean(1.0 * happened), effective_paths(sampling)
    pull, p = Z**2 / paths, min(max(found.value, 0), 1)
    centre, reach = (p + pull / 2) / (1 + pull), math.sqrt(pull * p * (1 - p) + pull**2 / 4) / (1 + pull)
    return Ranged(p, found.se, max(centre - reach, 0), min(centre + reach, 1))


def effective_paths(sampling: Sampling) -> float:
    return float(1 / (sampling.probabilities @ sampling.probabilities))


def require_tail(paths: float, level: float) -> None:
    if (share := min(checked_level(level), 1 - level)) * paths < 1 - 1e-9:
        raise InputError(
            f"of {paths:,.0f} paths not one lies beyond the {100 * level:g}% point. Use at least "
            f"{FEW_IN_TAIL / share:,.0f}, or a level nearer the middle."
        )


def thin_tail(paths: float, level: float) -> list[str]:
    """A warning, if one is due."""
    if (count := (share := min(level, 1 - level)) * paths) >= FEW_IN_TAIL - 1e-6:
        return []
    return [
        f"Too few paths lie in the tail: {count:.0f} of {paths:,.0f} are beyond the {100 * level:g}% point, so its "
        f"figures and their intervals are unreliable. Use at least {FEW_IN_TAIL / share:,.0f} paths."
    ]
