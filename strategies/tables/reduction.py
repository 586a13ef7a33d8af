"""Reducing a solved policy to a small table.

The policy is run on paths of its own. Each cell takes the mean of its decisions there, so its mix is admissible. A cell
that few paths reach leans on the coarser table without the yields, and that on the nearest band of wealth that was
reached.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.parameters import Count, Number
from alm.scenarios import Chunk
from liabilities.limits import Limits
from liabilities.policy import Decision, Policy, Setting, Situation, Weights
from liabilities.projector import Course
from strategies.dynamic.solve import Dynamic, Solution
from strategies.problem import Problem
from strategies.sample import FixedMix
from strategies.strategy import Fitted, Strategy
from strategies.tables.table import YIELD, PolicyTable, observe

_PATHS = 4_000
_LEAN = 5  # paths' worth of weight that a cell gives to the coarser table
_ROUNDING = 0.01


@dataclass(frozen=True, kw_only=True)
class Reduced(Fitted):
    policy: PolicyTable
    source: Solution

    def rivals(self) -> dict[str, Policy]:
        return {"table.cost_bp": self.source.policy}

    def figures(self, scored: Mapping[str, list[Figure]]) -> list[Figure]:
        table, figures = self.policy, []
        for k in range(len(table.edges["year"])):
            bands: dict[str, Label] = {f"{name}_from": float(edges[k]) for name, edges in table.edges.items()}
            figures += [
                Figure("table.weight", Estimate(w[k]), bands | {"asset": name}) for name, w in table.weights.items()
            ]
            if table.contribution_rates is not None:
                figures.append(Figure("table.contribution_rate", Estimate(table.contribution_rates[k]), bands))
        return figures


class Simplified(Strategy):
    """The dynamic strategy, reduced to a table by year, funding level or fund, and up to two yields."""

    yields: tuple[Annotated[str, Field(pattern=f"^{YIELD.pattern}$")], ...] = Field(
        default=(), max_length=2, description='Spot rates that the table may follow, such as "real_yield_20".'
    )
    every: Count = Field(default=1, ge=1, description="Years that share a row.")
    bands: Count = Field(default=5, ge=1, le=20, description="Bands of funding level or fund, at most.")
    edges: tuple[Number, ...] = Field(default=(), description="Where those bands begin, if not left to the search.")
    yield_bands: Count = Field(default=3, ge=2, le=7, description="Bands of each yield, at most.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        usual = Simplified.model_fields
        if not self.yields and self.yield_bands != usual["yield_bands"].default:
            raise InputError('"yield_bands" does nothing without "yields". Add one, or remove it.')
        if self.edges and self.bands != usual["bands"].default:
            raise InputError('"bands" does nothing beside "edges", which fix the bands. Keep one.')
        return self

    def description(self) -> str:
        return "the dynamic strategy, reduced to a table that trustees can follow"

    def check(self, problem: Problem) -> None:
        Dynamic().check(problem)
        if problem.ledger.has_liabilities and (level := max(self.edges, default=0)) > 10:
            raise InputError(f"edges are funding levels, as decimals. For {level:g}% write {level / 100:g}.")
        if problem.ledger.has_liabilities and not problem.pilot[0].liabilities[:-1].all():
            raise InputError(
                "a table follows the funding level, and the benefits end before the horizon. Use fewer years."
            )
        problem.rehearse(_Watched(FixedMix(problem.limits.centre()), self._observables(problem), []))

    def fit(self, problem: Problem) -> Reduced:
        self.check(problem)
        solutions = problem.solved or [Dynamic().fit(problem)]
        return self.reduce(min(solutions, key=lambda solution: solution.gap.limit if solution.gap else np.inf))

    def reduce(self, solution: Solution) -> Reduced:
        return Reduced(policy=self.table_of(solution.problem, solution.policy), source=solution, status=solution.status)

    def table_of(self, problem: Problem, policy: Policy) -> PolicyTable:
        names = self._observables(problem)
        work = partial(_decisions, problem.setting, policy, names)
        paths = replace(problem.scenarios("table", _PATHS), chunk_size=500)
        data = np.concatenate(list(paths.map(work, "simplifying")), axis=2)  # years by columns by paths
        rows = []
        for first in range(0, problem.years, self.every):
            observed, choices, (stakes,) = np.split(np.hstack([*data[first : first + self.every]]), [len(names), -1])
            edges = [sorted(set(self.edges)) or _edges(observed[0], self.bands)]
            edges += [_edges(values, self.yield_bands) for values in observed[1:]]
            rows += [(first, *cell, *mean) for cell, mean in _cell_means(edges, observed, choices, stakes)]
        bounds, mixes, rates = np.split(np.array(rows).T, [1 + len(names), -1])
        weights = problem.limits.named(_rounded(mixes, problem.limits))
        table = PolicyTable(dict(zip(("year", *names), bounds, strict=True)), weights)
        if problem.sponsor is not None:
            table = replace(table, contribution_rates=rates[0].clip(0, 1).round(4), cap=problem.sponsor.cap)
        return table

    def _observables(self, problem: Problem) -> tuple[str, ...]:
        return (
            "funding_level" if problem.ledger.has_liabilities else f"{problem.money}_fund",
            *dict.fromkeys(self.yields),
        )


@dataclass(frozen=True)
class _Watched(Policy):
    policy: Policy
    names: tuple[str, ...]
    seen: list[list[Array]]

    def mix(self, situation: Situation) -> Weights | Decision:
        self.seen.append([observe(situation, name) for name in self.names])
        return self.policy.mix(situation)


def _decisions(setting: Setting, policy: Policy, names: tuple[str, ...], chunk: Chunk) -> Array:
    """For each year: the observables, the weights, the contribution rate, and what is at stake."""
    watched = _Watched(policy, names, [])
    books = Course(setting, chunk).run(watched)
    owed = books.liabilities[:-1]
    rates = np.divide(books.contributions, owed, out=np.zeros_like(owed), where=owed > 0)
    # A mean of weights is ruled by the paths where the fund is nearly zero, unless the amounts count.
    stakes = books.invested**2 if books.geared else 1e-9 + (books.invested > 0)
    return np.concatenate([np.array(watched.seen), books.weights, rates[:, None], stakes[:, None]], axis=1)


def _edges(values: Array, count: int) -> list[float]:
    """Round lower edges that share the values out among at most `count` bands, with more of them in the tails."""
    cuts = np.quantile(values, (1 - np.cos(np.pi * (np.arange(count) + 0.25 * (np.arange(count) == 0)) / count)) / 2)
    if np.ptp(values) <= 1e-9 * np.abs(values).max() or not np.ptp(cuts):
        return [float(f"{cuts[0]:.3g}")]
    rough = np.ptp(cuts) / (2 * count)
    power = 10.0 ** np.floor(np.log10(rough))
    step = power * max(size for size in (1, 2, 5) if size * power <= rough * (1 + 1e-9))
    return sorted({float(f"{step * round(cut / step):z.10g}") for cut in cuts})


def _cell_means(
    edges: list[list[float]], observed: Array, choices: Array, stakes: Array
) -> list[tuple[tuple[float, ...], Array]]:
    bands: Integers = np.array(
        [np.maximum(np.searchsorted(e, o, "right") - 1, 0) for e, o in zip(edges, observed, strict=True)]
    )
    reached, lean, cells = np.unique(bands[0]), _LEAN * stakes.mean(), []
    for cell in product(*(range(len(each)) for each in edges)):
        coarse = bands[0] == reached[np.abs(reached - cell[0]).argmin()]
        inside = (bands == np.array(cell)[:, None]).all(axis=0)
        total = choices[:, inside] @ stakes[inside] + lean * np.average(choices[:, coarse], 1, stakes[coarse])
        cells.append(
            (tuple(each[k] for each, k in zip(edges, cell, strict=True)), total / (stakes[inside].sum() + lean))
        )
    return cells


def _rounded(mixes: Array, limits: Limits) -> Array:
    """To whole percentages by largest remainders, except where that would break a limit."""
    whole = np.floor(mixes / _ROUNDING + 1e-9)
    ranks = np.argsort(np.argsort(whole - mixes / _ROUNDING, axis=0, kind="stable"), axis=0)
    rounded = (whole + (ranks < np.round(1 / _ROUNDING - whole.sum(axis=0)))) * _ROUNDING
    fits = np.abs(limits.towards(mixes, rounded) - rounded).max(axis=0) < 1e-8
    return np.round(np.where(fits, rounded, mixes), 10) + 0.0
