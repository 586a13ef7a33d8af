"""The rules of a scheme, apart from its increases."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from alm.errors import InputError
from alm.files.cashflows import Cashflows
from alm.files.curves.reader import CurveSource
from alm.parameters import Count, Number, Parameters, Rate
from liabilities.fields import Share
from liabilities.mortality import RatesByAge
from liabilities.pensions.increases import Increase

LONGEST_AVERAGE = 15

WorkingAge = Annotated[Count, Field(ge=15, le=80)]
Chances = Annotated[RatesByAge, AfterValidator(lambda rates: rates.within(0, 1))]


class Accrual(Parameters):
    """How actives earn a pension."""

    rate: Number = Field(kw_only=False, gt=0, description="The share of salary earned as pension by a year's service.")
    kind: Literal["final-salary", "career-average"] = Field(
        default="final-salary", description="Whether the salary is that on leaving, or each year's own, revalued."
    )
    average_years: Count = Field(
        default=1, ge=1, le=LONGEST_AVERAGE, description="The years over which final salary is averaged."
    )
    margin: Rate = Field(default=0, description="Further yearly revaluation of a career-average pension in service.")
    closed: bool = Field(default=False, description="Whether future service earns nothing in this tranche.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate > 0.2:
            meant = f"For 1/{self.rate:g} write {1 / self.rate:.6f}" if self.rate > 20 else "For 1.5% write 0.015"
            raise InputError(f"the rate of accrual is a share of salary, so {self.rate:g} is too much. {meant}.")
        if self.kind == "final-salary" and self.margin:
            raise InputError('"margin" does nothing to a final-salary pension. Remove it.')
        if self.kind == "career-average" and self.average_years > 1:
            raise InputError('"average_years" does nothing to a career-average pension. Remove it.')
        return self


class Tranche(Parameters):
    """A part of the benefits with rules of its own."""

    increases: Increase = Field(description='In payment: "none", a fixed rate, "prices", or prices within limits.')
    revaluation: Increase | None = Field(default=None, description="The same between leaving and retiring.")
    accrual: Accrual | None = Field(default=None, description="How actives earned it, and whether they still do.")
    pensioners: Cashflows | None = Field(default=None, description="Cash flows to those who have retired.")
    deferreds: Cashflows | None = Field(default=None, description="Cash flows to those who have not.")
    assumed_increases: CurveSource | None = Field(
        default=None, description="The increases already in those cash flows, if not those of assumed_inflation."
    )
    assumed_revaluation: CurveSource | None = Field(default=None, description="The revaluation, likewise.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.increases.cumulative:
            raise InputError('in payment a cap acts year by year. Remove "cumulative", which is for "revaluation".')
        if self.assumed_increases is not None and self.pensioners is None and self.deferreds is None:
            raise InputError('"assumed_increases" does nothing without cash flows. Remove it.')
        if self.assumed_revaluation is not None and self.deferreds is None:
            raise InputError('"assumed_revaluation" does nothing without cash flows for "deferreds". Remove it.')
        return self

    @property
    def in_deferment(self) -> Increase:
        return self.revaluation or self.increases


class Spouses(Parameters):
    """Pensions to the spouses of members who die, before or after retiring."""

    fraction: Number = Field(gt=0, le=1, description="The share of the member's pension, before commutation.")
    married: Number = Field(
        default=1, gt=0, le=1, description="The share with a spouse: today if retired, or on retiring or dying."
    )
    wife_younger_by: Count = Field(default=0, ge=-15, le=15, description="In years. Husbands are as much older.")


class Commutation(Parameters):
    """Pension that is given up for cash on retiring."""

    share: Number = Field(gt=0, le=1, description="The share of the pension that is given up for cash on retiring.")
    factor: Number = Field(gt=0, le=50, description="The cash for each 1 a year given up.")


class Decrements(Parameters):
    """Yearly chances for actives, each as if it acted alone."""

    withdrawal: Chances | None = Field(default=None, description="Of leaving with a deferred pension.")
    ill_health: Chances | None = Field(default=None, description="Of retiring at once on the unreduced pension.")
    retirement: Chances | None = Field(default=None, description="Of retiring early in the course of a year.")
    retirement_at: dict[WorkingAge, Share] | None = Field(
        default=None, min_length=1, description="The share who retire on reaching each age."
    )
    early_reduction: Number = Field(
        default=0, ge=0, le=0.2, description="Taken off the pension, compounded, for each year of retiring early."
    )
    leavers: Literal["deferred", "nothing"] = Field(default="deferred", description="What those who withdraw get.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.early_reduction and not (self.retirement or self.retirement_at):
            raise InputError('"early_reduction" does nothing while nobody retires early. Add "retirement" rates.')
        if self.leavers == "nothing" and self.withdrawal is None:
            raise InputError('"leavers" does nothing without "withdrawal". Remove it.')
        return self


class Entrants(Parameters):
    """Those who join at the start of each year after the first."""

    ages: tuple[WorkingAge, ...] = Field(min_length=1, description="The ages at which they join, in equal numbers.")
    salary: Number = Field(gt=0, le=1e12, description="Their salary today. It follows wages.")
    count: Number | None = Field(default=None, gt=0, description="By default, enough to replace those who leave.")
    female_share: Share = Field(default=0.5, description="The share who are women.")
