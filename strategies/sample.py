"""Paths held in memory, so that an optimiser can try many constant mixes on the same ones.

Both routes follow the projector's recursion and carry the derivatives of the balance along with it. The kernel serves
the plain case; `roll` also pays dealing costs and takes a sponsor's contributions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Sampling
from alm.kernels import kernel
from alm.scenarios import Chunk
from liabilities.dealing import after_costs
from liabilities.policy import Policy, Setting, Situation, Weights
from liabilities.projector import Course
from strategies.objectives.goal import Gauge, Goal

_MOST_BYTES = 100_000_000
_BLOCK = 500
_VECTOR = 16  # a loop over a multiple of this leaves nothing to be done one at a time


def paths_that_fit(years: int, assets: int) -> int:
    return max(_MOST_BYTES // (16 * years * (assets + 3)) * 2, 2_000)


def require_linear(setting: Setting) -> None:
    if why := setting.nonlinearity:
        raise InputError(
            f"this method needs a fund whose balance is linear in its returns, and here {why}. Use a best-mix, or a "
            'rule with "tune".'
        )


@dataclass(frozen=True)
class FixedMix(Policy):
    """Weights in the order of the limits."""

    weights: Array

    def mix(self, situation: Situation) -> Weights:
        return situation.setting.limits.named(self.weights)


class Rolled(NamedTuple):
    """A constant mix's accounts by date, and their derivatives by date, number and path."""

    balance: Array
    liabilities: Array
    prices: Array
    contributions: Array
    balance_slopes: list[Array]
    contribution_slopes: list[Array]


@dataclass(frozen=True)
class Sample:
    factors: Array
    """Years by assets by paths."""
    opening: Array
    opening_flows: Array
    closing_flows: Array
    debt_factors: Array
    prices: Array
    liabilities: Array
    sampling: Sampling

    @staticmethod
    def of(setting: Setting, chunk: Chunk) -> "Sample":
        require_linear(setting)
        course = Course(setting, chunk)
        books, factors = course.run(FixedMix(setting.limits.centre())), [year.factors for year in course.years]
        flows = books.balance[0].copy(), books.opening_flows, books.closing_flows, books.debt_factors
        return Sample(np.array(factors), *flows, books.prices, books.liabilities, books.sampling)

    def outcomes(
        self, weights: Array, gauge: Gauge, fee: float = 0.0, *, slopes: bool = True, opens_in_mix: bool = False
    ) -> tuple[Array, Array]:
        """Each path's outcome under a constant mix, and its derivatives in the weights as assets by paths."""
        if gauge.setting.limits.has_costs:
            rolled = self.roll(gauge.setting, weights, fee, opens_in_mix=opens_in_mix)
            balance, rises = rolled.balance[-1], rolled.balance_slopes[-1]
        else:
            balance, rises = self.opening.copy(), np.zeros((len(weights) * slopes, len(self.opening)))
            mix, ruin = (1 - fee) * np.array(weights, dtype=float), -np.inf if gauge.setting.limits.unlimited else 0.0
            _roll(mix, self.factors, self.opening_flows, self.closing_flows, self.debt_factors, ruin, balance, rises)
        offset, yardstick = gauge.frame(self.prices[-1], self.liabilities[-1])
        rises /= yardstick
        return (balance - offset) / yardstick, rises

    def each_outcome(self, mixes: Array, gauge: Gauge) -> Array:
        """Without derivatives, as mixes by paths. Many mixes at once cost far less than each alone."""
        if gauge.setting.limits.has_costs:
            return np.array([self.outcomes(mix, gauge, slopes=False)[0] for mix in mixes])
        padded = np.pad(mixes, ((0, -len(mixes) % _VECTOR), (0, 0)))
        weights, ruin = tuple(np.array(padded.T, order="C")), -np.inf if gauge.setting.limits.unlimited else 0.0
        flows, outcomes = (self.opening_flows, self.closing_flows), np.empty((len(mixes), len(self.opening)))
        offset, yardstick = gauge.frame(self.prices[-1], self.liabilities[-1])
        _roll_each(weights, self.factors, *flows, self.debt_factors, ruin, self.opening, offset, yardstick, outcomes)
        return outcomes

    def utilities(self, point: Array, goal: Goal, fee: float = 0.0, slopes: bool = True) -> tuple[Array, Array]:
        """Each path's total utility and its derivatives. After the weights, `point` has any sponsor's two numbers."""
        if goal.is_plain:
            outcomes, rises = self.outcomes(point, goal.gauge, fee, slopes=slopes)
            return goal.utility(outcomes), rises * goal.marginal(outcomes) if slopes else rises
        costs, rising, caps = goal.sponsor_terms(self.prices[:-1])
        rolled = self.roll(goal.gauge.setting, point, fee, caps)
        total = np.zeros_like(rolled.balance_slopes[0])
        for t in range(1, len(rolled.balance)) if slopes else ():
            last = t == len(self.factors)
            if last or goal.yearly[0]:
                marginal = (goal.marginal if last else goal.yearly_marginal)(goal.gauge.outcomes(rolled, t))
                total += rolled.balance_slopes[t] * marginal / goal.gauge.frame(self.prices[t], self.liabilities[t])[1]
        for t, rises in enumerate(rolled.contribution_slopes):
            total -= rises * (costs[t] + rising[t] * rolled.contributions[t])
        return goal.total(rolled), total

    def roll(
        self, setting: Setting, point: Array, fee: float = 0.0, caps: Array | None = None, opens_in_mix: bool = False
    ) -> Rolled:
        """A sponsor pays the share `point[-2]` of any shortfall below the funding level `point[-1]`, up to `caps`."""
        costs, count = setting.limits.costs, len(setting.limits.names)
        weights, paths = point[:count], len(self.opening)
        signed_costs = np.where(weights < 0, -costs, costs)[:, None]
        balance, rises = [self.opening], list[Array]([np.zeros((len(point), paths))])
        paid, paid_rises = np.zeros_like(self.opening_flows), []
        # What last year's investment would have grown to in each asset alone, and the derivatives of that investment.
        grown, factors, held_rises = np.tile(self.opening * opens_in_mix, (count, 1)), self.factors[0], rises[0]
        for t in range(len(self.factors)):
            slopes = rises[t].copy()
            if caps is not None and len(point) > count:
                share, shortfall = point[-2], np.maximum(point[-1] * self.liabilities[t] - balance[t], 0)
                paid[t], change = np.minimum(share * shortfall, caps[t]), -share * slopes
                change[-2:] += shortfall, share * self.liabilities[t]
                paid_rises.append(change * ((shortfall > 0) & (paid[t] < caps[t])))
                slopes += paid_rises[-1]
            available = balance[t] + self.opening_flows[t] + paid[t]
            invested = after_costs(available, weights[:, None], weights[:, None] * grown, costs)
            solvent = (invested >= 0) | setting.limits.unlimited
            if costs.any():
                moves = invested * solvent - grown
                charges = signed_costs * np.sign(moves)
                slopes += held_rises * (weights @ (charges * factors))
                slopes[:count] -= charges * moves
                slopes /= 1 + solvent * (weights @ charges)
            factors = self.factors[t] * (1 - fee)
            grown, held_rises = invested * solvent * factors, slopes * solvent
            kept = 1 - signed_costs * (t == len(self.factors) - 1)  # the holdings are sold at the horizon
            growth = np.where(solvent, weights @ (factors * kept), self.debt_factors[t])
            slopes *= growth
            slopes[:count] += grown * kept
            balance.append(invested * growth + self.closing_flows[t])
            rises.append(slopes)
        return Rolled(np.array(balance), self.liabilities, self.prices, paid, rises, paid_rises)

    def held(self, gauge: Gauge, costs: Array, fee: float = 0.0, opens_in_mix: bool = False) -> Array:
        """The outcome of holding each asset alone, as assets by paths. A holding that runs out goes short."""
        costs, holdings = costs[:, None], self.opening * opens_in_mix + np.zeros_like(self.factors[0])
        cash = self.opening * (not opens_in_mix)
        for factors, before, after in zip(self.factors, self.opening_flows, self.closing_flows, strict=True):
            holdings = (holdings + (cash + before) / (1 + costs * np.sign(cash + before))) * factors * (1 - fee)
            cash = after
        offset, yardstick = gauge.frame(self.prices[-1], self.liabilities[-1])
        outcomes: Array = (holdings - costs * np.abs(holdings) + cash - offset) / yardstick
        return outcomes


@kernel
def _roll(
    weights: Array,
    factors: Array,
    opening: Array,
    closing: Array,
    debt: Array,
    ruin: float,
    balances: Array,
    slopes: Array,
) -> None:
    growth, exposed = np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, len(balances), _BLOCK):
        last = first + _BLOCK
        balance = balances[first:last]
        paths = range(len(balance))
        for t in range(len(factors)):
            before, after, owing = opening[t, first:last], closing[t, first:last], debt[t, first:last]
            growth[:] = 0
            for i in range(len(weights)):
                weight, factor = weights[i], factors[t, i, first:last]
                for j in paths:
                    growth[j] += weight * factor[j]
            for j in paths:
                exposed[j] = balance[j] + before[j]
            for j in paths:
                growth[j] = owing[j] if exposed[j] < ruin else growth[j]
            for j in paths:
                balance[j] = exposed[j] * growth[j] + after[j]
            for i in range(len(slopes)):
                slope, factor = slopes[i, first:last], factors[t, i, first:last]
                for j in paths:
                    slope[j] = slope[j] * growth[j] + (0.0 if exposed[j] < ruin else exposed[j]) * factor[j]


@kernel
def _roll_each(
    weights: tuple[Array, ...],
    factors: Array,
    opening: Array,
    closing: Array,
    debt: Array,
    ruin: float,
    start: Array,
    offset: Array,
    yardstick: Array,
    outcomes: Array,
) -> None:
    """The inner loop is over mixes. Their weights come as a tuple, so that the sum over assets is unrolled."""
    balance = np.empty(len(weights[0]))
    for j in range(len(start)):
        balance[:] = start[j]
        for t in range(len(factors)):
            before, after, owing = opening[t, j], closing[t, j], debt[t, j]
            for m in range(len(balance)):
                growth, exposed = 0.0, balance[m] + before
                for i in range(len(weights)):
                    growth += weights[i][m] * factors[t, i, j]
                balance[m] = exposed * (owing if exposed < ruin else growth) + after
        base, unit = offset[j], yardstick[j]
        for m in range(len(balance)):
            balance[m] = (balance[m] - base) / unit
        for m in range(len(outcomes)):
            outcomes[m, j] = balance[m]
