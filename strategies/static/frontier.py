"""The mean-variance frontier of constant mixes: the highest mean outcome at each standard deviation (Smith 1996, 3.4).

Mixes are found on the fitting paths and measured on the scoring paths, where their risk comes out slightly
different. The height at a stated risk is therefore read along the frontier's tangent from the measured point, and its
error allows for the errors in both the mean and the standard deviation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.estimates import Estimate, Moments
from alm.parallel import one_native_thread
from alm.scenarios import Chunk, Scenarios
from liabilities.fund import Ledger
from liabilities.limits import Limits
from liabilities.projector import keep_books
from strategies.problem import Problem
from strategies.rules import ConstantMix
from strategies.static.search import maximise
from strategies.strategy import Status

_CURVE = np.linspace(0, 1, 13)[1:-1] ** 1.5  # points crowd towards least risk, where the frontier bends most


@dataclass(frozen=True)
class Point:
    weights: dict[str, float]
    mean: Estimate
    sd: Estimate


@dataclass(frozen=True)
class Frontier:
    curve: list[Point]
    """From the least risk to the highest mean."""
    at: dict[float, Point]
    """For each stated risk that can be attained, the best mix with no more than that."""
    status: Status


def frontier(problem: Problem, scenarios: Scenarios, at: Sequence[float] = ()) -> Frontier:
    search = _Search(problem)
    with one_native_thread():
        safest, boldest = search.ends()
        least, most = search.sd(safest), search.sd(boldest)
        curve = [safest]
        for share in _CURVE if most > least * (1 + 1e-6) + 1e-12 * search.unit else ():
            curve.append(search.best_within(least + share * (most - least), curve[-1]))
            progress.advance("frontier", len(curve) - 1, len(_CURVE))
        curve.append(boldest)
        tangents = {risk: search.tangent(risk, curve) for risk in at if risk >= least}
    mixes = [*((mix, (0.0, 0.0, 0.0)) for mix in curve), *tangents.values()]
    totals = [(Moments.of([]), Moments.of([]))] * len(mixes)
    for parts in scenarios.map(partial(_measure, problem.ledger, problem.limits, mixes)):
        totals = [(a + c, b + d) for (a, b), (c, d) in zip(totals, parts, strict=True)]
    points = []
    for (mix, (slope, _, _)), risk, (plain, tilted) in zip(
        mixes, [0.0] * len(curve) + [*tangents], totals, strict=True
    ):
        height = Estimate(plain.mean().value + slope * (risk - plain.sd().value), tilted.mean().se)
        points.append(Point(problem.limits.named(mix), height, plain.sd()))
    return Frontier(points[: len(curve)], dict(zip(tangents, points[len(curve) :], strict=True)), search.status())


Tangent = tuple[Array, tuple[float, float, float]]
"""A mix, with the frontier's slope there and the mix's mean and standard deviation on the fitting paths."""


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.sample, self.limits, self.unit = problem.sample, problem.limits, problem.typical_outcome
        self.statuses: list[Status] = []
        self.latest: tuple[bytes, tuple[float, Array, float, Array]] | None = None

    def moments(self, mix: Array) -> tuple[float, Array, float, Array]:
        """The mean and the standard deviation in typical outcomes, each with its gradient."""
        if self.latest is None or self.latest[0] != mix.tobytes():
            outcomes, slopes = self.sample.outcomes(mix)
            mean, sd, scale = outcomes.mean(), outcomes.std(), len(outcomes) * self.unit
            widening = slopes @ (outcomes - mean) / (max(sd, 1e-12 * self.unit) * scale)
            self.latest = mix.tobytes(), (mean / self.unit, slopes.sum(axis=1) / scale, sd / self.unit, widening)
        return self.latest[1]

    def sd(self, mix: Array) -> float:
        return self.moments(mix)[2] * self.unit

    def mean(self, mix: Array) -> float:
        return self.moments(mix)[0] * self.unit

    def ends(self) -> tuple[Array, Array]:
        """The mix of least risk and the mix of highest mean."""
        scale = min(self.moments(mix)[2] for mix in self.limits.corners()) ** 2 + 1e-6

        def calm(mix: Array) -> tuple[float, Array]:
            _, _, sd, widening = self.moments(mix)
            return -(sd**2) / scale, -2 * sd * widening / scale

        found = maximise(calm, self.limits), maximise(lambda mix: self.moments(mix)[:2], self.limits)
        self.statuses += [status for _, status in found]
        return found[0][0], found[1][0]

    def best_within(self, risk: float, start: Array) -> Array:
        def slack(mix: Array) -> tuple[float, Array]:
            _, _, sd, widening = self.moments(mix)
            return risk / self.unit - sd, -widening

        mix, status = maximise(lambda mix: self.moments(mix)[:2], self.limits, start, slack)
        self.statuses.append(status)
        return mix

    def tangent(self, risk: float, curve: list[Array]) -> Tangent:
        if risk >= self.sd(curve[-1]):
            return curve[-1], (0.0, 0.0, 0.0)
        mix = self.best_within(risk, [mix for mix in curve if self.sd(mix) <= risk][-1])
        step = 0.002 * risk
        slope = (self.mean(self.best_within(risk + step, mix)) - self.mean(mix)) / step
        return mix, (slope, self.mean(mix), self.sd(mix))

    def status(self) -> Status:
        if failed := [status for status in self.statuses if not status.converged]:
            return Status(False, f"{len(failed)} of {len(self.statuses)} searches, the first after {failed[0].detail}")
        return Status(True, f"{len(self.statuses)} searches on {len(self.sample.opening):,} paths")


def _measure(ledger: Ledger, limits: Limits, mixes: list[Tangent], chunk: Chunk) -> list[tuple[Moments, Moments]]:
    """For each mix, the moments of the outcome and of each path's influence on mean - slope * sd."""
    policies = [ConstantMix(limits.named(mix)) for mix, _ in mixes]
    measured = []
    for (_, (slope, mean, sd)), books in zip(mixes, keep_books(ledger, policies, limits, chunk), strict=True):
        tilt = slope * (books.outcome - mean) ** 2 / (2 * sd) if slope else 0
        measured.append((Moments.of(books.outcome), Moments.of(books.outcome - tilt)))
    return measured
