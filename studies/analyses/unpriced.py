"""Smith's two ways of valuing cash flows on models that may have no deflator (1996, 6.3 and 6.4)."""

from typing import ClassVar

from pydantic import Field

from alm.errors import InputError, located
from alm.figures import Figure
from liabilities.valuation import conditional_value, linearise
from liabilities.valuation.conditional import require_core
from liabilities.valuation.laws import pricing_model
from liabilities.valuation.regression import batches
from studies.analyses.analysis import Analysis
from studies.analyses.fund_flows import require_scenarios, sign_of, subjects
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section, Table, Text
from studies.report.cases import case_cells, case_header, cases, subject_of
from studies.report.view import View, asset_name
from studies.results import Results


def _check(plan: Plan, assets: tuple[str, ...]) -> None:
    require_scenarios(plan)
    for model in plan.study.models:
        with located(f'under the model "{model}"'):
            plan.study.model(model).require_assets(assets)
            batches(plan.scenarios(model, whole=True))
            list(subjects(plan, model, None))


class Linearisation(Analysis):
    """The cost of the portfolio that best matches a fund's cash flows (Smith 1996, 6.4)."""

    optimises: ClassVar[bool] = False

    assets: tuple[str, ...] = Field(min_length=1, description="What the matching portfolio may hold, beside a bond.")

    def check(self, plan: Plan) -> None:
        if len(set(self.assets)) < len(self.assets):
            raise InputError('"assets" names one of them twice. Name each once.')
        _check(plan, self.assets)
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                plan.study.model(model).require("nominal_curve", "the one-year bond of a matching portfolio")

    def run(self, plan: Plan, findings: Findings) -> None:
        for subject in (each for model in plan.study.models for each in subjects(plan, model, findings)):
            found, sign = linearise(subject.flows, subject.scenarios, self.assets), sign_of(plan)
            held = (
                Figure("linearised.holding", held.scaled(sign), {"asset": name})
                for name, held in found.portfolio.items()
            )
            figures = (
                Figure("linearised.value", found.value.scaled(sign)),
                Figure("linearised.unmatched", found.unmatched),
            )
            findings.add([*figures, *held], **subject.labels)

    @staticmethod
    def section(results: Results) -> Section:
        view, names = View(results), list(dict.fromkeys(row["asset"] for row in results.rows("linearised.holding")))
        rows = [
            [
                *case_cells(case),
                view.amount(results.figure("linearised.value", **case), error=True),
                *(view.amount(results.figure("linearised.holding", asset=name, **case)) for name in names),
                view.amount(results.figure("linearised.unmatched", **case)),
            ]
            for case in cases(results, "linearised.value")
        ]
        first = case_header(results, "linearised.value")
        header = [*first, "Value", *(asset_name(name).capitalize() for name in names), "Unmatched"]
        text = (
            f"Each year the {subject_of(results)} are regressed on the assets' returns, and valued at the cost of the "
            "portfolio that matches them best. The holdings are today's, for all that falls due after today. What they "
            "leave unmatched over the first year is shown as a standard deviation, and is given no price. So this is "
            "not a market-consistent value, and it can be far from one where there are options."
        )
        table = Table(header, rows, text=range(len(first)))
        return Section("linearisation", "The matching portfolio", [Text(text), table], headline=table)


class ConditionalExpectation(Analysis):
    """A fund's cash flows, regressed on core markets that another model prices (Smith 1996, 6.3)."""

    optimises: ClassVar[bool] = False

    core: tuple[str, ...] = Field(min_length=1, description='The markets that have prices: assets, or "prices".')
    priced_by: str = Field(description="The study's model whose deflator or risk-neutral law prices them.")

    def check(self, plan: Plan) -> None:
        _check(plan, ())
        pricing_model(plan.study.model(self.priced_by))
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                require_core(plan.study.model(model), self.core)

    def run(self, plan: Plan, findings: Findings) -> None:
        for subject in (each for model in plan.study.models for each in subjects(plan, model, findings)):
            value = conditional_value(subject.flows, subject.scenarios, self.core, plan.study.model(self.priced_by))
            findings.add([Figure("conditional.value", value.scaled(sign_of(plan)))], **subject.labels)

    @staticmethod
    def section(results: Results) -> Section:
        view, keys = View(results), results.study["analyses"]["conditional-expectation"]
        rows = [
            [*case_cells(case), view.amount(results.figure("conditional.value", **case), error=True)]
            for case in cases(results, "conditional.value")
        ]
        text = (
            f"On each model the {subject_of(results)} are averaged over all but the core markets: "
            f"{', '.join(map(asset_name, keys['core']))}. What is left is priced as a derivative of those, by "
            f"{keys['priced_by']}. The error is that of sampling, and leaves out any misfit of the regressions."
        )
        first = case_header(results, "conditional.value")
        table = Table([*first, "Value"], rows, text=range(len(first)))
        return Section("expectation", "The value by conditional expectation", [Text(text), table], headline=table)
