"""The books of a firm whose owners may pay in or take out, and which can try the coming year before they act."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, Indices
from alm.model import Observations
from alm.parallel import spans
from alm.scenarios import Chunk
from liabilities.capital.firm import Firm, year_on
from liabilities.fund import Earned, Passage
from liabilities.journey.accounts import JourneyAccounts
from liabilities.journey.ledger import BondYear, JourneyLedger
from liabilities.journey.overlay import Hedger
from liabilities.policy import Decision
from liabilities.projector import Accounts, Course, Year


@dataclass(frozen=True)
class Tried:
    """The coming year, as paths by points."""

    rest: Array
    """Assets less liabilities, apart from what the strategy invests."""
    factors: Array
    weights: Array
    """Those held after dealing, as assets by paths."""

    def deviation(self, invested: Array, weights: Array) -> Array:
        return np.asarray((self.rest + invested[:, None] * (weights[..., None] * self.factors).sum(axis=0)).std(axis=1))


class Owned(Accounts):
    @staticmethod
    def of(firm: Firm, chunk: Chunk) -> "Owned":
        """They run past the horizon, so that nothing is sold up there."""
        setting = replace(firm.setting, years=firm.setting.years + 1)
        if isinstance(setting.ledger, JourneyLedger) and setting.ledger.fund.journey:
            return _OwnedJourney(Course(setting, chunk), setting.ledger)
        return Owned(setting, chunk.paths, chunk.states[0])

    @property
    def surplus(self) -> Array:
        """Before any of this date's flows."""
        return np.asarray(self.dates[-1][0] - self.dates[-1][1])

    def would_hold(self, decision: Decision, year: Year) -> Array:
        """The weights after dealing, which illiquid assets may keep from those that were asked for."""
        return copy(self)._deal(decision, self.situation.invested, year)[1]

    def tried(self, firm: Firm, decision: Decision, year: Year) -> Tried:
        """On Smith's cubature points. Today, when all paths are alike, only on the first."""
        dealt, now, points, parts = copy(self), self.situation, firm.model.look_ahead(), []
        weights, count = dealt._deal(decision, now.invested, year)[1], points.shape[1]
        for span in spans(len(now.paths) if now.year else 1, max(firm.batch // count, 1)):
            rows = np.arange(span.start, span.stop).repeat(count)
            start = now.position.take(slice(span.start, span.stop)).repeat(count)
            chunk = year_on(firm.model, start.economy, np.tile(points, len(span)))
            seen, after = chunk.observations[0], chunk.states[1]
            factors = firm.setting.factors(seen, own := firm.setting.earned(start, seen, after))
            earned = (weights[:, rows] * factors).sum(axis=0)
            passage = Passage(start.economy, seen, after, now.invested[rows] * earned, earned)
            rest = dealt._borne(firm.a_year_on(start.fund, now.balance[rows], passage), rows, seen, own)
            parts.append(np.vstack([rest, factors]).reshape(-1, len(span), count))
        found = np.concatenate(parts, axis=1)
        return Tried(found[0], found[1:], weights)

    def _borne(self, rest: Array, rows: Indices, seen: Observations, own: Earned) -> Array:
        return rest

    def _contribution(self, decision: Decision) -> Array:
        return np.zeros(len(self.paths)) + decision.contribution


class _OwnedJourney(Owned, JourneyAccounts):
    def _borne(self, rest: Array, rows: Indices, seen: Observations, own: Earned) -> Array:
        """After any buy-in or extra increases, and with what the overlay gains."""
        rest, overlay = rest * self.progress.share[rows], self.ledger.fund.overlay
        if overlay is None:
            return rest
        assert isinstance(own, BondYear)
        hedger = Hedger.of(overlay, self.ledger, self.setting, own)
        return np.asarray(rest + hedger.gains(self.sizes[:, rows], seen.assets["cash"]))
