"""What lies around an optimal mix: its sampling error, the mixes that are nearly as good, and the limits that bind.

Every figure comes from solving a changed problem on the same paths: with the paths weighted afresh, with one weight
pushed as far as a small fee allows, or with one limit loosened.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.errors import InfeasibleError
from alm.estimates import Estimate, Sampling
from alm.figures import Figure
from alm.lazy import pandas as pd
from alm.parallel import one_native_thread
from alm.randomness import Stream
from liabilities.limits import Limits
from strategies.fees import BASIS_POINT
from strategies.static.search import Search, finite_limits

POINT = 0.01
"""The amount by which a limit is loosened to find its price."""
RESAMPLES = 40
"""A standard error found from this many is itself good to about a ninth."""
_NEGLIGIBLE_BP = 1e-3


@dataclass(frozen=True)
class Binding:
    """A limit that holds the optimum back. Its price and its cost are yearly fees in basis points."""

    level: float
    price_bp: Estimate
    """What loosening it by one percentage point would gain."""
    cost_bp: Estimate | None
    """What removing it would gain. There is none for a limit on borrowing or short sales."""


@dataclass(frozen=True)
class Optimum:
    """An optimal mix with its errors, the mixes that are nearly as good, and the limits that bind."""

    weights: dict[str, Estimate]
    """With the error that comes from having only so many paths."""
    within_bp: float
    ranges: dict[str, tuple[Estimate, Estimate]]
    """Each weight's lowest and highest value over all mixes within `within_bp` a year of the best."""
    binding: dict[str, Binding]
    """By a name such as "equity max"."""

    def figures(self, prefix: str = "optimum.") -> Iterator[Figure]:
        for asset, weight in self.weights.items():
            yield Figure(f"{prefix}weight", weight, {"asset": asset})
        for asset, ends in self.ranges.items():
            for name, end in zip(("lowest", "highest"), ends, strict=True):
                yield Figure(f"{prefix}{name}_weight", end, {"asset": asset, "within_bp": self.within_bp})
        for name, limit in self.binding.items():
            found = {"level": Estimate(limit.level), "price_bp": limit.price_bp, "cost_bp": limit.cost_bp}
            yield from (
                Figure(f"{prefix}limit_{what}", value, {"limit": name}) for what, value in found.items() if value
            )

    def table(self) -> "pd.DataFrame":
        rows = {
            asset: [weight.value, weight.se, *(end.value for end in self.ranges.get(asset, ()))]
            for asset, weight in self.weights.items()
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["weight", "se", *["lowest", "highest"] * bool(self.ranges)]
        )


@dataclass(frozen=True)
class Explained(Search):
    """A search whose optimum can be explained."""

    @property
    @abstractmethod
    def drawn(self) -> Sampling | None:
        """How its paths were drawn, unless its inputs are exact."""

    @abstractmethod
    def resampled(self, point: Array) -> Callable[[Sampling], Search]:
        """The search near its optimum, for any other weighting of the paths."""

    @abstractmethod
    def merit_after(self, point: Array, fee: float) -> float: ...

    @abstractmethod
    def gain(self, better: Array, worse: Array) -> Estimate | None:
        """As a yearly fee in basis points, if it can be put as one."""

    @property
    def effort(self) -> tuple[int, float]:
        """The most iterations, and the tolerance, for each changed problem."""
        return 60, 1e-10

    def guide(self, point: Array) -> Search:
        """A stand-in near the optimum, if this search is too slow to repeat. What it finds is measured on this one."""
        return self

    def conditions(self, point: Array) -> dict[str, tuple[float, Self, Self]]:
        """Its own limits that the point has reached: the level, and the search with each loosened and removed."""
        return {}

    def explain(self, point: Array, within_bp: float, seed: int = 1) -> Optimum:
        names = self.limits.names
        progress.advance("around the optimum", 0, 1)
        with one_native_thread():
            errors: Array = np.zeros(len(point))
            if self.drawn is not None:
                near = self.resampled(point)
                errors = bootstrap(lambda other: near(other).climb(point, *self.effort)[0], self.drawn, seed)
            weights = {name: Estimate(float(w), float(se)) for name, w, se in zip(names, point, errors, strict=False)}
            floor = self.merit_after(point, within_bp * BASIS_POINT)
            if floor >= self.merit(point)[0]:  # a fee would help, so nothing can be put in basis points
                return Optimum(weights, within_bp, {}, {})
            guide = self.guide(point)
            ranges = {
                name: (
                    self._end(guide, point, k, -1, floor),
                    self._end(guide, point, k, 1, floor),
                )
                for k, name in enumerate(names)
            }
            return Optimum(weights, within_bp, ranges, dict(self._binding(guide, point)))

    def _end(self, guide: Search, point: Array, asset: int, sign: int, floor: float) -> Estimate:
        """The furthest that one weight can go."""
        limits = finite_limits(self.limits)
        if point[asset] == (limits.upper if sign > 0 else limits.lower)[asset]:
            return Estimate(float(point[asset]))
        push = _Push(limits, guide, sign * np.eye(len(point))[asset], floor, self.merit(point)[0] - floor)
        far = push.climb(point, self.effort[0], 1e-6)[0]
        move, best = far - point, self.merit(point)[0]
        used, nearer = ((best - self.merit(near)[0]) / (best - floor) for near in (far, point + 0.9 * move))
        if used < 0.9 or (loss := self.gain(point, far)) is None or loss.value <= 0:  # a limit stops it first
            return Estimate(round(float(far[asset]), 8))
        # Along the move, the loss grows as some power of the distance. That gives the error, and corrects a stand-in.
        power = max(math.log(max(nearer, 1e-12) / used, 0.9), 1)
        reached = move[asset] * min(1 / used, 1) ** (1 / power)
        if min(far[asset] - limits.lower[asset], limits.upper[asset] - far[asset]) < 1e-8 and used < 1.001:
            return Estimate(round(float(far[asset]), 8))
        return Estimate(float(point[asset] + reached), float(abs(reached) * loss.se / (power * loss.value)))

    def _binding(self, guide: Search, point: Array) -> Iterator[tuple[str, Binding]]:
        def gained(search: Search | None) -> Estimate | None:
            return None if search is None else self.gain(search.climb(point, *self.effort)[0], point)

        changes: dict[str, tuple[float, Search, Search | None]] = {
            name: (level, replace(guide, limits=looser), None if removed is None else replace(guide, limits=removed))
            for name, level, looser, removed in reached_limits(finite_limits(self.limits), point)
        }
        for name, (level, looser, removed) in (changes | self.conditions(point)).items():
            if (price := gained(looser)) and price.value > _NEGLIGIBLE_BP:
                yield name, Binding(level, price, gained(removed))


def bootstrap(solve: Callable[[Sampling], Array], sampling: Sampling, seed: int) -> Array:
    """The standard error of each number that `solve` gives. It gives NaN where a weighting leaves it no answer."""
    stream, paths = Stream(seed, "bootstrap"), range(len(sampling.mass))
    found = [solve(sampling.resampled(stream.uniforms(paths, k, 1)[0])) for k in range(RESAMPLES)]
    usable = np.ma.masked_invalid(found)
    if 0 < usable.count(axis=0).max() < RESAMPLES / 2 or not usable.count():
        raise InfeasibleError(
            "what is asked is within sampling error of the impossible. Ask for less, or use more paths."
        )
    errors: Array = usable.std(axis=0, ddof=1).filled(0)
    return np.where(errors > 1e-7 * np.abs(usable).max(axis=0).filled(0), errors, 0)


def reached_limits(limits: Limits, point: Array) -> Iterator[tuple[str, float, Limits, Limits | None]]:
    """Each limit that a mix has reached: its name and level, and the limits with it loosened and with it removed."""
    weights = point[: len(limits.names)]
    if limits.lower.min() >= 0:  # a maximum of 100% then says nothing, and must not stop a short sale from being priced
        assets = {name: own.replace(max=2) if own.max == 1 else own for name, own in limits.assets.items()}
        limits = limits.replace(assets=assets)
    for table, totals in (("assets", weights), ("groups", limits.polytope.members @ weights)):
        ranges = getattr(limits, table)
        for (name, own), total in zip(ranges.items(), totals, strict=True):
            for end, sign, free in (("min", -1, 0.0), ("max", 1, 1.0)):
                if abs(total - (level := getattr(own, end))) < 1e-6:
                    free = free if table == "assets" else sign * math.inf
                    looser, removed = (
                        limits.replace(**{table: {**ranges, name: own.replace(**{end: value})}})
                        if sign * (value - level) > 0 and (abs(value) <= 10 or math.isinf(value))
                        else None
                        for value in (level + sign * POINT, free)
                    )
                    if looser is not None:
                        yield f"{'group ' * (table == 'groups')}{name} {end}", level, looser, removed


@dataclass(frozen=True)
class _Push(Search):
    """As far as possible in one direction, without the merit falling below a floor."""

    search: Search
    direction: Array
    floor: float
    scale: float

    @property
    def others(self) -> list[tuple[float, float, float]]:
        return list(self.search.others)

    def merit(self, point: Array) -> tuple[float, Array]:
        # At the optimum the floor has no slope, so SLSQP's first step is as long as this gradient.
        gradient = 0.1 * self.direction
        return float(gradient @ point), gradient

    def slack(self, point: Array) -> tuple[Array, Array]:
        (value, gradient), (room, slopes) = self.search.merit(point), self.search.slack(point)
        return np.append(room, (value - self.floor) / self.scale), np.vstack([slopes, gradient / self.scale])
