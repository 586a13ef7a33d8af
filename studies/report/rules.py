"""Rules that people can follow: the simplified tables, and the numbers that tuning found."""

import numpy as np

from alm.arrays import Array
from alm.estimates import Estimate
from strategies import PolicyTable
from studies.file_names import table_files
from studies.report import formats
from studies.report.blocks import Block, Bullets, Fold, Mix, Section, Table, Text
from studies.report.cases import once_if_alike
from studies.report.view import View

_SHOWN_OPEN = 20  # rows; a longer table is folded


def rules(view: View) -> Section:
    blocks: list[Block] = []
    if tables := view.results.policy_tables():
        blocks.append(
            Text(
                "At the start of each year, find the row for the date and for what can be observed, and hold that mix. "
                'Each table is also a CSV file beside this report, which a strategy of kind "table" runs under any '
                "model."
            )
        )
    for (model, strategy), table in tables.items():
        title = f"“{strategy}” under {model} ({table_files(tables)[model, strategy]})"
        cost = view.results.get("table.cost_bp", model=model, strategy=strategy)
        words = (
            f"It gives up {formats.basis_points(cost)} basis points a year against the full strategy." if cost else ""
        )
        shown = _table(view, table)
        blocks += [Text(words, f"{title}."), shown if len(shown.rows) <= _SHOWN_OPEN else Fold("The table", [shown])]
    if tuned := view.results.rows("tuned.value"):
        rows = [[row["model"], row["strategy"], row["parameter"], f"{row['value']:,.3g}"] for row in tuned]
        text = "These numbers were found by search, on paths other than those that score them."
        found = [
            f"Under {solve['model'] or 'every model'}, “{solve['strategy']}” came to {solve['found']}."
            for solve in view.results.solves
            if "found" in solve
        ]
        numbers = Table(["Model", "Strategy", "Number", "Value"], once_if_alike(rows), (0, 1, 2), grouped=True)
        blocks += [Text(text, "Tuned."), Bullets(found), numbers]
    return Section("rules", "Rules to follow", blocks)


def _table(view: View, table: PolicyTable) -> Table:
    names, edges = list(table.edges), np.column_stack(list(table.edges.values()))
    rows: list[list[str | Mix]] = []
    for k, row in enumerate(edges):
        siblings = [np.unique(edges[(edges[:, :n] == row[:n]).all(axis=1), n]) for n in range(len(names))]
        bands = [_band(view, name, edge, levels) for name, edge, levels in zip(names, row, siblings, strict=True)]
        mix = view.mix([{"asset": asset, "value": weights[k]} for asset, weights in table.weights.items()])
        paid = [] if table.contribution_rates is None else [formats.percent(Estimate(table.contribution_rates[k]))]
        rows.append([*bands, mix, *paid])
    header = [*(name.replace("_", " ").capitalize() for name in names), "Mix"]
    paid = ["Contribution, of liabilities"] * (table.contribution_rates is not None)
    return Table(header + paid, rows, text=range(len(header)), grouped=True)


def _band(view: View, name: str, edge: float, levels: Array) -> str:
    above = levels[levels > edge]
    if name == "year":
        last = int(above[0] if len(above) else view.years) - 1
        return f"{edge:g}" if last == edge else f"{edge:g} to {last}"

    def written(value: float) -> str:
        return f"{value:,.10g}" if name.endswith("fund") else f"{100 * value:.4g}%"

    if edge == levels[0]:
        return f"below {written(above[0])}" if len(above) else "any"
    return f"{written(edge)} to {written(above[0])}" if len(above) else f"{written(edge)} or more"
