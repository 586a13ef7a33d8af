"""The assets and the journey of a pension fund, and the checks on them that need no model."""

from collections.abc import Collection
from typing import Any, Self

from pydantic import Field

from alm.errors import InputError, located, suggestion
from alm.parameters import Number
from liabilities.basis import Basis
from liabilities.fields import MoneyAmount
from liabilities.fund import Fund
from liabilities.journey.terms import MATCHING, Funding, HeldBonds, Journey, quoted

_ROUNDING = 1e-6


class FundedJourney(Journey, Fund):
    market_value: Number | None = Field(default=None, gt=0, le=1e18, description="The assets at the valuation date.")
    funding_level: Number | None = Field(
        default=None, gt=0, description="Assets over liabilities, in place of market_value."
    )
    holdings: dict[str, MoneyAmount] = Field(
        default={}, description="Today's amounts by asset, or shares that add up to 1. By default all is uninvested."
    )
    held_to_maturity: dict[str, HeldBonds] = Field(
        default={}, description="Holdings that are kept for their cash flows, by name."
    )

    @property
    def opening_assets(self) -> float | None:
        """Unless they follow from a funding level."""
        if self.market_value is None and self.funding_level is None and self.holdings and not self._in_shares:
            return sum(self.holdings.values())
        return self.market_value

    @property
    def own_assets(self) -> tuple[str, ...]:
        return (MATCHING, *self.held_to_maturity)

    @property
    def named_assets(self) -> tuple[str, ...]:
        return (*self.holdings, *(self.sale_order or ()), *(self.overlay.collateral if self.overlay else ()))

    def check_basis(self, basis: Basis) -> None:
        """Refuse one that does not suit the benefits."""

    def check_journey(self, bases: Collection[str], accrues: bool) -> None:
        self._check_holdings()
        for key, basis in self.journey_bases():
            with located(key):
                if isinstance(basis, Basis):
                    self.check_basis(basis)
                elif basis not in bases:
                    raise InputError(f'there is no basis "{basis}". {suggestion(basis, bases)} Or add it to "bases".')
        order, backing = self.sale_order or (), self.overlay.collateral if self.overlay else ()
        if len(set(order)) < len(order):
            raise InputError('"sale_order" names an asset twice. Keep one.')
        if both := [name for name in order if name in backing]:
            raise InputError(
                f'selling {quoted(both)} would raise no collateral, since it is some. Leave it out of "sale_order".'
            )
        if self.overlay and not order:
            raise InputError('an overlay needs "sale_order": the assets that are sold, in order, to meet a call.')
        if accrues and self.sponsor_failure and self.sponsor_failure.then == "run-on":
            raise InputError('members cannot go on accruing without a sponsor. Set then = "wind-up".')

    def relaxed(self) -> Self | str:
        """It releases nothing, takes no holiday, and is paid the cap of any recovery plan every year."""
        paying = self.contributions or Funding()
        reasons = {
            "buyout": "the fund is wound up at a date that depends on its returns",
            "sponsor_failure": "the sponsor's failure changes how the fund ends",
            "buyin": "a buy-in changes the benefits at a date that depends on the fund's returns",
            "extra_increases": "the benefits depend on the funding level",
            "overlay": "a leveraged overlay can do what no mix of the assets can",
        }
        for key in (key for key in reasons if getattr(self, key)):
            return reasons[key]
        if paying.recovery and paying.cap is None:
            return 'a recovery plan with no "cap" may pay in any amount'
        changes: dict[str, Any] = {"run_on": None, "sale_order": None}
        if self.contributions is not None:
            changes["contributions"] = Funding(paying.cap) if paying.cap else paying.replace(holiday_above=None)
        return self.replace(**changes)

    @property
    def _in_shares(self) -> bool:
        return abs(sum(self.holdings.values()) - 1) <= _ROUNDING

    def _check_holdings(self) -> None:
        total = sum(self.holdings.values())
        if MATCHING in self.held_to_maturity:
            raise InputError(f'"{MATCHING}" is the name of the bonds that match the benefits. Choose another.')
        for name in (name for name in self.held_to_maturity if not self.holdings.get(name)):
            raise InputError(f'"{name}" is held to maturity, but "holdings" does not say what it is worth. Add it.')
        if not self.holdings or self._in_shares:
            return
        if self.market_value is not None and abs(total / self.market_value - 1) > _ROUNDING:
            raise InputError(
                f"the holdings add up to {total:,.10g}, and market_value is {self.market_value:,.10g}. Make them "
                "agree, or give shares that add up to 1."
            )
        if self.funding_level is not None:
            raise InputError(
                f"the holdings add up to {total:,.10g}. Give shares that add up to 1, or amounts and no funding_level."
            )
        if self.market_value is None and total < 2:
            raise InputError(
                f"the holdings add up to {total:,.10g}. If they are shares, make that 1. If they are amounts, add "
                f"market_value = {total:.10g}."
            )
