"""The jump-equilibrium model (Smith 1996, B.5 and B.6).

Log returns over cash are L x. The first two columns of L are rotated until x1 and x2 are nearest to independent, as
judged by their moment generating function. Then alpha is 6 over the excess kurtosis of x, or 10 if that is negative,
and with l = L / sqrt(alpha) and p the market portfolio:

    beta = risk_aversion p l        an asset's beta = beta - its l        gamma = a bond fund's l / its term
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.fitting.fitter import Equation, Estimation, Values
from alm.fitting.sample import Sample
from alm.fitting.smith.levelling import RISKY, SmithFitter, add_resampled, cholesky, levelled
from alm.fitting.tables import flattened
from alm.models.jump_equilibrium import JumpParameters

_PUBLISHED = {"property": [0.0084, 0.0426, 0.1402, 0.0], "index_linked": [0.0371, 0.0037, 0.0051, 0.0611]}  # B.4.6
_ARGUMENT = 0.25  # the arguments are -2 to 2 times this; Smith does not give his
_ANGLES = np.radians(np.arange(0, 90, 5))


def turned(angle: Any) -> Array:
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def most_independent(x: Array) -> Array:
    """The rotation R for which the columns of x R are, as far as can be, independent.

    Of the eight that are equally good, it is one that gives the first series two positive loadings, the larger first.
    """
    up = np.exp(_ARGUMENT * turned(_ANGLES).transpose(1, 2, 0) @ x.T)
    first, second = np.stack([1 / up**2, 1 / up, np.ones_like(up), up, up**2], axis=2)
    logs = np.log(first @ second.swapaxes(1, 2))
    # The sum of squares over all pairs of arguments is a multiple of what remains after removing both margins.
    logs -= logs.mean(axis=1, keepdims=True)
    costs = ((logs - logs.mean(axis=2, keepdims=True)) ** 2).sum(axis=(1, 2))
    before, at, after = costs[(costs.argmin() + np.arange(-1, 2)) % len(costs)]
    angle = (_ANGLES[costs.argmin()] + _ANGLES[1] * (before - after) / max(2 * (before + after - 2 * at), 1e-300)) % (
        np.pi / 2
    )
    return turned(angle)[:, :: 1 if angle <= np.pi / 4 else -1]


def jump_parameters(
    loadings: Array, alpha: Array, weights: Array, risk_aversion: float, terms: Array
) -> dict[str, Any]:
    """`loadings` has a row for each of bond, equity, property and index-linked; `terms` are the two bond funds'."""
    bond, equity, estate, linked = each = loadings / np.sqrt(alpha)
    beta = risk_aversion * weights @ each
    rows = alpha, beta, beta - equity, beta - estate, np.maximum(bond, 0) / terms[0], np.maximum(linked, 0) / terms[1]
    names = "alpha", "beta", "beta_equity", "beta_property", "gamma_nominal", "gamma_real"
    return {name: row.tolist() for name, row in zip(names, rows, strict=True)}


def _kurtosis_variance(kurtosis: float) -> float:
    """Of a sample's kurtosis, times its size, under the fitted gamma law. Resampling misses the tail not yet seen."""
    alpha = 6 / np.clip(kurtosis, 0.6, 24)
    points, weights = special.roots_genlaguerre(5, alpha - 1)
    x = (points - alpha) / np.sqrt(alpha)
    return float(np.cov(x**4 - 2 * (3 + 6 / alpha) * x**2 - 8 * x / np.sqrt(alpha), aweights=weights, ddof=0))


class JumpFitter(SmithFitter):
    kind = "jump-equilibrium"

    def _excess(self, sample: Sample, found: Estimation | None = None) -> pd.DataFrame:
        frame = self.logs(sample, ("bond", "equity", "cash"), found)
        return frame.drop(columns="cash").sub(frame["cash"], axis="index")

    def estimate(self, sample: Sample) -> Estimation:
        found = Estimation()
        frame = self._excess(sample, found)
        eras, columns = self.eras_of(frame, found), [RISKY.index(name) for name in frame.columns]
        cholesky(levelled(frame.to_numpy(), eras), found)

        def statistics(values: Array) -> dict[str, float]:
            deviations = levelled(values, eras)
            lower, whole = cholesky(deviations), np.array([[0.0] * 4] * 2 + list(_PUBLISHED.values()))
            x = np.empty_like(deviations)
            for k, column in enumerate(columns):
                x[:, k] = (deviations[:, k] - x[:, :k] @ lower[k, :k]) / lower[k, k]
                whole[column] = 0
                whole[column, columns] = lower[k]
            rotation = most_independent(x[:, :2])
            central = found.detail.setdefault("rotation", rotation)  # a resampled factor keeps its number
            rotation = max(rotation, rotation[:, ::-1], key=lambda one: np.vdot(one, central))
            x[:, :2], whole[:, :2] = x[:, :2] @ rotation, whole[:, :2] @ rotation
            kurtosis = np.nanmean(x**4, axis=0) / np.nanmean(x**2, axis=0) ** 2 - 3
            found.detail.setdefault("whole", whole)
            own = {f"loadings.{RISKY[i]}.{j + 1}": whole[i, j] for i in columns for j in columns if j <= max(i, 1)}
            return own | {f"kurtosis.{j + 1}": value for j, value in zip(columns, np.nan_to_num(kurtosis), strict=True)}

        add_resampled(found, frame.to_numpy(), eras, statistics)
        for j, years in zip(columns, frame.count(), strict=True):
            k = found.names.index(name := f"kurtosis.{j + 1}")
            found.covariance[k, k] = max(found.covariance[k, k], _kurtosis_variance(found.values[name]) / years)
        whole = found.detail["whole"]
        rest = {
            f"loadings.{n}.{j + 1}": float(whole[i, j]) for i, n in enumerate(RISKY) for j in range(4) if whole[i, j]
        }
        found.values = rest | found.values
        found.notes.append("Alpha, beta and gamma follow from these loadings and kurtoses, and the market portfolio.")
        if (whole[3] < 0).any():
            found.warnings.append("Index-linked bonds load negatively on a factor. Gamma cannot, so it is 0 there.")
        if thin := [str(j + 1) for j in columns if found.values[f"kurtosis.{j + 1}"] <= 0]:
            found.notes.append(f"With no excess kurtosis, alpha is 10 for factor {listed(thin)}, as Smith chose.")
        return found

    def _parameters(self, values: Values, given: Mapping[str, Any]) -> dict[str, Any]:
        published = JumpParameters()
        loadings = np.array([[values.get(f"loadings.{name}.{j}", 0.0) for j in range(1, 5)] for name in RISKY])
        kurtosis = np.array([values.get(f"kurtosis.{j + 1}", 6 / alpha) for j, alpha in enumerate(published.alpha)])
        alpha = np.where(kurtosis > 0, 6 / np.clip(kurtosis, 6e-4, 24), 10)
        terms = np.array([given.get(key, getattr(published, key)) for key in ("bond_term", "index_linked_term")], float)
        if not (terms > 0).all():
            raise InputError("a bond fund with no term has no risk to fit. Raise bond_term and index_linked_term.")
        return jump_parameters(loadings, alpha, self.weights, self.risk_aversion, terms)

    def varied(self, table: Mapping[str, Any], values: Values) -> dict[str, Any]:
        p = JumpParameters(**table["parameters"])
        beta = np.array(p.beta)
        rows = (
            p.bond_term * np.array(p.gamma_nominal),
            beta - p.beta_equity,
            beta - p.beta_property,
            p.index_linked_term * np.array(p.gamma_real),
        )
        central = flattened({"loadings": dict(zip(RISKY, (np.array(rows) * np.sqrt(p.alpha)).tolist(), strict=True))})
        return {
            **table,
            "parameters": table["parameters"] | self._parameters({**central, **values}, table["parameters"]),
        }

    def _curves(self, sample: Sample) -> tuple[dict[str, float], list[str]]:
        """The flat opening curves, and what had to be assumed for them."""
        history, dates = sample.history, self._excess(sample).index
        names = {"nominal_force": "long_yield", "real_force": "real_yield"}
        forces = {key: float(history.force(name)[dates[-1]]) for key, name in names.items() if name in history}
        forces = {key: force for key, force in forces.items() if np.isfinite(force)}
        given = self.keys.get("parameters", {})
        texts = []
        if "nominal_force" in forces and "real_force" not in forces | given and "inflation" in history:
            forces["real_force"] = forces["nominal_force"] - float(history.force("inflation")[dates[-10:]].mean())
            texts.append(
                f'With no "real_yield" in {dates[-1]}, real rates are nominal ones less ten years\' inflation.'
            )
        lacking = [key for key in names if key not in forces | given]
        return forces, texts + [
            f'With no "{names[key]}" in {dates[-1]}, {key} keeps Smith\'s value.' for key in lacking
        ]

    def start_warnings(self, found: Estimation, sample: Sample) -> list[str]:
        return self._curves(sample)[1]

    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        parameters = self._parameters(found.values, self.keys.get("parameters", {}))
        return self.changed({"parameters": parameters | self._curves(sample)[0]})

    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        frame, p, solved = self._excess(sample), self._parameters(found.values, {}), {}
        alpha, beta = np.array(p["alpha"]), np.array(p["beta"])
        for name, row in zip(RISKY, found.detail["whole"], strict=True):
            if name in found.series and frame[name].count():
                each, y = row / np.sqrt(alpha), frame[name].to_numpy()
                mean = alpha @ (np.log1p(each / (1 - beta)) - each)
                solved[f"{name}_over_cash"] = Equation.of(frame.index, y, y - mean, float(np.linalg.norm(row)))
        return solved
