"""The highest mean outcome that a constant mix can have at each level of risk."""

from typing import Annotated, Literal

from pydantic import Field

from alm import progress
from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.parameters import Number
from strategies.static.frontier import Point, frontier
from studies.analyses.analysis import Analysis
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts
from studies.report.blocks import Block, Chart, Panels, Section, Table, Text
from studies.report.view import View
from studies.results import Results

_CLASS = {"class": "constant-mix"}


class FrontierAnalysis(Analysis):
    risk: Literal["sd"] = Field(default="sd", description="The measure of risk: the standard deviation of the outcome.")
    at: tuple[Annotated[Number, Field(gt=0)], ...] = Field(default=(), description="Levels of risk to tabulate.")
    classes: tuple[Literal["constant-mix"], ...] = Field(
        default=("constant-mix",), min_length=1, description="The kinds of strategy whose frontier is wanted."
    )

    def check(self, plan: Plan) -> None:
        if not plan.study.models:
            raise InputError("a frontier needs a model. Add a [models.NAME] table.")
        for model in plan.study.models:
            _ = plan.problem(model).pilot

    def run(self, plan: Plan, findings: Findings) -> None:
        for model in plan.study.models:
            with progress.about(model):
                found = frontier(plan.problem(model), plan.scenarios(model), self.at)
            findings.record(found.status, "the frontier", model=model)
            for number, point in enumerate(found.curve, start=1):
                findings.add(_figures("frontier.curve_", point, point=number), model=model, **_CLASS)
            for risk in dict.fromkeys(self.at):
                if risk in found.at:
                    findings.add(_figures("frontier.", found.at[risk], risk=risk), model=model, **_CLASS)
                else:
                    findings.warnings.append(
                        f'Under the model "{model}" no constant mix has a risk as low as {risk:g}, so the frontier '
                        f"has no figure there. The least attainable is {found.curve[0].sd}."
                    )

    @staticmethod
    def section(results: Results) -> Section:
        view = View(results)
        panels = [_chart(view, model) for model in view.models]
        blocks: list[Block] = [
            Text(
                f"The line shows the highest mean {view.outcome_name} after {view.horizon} that a constant mix, "
                "rebalanced every year, can have at each standard deviation."
                + " The marks are the strategies. A dynamic one can lie above the line."
                * bool(view.strategies)
            ),
            Panels(panels),
        ]
        rows = [
            [
                row["model"],
                view.outcome(Estimate(row["risk"])),
                view.outcome(Estimate(row["value"], row["se"])),
                view.mix(results.rows("frontier.weight", model=row["model"], risk=row["risk"])),
            ]
            for row in results.rows("frontier.mean")
        ]
        if rows:
            blocks.append(Table(["Model", "Standard deviation at most", "Highest mean", "Mix"], rows, text=(0, 3)))
        return Section("frontier", "Risk and return", blocks)


def _figures(prefix: str, found: Point, **labels: Label) -> list[Figure]:
    weights = [Figure(f"{prefix}weight", Estimate(w), {**labels, "asset": name}) for name, w in found.weights.items()]
    return [Figure(f"{prefix}mean", found.mean, labels), Figure(f"{prefix}sd", found.sd, labels), *weights]


def _chart(view: View, model: str) -> Chart:
    results = view.results
    means, sds = (results.rows(f"frontier.curve_{what}", model=model) for what in ("mean", "sd"))
    mixes = [view.mix(results.rows("frontier.curve_weight", model=model, point=row["point"])) for row in means]
    traces = [charts.line("constant mixes", view.plotted(sds), view.plotted(means), charts.GREY, notes=mixes)]
    for k, strategy in enumerate(view.strategies):
        at = [results.rows(f"outcome.{what}", model=model, strategy=strategy) for what in ("sd", "mean")]
        traces.append(charts.mark(strategy, view.plotted(at[0]), view.plotted(at[1]), k))
    x, y = view.axis("Standard deviation"), view.axis("Mean")
    return Chart(model, charts.figure(traces, x, y, legend=True))
