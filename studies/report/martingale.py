"""The martingale tests: each model's verdict, and its z by asset and year."""

from collections.abc import Iterator
from typing import Any

from alm.errors import listed
from alm.estimates import Estimate
from studies.report import charts
from studies.report.blocks import Block, Chart, Mix, Panels, Section, Table, Text
from studies.report.formats import decimal
from studies.report.view import View, asset_name
from studies.results import Results, Row

_BONDS = ("nominal_zero", "real_zero", "nominal_curve", "real_curve")
FALSE_ALARMS = 0.01  # the most that a sound model's chance of failing any of its tests should be


def martingale_section(results: Results) -> Section:
    view, term = View(results), results.study["analyses"]["martingale"]["curve_term"]
    tested = [model for model in view.models if results.rows("martingale.z_limit", model=model)]
    verdicts = Table(
        ["Model", "Law", "Tests", "Largest |z|", "Limit", "Result"],
        [_verdict(results, model) for model in view.models],
        text=(0, 1, 5),
    )
    text = (
        "A model free of arbitrage gives today's prices back: the mean of any deflated payment is what it "
        "costs. Each year this is tested on 1 invested in each asset, on nominal and real zero-coupon bonds that "
        f"mature then, and, to test the curves, on bonds with {term:g} years left to run. z is the estimate less "
        "the theory, in standard errors. The limit allows for the number of tests, so that a sound model should "
        f"fail in at most one run in {1 / FALSE_ALARMS:.0f}."
    )
    blocks: list[Block] = [Text(text), verdicts]
    if untested := [model for model in view.models if model not in tested]:
        note = f"With neither a deflator nor a risk-neutral law, there is nothing to test for {listed(untested)}."
        blocks.append(Text(note, quiet=True))
    if tested:
        header = ["Model", "Asset", f"Estimate, year {view.years}", "Theory", "Standard error", "z", "Largest |z|"]
        rows = [row for model in tested for row in _last_year(view, model)]
        blocks += [*(_charts(view, model) for model in tested), Table(header, rows, (0, 1), grouped=True)]
    return Section("martingale", "Do the models give today's prices back?", blocks, headline=verdicts)


def _largest(rows: list[Row]) -> float:
    return float(max(abs(row["value"]) for row in rows))


def _verdict(results: Results, model: str) -> list[str | Mix]:
    if not (scores := results.rows("martingale.z", model=model)):
        return [model, "none", "0", "", "", "nothing to test"]
    limit = results.figure("martingale.z_limit", model=model).value
    failed = sum(abs(row["value"]) > limit for row in scores)
    result = f"fails {failed}" if failed else "passes"
    return [model, scores[0]["law"], f"{len(scores):,}", f"{_largest(scores):,.1f}", f"{limit:.1f}", result]


def _last_year(view: View, model: str) -> Iterator[list[str | Mix]]:
    results = view.results
    for row in results.rows("martingale.price", model=model, year=view.years):
        at = {"model": model, "asset": row["asset"]}
        theory, z = (results.figure(f"martingale.{what}", year=view.years, **at) for what in ("theory", "z"))
        prices = [decimal(Estimate(value)) for value in (row["value"], theory.value, row["se"])]
        largest = _largest(results.rows("martingale.z", **at))
        yield [model, asset_name(row["asset"]), *prices, decimal(z, 1), f"{largest:,.1f}"]


def _charts(view: View, model: str) -> Panels:
    scores = view.results.rows("martingale.z", model=model)
    limit = view.results.figure("martingale.z_limit", model=model).value
    groups = {
        "Bonds and curves": [row for row in scores if row["asset"] in _BONDS],
        "Assets": [row for row in scores if row["asset"] not in _BONDS],
    }
    panels = [Chart(title, _figure(rows, limit, view.years)) for title, rows in groups.items() if rows]
    return Panels(panels, f"{model}, under its {scores[0]['law']} law")


def _figure(scores: list[Row], limit: float, years: int) -> dict[str, Any]:
    band = charts.band(("lower limit", "upper limit"), [0, years], [-limit] * 2, [limit] * 2, "#9ca3af")
    traces = [edge | {"showlegend": False, "hoverinfo": "skip"} for edge in band]
    for k, asset in enumerate(dict.fromkeys(row["asset"] for row in scores)):
        z, dash = [row["value"] for row in scores if row["asset"] == asset], charts.dash(k // len(charts.PALETTE))
        line = charts.line(asset_name(asset), list(range(1, years + 1)), z, charts.colour(k), dash=dash)
        traces.append(line | {"mode": "markers"} if years == 1 else line)
    y = {"title": {"text": "z, with its limits shaded"}, "hoverformat": ".1f"}
    return charts.figure(traces, charts.year_axis(years), y, legend=True)
