"""Maximising a smooth function of a constant mix within the limits.

Over several years the problem need not be concave, so the search starts from the best of the central and extreme
mixes, and what it finds is a local optimum.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from alm.arrays import Array
from liabilities.limits import Limits
from strategies.strategy import Status

_OPTIMAL = 1e-4  # the true shortfall is about the square of this

Smooth = Callable[[Array], tuple[float, Array]]
"""A value of about size 1, and its gradient in the weights."""


def maximise(
    function: Smooth,
    limits: Limits,
    start: Array | None = None,
    slack: Smooth | None = None,
    max_iterations: int = 200,
) -> tuple[Array, Status]:
    """The best mix at which `slack` is not negative."""
    if start is None:
        start = max([limits.centre(), *limits.corners()], key=lambda mix: function(mix)[0])
    if np.ptp(limits.corners(), axis=0).max() < 1e-12:
        return limits.centre(), Status(True, "the limits allow only one mix")
    constraints: list[Any] = [{"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}]
    if slack is not None:
        constraints.append({"type": "ineq", "fun": lambda x: slack(x)[0], "jac": lambda x: slack(x)[1]})

    def loss(mix: Array) -> tuple[float, Array]:
        value, gradient = function(mix)
        return -value, gradient.mean() - gradient

    bounds = list(zip(limits.lower, limits.upper, strict=True))
    options: Any = {"maxiter": max_iterations, "ftol": 1e-11}
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options)
    mix = _tidied(found.x, limits)
    if _is_optimal(mix, function, slack, limits):
        return mix, Status(True, f"{found.nit} iterations")
    return mix, Status(False, f"{found.nit} iterations ({found.message.lower()})")


def _is_optimal(mix: Array, function: Smooth, slack: Smooth | None, limits: Limits) -> bool:
    """Whether no admissible move helps, to first order. SLSQP's own flag fails when it merely runs out of digits."""
    gradient = function(mix)[1]
    room, tightening = (0.0, np.zeros_like(mix)) if slack is None else slack(mix)

    def most_to_gain(log_price: float) -> float:
        net = gradient + np.exp(log_price) * tightening
        return float(limits.highest_factor(net[:, None])[0] - net @ mix + np.exp(log_price) * room)

    least = minimize_scalar(most_to_gain, bounds=(-15, 8), method="bounded", options={"xatol": 1e-9}).fun
    return bool(room > -1e-7 and least < _OPTIMAL)


def _tidied(mix: Array, limits: Limits) -> Array:
    """The mix without the search's rounding: on a limit where it all but is, and adding up to 1."""
    mix = np.where(mix < limits.lower + 1e-8, limits.lower, np.where(mix > limits.upper - 1e-8, limits.upper, mix))
    excess = mix.sum() - 1
    room = mix - limits.lower if excess > 0 else limits.upper - mix
    free = np.where((mix > limits.lower) & (mix < limits.upper), room, 0)
    share = free if free.sum() >= abs(excess) else room
    tidy: Array = mix - excess * share / max(share.sum(), 1e-300)
    return tidy
