"""Assets, prices and curves from a linear system of named series. The paper defines none of these.

The system gains a row wherever a series is not yet the quantity that is needed: the change in a log index, the level of
a yield, or a log dividend yield. Then, over each of the n periods of a year:

    price and dividends    price growth times (1 + closing dividend yield / n)
    yield                  a par bond of that term, with a coupon each period, or a zero-coupon one if the yield is
                           negative; cash, if the term is a period or less

Curves take the yields as spot rates. Between two terms they are linear in exp(-decay term), and beyond them flat.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from alm.arrays import Array, Flags
from alm.model import Observations
from alm.models.completions import par_bond
from alm.models.linear import affine, exponential
from alm.models.time_series.series import Series

_TIMES_A_YEAR = {None: 1, "annual": 1, "semi-annual": 2, "quarterly": 4}


@dataclass(frozen=True)
class System:
    """x' = constant + transition x + loadings e. The first rows of x are the series, and e holds their errors."""

    constant: Array
    transition: Array
    loadings: Array
    opening: Array

    def with_row(self, on_new: Array, on_old: Array, own: float, opening: float) -> "System":
        """One more variable: y' = on_new x' + on_old x + own y."""
        size = len(self.constant)
        transition = np.pad(self.transition, (0, 1))
        transition[size] = [*(on_new @ self.transition + on_old), own]
        return System(
            np.append(self.constant, on_new @ self.constant),
            transition,
            np.vstack([self.loadings, on_new @ self.loadings]),
            np.append(self.opening, opening),
        )

    def unit(self, row: int) -> Array:
        vector: Array = np.eye(len(self.constant))[row]
        return vector

    def drivers(self, rows: list[int]) -> list[int]:
        """The variables on which the future of these rows depends."""
        links, found = np.abs(self.transition) > 1e-12, np.zeros(len(self.constant), dtype=bool)
        for _ in self.constant:
            found |= links[rows].any(axis=0) | links[found].any(axis=0)
        return np.flatnonzero(found).tolist()

    def wanders(self, row: int) -> bool:
        """Whether a shock to this variable never dies away."""
        return bool(np.abs(np.linalg.matrix_power(self.transition, 10_000)[row] @ self.loadings).max() > 1e-6)


class Economy:
    def __init__(self, system: System, series: Mapping[str, Series], periods_a_year: int) -> None:
        self.series, self.periods = series, periods_a_year
        self.assets = {asset: name for name, one in series.items() if (asset := one.asset_name(name))}
        self.rows: dict[str, int] = {}
        """For each series, the row of its log growth as a decimal, or of its level if it is a yield."""
        for row, (name, one) in enumerate(series.items()):
            own, scale = system.unit(row), 0.01 if one.unit == "percent" else 1.0
            if one.opening is not None:
                system, row = system.with_row(own, 0 * own, 1, one.opening), len(own)
            elif not one.is_yield and (one.form == "level" or scale != 1):
                system, row = system.with_row(scale * own, -scale * own * (one.form == "level"), 0, 0), len(own)
            self.rows[name] = row
        self.incomes = {str(one.asset): name for name, one in series.items() if one.role.startswith("dividend")}
        for asset, name in self.incomes.items():
            if series[name].role == "dividends":  # its row becomes that of the log dividend yield
                change = system.unit(self.rows[name]) - system.unit(self.rows[self.assets[asset]])
                opening = math.log(series[self.assets[asset]].dividend_yield or 1)
                system, self.rows[name] = system.with_row(change, 0 * change, 1, opening), len(change)
        self.system = system

    def named(self, role: str) -> str | None:
        return next((name for name, one in self.series.items() if one.role == role), None)

    def yields(self, real: bool) -> dict[float, str]:
        """The series at each term, from the shortest."""
        return dict(
            sorted((one.term, name) for name, one in self.series.items() if one.term and bool(one.real) == real)
        )

    def quoted(self, name: str, x: Array) -> Array:
        """A yield or a dividend yield, as a decimal a year, before its floor."""
        one, level = self.series[name], x[self.rows[name]]
        if one.unit == "log" or one.role == "dividends":
            return exponential(level)
        result: Array = level * {"percent": 0.01, "per-period": self.periods}.get(str(one.unit), 1)
        return result

    def force(self, name: str, x: Array) -> Array:
        one = self.series[name]
        rate: Array = np.maximum(self.quoted(name, x), one.lowest)
        if one.compounding != "continuous":
            rate = _TIMES_A_YEAR[one.compounding] * np.log1p(rate / _TIMES_A_YEAR[one.compounding])
        return rate

    def observed(self, states: list[Array]) -> Observations:
        """What happened from the first of these consecutive periods' states to the last."""

        def grown(name: str | None) -> Array:
            logs = np.zeros(states[0].shape[1])
            for x in states[1:] if name else ():
                logs += x[self.rows[str(name)]]
            return exponential(logs)

        prices, assets = grown(self.named("inflation")), {}
        for asset, name in self.assets.items():
            one = self.series[name]
            factor = self._bond(name, states) if one.term else grown(name)
            for x in states[1:] if one.role == "price" else ():
                factor *= 1 + self._dividend_yield(asset, x) / self.periods
            assets[asset] = factor * prices if one.real else factor
        events: dict[str, Flags] = {}
        for name, one in self.series.items():
            if one.is_yield:
                low = np.logical_or.reduce([self.quoted(name, x) < one.lowest for x in states])
                events[f'"{name}" fell below its floor of {one.lowest:.1%}, and was priced at the floor'] = low
        wages = self.named("wages")
        return Observations(assets, prices, events=events, wages=grown(wages) if wages else None)

    def log_discount(self, x: Array, terms: Array, real: bool, decay: float) -> Array:
        known = self.yields(real)
        at, knots = -np.exp(-decay * terms), -np.exp(-decay * np.array(list(known)))
        shares = np.column_stack([np.interp(at, knots, unit) for unit in np.eye(len(known))])
        forces = np.array([self.force(name, x) for name in known.values()])
        return affine(np.zeros(len(terms)), -terms[:, None] * shares, forces)

    def _dividend_yield(self, asset: str, x: Array) -> Array | float:
        if asset not in self.incomes:
            return self.series[self.assets[asset]].dividend_yield or 0.0
        return np.maximum(self.quoted(self.incomes[asset], x), self.series[self.incomes[asset]].lowest)

    def _bond(self, name: str, states: list[Array]) -> Array:
        forces = [self.force(name, x) / self.periods for x in states]
        periods, factor = max((self.series[name].term or 0) * self.periods, 1), np.ones(len(forces[0]))
        for (bought, sold), rates in zip(pairwise(forces), pairwise(exponential(f) - 1 for f in forces), strict=True):
            # A negative coupon could make the price negative, so below 0 the bond has none.
            factor *= np.where(
                bought < 0, exponential(periods * bought - (periods - 1) * sold), par_bond(*rates, periods)
            )
        return factor
