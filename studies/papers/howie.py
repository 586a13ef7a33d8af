"""Howie 2007: statistics pooled over 667 paths of 15 years, for three countries, and a calibration to markets.

His sampling error is the spread of a statistic over batches of his size. His parameters are printed to three places,
so each batch is run again, on the same shocks, with every parameter moved at random within its rounding.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

import alm
from alm import Estimate
from alm.arrays import Array
from alm.fitting.howie.premiums import Market
from alm.models import Howie, HowieOnMarket
from alm.models.howie_parameters import COUNTRIES, PRESETS, Country
from alm.randomness import Stream
from studies.papers.cells import Aside, Ours, Printed, derived
from studies.papers.tables import Paper, Table, lookup, rows_of

NAME = "howie-2007"
_table = partial(Table, NAME)

_PATHS, _YEARS, _BATCHES, _REFITS = 667, 15, 32, 8
_ASSETS = {"cash": "cash", "bond2": "bond_2", "bond5": "bond_5", "bond10": "bond", "bond30": "bond_30"}
_ASSETS["shares"] = "equity"
_TABLES: dict[Country, str] = {"US": "P", "UK": "Q", "ZA": "R"}
_CORRELATED = ("inflation", "growth", "real_rate", "bond5", "bond10", "bond30", "shares")
_MOMENTS: dict[str, Callable[[Array], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "sd": np.std,
    "excess_kurtosis": lambda x: np.mean(np.square(_standard(x) ** 2)) - 3,
    "skewness": lambda x: np.mean(_standard(x) ** 2 * _standard(x)),
    "min": np.min,
    "max": np.max,
}

Statistics = dict[tuple[str, str], float]


def _standard(x: Array) -> Array:
    return np.asarray((x - x.mean()) / x.std())


def _correlation(x: Array, y: Array) -> float:
    return float(np.mean(_standard(x) * _standard(y)))


def _parameters(country: Country, batch: int | None = None) -> dict[str, Any]:
    """As printed or, for a batch, moved within their rounding. A 0 is a term that he dropped, so it is exact."""
    if batch is None:
        return dict(COUNTRIES[country])
    draws = iter(Stream(1, "rounding").uniforms(range(batch, batch + 1), 0, 32)[:, 0] - 0.5)

    def moved(value: Any, unit: float) -> Any:
        if isinstance(value, dict):
            return {name: moved(each, unit) for name, each in value.items()}
        return (
            [moved(each, unit) for each in value] if isinstance(value, tuple) else value and value + unit * next(draws)
        )

    return {key: moved(value, 0.01 if key == "transient_share" else 0.001) for key, value in COUNTRIES[country].items()}


def _variables(model: Howie, batch: int) -> dict[str, Array]:
    """As years by paths."""
    chunk = alm.simulate(model, _YEARS, _BATCHES * _PATHS).chunk(range(batch * _PATHS, (batch + 1) * _PATHS))
    dated = [model.series(state) for state in chunk.states[1:]]
    series = {name: np.array([date[name] for date in dated]) for name in dated[0]}
    inflation = np.diff(np.log(chunk.prices()), axis=0)
    return (
        {name: series[name] for name in ("growth", "real_rate", "earnings_growth", "dividend_growth")}
        | {name: series[f"prospective_{name}"] for name in ("earnings_yield", "dividend_yield")}
        | {name: np.log(chunk.factors(asset)) - inflation for name, asset in _ASSETS.items()}
        | {"inflation": inflation, "nominal_rate": chunk.factors("cash") - 1}
        | {"yield2": series["bond_2_yield"], "yield30": series["bond_30_yield"]}
    )


def _statistics(country: Country, batch: int, moved: bool) -> Statistics:
    x = _variables(Howie.preset("thesis", country, **_parameters(country, batch if moved else None)), batch)
    found = {(name, moment): function(x[name]) for name in x for moment, function in _MOMENTS.items()}
    found |= {(name, "negative"): 100 * np.mean(x[name] < 0) for name in x}
    correlations = np.asarray(np.corrcoef([x[name].ravel() for name in _CORRELATED]))
    found |= {(a, b): correlations[i, j] for i, a in enumerate(_CORRELATED) for j, b in enumerate(_CORRELATED)}
    fives = x["shares"].reshape(3, 5, -1).sum(axis=1)
    others = {
        "shares_annualised_sd_1y": np.std(x["shares"]),
        "shares_annualised_sd_15y": np.std(x["shares"].sum(axis=0)) / np.sqrt(_YEARS),
        "shares_autocorrelation_5y": _correlation(fives[:2], fives[1:]),
        "prob_yield30_below_yield2": np.mean(x["yield30"] < x["yield2"]),
        "W": sum(
            years * (sd - found[name, "sd"]) ** 2 for name, (years, sd) in _observed(country, batch, moved).items()
        ),
    }
    return found | {(name, ""): value for name, value in others.items()}


def _observed(country: Country, batch: int, moved: bool) -> dict[str, tuple[int, float]]:
    """Each asset's years of history, and its deviation over them."""
    rows = [row for row in rows_of(NAME, "table-O") if row["country"] == country and row["sd_observed"]]
    shifts = moved * 0.001 * (Stream(1, "observed").uniforms(range(batch, batch + 1), 0, len(rows))[:, 0] - 0.5)
    return {r["asset"]: (int(r["years"]), float(r["sd_observed"]) + s) for r, s in zip(rows, shifts, strict=True)}


@cache
def _batches(country: Country) -> list[tuple[Statistics, Statistics]]:
    return [(_statistics(country, batch, False), _statistics(country, batch, True)) for batch in range(_BATCHES)]


def _over_batches(pairs: list[tuple[float, float]]) -> Ours:
    plain, moved = np.array(pairs).T
    mean = Estimate.mean(plain)
    return Ours(mean.value, mean.se, float(plain.std(ddof=1)), float(np.abs(moved - plain).max()))


def _pooled(country: Any, variable: str, statistic: str = "") -> Ours:
    return _over_batches(
        [(plain[variable, statistic], moved[variable, statistic]) for plain, moved in _batches(country)]
    )


def _refitted_share(country: Any, batch: int, moved: bool) -> float:
    parameters = _parameters(country, batch if moved else None) | PRESETS["thesis"]
    market = Market({"country": country, "parameters": parameters}, parameters["risks"], seed=batch)
    return market.best_share({_ASSETS[name]: each for name, each in _observed(country, batch, moved).items()})


def _table_o(cell: Printed) -> Ours | Aside | None:
    country = cell["country"]
    match cell.column:
        case "sd_modelled":
            return _pooled(country, cell["asset"], "sd")
        case "W":
            return _pooled(country, "W")
        case "F":
            refit = partial(_refitted_share, country)
            return _over_batches([(refit(batch, False), refit(batch, True)) for batch in range(_REFITS)])
        case "sd_observed":
            return _NO_DATA
    return None


def _correlated(country: Country, cell: Printed) -> Ours | None:
    below = _CORRELATED.index(cell.column) < _CORRELATED.index(cell["variable"])
    return _pooled(country, cell["variable"], cell.column) if below else None


_QUOTES = {
    "bond_yield": "bond_yield_20y",
    "real_yield": "index_linked_yield",
    "dividend_yield": "dividend_yield",
    "earnings_yield": "earnings_yield",
    "inflation": "inflation_12m",
    "cash_return": "cash_return_12m",
    "growth": "gdp_growth_12m",
}


@cache
def _calibrated(*quotes: float) -> Mapping[str, Any]:
    assumed = {"inflation_premium": "inflation_risk_premium", "equity_premium": "equity_premium_over_bonds"}
    keys = {key: lookup(NAME, "table-T", "value", item=item).value for key, item in assumed.items()}
    keys |= dict(zip(_QUOTES, quotes, strict=True))
    model = HowieOnMarket.model_validate(keys | {"model": Howie.preset("thesis", "UK"), "bond_premium": "thesis"}).inner
    p, start = model.parameters, model.opening
    return {
        "q0": start.inflation,
        "g0": start.growth,
        "r0": start.real_rate,
        "mean_q": p.inflation_mean,
        "mean_g": p.growth_mean,
        "mean_r": p.real_rate_mean,
        "premium_shares": p.premiums["equity"],
        "premium_bond20": p.premiums["equity"] - np.log1p(keys["equity_premium"]),
    }


def _table_t(cell: Printed) -> Ours | Aside:
    if cell["role"] != "result":
        return Aside("input", "A market quote or an assumption.")
    quotes = (lookup(NAME, "table-T", "value", item=item) for item in _QUOTES.values())
    return derived(lambda x: _calibrated(*x.tolist())[cell["item"]], *quotes)


_NO_DATA = Aside("needs data", "It comes from series for 1983-98, which the thesis does not print.")
_INPUT = Aside("input", "A fitted parameter, which the preset copies. The series behind it are not printed.")
_METHOD = (
    f'The mean over {_BATCHES} batches of his 667 paths of 15 years, with the preset "thesis". The rounding of inputs '
    "is the most that any batch moved when his parameters were moved within their rounding."
)
_RETENTION = (
    "The cause is probably the date at which he adds retained earnings to growth, which matters most in the US."
)
_FLOOR = (
    "The tails depend on a floor under the real rate, whose margin he does not print. Our 0.02 fits his deviations of "
    "share returns, but his lowest earnings yields point to 0.01."
)


def _unexplained(cause: str, second: str = "") -> Aside:
    """`second` is the figure of an independent implementation, where there is one."""
    return Aside("unexplained", f"An independent implementation gives {second}. " * bool(second) + cause, second)


_DOUBTS = {
    "US": {
        "earnings_growth, mean": _unexplained(_RETENTION, "0.107"),
        "dividend_growth, mean": _unexplained(_RETENTION, "0.081"),
        "dividend_growth, median": _unexplained(_RETENTION),
        "earnings_yield, min": _unexplained(_FLOOR),
        "shares, excess_kurtosis": _unexplained(_FLOOR, "2.3"),
    },
    "ZA": {"earnings_yield, min": _unexplained(_FLOOR), "dividend_yield, min": _unexplained(_FLOOR)},
}


def _fitted(*columns: str) -> Callable[[Printed], Aside]:
    return lambda cell: _INPUT if cell.column in columns else _NO_DATA


def _simulated(country: Country, letter: str) -> list[Table]:
    def moment(cell: Printed) -> Ours | None:
        return None if cell["variable"] == "cash" else _pooled(country, cell["variable"], cell.column)

    title, correlated = f"Table {letter}: {country}", partial(_correlated, country)
    method = f"{_METHOD} Assets have real log returns. His row for cash repeats the real rate's, and is left out."
    return [
        _table(f"table-{letter}", f"{title} statistics", "variable", moment, method, _DOUBTS.get(country, {})),
        _table(f"table-{letter}-correlations", f"{title} correlations", "variable", correlated, _METHOD, decimals=2),
    ]


PAPER = Paper(
    NAME,
    "R. J. Howie, A theory based stochastic investment model for actuarial use (2007).",
    [
        _table("table-B", "Table B: history of growth, inflation and cash", "country variable n", _NO_DATA),
        _table("table-C", "Table C: history of bonds", "country term variable n", _NO_DATA),
        _table("table-D", "Table D: history of earnings and dividends", "country index variable n", _NO_DATA),
        _table("table-E", "Table E: history of shares", "country variable n", _NO_DATA),
        _table("table-H", "Table H: the price of risk", "country", _fitted("beta_return")),
        _table("table-I", "Table I: earnings and the real rate", "country", _NO_DATA),
        _table("table-J", "Table J: earnings", "country", _INPUT),
        _table("table-K", "Table K: the smoothing of dividends", "country", _fitted("alpha_div")),
        _table("table-L", "Table L: payout ratios", "country months", _INPUT),
        _table("table-M", "Table M: opening means", "country", _INPUT),
        _table("table-N", "Table N: the economy's equations", "country equation", _INPUT),
        _table(
            "table-O",
            "Table O: the share of shocks that dies away (F), and the misfit (W)",
            "country asset",
            _table_o,
            f"{_METHOD} F is refitted to his observed deviations on each of {_REFITS} batches.",
            {"US, F": _unexplained("He stopped his search for the premiums at two decimals.", "0.18")},
            shared=("F", "W"),
        ),
        *(table for country, letter in _TABLES.items() for table in _simulated(country, letter)),
        _table(
            "table-S",
            "Table S: chances of negative values",
            "country",
            lambda cell: _pooled(cell["country"], cell.column.removesuffix("_pct"), "negative"),
            _METHOD,
        ),
        _table(
            "table-T",
            "Table T: a calibration to markets",
            "item",
            _table_t,
            "From his quotes for 31 December 2002, with his rule for the bond's premium.",
            {"mean_g": _unexplained("It rests on his definition of the earnings yield, which is inferred.", "0.0092")},
        ),
        _table(
            "text-results",
            "Figures in the text",
            "country section item",
            lambda cell: _pooled(cell["country"], cell["item"]),
            _METHOD,
        ),
    ],
    "His forecast of real rates, his floor and his definitions of yields are not printed, and were inferred from the "
    "tables that they match.",
)
