"""Around an optimal mix: how well it is known, how flat the optimum is, and which limits hold it back."""

from collections.abc import Mapping

from alm.errors import listed
from alm.estimates import Estimate
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.view import View, asset_name

Case = Mapping[str, str]

_ALL = "all models"


def optimum(view: View) -> Section:
    rows = view.results.rows("optimum.weight", asset=view.assets[0])
    several, cases = len({row["strategy"] for row in rows}) > 1, dict[str, Case]()
    robust = [name for name, table in view.results.study["strategies"].items() if table["kind"] == "robust-mix"]
    for row in sorted(rows, key=lambda row: row["strategy"] in robust):
        model = _ALL if row["strategy"] in robust else row["model"]
        cases.setdefault(model + f", {row['strategy']}" * several, {key: row[key] for key in ("model", "strategy")})
    blocks = around(view, "optimum.", cases)
    if any("blend" not in view.results.study["strategies"][name] for name in robust):
        words = "A robust mix is judged by its worst regret, against each model's best mix within the study's limits."
        blocks.append(Text(words, quiet=True))
    return Section("optimum", "The best mixes, and those nearly as good", blocks)


def widest_range(view: View, prefix: str, case: Case) -> tuple[str, float, float] | None:
    lows, highs = (view.results.rows(f"{prefix}{end}_weight", **case) for end in ("lowest", "highest"))
    ranges = [(low["asset"], low["value"], high["value"]) for low, high in zip(lows, highs, strict=True)]
    return max(ranges, key=lambda each: each[2] - each[1], default=None)


def around(view: View, prefix: str, cases: Mapping[str, Case]) -> list[Block]:
    """`cases` are the labels of each optimum, by the name under which it is shown."""
    results = view.results
    within = dict.fromkeys(f"{row['within_bp']:g}" for row in results.rows(f"{prefix}lowest_weight"))
    text = (
        f"Each mark is an optimal weight. Its bar covers every mix within {listed(within, 'or')} basis points a year "
        "of the best, with the other weights free to move. A choice within the bars matters little, though not every "
        "weight can be at its end at once."
        if within
        else "Each mark is an optimal weight."
    )
    assets = list(dict.fromkeys(row["asset"] for row in results.rows(f"{prefix}weight")))
    rows = [[name, *(_cell(view, prefix, {**case, "asset": a}) for a in assets)] for name, case in cases.items()]
    errors = Text(
        "Each weight, with its standard error from having only so many paths, and then its range.", quiet=True
    )
    return [
        Text(text),
        Panels([_chart(view, prefix, cases, assets)]),
        Fold("The weights, their errors and their ranges", [errors, Table(["", *map(asset_name, assets)], rows)]),
        *_limits(view, prefix, cases),
    ]


def _cell(view: View, prefix: str, labels: Case) -> str:
    text = formats.percent(view.results.figure(f"{prefix}weight", **labels), error=True)
    low, high = (view.results.get(f"{prefix}{end}_weight", **labels) for end in ("lowest", "highest"))
    return f"{text} ({formats.percent(low, 0)} to {formats.percent(high, 0)})" if low and high else text


def _chart(view: View, prefix: str, cases: Mapping[str, Case], assets: list[str]) -> Chart:
    traces = []
    for k, (name, case) in enumerate(cases.items()):
        weights, lows, highs = (
            [100 * row["value"] for row in view.results.rows(f"{prefix}{what}weight", **case)]
            for what in ("", "lowest_", "highest_")
        )
        rows = [place + 0.7 * ((k + 0.5) / len(cases) - 0.5) for place in range(len(assets))]
        trace: charts.Trace = charts.mark(name, weights, rows, k) | {"hovertemplate": "%{x:.1f}%"}
        if view.models[1:] and "model" in case:  # a model keeps its colour throughout the report
            own = charts.colour(view.models.index(case["model"]))
            trace["marker"]["color"] = charts.GREY if name.startswith(_ALL) else own
        if lows:
            above, below = ([abs(end - w) for end, w in zip(ends, weights, strict=True)] for ends in (highs, lows))
            bars = {"array": above, "arrayminus": below, "symmetric": False, "width": 0, "thickness": 3}
            trace["error_x"] = bars | {"color": trace["marker"]["color"]}
        traces.append(trace)
    labels = {"tickvals": list(range(len(assets))), "ticktext": [charts.label(asset_name(name)) for name in assets]}
    up = labels | {"range": [len(assets) - 0.5, -0.5], "showgrid": False}
    height = 70 + len(assets) * max(13 * len(cases) + 10, 30)
    return Chart(
        "Weights side by side", charts.figure(traces, charts.axis("Weight", "%"), up, len(cases) > 1, height=height)
    )


def _limits(view: View, prefix: str, cases: Mapping[str, Case]) -> list[Block]:
    results, rows = view.results, []
    for name, case in cases.items():
        for row in results.rows(f"{prefix}limit_level", **case):
            price, cost = (
                results.get(f"{prefix}limit_{what}_bp", limit=row["limit"], **case) for what in ("price", "cost")
            )
            cells = [formats.basis_points(each) if each else "" for each in (price, cost)]
            rows.append([name, limit_name(row["limit"], row["value"]), *cells])
    if not rows:
        return [Text("No limit binds.")] if results.rows(f"{prefix}lowest_weight") else []
    header = ["", "Limit", "One point looser", "Removed"]
    shown = 3 + any(row[-1] for row in rows)
    words = "The gain, in basis points a year, from loosening each by one percentage point"
    return [
        Text(f"{words}{', and from removing it' * (shown > 3)}.", "Limits that bind."),
        Table(header[:shown], [row[:shown] for row in rows], text=(0, 1), grouped=True),
    ]


def limit_name(limit: str, level: float) -> str:
    name, _, end = limit.rpartition(" ") if limit != "turnover" else (limit, "", "max")
    if end == "min" and not level:
        return f"no short sales of {asset_name(name)}"
    share = formats.percent(Estimate(level), 0 if round(100 * level, 6).is_integer() else 1)
    return f"{asset_name(name)} at {'most' if end == 'max' else 'least'} {share}"
