"""The marginal value of wealth at one date, which is all that the policy and the bound need to know of the future.

With z = (W - offset) / Y the outcome that the balance W stands for, ln(dV/dz) is held at evenly spaced levels of
asinh(z / softness), and is linear between and beyond them. That scale is logarithmic for a healthy fund and passes
smoothly through zero into debt. Where dV/dz changes sign, as for a quadratic target, it is held without the logarithm.
At each level the value is a quadratic in the state's signals, fitted by least squares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.kernels import helper, kernel
from strategies.objectives.goal import Goal

_FINAL_LEVELS = 4096
_WIDEST_SIGNAL = 6.0  # standard deviations beyond which the quadratic is not trusted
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
    centre: Array
    whitening: Array
    """Turns centred signals into uncorrelated ones of unit variance, leaving out those that repeat others."""
    coefficients: Array
    """Levels by features: 1, the whitened signals, and their squares and products."""

    @staticmethod
    def final(goal: Goal, grid: Grid, levels: int) -> "MarginalValue":
        """The objective's own derivative, on a grid so much wider and finer than `grid` that it is all but exact."""
        span = grid.spacing * (levels - 1)
        low, high = grid.low - span, grid.low + 2 * span
        low = max(low, grid.low / 2) if goal.base.lacks_floor() else low
        fine = grid._replace(low=low, spacing=(high - low) / _FINAL_LEVELS)
        with np.errstate(over="ignore", under="ignore"):
            table = fine.stored(goal.marginal(fine.outcomes(_FINAL_LEVELS)))[:, None]
        return MarginalValue(fine, np.zeros(0), np.zeros((0, 0)), falling(table))

    @staticmethod
    def fitted(grid: Grid, signals: Array, logs: Array) -> "MarginalValue":
        """`signals` is variables by states, and `logs` holds the stored form of dV/dz as states by levels."""
        centre, spread = signals.mean(axis=1), signals.std(axis=1)
        varies = spread > 1e-10 * np.abs(centre)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        standard = (signals - centre[:, None]) * scale[:, None]
        variances, axes = np.linalg.eigh(standard @ standard.T / signals.shape[1])
        kept = variances > 1e-8
        whitening = (axes[:, kept] / np.sqrt(variances[kept])).T * scale
        coefficients = regressed(features(whitening @ (signals - centre[:, None])), logs)
        return MarginalValue(grid, centre, whitening, coefficients if len(whitening) else falling(coefficients))

    def whitened(self, signals: Array) -> Array:
        """Signals, laid out as variables by parents by children, in the form that the coefficients apply to."""
        if not len(self.whitening):
            return np.empty((0, *signals.shape[1:]))
        flat = self.whitening @ (signals.reshape(len(signals), -1) - self.centre[:, None])
        return flat.reshape(-1, *signals.shape[1:])


def features(whitened: Array) -> Array:
    design = np.empty(((len(whitened) + 1) * (len(whitened) + 2) // 2, whitened.shape[1]))
    _design(np.ascontiguousarray(whitened), design)
    return design


def regressed(design: Array, targets: Array) -> Array:
    """Targets by features, from a design of features by states and targets that are states by targets."""
    return np.ascontiguousarray(np.linalg.lstsq(design.T, targets, rcond=1e-7)[0].T)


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
