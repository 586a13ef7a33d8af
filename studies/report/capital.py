"""The section on how much capital one year needs, and on how far the figure can be trusted."""

from collections.abc import Iterator

from alm.estimates import Estimate
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.capital_cases import NONE, Cases, at_main_level, level, small_chance, whole_percent
from studies.results import Results, estimate_of

_METHODS = {
    "proxy": "Next year's liabilities come from a polynomial fitted to rough values (least-squares Monte Carlo).",
    "nested": "Next year's liabilities are valued on inner paths, in every scenario that could reach the tail.",
    "reserves": "Liabilities are valued on the fund's own basis, in every scenario.",
}


def capital_section(results: Results) -> Section:
    levels, results = list(_levels(results)), at_main_level(results)
    review, first = Cases(results, "capital.var"), results.rows("capital.var")[0]
    paths = results.rows("capital.paths")[0]["value"]
    text = (
        f"The loss of own funds over one year, discounted to today, on {paths:,.0f} scenarios. The value at risk is "
        f"its {level(first['confidence'])} point, and the expected shortfall its mean beyond that. "
        f"{_METHODS[first['method']]} Brackets hold 95% confidence intervals."
    )
    ranged = (
        ("Value at risk", "capital.var", None),
        ("Expected shortfall", "capital.expected_shortfall", None),
        ("Chance of losing all own funds", "capital.ruin_probability", small_chance),
    )
    rows = [review.row("Own funds", "capital.own_funds")]
    rows += [[title, *(review.ranged(name, show, **case) for case in review.cases)] for title, name, show in ranged]
    rows += [["Risks covered", *(results.rows("capital.var", **case)[0]["scope"] for case in review.cases)]] * (
        first["scope"] == "market-only"
    )
    parts = review.across("Part", review.rows("capital.own_funds_by_block", "block"))
    blocks = [
        Text(text),
        review.across("", rows),
        *levels,
        Fold("Own funds by part", [parts]),
        *_inner(review),
        *_validation(review),
    ]
    return Section("capital", "How much: one year", [*blocks, *reconciliation(results, "one-year")])


def reconciliation(results: Results, basis: str) -> Iterator[Block]:
    review = Cases(results, "reconciliation.reported")
    rows = [
        [row["block"], review.name(case), review.amount(estimate_of(row))]
        + [
            review.cell(f"reconciliation.{name}", **case, basis=basis, block=row["block"])
            for name in ("modelled", "difference")
        ]
        for case in review.cases
        for row in results.rows("reconciliation.reported", **case, basis=basis)
    ]
    if rows:
        yield Text("The best estimate, without units, beside the figure that was reported.", "Reconciliation.")
        yield Table(["Liabilities", "Under", "Reported", "Here", "Difference"], rows, text=(0, 1))


def _levels(results: Results) -> Iterator[Block]:
    review = Cases(results, "capital.var")
    shown = (
        ("value at risk", "var", None),
        ("expected shortfall", "expected_shortfall", None),
        ("solvency ratio", "ratio", whole_percent),
    )
    if len(levels := sorted({row["confidence"] for row in results.rows("capital.var")})) > 1:
        rows = [
            [
                f"{level(each)} {title}",
                *(review.ranged(f"capital.{name}", show, **case, confidence=each) for case in review.cases),
            ]
            for title, name, show in shown
            for each in levels
        ]
        yield review.across("At each level", rows)


def _inner(review: Cases) -> Iterator[Block]:
    def count(found: Estimate) -> str:
        return f"{found.value:,.0f}"

    if review.results.rows("nested.inner_bias"):
        yield Text(
            "Noise in the inner values raises both figures by about this bias, which has not been taken off.",
            "Inner noise.",
        )
        rows = [review.row("Bias", "nested.inner_bias"), review.row("Inner paths", "nested.inner_paths", count)]
        yield review.across("", [*rows, review.row("Scenarios revalued", "nested.revalued", count)])


def _validation(review: Cases) -> Iterator[Block]:
    results, view, panels = review.results, review.view, []
    if not results.rows("proxy.loss"):
        return
    for case in review.cases:
        proxy, nested = (results.rows(f"proxy.{name}", **case) for name in ("loss", "nested_loss"))
        x, y = view.plotted(proxy, amounts=True), view.plotted(nested, amounts=True)
        bars = {"error_y": {"array": [1.96 * row["se"] / view.unit[0] for row in nested], "thickness": 1, "width": 2}}
        points = charts.mark("nested", x, y, 0) | bars
        traces = [
            charts.line("equal", x, x, charts.GREY, dash="dot"),
            points | {"marker": points["marker"] | {"size": 6}},
        ]
        axes = view.axis("Loss by the proxy", amounts=True), view.axis("Nested loss", amounts=True)
        panels.append(Chart(review.name(case), charts.figure(traces, *axes)))
    only = " Here it only picks the scenarios to be revalued." * bool(results.rows("nested.revalued"))
    paths = results.study["analyses"]["capital"]["validation_paths"]
    yield Text(
        f"Scenarios across the tail were valued afresh on {paths:,} inner paths each. A good proxy puts them on the "
        f"line. The bars are 95% intervals.{only}",
        "Is the proxy right?",
    )
    yield Panels(panels)
    shares = [
        formats.percent(results.figure("proxy.mean_error", **case).scaled(1 / size), error=True) if size else NONE
        for case in review.cases
        for size in [abs(results.figure("capital.var", **case).value)]
    ]
    yield review.across(
        "Proxy less nested", [review.row("Mean", "proxy.mean_error"), ["Of the value at risk", *shares]]
    )
