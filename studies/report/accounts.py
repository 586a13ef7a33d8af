"""A life fund's solvency, bonuses, revenue accounts and balance sheets."""

from alm.estimates import Estimate
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.cases import Case, case_cells, case_name, cases, item_name
from studies.report.view import View
from studies.results import Results, estimate_of

_MOST_COLUMNS = 8
_SIGNS = (
    "Income, a fall in reserves and capital paid in are positive. The surplus is assets and reinsurance less reserves. "
    "Policyholders' units are both held and owed, so they leave it unchanged."
)
_REAL = " Inflation is what the year's rise in prices took from the opening surplus."


def accounts(results: Results) -> Section:
    view, found = View(results), cases(results, "accounts.discrepancy")
    funds = list(dict.fromkeys(row["fund"] for row in results.rows("insolvency.probability")))
    worst = max(row["value"] for row in results.rows("accounts.discrepancy"))
    text = (
        "The surplus is assets less reserves, which in a with-profits fund is the estate. A fund falls short when its "
        "assets do not cover its guaranteed benefits at a year end, before any support. On every path, each year's "
        f"revenue account explains the change in the balance sheet to within {max(worst, 0.01):,.2f}."
    )
    table = _solvency(view, found, funds)
    blocks: list[Block] = [Text(text), table]
    for case in (case for case in found if case["strategy"] == view.strategies[0]):
        blocks.append(Panels(_fans(view, case, funds), f"With {case_name(case)}"))
    signs = _SIGNS + _REAL * bool(results.rows("revenue.mean", item="inflation"))
    for case in found:
        tables = [block for fund in funds for block in _statements(view, case, fund)]
        blocks.append(Fold(f"Mean accounts: {case_name(case)}", [Text(signs, quiet=True), *tables]))
    return Section("accounts", "Each fund's accounts", blocks, headline=table)


def _solvency(view: View, found: list[Case], funds: list[str]) -> Table:
    """A sub-fund does not depend on the main fund's strategy, so it is shown once for each model."""
    results, rows = view.results, []
    for model in view.models:
        own = [case for case in found if case["model"] == model]
        for fund, case in [*((funds[0], case) for case in own), *((fund, own[0]) for fund in funds[1:])]:
            at = {**case, "fund": fund}
            ends = (results.get("fund_surplus.quantile", year=view.years, probability=p, **at) for p in (0.5, 0.05))
            rows.append(
                [
                    model,
                    fund,
                    case_cells(case)[1] if fund == funds[0] else "its own",
                    view.amount(results.figure("balance_sheet.mean", item="surplus", year=0, **at)),
                    *(view.amount(end or Estimate(0)) for end in ends),
                    formats.chance(results.figure("insolvency.probability", year=view.years, **at), view.paths(model)),
                ]
            )
    header = ["Model", "Fund", "Strategy", "Surplus today", f"Median, year {view.years}", "1-in-20 low", "Ever short"]
    return Table(header, rows, text=(0, 1, 2), grouped=True)


def _fans(view: View, case: Case, funds: list[str]) -> list[Chart]:
    fans = []
    for k, fund in enumerate(funds):
        for series, title in (("fund_surplus", "surplus"), ("bonus", "reversionary bonus")):
            if not (rows := view.results.rows(f"{series}.quantile", fund=fund, **case)):
                continue
            traces = charts.fan(rows, charts.colour(k), 1 if series == "bonus" else view.unit[0])
            axis = {"tickformat": ".1%", "hoverformat": ".2%"} if series == "bonus" else view.axis("", amounts=True)
            figure = charts.figure(traces, charts.year_axis(view.years), axis, hovermode="x unified")
            fans.append(Chart(f"{fund}: {title}", figure))
    return fans


def _statements(view: View, case: Case, fund: str) -> list[Block]:
    stride = -(-view.years // (_MOST_COLUMNS - 1))
    tables: list[Block] = []
    for measure, title, first in (("revenue.mean", "revenue account", 1), ("balance_sheet.mean", "balance sheet", 0)):
        years = sorted({first, 1, view.years, *range(stride, view.years, stride)})
        cells: dict[str, list[str]] = {}
        for row in (row for row in view.results.rows(measure, fund=fund, **case) if row["year"] in years):
            cells.setdefault(row["item"], []).append(view.amount(estimate_of(row)))
        rows = [[item_name(item), *own] for item, own in cells.items()]
        tables.append(
            Table([f"{fund}: {title}", *(f"Year {year}" for year in years)], rows, totals=("Profit", "Surplus"))
        )
    return tables
