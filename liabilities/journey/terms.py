"""The keys of a pension fund that are about its journey rather than its benefits. Amounts are nominal unless linked."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.files.cashflows import Cashflows, amounts_of
from alm.files.reference import as_table
from alm.parameters import Count, Margin, Number, Parameters, Rate
from liabilities.basis import Basis
from liabilities.fields import MoneyAmount, Share

MATCHING = "matching"

Level = Annotated[Number, Field(ge=0, le=10)]
Year = Annotated[Count, Field(ge=0, le=200)]

_MONEY, _CASHFLOWS = TypeAdapter[float](MoneyAmount), TypeAdapter[Any](Cashflows)


def _amounts(value: Any, info: ValidationInfo) -> Any:
    value = value.item() if isinstance(value, np.number) else value
    if isinstance(value, int | float):
        return _MONEY.validate_python(value)
    found = _CASHFLOWS.validate_python(value, context=info.context)
    if amounts_of(found).min() < 0:
        raise InputError(f"the amount for year {amounts_of(found).argmin() + 1} is negative. Give 0 or more.")
    return found


def _basis(value: Any, info: ValidationInfo) -> str | Basis:
    return value if isinstance(value, str) else Basis.model_validate(value, context=info.context)


Amounts = Annotated[Any, PlainValidator(_amounts, json_schema_input_type=float | Cashflows), PlainSerializer(as_table)]
"""One amount for every year, a list of yearly amounts, or a file of them."""
NamedBasis = Annotated[str | Basis, PlainValidator(_basis), PlainSerializer(as_table)]
"""A basis, or the name of one of the fund's."""


class Schedule(Parameters):
    """Amounts that are paid at the start of each year. One number or a list stands for `{ amount = ... }`."""

    amount: Amounts = Field(default=0.0, kw_only=False, description="Each year's: one number, a list or a file.")
    years: Year | None = Field(
        default=None, ge=1, description="For one number: how long it is paid. By default for ever."
    )
    inflation_linked: bool = Field(default=False, description="Whether the amounts are in today's prices.")

    @model_validator(mode="wrap")
    @classmethod
    def _from_amount(cls, data: Any, handler: Any) -> Any:
        is_table = isinstance(data, Schedule) or (isinstance(data, Mapping) and "file" not in data)
        return handler(data if is_table else {"amount": data})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years is not None and not (isinstance(self.amount, float) and self.amount):
            raise InputError('"years" says how long one "amount" is paid. Give one number, or remove "years".')
        if self.inflation_linked and not self.amount:
            raise InputError('"inflation_linked" does nothing without an "amount". Remove it.')
        return self

    def in_year(self, year: int) -> float:
        """Counting from 0."""
        if isinstance(self.amount, float):
            return self.amount * (self.years is None or year < self.years)
        amounts = amounts_of(self.amount)
        return float(amounts[year]) if year < len(amounts) else 0.0

    def due(self, year: int, prices: Array) -> Array:
        return self.in_year(year) * (prices if self.inflation_linked else np.ones_like(prices))


class Recovery(Parameters):
    """At each valuation, level payments are set to clear the deficit that the schedule leaves."""

    years: Year = Field(kw_only=False, ge=1, description="Over which a deficit is cleared.")
    every: Year = Field(default=3, ge=1, description="Years between valuations.")
    first: Year = Field(default=0, description="The year of the first.")
    target: Level = Field(default=1, gt=0, description="The funding level that is aimed at.")
    basis: NamedBasis = Field(default="funding", description="On which the deficit is measured and paid off.")


class Funding(Schedule):
    """What the sponsor pays, beside any normal cost."""

    recovery: Recovery | None = Field(default=None, description="Further payments after each valuation.")
    cap: MoneyAmount | None = Field(
        default=None, gt=0, description="The most in a year, from schedule and plan together."
    )
    holiday_above: Level | None = Field(
        default=None, gt=0, description="The funding level from which nothing is paid, not even a normal cost."
    )

    @model_validator(mode="after")
    def _check_cap(self) -> Self:
        if self.cap is not None and self.recovery is None:
            raise InputError('"cap" limits a recovery plan, and there is none. Add "recovery", or remove it.')
        return self


class ExtraIncreases(Parameters):
    """Increases on all benefits, beyond those of the rules, when the fund can afford them."""

    rate: Rate | Literal["prices"] = Field(kw_only=False, description='The full increase: a rate, or "prices".')
    above: Level = Field(description="The funding level from which any is given.")
    full_at: Level | None = Field(default=None, description="That from which all of it is. By default the same.")
    basis: NamedBasis = Field(default="funding", description="Of those levels.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.full_at is not None and self.full_at <= self.above:
            raise InputError('"full_at" must be higher than "above". Raise it, or remove it.')
        if self.rate != "prices" and self.rate <= 0:
            raise InputError('the rate must be positive, or "prices".')
        return self


class Overlay(Parameters):
    """Leveraged gilts and swaps, which bring the hedge up to a strategy's ratios."""

    buffer: Number = Field(
        kw_only=False, gt=0, le=0.1, description="The instant rise in yields that the collateral must stand, as 0.03."
    )
    collateral: tuple[str, ...] = Field(default=("cash", MATCHING), description="The assets that back it.")
    spread: Margin = Field(default=0, ge=0, description="Its yearly cost over cash, as a share of its size.")
    of: Literal["liabilities", "assets"] = Field(
        default="liabilities", description="What a ratio of 1 covers. Hedging the assets steadies the funding level."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "cash" not in self.collateral:
            raise InputError('the overlay is settled in cash. Add "cash" to its collateral.')
        return self


class HeldBonds(Parameters):
    """Bonds that are kept for their cash flows. What the fund's holdings say they are worth gives their spread."""

    cashflows: Cashflows = Field(kw_only=False, description="Coupons and repayments at the end of years 1, 2, 3 ...")
    inflation_linked: bool = Field(default=False, description="Whether those are in today's prices.")
    default_loss: Number = Field(
        default=0, ge=0, le=0.2, description="The share of what is left that is lost each year."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if amounts_of(self.cashflows).min() < 0 or not amounts_of(self.cashflows).any():
            raise InputError("the cash flows of bonds must not be negative, or all zero. Mend them.")
        return self


class Buyout(Parameters):
    """As soon as the assets cover the price, an insurer takes over all the benefits and the fund is wound up."""

    basis: NamedBasis = Field(kw_only=False, description="The insurer's price.")
    expenses: MoneyAmount = Field(default=0, description="Of winding up, in today's prices.")
    from_year: Year = Field(default=0, description="The first year in which it can be done.")
    tax: Share = Field(default=0, description="On what is left over, which goes to the sponsor.")
    target_year: Year | None = Field(default=None, description="The report gives the chance of buying out by then.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target_year is not None and self.target_year < self.from_year:
            raise InputError('"target_year" is before "from_year", so it could never be met. Change one of them.')
        return self


class Buyin(Parameters):
    """An insurer takes over a share of every payment, once."""

    share: Share = Field(kw_only=False, gt=0, lt=1, description="Of the benefits.")
    basis: NamedBasis = Field(description="The insurer's price.")
    from_year: Year = Field(default=0, description="The first year in which it can be done.")
    above: Level = Field(default=0, description="The funding level that must have been reached.")


class RunOn(Parameters):
    """Each year, surplus above a threshold is paid out."""

    above: Level = Field(kw_only=False, gt=0, description="The funding level that is kept.")
    basis: NamedBasis = Field(default="funding", description="Of that level.")
    share: Share = Field(default=1, gt=0, description="Of the excess that is released each year.")
    members: Share = Field(default=0, description="Of each release that goes to members, as cash.")
    tax: Share = Field(default=0, description="On the sponsor's part.")
    from_year: Year = Field(default=0, description="The first year of any release.")


class SponsorFailure(Parameters):
    """It is independent of the markets."""

    chance: Share = Field(kw_only=False, gt=0, description="In each year.")
    then: Literal["wind-up", "run-on"] = Field(default="wind-up", description="What the fund does without a sponsor.")
    basis: NamedBasis | None = Field(default=None, description="The price of benefits. By default the buy-out's.")
    recovered: Share = Field(default=0, description="The share of any deficit on that basis that the fund is paid.")


class Journey(Parameters):
    """The part of a pension fund's keys that a route may change."""

    contributions: Funding | None = Field(default=None, description="What the sponsor pays.")
    expenses: Schedule | None = Field(default=None, description="The fund's running costs.")
    extra_increases: ExtraIncreases | None = Field(default=None, description="Increases that depend on funding.")
    overlay: Overlay | None = Field(default=None, description="The terms of a leveraged hedge.")
    sale_order: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="What is sold, in order, when collateral or a payment is needed."
    )
    buyout: Buyout | None = Field(default=None, description="When the fund is wound up by choice.")
    buyin: Buyin | None = Field(default=None, description="Insurance of part of the benefits.")
    run_on: RunOn | None = Field(default=None, description="The release of surplus.")
    sponsor_failure: SponsorFailure | None = Field(default=None, description="The risk that the sponsor fails.")

    @property
    def journey(self) -> dict[str, Any]:
        """Those keys that are given."""
        return {key: value for key in Journey.model_fields if (value := getattr(self, key)) is not None}

    def journey_bases(self) -> Iterator[tuple[str, str | Basis]]:
        parts = self.journey | {"contributions.recovery": self.contributions and self.contributions.recovery}
        return ((f"{key}.basis", basis) for key, part in parts.items() if (basis := getattr(part, "basis", None)))

    @property
    def exit_basis(self) -> str | Basis:
        """On which benefits are secured."""
        stated = self.sponsor_failure and self.sponsor_failure.basis
        return stated or (self.buyout.basis if self.buyout else "funding")

    def dates(self) -> dict[str, int]:
        """The years that its keys name, by dotted key."""
        parts = self.journey | {"contributions.recovery": self.contributions and self.contributions.recovery}
        return {
            f"{key}.{name}": year
            for key, part in parts.items()
            for name in ("from_year", "target_year", "first")
            if (year := getattr(part, name, None))
        }

    def responses(self) -> list[str]:
        """The keys under which the fund acts on its own balance, or on chance."""
        paying = self.contributions or Funding()
        found = [key for key in self.journey if key not in ("contributions", "expenses", "sale_order")]
        return found + [key for key in ("recovery", "holiday_above") if getattr(paying, key)]


def quoted(keys: list[str]) -> str:
    return listed(f'"{key}"' for key in keys)
