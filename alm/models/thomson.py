"""Thomson's model of South Africa, 1994 (Huber 1996, 3.3.4 and table 3.3.4, two of whose columns are swapped).

Dividends drive inflation. A prime marks the end of the year, B is a beta shock, T a Student one, and each z is normal.

    dividends        D' = 0.116 (B' + 0.651 B)                      their force of growth is 0.093 + D
    dividend yield   y' = 1.634 + 0.810 (y - 1.634) + 0.198 z       the log of a percentage
    inflation        n' = 0.899 n + 0.020 z                         q' = 0.092 + 0.088 D' + 0.077 D + n'
    long rate        l' = 0.041 + 0.84 m' + 0.010 (T' + 0.618 T)    a force
    short rate       s' = 0.028 + 0.94 m' - 0.091 D' + 0.885 (l' - 0.041 - 0.84 m) + 0.019 (z' + 0.531 z)
    property yield   k' = 0.680 k + 0.061 z                         yp' = 1.87 + 2.15 mp' + k', the log of a percentage
    rents            r' = 0.096 + 0.545 (yp' - yp) + 0.068 (z' + 0.606 z)

m and mp are moving averages of inflation, with weights 0.15 and 0.26. The printed law of B has a mean of 0.09375.
"""

import math
from typing import Any

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.elementary import exp
from alm.kernels import kernel
from alm.model import AssetFault, State
from alm.models.laws import beta, student
from alm.models.national import (
    INFLATION,
    LONG,
    PREDICTABLE,
    SHORT,
    National,
    NationalParameters,
    memory,
    record_of,
    smoothing,
    term,
    volatility,
)
from alm.parameters import Count, Number, Parameters, Rate

# Rows of the state. The last four are last year's shocks.
D, Y, N, M, MP, K, YP, B, T, ZS, ZR = range(3, 14)
_BETA_MEAN = -2.1 + 8.1 * 2.6 / 9.6


def _lag(default: float, symbol: str, subject: str) -> Any:
    return term(default, symbol, f"Minus the effect of last year's shock on {subject}", ge=-1, le=1)


class ThomsonParameters(NationalParameters):
    bond_term: Count = Field(default=20, ge=1, le=100, description="Years to run of the par bond that is bought.")

    dividend_growth_mean: Rate = term(0.093, "mu_ds", "Long-run force of dividend growth")
    dividend_moving_average: Number = _lag(-0.651, "phi_ds", "dividend growth")
    dividend_volatility: Number = volatility(0.116, "sigma_ds", "dividend growth")
    centre_dividend_shock: bool = Field(default=True, description="Take away the mean that its printed law has.")
    dividend_yield_log_mean: Number = term(1.634, "mu_ys", "Mean log of the dividend yield in per cent", ge=-3, le=4)
    dividend_yield_persistence: Number = memory(0.810, "alpha_ys", "the log dividend yield")
    dividend_yield_volatility: Number = volatility(0.198, "sigma_ys", "the log dividend yield")

    inflation_mean: Rate = term(0.092, "mu_q", "Long-run force of inflation")
    inflation_persistence: Number = memory(0.899, "alpha_q", "inflation")
    inflation_on_dividends: Number = term(0.088, "omega_q", "Effect of dividend growth on inflation")
    inflation_against_last_dividends: Number = term(-0.077, "omega1_q", "Minus the effect of last year's")
    inflation_volatility: Number = volatility(0.020, "sigma_q", "inflation")
    inflation_smoothing: Number = smoothing(0.15, "theta_b", "the average inflation behind both interest rates")

    long_constant: Rate = term(0.041, "mu_b", "The long force of interest at zero inflation")
    long_on_average_inflation: Number = term(0.84, "beta_b", "Effect of average inflation on it")
    long_moving_average: Number = _lag(-0.618, "phi_b", "the long rate")
    long_volatility: Number = volatility(0.010, "sigma_b", "the long rate")

    short_constant: Rate = term(0.028, "mu_m", "The short force of interest at zero inflation")
    short_on_average_inflation: Number = term(0.94, "beta_m", "Effect of average inflation on it")
    short_on_dividends: Number = term(-0.091, "omega_m", "Effect of dividend growth on it")
    short_on_long: Number = term(0.885, "omega1_m", "Effect of the long rate's deviation on it")
    short_moving_average: Number = _lag(-0.531, "phi_m", "the short rate")
    short_volatility: Number = volatility(0.019, "sigma_m", "the short rate")

    property_yield_constant: Number = term(1.87, "mu_yp", "Log of the property yield in per cent", ge=-3, le=4)
    property_yield_on_average_inflation: Number = term(2.15, "beta_yp", "Effect of average inflation on it")
    property_smoothing: Number = smoothing(0.26, "theta_yp", "the average inflation behind the property yield")
    property_yield_persistence: Number = memory(0.680, "alpha_yp", "the log property yield")
    property_yield_volatility: Number = volatility(0.061, "sigma_yp", "the log property yield")
    rent_growth_mean: Rate = term(0.096, "mu_dp", "Long-run force of rent growth")
    rent_on_yield_change: Number = term(0.545, "omega_dp", "Effect of the change in the log property yield on it")
    rent_moving_average: Number = _lag(-0.606, "phi_dp", "rent growth")
    rent_volatility: Number = volatility(0.068, "sigma_dp", "rent growth")


class ThomsonStart(Parameters):
    inflation: Rate | None = Field(default=None, description="Last year's force of inflation.")
    dividend_yield: Rate | None = Field(default=None, gt=0, description="The dividend yield.")


_Record = record_of(ThomsonParameters, "_Record", __name__)


class Thomson(National):
    """Thomson's model of South African dividends, inflation, interest rates and property."""

    parameters: ThomsonParameters = Field(default=ThomsonParameters(), description="Values that replace Thomson's.")
    opening: ThomsonStart = Field(default=ThomsonStart(), alias="start", description="Conditions at year 0.")
    _record = _Record
    _source = "Thomson's model of South Africa (1994)"

    def _opening(self, neutral: bool) -> Array:
        p, given, x = self.parameters, ThomsonStart() if neutral else self.opening, np.zeros(ZR + 1)
        x[[M, MP]] = mean = p.inflation_mean
        x[INFLATION] = mean if given.inflation is None else given.inflation
        x[N] = x[INFLATION] - mean
        x[Y] = p.dividend_yield_log_mean if given.dividend_yield is None else math.log(100 * given.dividend_yield)
        x[YP] = p.property_yield_constant + p.property_yield_on_average_inflation * mean
        x[LONG] = math.expm1(p.long_constant + p.long_on_average_inflation * mean)
        x[SHORT] = math.expm1(p.short_constant + p.short_on_average_inflation * mean)
        return x

    def _shocks(self, scores: Array) -> Array:
        scores[0] = -2.1 + 8.1 * beta(scores[0], 2.6, 7.0) - _BETA_MEAN * self.parameters.centre_dividend_shock
        scores[3] = student(scores[3], 9.0) / math.sqrt(9 * 0.1406)
        return scores

    def _mean_shocks(self) -> Array:
        return np.array([_BETA_MEAN * (not self.parameters.centre_dividend_shock), 0, 0, 0, 0, 0, 0])

    def _equations(self, old: Array, shocks: Array, new: Array, shares: Array) -> None:
        _step(self._values_for_kernel, old, shocks, new, shares)

    def series(self, state: State) -> dict[str, Array]:
        dividend_yield, property_yield = np.exp(state.values[[Y, YP]]) / 100
        return super().series(state) | {"dividend_yield": dividend_yield, "property_yield": property_yield}

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        rows = [SHORT, LONG, D, N, M, B, T, ZS] + [Y] * ("equity" in assets) + [MP, K, ZR] * ("property" in assets)
        return state.values[rows]

    def faults(self) -> list[str]:
        fault = (
            "As published, its property has a higher mean log return than its equities at a third of the risk, so "
            "an optimiser will pile into it."
        )
        return [PREDICTABLE, AssetFault(fault, "property")]

    def description(self) -> list[str]:
        centred = ["Its dividend shock is centred; as printed it has a mean of 0.094."]
        return super().description() + centred * self.parameters.centre_dividend_shock


@kernel
def _step(p: Any, old: Array, z: Array, new: Array, shares: Array) -> None:
    paths = range(old.shape[1])
    for to, source in ((B, 0), (T, 3), (ZS, 4), (ZR, 6)):
        for j in paths:
            new[to, j] = z[source, j]
    for j in paths:
        new[D, j] = p.dividend_volatility * (new[B, j] - p.dividend_moving_average * old[B, j])
    for j in paths:
        deviation = p.dividend_yield_persistence * (old[Y, j] - p.dividend_yield_log_mean)
        new[Y, j] = p.dividend_yield_log_mean + deviation + p.dividend_yield_volatility * z[1, j]
    for j in paths:
        growth = p.dividend_growth_mean + new[D, j] + old[Y, j]
        shares[0, j] = exp(growth) * (exp(-new[Y, j]) + 0.01)

    for j in paths:
        new[N, j] = p.inflation_persistence * old[N, j] + p.inflation_volatility * z[2, j]
    for j in paths:
        dividends = p.inflation_on_dividends * new[D, j] - p.inflation_against_last_dividends * old[D, j]
        new[INFLATION, j] = p.inflation_mean + dividends + new[N, j]
    for row, weight in ((M, p.inflation_smoothing), (MP, p.property_smoothing)):
        for j in paths:
            new[row, j] = old[row, j] + weight * (new[INFLATION, j] - old[row, j])

    for j in paths:  # the long rate's row holds its force, less the constant, until the short rate has used it
        shock = p.long_volatility * (new[T, j] - p.long_moving_average * old[T, j])
        new[LONG, j] = p.long_on_average_inflation * new[M, j] + shock
    for j in paths:
        level = p.short_constant + p.short_on_average_inflation * new[M, j] + p.short_on_dividends * new[D, j]
        new[SHORT, j] = level + p.short_on_long * (new[LONG, j] - p.long_on_average_inflation * old[M, j])
    for j in paths:
        new[SHORT, j] = exp(new[SHORT, j] + p.short_volatility * (new[ZS, j] - p.short_moving_average * old[ZS, j])) - 1
    for j in paths:
        new[LONG, j] = exp(p.long_constant + new[LONG, j]) - 1

    for j in paths:
        new[K, j] = p.property_yield_persistence * old[K, j] + p.property_yield_volatility * z[5, j]
    for j in paths:
        new[YP, j] = p.property_yield_constant + p.property_yield_on_average_inflation * new[MP, j] + new[K, j]
    for j in paths:
        shock = p.rent_volatility * (new[ZR, j] - p.rent_moving_average * old[ZR, j])
        growth = p.rent_growth_mean + p.rent_on_yield_change * (new[YP, j] - old[YP, j]) + shock + old[YP, j]
        shares[1, j] = exp(growth) * (exp(-new[YP, j]) + 0.01)
