"""The constant mix that is best for the objective."""

import numpy as np
from pydantic import Field

from alm import progress
from alm.arrays import Array
from alm.parallel import one_native_thread
from alm.parameters import Count
from strategies.objectives import Statistic
from strategies.problem import Problem
from strategies.rules import ConstantMix, Contributions
from strategies.rules.rule import Tuned
from strategies.static.search import at_most_gearing, by_differences, finite_limits, maximise
from strategies.strategy import Fitted, Status, Strategy

_RECOVERY = [(0.1, 0.0, 1.0), (1.0, 0.0, 3.0)]  # the share of a shortfall that is paid, and the level it is below


class BestMix(Strategy):
    """The best constant mix, found on paths of its own. A sponsor pays the best fixed share of the best shortfall."""

    max_iterations: Count = Field(
        default=200, ge=1, description="The search stops here, and says so, if it has not converged."
    )

    def description(self) -> str:
        return "the best constant mix for the objective under each model, rebalanced every year"

    def check(self, problem: Problem) -> None:
        problem.check_objective()

    def fit(self, problem: Problem) -> Fitted:
        self.check(problem)
        if isinstance(problem.objective, Statistic):
            return self._tuned(problem)
        point, status = self.search(problem)
        rule = _rule(problem, point)
        if rule.contributions is None:
            return Fitted(rule, status)
        numbers = {"contributions.share": rule.contributions.share, "contributions.below": rule.contributions.below}
        return Tuned(rule, status, numbers=numbers)

    def search(self, problem: Problem) -> tuple[Array, Status]:
        """The weights, in the order of the limits, and then any sponsor's two numbers."""
        goal, limits = problem.goal, problem.limits

        def by_kernel(mix: Array) -> tuple[float, Array]:
            outcomes, slopes = problem.sample.outcomes(mix, goal.gauge)
            sure = goal.inverse(float(goal.utility(outcomes).mean()))
            gradient = (
                slopes @ goal.marginal(outcomes) / (len(outcomes) * max(float(goal.marginal(np.array(sure))), 1e-300))
            )
            # asinh keeps the search well scaled when a reckless mix has a vastly negative certainty equivalent.
            return float(np.arcsinh(sure)), gradient / np.hypot(sure, 1)

        def by_projector(point: Array) -> tuple[float, Array]:
            progress.advance("best constant mix", 0, 1)
            return by_differences(lambda near: problem.merit(_rule(problem, near)), point, limits)

        function = by_kernel if goal.is_plain and not limits.has_costs else by_projector
        with one_native_thread():
            others = _RECOVERY if problem.sponsor else []
            return maximise(function, limits, max_iterations=self.max_iterations, others=others)

    def _tuned(self, problem: Problem) -> Fitted:
        """Without gradients, over every weight but that of the asset with the most room, which takes what is left."""
        limits = problem.limits
        finite = finite_limits(limits)
        low, high = -finite.highest(-np.eye(len(limits.names))), finite.highest(np.eye(len(limits.names)))
        free = [k for k in np.argsort(high - low, kind="stable")[:-1] if high[k] > low[k]]
        ranges = {f"weights.{limits.names[k]}": (low[k], high[k]) for k in free}
        rule = ConstantMix(limits.named(limits.centre()), tune=ranges, max_trials=5 * self.max_iterations + 1)
        fitted = rule.fit(problem)
        assert isinstance(fitted.policy, ConstantMix)
        stopped = at_most_gearing(np.array(list(fitted.policy.weights.values()))) if limits.unlimited else None
        return Fitted(fitted.policy, stopped or fitted.status or Status(True, "the limits allow only one mix"))


def _rule(problem: Problem, point: Array) -> ConstantMix:
    weights = problem.limits.named(point[: len(problem.limits.names)])
    if problem.sponsor is None:
        return ConstantMix(weights)
    share, below = np.clip(point[-2:], 0, [1, 3])
    return ConstantMix(weights, contributions=Contributions(share=share, below=below, cap=problem.sponsor.cap))
