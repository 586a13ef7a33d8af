"""Smith's grid: every constant mix in equal steps, and the least concave curve above them (1996, 3.4.2 to 3.4.4).

Where returns have infinite moments he scores min(outcome, cap), for several caps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, combinations_with_replacement, product

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.errors import InfeasibleError, InputError, ModelError
from alm.estimates import Estimate, Moments
from alm.parallel import spans
from alm.scenarios import Chunk, Scenarios
from liabilities.limits import TOLERANCE, Limits
from strategies.frontiers import require_outcome
from strategies.objectives.goal import Gauge
from strategies.problem import Problem
from strategies.sample import Sample

MOST_MIXES = 10_000
_AT_ONCE = 256
_PLAIN_CHUNK = 10_000  # since each mix costs as much to sum up as to roll on a few thousand paths


@dataclass(frozen=True)
class GridPoint:
    mix: int
    """Its row of the grid's mixes."""
    cap: float | None
    mean: Estimate
    sd: Estimate


@dataclass(frozen=True)
class Grid:
    names: tuple[str, ...]
    mixes: Array
    """Mixes by assets."""
    points: list[GridPoint]

    @property
    def hull(self) -> list[GridPoint]:
        """The corners of the rising part of the least concave function above the points, from the least risk."""
        corners: list[GridPoint] = []
        for point in sorted(self.points, key=lambda point: (point.sd.value, -point.mean.value)):
            if corners and point.mean.value <= corners[-1].mean.value:
                continue
            while len(corners) > 1 and _slope(corners[-2], point) >= _slope(corners[-2], corners[-1]):
                corners.pop()
            corners.append(point)
        return corners

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(self.names, self.mixes[point.mix], strict=True))
            | ({} if point.cap is None else {"cap": point.cap})
            | {"mean": point.mean.value, "mean_se": point.mean.se, "sd": point.sd.value, "sd_se": point.sd.se}
            for point in self.points
        )


def grid(problem: Problem, scenarios: Scenarios, steps: int = 8, caps: Sequence[float] = ()) -> Grid:
    """The mean and the deviation of the outcome, for each admissible mix in multiples of 1 / steps and each cap."""
    require_outcome(problem)
    scenarios = problem.adopted(scenarios)
    if not (problem.model.offers.finite_moments or caps):
        raise ModelError("the model's returns have infinite moments. Give caps on the outcome.")
    mixes, tops = admissible_mixes(problem.limits, steps), list(dict.fromkeys(caps)) or [math.inf]
    scenarios = scenarios if problem.limits.has_costs else replace(scenarios, chunk_size=_PLAIN_CHUNK)
    totals = [Moments.of([])] * (len(mixes) * len(tops))
    for parts in scenarios.map(partial(_moments, problem.usual_gauge, mixes, tops), "grid of mixes"):
        totals = [total + part for total, part in zip(totals, parts, strict=True)]
    points = [
        GridPoint(mix, cap if caps else None, total.mean(), total.sd())
        for (mix, cap), total in zip(product(range(len(mixes)), tops), totals, strict=True)
    ]
    return Grid(problem.limits.names, mixes, points)


def count_of(assets: int, steps: int) -> int:
    return math.comb(assets + steps - 1, steps)


def admissible_mixes(limits: Limits, steps: int) -> Array:
    assets = len(limits.names)
    if steps < 1 or count_of(assets, steps) > MOST_MIXES:
        most = max(fewer for fewer in range(1, MOST_MIXES) if count_of(assets, fewer) <= MOST_MIXES or fewer == 1)
        raise InputError(
            f"{assets} assets in {steps} steps is not a grid of 1 to {MOST_MIXES:,} mixes. Use 1 to {most} steps."
        )
    picks = combinations_with_replacement(range(assets), steps)
    mixes = np.array([np.bincount(each, minlength=assets) for each in picks]) / steps
    rows, low, high = limits.ranges
    totals = mixes @ rows.T
    inside = ((totals >= low - TOLERANCE) & (totals <= high + TOLERANCE)).all(axis=1)
    if not inside.any():
        raise InfeasibleError(f'no mix in multiples of 1/{steps} is within the limits. Use more "steps".')
    return np.asarray(mixes[inside])


def _moments(gauge: Gauge, mixes: Array, caps: list[float], chunk: Chunk) -> list[Moments]:
    sample, found = Sample.of(gauge.setting, chunk), list[Moments]()
    for span in spans(len(mixes), _AT_ONCE):
        outcomes = sample.each_outcome(mixes[span.start : span.stop], gauge)
        by_cap = (outcomes if math.isinf(cap) else np.minimum(outcomes, cap) for cap in caps)
        found += chain(*zip(*map(chunk.sampling.each_moments, by_cap), strict=True))
    return found


def _slope(low: GridPoint, high: GridPoint) -> float:
    return (high.mean.value - low.mean.value) / (high.sd.value - low.sd.value)
