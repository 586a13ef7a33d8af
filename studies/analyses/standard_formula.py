"""The Solvency II standard formula under each model and strategy."""

from collections.abc import Iterator
from typing import ClassVar

from alm import progress
from alm.errors import located
from alm.estimates import Estimate
from alm.figures import Figure
from liabilities import LifeFund, Pep, Policy
from liabilities.capital import OneYear, Ranged, StandardFormula
from liabilities.capital.charges import Calculation
from liabilities.capital.firm import Firm
from liabilities.capital.one_year import require_prices
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.capital import trial_firms
from studies.analyses.fund_flows import require_scenarios, require_strategies
from studies.analyses.reconciliation import Reported, by_block, reconcile, require_blocks
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.standard_formula import standard_formula_section
from studies.results import Results

_LABELS = {"charge": "risk", "net_charge": "risk", "loss": "shock", "notional_scr": "fund", "surplus": "fund"}


class StandardFormulaAnalysis(Analysis, StandardFormula):
    optimises: ClassVar[bool] = False

    reported_liabilities: Reported = None

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        require_strategies(plan)
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                if isinstance(plan.study.fund, LifeFund | Pep):
                    require_prices(plan.study.model(model))
                for firm in trial_firms(plan, model, OneYear()):
                    self._calculation(plan, firm)
                    require_blocks(self.reported_liabilities, firm)

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run)
        findings.warnings += self.notes(getattr(plan.study.fund, "valuation_date", None) or plan.study.valuation_date)

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        study = plan.study
        problem, first = plan.problem(model), None
        for name in study.strategies:
            policy: Policy = plan.policies[model, name]
            firm = OneYear().firm(problem.fund, policy, problem.setting)
            with progress.about(model):
                found = self._calculation(plan, firm, first)
                findings.add(_figures(found), model=model, strategy=name)
            findings.warnings += [*firm.notes(), *firm.instant_notes()]
            modelled, first = by_block(found.instant), first or found
            reconcile(
                self.reported_liabilities, modelled, findings, model=model, strategy=name, basis="standard formula"
            )
            for asset, kind in found.classes.items():
                duration = Figure("standard_formula.duration", Estimate(found.instant.held[asset].duration or 0))
                findings.add([duration], model=model, strategy=name, asset=asset, asset_class=kind)

    @staticmethod
    def section(results: Results) -> Section:
        return standard_formula_section(results)

    def _calculation(self, plan: Plan, firm: Firm, like: Calculation | None = None) -> Calculation:
        return self.on(firm, plan.study.seed, plan.workers, like)


def _figures(found: Calculation) -> Iterator[Figure]:
    for (item, *rest), estimate in found.figures.items():
        if item in ("scr", "ratio"):
            yield from Ranged.about(estimate).figures(f"standard_formula.{item}")
        else:
            yield Figure(f"standard_formula.{item}", estimate, {_LABELS[item]: rest[0]} if rest else {})
