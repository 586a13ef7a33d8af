"""Objectives that are not an expected utility. Rules and constant mixes can be tuned for them by search."""

from typing import ClassVar

from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate
from alm.parameters import Number
from strategies.objectives.objective import Statistic


class TailMean(Statistic):
    """The mean of the worst outcomes: conditional value at risk, with a higher figure better."""

    why_unbounded: ClassVar[str] = "a tail mean is not the expected value of any one utility"

    confidence: Number = Field(kw_only=False, gt=0, lt=1, description="At 0.95, the worst 5% of outcomes count.")

    def value(self, outcomes: Array) -> Estimate:
        if len(outcomes) * (1 - self.confidence) < 2:
            raise InputError(f"the tail holds fewer than two of the {len(outcomes):,} paths. Use more of them.")
        return Estimate.tail_mean(outcomes, 1 - self.confidence)

    def description(self) -> str:
        return f"the mean of the worst {100 * (1 - self.confidence):.4g}% of outcomes"


class TargetChance(Statistic):
    """The chance of reaching a target."""

    is_probability: ClassVar[bool] = True
    why_unbounded: ClassVar[str] = (
        "a probability is not concave, and rewards staking everything on a narrow escape (Smith 1996, A.8)"
    )

    target: Number = Field(kw_only=False, description="The outcome to be reached.")

    def value(self, outcomes: Array) -> Estimate:
        return Estimate.mean(outcomes >= self.target)

    def description(self) -> str:
        return f"the chance of reaching {self.target:,.10g}"
