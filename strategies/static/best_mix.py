"""The constant mix with the highest expected utility."""

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.parallel import one_native_thread
from alm.parameters import Count
from strategies.problem import Problem
from strategies.rules import ConstantMix
from strategies.static.search import maximise
from strategies.strategy import Fitted, Status, Strategy


class BestMix(Strategy):
    """The best constant mix for the objective, found on paths of its own."""

    max_iterations: Count = Field(
        default=200, ge=1, description="The search stops here, and says so, if it has not converged."
    )

    def description(self) -> str:
        return "the best constant mix for the objective under each model, rebalanced every year"

    def check(self, problem: Problem) -> None:
        _ = problem.goal

    def fit(self, problem: Problem) -> Fitted:
        weights, status = self.search(problem)
        return Fitted(ConstantMix(problem.limits.named(weights)), status)

    def search(self, problem: Problem) -> tuple[Array, Status]:
        """The weights, in the order of the limits."""
        goal, sample, typical = problem.goal, problem.sample, problem.typical_outcome

        def sure_outcome(mix: Array) -> tuple[float, Array]:
            outcomes, slopes = sample.outcomes(mix)
            sure = goal.inverse(float(goal.utility(outcomes).mean()))
            gradient = slopes @ goal.marginal(outcomes) / (len(outcomes) * goal.marginal(np.array(sure)))
            # asinh keeps the search well scaled when a reckless mix has a vastly negative certainty equivalent.
            return float(np.arcsinh(sure / typical)), gradient / np.hypot(sure, typical)

        with one_native_thread():
            weights, status = maximise(sure_outcome, problem.limits, max_iterations=self.max_iterations)
        return weights, Status(status.converged, f"{status.detail} on {len(sample.opening):,} paths")
