"""The frontier of constant mixes."""

from collections.abc import Sequence
from dataclasses import replace

from alm.parallel import one_native_thread
from alm.scenarios import Scenarios
from strategies.frontiers import Frontier, measured, require_outcome
from strategies.problem import Problem
from strategies.sample import FixedMix
from strategies.static.efficient import best, overall, trace
from strategies.static.prospects import FundProspects
from strategies.static.risks import Deviation
from strategies.static.tradeoff import Tradeoff

_MOST_ITERATIONS = 60


def frontier(problem: Problem, scenarios: Scenarios, at: Sequence[float] = ()) -> Frontier:
    """Under unlimited gearing, the curve ends at the riskiest single asset or the highest stated risk."""
    require_outcome(problem)
    scenarios = problem.adopted(scenarios)
    prospects = FundProspects(problem, "rebalanced", problem.usual_measure).fitted()
    search, tangents = Tradeoff(problem.limits, prospects, Deviation()), {}
    with one_native_thread():
        curve, statuses = map(list, zip(*trace(search, _MOST_ITERATIONS, at), strict=True))
        risks = [search.standing(mix).risk for mix in curve]
        for risk in (risk for risk in at if risk >= risks[0]):
            tangents[risk] = curve[-1], 0.0
            if risk < risks[-1] or problem.limits.unlimited:
                start, step = [mix for mix, own in zip(curve, risks, strict=True) if own <= risk][-1], 0.002 * risk
                mix, status = best(replace(search, max_risk=risk), start, _MOST_ITERATIONS)
                bolder, other = best(replace(search, max_risk=risk + step), mix, _MOST_ITERATIONS)
                tangents[risk] = mix, (search.standing(bolder).mean - search.standing(mix).mean) / step
                statuses += [status, other]
    policies = [FixedMix(mix) for mix in (*(mix for mix, _ in tangents.values()), *curve)]
    points = measured(problem.setting, policies, scenarios, [(risk, slope) for risk, (_, slope) in tangents.items()])
    return Frontier(points[len(tangents) :], dict(zip(tangents, points, strict=False)), overall(statuses))
