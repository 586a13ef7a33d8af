"""Simulated figures with their standard errors, from samples that may be weighted and may arrive in pieces.

Weights are relative probabilities of independent paths. Errors of smooth functions of means come from the delta
method. The error of a quantile is the binomial error of its rank times the slope of the sample's own quantile
function, so no density has to be assumed.
"""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alm.arrays import Array
from alm.errors import InputError

EXACT_UP_TO = 20_000
"""Quantiles are exact up to this many paths. Beyond it neighbouring values are pooled, most finely in the tails."""
_POOLS = 8_000


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error, which is 0 where the value is exact."""

    value: float
    se: float = 0.0

    @staticmethod
    def mean(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None) -> "Estimate":
        return Moments.of(sample, weights).mean()

    @staticmethod
    def sd(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None) -> "Estimate":
        return Moments.of(sample, weights).sd()

    @staticmethod
    def quantile(sample: npt.ArrayLike, probability: float, weights: npt.ArrayLike | None = None) -> "Estimate":
        return Distribution.of(sample, weights).quantile(probability)

    @staticmethod
    def tail_mean(sample: npt.ArrayLike, share: float) -> "Estimate":
        """The mean of the lowest `share` of the sample, with the value on the boundary counted in part."""
        values = _checked(sample, None)[0]
        edge = np.quantile(values, share, method="inverted_cdf")
        return Estimate.mean(edge - np.maximum(edge - values, 0) / share)

    @staticmethod
    def ratio(top: Array, bottom: Array) -> "Estimate":
        """The ratio of two means taken on the same paths."""
        value = float(top.mean() / bottom.mean())
        return Estimate(value, Estimate.mean(top - value * bottom).se / abs(float(bottom.mean())))

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.se * abs(factor))

    def agrees_with(self, expected: float, standard_errors: float = 4, tolerance: float = 0.0) -> bool:
        return abs(self.value - expected) <= standard_errors * self.se + tolerance

    @property
    def decimals(self) -> int:
        """The decimal places that the error supports: the last digit shown is the first one in doubt."""
        if self.se > 0:
            return -math.floor(math.log10(self.se) + 0.05)
        return 5 - math.floor(math.log10(abs(self.value))) if self.value else 0

    def __str__(self) -> str:
        if not self.se:
            return f"{self.value:,.6g}"
        places = self.decimals
        return f"{round(self.value, places):z,.{max(places, 0)}f} ± {round(self.se, places):,.{max(places, 0)}f}"


@dataclass(frozen=True)
class Moments:
    """Enough of a sample for its mean, its standard deviation and their errors. Samples merge by `+`."""

    count: int
    centre: float
    sums: Array
    """Sums of weight (row 0) and squared weight (row 1) times the powers 0 to 4 of the distance from `centre`."""

    @staticmethod
    def of(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None) -> "Moments":
        values, mass = _checked(sample, weights)
        if not len(values):
            return Moments(0, 0.0, np.zeros((2, 5)))
        # Measuring from a member of the sample leaves a constant with no error at all, rather than a rounding error.
        centre = float(values[0] + np.average(values - values[0], weights=mass))
        powers = np.vander(values - centre, 5, increasing=True)
        return Moments(len(values), centre, np.array([mass @ powers, mass**2 @ powers]))

    def __add__(self, other: "Moments") -> "Moments":
        if not self.count:
            return other
        return Moments(self.count + other.count, self.centre, self.sums + other._about(self.centre))

    @property
    def effective_count(self) -> float:
        return float(self.sums[0, 0] ** 2 / self.sums[1, 0])

    def mean(self) -> Estimate:
        mean, (_, squared), correction = self._central()
        return Estimate(mean, math.sqrt(max(squared[2], 0) * correction))

    def sd(self) -> Estimate:
        _, (plain, squared), correction = self._central()
        variance = max(plain[2], 0)
        if not variance:
            return Estimate(0.0)
        spread = squared[4] - 2 * variance * squared[2] + variance**2 * squared[0]
        return Estimate(math.sqrt(variance * correction), math.sqrt(max(spread, 0) * correction / variance) / 2)

    def _central(self) -> tuple[float, Array, float]:
        """The mean, the sums about it with weights that add to 1, and the n / (n - 1) of a weighted sample."""
        if self.count < 2:
            raise InputError("a standard error needs at least two paths. Use more of them.")
        total = self.sums[0, 0]
        mean = float(self.centre + self.sums[0, 1] / total)
        return mean, self._about(mean) / [[total], [total**2]], 1 / (1 - 1 / self.effective_count)

    def _about(self, centre: float) -> Array:
        shift = self.centre - centre
        binomial = [[math.comb(k, j) * shift ** (k - j) if j <= k else 0.0 for k in range(5)] for j in range(5)]
        sums: Array = self.sums @ np.array(binomial)
        return sums


@dataclass(frozen=True)
class Distribution:
    """A sample's moments and quantiles, in memory that does not grow with its size. Samples merge by `+`."""

    moments: Moments
    values: Array
    """In rising order."""
    mass: Array

    @staticmethod
    def of(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None) -> "Distribution":
        values, mass = _checked(sample, weights)
        order = np.argsort(values)
        return Distribution(Moments.of(values, mass), values[order], mass[order])

    def __add__(self, other: "Distribution") -> "Distribution":
        values, mass = np.concatenate([self.values, other.values]), np.concatenate([self.mass, other.mass])
        order = np.argsort(values, kind="stable")
        values, mass = values[order], mass[order]
        if len(values) > EXACT_UP_TO:
            pool = (np.arccos(1 - 2 * _ranks(mass)) * _POOLS / np.pi).astype(int)
            starts = np.flatnonzero(np.diff(pool, prepend=-1))
            pooled = np.add.reduceat(mass, starts)
            means = np.add.reduceat(values * mass, starts) / pooled
            values, mass = np.clip(means, values[starts], np.maximum.reduceat(values, starts)), pooled
        return Distribution(self.moments + other.moments, values, mass)

    def mean(self) -> Estimate:
        return self.moments.mean()

    def sd(self) -> Estimate:
        return self.moments.sd()

    def quantile(self, probability: float) -> Estimate:
        if not 0 < probability < 1:
            raise InputError(f"a quantile's probability is {probability:g}. Give one between 0 and 1.")
        if self.moments.count < 2:
            raise InputError("a standard error needs at least two paths. Use more of them.")
        ranks = _ranks(self.mass)
        error = math.sqrt(probability * (1 - probability) / self.moments.effective_count)
        # Reaching two errors each way takes in more paths, which steadies the slope.
        reach = np.clip([probability - 2 * error, probability + 2 * error], ranks[0], ranks[-1])
        low, value, high = np.interp([reach[0], probability, reach[1]], ranks, self.values)
        width = reach[1] - reach[0]
        if not width:
            raise InputError(f"the {probability:g} quantile lies beyond {self.moments.count} paths. Use more of them.")
        return Estimate(float(value), float((high - low) * error / width))


def _ranks(mass: Array) -> Array:
    """The probability below the middle of each value's own weight."""
    ranks: Array = (np.cumsum(mass) - mass / 2) / mass.sum()
    return ranks


def _checked(sample: npt.ArrayLike, weights: npt.ArrayLike | None) -> tuple[Array, Array]:
    """The values that carry weight, and their weights."""
    values = np.asarray(sample, dtype=float)
    mass = np.ones_like(values) if weights is None else np.asarray(weights, dtype=float)
    if values.ndim != 1 or mass.shape != values.shape:
        raise InputError(f"a sample is one value a path, with as many weights; this one has shape {values.shape}.")
    if unusable := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"{unusable:,} of {len(values):,} values are not finite, so they cannot be summarised.")
    if not np.all(np.isfinite(mass) & (mass >= 0)):
        raise InputError("weights must be finite and not negative.")
    return (values, mass) if weights is None else (values[mass > 0], mass[mass > 0])
