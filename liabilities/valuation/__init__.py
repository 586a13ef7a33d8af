"""What cash flows are worth: by a deflator or a risk-neutral law, by Smith's algorithms, and at stated rates."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from alm.markets.options import Option
    from liabilities.valuation.bounds import PriceBounds, price_bounds
    from liabilities.valuation.conditional import conditional_value
    from liabilities.valuation.deflated import MarketValues, Value, market_value
    from liabilities.valuation.discounting import CostOfCapital, implied_rates, in_advance, in_arrears, locking_in_cost
    from liabilities.valuation.linearisation import Linearised, linearise
    from liabilities.valuation.quoted import FlowBounds, Spread, flow_bounds
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "CostOfCapital",
    "FlowBounds",
    "Linearised",
    "MarketValues",
    "Option",
    "PriceBounds",
    "Spread",
    "Value",
    "conditional_value",
    "flow_bounds",
    "implied_rates",
    "in_advance",
    "in_arrears",
    "linearise",
    "locking_in_cost",
    "market_value",
    "price_bounds",
]
