"""The dynamic strategy: fit a policy, then certify it on paths that the fit never saw."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import Field

from alm.errors import AlmWarning
from alm.estimates import Estimate
from alm.figures import Figure
from alm.model import Model
from alm.parallel import Workers
from alm.parameters import Count
from alm.randomness import Stream
from liabilities.fund import Fund, Money
from liabilities.limits import Limits
from strategies.dynamic.backward import backward_pass, simulate_states
from strategies.dynamic.bound import Certificate, Gap, certify
from strategies.dynamic.children import World
from strategies.dynamic.policy import DynamicPolicy, Solver
from strategies.dynamic.profile import profile
from strategies.objectives import Objective
from strategies.problem import Problem
from strategies.strategy import Fitted, Status, Strategy


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Fitted):
    """A policy with its certificate. `policy` goes to `liabilities.project` like any other."""

    policy: DynamicPolicy
    status: Status
    problem: Problem
    certificate: Certificate

    @property
    def gap(self) -> Gap:
        """The most that any strategy could add, as a yearly fee."""
        return self.certificate.gap

    @property
    def value(self) -> Estimate:
        """The policy's certainty equivalent: the sure outcome that is as good."""
        return self.problem.goal.certainty_equivalent(self.certificate.utility)

    @property
    def bound(self) -> Estimate:
        """The certainty equivalent that no strategy can exceed. It shares most of its error with `value`."""
        return self.problem.goal.certainty_equivalent(self.certificate.utility_bound)

    @property
    def opening_mix(self) -> dict[str, float]:
        """What to hold today."""
        economy = simulate_states(self.problem, "states", 1)[0].economy
        fund_state, assets = self.problem.ledger.start(economy)
        invested = assets + self.problem.ledger.opening_flow(fund_state)
        weights, _ = self.policy.decide(economy, fund_state, invested, range(1))
        return self.problem.limits.named(weights[:, 0].tolist())

    def figures(self, scored: Mapping[str, list[Figure]]) -> list[Figure]:
        goal, gap, lost = self.problem.goal, self.gap, self.certificate.utility_gap
        # The scoring paths measure the policy better than the walks do, and are independent of them.
        value = goal.expected_utility(scored["objective.certainty_equivalent"][0].estimate)
        bound = goal.certainty_equivalent(Estimate(value.value + lost.value, math.hypot(value.se, lost.se)))
        return [
            Figure("bound.gap_bp", gap),
            Figure("bound.gap_limit_bp", Estimate(gap.limit, gap.se)),
            Figure("bound.largest_walk_share", Estimate(gap.largest_share)),
            *([Figure("bound.certainty_equivalent", bound)] if math.isfinite(bound.value) else []),
            *profile(self.problem, self.policy, scored),
        ]

    def __repr__(self) -> str:
        return f"Solution(certainty equivalent {self.value}, gap {self.gap}, {self.status.label})"


class Dynamic(Strategy):
    """The best strategy that responds each year to the fund's wealth and to all that the model knows."""

    children: Count = Field(
        default=256, ge=8, le=16_384, description="Outcomes of the coming year weighed in each decision."
    )
    states: Count = Field(
        default=1_000, ge=50, le=100_000, description="Market states a year on which the policy is fitted."
    )
    levels: Count | None = Field(default=None, ge=2, le=200, description="Levels of wealth a year. By default 8 to 48.")
    walks: Count = Field(
        default=4_000, ge=200, le=10_000_000, description="Fresh paths on which the bound is estimated."
    )
    max_iterations: Count = Field(default=50, ge=1, description="Newton steps allowed in each one-year solve.")

    def description(self) -> str:
        return "the dynamic strategy solved for each model, which resets the mix every year"

    def check(self, problem: Problem) -> None:
        _ = problem.goal

    def fit(self, problem: Problem) -> Solution:
        self.check(problem)
        solver = Solver(
            World(problem.model, problem.ledger, problem.limits, problem.years), self.children, self.max_iterations
        )
        stages, solves, unconverged = backward_pass(problem, solver, self.states, self.levels)
        policy = DynamicPolicy(solver, tuple(stages), problem.fund, Stream(problem.seed, "policy"))
        certificate = certify(problem, policy, self.walks)
        solves, unconverged = solves + certificate.solves, unconverged + certificate.unconverged
        detail = f"{solves:,} one-year solves"
        if unconverged:
            detail = f"{unconverged:,} of {detail} reached max_iterations; the bound still holds, but may be wider"
        return Solution(policy=policy, status=Status(not unconverged, detail), problem=problem, certificate=certificate)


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
    limits = limits or Limits.long_only(model.offers.assets)
    problem = Problem(fund, model, years, limits, objective, money, seed, workers=workers)
    solution = (effort or Dynamic()).fit(problem)
    stopped = [] if solution.status.converged else [f"The solver {solution.status}."]
    for note in [*fund.notes(), *problem.notes(), *stopped]:
        warnings.warn(note, AlmWarning, stacklevel=2)
    return solution
