"""What a pension fund does of its own accord at each date, before any strategy is asked.

In order: the sponsor may fail; the fund may be wound up; it may buy in; it may grant increases; it may release surplus;
and contributions are set. Each step sees the balance that the earlier ones leave.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Flags
from liabilities.basis import Basis
from liabilities.dealing import Desk
from liabilities.journey.terms import Buyin, ExtraIncreases, Funding, Recovery, RunOn
from liabilities.policy import Situation, funding_level
from liabilities.projector import Course

if TYPE_CHECKING:
    from liabilities.journey.ledger import JourneyLedger

_JUST = 1 - 1e-12  # so that a fund which has exactly enough does not miss through rounding


@dataclass
class Progress:
    """What each path has come to so far."""

    share: Array
    """The fund's own benefits over those first promised: less after a buy-in, more after increases, 0 at the end."""
    insured: Array
    """The share that a buy-in has secured."""
    secured: Array
    """The share that the assets would secure now or, once wound up, did."""
    instalment: Array
    going: Flags
    sponsored: Flags
    bought_out: Flags

    @staticmethod
    def opening(paths: int) -> "Progress":
        (share, insured, secured, instalment), flags = np.zeros((4, paths)), np.ones((3, paths), bool)
        return Progress(share + 1, insured, secured, instalment, flags[0], flags[1], ~flags[2])

    @property
    def whole(self) -> Array:
        """All the benefits, insured or not, over those first promised."""
        return self.share / (1 - self.insured)


class Review:
    """One date. `flows` are positive into the fund, and `values` are what is given or lost beside them."""

    def __init__(self, course: Course, ledger: "JourneyLedger", progress: Progress, now: Situation, desk: Desk) -> None:
        self.course, self.ledger, self.fund, self.progress = course, ledger, ledger.fund, progress
        self.now, self.year, self.balance, self.desk = now, now.year, now.balance, desk
        self.flows: dict[str, Array] = {}
        self.values: dict[str, Array] = {}

    def run(self) -> None:
        self._end()
        steps: tuple[tuple[object, Callable[..., None]], ...] = (
            (self.fund.buyin, self._buy_in),
            (self.fund.extra_increases if self.year else None, self._increase),
            (self.fund.run_on, self._release),
        )
        for terms, step in steps:
            if terms is not None:
                step(terms)
        self._pay(self.fund.contributions or Funding())

    def value(self, basis: str | Basis = "funding") -> Array:
        if isinstance(basis, str) and basis == "funding":
            return self.progress.share * self.now.liabilities
        key = ("value", self.year, basis if isinstance(basis, str) else id(basis))
        whole = self.course.once(key, self.ledger.value_on, basis, self.now.position.fund, self.now.position.economy)
        return self.progress.share * whole

    @property
    def _benefits(self) -> Array:
        """Those that the fund pays at this date, as a negative amount."""
        whole = self.course.once(("benefits", self.year), self.ledger.benefits, self.now.position.fund)
        return self.progress.share * whole

    def _flow(self, name: str, amounts: Array) -> None:
        self.flows[name] = self.flows.get(name, 0) + amounts
        self.balance = self.balance + amounts

    def _end(self) -> None:
        progress, buyout, failure = self.progress, self.fund.buyout, self.fund.sponsor_failure
        costs, price = self.desk.cost_of_selling_up, self.value(self.fund.exit_basis)
        if self.year == self.now.setting.years:  # the books have already charged for selling up
            costs = costs - self.now.setting.limits.costs @ np.abs(self.now.holdings)
        expenses = (buyout.expenses if buyout else 0) * self.now.position.prices
        spare, ending = self.balance - costs - expenses, np.zeros_like(progress.going)
        if failure is not None:
            luck = self.course.once(("sponsor", self.year), self.course.chunk.luck, "sponsor", self.year)
            failing = progress.going & progress.sponsored & (luck < failure.chance) & (self.year > 0)
            progress.sponsored = progress.sponsored & ~failing
            self._flow("recovered", recovered := failing * failure.recovered * np.maximum(price - spare, 0))
            spare, ending = spare + recovered, failing & (failure.then == "wind-up")
        cover = np.clip(funding_level(spare, price), 0, 1)
        if buyout is not None and self.year >= buyout.from_year:
            offer = self.value(buyout.basis)
            buying = progress.going & (offer > 0) & (spare - self.desk.locked_up >= offer * _JUST)
            price, cover, ending = np.where(buying, offer, price), np.where(buying, 1, cover), ending | buying
        secured = np.where(cover >= _JUST, 1, progress.insured + (1 - progress.insured) * cover)
        ending = ending & (price > 0)  # with nothing left to insure there is no buy-out
        progress.secured = np.where(progress.going, secured, progress.secured)
        if buyout is None and failure is None:
            return
        premium, left = ending * price * cover, ending * (spare - price * cover)
        self._flow("premium", -premium)
        self._flow("expenses", -(ending * expenses))
        self._flow("unpaid", np.maximum(-left, 0))
        self._share_out(np.maximum(left, 0), 0, buyout.tax if buyout else 0)
        self.values["lost"] = ending * price - premium + np.maximum(-left, 0)
        progress.bought_out = progress.bought_out | (ending & (cover >= _JUST))
        progress.going = progress.going & ~ending
        progress.share = progress.share * progress.going

    def _buy_in(self, terms: Buyin) -> None:
        progress, premium = self.progress, terms.share * self.value(terms.basis)
        able = (self.balance >= terms.above * self.value() * _JUST) & (
            self.balance - self.desk.cost_of_selling_up - self.desk.locked_up >= premium
        )
        buying = progress.going & (progress.insured == 0) & able & (premium > 0) & (self.year >= terms.from_year)
        self._flow("premium", -(buying * premium))
        progress.insured = progress.insured + buying * terms.share
        progress.share = progress.share * (1 - buying * terms.share)

    def _increase(self, terms: ExtraIncreases) -> None:
        level = np.minimum(funding_level(self.balance, self.value(terms.basis)), 100)
        part: Array = np.where(level >= terms.above * _JUST, 1.0, 0.0)
        part = np.clip((level - terms.above) / (terms.full_at - terms.above), 0, 1) if terms.full_at else part
        inflation = self.course.chunk.observations[self.year - 1].prices - 1
        rise = part * (np.maximum(inflation, 0) if terms.rate == "prices" else terms.rate)
        progress = self.progress  # the fund pays for the rise on insured benefits too, since the policy does not
        self.values["increases"] = rise * progress.whole * self.now.liabilities
        progress.share, progress.insured = progress.share + rise * progress.whole, progress.insured / (1 + rise)

    def _release(self, terms: RunOn) -> None:
        allowed = self.progress.going & self.progress.sponsored & (self.year >= terms.from_year)
        excess = terms.share * (self.balance - terms.above * self.value(terms.basis))
        liquid: Array = self.balance + self._benefits - self.desk.stuck @ self.desk.holdings
        self._share_out(np.maximum(np.minimum(excess, liquid), 0) * allowed, terms.members, terms.tax)

    def _share_out(self, released: Array, members: float, tax: float) -> None:
        self._flow("to_members", -released * members)
        self._flow("tax", -released * (1 - members) * tax)
        self._flow("refund", -released * (1 - members) * (1 - tax))

    def _pay(self, terms: Funding) -> None:
        """These are the year's ordinary flows, which the funding level is taken before."""
        progress, state = self.progress, self.now.position.fund
        scheduled, expenses = self.course.once(("scheduled", self.year), self.ledger.scheduled, state)
        due = scheduled
        if (plan := terms.recovery) is not None and (since := self.year - plan.first) >= 0:
            if since % plan.every == 0:
                annuity, promised = self.course.once(("plan", self.year), self._plan_values, terms, plan)
                deficit = plan.target * self.value(plan.basis) - self.balance - promised
                progress.instalment = np.maximum(deficit, 0) / annuity
            due = due + progress.instalment * (since % plan.every < plan.years)
        paying = 1.0 * (progress.going & progress.sponsored)
        if terms.holiday_above is not None:
            paying *= self.balance < terms.holiday_above * self.value() * _JUST
        self.flows["benefits"] = self._benefits
        self.flows["expenses"] = self.flows.get("expenses", 0) - progress.going * expenses
        self.flows["contributions"] = paying * np.minimum(due, terms.cap or np.inf)
        self._accrue(paying)

    def _accrue(self, paying: Array) -> None:
        """The sponsor owes the normal cost of all benefits. After a buy-in, the fund insures their share of it."""
        progress, date = self.progress, (self.now.position.fund, self.now.position.economy)
        cost = progress.whole * self.course.shared.ledger.income(*date)
        self.flows["normal_cost"], self.values["waived"] = paying * cost, (progress.sponsored - paying) * cost
        if self.fund.buyin is not None and self.fund.has_actives:
            basis = self.ledger.basis_named(self.fund.buyin.basis)
            price = self.course.once(("accrual", self.year), self.ledger.valuer.normal_cost, basis, *date)
            self.flows["premium"] = self.flows["premium"] - progress.whole * progress.insured * price

    def _plan_values(self, terms: Funding, plan: Recovery) -> tuple[Array, Array]:
        """Of 1 a year for the length of the plan, and of the scheduled contributions over the same years."""
        basis, position, years = self.ledger.basis_named(plan.basis), self.now.position, np.arange(float(plan.years))
        amounts = np.array([terms.in_year(self.year + k) for k in range(plan.years)])
        factors = basis.discount(self.ledger.model, position.economy, years)
        if not terms.inflation_linked:
            return factors.sum(axis=0), amounts @ factors
        linked = basis.discount(self.ledger.model, position.economy, years, linked=True)
        return factors.sum(axis=0), amounts @ linked * position.prices
