"""Fan charts of the funding level, or of the fund, under each model and strategy."""

from studies.report import charts
from studies.report.answer import final_series, wound_up
from studies.report.blocks import Block, Chart, Panels, Section, Text
from studies.report.view import View


def outlook(view: View) -> Section:
    series = final_series(view)[0]
    name = "funding level" if series == "funding" else view.fund_name
    text = (
        f"The line is the median {name}. Half of the paths lie in the dark band, and nine in ten within the light one."
        + " Charts for the same model share a scale." * (len(view.strategies) > 1)
    )
    blocks: list[Block] = [Text(f"{text} {wound_up(view)}".strip()), Text(" ".join(_strategies(view)), quiet=True)]
    if view.strategies[1:]:
        blocks += [Panels(_fans(view, model, series), f"Under {model}") for model in view.models]
    else:
        blocks.append(Panels([fan for model in view.models for fan in _fans(view, model, series)]))
    return Section("outlook", f"The {name}, year by year", blocks)


def _strategies(view: View) -> list[str]:
    return [f"“{name}” is {words}." for name, words in view.results.provenance["descriptions"]["strategies"].items()]


def _fans(view: View, model: str, series: str) -> list[Chart]:
    amounts, measure = series == "assets", f"{series}.quantile"
    everything = view.plotted(view.results.rows(measure, model=model), amounts)
    margin = 0.04 * (max(everything) - min(everything)) or 0.1 * abs(everything[0]) or 1
    axis = view.axis("", amounts) | {"range": [min(everything) - margin, max(everything) + margin]}
    unit, shapes, fans = view.unit[0] if amounts else 1, [] if amounts else [charts.level(1)], []
    for k, strategy in enumerate(view.strategies):
        traces = charts.fan(view.results.rows(measure, model=model, strategy=strategy), charts.colour(k), unit)
        figure = charts.figure(traces, charts.year_axis(view.years), axis, shapes=shapes, hovermode="x unified")
        fans.append(Chart(strategy if view.strategies[1:] else model, figure))
    return fans
