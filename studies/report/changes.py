"""The section that compares a run with an earlier one."""

from functools import partial

from alm.estimates import Estimate
from studies.report import formats
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.capital_cases import unrounded
from studies.report.view import View
from studies.results import Results, Row, estimate_of

_MAIN = {
    "capital.own_funds": "Own funds",
    "capital.var": "Value at risk",
    "capital.expected_shortfall": "Expected shortfall",
    "capital.ratio": "Solvency ratio",
    "standard_formula.own_funds": "Standard formula: own funds",
    "standard_formula.scr": "Standard formula: requirement",
    "standard_formula.ratio": "Standard formula: ratio",
    "reserve.cte": "Run-off CTE",
    "liabilities.value": "Liabilities",
    "valuation.liabilities": "Liabilities",
    "objective.certainty_equivalent": "Certainty equivalent",
}
_DETAIL = {
    "capital.own_funds_by_block": "Own funds",
    "capital.var_by_risk": "Value at risk",
    "capital.var_by_block": "Value at risk",
    "standard_formula.charge": "Charge",
}
_MOST_INPUTS = 15
_SHOWN = ("model", "strategy", "basis", "block", "risk")


def changes_section(results: Results) -> Section:
    counts = {row["figures"]: row["value"] for row in results.rows("change.count")}
    inputs = [[row["key"], row["before"], row["after"]] for row in results.rows("change.input")]
    differ = "1 input differs" if len(inputs) == 1 else f"{len(inputs) or 'No'} inputs differ"
    text = (
        f"{differ} from those of {results.study['analyses']['changes']['earlier']['file']}. Of the figures, "
        f"{counts['matched']:,.0f} are in both runs, {counts['new']:,.0f} are new and {counts['gone']:,.0f} have gone. "
        "Every movement is in the workbook, as change.difference. Its error is that of independent runs, which "
        "overstates it if they share a seed."
    )
    blocks: list[Block] = [Text(text)]
    if inputs:
        table = Table(["Input", "Before", "Now"], inputs, text=(0, 1, 2))
        blocks.append(table if len(inputs) <= _MOST_INPUTS else Fold("The inputs that differ", [table]))
    main, detail = _movements(results, _MAIN), _movements(results, _DETAIL)
    blocks += [main] * bool(main.rows) + [Fold("By block and by risk", [detail])] * bool(detail.rows)
    return Section("changes", "Since last time", blocks)


def _movements(results: Results, titles: dict[str, str]) -> Table:
    view, rows = View(results), []

    def show(measure: str, found: Estimate) -> str:
        if measure.startswith("objective"):
            return view.score(found, error=False)
        return formats.percent(found) if measure.endswith("ratio") else view.amount(found)

    for measure, title in titles.items():
        for row in results.rows("change.difference", of=measure):
            now = results.figure(measure, **_labels(row))
            about = [row[key] for key in _SHOWN if key in row] + [f"{row.get('confidence', 0):.1%}"] * (
                len({each.get("confidence") for each in results.rows(measure)}) > 1 or measure == "reserve.cte"
            )
            both = (show(measure, Estimate(value)) for value in (now.value - row["value"], now.value))
            rows.append([title, ", ".join(about), *both, unrounded(estimate_of(row), partial(show, measure))])
    return Table(["Figure", "For", "Before", "Now", "Change"], rows, text=(0, 1), grouped=True)


def _labels(row: Row) -> Row:
    return {key: value for key, value in row.items() if key not in ("measure", "of", "value", "se")}
