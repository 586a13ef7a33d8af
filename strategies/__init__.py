"""What to hold: rules, objectives, the best constant mix, the frontier, and the dynamic solver with its bound."""

from alm.registry import Registry
from liabilities.limits import Limits
from strategies.dynamic.solve import Dynamic, Solution, solve
from strategies.objectives import Objective, PowerUtility
from strategies.problem import Problem
from strategies.rules import BuyAndHold, ConstantMix
from strategies.static.best_mix import BestMix
from strategies.static.frontier import frontier
from strategies.strategy import Fitted, Status, Strategy

STRATEGIES: Registry[Strategy] = Registry(
    Strategy,  # type: ignore[type-abstract]
    "alm.strategies",
    {"constant-mix": ConstantMix, "buy-and-hold": BuyAndHold, "best-mix": BestMix, "dynamic": Dynamic},
)
OBJECTIVES: Registry[Objective] = Registry(
    Objective,  # type: ignore[type-abstract]
    "alm.objectives",
    {"power-utility": PowerUtility},
)

__all__ = [
    "OBJECTIVES",
    "STRATEGIES",
    "BestMix",
    "BuyAndHold",
    "ConstantMix",
    "Dynamic",
    "Fitted",
    "Limits",
    "Objective",
    "PowerUtility",
    "Problem",
    "Solution",
    "Status",
    "Strategy",
    "frontier",
    "solve",
]
