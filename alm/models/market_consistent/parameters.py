"""The parameters, by the name of the risk or asset that they belong to. Every default is an assumption."""

import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from alm.errors import InputError, suggestion
from alm.models.named import Correlation, Correlations, require_among
from alm.parameters import Count, Number, Parameters, Rate

RATES = ("level", "slope", "real_rate")
ECONOMY = (*RATES, "inflation")
BOND_FUNDS = ("bond", "index_linked")
BOND_SHARPE_RATIO = 0.1

VOLATILITIES = {
    "level": 0.0133,
    "slope": 0.0175,
    "real_rate": 0.011,
    "inflation": 0.015,
    "equity": 0.16,
    "property": 0.12,
}
_REVERSIONS = {"level": 0.05, "slope": 0.5, "real_rate": 0.05}
_PREMIUMS = {"equity": 0.035, "property": 0.025}
_CORRELATIONS = {
    "level": {"slope": -0.8, "real_rate": 0.9, "inflation": 0.1, "equity": -0.1, "property": -0.1},
    "real_rate": {"equity": -0.15, "property": -0.15},
    "inflation": {"property": 0.1},
    "equity": {"property": 0.5},
}
_SPREADS = {"AAA": 0.005, "AA": 0.0065, "A": 0.009, "BBB": 0.014, "BB": 0.027, "B": 0.045}
_MIGRATION = {
    "AAA": {"AA": 0.06},
    "AA": {"AAA": 0.005, "A": 0.06},
    "A": {"AA": 0.015, "BBB": 0.045},
    "BBB": {"A": 0.03, "BB": 0.03},
    "BB": {"BBB": 0.04, "B": 0.06},
    "B": {"BB": 0.04},
}
_CREDIT_CORRELATIONS = {"equity": -0.5, "property": -0.3}
_RESERVED = r"cash|credit|corporate_.*|(nominal|real)_(zero|yield.*)|path|year|prices|wages|deflator|weight|"

Reversion = Annotated[Number, Field(ge=1e-4, le=10)]
NotNegative = Annotated[Number, Field(ge=0)]


class Credit(Parameters):
    spreads: dict[str, Annotated[Rate, Field(ge=0)]] = Field(
        default=_SPREADS, min_length=1, description="Today's spread of each rating over the nominal curve, at the term."
    )
    migration: dict[str, dict[str, Annotated[Number, Field(ge=0, le=1)]]] = Field(
        default={},
        validate_default=True,
        description="Yearly rates of moving from each rating to others, at today's level of stress.",
    )
    term: Count = Field(default=7, ge=1, le=50, description="The term of the zero-coupon bonds that the funds buy.")
    volatility: Number = Field(default=0.2, ge=0, le=2, description="Of credit stress, which is 1 today.")
    reversion: Reversion = Field(default=0.1, description="The speed at which stress returns to 1.")
    price_of_risk: Number = Field(
        default=0.25, ge=-2, le=2, description="Expected return for bearing stress, for each unit of its volatility."
    )
    correlations: dict[str, Correlation] = Field(
        default=_CREDIT_CORRELATIONS, description="Of stress with the other risks, by name."
    )

    @field_validator("spreads")
    @classmethod
    def _keep_other_spreads(cls, given: dict[str, float]) -> dict[str, float]:
        """A rating outside the usual scale means that the user has a scale of their own."""
        return _SPREADS | given if given.keys() <= _SPREADS.keys() else given

    @field_validator("migration")
    @classmethod
    def _keep_other_rows(cls, given: dict[str, dict[str, float]], info: ValidationInfo) -> dict[str, dict[str, float]]:
        if (ratings := info.data.get("spreads")) is None:
            return given
        rows = _MIGRATION | given if ratings.keys() == _SPREADS.keys() else given
        for start, row in rows.items():
            if start in row or {"D", "default"} & (row.keys() - ratings.keys()):
                raise InputError(
                    f'give only the moves from "{start}" to other ratings. Losses from default follow from the spreads.'
                )
            require_among([start, *row], ratings, "is not a rating with a spread")
        for rating in (rating for rating in ratings if rating not in rows):
            raise InputError(
                f'the rating "{rating}" has no row. With a scale of your own, give each rating its spread and its '
                "rates of migration, which may be {}."
            )
        return rows

    @field_validator("correlations")
    @classmethod
    def _keep_other_correlations(cls, given: dict[str, float]) -> dict[str, float]:
        return _CREDIT_CORRELATIONS | given

    @property
    def funds(self) -> tuple[str, ...]:
        return tuple(f"corporate_{rating}" for rating in self.spreads)


class MarketConsistentParameters(Parameters):
    volatilities: dict[str, NotNegative] = Field(
        default=VOLATILITIES, description="Yearly, of each risk. A new name adds an asset."
    )
    reversions: dict[str, Reversion] = Field(
        default=_REVERSIONS, description="The speed at which each factor of interest rates decays."
    )
    premiums: dict[str, Rate] = Field(
        default=_PREMIUMS, description="Expected yearly growth relative to cash, under the real-world law."
    )
    correlations: Correlations = Field(
        default=_CORRELATIONS, description="Between the shocks to pairs of risks, by name."
    )
    bond_term: Number = Field(default=15, ge=1, le=100, description="The term of the bonds that `bond` buys each year.")
    index_linked_term: Number = Field(default=15, ge=1, le=100, description="The same for `index_linked`.")
    credit: Credit | None = Field(default=None, description="Adds a corporate bond fund for each rating.")

    @field_validator("volatilities")
    @classmethod
    def _keep_other_volatilities(cls, given: dict[str, float]) -> dict[str, float]:
        for name, size in given.items():
            if name in BOND_FUNDS:
                raise InputError(f'that of "{name}" follows from its term and the rates. Set "{name}_term" or theirs.')
            if re.fullmatch(_RESERVED, name):
                raise InputError(f'"{name}" has a meaning of its own. Credit has its own table; rename anything else.')
            if size > (0.1 if name in ECONOMY else 1.5):
                raise InputError(f'{size:g} for "{name}" would be {size:.0%} a year. Volatilities are decimals.')
        return VOLATILITIES | given

    @field_validator("reversions")
    @classmethod
    def _keep_other_reversions(cls, given: dict[str, float]) -> dict[str, float]:
        require_among(given, RATES, "is not a factor of interest rates")
        return _REVERSIONS | given

    @field_validator("premiums")
    @classmethod
    def _keep_other_premiums(cls, given: dict[str, float]) -> dict[str, float]:
        return _PREMIUMS | given

    @field_validator("correlations")
    @classmethod
    def _keep_other_pairs(cls, given: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        for first, row in given.items():
            for second, value in row.items():
                if value != (1 if first == second else given.get(second, {}).get(first, value)):
                    raise InputError(f'the correlation of "{first}" with "{second}" has two values. Keep one of them.')
                if "credit" in (first, second):
                    raise InputError("give those of credit in its own table, as credit.correlations.")
        kept = {
            first: {second: value for second, value in row.items() if first not in given.get(second, {})}
            for first, row in _CORRELATIONS.items()
        }
        rows = {name: kept.get(name, {}) | given.get(name, {}) for name in kept | given}
        return {name: row for name, row in rows.items() if row}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in (name for name in self.growth_assets if name not in self.premiums):
            near = suggestion(name, VOLATILITIES)
            raise InputError(
                f'"{name}" has a volatility, which makes it a further asset, but no premium. '
                + (near if near.startswith("Did") else 'Add one to "premiums".')
            )
        require_among(
            self.premiums, (*BOND_FUNDS, *self.growth_assets), "is not a bond fund or an asset with a volatility"
        )
        paired = [name for first, row in self.correlations.items() for name in (first, *row)]
        require_among([*paired, *(self.credit.correlations if self.credit else ())], self.volatilities, "is not a risk")
        return self

    @property
    def growth_assets(self) -> tuple[str, ...]:
        """Those with a risk of their own: equity, property and the user's."""
        return tuple(name for name in self.volatilities if name not in ECONOMY)

    @property
    def assets(self) -> tuple[str, ...]:
        funds = self.credit.funds if self.credit else ()
        return ("equity", "bond", "cash", "index_linked", *self.growth_assets[1:], *funds)

    def stated_correlation(self, first: str, second: str) -> float | None:
        table: Mapping[str, Mapping[str, float]] = self.correlations
        table = {**table, "credit": self.credit.correlations} if self.credit else table
        return table.get(first, {}).get(second, table.get(second, {}).get(first))

    def correlation(self, first: str, second: str) -> float:
        """Unless stated, slope is tied to other risks only through level, which never makes the matrix impossible."""
        if first == second:
            return 1.0
        if (stated := self.stated_correlation(first, second)) is not None:
            return stated
        if "slope" in (first, second):
            return self.correlation(first, "level") * self.correlation("level", second)
        return 0.0
