"""A valuation basis: the rates at which payments are discounted, today and along each path."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.elementary import exp, log
from alm.errors import ModelError
from alm.files.curves import CurveSource, curve_of
from alm.kernels import kernel
from alm.model import Model, State
from alm.parameters import Parameters, Rate


class Basis(Parameters):
    """Spot rates plus a spread. A flat rate or a curve on its own stands for `{ curve = ... }`."""

    spread: Rate = Field(default=0, description="Added to every annual effective spot rate.")
    curve: CurveSource | None = Field(
        default=None,
        description="Fixed rates, whose forwards apply at later dates. By default each path's own nominal curve.",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _from_curve(cls, data: Any, handler: Any) -> Any:
        is_basis = isinstance(data, Basis) or (isinstance(data, Mapping) and not {"file", "terms"} & data.keys())
        return handler(data if is_basis else {"curve": data})

    def require(self, model: Model, linked: bool) -> None:
        if self.curve is None or linked:
            model.require("nominal_curve", "valuing the benefits")
        if linked:
            model.require("prices", "paying inflation-linked benefits")
            model.require("real_curve", "valuing inflation-linked benefits")

    def discount(self, model: Model, economy: State, terms: Array, linked: bool = False) -> Array:
        """The value of 1 due after each term, as terms by paths.

        If `linked`, the payment grows from now with the inflation that the path's own curves imply.
        """
        if self.curve is None and not self.spread:
            return self.with_spread(model.log_discount(economy, terms, linked), terms)
        own = model.log_discount(economy, terms) if self.curve is None or linked else np.zeros((1, economy.paths))
        growth = model.log_discount(economy, terms, real=True) - own if linked else None
        if self.curve is not None:
            curve = curve_of(self.curve)
            forward = curve.log_discount(economy.year + terms) - curve.log_discount(economy.year)
            own = np.repeat(forward[:, None], economy.paths, axis=1)
        return self.with_spread(own, terms, growth)

    def with_spread(self, log_discount: Array, terms: Array, log_growth: Array | None = None) -> Array:
        """Discount factors at the spot rates of `log_discount` plus the spread, times any growth of the payment."""
        out = np.zeros_like(log_discount, order="C") if log_growth is None else log_growth
        _discount(np.ascontiguousarray(log_discount), terms, float(self.spread), out)
        if not np.isfinite(out.sum()):
            raise ModelError(
                "the benefits cannot be valued, because on some paths the discount rates are not above -100%. "
                "Check the model's parameters and the basis."
            )
        return out


@kernel
def _discount(logs: Array, terms: Array, spread: float, out: Array) -> None:
    """`out` holds the log growth of each payment on the way in."""
    paths = range(logs.shape[1])
    for k in range(len(terms)):
        term = terms[k]
        if spread == 0 or term == 0:
            for j in paths:
                out[k, j] = exp(out[k, j] + logs[k, j])
        else:
            row, per_year = np.empty(logs.shape[1]), -1 / term
            for j in paths:
                row[j] = exp(logs[k, j] * per_year) + spread
            for j in paths:
                row[j] = log(row[j])
            for j in paths:
                out[k, j] = exp(out[k, j] - term * row[j])
