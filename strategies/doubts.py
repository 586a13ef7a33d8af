"""What a problem allows, but its author probably did not mean."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from strategies.objectives import QuadraticTarget
from strategies.objectives.goal import Gauge

if TYPE_CHECKING:
    from strategies.problem import Problem

_TINY = 0.05  # as a share of the fund


def doubts(problem: "Problem") -> Iterator[str]:
    for name in (name for name, each in problem.limits.assets.items() if each.fee and each.min < 0):
        yield f'The fee on "{name}" lowers its return, so a short position or borrowing in it earns that fee.'
    if (aim := problem.objective) is None:
        return
    for key, level in aim.levels().items() if problem.measure == "fund" else ():
        if key != "floor" and 0 < level < _TINY * problem.size:
            yield (
                f"The objective's {key} of {level:,.6g} is an amount of money, and tiny beside this fund of about "
                f"{float(f'{problem.size:.3g}'):,.15g}. Check that it was not meant as a multiple or a return."
            )
    if isinstance(aim, QuadraticTarget):
        gauge = Gauge(problem.setting, problem.measure)
        if min(books.sampling.average(gauge.outcomes(books)) for books in problem.pilot) > aim.target:
            yield (
                f"Every simple mix is expected to overshoot the target of {aim.target:,.10g}, which counts as a loss. "
                "So the objective rewards low returns, and its certainty equivalent is below the target. Raise it."
            )
