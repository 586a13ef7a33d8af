"""Today's market, and the deterministic shift that starts any model from it.

With P the model's own opening discount factors, M the market's, and r marking real ones:

    s(t) = P(t) / M(t)        sr(t) = Pr(t) / Mr(t)

Asset indices are multiplied by s, prices and wages by s / sr, and the deflator is divided by s. A discount factor from
t to t + n is multiplied by s(t) / s(t + n), or the same in sr. Returns relative to cash, volatilities of log returns
and correlations are unchanged, and a deflator stays a deflator. Bond funds keep the model's own durations.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, ModelError
from alm.files.curves.reader import CurveSource, curve_of
from alm.model import Model, Observations, State
from alm.parameters import Parameters, remembered
from alm.randomness import Stream
from alm.scenarios import opening_state
from alm.wrapper import Wrapper


class Market(Parameters):
    """The curves of the valuation date."""

    nominal_curve: CurveSource = Field(description="Nominal interest rates.")
    real_curve: CurveSource | None = Field(default=None, description="Real interest rates.")
    inflation_curve: CurveSource | None = Field(default=None, description="Implied inflation, in place of real rates.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.real_curve is not None and self.inflation_curve is not None:
            raise InputError('"real_curve" and "inflation_curve" each determine the other. Keep one of them.')
        return self

    @property
    def has_real_rates(self) -> bool:
        return self.real_curve is not None or self.inflation_curve is not None

    def log_discount(self, terms: Array, real: bool = False) -> Array:
        if real and self.real_curve is not None:
            return curve_of(self.real_curve).log_discount(terms)
        nominal = curve_of(self.nominal_curve).log_discount(terms)
        if not real:
            return nominal
        if self.inflation_curve is None:
            raise InputError('the market has no real rates. Give "real_curve" or "inflation_curve".')
        return nominal - curve_of(self.inflation_curve).log_discount(terms)

    def shift(self, model: Model) -> Model:
        """The same model, opening on these curves."""
        if (own := model.on_curves(self)) is not None:
            return own
        model.require("nominal_curve", "starting from today's market")
        if self.has_real_rates and model.offers.prices:
            model.require("real_curve", "starting from today's real rates")
        if _opens_on_many_curves(model, real=self.has_real_rates and model.offers.prices):
            raise ModelError(
                "the model opens on different curves on each path, as a stationary start does, and today's market is "
                "one set of curves. Give the model one start, or leave out the market."
            )
        return Shifted(model=model, market=self)


def _opens_on_many_curves(model: Model, real: bool) -> bool:
    """What a model draws at the start need not reach its curves, so some starts are tried."""
    if not model.offers.start_shocks:
        return False
    states, terms = opening_state(model, Stream(0, "opening curves"), range(256)), np.array([0.25, 1, 3, 10, 30, 100])
    return any(np.ptp(model.log_discount(states, terms, kind), axis=1).max() > 1e-10 for kind in {False, real})


class Shifted(Wrapper):
    """A model that opens on the market's curves. Without real rates in the market, its inflation is left alone."""

    market: Market

    def changes(self, state: State, following: State, seen: Observations) -> dict[str, object]:
        step = np.array([1 / self.offers.steps_a_year])
        nominal, real = (np.exp(self._change(self.time(state), step, real)[0]) for real in (False, True))
        return {
            "assets": {name: factor * nominal for name, factor in seen.assets.items()},
            "prices": seen.prices * (nominal / real),
            "wages": None if seen.wages is None else seen.wages * (nominal / real),
            "deflator": None if seen.deflator is None else seen.deflator / nominal,
        }

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        return self.model.log_discount(state, terms, real) - self._change(self.time(state), terms, real)[:, None]

    def log_deflator_moment(self, year: int, power: int, real: bool) -> float:
        shift = float(self._change(0, np.array([float(year)]), real)[0])
        return self.model.log_deflator_moment(year, power, real) - power * shift

    def faults(self) -> list[str]:
        changed = (
            "The file opens on a curve of its own, so its returns, inflation and yields are all shifted to the "
            "market's. To use them unchanged, leave out the market."
        )
        return [*self.model.faults(), *[changed] * (self.offers.recording is not None)]

    def description(self) -> list[str]:
        shift = (
            "It is shifted to open on the market's curves. Its risk premiums over cash, its volatilities and the "
            "durations of its bond funds stay as they were."
        )
        return [*self.model.description(), shift]

    @remembered
    def _change(self, year: float, terms: Array, real: bool) -> Array:
        """ln s(year + term) - ln s(year)."""
        real = real and self.market.has_real_rates and self.offers.prices
        times = np.concatenate([[year], year + terms])
        own = self.model.log_discount(self.model.central_states(0)[0], times, real)[:, 0]
        logs = own - self.market.log_discount(times, real)
        change: Array = logs[1:] - logs[0]
        return change
