"""Pension funds: their rules, their journey and their valuation. Each class of terms may also be given as a dict."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from liabilities.journey.terms import (
        Buyin,
        Buyout,
        ExtraIncreases,
        Funding,
        HeldBonds,
        Overlay,
        Recovery,
        RunOn,
        Schedule,
        SponsorFailure,
    )
    from liabilities.pensions.fund import PensionFund
    from liabilities.pensions.increases import Increase
    from liabilities.pensions.outlook import Exposure, Shift
    from liabilities.pensions.service import service_table
    from liabilities.pensions.today import Valuation, value
    from liabilities.pensions.tranches import Accrual, Commutation, Decrements, Entrants, Spouses, Tranche
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "Accrual",
    "Buyin",
    "Buyout",
    "Commutation",
    "Decrements",
    "Entrants",
    "Exposure",
    "ExtraIncreases",
    "Funding",
    "HeldBonds",
    "Increase",
    "Overlay",
    "PensionFund",
    "Recovery",
    "RunOn",
    "Schedule",
    "Shift",
    "SponsorFailure",
    "Spouses",
    "Tranche",
    "Valuation",
    "service_table",
    "value",
]
