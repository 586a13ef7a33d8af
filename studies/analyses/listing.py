"""The accounts of single paths, year by year, so that a reviewer can follow the books by hand."""

from typing import Annotated, ClassVar

from pydantic import Field

from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure
from alm.parameters import Count
from liabilities.projection import Projection, setting_of
from studies.analyses.analysis import Analysis
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Block, Fold, Mix, Section, Table, Text
from studies.report.view import View
from studies.results import Results

_AMOUNTS = {
    "opening": "Opening",
    "opening_flow": "Flow at start",
    "contribution": "Contribution",
    "gains": "Gains",
    "costs": "Costs",
    "closing_flow": "Flow at end",
    "closing": "Closing",
    "liabilities": "Liabilities",
}


class Listing(Analysis):
    optimises: ClassVar[bool] = False

    paths: tuple[Annotated[Count, Field(ge=1)], ...] = Field(
        default=(1,), min_length=1, description="Path numbers, from 1."
    )

    def check(self, plan: Plan) -> None:
        if not plan.study.strategies:
            raise InputError("there is no strategy to list. Add a [strategies.NAME] table.")
        if max(self.paths) > (count := min(plan.scenarios(model, whole=True).paths for model in plan.study.models)):
            raise InputError(f"there is no path {max(self.paths)}. The study has {count:,}.")

    def run(self, plan: Plan, findings: Findings) -> None:
        study = plan.study
        for (model, strategy), policy in plan.policies.items():
            fund, scenarios = plan.problem(model).fund, plan.scenarios(model, whole=True)
            setting = setting_of(fund, policy, scenarios.model, scenarios.years, study.limits, study.money)
            projection = Projection(setting, policy, scenarios)
            for path in dict.fromkeys(self.paths):
                for column, values in projection.listing(path).items():
                    measure, _, part = str(column).partition(".")
                    labels = {"asset" if measure == "weight" else "flow": part} if part else {}
                    figures = (
                        Figure(f"path.{measure}", Estimate(value), {"year": year, **labels})
                        for year, value in enumerate(values, start=1)
                    )
                    findings.add(figures, model=model, strategy=strategy, path=path)

    @staticmethod
    def section(results: Results) -> Section:
        view = View(results)
        text = (
            "In nominal money. Opening balance, flows and gains, less any costs, add up to the closing balance. A "
            "negative balance is a debt. The paths are numbered as in the scenario files that the same study writes."
        )
        blocks: list[Block] = [Text(text)]
        for first in results.rows("path.opening", year=1):
            labels = {key: first[key] for key in ("model", "strategy", "path")}
            found = {title: results.rows(f"path.{key}", **labels) for key, title in _AMOUNTS.items()}
            if parts := dict.fromkeys(row["flow"] for row in results.rows("path.flow", **labels)):
                flows = {
                    name.replace("_", " ").capitalize(): results.rows("path.flow", flow=name, **labels)
                    for name in parts
                }
                found = {
                    "Opening": found.pop("Opening"),
                    **flows,
                    **{k: v for k, v in found.items() if k != "Flow at start"},
                }
            columns = {title: rows for title, rows in found.items() if any(row["value"] for row in rows)}
            table: list[list[str | Mix]] = [
                [
                    str(prices["year"]),
                    *(view.ledger_amount(rows[k]["value"]) for rows in columns.values()),
                    f"{prices['value']:.4f}",
                    view.mix(results.rows("path.weight", year=prices["year"], **labels)),
                ]
                for k, prices in enumerate(results.rows("path.prices", **labels))
            ]
            header = ["Year", *columns, "Price index", "Mix"]
            title = f"Path {first['path']}: {first['strategy']} under {first['model']}"
            blocks.append(Fold(title, [Table(header, table, text=(len(header) - 1,))]))
        return Section("listing", "Single paths", blocks)
