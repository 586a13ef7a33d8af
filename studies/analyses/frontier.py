"""The highest mean outcome at each level of risk, for each class of strategy."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from alm import progress
from alm.errors import AlmError, InputError, UnboundedError, located
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.parameters import Number
from strategies import Limits, Problem, deflator_line, dynamic_frontier, frontier
from strategies.frontiers import Point, require_outcome
from studies.analyses.analysis import Analysis, each_model
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts
from studies.report.blocks import Block, Chart, Mix, Panels, Section, Table, Text
from studies.report.view import View
from studies.results import Results, estimate_of

Class = Literal["constant-mix", "dynamic", "geared", "deflator-bound"]

_LINES = {
    "constant-mix": ("constant mixes", charts.GREY, "solid", "the same mix, restored every year"),
    "dynamic": ("dynamic strategies", charts.INK, "solid", "any strategy within the study's limits"),
    "geared": (
        "geared strategies",
        charts.INK,
        "dash",
        "any strategy with free borrowing and short sales, and no dealing costs",
    ),
    "deflator-bound": ("deflator bound", charts.RED, "dot", "a ceiling on every strategy, even one that uses options"),
}


class FrontierAnalysis(Analysis):
    risk: Literal["sd"] = Field(default="sd", description="The measure of risk: the standard deviation of the outcome.")
    at: tuple[Annotated[Number, Field(gt=0)], ...] = Field(default=(), description="Levels of risk to tabulate.")
    classes: tuple[Class, ...] = Field(
        default=("constant-mix",), min_length=1, description="The kinds of strategy whose frontier is wanted."
    )

    def check(self, plan: Plan) -> None:
        if not plan.study.models:
            raise InputError("a frontier needs a model. Add a [models.NAME] table.")
        for model in plan.study.models:
            require_outcome(plan.problem(model, objective=False))
            if {"dynamic", "geared"} & set(self.classes):
                with located(f'under the model "{model}"'):
                    plan.study.model(model).require_branching("the dynamic solver")

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run)

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        problem = plan.problem(model, objective=False)
        if not problem.model.offers.finite_moments:
            findings.warnings.append(f'Model "{model}": Its returns have infinite moments, so it has no frontier.')
            return
        for kind in dict.fromkeys(self.classes):
            with progress.about(f"{model}, {kind}"):
                if kind == "deflator-bound":
                    self._bound(problem, model, findings)
                else:
                    self._trace(plan, problem, model, kind, findings)

    def _trace(self, plan: Plan, problem: Problem, model: str, kind: str, findings: Findings) -> None:
        problem = replace(problem, limits=Limits.geared(problem.limits.names)) if kind == "geared" else problem
        try:
            found = (frontier if kind == "constant-mix" else dynamic_frontier)(problem, plan.scenarios(model), self.at)
        except UnboundedError as error:
            findings.warnings.append(f'Model "{model}" has no {kind} frontier, because {error}')
            return
        findings.record(found.status, f"the {kind} frontier", model=model)
        labels = {"model": model, "class": kind}
        for number, point in enumerate(found.curve, start=1):
            findings.add(_figures("frontier.curve_", point, point=number), **labels)
        for risk in dict.fromkeys(self.at):
            if risk in found.at:
                findings.add(_figures("frontier.", found.at[risk], risk=risk), **labels)
            else:
                findings.warnings.append(
                    f'Under the model "{model}" no {kind} strategy has a risk as low as {risk:g}, so that frontier '
                    f"has no figure there. The least attainable is {found.curve[0].sd}."
                )

    def _bound(self, problem: Problem, model: str, findings: Findings) -> None:
        try:
            intercept, slope = deflator_line(problem)
        except AlmError as error:
            findings.warnings.append(f'The frontier under "{model}" has no deflator line: {error}')
            return
        figures = [Figure("frontier.intercept", Estimate(intercept)), Figure("frontier.slope", Estimate(slope))]
        figures += [
            Figure("frontier.mean", Estimate(intercept + slope * r), {"risk": r}) for r in dict.fromkeys(self.at)
        ]
        findings.add(figures, **{"model": model, "class": "deflator-bound"})

    @staticmethod
    def section(results: Results) -> Section:
        view, classes = View(results), dict.fromkeys(results.study["analyses"]["frontier"]["classes"])
        text = (
            f"The highest mean {view.outcome_name} after {view.horizon} at each standard deviation. "
            + " ".join(f"{_LINES[kind][0].capitalize()}: {_LINES[kind][3]}." for kind in classes)
            + " The marks are the study's strategies." * bool(view.strategies)
            + " The lines allow for no contributions." * bool(results.rows("contribution.mean"))
            + " Here a fund that has run out counts as negative, by its debt."
            * any(row["value"] for row in results.rows("ruin.probability"))
        )
        blocks: list[Block] = [Text(text), Panels([_chart(view, model) for model in view.models])]
        if view.models[1:]:
            blocks.append(
                Panels([_overlaid(view, kind) for kind in classes if kind != "deflator-bound"], "The models together")
            )
        rows: list[list[str | Mix]] = [
            [
                row["model"],
                _LINES[row["class"]][0],
                view.outcome(Estimate(row["risk"])),
                view.outcome(estimate_of(row)),
                view.mix(results.rows("frontier.weight", **{key: row[key] for key in ("model", "class", "risk")})),
            ]
            for row in results.rows("frontier.mean")
        ]
        if rows:
            header = ["Model", "Class", "Standard deviation at most", "Highest mean", "Mix today"]
            blocks.append(Table(header, rows, text=(0, 1, 4), grouped=True))
        return Section("frontier", "Risk and return", blocks)


def _figures(prefix: str, found: Point, **labels: Label) -> list[Figure]:
    weights = [Figure(f"{prefix}weight", Estimate(w), {**labels, "asset": name}) for name, w in found.weights.items()]
    return [Figure(f"{prefix}mean", found.mean, labels), Figure(f"{prefix}sd", found.sd, labels), *weights]


def _overlaid(view: View, kind: str) -> Chart:
    traces = []
    for k, model in enumerate(view.models):
        at = {"model": model, "class": kind}
        means, sds = (view.results.rows(f"frontier.curve_{what}", **at) for what in ("mean", "sd"))
        mixes = [view.mix(view.results.rows("frontier.curve_weight", point=row["point"], **at)) for row in means]
        traces += [charts.line(model, view.plotted(sds), view.plotted(means), charts.colour(k), mixes)] * bool(means)
    return Chart(
        _LINES[kind][0], charts.figure(traces, view.axis("Standard deviation"), view.axis("Mean"), legend=True)
    )


def _chart(view: View, model: str) -> Chart:
    results, traces = view.results, []
    widest = max((row["value"] for row in results.rows("frontier.curve_sd", model=model)), default=0)
    for kind, (name, shade, dash, _) in _LINES.items():
        at = {"model": model, "class": kind}
        means, sds = (results.rows(f"frontier.curve_{what}", **at) for what in ("mean", "sd"))
        mixes = [view.mix(results.rows("frontier.curve_weight", point=row["point"], **at)) for row in means]
        if (slope := results.get("frontier.slope", **at)) and (start := results.get("frontier.intercept", **at)):
            sds = [{"value": 0}, {"value": widest or start.value / 4}]
            means = [{"value": start.value + slope.value * row["value"]} for row in sds]
        if means:
            traces.append(charts.line(name, view.plotted(sds), view.plotted(means), shade, mixes, dash))
    for k, strategy in enumerate(view.strategies):
        sds, means = (results.rows(f"outcome.{what}", model=model, strategy=strategy) for what in ("sd", "mean"))
        traces.append(charts.mark(strategy, view.plotted(sds), view.plotted(means), k))
    x, y = view.axis("Standard deviation"), view.axis("Mean")
    return Chart(model, charts.figure(traces, x, y, legend=True))
