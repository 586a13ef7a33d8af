"""One-year value at risk by cause, and instant stresses, with every route and strategy side by side."""

from collections.abc import Callable

from alm.errors import listed
from alm.estimates import Estimate
from liabilities.journey.risk import RISKS
from studies.report import formats
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.cases import once_if_alike
from studies.report.view import View, asset_name


def risk_section(view: View) -> Section:
    settings = view.results.study["analyses"]["risk"]
    text = (
        f"How far the surplus falls short of its mean in the worst year in {1 / (1 - settings['confidence']):,.4g}. "
        "Each cause is taken alone, and diversification brings their sum down to the total. Rates are nominal yields "
        "with expected inflation unchanged. Other covers wages, the curvature of caps and floors, and cash."
    )
    assumed = {"mortality_fall": "death rates fall by", "spread_rise": "the spreads of bonds held to maturity rise by"}
    if moves := [f"{words} {100 * settings[key]:g}%" for key, words in assumed.items() if settings.get(key)]:
        text += f" In so bad a year it is assumed that {listed(moves)}, independently of all else."
    columns: dict[str, tuple[str, dict[str, str]]] = {
        **{name.capitalize(): ("risk.var_by_risk", {"risk": name}) for name in RISKS},
        "Diversification": ("risk.diversification", {}),
        "Total": ("risk.var", {}),
    }
    table = _table(view, columns, view.amount)
    blocks: list[Block] = [Text(text, "Value at risk."), table]
    if stresses := settings["stresses"]:

        def of(measure: str, show: Callable[[Estimate], str]) -> Table:
            return _table(view, {name: (measure, {"stress": name}) for name in stresses}, show)

        text = "The change in surplus if each happened just after today's dealing."
        blocks += [Text(text, "Instant stresses."), of("stress.surplus_change", view.amount)]
        blocks.append(Fold("The same in points of funding level", [of("stress.funding_change", formats.percent)]))
        if view.results.rows("stress.collateral"):
            blocks.append(Fold("The collateral that would be left", [of("stress.collateral", view.amount)]))
    natures = {
        (row["model"], asset_name(row["asset"]), row["role"], f"{row['value']:.1f}" if row["value"] else ""): None
        for row in view.results.rows("risk.duration")
    }
    shown = Table(["Model", "Asset", "Counted as", "Duration, years"], list(natures), (0, 1, 2), grouped=True)
    return Section("risk", "Where the risk lies", [*blocks, Fold("How each asset is counted", [shown])], table)


def _table(view: View, columns: dict[str, tuple[str, dict[str, str]]], show: Callable[[Estimate], str]) -> Table:
    rows, names = [], ["Model", *view.case_header]
    for model in view.models:
        for case in view.cases:
            found = (view.results.get(measure, model=model, **case.labels, **at) for measure, at in columns.values())
            rows.append([model, *case.cells, *("" if each is None else show(each) for each in found)])
    return Table(
        [*names, *(title[:1].upper() + title[1:] for title in columns)],
        once_if_alike(rows),
        text=range(len(names)),
        grouped=True,
    )
