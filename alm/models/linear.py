"""Linear algebra over paths, and forecasts of a linear system.

BLAS may round a path differently according to how many are beside it, so products over paths are taken here.
"""

import math
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.elementary import exp
from alm.errors import InputError
from alm.kernels import kernel

_UNIT_ROOT = 1 + 1e-5  # a repeated root of 1 is found only to a few digits


def affine(constant: Array, matrix: Array, x: Array) -> Array:
    """constant + matrix x, for `x` laid out as variables by paths."""
    out = np.empty((len(constant), x.shape[1]))
    out[:] = constant[:, None]
    add_product(matrix, x, out)
    return out


def add_product(matrix: Array, x: Array, out: Array) -> None:
    _add_product(np.ascontiguousarray(matrix), np.ascontiguousarray(x), out)


def exponential(logs: Array) -> Array:
    out = np.empty(logs.shape)
    _exponential(np.ascontiguousarray(logs).reshape(-1), out.reshape(-1))
    return out


def exponential_of(constant: Array, matrix: Array, x: Array) -> Array:
    """exp(constant + matrix x), in one pass."""
    out = np.empty((len(constant), x.shape[1]))
    _exponential_of(constant, np.ascontiguousarray(matrix), np.ascontiguousarray(x), out)
    return out


def refuse_explosion(transition: Array, what: str, period: str = "year") -> None:
    """Unit roots are allowed."""
    if (largest := np.abs(np.linalg.eigvals(transition)).max()) > _UNIT_ROOT:
        raise InputError(
            f"{what} are explosive: they have a root of modulus {largest:.5g}, so a deviation grows by "
            f"{100 * (largest - 1):.3g}% a {period} without limit. Change them so that no root exceeds 1."
        )


@dataclass(frozen=True)
class Forecast:
    """The expected sum of one variable over coming periods, where E x' = constant + transition x."""

    constant: Array
    transition: Array
    row: int
    periods_a_year: int = 1

    def weights(self, terms: Array) -> tuple[Array, Array]:
        """The constant and the matrix that give it for each term in years. It is linear within a period."""
        periods = terms * self.periods_a_year
        sums = np.zeros((math.ceil(periods.max(initial=0)) + 1, 1 + len(self.constant)))
        level, slopes = 0.0, np.eye(len(self.constant))[self.row]
        for k in range(1, len(sums)):
            level, slopes = level + float(slopes @ self.constant), slopes @ self.transition
            sums[k] = sums[k - 1] + [level, *slopes]
        at = np.column_stack([np.interp(periods, np.arange(len(sums)), column) for column in sums.T])
        return at[:, 0], at[:, 1:]


@kernel
def _add_product(matrix: Array, x: Array, out: Array) -> None:
    for row in range(len(out)):
        target = out[row]
        for column in range(len(x)):
            weight, source = matrix[row, column], x[column]
            if weight != 0:
                for j in range(len(target)):
                    target[j] += weight * source[j]


@kernel
def _exponential_of(constant: Array, matrix: Array, x: Array, out: Array) -> None:
    """A row's last shock is added as the exponential is taken, so one that has only a single shock takes one pass."""
    for row in range(len(out)):
        own, level, used = out[row], constant[row], np.flatnonzero(matrix[row])
        if not len(used):
            own[:] = exp(level)
            continue
        weight, last = matrix[row, used[-1]], x[used[-1]]
        if len(used) == 1:
            for j in range(len(own)):
                own[j] = exp(level + weight * last[j])
            continue
        own[:] = level
        _add_product(matrix[row : row + 1], x[: used[-1]], out[row : row + 1])
        for j in range(len(own)):
            own[j] = exp(own[j] + weight * last[j])


@kernel
def _exponential(logs: Array, out: Array) -> None:
    for j in range(len(out)):
        out[j] = exp(logs[j])
