"""Running a study: fit and score each strategy under each model, then answer the further questions."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from alm import progress
from alm.errors import InputError, listed
from alm.figures import Figure
from alm.parallel import Workers
from alm.scenarios import event_notes
from strategies import BestMix, Fitted
from strategies.scoring import score
from studies.findings import Findings
from studies.plan import Plan
from studies.provenance import provenance
from studies.results import Results
from studies.study import Study


def run(study: Study | str | Path, settings: Mapping[str, Any] | None = None, workers: Workers = None) -> Results:
    """Answer a study, or the study in a file with `settings` applied. Nothing is written until `Results.save`."""
    if not isinstance(study, Study):
        study = Study.load(study, settings)
    elif settings:
        raise InputError("settings apply to a study file. Change a Study with its replace method.")
    if not (study.strategies or study.analyses):
        raise InputError(f"{study.name}: it asks no question. Add a [strategies.NAME] or an [analyses.KIND] table.")
    plan, findings = Plan(study, workers), Findings()
    expected = plan.warnings
    for model in study.models if study.strategies else ():
        with progress.about(model), plan.at(f"models.{model}"):
            _compare_strategies(plan, model, findings)
    for kind, analysis in study.analyses.items():
        with plan.at(f"analyses.{kind}"):
            analysis.run(plan, findings)
    return Results(
        study=study.table(),
        provenance=provenance(study),
        warnings=findings.warnings + expected,
        solves=findings.solves,
        figures=[figure.row() for figure in findings.figures],
    )


def _compare_strategies(plan: Plan, model: str, findings: Findings) -> None:
    study, problem = plan.study, plan.problem(model)
    fitted: dict[str, Fitted] = {}
    for name, strategy in study.strategies.items():
        fitted[name] = strategy.fit(problem)
        plan.policies[model, name] = fitted[name].policy
        findings.record(fitted[name].status, f'the strategy "{name}"', model=model, strategy=name)
    benchmark = None
    if study.objective is not None:
        best = next((fitted[name] for name, strategy in study.strategies.items() if strategy == BestMix()), None)
        if best is None:
            best = BestMix().fit(problem)
            findings.record(best.status, "the constant mix against which gains are measured", model=model)
        benchmark = best.policy
    scores = score(problem, {name: fit.policy for name, fit in fitted.items()}, plan.scenarios(model), benchmark)
    ruined = []
    for name, figures in scores.figures.items():
        scored: dict[str, list[Figure]] = defaultdict(list)
        for figure in figures:
            scored[figure.measure].append(figure)
        extra = fitted[name].figures(scored)
        findings.add([*figures, *extra], model=model, strategy=name)
        findings.warnings += _solution_notes(model, name, extra)
        if (ruin := scored["ruin.probability"]) and (count := round(ruin[-1].estimate.value * study.paths)):
            ruined.append(f'{count:,} with "{name}"')
    if ruined:
        findings.warnings.append(
            f'Under the model "{model}" the fund runs out of money on some of the {study.paths:,} paths: '
            f"{listed(ruined)}. Its assets then count as zero, and the objective counts what it fails to pay as a debt."
        )
    findings.warnings += [f'Model "{model}": {note}' for note in event_notes(scores.events, study.paths)]


def _solution_notes(model: str, strategy: str, figures: list[Figure]) -> list[str]:
    values = {figure.measure: figure.estimate.value for figure in figures}
    if values.get("bound.largest_walk_share", 0) > 0.25 and values["bound.gap_bp"] > 0.5:
        return [
            f'Under the model "{model}", one path gives {values["bound.largest_walk_share"]:.0%} of the bound\'s gap '
            f'for "{strategy}", so its standard error may be understated. Raise "walks".'
        ]
    return []
