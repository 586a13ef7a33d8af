"""A second price index that runs at a known wedge from a model's own, as CPI does from RPI."""

from dataclasses import replace
from datetime import date
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, as_input_error
from alm.files.dates import Date, ValuationDate, years_between
from alm.model import Offers
from alm.parameters import Number, Parameters, Rate
from alm.wrapper import Adjustment


class Wedge(Parameters):
    """Each year, 1 + the second inflation = (1 + the model's own) (1 + wedge)."""

    wedge: Rate = Field(kw_only=False, description="How much faster the second index grows; negative if it is slower.")
    later_wedge: Rate | None = Field(default=None, description="The wedge after it changes.")
    changes_after: Number | None = Field(default=None, gt=0, le=200, description="The years until it does.")
    changes_on: Date | None = Field(default=None, description="The date on which it does, in place of the years.")
    valuation_date: ValuationDate = Field(default=None, description="The date of year 0. By default the study's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.changes_after is not None and self.changes_on is not None:
            raise InputError('"changes_after" and "changes_on" each determine the other. Keep one of them.')
        if (self.later_wedge is None) != (self.changes_after is None and self.changes_on is None):
            raise InputError('a wedge that changes needs "later_wedge", and "changes_on" or "changes_after". Add it.')
        if self.changes_on is not None and self.valuation_date is None:
            raise InputError('"changes_on" needs the date of year 0. Add "valuation_date" at the top of the study.')
        if self.changes_on is not None and self.changes_on <= (self.valuation_date or date.min):
            raise InputError(
                f"{self.changes_on} is not after the valuation date. Give the later wedge as the only one."
            )
        return self

    @property
    def years(self) -> float:
        """Until the change."""
        if self.changes_on is not None and self.valuation_date is not None:
            return years_between(self.valuation_date, self.changes_on)
        return self.changes_after or np.inf


class SecondIndex(Adjustment):
    """A model with a second price index, which runs at a known wedge from its own."""

    second_index: Wedge = Field(kw_only=False, description="A second price index, such as CPI.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        with as_input_error():
            self.model.require("prices", "a second price index")
        return self

    @property
    def offers(self) -> Offers:
        return replace(self.model.offers, second_index=True)

    def log_wedge(self, times: Array) -> Array:
        """Before year 0 the first wedge applies, for increases that lag."""
        early = np.minimum(times, self.second_index.years)
        logs: Array = early * np.log1p(self.second_index.wedge) + (times - early) * np.log1p(
            self.second_index.later_wedge or 0
        )
        return logs

    def description(self) -> list[str]:
        wedge = self.second_index
        later = "" if wedge.later_wedge is None else f" for {wedge.years:.3g} years and {wedge.later_wedge:+.2%} after"
        sentence = f"A second price index differs from its own by {wedge.wedge:+.2%} a year{later}, on every path."
        return [*self.model.description(), sentence]
