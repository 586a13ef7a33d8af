"""Whether each model's paths give today's prices back: the mean of a deflated payment should be what it costs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed
from alm.estimates import Estimate, Moments
from alm.figures import Figure
from alm.model import Model
from alm.parameters import Number
from alm.scenarios import Chunk, Scenarios, event_notes, index_of
from studies.analyses.analysis import Analysis, OnRoutes
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts
from studies.report.blocks import Block, Chart, Mix, Panels, Section, Table, Text
from studies.report.formats import decimal
from studies.report.view import View, asset_name
from studies.results import Results, Row

Test = tuple[str, int]
"""An asset and a year."""

_FALSE_ALARMS = 0.01  # the most that a sound model's chance of failing any of its tests should be
_ROUNDING = 1e-11  # a relative error below this is not sampling error
_IMPRECISE = 0.1
_BONDS = ("nominal_zero", "real_zero", "nominal_curve", "real_curve")


class Martingale(Analysis):
    optimises: ClassVar[bool] = False
    on_routes: ClassVar[OnRoutes] = "once"

    law: Literal["risk-neutral", "real-world"] = Field(
        default="risk-neutral", description="The law under which a model that has both is tested."
    )
    curve_term: Number = Field(
        default=10, gt=0, le=100, description="The term at which each year's simulated curves are tested."
    )

    def check(self, plan: Plan) -> None:
        if not plan.study.models:
            raise InputError("there is no model to test. Add a [models.NAME] table.")

    def run(self, plan: Plan, findings: Findings) -> None:
        for name in plan.study.models:
            usual = plan.scenarios(name, whole=True)
            offers = usual.model.offers
            if not (offers.deflator or offers.risk_neutral):
                continue
            neutral = usual.model.risk_neutral() if offers.risk_neutral else None
            model = neutral if neutral and (self.law == "risk-neutral" or not offers.deflator) else usual.model
            with progress.about(name):
                prices, events = self._simulated(replace(usual, model=model))
            figures, notes = self._judged(model, prices, usual.paths // (1 + usual.sampling.paired))
            findings.add(figures, model=name, law="risk-neutral" if model == neutral else "real-world")
            findings.warnings += [f'Model "{name}": {note}' for note in (*notes, *event_notes(events, usual.paths))]

    def _simulated(self, scenarios: Scenarios) -> tuple[dict[Test, Estimate], Counter[str]]:
        totals: dict[Test, Moments] = {}
        events = Counter[str]()
        for part, seen in scenarios.map(partial(_summarised, self.curve_term), "martingale tests"):
            totals = {test: totals[test] + moments for test, moments in part.items()} if totals else part
            events += seen
        return {test: moments.mean() for test, moments in totals.items()}, events

    def _judged(self, model: Model, prices: dict[Test, Estimate], units: int) -> tuple[list[Figure], list[str]]:
        """The limit on z is Bonferroni's, which holds however the tests depend on each other.

        `units` is the number of independent paths, or pairs of them.
        """
        limit = float(-special.stdtrit(units - 1, _FALSE_ALARMS / 2 / len(prices)))
        bonds, opening = _bonds(model, self.curve_term), model.central_states(0)[0]
        figures, scores, errors = [Figure("martingale.z_limit", Estimate(limit))], {}, {}
        for (asset, year), price in prices.items():
            real, term = bonds.get(asset, (False, 0.0))
            theory = (
                float(np.exp(model.log_discount(opening, np.array([year + term]), real))[0, 0])
                if asset in bonds
                else 1.0
            )
            miss, rounding = price.value - theory, _ROUNDING * theory
            scores[asset, year] = miss / max(price.se, rounding) if abs(miss) > rounding else 0.0
            errors[asset, year] = price.se / theory
            found = {
                "price": price if price.se > rounding else Estimate(price.value),
                "theory": Estimate(theory),
                "z": Estimate(scores[asset, year]),
            }
            figures += [Figure(f"martingale.{k}", value, {"asset": asset, "year": year}) for k, value in found.items()]
        return figures, list(_notes(model, scores, errors, limit))

    @staticmethod
    def section(results: Results) -> Section:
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
            f"fail in at most one run in {1 / _FALSE_ALARMS:.0f}."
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


def _bonds(model: Model, curve_term: float) -> dict[str, tuple[bool, float]]:
    """Whether each bond that can be tested is real, and the term that it has left when it is valued."""
    kinds = {"nominal": model.offers.nominal_curve, "real": model.offers.real_curve and model.offers.prices}
    terms = {"zero": 0.0, "curve": curve_term}
    return {f"{kind}_{name}": (kind == "real", term) for name, term in terms.items() for kind in kinds if kinds[kind]}


def _deflated(curve_term: float, chunk: Chunk) -> Iterator[tuple[str, Array]]:
    """Each payment times the deflator, as years from 1 by paths."""
    model, deflator = chunk.model, chunk.deflator()[1:]
    for name, (real, term) in _bonds(model, curve_term).items():
        logs = [model.log_discount(state, np.array([term]), real)[0] for state in chunk.states[1:]] if term else 0
        yield name, deflator * np.exp(logs) * (chunk.prices()[1:] if real else 1)
    for name in model.offers.assets:
        yield name, deflator * index_of(chunk.factors(name))[1:]


def _summarised(curve_term: float, chunk: Chunk) -> tuple[dict[Test, Moments], Counter[str]]:
    samples = ((name, year, row) for name, rows in _deflated(curve_term, chunk) for year, row in enumerate(rows, 1))
    return {(name, year): chunk.sampling.moments(row) for name, year, row in samples}, chunk.events()


def _notes(model: Model, scores: dict[Test, float], errors: dict[Test, float], limit: float) -> Iterator[str]:
    if failed := [test for test, z in scores.items() if abs(z) > limit]:
        asset, year = max(failed, key=lambda test: abs(scores[test]))
        names = dict.fromkeys(name for name, _ in failed)
        cause = (
            "Its deflator prices its own assets but not its curves, so do not value fixed payments with it."
            if names.keys().isdisjoint(model.offers.assets)
            else "Either it allows arbitrage, or its deflator is so skewed that it needs more paths."
        )
        yield (
            f"It fails {len(failed)} of {len(scores)} martingale tests, for {listed(names)}. The worst is {asset} in "
            f"year {year}, where z is {scores[asset, year]:,.1f} and the limit is {limit:.1f}. {cause}"
        )
    if vague := [year for (_, year), error in errors.items() if error > _IMPRECISE]:
        yield (
            f"From year {min(vague)} some martingale tests have a standard error above {_IMPRECISE:.0%} of the price, "
            "so passing them shows little. Use more paths or fewer years."
        )
    if not model.offers.finite_moments:
        yield "Its returns have infinite moments, so the standard errors of its martingale tests are unreliable."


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
        z, dash = (
            [row["value"] for row in scores if row["asset"] == asset],
            "dot" if k >= len(charts.PALETTE) else "solid",
        )
        line = charts.line(asset_name(asset), list(range(1, years + 1)), z, charts.colour(k), dash=dash)
        traces.append(line | {"mode": "markers"} if years == 1 else line)
    y = {"title": {"text": "z, with its limits shaded"}, "hoverformat": ".1f"}
    figure = charts.figure(traces, charts.year_axis(years), y, legend=True)
    figure["layout"]["legend"]["traceorder"] = "normal"
    return figure
