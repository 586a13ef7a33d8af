"""The parameters of Wilkie's cascade.

Each has a name in words and Wilkie's symbol; either may be used. Yields are decimals, and a "median" yield is the one
with no shocks.
"""

import math
from collections import namedtuple
from typing import Any

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.models.presets import with_symbol
from alm.parameters import Number, Parameters, Rate


def term(symbol: str, description: str, default: float | None = 0.0, **limits: Any) -> Any:
    limits = {"ge": -10, "le": 10} | limits
    return with_symbol(symbol, description, default=default, **limits)


def _memory(symbol: str, subject: str) -> Any:
    return term(symbol, f"Share of a deviation in {subject} left after a year", ge=-1, le=1)


def _volatility(symbol: str, subject: str) -> Any:
    return term(symbol, f"Standard deviation of the yearly shock to {subject}", ge=0, le=1)


def _smoothing(symbol: str, subject: str) -> Any:
    return term(symbol, f"Weight of this year's inflation in the average behind {subject}", ge=0, le=1)


class WilkieParameters(Parameters):
    inflation_mean: Rate = term("QMU", "Long-run force of inflation")
    inflation_persistence: Number = _memory("QA", "inflation")
    inflation_volatility: Number = _volatility("QSD", "inflation")
    inflation_arch: Number = term("QSB", "Effect of last year's squared deviation on the shock's variance", ge=0, le=1)
    inflation_arch_centre: Rate = term("QSC", "Force of inflation from which that deviation is measured")
    inflation_volatility_cap: Number | None = Field(
        default=None, gt=0, le=1, description="Highest standard deviation of the ARCH shock. Wilkie has none."
    )
    inflation_on_wages: Number = term("QW", "Effect of last year's deviation in wage growth on inflation")

    wage_growth_mean: Rate = term("WMU", "Force of wage growth, apart from what inflation adds")
    wage_on_inflation: Number = term("WW1", "Effect of this year's inflation on wage growth")
    wage_on_last_inflation: Number = term("WW2", "Effect of last year's inflation on wage growth")
    wage_persistence: Number = _memory("WA", "wage growth")
    wage_on_inflation_deviation: Number = term("WQ", "Effect of last year's deviation in inflation on that in wages")
    wage_correlation: Number = term("WRHO", "Correlation of the shocks to wages and to inflation", ge=-1, le=1)
    wage_volatility: Number = _volatility("WSD", "wage growth")

    dividend_yield_median: Rate = term("YMU", "Median dividend yield at zero inflation", gt=0)
    dividend_yield_on_inflation: Number = term("YW", "Effect of inflation on the log dividend yield")
    dividend_yield_persistence: Number = _memory("YA", "the log dividend yield")
    dividend_yield_volatility: Number = _volatility("YSD", "the log dividend yield")

    dividend_growth_mean: Rate = term("DMU", "Real force of dividend growth")
    dividend_on_average_inflation: Number = term("DW", "Effect of average inflation on dividend growth")
    dividend_on_inflation: Number = term("DX", "Effect of this year's inflation on dividend growth")
    dividend_smoothing: Number = _smoothing("DD", "dividends")
    dividend_on_yield_shock: Number = term("DY", "Effect of last year's yield shock on dividend growth")
    dividend_on_own_shock: Number = term("DB", "Effect of last year's dividend shock on dividend growth")
    dividend_volatility: Number = _volatility("DSD", "dividend growth")
    dividend_tax: Number = term("taxA", "Rate of tax on dividends", ge=0, le=1)

    consols_real_median: Rate = term("CMU", "Median real part of the consols yield", gt=0)
    consols_on_average_inflation: Number = term("CW", "Effect of average inflation on the consols yield")
    consols_on_inflation: Number = term("CX", "Effect of this year's inflation on the consols yield")
    consols_smoothing: Number = _smoothing("CD", "the consols yield")
    consols_lag_1: Number = term("CA1", "Effect of last year's log real part on this year's")
    consols_lag_2: Number = term("CA2", "Effect of the log real part two years before")
    consols_lag_3: Number = term("CA3", "Effect of the log real part three years before")
    consols_on_yield_shock: Number = term("CY", "Effect of the dividend yield's shock on the log real part")
    consols_volatility: Number = _volatility("CSD", "the log real part of the consols yield")
    consols_floor: Rate = term("CMIN", "Lowest consols yield", 0.005, gt=0)
    consols_tax: Number = term("taxB", "Rate of tax on the interest from consols", ge=0, le=1)

    cash_log_ratio: Number = term("BMU", "Mean log of the short rate over the consols yield")
    cash_persistence: Number = _memory("BA", "that log ratio")
    cash_volatility: Number = _volatility("BSD", "that log ratio")

    real_yield_median: Rate = term("RMU", "Median index-linked yield", ge=0)
    real_yield_persistence: Number = _memory("RA", "the log index-linked yield")
    real_yield_on_consols_shock: Number = term("RBC", "Effect of the consols shock on the log index-linked yield")
    real_yield_volatility: Number = _volatility("RSD", "the log index-linked yield")

    property_yield_median: Rate = term("ZMU", "Median property yield", ge=0)
    property_yield_persistence: Number = _memory("ZA", "the log property yield")
    property_yield_volatility: Number = _volatility("ZSD", "the log property yield")

    rent_growth_mean: Rate = term("EMU", "Real force of rent growth")
    rent_on_average_inflation: Number = term("EW", "Effect of average inflation on rent growth")
    rent_on_inflation: Number = term("EX", "Effect of this year's inflation on rent growth")
    rent_smoothing: Number = _smoothing("ED", "rents")
    rent_on_yield_shock: Number = term("EBZ", "Effect of this year's property yield shock on rent growth")
    rent_on_last_yield_shock: Number = term("EBZ1", "Effect of last year's property yield shock on rent growth")
    rent_volatility: Number = _volatility("ESD", "rent growth")

    curve_decay: Number = Field(
        default=0.3,
        ge=0,
        description="Speed at which spot rates move from the short rate to the consols yield (assumed).",
    )


SYMBOLS = {name: str(field.validation_alias or name) for name, field in WilkieParameters.model_fields.items()}
Symbols = namedtuple("Symbols", SYMBOLS.values())  # type: ignore[misc]
"""The parameters as the equations read them. One that is drawn holds a value for each path."""


def as_symbols(parameters: WilkieParameters) -> Any:
    values = (getattr(parameters, name) for name in SYMBOLS)
    return Symbols(*(math.inf if value is None else float(value) for value in values))


def growth(p: Any) -> dict[str, Array]:
    """The factor by which a deviation is multiplied each year in the long run, in the equations with several lags."""

    def largest_root(size: int, *entries: Any) -> Array:
        matrices = np.stack(np.broadcast_arrays(*entries), axis=-1)
        roots: Array = np.abs(np.linalg.eigvals(matrices.reshape(*matrices.shape[:-1], size, size))).max(axis=-1)
        return roots

    return {
        "CA1, CA2 and CA3 make the consols yield": largest_root(3, p.CA1, p.CA2, p.CA3, 1, 0, 0, 0, 1, 0),
        "QA, QW, WA and WQ make inflation": largest_root(2, p.QA, p.QW, p.WQ, p.WA),
    }
