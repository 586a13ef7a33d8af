"""Where a pension fund's risk comes from: its surplus over the coming year, split by cause, and under instant stresses.

Each part of the year's change in surplus is a return over that on cash. A bond's return is split at that of a nominal
zero-coupon bond of its duration: up to there it is put down to rates, and the rest to inflation or credit. The
liabilities are split in the same way, as the bonds that match them. The parts add up to the change on every path,
with "other" for what is left: wages, and the curvature of caps and floors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.errors import InputError
from alm.model import State
from alm.parameters import Number, Parameters, Rate
from liabilities.books import Books
from liabilities.journey.bonds import Zeros
from liabilities.journey.ledger import JourneyLedger
from liabilities.journey.notes import Stance
from liabilities.journey.terms import MATCHING
from liabilities.limits import Role
from liabilities.pensions.outlook import Shift
from liabilities.projector import Course

RISKS = ("growth", "credit", "rates", "inflation", "longevity", "other")
_BEYOND_RATES = {"growth": "growth", "credit": "credit", "bonds": "rates", "linked-bonds": "inflation", "cash": "other"}
"""By an asset's role: the cause of its return over that on a nominal bond of its duration."""


class Stress(Parameters):
    """Moves that happen at once, just after today's dealing."""

    rates: Rate = Field(default=0, description="The rise in nominal and real yields.")
    inflation: Rate = Field(default=0, description="The rise in expected inflation, with nominal yields unchanged.")
    growth: Number = Field(default=0, ge=-1, le=1, description="The return on growth assets, such as -0.2.")
    credit: Rate = Field(default=0, description="The rise in credit spreads.")
    mortality: Number = Field(default=0, gt=-1, le=1, description="The change in death rates, such as -0.1.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(dict(self).values()):
            raise InputError(f"this stress moves nothing. Give one of {', '.join(type(self).model_fields)}.")
        return self


@dataclass(frozen=True)
class FirstYear:
    """A course of one year, whose books are to be reported. What does not depend on the policy is worked out once."""

    course: Course
    ledger: JourneyLedger

    def parts(self, books: Books, mortality_sd: float = 0.0, spread_sd: float = 0.0) -> dict[str, Array]:
        """The deviations are of a year's change in all future death rates, and in the spreads of held credit."""
        year, (share, interest, inflation), basis = self.course.years[0], Stance.of(books), self.ledger.fund.basis
        cash = self.ledger.cash_factor(self._economy, year.seen)
        parts: dict[str, Array] = dict(zip(RISKS, np.zeros((len(RISKS), len(share))), strict=True))
        amounts = books.weights[0] * books.invested[0]
        for (role, bonds), amount, factor in zip(self._assets, amounts, year.factors, strict=True):
            nominal = cash if bonds is None else self.course.once(id(bonds), bonds.factors, year.seen, year.economy)[1]
            parts["rates"] += amount * (nominal - cash)
            parts[_BEYOND_RATES[role]] += amount * (factor - nominal)
        linked, nominal = self.course.once("matching", self._matching.factors, year.seen, year.economy)
        whole = share * self._owed * self._matching.shape.shortening(self._owed / self._matching.value)
        parts["rates"] += (interest - whole * (basis.curve is None)) * (nominal - cash)
        parts["inflation"] += (inflation - whole * (basis.inflation is None)) * (linked - nominal)
        parts["credit"] -= share * self._by_credit
        parts["longevity"] -= share * self._by_longevity
        change = books.balance[1] - books.liabilities[1] - (books.invested[0] - share * self._owed) * cash
        parts["other"] += change - sum(parts.values())
        if mortality_sd:
            change_in_rates = mortality_sd * normals(self.course.chunk.luck("longevity", 1))
            parts["longevity"] += change_in_rates * self._mortality_slope * books.liabilities[1]
        if spread_sd:
            rise, limits = spread_sd * normals(self.course.chunk.luck("spreads", 1)), self.course.setting.limits
            for name in self.ledger.held_credit(limits):
                duration = self.ledger.held[name].zeros(self._economy).shape.duration
                parts["credit"] -= rise * duration * amounts[limits.names.index(name)]
        return parts

    def stressed(self, books: Books, stress: Stress | None) -> tuple[Array, Array, Array]:
        """The assets, the liabilities, and the collateral of any overlay."""
        stance, amounts = Stance.of(books), books.weights[0] * books.invested[0]
        overlay = self.ledger.fund.overlay
        gain: Array = np.zeros(1)
        if stress is not None:
            for row, (role, bonds) in zip(amounts, self._assets, strict=True):
                shift = Shift(stress.rates + stress.credit * (role == "credit"), stress.inflation)
                row *= 1 + stress.growth * (role == "growth") if bonds is None else bonds.shifted(shift)[0]
            gain = stance.gain(*self._matching.shifted(Shift(stress.rates, stress.inflation)))
        backs = np.isin(self.course.setting.limits.names, overlay.collateral if overlay else ())
        owed = self._owed if stress is None else self.course.once(repr(stress), self._owed_after, stress)
        return amounts.sum(axis=0) + gain, stance.share * owed, backs @ amounts + gain

    def durations(self) -> Iterator[tuple[str, Role, Array]]:
        for name, (role, bonds) in zip(self.course.setting.limits.names, self._assets, strict=True):
            yield name, role, 0 * self._owed if bonds is None else bonds.shape.duration

    @property
    def _economy(self) -> State:
        return self.course.chunk.states[0]

    @cached_property
    def _fund(self) -> State:
        return self.ledger.start(self._economy)[0]

    @cached_property
    def _matching(self) -> Zeros:
        return self.ledger.matching(self._fund, self._economy)

    @cached_property
    def _assets(self) -> list[tuple[Role, Zeros | None]]:
        """Each with the bonds that stand for it."""
        found: list[tuple[Role, Zeros | None]] = []
        for name, nature in self.ledger.natures(self.course.setting.limits).items():
            linked, role = nature.role == "linked-bonds", nature.role
            bonds = Zeros.single(self.ledger.model, self._economy, nature.duration, linked) if nature.duration else None
            if name in self.ledger.held:
                bonds = self.ledger.held[name].zeros(self._economy)
            elif name == MATCHING and not nature.duration:
                role, bonds = "linked-bonds" if self._matching.linked.any() else "bonds", self._matching
            found.append((role, bonds))
        return found

    @cached_property
    def _owed(self) -> Array:
        """After today's payment."""
        return self.ledger.value(self._fund, self._economy) + self.ledger.benefits(self._fund)

    def _owed_after(self, stress: Stress) -> Array:
        basis = self.ledger.fund.basis
        shift = Shift(stress.rates + stress.credit * (basis.credit.share if basis.credit else 0), stress.inflation)
        basis = basis.replace(mortality_multiplier=basis.mortality_multiplier * (1 + stress.mortality))
        return self.ledger.value_on(basis, self._fund, self._economy, shift) + self.ledger.benefits(self._fund)

    @cached_property
    def _mortality_slope(self) -> Array:
        """The share by which the liabilities rise, for each 1 by which death rates fall."""
        return (self._owed_after(Stress(mortality=-0.1)) / self._owed - 1) / 0.1

    @cached_property
    def _by_longevity(self) -> Array:
        seen, economy = self.course.years[0].seen, self.course.years[0].economy
        if seen.mortality is None:
            return np.zeros(1)
        steps = (self.ledger.step(self._fund, each, None) for each in (seen, replace(seen, mortality=0 * seen.prices)))
        actual, expected = (self.ledger.value(fund, economy) - paid for fund, paid in steps)
        return actual - expected

    @cached_property
    def _by_credit(self) -> Array:
        year, basis = self.course.years[0], self.ledger.fund.basis
        if basis.credit is None:
            return np.zeros(1)
        today = basis.credit.share * float(self.ledger.model.series(self._economy)[f"spread_{basis.credit.rating}"][0])
        steps = basis.steps and {start: spread + today for start, spread in basis.steps.items()}
        frozen, fund = (
            basis.replace(credit=None, spread=basis.spread + today, steps=steps),
            self.ledger.step(self._fund, year.seen, None)[0],
        )
        return self.ledger.value(fund, year.economy) - self.ledger.value_on(frozen, fund, year.economy)
