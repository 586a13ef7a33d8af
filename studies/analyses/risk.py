"""A pension fund's one-year value at risk under each strategy, split by its causes, and instant stresses."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from alm.arrays import Array
from alm.errors import InputError, located
from alm.estimates import Estimate, Sampling
from alm.figures import Figure
from alm.parameters import Number
from alm.randomness import Stream
from alm.scenarios import Chunk
from liabilities import PensionFund, Policy
from liabilities.journey.ledger import JourneyLedger
from liabilities.journey.risk import RISKS, FirstYear, Stress
from liabilities.journey.terms import quoted
from liabilities.policy import Setting
from liabilities.projector import Course
from strategies.objectives.statistics import tail_notes
from strategies.static.optimum import RESAMPLES
from studies.analyses.analysis import Analysis, OnRoutes, each_model
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.risk import risk_section
from studies.report.view import View
from studies.results import Results

_USUAL = {
    "yields up 1%": Stress(rates=0.01),
    "yields down 1%": Stress(rates=-0.01),
    "inflation up 0.5%": Stress(inflation=0.005),
    "growth assets down 20%": Stress(growth=-0.2),
    "credit spreads up 1%": Stress(credit=0.01),
    "death rates down 10%": Stress(mortality=-0.1),
}
_STARTS = 200  # for the stresses, under a model that opens in many states
_MOST_PATHS = 200_000


class Risk(Analysis):
    optimises: ClassVar[bool] = False
    on_routes: ClassVar[OnRoutes] = "together"

    confidence: Number = Field(default=0.95, ge=0.5, lt=1, description="At 0.95, the loss of one year in 20.")
    mortality_fall: Number | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="For a fund with no longevity model: the fall in all future death rates in a year that bad.",
    )
    spread_rise: Number | None = Field(
        default=None,
        gt=0,
        le=0.1,
        description="For credit held to maturity: the rise in its spread in a year that bad.",
    )
    stresses: dict[str, Stress] = Field(default=_USUAL, description="Instant moves, by name.")

    def check(self, plan: Plan) -> None:
        fund = plan.study.fund
        if not (isinstance(fund, PensionFund) and plan.study.strategies):
            raise InputError("this needs a pension fund and a strategy. Add what is missing.")
        if self.mortality_fall and fund.longevity:
            raise InputError('the fund\'s "longevity" already gives that risk. Remove "mortality_fall".')
        for key in (key for key in ("mortality_fall", "spread_rise") if getattr(self, key) and self.confidence == 0.5):
            raise InputError(f'at a confidence of 0.5 the year is not a bad one. Raise it, or remove "{key}".')
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                setting = plan.problem(model).setting
                _ledger(setting).require_bonds("splitting the risk")
            if self.spread_rise and not _ledger(setting).held_credit(setting.limits):
                raise InputError('"spread_rise" is for credit that is held to maturity, and there is none. Remove it.')

    def run(self, plan: Plan, findings: Findings) -> None:
        study = plan.study
        held = each_model(plan, findings, self._run)[-1]
        if held and not self.spread_rise:
            findings.warnings.append(
                f"The value at risk has nothing for the spread of {quoted(held)}, which no model moves. Give the "
                'analysis a "spread_rise".'
            )
        if not (self.mortality_fall or getattr(study.fund, "longevity", None)):
            findings.warnings.append(
                'The value at risk is of markets alone. For longevity, give the analysis a "mortality_fall" or the '
                'fund a "longevity" model.'
            )

    def _run(self, plan: Plan, model: str, findings: Findings) -> list[str]:
        """Gives the credit that is held to maturity."""
        study = plan.study
        setting, whole = plan.problem(model).setting, plan.scenarios(model)
        scenarios = replace(whole, years=1, paths=min(whole.paths, _MOST_PATHS))
        policies = [plan.policies[model, name] for name in study.strategies]
        parts = np.concatenate(list(scenarios.map(partial(self._parts, setting, policies), "risk")), axis=2)
        first = _first_year(setting, scenarios.chunk(range(min(scenarios.paths, _STARTS))))
        for name, policy, own in zip(study.strategies, policies, parts, strict=True):
            figures = [*self._at_risk(own, scenarios.sampling, study.seed), *self._stressed(first, policy)]
            findings.add(figures, model=model, strategy=name)
        for asset, role, duration in first.durations():
            mean = first.course.chunk.sampling.mean(duration)
            findings.add([Figure("risk.duration", mean)], model=model, asset=asset, role=role)
        notes = [*_ledger(setting).unknown_durations(setting.limits), *tail_notes(scenarios.paths, self.confidence)]
        findings.warnings += [f'Model "{model}": {note}' for note in notes]
        return _ledger(setting).held_credit(setting.limits)

    @staticmethod
    def section(results: Results) -> Section:
        return risk_section(View(results))

    def _parts(self, setting: Setting, policies: list[Policy], chunk: Chunk) -> Array:
        first = _first_year(setting, chunk)
        sds = [move / ndtri(self.confidence) if move else 0.0 for move in (self.mortality_fall, self.spread_rise)]
        return np.array([list(first.parts(first.course.run(policy), *sds).values()) for policy in policies])

    def _at_risk(self, parts: Array, sampling: Sampling, seed: int) -> Iterator[Figure]:
        """Each is the shortfall from its own mean. The errors come from weighting the paths afresh."""
        rows, stream = np.vstack([parts, parts.sum(axis=0)]), Stream(seed, "bootstrap")
        others = (sampling.resampled(stream.uniforms(range(rows.shape[1]), k, 1)[0]) for k in range(RESAMPLES))
        found = np.array(
            [
                each.average(rows) - [each.tail_edge(row, 1 - self.confidence) for row in rows]
                for each in (sampling, *others)
            ]
        )
        found = np.column_stack([found, found[:, -1] - found[:, :-1].sum(axis=1)])
        *by_risk, total, benefit = map(Estimate, found[0].tolist(), found[1:].std(axis=0, ddof=1).tolist())
        at = {"confidence": self.confidence}
        yield from (Figure("risk.var", total, at), Figure("risk.diversification", benefit, at))
        yield from (
            Figure("risk.var_by_risk", each, at | {"risk": name}) for name, each in zip(RISKS, by_risk, strict=True)
        )

    def _stressed(self, first: FirstYear, policy: Policy) -> Iterator[Figure]:
        books = first.course.run(policy)
        mean, (assets, owed, _) = books.sampling.mean, first.stressed(books, None)
        for name, stress in self.stresses.items():
            after, owed_after, collateral = first.stressed(books, stress)
            yield Figure("stress.surplus_change", mean(after - owed_after - assets + owed), {"stress": name})
            if owed_after.min() > 0:
                yield Figure("stress.funding_change", mean(after / owed_after - assets / owed), {"stress": name})
            if first.ledger.fund.overlay:
                yield Figure("stress.collateral", mean(collateral), {"stress": name})


def _ledger(setting: Setting) -> JourneyLedger:
    assert isinstance(setting.ledger, JourneyLedger)
    return setting.ledger


def _first_year(setting: Setting, chunk: Chunk) -> FirstYear:
    return FirstYear(Course(setting, chunk, reported=True), _ledger(setting))
