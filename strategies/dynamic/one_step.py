"""The best contribution and mix for one year, given next year's marginal value of wealth.

For an amount S in the mix x, let lam be next year's dV/dW in each child, at the balance S x.R + flow. Then, with means
taken over the children,

    gradient g = mean(lam R)            Hessian = mean(dlam/dW R R')

At the optimum x.g is the most that it can be, and is this year's dV/dW; and the sponsor pays until a further unit costs
that much. Each Newton step moves the contribution and then solves for the trade. A fund in debt has no mix to choose:
its dV/dW is the mean of lam times the debt's factor.
"""

import math
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Flags
from alm.kernels import helper, kernel
from liabilities.polytope import Polytope, highest
from strategies.dynamic.evaluation import BEND, LAM, OUTCOME, Node, evaluate, marginals, mean_of_three, mean_of_two
from strategies.dynamic.features import fill_features
from strategies.dynamic.marginal import Grid, fill_table
from strategies.dynamic.trade import best_trade


class Outlook(NamedTuple):
    """Next year, for a batch of parents. The last two axes of the first four are parents and children."""

    factors: Array
    flows: Array
    yardsticks: Array
    signals: Array
    ridges: Array
    coefficients: Array
    loadings: Array
    grid: Grid
    penalty: float
    threshold: float


class Means(NamedTuple):
    """This year, for the same parents."""

    available: Array
    """Parents by amounts. Each search starts where the one for the amount before ended."""
    holdings: Array
    """Parents by assets."""
    sponsor: Array
    """The cost of a first unit of contribution, the rise in that cost, and the cap, by parents."""


class Search(NamedTuple):
    limits: Polytope
    costs: Array
    pivot: int
    """The asset that takes up the balance under unlimited gearing, or else -1."""
    start: Array
    tolerance: float
    max_iterations: int


class Solved(NamedTuple):
    """The first two axes are parents and amounts, except in the last two arrays."""

    weights: Array
    contribution: Array
    invested: Array
    gradient: Array
    marginal: Array
    """This year's dV/dW."""
    converged: Flags
    lam: Array
    """For each parent and child, at the parent's last amount. `gradient` comes from exactly these."""
    bend: Array


def solve_step(outlook: Outlook, means: Means, search: Search) -> Solved:
    shape, assets = means.available.shape, len(search.start)
    (weights, gradient), (paid, invested, marginal) = np.empty((2, *shape, assets)), np.empty((3, *shape))
    lam, bend = np.empty((2, *outlook.flows.shape))
    out = Solved(weights, paid, invested, gradient, marginal, np.empty(shape, bool), lam, bend)
    _solve_all(outlook, means, search, out)
    return out


@kernel
def _solve_all(outlook: Outlook, means: Means, search: Search, out: Solved) -> None:
    coefficients, signals, assets, count = outlook.coefficients, outlook.signals, len(search.start), out.lam.shape[1]
    features, factors = np.empty((coefficients.shape[1], count)), np.empty((assets, count))
    components = np.empty((len(coefficients), count))
    table = np.empty((len(outlook.loadings), count)) if len(signals) else outlook.loadings
    scratch, per_unit, mix = np.empty((OUTCOME + 1, count)), np.empty(count), np.empty(assets)
    small, hessians = np.empty((5, assets)), np.empty((2, assets, assets))
    for parent in range(len(out.lam)):
        if len(signals):
            fill_features(signals, parent, outlook.ridges, features)
            fill_table(coefficients, outlook.loadings, outlook.grid.signed, features, components, table)
        for i in range(assets):
            mix[i] = search.start[i]
            for m in range(count):
                factors[i, m] = outlook.factors[i, parent, m]
        for m in range(count):
            per_unit[m] = 1 / outlook.yardsticks[parent, m]
        node = Node(factors, outlook.flows[parent], per_unit, table, outlook.grid, outlook.penalty, outlook.threshold)
        holdings, paid, size = means.holdings[parent], 0.0, outlook.yardsticks[parent, 0]
        sponsor = means.sponsor[0, parent], means.sponsor[1, parent], means.sponsor[2, parent]
        for k in range(means.available.shape[1]):
            available, g = means.available[parent, k], out.gradient[parent, k]
            owing = 0.0 if search.pivot >= 0 else -available
            for i in range(assets):
                owing += search.costs[i] * abs(holdings[i])
            least, marginal, converged = 0.0, 0.0, True
            if owing > 0:
                least, marginal = _repay(node, owing, sponsor, search.limits, scratch, small, g)
            if least < owing:
                paid, invested = least, least - owing
            else:
                if search.pivot >= 0:
                    mix[search.pivot] += available / size - mix.sum()
                purse = available, least, max(paid, least), size
                paid, invested, marginal, converged = _newton(
                    node, purse, holdings, sponsor, search, scratch, small, hessians, mix, g
                )
            out.contribution[parent, k], out.invested[parent, k] = paid, invested
            out.marginal[parent, k], out.converged[parent, k] = marginal, converged
            for i in range(assets):
                out.weights[parent, k, i] = mix[i] if search.pivot < 0 else mix[i] * size / available
        for m in range(count):
            out.lam[parent, m], out.bend[parent, m] = scratch[LAM, m], scratch[BEND, m]


@kernel
def _newton(
    node: Node,
    purse: tuple[float, float, float, float],
    holdings: Array,
    sponsor: tuple[float, float, float],
    search: Search,
    scratch: Array,
    small: Array,
    hessians: Array,
    mix: Array,
    g: Array,
) -> tuple[float, float, float, bool]:
    """Improve `mix` in place. Returns the contribution, the amount invested, dV/dW, and whether it converged.

    `purse` is what is available, the least contribution and a first guess at it, and a typical amount. Under unlimited
    gearing `mix` is in multiples of that amount, since the fund itself may be near zero. The last, small step is taken
    without a further look at the children.
    """
    (available, least, paid, size), (price, rise, cap), costs = purse, sponsor, search.costs
    (hessian, scaled), geared, assets = (hessians[0], hessians[1]), search.pivot >= 0, range(len(mix))
    before, step, slope, held, tolls = small[0], small[1], small[2], small[3], small[4]
    amount = size if geared else _after_costs(available + paid, mix, holdings, costs)
    evaluate(node, amount, mix, scratch, g)
    marginal, converged = 0.0, False
    for _ in range(search.max_iterations):
        marginal = g[search.pivot] if geared else _dot(mix, g)
        for i in assets:
            for k in range(i + 1):
                hessian[i, k] = hessian[k, i] = mean_of_three(scratch[BEND], node.factors[i], node.factors[k])
        for i in assets:
            slope[i] = _dot(hessian[i], mix)
        more = (marginal - price - rise * paid) / (rise - _dot(slope, mix)) if cap > 0 else 0.0
        more = min(max(paid + more, least), cap) - paid
        for i in assets:
            before[i], slope[i] = mix[i], g[i] + slope[i] * more
            held[i], tolls[i] = holdings[i] / max(amount + more, 1e-300), max(marginal, 0.0) * costs[i]
            for k in assets:
                scaled[i, k] = (amount + more) * hessian[i, k]
        best_trade(slope, scaled, mix, held, tolls, search.limits, search.tolerance / 100)
        longest, toll = abs(more) / max(amount, 0.01 * size), 0.0
        for i in assets:
            step[i] = mix[i] - before[i]
            longest = max(longest, abs(step[i]))
            toll += tolls[i] * (abs(mix[i] - held[i]) - abs(before[i] - held[i]))
        first = amount * (_dot(g, step) - toll) + more * (marginal - price - rise * paid)
        paid, taken, converged = paid + more, 1.0, longest < search.tolerance
        while True:
            amount = size if geared else _after_costs(available + paid, mix, holdings, costs)
            if converged:
                break
            evaluate(node, amount, mix, scratch, g)
            last = amount * (_dot(g, step) - toll) + more * (_dot(mix, g) - price - rise * paid)
            if not (last < -abs(first) / 2 and taken * longest > search.tolerance / 2):
                break
            back = taken * (1 - max(abs(first) / (abs(first) - last), 0.1))
            paid, taken = paid - back * more, taken - back
            for i in assets:
                mix[i] -= back * step[i]
        if converged:
            break
    if least < paid < cap or (paid == least > 0 and paid < cap):
        marginal = price + rise * paid
    return paid, available if geared else amount, marginal, converged


@helper
def _after_costs(available: float, mix: Array, holdings: Array, costs: Array) -> float:
    """As the projector works it out, for a fund that is not in debt."""
    amount = available
    for _ in range(3):
        spent, slope = 0.0, 1.0
        for i in range(len(mix)):
            trade = amount * mix[i] - holdings[i]
            spent, slope = spent + costs[i] * abs(trade), slope + math.copysign(costs[i], trade) * mix[i]
        amount += (available - amount - spent) / slope
        if spent == 0:
            break
    return max(amount, 0.0)


@kernel
def _repay(
    node: Node,
    owing: float,
    sponsor: tuple[float, float, float],
    limits: Polytope,
    scratch: Array,
    small: Array,
    g: Array,
) -> tuple[float, float]:
    """How much of a debt the sponsor should clear, and dV/dW after that."""
    (price, rise, cap), growth, column = sponsor, np.empty(len(node.flows)), small[0]
    for m in range(len(growth)):
        for i in range(len(column)):
            column[i] = node.factors[i, m]
        growth[m] = highest(column, limits, small[1], small[2])
    low, high = 0.0, min(owing, cap)
    paid, worth = high, 0.0
    for attempt in range(40):
        for m in range(len(growth)):
            scratch[OUTCOME, m] = (paid - owing) * growth[m] + node.flows[m]
        marginals(node, scratch, g)
        worth = mean_of_two(scratch[LAM], growth)
        excess = worth - price - rise * paid
        low, high = (paid, high) if excess > 0 else (low, paid)
        step = excess / (rise - mean_of_three(scratch[BEND], growth, growth))
        if high - low <= 1e-9 * owing or abs(step) < 1e-7 * owing or attempt == 39:
            break
        wanted = max(paid + step, 0.0)
        paid = wanted if low <= wanted < high else (low + high) / 2
    return paid, worth


@helper
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
