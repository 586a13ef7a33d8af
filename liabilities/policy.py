"""The interface of a policy. It is handed only what is known at the date of its decision, so it cannot look ahead."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from alm.arrays import Array
from alm.model import Model, State
from liabilities.fund import Fund
from liabilities.limits import Limits


@dataclass(frozen=True)
class Situation:
    """A batch of paths at the start of a year, after that date's flows. Amounts are nominal."""

    year: int
    paths: range
    """The paths' numbers from 0, by which a policy that needs random numbers addresses its own."""
    invested: Array
    """The amount to be invested. It is negative where the fund has run out."""
    holdings: Array
    """What last year's holdings grew to, before any flows, as assets by paths. All zero at year 0."""
    liabilities: Array
    """The value of the payments to come after that date's, so that `invested / liabilities` is the funding level."""
    limits: Limits
    economy: State
    fund_state: State


class Policy(Protocol):
    def mix(self, situation: Situation) -> Mapping[str, float | Array]:
        """The weight of each asset for the coming year: one number, or one for each path. Others hold nothing."""

    def prepare(self, fund: Fund, model: Model, years: int) -> Limits | None:
        """Refuse a projection that the policy does not suit. Return its own limits, if it has any."""
        return None
