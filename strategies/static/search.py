"""Maximising a smooth function of a constant mix within the limits.

Over several years the problem need not be concave, so the search starts from the best of the central and extreme
mixes, and what it finds is a local optimum.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linprog, minimize

from alm.arrays import Array
from liabilities.limits import TOLERANCE, Limits
from strategies.strategy import Status

MOST_GEARING = 10
_OPTIMAL = 1e-4  # the true shortfall is about the square of this


@dataclass(frozen=True)
class Search(ABC):
    """A point is the weights, in the order of the limits, and then any other numbers."""

    limits: Limits

    @abstractmethod
    def merit(self, point: Array) -> tuple[float, Array]:
        """What is maximised, in numbers of about size 1, and its gradient."""

    def slack(self, point: Array) -> tuple[Array, Array]:
        """Further conditions, none of which may be negative, and their gradients as conditions by numbers."""
        return np.zeros(0), np.zeros((0, len(point)))

    @property
    def others(self) -> Sequence[tuple[float, float, float]]:
        """A start, a lowest and a highest value for each number after the weights."""
        return ()

    def point(self, weights: Array) -> Array:
        return np.append(weights, [first for first, _, _ in self.others])

    def run(self, start: Array | None = None, max_iterations: int = 200) -> tuple[Array, Status]:
        limits, assets = self._finite, len(self.limits.names)
        if start is None:
            start = max(map(self.point, (limits.centre(), *limits.corners())), key=lambda x: self.merit(x)[0])
        if np.ptp(limits.corners(), axis=0).max() < 1e-12 and not self.others:
            return limits.centre(), Status(True, "the limits allow only one mix")
        iterations, point = 0, start
        for _ in range(3):  # a fresh start discards a poor estimate of the curvature
            point, steps = self.climb(point, max_iterations - iterations)
            iterations += steps
            if self.limits.unlimited and (stopped := at_most_gearing(point[:assets])):
                return point, stopped
            if self._is_optimal(point):
                return point, Status(True, f"{iterations} iterations")
            if iterations >= max_iterations:
                return point, Status(False, f"it was still improving after {iterations} iterations")
        return point, Status(False, "a few extreme paths make the problem too rough; use fewer years or more paths")

    def climb(self, start: Array, max_iterations: int = 100, tolerance: float = 1e-11) -> tuple[Array, int]:
        """One run of SLSQP, and the number of its steps. Nothing checks where it ends."""
        assets, (rows, least), slack = len(self.limits.names), self._groups, latest(self.slack)

        def loss(point: Array) -> tuple[float, Array]:
            value, gradient = self.merit(point)
            return -value, np.append(gradient[:assets].mean() - gradient[:assets], -gradient[assets:])

        whole = 1.0 * (np.arange(len(start)) < assets)
        constraints: list[Any] = [{"type": "eq", "fun": lambda x: whole @ x - 1, "jac": lambda x: whole}]
        if len(least):
            constraints.append({"type": "ineq", "fun": lambda x: rows @ x - least, "jac": lambda x: rows})
        if len(slack(start)[0]):
            constraints.append({"type": "ineq", "fun": lambda x: slack(x)[0], "jac": lambda x: slack(x)[1]})
        options: Any = {"maxiter": max_iterations, "ftol": tolerance}
        found = minimize(
            loss, start, jac=True, method="SLSQP", bounds=self._bounds, constraints=constraints, options=options
        )
        if not np.isfinite(found.x).all():
            return start, found.nit
        return np.append(admissible(found.x[:assets], self._finite), found.x[assets:]), found.nit

    @cached_property
    def _finite(self) -> Limits:
        return finite_limits(self.limits)

    @cached_property
    def _bounds(self) -> list[tuple[float, float]]:
        return [*zip(self._finite.lower, self._finite.upper, strict=True), *(ends[1:] for ends in self.others)]

    @cached_property
    def _groups(self) -> tuple[Array, Array]:
        """Rows whose products with a point must reach at least these levels."""
        groups = self._finite.polytope
        rows, least = np.vstack([groups.members, -groups.members]), np.append(groups.group_lower, -groups.group_upper)
        return np.pad(rows[np.isfinite(least)], ((0, 0), (0, len(self.others)))), least[np.isfinite(least)]

    def _is_optimal(self, point: Array) -> bool:
        """Whether no admissible move helps, to first order. SLSQP's own flag fails when it runs out of digits.

        Dealing costs put a corner where a weight changes sign. A weight that is there gets a second variable, for going
        short, with the slopes of that side.
        """
        limits, (rows, least), bounds = self._finite, self._groups, list(self._bounds)
        at_zero = np.abs(point[: len(limits.names)]) < 1e-6
        corners = np.flatnonzero(at_zero & (limits.costs > 0) & (limits.lower < 0) & (limits.upper >= 0))
        long, short = point.copy(), point.copy()
        long[corners], short[corners] = 1e-12, -1e-12
        gradient, (room, slopes) = self.merit(long)[1], self.slack(long)
        if len(corners):
            gradient = np.append(gradient, self.merit(short)[1][corners])
            slopes, rows = np.hstack([slopes, self.slack(short)[1][:, corners]]), np.hstack([rows, rows[:, corners]])
        if room.min(initial=0) < -1e-6 or not np.isfinite(gradient).all():
            return False
        for k in corners:
            bounds[k] = (0, limits.upper[k])
            bounds.append((limits.lower[k], 0))
        whole = np.append(1.0 * (np.arange(len(point)) < len(limits.names)), np.ones(len(corners)))
        here = np.append(long, np.zeros(len(corners)))
        ends = -np.append(least, slopes @ here - np.maximum(room, 0))
        found = linprog(-gradient, -np.vstack([rows, slopes]), ends, whole[None], [1], bounds)
        allowed = _OPTIMAL * max(np.abs(gradient).max(), 10 if self.others else 1)
        return bool(found.x is not None and gradient @ (found.x - here) < allowed)


def latest(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The function, keeping its last answer: SLSQP asks for a value and a gradient at one point separately."""
    kept: dict[bytes, Any] = {}

    def recall(point: Array) -> Any:
        if (key := point.tobytes()) not in kept:
            kept.clear()
            kept[key] = function(point)
        return kept[key]

    return recall


def admissible(mix: Array, limits: Limits, near: float = 1e-8) -> Array:
    """The mix without a search's rounding: on a limit where it all but is, and adding up to 1."""
    mix = np.where(mix < limits.lower + near, limits.lower, np.where(mix > limits.upper - near, limits.upper, mix))
    mix[np.argmax(np.minimum(mix - limits.lower, limits.upper - mix))] += 1 - mix.sum()
    inside = limits.towards(limits.centre()[:, None], mix[:, None])[:, 0]
    rows, lower, upper = limits.ranges
    return mix if np.maximum(lower - rows @ mix, rows @ mix - upper).max() < TOLERANCE / 10 else inside


def at_most_gearing(mix: Array) -> Status | None:
    if np.abs(mix).max() < 0.99 * MOST_GEARING:
        return None
    return Status(False, f"it reached a weight of {MOST_GEARING}, which is as far as a constant mix is geared")


def finite_limits(limits: Limits) -> Limits:
    if not limits.unlimited:
        return limits
    ends = zip(
        limits.names, np.maximum(limits.lower, -MOST_GEARING), np.minimum(limits.upper, MOST_GEARING), strict=True
    )
    return Limits.model_validate({"assets": {name: {"min": low, "max": high} for name, low, high in ends}})
