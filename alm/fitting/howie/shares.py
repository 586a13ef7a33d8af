"""Steps 3 and 4: the surprise in earnings, and the smoothing of dividends."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from alm.arrays import Array
from alm.fitting.arma import regression
from alm.fitting.fitter import Estimation
from alm.fitting.moments import covariance_of_means


def earnings_surprises(history: pd.DataFrame, economy: pd.DataFrame) -> "pd.Series[float]":
    """Earnings growth, less last year's inflation and growth, and less what last year's retained earnings added."""
    price = history["share_price"]
    retained = (history["earnings"] - history["dividends"]) * np.sqrt(1 + history["equity"])
    kept = (1 - retained / price).where(retained < price)
    expected = economy["inflation"] + economy["growth"] - kept.apply(np.log)
    surprises: pd.Series[float] = history["earnings"].apply(np.log).diff() - expected.shift()
    return surprises


def fit_earnings(surprises: Array, real_rates: Array, found: Estimation) -> None:
    """The effect of the real rate is kept only if it is negative and significant."""
    x = np.column_stack([np.ones(len(surprises)), real_rates - real_rates.mean()])
    fit = regression("earnings", surprises, x)
    if keep := bool(fit.slopes[1] / np.sqrt(fit.covariance[1, 1]) < special.stdtrit(len(x) - 2, 0.025)):
        found.add({"earnings_on_real_rate": fit.slopes[1]}, fit.covariance[1:, 1:])
    errors = surprises - surprises.mean() - keep * fit.slopes[1] * x[:, 1]
    found.add_volatility("earnings_volatility", errors, 1 + keep)


def fit_smoothing(earnings: Array, dividends: Array, found: Estimation) -> None:
    """The weight at which the model's rule, run on the observed earnings growth, gives dividends' volatility."""
    from scipy.signal import lfilter

    earnings, dividends = earnings - earnings.mean(), dividends - dividends.mean()

    def smoothed(a: float) -> Array:
        return np.asarray(a * lfilter([1 - a], [1, -a], earnings) + (1 - a) * earnings)

    def excess(a: float) -> float:
        return float(np.log(np.std(smoothed(a)) / np.std(dividends)))

    if excess(0) <= 0 or excess(0.999) >= 0:
        found.values["dividend_smoothing"] = 0.0 if excess(0) <= 0 else 0.999
        found.held.append("dividend_smoothing")
        found.warnings.append("No smoothing matches the volatility of dividends, so dividend_smoothing is at a limit.")
        return
    a = float(optimize.brentq(excess, 0, 0.999))
    slope, own = (excess(a + 1e-4) - excess(a)) / 1e-4, smoothed(a) - smoothed(a).mean()
    terms = (own**2 / own.var() - dividends**2 / dividends.var()) / (2 * slope)
    found.add({"dividend_smoothing": a}, covariance_of_means(terms[:, None]))
