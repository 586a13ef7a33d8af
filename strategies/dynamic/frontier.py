"""The dynamic frontier. Least mean squared distance from a target gives one efficient point for each target.

At the point for target K, the frontier's slope is sd / (K - mean).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alm.scenarios import Scenarios
from strategies.dynamic.policy import DynamicPolicy
from strategies.dynamic.solve import Dynamic, solver_status
from strategies.frontiers import Frontier, Point, measured, require_outcome
from strategies.objectives import QuadraticTarget
from strategies.problem import Problem

_REACH = (0, 0.15, 0.4, 0.8, 1.5, 3, 8)  # targets beyond the safest mix's mean, in sds of the riskiest asset
_CURVE_PATHS = 4_000
_CURVE_EFFORT = Dynamic(children=128, states=500)


def dynamic_frontier(problem: Problem, scenarios: Scenarios, at: Sequence[float] = ()) -> Frontier:
    """The curve is measured on a few thousand paths of its own, and each stated risk on all the scenarios."""
    require_outcome(problem)
    scenarios = problem.adopted(scenarios)
    outcomes, counts = [books.outcome for books in problem.pilot], np.zeros(2, dtype=int)
    base, width = float(min(outcomes, key=np.std).mean()), float(max(map(np.std, outcomes)))

    def aimed_at(target: float, effort: Dynamic) -> DynamicPolicy:
        aim = replace(problem, objective=QuadraticTarget(target))
        effort.check(aim)
        policy, *solves = effort.fit_policy(aim)
        counts[:] += solves
        return policy

    targets = [base + width * reach for reach in (_REACH[:-1] if problem.limits.unlimited else _REACH)]
    paths = replace(problem.scenarios("frontier", min(scenarios.paths, _CURVE_PATHS)), chunk_size=500)
    points = measured(problem.setting, [aimed_at(target, _CURVE_EFFORT) for target in targets], paths)
    curve = _efficient(list(zip(targets, points, strict=True)))
    aims, means, sds = np.array([(target, point.mean.value, point.sd.value) for target, point in curve]).T
    policies, tangents = [], []
    for risk in dict.fromkeys(risk for risk in at if risk >= sds[0]):
        target, mean = (float(np.interp(risk, sds, values)) for values in (aims, means))
        if risk > sds[-1] and problem.limits.unlimited and len(curve) > 1:
            target, mean = (v[-1] + (v[-1] - v[-2]) * (risk - sds[-1]) / (sds[-1] - sds[-2]) for v in (aims, means))
        elif risk > sds[-1]:
            target, mean = base + 1e3 * width, -np.inf  # the limits stop it short of this risk: seek the highest mean
        policies.append(aimed_at(target, Dynamic()))
        tangents.append((risk, risk / (target - mean) if target > mean else 0.0))
    found = measured(problem.setting, policies, scenarios, tangents) if policies else []
    for k, ((risk, slope), point) in enumerate(zip(tangents, found, strict=True)):
        if not slope and point.sd.value > risk:
            # It overshot: the frontier is concave, so the chord from the curve's last point is attainable.
            share, last = (risk - sds[-1]) / (point.sd.value - sds[-1]), curve[-1][1].mean
            found[k] = replace(point, mean=replace(last, value=last.value + share * (point.mean.value - last.value)))
    at_risks = {risk: point for (risk, _), point in zip(tangents, found, strict=True)}
    return Frontier([point for _, point in curve], at_risks, solver_status(*map(int, counts)))


def _efficient(points: list[tuple[float, Point]]) -> list[tuple[float, Point]]:
    """Those that no other beats on both counts, in rising order of risk."""
    kept: list[tuple[float, Point]] = []
    for target, point in sorted(points, key=lambda pair: pair[1].sd.value):
        if not kept or point.mean.value > kept[-1][1].mean.value:
            kept.append((target, point))
    return kept
