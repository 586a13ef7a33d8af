"""What cash flows are worth: by a deflator or a risk-neutral law, by Smith's algorithms, and at stated rates."""

from alm.markets.options import Option
from liabilities.valuation.bounds import PriceBounds, price_bounds
from liabilities.valuation.conditional import conditional_value
from liabilities.valuation.deflated import MarketValues, Value, market_value
from liabilities.valuation.discounting import CostOfCapital, implied_rates, in_advance, in_arrears, locking_in_cost
from liabilities.valuation.laws import CashFlows, branch, forward_chunk, pricing_model
from liabilities.valuation.linearisation import Linearised, linearise
from liabilities.valuation.quoted import FlowBounds, Spread, flow_bounds

__all__ = [
    "CashFlows",
    "CostOfCapital",
    "FlowBounds",
    "Linearised",
    "MarketValues",
    "Option",
    "PriceBounds",
    "Spread",
    "Value",
    "branch",
    "conditional_value",
    "flow_bounds",
    "forward_chunk",
    "implied_rates",
    "in_advance",
    "in_arrears",
    "linearise",
    "locking_in_cost",
    "market_value",
    "price_bounds",
    "pricing_model",
]
