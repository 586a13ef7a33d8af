"""The regret table: each strategy, as optimised under each model, scored under every model (Huber 1996, 7.5).

The cost is the yearly fee that would bring the best strategy of the same class, for the scoring model, down to it. Both
run on the same fresh paths. A dynamic policy watches its own model's state, so under other models it runs as a table
on things that can be observed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed, located, suggestion
from alm.estimates import Estimate, Sampling
from alm.figures import Figure
from alm.markets.expected import Average, ExpectedReturns, Over, mean_returns
from alm.randomness import Stream
from liabilities.policy import Policy
from strategies.comparison.panel import Panel, Solve
from strategies.comparison.robust import Robust, class_of, require_alike
from strategies.comparison.runs import affordable, runs
from strategies.dynamic.solve import Dynamic
from strategies.objectives import Utility
from strategies.problem import Problem
from strategies.scoring import decisive_paths, rests_on_few
from strategies.static.optimum import RESAMPLES
from strategies.strategy import Strategy
from strategies.tables.reduction import Simplified


class Entry(NamedTuple):
    """A row of the table. A stated or a robust strategy is not fitted under any one model."""

    strategy: str
    fitted_under: str | None

    @property
    def labels(self) -> dict[str, str]:
        return {"strategy": self.strategy} | ({"fitted_under": self.fitted_under} if self.fitted_under else {})


@dataclass(frozen=True)
class Regret:
    """What each strategy gives up under each model."""

    costs: dict[Entry, dict[str, Estimate | None]]
    """In basis points a year, by scoring model. None where the difference cannot be put as a fee."""
    mixes: dict[Entry, dict[str, float]]
    """What each holds today."""
    observable_costs: dict[Entry, Estimate]
    """What a dynamic policy gives up, under its own model, in the form in which it crosses over."""
    rank_correlations: dict[tuple[str, str], Estimate]
    """Spearman's, between the orders in which two models put the rows."""
    solves: list[Solve]
    notes: list[str]
    paths: int

    def worst(self, entry: Entry) -> Estimate | None:
        costs = [cost for cost in self.costs[entry].values() if cost]
        return max(costs, key=lambda cost: cost.value) if len(costs) == len(self.costs[entry]) else None

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {**entry._asdict(), "model": model, "cost_bp": cost and cost.value, "se": cost and cost.se}
            for entry, costs in self.costs.items()
            for model, cost in costs.items()
        )

    def figures(self, prefix: str = "regret.") -> Iterator[Figure]:
        for entry, costs in self.costs.items():
            at = entry.labels
            yield from (Figure(f"{prefix}cost_bp", cost, at | {"model": m}) for m, cost in costs.items() if cost)
            found = {"worst_cost_bp": self.worst(entry), "observable_cost_bp": self.observable_costs.get(entry)}
            yield from (Figure(prefix + name, value, at) for name, value in found.items() if value)
            yield from (Figure(f"{prefix}weight", Estimate(w), at | {"asset": a}) for a, w in self.mixes[entry].items())
        for (one, other), correlation in self.rank_correlations.items():
            yield Figure(f"{prefix}rank_correlation", correlation, {"model": one, "other_model": other})


def regret(
    problems: Mapping[str, Problem] | Panel,
    strategies: Mapping[str, Strategy],
    paths: int = 10_000,
    observable: Simplified | None = None,
) -> Regret:
    """The problems must differ only in their models. `observable` says what a dynamic policy's table may follow."""
    panel = problems if isinstance(problems, Panel) else Panel(problems)
    require_alike(panel.problems)
    if not strategies:
        raise InputError("there are no strategies to compare. Give at least one, by name.")
    models, first = list(panel.problems), next(iter(panel.problems.values()))
    observable = observable or usual_table(panel.problems)
    entries: dict[Entry, tuple[Policy, Policy]] = {}  # under its own model, and under the others
    for name, strategy in strategies.items():
        for model in models if strategy.is_optimised and not isinstance(strategy, Robust) else [None]:
            policy = panel.policy(strategy, model or models[0], f'the strategy "{name}"')
            crossing = (
                observable.table_of(panel.problems[model], policy)
                if model and isinstance(strategy, Dynamic)
                else policy
            )
            entries[Entry(name, model)] = policy, crossing
    paths = affordable(paths, first.years, len(entries) + len(strategies))
    costs: dict[Entry, dict[str, Estimate | None]] = {entry: {} for entry in entries}
    mixes, observable_costs, terms, notes = {}, {}, {}, []
    for model, problem in panel.problems.items():
        bests = [
            panel.policy(class_of(s), model, f'the best of the class of "{name}"') for name, s in strategies.items()
        ]
        rivals = [pair[entry.fitted_under != model] for entry, pair in entries.items()]
        with progress.about(model), located(f'under the model "{model}"'):
            found = runs(problem, [*bests, *rivals, *(crossing for _, crossing in entries.values())], paths, "regret")
            best, own, crossed = dict(zip(strategies, found, strict=False)), found[len(bests) :], found[-len(entries) :]
            shaky = []
            for entry, run, table in zip(entries, own, crossed, strict=False):
                costs[entry][model] = problem.gain(best[entry.strategy].replay, run.replay)
                if model == (entry.fitted_under or models[0]):
                    mixes[entry] = run.opening_mix
                if table is not run and (lost := problem.gain(run.replay, table.replay)):
                    observable_costs[entry] = lost
                if isinstance(problem.objective, Utility) and rests_on_few(
                    decisive_paths(problem.goal, run.replay.charged(0)), len(run.replay.sampling.mass)
                ):
                    shaky.append(entry)
            terms[model] = (
                np.array([problem.terms(run.replay.charged(0)) for run in own[: len(entries)]]),
                found[0].replay.sampling,
            )
        if missing := [entry for entry in entries if costs[entry][model] is None]:
            notes.append(
                f'Under the model "{model}" the regret of {_named(missing)} cannot be put as a fee: either a fee would '
                "help, or even one of half the fund would not close the gap."
            )
        if shaky:
            notes.append(
                f'Under the model "{model}" a handful of bad paths decides the regret of {_named(shaky)}, which may be '
                "understated by many standard errors."
            )
    return Regret(costs, mixes, observable_costs, _rank_correlations(terms, first.seed), panel.solves, notes, paths)


def usual_table(problems: Mapping[str, Problem]) -> Simplified:
    """By year, wealth, and the twenty-year yields that all the models have."""
    offers = [problem.model.offers for problem in problems.values()]
    kinds = [kind for kind in ("nominal", "real") if all(getattr(each, f"{kind}_curve") for each in offers)]
    return Simplified(yields=tuple(f"{kind}_yield_20" for kind in kinds))


@dataclass(frozen=True)
class Alignment:
    problems: dict[str, Problem]
    own_means: dict[str, dict[str, Estimate]]
    """Each model's mean yearly return on each asset before the shift, in the problems' money."""
    average: Average


def aligned(problems: Mapping[str, Problem], to: str | None = None) -> Alignment:
    """Every model shifted so that, year by year, each asset's mean return is one model's, or the average of them all.

    The means are of simple returns, unless some model has none. They are then of log returns.
    """
    require_alike(problems)
    if to is not None and to not in problems:
        raise InputError(f'there is no model "{to}" to align with. {suggestion(to, problems)}')
    first = next(iter(problems.values()))
    average: Average = "arithmetic" if all(p.model.offers.finite_moments for p in problems.values()) else "geometric"
    over: Over = "inflation" if first.money == "real" else "nothing"
    means = {name: mean_returns(problem.model, first.years, average, over) for name, problem in problems.items()}
    targets = {
        asset: tuple(np.mean([own.by_step[asset] for name, own in means.items() if to in (None, name)], axis=0))
        for asset in first.limits.names
        if asset not in first.fund.own_assets
    }
    shifted = {
        name: replace(
            problem, model=ExpectedReturns(problem.model, targets, expected_average=average, expected_over=over)
        )
        for name, problem in problems.items()
    }
    return Alignment(
        shifted, {name: {asset: own.overall[asset] for asset in targets} for name, own in means.items()}, average
    )


def _rank_correlations(terms: Mapping[str, tuple[Array, Sampling]], seed: int) -> dict[tuple[str, str], Estimate]:
    """The errors come from weighting the paths afresh."""
    stream, ranks = Stream(seed, "bootstrap"), {}
    for model, (scores, sampling) in terms.items():
        others = (sampling.resampled(stream.uniforms(range(len(sampling.mass)), k, 1)[0]) for k in range(RESAMPLES))
        found = rankdata([each.average(scores) for each in (sampling, *others)], axis=1)
        ranks[model] = found - found.mean(axis=1, keepdims=True)
    correlations = {}
    for (one, a), (other, b) in combinations(ranks.items(), 2):
        if a.shape[1] > 2 and (sizes := np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))).all():
            values = (a * b).sum(axis=1) / sizes
            correlations[one, other] = Estimate(float(values[0]), float((values[1:] - values[0]).std(ddof=1)))
    return correlations


def _named(entries: list[Entry]) -> str:
    return listed(f'"{e.strategy}"' + f" as fitted under {e.fitted_under}" * bool(e.fitted_under) for e in entries)
