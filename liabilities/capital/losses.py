"""A firm's loss of own funds over a year, on any scenario:

    loss = own funds today - price of a one-year bond * own funds in a year

A scenario is a column of standard normal scores: the model's shocks, and then one for each insurance risk.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from alm.arrays import Array
from alm.estimates import Estimate, Sampling
from alm.parallel import Workers, in_order, sharing, spans
from alm.randomness import Stream
from alm.scenarios import Chunk, Scenarios
from liabilities.capital.drivers import Drivers, Reader, Variable
from liabilities.capital.firm import Closing, Firm, year_on
from liabilities.capital.inner import from_one_state, on_pairs
from liabilities.capital.proxy import Proxy

_GROUPS = 64  # of fitting points, each with assumptions of its own
FARTHEST = 7.5


@dataclass(frozen=True)
class Outer:
    """Scenarios of the first year. Arrays have paths along the last axis."""

    scores: Array
    variables: list[Variable]
    readings: Array
    losses: Array
    """By part, with simulated values from the proxy."""
    factors: Array
    """Of what may be held, and discounted."""
    sampling: Sampling

    @property
    def total(self) -> Array:
        return np.asarray(self.losses.sum(axis=0))


@dataclass(frozen=True)
class Losses:
    firm: Firm
    seed: int = 1
    valuation_paths: int = 40_000
    fitting_points: int = 32_000
    workers: Workers = None
    like: "Losses | None" = None
    """Of the same liabilities under another strategy, whose values serve this one too."""

    @cached_property
    def today(self) -> Array:
        """The simulated values, as parts by pairs of paths."""
        firm, stream = self.firm, Stream(self.seed, "values today", antithetic=True)
        if self.like is not None:
            return self.like.today
        if not firm.is_simulated:
            return np.zeros((len(firm.parts), 2))
        start, pairs = (firm.opening()[0], firm.economy), range(self.valuation_paths // 2)
        return from_one_state(firm, firm.later, firm.pricing, start, stream, pairs, workers=self.workers)

    def worth(self, rows: slice | int = slice(None)) -> Estimate:
        """Of some of the parts today. By default, the own funds."""
        return Estimate.mean(np.atleast_2d((self.today + self.firm.opening()[1][:, None])[rows]).sum(axis=0))

    @cached_property
    def reader(self) -> Reader:
        return Reader.of(self.firm)

    @cached_property
    def fitted(self) -> tuple[Drivers, Proxy]:
        """On scenarios of their own, spread wider than the real ones so that the tail is well covered."""
        if self.like is not None:
            return self.like.fitted
        firm = self.firm
        width = 1.5 if firm.model.offers.shocks + len(firm.moving) <= 3 else 1.25
        cells = qmc.Sobol(max(len(firm.moving), 1), seed=self.seed).random(_GROUPS).T[: len(firm.moving)]
        size = -(-self.fitting_points // _GROUPS) if firm.moving else firm.batch // 2
        groups = list(enumerate(spans(self.fitting_points, size)))
        work = partial(self._rough_values, width, 1.4 * ndtri(np.clip(cells, 0.002, 0.998)))
        found = list(in_order(work, groups, sharing(self.workers), "fitting the proxy"))
        readings, values, controls = (np.hstack([each[k] for each in found]) for k in range(3))
        drivers = Drivers.of(self._variables, readings, firm.backing_assets)
        return drivers, Proxy.fit(drivers(readings), values, controls)

    def on(self, scenarios: Scenarios) -> Outer:
        """The first year of a set of the firm's model."""
        scenarios = replace(scenarios, years=1, workers=sharing(scenarios.workers), chunk_size=self.firm.batch)
        self._prepare()
        found = list(scenarios.map(self._drawn, "the year's losses"))
        scores, readings, losses, factors = (np.hstack(rows) for rows in zip(*found, strict=True))
        return Outer(scores, self._variables, readings, losses, factors, scenarios.sampling)

    def at(self, scores: Array) -> Outer:
        self._prepare()
        chunk, factors = self._year(scores)
        return Outer(scores, self._variables, *self._losses(chunk, factors), Sampling.equal(scores.shape[1]))

    def nested(self, scores: Array, pairs: range, child: int, purpose: str) -> Array:
        """The loss on one scenario with no proxy, as parts by pairs of inner paths."""
        chunk, factors = self._year(scores[:, None])
        closing, firm = self.firm.first_year(chunk), self.firm.changed(factors[:, 0])
        start = firm.restated(closing.fund, chunk.states[1]), chunk.states[1]
        stream = Stream(self.seed, purpose, antithetic=True)
        return self._with(closing, from_one_state(firm, firm.later, self.firm.pricing, start, stream, pairs, child))

    def _prepare(self) -> None:
        """Before any workers ask for them."""
        _ = self._means, self._variables, self.firm.is_simulated and self.fitted

    @cached_property
    def _means(self) -> Array:
        return np.asarray(self.today.mean(axis=1, keepdims=True))

    @cached_property
    def _variables(self) -> list[Variable]:
        return list(self.reader.read(*self._year(np.zeros((self.firm.model.offers.shocks + len(self.firm.moving), 1)))))

    def _with(self, closing: Closing, values: Array) -> Array:
        return np.asarray(self._means - closing.discount * values - closing.gains)

    def _log_factors(self, scores: Array) -> Array:
        return scores if self.firm.risks is None else self.firm.risks.log_factors(self.firm.moving, scores)

    def _year(self, scores: Array) -> tuple[Chunk, Array]:
        firm, shocks, scores = self.firm, self.firm.model.offers.shocks, np.clip(scores, -FARTHEST, FARTHEST)
        chunk = year_on(firm.model, firm.economy.repeat(scores.shape[1]), ndtr(scores[:shocks]))
        return chunk, self._log_factors(scores[shocks:])

    def _losses(self, chunk: Chunk, factors: Array) -> tuple[Array, Array, Array]:
        closing, readings = self.firm.first_year(chunk), np.array(list(self.reader.read(chunk, factors).values()))
        values = self.fitted[1](self.fitted[0](readings)) if self.firm.is_simulated else np.zeros(1)
        return readings, self._with(closing, values), closing.discount * closing.factors

    def _drawn(self, chunk: Chunk) -> tuple[Array, Array, Array, Array]:
        market = ndtri(chunk.stream.uniforms(chunk.paths, 1, chunk.model.offers.shocks))
        own = ndtri([chunk.luck(name, 1) for name in self.firm.moving]).reshape(-1, len(chunk.paths))
        return np.vstack([market, own]), *self._losses(chunk, self._log_factors(own))

    def _rough_values(self, width: float, cells: Array, group: tuple[int, range]) -> tuple[Array, Array, Array]:
        (number, points), stream = group, Stream(self.seed, "fitting the proxy")
        market = width * ndtri(stream.uniforms(points, 0, self.firm.model.offers.shocks))
        chunk, factors = self._year(np.vstack([market, np.repeat(cells[:, [number % _GROUPS]], len(points), axis=1)]))
        firm, economy = self.firm.changed(factors[:, 0]), chunk.states[1]
        start = firm.restated(self.firm.first_year(chunk).fund, economy), economy
        found = on_pairs(firm, firm.later, self.firm.pricing, start, replace(stream, antithetic=True), points)
        return np.array(list(self.reader.read(chunk, factors).values())), *found
