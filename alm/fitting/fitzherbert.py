"""FitzHerbert's lines, by generalised least squares with first-order errors."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError
from alm.fitting.arma import regression
from alm.fitting.fitter import Equation, Estimation, Fitter
from alm.fitting.sample import Sample
from alm.history import History
from alm.models.fitzherbert import PriceLine

_LEAST = 20


class FitzHerbertFitter(Fitter):
    """A `trend` or `on_prices` in the model's own parameters is held, as for commodities and property."""

    kind = "fitzherbert"

    assets: dict[str, str] = Field(
        default={"equity": "share_growth"},
        min_length=1,
        description="Each asset, with the series that is its price without income, or the growth of that price.",
    )

    def prepared(self, history: History) -> History:
        return history.annual()

    def _given(self, asset: str) -> dict[str, Any]:
        return PriceLine.by_field(self.keys.get("parameters", {}).get(asset, {}))

    def _logs(self, asset: str, sample: Sample, least: int = 0) -> tuple[pd.Index, Array, Array]:
        """The dates, the log price, and the columns 1, t and ln Q. All are 0 the year before the first growth."""
        history, name = sample.history, self.assets[asset]
        _ = history[name]
        if history.kinds[name] not in ("index", "growth"):
            raise InputError(f'"{name}" is not a price or its growth. Choose another series for "{asset}".')
        growth = sample.unbroken({name: history.force(name), "inflation": history.force("inflation")}, 0, least)
        price, prices = np.vstack([np.zeros(2), growth.cumsum()]).T
        dates = pd.period_range(growth.index[0] - 1, growth.index[-1])
        return dates, price, np.column_stack([np.ones(len(dates)), np.arange(len(dates)), prices])

    def estimate(self, sample: Sample) -> Estimation:
        found = Estimation(series=["inflation", *self.assets.values()])
        for asset in self.assets:
            (dates, price, x), given = self._logs(asset, sample, _LEAST), self._given(asset)
            terms = ("level", "trend", "on_prices")
            free, held = [k for k, term in enumerate(terms) if term not in given], [given.get(t, 0.0) for t in terms]
            fit = regression(self.assets[asset], price - x @ held, x[:, free], 1)
            keys = [f"{asset}.{term}" for term in (*(terms[k] for k in free), "persistence")]
            found.add(dict(zip(keys[1:], fit.values[1:], strict=True)), fit.covariance[1:, 1:])
            found.values |= {f"{asset}.{term}": given[term] for term in terms if term in given}
            found.held += [f"{asset}.{term}" for term in terms if term in given]
            noise = price - x @ held - x[:, free] @ fit.slopes
            found.add_volatility(f"{asset}.volatility", fit.errors(noise)[1:], len(keys))
            found.detail[asset] = dates[0], float(noise[0]), keys[1:]
            if not fit.converged:
                found.note_unconverged(f'"{asset}"')
            if fit.ar[0] > 1 - 20 / len(price):
                found.warnings.append(
                    f'The price of "{asset}" reverts so slowly that it may not revert at all. Then the line is '
                    "spurious, and its standard errors are too small."
                )
        if "economy" not in self.keys:
            found.kept["economy"] = (
                "inflation, income and the other assets are Wilkie's of 1995; give an economy to change that"
            )
        return found

    def _deviations(self, asset: str, found: Estimation, sample: Sample) -> tuple[pd.Index, Array, Array]:
        """Over the unbroken history around the fit, with the log price."""
        since, first, _ = found.detail[asset]
        dates, price, x = self._logs(asset, Sample(sample.history, None, self._logs(asset, sample)[0][-1]))
        if since > dates[-1]:
            dates, price, x = self._logs(asset, Sample(sample.history, None, since + 1))
        if since not in dates:
            raise InputError(f'a gap in "{self.assets[asset]}" cuts these dates off from those that were fitted.')
        gaps = price - x[:, 1:] @ [found.values[f"{asset}.{term}"] for term in ("trend", "on_prices")]
        known = np.asarray(dates <= sample.span[1])
        return dates[known], (gaps - gaps[dates.get_loc(since)] + first)[known], price[known]

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        lines = dict(self.keys.get("parameters", {}))
        for asset in self.assets:
            line = {
                term: found.values[f"{asset}.{term}"] for term in ("trend", "on_prices", "persistence", "volatility")
            }
            lines[asset] = (
                line | {"deviation": float(self._deviations(asset, found, sample)[1][-1])} | self._given(asset)
            )
        return {**self.keys, "parameters": lines}

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        solved = {}
        for asset in self.assets:
            dates, noise, price = self._deviations(asset, found, sample)
            errors = noise[1:] - found.values[f"{asset}.persistence"] * noise[:-1]
            errors[np.asarray(dates[1:] < sample.span[0])] = np.nan
            sd = found.values[f"{asset}.volatility"]
            solved[self.assets[asset]] = Equation.of(dates[1:], np.diff(price), errors, sd, found.detail[asset][2])
        return solved
