"""Strategies that are stated rather than optimised. Each is its own policy."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.model import Model
from alm.parameters import Number
from liabilities.fund import Fund
from liabilities.limits import percent, require_whole
from liabilities.policy import Situation
from strategies.problem import Problem
from strategies.strategy import Fitted, Strategy


class _StatedMix(Strategy):
    weights: Mapping[str, Number] = Field(kw_only=False, description="The share of the fund in each asset.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_whole(sum(self.weights.values()))
        return self

    def prepare(self, fund: Fund, model: Model, years: int) -> None:
        model.require_assets(tuple(self.weights))

    def check(self, problem: Problem) -> None:
        problem.limits.arranged(self.weights, 1)

    def fit(self, problem: Problem) -> Fitted:
        return Fitted(self)

    def mix(self, situation: Situation) -> Mapping[str, float | Array]:
        return self.weights

    def _listed(self) -> str:
        return ", ".join(f"{percent(weight)} {name.replace('_', '-')}" for name, weight in self.weights.items())


class ConstantMix(_StatedMix):
    """The same weights, restored every year."""

    def description(self) -> str:
        return f"{self._listed()}, rebalanced every year"


class BuyAndHold(_StatedMix):
    """Bought in these weights and left to drift. New money buys the same weights, and payments are met pro rata.

    Where drift would break a limit, the mix is moved back towards the stated weights just far enough to meet it.
    """

    def description(self) -> str:
        return f"{self._listed()}, bought and held, and trimmed only to keep within the limits"

    def mix(self, situation: Situation) -> Mapping[str, float | Array]:
        limits = situation.limits
        stated = limits.arranged(self.weights, 1)
        held = situation.holdings + stated * np.maximum(situation.invested - situation.holdings.sum(axis=0), 0)
        total = held.sum(axis=0)
        drift = np.divide(held - stated * total, total, out=np.zeros_like(held), where=total > 0)
        room = np.maximum(np.where(drift > 0, limits.upper[:, None] - stated, stated - limits.lower[:, None]), 0)
        allowed = np.divide(room, np.abs(drift), out=np.ones_like(drift), where=np.abs(drift) > room + 1e-12)
        return limits.named(stated + drift * allowed.min(axis=0))
