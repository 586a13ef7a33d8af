"""Maximising a smooth function of a constant mix within the limits.

Over several years the problem need not be concave, so the search starts from the best of the central and extreme
mixes, and what it finds is a local optimum.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from alm.arrays import Array
from liabilities.limits import TOLERANCE, Limits
from strategies.strategy import Status

_OPTIMAL = 1e-4  # the true shortfall is about the square of this
_MOST_GEARING = 10

Smooth = Callable[[Array], tuple[float, Array]]
"""A value of about size 1, and its gradient, in the weights and then any other numbers."""


def maximise(
    function: Smooth,
    limits: Limits,
    start: Array | None = None,
    slack: Smooth | None = None,
    max_iterations: int = 200,
    others: Sequence[tuple[float, float, float]] = (),
) -> tuple[Array, Status]:
    """The best point at which `slack` is not negative. `others` gives a start and a range for each further number."""
    limits, assets, geared = finite_limits(limits), len(limits.names), limits.unlimited
    first, low, high = np.array(others, dtype=float).reshape(-1, 3).T
    if start is None:
        start = max(
            (np.append(mix, first) for mix in (limits.centre(), *limits.corners())), key=lambda x: function(x)[0]
        )
    if np.ptp(limits.corners(), axis=0).max() < 1e-12 and not others:
        return limits.centre(), Status(True, "the limits allow only one mix")

    def loss(point: Array) -> tuple[float, Array]:
        value, gradient = function(point)
        return -value, np.append(gradient[:assets].mean() - gradient[:assets], -gradient[assets:])

    bounds = list(zip(np.append(limits.lower, low), np.append(limits.upper, high), strict=True))
    constraints = _linear_constraints(limits, len(others))
    if slack is not None:
        constraints.append({"type": "ineq", "fun": lambda x: slack(x)[0], "jac": lambda x: slack(x)[1]})
    iterations, point = 0, start
    for _ in range(3):  # a fresh start discards a poor estimate of the curvature
        options: Any = {"maxiter": max_iterations - iterations, "ftol": 1e-11}
        found = minimize(loss, point, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options)
        point, iterations = np.append(admissible(found.x[:assets], limits), found.x[assets:]), iterations + found.nit
        if geared and (stopped := at_most_gearing(point[:assets])):
            return point, stopped
        if _is_optimal(point, function, slack, limits, low, high):
            return point, Status(True, f"{iterations} iterations")
        if iterations >= max_iterations:
            return point, Status(False, f"it was still improving after {iterations} iterations")
    return point, Status(False, "a few extreme paths make the problem too rough; use fewer years or more paths")


def admissible(mix: Array, limits: Limits) -> Array:
    """The mix without a search's rounding: on a limit where it all but is, and adding up to 1."""
    mix = np.where(mix < limits.lower + 1e-8, limits.lower, np.where(mix > limits.upper - 1e-8, limits.upper, mix))
    mix[np.argmax(np.minimum(mix - limits.lower, limits.upper - mix))] += 1 - mix.sum()
    inside = limits.towards(limits.centre()[:, None], mix[:, None])[:, 0]
    totals, polytope = limits.polytope.members @ mix, limits.polytope
    past = [
        *(limits.lower - mix),
        *(mix - limits.upper),
        *(polytope.group_lower - totals),
        *(totals - polytope.group_upper),
    ]
    return mix if max(past) < TOLERANCE / 10 else inside


def by_differences(function: Callable[[Array], Any], point: Array, limits: Limits) -> tuple[Any, Array]:
    """A function's value and slopes where it has to go through the projector. The steps are within its tolerance."""
    assets, step = len(limits.names), TOLERANCE / 4 / max(np.abs(point).max(), 1)
    point = np.append(admissible(point[:assets], limits), point[assets:])
    moves = np.eye(len(point))
    moves[:assets, :assets] -= point[:assets]
    moves[assets:] *= np.where(point > 0.5, -1, 1)
    value = function(point)
    signs = np.append(np.ones(assets), moves.diagonal()[assets:])
    return value, np.array(
        [sign * (function(point + step * move) - value) / step for sign, move in zip(signs, moves, strict=True)]
    )


def at_most_gearing(mix: Array) -> Status | None:
    if np.abs(mix).max() < 0.99 * _MOST_GEARING:
        return None
    return Status(False, f"it reached a weight of {_MOST_GEARING}, which is as far as a constant mix is geared")


def finite_limits(limits: Limits) -> Limits:
    if not limits.unlimited:
        return limits
    ends = zip(
        limits.names, np.maximum(limits.lower, -_MOST_GEARING), np.minimum(limits.upper, _MOST_GEARING), strict=True
    )
    return Limits.model_validate({"assets": {name: {"min": low, "max": high} for name, low, high in ends}})


def _linear_constraints(limits: Limits, others: int) -> list[Any]:
    def constraint(kind: str, weights: Array, least: float) -> dict[str, Any]:
        row = np.append(weights, np.zeros(others))
        return {"type": kind, "fun": lambda x: row @ x - least, "jac": lambda x: row}

    groups = limits.polytope
    sides = zip([*groups.members, *-groups.members], [*groups.group_lower, *-groups.group_upper], strict=True)
    whole = constraint("eq", np.ones(len(limits.names)), 1)
    return [whole, *(constraint("ineq", row, least) for row, least in sides if np.isfinite(least))]


def _is_optimal(point: Array, function: Smooth, slack: Smooth | None, limits: Limits, low: Array, high: Array) -> bool:
    """Whether no admissible move helps, to first order. SLSQP's own flag fails when it merely runs out of digits."""
    gradient, assets = function(point)[1], len(limits.names)
    room, tightening = (0.0, np.zeros_like(point)) if slack is None else slack(point)

    def most_to_gain(log_price: float) -> float:
        net = gradient + np.exp(log_price) * tightening
        best = limits.highest(net[:assets, None])[0] + np.maximum(net[assets:] * low, net[assets:] * high).sum()
        return float(best - net @ point + np.exp(log_price) * room)

    least = minimize_scalar(most_to_gain, bounds=(-15, 8), method="bounded", options={"xatol": 1e-9}).fun
    return bool(room > -1e-6 and least < _OPTIMAL * max(np.abs(gradient).max(), 10 if len(low) else 1))
