"""Harris's exponential regressive conditional heteroscedasticity model of Australia, 1995 (Huber 1996, 3.3.3).

The series are the forces of real growth g, inflation q and share prices p, and the logs of the dividend yield d and of
the short, 2-year and 10-year rates s, u and v. A capital is a deviation from the mean, and 1 marks the year before.

    G' = -0.28 Q + 0.075 P + 0.38 e_g + e_g'             S' = 0.86 S + 0.44 P1 + e_s'
    Q' = 0.43 G + 0.86 Q + e_q'                          U' = 0.92 U + 0.35 P1 + e_u'
    P' = 0.256 D + 3.59 (g p - g1 p1) - 1.20 G1 + e_p'   V' = 0.24 Q + 0.92 V + 0.23 P1 + e_v'
    D' = 0.5 D + 0.32 (s - s1) + e_d'

Each error is a correlated standard normal times exp(constant + slope driver), with the exponent held within bounds.
The drivers of q, p and d are q, g and p1; those of the rates are the logs of the sizes of their own last errors. Read
literally, Huber lags the drivers twice; one lag is used here. Without the bounds the model explodes.
"""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from alm.arrays import Array
from alm.covariance import require_positive, root
from alm.elementary import exp, log
from alm.errors import InputError
from alm.kernels import kernel
from alm.model import State
from alm.models.linear import affine
from alm.models.named import Correlations, correlation_matrix, require_known, vector
from alm.models.national import INFLATION, LONG, PREDICTABLE, SHORT, National, NationalParameters, record_of, term
from alm.models.presets import overlaid, with_symbol
from alm.parameters import Number, Parameters, Rate

SERIES = ("growth", "inflation", "share_price", "dividend_yield", "short_rate", "two_year_rate", "long_rate")
# Rows of the state: the seven deviations, three of them a year earlier, and four last errors.
G, Q, P, D, S, U, V, G1, P1, S1, EG, ES, EU, EV = range(3, 17)
_MEAN_LOG_SIZE = -0.63518  # of a standard normal

_CORRELATIONS = {
    "growth": {"inflation": 0.35},
    "inflation": {"two_year_rate": 0.30, "long_rate": 0.40},
    "share_price": {"dividend_yield": -0.70, "long_rate": -0.30},
    "dividend_yield": {"short_rate": 0.35, "two_year_rate": 0.30, "long_rate": 0.35},
    "short_rate": {"two_year_rate": 0.75, "long_rate": 0.55},
    "two_year_rate": {"long_rate": 0.75},
}


def _by_series(values: tuple[float | None, ...], symbol: str, description: str) -> Any:
    table = {name: value for name, value in zip(SERIES, values, strict=True) if value is not None}
    return with_symbol(symbol, f"{description}, by series", default=table)


def _effect(default: float, symbol: str, description: str) -> Any:
    return term(default, symbol, f"Effect {description}")


class HarrisParameters(NationalParameters):
    means: dict[str, Number] = _by_series(
        (0.038, 0.061, 0.071, -3.05, -2.87, -2.72, -2.615), "M", "Long-run means of the forces and log yields"
    )
    growth_on_inflation: Number = _effect(-0.28, "A2_g", "of last year's inflation on growth")
    growth_on_share_price: Number = _effect(0.075, "A3_g", "of last year's share price growth on growth")
    growth_on_own_shock: Number = _effect(0.38, "A8_g", "of last year's error on growth")
    inflation_on_growth: Number = _effect(0.43, "A1_q", "of last year's growth on inflation")
    inflation_persistence: Number = _effect(0.86, "A2_q", "of last year's inflation on inflation")
    share_price_on_dividend_yield: Number = _effect(0.256, "A4_ps", "of the log dividend yield on share price growth")
    share_price_on_product: Number = _effect(3.59, "A9_ps", "of the change in growth times share price growth")
    share_price_on_earlier_growth: Number = _effect(-1.20, "A11_ps", "of growth two years ago on share price growth")
    dividend_yield_persistence: Number = _effect(0.5, "A4_ys", "of the log dividend yield on itself")
    dividend_yield_on_short_change: Number = _effect(0.32, "A10_ys", "of the change in the log short rate on it")
    short_persistence: Number = _effect(0.86, "A5_m", "of the log short rate on itself")
    short_on_share_price: Number = _effect(0.44, "A12_m", "of share price growth two years ago on it")
    two_year_persistence: Number = _effect(0.92, "A6_b2", "of the log 2-year rate on itself")
    two_year_on_share_price: Number = _effect(0.35, "A12_b2", "of share price growth two years ago on it")
    long_persistence: Number = _effect(0.92, "A7_b10", "of the log 10-year rate on itself")
    long_on_inflation: Number = _effect(0.24, "A2_b10", "of last year's inflation on it")
    long_on_share_price: Number = _effect(0.23, "A12_b10", "of share price growth two years ago on it")
    log_volatilities: dict[str, Number] = _by_series(
        (-3.98, -4.49, -5.65, -2.29, -0.885, -1.36, -1.44), "B", "Constants in the log standard deviations"
    )
    volatility_slopes: dict[str, Number] = _by_series(
        (None, 10.65, 127, 2.2, 0.35, 0.17, 0.27), "K", "Effects of the drivers on the log standard deviations"
    )
    lowest_log_volatilities: dict[str, Number] = _by_series(
        (None, -4.57, -3.00, -3.15, -9.62, -5.53, -10.04), "E", "Their lower bounds"
    )
    highest_log_volatilities: dict[str, Number] = _by_series(
        (None, -2.50, -1.576, -1.14, -1.01, -1.47, -1.76), "H", "Their upper bounds"
    )
    correlations: Correlations = Field(default=_CORRELATIONS, description="Of the shocks; pairs not listed have none.")

    @field_validator(
        "means", "log_volatilities", "volatility_slopes", "lowest_log_volatilities", "highest_log_volatilities"
    )
    @classmethod
    def _keep_the_rest(cls, given: dict[str, float], info: ValidationInfo) -> Any:
        published = cls.model_fields[str(info.field_name)].default
        require_known(given, list(published), "this table")
        return overlaid(published, given)

    @field_validator("correlations")
    @classmethod
    def _keep_other_pairs(cls, given: Correlations) -> Correlations:
        own, published = (correlation_matrix(table, SERIES) for table in (given, _CORRELATIONS))
        both = np.nan_to_num(np.where(np.isnan(own), published, own))
        require_positive(both, "the correlations")
        listed = np.triu(~np.isnan(own) | ~np.isnan(published), 1)
        rows = {a: {b: float(both[i, j]) for j, b in enumerate(SERIES) if listed[i, j]} for i, a in enumerate(SERIES)}
        return {name: row for name, row in rows.items() if row}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, mean in self.means.items():
            if name in SERIES[3:] and not -12 < mean < -0.5:
                raise InputError(f"means.{name} is the log of a yield, such as -3 for 5%, and cannot be {mean:g}.")
            if name in SERIES[:3] and abs(mean) > 0.5:
                raise InputError(f"means.{name} is a decimal. For {mean:g}% write {mean / 100:g}.")
        for name, low in self.lowest_log_volatilities.items():
            if not low <= self.highest_log_volatilities[name] <= 0:
                raise InputError(f'the upper bound for "{name}" must lie between its lower bound and 0. Change one.')
        for name in SERIES[4:]:
            if abs(self.volatility_slopes[name]) >= 1:
                raise InputError(f"volatility_slopes.{name} feeds back on itself. Keep it between -1 and 1.")
        if self.log_volatilities["growth"] > 0:
            raise InputError("log_volatilities.growth is a log, such as -4 for 1.8%. Make it negative.")
        return self


class HarrisStart(Parameters):
    inflation: Rate | None = Field(default=None, description="Last year's force of inflation.")
    growth: Rate | None = Field(default=None, description="Last year's force of real growth.")
    dividend_yield: Rate | None = Field(default=None, gt=0, description="The dividend yield.")
    short_rate: Rate | None = Field(default=None, gt=0, description="The short rate, now and a year ago.")
    long_rate: Rate | None = Field(default=None, gt=0, description="The 10-year rate.")


_Record = record_of(HarrisParameters, "_Record", __name__)


class Harris(National):
    """Harris's model of Australian growth, inflation, shares and interest rates, whose volatilities move."""

    parameters: HarrisParameters = Field(default=HarrisParameters(), description="Values that replace Harris's.")
    opening: HarrisStart = Field(default=HarrisStart(), alias="start", description="Conditions at year 0.")
    _shares = ("equity",)
    _source = "Harris's model of Australia (1995), with one lag on the drivers of its volatilities"

    @cached_property
    def _values_for_kernel(self) -> Any:
        values = dict(self.parameters) | {"correlations": 0.0}  # the shocks reach the kernel already mixed
        return _Record(*(vector(v, SERIES, "") if isinstance(v, dict) else float(v) for v in values.values()))

    @cached_property
    def _mixing(self) -> Array:
        """The lower Cholesky factor, as Huber prints it, wherever there is one."""
        correlations = np.nan_to_num(correlation_matrix(self.parameters.correlations, SERIES))
        return np.linalg.cholesky(correlations) if np.linalg.eigvalsh(correlations)[0] > 1e-8 else root(correlations)

    def _opening(self, neutral: bool) -> Array:
        p, x = self.parameters, np.zeros(EV + 1)
        for name, value in () if neutral else self.opening:
            if value is not None:
                x[G + SERIES.index(name)] = (math.log(value) if name in SERIES[3:] else value) - p.means[name]
        x[S1] = x[S]
        x[INFLATION] = p.means["inflation"] + x[Q]
        x[[SHORT, LONG]] = math.exp(p.means["short_rate"] + x[S]), math.exp(p.means["long_rate"] + x[V])
        for row, name in zip((ES, EU, EV), SERIES[4:], strict=True):
            x[row] = math.exp((p.log_volatilities[name] + _MEAN_LOG_SIZE) / (1 - p.volatility_slopes[name]))
        return x

    def _equations(self, old: Array, shocks: Array, new: Array, shares: Array) -> None:
        _step(self._values_for_kernel, old, affine(np.zeros(7), self._mixing, shocks), new, shares[0])

    def series(self, state: State) -> dict[str, Array]:
        means, x = self.parameters.means, state.values
        return super().series(state) | {
            "two_year_rate": np.exp(means["two_year_rate"] + x[U]),
            "dividend_yield": np.exp(means["dividend_yield"] + x[D]),
            "growth": means["growth"] + x[G],
        }

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        x = state.values
        return np.vstack([x[[G, Q, P, D, S, V, G1, P1, EG] + [S1] * ("equity" in assets)], np.abs(x[[ES, EV]])])

    def faults(self) -> list[str]:
        return [
            PREDICTABLE,
            "As published, its cash earns nothing in real terms, its inflation has a long upper tail, and its "
            "volatilities are often held at their bounds, without which it would explode.",
        ]


@kernel
def _step(p: Any, old: Array, e: Array, new: Array, equity: Array) -> None:
    """`e` comes in as correlated standard normals, and is scaled into the errors."""
    paths, mean, driver = range(old.shape[1]), p.means, np.empty(old.shape[1])
    size = math.exp(p.log_volatilities[0])
    for j in paths:
        e[0, j] *= size
    for i, (row, centre) in enumerate(((Q, 1), (G, 0), (P1, 2), (ES, -1), (EU, -1), (EV, -1)), 1):
        if centre < 0:
            for j in paths:
                driver[j] = log(abs(old[row, j]) + 1e-300)
        else:
            for j in paths:
                driver[j] = mean[centre] + old[row, j]
        constant, slope = p.log_volatilities[i], p.volatility_slopes[i]
        low, high = p.lowest_log_volatilities[i], p.highest_log_volatilities[i]
        for j in paths:
            e[i, j] *= exp(min(max(constant + slope * driver[j], low), high))

    g, share_price = mean[0], mean[2]
    for j in paths:
        lags = p.growth_on_inflation * old[Q, j] + p.growth_on_share_price * old[P, j]
        new[G, j] = lags + p.growth_on_own_shock * old[EG, j] + e[0, j]
    for j in paths:
        new[Q, j] = p.inflation_on_growth * old[G, j] + p.inflation_persistence * old[Q, j] + e[1, j]
    for j in paths:
        product = (g + old[G, j]) * (share_price + old[P, j]) - (g + old[G1, j]) * (share_price + old[P1, j])
        lags = p.share_price_on_dividend_yield * old[D, j] + p.share_price_on_earlier_growth * old[G1, j]
        new[P, j] = lags + p.share_price_on_product * product + e[2, j]
    for j in paths:
        change = p.dividend_yield_on_short_change * (old[S, j] - old[S1, j])
        new[D, j] = p.dividend_yield_persistence * old[D, j] + change + e[3, j]
    for j in paths:
        new[S, j] = p.short_persistence * old[S, j] + p.short_on_share_price * old[P1, j] + e[4, j]
    for j in paths:
        new[U, j] = p.two_year_persistence * old[U, j] + p.two_year_on_share_price * old[P1, j] + e[5, j]
    for j in paths:
        lags = p.long_on_inflation * old[Q, j] + p.long_on_share_price * old[P1, j]
        new[V, j] = p.long_persistence * old[V, j] + lags + e[6, j]
    for to, source in ((G1, G), (P1, P), (S1, S)):
        for j in paths:
            new[to, j] = old[source, j]
    for to, source in ((EG, 0), (ES, 4), (EU, 5), (EV, 6)):
        for j in paths:
            new[to, j] = e[source, j]

    inflation, dividend_yield, short, long = mean[1], mean[3], mean[4], mean[6]
    for j in paths:
        new[INFLATION, j] = inflation + new[Q, j]
    for j in paths:
        new[SHORT, j] = exp(short + new[S, j])
    for j in paths:
        new[LONG, j] = exp(long + new[V, j])
    for j in paths:
        equity[j] = exp(share_price + new[P, j]) * (1 + exp(dividend_yield + new[D, j]))
