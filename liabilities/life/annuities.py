"""Annuities on one life or two: level, escalating, or linked to prices with a floor.

    share paid = P(first alive) + spouse's share * P(first dead) * P(spouse alive)          for independent lives

Increases fall on anniversaries of the valuation date, after any payment in arrears on that day. Whatever a floor adds
to a linked annuity is a guarantee claim (Wilkie 1986, 7.3).
"""

from dataclasses import replace
from datetime import date
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.files.sexes import Sex
from alm.parameters import Number, Parameters, Rate
from liabilities.fields import Share
from liabilities.life.assurance import FixedBlock
from liabilities.life.claims import Flows, added
from liabilities.life.lives import Lives
from liabilities.life.product import Moment, Outset, Product, YearEnd
from liabilities.life.schedule import Schedule, Scheduled
from liabilities.life.terms import Sum


class Indexation(Parameters):
    """How an annuity follows prices."""

    floor: Rate | None = Field(default=None, description="The least yearly increase, such as 0.")
    cap: Rate | None = Field(default=None, description="The greatest yearly increase.")
    catch_up: bool = Field(default=False, description="Whether prices must make up a fall before the annuity rises.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError("the floor is above the cap. Change one of them.")
        if self.catch_up and self.floor is None:
            raise InputError('"catch_up" does nothing without a "floor". Add one, or remove it.')
        return self

    def following(self, levels: Array, prices: Array) -> Array:
        """From the level of the annuity without its floor and with it, and a year's factor of prices."""
        rise = prices if self.cap is None else np.minimum(prices, 1 + self.cap)
        plain, floored = levels * rise
        if self.floor is None:
            return np.array([plain, plain])
        return np.array([plain, np.maximum(plain if self.catch_up else floored, levels[1] * (1 + self.floor))])


class Annuity(FixedBlock):
    """Annuities on one life or two: level, escalating or linked to prices."""

    required: ClassVar[tuple[str, ...]] = ("annuity",)

    annuity: Sum | None = Field(default=None, description="A year's payments to one annuitant, at today's rate.")
    escalation: Number | None = Field(default=None, ge=-0.2, le=0.2, description="A fixed yearly increase.")
    index_linked: Indexation | None = Field(default=None, description="A link to prices, such as { floor = 0 }.")
    paid: Literal["in-advance", "in-arrears"] = Field(default="in-advance", description="When in each step.")
    guaranteed_years: Number = Field(default=0, ge=0, le=50, description="From issue, paid even after a death.")
    spouse_share: Share | None = Field(default=None, description="The share that continues to a surviving spouse.")
    spouse_age: Number | None = Field(default=None, ge=0, le=120, description="The spouse's exact age today.")
    spouse_sex: Sex | None = Field(default=None, description="By default the other sex.")

    def notes(self, valuation_date: date | None) -> list[str]:
        policies = self.read(valuation_date)
        if self.index_linked is not None and policies["escalation"].any():
            raise InputError('an annuity has an "escalation" or is "index_linked", not both. Use two blocks.')
        if self.mortality is None and (policies["spouse_share"].any() or self.guaranteed_years):
            raise InputError('a spouse or a guaranteed period does nothing without "mortality". Add a table.')
        return super().notes(valuation_date)

    def schedule(self, outset: Outset) -> Schedule:
        policies, steps, late = self.read(outset.valuation_date), self.steps_a_year, self.paid == "in-arrears"
        also = ("escalation", "spouse_share", "spouse_age", "spouse_sex")
        lives = Lives(policies, steps, self.mortality, None, also, self.guaranteed_years)
        schedule, amounts = Schedule.empty(lives), lives.total("annuity") / steps
        rise, share, age, sex, term = map(lives.of_cells, (*also, "term"))
        outset = replace(outset, stress=outset.stress.replace(mass_lapse=0))
        for batch in lives.batches(outset):
            cells = batch.cells
            first = np.array([batch.in_force, batch.in_force - batch.deaths])
            second = np.zeros_like(first)
            if (joint := share[cells] > 0).any():
                second[:, joint] = lives.survivors(outset, sex[cells][joint], age[cells][joint])
            running = batch.months < np.round(term[cells, None] * steps)
            certain = batch.months < round(self.guaranteed_years * steps)
            paid = first[int(late)] + share[cells, None] * (1 - first[int(late)]) * second[int(late)]
            level = ((1 + rise[cells, None]) ** np.arange(lives.years)).repeat(steps, axis=1)
            schedule.add("annuities", amounts[cells] @ (np.where(certain, 1, paid) * running * level), late)
            in_payment = np.where(certain, 1, first[0] + (1 - first[0]) * second[0]) * running
            schedule.add_dues(self, lives, outset, batch, in_payment)
        return schedule

    def cash_flows(self, valuation_date: date | None = None, inflation: float | None = None) -> pd.DataFrame:
        flows = super().cash_flows(valuation_date, inflation)
        if self.index_linked is None:
            return flows
        if inflation is None:
            raise InputError("the annuities follow prices. Give the rate of inflation.")
        rise, times = self.index_linked.following(np.ones(2), np.array(1 + inflation))[1], flows.index.to_numpy()
        increases = np.floor(times) if self.paid == "in-advance" else np.ceil(times) - 1
        return flows.assign(annuities=flows["annuities"] * rise**increases)

    def product(self, outset: Outset) -> Product:
        self.require(outset)
        plain = Scheduled.of(self.schedule(outset))
        if self.index_linked is None:
            return plain
        if outset.model is not None:
            outset.model.require("prices", "an index-linked annuity")
        return _Linked(plain, self.index_linked)


class _Linked(Product):
    """The state is the level of the annuities without their floor, and with it."""

    def __init__(self, plain: Scheduled, indexation: Indexation) -> None:
        self.years, self.indexation = plain.years, indexation
        self.payments = plain.booked.get("annuities", np.zeros((2, plain.years)))
        self.rest = Scheduled({claim: rows for claim, rows in plain.booked.items() if claim != "annuities"}, self.years)

    def start(self, today: Moment) -> Array:
        return np.ones((2, today.paths))

    def opening(self, values: Array, year: int, prices: Array) -> tuple[Array, Flows]:
        return values, added(self.rest.paid(0, year, prices), self._claims(self.payments[0, year] * values))

    def closing(self, values: Array, year: YearEnd) -> tuple[Array, Flows]:
        flows = added(self.rest.closing(values, year)[1], self._claims(self.payments[1, year.end.year - 1] * values))
        return self.indexation.following(values, year.seen.prices), flows

    def reserve(self, values: Array, now: Moment) -> Flows:
        """The floor and the cap are taken at the inflation that the curves imply, with no time value."""
        discount = now.discount(left := self.years - now.year)
        prices = now.discount(left, real=True, market=True) / now.discount(left, market=True)
        levels, worth = values, np.zeros_like(values)
        for k, payments in enumerate(self.payments[:, now.year :].T):
            worth += levels * (payments @ discount[k : k + 2])
            levels = self.indexation.following(levels, prices[k + 1] / prices[k])
        return added(self.rest.reserve(values, now), self._claims(worth))

    def _claims(self, amounts: Array) -> Flows:
        floor = {} if self.indexation.floor is None else {"guarantees": amounts[1] - amounts[0]}
        return {"annuities": amounts[0], **floor}
