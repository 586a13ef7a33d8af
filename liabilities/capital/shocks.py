"""Moves of the markets and of an insurer's assumptions that happen at once, today. `instant.py` values them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.markets.curve import Curve
from alm.markets.market import Market, Shifted
from alm.model import Model, State
from alm.parameters import Number, Parameters, Rate
from liabilities.life.stress import Stress

TERMS = np.arange(1.0, 151)
Change = Annotated[Number, Field(ge=-1, le=10)]


@dataclass(frozen=True)
class Move:
    rates: Callable[[Array, Array], Array] | None = None
    """New spot rates, from the terms and today's. Real rates move too, so that implied inflation does not."""
    inflation: float = 0.0
    factors: Mapping[str, float] = field(default_factory=dict)
    kept: Callable[[str, Array, Array], Array] | None = None
    """The share of its value that a corporate payment keeps, from its rating, its terms and today's spot rates."""
    credit: float = 0.0
    """The rise in spreads, for a basis that follows them."""
    stress: Stress | None = None

    def model_after(self, model: Model, economy: State) -> Model:
        if self.rates is None and not self.inflation:
            return model
        rates = spot_rates(model, economy, TERMS)
        curves = {"nominal_curve": rates if self.rates is None else self.rates(TERMS, rates)}
        if self.inflation:
            model.require("real_curve", "a stress of inflation")
            implied = (1 + rates) / (1 + spot_rates(model, economy, TERMS, real=True)) - 1
            curves["inflation_curve"] = implied + self.inflation
        prices = {
            key: Curve(terms=tuple(TERMS), discount_factors=tuple((1 + r) ** -TERMS)) for key, r in curves.items()
        }
        return Shifted(model=model, market=Market(**prices))


class Shock(Parameters):
    """Moves that happen at once, today."""

    returns: dict[str, Annotated[Number, Field(gt=-1, le=10)]] = Field(
        default={}, description="By asset, such as { equity = -0.3 }. Bond funds also follow the rates."
    )
    rates: Rate = Field(default=0, description="The rise in nominal and real yields.")
    inflation: Rate = Field(default=0, description="The rise in expected inflation, with nominal yields unchanged.")
    credit: Rate = Field(default=0, description="The rise in credit spreads.")
    mortality: Change = Field(default=0, description="The change in death rates, such as -0.1.")
    catastrophe: Number = Field(default=0, ge=0, le=1, description="Added to the death rates for one year.")
    lapses: Change = Field(default=0, description="The change in lapse rates, such as 0.5.")
    mass_lapse: Number = Field(default=0, ge=0, le=1, description="The share of policies that lapse at once.")
    expenses: Change = Field(default=0, description="The change in expenses.")
    expense_inflation: Rate = Field(default=0, description="A further yearly rise in them.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(dict(self).values()):
            raise InputError(f"this stress moves nothing. Give one of {', '.join(type(self).model_fields)}.")
        return self

    def move(self) -> Move:
        multiples = {key: 1 + getattr(self, key) for key in ("mortality", "lapses", "expenses")}
        added = {key: getattr(self, key) for key in ("catastrophe", "mass_lapse", "expense_inflation")}
        stress = Stress(**multiples, **added)
        return Move(
            (lambda terms, rates: rates + self.rates) if self.rates else None,
            self.inflation,
            {name: 1 + change for name, change in self.returns.items()},
            (lambda rating, terms, rates: (1 + self.credit / (1 + rates)) ** -terms) if self.credit else None,
            self.credit,
            None if stress == Stress() else stress,
        )


def spot_rates(model: Model, economy: State, terms: Array, real: bool = False) -> Array:
    """Annual effective, on one path."""
    terms = np.maximum(terms, 1e-3)
    return np.asarray(np.expm1(-model.log_discount(economy, terms, real)[:, 0] / terms))
