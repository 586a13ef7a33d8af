"""The searches for one constant mix under several models.

The models share their random numbers, so a fresh weighting of the paths gives each one's nth path the same weight.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate, Sampling
from alm.lazy import interpolate
from strategies.fees import BASIS_POINT
from strategies.static.best_mix import UtilitySearch
from strategies.static.optimum import Explained, bootstrap
from strategies.static.search import Search

_FEES = np.append(0, 0.0005 * 2.0 ** np.arange(10))
_UNIT = 0.01  # of regret in the search


class FeeScale:
    """From a merit to the fee that would bring the best strategy down to it."""

    def __init__(self, merit_after: Callable[[float], float]) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            merits = np.array([merit_after(fee) for fee in _FEES])
        falling = np.isfinite(merits) & np.append(True, merits[1:] < np.minimum.accumulate(merits)[:-1])
        if falling.sum() < 2 or merits[1] > merits[0]:
            raise InputError(
                "a fee would not harm the best strategy, because it overshoots its target or never misses it. So "
                'regret cannot be put as a fee. Change the objective, or give a "blend".'
            )
        self.curve = interpolate.PchipInterpolator(merits[falling][::-1], _FEES[falling][::-1])
        self.slopes = np.diff(_FEES[falling])[[0, -1]] / np.diff(merits[falling])[[0, -1]]

    def fee(self, merit: float) -> tuple[float, float]:
        """With its slope in the merit. Beyond the fees that were tried it carries on in a line."""
        inside = float(np.clip(merit, *self.curve.x[[0, -1]]))
        slope = float(self.curve(inside, 1) if inside == merit else self.slopes[int(merit < inside)])
        return float(self.curve(inside)) + slope * (merit - inside), slope


@dataclass(frozen=True)
class Blended(UtilitySearch):
    """A path's utility is the weighted average of that path's under each model."""

    searches: Sequence[UtilitySearch]
    chances: Sequence[float]

    @staticmethod
    def across(searches: Sequence[UtilitySearch], chances: Sequence[float]) -> "Blended":
        return Blended(searches[0].limits, searches[0].sample, searches[0].goal, searches, chances)

    @cached_property
    def drawn(self) -> Sampling:
        return _shared(self.searches)

    def utilities(self, point: Array, fee: float = 0.0, slopes: bool = True) -> tuple[Array, Array]:
        paths = len(self.drawn.mass)
        total, rises = np.zeros(paths), np.zeros((len(point) * slopes, paths))
        for search, chance in zip(self.searches, self.chances, strict=True):
            (own, rising), shares = search.utilities(point, fee, slopes), chance * paths * search.drawn.probabilities
            total[: len(own)] += shares * own
            if slopes:
                rises[:, : len(own)] += shares * rising
        return total, rises


@dataclass(frozen=True)
class WorstRegret(Explained):
    """The worst regret has corners, so it is searched in its `lifted` form, whose points have one more number."""

    searches: Sequence[UtilitySearch]
    scales: list[FeeScale]
    bests: list[Array]

    def lifted(self, searches: Sequence[Search]) -> Search:
        return _LeastWorst(self.limits, searches, self.scales)

    @cached_property
    def drawn(self) -> Sampling:
        return _shared(self.searches)

    def merit(self, point: Array) -> tuple[float, Array]:
        rooms, slopes = self.lifted(self.searches).slack(np.append(point[:-1], 0))
        return float(rooms.min()), np.append(slopes[rooms.argmin(), :-1], 0)

    def merit_after(self, point: Array, fee: float) -> float:
        return self.merit(point)[0] - fee / _UNIT

    def guide(self, point: Array) -> Search:
        return self.lifted([search.guide(point[:-1]) for search in self.searches])

    def resampled(self, point: Array) -> Callable[[Sampling], Search]:
        nears, merits = [search.resampled(point[:-1]) for search in self.searches], self._merits(point)

        def near(shared: Sampling) -> Search:
            parts = zip(nears, self._samplings(shared), merits(shared), strict=True)
            return self.lifted([replace(own(sampling), value=merit) for own, sampling, merit in parts])

        return near

    def gain(self, better: Array, worse: Array) -> Estimate | None:
        merits = self._merits(better), self._merits(worse)

        def lead(shared: Sampling) -> Array:
            worst = [max(s.fee(merit)[0] for s, merit in zip(self.scales, own(shared), strict=True)) for own in merits]
            return np.diff(worst) / BASIS_POINT

        return Estimate(float(lead(self.drawn)[0]), float(bootstrap(lead, self.drawn, 1)[0]))

    def _merits(self, point: Array) -> Callable[[Sampling], list[float]]:
        """Under each model, with the point's shortfall from that model's best measured on paths weighted afresh."""
        tops = self._best_utilities
        gaps = [s.utilities(point[:-1], slopes=False)[0] - top for s, top in zip(self.searches, tops, strict=True)]
        return lambda shared: [
            search.goal.merit(search.drawn.average(top) + sampling.average(gap))[0]
            for search, top, gap, sampling in zip(self.searches, tops, gaps, self._samplings(shared), strict=True)
        ]

    @cached_property
    def _best_utilities(self) -> list[Array]:
        return [s.utilities(best, slopes=False)[0] for s, best in zip(self.searches, self.bests, strict=True)]

    def _samplings(self, shared: Sampling) -> list[Sampling]:
        return [replace(s.drawn, mass=s.drawn.mass * shared.mass[: len(s.drawn.mass)]) for s in self.searches]


@dataclass(frozen=True)
class _LeastWorst(Search):
    """The last number is held above every model's regret, and made as low as it can be."""

    searches: Sequence[Search]
    scales: list[FeeScale]

    @property
    def others(self) -> Sequence[tuple[float, float, float]]:
        return [*self.searches[0].others, (0.0, -1 / _UNIT, 10 / _UNIT)]

    def merit(self, point: Array) -> tuple[float, Array]:
        return -point[-1], -np.eye(len(point))[-1]

    def slack(self, point: Array) -> tuple[Array, Array]:
        rooms, slopes = [], []
        for search, scale in zip(self.searches, self.scales, strict=True):
            merit, gradient = search.merit(point[:-1])
            fee, slope = scale.fee(merit)
            rooms.append(point[-1] - fee / _UNIT)
            slopes.append(np.append(-slope * gradient / _UNIT, 1))
        return np.array(rooms), np.array(slopes)


def _shared(searches: Sequence[UtilitySearch]) -> Sampling:
    return Sampling(np.ones(max(len(s.drawn.mass) for s in searches)), all(s.drawn.paired for s in searches))
