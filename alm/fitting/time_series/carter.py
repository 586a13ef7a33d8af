"""Carter's cascade, with each node a regression on its parents with ARMA errors (Huber 1996, 3.3.1).

The graph is his: inflation feeds the short rate, the dividend yield and property; the short rate feeds the long one;
share prices depend on nothing. The rest is our completion: seasonal terms, and orders chosen by Schwarz's criterion.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from alm.arrays import Array
from alm.fitting.arma import Regression, regression
from alm.fitting.fitter import Equation, Estimation
from alm.fitting.moments import add_spread
from alm.fitting.sample import Sample
from alm.fitting.tables import flattened
from alm.fitting.time_series.variables import SPARE, SeriesFitter, coefficients, last_values, solved
from alm.history import History
from alm.history.checks import gaps
from alm.models.named import require_known

_PARENTS = {
    "short_rate": "inflation",
    "dividend_yield": "inflation",
    "property": "inflation",
    "long_yield": "short_rate",
}
_ORDER = ("inflation", "short_rate", "long_yield", "dividend_yield", "share_growth", "property")
_NOISES = (0, 0), (1, 0), (0, 1), (1, 1), (2, 0)
_SKIPPED = 3  # one date for a difference, and two for lags


@dataclass(frozen=True)
class _Node:
    parent: str | None
    weights: int
    seasonal: bool
    fit: Regression


class CarterFitter(SeriesFitter):
    kind = "carter"

    differenced: tuple[str, ...] | None = Field(
        default=None, description="The series modelled as changes. By default his: inflation and the interest rates."
    )

    def usual(self, history: History) -> list[str]:
        shares = {"share_growth", "dividend_yield"} <= {name for name in _ORDER if name in history}
        order = _ORDER if shares else (*_ORDER[:3], "equity", "property")
        return [name for name in order if name in history and not (name == "property" and gaps(name, history[name]))]

    def estimate(self, sample: Sample) -> Estimation:
        found, names = self.begun(sample)
        names.sort(key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
        differenced = [name for name in _ORDER[:3] if name in names] if self.differenced is None else self.differenced
        require_known(differenced, names, "differenced")
        periods = sample.history.periods_a_year
        frame = self.fitted(found, sample, _SKIPPED, 2 * SPARE + periods)
        found.detail = {"differenced": differenced, "nodes": {}, "of": {}}
        series, penalty = self._as_modelled(found, frame), np.log(len(frame) - _SKIPPED)
        for name in names:
            parent = _PARENTS.get(name)
            parent = "inflation" if parent and parent not in names else parent
            parent = parent if parent in names else None

            def node(weights: int, seasonal: bool, ar: int, ma: int, name: str = name, parent: Any = parent) -> _Node:
                x = _regressors(series, parent, weights, seasonal, periods)
                return _Node(parent, weights, seasonal, regression(name, series[name].to_numpy()[_SKIPPED:], x, ar, ma))

            def best(nodes: Any) -> _Node:
                return min(nodes, key=lambda one: one.fit.criterion(penalty))  # type: ignore[no-any-return]

            # The noise is chosen beside every term, and then the terms beside that noise.
            noise = best(node(3 * bool(parent), periods > 1, ar, ma) for ar, ma in _NOISES).fit
            terms = product((1, 2, 3) if parent else (0,), {False, periods > 1})
            found.detail["nodes"][name] = chosen = best(node(*term, len(noise.ar), len(noise.ma)) for term in terms)
            self._record(name, chosen, found)
        errors = self._filtered(found, frame, periods)[1]
        found.detail["parameters"] = add_spread(found, names, errors, round(len(found.names) / len(names)))
        found.notes.append("Orders and seasonal terms were chosen by BIC, which the standard errors leave out.")
        if "inflation" in differenced:
            found.warnings += _doubts(frame["inflation"], periods)
        return found

    def _record(self, name: str, node: _Node, found: Estimation) -> None:
        periods = len(node.fit.slopes) - node.weights
        keys = ["constant", *(f"season_of_year.{k}" for k in range(1, periods))]
        keys += [f"inputs.{node.parent}.{k + 1}" for k in range(node.weights)]
        keys += list(flattened({"ar": node.fit.ar.tolist(), "ma": node.fit.ma.tolist()}))
        found.detail["of"][name] = keys = [f"equations.{name}.{key}" for key in keys]
        found.add(dict(zip(keys, node.fit.values, strict=True)), node.fit.covariance)
        if not node.fit.converged:
            found.note_unconverged(f'"{name}"')

    def _as_modelled(self, found: Estimation, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(**{name: frame[name].diff() for name in found.detail["differenced"]})

    def _filtered(self, found: Estimation, frame: pd.DataFrame, periods: int) -> tuple[Array, Array]:
        """The noise and the errors, as dates by series."""
        series, noise, errors = self._as_modelled(found, frame), [], []
        for name, node in found.detail["nodes"].items():
            x = _regressors(series, node.parent, node.weights, node.seasonal, periods)
            fit = node.fit.with_values(coefficients(found, name))
            noise.append(series[name].to_numpy()[_SKIPPED:] - x @ fit.slopes)
            errors.append(fit.errors(noise[-1]))
        return np.column_stack(noise), np.column_stack(errors)

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        frame, periods = self.past(found, sample, _SKIPPED), sample.history.periods_a_year
        (noise, errors), equations = self._filtered(found, frame, periods), {}
        for k, (name, node) in enumerate(found.detail["nodes"].items()):
            constant, *rest = node.fit.slopes.tolist()
            seasons, weights = rest[: len(rest) - node.weights], rest[len(rest) - node.weights :]
            coming = _season(frame.index, periods)[-1] + 1
            equation = {
                "differenced": name in found.detail["differenced"],
                "constant": constant,
                "seasons": np.roll([*seasons, -sum(seasons)], -coming).tolist() if seasons else [],
                "inputs": {node.parent: weights} if weights else {},
                "ar": node.fit.ar.tolist(),
                "ma": node.fit.ma.tolist(),
                "noise": noise[len(noise) - len(node.fit.ar) :, k].tolist(),
                "errors": errors[len(errors) - len(node.fit.ma) :, k].tolist(),
            }
            equations[name] = {key: value for key, value in equation.items() if value not in ([], {})}
        return self.tabled(found, sample, last_values(frame, _SKIPPED), equations=equations)

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        frame = self.past(found, sample, _SKIPPED)
        return solved(found, sample, frame, self._filtered(found, frame, sample.history.periods_a_year)[1])


def _season(dates: pd.Index, periods: int) -> Any:
    """The place of each date in its year, from 0."""
    return (pd.PeriodIndex(dates).month.to_numpy() - 1) * periods // 12


def _seasons(dates: pd.Index, periods: int) -> Array:
    """Columns whose weights are the effects of all but the last period of the year, and which add up to 0 over one."""
    each = np.eye(periods)[_season(dates, periods)]
    return np.asarray(each[:, :-1] - each[:, -1:])


def _regressors(series: pd.DataFrame, parent: str | None, weights: int, seasonal: bool, periods: int) -> Array:
    inputs = [series[parent].shift(k).to_numpy() for k in range(weights)] if parent else []
    seasons = _seasons(series.index, periods if seasonal else 1)
    return np.column_stack([np.ones(len(series)), seasons, *inputs])[_SKIPPED:]


def _doubts(inflation: "pd.Series[float]", periods: int) -> list[str]:
    """Wilkie suspected that inflation seemed to need differencing only because its seasons were ignored."""
    from arch.unitroot import ADF

    adjusted = inflation - inflation.groupby(_season(inflation.index, periods)).transform("mean")
    chance = ADF(adjusted.to_numpy(), method="bic").pvalue
    doubt = (
        f"With its seasons removed, inflation shows no unit root (Dickey-Fuller p = {chance:.2g}), so differencing it "
        'overstates its long-run risk. Leave it out of "differenced".'
    )
    return [doubt] * bool(chance < 0.05)
