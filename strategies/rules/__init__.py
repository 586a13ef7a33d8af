"""Strategies that are stated, and perhaps tuned, rather than solved."""

from strategies.rules.function import FunctionRule
from strategies.rules.look_ahead import SmithRule, Switching
from strategies.rules.mixes import BuyAndHold, ConstantMix, GlidePath, Triggers
from strategies.rules.rule import Contributions, Rule

__all__ = [
    "BuyAndHold",
    "ConstantMix",
    "Contributions",
    "FunctionRule",
    "GlidePath",
    "Rule",
    "SmithRule",
    "Switching",
    "Triggers",
]
