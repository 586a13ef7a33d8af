"""The marginal value of wealth at one date, which is all that the policy and the bound need to know of the future.

With W the balance and L the yardstick, ln(L dV/dW) is held at evenly spaced levels of asinh(W / (L softness)), and is
linear between and beyond them. That scale is logarithmic for a healthy fund and passes smoothly through zero into
debt. At each level the value is a quadratic in the state's signals, fitted by least squares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.kernels import helper, kernel
from strategies.objectives import Objective

_FINAL_LEVELS = 2048
_WIDEST_SIGNAL = 6.0  # standard deviations beyond which the quadratic is not trusted
_LOG_LIMIT = 250.0  # even a wild fit must leave marginal values positive and finite
_LEAST_FALL = 1e-6


class Grid(NamedTuple):
    low: float
    spacing: float
    softness: float

    def outcomes(self, count: int) -> Array:
        return self.softness * np.sinh(self.low + self.spacing * np.arange(count))


@dataclass(frozen=True)
class MarginalValue:
    grid: Grid
    centre: Array
    whitening: Array
    """Turns centred signals into uncorrelated ones of unit variance, leaving out those that repeat others."""
    coefficients: Array
    """Levels by features: 1, the whitened signals, and their squares and products."""

    @staticmethod
    def final(objective: Objective, grid: Grid, levels: int, positive: bool) -> "MarginalValue":
        """The objective's own derivative, on a grid so much wider and finer than `grid` that it is all but exact."""
        low, high = grid.low - 2, grid.low + grid.spacing * levels + 2
        low = max(low, grid.low / 2) if positive else low
        fine = Grid(low, (high - low) / _FINAL_LEVELS, grid.softness)
        logs = np.log(np.maximum(objective.marginal(fine.outcomes(_FINAL_LEVELS)), 1e-300))[:, None]
        return MarginalValue(fine, np.zeros(0), np.zeros((0, 0)), falling(logs))

    @staticmethod
    def fitted(grid: Grid, signals: Array, logs: Array) -> "MarginalValue":
        """`signals` is variables by states, and `logs` holds ln(L dV/dW) as states by levels."""
        centre, spread = signals.mean(axis=1), signals.std(axis=1)
        varies = spread > 1e-10 * np.abs(centre)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        standard = (signals - centre[:, None]) * scale[:, None]
        variances, axes = np.linalg.eigh(standard @ standard.T / signals.shape[1])
        kept = variances > 1e-8
        whitening = (axes[:, kept] / np.sqrt(variances[kept])).T * scale
        design = np.empty((feature_count(len(whitening)), signals.shape[1]))
        _design(whitening @ (signals - centre[:, None]), design)
        coefficients = np.ascontiguousarray(np.linalg.lstsq(design.T, logs, rcond=1e-7)[0].T)
        return MarginalValue(grid, centre, whitening, coefficients if len(whitening) else falling(coefficients))

    def whitened(self, signals: Array) -> Array:
        """Signals, laid out as variables by parents by children, in the form that the coefficients apply to."""
        if not len(self.whitening):
            return np.empty((0, *signals.shape[1:]))
        flat = self.whitening @ (signals.reshape(len(signals), -1) - self.centre[:, None])
        return flat.reshape(-1, *signals.shape[1:])


def feature_count(signals: int) -> int:
    return (signals + 1) * (signals + 2) // 2


def falling(logs: Array) -> Array:
    forced = np.array(logs, order="C")
    _force(forced)
    return forced


@helper
def fill_features(signals: Array, parent: int, out: Array) -> None:
    count, children = len(signals), range(out.shape[1])
    for m in children:
        out[0, m] = 1.0
    for a in range(count):
        for m in children:
            out[1 + a, m] = min(max(signals[a, parent, m], -_WIDEST_SIGNAL), _WIDEST_SIGNAL)
    row = 1 + count
    for a in range(1, count + 1):
        for b in range(a, count + 1):
            for m in children:
                out[row, m] = out[a, m] * out[b, m]
            row += 1


@helper
def force_falling(logs: Array) -> None:
    """Make each column fall with wealth, working out from the middle, so that the value function is concave."""
    middle, columns = len(logs) // 2, range(logs.shape[1])
    for m in columns:
        logs[middle, m] = min(max(logs[middle, m], -_LOG_LIMIT), _LOG_LIMIT)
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
def _design(signals: Array, out: Array) -> None:
    fill_features(signals.reshape(len(signals), 1, out.shape[1]), 0, out)


@kernel
def _force(logs: Array) -> None:
    force_falling(logs)
