"""Bonds that are held until they mature, or until their fund has nothing else to sell.

Payments are booked at year ends, each shared between the two around it, and every holding is scaled to its market
value. A rated bond migrates and defaults as the model's corporate bonds do. On a model without credit it earns what a
government bond would: its spread is taken to be lost to defaults.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.files.holdings import GOVERNMENT
from alm.markets.bonds import Bond
from alm.model import Model
from alm.models.market_consistent.credit import Ratings
from alm.models.market_consistent.model import MarketConsistent
from liabilities.life.product import Moment
from liabilities.valuation.laws import Forward

_ROUNDS = 5


def credit_of(model: Model) -> Ratings | None:
    return next((part.ratings for _, part in model.parts() if isinstance(part, MarketConsistent)), None)


@dataclass(frozen=True)
class BondBook:
    payments: dict[tuple[str, bool], Array]
    """At each date from 0, by rating and by whether they follow prices."""

    @staticmethod
    def of(holdings: pd.DataFrame, today: Moment) -> "BondBook":
        holdings = holdings.assign(term=_terms(holdings, today))
        dates = np.arange(int(np.ceil(holdings["term"].max())) + 1)
        kinds = dict.fromkeys(zip(holdings["rating"], holdings["inflation_linked"], strict=True))
        book = BondBook({kind: np.zeros(len(dates)) for kind in kinds})
        if (law := credit_of(today.model)) and (odd := {*holdings["rating"]} - {GOVERNMENT, *law.credit.spreads}):
            raise InputError(
                f"some bonds are {listed(sorted(odd))}, which the model's credit lacks. Give them one of its ratings, "
                'or give it a scale of your own: for every rating that is held, one of its "spreads" and a row of '
                '"migration", which may be {}.'
            )
        prices = book._prices(today, np.zeros(1))
        for row in holdings.to_dict("records"):
            (times, amounts), kind = (
                Bond(row["term"], row["coupon"]).payments(),
                (row["rating"], row["inflation_linked"]),
            )
            booked = amounts @ np.maximum(1 - np.abs(np.maximum(times, 1)[:, None] - dates), 0)
            worth = row["market_value"]
            if np.isnan(worth):
                worth = row["nominal"] * amounts @ np.exp(np.interp(times, dates, np.log(prices[kind][:, 0])))
            book.payments[kind] += booked * worth / (booked @ prices[kind][:, 0])
        return book

    def endured(self, before: Array, now: Moment) -> Array:
        """The credit stress that the bonds have been through, brought up to this year end."""
        if isinstance(now.model, Forward) or not self._is_rated or credit_of(now.model) is None:
            return before
        return np.asarray(before + now.model.series(now.economy)["credit_stress"] ** 2)

    def worth(self, now: Moment, endured: Array) -> tuple[Array, Array]:
        """What is paid at this date, and the value of all that is paid later."""
        paid, later = np.zeros((2, now.paths))
        for kind, prices in self._prices(now, endured).items():
            amounts = self.payments[kind][now.economy.year :]
            paid, later = paid + amounts[0] * prices[0], later + amounts[1:] @ prices[1:]
        return paid, later

    @property
    def _is_rated(self) -> bool:
        return any(rating != GOVERNMENT for rating, _ in self.payments)

    def _prices(self, now: Moment, endured: Array) -> dict[tuple[str, bool], Array]:
        """Of 1 promised at each date from this one."""
        if (left := max(map(len, self.payments.values())) - 1 - now.economy.year) < 0:
            return {}
        kept: dict[str, Array] = {}
        if self._is_rated and (law := credit_of(now.model)):
            since = now.economy.year - now.model.origin if isinstance(now.model, Forward) else 0
            stress = now.model.series(now.economy)["credit_stress"]
            shares = np.stack([law.holding(since + years, stress, endured) for years in range(left + 1)], axis=1)
            kept = dict(zip(law.credit.spreads, shares, strict=True))
        return {
            (rating, linked): now.discount(left, linked, market=True)
            * kept.get(rating, 1)
            * (now.prices if linked else 1)
            for rating, linked in self.payments
        }


def _terms(holdings: pd.DataFrame, today: Moment) -> Array:
    """One payment has a modified duration of its term over 1 plus the spot rate, which is solved for the term."""
    given = holdings["term"].to_numpy(float)
    terms, dates = given.copy(), np.arange(1.0, np.ceil(1.25 * given.max()) + 1)
    for linked in set(holdings["inflation_linked"][holdings["is_modified"]]):
        own = (holdings["is_modified"] & (holdings["inflation_linked"] == linked)).to_numpy()
        factors = today.discount(len(dates), linked, market=True)[1:, 0] ** (-1 / dates)
        for _ in range(_ROUNDS):
            terms[own] = given[own] * np.interp(terms[own], dates, factors)
    return terms
