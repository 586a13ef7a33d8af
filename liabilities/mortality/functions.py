"""The plain actuarial functions, on death rates as `Mortality.rates` gives them.

The last axis of `q` is the years from now, and any others are lives. Deaths are spread evenly within each year.
Interest is annual effective. Without a `term`, the rates must run to certain death.
"""

from typing import Literal, get_args

import numpy as np
import numpy.typing as npt

from alm.arrays import Array
from alm.errors import InputError

Within = Literal["uniform", "woolhouse"]


def survival(q: npt.ArrayLike) -> Array:
    """The chance of being alive after 0, 1, 2 ... years: one more than there are rates."""
    rates = np.asarray(q, dtype=float)
    if not ((rates >= 0) & (rates <= 1)).all():
        raise InputError("a death rate is missing or outside 0 to 1. Give a decimal for every year.")
    return np.concatenate([np.ones((*rates.shape[:-1], 1)), np.cumprod(1 - rates, axis=-1)], axis=-1)


def pure_endowment(q: npt.ArrayLike, interest: float, term: int) -> Array:
    """The value of 1 paid after `term` years to a life that is then alive."""
    return _discounted(q, interest, term)[..., -1]


def assurance(q: npt.ArrayLike, interest: float, term: int | None = None) -> Array:
    """The value of 1 paid at the end of the year of death."""
    worth = _discounted(q, interest, term)
    return np.asarray((worth[..., :-1] / (1 + interest) - worth[..., 1:]).sum(axis=-1))


def annuity_due(
    q: npt.ArrayLike, interest: float, term: int | None = None, per_year: int = 1, within: Within = "uniform"
) -> Array:
    """The value of 1 a year, paid in advance in `per_year` parts. "woolhouse" is the usual 11/24 rule for months."""
    if per_year < 1:
        raise InputError(f"per_year is {per_year}. Give 1 or more payments a year.")
    if within not in get_args(Within):
        raise InputError(f'within is "{within}". Give "uniform" or "woolhouse".')
    worth, times = _discounted(q, interest, term), np.arange(per_year) / per_year
    opening, closing = 1 - times, times
    if within == "uniform":
        opening, closing = opening * (1 + interest) ** -times, closing * (1 + interest) ** (1 - times)
    return np.asarray(opening.mean() * worth[..., :-1].sum(axis=-1) + closing.mean() * worth[..., 1:].sum(axis=-1))


def annuity_immediate(
    q: npt.ArrayLike, interest: float, term: int | None = None, per_year: int = 1, within: Within = "uniform"
) -> Array:
    """The same, paid in arrears."""
    return annuity_due(q, interest, term, per_year, within) - (1 - _discounted(q, interest, term)[..., -1]) / per_year


def expectation_of_life(q: npt.ArrayLike, curtate: bool = False) -> Array:
    """The years still to be lived on average, or if `curtate` the whole years."""
    return annuity_immediate(q, 0.0) + (0.0 if curtate else 0.5)


def joint_life(first: npt.ArrayLike, second: npt.ArrayLike) -> Array:
    """The rates at which a pair of independent lives fails on the first death."""
    one, other = _side_by_side(first, second)
    return _rates(one * other)


def last_survivor(first: npt.ArrayLike, second: npt.ArrayLike) -> Array:
    """The rates at which a pair of independent lives, both alive now, fails on the second death."""
    one, other = _side_by_side(first, second)
    return _rates(one + other - one * other)


def rates_within_year(q: npt.ArrayLike, per_year: int = 12) -> Array:
    """The death rate in each month, or other part of a year, at a force that is constant over each year."""
    return np.repeat(1 - (1 - np.asarray(q, dtype=float)) ** (1 / per_year), per_year, axis=-1)


def _alive(alive: Array, term: int | None) -> Array:
    known = alive.shape[-1] - 1
    if (term is None or term > known) and alive[..., -1].any():
        raise InputError(
            f"the rates stop after {known} years with lives left. End them with 1, or give a shorter term."
        )
    if term is None:
        return alive
    if term < 0:
        raise InputError(f"the term is {term}. Give 0 or more years.")
    return np.pad(alive, [*[(0, 0)] * (alive.ndim - 1), (0, max(term - known, 0))])[..., : term + 1]


def _discounted(q: npt.ArrayLike, interest: float, term: int | None) -> Array:
    if not -0.5 <= interest <= 0.5:
        raise InputError(f"rates are decimals, so {interest:g} would be {interest:.0%}. Write 4% as 0.04.")
    alive = _alive(survival(q), term)
    return np.asarray(alive * (1.0 + interest) ** -np.arange(alive.shape[-1]))


def _side_by_side(first: npt.ArrayLike, second: npt.ArrayLike) -> tuple[Array, Array]:
    one, other = survival(first), survival(second)
    years = max(one.shape[-1], other.shape[-1]) - 1
    return _alive(one, years), _alive(other, years)


def _rates(alive: Array) -> Array:
    opening, closing = alive[..., :-1], alive[..., 1:]
    staying = np.divide(closing, opening, out=np.zeros_like(closing), where=opening > 0)
    return np.asarray(1 - np.minimum(staying, 1))  # rounding alone can take it above 1
