"""Running a study: fit and score each strategy under each model, then answer the further questions."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from alm import progress
from alm.errors import InputError, listed, located
from alm.estimates import Estimate
from alm.figures import Figure
from alm.parallel import Workers, for_stages, in_order
from alm.scenarios import event_notes
from liabilities import Policy
from strategies import BestMix, Dynamic, Fitted, Solution, Strategy, Utility
from strategies.comparison.robust import Robust, without_paths
from strategies.rules.rule import Rule, Tuned
from strategies.scoring import Scores, rests_on_few, score
from studies.analyses.usual import with_usual_analyses
from studies.findings import Findings, merged_notes, said_once
from studies.fits import fit_figures, fits_in
from studies.memory import workers_that_fit
from studies.plan import Plan
from studies.provenance import described, provenance
from studies.rerun import differences
from studies.results import Results
from studies.study import Study

_BENCHMARK = ("best constant mix",)


def run(study: Study | str | Path, settings: Mapping[str, Any] | None = None, workers: Workers = None) -> Results:
    """Answer a study, or that in a study file or a `results.json`. Nothing is written until `Results.save`."""
    if not isinstance(study, Study):
        study = Study.load(study, settings)
    elif settings:
        raise InputError("settings apply to a study file. Change a Study with its replace method.")
    plan, whole, notes = prepare(study, workers), Findings(), {}
    study = plan.study
    for name, fit in fits_in(study.models).items():
        whole.add(fit_figures(fit), model=name)
    for route, found in _answers(plan).items():
        labels, notes[route] = {"route": route} if route else {}, found.warnings
        whole.add(found.figures, **labels)
        whole.solves += [solve | labels for solve in found.solves]
    results = Results(
        study=study.table(),
        provenance=provenance(study),
        warnings=said_once(merged_notes(notes) + plan.warnings),
        solves=whole.solves,
        figures=[figure.row() for figure in whole.figures],
        folder=study.folder,
        inputs=study.inputs(),
    )
    results.warnings.extend(differences(study.earlier, results) if study.earlier else ())
    return results


def prepare(study: Study, workers: Workers = None) -> Plan:
    """Make every check that comes before the long work. `alm check` stops here."""
    with located(study.name):
        study = with_usual_analyses(study)
        if not (study.strategies or study.analyses or fits_in(study.models, saved=False)):
            raise InputError("it asks no question. Add a [strategies.NAME] or an [analyses.KIND] table.")
        plan = Plan(study, workers_that_fit(study, workers))
    _ = plan.warnings
    return plan


def _answers(whole: Plan) -> dict[str, Findings]:
    """By route. Strategies that suit all the models come first, then the rest under each. Stages may run together."""
    parts, findings = whole.parts, {route: Findings() for route in whole.parts}
    shared: dict[str, dict[str, Fitted]] = {route: {} for route in parts}
    strategies = ((route, *pair) for route, plan in parts.items() for pair in plan.study.strategies.items())
    robust = [(route, name, strategy) for route, name, strategy in strategies if isinstance(strategy, Robust)]
    fits = in_order(partial(_across_models, parts), robust, for_stages(whole.workers))
    for (route, name, _), fit in zip(robust, fits, strict=True):
        shared[route][name] = fit
        findings[route].record(fit.status, f'the strategy "{name}"', None, strategy=name, **_found(fit))
    stages = [(route, model) for route, plan in parts.items() for model in plan.study.models if plan.study.strategies]
    compared = in_order(partial(_under_model, parts, shared), stages, for_stages(whole.workers))
    for (route, model), (found, policies) in zip(stages, compared, strict=True):
        findings[route].extend(found)
        parts[route].policies.update({(model, name): policy for name, policy in policies.items()})
    for route, plan in parts.items():
        for kind, analysis in sorted(plan.study.analyses.items(), key=lambda pair: pair[1].runs_last):
            with progress.about(route), plan.at(f"analyses.{kind}"):
                analysis.run(plan, findings[route])
    return findings


def _across_models(parts: Mapping[str, Plan], stage: tuple[str, str, Robust]) -> Fitted:
    route, name, strategy = stage
    with progress.about(name), parts[route].at(f"strategies.{name}"):
        return without_paths(strategy.fit_across(parts[route].panel().problems))


def _under_model(
    parts: Mapping[str, Plan], shared: Mapping[str, Mapping[str, Fitted]], stage: tuple[str, str]
) -> tuple[Findings, dict[str, Policy]]:
    (route, model), findings = stage, Findings()
    with progress.about(f"{route}, {model}" if route else model), parts[route].at(f"models.{model}"):
        return findings, _compare_strategies(parts[route], model, shared[route], findings)


def _compare_strategies(plan: Plan, model: str, shared: Mapping[str, Fitted], findings: Findings) -> dict[str, Policy]:
    """`shared` holds the strategies that were fitted once for all the models."""
    study, problem = plan.study, plan.problem(model)
    fitted: dict[str, Fitted] = {}
    # A simplified strategy reduces the study's own dynamic one, wherever in the file that stands.
    for name in sorted(study.strategies, key=lambda name: not isinstance(study.strategies[name], Dynamic)):
        with located(f'for the strategy "{name}"'):
            fitted[name] = shared.get(name) or study.strategies[name].fit(problem)
    fitted = {name: fitted[name] for name in study.strategies}
    policies: dict[Hashable, Policy] = {}
    for name, fit in fitted.items():
        policies[name] = fit.policy
        policies |= {(name, measure): rival for measure, rival in fit.rivals().items()}
        if name not in shared:
            findings.record(fit.status, f'the strategy "{name}"', model, strategy=name, **_found(fit))
        findings.warnings += [f'Model "{model}", strategy "{name}": {note}' for note in fit.notes()]
    if isinstance(study.objective, Utility):
        best = next((fitted[name] for name, strategy in study.strategies.items() if _is_benchmark(strategy)), None)
        if best is None and not problem.setting.nonlinearity:  # which would take a long search that nobody asked for
            best = BestMix().fit(problem)
            findings.record(best.status, "the constant mix against which gains are measured", model=model)
        policies |= {_BENCHMARK: best.policy} if best else {}
    gains = _BENCHMARK in policies or any(isinstance(fit, Solution) for fit in fitted.values())
    scores, paths = score(problem, policies, plan.scenarios(model), gains), study.scoring_paths(model)
    scored = {name: _by_measure(scores.figures[name]) for name in fitted}
    for name, fit in fitted.items():
        compared = _comparisons(name, fitted, scores)
        fees = [Figure(measure, fee) for measure, fee in compared.items() if fee]
        findings.add([*scores.figures[name], *fit.figures(scored[name]), *fees], model=model, strategy=name)
        if compared.get("objective.gain_bp", True) is None:
            findings.warnings.append(
                f'Model "{model}", strategy "{name}": Its difference from the best constant mix cannot be put as a '
                "yearly fee, because no fee would close it. Compare the certainty equivalents."
            )
    findings.warnings += _cautions(model, scored, paths)
    findings.warnings += [f'Model "{model}": {note}' for note in event_notes(scores.events, paths)]
    return {name: fit.policy for name, fit in fitted.items()}


def _found(fit: Fitted) -> dict[str, str]:
    """What a tuned rule came to, in words and to the nearest point."""
    if not (isinstance(fit, Tuned) and isinstance(fit.policy, Rule)):
        return {}
    words = re.sub(r"[\d.]+(e-\d+)?(?=%)", lambda number: f"{float(number[0]):.0f}", described(fit.policy))
    return {"found": re.sub(r"\b0% [\w-]+, ", "", words)}  # without the assets that it does not hold


def _is_benchmark(strategy: Strategy) -> bool:
    return isinstance(strategy, BestMix) and strategy.max_iterations >= BestMix().max_iterations


def _by_measure(figures: list[Figure]) -> dict[str, list[Figure]]:
    grouped: dict[str, list[Figure]] = defaultdict(list)
    for figure in figures:
        grouped[figure.measure].append(figure)
    return grouped


def _comparisons(name: str, fitted: Mapping[str, Fitted], scores: Scores) -> dict[str, Estimate | None]:
    """A strategy's gain over the best constant mix, its rivals' over it, and, through any bound, any strategy's."""
    found = {"objective.gain_bp": scores.gain(name, _BENCHMARK)} if _BENCHMARK in scores.figures else {}
    found |= {measure: scores.gain((name, measure), name) for measure in fitted[name].rivals()}
    gaps = {other: fit.gap for other, fit in fitted.items() if isinstance(fit, Solution) and fit.gap}
    if gaps and not isinstance(fitted[name], Solution):
        best = min(gaps, key=lambda other: gaps[other].limit)
        if shortfall := scores.shortfall(name, best, gaps[best]):
            limit = Estimate(shortfall.value + 3 * shortfall.se, shortfall.se)
            found |= {"bound.gap_bp": shortfall, "bound.gap_limit_bp": limit}
    return found


def _cautions(model: str, scored: Mapping[str, dict[str, list[Figure]]], paths: int) -> Iterator[str]:
    def last(measure: str) -> dict[str, float]:
        return {name: figures[measure][-1].estimate.value for name, figures in scored.items() if figures[measure]}

    for name, figures in scored.items():
        added = figures["collateral.added_mean"]
        if added and added[0].estimate.value > 1e-3 * figures["assets.mean"][0].estimate.value:
            yield (
                f'Under the model "{model}", the mix of "{name}" has too little collateral for its hedge today, so '
                "more is moved to cash."
            )
    chances = last("ruin.probability")
    if ruined := [f'{round(chance * paths):,} with "{name}"' for name, chance in chances.items() if chance]:
        yield (
            f'Under the model "{model}" the fund runs out of money. Of {paths:,} paths it does so on {listed(ruined)}. '
            "Its assets then count as zero. The surplus and the objective count what it fails to pay as a debt, "
            "which grows at a deliberately harsh rate."
        )
    if shaky := [f'"{name}"' for name, count in last("objective.decisive_paths").items() if rests_on_few(count, paths)]:
        yield (
            f'Under the model "{model}" a handful of bad paths decides the certainty equivalent and the gain of '
            f"{listed(shaky)}. They may be overstated by many standard errors. More paths, a higher floor or a lower "
            "risk aversion would steady them."
        )
