"""The projector's year for a pension fund on a journey: the review at each date, and dealing with an overlay."""

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.model import State
from liabilities.books import Books, Notes
from liabilities.dealing import Desk
from liabilities.journey.notes import journey_notes
from liabilities.journey.overlay import Hedger
from liabilities.journey.review import Progress, Review
from liabilities.policy import Decision, Situation
from liabilities.projector import Accounts, Course, Year

if TYPE_CHECKING:
    from liabilities.journey.ledger import JourneyLedger


class JourneyAccounts(Accounts):
    def __init__(self, course: Course, ledger: "JourneyLedger") -> None:
        self.course, self.ledger, paths = course, ledger, len(course.chunk.paths)
        self.progress, self.sizes = Progress.opening(paths), np.zeros((2, paths))
        self.flows: dict[str, list[Array]] = defaultdict(list)
        self.records: dict[str, list[Array | Flags]] = defaultdict(list)
        super().__init__(course.shared, course.chunk.paths, course.chunk.states[0], course.reported)

    def _review(self, situation: Situation) -> Situation:
        progress, date = self.progress, self.dates[-1]
        date[1], date[3] = progress.share * date[1], progress.share * date[3]
        self.desk = Desk.at(self.setting, situation.year, situation.holdings, self.own.paid_out)
        review = Review(self.course, self.ledger, progress, situation, self.desk)
        review.run()
        for name, flow in review.flows.items():
            self.flows[name].append(flow)
        self._record(going=progress.going, secured=progress.secured, bought_out=progress.bought_out)
        self._record(sponsored=progress.sponsored, insured=progress.insured, share=progress.share)
        self._record(**{name: review.values.get(name, 0 * date[0]) for name in ("lost", "increases", "waived")})
        self.opening, self.benefits = np.sum(list(review.flows.values()), axis=0), review.flows["benefits"]
        invested = situation.balance + self.opening
        return replace(situation, balance=review.balance, invested=invested, liabilities=review.value())

    def _contribution(self, decision: Decision) -> Array:
        return super()._contribution(decision) * (self.progress.going & self.progress.sponsored)

    def _deal(self, decision: Decision, available: Array, year: Year) -> tuple[Array, Array]:
        if self.ledger.fund.overlay is None:
            invested, weights = super()._deal(decision, available, year)
        else:
            invested, weights = self._deal_hedged(decision, available, year)
        return invested * self.progress.going, weights

    def _deal_hedged(self, decision: Decision, available: Array, year: Year) -> tuple[Array, Array]:
        now, going, hedger = self.situation, self.progress.going, self._hedger(year)
        target = self.setting.limits.arranged(decision.weights, len(self.paths), available)
        ratios = np.reshape(np.broadcast_arrays(*(decision.hedge or (0.0, 0.0))), (2, -1))
        if not (ratios.min() >= 0 and np.isfinite(ratios.max())):
            raise InputError("a policy gave a hedge ratio that is negative or not finite. Give 0 or more.")
        call = going * hedger.shortfall(self.desk.holdings, self.sizes[0])
        desk, amounts = hedger.called(self.desk, call).planned(available, target)
        key, owed = ("whole", now.year), now.liabilities + self.benefits
        whole = self.progress.share * self.course.once(key, self._whole, hedger, now)
        wanted = ratios * whole
        if hedger.terms.of == "assets":
            wanted = wanted * np.maximum(available, 0) / np.where(owed > 0, owed, np.inf)
        planned = amounts[desk.cash].copy()
        amounts = hedger.backed(desk, amounts, wanted)
        moved, amounts = amounts[desk.cash] - planned, desk.dealt(amounts)
        arriving, solvent = self.sizes[0], going & (amounts.sum(axis=0) > 0)
        sizes, kept = hedger.sizes(amounts, wanted)
        self.sizes = sizes * solvent
        if self.reported:
            after, whole = hedger.headroom(amounts, self.sizes[0]), np.where(solvent & (whole > 0), whole, np.nan)
            before = hedger.headroom(self.desk.holdings, arriving) if now.year else after
            interest, inflation = (hedger.held(amounts) + self.sizes) / whole
            self._record(call=call, cut=solvent & (kept < 0.99), interest=interest, inflation=inflation)
            self._record(headroom=np.where(going, before, np.nan), restored=np.where(solvent, after, np.nan))
            self._record(moved=going * moved, interest_size=self.sizes[0], inflation_size=self.sizes[1])
        return self._settled(desk, amounts, target)

    def _settled(self, desk: Desk, amounts: Array, target: Array) -> tuple[Array, Array]:
        return super()._settled(replace(desk, forced=desk.forced * self.progress.going), amounts, target)

    def _grown(self, amounts: Array, year: Year) -> Array:
        holdings = super()._grown(amounts, year)
        if self.ledger.fund.overlay is not None:
            hedger = self._hedger(year)
            holdings[self.desk.cash] += hedger.gains(self.sizes, year.seen.assets["cash"])
            self.sizes = self.sizes * hedger.match.unlinked_factor
        return holdings

    def _close(self, year: Year, worth: Array, weights: Array) -> tuple[State, Array]:
        fund, closing = super()._close(year, worth, weights)
        return fund, self.progress.share * closing

    def _notes(self, books: Books) -> Notes:
        flows, records = (
            {name: np.array(rows, dtype=float) for name, rows in each.items()} for each in (self.flows, self.records)
        )
        notes = journey_notes(
            self.ledger.fund, books, self.course, self.course.once("cash", self._cash), flows, records
        )
        return replace(notes, means={**super()._notes(books).means, **notes.means})

    def _record(self, **rows: Array | Flags) -> None:
        for name, row in rows.items():
            self.records[name].append(row)

    def _hedger(self, year: Year) -> Hedger:
        terms = self.ledger.fund.overlay
        return self.course.once(("hedger", year.economy.year), Hedger.of, terms, self.ledger, self.setting, year.own)

    def _whole(self, hedger: Hedger, now: Situation) -> Array:
        """For the benefits as first promised, after the date's opening payment."""
        state = now.position.fund
        paid = self.course.once(("benefits", now.year), self.ledger.benefits, state)
        return hedger.whole(self.setting.ledger.value(state, now.position.economy) + paid)

    def _cash(self) -> Array:
        """What 1 in cash has grown to at each date."""
        chunk = self.course.chunk
        factors = list(map(self.ledger.cash_factor, chunk.states, chunk.observations))
        return np.cumprod([np.ones(len(self.paths)), *factors], axis=0)
