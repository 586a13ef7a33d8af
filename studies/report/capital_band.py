"""The section on Smith's capital band."""

from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Panels, Section, Table, Text
from studies.results import Results

_METHODS = {"exact": "Exact", "asymptotic": "Smith's approximation"}
_SHARE = {"tickformat": ".0%", "hoverformat": ".1%"}


def band_section(results: Results) -> Section:
    def shown(name: str, **labels: str) -> str:
        return formats.percent(results.figure(f"band.{name}", **labels), error=True)

    reduced = results.rows("band.gain")[0]["volatility"]
    titles = {
        "lower": "Raise capital at",
        "upper": "Pay it out at",
        "issue_costs": "Value of issue costs",
        "cycle_costs": "Value lost away from the ideal",
        "goodwill": "Goodwill",
        "gain": f"Gain from cutting volatility to {100 * reduced:.3g}%",
    }
    table = Table(
        ["", *_METHODS.values()],
        [[title, *(shown(name, method=each) for each in _METHODS)] for name, title in titles.items()],
    )
    text = (
        f"Raise capital when it falls to {shown('lower', method='exact')} of its ideal level, pay it out above "
        f"{shown('upper', method='exact')}, and do nothing between. Values are shares of that level. If capital were "
        f"free to raise, goodwill would be {shown('frictionless_goodwill')}."
    )
    blocks: list[Block] = [Text(text), table]
    if results.rows("band.goodwill_of_asymptotic"):
        true = shown("goodwill_of_asymptotic")
        text = f"Smith's formula leaves out retained profit. His band, valued exactly, has goodwill of {true}."
        blocks.append(Text(text, quiet=True))
    curves = [
        charts.line(title, [row["volatility"] for row in rows], [row["value"] for row in rows], charts.colour(k))
        for k, (method, title) in enumerate(_METHODS.items())
        for rows in [results.rows("band.goodwill_by_volatility", method=method)]
    ]
    panels = [
        Chart("Goodwill", charts.figure(curves, {"title": {"text": "Volatility"}} | _SHARE, _SHARE, True, height=290))
    ]
    if points := results.rows("band.path"):
        traces, ends = [], [0, points[-1]["time"]]
        for path in dict.fromkeys(row["path"] for row in points):
            rows = results.rows("band.path", path=path)
            traces.append(
                charts.line(
                    f"path {path}",
                    [row["time"] for row in rows],
                    [row["value"] for row in rows],
                    charts.colour(path - 1),
                )
            )
        traces += [
            charts.line(edge, ends, [results.figure(f"band.{edge}", method="exact").value] * 2, charts.GREY, dash="dot")
            for edge in ("lower", "upper")
        ]
        panels.append(
            Chart(
                "Capital over its ideal level, on two paths",
                charts.figure(traces, charts.year_axis(10), _SHARE, height=290),
            )
        )
        text = f"Simulated in the exact band, goodwill is {shown('goodwill', method='simulated')}. "
        text += f"A year's issues average {shown('raised')}, and its dividends {shown('paid_out')}. "
        text += "The paths turn a little inside the band, to make up for what happens between their steps."
        blocks.append(Text(text, quiet=True))
    return Section("band", "When to raise capital, and when to pay it out", [*blocks, Panels(panels)], headline=table)
