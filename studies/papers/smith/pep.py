"""Section 2: the appraisal of a personal equity plan, three ways."""

from functools import cache, partial
from typing import Any

from liabilities.pep import Appraisal, AppraisalBasis, Pep
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.tables import Table

_table = partial(Table, "smith-1996")

_INPUT = Aside("input", "An assumption of the example.")
_OPENING = ("unit_price_bf", "units_bf", "expense_per_unit")
_METHOD = (
    "Exact, with the rates unrounded, as he had them. His risk-free 7.64% is 7.5% convertible half-yearly. He omits "
    "the real yield, and 3.5% on the same footing, as in his other models, is assumed."
)


@cache
def appraisal() -> Appraisal:
    plan = {"units": 10_000, "unit_price": 100, "annual_charge": 0.01, "expense": 0.5, "term": 5}
    basis = AppraisalBasis(
        earned_rate=0.12,
        lapse_rate=0.1,
        expense_inflation=0.0325,
        risk_free_rate=1.0375**2 - 1,
        real_rate=1.0175**2 - 1,
        volatility=0.16,
        inflation_volatility=0.03,
    )
    return Appraisal(Pep.model_validate(plan | {"lapses": {"rates": [0.12, 0.10]}}), basis)


def _roll(table: Any) -> dict[str, Any]:
    return {
        "unit_price_bf": table.unit_price,
        "investment_return": table.growth,
        "management_fee": -table.fee,
        "unit_price_cf": table.closing_price,
        "units_bf": table.units,
        "lapses": -table.lapses,
        "units_cf": table.units - table.lapses,
    }


@cache
def _columns() -> dict[str, dict[str, Any]]:
    """By paragraph and column, with his signs."""
    found = appraisal()
    best, neutral, fees, costs = found.best_estimate, found.risk_neutral, found.fee_capital, found.expense_capital
    earnings, expenses = found.parts("risk-discount-rate")
    return {
        "2.1.5": _roll(best)
        | {
            "fees": best.fees,
            "benefits": -best.benefits,
            "expense_per_unit": -best.expense,
            "expenses": -best.expenses,
        },
        "2.1.6": {"pv_fees": fees.at_earned_rate, "pv_expenses": -costs.at_earned_rate},
        "2.2.6": {
            "funded_value": best.units * best.unit_price - found.funded_fees,
            "increase_in_reserves": -found.funded_fees,
            "pv_earnings": earnings,
            "pv_expenses": -expenses,
            "appraised_value": found.value(),
        },
        "2.2.7": {
            "net_cash_flow": found.funded_fees - found.expenses,
            "implied_rate_pct": [rate and 100 * rate for rate in found.single_rates()],
        },
        "2.3.4": {
            "sum_at_risk": fees.sum_at_risk,
            "capital_charge": -fees.charge,
            "coca": -fees.adjustment,
            "value_of_fees": fees.value,
        },
        "2.3.5": {
            "sum_at_risk": costs.sum_at_risk,
            "capital_charge": costs.charge,
            "coca": costs.adjustment,
            "value_of_expenses": -costs.value,
        },
        "2.4.5": _roll(neutral),
        "2.4.6": {
            "fees": neutral.fees,
            "pv_fees": neutral.fees_value,
            "expense_per_unit": neutral.expense,
            "expenses": -neutral.expenses,
            "pv_expenses": -neutral.expenses_value,
            "appraised_value": neutral.fees_value - neutral.expenses_value,
        },
    }


def _projected(paragraph: str, cell: Printed) -> Ours | Aside:
    if cell["year"] == "1" and cell.column in _OPENING:
        return _INPUT
    return Ours(float(list(_columns()[paragraph][cell.column])[int(cell["year"]) - 1]))


def _quoted(cell: Printed) -> Ours | Aside:
    if cell["role"] == "input":
        return _INPUT
    found = appraisal()
    assert found.plan.lapses is not None
    fee_factor, expense_factor = found.basis.factors(found.plan)
    values = {name.replace("discount_rate", "rdr"): 100 * rate for name, rate in found.rates.items()}
    values |= {"persistency_scale": found.plan.lapses.scale, "persistency_exponent": found.plan.lapses.exponent}
    return Ours((values | {"fee_factor": fee_factor, "expense_factor": expense_factor})[cell["quantity"]])


TABLES = [
    *(
        _table(f"table-{number}", f"Paragraph {number}: {title}", "year", partial(_projected, number), _METHOD)
        for number, title in {
            "2.1.5": "the plan's best-estimate projection",
            "2.1.6": "present values at the earned rate",
            "2.2.6": "values at risk discount rates",
            "2.2.7": "the single rate that they imply",
            "2.3.4": "the cost of capital for fees",
            "2.3.5": "the cost of capital for expenses",
            "2.4.5": "the risk-neutral projection",
            "2.4.6": "risk-neutral values",
        }.items()
    ),
    _table("table-2.text", "Sections 2 and 6: the plan's rates", "paragraph quantity", _quoted, _METHOD),
]
