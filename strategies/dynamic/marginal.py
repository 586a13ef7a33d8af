"""The marginal value of wealth at one date, which is all that the policy and the bound need to know of the future.

With z = (W - offset) / Y the outcome that the balance W stands for, ln(dV/dz) is held at evenly spaced levels of
asinh(z / softness), and is linear between and beyond them. That scale is logarithmic for a healthy fund and passes
smoothly through zero into debt. Where dV/dz changes sign, as for a quadratic target, it is held without the logarithm,
as a shape times a steepness whose logarithm is one more component. Each is a regression on the state's features.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.elementary import exp
from alm.kernels import helper, kernel
from strategies.dynamic.features import Features, design, regressed
from strategies.objectives.goal import Goal

_FINAL_LEVELS = 4096
_COMPONENT_ERROR = 0.002
_LOG_LIMIT = 250.0  # even a wild fit must leave marginal values positive and finite
_LEAST_FALL = 1e-6


class Grid(NamedTuple):
    low: float
    spacing: float
    softness: float
    signed: bool = False

    def outcomes(self, count: int) -> Array:
        return self.softness * np.sinh(self.low + self.spacing * np.arange(count))

    def stored(self, marginals: Array) -> Array:
        return marginals if self.signed else np.log(np.clip(marginals, 1e-300, 1e300))


@dataclass(frozen=True)
class MarginalValue:
    grid: Grid
    features: Features
    coefficients: Array
    """Components by features."""
    loadings: Array
    """Levels by components. A few components serve all the levels, which makes them much cheaper to work out."""

    @staticmethod
    def final(goal: Goal, grid: Grid, levels: int) -> "MarginalValue":
        """The objective's own derivative, on a grid so much wider and finer than `grid` that it is all but exact."""
        span = grid.spacing * (levels - 1)
        low, high = grid.low - span, grid.low + 2 * span
        low = max(low, grid.low / 2) if goal.base.lacks_floor() else low
        fine = grid._replace(low=low, spacing=(high - low) / _FINAL_LEVELS)
        with np.errstate(over="ignore", under="ignore"):
            return _the_same_in_every_state(fine, fine.stored(goal.marginal(fine.outcomes(_FINAL_LEVELS))))

    @staticmethod
    def fitted(grid: Grid, signals: Array, marginals: Array) -> "MarginalValue":
        """`signals` is variables by states, and `marginals` holds dV/dz as states by levels."""
        table, steepness = grid.stored(marginals), np.zeros((len(marginals), 0))
        if grid.signed:
            steepness = np.log(
                np.maximum(marginals[:, :1] - marginals[:, -1:], 1e-12 * np.abs(marginals).max() + 1e-300)
            )
            table = marginals / np.exp(steepness)
        features = Features.chosen(signals, np.hstack([table, steepness]))
        if not len(features.whitening):
            return _the_same_in_every_state(grid, grid.stored(marginals).mean(axis=0))
        _, sizes, shapes = np.linalg.svd(table, full_matrices=False)
        left_out = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1] / table.size)
        loadings = shapes[: max(int((left_out > _COMPONENT_ERROR / (1 + 9 * grid.signed)).sum()), 1)].T
        coefficients = regressed(
            design(features.whitened(signals), features.ridges), np.hstack([table @ loadings, steepness])
        )
        return MarginalValue(
            grid, features, coefficients, np.hstack([loadings, np.zeros((len(loadings), int(grid.signed)))]).copy()
        )


def _the_same_in_every_state(grid: Grid, table: Array) -> MarginalValue:
    column = np.array(table[:, None], order="C")
    _force(column)
    return MarginalValue(grid, Features.none(), np.ones((1, 1)), column)


@helper
def fill_table(
    coefficients: Array, loadings: Array, signed: bool, features: Array, components: Array, table: Array
) -> None:
    """The stored form of dV/dz, as levels by children."""
    np.dot(coefficients, features, components)
    np.dot(loadings, components, table)
    force_falling(table)
    if signed:
        steepness = components[-1]
        for m in range(len(steepness)):
            steepness[m] = exp(held_in_range(steepness[m]))
        for level in range(len(table)):
            for m in range(len(steepness)):
                table[level, m] *= steepness[m]


@helper
def force_falling(logs: Array) -> None:
    """Make each column fall with wealth, working out from the middle, so that the value function is concave."""
    middle, columns = len(logs) // 2, range(logs.shape[1])
    for k in range(middle + 1, len(logs)):
        for m in columns:
            logs[k, m] = min(logs[k, m], logs[k - 1, m] - _LEAST_FALL)
    for k in range(middle - 1, -1, -1):
        for m in columns:
            logs[k, m] = max(logs[k, m], logs[k + 1, m] + _LEAST_FALL)


@helper
def held_in_range(log_marginal: float) -> float:
    return min(max(log_marginal, -_LOG_LIMIT), _LOG_LIMIT)


@kernel
def _force(logs: Array) -> None:
    force_falling(logs)
