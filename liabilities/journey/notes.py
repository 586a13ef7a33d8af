"""What the accounts of a journey record: its outcomes, for an objective, and the series that are reported.

Present values are discounted at each path's own return on cash.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Flags
from liabilities.books import Books, Notes
from liabilities.journey.terms import Journey
from liabilities.projector import Course


class Stance(NamedTuple):
    """Where a fund stands after today's dealing."""

    share: Array
    """Of the benefits that are still its own."""
    interest: Array
    inflation: Array
    """The sizes of its overlay's two legs."""

    @staticmethod
    def of(books: Books) -> "Stance":
        """From books that were kept to be reported."""
        means, ones = books.notes.means, np.ones_like(books.prices)
        interest, inflation = (means.get((f"overlay.{leg}", ""), 0 * ones)[0] for leg in ("interest", "inflation"))
        return Stance(means.get(("benefits.share", ""), ones)[0], interest, inflation)

    def gain(self, linked: Array, nominal: Array) -> Array:
        """The overlay's, from the instant factors of the matching bonds and of nominal ones of the same terms."""
        return self.interest * (nominal - 1) + self.inflation * (linked - nominal)


def journey_notes(
    terms: Journey, books: Books, course: Course, cash: Array, flows: Mapping[str, Array], records: Mapping[str, Array]
) -> Notes:
    """`cash` and `flows` have a row for every date, though the books stop before the last one's flows."""
    going, years, nothing = records["going"].astype(bool), len(books.invested), np.zeros_like(cash)

    def by_date(*names: str) -> Array:
        return sum((flows.get(name, nothing) for name in names), nothing)

    def so_far(amounts: Array) -> Array:
        """The present value of those before each date."""
        return np.vstack([nothing[:1], np.cumsum(amounts[:years] / cash[:years], axis=0)])

    def up_to(amounts: Array) -> Array:
        """The same with each date's own, so that a buy-out and its refund count from the same year."""
        return np.asarray(np.cumsum(amounts / cash, axis=0))

    secured = _secured(books, going, records["secured"])
    paid = so_far(by_date("contributions")[:years] + books.contributions)
    granted = records["increases"] + records["waived"] - records["lost"]
    given = so_far(granted - by_date("refund", "tax", "to_members"))
    total = 1 + ((books.balance - books.liabilities) / cash + given - paid) / books.liabilities[0]
    bought = np.where(records["bought_out"].any(axis=0), records["bought_out"].argmax(axis=0), np.inf)
    outcomes = {"benefits-secured": secured, "total-funding": total, "buyout-year": nothing + bought}
    ended = None if terms.buyout is None and terms.sponsor_failure is None else np.minimum(going.sum(axis=0), years)
    if not course.reported:
        return Notes(ended, outcomes)
    unit, spreads = course.setting.unit(books.prices), {"benefits_secured": secured}
    means = {"paid_in_full.probability": 1.0 * (~_left_unpaid(books) & (going | (secured == 1)))}
    if terms.contributions is not None or flows["normal_cost"].any():
        spreads["contributions_pv"] = paid + so_far(by_date("normal_cost"))
        means["employer.mean"] = (by_date("contributions", "normal_cost")[:years] + books.contributions) / unit[:years]
    if terms.buyout or terms.run_on:
        spreads["refunds_pv"] = up_to(-by_date("refund"))
        means["tax_pv.mean"] = up_to(-by_date("tax"))
    if terms.run_on or terms.extra_increases:
        means["to_members_pv.mean"] = up_to(records["increases"] - by_date("to_members"))
    if terms.responses():
        spreads["total_funding"] = total
    if terms.buyout:
        means["buyout.probability"] = 1.0 * records["bought_out"]
    if terms.buyin or terms.extra_increases or ended is not None:
        means["benefits.share"] = records["share"]
    if terms.buyin:
        means["buyin.probability"] = 1.0 * (records["insured"] > 0)
    if terms.sponsor_failure:
        means["sponsor_failure.probability"] = 1.0 * ~records["sponsored"].astype(bool)
    if terms.overlay:
        spreads["headroom"] = records["headroom"]
        means["headroom.restored_mean"] = records["restored"]
        means |= {f"hedge.{leg}": records[leg] for leg in ("interest", "inflation")}
        means |= {
            "collateral.call_mean": records["call"] / unit[:years],
            "collateral.added_mean": records["moved"] / unit[:years],
        }
        means["collateral.call_probability"] = 1.0 * np.logical_or.accumulate(records["call"] > books.rounding)
        means["collateral.exhausted_probability"] = 1.0 * np.logical_or.accumulate(records["headroom"] <= 0)
        means |= {f"overlay.{leg}": records[f"{leg}_size"] / unit[:years] for leg in ("interest", "inflation")}
        means["hedge.cut_probability"] = 1.0 * np.logical_or.accumulate(records["cut"])
    parts = {name: rows[:years] for name, rows in flows.items()}
    return Notes(ended, outcomes, parts, spreads, {(name, ""): rows for name, rows in means.items()})


def _left_unpaid(books: Books) -> Flags:
    """Whether the fund has run out by each date. Expenses that outlast the benefits do not count."""
    ran_out = books.ran_out
    ran_out[1:] &= np.logical_or.accumulate(books.liabilities[-2::-1] > 0)[::-1]
    return np.asarray(np.logical_or.accumulate(ran_out))


def _secured(books: Books, going: Flags, secured: Array) -> Array:
    """Owing nothing more is no merit in a fund that ran out. It keeps the share that it last had."""
    if not (done := going & (books.liabilities <= 0)).any():
        return secured
    secured, short = secured.copy(), done & _left_unpaid(books)
    for year in range(1, len(secured)):
        secured[year] = np.where(short[year], secured[year - 1], secured[year])
    return secured
