"""Stated means and covariances of the returns over one period, all matched by name."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from alm.arrays import Array
from alm.covariance import is_positive, nearest_positive, require_positive
from alm.errors import InputError, listed, suggestion
from alm.estimates import Sampling
from alm.models.named import Correlation
from alm.parameters import Number, Parameters
from strategies.static.returns import Payoffs, distinct_names, payoffs_of, spread_over, standing_for


def _by_name(values: Any) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame):
        for labels in values.axes:
            distinct_names(labels)
        return values.to_dict()
    if isinstance(values, list | tuple | np.ndarray):
        raise InputError("these are matched by name, never by position. Give a table such as { equity = ... }.")
    return values


Named = Annotated[Mapping[str, Number], BeforeValidator(_by_name)]


class Forecast(Parameters):
    """Stated moments of simple returns over one period. Risks other than the deviation take them to be normal."""

    means: Named = Field(kw_only=False, min_length=1, description="Each asset's expected return.")
    volatilities: Named | None = Field(default=None, description="The standard deviation of each return.")
    correlations: Annotated[Mapping[str, Mapping[str, Correlation]], BeforeValidator(_by_name)] = Field(
        default={}, description="By pairs of names, each in either order: { equity = { bond = 0.2 } }."
    )
    other_correlations: Correlation | None = Field(default=None, description="For every pair that is not listed.")
    covariance: Annotated[Mapping[str, Named], BeforeValidator(_by_name)] | None = Field(
        default=None, description="By pairs of names, in place of volatilities and correlations."
    )
    repair: bool = Field(default=False, description="Replace impossible correlations by the nearest possible ones.")
    funding_level: Number = Field(default=1, gt=0, le=10, description="Today's assets over liabilities.")
    years: Number = Field(default=1, gt=0, le=200, description="The length of the period that the figures are for.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.volatilities is None) == (self.covariance is None):
            raise InputError('give "volatilities" with their correlations, or a "covariance", but not both.')
        if self.covariance is not None and (self.correlations or self.other_correlations is not None):
            raise InputError('"covariance" already holds the correlations. Remove them.')
        for name, mean in self.means.items():
            if not -1 < mean < 2**self.years - 1:
                raise InputError(
                    f'returns are decimals, so the mean of "{name}" would be {mean:.0%}. Write 0.05 for 5%.'
                )
        variances = {name: row[name] for name, row in (self.covariance or {}).items() if row.get(name, 0) > 0}
        for name, volatility in (self.volatilities or {name: v**0.5 for name, v in variances.items()}).items():
            if not 0 <= volatility <= 2 * spread_over(self.years):
                raise InputError(
                    f'the volatility of "{name}" would be {volatility:.0%} over the period. Give a decimal of 0 '
                    "or more: 0.2 for 20%, whose variance is 0.04."
                )
        if not self.repair:
            what = "the correlations" if self.covariance is None else "the covariances"
            remedy = "Change some of them, or set repair = true to use the nearest correlations that can."
            require_positive(self._stated if self.covariance is not None else self._correlations, what, remedy)
        _ = self.payoffs
        return self

    @cached_property
    def matrix(self) -> Array:
        """The covariance that is used, in the order of `means`."""
        return self._stated if is_positive(self._stated) else nearest_positive(self._stated)

    @cached_property
    def payoffs(self) -> Payoffs:
        growth = standing_for(1 + np.array(list(self.means.values()), dtype=float), self.matrix)
        found = payoffs_of(
            distinct_names(self.means), growth, Sampling.equal(growth.shape[1]), self.funding_level, self.years
        )
        return replace(found, is_stated=True)

    def notes(self) -> list[str]:
        if self.matrix is self._stated:
            return []
        sds, names = np.sqrt(self._stated.diagonal()), list(self.means)
        before, after = (m / np.maximum(np.outer(sds, sds), 1e-300) for m in (self._stated, self.matrix))
        i, j = np.unravel_index(np.abs(after - before).argmax(), before.shape)
        return [
            f"The stated correlations were impossible, with an eigenvalue of {np.linalg.eigvalsh(before)[0]:.3g}, and "
            f"have been replaced by the nearest possible ones. That of {names[i]} and {names[j]} moved most, from "
            f"{before[i, j]:.3f} to {after[i, j]:.3f}."
        ]

    @cached_property
    def _stated(self) -> Array:
        if self.covariance is None:
            sds = self._in_order(self.volatilities or {}, "volatility")
            return np.outer(sds, sds) * self._correlations
        variances = self._in_order(
            {name: row[name] for name, row in self.covariance.items() if name in row}, "variance"
        )
        if variances.min() < 0:
            raise InputError(f'the variance of "{list(self.means)[variances.argmin()]}" is negative. Mend it.')
        return self._by_pairs(self.covariance, variances, "covariance", None)

    @cached_property
    def _correlations(self) -> Array:
        for name in (name for name, row in self.correlations.items() if row.get(name, 1) != 1):
            raise InputError(f'the correlation of "{name}" with itself must be 1.')
        return self._by_pairs(self.correlations, np.ones(len(self.means)), "correlation", self.other_correlations)

    def _in_order(self, values: Mapping[str, float], what: str) -> Array:
        self._require_known(values)
        if missing := [f'"{name}"' for name in self.means if name not in values]:
            raise InputError(f"there is no {what} for {listed(missing, 'or')}. Add it, as 0 for a riskless asset.")
        return np.array([values[name] for name in self.means], dtype=float)

    def _by_pairs(self, table: Mapping[str, Mapping[str, float]], own: Array, what: str, rest: float | None) -> Array:
        self._require_known([*table, *(name for row in table.values() for name in row)])
        matrix, variances = (
            np.diag(own),
            own if self.volatilities is None else self._in_order(self.volatilities, "volatility"),
        )
        for (i, one), (j, other) in combinations(enumerate(self.means), 2):
            given = [table[a][b] for a, b in ((one, other), (other, one)) if b in table.get(a, {})]
            if len(given) == 2 and not np.isclose(given[0], given[1], rtol=1e-9, atol=1e-15):
                raise InputError(
                    f"the {what} of {one} and {other} is given as {given[0]:g} and {given[1]:g}. Keep one."
                )
            if not given and rest is None and variances[i] and variances[j]:
                way_out = ', or set "other_correlations"' * (what == "correlation")
                raise InputError(f"the {what} of {one} and {other} is not given. Add it{way_out}.")
            matrix[i, j] = matrix[j, i] = given[0] if given else (rest or 0) * bool(variances[i] and variances[j])
        return matrix

    def _require_known(self, names: Iterable[str]) -> None:
        for name in (name for name in names if name not in self.means):
            raise InputError(f'"{name}" has no mean. {suggestion(name, self.means)}')
