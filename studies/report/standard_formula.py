"""The section on the standard formula: from the charges to the ratio."""

from alm.errors import listed
from liabilities.capital.rules import LIFE, MARKET
from liabilities.capital.standard_formula import NOT_COVERED
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.capital import reconciliation
from studies.report.capital_bridge import bridge
from studies.report.capital_cases import Cases, is_life, whole_percent
from studies.results import Results

_MODULES = ("market", "life", "default", "health", "non_life", "intangibles")
_REQUIREMENT = {
    "operational": "Operational (entered)",
    "absorbed_by_bonuses": "Less absorbed by future bonuses",
    "absorbed_by_tax": "Less absorbed by deferred tax",
    "scr": "Solvency capital requirement",
}
_OWN_FUNDS = {
    "assets": "Assets, without units",
    "best_estimate": "Less best estimate",
    "risk_margin": "Less risk margin",
    "deferred_tax": "Less deferred tax",
    "restricted": "Less restricted by ring fences",
    "own_funds": "Own funds",
}


def standard_formula_section(results: Results) -> Section:
    review, terms = Cases(results, "standard_formula.scr"), results.study["analyses"]["standard-formula"]
    entered = terms["charges"]

    def charges(measure: str, risks: tuple[str, ...]) -> list[list[str]]:
        shown = (risk for risk in risks if risk not in NOT_COVERED or risk in entered)
        return [
            review.row(_title(risk) + " (entered)" * (risk in entered), f"standard_formula.{measure}", risk=risk)
            for risk in shown
        ]

    def items(titles: dict[str, str]) -> list[list[str]]:
        used = (
            key
            for key in titles
            if key in ("scr", "own_funds") or any(row["value"] for row in results.rows(f"standard_formula.{key}"))
        )
        return [review.row(titles[key], f"standard_formula.{key}") for key in used]

    missing = [name.replace("_", "-") for name in NOT_COVERED if name not in entered]
    rules = (
        f"the rules in {terms['rules']['file']}"
        if "rules" in terms
        else "Delegated Regulation 2015/35, as it stands until 29 January 2027"
    )
    text = f"Market and life risk, each by a stress and a full revaluation, under {rules}."
    text += (
        f" Liabilities are discounted at a further {terms['adjustment']['spread']:.2%}."
        if "adjustment" in terms
        else ""
    )
    text += f" These modules are not covered and count as zero: {listed(missing)}." * bool(missing)
    steps = [
        *charges("charge", _MODULES),
        review.row("Basic requirement, diversified", "standard_formula.charge", risk="basic"),
    ]
    steps += [*items(_REQUIREMENT), review.row("Minimum capital requirement", "standard_formula.mcr")]
    ratios = [
        review.row(title, f"standard_formula.{name}", whole_percent)
        for title, name in (("Solvency ratio", "ratio"), ("Cover of the minimum", "mcr_ratio"))
    ]
    assets = [
        [row["asset"], review.name(case), row["asset_class"], f"{row['value']:.1f}"]
        for case in review.cases
        for row in results.rows("standard_formula.duration", **case)
    ]
    life = is_life(results)
    own_funds = _OWN_FUNDS | ({"assets": "Assets"} if results.study["fund"]["kind"] == "pension" else {})
    detail: list[Block] = [
        *[review.across("After bonuses respond", charges("net_charge", (*MARKET, *LIFE)))] * life,
        review.across("Net loss by shock", review.rows("standard_formula.loss", "shock")),
        review.across("Notional requirement by fund", review.rows("standard_formula.notional_scr", "fund")),
        Table(["Asset", "Under", "Class", "Duration"], assets, text=(0, 1, 2)),
    ]
    blocks: list[Block] = [
        Text(text),
        review.across("Requirement", steps, _REQUIREMENT["scr"]),
        review.across("Own funds", [*items(own_funds), *ratios], _OWN_FUNDS["own_funds"]),
        review.across("Charge" + ", before bonuses respond" * life, charges("charge", (*MARKET, *LIFE))),
        *bridge(results),
        Fold(f"{'Net charges, each' if life else 'Each'} shock, each fund, and how assets were classed", detail),
    ]
    return Section("formula", "How much: the standard formula", [*blocks, *reconciliation(results, "standard formula")])


def _title(risk: str) -> str:
    return risk.replace("_", "-").capitalize()
