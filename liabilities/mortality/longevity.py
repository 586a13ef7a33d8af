"""Longevity risk beside any model of the economy.

The state gains one row: the Lee-Carter index less its central path, D, which is 0 at the valuation date.

    D(t + 1) = D(t) + D(t) / (n + t) + volatility * sqrt(1 + 1 / (n + t)) * z

n is the number of yearly changes behind the drift, and is infinite if the drift is taken as known. This has the law
of a walk whose drift is drawn once from its sampling distribution, but the state holds only what could have been
learnt by then, so neither a valuation nor a strategy can see the true drift.
"""

from dataclasses import replace
from typing import Self

import numpy as np
import numpy.typing as npt

from alm.arrays import Array
from alm.distributions import normals
from alm.markets.market import Market
from alm.model import Observations, Offers, State
from alm.wrapper import Wrapper
from liabilities.mortality.lee_carter import LeeCarter


class Longevity(Wrapper):
    """Its uniform follows the economy's, whose paths are unchanged. The risk is independent and has no price."""

    lee_carter: LeeCarter

    @property
    def offers(self) -> Offers:
        return replace(self.model.offers, shocks=self.model.offers.shocks + 1)

    def deviation(self, state: State) -> Array:
        """The index less its central path, on each path. Above 0, more die than expected."""
        return np.asarray(state.values[-1])

    def outlook(self, state: State, ahead: npt.ArrayLike) -> Array:
        """The deviation expected so many years on, as a multiple of today's: 1 unless the drift is uncertain."""
        return np.asarray(1 + np.asarray(ahead, dtype=float) * self._learning(state))

    def on_curves(self, market: Market) -> Self:
        """The economy meets the market in its own way, and the index stays the last row of the state."""
        return self.replace(model=market.shift(self.model))

    def start(self, shocks: Array) -> State:
        economy = self.model.start(shocks)
        return State(np.vstack([economy.values, np.zeros(economy.paths)]), economy.year)

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        economy, seen = self.model.step(_economy(state), shocks[:-1])
        span = 1 / self.offers.steps_a_year
        growth = 1 + span * self._learning(state)
        spread = self.lee_carter.estimates.volatility * np.sqrt(span * growth)
        deviation = growth * self.deviation(state) + spread * normals(shocks[-1])
        return State(np.vstack([economy.values, deviation]), economy.year), replace(seen, mortality=deviation)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        return self.model.log_discount(_economy(state), terms, real)

    def series(self, state: State) -> dict[str, Array]:
        return self.model.series(_economy(state)) | {"mortality_deviation": self.deviation(state)}

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        """The economy's alone. The deviation reaches a strategy through the value of the liabilities."""
        return self.model.signals(_economy(state), assets)

    def look_ahead(self) -> Array:
        points = self.model.look_ahead()
        return np.vstack([points, np.full(points.shape[1], 0.5)])

    def faults(self) -> list[str]:
        return [*self.model.faults(), *self.lee_carter.notes()]

    def description(self) -> list[str]:
        return [*self.model.description(), *self.lee_carter.description()]

    def _learning(self, state: State) -> float:
        seen = self.lee_carter.estimates.changes_seen
        return 1 / (seen + self.time(state)) if seen and self.lee_carter.drift_uncertainty else 0.0


def _economy(state: State) -> State:
    return State(state.values[:-1], state.year)
