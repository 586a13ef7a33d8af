"""A user's own rule, as a Python function."""

from collections.abc import Callable, Mapping
from typing import Annotated

from pydantic import Field, PlainSerializer

from alm.parameters import Number
from liabilities.policy import Situation, Weights
from strategies.rules.rule import Rule


def _name(function: Callable[..., Weights]) -> str:
    return getattr(function, "__name__", "a function")


class FunctionRule(Rule):
    """`function(situation, **numbers)` returns the weights. To tune a number, name it as "numbers.NAME"."""

    function: Annotated[Callable[..., Weights], PlainSerializer(_name, when_used="json")] = Field(kw_only=False)
    numbers: Mapping[str, Number] = Field(default={}, kw_only=False, description="The function's keyword arguments.")

    def description(self) -> str:
        return f"the Python function {_name(self.function)}"

    def weights_in(self, situation: Situation) -> Weights:
        return self.function(situation, **self.numbers)
