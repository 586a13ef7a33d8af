"""The solved policy: at each date and on each path, the one-step solve on children that it draws for itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.model import Model, State
from alm.parallel import spans
from alm.randomness import Stream
from liabilities.fund import Fund
from liabilities.limits import Limits
from liabilities.policy import Policy, Situation
from strategies.dynamic.children import Children, World
from strategies.dynamic.marginal import MarginalValue
from strategies.dynamic.one_step import Solved, solve_step

DECISION_TOLERANCE = 2e-3  # Newton's last step is taken, so the error left is about the square of this
_BATCH = 8_000  # children in memory at a time
_OPENING_BOOST = 32


@dataclass(frozen=True)
class Stage:
    """What is known about one year's decision."""

    future: MarginalValue
    """At the end of the year."""
    usual_mix: Array
    """Where searches start."""


@dataclass(frozen=True)
class Solver:
    """One-step solves for a batch of states, taken a few at a time so that their children stay in the cache."""

    world: World
    children: int
    max_iterations: int

    def solve(
        self, stage: Stage, economy: State, fund_state: State, invested: Array, shifts: Array, tolerance: float
    ) -> Iterator[tuple[slice, Children, Solved]]:
        for span in spans(economy.paths, max(_BATCH // self.children, 1)):
            some = slice(span.start, span.stop)
            children = self.world.children(economy.take(some), fund_state.take(some), shifts[:, some], self.children)
            limits, start = self.world.limits, stage.usual_mix
            solved = solve_step(children, stage.future, invested[some], limits, start, tolerance, self.max_iterations)
            yield some, children, solved


@dataclass(frozen=True)
class DynamicPolicy(Policy):
    """It watches the model's state, so it runs only under the model and the fund for which it was solved."""

    solver: Solver
    stages: tuple[Stage, ...]
    fund: Fund
    stream: Stream

    def prepare(self, fund: Fund, model: Model, years: int) -> Limits:
        faults = {
            "another model": model != self.solver.world.model,
            "a fund with other terms": fund.terms() != self.fund.terms(),
            f"{len(self.stages)} years, not {years}": years > len(self.stages),
        }
        for fault in (fault for fault, found in faults.items() if found):
            raise InputError(f"this policy was solved for {fault}. Solve it again for this projection.")
        return self.solver.world.limits

    def mix(self, situation: Situation) -> dict[str, Array]:
        weights, _ = self.decide(situation.economy, situation.fund_state, situation.invested, situation.paths)
        return self.solver.world.limits.named(weights)

    def decide(self, economy: State, fund_state: State, invested: Array, paths: range) -> tuple[Array, int]:
        """The weights as assets by paths, and the number of searches that did not converge."""
        solver, count = self.solver, economy.paths
        if economy.year == 0 and not solver.world.model.offers.start_shocks:
            # Every path opens alike, and this is the mix that the user will act on: solve it once, and finely.
            solver, paths = Solver(solver.world, solver.children * _OPENING_BOOST, solver.max_iterations), range(1)
            economy, fund_state, invested = economy.take(slice(1)), fund_state.take(slice(1)), invested[:1]
        shifts = self.stream.uniforms(paths, economy.year, solver.world.model.offers.shocks)
        stage = self.stages[economy.year]
        batches = solver.solve(stage, economy, fund_state, invested[:, None], shifts, DECISION_TOLERANCE)
        solved = [part for _, _, part in batches]
        weights = np.concatenate([part.weights[:, 0] for part in solved]).T
        return np.broadcast_to(weights, (len(weights), count)), sum(int((~part.converged).sum()) for part in solved)
