"""The reserve that a fund holds beside its policyholders' units, in closed form.

Charges and expenses are valued at the path's forward rates, and each guarantee as a put by Black's formula. Puts that
fall due on one date, with strikes within about a tenth of each other, are taken as one. This sets the balance sheets
and informs the rules. Market values are simulated, and do not depend on it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from alm.arrays import Array
from alm.distributions import normals
from alm.estimates import Sampling
from alm.markets.options import black
from alm.model import Model, Observations
from alm.parameters import remembered
from alm.randomness import Stream
from alm.scenarios import Scenarios, checked_step, opening_state
from liabilities.life.annuity_option import AnnuityOption
from liabilities.life.claims import Flows, added
from liabilities.life.exits import LAPSE, MATURITY, Exits
from liabilities.life.product import Moment
from liabilities.life.schedule import Scheduled
from liabilities.mixes import growth_of

_BAND = 0.1
_PATHS, _YEARS = 5_000, 25
_STREAM = Stream(0, "unit volatility")


def deviations_of(model: Model, mix: Mapping[str, float], years: int) -> Array:
    """Of the log of the units' price after 0, 1, 2 ... years, on paths that do not change with a study's seed."""
    return _deviations(model, tuple(mix.items()), years)


@remembered
def _deviations(model: Model, weights: tuple[tuple[str, float], ...], years: int) -> Array:
    """Kept on the model, since every stress and every later sale makes the product afresh."""
    if recording := model.offers.recording:
        scenarios = Scenarios(model, min(years, recording.years), len(recording.weights), _STREAM)
        chunk = scenarios.chunk(range(min(scenarios.paths, 5 * _PATHS)), keep_states=False)
        observations, sampling = chunk.observations, chunk.sampling
    else:
        observations, sampling = list(_balanced_years(model, min(years, _YEARS))), Sampling.equal(_PATHS)
    logs = np.cumsum([np.log(growth_of(dict(weights), seen)) for seen in observations], axis=0)
    variances = sampling.average((logs - sampling.average(logs)[:, None]) ** 2)
    later = variances[-1] * np.arange(len(variances) + 1, years + 1) / len(variances)
    return np.asarray(np.sqrt(np.concatenate([[0], variances, later])))


def _balanced_years(model: Model, years: int) -> Iterator[Observations]:
    """The shocks' normal scores have exactly no mean and no correlation, so a Gaussian model's variances are exact."""
    scores = normals(_STREAM.uniforms(range(_PATHS), 1, years * model.offers.shocks))
    if len(scores) < _PATHS // 4:
        scores -= scores.mean(axis=1, keepdims=True)
        scores = np.linalg.solve(np.linalg.cholesky(scores @ scores.T / _PATHS), scores)
    state = opening_state(model, _STREAM, range(_PATHS))
    for shocks in special.ndtr(scores).reshape(years, model.offers.shocks, _PATHS):
        state, seen = checked_step(model, state, np.ascontiguousarray(shocks))
        yield seen


@dataclass(frozen=True)
class _Event:
    """Amounts of the three indices."""

    charged: Array
    penalties: Array
    strikes: Array
    underlying: Array
    """A row for each strike."""
    at_maturity: Array
    """1 for each strike that is a maturity's."""
    maturing: Array
    groups: Array
    """How the proceeds of maturities are shared among the groups of a guaranteed annuity."""


@dataclass(frozen=True)
class UnitReserve:
    exits: Exits
    sizes: Array
    floors: Array
    allocation: float
    charge: float
    deviations: Array
    option: AnnuityOption | None

    def value(self, indices: Array, now: Moment) -> Flows:
        discount, early = now.discount(self.exits.years - now.year, market=True), self.exits.share_at_start
        worth, charges, guarantees = indices.copy(), np.zeros(now.paths), np.zeros(now.paths)
        worth[1] += self.allocation * (now.year == 0)
        for number in range(2 * now.year, 2 * self.exits.years):
            event, ahead = self._events[number], (number + 1) // 2 - now.year
            if number % 2:
                charges += self.charge * (event.charged @ worth)
                worth *= 1 - self.charge
                worth[2] += self.allocation * (1 - early) * discount[ahead]
            charges += event.penalties @ worth
            strikes = np.outer(event.strikes, discount[ahead])
            puts = black(event.underlying @ worth, strikes, self.deviations[ahead], put=True)
            guarantees += puts.sum(axis=0)
            if self.option is not None:
                proceeds = np.outer(event.groups, event.maturing @ worth + event.at_maturity @ puts)
                guarantees += self.option.cost(proceeds, now, ahead)
            if number % 2 == 0:
                worth[2] += self.allocation * early * discount[ahead]
        return added(self._dues.reserve(indices, now), {"charges": charges, "guarantees": guarantees})

    @cached_property
    def _dues(self) -> Scheduled:
        return Scheduled(self.exits.expected_dues(1 - self.allocation), self.exits.years)

    @cached_property
    def _events(self) -> list[_Event]:
        return [self._event(number) for number in range(2 * self.exits.years)]

    def _event(self, number: int) -> _Event:
        exits, date, penalties = self.exits, (number + 1) // 2, self.exits.surrender_charges(number)
        leaving = exits.policies["count"] * exits.leaving[number][:, exits.cell]
        size = np.maximum(self.sizes @ [1, 1, date], 1e-100)
        puts = [np.empty((0, 5))]
        for cause, (weights, floors) in enumerate(zip(leaving, self.floors.T, strict=True)):
            if (due := (weights > 0) & (floors > 0)).any():
                kept = 1 - penalties * (cause == LAPSE)
                band = (
                    np.round(np.log(floors[due] / size[due]) / _BAND)
                    + np.round(3 * date * self.sizes[due, 2] / size[due]) / 4
                )
                place = np.unique(band, return_inverse=True)[1]
                columns = [np.bincount(place, (weights * each)[due]) for each in (floors, *self.sizes.T * kept)]
                puts.append(np.column_stack([*columns, np.full(place.max() + 1, cause == MATURITY)]))
        table, proceeds = np.vstack(puts), leaving[MATURITY] * np.maximum(size, self.floors[:, MATURITY])
        groups = np.zeros(0) if self.option is None else self.option.by_group(proceeds) / (proceeds.sum() or 1)
        return _Event(
            exits.staying(number)[:, 0] @ self.sizes,
            (leaving[LAPSE] * penalties) @ self.sizes,
            table[:, 0],
            table[:, 1:4],
            table[:, 4],
            leaving[MATURITY] @ self.sizes,
            groups,
        )
