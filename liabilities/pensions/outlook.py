"""The future as one basis sees it from one date, on a batch of paths: what streams pay, and their worth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.kernels import kernel
from alm.model import State
from liabilities.basis import Basis, Rates
from liabilities.mortality import Longevity
from liabilities.pensions.history import History
from liabilities.pensions.indices import Indices
from liabilities.pensions.payments import Payments
from liabilities.pensions.streams import Stream

if TYPE_CHECKING:
    from liabilities.pensions.valuer import Valuer


@dataclass(frozen=True)
class Shift:
    """An instant rise in annual effective spot rates: one for all terms, or some by term, joined by straight lines.

    `rates` moves the discount rates with expected inflation unchanged, and `inflation` does the reverse.
    """

    rates: float | Mapping[float, float] = 0.0
    inflation: float | Mapping[float, float] = 0.0


@dataclass(frozen=True)
class Exposure:
    """The liabilities by term, as terms by paths.

    `nominal` and `linked` add up to their value. They are what to hold in zero-coupon nominal and real bonds to move as
    that value does with a small change in any rate. One is negative where, say, a fixed pension is first revalued with
    prices. Whatever bonds cannot pay exactly is placed at whole terms.
    """

    terms: Array
    payments: Array
    """Expected, in nominal money."""
    nominal: Array
    linked: Array

    @property
    def value(self) -> Array:
        return np.asarray((self.nominal + self.linked).sum(axis=0))


@dataclass(frozen=True)
class Outlook:
    valuer: "Valuer"
    basis: Basis
    state: State
    economy: State
    reach: int
    """The last date that matters."""
    shift: Shift = field(default_factory=Shift)
    _discounts: dict[float, Array] = field(default_factory=dict)

    def payments(self, stream: Stream) -> Array:
        """Expected, as payments by paths."""
        if stream.is_plain:
            return self._plain(stream)
        return self.indices.in_payment(stream) * self._growth(stream)

    def value(self, stream: Stream) -> Array:
        if stream.is_plain and self.shift == Shift() and self.valuer.survivors is None:
            payments = self.as_payments(stream)
            return payments.value(self.valuer.model, self.economy) * (self.state.values[0] if payments.linked else 1)
        return np.asarray(self.present_values(stream).sum(axis=0))

    def present_values(self, stream: Stream) -> Array:
        if stream.is_plain:
            return self._plain(stream) * self._discount(stream)
        return self.indices.in_payment(stream, self._until_retirement) * self._growth(stream) * self._discount(stream)

    def as_payments(self, stream: Stream) -> Payments:
        """A plain stream as bonds would pay it: fixed, or in the prices of date 0."""
        rule, times, amounts = stream.increases, stream.times, stream.plain_amounts
        if rule.index == "second":
            amounts = amounts * np.exp(self.valuer.model.log_wedge(times))
        return Payments(times - self.state.year, amounts, rule.linked, self.basis)

    def exposure(self, parts: list[tuple[Stream, Array | float]]) -> Exposure:
        """Of streams, each times a weight."""
        year = self.state.year
        terms = np.arange(2 * (self.reach - year) + 1) / 2
        payments, worth, linked = np.zeros((3, len(terms), self.state.paths))
        for stream, weight in parts:
            places, values = np.rint(2 * (stream.times - year)).astype(int), weight * self.present_values(stream)
            _add_rows(payments, places, weight * self.payments(stream))
            if stream.is_plain:
                _add_rows(worth, places, values)
                _add_rows(linked, places, values * stream.increases.linked)
                continue
            for whole in (places - places % 2, places + places % 2):
                _add_rows(worth, whole, values / 2)
            each = self._growth(stream) * self._discount(stream)
            by_year = weight * self.indices.inflation_exposure(stream, each, self._until_retirement)[year + 1 :]
            linked[2::2] -= np.diff(by_year, axis=0, append=0)
        used = payments.any(axis=1) | worth.any(axis=1) | linked.any(axis=1)
        return Exposure(terms[used], payments[used], (worth - linked)[used], linked[used])

    @cached_property
    def history(self) -> History:
        return History.of(self.state)

    @cached_property
    def indices(self) -> Indices:
        history, terms = self.history, np.arange(1.0, self.reach - self.state.year + 1)
        fixed, real = self.valuer.salary_growth(self.basis)
        growth = self._log_growth(terms) if self.valuer.needs_inflation(self.basis) else 0 * terms[:, None]
        rises = terms[:, None] * math.log1p(real if fixed is None else fixed) + growth * (fixed is None)
        prices = np.vstack([history.log_prices, history.log_prices[-1] + growth])
        wages = np.vstack([history.log_wages, history.log_wages[-1] + rises])
        return self.valuer.indices(self.basis, self.state.year, prices, wages)

    def _plain(self, stream: Stream) -> Array:
        payments = self.as_payments(stream)
        growth = self.state.values[0] * np.exp(self._log_growth(payments.terms)) if payments.linked else 1
        return np.asarray(payments.amounts[:, None] * growth * self._survivors(stream))

    def _growth(self, stream: Stream) -> Array:
        level = self.indices.level_at(stream.increases, stream.times) * stream.unwinding(stream.times)[:, None]
        return np.asarray(level * self._survivors(stream))

    def _survivors(self, stream: Stream) -> Array:
        model, survivors = self.valuer.model, self.valuer.survivors
        if survivors is None or not isinstance(model, Longevity):
            return np.ones((1, self.state.paths))
        return survivors.factors(stream, self.history, float(model.outlook(self.economy, 1)) - 1)

    def _log_growth(self, terms: Array) -> Array:
        logs = self.basis.log_growth(self.valuer.model, self.economy, terms)
        return _shifted(logs, terms, self.shift.inflation) if self.shift.inflation else logs

    def _discount(self, stream: Stream) -> Array:
        terms = stream.times - self.state.year
        return np.asarray(self._factors(float(terms[0] % 1))[terms.astype(int)])

    def _factors(self, offset: float) -> Array:
        """For each whole term plus an offset, which the payments of a stream all share."""
        if offset not in self._discounts:
            self._discounts[offset] = self._on(self.basis, np.arange(self.reach - self.state.year + 1) + offset)
        return self._discounts[offset]

    def _on(self, rates: Rates, terms: Array) -> Array:
        factors = rates.discount(self.valuer.model, self.economy, terms)
        return np.exp(-_shifted(-np.log(factors), terms, self.shift.rates)) if self.shift.rates else factors

    @cached_property
    def _until_retirement(self) -> Array | None:
        """What turns the discount up to each date of retiring into that at the rates before retirement."""
        if self.basis.before_retirement is None:
            return None
        terms = np.arange(self.reach - self.state.year + 1.0)
        ratios = self._on(self.basis.before_retirement, terms) / self._factors(0.0)
        return np.vstack([np.ones((self.state.year, self.state.paths)), ratios])


def _shifted(log_growth: Array, terms: Array, shift: float | Mapping[float, float]) -> Array:
    points, sizes = zip(*sorted(shift.items()), strict=True) if isinstance(shift, Mapping) else ([0], [shift])
    if max(map(abs, sizes)) > 0.5:
        raise InputError("a shift is a decimal. For one per cent write 0.01.")
    years = terms[:, None]
    return np.asarray(
        years * np.log(np.exp(log_growth / np.maximum(years, 1e-9) * (years > 0)) + np.interp(years, points, sizes))
    )


@kernel
def _add_rows(totals: Array, places: Integers, rows: Array) -> None:
    """As `np.add.at`, which is many times slower."""
    for k, place in enumerate(places):
        for j in range(totals.shape[1]):
            totals[place, j] += rows[k, j]
