"""Whether each model's paths give today's prices back: the mean of a deflated payment should be what it costs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed
from alm.estimates import Estimate, Moments
from alm.figures import Figure
from alm.model import Model
from alm.models.recorded.replay import ScenarioSet
from alm.parameters import Number
from alm.scenarios import Chunk, Scenarios, event_notes, index_of
from studies.analyses.analysis import Analysis, OnRoutes
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.martingale import FALSE_ALARMS, martingale_section
from studies.results import Results

Test = tuple[str, int]
"""An asset and a year."""

_ROUNDING = 1e-11  # a relative error below this is not sampling error
_IMPRECISE = 0.1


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
            if guessed := _guessed(model):
                findings.warnings.append(
                    f'Model "{name}": The martingale tests leave out {listed(guessed)} bonds, since the file does not '
                    "give their prices today. Give a [market], or yields for year 0."
                )
            if not prices:
                continue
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
        limit = float(-special.stdtrit(units - 1, FALSE_ALARMS / 2 / len(prices)))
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
        return martingale_section(results)


def _curves(model: Model) -> list[str]:
    kinds = {"nominal": model.offers.nominal_curve, "real": model.offers.real_curve and model.offers.prices}
    return [kind for kind, offered in kinds.items() if offered]


def _guessed(model: Model) -> list[str]:
    """A sound file would fail against a curve for today that was made up for it."""
    return [kind for kind in _curves(model) if isinstance(model, ScenarioSet) and model.guesses_opening(kind == "real")]


def _bonds(model: Model, curve_term: float) -> dict[str, tuple[bool, float]]:
    """Whether each bond that can be tested is real, and the term that it has left when it is valued."""
    kinds = [kind for kind in _curves(model) if kind not in _guessed(model)]
    terms = {"zero": 0.0, "curve": curve_term}
    return {f"{kind}_{name}": (kind == "real", term) for name, term in terms.items() for kind in kinds}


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
