"""Exact moments from a model's own step, for the tables that the papers worked out in closed form.

Where a quantity x is a sum of functions of independent groups of shocks, each group can be moved alone, through
Gauss-Hermite nodes, while the rest stay at their medians. With d the change that a group makes to x,

    E x = x(central) + sum of E d        var x = sum of var d        ln E exp(x) = x(central) + sum of ln E exp(d)

Log indices are such sums in the random walk, Dyson-Exley and jump-equilibrium models, as are Wilkie's log yields.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

import numpy as np
from scipy import special

from alm import Model, Observations, State
from alm.arrays import Array
from studies.papers.sampling import Logs, log_indices

_REACH = 8.0  # further out, a normal score has no uniform below 1


class Quadrature:
    """Path 0 is the central one. Then come the nodes of each group of shocks, for each step in turn."""

    def __init__(self, model: Model, steps: int, nodes: int, groups: Sequence[Sequence[int]] = ()) -> None:
        """By default each shock is a group of its own."""
        self.model, self.steps = model, steps
        self.groups = groups or [(shock,) for shock in range(model.offers.shocks)]
        scores, weights = special.roots_hermitenorm(nodes)
        points = np.array(list(product(np.flatnonzero(np.abs(scores) < _REACH), repeat=len(self.groups[0])))).T
        self.uniforms, self.weights = special.ndtr(scores[points]), weights[points].prod(axis=0)
        self.weights /= self.weights.sum()

    def walk(self) -> Iterator[tuple[State, State, Observations]]:
        """The states before and after each step, and what was seen over it."""
        size = len(self.weights)
        paths = 1 + self.steps * len(self.groups) * size
        state = self.model.start(np.empty((0, paths)))
        for step in range(self.steps):
            shocks = np.full((self.model.offers.shocks, paths), 0.5)
            for place, group in enumerate(self.groups, start=step * len(self.groups)):
                shocks[list(group), 1 + place * size : 1 + (place + 1) * size] = self.uniforms
            before, (state, seen) = state, self.model.step(state, shocks)
            yield before, state, seen

    def logs(self, dates: Collection[int]) -> Logs:
        logs = log_indices((seen for _, _, seen in self.walk()), dates)
        return logs | {0: {name: np.zeros_like(values) for name, values in logs[max(dates)].items()}}

    def mean(self, x: Array) -> float:
        return float(x[0] + ((self._grouped(x) - x[0]) @ self.weights).sum())

    def covariance(self, x: Array, y: Array) -> float:
        return float(((self._centred(x) * self._centred(y)) @ self.weights).sum())

    def sd(self, x: Array) -> float:
        return float(np.sqrt(self.covariance(x, x)))

    def factor_mean(self, x: Array) -> float:
        """This and the next three are of exp(x)."""
        return float(np.exp(self.mean(x) + self._log_moment(x)))

    def factor_sd(self, x: Array) -> float:
        return self.factor_mean(x) * float(np.sqrt(self._comoment(x, x)))

    def factor_correlation(self, x: Array, y: Array) -> float:
        return self._comoment(x, y) / float(np.sqrt(self._comoment(x, x) * self._comoment(y, y)))

    def factor_shape(self, x: Array) -> tuple[float, float]:
        """The skewness and the kurtosis. Moments are taken less 1, since raw ones cancel when the spread is small."""
        first = self._log_moment(x)
        second, third, fourth = (float(np.expm1(self._log_moment(power * x) - power * first)) for power in (2, 3, 4))
        return (third - 3 * second) / second**1.5, (fourth - 4 * third + 6 * second) / second**2

    def _comoment(self, x: Array, y: Array) -> float:
        return float(np.expm1(self._log_moment(x + y) - self._log_moment(x) - self._log_moment(y)))

    def _log_moment(self, x: Array) -> float:
        return float(np.log1p(np.expm1(self._centred(x)) @ self.weights).sum())

    def _centred(self, x: Array) -> Array:
        grouped = self._grouped(x)
        return np.asarray(grouped - (grouped @ self.weights)[:, None])

    def _grouped(self, x: Array) -> Array:
        return x[1:].reshape(-1, len(self.weights))


JUMPS = ((0, 4), (1, 5), (2, 6), (3, 7))
"""The jump model's groups: the size of each process's jumps, with their timing within the step."""
