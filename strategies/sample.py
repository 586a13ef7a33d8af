"""Paths held in memory, so that an optimiser can try many constant mixes on the same ones.

The kernel follows the projector's recursion and carries the derivative of the balance along with it.
"""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.kernels import kernel
from liabilities.books import Books
from strategies.objectives.goal import Gauge

_MOST_BYTES = 100_000_000
_BLOCK = 500


def paths_that_fit(years: int, assets: int) -> int:
    return max(_MOST_BYTES // (8 * years * (assets + 3)), 2_000)


@dataclass(frozen=True)
class Sample:
    factors: Array
    """Years by assets by paths."""
    opening: Array
    opening_flows: Array
    closing_flows: Array
    debt_factors: Array
    final_prices: Array
    final_liabilities: Array

    @staticmethod
    def of(books: Books, factors: Array) -> "Sample":
        flows = books.balance[0], books.opening_flows, books.closing_flows, books.debt_factors
        return Sample(factors, *(part.copy() for part in (*flows, books.prices[-1], books.liabilities[-1])))

    def outcomes(self, weights: Array, gauge: Gauge) -> tuple[Array, Array]:
        """Each path's outcome under a constant mix, and its derivatives in the weights as assets by paths."""
        balance, slopes = self.opening.copy(), np.zeros(self.factors.shape[1:])
        mix, ruin = np.array(weights, dtype=float), -np.inf if gauge.setting.limits.unlimited else 0.0
        _roll(mix, self.factors, self.opening_flows, self.closing_flows, self.debt_factors, ruin, balance, slopes)
        offset, yardstick = gauge.frame(self.final_prices, self.final_liabilities)
        slopes /= yardstick
        return (balance - offset) / yardstick, slopes


@kernel
def _roll(
    weights: Array,
    factors: Array,
    opening: Array,
    closing: Array,
    debt: Array,
    ruin: float,
    balances: Array,
    slopes: Array,
) -> None:
    growth, exposed = np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, len(balances), _BLOCK):
        last = first + _BLOCK
        balance = balances[first:last]
        paths = range(len(balance))
        for t in range(len(factors)):
            before, after, owing = opening[t, first:last], closing[t, first:last], debt[t, first:last]
            growth[:] = 0
            for i in range(len(weights)):
                weight, factor = weights[i], factors[t, i, first:last]
                for j in paths:
                    growth[j] += weight * factor[j]
            for j in paths:
                exposed[j] = balance[j] + before[j]
            for j in paths:
                growth[j] = owing[j] if exposed[j] < ruin else growth[j]
            for j in paths:
                balance[j] = exposed[j] * growth[j] + after[j]
            for i in range(len(weights)):
                slope, factor = slopes[i, first:last], factors[t, i, first:last]
                for j in paths:
                    slope[j] = slope[j] * growth[j] + (0.0 if exposed[j] < ruin else exposed[j]) * factor[j]
