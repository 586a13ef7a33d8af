"""The ceiling on a walk when dealing has costs: Brown and Smith's information relaxation, for long positions.

A strategy may see the whole walk, but is charged each year for its holdings times their surprises, which costs nothing
on average to one that cannot. The best that it can then do is a linear programme, and any feasible set of prices for
that programme is a ceiling. Given the price v of final money, they follow backward:

    Q = P' R - surprise - rent                  what a unit held over the year is worth
    C >= Q / (1 + cost) for every asset         what cash is worth
    P = max(Q, C (1 - cost)) + penalty's price  what a unit that arrives is worth

Where borrowing at the debt's rate would look like a gain at those prices, the most that could be owed is charged.
"""

import numpy as np

from alm.arrays import Array
from liabilities.books import Books
from strategies.dynamic.walks import Prices
from strategies.objectives.goal import Goal

_GOLDEN = (np.sqrt(5) - 1) / 2
_REACH = 0.5


def relaxed_ceilings(goal: Goal, books: Books, prices: Prices, scale: Array) -> Array:
    """The least ceiling that a golden-section search over v finds for each walk."""

    def at(log_ratio: Array) -> Array:
        return _ceiling(goal, books, prices, scale, scale * prices.end[-1] * np.exp(log_ratio))

    low, high = np.full_like(scale, -_REACH), np.full_like(scale, _REACH)
    inner = high - _GOLDEN * (high - low)
    value = at(inner)
    for _ in range(24):
        other = low + high - inner
        found = at(other)
        best, worst = np.where(found < value, other, inner), np.where(found < value, inner, other)
        low, high = np.where(worst < best, worst, low), np.where(worst < best, high, worst)
        inner, value = best, np.minimum(value, found)
    return value


def _ceiling(goal: Goal, books: Books, prices: Prices, scale: Array, final: Array) -> Array:
    costs = goal.gauge.setting.limits.costs[:, None]
    offsets, yardsticks = goal.gauge.frame(books.prices, books.liabilities)
    most_owed = np.zeros_like(books.opening_flows)
    for t, flow in enumerate(books.opening_flows):
        carried = most_owed[t - 1] * books.debt_factors[t - 1] - np.minimum(books.closing_flows[t - 1], 0) if t else 0
        most_owed[t] = carried - np.minimum(flow, 0)
    total = goal.conjugate(final * yardsticks[-1]) - final * offsets[-1]
    arriving, cash = final * (1 - costs), final
    for t in reversed(range(len(prices.start))):
        total = total + cash * books.closing_flows[t]
        held = arriving * prices.factors[t] - scale * (prices.surprises[t] + prices.rents[t])
        borrowed = cash * books.debt_factors[t] - scale * prices.debt_surprises[t]
        cash = np.maximum((held / (1 + costs)).max(axis=0), 0)
        if t:
            # A fund that only sells values cash at what the cheapest sale gives up.
            selling = books.opening_flows[t] + books.closing_flows[t - 1] + books.contributions[t] < 0
            cheapest = np.where(books.weights[t - 1] > 1e-9, held / (1 - costs), np.inf).min(axis=0)
            cash = np.maximum(cash, np.where(books.invested[t] < 0, borrowed, np.where(selling, cheapest, 0)))
        total = total + cash * books.opening_flows[t] + most_owed[t] * np.maximum(cash - borrowed, 0)
        total = total + goal.sponsor_conjugate(cash, books.prices[t])
        penalty = scale * (prices.end[t - 1] - prices.start[t]) if t else np.zeros_like(cash)
        total = total + goal.yearly_conjugate(penalty * yardsticks[t]) - penalty * offsets[t]
        arriving, cash = np.maximum(held, cash * (1 - costs)) + penalty, cash + penalty
    ceilings: Array = total + cash * books.balance[0]
    return ceilings
