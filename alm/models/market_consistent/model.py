"""An arbitrage-free economy on today's curves. Under the risk-neutral law:

    nominal short rate    r = f(t) + level + slope          d factor = -reversion * factor dt + volatility dW
    real short rate       q = g(t) + real_rate
    price index           dI / I = (r - q) dt + volatility dW
    equity and others     dS / S = r dt + volatility dW

Nominal rates are the two-factor Gaussian model (G2++), or Hull and White's if slope has no volatility. Real rates and
prices follow Jarrow and Yildirim. f and g are whatever gives today's curves back. Under the real-world law each W has a
constant drift, set by the premiums. `credit.py` adds corporate bonds.

Each step is drawn from the exact joint law of the factors and their integrals. Bond funds buy zero-coupon bonds of
their term at each year end on every grid, so the grid does not change the law of any asset.
"""

import warnings
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.errors import AlmWarning, InputError, ModelError
from alm.markets.market import Market
from alm.model import Model, Observations, Offers, State
from alm.models.market_consistent import wording
from alm.models.market_consistent.calibration import Calibrated, Calibration, calibrate
from alm.models.market_consistent.credit import Ratings
from alm.models.market_consistent.parameters import RATES, MarketConsistentParameters
from alm.models.market_consistent.pricing import Pricing
from alm.models.market_consistent.risks import NOMINAL, REAL, Risks, duration
from alm.models.market_consistent.steps import Steps, evaluate, variables
from alm.models.named import require_among
from alm.parameters import Count, remembered

_ASSUMED = Market(nominal_curve=0.045, inflation_curve=0.03)
_STRESS = len(RATES)  # the row of the state that holds it


class MarketConsistent(Model):
    """Gaussian rates, inflation, assets and credit, free of arbitrage and fitted to today's curves."""

    parameters: MarketConsistentParameters = Field(
        default=MarketConsistentParameters(), description="Values that replace the default assumptions."
    )
    law: Literal["real-world", "risk-neutral"] = Field(
        default="real-world", description="Whether assets earn their premiums, or all earn what cash does."
    )
    assets: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Those to simulate. By default, all. Fewer can need fewer shocks."
    )
    calibration: Calibration | None = Field(default=None, description="Option quotes that set the volatilities.")
    market: Market | None = Field(default=None, description="Today's curves. A study's [market] sets this.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_among(self._assets, self.parameters.assets, "is not an asset of this model")
        if len(set(self._assets)) < len(self._assets):
            raise InputError('"assets" names one of them twice. Keep one.')
        if self.calibration:
            self.calibration.check(self.parameters, self._assets)
        _ = self.offers
        if self.calibration is None:
            _ = self.ratings
        return self

    @cached_property
    def offers(self) -> Offers:
        # Calibration leaves the number of shocks alone, and must wait for the curves.
        shocks = self._steps_of(self.parameters).shocks
        return Offers(
            self._assets,
            shocks,
            nominal_curve=True,
            real_curve=True,
            deflator=True,
            horizon=50,
            risk_neutral=True,
            steps_a_year=self._grid,
        )

    @cached_property
    def calibrated(self) -> Calibrated:
        """The parameters in use, with the status and the errors of any calibration."""
        if self.calibration is None:
            return Calibrated(self.parameters)
        return calibrate(self.parameters, self.calibration, self.market or self._curves)

    @cached_property
    def pricing(self) -> Pricing:
        """Today's prices of bonds and options, in closed form."""
        return Pricing(self._curves, self._steps.risks)

    def on_curves(self, market: Market) -> Self:
        return self.replace(market=market)

    def on_grid(self, steps_a_year: int) -> "MarketConsistent":
        values = {name: getattr(self, name) for name in MarketConsistent.model_fields}
        return MarketConsistent(**values) if steps_a_year == 1 else OnFinerGrid(**values, steps_a_year=steps_a_year)

    def risk_neutral(self) -> Self:
        return self.replace(law="risk-neutral")

    def start(self, shocks: Array) -> State:
        values = np.zeros((len(variables(self._steps.risks)), shocks.shape[1]))
        values[_STRESS:] = 1
        return State(values)

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        forms, values = self._forms(state.year), np.ascontiguousarray(state.values)
        if len(values) + len(shocks) + 1 != forms.shape[1] or shocks.shape[1:] != (state.paths,):
            raise ModelError(f"a step takes one of the model's own states, and {self.offers.shocks} shocks a path.")
        following, factors = np.empty_like(values), np.empty((len(forms) - len(values), state.paths))
        evaluate(forms, values, normals(shocks), following, factors)
        assets = dict(zip(self._assets, factors[2:], strict=True))
        if ratings := self.ratings:
            before = ratings.values(ratings.dates(self._elapsed(state.year)), values[_STRESS])
            after = ratings.values(ratings.dates(self._elapsed(state.year, ahead=1)), following[_STRESS])
            for fund, factor in zip(ratings.credit.funds, after / before, strict=True):
                if fund in assets:
                    assets[fund] *= factor
        return state.next(following), Observations(assets, factors[0], factors[1])

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        centre, loadings = self._curve(state.year, np.asarray(terms, dtype=float), real)
        logs: Array = np.repeat(centre[:, None], state.paths, axis=1)
        for loading, factor in zip(loadings, state.values[REAL if real else NOMINAL], strict=True):
            logs -= loading[:, None] * factor
        return logs

    def series(self, state: State) -> dict[str, Array]:
        factors = dict(zip(RATES, state.values, strict=False))
        return factors | (self.ratings.series(self._elapsed(state.year), state.values[_STRESS]) if self.ratings else {})

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        p = self.parameters
        rows = [row for row, name in enumerate(RATES) if p.volatilities[name]]
        return state.values[[*rows, _STRESS] if p.credit and set(p.credit.funds) & set(assets) else rows]

    def log_deflator_moment(self, year: int, power: int, real: bool) -> float:
        price = float(self._curves.log_discount(np.array([float(year)]), real)[0])
        return power * price + power * (power - 1) * self._steps.deflator_variance(year, real) / 2

    def faults(self) -> list[str]:
        assumed = [] if self.market and self.market.has_real_rates else [wording.assumed(self.market, _ASSUMED)]
        searches = [fault for search in self.calibrated.searches for fault in search.faults()]
        return [*assumed, *searches, *wording.faults(self._steps, self.law, self.calibration is not None)]

    def description(self) -> list[str]:
        searches = [search.summary() for search in self.calibrated.searches]
        return [*wording.description(self._steps, self.law, self._assets), *searches]

    @property
    def _grid(self) -> int:
        return 1

    @property
    def _assets(self) -> tuple[str, ...]:
        return self.assets or self.parameters.assets

    @cached_property
    def _curves(self) -> Market:
        if self.market and self.market.has_real_rates:
            return self.market
        warnings.warn(f"MarketConsistent: {wording.assumed(self.market, _ASSUMED)}", AlmWarning, stacklevel=2)
        return self.market.replace(inflation_curve=_ASSUMED.inflation_curve) if self.market else _ASSUMED

    @cached_property
    def _steps(self) -> Steps:
        return self._steps_of(self.calibrated.parameters)

    @cached_property
    def ratings(self) -> Ratings | None:
        """The law of its corporate bonds, if it has any."""
        credit, risks = self.parameters.credit, self._steps.risks
        return Ratings.fitted(credit, risks) if credit and "credit" in risks.names else None

    def _steps_of(self, p: MarketConsistentParameters) -> Steps:
        return Steps.of(p, Risks.of(p, self._assets), 1 / self._grid, self.law == "real-world")

    def _elapsed(self, step: int, ahead: int = 0) -> float:
        """The share of the current year that has gone."""
        return (step % self._grid + ahead) / self._grid

    @remembered
    def _forms(self, step: int) -> Array:
        century, within = divmod(step, 100 * self._grid)
        nominal, real = self._step_prices(century)[:, within]
        return Steps.on_curves(self._plain_forms(step % self._grid), len(self._assets), nominal, real)

    @remembered
    def _plain_forms(self, step: int) -> Array:
        return self._steps.forms(self._assets, self._elapsed(step, ahead=1))

    @remembered
    def _step_prices(self, century: int) -> Array:
        """For each step of a century: the log prices of bonds that mature at its end, when the factors are 0."""
        risks, dates = self._steps.risks, 100 * century + np.arange(100 * self._grid + 1) / self._grid
        logs = (self._curves.log_discount(dates, real) - risks.convexity(dates, real) for real in (False, True))
        alone = [risks.convexity(np.array([1 / self._grid]), real) for real in (False, True)]
        return np.asarray(np.diff(list(logs)) + alone)

    @remembered
    def _curve(self, step: int, terms: Array, real: bool) -> tuple[Array, Array]:
        """Log prices when the factors are 0, and what each factor takes from them."""
        risks, dates = self._steps.risks, step / self._grid + np.concatenate([[0], terms])
        logs = self._curves.log_discount(dates, real) - risks.convexity(dates, real)
        loadings = duration(risks.reversions[REAL if real else NOMINAL, None], terms)
        return logs[1:] - logs[0] + risks.convexity(terms, real), loadings


class OnFinerGrid(MarketConsistent):
    """What `on_grid` gives. It is a class apart so that the grid is not a key of a study, whose funds move yearly."""

    steps_a_year: Count = Field(ge=1, le=366, description="Such as 12 for months.")

    @property
    def _grid(self) -> int:
        return self.steps_a_year
