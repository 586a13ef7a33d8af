"""Appendix B: the means and jump parameters that follow from his covariances and the market portfolio."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from alm import Estimate, Model
from alm.arrays import Array
from alm.fitting.smith.jump import jump_parameters
from alm.fitting.smith.levelling import RISKY
from alm.fitting.smith.random_walk import equilibrium_means
from alm.models import DysonExley, JumpEquilibrium, RandomWalk, Wilkie
from studies.papers.cells import Aside, Ours, Printed, from_rounded
from studies.papers.quadrature import JUMPS, Quadrature
from studies.papers.sampling import THEIR_PATHS, simulated_logs
from studies.papers.tables import Table, lookup, rows_of

NAME = "smith-1996"
_table = partial(Table, NAME)

_RISK_AVERSION, _ANCHOR = 3, 0.04
_WILKIE_PATHS, _WILKIE_YEARS = 10_000, 100
_NO_DATA = Aside("needs data", "It comes from British returns for 1919-94, which the paper does not print.")


def _place(asset: str) -> int:
    return RISKY.index(asset.replace("gilt", "bond"))


@cache
def _portfolio(column: str) -> Array:
    assets = (name.replace("bond", "gilt") for name in RISKY)
    return np.array([lookup(NAME, "table-B.6.2", column, asset=asset).value for asset in assets])


def _from_matrix(number: str, function: Callable[[Array], Any]) -> tuple[Array, Array]:
    """A function of a printed matrix, with the effect of its rounding. The zeros above the diagonal are exact."""
    texts = np.array([list(row.values())[1:] for row in rows_of(NAME, f"table-{number}")])
    free = texts.astype(float) != 0

    def of_entries(entries: Array) -> Any:
        matrix = np.zeros(texts.shape)
        matrix[free] = entries
        return function(matrix)

    return from_rounded(of_entries, [Printed(text) for text in texts[free]])


def _at(found: tuple[Array, Array], *place: int) -> Ours:
    return Ours(float(found[0][place]), inputs=float(found[1][place]))


def _walk(matrix: Array) -> RandomWalk:
    """The random walk that is calibrated to table B.4.6a."""
    names = "inflation", "equity", "bond", "cash", "property", "index_linked"
    loadings = dict(zip(names, matrix.tolist(), strict=True))
    premiums = equilibrium_means(loadings, _portfolio("weight_pct") / 100, _RISK_AVERSION)
    means = {name: premium - premiums["index_linked"] + _ANCHOR for name, premium in premiums.items()}
    return RandomWalk.model_validate({"parameters": {"loadings": loadings, "means": means}})


def _jump_parameters(matrix: Array) -> dict[str, Any]:
    """Those that are calibrated to table B.5.5."""
    alpha, terms = np.array(JumpEquilibrium().parameters.alpha), _portfolio("duration")[[0, 3]]
    return jump_parameters(matrix, alpha, _portfolio("weight_pct") / 100, _RISK_AVERSION, terms)


def _over_cash(model: Model) -> tuple[Quadrature, list[Array]]:
    exact = Quadrature(model, 1, 10, JUMPS if isinstance(model, JumpEquilibrium) else ())
    logs = exact.logs([1])[1]
    return exact, [logs[name] - logs["cash"] for name in RISKY]


@cache
def _excess_factor() -> tuple[Array, Array]:
    def factor(matrix: Array) -> Any:
        exact, logs = _over_cash(_walk(matrix))
        return np.linalg.cholesky([[exact.covariance(x, y) for x in logs] for y in logs])

    return _from_matrix("B.4.6a", factor)


def _excess_loading(cell: Printed) -> Ours | None:
    row, column = _place(cell["series"]), int(cell.column[1:]) - 1
    return _at(_excess_factor(), row, column) if column <= row else None


def _fitted_loading(cell: Printed) -> Aside | None:
    return _NO_DATA if cell.value else None


def _mean(cell: Printed) -> Ours | Aside:
    if (asset := cell["asset"].replace("gilt", "bond")) == "index_linked":
        return Aside("input", "It is assumed, and sets the level of the others.")
    return _at(_from_matrix("B.4.6a", lambda matrix: 100 * _walk(matrix).parameters.means[asset]))


def _jump_parameter(cell: Printed) -> Ours | Aside | None:
    if cell["parameter"] == "alpha":
        return Aside("input", "It is fitted to the kurtosis of returns that are not printed, and the model copies it.")
    if not cell.value or (cell["parameter"], cell["unit"]) == ("beta", "rpi"):
        return None
    name = {"beta sterling": "beta", "gamma sterling": "gamma_nominal", "gamma rpi": "gamma_real"}.get(
        f"{cell['parameter']} {cell['unit']}", f"beta_{cell['unit']}"
    )
    return _at(_from_matrix("B.5.5", lambda matrix: _jump_parameters(matrix)[name]), int(cell["factor"]) - 1)


def _exact_premiums(model: Model) -> Array:
    exact, logs = _over_cash(model)
    return np.asarray(100 * np.expm1([exact.mean(x) for x in logs]))


@cache
def _premiums(model: str) -> list[Ours]:
    if model == "wilkie":
        logs = simulated_logs(Wilkie.preset("smith"), [_WILKIE_YEARS], _WILKIE_PATHS)[_WILKIE_YEARS]
        forces = [Estimate.mean((logs[name] - logs["cash"]) / _WILKIE_YEARS) for name in RISKY]
        rates = [Estimate(np.expm1(force.value), np.exp(force.value) * force.se).scaled(100) for force in forces]
        return [Ours.sampled(rate, _WILKIE_PATHS, THEIR_PATHS) for rate in rates]
    if model == "dyson_exley":
        return [Ours(float(rate)) for rate in _exact_premiums(DysonExley.preset("smith"))]
    if model == "random_walk":
        found = _from_matrix("B.4.6a", lambda matrix: _exact_premiums(_walk(matrix)))
    else:
        calibrated = JumpEquilibrium.model_validate
        found = _from_matrix("B.5.5", lambda x: _exact_premiums(calibrated({"parameters": _jump_parameters(x)})))
    return [_at(found, place) for place in range(len(RISKY))]


def _premium(cell: Printed) -> Ours | Aside:
    return _NO_DATA if cell["model"] == "historic" else _premiums(cell["model"])[_place(cell["asset"])]


TABLES = [
    _table("table-B.4.6a", "Paragraph B.4.6: the factor of real returns", "series", _fitted_loading),
    _table("table-B.4.6b", "Paragraph B.4.6: the factor of returns over cash", "series", _fitted_loading),
    _table(
        "table-B.4.7",
        "Paragraph B.4.7: the random walk's factor of returns over cash",
        "series",
        _excess_loading,
        "Exact, by quadrature through the step of the random walk that has his factor of real returns.",
    ),
    _table("table-B.5.5", "Paragraph B.5.5: the rotated factor", "series", _fitted_loading),
    _table("table-B.6.2", "Paragraph B.6.2: the market portfolio", "asset", Aside("input", "It is assumed.")),
    _table(
        "table-B.6.3a",
        "Paragraph B.6.3: the random walk's mean log real returns",
        "asset",
        _mean,
        "The means, in per cent, at which an investor with a risk aversion of 3 holds the market portfolio.",
    ),
    _table(
        "table-B.6.3b",
        "Paragraph B.6.3: the jump model's parameters",
        "parameter unit factor",
        _jump_parameter,
        "From his rotated factor and the market portfolio. The betas of prices repeat sterling's, and are left out.",
    ),
    _table(
        "table-B.6.4",
        "Paragraph B.6.4: geometric returns over cash",
        "asset model",
        _premium,
        "Exact, in per cent, with the parameters calibrated afresh and not rounded. Wilkie's model is simulated on "
        f"{_WILKIE_PATHS:,} paths of {_WILKIE_YEARS} years. Smith gives neither number, and is taken to have the 1,000 "
        "paths of his other work, of the same length.",
    ),
]
