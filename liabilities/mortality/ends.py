"""Carrying a table of mortality to every age, and reading it between whole ages."""

from dataclasses import replace

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.files.mortality.by_age import OLDEST
from alm.files.mortality.death_rates import DeathRates

AGES = np.arange(OLDEST + 34)  # room for the oldest table under the largest age rating
EXTENDED_TO = 120
_TREND_AGES = 15


def closed(table: DeathRates) -> DeathRates:
    """Ending at its first rate of 1, which follows its last if it has none."""
    rates = np.append(table.ultimate, 1.0)
    return replace(table, ultimate=rates[: int((rates == 1).argmax()) + 1])


def extended(table: DeathRates) -> DeathRates:
    """Continued to 120 by Kannisto's law, in which the logit of the force of mortality is a straight line in age.

    The line is fitted to the last 15 ages by least squares.
    """
    if (table.ultimate == 1).any() or table.last_age >= EXTENDED_TO:
        return table
    force = -np.log1p(-table.ultimate[-_TREND_AGES:])
    ages = np.arange(table.last_age + 1 - len(force), table.last_age + 1)
    usable = (force > 0) & (force < 1)
    slope, level = (
        np.polyfit(ages[usable], np.log(force[usable] / (1 - force[usable])), 1) if usable.sum() > 4 else (0, 0)
    )
    if slope < 1e-6:
        raise InputError(
            f"the table's last rates, to age {table.last_age}, have no rising trend to extend. Give a longer table, or "
            'set closing = "certain-death".'
        )
    later = 1 / (1 + np.exp(-level - slope * np.arange(table.last_age + 1, EXTENDED_TO)))
    return replace(table, ultimate=np.concatenate([table.ultimate, -np.expm1(-later), [1.0]]))


def from_birth(table: DeathRates, younger: DeathRates | None) -> Array:
    """A closed table as durations, the last being ultimate, by `AGES`."""
    ultimate = table.ultimate[np.clip(AGES - table.first_age, 0, len(table.ultimate) - 1)]
    if younger is not None and table.first_age:
        if not younger.first_age < table.first_age <= closed(younger).last_age:
            raise InputError(
                f'"younger" covers ages {younger.first_age} to {younger.last_age}, and the table starts at '
                f"{table.first_age}. Give one that leads up to that age."
            )
        ultimate[: table.first_age] = younger.ultimate[np.maximum(AGES[: table.first_age] - younger.first_age, 0)]
    rates = np.tile(ultimate, (1 + (0 if table.select is None else len(table.select)), 1))
    if table.select is not None:
        select = table.select[:, : table.last_age]
        np.copyto(rates[:-1, : select.shape[1]], select, where=~np.isnan(select))
    return rates


def rated(rates: Array, years: float) -> Array:
    """The rates of lives who are treated as so many years older."""
    whole, part = divmod(round(years, 9), 1)  # a rating just below 0 would give a part of 1
    now, following = (rates[:, np.clip(AGES + int(whole) + step, 0, len(AGES) - 1)] for step in (0, 1))
    return part_way(now, following, part) if part else now


def part_way(now: Array, following: Array, part: Array | float) -> Array:
    """The chance of dying within a year from `part` of the way through an age, with deaths spread evenly over each."""
    return np.asarray(1 - (1 - now) * (1 - part * following) / (1 - part * now))
