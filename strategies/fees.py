"""Differences between strategies in one unit that everyone can weigh: a yearly fee on the invested assets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array, joined
from alm.estimates import Estimate, Sampling
from liabilities.books import Books
from liabilities.policy import Policy
from liabilities.projector import Course

BASIS_POINT = 1e-4
_FEES = (0.001, 0.01, 0.05, 0.2, 0.5)
_SECANTS = 12
ROUGH_STEP = 0.002
"""Where scores move in steps, their slope in a fee is measured over this."""


@dataclass(frozen=True)
class Replay:
    """A policy's decisions on some paths, kept so that they can be run again with a fee taken from their returns."""

    balance: Array
    liabilities: Array
    prices: Array
    contributions: Array
    opening_flows: Array
    closing_flows: Array
    """Less what it cost to sell everything, in a year in which the fund ran out."""
    growth: Array
    """Of the amount available, after dealing costs."""
    debt_factors: Array
    sampling: Sampling

    @staticmethod
    def of(books: Books) -> "Replay":
        available = books.balance[:-1] + books.opening_flows + books.contributions
        growth = np.divide(
            books.balance[1:] - books.closing_flows, available, out=np.ones_like(available), where=available != 0
        )
        debt, closing = growth if books.geared else books.debt_factors, books.closing_flows
        if not books.geared:
            indebted = books.invested < 0
            growth, closing = np.where(indebted, debt, growth), closing - indebted * books.costs * debt
        flows = books.contributions, books.opening_flows, closing
        return Replay(books.balance, books.liabilities, books.prices, *flows, growth, debt, books.sampling)

    def charged(self, fee: float) -> "Replay":
        if not fee:
            return self
        balance = self.balance.copy()
        for t, growth in enumerate(self.growth):
            available = balance[t] + self.opening_flows[t] + self.contributions[t]
            balance[t + 1] = available * np.where(available < 0, self.debt_factors[t], growth * (1 - fee))
            balance[t + 1] += self.closing_flows[t]
        return replace(self, balance=balance)


@dataclass(frozen=True)
class Rerun:
    """The same for a fund that would respond to the fee, so that the policy has to be projected again."""

    policy: Policy
    courses: list[Course]
    known: dict[float, Books] = field(default_factory=dict)

    @property
    def sampling(self) -> Sampling:
        return self.charged(0).sampling

    def charged(self, fee: float) -> Books:
        if fee in self.known:
            return self.known[fee]
        books = joined([course.run(self.policy, fee) for course in self.courses])
        return self.known.setdefault(fee, books) if fee in (0, ROUGH_STEP) else books


Replayable = Replay | Rerun


def replayable(course: Course, policy: Policy, books: Books) -> Replayable:
    if not course.setting.nonlinearity:
        return Replay.of(books)
    return Rerun(policy, [replace(course, reported=False)], {0: books})


def together(parts: Sequence[Replayable]) -> Replayable:
    """Those of different paths, as one."""
    if reruns := [part for part in parts if isinstance(part, Rerun)]:
        courses = [course for part in reruns for course in part.courses]
        return Rerun(reruns[0].policy, courses, {0: joined([part.charged(0) for part in reruns])})
    return joined(parts)


def fee_by_secants(
    first: Callable[[float], Array], second: Callable[[float], Array], sampling: Sampling
) -> Estimate | None:
    """As `fee_between`, for scores that are dear to work out. It usually takes two or three trials.

    An answer stands only if a trial bears it out. Where the scores bend too sharply for that, the fee is bracketed.
    """
    scores = first(0.0), second(0.0)
    if np.array_equal(*scores):
        return Estimate(0.0)
    lead = float(sampling.average(scores[0] - scores[1]))
    better, target = (first, scores[1]) if lead >= 0 else (second, scores[0])
    found = _settled_fee(lambda fee: sampling.mean(better(fee) - target), abs(lead))
    if found is None:
        return fee_between(first, second, sampling, ROUGH_STEP)
    return Estimate(math.copysign(found.value, lead), found.se).scaled(1 / BASIS_POINT)


def _settled_fee(ahead: Callable[[float], Estimate], lead: float) -> Estimate | None:
    """The fee that leaves no lead, or None if secants do not settle on it."""
    last, fee = 0.0, ROUGH_STEP
    for _ in range(_SECANTS):
        left = ahead(fee)
        if not (cost := (lead - left.value) / (fee - last)) > 0 or fee + left.value / cost > _FEES[-1]:
            return None
        last, lead, fee = fee, left.value, max(fee + left.value / cost, 0.0)
        if abs(lead) <= left.se / 5:
            return Estimate(fee, left.se / cost)
        if abs(fee - last) < ROUGH_STEP:  # too near to measure a slope, and near enough to be reached along this one
            left = ahead(fee)
            is_borne_out = abs(left.value) <= max(abs(lead) / 5, left.se)
            return Estimate(fee + left.value / cost, left.se / cost) if is_borne_out else None
    return None


def fee_between(
    first: Callable[[float], Array], second: Callable[[float], Array], sampling: Sampling, step: float = 1e-6
) -> Estimate | None:
    """The yearly fee, in basis points, that would bring the better down to the other; negative if `second` is better.

    Each gives its paths' scores under a fee, and the error is from the paired paths. `step` is the change of fee over
    which the scores' slope is measured. There is no answer if a fee would help, as it does a fund that overshoots its
    target, or if even a fee of half the fund would leave the better one ahead.
    """
    scores = first(0.0), second(0.0)
    lead = float(sampling.average(scores[0] - scores[1]))
    better, target = (first, scores[1]) if lead >= 0 else (second, scores[0])
    if not lead and np.array_equal(*scores):
        return Estimate(0.0)

    def ahead(fee: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.nan_to_num(sampling.average(better(fee) - target), nan=-1e300, neginf=-1e300))

    if ahead(step) > abs(lead) or (enough := next((fee for fee in _FEES if ahead(fee) <= 0), None)) is None:
        return None
    fee = float(brentq(ahead, 0, enough, xtol=1e-9)) if lead else 0.0
    error, cost = sampling.mean(better(fee) - target).se, (ahead(fee - step) - ahead(fee + step)) / (2 * step)
    if error and not cost:
        return None
    return Estimate(math.copysign(fee, lead), error / abs(cost) if error else 0).scaled(1 / BASIS_POINT)
