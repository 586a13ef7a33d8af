"""The standard formula's shocks and correlations, as a file that can be replaced when the law changes."""

import tomllib
from collections.abc import Mapping
from datetime import date
from functools import cache, cached_property
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from alm.arrays import Array
from alm.covariance import require_positive
from alm.errors import InputError, located, suggestion
from alm.files.reference import WholeFile
from alm.files.text import decoded
from alm.models.named import Correlation, Correlations, correlation_matrix, vector
from alm.parameters import Number, Parameters, Rate, explained
from liabilities.fields import Share

MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
LIFE = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
BASIC = ("market", "default", "life", "health", "non_life")
_NAMES = {"basic": BASIC, "market_down": MARKET, "market_up": MARKET, "life": LIFE}
_BUILT_IN = "solvency-ii-2015.toml"

Fall = Annotated[Number, Field(ge=0, lt=0.85)]


class Interest(Parameters):
    terms: tuple[Annotated[Number, Field(gt=0)], ...] = Field(min_length=1)
    up: tuple[Annotated[Number, Field(ge=0, le=5)], ...]
    down: tuple[Share, ...]
    up_shift: tuple[Rate, ...] | None = None
    down_shift: tuple[Rate, ...] | None = None
    floor: tuple[Rate, ...] | None = None
    least_rise: Rate = Field(ge=0)
    shocks_negative_rates: bool

    @model_validator(mode="after")
    def _check(self) -> Self:
        if np.diff(self.terms, prepend=0).min() <= 0:
            raise InputError("the terms must rise. Put them in order.")
        for key, row in self:
            if isinstance(row, tuple) and len(row) != len(self.terms):
                raise InputError(f'"{key}" has {len(row)} numbers for {len(self.terms)} terms. Give one for each.')
        return self

    def raised(self, terms: Array, rates: Array) -> Array:
        """Annual effective spot rates."""
        rise = rates * self._at(self.up, terms) + self._at(self.up_shift, terms)
        return np.asarray(rates + np.maximum(rise, self.least_rise))

    def lowered(self, terms: Array, rates: Array) -> Array:
        lower = rates * (1 - self._at(self.down, terms)) - self._at(self.down_shift, terms)
        lower = lower if self.floor is None else np.maximum(lower, self._at(self.floor, terms))
        return np.where((rates > 0) | self.shocks_negative_rates, np.minimum(lower, rates), rates)

    def _at(self, row: tuple[float, ...] | None, terms: Array) -> Array:
        return np.zeros_like(terms) if row is None else np.interp(terms, self.terms, row)


class MarketShocks(Parameters):
    type_1_equity: Fall
    type_2_equity: Fall
    strategic_equity: Fall
    equity_correlation: Correlation
    symmetric_limit: Number = Field(ge=0, le=0.15)
    property: Fall


class LifeShocks(Parameters):
    mortality: Share
    longevity: Share
    expenses: Share
    expense_inflation: Rate
    lapse_up: Share
    lapse_down: Share
    greatest_lapse_fall: Share
    mass_lapse: Share
    catastrophe: Number = Field(gt=0, le=0.1)


class RiskMargin(Parameters):
    cost_of_capital: Rate = Field(ge=0)
    taper: Share
    least_taper: Share


class Minimum(Parameters):
    lowest: Share
    highest: Share
    guaranteed: Rate
    discretionary: Rate
    unit_linked: Rate
    other: Rate
    capital_at_risk: Rate


class Matrices(Parameters):
    basic: Correlations
    market_down: Correlations
    market_up: Correlations
    life: Correlations

    @cached_property
    def arrays(self) -> dict[str, Array]:
        arrays = {}
        for key, names in _NAMES.items():
            with located(key):
                arrays[key] = np.nan_to_num(correlation_matrix(getattr(self, key), names))
                require_positive(arrays[key], "the correlations")
        return arrays

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.arrays
        return self


class Rules(Parameters):
    """The keys are those of the file, whose comments explain them."""

    format: Literal[1]
    name: str
    until: date | None = None
    interest: Interest
    market: MarketShocks
    spread: dict[str, tuple[tuple[Annotated[Number, Field(ge=0)], Share, Share], ...]]
    life: LifeShocks
    risk_margin: RiskMargin
    minimum: Minimum
    correlations: Matrices

    @model_validator(mode="after")
    def _check(self) -> Self:
        for rating, bands in self.spread.items():
            if not bands or bands[0][0] or np.diff([band[0] for band in bands], prepend=-1).min() <= 0:
                raise InputError(f"the bands of spread.{rating} must start at a duration of 0, and rise.")
        if self.minimum.lowest > self.minimum.highest:
            raise InputError("minimum.lowest is above minimum.highest. Change one.")
        return self

    @staticmethod
    @cache
    def built_in() -> "Rules":
        return Rules.parsed(Rules.built_in_text())

    @staticmethod
    def built_in_text() -> str:
        """The file, to be copied and changed."""
        return (files("liabilities.capital") / _BUILT_IN).read_text(encoding="utf-8")

    @staticmethod
    def parsed(text: str) -> "Rules":
        try:
            table: dict[str, Any] = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f"this is not valid TOML. {error}. Start from the file in `alm new capital-review`."
            ) from None
        if table.get("format") != 1:
            raise InputError(
                f"its format is {repr(table['format']) if 'format' in table else 'not given'}. This reads format = 1."
            )
        try:
            return Rules.model_validate(table)
        except ValidationError as error:
            raise explained(error, "in the rules") from None

    def aggregate(self, matrix: str, charges: Mapping[str, float]) -> float:
        """`matrix` is "basic", "market_down", "market_up" or "life". A charge that is not given is 0."""
        amounts = vector(charges, _NAMES[matrix], "the charges")
        return float(np.sqrt(max(float(amounts @ self.correlations.arrays[matrix] @ amounts), 0)))

    def spread_loss(self, rating: str, durations: Array) -> Array:
        """As a share of value, by modified duration. One below a year counts as a year."""
        if rating not in self.spread:
            raise InputError(
                f'the rules have no spread shock for the rating "{rating}". {suggestion(rating, self.spread)}'
            )
        durations, (starts, losses, slopes) = np.maximum(durations, 1), np.array(self.spread[rating], dtype=float).T
        band = np.searchsorted(starts, durations) - 1
        return np.asarray(np.minimum(losses[band] + slopes[band] * (durations - starts[band]), 1))


class RulesFile(WholeFile):
    """A file of the standard formula's shocks and correlations."""

    _rules: Rules = PrivateAttr()

    @property
    def rules(self) -> Rules:
        return self._rules

    def understood(self) -> pd.DataFrame:
        return pd.json_normalize(self._rules.model_dump(mode="json", exclude_none=True)).melt(var_name="key")

    def _load(self, content: bytes) -> list[str]:
        self._rules = Rules.parsed(decoded(content)[0])
        return [f'The rules are "{self._rules.name}".']
