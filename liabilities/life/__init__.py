"""Life funds: blocks of policies, the funds behind them, their accounts and their values."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from liabilities.life.accounts import Statement, statements
    from liabilities.life.annuities import Annuity, Indexation
    from liabilities.life.annuity_option import GuaranteedAnnuity
    from liabilities.life.applications import best_bonus_rule, break_even, floor_cost
    from liabilities.life.assurance import Endowment, Pricing, TermAssurance, WholeLife
    from liabilities.life.bonuses import BonusRule
    from liabilities.life.exits import DynamicLapses
    from liabilities.life.fund import BLOCKS, LifeFund
    from liabilities.life.office import Office
    from liabilities.life.product import Block, Moment, Outset, Product, Reinsurance, YearEnd
    from liabilities.life.stress import Stress
    from liabilities.life.sub_fund import SubFund
    from liabilities.life.terms import Commission, Expenses
    from liabilities.life.unit_linked import UnitLinked
    from liabilities.life.values import LifeValues, cash_flows, revalue, value
    from liabilities.life.with_profits import WithProfits
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "BLOCKS",
    "Annuity",
    "Block",
    "BonusRule",
    "Commission",
    "DynamicLapses",
    "Endowment",
    "Expenses",
    "GuaranteedAnnuity",
    "Indexation",
    "LifeFund",
    "LifeValues",
    "Moment",
    "Office",
    "Outset",
    "Pricing",
    "Product",
    "Reinsurance",
    "Statement",
    "Stress",
    "SubFund",
    "TermAssurance",
    "UnitLinked",
    "WholeLife",
    "WithProfits",
    "YearEnd",
    "best_bonus_rule",
    "break_even",
    "cash_flows",
    "floor_cost",
    "revalue",
    "statements",
    "value",
]
