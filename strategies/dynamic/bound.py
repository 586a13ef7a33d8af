"""The dual upper bound: how much more any strategy could be worth than the policy.

The walks give prices D and E under which no strategy's balance is worth more than was put into it. For any y > 0, and
with a star marking the conjugate of a utility or a cost, expected utility is then at most the mean of

    U*(y E(T)) + y (D(0) W(0) + the flows at their prices) + sum of sponsor*(y D) + sum of penalty*(y (E - D))

From that ceiling we take the policy's utility on the same walk, and add back the surprises in its own returns, whose
mean is zero. What is left is never negative, and is small on every walk where the policy is good, so it needs few
walks. y is chosen on one half of them and used on the other. Dividing by y E[sum of D x amount invested] turns the gap
into the yearly fee on invested assets that would cost as much, to first order.
"""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize_scalar

from alm.arrays import Array, joined
from alm.estimates import Estimate
from alm.parallel import in_order, spans
from alm.randomness import Stream
from liabilities.books import Books
from strategies.dynamic.policy import DynamicPolicy
from strategies.dynamic.relaxation import relaxed_ceilings
from strategies.dynamic.walks import Prices, prices_costs, walk
from strategies.objectives.goal import Goal
from strategies.problem import Problem

_PIECE = 250

Walked = TypeVar("Walked", Books, Prices)


@dataclass(frozen=True)
class Gap(Estimate):
    """The most that any strategy could add, as a yearly fee on invested assets in basis points."""

    largest_share: float = 0.0
    """The share of the estimate that comes from the single worst walk."""

    @property
    def limit(self) -> float:
        """A cautious upper confidence limit. The gap is skewed, so it takes three standard errors rather than two."""
        return self.value + 3 * self.se

    def __str__(self) -> str:
        return f"{super().__str__()} basis points a year"


@dataclass(frozen=True)
class Certificate:
    utility: Estimate
    """The policy's expected utility on the walks, which were not used to fit it."""
    solves: int
    unconverged: int
    utility_gap: Estimate | None = None
    utility_bound: Estimate | None = None
    gap: Gap | None = None
    why_none: str = ""
    """Why there is no gap, as a clause."""


def why_no_bound(problem: Problem) -> str:
    """The reason, if the model's own declarations rule a bound out."""
    offers = problem.model.offers
    if not offers.finite_moments:
        return "the model's returns have infinite moments, so averages over paths do not converge"
    if offers.arbitrage == "always" or (offers.arbitrage == "with short sales" and problem.limits.lower.min() < 0):
        return "the model allows arbitrage among these assets, so it has no deflator"
    return ""


def certify(problem: Problem, policy: DynamicPolicy, walks: int, stream: str = "walks") -> Certificate:
    work = partial(walk, policy, Stream(problem.seed, stream))
    pieces = list(in_order(work, spans(walks, _PIECE), problem.workers, "bounding"))
    books, prices = joined([books for books, _ in pieces]), joined([prices for _, prices in pieces])
    goal, utility = problem.goal, problem.goal.total(books)
    plain = Certificate(Estimate.mean(utility), 2 * walks * problem.years, int(prices.unconverged.sum()))
    if why := why_no_bound(problem):
        return replace(plain, why_none=why)
    scale, costly = np.empty(walks), prices_costs(policy.solver)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for half in (0, 1):
            scale[1 - half :: 2] = _best_scale(goal, _half(books, half), _half(prices, half), costly)
        ceilings = (relaxed_ceilings if costly else _ceilings)(goal, books, prices, scale)
        gaps = ceilings - utility + scale * _surprises(books, prices)
    if not np.isfinite(gaps).all():
        return replace(
            plain,
            why_none="on some paths no deflator could price the assets, which points to arbitrage or too few children",
        )
    certified = replace(plain, utility_gap=Estimate.mean(gaps), utility_bound=Estimate.mean(utility + gaps))
    staked = scale * (prices.start * (books.invested if books.geared else np.maximum(books.invested, 0))).sum(axis=0)
    if not staked.mean() > 3 * Estimate.mean(staked).se:
        return replace(
            certified, why_none="a fee would cost this fund nothing measurable, so the gap cannot be put as one"
        )
    fee = Estimate.ratio(gaps, staked).scaled(1e4)
    return replace(certified, gap=Gap(fee.value, fee.se, float(gaps.max() / gaps.sum()) if fee.value > 1e-6 else 0.0))


def _ceilings(goal: Goal, books: Books, prices: Prices, scale: Array | float) -> Array:
    offsets, yardsticks = goal.gauge.frame(books.prices, books.liabilities)
    start, end = scale * prices.start, scale * prices.end
    penalties = end[:-1] - start[1:]
    total: Array = goal.conjugate(end[-1] * yardsticks[-1]) - end[-1] * offsets[-1] + start[0] * books.balance[0]
    total += (start * books.opening_flows + end * books.closing_flows).sum(axis=0)
    total += goal.sponsor_conjugate(start, books.prices[:-1]).sum(axis=0)
    total += (goal.yearly_conjugate(penalties * yardsticks[1:-1]) - penalties * offsets[1:-1]).sum(axis=0)
    return total


def _surprises(books: Books, prices: Prices) -> Array:
    in_debt = (books.invested < 0) & (not books.geared)
    per_unit = np.where(in_debt, prices.debt_surprises, (books.weights * prices.surprises).sum(axis=1))
    total: Array = (books.invested * per_unit).sum(axis=0)
    return total


def _best_scale(goal: Goal, books: Books, prices: Prices, costly: bool) -> float:
    if costly:
        # The relaxation is too dear to search over, so match final prices to final marginal utility on average.
        _, yardstick = goal.gauge.frame(books.prices[-1], books.liabilities[-1])
        size = np.abs(books.invested[-1])
        return float(
            (size * goal.marginal(goal.gauge.outcomes(books)) / yardstick).sum() / (size * prices.end[-1]).sum()
        )
    surprises = _surprises(books, prices).mean()

    def mean_gap(log_scale: float) -> float:
        return float(_ceilings(goal, books, prices, np.exp(log_scale)).mean() + np.exp(log_scale) * surprises)

    return float(np.exp(minimize_scalar(mean_gap, bounds=(-3, 3), method="bounded", options={"xatol": 1e-6}).x))


def _half(record: Walked, first: int) -> Walked:
    arrays = {f.name: value[..., first::2] for f in fields(record) if np.ndim(value := getattr(record, f.name))}
    return replace(record, **arrays)
