"""A valuation basis: the rates at which payments are discounted, and what else is assumed, today and on each path."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.elementary import exp, log
from alm.errors import InputError, ModelError, suggestion
from alm.files.curves.reader import CurveSource, curve_of
from alm.kernels import kernel
from alm.model import Model, State
from alm.parameters import Count, Margin, Number, Parameters, Rate
from liabilities.mortality import Mortality

OWN_BASIS = "funding"
"""The name of a fund's own basis."""

Method = Literal["projected-unit", "traditional-unit", "entry-age", "attained-age"]
Volatility = Annotated[Number, Field(ge=0, le=0.2)]


class CreditSpread(Parameters):
    rating: str = Field(description='One of the model\'s ratings, such as "AA".')
    share: Number = Field(default=1, gt=0, le=2, description="The share of that rating's spread which is added.")


class Rates(Parameters):
    """Spot rates plus a spread. A flat rate or a curve on its own stands for `{ curve = ... }`."""

    spread: Margin = Field(default=0, description="Added to every annual effective spot rate.")
    curve: CurveSource | None = Field(
        default=None,
        description="Fixed rates, whose forwards apply at later dates. By default each path's own nominal curve.",
    )
    steps: dict[Annotated[Count, Field(ge=1)], Margin] | None = Field(
        default=None, min_length=1, description="Later spreads, by the year from which each applies."
    )
    credit: CreditSpread | None = Field(default=None, description="Adds a share of each path's own credit spread.")

    @model_validator(mode="wrap")
    @classmethod
    def _from_curve(cls, data: Any, handler: Any) -> Any:
        is_basis = isinstance(data, Rates) or (isinstance(data, Mapping) and not {"file", "terms"} & data.keys())
        return handler(data if is_basis else {"curve": data})

    def require(self, model: Model, linked: bool = False) -> None:
        if self.curve is None:
            model.require("nominal_curve", "valuing the benefits")
        if linked:
            model.require("nominal_curve", "valuing inflation-linked benefits")
            model.require("prices", "paying inflation-linked benefits")
            model.require("real_curve", "valuing inflation-linked benefits")
        if self.credit is not None:
            series = model.series(model.central_states(0)[0])
            ratings = [name.removeprefix("spread_") for name in series if name.startswith("spread_")]
            if self.credit.rating not in ratings:
                way_out = 'Use a market-consistent model with "credit" among its parameters, or a fixed "spread".'
                raise ModelError(
                    f'the basis follows the spread of "{self.credit.rating}" bonds, which the model does not have. '
                    + (suggestion(self.credit.rating, ratings) if ratings else way_out)
                )

    def discount(self, model: Model, economy: State, terms: Array, linked: bool = False) -> Array:
        """The value of 1 due after each term, as terms by paths.

        If `linked`, the payment grows from now with the inflation that the path's own curves imply.
        """
        if self.curve is None and not (self.spread or self.steps or self.credit):
            return self._with_spread(model, economy, model.log_discount(economy, terms, linked), terms)
        own = model.log_discount(economy, terms) if self.curve is None or linked else np.zeros((1, economy.paths))
        growth = model.log_discount(economy, terms, real=True) - own if linked else None
        if self.curve is not None:
            curve = curve_of(self.curve)
            forward = curve.log_discount(economy.year + terms) - curve.log_discount(economy.year)
            own = np.repeat(forward[:, None], economy.paths, axis=1)
        return self._with_spread(model, economy, own, terms, growth)

    def spreads(self, year: int, terms: Array) -> Array:
        """The mean of the spreads in force between a date and each term after it."""
        spreads, last = np.full(len(terms), float(self.spread)), self.spread
        for start, spread in sorted((self.steps or {}).items()):
            spreads += (spread - last) * np.clip((year + terms - start) / np.maximum(terms, 1e-9), 0, 1)
            last = spread
        return spreads

    def _with_spread(
        self, model: Model, economy: State, log_discount: Array, terms: Array, log_growth: Array | None = None
    ) -> Array:
        """Discount factors at the spot rates of `log_discount` plus the spread, times any growth of the payment."""
        out = np.zeros_like(log_discount, order="C") if log_growth is None else log_growth
        credit = np.zeros(economy.paths)
        if self.credit is not None:
            credit += self.credit.share * model.series(economy)[f"spread_{self.credit.rating}"]
        spreads = self.spreads(economy.year, terms)
        _discount(np.ascontiguousarray(log_discount), terms, spreads, credit, self.credit is not None, out)
        if not np.isfinite(out.sum()):
            raise ModelError(
                "the benefits cannot be valued, because on some paths the discount rates are not above -100%. "
                "Check the model's parameters and the basis."
            )
        return out


class Basis(Rates):
    """Discount rates, and whatever else is assumed in place of the fund's own expectations."""

    before_retirement: Rates | None = Field(default=None, description="The rates until each pension starts.")
    inflation: CurveSource | None = Field(
        default=None, description="Future inflation. By default, what each path's own curves imply."
    )
    inflation_volatility: Volatility | None = Field(default=None, description="In place of the fund's.")
    salary_growth: Rate | None = Field(default=None, description="A fixed yearly rate, in place of the fund's.")
    real_salary_growth: Rate | None = Field(default=None, description="A rate over prices, in place of the fund's.")
    mortality: Mortality | None = Field(default=None, description="Future death rates, in place of the fund's.")
    mortality_multiplier: Number = Field(
        default=1, ge=0.2, le=5, description="Multiplies the future force of mortality; approximately, for cash flows."
    )
    method: Method = Field(default="projected-unit", description="How actives' benefits are spread over service.")
    entry_age: Count | None = Field(
        default=None, ge=15, le=75, description="For the entry age method. By default, the actives' mean."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.salary_growth is not None and self.real_salary_growth is not None:
            raise InputError('"salary_growth" and "real_salary_growth" are two ways to say one thing. Keep one.')
        if self.entry_age is not None and self.method != "entry-age":
            raise InputError('"entry_age" does nothing without method = "entry-age". Set that, or remove it.')
        return self

    def require(self, model: Model, linked: bool = False) -> None:
        super().require(model, linked and self.inflation is None)
        if self.before_retirement is not None:
            self.before_retirement.require(model)

    def discount(self, model: Model, economy: State, terms: Array, linked: bool = False) -> Array:
        if linked and self.inflation is not None:
            return np.asarray(super().discount(model, economy, terms) * np.exp(self.log_growth(model, economy, terms)))
        return super().discount(model, economy, terms, linked)

    def log_growth(self, model: Model, economy: State, terms: Array) -> Array:
        """The log of the rise in prices expected over each term, as terms by paths."""
        if self.inflation is None:
            return model.log_discount(economy, terms, real=True) - model.log_discount(economy, terms)
        curve = curve_of(self.inflation)
        forward = curve.log_discount(economy.year) - curve.log_discount(economy.year + terms)
        return np.repeat(forward[:, None], economy.paths, axis=1)


@kernel
def _discount(logs: Array, terms: Array, spreads: Array, credit: Array, has_credit: bool, out: Array) -> None:
    """`out` holds the log growth of each payment on the way in."""
    paths = range(logs.shape[1])
    for k in range(len(terms)):
        term, spread = terms[k], spreads[k]
        if term == 0 or not (spread or has_credit):
            for j in paths:
                out[k, j] = exp(out[k, j] + logs[k, j])
        else:
            row, per_year = np.empty(logs.shape[1]), -1 / term
            for j in paths:
                row[j] = exp(logs[k, j] * per_year) + spread + credit[j]
            for j in paths:
                row[j] = log(row[j])
            for j in paths:
                out[k, j] = exp(out[k, j] - term * row[j])
