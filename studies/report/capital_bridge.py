"""Why the standard formula and the one-year calculation differ, where a review has both."""

import math

from alm.errors import listed
from alm.estimates import Estimate
from studies.report.blocks import Block, Text
from studies.report.capital_cases import Cases, at_main_level
from studies.results import Results

_RISKS = {
    "equity": ("equity", "equity"),
    "property": ("property", "property"),
    "interest rates": ("interest", "interest rates"),
    "credit spreads": ("spread", "credit"),
    "inflation": (None, "inflation"),
    "longevity": ("longevity", "longevity"),
    "mortality": ("mortality", "mortality"),
    "catastrophe": ("catastrophe", None),
    "lapses": ("lapse", "lapses"),
    "expenses": ("expense", "expenses"),
}
"""Each with its name in the standard formula, and in the one-year calculation."""
_REST = "diversification, other risks and tax"
_REASONS = {
    "life": "The formula has a mass lapse and a catastrophe, and counts only the blocks that lose by a life shock. The "
    "one-year figure has neither, lets blocks offset each other, and credits the year's expected return.",
    "pep": "The formula has a mass lapse. The one-year figure has none, and credits the year's expected return.",
    "pension": "The formula always charges for longevity, and never for inflation. The one-year figure has longevity "
    "only if the scheme has a model of it, and credits the year's expected return.",
}


def has_both(results: Results) -> bool:
    return bool(results.rows("capital.var") and results.rows("standard_formula.scr"))


def bridge(results: Results) -> list[Block]:
    if not has_both(results):
        return []
    results = at_main_level(results)
    review = Cases(results, "standard_formula.scr")
    steps = [_steps(results, case) for case in review.cases]
    rows = [
        [name.capitalize(), *(review.in_full(each[name]) for each in steps)]
        for name in steps[0]
        if any(each[name].value for each in steps)
    ]
    start = review.row("One-year value at risk", "capital.var", review.in_full)
    text = "Each step is the formula's net charge for a risk, less the one-year capital for that risk alone. "
    text += _REASONS.get(results.study["fund"]["kind"], "")
    total = review.row("Standard formula", "standard_formula.scr", review.in_full)
    table = review.across("Step", [start, *rows, total], start[0], total[0])
    return [Text(text, "From the one-year figure."), table]


def in_a_sentence(results: Results) -> str:
    """For the first model and strategy."""
    review = Cases(results, "standard_formula.scr")
    case = review.cases[0]
    steps = _steps(results, case)
    gap = sum(each.value for each in steps.values())
    rest = steps.pop(_REST).value
    largest = sorted((name for name in steps if steps[name].value), key=lambda name: -abs(steps[name].value))[:3]

    def change(by: float) -> str:
        return f"{review.amount(Estimate(abs(by)))} {'more' if by > 0 else 'less'}"

    under = f"Under {case['model']} the" if len(results.study["models"]) > 1 else "The"
    causes = listed(f"{change(steps[name].value)} for {name}" for name in largest)
    rest += sum(steps[name].value for name in steps if name not in largest)
    return f"{under} standard formula asks for {change(gap)} than the one-year figure" + (
        f": {causes}. Diversification and all else come to {change(rest)}." if causes else "."
    )


def _steps(results: Results, case: dict[str, str]) -> dict[str, Estimate]:
    def figure(measure: str, **labels: str | None) -> Estimate:
        named = {key: label or "none" for key, label in labels.items()}
        return results.get(measure, **case, **named) or Estimate(0)

    def less(first: Estimate, *others: Estimate) -> Estimate:
        return Estimate(first.value - sum(each.value for each in others), math.hypot(first.se, *(e.se for e in others)))

    steps = {
        name: less(figure("standard_formula.net_charge", risk=formula), figure("capital.standalone", risk=own))
        for name, (formula, own) in _RISKS.items()
    }
    return steps | {_REST: less(figure("standard_formula.scr"), figure("capital.var"), *steps.values())}
