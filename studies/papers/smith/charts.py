"""The report's sections on Smith's charts."""

from studies.analyses.grid import GridAnalysis
from studies.papers.smith.savings import efficient
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Fold, Panels, Section, Table, Text
from studies.report.view import View
from studies.results import Results, estimate_of

_CLASSES = {"dynamic": ("solid", "circle"), "geared": ("dash", "diamond")}


def chart_sections(results: Results) -> list[Section]:
    return [_skeletons(results), _frontiers(View(results)), _distances(results)]


def _skeletons(results: Results) -> Section:
    blocks: list[Block] = [
        Text(
            "A real premium of 1 is paid at the start of each of five years. Smith prints his results only as charts, "
            f"mostly from 1,000 paths, so they are not counted as cells. Ours have {results.study['paths']:,} paths."
        )
    ]
    blocks += GridAnalysis.section(results).blocks
    return Section("mixes", "Smith's figures 3.4.4.1 to 3.4.4.6: constant mixes", blocks)


def _frontiers(view: View) -> Section:
    texts = [
        Text(
            "Static is the frontier of constant mixes. Dynamic is his rule, which looks a year ahead, for a range of "
            "targets. Geared is the same with free borrowing and short sales, and a fund that may go negative. The "
            "deflator bound is his ceiling on every strategy, here from exact moments. Under the chaotic and fractal "
            "models his rule caps the fund at its target, and gearing would bring unlimited gains or unlimited risk."
        ),
        Text(
            "Wilkie's model has no known deflator, so Smith had no bound for it. Each red mark is the solver's: no "
            "strategy of that class is both above it and to its left, up to the sampling error that it shares with "
            "the lines. Each other model that allows a bound has its marks for one target.",
            "What he could not draw.",
        ),
    ]
    rows = [
        [row["model"], row["class"], row["strategy"], f"{row['target']:g}", _shown(sd), _shown(row)]
        for row, sd in zip(*(view.results.rows(f"reproduce.frontier_{what}") for what in ("mean", "sd")), strict=True)
    ]
    header = ["Model", "Class", "Of", "Target", "Standard deviation", "Mean"]
    points = Fold("The points, with their standard errors", [Table(header, rows, text=(0, 1, 2), grouped=True)])
    drawn = Panels([_chart(view, model) for model in view.models])
    return Section(
        "frontiers", "Smith's figures 3.6.1 to 3.6.6: static, dynamic and geared frontiers", [*texts, drawn, points]
    )


def _shown(row: dict[str, float]) -> str:
    return formats.decimal(estimate_of(row), 3, error=True)


def _points(results: Results, model: str, kind: str, strategy: str) -> list[tuple[float, float]]:
    labels = {"model": model, "class": kind, "strategy": strategy}
    sds, means = (results.rows(f"reproduce.frontier_{what}", **labels) for what in ("sd", "mean"))
    return [(sd["value"], mean["value"]) for sd, mean in zip(sds, means, strict=True)]


def _chart(view: View, model: str) -> Chart:
    results = view.results
    sds = {(row["mix"], row.get("cap")): row["value"] for row in results.rows("grid.sd", model=model)}
    static = [
        (sds[row["mix"], row.get("cap")], row["value"]) for row in results.rows("grid.frontier_mean", model=model)
    ]
    x, y = efficient(static).tolist()
    traces, widest = [charts.line("static", x, y, charts.GREY)], x[-1]
    for kind, (dash, _) in _CLASSES.items():
        if points := [point for point in _points(results, model, kind, "rule") if point[0] < 1.25 * widest]:
            x, y = efficient(points).tolist()
            traces.append(charts.line(kind, x, y, charts.INK, dash=dash))
            widest = max(widest, x[-1]) if kind == "geared" else widest
    if slope := results.get("reproduce.line_slope", model=model):
        start = results.figure("reproduce.line_intercept", model=model).value
        traces.append(
            charts.line("deflator bound", [0, widest], [start, start + slope.value * widest], charts.RED, dash="dot")
        )
    for kind, (_, symbol) in _CLASSES.items():
        if points := _points(results, model, kind, "bound"):
            mark = charts.mark(f"{kind} bound", [x for x, _ in points], [y for _, y in points], 0)
            traces.append(mark | {"marker": {"color": charts.RED, "size": 8, "symbol": symbol}})
    across = view.axis("Standard deviation") | {"rangemode": "tozero"}
    return Chart(model, charts.figure(traces, across, view.axis("Mean"), legend=True))


def _distances(results: Results) -> Section:
    def cell(measure: str, labels: dict[str, str]) -> str:
        found = results.get(measure, **labels)
        if found is None:
            return "none"
        return formats.basis_points(found) if measure.endswith("_bp") else formats.decimal(found, 3, error=True)

    rows = []
    for row in results.rows("reproduce.distance", strategy="rule"):
        at = {key: row[key] for key in ("model", "class", "target")}
        misses = (cell("reproduce.distance", at | {"strategy": name}) for name in ("rule", "solver", "bound"))
        fees = (cell(f"reproduce.{name}_bp", at) for name in ("gain", "gap"))
        rows.append([row["model"], row["class"], f"{row['target']:g}", *misses, *fees])
    header = ["Model", "Class", "Target", "His rule's miss", "The solver's", "The least possible"]
    table = Table([*header, "Rule is behind by at least (bp)", "and at most (bp)"], rows, text=(0, 1), grouped=True)
    text = Text(
        "His rule aims at a target, and the miss is the root mean squared distance of the final fund from it. The "
        "solver minimises that, and its bound gives the least that any strategy of the class could have. The last two "
        "columns are yearly fees in basis points, and the rule's distance from the optimum lies between them. It is "
        "measured at the same target, so a rule that reaches the frontier at another point still counts as short of it."
    )
    return Section("optimum", "How far Smith's rule is from the optimum", [text, table])
