"""A pension fund's journey, with every route and strategy side by side."""

from collections.abc import Callable, Iterator

from alm.errors import listed
from alm.estimates import Estimate
from studies.report import charts
from studies.report.answer import caution
from studies.report.blocks import Block, Chart, Fold, Mix, Panels, Section, Table, Text
from studies.report.journey_cells import CaseRow, target_year
from studies.report.verdict import choice, comparable, outcomes, today, verdict
from studies.report.view import View, asset_name

Column = tuple[str, Callable[[CaseRow], str]]

_OUTCOMES = {
    "benefits secured": "the share of the benefits that is or could be insured",
    "total funding": "the final funding level, with all that was released added and all that was paid in taken off",
}


def overview(view: View) -> Section:
    """The first screen of a study with routes."""
    table, routes = _table(view, _main_columns(view), mixes=True), view.results.routes
    headline = _table(view, _main_columns(view))
    verdicts = [text for route in routes for text in verdict(view, route)]
    sentences = [today(view), *verdicts, choice(view), caution(view)]
    blocks: list[Block] = [sentence for sentence in sentences if sentence]
    return Section("answer", "The answer", [*blocks, table, Text(" ".join(_key(view)), quiet=True)], headline)


def journey(view: View) -> Section:
    blocks: list[Block] = []
    if not view.results.routes:
        blocks += [Text(outcomes(view, case), f"With “{case.strategy}”.") for case in view.cases]
        blocks += [_table(view, _main_columns(view)), Text(" ".join(_key(view)), quiet=True)]
    if view.results.rows("buyout.probability"):
        blocks.append(_panels(view, "The chance of having bought out", "buyout.probability", {}))
    text = (
        f"Over {view.horizon}, each discounted at its path's return on cash. Contributions at risk are those of the "
        "worst path in 20. Refunds are after tax."
    )
    if len((money := _table(view, _MONEY)).header) > len(money.text):
        blocks += [Text(text, "Who pays, and who gains."), money]
    if view.results.rows("hedge.interest"):
        blocks += _collateral(view)
    elif view.results.rows("forced_sale.probability"):
        blocks += [Text("What payments force the fund to sell.", "Liquidity."), _table(view, _SALES)]
    blocks += _sales(view)
    headline = None if view.results.routes else _table(view, _main_columns(view))
    return Section("journey", "The journey", blocks, headline)


def _main_columns(view: View) -> list[Column]:
    def at_risk(row: CaseRow) -> str:
        return row.amount("risk.var")

    def bought_out(year: int) -> Column:
        return f"Bought out by year {year}", lambda row: row.chance("buyout.probability", year)

    return [
        ("Paid in full", lambda row: row.chance("paid_in_full.probability")),
        ("Share secured, 1-in-20 low", lambda row: row.level("benefits_secured.quantile", probability=0.05)),
        *map(bought_out, sorted({year for case in view.cases if (year := target_year(case)) is not None})),
        ("Median year of buy-out", lambda row: row.buyout_year(0.5)),
        ("Mean paid in", lambda row: row.amount("contributions_pv.mean")),
        ("Mean refund", lambda row: row.amount("refunds_pv.mean")),
        ("One-year value at risk", at_risk),
        ("Score", CaseRow.score),
    ][: None if view.results.routes else -1]


_MONEY: list[Column] = [
    ("Mean contributions", lambda row: row.amount("contributions_pv.mean")),
    ("Contributions at risk", lambda row: row.amount("contributions_pv.quantile", probability=0.95)),
    ("Mean refund", lambda row: row.amount("refunds_pv.mean")),
    ("Median refund", lambda row: row.amount("refunds_pv.quantile", probability=0.5)),
    ("Mean tax", lambda row: row.amount("tax_pv.mean")),
    ("Mean extra for members", lambda row: row.amount("to_members_pv.mean")),
    ("Year by which 3 in 4 buy out", lambda row: row.buyout_year(0.75)),
    ("Bought in", lambda row: row.chance("buyin.probability")),
    ("Sponsor fails", lambda row: row.chance("sponsor_failure.probability")),
]
_SALES: list[Column] = [
    ("A forced sale", lambda row: row.chance("forced_sale.probability")),
    ("Mean loss on them", lambda row: row.amount("forced_sale.loss")),
    ("An overdraft", lambda row: row.chance("overdraft.probability")),
]


def _collateral(view: View) -> list[Block]:
    buffers = sorted({case.view.results.study["fund"].get("overlay", {}).get("buffer", 0) for case in view.cases} - {0})
    text = (
        "Headroom is the instant rise in yields that would use up the collateral. When a year leaves it below the "
        f"buffer of {listed((f'{1e4 * each:,.0f}' for each in buffers), 'or')} basis points, there is a call, and "
        "assets are sold in the stated order. If that is not enough the hedge is cut. Each chance is of once or more "
        f"in {view.horizon}. Yearly steps do not see what happens within a year, so read the headroom beside them."
    )
    columns: list[Column] = [
        ("Interest hedged today", lambda row: row.level("hedge.interest", 0)),
        ("Inflation hedged today", lambda row: row.level("hedge.inflation", 0)),
        ("Headroom today, bp", lambda row: row.headroom(False)),
        ("Its lowest 1-in-20, bp", lambda row: row.headroom(True)),
        ("A call", lambda row: row.chance("collateral.call_probability")),
        ("Collateral used up", lambda row: row.chance("collateral.exhausted_probability")),
        ("Hedge cut", lambda row: row.chance("hedge.cut_probability")),
    ]
    low = _panels(
        view, "Headroom before any call, on the worst path in 20", "headroom.quantile", {"probability": 0.05}, buffers
    )
    return [Text(text, "Collateral."), _table(view, columns + _SALES), low]


def _sales(view: View) -> list[Block]:
    def sold(asset: str) -> Column:
        def total(row: CaseRow) -> str:
            rows = view.results.rows("forced_sale.mean", model=row.model, asset=asset, **row.case.labels)
            whole = Estimate(sum(each["value"] for each in rows), sum(each["se"] for each in rows))
            return view.amount(whole) if whole.value else ""

        return asset_name(asset), total

    table = _table(view, [sold(asset) for asset in view.assets])
    return [Fold("What is sold by force: the mean total of each asset", [table])] * (
        len(table.header) > len(table.text)
    )


def _table(view: View, columns: list[Column], mixes: bool = False) -> Table:
    rows = [CaseRow(view, model, case) for model in view.models for case in view.cases]
    cells = {title: [show(row) for row in rows] for title, show in columns}
    cells = {title: column for title, column in cells.items() if any(column)}
    names = ["Model", *view.case_header, *["Mix today"] * mixes]
    body: list[list[str | Mix]] = [
        [
            row.model,
            *row.case.cells,
            *([row.case.view.opening_mix(row.model, row.case.strategy)] if mixes else []),
            *(column[k] for column in cells.values()),
        ]
        for k, row in enumerate(rows)
    ]
    return Table([*names, *cells], body, text=range(len(names)), grouped=True)


def _panels(view: View, title: str, measure: str, labels: dict[str, float], marks: list[float] | None = None) -> Panels:
    scale, panels = 1e4 if marks else 1, []
    axis = (
        {"title": {"text": "Basis points"}, "rangemode": "tozero"} if marks else {"tickformat": ".0%", "range": [0, 1]}
    )
    dotted = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"color": charts.GREY, "width": 1, "dash": "dot"},
    }
    for model in view.models:
        traces = []
        for k, case in enumerate(view.cases):
            if rows := view.results.rows(measure, model=model, **case.labels, **labels):
                years, values = [row["year"] for row in rows], [scale * row["value"] for row in rows]
                traces.append(charts.line(", ".join(case.cells), years, values, charts.colour(k)))
        shapes = [dotted | {"y0": scale * mark, "y1": scale * mark} for mark in marks or ()]
        panels.append(Chart(model, charts.figure(traces, charts.year_axis(view.years), axis, True, shapes=shapes)))
    return Panels(panels, title)


def _key(view: View) -> Iterator[str]:
    if view.models[1:] and not view.results.routes:
        yield "Each range spans the models."
    yield (
        f"Paid in full means that in {view.horizon} the fund has neither run out nor been wound up short. What is paid "
        "in and refunded is in present value, at each path's return on cash."
    )
    if view.results.rows("benefits_secured.quantile"):
        yield (
            "The share secured is that of the benefits which the assets insure, or would at the end: at the price of a "
            "wind-up or, if there can be none, on the fund's own basis."
        )
    scores: dict[str, list[str]] = {}
    for route in view.results.routes:
        own = View(view.results.on_route(route))
        if objective := own.results.provenance["descriptions"]["objective"]:
            outcome = _OUTCOMES.get(own.measure_name, f"the {own.measure_name}")
            is_utility = not own.results.rows("objective.value")
            what = f"{outcome}, marked down for risk by {objective}" if is_utility else objective
            scores.setdefault(what, []).append(f"“{route}”")
    yield from (f"The score on {listed(routes)} is {what}." for what, routes in scores.items())
    if scores:
        if not comparable(view):
            yield "Scores on different routes cannot be compared."
        if any(CaseRow(view, model, case).is_shaky for model in view.models for case in view.cases):
            yield "\N{DAGGER} A handful of bad paths decides this score, so it may be much lower than it seems."
    yield "Figures are rounded to what their sampling error supports."
