"""Solving a trade-off between mean and risk, and tracing the frontier of them all.

Where outcomes are linear in the weights the problem is convex, and cvxpy solves it. A quick search comes first, only to
show which scenarios lie near the edge of a tail. Where they are not, the search itself gives a local optimum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.errors import InfeasibleError, listed
from liabilities.limits import percent
from strategies.fees import BASIS_POINT
from strategies.static.optimum import reached_limits
from strategies.static.risks import Downside, TailLoss
from strategies.static.search import admissible, at_most_gearing, finite_limits
from strategies.static.tradeoff import Tradeoff
from strategies.strategy import Status

Found = tuple[Array, Status]

_CURVE = np.linspace(0, 1, 13)[1:-1] ** 1.5  # points crowd towards least risk, where the frontier bends most
_CLOSE_ENOUGH = 0.02 * BASIS_POINT


def solve(search: Tradeoff, max_iterations: int) -> Found:
    """Refuses a target or a limit on risk that cannot be met, with the best that can."""
    start = None
    if search.target is not None and not (search.limits.unlimited and search.prospects.is_linear):
        start, status = extreme(search, max_iterations, boldest=True)
        highest = search.standing(start).mean
        if status.converged and highest < search.target - 1e-9 * search.prospects.size:
            fault = f"the target of {plain(search.target)} is above the highest mean"
            raise _infeasible(search, start, fault, plain(highest, math.floor), "no more")
    elif search.max_risk is not None:
        start, status = extreme(search, max_iterations, boldest=False)
        least = search.standing(start).risk
        if status.converged and least > search.max_risk + 1e-9 * search.prospects.size:
            fault = f"max_risk of {plain(search.max_risk)} is below the least risk"
            raise _infeasible(search, start, fault, plain(least, math.ceil), "no less")
    return best(search, start, max_iterations)


def extreme(search: Tradeoff, max_iterations: int, boldest: bool) -> Found:
    """The highest mean, or the least risk."""
    return best(
        replace(search, target=None, aversion=None, max_risk=math.inf if boldest else None), None, max_iterations
    )


def best(search: Tradeoff, start: Array | None, max_iterations: int) -> Found:
    """From a point that meets the search's conditions on mean and risk, if it has any."""
    start = max(_starts(search), key=search.worth) if start is None else start
    search, has_tail = (
        search.scaled(start),
        search.max_risk != math.inf and isinstance(search.risk, Downside | TailLoss),
    )
    if not search.prospects.is_linear and not (has_tail and isinstance(search.risk, TailLoss)):
        point, status = search.run(start, max_iterations)
        return search.point(search.weights(point)), status
    from strategies.static.programme import solve_programme

    point = search.climb(start, min(max_iterations, 60), 1e-7)[0] if has_tail else start
    point = search.point(search.weights(point if search.slack(point)[0].min(initial=0) > -1e-3 else start))
    if search.prospects.is_linear:
        point, status = solve_programme(search, point, max_iterations)
        if status.converged and _may_be_needlessly_risky(search, point):
            target = search.standing(point).mean - 1e-11 * search.scale
            return best(replace(search, max_risk=None, target=target), point, max_iterations)
        return point, status
    # CVaR has corners, at which gradients prove nothing. The convex programme at the point says what is left to gain.
    for attempt in range(1, min(max_iterations, 8) + 1):
        better, status = solve_programme(replace(search, limits=finite_limits(search.limits)), point, max_iterations)
        if search.limits.unlimited and (stopped := at_most_gearing(search.weights(better))):
            return better, stopped
        enough = _CLOSE_ENOUGH * abs(search.prospects.drag(search.weights(point))) + 1e-9 * search.scale
        if search.slack(point)[0].min(initial=0) > -1e-7 and search.worth(better) < search.worth(point) + enough:
            return point, Status(status.converged, f"checked by {attempt} convex programme{'s' * (attempt > 1)}")
        point = better
    return point, Status(False, "the mix was still moving; use more paths, or fewer years")


def trace(search: Tradeoff, max_iterations: int, at: Sequence[float] = ()) -> list[Found]:
    """From the least risk to the highest mean or, with unlimited gearing, to the riskiest asset or level in `at`."""
    search = replace(search, target=None, aversion=None, max_risk=None)

    def within(risk: float, start: Array) -> Found:
        return best(replace(search, max_risk=risk), start, max_iterations)

    curve = [extreme(search, max_iterations, boldest=False)]
    least = search.standing(curve[0][0]).risk
    if search.limits.unlimited:
        risks = (search.standing(search.point(corner)).risk for corner in search.limits.corners())
        boldest = within(max(*risks, *at, least + 1e-9 * search.prospects.size), curve[0][0])
    else:
        boldest = extreme(search, max_iterations, boldest=True)
    top = search.standing(boldest[0])
    for share in _CURVE if top.risk - least > 1e-6 * abs(least) + 1e-9 * abs(top.mean) + 1e-300 else ():
        curve.append(within(least + share * (top.risk - least), curve[-1][0]))
        progress.advance("frontier", len(curve) - 1, len(_CURVE))
    return [*curve, boldest]


def overall(statuses: Sequence[Status]) -> Status:
    if failed := [status for status in statuses if not status.converged]:
        return Status(False, f"{len(failed)} of {len(statuses)} points may be too low: {failed[0].detail}")
    return Status(True, f"{len(statuses)} searches")


def plain(number: float, rounding: Callable[[float], int] = round) -> str:
    """To six figures, with no exponent for a large amount. The best attainable is rounded so that it stays so."""
    if not number or not math.isfinite(number):
        return f"{number:zg}"
    step = 10.0 ** (math.floor(math.log10(abs(number))) - 5)
    return f"{step * rounding(round(number / step, 4)):,.14g}"


def _may_be_needlessly_risky(search: Tradeoff, point: Array) -> bool:
    """Where two assets have one mean, many mixes may share the highest."""
    at = search.standing(point)
    if search.max_risk is None or at.risk > search.max_risk - 1e-6 * search.scale:
        return False
    return bool(np.diff(np.sort(search.weights(at.rising))).min(initial=math.inf) < 1e-10 * search.scale)


def _starts(search: Tradeoff) -> list[Array]:
    limits = search.limits
    if search.turnover is None:
        return [search.point(mix) for mix in (limits.centre(), *limits.corners())]
    from strategies.static.convex import nearest_admissible

    current = search.prospects.charges[0].centre
    start = search.point(admissible(nearest_admissible(limits, current), limits))
    if (needed := search.turnover_of(start)) > search.turnover + 1e-9:
        totals = limits.ranges[0] @ current
        ranges = {**limits.assets, **{f"the group {name}": group for name, group in limits.groups.items()}}
        broken = (
            f"{name} is {percent(total)} against limits of {percent(own.min)} to {percent(own.max)}"
            for (name, own), total in zip(ranges.items(), totals, strict=True)
            if not own.min <= total <= own.max
        )
        raise InfeasibleError(
            f"a turnover of {percent(search.turnover)} cannot bring the current mix within the limits: "
            f"{listed(broken)}. That takes {percent(round(needed, 8))}. Allow it, or loosen those limits."
        )
    return [start]


def _infeasible(search: Tradeoff, point: Array, fault: str, attainable: str, bound: str) -> InfeasibleError:
    mix = search.limits.named(search.weights(point))
    held = listed(f"{percent(round(weight, 3))} {name}" for name, weight in mix.items() if abs(weight) > 5e-4)
    goal = replace(search, target=None, max_risk=None if search.target is None else math.inf).scaled(point)
    changes = {
        name: (level, replace(goal, limits=looser))
        for name, level, looser, _ in reached_limits(finite_limits(goal.limits), point)
    }
    changes |= {name: (level, looser) for name, (level, looser, _) in goal.conditions(point).items()}
    binding = {
        name: level
        for name, (level, looser) in changes.items()
        if goal.worth(looser.climb(point)[0]) > goal.worth(point) + 1e-7 * goal.scale
    }
    names = [f"{name} of {percent(level)}" for name, level in binding.items() if level or not name.endswith(" min")]
    names += ["the bar on short sales"] * (len(names) < len(binding))
    loosen = f", or loosen what holds it there: {listed(names)}" * bool(names)
    return InfeasibleError(
        f"{fault} that the limits allow, which is {attainable}, with {held}. Ask for {bound} than that{loosen}."
    )
