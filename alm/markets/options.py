"""European options on a lognormal share, and the discount rates that their prices imply (Smith 1996, 2.6).

    call(r) = S exp(-y t) N(d1) - K exp(-r t) N(d2)          d1, d2 = (ln(S / K) + (r - y) t) / (s √t) ± s √t / 2

If the share's total return has the mean exp(m t), the force j at which the expected payoff discounts to the price is

    j = m + ln(price(m) / price(r)) / t
"""

import math

import numpy as np
import numpy.typing as npt
from pydantic import Field
from scipy import special

from alm.arrays import Array
from alm.errors import InputError
from alm.parameters import Number, Parameters, Rate


def black(forward: npt.ArrayLike, strike: npt.ArrayLike, deviation: npt.ArrayLike, put: bool = False) -> Array:
    """The mean payoff on a lognormal amount whose mean is `forward` and whose log has the deviation given."""
    sign, mean, spread = -1 if put else 1, np.maximum(forward, 1e-150), np.maximum(deviation, 1e-100)
    score = np.log(mean / np.maximum(strike, 1e-150)) / spread + spread / 2
    payoff = sign * (mean * special.ndtr(sign * score) - np.asarray(strike) * special.ndtr(sign * (score - spread)))
    return np.asarray(payoff)


class Option(Parameters):
    """A European option on a lognormal share."""

    spot: Number = Field(gt=0, description="The share's price today (S).")
    strike: Number = Field(gt=0, description="The price at which it may be bought or sold (K).")
    term: Number = Field(gt=0, le=200, description="Years to expiry (t).")
    volatility: Number = Field(ge=0, le=3, description="Of the share's log return over a year (s).")
    dividend_force: Rate = Field(default=0, description="The continuous dividend yield (y).")
    put: bool = Field(default=False, description="Whether it is the right to sell, rather than to buy.")

    def price(self, interest_force: float) -> float:
        forward = self.spot * math.exp((interest_force - self.dividend_force) * self.term)
        payoff = black(forward, self.strike, self.volatility * math.sqrt(self.term), self.put)
        return float(payoff) * math.exp(-interest_force * self.term)

    def implied_discount_force(self, interest_force: float, return_force: float) -> float:
        """The force that discounts the real-world mean payoff to the price, if the share earns `return_force`."""
        price, expected = self.price(interest_force), self.price(return_force)
        if min(price, expected) <= 1e-100:
            raise InputError("the option is worth nothing, so its price implies no discount rate. Move its strike.")
        return return_force + math.log(expected / price) / self.term
