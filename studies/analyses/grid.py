"""Smith's grid of constant mixes under each model, drawn as his skeleton plot (1996, 3.4.3)."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from pydantic import Field

from alm import progress
from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.parameters import Count, Number
from strategies import Problem
from strategies.frontiers import require_outcome
from strategies.static.efficient import plain
from strategies.static.grid import GridPoint, admissible_mixes, count_of, grid
from studies.analyses.analysis import Analysis
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts
from studies.report.blocks import Block, Chart, Fold, Mix, Panels, Section, Table, Text
from studies.report.view import View, asset_name
from studies.results import Results, estimate_of

_CAPS = (1, 1.25, 1.5, 2, 3)  # as multiples of the central mix's median outcome


class GridAnalysis(Analysis):
    steps: Count = Field(default=8, ge=1, description="Weights are multiples of one over this.")
    caps: tuple[Number, ...] = Field(
        default=(), max_length=20, description="Score the outcome up to each of these. Infinite moments need some."
    )

    def check(self, plan: Plan) -> None:
        if not plan.study.models:
            raise InputError("a grid needs a model. Add a [models.NAME] table.")
        admissible_mixes(plan.study.limits, self.steps)
        for model in plan.study.models:
            require_outcome(plan.problem(model, lump_sum=True, objective=False))

    def run(self, plan: Plan, findings: Findings) -> None:
        names = plan.study.limits.names
        for number, mix in enumerate(admissible_mixes(plan.study.limits, self.steps), start=1):
            findings.add(
                (Figure("grid.weight", Estimate(w), {"asset": a}) for a, w in zip(names, mix, strict=True)), mix=number
            )
        for model in plan.study.models:
            problem = plan.problem(model, lump_sum=True, objective=False)
            with progress.about(model):
                found = grid(problem, plan.scenarios(model), self.steps, self.caps or _usual_caps(problem))
            for cap in dict.fromkeys(self.caps):
                if all(point.mean == Estimate(cap) for point in found.points if point.cap == cap):
                    findings.warnings.append(
                        f'Model "{model}", grid: every outcome is above the cap of {plain(cap)}, so all mixes score '
                        "alike. A cap is a final amount or funding level, not a multiple or a return."
                    )
            for point in found.points:
                findings.add(
                    [Figure("grid.mean", point.mean), Figure("grid.sd", point.sd)], model=model, **_labels(point)
                )
            for point in found.hull:
                findings.add([Figure("grid.frontier_mean", point.mean)], model=model, **_labels(point))

    @staticmethod
    def section(results: Results) -> Section:
        view, steps = View(results), results.study["analyses"]["grid"]["steps"]
        weights = defaultdict(list)
        for row in results.rows("grid.weight"):
            weights[row["mix"]].append(row)
        mixes, whole = {number: view.mix(rows) for number, rows in weights.items()}, count_of(len(view.assets), steps)
        count = (
            f"All {whole:,}" if len(mixes) == whole else f"The {len(mixes):,} that the limits allow, of the {whole:,}"
        )
        outcome = view.outcome_name if "fund" in results.study else "value of 1 invested"
        text = (
            f"{count} mixes in multiples of 1/{steps}, each rebalanced every year. A dot is one mix: the mean and the "
            f"standard deviation of the {outcome} after {view.horizon}. Higher and further left is better. Grey lines "
            "join the mixes of two assets. The dark line joins the best, as the least concave curve above them all, "
            "though a point on it between two mixes may not be attainable."
        )
        if any("cap" in row for row in results.rows("grid.mean")):
            text += " Where there are caps, any outcome above the cap counts as the cap, and each has its own colour."
        blocks: list[Block] = [Text(text), Panels([_skeleton(view, model, mixes) for model in view.models])]
        blocks += [Fold(f"The frontier under {model}", [_corners(view, model, mixes)]) for model in view.models]
        return Section("grid", "Every mix on a grid", blocks, headline=_corners(view, None, mixes))


def _usual_caps(problem: Problem) -> list[float]:
    if problem.model.offers.finite_moments:
        return []
    return [float(f"{share * abs(np.median(problem.pilot[0].outcome)):.3g}") for share in _CAPS]


def _labels(point: GridPoint) -> dict[str, Label]:
    return {"mix": point.mix + 1} | ({} if point.cap is None else {"cap": point.cap})


def _corners(view: View, model: str | None, mixes: dict[int, Mix]) -> Table:
    """All of one model's, or the two ends and the middle of each model's."""
    rows: list[list[str | Mix]] = []
    for name in [model] if model else view.models:
        corners = view.results.rows("grid.frontier_mean", model=name)
        sds = {(row["mix"], row.get("cap")): estimate_of(row) for row in view.results.rows("grid.sd", model=name)}
        for k in range(len(corners)) if model else sorted({0, len(corners) // 2, len(corners) - 1}):
            row, cap = corners[k], corners[k].get("cap")
            cells = view.outcome(sds[row["mix"], cap], True), view.outcome(estimate_of(row), True)
            rows.append([name, mixes[row["mix"]], *cells, "none" if cap is None else view.outcome(Estimate(cap))])
    columns = 4 + any(row[-1] != "none" for row in rows)
    header = ["Model", "Mix", "Standard deviation", "Mean", "Cap"]
    return Table(header[:columns], [row[:columns] for row in rows], text=(0, 1), grouped=True)


def _skeleton(view: View, model: str, mixes: dict[int, Mix]) -> Chart:
    means, sds = (view.results.rows(f"grid.{what}", model=model) for what in ("mean", "sd"))
    places = {
        (row["mix"], row.get("cap")): place
        for row, *place in zip(means, view.plotted(sds), view.plotted(means), strict=True)
    }
    held = {number: {asset for asset, weight in mix.weights.items() if weight} for number, mix in mixes.items()}

    def at(keys: list[tuple[int, float | None]]) -> tuple[list[float], list[float]]:
        return [places[key][0] for key in keys], [places[key][1] for key in keys]

    caps, traces = list(dict.fromkeys(cap for _, cap in places)), []
    for k, cap in enumerate(caps):
        name, shade = ("mixes", "#9db8d2") if cap is None else (f"cap {view.outcome(Estimate(cap))}", charts.colour(k))
        dots = charts.dots(name, *at([(number, cap) for number in mixes]), shade, list(mixes.values()))
        traces.append(dots | {"showlegend": cap is not None})
    for pair in combinations(view.assets, 2) if len(caps) == 1 else ():
        edge = sorted(
            (number for number in mixes if held[number] <= set(pair)), key=lambda n: mixes[n].weights[pair[0]]
        )
        line = charts.line(" and ".join(pair), *at([(n, caps[0]) for n in edge]), charts.GREY, [mixes[n] for n in edge])
        traces.append(line | {"showlegend": False, "line": {"color": charts.GREY, "width": 1}})
    corners = [(row["mix"], row.get("cap")) for row in view.results.rows("grid.frontier_mean", model=model)]
    traces.append(
        charts.line("frontier", *at(corners), charts.INK, [mixes[n] for n, _ in corners]) | {"showlegend": False}
    )
    for k, asset in enumerate(view.assets if len(caps) == 1 else ()):
        alone = [(number, caps[0]) for number in mixes if held[number] == {asset}]
        traces += [charts.mark(asset_name(asset), *at(alone), k)] if alone else []
    return Chart(model, charts.figure(traces, view.axis("Standard deviation"), view.axis("Mean"), legend=True))
