"""Quoted rates as the bonds that they price: every kind of quote and compounding is understood here alone."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
import numpy.typing as npt
from pydantic import PlainValidator

from alm.arrays import Array
from alm.errors import InputError, listed, suggestion

Quote = Literal["spot", "forward", "par", "discount-factor"]

_TIMES_A_YEAR = {"annual": 1, "semi-annual": 2, "quarterly": 4, "monthly": 12}
_NEWTON_STEPS = 50
_NAMES = (*_TIMES_A_YEAR, "continuous", "simple")


def _compounding(value: Any) -> Any:
    if not (value in _NAMES if isinstance(value, str) else type(value) is int and 1 <= value <= 366):
        known = listed((f'"{name}"' for name in _NAMES), "or")
        raise InputError(f"compounding is {known}, or a whole number of times a year, and not {value!r}.")
    return value


Compounding = Annotated[str | int, PlainValidator(_compounding, json_schema_input_type=str | int)]
"""One of "annual", "semi-annual", "quarterly", "monthly", "continuous" and "simple", or the times a year."""


@dataclass(frozen=True)
class QuotedBond:
    dates: Array
    payments: Array
    price: float


def bonds(
    terms: npt.ArrayLike,
    values: npt.ArrayLike,
    quote: Quote = "spot",
    compounding: Compounding = "annual",
    coupons_a_year: int | None = None,
) -> list[QuotedBond]:
    """One bond for each quote, maturing at its term. Only those of par rates have coupons."""
    times, quotes = np.asarray(terms, dtype=float), np.asarray(values, dtype=float)
    if quote not in get_args(Quote):
        raise InputError(f'the quote "{quote}" is not known. {suggestion(str(quote), get_args(Quote))}')
    if times.ndim != 1 or times.shape != quotes.shape or not len(times):
        raise InputError("a curve needs a list of terms, and one value for each.")
    if not (np.isfinite([times, quotes]).all() and np.diff(times, prepend=0).min() > 0):
        raise InputError("a curve's terms must be positive and rising, and its values finite.")
    if coupons_a_year is not None and (quote != "par" or coupons_a_year < 1):
        raise InputError('"coupons_a_year" is for par rates alone, and is 1 or more. Mend it, or remove it.')
    frequency = _TIMES_A_YEAR.get(str(_compounding(compounding)), compounding)
    if quote != "discount-factor" and quotes.min() <= -1:
        raise InputError(f"a rate of {quotes.min():.0%} is impossible. Rates are decimals.")
    if quote == "par":
        coupons = coupons_a_year or (frequency if isinstance(frequency, int) else 1)
        rates = coupons * np.expm1(_log_growth(quotes, np.array(1 / coupons), frequency))
        return [_at_par(term, rate, coupons) for term, rate in zip(times, rates, strict=True)]
    if quote != "discount-factor":
        growth = _log_growth(quotes, times if quote == "spot" else np.diff(times, prepend=0), frequency)
        with np.errstate(over="ignore"):
            quotes = np.exp(-(growth if quote == "spot" else np.cumsum(growth)))
    if not (quotes.min() > 0 and quotes.max() < np.inf):
        raise InputError("a curve's discount factors must be positive and finite. Rates are decimals.")
    return [QuotedBond(np.array([term]), np.ones(1), price) for term, price in zip(times, quotes, strict=True)]


def spot_forces(terms: list[float], quotes: Array, quote: Literal["spot", "par"], compounding: Compounding) -> Array:
    """Continuously compounded spot rates for many curves at once, whose terms lie along the first axis of `quotes`.

    Par bonds pay coupons as often as their rates compound, or else yearly. Forward rates are constant between terms.
    """
    frequency = _TIMES_A_YEAR.get(str(compounding), compounding)
    if quote == "spot":
        return np.array(
            [_log_growth(rates, np.array(n), frequency) / n for n, rates in zip(terms, quotes, strict=True)]
        )
    coupons, logs = frequency if isinstance(frequency, int) else 1, np.zeros((len(terms), *quotes.shape[1:]))
    for k, term in enumerate(terms):
        rates, dates = (
            coupons * np.expm1(_log_growth(quotes[k], np.array(1 / coupons), frequency)),
            _at_par(term, 0, coupons).dates,
        )
        shares = np.array([np.interp(dates, [0, *terms[: k + 1]], unit) for unit in np.eye(k + 2)[1:]])
        accrued, logs[k] = np.diff(dates, prepend=0), -term * np.log1p(rates)
        for _ in range(_NEWTON_STEPS):
            discount = np.exp(np.tensordot(shares.T, logs[: k + 1], 1))
            excess = rates * np.tensordot(accrued, discount, 1) + discount[-1] - 1
            if np.abs(excess).max() < 1e-13:
                break
            logs[k] -= np.clip(excess / (rates * np.tensordot(accrued * shares[-1], discount, 1) + discount[-1]), -2, 2)
        else:
            raise InputError(
                f"on some paths no positive discount factor gives the par rate at term {term:g}. Check it."
            )
    forces: Array = -(logs.T / terms).T
    return forces


def _log_growth(rates: Array, periods: Array, frequency: str | int) -> Array:
    if isinstance(frequency, int):
        return periods * frequency * np.log1p(rates / frequency)
    if frequency == "continuous":
        return rates * periods
    if (rates * periods).min() <= -1:
        raise InputError("simple interest at these negative rates would lose more than everything. Check them.")
    return np.log1p(rates * periods)


def _at_par(term: float, rate: float, coupons: int) -> QuotedBond:
    """Coupon dates are counted back from maturity, and a short first period earns its share of a coupon."""
    dates = term - np.arange(max(math.ceil(term * coupons - 1e-6), 1))[::-1] / coupons
    payments = rate * np.diff(dates, prepend=0)
    payments[-1] += 1
    return QuotedBond(dates, payments, 1.0)
