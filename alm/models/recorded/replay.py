"""Scenarios that somebody else generated, replayed unchanged. The state is the number of the path.

Curves pass through the file's yields, with constant forward rates between them and after the last. What the file
lacks is completed, and each completion is listed among the faults:

    no yields at year 0    the market's curve, or else the mean of year 1
    no nominal yields      the market's forward rates, on every path
    no real yields         nominal rates less the market's implied inflation, or else less the file's mean inflation
"""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Indices
from alm.errors import InputError, ModelError, listed
from alm.markets.curve import Curve
from alm.markets.market import Market
from alm.model import Feature, Model, Observations, Offers, State
from alm.models.linear import affine
from alm.models.recorded.sources import Sources
from alm.parameters import Number, remembered
from alm.recording import Recording

_SERIES = {
    "prices": 'a series "inflation"',
    "wages": 'a series "wage_inflation"',
    "nominal_curve": 'a series such as "nominal_yield_10", or a [market]',
    "real_curve": 'a series "inflation" and one such as "real_yield_10", or a [market]',
    "deflator": 'a series "deflator"',
}


class ScenarioSet(Sources, Model):
    """Scenarios from a file."""

    held_out: Number = Field(
        default=0.5, ge=0, lt=1, description="The share of the paths that fit nothing, and score what the others fit."
    )
    antithetic: bool = Field(default=False, description="Whether paths 1 and 2, 3 and 4 and so on mirror each other.")
    market: Market | None = Field(default=None, description="Today's curves. A study's [market] sets this.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.antithetic and (len(self.mass) % 2 or (self.mass[::2] != self.mass[1::2]).any()):
            raise InputError('the paths do not make pairs of equal weight. Mend the file, or remove "antithetic".')
        return self

    @cached_property
    def offers(self) -> Offers:
        nominal, prices = bool(self.yields(False) or self.market), "inflation" in self.found
        return Offers(
            self.asset_names,
            shocks=0,
            start_shocks=1,
            prices=prices,
            wages="wage_inflation" in self.found,
            nominal_curve=nominal,
            real_curve=prices and (nominal or bool(self.yields(True))),
            deflator="deflator" in self.found,
            recording=self._recording,
        )

    def on_curves(self, market: Market) -> Model | None:
        """Only a file that opens on a curve of its own is shifted. Any other takes the market as its year 0."""
        return None if self.yields(False) and not self._lacks_opening(False) else self.replace(market=market)

    def start(self, shocks: Array) -> State:
        return State(self._recording.picked(shocks[:1]).astype(float))

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        if state.year >= self._recording.years:
            raise ModelError(f"the file has only {self._recording.years} years. Use fewer.")
        rows, found, year = _rows(state), self.found, state.year + 1

        def factor(name: str) -> Array | None:
            return 1 + found[name].at(year, rows) if name in found else None

        deflator = None
        if "deflator" in found:
            earlier = found["deflator"].at(year - 1, rows) if state.year else 1
            deflator = found["deflator"].at(year, rows) / earlier
        assets, prices = {name: 1 + found[name].at(year, rows) for name in self.asset_names}, factor("inflation")
        prices = np.ones(state.paths) if prices is None else prices
        return state.next(state.values), Observations(assets, prices, deflator, wages=factor("wage_inflation"))

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        self.require("real_curve" if real else "nominal_curve", "discounting")
        forces, dates = self.yields(real), state.year + np.concatenate([[0], terms])
        if forces and not (state.year == 0 and self._opens_on_market(real)):
            at = self.forces(real, state.year, _rows(state))
            return affine(np.zeros(len(terms)), self._interpolation(np.asarray(terms, dtype=float), real), at)
        if self.market is not None and (forces or not real):
            return _forward(self.market.log_discount(dates, real), state.paths)
        return self.log_discount(state, terms) + _forward(self._log_expected_prices(dates), state.paths)

    def series(self, state: State) -> dict[str, Array]:
        names = (name for name, one in self.found.items() if one.role in ("yield", "other"))
        return {name: self.level(name, state.year, _rows(state)) for name in names}

    def require(self, feature: Feature, purpose: str) -> None:
        if not getattr(self.offers, feature) and feature in _SERIES:
            lack = feature.replace("_", " ")
            raise ModelError(f"the file gives no {lack}, which {purpose} needs. Add {_SERIES[feature]}.")
        super().require(feature, purpose)

    def faults(self) -> list[str]:
        faults, offers = [], self.offers
        for real, kind in enumerate(("nominal", "real")):
            if self._lacks_opening(bool(real)) and not self._opens_on_market(bool(real)):
                faults.append(
                    f"The file has no {kind} yields for year 0, so today's are taken as the mean of year 1's. Give a "
                    "[market], or rows for year 0."
                )
        if offers.nominal_curve and not self.yields(False):
            faults.append("The file has no yields, so rates follow the market's forwards and carry no risk.")
        elif offers.real_curve and not self.yields(True):
            whose = "the market's implied" if self.market and self.market.has_real_rates else "the file's mean"
            faults.append(f"The file has no real yields, so they are taken as nominal ones less {whose} inflation.")
        if others := [name for name, one in self.found.items() if one.role == "other"]:
            faults.append(f'Going by their names, {listed(others)} are not assets. To hold any, list all the "assets".')
        return faults

    def description(self) -> list[str]:
        weighted = "weighted " * bool(np.ptp(self.mass))
        paths = f"{len(self.mass):,} {weighted}paths of {self._recording.years} years"
        return [f"The {paths} in {self.origin}."]

    def guesses_opening(self, real: bool) -> bool:
        """Whether today's curve is a completion, which neither the file nor a market gives."""
        if self.yields(real):
            return self._lacks_opening(real) and not self._opens_on_market(real)
        return self.market is None or (real and not self.market.has_real_rates)

    @cached_property
    def _recording(self) -> Recording:
        return Recording(self.mass, self.years_given, self.held_out, self.antithetic, self.spools)

    def _lacks_opening(self, real: bool) -> bool:
        return any(not self.found[name].opens for name in self.yields(real).values())

    def _opens_on_market(self, real: bool) -> bool:
        return self.market is not None and (self.market.has_real_rates or not real) and self._lacks_opening(real)

    def _log_expected_prices(self, dates: Array) -> Array:
        if self.market is not None and self.market.has_real_rates:
            return self.market.log_discount(dates, real=True) - self.market.log_discount(dates)
        return -self._mean_inflation.log_discount(dates)

    @cached_property
    def _mean_inflation(self) -> Curve:
        rates = (self.found["inflation"].at(t + 1, np.arange(len(self.mass))) for t in range(self.years_given))
        forces = np.array([np.average(np.log1p(each), weights=self.mass) for each in rates])
        return Curve.from_quotes(np.arange(len(forces)) + 1, forces, "forward", "continuous")

    @remembered
    def _interpolation(self, terms: Array, real: bool) -> Array:
        """The log discount factor at each term, for a force of 1 at each of the file's terms in turn."""
        known = tuple(self.yields(real))
        units = (Curve(terms=known, discount_factors=tuple(np.exp(-unit))) for unit in np.eye(len(known)))
        return np.column_stack([term * curve.log_discount(terms) for term, curve in zip(known, units, strict=True)])


def _rows(state: State) -> Indices:
    return np.asarray(state.values[0], dtype=np.intp)


def _forward(logs: Array, paths: int) -> Array:
    """From the first date to each of the others, on every path."""
    return np.repeat((logs[1:] - logs[0])[:, None], paths, axis=1)
