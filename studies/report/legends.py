"""The keys to the charts. The page draws them, so that a long one wraps and takes no room from its plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import unescape
from typing import Any

from studies.report.blocks import Chart

_DASHES = {"solid": "none", "dash": "6 4", "dot": "2 2", "dashdot": "6 2 2 2", "longdash": "12 3"}
_SHAPES = {
    "circle": "M-5,0a5,5 0 1,0 10,0a5,5 0 1,0 -10,0",
    "diamond": "M0,-6 6,0 0,6 -6,0z",
    "square": "M-5,-5h10v10h-10z",
    "triangle-up": "M0,-5 6,5 -6,5z",
    "triangle-down": "M0,5 6,-5 -6,-5z",
    "cross": "M-2,-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
    "x": "M0,-3 3,-6 6,-3 3,0 6,3 3,6 0,3 -3,6 -6,3 -3,0 -6,-3 -3,-6z",
    "star": "M0,-7 2,-2 7,-2 3,1 4,6 0,3 -4,6 -3,1 -7,-2 -2,-2z",
}


@dataclass(frozen=True)
class Entry:
    name: str
    colour: str
    dashes: str = ""
    """Of a line, as SVG has them."""
    shape: str = ""
    """Of a mark or a bar, as an SVG path."""


def legend(chart: Chart) -> list[Entry]:
    traces = chart.figure["data"] if chart.figure["layout"].get("showlegend") else []
    return [_entry(trace) for trace in traces if trace.get("showlegend", True)]


def shared_legend(charts: Sequence[Chart]) -> list[Entry]:
    """One for them all, or none if a name or a style would then stand for two things."""
    own = [legend(chart) for chart in charts]
    entries = list(dict.fromkeys(entry for each in own for entry in each))
    names, styles = {each.name for each in entries}, {(each.colour, each.dashes, each.shape) for each in entries}
    return entries if all(own) and len(names) == len(styles) == len(entries) else []


def _entry(trace: dict[str, Any]) -> Entry:
    name = unescape(trace["name"])
    if "lines" in trace.get("mode", ""):
        return Entry(name, trace["line"]["color"], dashes=_DASHES[trace["line"].get("dash", "solid")])
    symbol = "square" if trace.get("type") == "bar" else trace["marker"].get("symbol", "circle")
    return Entry(name, trace["marker"]["color"], shape=_SHAPES[symbol])
