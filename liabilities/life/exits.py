"""Policies whose benefits depend on the path: who leaves at each date, and what their guarantees cost.

The markets move a year at a time. So on a monthly grid an exit a share f of the way through a year is settled as 1 - f
of it at the prices of the year's start and f at those of its end. That creates no money, and it takes the worth of a
guarantee to be linear in its term between whole years. A lapse keeps the surrender terms of its own policy year, so
an event has the mean terms of the lapses that it settles.

Event 2t is the start of year t and event 2t + 1 its end. The start of a year is the same date as the end of the last,
and its exits are settled then, unless it is date 0 or the date of a stress.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.policies.rows import Policies
from alm.kernels import helper, kernel
from alm.parameters import Number, Parameters
from liabilities.life.block import PremiumBlock
from liabilities.life.lives import Lives
from liabilities.life.product import Outset
from liabilities.life.schedule import LINKED, by_date
from liabilities.life.stress import Stress
from liabilities.life.terms import in_policy_year

DEATH, LAPSE, MATURITY = range(3)


class DynamicLapses(Parameters):
    """Lapse rates are multiplied by 1 - sensitivity * (guarantee / surrender value - threshold), within limits."""

    sensitivity: Number = Field(default=1.25, gt=0, le=100, description="The fall in the multiple as the ratio rises.")
    threshold: Number = Field(default=1.1, ge=0, le=10, description="The ratio at which the multiple is 1.")
    lowest: Number = Field(default=0.5, ge=0, le=10, description="The least multiple.")
    highest: Number = Field(default=1, ge=0, le=10, description="The greatest multiple.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lowest >= self.highest:
            raise InputError('"lowest" must be below "highest". Change one of them.')
        return self


@dataclass(frozen=True)
class Exits:
    block: PremiumBlock
    policies: Policies
    outset: Outset
    cell: Integers
    leaving: Array
    """Shares of today's policies, as events by causes by cells."""
    in_force: Array
    """Before each event, and after the last, by cells."""
    surrender_terms: Array
    """The charge and the guaranteed multiple of premiums, as events by those two by cells."""

    @staticmethod
    def of(block: PremiumBlock, policies: Policies, outset: Outset) -> "Exits":
        lives, stressed = Lives(policies, block.steps_a_year, block.mortality, block.lapses), outset.stress.from_year
        scales = [getattr(block, key, None) or (0.0,) for key in ("surrender_charges", "surrender_values")]
        leaving, event = _by_event(lives, outset, scales), 2 * (stressed - outset.start)
        if 0 < event < len(leaving):  # what the unstressed fund settled by then cannot change
            before = _by_event(lives, replace(outset, stress=Stress()), scales)[event - 1]
            leaving[event] += leaving[event - 1] - before
            leaving[event - 1] = before
        leaving, weighted, lapses = leaving[:, :3].copy(), leaving[:, 3:], leaving[:, LAPSE, None]
        terms = np.divide(weighted, lapses, out=np.zeros_like(weighted), where=lapses != 0)
        terms = np.clip(terms, 0, [[max(scale)] for scale in scales])  # a stress's corrections can be of either sign
        to_go = np.cumsum(leaving.sum(axis=1)[::-1], axis=0)[::-1]
        return Exits(block, policies, outset, lives.cell, leaving, np.vstack([to_go, np.zeros(to_go.shape[1])]), terms)

    @property
    def years(self) -> int:
        return len(self.leaving) // 2

    def maturing(self) -> Array:
        """As dates by policies."""
        return self.by_date(MATURITY)[:, self.cell]

    def by_date(self, cause: int) -> Array:
        """As dates by cells."""
        return by_date(np.array([self.leaving[::2, cause], self.leaving[1::2, cause]]))

    def staying(self, event: int) -> Array:
        """The number in force before an event, as a column of policies."""
        return np.asarray(self.policies["count"] * self.in_force[event, self.cell])[:, None]

    def rates(self, event: int) -> Array:
        """As policies by causes. Each applies to those that the causes before it have left."""
        leaving, before = self.leaving[event], self.in_force[event]
        exposed = before - np.cumsum(leaving, axis=0) + leaving
        rates = np.divide(leaving, exposed, out=np.zeros_like(leaving), where=exposed > 1e-15 * before)
        return np.ascontiguousarray(np.minimum(rates, 1).T[self.cell])

    def surrender_charges(self, event: int) -> Array:
        """For each policy, the share that is kept on a lapse."""
        return np.asarray(self.surrender_terms[event, 0, self.cell])

    def surrender_values(self, event: int) -> Array:
        """For each policy, the least that is paid on a lapse."""
        policies = self.policies
        paid = policies["single_premium"] + policies["premium"] * (policies["duration"] + (event + 1) // 2)
        return np.asarray(self.surrender_terms[event, 1, self.cell] * paid)

    @property
    def share_at_start(self) -> float:
        """Of a year's instalments."""
        return (1 + 1 / self.block.steps_a_year) / 2

    def dues(self, event: int) -> Array:
        """For one policy in force in that year: premiums, commission, expenses on premiums, and other expenses."""
        year, late = divmod(event, 2)
        share = 1 - self.share_at_start if late else self.share_at_start
        first = np.clip(1 - self.policies["duration"] - year, 0, 1)
        each = np.full(len(first), self.block.expenses.renewal * share)
        return self._dues(share * self.policies["premium"], first, each, year + late * (1 - 1e-12))

    def dues_at_issue(self) -> Array:
        """The same for what falls on a new policy before any can leave."""
        new = 1.0 * (self.policies["duration"] == 0)
        return self._dues(new * self.policies["single_premium"], new, new * self.block.expenses.initial, 0)

    def expected_dues(self, kept: float = 1.0) -> dict[str, Array]:
        """By claim: a row for the start of each year, and one for its end. The fund has `kept` of the premiums."""
        totals = np.hstack([self.dues(event) @ self.staying(event | 1) for event in range(2 * self.years)])
        totals[:, :1] += self.dues_at_issue() @ self.staying(0)
        premiums, commission, spent, each = totals.reshape(4, -1, 2).transpose(0, 2, 1)
        booked = {"premiums": kept * premiums, "commission": commission}
        booked |= {"expenses": spent, LINKED: each} if self.block.expenses.follow_prices else {"expenses": spent + each}
        return {claim: rows for claim, rows in booked.items() if rows.any()}

    def _dues(self, premiums: Array, first: Array, each: Array, time: float) -> Array:
        costs, rates, when = self.block.expenses, self.block.commission, np.array(time)
        commission = premiums * (rates.initial * first + rates.renewal * (1 - first))
        spent = premiums * costs.share(self.outset, when)
        return np.array([premiums, commission, spent, each * costs.growth(self.outset, when)])


def _by_event(lives: Lives, outset: Outset, scales: Sequence[Sequence[float]]) -> Array:
    """The three causes, and then the lapses times each of the two scales of surrender terms."""
    steps, parts = lives.steps_a_year, []
    late = np.arange(1, steps + 1) / steps
    for batch in lives.batches(outset):
        cells, months = len(batch.deaths), batch.months
        weighted = (batch.lapses * in_policy_year(scale, months // steps) if any(scale) else 0 for scale in scales)
        exits = np.array(np.broadcast_arrays(batch.deaths, batch.lapses, batch.maturities, *weighted))
        exits = exits.reshape(5, cells, -1, steps)
        early, events = (exits @ (1 - late)).transpose(2, 0, 1), np.zeros((2 * lives.years, 5, cells))
        events[1::2] = (exits @ late).transpose(2, 0, 1)
        events[1:-1:2] += early[1:]
        events[0] = early[0]
        sudden, since = batch.sudden[:, ::steps].T, months[:, ::steps].T
        charge, multiple = (in_policy_year(scale, (since - 1) // steps) for scale in scales)
        events[::2, LAPSE] += sudden
        events[::2, 3:] += np.stack([sudden * charge, sudden * multiple * (since > 0)], axis=1)
        parts.append(events)
    return np.concatenate(parts, axis=2)


@dataclass(frozen=True)
class Settled:
    """As causes by paths."""

    worth: Array
    """The units or asset shares of those who left."""
    top_ups: Array
    """What their guarantees add to what those would pay."""
    penalties: Array
    """What is kept back on lapses, by paths."""
    proceeds: Array
    """All that is paid on maturities, as groups by paths."""

    @staticmethod
    def nothing(paths: int, groups: int) -> "Settled":
        return Settled(np.zeros((3, paths)), np.zeros((3, paths)), np.zeros(paths), np.zeros((groups, paths)))


@kernel
def settle(
    worth: Array,
    in_force: Array,
    rates: Array,
    floors: Array,
    penalty: Array,
    group: Integers,
    scales: Array,
    dynamic: Array,
    left: Array,
    top_ups: Array,
    penalties: Array,
    proceeds: Array,
) -> None:
    """Adds one event for some policies to the last four arrays.

    `worth` is policies by paths. So is `in_force` if lapses are `dynamic`, and it is then brought up to date; otherwise
    it has one column. `scales` holds what is payable for 1 of worth, the bonus index, and a row of ones.
    """
    paths, payable = worth.shape[1], scales[0]
    staying, leaving = np.empty(paths), np.empty(paths)
    for p in range(len(worth)):
        own, dying, lapsing, maturing = worth[p], rates[p, DEATH], rates[p, LAPSE], rates[p, MATURITY]
        if dying == 0 and lapsing == 0 and maturing == 0:
            continue
        if len(dynamic):
            _scaled(in_force[p], 1.0, staying)
        else:
            staying[:] = in_force[p, 0]
        if dying != 0:
            _scaled(staying, dying, leaving)
            _pay(staying, leaving, own, payable, 1.0, floors[p, DEATH], scales[1], left[DEATH], top_ups[DEATH])
        if lapsing != 0:
            kept, floor = 1 - penalty[p], floors[p, LAPSE]
            if len(dynamic):
                sensitivity, threshold, lowest, highest = dynamic[0], dynamic[1], dynamic[2], dynamic[3]
                promised, least = max(floors[p, DEATH], floors[p, MATURITY]), max(floor, 1e-100)
                for j in range(paths):
                    multiple = 1 - sensitivity * (promised / max(kept * own[j], least) - threshold)
                    leaving[j] = staying[j] * min(lapsing * min(max(multiple, lowest), highest), 1.0)
            else:
                _scaled(staying, lapsing, leaving)
            if kept != 1:
                for j in range(paths):
                    penalties[j] += (1 - kept) * leaving[j] * own[j]
            _pay(staying, leaving, own, payable, kept, floor, scales[2], left[LAPSE], top_ups[LAPSE])
        if maturing != 0:
            _scaled(staying, maturing, leaving)
            floor, bonus, paid = floors[p, MATURITY], scales[1], proceeds[group[p]]
            for j in range(paths):
                paid[j] += leaving[j] * max(payable[j] * own[j], floor * bonus[j])
            _pay(staying, leaving, own, payable, 1.0, floor, bonus, left[MATURITY], top_ups[MATURITY])
        if len(dynamic):
            _scaled(staying, 1.0, in_force[p])


@helper
def _scaled(row: Array, factor: float, out: Array) -> None:
    for j in range(len(out)):
        out[j] = row[j] * factor


@helper
def _pay(
    staying: Array,
    leaving: Array,
    worth: Array,
    payable: Array,
    kept: float,
    floor: float,
    bonus: Array,
    left: Array,
    top_ups: Array,
) -> None:
    for j in range(len(worth)):
        left[j] += leaving[j] * worth[j]
    for j in range(len(worth)):
        top_ups[j] += leaving[j] * max(floor * bonus[j] - kept * payable[j] * worth[j], 0.0)
    for j in range(len(worth)):
        staying[j] -= leaving[j]
