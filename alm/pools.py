"""A weighted sample that arrives in parts, kept in memory that does not grow with it.

Up to `EXACT_UP_TO` values are kept as they are. Beyond that, neighbours are pooled. A pool knows its lowest value, its
highest and its weight, and pools never overlap, so the weight below each is known exactly. Only the ranks inside a
pool are interpolated, and that error does not build up as more parts arrive.

At rank r a pool is filled to a probability of `_WIDTH` * sqrt(r (1 - r)): wide in the middle and narrow in the tails,
as a quantile's standard error is.
"""

import math
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.kernels import helper, kernel

EXACT_UP_TO = 20_000
_WIDTH = 6e-4
_OVERFULL = 3  # widths at which a pool is split, which happens only if later parts are unlike the first

Part = tuple[Array, Array | float]
"""Values, with a weight for each or one for all."""


@dataclass(frozen=True)
class Pooled:
    """Samples merge by `+`, which sorts nothing until it must: one thread merges what all the others make."""

    count: int
    loose: tuple[Part, ...]
    pools: Array | None = None
    """A row for each, rising: its lowest value, its highest and its weight."""

    @staticmethod
    def of(values: Array, mass: Array) -> "Pooled":
        if len(mass) and 0 < mass.min() == mass.max():
            return Pooled(len(values), ((values, float(mass[0])),))
        counted = np.flatnonzero(mass)
        return Pooled(len(counted), ((values[counted], mass[counted]),))

    def __add__(self, other: "Pooled") -> "Pooled":
        theirs = other.loose if other.pools is None else (other.points(),)
        merged = Pooled(self.count + other.count, self.loose + theirs, self.pools)
        room = EXACT_UP_TO if self.pools is None else EXACT_UP_TO // 2
        if sum([len(values) for values, _ in merged.loose]) <= room:
            return merged
        return Pooled(merged.count, (), merged._all_pooled())

    def knots(self) -> tuple[Array, Array]:
        """Ranks and their values, between which quantiles are linear. A value stands at the middle of its weight."""
        values, mass = self.points()
        ranks = np.cumsum(mass) - mass / 2
        if self.pools is not None:
            spread = np.maximum(mass[::2] - mass.sum() / self.count, 0) / 2  # out to the pool's first and last values
            ranks += np.column_stack([-spread, spread]).ravel()
        return ranks / mass.sum(), values

    def points(self) -> tuple[Array, Array]:
        """Rising values and their weights. A pool's weight is shared between its two ends."""
        if self.pools is None:
            return _sorted(self.loose)
        pools = self._all_pooled() if self.loose else self.pools
        return pools[:, :2].ravel(), np.repeat(pools[:, 2] / 2, 2)

    def _all_pooled(self) -> Array:
        pools, (values, mass) = np.empty((0, 3)) if self.pools is None else self.pools, _sorted(self.loose)
        found = np.empty((len(pools) + len(values), 3))
        return found[: _pool(pools, values, mass, pools[:, 2].sum() + mass.sum(), found)].copy()


def _sorted(parts: tuple[Part, ...]) -> tuple[Array, Array]:
    values, first = np.concatenate([values for values, _ in parts]), parts[0][1]
    if all(isinstance(mass, float) and mass == first for _, mass in parts):  # which sorts several times as fast
        return np.sort(values), np.full(len(values), first)
    order = np.argsort(values)
    return values[order], np.concatenate([np.full(len(own), mass) for own, mass in parts])[order]


@helper
def _room(below: float, total: float) -> float:
    return _WIDTH * math.sqrt(max(below * (total - below), 0.0))


@kernel
def _pool(pools: Array, values: Array, mass: Array, total: float, found: Array) -> int:
    """Walk up the pools and the rising new values together. Fill the first rows of `found`, and count them."""
    i = j = count = 0
    below = room = 0.0
    while i < len(pools) or j < len(values):
        if j == len(values) or (i < len(pools) and pools[i, 0] <= values[j]):
            low, high, old, i = pools[i, 0], pools[i, 1], pools[i, 2], i + 1
        else:
            low, high, old = values[j], values[j], 0.0
        new = 0.0
        while j < len(values) and values[j] <= high:
            value, new, j = values[j], new + mass[j], j + 1
            if old + new > _OVERFULL * room and low < value < high and (j == len(values) or values[j] > value):
                lower = old * (value - low) / (high - low)
                if lower + new > _room(below + new, total):
                    found[count, 0], found[count, 1], found[count, 2] = low, value, lower + new
                    low, old, new, below, count = value, old - lower, 0.0, below + lower + new, count + 1
        if count and found[count - 1, 2] + old + new <= room:
            found[count - 1, 1], found[count - 1, 2] = high, found[count - 1, 2] + old + new
        else:
            found[count, 0], found[count, 1], found[count, 2] = low, high, old + new
            count, room = count + 1, _room(below + old + new, total)
        below += old + new
    return count
