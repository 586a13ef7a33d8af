"""The solved policy: at each date and on each path, the one-step solve on children that it draws for itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, UnboundedError
from alm.model import Model
from alm.parallel import spans
from alm.randomness import Stream
from liabilities.fund import Fund
from liabilities.limits import Limits
from liabilities.policy import Decision, Policy, Position, Situation
from strategies.dynamic.children import Children, World
from strategies.dynamic.marginal import MarginalValue
from strategies.dynamic.one_step import Means, Outlook, Search, Solved, solve_step
from strategies.dynamic.shadows import Shadows

DECISION_TOLERANCE = 2e-3  # Newton's last step is taken, so the error left is about the square of this
_BATCH = 16_000  # children in memory at a time
_OPENING_BOOST = 32
_THINNING = 8  # a decision needs only the mean of the shadow prices, which a few children give
_RUNAWAY = 1e4  # holdings, in typical outcomes, that only a sure gain would justify


@dataclass(frozen=True)
class Stage:
    """What is known about one year's decision."""

    future: MarginalValue
    """At the end of the year."""
    usual_mix: Array
    """Where searches start."""
    shadows: Shadows | None = None
    """With dealing costs, what holdings will be worth at the end of the year, unless that is the horizon."""


@dataclass(frozen=True)
class Batch:
    """A few states with their children, ready to be solved."""

    some: slice
    children: Children
    outlook: Outlook
    means: Means
    search: Search

    def solve(self, premiums: Array | None = None) -> Solved:
        """`premiums` values each asset in each child at that share more than its price."""
        outlook = (
            self.outlook if premiums is None else self.outlook._replace(factors=self.outlook.factors * (1 + premiums))
        )
        solved = solve_step(outlook, self.means, self.search)
        if self.search.pivot >= 0:
            holdings = solved.weights * (solved.invested / outlook.yardsticks[:, :1])[..., None]
            if not np.abs(holdings).max() < _RUNAWAY:
                raise UnboundedError(
                    "the problem is unbounded: with unlimited gearing, some mix of long and short positions gains on "
                    "every one of next year's outcomes that were tried. Give the assets finite limits or, if the model "
                    'has no such arbitrage, raise "children".'
                )
        return solved


@dataclass(frozen=True)
class Solver:
    """One-step solves for many states, taken a few at a time so that their children stay in the cache."""

    world: World
    children: int
    max_iterations: int

    def batches(
        self,
        stage: Stage,
        position: Position,
        available: Array,
        shifts: Array,
        holdings: Array | None = None,
        tolerance: float = DECISION_TOLERANCE,
    ) -> Iterator[Batch]:
        """`available` is states by amounts. Dealing is free unless `holdings` are given, as assets by states."""
        goal, limits, future = self.world.goal, self.world.setting.limits, stage.future
        costs = limits.costs * (holdings is not None)
        held = np.zeros((len(available), len(costs))) if holdings is None else holdings.T
        pivot = limits.pivot if limits.unlimited and limits.pivot is not None else -1
        search = Search(limits.polytope, costs, pivot, stage.usual_mix, float(tolerance), int(self.max_iterations))
        penalty = goal.yearly if position.economy.year + 1 < self.world.setting.years else (0.0, 0.0)
        for span in spans(len(available), max(_BATCH // self.children, 1)):
            some = slice(span.start, span.stop)
            parents = position.take(some)
            children = self.world.children(parents, shifts[:, some], self.children)
            signals = future.features.whitened(children.signals)
            ahead = children.factors, children.flows - children.offsets, children.yardsticks, signals
            fit = future.features.ridges, future.coefficients, future.loadings, future.grid
            outlook = Outlook(*(ahead + fit + penalty))
            means = Means(
                np.array(available[some]), np.array(held[some], order="C"), goal.sponsor_terms(parents.prices)
            )
            yield Batch(some, children, outlook, means, search)

    def premiums(self, stage: Stage, batch: Batch, solved: Solved, every: int = 1) -> Array:
        """The shadow prices of next year's holdings, if this year's are as solved, in each child or `every` few."""
        limits, children, outlook = self.world.setting.limits, batch.children, batch.outlook
        if stage.shadows is None:
            selling_up = -limits.costs * np.where(solved.weights[:, -1] < 0, -1, 1)
            premiums: Array = selling_up.T[:, :, None]
        else:
            flows = children.flows + self.world.setting.ledger.opening_flow(children.fund).reshape(children.flows.shape)
            few = {name: getattr(outlook, name)[..., ::every] for name in ("factors", "flows", "yardsticks", "signals")}
            premiums = stage.shadows.premiums(outlook._replace(**few), flows[:, ::every], solved, limits)
        return np.asarray(premiums * (solved.invested[:, -1:] > 0))  # a debt has no dealing costs


@dataclass(frozen=True)
class DynamicPolicy(Policy):
    """It watches the model's state, so it runs only under the model and the fund for which it was solved."""

    solver: Solver
    stages: tuple[Stage, ...]
    fund: Fund
    stream: Stream

    def prepare(self, fund: Fund, model: Model, years: int) -> Limits:
        faults = {
            "another model": model != self.solver.world.setting.model,
            "a fund with other terms": fund.terms() != self.fund.terms(),
            f"{len(self.stages)} years, not {years}": years > len(self.stages),
        }
        for fault in (fault for fault, found in faults.items() if found):
            raise InputError(f"this policy was solved for {fault}. Solve it again for this projection.")
        return self.solver.world.setting.limits

    def mix(self, situation: Situation) -> Decision:
        return self.decide(situation.position, situation.invested, situation.holdings, situation.paths)[0]

    def decide(self, position: Position, available: Array, holdings: Array, paths: range) -> tuple[Decision, int]:
        """The decision, and the number of searches that did not converge."""
        solver, year, count = self.solver, position.economy.year, len(available)
        setting, stage = solver.world.setting, self.stages[year]
        opening = year == 0 and not setting.model.offers.start_shocks
        if opening:
            # Every path opens alike, and this is the mix that the user will act on: solve it once, and finely.
            solver, paths = replace(solver, children=solver.children * _OPENING_BOOST), range(1)
            position, available, holdings = position.take(slice(1)), available[:1], holdings[:, :1]
        shifts, parts = self.stream.uniforms(paths, year, setting.model.offers.shocks), []
        for batch in solver.batches(stage, position, available[:, None], shifts, holdings):
            solved = batch.solve()
            premiums: Array = np.zeros(1)
            # Shadow prices move against the trade that they prompt, so the second look goes only half way.
            for share in (1, 0.5) if setting.limits.has_costs else ():
                latest = solver.premiums(stage, batch, solved, _THINNING).mean(axis=2, keepdims=True)
                premiums = premiums + share * (latest - premiums)
                solved = batch.solve(premiums)
            parts.append(solved)
        weights = np.concatenate([part.weights[:, 0] for part in parts]).T
        paid = np.concatenate([part.contribution[:, 0] for part in parts])
        decision = Decision(
            setting.limits.named(np.broadcast_to(weights, (len(weights), count))), np.resize(paid, count)
        )
        return decision, sum(int((~part.converged).sum()) for part in parts)
