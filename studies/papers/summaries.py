"""Samples that have a paper's printed summaries, so that our tests can be run where its data are not printed."""

import numpy as np
from scipy import special, stats

from alm import SolverError
from alm.arrays import Array


def with_shape(size: int, skewness: float, excess_kurtosis: float, corrected: bool = False) -> Array:
    """`corrected` is for moments that were corrected for bias."""
    x, bias = special.ndtri((np.arange(size) + 0.5) / size), not corrected
    for _ in range(200):
        u = (x - x.mean()) / x.std()
        misses = np.array([skewness - stats.skew(u, bias=bias), excess_kurtosis - stats.kurtosis(u, bias=bias)])
        if np.abs(misses).max() < 1e-10:
            return np.asarray(u)
        slopes = np.array([k * (u ** (k - 1) - np.mean(u ** (k - 1)) - np.mean(u**k) * u) / size for k in (3, 4)])
        x = u + np.linalg.lstsq(slopes, misses / max(1, 5 * np.abs(misses).max()))[0]  # Newton's step, kept short
    raise SolverError(f"no sample of {size} has skewness {skewness:g} and excess kurtosis {excess_kurtosis:g}.")


def with_rank_sum(size: int, total: int) -> Array:
    """The ranks from 1, in an order that gives their first half this sum."""
    half, ranks = size // 2, np.arange(1.0, size + 1)
    rise, rest = divmod(total - half * (half + 1) // 2, half)
    first = ranks[:half] + rise + (np.arange(half) >= half - rest)
    return np.concatenate([first, np.setdiff1d(ranks, first)])
