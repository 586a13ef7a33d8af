"""The best mix for one year, given next year's marginal value of wealth.

For an amount I in the mix x, let lam be next year's dV/dW in each child, at the balance I x.R + flow. Then, with means
taken over the children,

    gradient g = mean(lam R)            Hessian = I mean(dlam/dW R R')            top = the most that x.g can be

At the optimum x.g = top, and that is this year's dV/dW. Each Newton step is a quadratic programme with a box and one
sum, solved by moving weight between the best pair of assets. A fund in debt has no choice: its dV/dW is the mean of
lam times the debt's factor, which is never below top.
"""

import math
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, Flags
from alm.elementary import exp, log
from alm.kernels import helper, kernel, summing
from liabilities.limits import Limits, highest
from strategies.dynamic.children import Children
from strategies.dynamic.marginal import Grid, MarginalValue, fill_features, force_falling, held_in_range

_LAM, _BEND, _WORK, _ROOT = range(4)  # rows of the scratch array, each with one value a child


@dataclass(frozen=True)
class Solved:
    """The first two axes are parents and amounts invested, except in `marginals`."""

    weights: Array
    gradient: Array
    top: Array
    converged: Flags
    marginals: Array
    """lam for each parent and child, at the parent's last amount. `gradient` and `top` come from exactly these."""


def solve_step(
    children: Children,
    future: MarginalValue,
    invested: Array,
    limits: Limits,
    start: Array,
    tolerance: float,
    max_iterations: int,
) -> Solved:
    """`invested` is parents by amounts. Each search starts where the one for the amount before ended."""
    shape = *invested.shape, len(start)
    out = Solved(
        np.empty(shape), np.empty(shape), np.empty(shape[:2]), np.empty(shape[:2], bool), np.empty(children.flows.shape)
    )
    _solve_all(
        (children.factors, children.flows, children.yardsticks, future.whitened(children.signals)),
        (future.coefficients, future.grid),
        (limits.lower, limits.upper, start, float(tolerance), int(max_iterations)),
        np.ascontiguousarray(invested),
        (out.weights, out.gradient, out.top, out.converged, out.marginals),
    )
    return out


@kernel
def _solve_all(
    children: tuple[Array, Array, Array, Array],
    future: tuple[Array, Grid],
    search: tuple[Array, Array, Array, float, int],
    invested: Array,
    out: tuple[Array, Array, Array, Flags, Array],
) -> None:
    all_factors, flows, yardsticks, signals = children
    (coefficients, grid), (lower, upper, start, tolerance, max_iterations) = future, search
    weights, gradients, tops, converged, marginals = out
    assets, count = len(start), flows.shape[1]
    features, factors = np.empty((coefficients.shape[1], count)), np.empty((assets, count))
    logs = np.empty((len(coefficients), count)) if len(signals) else coefficients
    scratch, per_unit, mix = np.empty((4, count)), np.empty(count), np.empty(assets)
    for parent in range(len(invested)):
        if len(signals):
            fill_features(signals, parent, features)
            np.dot(coefficients, features, logs)
            force_falling(logs)
        for i in range(assets):
            mix[i] = start[i]
            for m in range(count):
                factors[i, m] = all_factors[i, parent, m]
        for m in range(count):
            per_unit[m] = 1 / (yardsticks[parent, m] * grid.softness)
        node = factors, flows[parent], per_unit, logs, grid
        for k in range(invested.shape[1]):
            amount, g = invested[parent, k], gradients[parent, k]
            if amount < 0:
                tops[parent, k], converged[parent, k] = _in_debt(node, amount, lower, upper, scratch, g), True
            else:
                converged[parent, k] = _newton(node, amount, lower, upper, tolerance, max_iterations, scratch, mix, g)
                tops[parent, k] = highest(g, lower, upper)
            for i in range(assets):
                weights[parent, k, i] = mix[i]
        for m in range(count):
            marginals[parent, m] = scratch[_LAM, m]


Node = tuple[Array, Array, Array, Array, Grid]
"""One parent's children: factors, flows, one over (yardstick softness), ln(L dV/dW) by level, and the grid."""


@kernel
def _newton(
    node: Node,
    amount: float,
    lower: Array,
    upper: Array,
    tolerance: float,
    max_iterations: int,
    scratch: Array,
    mix: Array,
    g: Array,
) -> bool:
    """Improve `mix` in place. The last, small step is taken without a further look at the children."""
    factors, assets = node[0], len(mix)
    hessian, step = np.empty((assets, assets)), np.empty(assets)
    _evaluate(node, amount, mix, scratch, g)
    for _ in range(max_iterations):
        for i in range(assets):
            for k in range(i + 1):
                hessian[i, k] = hessian[k, i] = amount * _mean_of_three(scratch[_BEND], factors[i], factors[k])
        size = _quadratic_step(g, hessian, mix, lower, upper, tolerance / 100, step)
        _move(mix, step, 1.0, lower, upper)
        if size < tolerance:
            return True
        first, taken = _mean_of_two(g, step), 1.0
        _evaluate(node, amount, mix, scratch, g)
        while _mean_of_two(g, step) < -first / 2 and taken * size > tolerance / 2:
            shorter = taken * max(first / (first - _mean_of_two(g, step)), 0.1)
            _move(mix, step, shorter - taken, lower, upper)
            taken = shorter
            _evaluate(node, amount, mix, scratch, g)
    return False


@helper
def _move(mix: Array, step: Array, share: float, lower: Array, upper: Array) -> None:
    for i in range(len(mix)):
        mix[i] = min(max(mix[i] + share * step[i], lower[i]), upper[i])


@helper
def _quadratic_step(
    g: Array, hessian: Array, mix: Array, lower: Array, upper: Array, precision: float, step: Array
) -> float:
    """Maximise g.step + step' hessian step / 2 within the limits. Returns the largest change in any weight."""
    assets, slope = len(mix), g.copy()
    for i in range(assets):
        step[i] = 0.0
    for _ in range(100 * assets):
        best, buy, sell, moved = 0.0, 0, 0, 0.0
        for i in range(assets):
            for k in range(assets):
                rise, room = slope[i] - slope[k], min(upper[i] - mix[i] - step[i], mix[k] + step[k] - lower[k])
                if rise > 1e-13 * g[i] and room > 1e-14:
                    curvature = 2 * hessian[i, k] - hessian[i, i] - hessian[k, k]
                    size = room if rise >= curvature * room else rise / curvature
                    gain = size * (rise - curvature * size / 2)
                    if gain > best:
                        best, buy, sell, moved = gain, i, k, size
        at_limit = moved == min(upper[buy] - mix[buy] - step[buy], mix[sell] + step[sell] - lower[sell])
        step[buy] += moved
        step[sell] -= moved
        for i in range(assets):
            slope[i] += moved * (hessian[i, buy] - hessian[i, sell])
        if best == 0 or (moved < precision and not at_limit):
            break
    largest = 0.0
    for i in range(assets):
        largest = max(largest, abs(step[i]))
    return largest


@kernel
def _evaluate(node: Node, amount: float, mix: Array, scratch: Array, g: Array) -> None:
    factors, flows, balances = node[0], node[1], scratch[_WORK]
    for m in range(len(flows)):
        balances[m] = flows[m]
    for i in range(len(mix)):
        held = amount * mix[i]
        if held != 0:
            for m in range(len(flows)):
                balances[m] += held * factors[i, m]
    _marginals(node, scratch, g)


@helper
def _in_debt(node: Node, amount: float, lower: Array, upper: Array, scratch: Array, g: Array) -> float:
    factors, flows = node[0], node[1]
    growth, column = np.empty(len(flows)), np.empty(len(factors))
    for m in range(len(flows)):
        for i in range(len(factors)):
            column[i] = factors[i, m]
        growth[m] = highest(column, lower, upper)
        scratch[_WORK, m] = amount * growth[m] + flows[m]
    _marginals(node, scratch, g)
    return _mean_of_two(scratch[_LAM], growth)


@kernel
def _marginals(node: Node, scratch: Array, g: Array) -> None:
    """From the balances in the scratch array, work out lam, its derivative, and the gradient."""
    factors, _, per_unit, logs, grid = node
    lam, bend, work, root = scratch[_LAM], scratch[_BEND], scratch[_WORK], scratch[_ROOT]
    children, per_level = range(len(lam)), 1 / grid.spacing
    for m in children:
        work[m] *= per_unit[m]
        root[m] = math.sqrt(1 + work[m] ** 2)
    for m in children:
        work[m] = (math.copysign(log(abs(work[m]) + root[m]), work[m]) - grid.low) * per_level
    own_column = np.uint64(logs.shape[1] > 1)
    for m in children:
        level, column = np.uint64(min(max(int(work[m]), 0), len(logs) - 2)), np.uint64(m) * own_column
        bend[m] = logs[level + np.uint64(1), column] - logs[level, column]
        work[m] = logs[level, column] + (work[m] - level) * bend[m]
    for m in children:
        lam[m] = exp(held_in_range(work[m])) * per_unit[m] * grid.softness
    for m in children:
        bend[m] *= lam[m] * per_level * per_unit[m] / root[m]
    for i in range(len(g)):
        g[i] = _mean_of_two(lam, factors[i])


@summing
def _mean_of_two(a: Array, b: Array) -> float:
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m]
    return total / len(a)


@summing
def _mean_of_three(a: Array, b: Array, c: Array) -> float:
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m] * c[m]
    return total / len(a)
