"""The dual upper bound: how much more any strategy could be worth than the policy.

A walk starts with a deflator D = 1. Each year the policy decides on its own children. A second, independent set is
then solved at the same wealth, one of them is picked at random, and the walk moves there with D' = D lam / top.

Each child is an exact draw and the pick is uniform, so the walk has the model's law. Given the second set,
E[D' x.R] = D x.g / top <= D for every admissible mix x, however poor the fit. So D prices every strategy at no more
than its cost, and for any y > 0 the best value exceeds the policy's by at most the mean of

    end      U*(v) + v F - U(F)                   v = y D(T) L(T),  F = W(T) / L(T)
    slack    the sum over years of y D I (1 - x.g / top)

Both are never negative. y is chosen on one half of the walks and used on the other. Dividing by y E[sum of D I] turns
the gap into the yearly fee on invested assets that would cost as much, to first order.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from alm.arrays import Array
from alm.estimates import Estimate
from alm.parallel import in_order, spans
from alm.randomness import Stream
from alm.scenarios import checked_step, opening_state
from liabilities.projector import grown, stacked
from strategies.dynamic.policy import DynamicPolicy
from strategies.objectives import Objective
from strategies.problem import Problem

_PIECE = 250
_TOLERANCE = 2e-5  # what is left of a search shows up in the slack, to first order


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
    gap: Gap
    utility: Estimate
    """The policy's expected utility on the walks, which were not used to fit it."""
    utility_gap: Estimate
    utility_bound: Estimate
    solves: int
    unconverged: int


def certify(problem: Problem, policy: DynamicPolicy, walks: int) -> Certificate:
    pieces = list(in_order(partial(_walk, policy, problem.seed), spans(walks, _PIECE), problem.workers, "bounding"))
    outcome, price, slack, exposure, opening_top, unconverged = np.concatenate(pieces, axis=1)
    scale = np.empty(walks)
    for half in (0, 1):
        fit = slice(half, None, 2)
        scale[1 - half :: 2] = _best_scale(problem.goal, outcome[fit], price[fit], slack[fit], opening_top[fit].mean())
    gaps, utility = _gaps(problem.goal, outcome, price, slack, scale), problem.goal.utility(outcome)
    fee = Estimate.ratio(gaps, scale * exposure).scaled(1e4)
    gap = Gap(fee.value, fee.se, float(gaps.max() / gaps.sum()) if gaps.sum() > 0 else 0.0)
    value, lost, bound = map(Estimate.mean, (utility, gaps, utility + gaps))
    return Certificate(gap, value, lost, bound, solves=2 * walks * problem.years, unconverged=int(unconverged.sum()))


def _gaps(goal: Objective, outcome: Array, price: Array, slack: Array, scale: Array | float) -> Array:
    gaps: Array = goal.conjugate(scale * price) + scale * price * outcome - goal.utility(outcome) + scale * slack
    return gaps


def _best_scale(goal: Objective, outcome: Array, price: Array, slack: Array, guess: float) -> float:
    def mean_gap(log_ratio: float) -> float:
        return float(_gaps(goal, outcome, price, slack, guess * np.exp(log_ratio)).mean())

    with np.errstate(over="ignore", invalid="ignore"):
        best = minimize_scalar(mean_gap, bounds=(-3, 3), method="bounded", options={"xatol": 1e-6})
    return guess * float(np.exp(best.x))


def _walk(policy: DynamicPolicy, seed: int, walks: range) -> Array:
    """For each walk: F, D(T) L(T), the slack and the sum of D I (without y), top at year 0, and failed searches."""
    solver, world, stream = policy.solver, policy.solver.world, Stream(seed, "walks")
    ledger, shock_count = world.ledger, world.model.offers.shocks
    economy = opening_state(world.model, stream, walks)
    fund_state, balance = ledger.start(economy)
    deflator = np.ones(len(walks))
    slack, exposure, opening_top, unconverged = np.zeros((4, len(walks)))
    for year, stage in enumerate(policy.stages):
        invested = balance + ledger.opening_flow(fund_state)
        weights, failures = policy.decide(economy, fund_state, invested, walks)
        unconverged[0] += failures
        draws = stream.uniforms(walks, year + 1, shock_count + 1)
        picks, shocks = (draws[0] * solver.children).astype(int), np.empty((shock_count, len(walks)))
        staked = deflator * np.maximum(invested, 0)
        exposure += staked
        for some, children, solved in solver.solve(
            stage, economy, fund_state, invested[:, None], draws[1:], _TOLERANCE
        ):
            top, picked = solved.top[:, 0], (np.arange(len(solved.top)), picks[some])
            slack[some] += staked[some] * (1 - (weights[:, some].T * solved.gradient[:, 0]).sum(axis=1) / top)
            deflator[some] *= solved.marginals[picked] / top
            shocks[:, some] = children.shocks[:, *picked]
            unconverged[some] += ~solved.converged[:, 0]
            if year == 0:
                opening_top[some] = top
        economy, seen = checked_step(world.model, economy, shocks)
        factors = stacked(seen, world.limits)
        fund_state, flow = ledger.step(fund_state, seen, None)
        balance = grown(invested, (weights * factors).sum(axis=0), world.limits.highest_factor(factors)) + flow
    yardstick = ledger.yardstick(fund_state, economy)
    return np.array([balance / yardstick, deflator * yardstick, slack, exposure, opening_top, unconverged])
