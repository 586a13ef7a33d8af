"""The certified dynamic policy beside a scenario-tree programme in cvxpy, on one core and in the same time.
A five-year plan under Wilkie's model, with four assets and power utility 5. Target: a better value on fresh paths."""

import time
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

import alm
from liabilities import Limits, Policy, SavingsPlan, project
from strategies import PowerUtility, solve

YEARS, AVERSION, NAMES = 5, 5, ("equity", "bond", "cash", "index_linked")
MODEL, PLAN, LIMITS = alm.models.Wilkie.preset("1995"), SavingsPlan(premium=1), Limits.long_only(NAMES)
TREES = [(8, 4, 4, 2, 2), (8, 8, 4, 4, 2), (8, 8, 4, 4, 4), (16, 8, 4, 4, 4), (16, 8, 8, 4, 4), (16, 8, 8, 8, 4)]


def features(economy, invested):
    return np.vstack([MODEL.signals(economy, NAMES), np.log(invested)]).T


def solve_tree(branches):
    """Each date's nodes: their features, and their weights. Children are Sobol points in mirrored pairs."""
    states, holdings, rules, wealth = MODEL.central_states(0), [], [], np.zeros(1)
    for year, count in enumerate(branches):
        holdings.append(cp.Variable((states[-1].paths, len(NAMES)), nonneg=True))
        rules.append(cp.sum(holdings[-1], axis=1) == wealth + 1)
        half = qmc.Sobol(MODEL.offers.shocks, seed=year).random(states[-1].paths * count // 2)
        shocks = np.stack([half, 1 - half], axis=1).reshape(-1, MODEL.offers.shocks).T
        state, seen = MODEL.step(states[-1].repeat(count), np.ascontiguousarray(shocks))
        factors = np.column_stack([seen.assets[name] for name in NAMES])
        wealth = cp.sum(cp.multiply(holdings[-1][np.arange(state.paths) // count], factors), axis=1)
        states.append(state)
    programme = cp.Problem(cp.Minimize(cp.mean(cp.power(wealth / 7, 1 - AVERSION))), rules)
    programme.solve(cp.CLARABEL)
    amounts = [np.maximum(each.value, 0) for each in holdings]
    nodes = [
        (features(s, a.sum(axis=1)), a / a.sum(axis=1, keepdims=True)) for s, a in zip(states, amounts, strict=False)
    ]
    return nodes, programme.status


@dataclass(frozen=True)
class Nearest(Policy):
    """A tree says nothing of a path that is not in it. This takes the mean mix of the nearest nodes."""

    nodes: list
    count: int

    def mix(self, situation):
        places, weights = self.nodes[situation.year]
        scale, wanted = places.std(axis=0) + 1e-9, list(range(1, min(self.count, len(places)) + 1))
        near = KDTree(places / scale).query(features(situation.position.economy, situation.invested) / scale, wanted)
        return dict(zip(NAMES, weights[near[1]].mean(axis=1).T, strict=True))


def utilities(policy):
    outcomes = project(PLAN, policy, alm.simulate(MODEL, YEARS, 20_000, seed=2), limits=LIMITS).assets[-1]
    return outcomes ** (1 - AVERSION)


def timed(work, *arguments):
    started = time.process_time()
    return work(*arguments), time.process_time() - started


@alm.parallel.single_threaded
def main():
    warnings.simplefilter("ignore")
    for _ in range(2):  # the first compiles
        found, allowed = timed(lambda: solve(PLAN, MODEL, PowerUtility(AVERSION), YEARS, limits=LIMITS, workers=1))
    ours = utilities(found.policy)
    print(f"  ours: {allowed:.1f} s, certainty equivalent {ours.mean() ** (1 / (1 - AVERSION)):.4f}; gap {found.gap}")
    for branches in TREES:
        (nodes, status), seconds = timed(solve_tree, branches)
        if seconds > allowed:
            break
    print(f"  the first tree to take as long: {np.prod(branches):,} leaves, {seconds:.1f} s, {status}")
    for count in (1, 4, 16, 64):
        theirs = utilities(Nearest(nodes, count))
        ratio = alm.Estimate.ratio(theirs, ours)
        lead = alm.Estimate(100 * (ratio.value ** (1 / (AVERSION - 1)) - 1), 100 * ratio.se / (AVERSION - 1))
        print(
            f"  by its {count:2} nearest nodes: {theirs.mean() ** (1 / (1 - AVERSION)):.4f}. Ours is higher by {lead}%"
        )
