"""The review's charts and tables."""

from collections.abc import Iterator
from typing import Any

from alm.estimates import Estimate
from alm.review.findings import words
from studies.report import charts
from studies.report.blocks import Block, Chart, Fold, Heading, Mix, Panels, Table, Text
from studies.report.formats import decimal, percent
from studies.results import Results, Row, distinct

_RATE = {"tickformat": ",.1~%", "hoverformat": ",.1%"}
_DATE = {"tickformat": "d"}
_CHARTED = 4


def of(criterion: str, results: Results) -> list[Block]:
    parts = {"coherency": (_moments, _academy), "constancy": (_recursive, _forecasts), "encompassing": (_scores,)}
    return [block for part in parts.get(criterion, ()) for block in part(results)]


def fans(results: Results) -> Iterator[Block]:
    if not results.rows("review.fan"):
        return
    yield Heading("What it foresees" if len(results.study["models"]) == 1 else "What they foresee")
    history = " The black line is history, which runs on through the fan wherever later years are known."
    text = "Half of the paths lie in the dark band each year, and nine in ten within the light one."
    yield Text(text + history * bool(results.rows("review.history")), quiet=True)
    yield from _fans(results, "review.fan", "review.history", "")


def _forecasts(results: Results) -> Iterator[Block]:
    return _fans(results, "review.forecast", "review.forecast_actual", ": 90% ranges a year ahead, and what happened")


def _fans(results: Results, foreseen: str, seen: str, title: str) -> Iterator[Block]:
    for k, model in enumerate(results.study["models"]):
        panels = []
        for series in distinct(results.rows(foreseen, model=model), "series")[:_CHARTED]:
            quantiles, history = (results.rows(measure, model=model, series=series) for measure in (foreseen, seen))
            panels.append(Chart(_title(series), _fan(quantiles, history, k)))
        yield from [Panels(panels, model + title)] * bool(panels)


def _fan(quantiles: list[Row], history: list[Row], position: int) -> dict[str, Any]:
    years, traces = distinct(quantiles, "year"), charts.fan(quantiles, charts.colour(position))
    if seen := {row["year"]: row["value"] for row in history}:
        dates = list(range(min(seen), max(seen) + 1))
        line = charts.line("history", dates, [], charts.INK)
        traces.append(line | {"y": [seen.get(date) for date in dates], "line": {"color": charts.INK, "width": 1.2}})
    return charts.figure(traces, _DATE if years[0] > 1 else charts.year_axis(years[-1]), _RATE, hovermode="x unified")


def _recursive(results: Results) -> Iterator[Block]:
    for k, model in enumerate(results.study["models"]):
        rows = results.rows("review.recursive_estimate", model=model)
        tracks = [[row for row in rows if row["parameter"] == name] for name in distinct(rows, "parameter")]
        panels = []
        for track in sorted((track for track in tracks if len(track) > 2), key=_drift, reverse=True)[:_CHARTED]:
            dates, values = [_as_year(row["until"]) for row in track], [row["value"] for row in track]
            low, high = ([row["value"] + side * row["se"] for row in track] for side in (-2, 2))
            traces = charts.band(("two errors below", "two errors above"), dates, low, high, charts.colour(k))
            traces.append(charts.line("estimate", dates, values, charts.colour(k)))
            room = 2.5 * sorted(row["se"] for row in track)[len(track) // 2]  # one wild error would flatten the rest
            y = {"hoverformat": ".3r", "range": [min(values) - room, max(values) + room]}
            panels.append(Chart(track[0]["parameter"], charts.figure(traces, _DATE, y, hovermode="x unified")))
        title = f"{model}: the estimates that moved most as years were added, with two standard errors"
        yield from [Panels(panels, title)] * bool(panels)


def _drift(track: list[Row]) -> float:
    return float(max(abs(row["value"] - track[-1]["value"]) / max(row["se"], track[-1]["se"]) for row in track))


def _as_year(date: str) -> float:
    return int(date[:4]) + ((int(date[5:]) - 1) / (4 if "Q" in date else 12) if date[4:] else 0)


def _moments(results: Results) -> Iterator[Block]:
    terms, rows = sorted(distinct(results.rows("review.return_mean"), "term")), list[list[str | Mix]]()
    for model in results.study["models"]:
        for series in distinct(results.rows("review.return_mean", model=model), "series"):
            at = {"model": model, "series": series}
            money = "real" if results.rows("review.return_mean", money="real", **at) else "nominal"
            cells = []
            for term in terms:
                mean, sd = (results.get(f"review.return_{k}", money=money, term=term, **at) for k in ("mean", "sd"))
                cells.append(f"{percent(mean)} ({percent(sd)})" if mean and sd else "")
            rows.append([model, words(series) + ", real" * (money == "real"), *cells])
    if rows:
        header = ["Model", "Series", *(f"{term} year{'s' * (term > 1)}" for term in terms)]
        yield Fold("Mean yearly rates by term, with standard deviations", [Table(header, rows, (0, 1), grouped=True)])


def _academy(results: Results) -> Iterator[Block]:
    points = {(row["term"], row["probability"]): row["value"] for row in results.rows("review.academy_point")}
    models, rows = distinct(results.rows("review.academy_quantile"), "model"), list[list[str | Mix]]()
    for (term, p), point in points.items():
        found = [results.get("review.academy_quantile", model=model, term=term, probability=p) for model in models]
        limit = f"at {'most' if p < 0.5 else 'least'} {point:.2f}"
        rows.append([str(term), f"{100 * p:g}%", limit, *(decimal(q, 2, error=True) if q else "" for q in found)])
    if rows:
        table = Table(["Years", "Percentile", "The Academy's point", *models], rows, grouped=True)
        yield Fold("What 1 in equity grows to, beside the Academy's points", [table])


def _scores(results: Results) -> Iterator[Block]:
    rows: list[list[str | Mix]] = []
    for series in distinct(results.rows("review.score"), "series"):
        for row in results.rows("review.score", series=series):
            at = {"model": row["model"], "series": series}
            years, held = (
                distinct(results.rows("review.forecast_actual", **at), "year"),
                results.get("review.coverage", **at),
            )
            sizes = (percent(results.figure(f"review.{k}", **at), 2, error=True) for k in ("forecast_error", "score"))
            inside = percent(Estimate(held.value), 0) if held else ""
            rows.append([words(series), row["model"], f"{years[0]} to {years[-1]}", inside, *sizes])
    if rows:
        header = ["Series", "Model", "Years", "Inside the 90% range", "Root mean square error", "Score"]
        note = "The score is the continuous ranked probability score, which judges the whole range. Lower is better."
        yield Fold(
            "The record of the forecasts", [Text(note, quiet=True), Table(header, rows, (0, 1, 2), grouped=True)]
        )


def _title(series: str) -> str:
    is_return = series != "inflation" and not series.endswith(("_rate", "_yield"))
    return f"{words(series).capitalize()}{' return' * is_return}"
