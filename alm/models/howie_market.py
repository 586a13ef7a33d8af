"""Howie's calibration to current markets (Howie 2007, 6.2.2). With L(y) = ln(1 + y):

    m_r = L(cash return) - L(inflation)                  m_q = L(bond yield) - L(real yield) - inflation premium
    p   = the premium at which the model gives the bond's yield          p_S = p + L(equity premium)
    m_g = the growth at which it gives the earnings yield                payout = dividend yield / earnings yield

The effects, the volatilities and F stay as they are. The other bonds' premiums keep their ratios to p.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import optimize

from alm.errors import InputError
from alm.model import Model, Offers
from alm.models import howie_prices as prices
from alm.models.howie import Howie
from alm.models.howie_parameters import BOND_TERMS
from alm.models.nested import AnyModel
from alm.parameters import Count, Rate
from alm.wrapper import Adjustment, Delegate

Yield = Annotated[Rate, Field(gt=0)]


class HowieOnMarket(Delegate):
    """Howie's model with its means and premiums taken from today's markets."""

    model: AnyModel = Field(kw_only=False, description="Howie's model, whether published, fitted or saved.")
    bond_yield: Rate = Field(description="The par yield of a long government bond.")
    bond_term: Count = Field(default=20, ge=2, le=100, description="That bond's term in years.")
    real_yield: Rate = Field(description="The yield of a long index-linked bond.")
    dividend_yield: Yield = Field(description="Last year's dividends over today's share price.")
    earnings_yield: Yield = Field(description="Last year's earnings over today's share price.")
    inflation: Rate = Field(description="Over the last twelve months.")
    growth: Rate = Field(description="Of real GDP, likewise.")
    cash_return: Rate = Field(description="Likewise.")
    inflation_premium: Rate = Field(description="What is assumed to be in the bond's yield for inflation risk.")
    equity_premium: Rate = Field(description="The assumed return on shares above that bond's.")
    bond_premium: Literal["exact", "thesis"] = Field(
        default="exact", description="The thesis's rule ignores today's deviations, so it misses the bond's yield."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.dividend_yield > self.earnings_yield:
            raise InputError("dividend_yield exceeds earnings_yield, so more than all earnings are paid out. Lower it.")
        _ = self.inner
        return self

    @cached_property
    def inner(self) -> Howie:
        base: Model = self.model
        while isinstance(base, Delegate) and not isinstance(base, Adjustment):
            base = base.inner
        if not isinstance(base, Howie):
            raise InputError('"model" must be of kind "howie", without uncertainty or adjustments. Put those outside.')
        q, g = math.log1p(self.inflation), math.log1p(self.growth)
        m_r = math.log1p(self.cash_return) - q
        m_q = math.log1p(self.bond_yield) - math.log1p(self.real_yield) - self.inflation_premium

        def premium(m_g: float) -> float:
            if self.bond_premium == "thesis":
                return math.log1p(self.bond_yield) - m_q - m_r
            economy = np.array([[m_q], [m_g], [m_r], [q - m_q], [g - m_g], [0.0]])

            def excess(p: float) -> float:
                bond = prices.bonds(base.forecasts, prices.NOMINAL, [self.bond_term], [p])
                annuity, redemption = bond.at(economy)[:2, 0]
                return float((1 - redemption) / annuity - self.bond_yield)

            return _root(excess, -0.4, 0.4, "bond_yield")

        def model(m_g: float) -> Howie:
            p, old = premium(m_g), base.premiums
            usual = np.interp(self.bond_term, list(BOND_TERMS.values()), [old[name] for name in BOND_TERMS])
            shares = {
                n: old[n] / usual if usual > 0 else min(term / self.bond_term, 1) for n, term in BOND_TERMS.items()
            }
            premiums: dict[str, Any] = {name: p * float(share) for name, share in shares.items()}
            premiums = dict(base.parameters.premiums) | premiums | {"equity": p + math.log1p(self.equity_premium)}
            parameters = base.parameters.replace(
                m_q=m_q, m_g=m_g, m_r=m_r, premiums=premiums, payout=self.dividend_yield / self.earnings_yield
            )
            return base.replace(parameters=parameters, start={"inflation": q, "growth": g, "real_rate": m_r})

        def excess_yield(m_g: float) -> float:
            trial = model(m_g)
            return float(trial.series(trial.central_states(0)[0])["earnings_yield"][0] - self.earnings_yield)

        room = m_r + math.log1p(self.equity_premium) - base.parameters.floor_margin
        highest = _root(lambda m_g: room + premium(m_g) - m_g, -0.3, 0.3, "the floor") - 1e-9
        return model(_root(excess_yield, highest - 0.25, highest, "earnings_yield"))

    @cached_property
    def offers(self) -> Offers:
        return replace(self.inner.offers, data_until=self.model.offers.data_until)

    def description(self) -> list[str]:
        return [*self.model.description(), "Its means, premiums and start are calibrated to the stated markets."]


def _root(excess: Callable[[float], float], low: float, high: float, what: str) -> float:
    if excess(low) * excess(high) > 0:
        raise InputError(
            f"no values of the model give this {what}. Check the quotes, which are decimals, or lower floor_margin."
        )
    return float(optimize.brentq(excess, low, high, xtol=1e-12))
