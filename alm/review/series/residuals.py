"""Whether residuals look like independent normal draws (Huber 1996, chapter 8; Sherris 1996)."""

import warnings
from functools import cache

import numpy as np
import numpy.typing as npt
from scipy import stats

from alm.arrays import Array
from alm.errors import InputError
from alm.review.series.result import Outcome, Simulated, checked, checked_lags, lagged, noise, standard_size

_NORMAL = stats.norm()
_SAMPLES = 20_000


def arch_effects(residuals: npt.ArrayLike, lags: int = 1, name: str | None = None) -> Outcome:
    """Engle's test: n R^2 from regressing the squared deviations on their own lags. The null is a steady variance.

    Chi-squared would reject only about 3% of sound samples of 70 at a nominal 5%, so the law is simulated.
    """
    from statsmodels.stats.diagnostic import acorr_lm

    e = checked(residuals, 10 + 2 * checked_lags(lags, 1), "the test of ARCH effects", name)
    squares = checked(((e - e.mean()) / e.std()) ** 2, 0, "the test of ARCH effects", name and f"{name}, squared")
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of a new result that is indexed alike
        statistic = acorr_lm(squares, nlags=lags)[0]
    return _arch_law(max(standard_size(len(e)), 10 + 2 * lags), lags).judge(statistic)


def ljung_box(residuals: npt.ArrayLike, lags: int = 5, fitted: int = 0, name: str | None = None) -> Outcome:
    """The null is no autocorrelation. `fitted` counts the autoregressive and moving-average terms behind them."""
    e = checked(residuals, 2 * checked_lags(lags, fitted + 1), "the Ljung-Box test", name)
    return Outcome.under(stats.chi2(lags - fitted), float(portmanteau(e, lags)))


def jarque_bera(residuals: npt.ArrayLike, name: str | None = None) -> Outcome:
    """The null is normality. Its law nears chi-squared very slowly, so it is simulated."""
    e = checked(residuals, 8, "the Jarque-Bera test", name)
    return _normality_law(standard_size(len(e))).judge(float(non_normality(e)))


def skewness(residuals: npt.ArrayLike) -> Outcome:
    """Whether the residuals are symmetric."""
    e = checked(residuals, 8, "the test of skewness")
    return Outcome.under(_NORMAL, float(stats.skew(e)) / np.sqrt(6 / len(e)), "both")


def kurtosis(residuals: npt.ArrayLike) -> Outcome:
    """Whether the tails are as heavy as the normal law's."""
    e = checked(residuals, 8, "the test of kurtosis")
    return Outcome.under(_NORMAL, float(stats.kurtosis(e)) / np.sqrt(24 / len(e)), "both")


def runs(residuals: npt.ArrayLike, name: str | None = None) -> Outcome:
    """The null is that signs come in any order. It is negative where they persist."""
    above = checked(residuals, 10, "the runs test", name) > 0
    n, positive = len(above), int(above.sum())
    mean = 1 + 2 * positive * (n - positive) / n
    if mean <= 2:
        raise InputError("the values all have one sign, so there are no runs to count. Subtract their mean.")
    count = 1 + np.count_nonzero(above[1:] != above[:-1])
    return Outcome.under(_NORMAL, (count - mean) / np.sqrt((mean - 1) * (mean - 2) / (n - 1)), "both")


def rank_sum(residuals: npt.ArrayLike, at: int, name: str | None = None) -> Outcome:
    """The null is that those before position `at` are no higher or lower than the rest."""
    e = checked(residuals, 10, "the rank-sum test", name)
    if not 0 < at < len(e):
        raise InputError(f"the split must leave values on both sides. Give a position from 1 to {len(e) - 1}.")
    return Outcome.under(_NORMAL, float(stats.ranksums(e[:at], e[at:]).statistic), "both")


def autocorrelation(e: Array, lag: int = 1) -> Array:
    """Along the first axis, as are the two statistics below."""
    e = e - e.mean(axis=0)
    return np.asarray((e[lag:] * e[:-lag]).sum(axis=0) / np.maximum((e * e).sum(axis=0), 1e-300))


def portmanteau(e: Array, lags: int) -> Array:
    n = len(e)
    return np.asarray(n * (n + 2) * sum(autocorrelation(e, j) ** 2 / (n - j) for j in range(1, lags + 1)))


def non_normality(e: Array) -> Array:
    z = (e - e.mean(axis=0)) / e.std(axis=0)
    squares = z * z
    return np.asarray(len(e) * ((squares * z).mean(axis=0) ** 2 + ((squares**2).mean(axis=0) - 3) ** 2 / 4) / 6)


@cache
def _normality_law(n: int) -> Simulated:
    return Simulated(non_normality(noise(n, _SAMPLES)))


@cache
def _arch_law(n: int, lags: int) -> Simulated:
    draws = []
    for batch in range(10):
        e = noise(n, _SAMPLES // 10, batch)
        columns = np.ascontiguousarray(lagged((e - e.mean(axis=0)) ** 2, lags).transpose(2, 0, 1))
        columns -= columns.mean(axis=2, keepdims=True)
        products = columns @ columns.transpose(0, 2, 1)
        draws.append((n - lags) * (1 - 1 / (products[:, 0, 0] * np.linalg.inv(products)[:, 0, 0])))
    return Simulated(np.concatenate(draws))
