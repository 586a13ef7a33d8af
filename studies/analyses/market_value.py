"""The market-consistent value of a fund's cash flows, under each model that can give one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import ClassVar

from pydantic import Field

from alm.errors import AlmError, ModelError
from alm.estimates import Estimate
from alm.figures import Figure
from liabilities import LifeFund, life
from liabilities.life.claims import SIGNS
from liabilities.life.values import run_off
from liabilities.valuation import MarketValues, Value, market_value
from liabilities.valuation.laws import Law, pricing_model
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.fund_flows import offices, require_scenarios, subjects
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.values import market_values
from studies.results import Results


class MarketValue(Analysis):
    optimises: ClassVar[bool] = False

    law: Law | None = Field(default=None, description="By default the risk-neutral law, where a model has one.")

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        each_model(replace(plan, workers=1), Findings(), self._check, excused=(ModelError,))

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run, "market-consistent value", (ModelError,))

    def obstacle(self, plan: Plan) -> str:
        """Why the study can have no such value, if it cannot."""
        try:
            self.check(plan)
        except AlmError as error:
            return str(error)
        return ""

    def _check(self, plan: Plan, model: str, _: Findings) -> None:
        pricing_model(plan.study.model(model), self.law)
        list(subjects(plan, model, None))

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        fund, notes = plan.study.fund, list[str]()
        pricing_model(plan.study.model(model), self.law)
        if isinstance(fund, LifeFund):
            for labels, office in offices(plan, model, fund.bonuses is not None, findings):
                found = life.value(office, run_off(office, plan.scenarios(model, whole=True)), self.law)
                findings.add(_life_figures(found), **labels, law=found.values.law, year=0)
                notes += found.values.notes
        elif fund is not None:
            for subject in subjects(plan, model, findings):
                values = market_value(subject.flows, subject.scenarios, self.law)
                findings.add(_figures(values, fund.has_liabilities), **subject.labels, law=values.law, year=0)
                notes += values.notes
        findings.warnings += [f'Model "{model}": {note}' for note in notes]

    @staticmethod
    def section(results: Results) -> Section:
        return market_values(results)


def _parts(what: str, value: Value, ending: str = "", **labels: str) -> Iterator[Figure]:
    yield Figure(f"{what}.value{ending}", value.total, labels)
    if value.best_estimate is not None and value.time_value is not None:
        yield Figure(f"{what}.best_estimate{ending}", Estimate(value.best_estimate), labels)
        yield Figure(f"{what}.time_value{ending}", value.time_value, labels)


def _figures(values: MarketValues, owed: bool) -> Iterator[Figure]:
    what, sign = ("liabilities", -1) if owed else ("profits", 1)
    yield from _parts(what, values.of(dict.fromkeys(values.names, sign)))
    for name in values.names:
        worth = values[name].total
        yield Figure("claim.value", Estimate(abs(worth.value), worth.se), {"claim": str(name)})


def _life_figures(found: life.LifeValues) -> Iterator[Figure]:
    yield from _parts("liabilities", found.liabilities())
    yield from _parts("guarantee", found.guarantees)
    yield Figure("shareholders.value", found.shareholders)
    for claim in (claim for claim in SIGNS if any(key[1] == claim for key in found.keys)):
        yield Figure("claim.value", found.claim(claim).total, {"claim": claim})
    for block, fund in found.blocks.items():
        yield from _parts("liabilities", found.liabilities(block), "_by_block", fund=fund, block=block)
        yield Figure("guarantee.value_by_block", found.claim("guarantees", block).total, {"block": block})
    for block, claim in (key for key in product(found.blocks, SIGNS) if key in found.keys):
        yield Figure("claim.value_by_block", found.claim(claim, block).total, {"block": block, "claim": claim})
    for fund, assets in found.assets.items():
        yield Figure("fund.assets", Estimate(assets), {"fund": fund})
        yield Figure("fund.liabilities", found.liabilities(fund=fund).total, {"fund": fund})
        if (fund, "estate") in found.keys:
            yield Figure("fund.all_claims", found.all_claims(fund), {"fund": fund})
            for claim in ("transfers", "support", "fees", "estate"):
                yield Figure(f"fund.{claim}", found.claim(claim, fund=fund).total, {"fund": fund})
