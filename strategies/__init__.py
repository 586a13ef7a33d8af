"""What to hold: rules, objectives, the best constant mix, frontiers, and the dynamic solver with its bound."""

from alm.registry import Registry
from liabilities.limits import Limits
from strategies.dynamic.frontier import dynamic_frontier
from strategies.dynamic.solve import Dynamic, Solution, solve
from strategies.frontiers import deflator_line
from strategies.objectives import (
    ExponentialUtility,
    Objective,
    PowerUtility,
    QuadraticTarget,
    TailMean,
    TargetChance,
    Utility,
)
from strategies.problem import Problem
from strategies.rules import BuyAndHold, ConstantMix, FunctionRule, GlidePath, Rule, SmithRule, Switching, Triggers
from strategies.static.best_mix import BestMix
from strategies.static.frontier import frontier
from strategies.strategy import Fitted, Status, Strategy
from strategies.tables.reduction import Simplified
from strategies.tables.table import PolicyTable, StoredTable

STRATEGIES: Registry[Strategy] = Registry(
    Strategy,  # type: ignore[type-abstract]
    "alm.strategies",
    {
        "constant-mix": ConstantMix,
        "buy-and-hold": BuyAndHold,
        "glide-path": GlidePath,
        "triggers": Triggers,
        "smith-rule": SmithRule,
        "switching": Switching,
        "table": StoredTable,
        "best-mix": BestMix,
        "dynamic": Dynamic,
        "simplified": Simplified,
    },
)
OBJECTIVES: Registry[Objective] = Registry(
    Objective,  # type: ignore[type-abstract]
    "alm.objectives",
    {
        "power-utility": PowerUtility,
        "exponential-utility": ExponentialUtility,
        "quadratic-target": QuadraticTarget,
        "cvar": TailMean,
        "target-chance": TargetChance,
    },
)

__all__ = [
    "OBJECTIVES",
    "STRATEGIES",
    "BestMix",
    "BuyAndHold",
    "ConstantMix",
    "Dynamic",
    "ExponentialUtility",
    "Fitted",
    "FunctionRule",
    "GlidePath",
    "Limits",
    "Objective",
    "PolicyTable",
    "PowerUtility",
    "Problem",
    "QuadraticTarget",
    "Rule",
    "Simplified",
    "SmithRule",
    "Solution",
    "Status",
    "StoredTable",
    "Strategy",
    "Switching",
    "TailMean",
    "TargetChance",
    "Triggers",
    "Utility",
    "deflator_line",
    "dynamic_frontier",
    "frontier",
    "solve",
]
