"""What is owed, and the books: funds, valuation bases, and the projector that every strategy goes through."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use
from alm.registry import Registry
from liabilities.fund import Fund, Ledger

if TYPE_CHECKING:
    from liabilities import capital, life, mortality, pensions, pep, valuation
    from liabilities.basis import Basis
    from liabilities.life.fund import LifeFund
    from liabilities.limits import AssetLimits, Group, Limits
    from liabilities.mortality import Mortality
    from liabilities.pensions.fund import PensionFund
    from liabilities.pep.plan import Pep
    from liabilities.policy import Decision, Policy, Situation
    from liabilities.projection import Projection, project
    from liabilities.savings import SavingsPlan
else:
    __getattr__, __dir__ = on_first_use(__name__)

FUNDS: Registry[Fund] = Registry(
    Fund,  # type: ignore[type-abstract]
    "alm.funds",
    {
        "savings": "liabilities:SavingsPlan",
        "pension": "liabilities:PensionFund",
        "pep": "liabilities:Pep",
        "life": "liabilities:LifeFund",
    },
)

__all__ = [
    "FUNDS",
    "AssetLimits",
    "Basis",
    "Decision",
    "Fund",
    "Group",
    "Ledger",
    "LifeFund",
    "Limits",
    "Mortality",
    "PensionFund",
    "Pep",
    "Policy",
    "Projection",
    "SavingsPlan",
    "Situation",
    "capital",
    "life",
    "mortality",
    "pensions",
    "pep",
    "project",
    "valuation",
]
