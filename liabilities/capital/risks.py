"""What a year can change in an insurer's assumptions, and the spread that a supervisor may allow on its liabilities.

Each risk multiplies all later rates or expenses by a lognormal factor whose median is 1. It is sized by its move in
the worst year of 200, which by default is the standard formula's. The risks are independent of the markets.
"""

from collections.abc import Collection
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from alm.arrays import Array
from alm.covariance import require_positive, root
from alm.errors import InputError
from alm.model import Model, State
from alm.models.named import Correlations, correlation_matrix
from alm.parameters import Margin, Number, Parameters

USUAL = {"longevity": 0.2, "mortality": 0.15, "lapses": 0.5, "expenses": 0.1}


class InsuranceRisks(Parameters):
    """Each takes part, at its usual size, if the fund is exposed to it. 0 leaves it out."""

    longevity: Number | None = Field(
        default=None, ge=0, le=0.6, description="The fall in all death rates. Usually 0.2."
    )
    mortality: Number | None = Field(
        default=None, ge=0, le=1, description="A further rise in those of assured lives. Usually 0.15."
    )
    lapses: Number | None = Field(default=None, ge=0, le=1, description="The rise in lapse rates. Usually 0.5.")
    expenses: Number | None = Field(default=None, ge=0, le=1, description="The rise in expenses. Usually 0.1.")
    correlations: Correlations = Field(default={}, description="By pair, such as { lapses = { expenses = 0.5 } }.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_positive(self._matrix(tuple(USUAL)), "the correlations")
        return self

    def among(self, exposed: Collection[str]) -> tuple[str, ...]:
        """Those that take part."""
        active = tuple(name for name in USUAL if name in exposed and getattr(self, name) != 0)
        paired = {name for first, row in self.correlations.items() for name in (first, *row)}
        for name in (name for name in USUAL if name not in active and (getattr(self, name) or name in paired)):
            raise InputError(f'"{name}" in "risks" does nothing, since no such risk takes part here. Remove it.')
        return active

    def log_factors(self, names: tuple[str, ...], scores: Array) -> Array:
        """From independent standard normals, as risks by paths."""
        if not names:
            return scores
        sizes = [(getattr(self, name) or USUAL[name]) * (-1 if name == "longevity" else 1) for name in names]
        return np.asarray(np.log1p(sizes)[:, None] / ndtri(0.995) * (root(self._matrix(names)) @ scores))

    def _matrix(self, names: tuple[str, ...]) -> Array:
        rows = [list(USUAL).index(name) for name in names]
        return np.nan_to_num(correlation_matrix(self.correlations, list(USUAL)))[np.ix_(rows, rows)]


class LiabilitySpread(Parameters):
    """A volatility or matching adjustment. It lowers discount factors, and stays the same under every stress."""

    spread: Margin = Field(gt=0, description="Added to the annual spot rates at which liabilities are discounted.")
    blocks: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Those that it covers. By default all outside with-profits funds."
    )

    def factors(self, model: Model, economy: State, years: int) -> Array:
        """By which it multiplies the value of a payment, as dates from now by paths."""
        terms = np.arange(1.0, years + 1)
        logs = -terms[:, None] * np.log1p(self.spread * np.exp(model.log_discount(economy, terms) / terms[:, None]))
        return np.vstack([np.ones(economy.paths), np.exp(logs)])
