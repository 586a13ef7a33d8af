"""Scoring policies side by side, on the same paths, none of which was used to fit them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array
from alm.estimates import Estimate, Moments
from alm.figures import Figure
from alm.scenarios import Chunk, Scenarios
from liabilities.fund import Ledger, Money
from liabilities.limits import Limits
from liabilities.policy import Policy
from liabilities.projector import keep_books
from liabilities.summary import Summary
from strategies.objectives import Objective
from strategies.problem import Problem
from strategies.sample import Sample, paths_that_fit

_HIGHEST_FEE = 0.5


@dataclass(frozen=True)
class Scores:
    figures: dict[str, list[Figure]]
    events: Counter[str]
    """The number of paths on which the model intervened in each way."""


def score(
    problem: Problem, policies: Mapping[str, Policy], scenarios: Scenarios, benchmark: Policy | None = None
) -> Scores:
    """Each policy's projection and, given an objective, its certainty equivalent and its gain over the benchmark."""
    goal = None if problem.objective is None else problem.goal
    runs = list(policies.values())
    rival = next((k for k, policy in enumerate(runs) if policy is benchmark), len(runs))
    runs += [benchmark] if benchmark and rival == len(runs) else []
    replayed = paths_that_fit(problem.years, 4 * len(runs)) if goal and benchmark else 0
    work = partial(_score, problem.ledger, problem.limits, problem.money, goal, runs, replayed)
    summaries, utilities, events = [Summary()] * len(runs), [Moments.of([])] * len(runs), Counter[str]()
    records: list[list[Sample]] = [[] for _ in runs]
    for parts, found in scenarios.map(work, "scoring"):
        events += found
        for k, (summary, utility, record) in enumerate(parts):
            summaries[k], utilities[k] = summaries[k] + summary, utilities[k] + utility
            records[k] += record
    figures = {name: list(summary.figures()) for name, summary in zip(policies, summaries, strict=False)}
    if goal is None:
        return Scores(figures, events)
    for k, name in enumerate(policies):
        figures[name].append(Figure("objective.certainty_equivalent", goal.certainty_equivalent(utilities[k].mean())))
        if replayed and (gain := gain_as_fee(goal, Sample.joined(records[k]), Sample.joined(records[rival]))):
            figures[name].append(Figure("objective.gain_bp", gain.scaled(1e4)))
    return Scores(figures, events)


def gain_as_fee(goal: Objective, policy: Sample, rival: Sample) -> Estimate | None:
    """The yearly fee that would bring the better of two recorded policies down to the other: negative for the rival.

    The better one's decisions are replayed with its returns cut by the fee. The error is from the paired paths.
    There is no answer if even a fee of half the fund would leave it ahead.
    """

    def utilities(record: Sample, fee: float) -> Array:
        return goal.utility(record.outcomes(np.array([1 - fee]))[0])

    sign = 1 if utilities(policy, 0).mean() >= utilities(rival, 0).mean() else -1
    better, worse = (policy, rival)[::sign]
    target = utilities(worse, 0)
    if (utilities(better, _HIGHEST_FEE) - target).mean() > 0:
        return None
    lead = (utilities(better, 0) - target).mean()
    fee = brentq(lambda fee: (utilities(better, fee) - target).mean(), 0, _HIGHEST_FEE, xtol=1e-10) if lead > 0 else 0
    outcomes, slopes = better.outcomes(np.array([1 - fee]))
    cost = float((goal.marginal(outcomes) * slopes[0]).mean())
    return Estimate(sign * float(fee), Estimate.mean(goal.utility(outcomes) - target).se / cost)


def _score(
    ledger: Ledger,
    limits: Limits,
    money: Money,
    goal: Objective | None,
    runs: list[Policy],
    replayed: int,
    chunk: Chunk,
) -> tuple[list[tuple[Summary, Moments, list[Sample]]], Counter[str]]:
    parts = [
        (
            Summary.of(books, ledger, limits, money),
            Moments.of(goal.utility(books.outcome) if goal else []),
            [Sample.of(books, books.mix_factors[:, None])] if chunk.paths.start < replayed else [],
        )
        for books in keep_books(ledger, runs, limits, chunk)
    ]
    return parts, chunk.events()
