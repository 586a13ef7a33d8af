"""How a with-profits fund shares out what it earns (Wilkie 1986, 7.10 to 7.12).

    cover = (assets + value of premiums - value of all else that is owed) / value of guaranteed benefits
    reversionary bonus = reversionary + response * (cover - target_cover),  from 0 to highest

No bonus is declared that would take the cover below 1. On a claim the policy is paid a multiple of its asset share, or
its guaranteed benefit if that is more. The excess is the terminal bonus. The multiple has two parts:

    smoothed(t) = (smoothed(t - 1) * one-year bond / return) ^ smoothing
    shared = 1 + estate_share * (estate / asset shares - target_estate),  from lowest_payout to highest_payout
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.parameters import Number, Parameters, Rate
from liabilities.life.claims import Amount


class BonusRule(Parameters):
    """How a with-profits fund sets its bonuses, and what shareholders take."""

    reversionary: Rate = Field(default=0.02, ge=0, description="The compound yearly bonus at the target cover.")
    target_cover: Number = Field(
        default=1.25, ge=1, le=10, description="The cover of guaranteed benefits that it seeks."
    )
    response: Number = Field(default=0.05, ge=0, le=1, description="The bonus added by 1 more of cover.")
    highest: Rate = Field(default=0.1, ge=0, description="The greatest reversionary bonus.")
    smoothing: Number = Field(
        default=0.5, ge=0, lt=1, description="The share of a gain or loss that payouts have yet to follow after a year."
    )
    target_estate: Number = Field(
        default=0.05, ge=0, le=10, description="The estate that it seeks, over the asset shares."
    )
    estate_share: Number = Field(
        default=0.5, ge=0, le=1, description="The share of the estate's excess or shortfall that is passed to payouts."
    )
    lowest_payout: Number = Field(
        default=0.8, ge=0, le=1, description="The least payout, over the smoothed asset share."
    )
    highest_payout: Number = Field(default=1.5, ge=1, le=10, description="The greatest payout, over the same.")
    shareholders: Number = Field(default=0.1, ge=0, lt=1, description="Shareholders' share of all that is distributed.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reversionary > self.highest:
            raise InputError('"reversionary" is above "highest". Change one of them.')
        return self

    def declared(self, free: Array, guaranteed: Array) -> Array:
        """The reversionary bonus, from the top and the bottom of the cover."""
        cover = np.divide(free, guaranteed, out=np.ones_like(free), where=guaranteed > 0)
        wanted = np.minimum(self.reversionary + self.response * (cover - self.target_cover), self.highest)
        return np.asarray(np.maximum(np.minimum(wanted, (cover - 1) * (1 - self.shareholders)), 0))

    def smoothed(self, last: Array, bond: Array, earned: Array) -> Array:
        return np.asarray((last * bond / np.maximum(earned, 1e-6)) ** self.smoothing)

    def shared(self, estate: Array, asset_shares: Amount) -> Array:
        ratio = np.divide(estate, asset_shares, out=np.full_like(estate, self.target_estate), where=asset_shares > 0)
        return np.clip(1 + self.estate_share * (ratio - self.target_estate), self.lowest_payout, self.highest_payout)
