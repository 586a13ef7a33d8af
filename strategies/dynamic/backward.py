"""The backward pass: from the horizon to year 1, solve at every level of wealth in many states, and regress."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.model import State
from alm.parallel import in_order, one_native_thread, spans
from alm.randomness import Stream
from strategies.dynamic.marginal import Grid, MarginalValue
from strategies.dynamic.policy import DECISION_TOLERANCE, Solver, Stage
from strategies.problem import Problem

_PIECE = 125
_MARGIN = 0.3  # added at each end of the range of wealth that the pilot saw, since the policy may go further


@dataclass(frozen=True)
class States:
    """Simulated states of the model and the fund at one date. They do not depend on the policy."""

    economy: State
    fund: State

    def invested(self, solver: Solver, balances: Array) -> Array:
        """What is invested out of these balances, which are states by levels."""
        return balances + solver.world.ledger.opening_flow(self.fund)[:, None]


def simulate_states(problem: Problem, stream: str, count: int) -> list[States]:
    chunk = problem.scenarios(stream, count).chunk(range(count))
    funds = [problem.ledger.start(chunk.states[0])[0]]
    for seen in chunk.observations:
        funds.append(problem.ledger.step(funds[-1], seen, None)[0])
    return [States(economy, fund) for economy, fund in zip(chunk.states, funds, strict=True)]


def backward_pass(problem: Problem, solver: Solver, states: int, levels: int | None) -> tuple[list[Stage], int, int]:
    """The stages from year 0, the number of one-step solves, and how many of them did not converge."""
    dates, grids = simulate_states(problem, "states", states), _grids(problem, levels)
    future = MarginalValue.final(problem.goal, *grids[problem.years], positive=not problem.can_run_out)
    stages, usual, solves, unconverged = [], problem.limits.centre(), 0, 0
    for year in range(problem.years - 1, 0, -1):
        progress.advance("solving", problem.years - 1 - year, problem.years)
        grid, count = grids[year]
        work = partial(_solve_levels, solver, Stage(future, usual), dates[year], grid.outcomes(count), problem.seed)
        pieces = in_order(work, spans(states, _PIECE), problem.workers)
        logs, mixes, converged = map(np.concatenate, zip(*pieces, strict=True))
        solves, unconverged, usual = solves + converged.size, unconverged + int((~converged).sum()), mixes.mean(axis=0)
        stages.append(Stage(future, usual))
        with one_native_thread():
            future = MarginalValue.fitted(grid, solver.world.signals(dates[year].economy, dates[year].fund), logs)
    progress.advance("solving", problem.years, problem.years)
    return [Stage(future, usual), *reversed(stages)], solves, unconverged


def _solve_levels(
    solver: Solver, stage: Stage, date: States, outcomes: Array, seed: int, span: range
) -> tuple[Array, Array, Array]:
    """For some states: ln(L dV/dW) at each level, the mix at the middle level, and whether each search converged."""
    some = slice(span.start, span.stop)
    date = States(date.economy.take(some), date.fund.take(some))
    yardsticks = solver.world.ledger.rough_yardstick(date.fund, date.economy, final=False)
    invested = date.invested(solver, np.outer(yardsticks, outcomes))
    shifts = Stream(seed, "children of states").uniforms(span, date.economy.year, solver.world.model.offers.shocks)
    logs, mixes, converged = [], [], []
    for part, _, solved in solver.solve(stage, date.economy, date.fund, invested, shifts, DECISION_TOLERANCE):
        # x.g is less sensitive than top to where the search stopped.
        slope = np.where(invested[part] < 0, solved.top, (solved.weights * solved.gradient).sum(axis=2))
        logs.append(np.log(np.maximum(slope, 1e-300) * yardsticks[part, None]))
        mixes.append(solved.weights[:, len(outcomes) // 2])
        converged.append(solved.converged)
    return np.concatenate(logs), np.concatenate(mixes), np.concatenate(converged)


def _grids(problem: Problem, levels: int | None) -> dict[int, tuple[Grid, int]]:
    """For each year from 1, levels of wealth that cover what the pilot's mixes reached, and their number.

    Marginal value bends sharply where a fund that pays benefits might run out, so such a fund gets closer levels.
    """
    first = problem.pilot[0]
    if problem.ledger.has_liabilities:
        yardsticks = first.liabilities
    else:
        yardsticks = first.prices if problem.money == "real" else np.ones_like(first.prices)
    grids = {}
    for year in range(1, problem.years + 1):
        ratios = np.array([books.balance[year] / yardsticks[year] for books in problem.pilot])
        # The poorest paths decide the bound, so the levels reach much further down than up.
        low, high = np.quantile(ratios, [0.002, 0.995])
        low = low - 0.75 * abs(low) if problem.can_run_out else low
        typical = problem.typical_outcome if problem.ledger.has_liabilities else float(np.median(np.abs(ratios[0])))
        softness = 0.2 * typical if problem.can_run_out else 1e-3 * low
        low, high = math.asinh(low / softness) - _MARGIN, math.asinh(high / softness) + _MARGIN
        count = levels or int(np.clip((high - low) / (0.15 if problem.can_run_out else 0.3), 8, 48))
        grids[year] = Grid(low, (high - low) / (count - 1), softness), count
    return grids
