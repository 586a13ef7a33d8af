"""The published values of Wilkie's parameters, by his symbols.

Sources: Wilkie 1986, tables 1 and 4; Huber 1996, tables 3.2.1 to 3.2.3 and chapter 8; Smith 1996, C.3.3.
"""

import math
from typing import Literal

Preset = Literal[
    "1986-full",
    "1986-reduced",
    "1995",
    "1995-tables",
    "1995-arch",
    "1995-var",
    "huber-var",
    "huber-var-reduced",
    "smith",
]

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
    "WMU": 0.021, "WW1": 0.6, "WW2": 0.27, "WSD": 0.0233,
    "YMU": 0.0375, "YW": 1.8, "YA": 0.55, "YSD": 0.155,
    "DMU": 0.016, "DW": 0.58, "DX": 0.42, "DD": 0.13, "DY": -0.175, "DB": 0.57, "DSD": 0.07,
    "CMU": 0.0305, "CW": 1.0, "CD": 0.045, "CA1": 0.9, "CY": 0.34, "CSD": 0.185,
    "BMU": -0.23, "BA": 0.74, "BSD": 0.18,
    "RMU": 0.04, "RA": 0.55, "RBC": 0.22, "RSD": 0.05,
    "ZMU": 0.074, "ZA": 0.91, "ZSD": 0.12,
    "EMU": 0.003, "EW": 1.0, "EX": 0.0, "ED": 0.11, "EBZ": 0.24, "ESD": 0.06,
}  # fmt: skip


def _var(*values: float) -> dict[str, float]:
    symbols = ("QMU", "QA", "QW", "QSD", "WMU", "WA", "WQ", "WRHO", "WSD")
    return _1995 | {"WW1": 0.0, "WW2": 0.0} | dict(zip(symbols, values, strict=True))


PRESETS: dict[str, dict[str, float]] = {
    "1986-full": _FULL,
    "1986-reduced": _REDUCED,
    "1995": _1995,
    "1995-tables": _1995 | {"ED": 0.13, "EBZ": 0.0, "EBZ1": 0.24},
    "1995-arch": _1995 | {"QMU": 0.04, "QA": 0.62, "QSD": 0.0256, "QSB": 0.55, "QSC": 0.04},
    "1995-var": _var(0.0359, 0.1817, 0.5927, 0.0408, 0.0509, 0.5618, 0.2315, 0.7139, 0.0335),
    "huber-var": _var(0.0457, 0.1484, 0.6134, 0.0399, 0.0609, 0.5906, 0.1896, 0.6919, 0.0313),
    "huber-var-reduced": _var(0.0455, 0.0, 0.7533, 0.0402, 0.0607, 0.7692, 0.0, 0.6961, 0.0318),
    "smith": _1995 | {"ZMU": 0.05, "ZA": 0.6, "ZSD": 0.075, "ED": 0.1, "EMU": -0.01},
}

SOURCES = {
    "1986-full": "the Full Standard basis of Wilkie 1986, fitted to British data for 1919-82",
    "1986-reduced": "the Reduced Standard basis of Wilkie 1986, fitted to British data for 1919-82",
    "1995": "Wilkie's 1995 parameters as Huber 1996 states them, fitted to British data for 1923-94",
    "1995-tables": "Wilkie's 1995 parameters, with rents in the form inferred from Huber 1996, tables 3.2.4 to 3.2.7",
    "1995-arch": "Wilkie's 1995 parameters with his ARCH inflation, as Huber 1996 states them",
    "1995-var": "Wilkie's 1995 parameters with his joint autoregression of prices and wages, fitted for 1923-94",
    "huber-var": "Wilkie's 1995 parameters, with Huber's full joint autoregression of prices and wages for 1925-94",
    "huber-var-reduced": "Wilkie's 1995 parameters, with the reduced autoregression of prices and wages of Huber 1996",
    "smith": "Wilkie's 1995 parameters, with the property figures that Smith 1996 took from Daykin and Hey",
}

# Huber's tables 8.2.1 to 8.5.1. A preset has those of the equations that it keeps as they were fitted.
_PRICES = {"QMU": 0.0120, "QA": 0.0798}
_DIVIDENDS = {"DMU": 0.0124, "DD": 0.0800, "DW": 0.2157, "DY": 0.0439, "DB": 0.1295}
_CONSOLS = {"CMU": 0.0065, "CA1": 0.0442, "CY": 0.1436}
_RENTS = {"ED": 0.0689, "EMU": 0.0132, "EBZ": 0.0974}
_MARKETS = _DIVIDENDS | _CONSOLS | _RENTS
STANDARD_ERRORS = {
    "1995": _PRICES | _MARKETS,
    "1995-tables": _PRICES | _DIVIDENDS | _CONSOLS,
    "1995-arch": _MARKETS,
    "1995-var": _MARKETS,
    "huber-var": {"QMU": 0.0133, "QA": 0.1682, "QW": 0.1863, "WMU": 0.0146, "WA": 0.1459, "WQ": 0.1318} | _MARKETS,
    "huber-var-reduced": {"QMU": 0.0135, "QW": 0.0981, "WMU": 0.0166, "WA": 0.0770} | _MARKETS,
    "smith": _PRICES | _DIVIDENDS | _CONSOLS,
}


def _settled_at(inflation: float) -> dict[str, float]:
    """The Reduced basis's starting values after long inflation at one rate, rounded as Wilkie prints them."""
    dividend_yield, consols = round(0.04 * math.exp(1.35 * inflation), 7), round(0.035 + inflation, 7)
    return {"QI": inflation, "YI": dividend_yield, "DM": inflation, "CI": consols, "CM": inflation}


def _each(symbol: str, *values: float) -> list[dict[str, float]]:
    return [{symbol: value} for value in values]


_VARIED = {
    "A": _each("QA", 0.45, 0.75, 0.95, 1.0),
    "B": [{"QMU": mean} | _settled_at(mean) for mean in (0.03, 0.07, 0.1)],
    "C": _each("QSD", 0.04, 0.06),
    "D": _each("YW", 0.85, 1.85),
    "E": _each("YA", 0.45, 0.75),
    "F": [{"YMU": 0.035, "YI": 0.0374441}, {"YMU": 0.045, "YI": 0.0481424}],
    "G": _each("YSD", 0.15, 0.2),
    "H": _each("DD", 0.1, 0.3),
    "I": _each("DW", 0.6, 1.0),
    "J": _each("DX", 0.0, 0.4),
    "K": [{"DW": 1.0, "DX": 0.0}, {"DW": 0.6, "DX": 0.4}],
    "L": _each("DMU", -0.01, 0.01),
    "M": _each("DY", -0.4, -0.2),
    "N": _each("DSD", 0.085, 0.115),
    "O": _each("CW", 0.9, 1.1),
    "P": _each("CD", 0.04, 0.06),
    "Q": [{"CMU": 0.025, "CI": 0.075}, {"CMU": 0.045, "CI": 0.095}],
    "R": _each("CA1", 0.86, 0.96),
    "S": _each("CSD", 0.145, 0.185),
    "T": _each("QI", 0.0, 0.02, 0.07, 0.1),
    "U": [_settled_at(inflation) for inflation in (0.0, 0.02, 0.07, 0.1)],
    "V": _each("YI", 0.0227932, 0.0327932, 0.0527932, 0.0627932),
    "W": _each("YEI", -0.175, 0.175),
    "X": _each("DM", 0.02, 0.08),
    "Y": _each("CI", 0.055, 0.065, 0.105, 0.125),
    "Z": _each("CM", 0.03, 0.07),
}
WILKIE_VARIATIONS = {
    f"{letter}{number}": _settled_at(0.05) | changes
    for letter, group in _VARIED.items()
    for number, changes in enumerate(group, start=1)
}
"""Wilkie's 63 variations of the Reduced basis (1986, table 4): the changed parameters and all the starting values."""
