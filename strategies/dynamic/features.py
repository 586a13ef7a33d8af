"""The functions of a state's signals on which marginal values are regressed.

They are 1, the whitened signals, their squares and products, and a few ridges sqrt(1/4 + (a.z + b)^2). Where returns
are predictable, value has a crease wherever the best asset changes. A quadratic cannot follow one, and a ridge can.
"""

import math
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.distributions import normals
from alm.kernels import helper, kernel
from alm.randomness import Stream

_WIDEST_SIGNAL = 6.0  # standard deviations beyond which the fit is not trusted
_CANDIDATES = 500
_STATES_A_RIDGE = 50
_CLOSE_ENOUGH = 0.003  # an error in ln dV/dz of this size costs about a hundredth of a basis point


@dataclass(frozen=True)
class Features:
    centre: Array
    whitening: Array
    """Turns centred signals into uncorrelated ones of unit variance, leaving out those that repeat others."""
    ridges: Array
    """For each, b and then a."""

    @staticmethod
    def none() -> "Features":
        return Features(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 1)))

    @staticmethod
    def chosen(signals: Array, targets: Array) -> "Features":
        """`signals` is variables by states, and `targets` states by any number of things to be fitted."""
        centre, spread = signals.mean(axis=1), signals.std(axis=1)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-10 * np.abs(centre))
        standard = (signals - centre[:, None]) * scale[:, None]
        variances, axes = np.linalg.eigh(standard @ standard.T / signals.shape[1])
        kept = variances > 1e-8
        whitening = (axes[:, kept] / np.sqrt(variances[kept])).T * scale
        whitened = whitening @ (signals - centre[:, None])
        return Features(centre, whitening, _best_ridges(whitened, targets))

    def whitened(self, signals: Array) -> Array:
        """For signals whose first axis is the variables."""
        if not len(self.whitening):
            return np.empty((0, *signals.shape[1:]))
        flat = self.whitening @ (signals.reshape(len(signals), -1) - self.centre[:, None])
        return flat.reshape(-1, *signals.shape[1:])


def design(whitened: Array, ridges: Array) -> Array:
    """Features by states."""
    out = np.empty(((len(whitened) + 1) * (len(whitened) + 2) // 2 + len(ridges), whitened.shape[1]))
    _design(np.ascontiguousarray(whitened[:, None]), ridges, out)
    return out


def regressed(features: Array, targets: Array) -> Array:
    """Targets by features, from features by states and targets that are states by targets."""
    return np.ascontiguousarray(np.linalg.lstsq(features.T, targets, rcond=1e-7)[0].T)


def _best_ridges(whitened: Array, targets: Array) -> Array:
    """Chosen one at a time from random candidates, which point the ways in which the quadratic fit curves."""
    count, states = whitened.shape
    ridges = np.zeros((0, count + 1))
    quadratic = design(whitened, ridges)
    coefficients = regressed(quadratic, targets)
    residuals = targets - (coefficients @ quadratic).T
    if not count or residuals.std() < _CLOSE_ENOUGH:
        return ridges
    curvatures = np.zeros((len(coefficients), count, count))
    curvatures[:, *np.triu_indices(count)] = coefficients[:, 1 + count :]
    curvatures += curvatures.transpose(0, 2, 1)
    strengths, axes = np.linalg.eigh((curvatures @ curvatures).sum(axis=0))
    draws = normals(Stream(0, "ridges").uniforms(range(_CANDIDATES), 0, count + 1))
    directions = (axes * (np.maximum(strengths, 0) + 1e-30) ** 0.25) @ draws[1:]
    candidates = np.vstack([0.8 * draws[0], directions / np.linalg.norm(directions, axis=0)]).T.copy()
    columns = design(whitened, candidates)[len(quadratic) :]
    columns -= regressed(quadratic, columns.T) @ quadratic
    picked: list[int] = []
    while len(picked) < states // _STATES_A_RIDGE and residuals.std() > _CLOSE_ENOUGH:
        gains = ((columns @ residuals) ** 2).sum(axis=1) / ((columns**2).sum(axis=1) + 1e-6 * states)
        if gains.max() < 20 / states * (residuals**2).sum():  # no more than the best of them would gain on noise
            break
        picked.append(int(gains.argmax()))
        new = columns[picked[-1]] / np.linalg.norm(columns[picked[-1]])
        residuals, columns = residuals - np.outer(new, new @ residuals), columns - np.outer(columns @ new, new)
    return candidates[picked]


@helper
def fill_features(signals: Array, parent: int, ridges: Array, out: Array) -> None:
    count, children = len(signals), range(out.shape[1])
    for m in children:
        out[0, m] = 1.0
    for a in range(count):
        for m in children:
            out[1 + a, m] = min(max(signals[a, parent, m], -_WIDEST_SIGNAL), _WIDEST_SIGNAL)
    row = 1 + count
    for a in range(1, count + 1):
        for b in range(a, count + 1):
            for m in children:
                out[row, m] = out[a, m] * out[b, m]
            row += 1
    if len(ridges):
        np.dot(ridges, out[: count + 1], out[row:])
        for ridge in range(row, len(out)):
            for m in children:
                out[ridge, m] = math.sqrt(0.25 + out[ridge, m] ** 2)


@kernel
def _design(signals: Array, ridges: Array, out: Array) -> None:
    fill_features(signals, 0, ridges, out)
