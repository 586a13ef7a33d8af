"""Plotly figures, as the plain dictionaries that its script reads."""

from collections.abc import Sequence
from html import escape
from typing import Any

from studies.results import Row, distinct

Trace = dict[str, Any]

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#5b5b5b")
GREY, INK, RED = "#6b7280", "#1c2430", "#b42318"
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "star", "x", "triangle-down")


def colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def dash(position: int) -> str:
    return _DASHES[position % len(_DASHES)]


def label(text: object) -> str:
    """Plotly reads tags in its labels, and names come from users."""
    return escape(str(text), quote=False)


def line(
    name: str, x: Sequence[float], y: Sequence[float], shade: str, notes: Sequence[object] = (), dash: str = "solid"
) -> Trace:
    trace = {"name": label(name), "x": x, "y": y, "mode": "lines", "line": {"color": shade, "width": 2, "dash": dash}}
    return trace | ({"text": [label(note).replace(", ", "<br>") for note in notes]} if notes else {})


def mark(name: str, x: Sequence[float], y: Sequence[float], position: int) -> Trace:
    symbol = _SYMBOLS[(position + position // len(PALETTE)) % len(_SYMBOLS)]  # another, once the colours come round
    marker = {"color": colour(position), "size": 11, "symbol": symbol}
    return {"name": label(name), "x": x, "y": y, "mode": "markers", "marker": marker}


def dots(name: str, x: Sequence[float], y: Sequence[float], shade: str, notes: Sequence[object]) -> Trace:
    return line(name, x, y, shade, notes) | {"mode": "markers", "marker": {"color": shade, "size": 3.5}}


def bars(name: str, x: Sequence[float | str], y: Sequence[float], position: int) -> Trace:
    return {"type": "bar", "name": label(name), "x": x, "y": y, "marker": {"color": colour(position)}}


def band(
    names: tuple[str, str], x: Sequence[float], low: Sequence[float], high: Sequence[float], shade: str
) -> list[Trace]:
    """Bands are translucent, so one inside another is darker."""
    red, green, blue = bytes.fromhex(shade[1:])
    edge = {"x": x, "mode": "lines", "line": {"width": 0, "color": shade}}
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.2)"}
    return [edge | {"name": label(names[0]), "y": low}, edge | fill | {"name": label(names[1]), "y": high}]


def fan(quantiles: Sequence[Row], shade: str, unit: float = 1) -> list[Trace]:
    """The median by year, inside the bands for which there are figures."""
    at: dict[float, list[float]] = {}
    for row in quantiles:
        at.setdefault(row["probability"], []).append(row["value"] / unit)
    years, traces = distinct(quantiles, "year"), []
    for low, high in ((0.05, 0.95), (0.25, 0.75)):
        names = f"{100 * low:g}th percentile", f"{100 * high:g}th percentile"
        traces += band(names, years, at[low], at[high], shade) if low in at else []
    return [*traces, line("median", years, at[0.5], shade) | ({"mode": "markers"} if len(years) == 1 else {})]


def level(height: float) -> dict[str, Any]:
    """A dotted line across the plot, as one of its shapes."""
    stroke = {"color": GREY, "width": 1, "dash": "dot"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height, "line": stroke}


def heat(
    x: Sequence[float | str], y: Sequence[str], shares: list[list[float | None]], span: Sequence[float], shade: str
) -> Trace:
    return {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": shares,
        "zmin": span[0],
        "zmax": span[1],
        "colorscale": [[0, "#f8fafc"], [1, shade]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "text": [["" if share is None else f"{share:z.0f}" for share in row] for row in shares],
        "texttemplate": "%{text}" if len(x) <= 15 else "",
        "textfont": {"size": 10},
        "hovertemplate": "year %{x}, %{y}: %{z:.0f}<extra></extra>",
    }


def axis(title: str, suffix: str = "") -> dict[str, Any]:
    return {"title": {"text": label(title)}, "ticksuffix": suffix, "tickformat": ",~r", "hoverformat": ",.3r"}


def year_axis(years: int) -> dict[str, Any]:
    return {"title": {"text": "Year"}, "dtick": 1 if years <= 6 else 2 if years <= 12 else 5 if years <= 40 else 20}


def figure(
    traces: list[Trace], x: dict[str, Any], y: dict[str, Any], legend: bool = False, **layout: Any
) -> dict[str, Any]:
    plain = {"gridcolor": "#e8ebef", "zeroline": False, "automargin": True, "ticklabelstandoff": 4, "fixedrange": True}
    if "title" in y:
        y = y | {"title": {"standoff": 10} | y["title"]}
    common = {
        "xaxis": plain | x,
        "yaxis": plain | y,
        "height": 320 if legend else 250,
        "margin": {"l": 10, "r": 10, "t": 8, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#374151"},
        "showlegend": legend,
    }
    return {"data": traces, "layout": common | layout}
