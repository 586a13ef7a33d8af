"""A pension fund: its members and rules, or its projected cash flows; its assets; and the bases that value it."""

from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, suggestion
from alm.files.cashflows import Cashflows
from alm.files.curves.reader import CurveSource
from alm.files.dates import ValuationDate
from alm.files.members.membership import Members
from alm.files.members.reader import Membership
from alm.model import Model
from alm.parameters import Number, Rate
from liabilities.basis import OWN_BASIS, Basis, Volatility
from liabilities.fund import Fund, Money
from liabilities.journey.funded import FundedJourney
from liabilities.journey.ledger import JourneyLedger
from liabilities.mortality import LeeCarter, Longevity, Mortality, RatesByAge
from liabilities.mortality.mortality import calendar_time
from liabilities.pensions import checks
from liabilities.pensions.cashflow_streams import CashflowBenefits
from liabilities.pensions.cohorts import gather
from liabilities.pensions.history import Survivors
from liabilities.pensions.increases import PRICES, Increase
from liabilities.pensions.member_streams import MemberBenefits
from liabilities.pensions.streams import Benefits, Deaths, Service, Stream, Timing
from liabilities.pensions.tranches import Accrual, Commutation, Decrements, Entrants, Spouses, Tranche, WorkingAge

Rises = Annotated[RatesByAge, AfterValidator(lambda rates: rates.within(-0.2, 0.5))]


class PensionFund(FundedJourney):
    """A defined-benefit scheme, from its members or from its projected cash flows."""

    has_liabilities: ClassVar[bool] = True

    cashflows: Cashflows | None = Field(
        default=None, kw_only=False, description="The benefits of years 1, 2, 3 and so on, or their file."
    )
    members: Membership | None = Field(default=None, description="The members, in place of cash flows.")
    tranches: dict[str, Tranche] = Field(default={}, description="Parts of the benefits with rules of their own.")
    basis: Basis = Field(default=Basis(), description="How the benefits are valued.")
    bases: dict[str, Basis] = Field(default={}, description="Further bases, on which the funding level is also given.")
    timing: Timing = Field(default="mid-year", description="When each year's benefits are paid.")
    valuation_date: ValuationDate = Field(default=None, description="The date of year 0. By default the study's.")
    inflation_linked: Number = Field(
        default=0, ge=0, le=1, description="The share of each of the cash flows that follows prices."
    )
    assumed_inflation: CurveSource | None = Field(
        default=None, description="The inflation already in linked cash flows. Without it, they are in today's prices."
    )
    last_inflation: Rate | None = Field(default=None, description="Last year's, for increases that lag.")
    inflation_volatility: Volatility | None = Field(
        default=None, description="Of each year's inflation, for valuing caps and floors. By default the model's."
    )
    increases: Increase | None = Field(default=None, description="Of members' pensions in payment, without tranches.")
    revaluation: Increase | None = Field(default=None, description="The same between leaving and retiring.")
    accrual: Accrual | None = Field(default=None, description="How actives earn a pension, without tranches.")
    retirement_age: WorkingAge | None = Field(default=None, description="For those who have none of their own.")
    mortality: Mortality | None = Field(default=None, description="The death rates that are expected.")
    longevity: LeeCarter | None = Field(default=None, description="How death rates vary about those from path to path.")
    salary_growth: Rate | None = Field(default=None, description="A fixed yearly rise in wages, on every path.")
    real_salary_growth: Rate | None = Field(default=None, description="The expected rise in wages over prices.")
    salary_scale: Rises | None = Field(default=None, description="Yearly rises on top of wages, by age or service.")
    decrements: Decrements | None = Field(default=None, description="How actives leave before the retirement age.")
    commutation: Commutation | None = Field(default=None, description="Pension given up for cash on retiring.")
    spouses: Spouses | None = Field(default=None, description="Pensions after a member's death.")
    entrants: Entrants | None = Field(default=None, description="New members. Without them the fund is closed.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        checks.check(self)
        if OWN_BASIS in self.bases:
            raise InputError(
                f'"{OWN_BASIS}" is the name of the fund\'s own basis. Call that in "bases" something else.'
            )
        self.check_journey((OWN_BASIS, *self.bases), self.accrues)
        _ = self.source
        return self

    @cached_property
    def rules(self) -> dict[str, Tranche]:
        """The tranches, or the one that the fund's own keys describe."""
        if self.increases is None:
            return self.tranches
        return {"all": Tranche(increases=self.increases, revaluation=self.revaluation, accrual=self.accrual)}

    @cached_property
    def membership(self) -> Members:
        if self.members is None:
            raise InputError("this fund is given by its cash flows, so it has no members.")
        members: Members = self.members.members(self.valuation_date, tuple(self.tranches))
        return members

    @cached_property
    def source(self) -> Benefits:
        if self.members is None:
            return CashflowBenefits(self)
        return MemberBenefits(self, gather(self, self.membership), self.entrants)

    @cached_property
    def survivors(self) -> Survivors | None:
        return None if self.longevity is None else Survivors(self.source, self.longevity)

    @cached_property
    def accrued(self) -> list[Stream]:
        """What has been earned so far."""
        return self.source.streams(0, Service(0), Deaths())

    @cached_property
    def has_actives(self) -> bool:
        return self.members is not None and (self.entrants is not None or "active" in self.membership.status)

    @property
    def has_quick_paths(self) -> bool:
        return bool(self.journey) and self.cashflows is not None

    @property
    def accrues(self) -> bool:
        return self.has_actives and any(each.accrual and not each.accrual.closed for each in self.rules.values())

    @property
    def depends_on_service(self) -> bool:
        leaving = self.decrements or Decrements()
        tables = self.salary_scale, leaving.withdrawal, leaving.ill_health, leaving.retirement
        return any(rates is not None and rates.by_service for rates in tables)

    @cached_property
    def linked_rules(self) -> list[Increase]:
        rules = [rule for each in self.rules.values() for rule in (each.increases, each.in_deferment) if rule.linked]
        return rules + [PRICES] * bool(self.inflation_linked)

    @cached_property
    def is_plain(self) -> bool:
        """Whether nominal and real bonds could pay the benefits exactly."""
        return not self.has_actives and all(stream.is_plain for stream in self.accrued)

    @cached_property
    def is_mixed(self) -> bool:
        """Whether inflation changes the make-up of the benefits."""
        if not self.is_plain:
            return self.has_actives or bool(self.linked_rules)
        return len({stream.increases.linked for stream in self.accrued}) > 1

    @property
    def calendar_year(self) -> float | None:
        """The valuation date, in years."""
        day = self.valuation_date or (self.members.valuation_date if self.members is not None else None)
        return None if day is None else calendar_time(day)

    def completed(self, mortality: Mortality) -> Mortality:
        """With the fund's Lee-Carter model wherever the assumption refers to one."""
        return mortality.following(self.longevity) if self.longevity and mortality.awaits_lee_carter else mortality

    def basis_named(self, name: str) -> Basis:
        if name not in (known := {OWN_BASIS: self.basis, **self.bases}):
            raise InputError(f'the fund has no basis "{name}". {suggestion(name, known)}')
        return known[name]

    def check_basis(self, basis: Basis) -> None:
        checks.check_basis(self, basis)

    def bond_payments(self) -> dict[bool, tuple[Array, Array]]:
        """The times and amounts of the fixed payments and, under True, of the linked ones in today's prices."""
        if not self.is_plain or any(stream.increases.index == "second" for stream in self.accrued):
            raise InputError(
                "bonds can match only pensions in payment that are fixed or follow the first price index with no cap, "
                "floor, lag or margin. The valuation analysis gives these benefits' sensitivities by term."
            )
        found = {}
        for linked in (False, True):
            if streams := [stream for stream in self.accrued if stream.increases.linked == linked]:
                times, places = np.unique(np.concatenate([stream.times for stream in streams]), return_inverse=True)
                found[linked] = (
                    times,
                    np.bincount(places, np.concatenate([s.plain_amounts for s in streams])).astype(float),
                )
        return found

    def beside(self, model: Model) -> Model:
        if self.longevity is None or (isinstance(model, Longevity) and model.lee_carter == self.longevity):
            return model
        return Longevity(model=model.model if isinstance(model, Longevity) else model, lee_carter=self.longevity)

    def ledger(self, model: Model, money: Money = "nominal") -> JourneyLedger:
        if self.opening_assets is None and self.funding_level is None:
            raise InputError('the fund\'s assets are not given. Add "market_value", "funding_level" or "holdings".')
        if self.linked_rules or (self.has_actives and self.salary_growth is None):
            model.require("prices", "paying inflation-linked benefits")
        return JourneyLedger(self, model)

    def notes(self) -> list[str]:
        return list(checks.notes(self))

    def terms(self) -> Fund:
        return self.model_copy(update={"market_value": None, "funding_level": None})
