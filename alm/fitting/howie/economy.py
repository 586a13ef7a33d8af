"""Step 5: inflation, growth and the real rate as a cascade, by stepwise regression as if every shock died away.

A term goes if it has the wrong sign or fails at 5%. The thesis gives no order, so the one with the lowest allowed
sign times t-ratio goes first. Then, while two variables depend on each other, the weaker link goes too.
"""

import numpy as np
from scipy import special

from alm.arrays import Array
from alm.fitting.arma import Regression, regression
from alm.fitting.fitter import Estimation

VARIABLES = ("inflation", "growth", "real_rate")
_SIGNS = np.array([[1, 1, -1], [-1, 1, -1], [1, 1, 1]])


def regressors(deviations: Array) -> Array:
    """This year's three deviations, then last year's."""
    return np.hstack([deviations[1:], deviations[:-1]])


def key(row: int, column: int) -> str:
    return f"{'same_year_effects' if column < 3 else 'lagged_effects'}.{row + 1}.{column % 3 + 1}"


def fit_economy(values: Array, found: Estimation) -> Array:
    """Adds the means, effects and volatilities. Returns B0 and B1 side by side."""
    means = values[1:].mean(axis=0)
    x, y = regressors(values - means), values[1:] - means
    terms = [[column for column in range(6) if column != row] for row in range(3)]

    def fitted(row: int) -> tuple[Regression, dict[int, float]]:
        fit = regression(VARIABLES[row], y[:, row], x[:, terms[row]])
        ratios = fit.slopes / np.sqrt(fit.covariance.diagonal()) * np.tile(_SIGNS[row], 2)[terms[row]]
        return fit, dict(zip(terms[row], ratios.tolist(), strict=True))

    while True:
        for row in range(3):
            while (ratios := fitted(row)[1]) and min(ratios.values()) < special.stdtrit(
                len(y) - len(ratios) - 1, 0.975
            ):
                terms[row].remove(min(ratios, key=ratios.__getitem__))
        links = {(row, column): t for row in range(3) for column, t in fitted(row)[1].items() if column % 3 != row}
        needs = np.zeros((3, 3), bool)
        for row, column in links:
            needs[row, column % 3] = True
        reaches = needs | needs @ needs
        if not (circular := [(row, column) for row, column in links if reaches[column % 3, row]]):
            break
        row, column = min(circular, key=links.__getitem__)
        terms[row].remove(column)
    effects = np.zeros((3, 6))
    for row, name in enumerate(VARIABLES):
        fit = fitted(row)[0]
        effects[row, terms[row]] = fit.slopes
        found.add(
            {key(row, column): slope for column, slope in zip(terms[row], fit.values, strict=True)}, fit.covariance
        )
        found.add_volatility(f"{name}_volatility", y[:, row] - x @ effects[row], len(terms[row]) + 1)
    lasting = np.linalg.pinv(np.eye(3) - effects[:, :3] - effects[:, 3:]) * [
        found.values[f"{n}_volatility"] for n in VARIABLES
    ]
    found.add({f"{name}_mean": mean for name, mean in zip(VARIABLES, means, strict=True)}, lasting @ lasting.T / len(y))
    if (largest := effects[:, 3:].diagonal().max()) > 1:
        found.failures.append(
            ("explosive", f"The estimates are explosive: a deviation grows by {largest - 1:.1%} a year.")
        )
    return effects
