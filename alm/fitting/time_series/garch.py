"""Autoregressions with GARCH errors, by the `arch` package, with constant correlations between the series.

Standard errors are Bollerslev and Wooldridge's, which do not assume normal shocks.
"""

import warnings
from typing import Any

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import listed
from alm.fitting.arma import regression
from alm.fitting.fitter import Equation, Estimation
from alm.fitting.moments import add_spread
from alm.fitting.sample import Sample
from alm.fitting.tables import flattened
from alm.fitting.time_series.variables import (
    SPARE,
    Names,
    SeriesFitter,
    coefficients,
    lagged,
    last_values,
    note_growth,
    solved,
)
from alm.models.named import require_known
from alm.parameters import Count

_LEAST = 40


class GarchFitter(SeriesFitter):
    kind = "garch"

    varying: Names | None = Field(
        default=None, description="The series whose variances move. By default equity, or else the first."
    )
    lags: Count = Field(default=1, ge=0, le=24, description="Lags of its own in each series' mean.")
    variance_lags: Count = Field(default=1, ge=0, le=2, description="Past variances in the equation; 0 gives ARCH(1).")

    def estimate(self, sample: Sample) -> Estimation:
        found, names = self.begun(sample)
        varying = self.varying or ["equity" if "equity" in names else names[0]]
        require_known(varying, names, "varying")
        values = self.fitted(found, sample, self.lags, max(_LEAST, SPARE + self.lags)).to_numpy()
        parameters: dict[str, Any] = {"constants": {}, "lags": [{} for _ in range(self.lags)], "variances": {}}
        own, first = {}, {}
        for name, y in zip(names, values.T, strict=True):
            own[name] = [f"constants.{name}", *(f"lags.{k + 1}.{name}.{name}" for k in range(self.lags))]
            plain = regression(name, y[self.lags :], self._regressors(y))
            first[name] = float(np.var(y[self.lags :] - self._regressors(y) @ plain.slopes))
            if name in varying:
                parameters["variances"][name] = self._fit(name, y, first[name], own[name], found)
            else:
                found.add(dict(zip(own[name], plain.values, strict=True)), plain.covariance)
            parameters["constants"][name], *weights = (found.values[key] for key in own[name])
            for lag, weight in zip(parameters["lags"], weights, strict=True):
                lag[name] = {name: weight}
            note_growth(found, [np.array([[weight]]) for weight in weights])
        found.detail = {"parameters": parameters, "of": own, "first": first}
        errors, variances = self._filtered(found, values)
        scaled = np.where([name in varying for name in names], errors / np.sqrt(variances[:-1]), errors)
        parameters |= add_spread(found, names, scaled, 1 + self.lags, [name for name in names if name not in varying])
        return found

    def _regressors(self, y: Array) -> Array:
        return np.column_stack([np.ones(len(y) - self.lags), lagged(y[:, None], self.lags)])

    def _fit(self, name: str, y: Array, variance: float, mean_keys: list[str], found: Estimation) -> dict[str, Any]:
        from arch import arch_model

        size = np.sqrt(variance)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = arch_model(y / size, mean="AR", lags=self.lags, p=1, q=self.variance_lags, rescale=False)
            best = model.fit(disp="off", show_warning=False, backcast=1.0, tol=1e-10, options={"maxiter": 500})
            scale = np.array([size, *[1] * self.lags, variance, *[1] * (1 + self.variance_lags)])
            values, covariance = best.params.to_numpy() * scale, best.param_cov.to_numpy() * np.outer(scale, scale)
        omega, alpha, *beta = np.maximum(values[len(mean_keys) :], 0).tolist()
        if alpha <= 1e-5:  # the variance is constant, whatever weight its past has
            omega, alpha, beta = variance, 0.0, [0.0] * len(beta)
        equation = {"constant": omega, "on_errors": [alpha], "on_variances": beta}
        estimates = dict(zip(mean_keys, values.tolist(), strict=False)) | flattened({"variances": {name: equation}})
        keys = list(estimates)
        free = [k for k in range(len(keys)) if k < len(mean_keys) or (alpha > 1e-5 and values[k] > 1e-5 * scale[k])]
        found.add({keys[k]: estimates[keys[k]] for k in free}, np.nan_to_num(covariance[np.ix_(free, free)]))
        found.values |= estimates
        if held := [key for key in keys if key not in found.names]:
            found.held += held
            found.warnings.append(
                f'A term in the variance of "{name}" is 0, so {listed(held)} can have no standard error.'
            )
        if best.convergence_flag:
            found.note_unconverged(f'"{name}"')
        if alpha + sum(beta) > 0.9999:
            cause = f'The weights in the variance of "{name}" reach 1, so it is explosive and has no long-run level.'
            found.failures.append(("explosive", cause))
        return equation

    def _filtered(self, found: Estimation, values: Array) -> tuple[Array, Array]:
        """The errors, and their variances with a last row for the coming period."""
        from scipy.signal import lfilter, lfiltic

        errors, variances = [], []
        for name, y in zip(found.series, values.T, strict=True):
            e = y[self.lags :] - self._regressors(y) @ coefficients(found, name)
            first = found.detail["first"][name]
            h = np.full(len(e) + 1, found.values.get(f"volatilities.{name}", 1) ** 2)
            if own := found.detail["parameters"]["variances"].get(name):
                memory = [1.0, *(-weight for weight in own["on_variances"] or [0.0])]
                news = own["constant"] + own["on_errors"][0] * np.append(first, e**2)
                h = lfilter([1.0], memory, news, zi=lfiltic([1.0], memory, [first] * 2))[0]
            errors.append(e)
            variances.append(h)
        return np.column_stack(errors), np.column_stack(variances)

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        frame = self.past(found, sample, self.lags)
        coming = dict(zip(found.series, self._filtered(found, frame.to_numpy())[1][-1].tolist(), strict=True))
        variances = {
            name: own | {"opening": coming[name]} for name, own in found.detail["parameters"]["variances"].items()
        }
        return self.tabled(found, sample, last_values(frame, self.lags), variances=variances)

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        frame = self.past(found, sample, self.lags)
        errors, variances = self._filtered(found, frame.to_numpy())
        return solved(found, sample, frame, errors, np.sqrt(variances[:-1]))
