"""The set of admissible mixes, in the form that kernels use.

Groups are disjoint or nested. Every edge of such a set moves weight between just two assets, so a mix is optimal, for
a linear or a concave function, as soon as no such move helps.
"""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.kernels import helper, kernel


class Polytope(NamedTuple):
    lower: Array
    upper: Array
    members: Array
    """Groups by assets: 1 where the asset belongs."""
    group_lower: Array
    group_upper: Array
    inside: Array
    """Any admissible mix."""


@helper
def room(limits: Polytope, mix: Array, buy: int, sell: int) -> float:
    """The most weight that can move from one asset to another."""
    most = min(limits.upper[buy] - mix[buy], mix[sell] - limits.lower[sell])
    for group in range(len(limits.members)):
        change = limits.members[group, buy] - limits.members[group, sell]
        if change != 0:
            total = 0.0
            for i in range(len(mix)):
                total += limits.members[group, i] * mix[i]
            most = min(most, limits.group_upper[group] - total if change > 0 else total - limits.group_lower[group])
    return float(most)


@kernel
def highest(values: Array, limits: Polytope, mix: Array, order: Array) -> float:
    """The most that mix.values can be. `mix` is left at the mix that attains it, and `order` is scratch."""
    count = len(values)
    for i in range(count):
        mix[i], rank = limits.inside[i], 0
        for k in range(count):
            rank += values[k] > values[i] or (values[k] == values[i] and k < i)
        order[rank] = i
    total = 0.0
    for first in range(count):
        buy = int(order[first])
        for last in range(count - 1, first, -1):
            moved = max(room(limits, mix, buy, int(order[last])), 0.0)
            mix[buy] += moved
            mix[int(order[last])] -= moved
        total += mix[buy] * values[buy]
    return total


@kernel
def highest_of_each(values: Array, limits: Polytope, mixes: Array, totals: Array) -> None:
    """`values` and `mixes` are paths by assets."""
    order = np.zeros(values.shape[1])
    for j in range(len(totals)):
        totals[j] = highest(values[j], limits, mixes[j], order)
