"""The frontier of constant mixes."""

from collections.abc import Sequence

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.parallel import one_native_thread
from alm.scenarios import Scenarios
from strategies.frontiers import Frontier, measured, require_outcome
from strategies.problem import FixedMix, Problem
from strategies.static.search import by_differences, maximise
from strategies.strategy import Status

_CURVE = np.linspace(0, 1, 13)[1:-1] ** 1.5  # points crowd towards least risk, where the frontier bends most
_MOST_ITERATIONS = 60


def frontier(problem: Problem, scenarios: Scenarios, at: Sequence[float] = ()) -> Frontier:
    """Under unlimited gearing, the curve ends at the riskiest single asset or the highest stated risk."""
    require_outcome(problem)
    search = _Search(problem)
    with one_native_thread():
        curve = [search.safest()]
        least = search.sd(curve[0])
        most = max([*map(search.sd, problem.limits.corners()), *at, least])
        boldest = search.best_within(most, curve[0]) if problem.limits.unlimited else search.boldest()
        most = search.sd(boldest)
        for share in _CURVE if most > least * (1 + 1e-6) + 1e-12 * abs(search.mean(boldest)) else ():
            curve.append(search.best_within(least + share * (most - least), curve[-1]))
            progress.advance("constant mixes", len(curve) - 1, len(_CURVE))
        curve.append(boldest)
        found = {risk: search.tangent(risk, curve) for risk in at if risk >= least}
    policies = [FixedMix(mix) for mix in (*(mix for mix, _ in found.values()), *curve)]
    points = measured(problem.setting, policies, scenarios, [(risk, slope) for risk, (_, slope) in found.items()])
    return Frontier(points[len(found) :], dict(zip(found, points, strict=False)), search.status())


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.limits = problem, problem.limits
        self.gauge = problem.usual_gauge
        self.statuses: list[Status] = []
        self.known: dict[bytes, tuple[float, Array, float, Array]] = {}

    def moments(self, mix: Array) -> tuple[float, Array, float, Array]:
        """The mean and the standard deviation, each with its gradient."""
        if mix.tobytes() not in self.known:
            if self.limits.has_costs:
                outcomes, slopes = by_differences(
                    lambda near: self.problem.trial(FixedMix(near)).outcome, mix, self.limits
                )
            else:
                outcomes, slopes = self.problem.sample.outcomes(mix, self.gauge)
            mean, sd = float(outcomes.mean()), float(outcomes.std())
            widening = slopes @ (outcomes - mean) / (max(sd, 1e-12 * abs(mean), 1e-300) * len(outcomes))
            self.known[mix.tobytes()] = mean, slopes.mean(axis=1), sd, widening
        return self.known[mix.tobytes()]

    def mean(self, mix: Array) -> float:
        return self.moments(mix)[0]

    def sd(self, mix: Array) -> float:
        return self.moments(mix)[2]

    def safest(self) -> Array:
        start = min([self.limits.centre(), *self.limits.corners()], key=self.sd)
        scale = self.sd(start) ** 2 + 1e-6 * self.mean(start) ** 2 + 1e-300

        def calm(mix: Array) -> tuple[float, Array]:
            _, _, sd, widening = self.moments(mix)
            return -(sd**2) / scale, -2 * sd * widening / scale

        return self._record(maximise(calm, self.limits, start, max_iterations=_MOST_ITERATIONS))

    def boldest(self) -> Array:
        return self.best_within(np.inf, max([self.limits.centre(), *self.limits.corners()], key=self.mean))

    def best_within(self, risk: float, start: Array) -> Array:
        scale = abs(self.mean(start)) + (self.sd(start) if risk == np.inf else risk) + 1e-300

        def height(mix: Array) -> tuple[float, Array]:
            mean, rising, _, _ = self.moments(mix)
            return mean / scale, rising / scale

        def slack(mix: Array) -> tuple[float, Array]:
            _, _, sd, widening = self.moments(mix)
            # On a scale that is logarithmic for great risks, since they compound over a long horizon.
            return float(np.arcsinh(1) - np.arcsinh(sd / risk)), -widening / np.hypot(sd, risk)

        return self._record(maximise(height, self.limits, start, None if risk == np.inf else slack, _MOST_ITERATIONS))

    def tangent(self, risk: float, curve: list[Array]) -> tuple[Array, float]:
        """The best mix at a risk, and the frontier's slope there."""
        if risk >= self.sd(curve[-1]) and not self.limits.unlimited:
            return curve[-1], 0.0
        mix, step = self.best_within(risk, [mix for mix in curve if self.sd(mix) <= risk][-1]), 0.002 * risk
        return mix, (self.mean(self.best_within(risk + step, mix)) - self.mean(mix)) / step

    def status(self) -> Status:
        if failed := [status for status in self.statuses if not status.converged]:
            return Status(False, f"{len(failed)} of {len(self.statuses)} points may be too low: {failed[0].detail}")
        return Status(True, f"{len(self.statuses)} searches")

    def _record(self, found: tuple[Array, Status]) -> Array:
        self.statuses.append(found[1])
        return found[0]
