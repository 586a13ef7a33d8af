"""How much capital a fund needs, what drives it, whether it lasts, and what would reduce it."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from liabilities.capital.allocation import Allocation
    from liabilities.capital.band import Band, BusinessCycle
    from liabilities.capital.instant import Instant
    from liabilities.capital.mixes import compare_mixes
    from liabilities.capital.one_year import Capital, OneYear
    from liabilities.capital.reverse import reverse_stress
    from liabilities.capital.risks import InsuranceRisks, LiabilitySpread
    from liabilities.capital.rules import Rules, RulesFile
    from liabilities.capital.run_off import guarantee_claims
    from liabilities.capital.shocks import Shock
    from liabilities.capital.solvency import Actions, Outlook
    from liabilities.capital.standard_formula import DeferredTax, StandardFormula
    from liabilities.capital.tails import Ranged, cte, quantile
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "Actions",
    "Allocation",
    "Band",
    "BusinessCycle",
    "Capital",
    "DeferredTax",
    "Instant",
    "InsuranceRisks",
    "LiabilitySpread",
    "OneYear",
    "Outlook",
    "Ranged",
    "Rules",
    "RulesFile",
    "Shock",
    "StandardFormula",
    "compare_mixes",
    "cte",
    "guarantee_claims",
    "quantile",
    "reverse_stress",
]
