"""The parameters of Wilkie's cascade and their published values.

Each has a name in words and Wilkie's symbol; either may be used. Sources: Wilkie 1986, table 1; Huber 1996, tables
3.2.1 to 3.2.3; Smith 1996, C.3.3. Yields are decimals, and a "median" yield is the one with no shocks.
"""

from typing import Any, Literal

from pydantic import Field

from alm.parameters import Number, Parameters, Rate

Preset = Literal["1986-full", "1986-reduced", "1995", "smith"]


def _term(symbol: str, description: str, default: float | None = 0.0, **limits: Any) -> Any:
    limits = {"ge": -10, "le": 10} | limits
    return Field(default, validation_alias=symbol, description=f"{description} ({symbol}).", **limits)


def _memory(symbol: str, subject: str) -> Any:
    return _term(symbol, f"Share of a deviation in {subject} left after a year", ge=-1, le=1)


def _volatility(symbol: str, subject: str) -> Any:
    return _term(symbol, f"Standard deviation of the yearly shock to {subject}", ge=0, le=1)


def _smoothing(symbol: str, subject: str) -> Any:
    return _term(symbol, f"Weight of this year's inflation in the average behind {subject}", ge=0, le=1)


class WilkieParameters(Parameters):
    inflation_mean: Rate = _term("QMU", "Long-run force of inflation")
    inflation_persistence: Number = _memory("QA", "inflation")
    inflation_volatility: Number = _volatility("QSD", "inflation")

    dividend_yield_median: Rate = _term("YMU", "Median dividend yield at zero inflation", gt=0)
    dividend_yield_on_inflation: Number = _term("YW", "Effect of inflation on the log dividend yield")
    dividend_yield_persistence: Number = _memory("YA", "the log dividend yield")
    dividend_yield_volatility: Number = _volatility("YSD", "the log dividend yield")

    dividend_growth_mean: Rate = _term("DMU", "Real force of dividend growth")
    dividend_on_average_inflation: Number = _term("DW", "Effect of average inflation on dividend growth")
    dividend_on_inflation: Number = _term("DX", "Effect of this year's inflation on dividend growth")
    dividend_smoothing: Number = _smoothing("DD", "dividends")
    dividend_on_yield_shock: Number = _term("DY", "Effect of last year's yield shock on dividend growth")
    dividend_on_own_shock: Number = _term("DB", "Effect of last year's dividend shock on dividend growth")
    dividend_volatility: Number = _volatility("DSD", "dividend growth")

    consols_real_median: Rate = _term("CMU", "Median real part of the consols yield", gt=0)
    consols_on_average_inflation: Number = _term("CW", "Effect of average inflation on the consols yield")
    consols_smoothing: Number = _smoothing("CD", "the consols yield")
    consols_lag_1: Number = _term("CA1", "Effect of last year's log real part on this year's")
    consols_lag_2: Number = _term("CA2", "Effect of the log real part two years before")
    consols_lag_3: Number = _term("CA3", "Effect of the log real part three years before")
    consols_on_yield_shock: Number = _term("CY", "Effect of the dividend yield's shock on the log real part")
    consols_volatility: Number = _volatility("CSD", "the log real part of the consols yield")
    consols_floor: Rate = _term("CMIN", "Lowest consols yield", 0.005, gt=0)

    cash_log_ratio: Number = _term("BMU", "Mean log of the short rate over the consols yield")
    cash_persistence: Number = _memory("BA", "that log ratio")
    cash_volatility: Number = _volatility("BSD", "that log ratio")

    real_yield_median: Rate = _term("RMU", "Median index-linked yield", ge=0)
    real_yield_persistence: Number = _memory("RA", "the log index-linked yield")
    real_yield_on_consols_shock: Number = _term("RBC", "Effect of the consols shock on the log index-linked yield")
    real_yield_volatility: Number = _volatility("RSD", "the log index-linked yield")

    property_yield_median: Rate = _term("ZMU", "Median property yield", ge=0)
    property_yield_persistence: Number = _memory("ZA", "the log property yield")
    property_yield_volatility: Number = _volatility("ZSD", "the log property yield")

    rent_growth_mean: Rate = _term("EMU", "Real force of rent growth")
    rent_on_average_inflation: Number = _term("EW", "Effect of average inflation on rent growth")
    rent_on_inflation: Number = _term("EX", "Effect of this year's inflation on rent growth")
    rent_smoothing: Number = _smoothing("ED", "rents")
    rent_on_yield_shock: Number = _term("EBZ", "Effect of this year's property yield shock on rent growth")
    rent_on_last_yield_shock: Number = _term("EBZ1", "Effect of last year's property yield shock on rent growth")
    rent_volatility: Number = _volatility("ESD", "rent growth")

    curve_decay: Number = Field(
        default=0.3,
        ge=0,
        description="Speed at which spot rates move from the short rate to the consols yield (assumed).",
    )


class WilkieStart(Parameters):
    """Conditions at year 0. Each one that is left out is at the level where it would stay with no shocks."""

    inflation: Rate | None = _term("QI", "Last year's force of inflation", None)
    dividend_yield: Rate | None = _term("YI", "Dividend yield", None, gt=0)
    consols_yield: Rate | None = _term("CI", "Consols yield", None, gt=0)


_FULL = {
    "QMU": 0.05, "QA": 0.6, "QSD": 0.05,
    "YMU": 0.04, "YW": 1.35, "YA": 0.6, "YSD": 0.175,
    "DMU": 0.0, "DW": 0.8, "DX": 0.2, "DD": 0.2, "DY": -0.2, "DB": 0.375, "DSD": 0.075,
    "CMU": 0.035, "CW": 1.0, "CD": 0.045, "CA1": 1.2, "CA2": -0.48, "CA3": 0.2, "CY": 0.06, "CSD": 0.14,
}  # fmt: skip
_REDUCED = _FULL | {
    "DY": -0.3, "DB": 0.0, "DSD": 0.1,
    "CD": 0.05, "CA1": 0.91, "CA2": 0.0, "CA3": 0.0, "CY": 0.0, "CSD": 0.165,
}  # fmt: skip
_1995 = {
    "QMU": 0.047, "QA": 0.58, "QSD": 0.0425,
    "YMU": 0.0375, "YW": 1.8, "YA": 0.55, "YSD": 0.155,
    "DMU": 0.016, "DW": 0.58, "DX": 0.42, "DD": 0.13, "DY": -0.175, "DB": 0.57, "DSD": 0.07,
    "CMU": 0.0305, "CW": 1.0, "CD": 0.045, "CA1": 0.9, "CY": 0.34, "CSD": 0.185,
    "BMU": -0.23, "BA": 0.74, "BSD": 0.18,
    "RMU": 0.04, "RA": 0.55, "RBC": 0.22, "RSD": 0.05,
    "ZMU": 0.074, "ZA": 0.91, "ZSD": 0.12,
    "EMU": 0.003, "EW": 1.0, "EX": 0.0, "ED": 0.11, "EBZ": 0.24, "ESD": 0.06,
}  # fmt: skip
_SMITH = _1995 | {"ZMU": 0.05, "ZA": 0.6, "ZSD": 0.075, "ED": 0.1, "EMU": -0.01}

PRESETS: dict[str, dict[str, float]] = {"1986-full": _FULL, "1986-reduced": _REDUCED, "1995": _1995, "smith": _SMITH}

SOURCES = {
    "1986-full": "the Full Standard basis of Wilkie 1986, fitted to British data for 1919-82",
    "1986-reduced": "the Reduced Standard basis of Wilkie 1986, fitted to British data for 1919-82",
    "1995": "Wilkie's 1995 parameters as Huber 1996 states them, fitted to British data for 1923-94",
    "smith": "Wilkie's 1995 parameters, with the property figures that Smith 1996 took from Daykin and Hey",
}
