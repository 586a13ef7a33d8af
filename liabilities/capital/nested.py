"""Nested simulation: each scenario's liabilities are valued on inner paths of its own.

Only the tail bears on the figures, so scenarios are revalued from the worst down, in the proxy's order. That stops once
no other could reach the quantile, even if the proxy were out by four deviations of the errors seen so far.

Noise in the inner values widens the losses, which raises a high quantile (Gordy and Juneja 2010). In a tail that
falls exponentially, the quantile and the tail's mean are both raised by

    bias = variance of the noise / (2 * mean excess over the quantile)

and in a thinner one, such as the normal, this overstates the first. The inner paths are doubled until the bias is small
enough. It is reported, and not taken off.
"""

import math
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, Indices
from alm.estimates import Estimate
from alm.parallel import in_order, sharing
from liabilities.capital.losses import Losses, Outer

DOUBLINGS = 4
_CHECKS = np.array([10, 5, 3, 2, 1.5, 1.25, 1.1, 1.03, 0.97, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1])
"""Where the proxy is checked, as multiples of the tail's probability."""


@dataclass(frozen=True)
class Nested:
    losses: Array
    """Parts by all paths. Those that were not revalued keep the proxy's."""
    revalued: int
    inner_paths: int
    bias: Estimate


@dataclass(frozen=True)
class Validation:
    """The proxy beside accurate nested values, at scenarios in the tail."""

    levels: Array
    proxy: Array
    nested: Array
    errors: Array
    """The nested values' standard errors."""

    @property
    def mean_error(self) -> Estimate:
        """Above 0 the proxy overstates the loss."""
        return Estimate.mean(self.proxy - self.nested)


def revalued(losses: Losses, scores: Array, numbers: Indices, pairs: range, purpose: str) -> tuple[Array, Array]:
    """The losses of some scenarios by part, and the variance of each one's total."""

    def work(scenario: tuple[int, Array]) -> Array:
        found = losses.nested(scenario[1], pairs, scenario[0], purpose)
        return np.append(found.mean(axis=1), found.sum(axis=0).var(ddof=1) / len(pairs))

    scenarios = [(number, scores[:, number].copy()) for number in numbers.tolist()]
    rows = np.array(list(in_order(work, scenarios, sharing(losses.workers), purpose))).T
    return rows[:-1], rows[-1]


def validate(losses: Losses, outer: Outer, level: float, inner_paths: int) -> Validation:
    total, paths = outer.total, len(outer.total)
    ranks = np.unique(np.clip(np.round(_CHECKS * (1 - level) * paths), 1, paths).astype(int))[::-1]
    ranks = ranks if len(ranks) > 1 else np.array([2, 1])
    numbers = np.argsort(-total)[ranks - 1]
    found, variances = revalued(losses, outer.scores, numbers, range(inner_paths // 2), "checking the proxy")
    return Validation(1 - (ranks - 0.5) / paths, total[numbers], found.sum(axis=0), np.sqrt(variances))


def nest(losses: Losses, outer: Outer, level: float, inner_paths: int, most_bias: float, every: bool) -> Nested:
    """`most_bias` is a share of the value at risk. With `every`, no scenario is spared."""
    rough, found, pairs = outer.total, outer.losses.copy(), inner_paths // 2
    order, variances, tail = np.argsort(-rough), np.zeros(len(rough)), math.ceil((1 - level) * len(rough))
    done, wanted = 0, len(rough) if every else min(max(3 * tail // 2, 30), len(rough))
    while done < wanted:
        new, done = order[done:wanted], wanted
        found[:, new], variances[new] = revalued(losses, outer.scores, new, range(pairs), "nested values")
        misses = (found.sum(axis=0) - rough)[order[:done]]
        reach = np.quantile(found.sum(axis=0), level) - max(misses.mean(), 0) - 4 * misses.std()
        wanted = min(int(np.count_nonzero(rough >= reach)), 2 * done)
    own = order[:done]
    for left in range(DOUBLINGS, -1, -1):
        bias = inner_bias(total := found.sum(axis=0), variances, level)
        if not left or bias.value <= most_bias * abs(np.quantile(total, level)):
            break
        more, noise = revalued(losses, outer.scores, own, range(pairs, 2 * pairs), "nested values")
        found[:, own], variances[own], pairs = (found[:, own] + more) / 2, (variances[own] + noise) / 4, 2 * pairs
    return Nested(found, done, 2 * pairs, bias)


def inner_bias(losses: Array, variances: Array, level: float) -> Estimate:
    beyond = losses >= (edge := np.quantile(losses, level))
    excess, noise = losses[beyond] - edge, float(variances[beyond].mean())
    if not (noise and excess.any() and len(excess) > 1):
        return Estimate(0.0)
    mean = Estimate.mean(excess)
    return Estimate(bias := noise / (2 * mean.value), bias * mean.se / mean.value)
