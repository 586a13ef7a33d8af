"""Uniform shocks turned into other laws by their inverse distribution functions.

Inversion keeps one uniform to one shock, which is what lets the solver branch a model on evenly spread points.
"""

import math
from collections.abc import Callable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy import special

from alm.arrays import Array
from alm.elementary import log, polynomial
from alm.kernels import helper, kernel

# P. J. Acklam's rational approximations, whose relative error is below 1.2e-9.
_TAIL = 0.02425
_CENTRE_TOP = (-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690, -30.66479806614716,
               2.506628277459239)  # fmt: skip
_CENTRE_BOTTOM = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572,
                  1.0)  # fmt: skip
_TAIL_TOP = (-7.784894002430293e-3, -0.3223964580411365, -2.400758277161838, -2.549732539343734, 4.374664141464968,
             2.938163982698783)  # fmt: skip
_TAIL_BOTTOM = (0.0, 7.784695709041462e-3, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)

_BLOCK = 2048
_USUAL_TAILS = 6  # seldom exceeded among 64 values
_REACH, _PIECES = 8.25, 264  # a table covers every normal score that a double in (0, 1 - 1e-16) can give


def normals(uniforms: Array) -> Array:
    """Standard normal shocks, one for each uniform."""
    flat = np.ascontiguousarray(uniforms, dtype=np.float64).reshape(-1)
    out = np.empty_like(flat)
    _inverse_normal(flat, out)
    return out.reshape(np.shape(uniforms))


@kernel
def _inverse_normal(uniforms: Array, out: Array) -> None:
    """The central formula runs on every value; the one in twenty that lie in a tail are gathered and redone."""
    places, tails, squares = np.empty(_BLOCK + 1, np.uint64), np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, len(uniforms), _BLOCK):
        u, z = uniforms[first : first + _BLOCK], out[first : first + _BLOCK]
        for j in range(len(u)):
            q = u[j] - 0.5
            z[j] = q * polynomial(_CENTRE_TOP, q * q) / polynomial(_CENTRE_BOTTOM, q * q)
        count = np.uint64(0)
        for start in range(0, len(u), 64):
            word, in_tail = u[start : start + 64], 0
            for j in range(len(word)):
                in_tail |= int(abs(word[j] - 0.5) > 0.5 - _TAIL) << j
            while in_tail:
                for _ in range(_USUAL_TAILS):  # a few idle turns cost less than a mispredicted end of the loop
                    places[count] = start + trailing_zeros(in_tail)
                    count, in_tail = count + np.uint64(in_tail != 0), in_tail & (in_tail - 1)
        for k in range(count):
            tails[k] = u[places[k]]
        for k in range(count):
            squares[k] = -2 * log(min(tails[k], 1 - tails[k]))
        for k in range(count):
            depth = math.sqrt(squares[k])
            tails[k] = math.copysign(polynomial(_TAIL_TOP, depth) / polynomial(_TAIL_BOTTOM, depth), tails[k] - 0.5)
        for k in range(count):
            z[places[k]] = tails[k]


def gamma_table(shape: float) -> Array:
    """The table that `from_table` needs for a gamma law of scale 1."""
    return quantile_table(
        lambda p: special.gammaincinv(shape, p),
        lambda p: special.gammainccinv(shape, p),
        lambda x: (shape - 1) * np.log(x) - x - special.gammaln(shape),
    )


def log_gamma_table(shape: float) -> Array:
    """The same for the log of a gamma variate. It suits shapes below 1, whose quantiles span many powers of 10."""

    def logged(x: Array, log_chance: Array) -> Array:
        # Near 0 the distribution function is x^shape / Gamma(shape + 1), and x itself may have underflowed.
        return np.where(x > 1e-20, np.log(np.maximum(x, 1e-20)), (log_chance + special.gammaln(shape + 1)) / shape)

    return quantile_table(
        lambda p: logged(special.gammaincinv(shape, p), np.log(p)),
        lambda p: logged(special.gammainccinv(shape, p), np.log1p(-p)),
        lambda y: shape * y - np.exp(y) - special.gammaln(shape),
    )


def symmetric_beta_table(shape: float) -> Array:
    """The table that `from_table` needs for a beta law with equal shapes."""
    return quantile_table(
        lambda p: special.betaincinv(shape, shape, p),
        lambda p: 1 - special.betaincinv(shape, shape, p),
        lambda x: special.xlogy(shape - 1, np.maximum(x * (1 - x), 1e-17)) - special.betaln(shape, shape),
    )


def quantile_table(
    below: Callable[[Array], Array], above: Callable[[Array], Array], log_density: Callable[[Array], Array]
) -> Array:
    """Cubic pieces that match a quantile function, and its slope, at evenly spaced normal scores."""
    scores, width = np.linspace(-_REACH, _REACH, _PIECES + 1, retstep=True)
    tail = special.ndtr(-np.abs(scores))
    x = np.where(scores < 0, below(tail), above(tail))
    slope = width * np.exp(-(scores**2) / 2 - log_density(x)) / math.sqrt(2 * math.pi)
    rise, left, right = np.diff(x), slope[:-1], slope[1:]
    return np.column_stack([x[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


@helper
def from_table(table: Array, scores: Array, out: Array) -> None:
    """Fill `out` with the values of a tabulated law that have the same ranks as the normal `scores`."""
    for j in range(len(out)):
        place = (scores[j] + _REACH) * (_PIECES / (2 * _REACH))
        piece = np.uint64(min(max(int(place), 0), _PIECES - 1))
        t = place - piece
        out[j] = table[piece, 0] + t * (table[piece, 1] + t * (table[piece, 2] + t * table[piece, 3]))
