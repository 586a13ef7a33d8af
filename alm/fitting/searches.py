"""Conditional least squares and maximum likelihood for small equations that the libraries do not have.

A parameter that ends at one of its limits, or on which the data say nothing, is held and given no standard error.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize

from alm.arrays import Array, Flags
from alm.errors import listed
from alm.fitting.fitter import Estimation, Values

Limits = Mapping[str, tuple[float, float]]
Terms = Callable[[Values], Array]
"""One number for each date, given the values of the free parameters."""

_NEAR = 1e-5


def least_squares(what: str, errors: Terms, start: Values, limits: Limits, volatility: str | None) -> Estimation:
    """The errors' standard deviation, with divisor n, is added under the name `volatility`."""
    names, found = list(start), Estimation()

    def at(x: Array) -> Array:
        return errors(dict(zip(names, x, strict=True)))

    e: Array
    if names:
        low, high = _bounds(names, limits)
        with np.errstate(all="ignore"):
            best = optimize.least_squares(
                at,
                np.clip(list(start.values()), low + 1e-3, high - 1e-3),
                bounds=(low, high),
                x_scale="jac",
                ftol=1e-11,
                xtol=1e-11,
                gtol=1e-11,
            )
        e, slopes = best.fun, np.asarray(best.jac)
        variance = e @ e / (len(e) - len(names))
        found = _settled(what, names, best.x, limits, slopes.T @ slopes / variance, best.status > 0)
    else:
        e = errors({})
    if volatility:
        sd = float(np.sqrt(np.mean(e**2)))
        found.add({volatility: sd}, np.array([[np.var(e**2) / (4 * sd**2 * (len(e) - len(names)))]]))
    return found


def most_likely(
    what: str, log_densities: Terms, start: Values, limits: Limits, sizes: Values | None = None
) -> Estimation:
    """Standard errors come from the curvature at the maximum. `sizes` are the scales on which the parameters vary."""
    names = list(start)
    scale = np.array([(sizes or {}).get(name) or max(abs(start[name]), 0.01) for name in names])
    low, high = _bounds(names, limits)

    def cost(x: Array) -> float:
        with np.errstate(all="ignore"):
            total = -float(log_densities(dict(zip(names, x * scale, strict=True))).sum())
        return total if np.isfinite(total) else 1e12

    bounds = optimize.Bounds(low / scale, high / scale)
    first = np.clip(list(start.values()), low, high) / scale
    best = optimize.minimize(cost, first, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-13, "gtol": 1e-6})
    inside = _inside(best.x * scale, low, high, scale)
    slope, curvature = _derivatives(cost, best.x, inside)
    gain = slope @ np.linalg.pinv(curvature) @ slope / 2  # what a further Newton step would add
    converged = bool(best.fun < 1e12 and abs(gain) < 1e-3)
    found = _settled(what, names, best.x * scale, limits, curvature / np.outer(scale, scale), converged, inside)
    found.log_likelihood = -float(best.fun)
    return found


def normal_log_density(errors: Array, sd: Array | float) -> Array:
    densities: Array = -0.5 * (errors / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)
    return densities


def _bounds(names: list[str], limits: Limits) -> tuple[Array, Array]:
    low, high = np.array([limits.get(name, (-np.inf, np.inf)) for name in names], dtype=float).T
    return low, high


def _inside(x: Array, low: Array, high: Array, scale: Array | float = 1) -> Flags:
    return np.asarray(np.minimum(x - low, high - x) > 20 * _NEAR * scale)


def _derivatives(cost: Callable[[Array], float], x: Array, free: Flags) -> tuple[Array, Array]:
    """By central differences, with zeros for the parameters that are not free."""
    h, centre = 10 * _NEAR, cost(x)
    steps, slope, curvature = h * np.eye(len(x)), np.zeros(len(x)), np.zeros((len(x), len(x)))
    for i in np.flatnonzero(free):
        up, down = cost(x + steps[i]), cost(x - steps[i])
        slope[i], curvature[i, i] = (up - down) / (2 * h), (up + down - 2 * centre) / h**2
        for j in np.flatnonzero(free[:i]):
            both = cost(x + steps[i] + steps[j]) + cost(x - steps[i] - steps[j]) - 2 * centre
            curvature[i, j] = curvature[j, i] = (both / h**2 - curvature[i, i] - curvature[j, j]) / 2
    return slope, curvature


def _settled(
    what: str,
    names: list[str],
    x: Array,
    limits: Limits,
    information: Array,
    converged: bool,
    inside: Flags | None = None,
) -> Estimation:
    low, high = _bounds(names, limits)
    inside = _inside(x, low, high) if inside is None else inside
    found = Estimation(values=dict(zip(names, x.tolist(), strict=True)))
    free: list[int] = []
    least = np.maximum(1e-6, (10 * (high - low)) ** -2)  # an error of ten times the whole range is only rounding
    for k in np.flatnonzero(inside & (information.diagonal() > least)).tolist():
        sizes = np.sqrt(information.diagonal()[[*free, k]])
        if np.linalg.eigvalsh(information[np.ix_([*free, k], [*free, k])] / np.outer(sizes, sizes))[0] > 1e-9:
            free.append(k)
    if free:
        found.add({names[k]: x[k] for k in free}, np.linalg.inv(information[np.ix_(free, free)]))
    found.held = [name for name in names if name not in found.names]
    for cause, flag in (("ended at a limit", False), ("cannot be told from the data", True)):
        if some := [f"{n} = {x[k]:.3g}" for k, n in enumerate(names) if n in found.held and inside[k] == flag]:
            found.warnings.append(f"In {what}, {listed(some)} {cause}, so there is no standard error to give.")
    if not converged:
        found.note_unconverged(what)
    return found
