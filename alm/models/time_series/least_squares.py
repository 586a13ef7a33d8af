"""A first-order vector autoregression fitted to many paths at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alm.arrays import Array
from alm.errors import InputError

_ROUNDING = 1e-5


@dataclass(frozen=True)
class Fit:
    constants: Array
    lag: Array
    volatilities: Array
    correlations: Array
    first_means: Array


def first_order(data: Mapping[str, Array], weights: npt.ArrayLike | None, most_growth: float = 0.0) -> Fit:
    """A series that never varies drives nothing. The errors' variances have no correction for degrees of freedom.

    If deviations would grow by up to `most_growth` a year, the coefficients are scaled down until they do not.
    """
    x, mass = _checked(data, weights)
    before, after = (part.reshape(len(x), -1) for part in (x[:, :-1], x[:, 1:]))
    each = np.tile(mass, x.shape[1] - 1) / (x.shape[1] - 1)
    if len(each) <= len(x) + 1:
        raise InputError(f"{len(each)} pairs of years cannot fit {len(x)} series. Give more years or paths.")
    (centre, regressors), (mean, targets) = (_centred(part, each) for part in (before, after))
    sizes = np.linalg.norm(regressors, axis=1)
    scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    lag = np.linalg.lstsq(regressors.T * scales, targets.T, rcond=1e-8)[0].T * scales
    if 1 < (root := np.abs(np.linalg.eigvals(lag)).max()) <= 1 + most_growth:
        lag = lag / root
    elif root > 1 + _ROUNDING + most_growth:
        raise InputError(
            f"the autoregression that fits these paths best is explosive: a deviation grows by {root - 1:.2%} a year. "
            "That comes of few paths or years, or of a trend in their means. Give more, or leave out some series."
        )
    errors = targets - lag @ regressors
    volatilities = np.linalg.norm(errors, axis=1)
    volatilities[volatilities < 1e-12] = 0
    standard = np.divide(errors, volatilities[:, None], out=np.zeros_like(errors), where=volatilities[:, None] > 0)
    return Fit(mean - lag @ centre, lag, volatilities, np.clip(standard @ standard.T, -1, 1), x[:, 0] @ mass)


def _centred(values: Array, mass: Array) -> tuple[Array, Array]:
    """The weighted means, and the deviations from them times the roots of the weights."""
    means = values @ mass
    return means, (values - means[:, None]) * np.sqrt(mass) * (np.ptp(values, axis=1) > 1e-12)[:, None]


def _checked(data: Mapping[str, Array], weights: npt.ArrayLike | None) -> tuple[Array, Array]:
    """Series by years by the paths that carry weight, and weights that add up to 1."""
    shapes = {values.shape for values in data.values()}
    if len(shapes) != 1 or len(shape := min(shapes)) != 2 or shape[0] < 2:
        found = ", ".join(f'"{name}" {values.shape}' for name, values in data.items()) or "none"
        raise InputError(f"the series must all be years by paths, with two years or more. They are: {found}.")
    for name, values in data.items():
        if unusable := np.count_nonzero(~np.isfinite(values)):
            raise InputError(f'{unusable:,} values of "{name}" are not finite. Mend them, or leave their paths out.')
    mass = np.ones(shape[1]) if weights is None else np.asarray(weights, dtype=float)
    if mass.shape != shape[1:] or not np.isfinite(mass).all() or (mass < 0).any() or not mass.any():
        raise InputError(f"give one weight for each of the {shape[1]:,} paths: finite, not negative and not all 0.")
    return np.array(list(data.values()))[:, :, mass > 0], mass[mass > 0] / mass.sum()
