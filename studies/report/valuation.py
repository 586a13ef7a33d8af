"""The valuation's section: the members, the value on each basis, the cash flows and the sensitivities."""

from collections.abc import Callable, Iterator
from itertools import product

from alm.estimates import Estimate
from alm.figures import Label
from studies.report import charts
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.formats import decimal, percent, unit_for
from studies.report.view import View
from studies.results import Results, distinct

_LEAST_SHOWN = 0.002  # of the largest year's payments, where the charts stop


def valuation(results: Results) -> Section:
    view, bases = View(results), distinct(results.rows("valuation.liabilities"), "basis")
    columns: dict[str, tuple[str, Callable[[Estimate], str]]] = {
        "Value": ("liabilities", view.amount),
        "Funding level": ("funding", percent),
        "Duration": ("duration", lambda years: f"{decimal(years, most=1)} years"),
        "Normal cost": ("normal_cost", view.amount),
        "Share of pay": ("normal_cost_rate", percent),
    }
    table = _by_basis(results, bases, columns)
    text = "The benefits' value today. The duration is their mean term, weighted by value."
    if results.study["fund"].get("inflation_linked") and results.study["analyses"]["valuation"]["bases"]:
        text += (
            " On a basis that is listed for this valuation alone, the cash flows keep the inflation already in them."
        )
    if results.rows("valuation.normal_cost"):
        text += " The normal cost pays for the coming year's service, by each basis's own funding method."
    blocks = [Text(text), table, *_members(results), *_parts(view, bases), *_cashflows(results, bases[0])]
    blocks += [*_sensitivities(view, bases), *_economic(view, bases), *_reconciliation(view), *_later(view)]
    return Section("valuation", "The benefits on each basis", blocks, headline=table)


def _whole(estimate: Estimate | None) -> str:
    return decimal(estimate, most=0) if estimate and estimate.value else ""


def _by_basis(results: Results, bases: list[Label], columns: dict[str, tuple[str, Callable[[Estimate], str]]]) -> Table:
    shown = {title: column for title, column in columns.items() if results.rows(f"valuation.{column[0]}")}

    def cell(basis: Label, measure: str, written: Callable[[Estimate], str]) -> str:
        found = results.get(f"valuation.{measure}", basis=basis)
        return "" if found is None else written(found)

    return Table(["Basis", *shown], [[str(name), *(cell(name, *each) for each in shown.values())] for name in bases])


def _across(view: View, bases: list[Label], measure: str, label: str) -> list[list[str]]:
    """A row for each value of a label, with a column for each basis."""
    return [
        [
            str(key),
            *(view.amount(view.results.get(measure, basis=name, **{label: key}) or Estimate(0)) for name in bases),
        ]
        for key in distinct(view.results.rows(measure), label)
    ]


def _members(results: Results) -> Iterator[Block]:
    if not (statuses := distinct(results.rows("members.count"), "status")):
        return
    measures = {"Rows": "rows", "Members": "count", "Salaries": "salary", "Pensions": "pension"}
    rows = []
    for status in statuses:
        age = results.get("members.mean_age", status=status)
        totals = (_whole(results.get(f"members.{key}", status=status)) for key in measures.values())
        rows.append([str(status), *totals, decimal(age, most=1) if age else ""])
    sums = (sum(row["value"] for row in results.rows(f"members.{key}")) for key in measures.values())
    yield Text("Yearly amounts as they were read, to check against the scheme's own totals.", "The members.")
    yield Table(["Status", *measures, "Mean age"], [*rows, ["all", *(_whole(Estimate(each)) for each in sums), ""]])


def _parts(view: View, bases: list[Label]) -> Iterator[Block]:
    tables = [
        Table([key.capitalize(), *map(str, bases)], rows)
        for key in ("status", "tranche")
        if len(rows := _across(view, bases, f"valuation.by_{key}", key)) > 1
    ]
    if tables:
        spouses = " Spouses' pensions and lump sums are counted with the member who earned them."
        yield Text("The value in parts." + spouses * bool(view.results.rows("members.count")), "What is owed.")
        yield from tables
    if options := view.results.rows("valuation.option_value"):
        each = ", ".join(f"{view.amount(Estimate(row['value']))} on {row['basis']}" for row in options)
        yield Text(
            f"Inflation is uncertain, so a floor adds to the value and a cap takes from it. Included above: {each}.",
            "Caps and floors.",
        )


def _cashflows(results: Results, basis: Label) -> Iterator[Block]:
    totals: dict[int, float] = {}
    for row in results.rows("valuation.cashflow_by_status"):
        totals[row["year"]] = totals.get(row["year"], 0) + row["value"]
    if not totals:
        return
    peak = max(totals.values())
    (unit, suffix), years = unit_for(peak), range(1, max(y for y in totals if totals[y] >= _LEAST_SHOWN * peak) + 1)
    panels: list[Chart] = []
    for key in ("status", "tranche"):
        measure, traces = f"valuation.cashflow_by_{key}", []
        for position, label in enumerate(distinct(results.rows(measure), key)):
            paid = {row["year"]: row["value"] / unit for row in results.rows(measure, **{key: label})}
            traces.append(charts.bars(str(label), list(years), [paid.get(year, 0) for year in years], position))
        if len(traces) > 1 or (key == "tranche" and not panels):
            axes = charts.year_axis(len(years)), charts.axis("Paid in the year", suffix)
            figure = charts.figure(traces, *axes, legend=len(traces) > 1, barmode="stack", bargap=0)
            panels.append(Chart(f"By {key}" if len(traces) > 1 else "All benefits", figure))
    yield Text(f"The payments expected for the benefits that are valued, on the basis “{basis}”.", "Cash flows.")
    yield Panels(panels)


def _sensitivities(view: View, bases: list[Label]) -> Iterator[Block]:
    results = view.results
    text = "The change in value if one thing alone moved today."
    if not results.rows("members.count"):
        text += " Cash flows do not say how old anyone is, so a change in death rates is approximate."
    yield Text(text, "Sensitivities.")
    if stresses := _across(view, bases, "valuation.stress", "stress"):
        yield Table(["Change", *map(str, bases)], stresses)
    kinds = {"pv01": "Interest rates", "ie01": "Inflation"}
    unit, suffix = unit_for(max(abs(row["value"]) for row in results.rows("valuation.pv01")))
    rows = []
    for name in bases:
        for term in (*distinct(results.rows("valuation.pv01_by_term"), "term"), "all"):
            ending, labels = ("", {}) if term == "all" else ("_by_term", {"term": term})
            found = [results.figure(f"valuation.{kind}{ending}", basis=name, **labels) for kind in kinds]
            rows.append([str(name), str(term), *(decimal(each.scaled(1 / unit), 2, suffix=suffix) for each in found)])
    traces = []
    for position, (kind, title) in enumerate(kinds.items()):
        own = results.rows(f"valuation.{kind}_by_term", basis=bases[0])
        traces.append(
            charts.bars(title, [str(row["term"]) for row in own], [row["value"] / unit for row in own], position)
        )
    axes = {"title": {"text": "Term in years"}, "type": "category"}, charts.axis("Change in value", suffix)
    yield Panels(
        [Chart(f"A rise of 0.01% about each term, on “{bases[0]}”", charts.figure(traces, *axes, legend=True))]
    )
    yield Fold(
        "A rise of 0.01% about each term, on every basis",
        [Table(["Basis", "Term", *kinds.values()], rows, grouped=True)],
    )


def _economic(view: View, bases: list[Label]) -> Iterator[Block]:
    if view.results.rows("valuation.economic_value"):
        yield Text(
            "Smith's economic value discounts each basis's payments at what a matching portfolio earns. Discounting at "
            "more does not make them cheaper: the difference is the cost of the capital with which the sponsor stands "
            "behind the risk. It is negative on a basis that discounts at less.",
            "Economic value.",
        )
        titles = {
            "Funding value": "liabilities",
            "Cost of capital": "cost_of_capital",
            "Economic value": "economic_value",
        }
        yield _by_basis(view.results, bases, {title: (measure, view.amount) for title, measure in titles.items()})


def _later(view: View) -> Iterator[Block]:
    results, rows = view.results, []
    if not (bases := distinct(results.rows("funding_by_basis.quantile"), "basis")):
        return
    for model, case, basis in product(view.models, view.cases, bases):
        labels: dict[str, Label] = {"model": model, **case.labels, "basis": basis, "year": view.years}
        found = [results.get("funding_by_basis.quantile", probability=chance, **labels) for chance in (0.5, 0.05)]
        rows.append([model, *case.cells, str(basis), *(percent(each, error=True) if each else "" for each in found)])
    yield Text(f"The funding level after {view.horizon}, on the fund's other bases.", "Looking ahead.")
    names = ["Model", *view.case_header, "Basis"]
    yield Table([*names, "Median", "1-in-20 low"], rows, text=range(len(names)), grouped=True)


def _reconciliation(view: View) -> Iterator[Block]:
    rows = []
    for row in (stated := view.results.rows("reconciliation.actuary")):
        ours, theirs = view.results.figure("reconciliation.ours", item=row["item"]), Estimate(row["value"])
        cells = [decimal(each, 1) if row["item"] == "duration" else view.amount(each) for each in (ours, theirs)]
        rows.append([row["item"], *cells, percent(Estimate(ours.value / theirs.value - 1)) if theirs.value else ""])
    if rows:
        yield Text(f"On the basis “{stated[0]['basis']}”. Nothing is scaled to agree.", "Beside the scheme actuary.")
        yield Table(["Figure", "Here", "Actuary", "Difference"], rows)
