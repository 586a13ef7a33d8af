"""The solved policy as a reader can take it in: its average mix at each year and level of wealth."""

from collections.abc import Iterator, Mapping

import numpy as np

from alm.arrays import Array
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.parallel import one_native_thread
from alm.randomness import Stream
from strategies.dynamic.backward import simulate_states
from strategies.dynamic.policy import DECISION_TOLERANCE, DynamicPolicy
from strategies.problem import Problem

_STATES = 250
_MULTIPLES = (0.5, 0.75, 1.0, 1.5, 2.0)
_FUNDING_STEPS = (0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_LEVELS = 7


def profile(problem: Problem, policy: DynamicPolicy, scored: Mapping[str, list[Figure]]) -> Iterator[Figure]:
    """The mix averaged over fresh market states at each level of wealth, and how predictable the returns are there.

    Levels are round funding levels over the range that the policy reaches or, with no liabilities, multiples of its
    median fund that year.
    """
    names, solver = problem.limits.names, policy.solver
    if problem.ledger.has_liabilities:
        label, levels, medians = "funding_level", _funding_levels(scored["funding.quantile"]), {}
    else:
        label, levels = "fund_multiple", np.array(_MULTIPLES)
        medians = {
            f.labels["year"]: f.estimate.value for f in scored["assets.quantile"] if f.labels["probability"] == 0.5
        }
    for year, date in enumerate(simulate_states(problem, "profile", _STATES)[:-1]):
        yardsticks = problem.ledger.yardstick(date.fund, date.economy)
        invested = date.invested(solver, np.outer(yardsticks, levels * medians.get(year, 1.0)))
        shifts = Stream(problem.seed, "children of profile").uniforms(range(_STATES), year, problem.model.offers.shocks)
        mixes, outlooks = [], []
        with one_native_thread():
            batches = solver.solve(policy.stages[year], date.economy, date.fund, invested, shifts, DECISION_TOLERANCE)
            for _, children, solved in batches:
                mixes.append(solved.weights)
                outlooks.append(np.log(children.factors).mean(axis=2))
        weights, expected = np.concatenate(mixes), np.concatenate(outlooks, axis=1)
        for k, level in enumerate(levels):
            if (solvent := invested[:, k] >= 0).sum() > 1:
                for i, asset in enumerate(names):
                    labels: dict[str, Label] = {"year": year, label: float(level), "asset": asset}
                    yield Figure("policy.weight", Estimate.mean(weights[solvent, k, i]), labels)
    for asset, premium in zip(names, expected - expected.mean(axis=0), strict=True):
        yield Figure("returns.predictable_sd", Estimate.sd(premium), {"asset": asset})


def _funding_levels(quantiles: list[Figure]) -> Array:
    reached = [figure.estimate.value for figure in quantiles if float(figure.labels["probability"]) <= 0.5]
    low, high = min(reached), max(reached)
    step = next((step for step in _FUNDING_STEPS if (high - low) / step < _MOST_LEVELS - 2), high / _MOST_LEVELS)
    levels: Array = np.round(step * np.arange(max(np.floor(low / step), 1), np.ceil(high / step) + 2), 6)
    return levels[:_MOST_LEVELS]
