"""The sections on whether capital lasts, and on what would reduce it."""

from studies.report import charts, formats
from studies.report.blocks import Chart, Mix, Panels, Section, Table, Text
from studies.report.capital_cases import Cases, is_life, level, risks_on_paths, small_chance, whole_percent
from studies.results import Results

_ACTIONS = {"none": "nothing done", "planned": "planned actions"}


def lasting(results: Results) -> Section:
    review, panels, rows = Cases(results, "solvency.ratio"), [], list[list[str]]()
    last, kinds = max(row["year"] for row in results.rows("solvency.ratio")), review.labels("solvency.ratio", "actions")
    for case in review.cases:
        years, traces = list(range(last + 1)), list[charts.Trace]()
        for k, kind in enumerate(kinds):
            low, middle, high = (
                [row["value"] for row in results.rows("solvency.ratio", **case, actions=kind, probability=p)]
                for p in (0.05, 0.5, 0.95)
            )
            traces += [
                edge | {"showlegend": False} for edge in charts.band(("5%", "95%"), years, low, high, charts.colour(k))
            ]
            traces.append(charts.line(_ACTIONS[kind], years, middle, charts.colour(k)))
        traces.append(charts.line("100%", [0, last], [1, 1], charts.GREY, dash="dot") | {"showlegend": False})
        axis = {"title": {"text": "Solvency ratio"}, "tickformat": ",.0%"}
        panels.append(
            Chart(review.name(case), charts.figure(traces, charts.year_axis(last), axis, legend=True, height=300))
        )
    for kind in kinds:
        at: dict[str, str | float] = {"actions": kind, "year": last}
        own = [
            review.row(f"Median ratio in year {last}", "solvency.ratio", whole_percent, **at, probability=0.5),
            [
                "Its 5% point",
                *(
                    review.ranged("solvency.ratio", whole_percent, **case, **at, probability=0.05)
                    for case in review.cases
                ),
            ],
            [
                "Ever below 100%",
                *(review.ranged("solvency.breach_probability", small_chance, **case, **at) for case in review.cases),
            ],
        ]
        for title, name in (
            ("Ever de-risks", "derisking"),
            ("Ever passes a bonus", "bonus_cut"),
            ("Ever raises capital", "raising"),
        ):
            if any(row["value"] for row in results.rows(f"solvency.{name}_probability", **at)):
                own.append(
                    review.row(
                        title, f"solvency.{name}_probability", lambda found: formats.percent(found, error=True), **at
                    )
                )
        for title, name in (("Mean dividends, in all", "dividends"), ("Mean capital raised, in all", "raised")):
            own += [review.row(title, f"solvency.total_{name}", actions=kind)] * (kind != "none")
        rows += [[_ACTIONS[kind].capitalize(), *row] for row in own]
    text = (
        "The median ratio and its 5% to 95% range, at each year end before dividends or new capital. The paths have "
        f"{risks_on_paths(results)}, and the capital on them covers the same risks as today's. "
    )
    miss = review.in_words(lambda case: review.cell("solvency.miss", review.amount, **case))
    text += (
        "Own funds are exact, and required capital is carried forward by approximation."
        if results.rows("capital.var")[0]["method"] == "reserves"
        else "Both sides of the ratio are carried forward by approximation. After one year, the own funds here differ "
        f"from those of the one-year calculation by {miss} (root mean square)."
    )
    table = Table(["", "", *map(review.name, review.cases)], rows, text=(0, 1), grouped=True)
    return Section("solvency", "Whether it lasts", [Text(text), Panels(panels), table])


def mixes(results: Results) -> Section:
    review = Cases(results, "capital.var")
    view, panels, rows = review.view, [], list[list[str | Mix]]()
    target = results.study["analyses"]["capital"]["mixes"].get("ratio")

    def row(model: str, title: str, family: str, **at: str | float) -> list[str | Mix]:
        earned = review.cell(f"{family}.return", lambda found: formats.percent(found, 2), model=model, **at)
        ranges = (
            review.ranged(f"{family}.var", model=model, **at),
            review.ranged(f"{family}.ratio", whole_percent, model=model, **at),
        )
        return [model, title, view.mix(results.rows(f"{family}.weight", model=model, **at)), earned, *ranges]

    for model in view.models:
        needs, earns = (results.rows(f"capital_mix.{name}", model=model) for name in ("var", "return"))
        x, y = view.plotted(needs, amounts=True), [each["value"] for each in earns]
        notes = [view.mix(results.rows("capital_mix.weight", model=model, mix=each["mix"])) for each in needs]
        edge = sorted((k for k, each in enumerate(needs) if each["efficient"] == "yes"), key=x.__getitem__)
        traces = [
            charts.dots("mixes", x, y, charts.GREY, notes),
            charts.line("efficient", [x[k] for k in edge], [y[k] for k in edge], charts.colour(0)),
        ]
        rows += [
            row(model, title, "capital_mix", mix=needs[k]["mix"])
            for title, k in (("Least capital", edge[0]), ("Most return", edge[-1]))
        ]
        if best := results.rows("capital_best_mix.var", model=model):
            traces.append(charts.mark("best", [x[best[0]["mix"] - 1]], [y[best[0]["mix"] - 1]], 1))
            rows.append(row(model, f"Best at {level(target)}", "capital_best_mix"))
        axis = {"title": {"text": "Expected return"}, "tickformat": ".1%", "hoverformat": ".2%"}
        panels.append(Chart(model, charts.figure(traces, view.axis("Required capital", amounts=True), axis)))
    text = (
        "Each dot is a mix for the main fund's free assets, within its limits. Bonds that it keeps, units and "
        "sub-funds stay as they are."
        if is_life(results)
        else "Each dot is a mix for the assets that the strategy invests, within the limits."
    )
    text += (
        " The diamond marks the best mix, if any reaches the ratio. It is chosen on half of the scenarios and judged "
        "on the rest, so its ratio can be a little short."
    ) * bool(target)
    table = Table(
        ["Model", "", "Mix", "Expected return", "Required capital", "Ratio"], rows, text=(0, 1, 2), grouped=True
    )
    return Section("mixes", "What would reduce it", [Text(text), Panels(panels), table])
