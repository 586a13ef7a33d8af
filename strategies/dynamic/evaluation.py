"""Next year's marginal value in each child of one state, for a given investment."""

import math
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.elementary import exp, log
from alm.kernels import kernel, summing
from strategies.dynamic.marginal import Grid, held_in_range

LAM, BEND, WORK, ROOT, OUTCOME = range(5)
"""Rows of the scratch array, each with one value a child: dV/dW, its derivative, and three for working."""


class Node(NamedTuple):
    """One parent's children."""

    factors: Array
    flows: Array
    """Less the offsets."""
    per_unit: Array
    """One over the yardsticks."""
    table: Array
    """The stored form of dV/dz, as levels by children; or one column that all share."""
    grid: Grid
    penalty: float
    threshold: float


@kernel
def evaluate(node: Node, amount: float, mix: Array, scratch: Array, g: Array) -> None:
    """Fill the scratch array and the gradient for `amount` invested in `mix`."""
    factors, flows, balances = node.factors, node.flows, scratch[OUTCOME]
    for m in range(len(flows)):
        balances[m] = flows[m]
    for i in range(len(mix)):
        held = amount * mix[i]
        if held != 0:
            for m in range(len(flows)):
                balances[m] += held * factors[i, m]
    marginals(node, scratch, g)


@kernel
def marginals(node: Node, scratch: Array, g: Array) -> None:
    """The same, from balances that are already in the scratch array."""
    per_unit, table, grid = node.per_unit, node.table, node.grid
    lam, bend, work, root, outcome = scratch[LAM], scratch[BEND], scratch[WORK], scratch[ROOT], scratch[OUTCOME]
    children, per_level, hardness = range(len(lam)), 1 / grid.spacing, 1 / grid.softness
    for m in children:
        outcome[m] *= per_unit[m]
        root[m] = math.sqrt(1 + (hardness * outcome[m]) ** 2)
    for m in children:
        work[m] = (math.copysign(log(hardness * abs(outcome[m]) + root[m]), outcome[m]) - grid.low) * per_level
    own_column = np.uint64(table.shape[1] > 1)
    for m in children:
        level, column = np.uint64(min(max(int(work[m]), 0), len(table) - 2)), np.uint64(m) * own_column
        bend[m] = table[level + np.uint64(1), column] - table[level, column]
        lam[m] = table[level, column] + (work[m] - level) * bend[m]
    if not grid.signed:
        for m in children:
            lam[m] = exp(held_in_range(lam[m]))
            bend[m] *= lam[m]
    for m in children:
        short = node.threshold - outcome[m]
        stiffness = 2 * node.penalty if short > 0 else 0.0
        lam[m] = (lam[m] + stiffness * short) * per_unit[m]
        bend[m] = (bend[m] * per_level * hardness / root[m] - stiffness) * per_unit[m] ** 2
    for i in range(len(g)):
        g[i] = mean_of_two(lam, node.factors[i])


@summing
def mean_of_two(a: Array, b: Array) -> float:
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m]
    return total / len(a)


@summing
def mean_of_three(a: Array, b: Array, c: Array) -> float:
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m] * c[m]
    return total / len(a)
