"""What a series in a scenario file stands for, going by its name."""

import re
from typing import Literal

from alm.files.cells import tenor, year_of
from alm.files.table import unjoined, words
from alm.text import unguarded

Role = Literal["asset", "inflation", "yield", "deflator", "weight", "other"]

YIELD = re.compile(r"(nominal|real)_yield_(\d+(?:\.\d+)?)")
PATH = ("path", "scenario", "trial", "simulation", "sim", "scen", "run", "iteration")
SERIES = ("series", "variable", "name", "asset", "output")
STEPS_A_YEAR = {"year": 1, "years": 1, "yr": 1, "quarter": 4, "month": 12, "months": 12}
TIME = (*STEPS_A_YEAR, "time", "t", "step", "timestep", "period", "date", "yyyymm")

STANDARD = {
    **{name: name for name in ("equity", "bond", "cash", "index_linked", "property", "second_inflation", "deflator")},
    **dict.fromkeys(("inflation", "price_inflation", "inflation_rate"), "inflation"),
    **dict.fromkeys(("wage_inflation", "wages", "salary_inflation", "earnings_inflation"), "wage_inflation"),
    **dict.fromkeys(("weight", "weights", "probability"), "weight"),
}
_NOT_A_NOMINAL_RETURN = re.compile(
    r"""
    (?<!high)(?<!high_)yield
    | (?<!floating)(?<!floating_)(?<!corpo)(?<!mode)rates?(?![a-z]|_of_return)
    | spread | inflation | deflator | discount | volatility | unemploy | (^|_)gdp(_|$) | ^[cr]pih?(_|$)
    | ^(?=.*return)(.*_)?(real(?!_estate|_asset)|excess)(_|$)
    """,
    re.VERBOSE,
)


def standard_name(header: str) -> str:
    """Our own spelling of a name that we know. Any other stays as it is."""
    key = "_".join(re.findall(r"\d+\.\d+|[^\W_]+", unjoined(header)))
    if match := YIELD.fullmatch(key):
        return f"{match[1]}_yield_{float(match[2]):g}"
    if term := tenor(header):
        return f"nominal_yield_{term:g}"
    return STANDARD.get(key, unguarded(header))


def date_label(header: str) -> float | None:
    """The number in a heading such as "3", "Year 3" or "M12", or the year of a date."""
    match = re.fullmatch(r"(?:(?:t|m|q|month|quarter|step|year|yr|y)[ _=]?)?(\d+(?:\.\d+)?)", header, re.IGNORECASE)
    return float(match[1]) if match else year_of(header)


def role_of(name: str) -> Role:
    if name in ("inflation", "wage_inflation", "second_inflation"):
        return "inflation"
    if name in ("deflator", "weight"):
        return "deflator" if name == "deflator" else "weight"
    if YIELD.fullmatch(name):
        return "yield"
    return "other" if _NOT_A_NOMINAL_RETURN.search("_".join(words(name))) else "asset"
