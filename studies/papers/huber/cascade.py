"""Chapter 3: Wilkie's 1995 model, and the parameters of the national models."""

from functools import cache, lru_cache, partial

import numpy as np

from alm.arrays import Array
from alm.models import Wilkie
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.quadrature import Quadrature
from studies.papers.sampling import PATHS, Logs, average_log, of_returns, simulated_logs
from studies.papers.tables import Table

_table = partial(Table, "huber-1996")

_LONG_RUN = 150  # years, by which the slowest variance is within a millionth of its limit
_INPUT = Aside("input", "A parameter, which the model's preset copies.")
_SIMULATED = (
    f"From {PATHS:,} paths, in per cent a year. He gives no sample size, and is taken to have Wilkie's 1,000. Rents "
    'follow last year\'s shock to the property yield (the preset "1995-tables"), which was inferred from these '
    "tables: his equations have this year's, and understate the risk of property over short terms."
)


@lru_cache(maxsize=1)
def _logs() -> Logs:
    return simulated_logs(Wilkie.preset("1995-tables"), (1, 2, 5, 10, 20, 50))


def _returns(cell: Printed) -> Ours | None:
    names = (cell[key].replace("consols", "bond") for key in ("series", "series2") if cell[key])
    logs = (average_log(_logs(), name, int(cell["term"]), cell["kind"] == "real") for name in names)
    return of_returns(cell["statistic"], *logs)


@cache
def _series(**changes: float) -> tuple[Quadrature, dict[int, dict[str, Array]]]:
    model, dated = Wilkie.preset("1995", **changes), {}
    exact = Quadrature(model, _LONG_RUN, 5)
    for before, after, seen in exact.walk():
        if after.year in (1, 20, _LONG_RUN):
            old, new = model.series(before), model.series(after)
            assert seen.wages is not None
            growth = {"inflation": seen.prices, "wage_growth": seen.wages}
            for name, asset, income in (
                ("dividend", "equity", "dividend_yield"),
                ("rent", "property", "property_yield"),
            ):
                growth[f"{name}_growth"] = seen.assets[asset] / old[income] / (1 + 1 / new[income])
            dated[after.year] = (
                {name: 100 * np.log(factor) for name, factor in growth.items()}
                | {f"log_{name}": np.log(values) for name, values in new.items()}
                | new
            )
    return exact, dated


def _moment(cell: Printed) -> Ours:
    name, year = cell["variable"], _LONG_RUN if cell["year"] == "inf" else int(cell["year"])
    exact, dated = _series()
    if name == "consols_yield":
        # A normal allowance for inflation plus an independent lognormal real yield, which is all that CW = 0 leaves.
        real = _series(CW=0.0)[1][year][name]
        allowance, logs = dated[year][name] - real, np.log(real)
        if cell["statistic"] == "mean":
            return Ours(100 * (exact.mean(allowance) + exact.factor_mean(logs)))
        return Ours(100 * float(np.hypot(exact.sd(allowance), exact.factor_sd(logs))))
    if name == "average_inflation":
        return Ours(100 * float(np.expm1(exact.mean(dated[year]["inflation"]) / 100)))
    value = (exact.mean if cell["statistic"] == "mean" else exact.sd)(dated[year][name])
    return Ours(float(np.exp(value)) if cell["unit"] == "exp_of_mean" else value)


def _simulated(number: int, title: str, more: str = "") -> Table:
    keys = "kind term statistic series series2"
    return _table(
        f"table-3.2.{number}", f"Table 3.2.{number}: Wilkie's model, {title}", keys, _returns, _SIMULATED + more
    )


TABLES = [
    _table("table-3.2.1", "Table 3.2.1: Wilkie's parameters for prices and wages", "basis parameter", _INPUT),
    _table("table-3.2.2", "Table 3.2.2: Wilkie's parameters for shares and property", "basis parameter", _INPUT),
    _table("table-3.2.3", "Table 3.2.3: Wilkie's parameters for interest rates", "basis parameter", _INPUT),
    _simulated(4, "nominal returns"),
    _simulated(5, "nominal correlations", " The first year's cash return is certain, so it has no correlations."),
    _simulated(6, "real returns"),
    _simulated(7, "real correlations"),
    _table(
        "table-3.2.text-moments",
        "Section 3.2.5: Wilkie's model, moments in the text",
        "variable year statistic",
        _moment,
        f"Exact, by quadrature through the model's step, with his equations. The long run is year {_LONG_RUN}. For a "
        "log yield he gives the exponential of the mean.",
    ),
    _table("table-3.3.1", "Table 3.3.1: the Finnish model", "parameter series", _INPUT),
    _table("table-3.3.2", "Table 3.3.2: Harris's means and bounds", "parameter series", _INPUT),
    _table("table-3.3.3", "Table 3.3.3: Harris's volatilities", "parameter series", _INPUT),
    _table("table-3.3.4", "Table 3.3.4: Thomson's model", "parameter series series_as_printed", _INPUT),
]
