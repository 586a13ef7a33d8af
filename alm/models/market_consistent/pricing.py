"""Today's prices in closed form, for a notional of 1. Times are in years, with no day counts or holidays."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from alm.arrays import Array
from alm.covariance import root
from alm.errors import InputError
from alm.markets.market import Market
from alm.markets.options import black
from alm.models.market_consistent.parameters import ECONOMY
from alm.models.market_consistent.risks import NOMINAL, Risks, duration
from alm.models.named import require_among

_NODES, _WEIGHTS = special.roots_hermitenorm(24)
_FAR = 12.0  # standard deviations, beyond which nothing is left to exercise


@dataclass(frozen=True)
class Pricing:
    market: Market
    risks: Risks

    def bond(self, term: float, real: bool = False) -> float:
        """A zero-coupon bond that pays 1 or, if `real`, the price index."""
        _require_times(term=term)
        return float(self._discount(np.array([term]), real)[0])

    def bond_option(self, expiry: float, maturity: float, strike: float, put: bool = False) -> float:
        """A European option on the nominal zero-coupon bond that matures `maturity` years from today."""
        _require_times(expiry=expiry)
        if not maturity >= expiry:
            raise InputError(f"the bond matures at {maturity:g}, before the option's expiry. Count both from today.")
        loadings = duration(self.risks.reversions[NOMINAL], maturity - expiry)
        variance = float(loadings @ self.risks.spread(expiry)[NOMINAL, NOMINAL] @ loadings)
        return _option(self.bond(maturity), strike * self.bond(expiry), variance, put)

    def cap(self, term: float, strike: float, payments_a_year: int = 1, floor: bool = False) -> float:
        """On the simple rate for each period, paid at its end. The first period is left out, as its rate is known."""
        dates = _schedule(term, payments_a_year)
        growth = 1 + strike / payments_a_year
        if not growth > 0:
            raise InputError(f"a strike of {strike:g} is impossible. Rates are decimals.")
        return growth * sum(self.bond_option(start, end, 1 / growth, put=not floor) for start, end in pairwise(dates))

    def annuity(self, expiry: float, tenor: float, payments_a_year: int = 1) -> float:
        """The fixed leg, at a rate of 1, of a swap that starts at `expiry`."""
        _require_times(expiry=expiry)
        return float(self._discount(expiry + _schedule(tenor, payments_a_year)).sum() / payments_a_year)

    def swap_rate(self, expiry: float, tenor: float, payments_a_year: int = 1) -> float:
        return (self.bond(expiry) - self.bond(expiry + tenor)) / self.annuity(expiry, tenor, payments_a_year)

    def swaption(
        self, expiry: float, tenor: float, strike: float | None = None, payments_a_year: int = 1, receiver: bool = False
    ) -> float:
        """A European option to pay the fixed rate, or to receive it. The strike is by default at the money.

        It is an option on a coupon bond. Jamshidian's decomposition prices it along the direction in which the two
        factors move that bond most, and Gaussian quadrature averages over the other.
        """
        _require_times(expiry=expiry)
        terms = _schedule(tenor, payments_a_year)
        strike = self.swap_rate(expiry, tenor, payments_a_year) if strike is None else strike
        if not -1 < strike < 1:
            raise InputError(f"a strike of {strike:g} would be {strike:.0%}. Rates are decimals.")
        worth = (strike / payments_a_year + (terms == terms[-1])) * self._discount(expiry + terms) / self.bond(expiry)
        factors = root(self.risks.spread(expiry)[NOMINAL, NOMINAL])
        loadings = duration(self.risks.reversions[NOMINAL], terms[:, None]) @ factors
        main = worth @ loadings
        angle = math.atan2(main[1], main[0])
        along, across = (loadings @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]).T
        given = worth * np.exp(-np.outer(_NODES, across) - across**2 / 2)
        edge, sign = _break_even(given * np.exp(-(along**2) / 2), along), -1 if receiver else 1
        payoffs = special.ndtr(-sign * edge) - (given * special.ndtr(-sign * (edge[:, None] + along))).sum(axis=1)
        return max(sign * self.bond(expiry) * float(np.average(payoffs, weights=_WEIGHTS)), 0.0)

    def swaption_volatility(self, expiry: float, tenor: float, payments_a_year: int = 1) -> float:
        """The normal (Bachelier) volatility of the swaption at the money: 0.008 is 80 basis points a year."""
        _require_times(positive=True, expiry=expiry)
        price = self.swaption(expiry, tenor, None, payments_a_year)
        return price / self.annuity(expiry, tenor, payments_a_year) * math.sqrt(2 * math.pi / expiry)

    def equity_option(self, expiry: float, strike: float, put: bool = False, asset: str = "equity") -> float:
        """A European option on what 1 invested in the asset has grown to, with income reinvested."""
        return _option(1, strike * self.bond(expiry), self.equity_volatility(expiry, asset) ** 2 * expiry, put)

    def equity_volatility(self, expiry: float, asset: str = "equity") -> float:
        """Black's implied volatility, which includes the risk of interest rates and is the same at every strike."""
        _require_times(positive=True, expiry=expiry)
        known = [name for name in self.risks.names if name not in (*ECONOMY, "credit")]
        require_among([asset], known, "is not an asset with a volatility of its own")
        weights = self.risks.shock(asset) + self.risks.growth()
        return math.sqrt(self.risks.variance(weights, expiry) / expiry)

    def _discount(self, terms: Array, real: bool = False) -> Array:
        return np.exp(self.market.log_discount(terms, real))


def _option(asset: float, strike: float, variance: float, put: bool = False) -> float:
    """From today's values of the asset and of the strike, and the variance of the log of their ratio."""
    if not 0 <= strike < math.inf:
        raise InputError("a strike is a price, so it must be finite and not negative.")
    return float(black(asset, strike, math.sqrt(max(variance, 0)), put))


def _break_even(worth: Array, exposures: Array) -> Array:
    """For each row, the z at which the sum of worth * exp(-exposure z) is 1: Newton's method, kept within a bracket."""
    low, z, high = (np.full(len(worth), edge) for edge in (-_FAR, 0.0, _FAR))
    for _ in range(60):
        parts = worth * np.exp(-np.outer(z, exposures))
        excess, slope = parts.sum(axis=1) - 1, parts @ exposures
        low, high = np.where(excess > 0, z, low), np.where(excess > 0, high, z)
        guess = z + np.divide(excess, slope, out=np.full_like(z, np.inf), where=slope > 0)
        before, z = z, np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)
        if np.abs(z - before).max() < 1e-8:
            break
    return z


def _schedule(term: float, payments_a_year: int) -> Array:
    count = term * payments_a_year
    if not (payments_a_year >= 1 and 0.5 < count < 1e5 and abs(count - round(count)) < 1e-6):
        raise InputError(
            f"{term:g} years do not hold a whole number of payments at {payments_a_year} a year. Change one of them."
        )
    return np.arange(1.0, round(count) + 1) / payments_a_year


def _require_times(positive: bool = False, **times: float) -> None:
    for name, time in times.items():
        if not 0 <= time < math.inf or (positive and time == 0):
            raise InputError(f"the {name} is {time:g}. Give a time in years, after today.")
