"""A state space model with constant parameters, fitted in its ARMA form one series at a time.

    y(t) = A1 y(t-1) + ... + Ap y(t-p) + e(t) + m1 e(t-1) + ... + mq e(t-q)          in deviations from the means

Each series has moving-average terms in its own errors alone, which identifies the form. Its further states are the
parts of its coming values that are already known, so each A is an entry of F, and each m one of G.
"""

from itertools import pairwise, product
from typing import Any

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.fitting.arma import Regression, regression
from alm.fitting.fitter import Equation, Estimation
from alm.fitting.moments import add_spread
from alm.fitting.sample import Sample
from alm.fitting.time_series.variables import SPARE, SeriesFitter, coefficients, lagged, named, note_growth, solved
from alm.parameters import Count


class StateSpaceFitter(SeriesFitter):
    kind = "state-space"

    order: tuple[Count, Count] | None = Field(
        default=None, description="Lags and moving-average terms. By default each series' best by AIC, up to [2, 1]."
    )
    cross: bool = Field(default=True, description="Whether a series may depend on the others' past as well as its own.")

    @property
    def _lags(self) -> int:
        return 2 if self.order is None else self.order[0]

    def estimate(self, sample: Sample) -> Estimation:
        found, names = self.begun(sample)
        size, lags = len(names), self._lags
        least = SPARE + lags * (size if self.cross else 1) + (self.order or (0, 1))[1]
        values = self.fitted(found, sample, lags, least).to_numpy()
        means = values[lags:].mean(axis=0)
        y, x = values[lags:] - means, lagged(values - means, lags)
        weights, fits, used, own = np.zeros((size, lags * size)), [], [], {}
        parameters: dict[str, Any] = {"means": named(names, means), "states": [], "transition": {}, "loadings": {}}
        for i, name in enumerate(names):
            tried = [
                (regression(name, y[:, i], x[:, columns], 0, q), columns, p)
                for p, q in ([self.order] if self.order else product(range(3), range(2)))
                for columns in self._choices(i, p, size)
            ]
            fit, columns, p = min(tried, key=lambda one: one[0].criterion(2))
            weights[i, columns] = fit.slopes
            states = [name, *(f"{name}_{k}" for k in range(2, max(p, len(fit.ma) + 1) + 1))]
            parameters["states"] += states[1:]
            parameters["transition"] |= {state: {} for state in states} | {a: {b: 1.0} for a, b in pairwise(states)}
            for column, slope in zip(columns, fit.slopes.tolist(), strict=True):
                parameters["transition"][states[column // size]][names[column % size]] = slope
            parameters["loadings"] |= {state: {name: m} for state, m in zip(states[1:], fit.ma.tolist(), strict=False)}
            keys = [f"transition.{states[column // size]}.{names[column % size]}" for column in columns]
            keys += [f"loadings.{state}.{name}" for state in states[1 : 1 + len(fit.ma)]]
            found.add(dict(zip(keys, fit.values, strict=True)), fit.covariance)
            own[name] = [f"means.{name}", *keys]
            fits.append(fit)
            used.append(columns)
            if not fit.converged:
                found.note_unconverged(f'"{name}"')
        errors = _errors(y - x @ weights.T, fits)
        matrices = np.split(weights, lags, axis=1) if lags else []
        lasting = np.linalg.pinv(np.eye(size) - sum(matrices)) * [1 + fit.ma.sum() for fit in fits]
        keys = [f"means.{name}" for name in names]
        found.add(dict(zip(keys, means, strict=True)), lasting @ errors.T @ errors @ lasting.T / len(y) ** 2)
        spread = add_spread(found, names, errors, round(np.mean([len(keys) for keys in own.values()])))
        found.detail = {"parameters": parameters | spread, "of": own, "fits": fits, "columns": used}
        found.notes += ["Each series' terms were chosen by AIC, which the standard errors leave out."] * (
            not self.order
        )
        note_growth(found, matrices)
        return found

    def _choices(self, own: int, lags: int, size: int) -> list[list[int]]:
        """The columns of lagged values that a series may use. A search tries its own past alone too."""
        alone, together = list(range(own, lags * size, size)), list(range(lags * size))
        if not self.cross or alone == together:
            return [alone]
        return [together] if self.order else [alone, together]

    def _equations(self, found: Estimation) -> tuple[Array, Array, list[Regression]]:
        """The means, the weights on every lagged value, and each series' regression."""
        size, values = len(found.series), [coefficients(found, name) for name in found.series]
        fits = [fit.with_values(own[1:]) for fit, own in zip(found.detail["fits"], values, strict=True)]
        weights = np.zeros((size, self._lags * size))
        for row, fit, columns in zip(weights, fits, found.detail["columns"], strict=True):
            row[columns] = fit.slopes
        return np.array([own[0] for own in values]), weights, fits

    def _filtered(self, found: Estimation, values: Array) -> Array:
        means, weights, fits = self._equations(found)
        return _errors(values[self._lags :] - means - lagged(values - means, self._lags) @ weights.T, fits)

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        names, (means, weights, fits) = found.series, self._equations(found)
        values = self.past(found, sample, self._lags).to_numpy()
        errors, start = self._filtered(found, values), named(names, values[-1])
        for i, name in enumerate(names):
            on_past, ma = weights[i].reshape(-1, len(names)), fits[i].ma
            for k in (
                k
                for k in range(1, max(len(on_past), len(ma) + 1))
                if f"{name}_{k + 1}" in found.detail["parameters"]["states"]
            ):
                known = sum(row @ (values[-2 - j] - means) for j, row in enumerate(on_past[k:]))
                start[f"{name}_{k + 1}"] = float(
                    known + sum(m * e for m, e in zip(ma[k - 1 :], errors[::-1, i], strict=False))
                )
        return self.tabled(found, sample, start)

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        frame = self.past(found, sample, self._lags)
        return solved(found, sample, frame, self._filtered(found, frame.to_numpy()))


def _errors(noise: Array, fits: list[Regression]) -> Array:
    return np.column_stack([fit.errors(column) for fit, column in zip(fits, noise.T, strict=True)])
