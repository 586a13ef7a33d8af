"""The figures behind Smith's charts (3.4 and 3.6), and how far his rule is from the optimum.

The solver's bound for a target K says that no strategy's root mean squared distance from K is below some r. On a chart
of mean against deviation, that empties the circle of radius r about (0, K). The point that we mark is where the circle
crosses the line from (0, K) to the solver's own point, so no strategy is both above it and to its left.
"""

import warnings
from dataclasses import replace

import numpy as np

from alm import AlmWarning, Estimate, Scenarios, progress
from alm.figures import Figure
from alm.parallel import Workers
from strategies import Dynamic, Limits, Problem, QuadraticTarget, SmithRule, deflator_line
from strategies.scoring import score
from studies.findings import Findings
from studies.papers.smith.savings import TARGETS, final_funds
from studies.plan import Plan
from studies.results import Results
from studies.runner import run
from studies.study import Study

SOLVED = {"wilkie": (6, 7, 8, 10, 12), "random-walk": (8,), "dyson-exley": (8,), "jump-equilibrium": (8,)}
"""The targets for which each model is solved. The other two models allow no bound."""
EFFORT = Dynamic()


def draw(study: Study, workers: Workers = None) -> Results:
    """The study's own results, which hold the grid of constant mixes, with his rule and the bounds added."""
    results, plan, found = run(study, workers=workers), Plan(study, workers), Findings()
    for model in study.models:
        problem, scenarios = plan.problem(model, objective=False), plan.scenarios(model)
        offers, classes = problem.model.offers, {"dynamic": problem}
        if bounded := offers.finite_moments and offers.arbitrage != "always":
            classes["geared"] = replace(problem, limits=Limits.geared(problem.limits.names))
        if offers.deflator:
            intercept, slope = map(Estimate, deflator_line(problem))
            found.add(
                [Figure("reproduce.line_intercept", intercept), Figure("reproduce.line_slope", slope)], model=model
            )
        for kind, each in classes.items():
            labels = {"model": model, "class": kind}
            with progress.about(f"{model}, {kind}"):
                _trace(each, scenarios, not bounded, found, labels)
                for target in SOLVED.get(model, ()):
                    _solve(replace(each, objective=QuadraticTarget(target)), scenarios, target, found, labels)
    figures = results.figures + [figure.row() for figure in found.figures]
    return replace(results, figures=figures, solves=found.solves, warnings=results.warnings + found.warnings)


def _trace(problem: Problem, scenarios: Scenarios, capped: bool, found: Findings, labels: dict[str, str]) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AlmWarning)
        if problem.limits.unlimited:  # Smith lets a geared fund go negative and carry on
            warnings.filterwarnings("ignore", ".*ran out of money", AlmWarning)
        for target in TARGETS:
            funds = np.minimum(final_funds(problem, scenarios, target), target if capped else np.inf)
            found.add(_point("rule", Estimate.mean(funds), Estimate.sd(funds)), target=target, **labels)
    found.warnings += [f'Model "{labels["model"]}": {warning.message}' for warning in caught]


def _point(strategy: str, mean: Estimate, sd: Estimate) -> list[Figure]:
    labels = {"strategy": strategy}
    return [Figure("reproduce.frontier_mean", mean, labels), Figure("reproduce.frontier_sd", sd, labels)]


def _solve(problem: Problem, scenarios: Scenarios, target: float, found: Findings, labels: dict[str, str]) -> None:
    """The rule and the solver's policy are scored on the chart's own paths, so that all three can be compared."""
    solution, subject = EFFORT.fit(problem), f"the best {labels['class']} strategy for a target of {target:g}"
    found.record(solution.status, subject, labels["model"])
    found.warnings += [f'Model "{labels["model"]}", {subject}: {note}' for note in solution.notes()]
    scores = score(problem, {"rule": SmithRule(target), "solver": solution.policy}, scenarios)
    rule, solver = ({each.measure: each.estimate for each in scores.figures[name]} for name in ("rule", "solver"))

    def distance(utility: Estimate) -> Estimate:
        sure = problem.goal.certainty_equivalent(utility)
        return Estimate(target - sure.value, sure.se)

    mean, sd, utility = (solver[name] for name in ("outcome.mean", "outcome.sd", "objective.utility"))
    figures, distances = _point("solver", mean, sd), {"rule": rule["objective.utility"], "solver": utility}
    if (gain := scores.gain("solver", "rule")) is not None:
        figures.append(Figure("reproduce.gain_bp", gain))
    if (lost := solution.certificate.utility_gap) is not None:
        # As everywhere, the gap is taken three standard errors wide of its estimate.
        distances["bound"] = Estimate(utility.value + lost.value + 3 * lost.se, utility.se)
        share = distance(distances["bound"]).value / distance(utility).value
        figures += _point("bound", Estimate(target - share * (target - mean.value), share * mean.se), sd.scaled(share))
    if solution.gap and (shortfall := scores.shortfall("rule", "solver", solution.gap)):
        figures.append(Figure("reproduce.gap_bp", shortfall))
    figures += [Figure("reproduce.distance", distance(each), {"strategy": name}) for name, each in distances.items()]
    found.add(figures, target=target, **labels)
