"""What most blocks assume of their costs and their policyholders."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from alm.arrays import Array, Integers
from alm.parameters import Number, Parameters, Rate
from liabilities.fields import Share
from liabilities.life.product import Outset

Sum = Annotated[Number, Field(ge=0, le=1e15)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | np.ndarray) else (value,)


SharesByYear = Annotated[tuple[Share, ...], BeforeValidator(_as_list), Field(min_length=1)]
"""One for each policy year, of which the last continues. One number serves for every year."""
MultiplesByYear = Annotated[
    tuple[Annotated[Number, Field(ge=0, le=10)], ...], BeforeValidator(_as_list), Field(min_length=1)
]


def in_policy_year(rates: Sequence[float] | None, years: Array | Integers) -> Array:
    """The rate after so many whole years in force."""
    listed = np.array(rates or [0.0], dtype=float)
    return np.asarray(listed[np.clip(years, 0, len(listed) - 1).astype(int)])


class Expenses(Parameters):
    """What it costs to write and to run a policy."""

    initial: Sum = Field(default=0, description="For each new policy, at issue.")
    renewal: Sum = Field(default=0, description="For each policy in force, a year, paid in advance.")
    of_premium: Share = Field(default=0, description="The share of each premium that is spent.")
    inflation: Rate | None = Field(default=None, description="Their yearly rise. By default they follow prices.")

    @property
    def follow_prices(self) -> bool:
        return self.inflation is None and bool(self.initial or self.renewal)

    def growth(self, outset: Outset, times: Array) -> Array:
        """Of the amounts for each policy, apart from any link to prices, at these times from the block's start."""
        years = outset.start + times
        return np.asarray((1.0 + (self.inflation or 0)) ** years * outset.stress.expense_factors(years, inflating=True))

    def share(self, outset: Outset, times: Array) -> Array:
        return self.of_premium * outset.stress.expense_factors(outset.start + times, inflating=False)


class Commission(Parameters):
    """What is paid for selling a policy."""

    initial: Number = Field(default=0, ge=0, le=3, description="The share of the first year's premiums.")
    renewal: Share = Field(default=0, description="The share of later premiums.")
