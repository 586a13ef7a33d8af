"""Section 4: the band within which an insurer keeps its capital."""

from liabilities.capital import BusinessCycle
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.tables import Table

FIRM = BusinessCycle(
    interest_force=0.075, growth_force=0.025, return_force=0.09, curvature=1 / 6, issue_cost=0.03, volatility=0.2
)


def _quoted(cell: Printed) -> Ours | Aside:
    if cell["role"] == "input":
        return Aside("input", "An assumption of the example.")
    if cell["quantity"] == "beta":
        return Aside("input", "The curvature of profit, which we take as the 1/6 that his break-even points give.")
    band, matched = FIRM.asymptotic(), FIRM.replace(volatility=0.15).asymptotic()
    value = {
        "frictionless_value": 1 + FIRM.frictionless_goodwill,
        "frictionless_goodwill": FIRM.frictionless_goodwill,
        "dividend_barrier": band.upper,
        "raising_barrier": band.lower,
        "band_width": band.upper - band.lower,
        "transaction_cost": band.issue_costs,
        "cycle_cost": band.cycle_costs,
        "goodwill_base": band.goodwill,
        "goodwill_matched": matched.goodwill,
        "gain_from_matching": matched.goodwill - band.goodwill,
    }[cell["quantity"]]
    return Ours(value * (100 if cell["unit"] == "percent" else 1))


TABLE = Table(
    "smith-1996",
    "table-4.text",
    "Section 4: an insurer's capital band",
    "paragraph quantity",
    _quoted,
    "By his approximation for a narrow band, which drops the drift. The exact optimum has a higher goodwill.",
    {
        "paragraph 4.5.1, cycle_cost": Aside(
            "misprint",
            "His formula gives 2.154, half the cost of issues. It was cut short rather than rounded.",
            "2.154",
        )
    },
)
