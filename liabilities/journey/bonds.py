"""Portfolios of zero-coupon bonds on a model's curves: those that match the benefits, and those held to maturity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array
from alm.elementary import exp
from alm.errors import InputError
from alm.files.cashflows import amounts_of
from alm.kernels import kernel
from alm.model import Model, Observations, State
from liabilities.journey.terms import HeldBonds
from liabilities.pensions.outlook import Exposure, Shift

_SPREADS = -0.01, 0.15


@dataclass(frozen=True)
class Shape:
    """The mean and variance of the terms of some payments, weighted by value, with one number a path.

    The terms are taken to have a gamma law. A rise r in the force of interest then multiplies the value by
    (1 + r variance / mean)^(-mean^2 / variance), which is exact for one payment and close for a pension fund's.
    """

    duration: Array
    variance: Array
    linked_duration: Array
    """The part of the duration that is in real bonds, and so the sensitivity to expected inflation."""

    def fall(self, rise: float) -> Array:
        """The share of the value that is lost."""
        return np.asarray(-np.expm1(-np.log1p(rise * self.variance / self.duration) / self._dispersion))

    def rise(self, fall: Array) -> Array:
        """The inverse of that."""
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(
                np.expm1(-np.log1p(-np.clip(fall, 0, 1)) * self._dispersion) * self.duration / self.variance
            )

    def shortening(self, ratio: Array) -> Array:
        """What a spread that multiplies the value by this ratio multiplies the duration by."""
        return np.asarray(ratio**self._dispersion)

    @property
    def _dispersion(self) -> Array:
        return self.variance / self.duration**2


@dataclass(frozen=True)
class Zeros:
    """The value that is in the nominal and the real bond of each term, as terms by paths."""

    model: Model
    economy: State
    terms: Array
    nominal: Array
    linked: Array

    @staticmethod
    def matching(model: Model, economy: State, exposure: Exposure) -> "Zeros":
        """For what is left after the opening flow. The books pay the rest of a mid-year payment at the year end."""
        later, left = exposure.terms > 0, np.minimum(exposure.terms, 1)[:, None]
        nominal, linked = (exposure.nominal * left)[later], (exposure.linked * left)[later]
        if not later.any():  # nothing is owed any more, so any bond will do
            return Zeros(model, economy, np.ones(1), np.full((1, economy.paths), 1e-200), np.zeros((1, economy.paths)))
        return Zeros(model, economy, np.maximum(exposure.terms[later], 1), nominal, linked)

    @staticmethod
    def single(model: Model, economy: State, term: float, linked: bool) -> "Zeros":
        one = np.ones((1, economy.paths))
        return Zeros(model, economy, np.array([term]), one * (not linked), one * linked)

    @cached_property
    def value(self) -> Array:
        return np.asarray(self.nominal.sum(axis=0) + self.linked.sum(axis=0))

    @cached_property
    def shape(self) -> Shape:
        powers = np.array([self.terms, self.terms**2])
        linked = powers @ self.linked / self.value
        mean, square = powers @ self.nominal / self.value + linked
        return Shape(mean, np.maximum(square - mean**2, 1e-6), linked[0])

    def factors(self, seen: Observations, later: State) -> tuple[Array, Array]:
        """Over a year: of these bonds, and of nominal ones of the same terms. `later` may have copies of each path."""
        nominal, linked = self._grown(later, False, self.nominal, self.linked)
        real = self._grown(later, True, self.linked)[0] * seen.prices if self.linked.any() else 0
        value = np.repeat(self.value, later.paths // len(self.value))
        return (nominal + real) / value, (nominal + linked) / value

    def shifted(self, shift: Shift) -> tuple[Array, Array]:
        """The same two factors, for an instant parallel move in annual rates."""
        assert not isinstance(shift.rates, dict) and not isinstance(shift.inflation, dict)  # noqa: PT018
        terms, logs = self.terms[:, None], self.model.log_discount(self.economy, self.terms)
        rates, inflation = (1 + np.asarray(shift.rates) * np.exp(logs / terms)) ** -terms, np.ones(1)
        if self.linked.any():
            implied = np.exp((self.model.log_discount(self.economy, self.terms, True) - logs) / terms)
            inflation = (1 + np.asarray(shift.inflation) / implied) ** terms
        own, unlinked = (((self.nominal + self.linked * each) * rates).sum(axis=0) for each in (inflation, 1))
        return own / self.value, unlinked / self.value

    def repriced(self, model: Model, kept: Array | float = 1.0) -> tuple[Array, Array]:
        """And for an instant change to another model's curves, in which each term also keeps a share of its value."""

        def change(real: bool) -> Array:
            after, before = (each.log_discount(self.economy, self.terms, real) for each in (model, self.model))
            return np.asarray(np.exp(after - before) * np.reshape(kept, (-1, 1)))

        rates = change(False)
        linked = self.linked * change(True) if self.linked.any() else 0
        own, unlinked = self.nominal * rates + linked, (self.nominal + self.linked) * rates
        return own.sum(axis=0) / self.value, unlinked.sum(axis=0) / self.value

    def _grown(self, later: State, real: bool, *values: Array) -> Array:
        before = self.model.log_discount(self.economy, self.terms, real)
        after = self.model.log_discount(later, np.maximum(self.terms - 1, 0), real)
        totals, copies = np.zeros((len(values), later.paths)), later.paths // self.economy.paths
        _grow(np.repeat(np.array(values), copies, axis=2), after - np.repeat(before, copies, axis=1), totals)
        return totals


@kernel
def _grow(values: Array, logs: Array, totals: Array) -> None:
    factors = np.empty(logs.shape[1])
    for k in range(len(logs)):
        for j in range(len(factors)):
            factors[j] = exp(logs[k, j])
        for n in range(len(totals)):
            for j in range(len(factors)):
                totals[n, j] += values[n, k, j] * factors[j]


@dataclass(frozen=True)
class Held:
    """Bonds held to maturity, valued at the model's forces of interest plus the spread that gives today's value."""

    model: Model
    bonds: HeldBonds
    spread: float

    @staticmethod
    def worth(model: Model, bonds: HeldBonds, value: float) -> "Held":
        for feature in ("prices", "real_curve") if bonds.inflation_linked else ("nominal_curve",):
            model.require(feature, "valuing bonds that are held to maturity")
        today = model.central_states(0)[0]

        def excess(spread: float) -> float:
            return float(Held(model, bonds, spread).zeros(today).value[0]) - value

        if excess(_SPREADS[0]) < 0 or excess(_SPREADS[1]) > 0:
            raise InputError(
                f"on the model's curve its cash flows are worth {excess(0) + value:,.6g}, and the holding is "
                f"{value:,.6g}. No likely spread explains that. Check both, and their units."
            )
        return Held(model, bonds, float(brentq(excess, *_SPREADS, xtol=1e-14)))

    def zeros(self, economy: State) -> Zeros:
        """What is left after a date's payment, before any defaults and in the prices of year 0."""
        left, linked = amounts_of(self.bonds.cashflows)[economy.year :], self.bonds.inflation_linked
        left = left if left.any() else np.ones(1)
        terms = np.arange(1.0, len(left) + 1)
        values = left[:, None] * np.exp(self.model.log_discount(economy, terms, linked) - self.spread * terms[:, None])
        return Zeros(self.model, economy, terms, values * (not linked), values * linked)

    def year(self, zeros: Zeros, seen: Observations, later: State) -> tuple[Array, Array]:
        """The factor, and the share of the closing value that comes as cash. Once matured, it is a one-year bond."""
        factor, copies = zeros.factors(seen, later)[0], later.paths // zeros.economy.paths
        first = Zeros(self.model, zeros.economy, zeros.terms[:1], zeros.nominal[:1] + 1e-200, zeros.linked[:1])
        paid = np.repeat(first.value / zeros.value, copies) * first.factors(seen, later)[0] / factor
        running = amounts_of(self.bonds.cashflows)[zeros.economy.year :].any()
        return factor * (np.exp(self.spread) * (1 - self.bonds.default_loss) if running else 1), np.minimum(paid, 1)
