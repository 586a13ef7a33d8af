"""Chapter 4: the Dyson-Exley and jump-equilibrium models, whose moments he gives in closed form."""

from functools import cache, lru_cache, partial

import numpy as np
from scipy import special

from alm.arrays import Array
from alm.models import DysonExley, JumpEquilibrium
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.quadrature import JUMPS, Quadrature
from studies.papers.sampling import Logs, average_log
from studies.papers.tables import Doubts, Judge, Table

_TERMS = (1, 2, 5, 10, 20, 50, 100)
_DATES = {*_TERMS, *(term - 1 for term in _TERMS[1:]), *range(1, 16)}
_NAMES = {"rpi": "prices", "gilt": "bond"}
_INTERVALS = {"daily": 365, "weekly": 52, "monthly": 12, "half-yearly": 2, "yearly": 1, "5-yearly": 1}
_NODES = 10
_EXACT = "Exact, by quadrature through the model's step. Returns are in per cent."


@lru_cache(maxsize=1)
def _expanded(jumps: bool) -> tuple[Quadrature, Logs]:
    exact = Quadrature(JumpEquilibrium() if jumps else DysonExley.preset("huber"), 100, _NODES, JUMPS if jumps else ())
    return exact, exact.logs(_DATES)


def _in_year(logs: Logs, series: str, year: int) -> Array:
    name = _NAMES.get(series, series)
    return logs[year][name] - logs[year - 1][name]


def _statistic(exact: Quadrature, name: str, x: Array) -> Ours:
    if name == "mean_pct":
        return Ours(100 * (exact.factor_mean(x) - 1))
    return Ours(100 * exact.factor_sd(x) if name == "sd_pct" else exact.factor_shape(x)[name == "kurtosis"])


def _log_risk(cell: Printed) -> Ours:
    exact, logs = _expanded(False)
    return Ours(100 * exact.sd(_in_year(logs, cell["asset"], int(cell["year"]))))


def _averaged(jumps: bool, real: bool, cell: Printed) -> Ours:
    (exact, logs), key = _expanded(jumps), "series" if jumps else "asset"
    names = [cell[key]] if cell[key] else [cell[f"{key}_1"], cell[f"{key}_2"]]
    x = [average_log(logs, _NAMES.get(name, name), int(cell["term"]), real) for name in names]
    return Ours(exact.factor_correlation(*x)) if x[1:] else _statistic(exact, cell["statistic"] or cell.column, *x)


def _annual(cell: Printed) -> Ours:
    exact, logs = _expanded(True)
    return _statistic(exact, cell["statistic"], _in_year(logs, cell["series"], int(cell["year"])))


@lru_cache(maxsize=1)
def _over(interval: str) -> tuple[Quadrature, Array]:
    """A day's jumps lie far out in the tail of their normal scores, so short steps take many nodes."""
    model, steps = JumpEquilibrium().on_grid(_INTERVALS[interval]), 5 if interval == "5-yearly" else 1
    exact = Quadrature(model, steps, 200, JUMPS)
    return exact, exact.logs([steps])[steps]["equity"]


def _by_interval(cell: Printed) -> Ours:
    exact, x = _over(cell["interval"])
    return _statistic(exact, cell["statistic"], x)


@lru_cache(maxsize=1)
def _funds(term: int) -> tuple[Quadrature, Logs]:
    model = JumpEquilibrium.model_validate({"parameters": {"bond_term": term, "index_linked_term": term}})
    exact = Quadrature(model, 1, _NODES, JUMPS)
    return exact, exact.logs([1])


def _by_term(cell: Printed) -> Ours:
    exact, logs = _funds(int(cell["duration"]))
    x = average_log(logs, _NAMES.get(cell["bond"], cell["bond"]), 1, cell["basis"] == "real")
    return _statistic(exact, cell.column, x)


@cache
def _drifts() -> dict[str, float]:
    """Log returns are linear in the jumps and their timings, so the path with each at its mean has the mean forces."""
    model, forces, terms = JumpEquilibrium(), [], np.arange(1, 201)
    state, p = model.start(np.empty((0, 1))), model.parameters
    for _ in terms:
        state, seen = model.step(state, np.append(special.gammainc(p.alpha, p.alpha), [0.5] * 4)[:, None])
        forces.append(100 * np.log([seen.prices[0], seen.assets["cash"][0]]))
    inflation, cash = np.transpose(forces)
    found = {
        "mean_force_of_inflation_year_1_pct": inflation[0],
        "last_year_mean_force_of_inflation_positive": terms[inflation > 0][-1],
    }
    for name, force, opening in (("nominal", cash, p.nominal_force), ("real", cash - inflation, p.real_force)):
        neutral = 200 * opening - force.cumsum() / terms
        found |= {
            f"neutral_{name}_curve_peak_pct": neutral.max(),
            f"neutral_{name}_curve_peak_term": terms[neutral.argmax()],
            f"neutral_{name}_curve_first_negative_term": terms[neutral < 0][0],
            f"mean_{name}_force_trough_year": terms[force.argmin()],
            f"mean_{name}_force_fall_pct": 100 * opening - force.min(),
        }
    return found


def _quoted(cell: Printed) -> Ours:
    (exact, logs), name = _expanded(True), cell["quantity"]
    if name.startswith(prefix := "corr_year_1_year_2_"):
        return Ours(exact.factor_correlation(*(_in_year(logs, name.removeprefix(prefix), year) for year in (1, 2))))
    if name == "last_year_inflation_skewness_negative":
        return Ours(sum(exact.factor_shape(_in_year(logs, "rpi", year))[0] < 0 for year in range(1, 16)))
    return Ours(float(_drifts()[name]))


def _table(number: str, title: str, keys: str, judge: Judge | Aside, doubts: Doubts | None = None) -> Table:
    model = "Dyson-Exley" if number.startswith("4.2") else "jump-equilibrium"
    title = f"{'Section 4.3.4' if number.endswith('text') else f'Table {number}'}: {model}, {title}"
    method = "" if isinstance(judge, Aside) else _EXACT
    return Table("huber-1996", f"table-{number}", title, keys, judge, method, doubts or {})


_INPUT = Aside("input", "A parameter, which the model's preset copies.")
_CANCELLED = (
    "His own formula gives {} in 60-digit arithmetic. Raw moments cancel badly when the deviation is so small, so "
    "this is probably his rounding error. Ours is a little lower, since the model's law for the timing of jumps has "
    "only three moments exact."
)

TABLES = [
    _table("4.2.1", "parameters", "series factor", _INPUT),
    _table("4.2.2", "risks of a year's log return", "year asset", _log_risk),
    _table("4.2.3", "nominal returns", "asset term", partial(_averaged, False, False)),
    _table("4.2.4", "nominal correlations", "asset_1 asset_2 term", partial(_averaged, False, False)),
    _table("4.2.5", "real returns", "asset term", partial(_averaged, False, True)),
    _table("4.2.6", "real correlations", "asset_1 asset_2 term", partial(_averaged, False, True)),
    _table("4.3.1", "parameters", "parameter unit factor", _INPUT),
    _table("4.3.2", "a year's inflation", "series statistic year", _annual),
    _table(
        "4.3.3",
        "a year's returns",
        "series statistic year",
        _annual,
        {
            "cash, kurtosis, year 1": Aside("misprint", _CANCELLED.format(5.0862)),
            "cash, kurtosis, year 2": Aside("misprint", _CANCELLED.format(3.8353)),
        },
    ),
    _table("4.3.4", "equity returns by interval", "series statistic interval", _by_interval),
    _table("4.3.5", "nominal returns", "series statistic term", partial(_averaged, True, False)),
    _table("4.3.6", "nominal correlations", "series_1 series_2 term", partial(_averaged, True, False)),
    _table("4.3.7", "real returns", "series statistic term", partial(_averaged, True, True)),
    _table("4.3.8", "real correlations", "series_1 series_2 term", partial(_averaged, True, True)),
    _table("4.3.text", "figures in the text", "section quantity", _quoted),
    _table("4B.1", "bond funds of up to 29 years", "duration basis bond", _by_term),
    _table("4B.2", "bond funds of 30 to 45 years", "duration basis bond", _by_term),
]
