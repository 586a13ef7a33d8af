"""What is owed, and the books: funds, valuation bases, and the projector that every strategy goes through."""

from alm.registry import Registry
from liabilities.basis import Basis
from liabilities.fund import Fund, Ledger
from liabilities.limits import AssetLimits, Group, Limits
from liabilities.pensions.cashflow_fund import PensionFund
from liabilities.policy import Decision, Policy, Situation
from liabilities.projection import Projection, project
from liabilities.savings import SavingsPlan

FUNDS: Registry[Fund] = Registry(
    Fund,  # type: ignore[type-abstract]
    "alm.funds",
    {"savings": SavingsPlan, "pension": PensionFund},
)

__all__ = [
    "FUNDS",
    "AssetLimits",
    "Basis",
    "Decision",
    "Fund",
    "Group",
    "Ledger",
    "Limits",
    "PensionFund",
    "Policy",
    "Projection",
    "SavingsPlan",
    "Situation",
    "project",
]
