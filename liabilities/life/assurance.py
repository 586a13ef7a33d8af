"""Term, endowment and whole-life assurance, without profits.

Their payments do not depend on the markets, apart from expenses that follow prices and any guaranteed annuity. So the
policies are summed once, and a path costs the same however many there are.
"""

from datetime import date
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.files.curves.reader import CurveSource, curve_of
from alm.files.policies.rows import Policies
from alm.parameters import Number, Parameters, remembered
from liabilities.life.annuity_option import AnnuityOption, GuaranteedAnnuity
from liabilities.life.block import PolicyBlock, PremiumBlock
from liabilities.life.claims import Flows, added
from liabilities.life.exits import Exits
from liabilities.life.lives import Lives
from liabilities.life.product import Moment, Outset, Product, YearEnd
from liabilities.life.schedule import Schedule, Scheduled
from liabilities.life.terms import MultiplesByYear, Sum, in_policy_year
from liabilities.mortality import Mortality

_LATE = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Pricing(Parameters):
    """The net premium on the block's own mortality and lapses, loaded. Each instalment is rounded to 0.01."""

    interest: CurveSource = Field(description="The rate or the curve at which the net premium is worked out.")
    loading: Number = Field(default=0, ge=-1, le=10, description="The share of the net premium that is added to it.")


class FixedBlock(PolicyBlock):
    """A block that can be projected without scenarios."""

    def schedule(self, outset: Outset) -> Schedule:
        raise NotImplementedError

    def cash_flows(self, valuation_date: date | None = None, inflation: float | None = None) -> pd.DataFrame:
        """Positive amounts by claim, at their true times, before reinsurance, later sales and any option."""
        if inflation is None and self.expenses.follow_prices:
            raise InputError("the expenses follow prices. Give the rate of inflation.")
        return self.schedule(Outset(valuation_date=valuation_date)).frame(inflation)

    def present_values(
        self, interest: CurveSource, valuation_date: date | None = None, inflation: float | None = None
    ) -> dict[str, float]:
        """Of those cash flows, on a flat rate or a curve."""
        flows = self.cash_flows(valuation_date, inflation)
        return dict(
            zip(flows.columns, (curve_of(interest).discount(flows.index) @ flows.to_numpy()).tolist(), strict=True)
        )


class Assured(PremiumBlock):
    """A sum that is guaranteed on death, and perhaps at maturity."""

    matures: ClassVar[bool] = True

    sum_assured: Sum | None = Field(default=None, description="The benefit of one policy.")

    @property
    def deaths_late(self) -> float:
        """The share of death claims that is paid at the end of their step."""
        return 1.0

    def priced(self, valuation_date: date | None) -> Policies:
        """The policies, with their premiums."""
        policies: Policies = self.read(valuation_date)
        return policies

    def guaranteed(self, policies: Policies, outset: Outset) -> Schedule:
        lives, steps = Lives(policies, self.steps_a_year, self.mortality, self.lapses), self.steps_a_year
        schedule, scale = Schedule.empty(lives), getattr(self, "surrender_values", None)
        regular, single = lives.total("premium"), lives.total("single_premium")
        assured = lives.total("sum_assured") + lives.total("bonuses")
        for batch in lives.batches(outset):
            cells = batch.cells
            schedule.add_dues(self, lives, outset, batch, batch.in_force)
            schedule.add("deaths", assured[cells] @ batch.deaths, self.deaths_late)
            if self.matures:
                schedule.add("maturities", assured[cells] @ batch.maturities, 1)
            for late, leaving in enumerate((batch.sudden, batch.lapses) if scale else ()):
                paid = (batch.months + late) / steps
                shares = leaving * in_policy_year(scale, np.ceil(paid) - 1) * (paid > 0)
                schedule.add("surrenders", regular[cells] @ (shares * paid) + single[cells] @ shares, late)
        return schedule


class _WithoutProfits(Assured, FixedBlock):
    required: ClassVar[tuple[str, ...]] = ("sum_assured", "term")

    pricing: Pricing | None = Field(default=None, description="Works out the premiums of new policies.")
    deaths_paid: Literal["start", "middle", "end"] = Field(default="end", description="When in their step.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mortality is None and not self.matures:
            raise InputError('without "mortality" nothing would ever be paid. Add a table.')
        return self

    @property
    def deaths_late(self) -> float:
        return _LATE[self.deaths_paid]

    @remembered
    def priced(self, valuation_date: date | None) -> Policies:
        policies = self.read(valuation_date)
        if self.pricing is None:
            return policies
        if policies["premium"].any() or policies["single_premium"].any() or policies["duration"].any():
            raise InputError('"pricing" is for new policies that have no premiums yet. Remove it, or them.')
        lives, late = Lives(policies, self.steps_a_year, self.mortality, self.lapses), self.deaths_late
        early, end = (curve_of(self.pricing.interest).discount(lives.times + k / self.steps_a_year) for k in (0, 1))
        rates = [
            (batch.deaths @ (early + late * (end - early)) + self.matures * batch.maturities @ end)
            / (batch.in_force @ early)
            for batch in lives.batches(Outset(valuation_date=valuation_date))
        ]
        instalments = (1 + self.pricing.loading) * policies["sum_assured"] * np.concatenate(rates)[lives.cell]
        return policies.with_values(premium=self.steps_a_year * instalments.round(2))

    def notes(self, valuation_date: date | None) -> list[str]:
        notes, policies = super().notes(valuation_date), self.priced(valuation_date)
        unpaid = self.pricing is None and not {"premium", "single_premium"} & set(policies.given)
        return notes + ['No premiums are given, so none are received. Add "premium", or "pricing".'] * unpaid

    def schedule(self, outset: Outset) -> Schedule:
        return self.guaranteed(self.priced(outset.valuation_date), outset)

    def product(self, outset: Outset) -> Product:
        self.require(outset)
        return Scheduled.of(self.schedule(outset))


class TermAssurance(_WithoutProfits):
    """Pays the sum assured on death within the term."""

    matures: ClassVar[bool] = False


class Surrenderable(PremiumBlock):
    surrender_values: MultiplesByYear | None = Field(
        default=None, description="Guaranteed on a lapse in each policy year, as a multiple of the premiums paid."
    )


class Convertible(PremiumBlock):
    guaranteed_annuity: GuaranteedAnnuity | None = Field(default=None, description="An option at maturity.")

    def tables(self) -> list[Mortality]:
        return super().tables() + ([self.guaranteed_annuity.table(self.mortality)] if self.guaranteed_annuity else [])

    def option(self, policies: Policies, outset: Outset) -> AnnuityOption | None:
        terms = self.guaranteed_annuity
        return None if terms is None else AnnuityOption(terms, self.mortality, policies, outset)


class WholeLife(_WithoutProfits, Surrenderable):
    """Pays the sum assured on death. Premiums are for life."""

    matures: ClassVar[bool] = False
    required: ClassVar[tuple[str, ...]] = ("sum_assured",)

    def notes(self, valuation_date: date | None) -> list[str]:
        if np.isfinite(self.read(valuation_date)["term"]).any():
            raise InputError('a whole-life policy has no term. Remove it, or use kind = "term".')
        return super().notes(valuation_date)


class Endowment(_WithoutProfits, Surrenderable, Convertible):
    """Pays the sum assured on death or at the end of the term."""

    def product(self, outset: Outset) -> Product:
        plain, policies = super().product(outset), self.priced(outset.valuation_date)
        if (option := self.option(policies, outset)) is None:
            return plain
        maturing = Exits.of(self, policies, outset).maturing()
        amounts = policies["count"] * policies["sum_assured"]
        return _WithOption(plain, option, np.array([option.by_group(amounts * shares) for shares in maturing]))


class _WithOption(Product):
    def __init__(self, plain: Product, option: AnnuityOption, proceeds: Array) -> None:
        """`proceeds` are by date and group."""
        self.plain, self.option, self.proceeds, self.years = plain, option, proceeds[..., None], plain.years

    def opening(self, values: Array, year: int, prices: Array) -> tuple[Array, Flows]:
        flows = self.plain.opening(values, year, prices)[1]
        if year == 0 and self.proceeds[0].any():
            flows = added(flows, {"guarantees": self.option.cost(self.proceeds[0], self.option.outset.today())})
        return values, flows

    def closing(self, values: Array, year: YearEnd) -> tuple[Array, Flows]:
        cost = self.option.cost(self.proceeds[year.end.year], year.end)
        return values, added(self.plain.closing(values, year)[1], {"guarantees": cost})

    def reserve(self, values: Array, now: Moment) -> Flows:
        return added(self.plain.reserve(values, now), {"guarantees": self.option.reserve(self.proceeds, now)})
