"""The dynamic strategy: fit a policy, then certify it on paths that the fit never saw."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from alm.errors import AlmWarning, InputError, UnboundedError
from alm.estimates import Estimate
from alm.figures import Figure
from alm.model import Model
from alm.parallel import Workers
from alm.parameters import Count, Number
from alm.randomness import Stream
from alm.scenarios import opening_state
from liabilities.fund import Fund, Money
from liabilities.limits import Limits
from liabilities.policy import Decision, Policy
from liabilities.projector import Accounts
from strategies.dynamic.backward import backward_pass
from strategies.dynamic.bound import Certificate, Gap, certify, why_no_bound
from strategies.dynamic.children import World
from strategies.dynamic.policy import DynamicPolicy, Solver
from strategies.dynamic.profile import profile
from strategies.dynamic.relaxed import Borrowed, carried_over, relaxed
from strategies.dynamic.walks import prices_costs
from strategies.objectives import Objective
from strategies.problem import Problem, require_kinds
from strategies.scoring import score
from strategies.strategy import Fitted, Status, Strategy

_MOST_ROUNDS = 4
_STARTS = 1_000


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Fitted):
    """A policy with its certificate. `policy` goes to `liabilities.project` like any other."""

    policy: DynamicPolicy | Borrowed
    status: Status
    problem: Problem
    certificate: Certificate
    easier: "Solution | None" = None
    """For a fund that the solver cannot follow: the solution of the relaxed problem, whose policy this one borrows."""

    @property
    def solved(self) -> DynamicPolicy:
        return self.policy.policy if isinstance(self.policy, Borrowed) else self.policy

    @property
    def gap(self) -> Gap | None:
        """The most that any strategy could add, as a yearly fee. If there is none, `notes` says why."""
        return self.certificate.gap

    @property
    def value(self) -> Estimate:
        """The policy's certainty equivalent: the sure outcome that is as good."""
        return self.problem.goal.certainty_equivalent(self.certificate.utility)

    @property
    def bound(self) -> Estimate | None:
        """The certainty equivalent that no strategy can exceed. It shares most of its error with `value`."""
        bound = self.certificate.utility_bound
        return None if bound is None else self.problem.goal.certainty_equivalent(bound)

    @property
    def opening_mix(self) -> dict[str, float]:
        """What to hold today."""
        return {name: float(np.mean(weight)) for name, weight in self.recommend().weights.items()}

    def recommend(self, fund: Fund | None = None) -> Decision:
        """Today's mix and contribution, for this fund or for one that differs only in its assets.

        Where the model opens in many states, it is their mean.
        """
        problem = self.problem if fund is None else replace(self.problem, fund=fund)
        self.policy.prepare(problem.fund, problem.model, problem.years)
        starts = range(_STARTS if problem.model.offers.start_shocks else 1)
        economy = opening_state(problem.model, Stream(problem.seed, "states"), starts)
        decision = self.policy.mix(Accounts(problem.setting, starts, economy).situation)
        weights = {name: float(np.mean(weight)) for name, weight in decision.weights.items()}
        return Decision(weights, float(np.mean(decision.contribution)))

    def certify(self, rival: Policy, paths: int = 10_000) -> Estimate:
        """The most by which any strategy could beat another policy, as a yearly fee in basis points."""
        problem = self.problem
        if not hasattr(rival, "mix"):
            raise InputError(
                f"this {type(rival).__name__} is not a policy. Give a rule such as ConstantMix(weights), or "
                "strategy.fit(solution.problem).policy."
            )
        rival.prepare(problem.fund, problem.model, problem.years)
        scores = score(problem, {"best": self.policy, "rival": rival}, problem.scenarios("scenarios", paths))
        if self.gap is None or (shortfall := scores.shortfall("rival", "best", self.gap)) is None:
            raise InputError(
                f"there is no bound: {self.certificate.why_none or 'the policy is too far behind for a fee'}."
            )
        return shortfall

    def figures(self, scored: Mapping[str, list[Figure]]) -> list[Figure]:
        goal, gap, lost = self.problem.goal, self.gap, self.certificate.utility_gap
        figures = list(profile((self.easier or self).problem, self.solved, scored))
        if lost is not None:
            # The scoring paths measure the policy better than the walks do, and are independent of them.
            value = scored["objective.utility"][0].estimate
            bound = goal.certainty_equivalent(Estimate(value.value + lost.value, math.hypot(value.se, lost.se)))
            figures += [Figure("bound.certainty_equivalent", bound)] if math.isfinite(bound.value) else []
        if gap is not None:
            figures += [Figure("bound.gap_bp", gap), Figure("bound.gap_limit_bp", Estimate(gap.limit, gap.se))]
            figures.append(Figure("bound.largest_walk_share", Estimate(gap.largest_share)))
        return figures

    def notes(self) -> list[str]:
        if self.gap is None:
            return [f"There is no bound in basis points, because {self.certificate.why_none}."]
        if self.easier is not None:
            return [
                *self.easier.notes(),
                f"Since {self.problem.setting.nonlinearity}, it was solved for an easier problem, with none of "
                "that and no dealing costs. The bound holds, but the gap includes all that those easements are "
                "worth.",
            ]
        notes = []
        if self.gap.largest_share > 0.25 and self.gap.value > 0.5:
            share = f"{self.gap.largest_share:.0%}"
            notes.append(f'One path gives {share} of the gap, so its standard error may be understated. Raise "walks".')
        if self.problem.limits.has_costs and not prices_costs(self.solved.solver):
            notes.append(
                "With short positions or a quadratic target, the bound is that of a market without dealing costs. It "
                "holds, but the gap includes every cost that the strategy pays, and all that it loses by overshooting "
                "a target."
            )
        if not self.problem.goal.base.rises and self.problem.setting.can_owe:
            notes.append(
                "For a fund that can run out, the bound on a quadratic target does not count overshooting as a loss. "
                "It holds, but the gap includes all that the strategy loses by overshooting."
            )
        return notes

    def __repr__(self) -> str:
        return f"Solution(certainty equivalent {self.value}, gap {self.gap or 'unknown'}, {self.status.label})"


class Dynamic(Strategy):
    """The best strategy that responds each year to the fund's wealth and to all that the model knows."""

    children: Count = Field(
        default=256, ge=8, le=16_384, description="Outcomes of the coming year weighed in each decision."
    )
    states: Count = Field(
        default=1_000, ge=50, le=100_000, description="Market states a year on which the policy is fitted."
    )
    levels: Count | None = Field(default=None, ge=2, le=200, description="Levels of wealth a year. By default 8 to 64.")
    walks: Count = Field(default=4_000, ge=200, le=200_000, description="Fresh paths on which the bound is estimated.")
    max_iterations: Count = Field(default=50, ge=1, description="Newton steps allowed in each one-year solve.")
    gap_bp: Number | None = Field(default=None, gt=0, description="Add effort until the gap's limit is below this.")

    def description(self) -> str:
        return "the dynamic strategy solved for each model, which resets the mix every year"

    def check(self, problem: Problem) -> None:
        problem.model.require_branching("the dynamic solver")
        _ = problem.goal
        if problem.setting.nonlinearity and isinstance(easier := relaxed(problem), str):
            raise InputError(
                f"the dynamic solver cannot take this fund, and there is no bound, because {easier}. Use a "
                'best-mix, or a rule with "tune".'
            )
        if problem.limits.unlimited and (why := why_no_bound(problem)):
            raise UnboundedError(f"with unlimited gearing the problem is unbounded: {why}. Give finite limits.")

    def fit(self, problem: Problem) -> Solution:
        self.check(problem)
        if problem.setting.nonlinearity and isinstance(easier := relaxed(problem), Problem):
            found, rounds = self._refined(easier)
            policy = Borrowed(found.solved, problem)
            certificate = carried_over(found.certificate, easier, policy)
            solution = replace(found, policy=policy, problem=problem, certificate=certificate, easier=found)
        else:
            solution, rounds = self._refined(problem)
        if self.gap_bp:
            met = solution.gap is not None and solution.gap.limit <= self.gap_bp
            verdict = f"the gap of {self.gap_bp:g} bp that was asked for was {'' if met else 'not '}met"
            detail = f"{verdict} in {rounds} round{'s' * (rounds > 1)}; {solution.status.detail}"
            solution = replace(solution, status=Status(met and solution.status.converged, detail))
        problem.solved.append(solution)
        return solution

    def fit_policy(self, problem: Problem) -> tuple[DynamicPolicy, int, int]:
        """The policy alone, with the number of one-step solves and of those that did not converge."""
        solver = Solver(World(problem.goal), self.children, self.max_iterations)
        fit = backward_pass(problem, solver, self.states, self.levels)
        policy = DynamicPolicy(solver, tuple(fit.stages), problem.fund, Stream(problem.seed, "policy"))
        return policy, fit.solves, fit.unconverged

    def _refined(self, problem: Problem) -> tuple[Solution, int]:
        """With more effort in each round until any `gap_bp` is met, and the number of rounds."""
        effort, rounds = self, 1
        solution = self._attempt(problem, "walks")
        while self.gap_bp and solution.gap and solution.gap.limit > self.gap_bp and rounds < _MOST_ROUNDS:
            effort, rounds = effort._doubled(solution), rounds + 1
            solution = effort._attempt(problem, f"walks {rounds}")  # fresh walks, so that luck does not carry over
        return solution, rounds

    def _attempt(self, problem: Problem, stream: str) -> Solution:
        policy, solves, unconverged = self.fit_policy(problem)
        certificate = certify(problem, policy, self.walks, stream)
        status = solver_status(solves + certificate.solves, unconverged + certificate.unconverged)
        return Solution(policy=policy, status=status, problem=problem, certificate=certificate)

    def _doubled(self, last: Solution) -> "Dynamic":
        """More walks if the estimate is below the target and only its error is in the way; otherwise a finer fit."""
        assert last.gap is not None and self.gap_bp is not None  # noqa: PT018
        if last.gap.value < 0.9 * self.gap_bp:
            return self.replace(walks=min(3 * self.walks, 200_000))
        levels = max((len(stage.future.loadings) for stage in last.solved.stages[:-1]), default=8)
        children, states = min(2 * self.children, 16_384), min(2 * self.states, 100_000)
        return self.replace(children=children, states=states, levels=min(levels * 4 // 3, 200))


def solver_status(solves: int, unconverged: int) -> Status:
    detail = f"{solves:,} one-year solves"
    if unconverged:
        detail = f"{unconverged:,} of {detail} reached max_iterations; any bound still holds, but may be wider"
    return Status(not unconverged, detail)


def solve(
    fund: Fund,
    model: Model,
    objective: Objective,
    years: int,
    *,
    limits: Limits | None = None,
    money: Money = "nominal",
    seed: int = 1,
    workers: Workers = None,
    effort: Dynamic | None = None,
) -> Solution:
    """The best dynamic policy, with a bound on what any other could add. By default it may hold every asset."""
    require_kinds(fund, model, objective)
    limits = Limits.long_only(fund.usual_assets(model.offers.assets)) if limits is None else Limits.of(limits)
    problem = Problem(fund, model, years, limits, objective, money, seed, workers=workers)
    solution = (effort or Dynamic()).fit(problem)
    stopped = [] if solution.status.converged else [f"The solver {solution.status}."]
    for note in [*fund.notes(), *problem.ledger.notes(limits), *problem.notes(), *solution.notes(), *stopped]:
        warnings.warn(note, AlmWarning, stacklevel=2)
    return solution
