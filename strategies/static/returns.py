"""Returns over one period, as a table of scenarios.

Assets are matched by name. The name "liability" is kept for the return on the liabilities.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from alm.arrays import Array
from alm.covariance import root
from alm.errors import InputError, suggestion
from alm.estimates import Sampling
from alm.scenarios import Scenarios
from liabilities.limits import Limits
from strategies.objectives.objective import Measure
from strategies.static.prospects import Charge, Linear

LIABILITY = "liability"


@dataclass(frozen=True)
class Payoffs:
    """What 1 in each asset, and liabilities that are worth 1 today, come to at the end of a period."""

    names: tuple[str, ...]
    assets: Array
    """Assets by scenarios."""
    liability: Array | None
    sampling: Sampling
    funding_level: float = 1.0
    years: float = 1.0
    is_stated: bool = False
    finite_moments: bool = True

    def of(self, limits: Limits) -> "Payoffs":
        """Only the assets that may be held, in the order of the limits."""
        for name in (name for name in limits.names if name not in self.names):
            raise InputError(f'there are no returns for "{name}". {suggestion(name, self.names)}')
        return replace(self, names=limits.names, assets=self.assets[[self.names.index(n) for n in limits.names]])

    def after_fees(self, limits: Limits) -> "Payoffs":
        """For returns that are stated. A fund's own paths have had their fees taken."""
        kept = [1 - limits.assets[name].fee if name in limits.assets else 1.0 for name in self.names]
        return replace(self, assets=self.assets * np.array(kept)[:, None] ** self.years)

    def per(self, unit: Array) -> "Payoffs":
        """In another unit of account. Stated moments are carried over as those of lognormal variables."""
        rows = np.vstack([self.assets, unit if self.liability is None else self.liability, unit])
        if self.is_stated:
            means, relative = rows.mean(axis=1), np.cov(rows, bias=True) / np.outer(*[rows.mean(axis=1)] * 2) + 1
            ratios = means / means[-1] * relative[-1, -1] / relative[-1]
            if relative.min() <= 0:
                raise InputError("the volatilities are too large for a ratio of the returns to have moments.")
            spread = relative * relative[-1, -1] / np.outer(relative[-1], relative[-1]) - 1
            rows = standing_for(ratios[:-1], (np.outer(ratios, ratios) * spread)[:-1, :-1])
        elif unit.min() <= 0:
            raise InputError("the unit of account is zero or negative in some scenarios. Choose another.")
        else:
            rows = rows[:-1] / unit
        sampling = Sampling.equal(rows.shape[1]) if self.is_stated else self.sampling
        return replace(
            self, assets=rows[:-1], liability=None if self.liability is None else rows[-1], sampling=sampling
        )

    def prospects(self, measure: Measure, costs: Array, current: Array | None, cap: float | None) -> Linear:
        """The outcome is the return, the change in surplus as a share of today's assets, or the final funding level."""
        if measure != "fund" and self.liability is None:
            raise InputError(f'of = "{measure}" needs the return on the liabilities. Add it under "{LIABILITY}".')
        if cap is not None and self.is_stated:
            raise InputError('a cap needs scenarios, not just a mean and a covariance. Remove "cap".')
        level, today, payoffs = self.funding_level, 0.0, self
        worth, alone = self.assets, self.assets - 1
        if measure == "surplus" and self.liability is not None:
            alone = alone - (self.liability - 1) / level
        elif measure == "funding-level" and self.liability is not None:
            payoffs, today = self.per(self.liability), level
            worth = alone = level * payoffs.assets
        means = payoffs.sampling.average(worth)
        charge = Charge(0 * costs if current is None else current, costs * means)
        return Linear(
            sampling=payoffs.sampling,
            today=today,
            charges=(charge,) if costs.any() or current is not None else (),
            cap=cap,
            is_stated=self.is_stated,
            alone=alone,
            drags=self.years * means,
        )


class Returns:
    """Simple returns over one period: a row for each scenario and a column for each asset.

    `weights` are the scenarios' relative probabilities. `years` is the period's length, and `funding_level` today's
    assets over liabilities.
    """

    def __init__(
        self,
        table: pd.DataFrame | Mapping[str, npt.ArrayLike],
        weights: npt.ArrayLike | None = None,
        *,
        funding_level: float = 1.0,
        years: float = 1.0,
    ) -> None:
        if not isinstance(table, pd.DataFrame | Mapping):
            raise InputError("returns are matched by name. Give a DataFrame or a dictionary, with a column an asset.")
        names = distinct_names(table.keys())
        try:
            frame = pd.DataFrame(table)
            for name in frame.select_dtypes(["datetime", "datetimetz", "timedelta", "bool"]):
                raise TypeError(f'"{name}" holds dates or flags')
            growth = 1 + np.ascontiguousarray(frame.to_numpy(dtype=float).T)
        except (ValueError, TypeError) as error:
            raise InputError(f"the returns must be columns of numbers, all of one length ({error}).") from None
        for name, column in zip(names, growth, strict=True):
            if not (usable := np.isfinite(column) & (column >= 0)).all():
                raise InputError(
                    f'the return of "{name}" in row {frame.index[usable.argmin()]} is {column[usable.argmin()] - 1:g}. '
                    "Returns are decimals of -1 or more, and none may be missing."
                )
        if isinstance(weights, pd.Series):
            weights = weights if weights.index.equals(frame.index) else weights.reindex(frame.index)
        try:
            mass = np.ones(len(frame)) if weights is None else np.asarray(weights, dtype=float)
        except (ValueError, TypeError):
            raise InputError("the weights must be a list of numbers, one for each scenario.") from None
        if mass.shape != (len(frame),) or not (np.isfinite(mass) & (mass >= 0)).all():
            raise InputError(f"the {len(frame):,} scenarios need as many weights, each finite and not negative.")
        if np.count_nonzero(mass) < 2:
            raise InputError("there must be at least two scenarios with some weight.")
        if not (0 < funding_level <= 10 and 0 < years < np.inf):
            raise InputError("funding_level is a positive decimal, such as 0.9, and years is a positive number.")
        self.payoffs = payoffs_of(names, growth, Sampling(mass), funding_level, years)

    @classmethod
    def of(cls, scenarios: Scenarios, real: bool = False) -> Self:
        """Each asset's return from the start of a scenario set to its end."""
        unit = scenarios.prices[-1] if real else 1
        table = {name: scenarios.index(name)[-1] / unit - 1 for name in scenarios.model.offers.assets}
        returns = cls(table, years=scenarios.years)
        returns.payoffs = replace(
            returns.payoffs, sampling=scenarios.sampling, finite_moments=scenarios.model.offers.finite_moments
        )
        return returns

    def notes(self) -> list[str]:
        typical = np.median(np.abs(self.payoffs.assets - 1), axis=1)
        if np.log1p(typical.max()) < np.log(1.5) * spread_over(self.payoffs.years):
            return []
        return [
            f'A typical return of "{self.payoffs.names[typical.argmax()]}" is {typical.max():.0%} over the period. '
            "Check that these are returns, as decimals, and not prices, factors or percentages."
        ]


def not_a_source(given: object) -> InputError:
    wrapped = {Scenarios: "Returns.of(scenarios)", pd.DataFrame: "Returns(table)", dict: "Returns(table)"}
    way_out = wrapped.get(type(given), "Returns, a Forecast or a Problem")
    return InputError(f"a {type(given).__name__} cannot be optimised as it stands. Give {way_out}.")


def spread_over(years: float) -> float:
    """How large a period's returns can be beside a year's: chance rules a short period, and the trend a long one."""
    return float(max(years, years**0.5))


def distinct_names(labels: Iterable[Any]) -> tuple[str, ...]:
    names = tuple(labels)
    if unnamed := [name for name in names if not isinstance(name, str)]:
        raise InputError(f"assets are matched by name, and one is labelled {unnamed[0]!r}. Name each of them.")
    for name, count in Counter(name.strip().lower() for name in names).items():
        if count > 1:
            raise InputError(f'the name "{name}" appears {count} times. Give each asset its own.')
    return names


def payoffs_of(
    names: tuple[str, ...], growth: Array, sampling: Sampling, funding_level: float, years: float
) -> Payoffs:
    owed = np.array([name.strip().lower() in (LIABILITY, "liabilities") for name in names], dtype=bool)
    if owed.all() or owed.sum() > 1:
        raise InputError("there must be at least one asset, and at most one return on the liabilities.")
    if funding_level != 1 and not owed.any():
        raise InputError(
            f'funding_level does nothing without the return on the liabilities. Add it under "{LIABILITY}".'
        )
    held = tuple(name for name, is_owed in zip(names, owed, strict=True) if not is_owed)
    return Payoffs(held, growth[~owed], growth[owed][0] if owed.any() else None, sampling, funding_level, years)


def standing_for(means: Array, covariance: Array) -> Array:
    """Equally likely scenarios with exactly these moments."""
    spread = np.sqrt(len(means)) * root(covariance)
    return np.asarray(means[:, None] + np.hstack([spread, -spread]))
