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
_RENT_MULTIPLES = np.array([0, 0.4, 0.7, 0.85, 1, 1.15, 1.3, 1.6, 2.2])


def relaxed_ceilings(goal: Goal, books: Books, prices: Prices, scale: Array) -> Array:
    """The least ceiling that a golden-section search over v finds for each walk."""
    programme = _Programme(goal, books, prices, scale)

    def at(log_ratio: Array) -> Array:
        return programme.ceiling(scale * prices.end[-1] * np.exp(log_ratio))

    low, high = np.full_like(scale, -_REACH), np.full_like(scale, _REACH)
    inner = high - _GOLDEN * (high - low)
    value = at(inner)
    for _ in range(18):
        other = low + high - inner
        found = at(other)
        best, worst = np.where(found < value, other, inner), np.where(found < value, inner, other)
        low, high = np.where(worst < best, worst, low), np.where(worst < best, high, worst)
        inner, value = best, np.minimum(value, found)
    return value


class _Programme:
    def __init__(self, goal: Goal, books: Books, prices: Prices, scale: Array) -> None:
        self.goal, self.books, self.prices, self.scale = goal, books, prices, scale
        self.costs = goal.gauge.setting.limits.costs[:, None]
        self.offsets, self.yardsticks = goal.gauge.frame(books.prices, books.liabilities)
        self.most_owed = -np.minimum(books.opening_flows, 0)
        self.holdings, self.cash = np.zeros_like(books.weights), books.opening_flows + books.contributions
        self.cash[0] += books.balance[0]
        for t in range(1, len(self.cash)):
            owed = self.most_owed[t - 1] * books.debt_factors[t - 1] - np.minimum(books.closing_flows[t - 1], 0)
            self.most_owed[t] += owed
            self.holdings[t] = np.maximum(books.invested[t - 1], 0) * books.weights[t - 1] * prices.factors[t - 1]
            self.cash[t] += books.balance[t] - self.holdings[t].sum(axis=0)

    def ceiling(self, final: Array) -> Array:
        goal, books, prices, scale = self.goal, self.books, self.prices, self.scale
        total = goal.conjugate(final * self.yardsticks[-1]) - final * self.offsets[-1]
        arriving: Array = final * (1 - self.costs)
        cash: Array = final
        for t in reversed(range(len(prices.start))):
            total = total + cash * books.closing_flows[t]
            held = arriving * prices.factors[t] - scale * prices.surprises[t]
            borrowed = cash * books.debt_factors[t] - scale * prices.debt_surprises[t]
            arriving, cash = self._cheapest_prices(t, held, borrowed)
            total = total + cash * books.opening_flows[t] + self.most_owed[t] * np.maximum(cash - borrowed, 0)
            total = total + goal.sponsor_conjugate(cash, books.prices[t])
            penalty = scale * (prices.end[t - 1] - prices.start[t]) if t else np.zeros_like(cash)
            total = total + goal.yearly_conjugate(penalty * self.yardsticks[t]) - penalty * self.offsets[t]
            arriving, cash = arriving + penalty, cash + penalty
        ceilings: Array = total + cash * books.balance[0]
        return ceilings

    def _cheapest_prices(self, t: int, held: Array, borrowed: Array) -> tuple[Array, Array]:
        """P and C. Of several feasible choices, the one that sets least value on what the policy arrived with."""
        rents, costs = self.scale * self.prices.rents[t], self.costs
        net = held - (_RENT_MULTIPLES if rents.any() else np.ones(1))[:, None, None] * rents
        least = np.maximum((net / (1 + costs)).max(axis=1), 0)
        # A fund that only sells values cash at what the cheapest sale gives up, and one in debt at what debt costs.
        sale = np.where(self.holdings[t] > 0, net / (1 - costs), np.inf).min(axis=1)
        other = np.where(self.books.invested[t] < 0, borrowed, np.where(np.isfinite(sale), sale, 0))
        cash = np.where(self.cash[t] < 0, np.maximum(least, other), least)
        arriving = np.maximum(net, cash[:, None] * (1 - costs))
        best = ((arriving * self.holdings[t]).sum(axis=1) + cash * self.cash[t]).argmin(axis=0)
        walks = np.arange(len(best))
        return arriving[best, :, walks].T, cash[best, walks]
