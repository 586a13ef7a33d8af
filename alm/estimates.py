"""Simulated figures with their standard errors, from samples that may be weighted and may arrive in pieces.

Weights are relative probabilities of paths, which are independent or come in antithetic pairs. Errors of smooth
functions of means come from the delta method. The error of a quantile is the binomial error of its rank times the slope
of the sample's own quantile function, so no density has to be assumed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.kernels import helper, kernel, summing
from alm.pools import Pooled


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
    def tail_mean(sample: npt.ArrayLike, share: float, weights: npt.ArrayLike | None = None) -> "Estimate":
        """The mean of the lowest `share` of the sample, with the value on the boundary counted in part."""
        if not 0 < share <= 1:
            raise InputError(f"the tail's share is {share:g}. Give one above 0 and up to 1, such as 0.05 for 5%.")
        values, mass = _checked(sample, weights)
        return Estimate.mean(Sampling(mass).tail_terms(values, share), mass)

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
class Sampling:
    """How some paths were drawn, which every estimate from them must allow for."""

    mass: Array
    """Each path's relative probability."""
    paired: bool = False
    """Whether paths 1 and 2, 3 and 4 and so on are antithetic pairs, which are independent only of other pairs."""

    @staticmethod
    def equal(paths: int) -> "Sampling":
        return Sampling(np.ones(paths))

    @cached_property
    def probabilities(self) -> Array:
        return np.asarray(self.mass / self.mass.sum())

    def average(self, values: Array) -> Any:
        """Over the last axis, with no error."""
        return values @ self.probabilities

    def moments(self, values: npt.ArrayLike) -> "Moments":
        return Moments.of(values, self.mass, self.paired)

    def each_moments(self, rows: Array) -> list["Moments"]:
        """Those of each row, without the cost of checking them one by one."""
        mass = _checked(rows[0], self.mass, self.paired)[1]
        found = [_moments(row, mass, self.paired) for row in np.ascontiguousarray(rows)]
        return [
            each if math.isfinite(each.centre) else self.moments(row) for each, row in zip(found, rows, strict=True)
        ]

    def distribution(self, values: npt.ArrayLike) -> "Distribution":
        return Distribution.of(values, self.mass, self.paired)

    def mean(self, values: npt.ArrayLike) -> Estimate:
        return self.moments(values).mean()

    def sd(self, values: npt.ArrayLike) -> Estimate:
        return self.moments(values).sd()

    def tail_edge(self, values: Array, share: float) -> float:
        """The lowest value with at least `share` of the probability at or below it."""
        if self.mass.min() == self.mass.max():
            rank = min(max(math.ceil(share * len(values) - 1e-9) - 1, 0), len(values) - 1)
            return float(np.partition(values, rank)[rank])
        order = np.arange(len(values))
        if (enough := int(1.5 * share * len(values)) + 100) < len(values):  # sorting only the tail is much faster
            lowest = np.argpartition(values, enough)[:enough]
            order = lowest if self.probabilities[lowest].sum() > share else order
        order = order[np.argsort(values[order])]
        reached = np.cumsum(self.probabilities[order])
        return float(values[order[min(int(np.searchsorted(reached, share - 1e-12)), len(order) - 1)]])

    def tail_terms(self, values: Array, share: float) -> Array:
        """A value for each path, whose mean is that of the lowest `share` and whose error is that mean's too."""
        edge = self.tail_edge(values, share)
        return np.asarray(edge - np.maximum(edge - values, 0) / share)

    def only(self, chosen: Flags) -> "Sampling":
        return Sampling(self.mass * chosen, self.paired)

    def resampled(self, uniforms: Array) -> "Sampling":
        """The Bayesian bootstrap: what is worked out on such samples varies as it would between fresh ones."""
        return Sampling(
            -self.mass * np.log(np.repeat(uniforms[::2], 2)[: len(uniforms)] if self.paired else uniforms), self.paired
        )


@dataclass(frozen=True)
class Moments:
    """Enough of a sample for its mean, its standard deviation and their errors. Samples merge by `+`."""

    count: int
    centre: float
    sums: Array
    """Of weight times the powers 0, 1 and 2 of the distance from `centre`."""
    products: Array
    """Of each two of those terms, summed over the independent units: paths, or pairs of them."""

    @staticmethod
    def of(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None, paired: bool = False) -> "Moments":
        return _moments(*_checked(sample, weights, paired), paired)

    def __add__(self, other: "Moments") -> "Moments":
        if not self.count:
            return other
        sums, products = self.sums.copy(), self.products.copy()
        _add_shifted(other.centre - self.centre, other.sums, other.products, sums, products)
        return Moments(self.count + other.count, self.centre, sums, products)

    @property
    def effective_count(self) -> float:
        """Of independent units."""
        return float(self.sums[0] ** 2 / self.products[0, 0])

    def mean(self) -> Estimate:
        mean, _, products = self._central
        return Estimate(mean, math.sqrt(max(products[1, 1], 0)))

    def sd(self) -> Estimate:
        _, variance, products = self._central
        if variance <= 0:
            return Estimate(0.0)
        spread = products[2, 2] - 2 * variance * products[0, 2] + variance**2 * products[0, 0]
        # Measuring from the sample's own mean loses that mean's variance. Adding it back gives the divisor n - 1.
        return Estimate(math.sqrt(variance + max(products[1, 1], 0)), math.sqrt(max(spread, 0) / variance) / 2)

    @cached_property
    def _central(self) -> tuple[float, float, Array]:
        """The mean, the variance, and the products about the mean, scaled to give squared standard errors."""
        if self.count < 2 or self.effective_count <= 1:
            raise InputError("a standard error needs at least two independent paths. Use more of them.")
        total = self.sums[0]
        mean = float(self.centre + self.sums[1] / total)
        sums, products = np.zeros(3), np.zeros((3, 3))
        _add_shifted(self.centre - mean, self.sums, self.products, sums, products)
        return mean, float(sums[2] / total), products / total**2 / (1 - 1 / self.effective_count)


@dataclass(frozen=True)
class Distribution:
    """A sample's moments and quantiles, in memory that does not grow with its size. Samples merge by `+`."""

    moments: Moments
    sample: Pooled
    higher: "Distribution | None" = None
    """Of the higher value in each antithetic pair, which tells how often both lie below a quantile."""

    @staticmethod
    def of(sample: npt.ArrayLike, weights: npt.ArrayLike | None = None, paired: bool = False) -> "Distribution":
        values, mass = _checked(sample, weights, paired)
        higher = None
        if paired:  # a path with no weight takes no part in its pair
            counted = np.where(mass > 0, values, values.min())
            higher = Distribution.of(np.maximum(counted[::2], counted[1::2]), np.maximum(mass[::2], mass[1::2]))
        return Distribution(_moments(values, mass, paired), Pooled.of(values, mass), higher)

    def __add__(self, other: "Distribution") -> "Distribution":
        higher = self.higher and other.higher and self.higher + other.higher
        return Distribution(self.moments + other.moments, self.sample + other.sample, higher)

    @property
    def values(self) -> Array:
        """In rising order. Of a pooled sample, they are the ends of the pools."""
        return self.sample.points()[0]

    @property
    def mass(self) -> Array:
        return self.sample.points()[1]

    def mean(self) -> Estimate:
        return self.moments.mean()

    def sd(self) -> Estimate:
        return self.moments.sd()

    def quantile(self, probability: float) -> Estimate:
        return self.quantiles([probability])[0]

    def quantiles(self, probabilities: Iterable[float]) -> list[Estimate]:
        if self.moments.count < 2:
            raise InputError("a standard error needs at least two independent paths. Use more of them.")
        ranks, values = self.sample.knots()
        higher = None if self.higher is None else self.higher.sample.points()
        return [self._quantile(probability, ranks, values, higher) for probability in probabilities]

    def _quantile(
        self, probability: float, ranks: Array, values: Array, higher: tuple[Array, Array] | None
    ) -> Estimate:
        if not 0 < probability < 1:
            raise InputError(f"a quantile's probability is {probability:g}. Give one between 0 and 1.")
        units = self.moments.effective_count
        value, variance = np.interp(probability, ranks, values), probability * (1 - probability)
        # Reaching two errors each way takes in more paths, which steadies the slope.
        reach = np.clip(probability + np.array([-2, 2]) * math.sqrt(variance / units), ranks[0], ranks[-1])
        if reach[0] == reach[1]:
            raise InputError(f"the {probability:g} quantile lies beyond {self.moments.count} paths. Use more of them.")
        slope = np.diff(np.interp(reach, ranks, values))[0] / (reach[1] - reach[0])
        if higher is not None:
            both = higher[1][higher[0] <= value].sum() / higher[1].sum()
            variance = min(max((probability + both) / 2 - probability**2, 0), variance)
        return Estimate(float(value), float(slope * math.sqrt(variance / units)))


def _moments(values: Array, mass: Array, paired: bool) -> Moments:
    sums, products = np.zeros(3), np.zeros((3, 3))
    count, centre = _sum_up(values, mass, 1 + paired, sums, products)
    return Moments(count, centre, sums, products)


@kernel
def _add_shifted(shift: float, sums: Array, products: Array, all_sums: Array, all_products: Array) -> None:
    """Add the fields of `Moments` to the totals, once `shift` has been added to every distance."""
    binomial = ((1.0, 0.0, 0.0), (shift, 1.0, 0.0), (shift * shift, 2 * shift, 1.0))
    for i in range(3):
        for k in range(i + 1):
            all_sums[i] += binomial[i][k] * sums[k]
            for j in range(3):
                for m in range(j + 1):
                    all_products[i, j] += binomial[i][k] * products[k, m] * binomial[j][m]


@kernel
def _sum_up(values: Array, mass: Array, unit: int, sums: Array, products: Array) -> tuple[int, float]:
    """The fields of `Moments`. An independent unit is so many consecutive paths."""
    first = 0
    while first < len(mass) and not mass[first]:
        first += 1
    if first == len(mass):
        return 0, 0.0
    # Measuring from a member of the sample leaves a constant with no error at all, rather than a rounding error.
    member = values[first]
    centre = member + _mean_distance(values, mass, member)
    count, a, b, c, aa, ab, ac, bb, bc, cc = _totals(values, mass, centre, unit)
    sums[0], sums[1], sums[2] = a, b, c
    for k, product in enumerate((aa, ab, ac, ab, bb, bc, ac, bc, cc)):
        products[k // 3, k % 3] = product
    return int(count), centre


@summing
def _mean_distance(values: Array, mass: Array, centre: float) -> float:
    offset, total = 0.0, 0.0
    for j in range(len(values)):
        offset, total = offset + mass[j] * _distance(values[j], centre), total + mass[j]
    return offset / total


@summing
def _totals(values: Array, mass: Array, centre: float, unit: int) -> tuple[float, ...]:
    count = a = b = c = aa = ab = ac = bb = bc = cc = 0.0
    for j in range(len(values) // unit):
        if unit == 1:  # the compiler then makes a loop for this case, which it can vectorise
            x, y, z = _terms(values[j], mass[j], centre)
        else:
            x, y, z = _terms(values[2 * j], mass[2 * j], centre)
            u, v, w = _terms(values[2 * j + 1], mass[2 * j + 1], centre)
            x, y, z = x + u, y + v, z + w
        a, b, c, count = a + x, b + y, c + z, count + (x > 0)
        aa, ab, ac, bb, bc, cc = aa + x * x, ab + x * y, ac + x * z, bb + y * y, bc + y * z, cc + z * z
    return count, a, b, c, aa, ab, ac, bb, bc, cc


@helper
def _distance(value: float, centre: float) -> float:
    """Apart, so that it is not reordered along with the sums."""
    return value - centre


@helper
def _terms(value: float, weight: float, centre: float) -> tuple[float, float, float]:
    return weight, weight * (value - centre), weight * (value - centre) * (value - centre)


def _checked(sample: npt.ArrayLike, weights: npt.ArrayLike | None, paired: bool = False) -> tuple[Array, Array]:
    values = np.array(sample, dtype=float)  # a copy, so that the kernel is compiled for one kind of array
    mass = np.ones_like(values) if weights is None else np.array(weights, dtype=float)
    if values.ndim != 1 or mass.shape != values.shape:
        raise InputError(f"a sample is one value a path, with as many weights; this one has shape {values.shape}.")
    if paired and len(values) % 2:
        raise InputError(f"antithetic paths come in pairs, and there are {len(values):,}. Use an even number.")
    if unusable := len(values) - np.count_nonzero(np.isfinite(values)):
        raise InputError(f"{unusable:,} of {len(values):,} values are not finite, so they cannot be summarised.")
    if not (mass.min(initial=0) >= 0 and mass.max(initial=0) < np.inf):
        raise InputError("weights must be finite and not negative.")
    return values, mass
