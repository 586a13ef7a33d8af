"""A pool of assets behind some blocks: the main fund, or a sub-fund that is kept apart from it."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from alm.errors import InputError
from alm.files.holdings import Holdings
from alm.parameters import Margin, Number, Parameters
from liabilities.life.bonuses import BonusRule
from liabilities.policy import STRATEGIES

MAIN = "main"


class Pool(Parameters):
    market_value: Number | None = Field(
        default=None,
        ge=0,
        le=1e18,
        description="Its assets, with any bonds and without units. By default its reserves.",
    )
    bonds: Holdings = Field(default=None, description="Bonds that it holds to maturity. A strategy invests the rest.")
    reserve_spread: Margin = Field(default=0, description="Added to each path's spot rates in its reserves.")
    bonuses: BonusRule | None = Field(default=None, description="Makes it a with-profits fund.")

    @property
    def nonlinearity(self) -> str:
        """Why its balance is not linear in its returns, as a clause, if it is not."""
        if self.bonuses is not None:
            return "the fund's bonuses depend on its own returns"
        return "the fund sells its bonds when its other assets run out" * (self.bonds is not None)


class SubFund(Pool):
    """Money leaves it only as transfers to shareholders, so it never pays another fund's losses."""

    strategy: Annotated[Any, STRATEGIES] = Field(description="The rule by which it invests.")
    supported: bool = Field(
        default=True, description="Whether the main fund makes good any shortfall on its guaranteed benefits."
    )
    release_above: Number | None = Field(
        default=None, ge=1, le=10, description="Without profits: the funding level above which it pays the main fund."
    )

    @field_validator("strategy", mode="before")
    @classmethod
    def _known(cls, strategy: Any) -> Any:
        if not STRATEGIES.kinds:
            raise InputError("the rules are in the package strategies. Import it first.")
        return strategy

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not hasattr(self.strategy, "mix") or getattr(self.strategy, "is_optimised", False):
            raise InputError(
                "a sub-fund follows a stated rule, such as a constant-mix. To optimise its assets, make it the main "
                "fund of a study of its own."
            )
        if getattr(self.strategy, "contributions", None) is not None:
            raise InputError('a sub-fund is paid only by the main fund. Remove "contributions", and see "supported".')
        if getattr(self.strategy, "hedge", None) is not None:
            raise InputError('a sub-fund has no overlay, so its strategy cannot "hedge". Remove that, and hold bonds.')
        if self.bonuses is not None and self.release_above is not None:
            raise InputError('a with-profits fund pays shareholders only through its bonuses. Remove "release_above".')
        return self
