"""What to hold: rules, objectives, static methods, the dynamic solver with its bound, and comparing models."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use
from alm.registry import Registry
from liabilities import policy
from strategies.objectives import Objective
from strategies.rules import RULES
from strategies.strategy import Strategy

if TYPE_CHECKING:
    from alm.markets.bonds import Bond
    from liabilities.limits import Limits
    from strategies.comparison.regret import Regret, aligned, regret
    from strategies.comparison.robust import RobustMix, RobustRule
    from strategies.dynamic.frontier import dynamic_frontier
    from strategies.dynamic.solve import Dynamic, Solution, solve
    from strategies.frontiers import deflator_line
    from strategies.objectives import (
        BuyoutChance,
        ExponentialUtility,
        PowerUtility,
        QuadraticTarget,
        TailMean,
        TargetChance,
        Utility,
    )
    from strategies.objectives.objective import Shortfall, Sponsor, Statistic
    from strategies.problem import Problem
    from strategies.rules import (
        BuyAndHold,
        ConstantMix,
        FunctionRule,
        GlidePath,
        Hedge,
        Rule,
        SmithRule,
        Switching,
        Triggers,
    )
    from strategies.rules.rule import Contributions
    from strategies.static.best_mix import BestMix
    from strategies.static.forecast import Forecast
    from strategies.static.frontier import frontier
    from strategies.static.grid import grid
    from strategies.static.matching import Matching
    from strategies.static.mean_variance import MeanVariance, Portfolio
    from strategies.static.optimum import Optimum
    from strategies.static.pev import Pev
    from strategies.static.returns import Returns
    from strategies.strategy import Fitted, Status
    from strategies.tables.reduction import Simplified
    from strategies.tables.table import PolicyTable, StoredTable
else:
    __getattr__, __dir__ = on_first_use(__name__)

STRATEGIES: Registry[Strategy] = Registry(
    Strategy,  # type: ignore[type-abstract]
    "alm.strategies",
    {
        **RULES.kinds,
        "table": "strategies:StoredTable",
        "best-mix": "strategies:BestMix",
        "mean-variance": "strategies:MeanVariance",
        "robust-mix": "strategies:RobustMix",
        "robust-rule": "strategies:RobustRule",
        "dynamic": "strategies:Dynamic",
        "simplified": "strategies:Simplified",
    },
)
policy.STRATEGIES.kinds |= STRATEGIES.kinds
OBJECTIVES: Registry[Objective] = Registry(
    Objective,  # type: ignore[type-abstract]
    "alm.objectives",
    {
        "power-utility": "strategies:PowerUtility",
        "exponential-utility": "strategies:ExponentialUtility",
        "quadratic-target": "strategies:QuadraticTarget",
        "cvar": "strategies:TailMean",
        "target-chance": "strategies:TargetChance",
        "buyout-chance": "strategies:BuyoutChance",
    },
)

__all__ = [
    "OBJECTIVES",
    "STRATEGIES",
    "BestMix",
    "Bond",
    "BuyAndHold",
    "BuyoutChance",
    "ConstantMix",
    "Contributions",
    "Dynamic",
    "ExponentialUtility",
    "Fitted",
    "Forecast",
    "FunctionRule",
    "GlidePath",
    "Hedge",
    "Limits",
    "Matching",
    "MeanVariance",
    "Objective",
    "Optimum",
    "Pev",
    "PolicyTable",
    "Portfolio",
    "PowerUtility",
    "Problem",
    "QuadraticTarget",
    "Regret",
    "Returns",
    "RobustMix",
    "RobustRule",
    "Rule",
    "Shortfall",
    "Simplified",
    "SmithRule",
    "Solution",
    "Sponsor",
    "Statistic",
    "Status",
    "StoredTable",
    "Strategy",
    "Switching",
    "TailMean",
    "TargetChance",
    "Triggers",
    "Utility",
    "aligned",
    "deflator_line",
    "dynamic_frontier",
    "frontier",
    "grid",
    "regret",
    "solve",
]
