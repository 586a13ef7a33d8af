"""A pension fund's journey, with every route and strategy side by side."""

from collections.abc import Callable, Iterator

from alm.errors import listed
from alm.estimates import Estimate
from liabilities.journey.overlay import MOST_HEADROOM
from studies.report import charts
from studies.report.answer import SHAKY, caution
from studies.report.blocks import Block, Cards, Chart, Fold, Mix, Panels, Section, Table, Text
from studies.report.journey_cells import EMPTY, CaseRow, Cell, spanned, target_year
from studies.report.verdict import choice, comparable, outcomes, stuck, today, verdict
from studies.report.view import View, asset_name

Column = tuple[str, Callable[[CaseRow], Cell]]

_DETAIL = ("Share secured, 1-in-20 low", "Median year of buy-out", "Score")
"""The main columns that the first screen leaves out."""
_OUTCOMES = {
    "benefits secured": "the share of the benefits that is or could be insured",
    "total funding": "the final funding level, with all that was released added and all that was paid in taken off",
}


def overview(view: View) -> Section:
    """The first screen of a study with routes."""
    cards = Cards({f"{route[:1].upper()}{route[1:]}": verdict(view, route) for route in view.results.routes})
    parts: list[Block | None] = [today(view), cards, choice(view), caution(view), _ranges(view)]
    notes = *_money_key(view), stuck(view), "The table under “The journey” has the figures in full."
    key = Text(" ".join(filter(None, notes)), quiet=True)
    return Section("answer", "The answer", [*filter(None, parts), key], _table(view, _main_columns(view)))


def journey(view: View) -> Section:
    routes = view.results.routes
    main = _table(view, _main_columns(view), mixes=bool(routes))
    blocks: list[Block] = [Text(outcomes(view, case), f"With “{case.strategy}”.") for case in view.cases if not routes]
    blocks += [main, Text(" ".join(_key(view)), quiet=True)]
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
    return Section("journey", "The journey", blocks, None if routes else main)


def _ranges(view: View) -> Table:
    """A row for each route and strategy, whose figures span the models."""
    columns = {title: show for title, show in _main_columns(view) if title not in _DETAIL}
    cells = {
        title: [spanned(show(CaseRow(view, model, case)) for model in view.models) for case in view.cases]
        for title, show in columns.items()
    }
    cells = {title: column for title, column in cells.items() if any(column)}
    rows: list[list[str | Mix]] = []
    for k, case in enumerate(view.cases):
        mix, *others = (CaseRow(view, model, case).mix for model in view.models)
        same = all(other.text == mix.text for other in others)
        rows.append([*case.cells, mix if same else "differs by model", *(column[k] for column in cells.values())])
    return Table([*view.case_header, "Mix today", *cells], rows, text=range(3), grouped=True)


def _main_columns(view: View) -> list[Column]:
    def bought_out(year: int) -> Column:
        return f"Bought out by year {year}", lambda row: row.chance("buyout.probability", year)

    return [
        ("Paid in full", lambda row: row.chance("paid_in_full.probability")),
        ("Share secured, 1-in-20 low", lambda row: row.level("benefits_secured.quantile", probability=0.05)),
        *map(bought_out, sorted({year for case in view.cases if (year := target_year(case)) is not None})),
        ("Median year of buy-out", lambda row: row.buyout_year(0.5)),
        ("Mean paid in", lambda row: row.amount("contributions_pv.mean")),
        ("Mean refund", lambda row: row.amount("refunds_pv.mean")),
        ("One-year value at risk", lambda row: row.amount("risk.var")),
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
    title = f"Headroom before any call, on the worst path in 20, measured up to {1e4 * MOST_HEADROOM:,.0f}"
    low = _panels(view, title, "headroom.quantile", {"probability": 0.05}, buffers)
    return [Text(text, "Collateral."), _table(view, columns + _SALES), low]


def _sales(view: View) -> list[Block]:
    def sold(asset: str) -> Column:
        def total(row: CaseRow) -> Cell:
            rows = view.results.rows("forced_sale.mean", model=row.model, asset=asset, **row.case.labels)
            whole = Estimate(sum(each["value"] for each in rows), sum(each["se"] for each in rows))
            return Cell(view.amount(whole), whole.value) if whole.value else EMPTY

        return asset_name(asset), total

    table = _table(view, [sold(asset) for asset in view.assets])
    return [Fold("What is sold by force: the mean total of each asset", [table])] * (
        len(table.header) > len(table.text)
    )


def _table(view: View, columns: list[Column], mixes: bool = False) -> Table:
    """With `mixes`, it shows those of today if they differ by model."""
    rows = [CaseRow(view, model, case) for model in view.models for case in view.cases]
    cells = {title: [show(row).text for row in rows] for title, show in columns}
    cells = {title: column for title, column in cells.items() if any(column)}
    mixes = mixes and any(len({row.mix.text for row in rows if row.case == case}) > 1 for case in view.cases)
    names = ["Model", *view.case_header, *["Mix today"] * mixes]
    body: list[list[str | Mix]] = [
        [row.model, *row.case.cells, *[row.mix] * mixes, *(column[k] for column in cells.values())]
        for k, row in enumerate(rows)
    ]
    return Table([*names, *cells], body, text=range(len(names)), grouped=True)


def _panels(view: View, title: str, measure: str, labels: dict[str, float], marks: list[float] | None = None) -> Panels:
    scale, panels = 1e4 if marks else 1, []
    axis = (
        {"title": {"text": "Basis points"}, "rangemode": "tozero"} if marks else {"tickformat": ".0%", "range": [0, 1]}
    )
    shapes, routes = [charts.level(scale * mark) for mark in marks or ()], view.results.routes or [""]
    for model in view.models:
        traces = []
        for case in view.cases:
            if rows := view.results.rows(measure, model=model, **case.labels, **labels):
                years, values = [row["year"] for row in rows], [scale * row["value"] for row in rows]
                shade, dash = charts.colour(view.strategies.index(case.strategy)), charts.dash(routes.index(case.route))
                traces.append(charts.line(", ".join(case.cells), years, values, shade, dash=dash))
        panels.append(Chart(model, charts.figure(traces, charts.year_axis(view.years), axis, True, shapes=shapes)))
    return Panels(panels, title)


def _money_key(view: View) -> Iterator[str]:
    yield (
        f"Paid in full means that in {view.horizon} the fund has neither run out nor been wound up short. What is paid "
        "in and refunded is in present value, at each path's return on cash."
    )


def _key(view: View) -> Iterator[str]:
    if not view.results.routes:
        yield from ["Each range spans the models."] * bool(view.models[1:])
        yield from _money_key(view)
    if view.results.rows("benefits_secured.quantile"):
        yield (
            "The share secured is that of the benefits which the assets insure, or would at the end: at the price of a "
            "wind-up or, if there can be none, on the fund's own basis."
        )
    scores: dict[str, list[str]] = {}
    for route in view.results.routes:
        own = View(view.results.on_route(route))
        if objective := own.objective:
            outcome = _OUTCOMES.get(own.measure_name, f"the {own.measure_name}")
            is_utility = not own.results.rows("objective.value")
            what = f"{outcome}, marked down for risk by {objective}" if is_utility else objective
            scores.setdefault(what, []).append(f"“{route}”")
    yield from (f"The score on {listed(routes)} is {what}." for what, routes in scores.items())
    if scores:
        if not comparable(view):
            yield "Scores on different routes cannot be compared."
        if any(CaseRow(view, model, case).is_shaky for model in view.models for case in view.cases):
            yield SHAKY
    yield "Figures are rounded to what their sampling error supports."
