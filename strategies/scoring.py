"""Scoring policies side by side, on the same paths, none of which was used to fit them."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array, joined
from alm.estimates import Estimate, Moments
from alm.figures import Figure
from alm.scenarios import Chunk, Scenarios
from liabilities.books import Books
from liabilities.policy import Policy
from liabilities.projector import keep_books
from liabilities.summary import Summary
from strategies.objectives import Statistic, Utility
from strategies.objectives.goal import Gauge, Goal
from strategies.problem import Problem
from strategies.sample import paths_that_fit

_FEES = (0.001, 0.01, 0.05, 0.2, 0.5)


@dataclass(frozen=True)
class Replay:
    """A policy's decisions on some paths, kept so that they can be run again with a fee taken from their returns."""

    balance: Array
    liabilities: Array
    prices: Array
    contributions: Array
    opening_flows: Array
    closing_flows: Array
    growth: Array
    """Of the amount available, after dealing costs."""
    debt_factors: Array

    @staticmethod
    def of(books: Books) -> "Replay":
        available = books.balance[:-1] + books.opening_flows + books.contributions
        growth = np.divide(
            books.balance[1:] - books.closing_flows, available, out=np.ones_like(available), where=available != 0
        )
        debt = growth if books.geared else books.debt_factors
        flows = books.contributions, books.opening_flows, books.closing_flows
        return Replay(books.balance, books.liabilities, books.prices, *flows, growth, debt)

    def utilities(self, goal: Goal, fee: float) -> Array:
        balance = self.balance.copy()
        for t, growth in enumerate(self.growth):
            available = balance[t] + self.opening_flows[t] + self.contributions[t]
            balance[t + 1] = available * np.where(available < 0, self.debt_factors[t], growth * (1 - fee))
            balance[t + 1] += self.closing_flows[t]
        return goal.total(Replay(balance, *(getattr(self, f.name) for f in fields(self)[1:])))


@dataclass(frozen=True)
class Scores:
    figures: dict[Hashable, list[Figure]]
    events: Counter[str]
    """The number of paths on which the model intervened in each way."""
    goal: Goal | None
    replays: dict[Hashable, Replay]

    def gain(self, name: Hashable, over: Hashable) -> Estimate | None:
        """The yearly fee, in basis points, that would bring the better policy down to the other; negative if `over` is.

        The better one's decisions are replayed with its returns cut by the fee. The error is from the paired paths.
        There is no answer without a utility, if a fee would help a fund that overshoots its target, or if even a fee
        of half the fund would leave it ahead.
        """
        if (goal := self.goal) is None:
            return None
        pair = self.replays[name], self.replays[over]
        lead = float((pair[0].utilities(goal, 0) - pair[1].utilities(goal, 0)).mean())
        better, worse = pair if lead >= 0 else pair[::-1]
        target = worse.utilities(goal, 0)

        def ahead(fee: float) -> float:
            with np.errstate(over="ignore", invalid="ignore"):
                lead = (better.utilities(goal, fee) - target).mean()
            return float(np.nan_to_num(lead, nan=-1e300, neginf=-1e300))

        if lead and (better.utilities(goal, 1e-6) - better.utilities(goal, 0)).mean() >= 0:
            return None
        if (enough := next((fee for fee in _FEES if ahead(fee) <= 0), None)) is None:
            return None
        fee = float(brentq(ahead, 0, enough, xtol=1e-10)) if lead else 0.0
        error, cost = (
            Estimate.mean(better.utilities(goal, fee) - target).se,
            (ahead(fee - 1e-6) - ahead(fee + 1e-6)) / 2e-6,
        )
        return Estimate(math.copysign(fee, lead), error / abs(cost) if error else 0).scaled(1e4)

    def shortfall(self, name: Hashable, best: Hashable, gap: Estimate) -> Estimate | None:
        """The most by which any strategy could beat a policy: what the certified one gains over it, and its gap."""
        gain = self.gain(best, name)
        return gain and Estimate(gain.value + gap.value, math.hypot(gain.se, gap.se))


def rests_on_few(decisive_paths: float, paths: int) -> bool:
    """Whether marginal utility is so concentrated that the tail is unseen, and the standard error misleads."""
    return 0 < decisive_paths < min(50, paths / 20)


def score(problem: Problem, policies: Mapping[Hashable, Policy], scenarios: Scenarios) -> Scores:
    """Each policy's projection and, given an objective, its value. One policy under two names is run once."""
    runs = list({id(policy): policy for policy in policies.values()}.values())
    goal = problem.goal if isinstance(problem.objective, Utility) else None
    gauge = Gauge(problem.setting, problem.measure)
    statistic = problem.objective if isinstance(problem.objective, Statistic) else None
    replayed = paths_that_fit(problem.years, 3 * len(runs)) if goal else 0
    totals, events = [_Tally(Summary(), Moments.of([]), np.zeros(2), [], [])] * len(runs), Counter[str]()
    for parts, found in scenarios.map(partial(_tally, gauge, goal, bool(statistic), runs, replayed), "scoring"):
        totals, events = [total + part for total, part in zip(totals, parts, strict=True)], events + found
    tallies = {name: totals[[id(run) for run in runs].index(id(policy))] for name, policy in policies.items()}
    figures = {name: list(tally.summary.figures()) for name, tally in tallies.items()}
    for name, tally in tallies.items():
        if goal:
            figures[name].append(Figure("objective.utility", tally.utility.mean()))
            figures[name].append(
                Figure("objective.decisive_paths", Estimate(tally.stakes[0] ** 2 / max(tally.stakes[1], 1e-300)))
            )
            figures[name].append(
                Figure("objective.certainty_equivalent", goal.certainty_equivalent(tally.utility.mean()))
            )
        if statistic:
            figures[name].append(Figure("objective.value", statistic.value(np.concatenate(tally.outcomes))))
    return Scores(figures, events, goal, {name: joined(tally.replays) for name, tally in tallies.items() if goal})


@dataclass(frozen=True)
class _Tally:
    summary: Summary
    utility: Moments
    stakes: Array
    """The sum of the paths' marginal utilities, and of their squares."""
    replays: list[Replay]
    outcomes: list[Array]

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def _stakes(goal: Goal | None, books: Books) -> Array:
    stakes = np.minimum(np.abs(goal.marginal(goal.gauge.outcomes(books))), 1e140) if goal else np.zeros(1)
    return np.array([stakes.sum(), (stakes**2).sum()])


def _tally(
    gauge: Gauge, goal: Goal | None, keep_outcomes: bool, runs: list[Policy], replayed: int, chunk: Chunk
) -> tuple[list[_Tally], Counter[str]]:
    tallies = [
        _Tally(
            Summary.of(books, gauge.setting),
            Moments.of(goal.total(books) if goal else []),
            _stakes(goal, books),
            [Replay.of(books)] if chunk.paths.start < replayed else [],
            [gauge.outcomes(books)] if keep_outcomes else [],
        )
        for books in keep_books(gauge.setting, runs, chunk)
    ]
    return tallies, chunk.events()
