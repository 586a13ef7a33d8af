"""How the optimum and its value move with any number in the study. Every run has the same random numbers."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field

from alm import progress
from alm.errors import InfeasibleError, InputError, located, suggestion
from alm.estimates import Estimate
from alm.figures import Figure
from alm.parameters import Number
from liabilities import Policy
from strategies import Dynamic, Problem
from strategies.comparison.runs import Run, affordable, runs
from studies.analyses.analysis import Analysis
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.sensitivity import sensitivity_section
from studies.results import Results
from studies.settings import key_parts

if TYPE_CHECKING:
    from studies.study import Study

_FIXED = ("paths", "seed", "analyses", "format")
_Values = Annotated[tuple[Number, ...], Field(min_length=1)]


def _dotted(table: Any) -> Any:
    """TOML makes tables of a dotted key that has no quotes."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            {f"{key}.{rest}": each for rest, each in _dotted(value).items()}
            if isinstance(value, Mapping)
            else {key: value}
        )
    return flat


class Sensitivity(Analysis):
    parameters: Annotated[dict[str, _Values], BeforeValidator(_dotted)] = Field(
        min_length=1, description='Values to try, one at a time, by dotted key: "objective.risk_aversion" = [3, 8].'
    )
    strategies: tuple[str, ...] = Field(default=(), description="Which to follow. By default those that are optimised.")

    def on_route(self, route: str, strategies: Collection[str], study: "Study") -> Self | None:
        """A route's own key is varied on that route alone, and a strategy's wherever it is tried."""
        elsewhere = [("routes", name) for name in study.routes if name != route]
        elsewhere += [("strategies", name) for name in study.strategies if name not in strategies]
        parameters = {}
        for key, values in self.parameters.items():
            if (start := tuple(key_parts(key)[:2])) == ("routes", route) and (rest := key_parts(key)[2:]):
                parameters[".".join(rest if rest[0] == "objective" else ["fund", *rest])] = values
            elif start[0] == "routes" and start not in elsewhere:
                raise InputError(f'"{key}" is not a key of any route. Name one, as in "routes.{route}.buyout.tax".')
            elif start not in elsewhere:
                parameters[key] = values
        names = [name for name in self.strategies if ("strategies", name) not in elsewhere]
        asked = parameters and (names or not self.strategies)
        return self.replace(parameters=parameters, strategies=names) if asked else None

    def check(self, plan: Plan) -> None:
        if not plan.study.strategies:
            raise InputError("there is no strategy to follow. Add a [strategies.NAME] table.")
        for name in (name for name in self.strategies if name not in plan.study.strategies):
            raise InputError(f'there is no strategy "{name}". {suggestion(name, plan.study.strategies)}')
        for key, value, changed in self._variants(plan):
            with located(f"{key} = {value:,.10g}"):
                _ = changed.warnings

    def run(self, plan: Plan, findings: Findings) -> None:
        study, names = plan.study, self._names(plan)
        paths, bases = affordable(study.paths, study.years or 1, 3 * len(names)), {}
        for model in study.models:
            problem = plan.problem(model)
            for name, run in zip(names, runs(problem, [plan.policies[model, n] for n in names], paths), strict=True):
                bases[model, name] = problem.sure_terms(run.replay)
                score = run.replay.sampling.mean(bases[model, name])
                findings.add(_figures("sensitivity.base_", score, run), model=model, strategy=name)
        for key, value, changed in self._variants(plan):
            panel, parts, when = changed.panel(), key_parts(key), f" with {key} = {value:,.10g}"
            for model in [parts[1]] if parts[0] == "models" else study.models:
                problem = panel.problems[model]
                for name in names:
                    strategy = changed.study.strategies[name]
                    with located(f"{key} = {value:,.10g}"), progress.about(f"{key} = {value:,.10g}"):
                        try:
                            policy = panel.policy(strategy, model, f'the strategy "{name}"')
                        except InfeasibleError as error:
                            findings.warnings.append(f'Under the model "{model}" there is no answer{when}: {error}')
                            continue
                        kept = _still_admissible(problem, plan.policies[model, name], isinstance(strategy, Dynamic))
                        own, *old = runs(problem, [policy, *kept], paths, model)
                    terms, sampling = problem.sure_terms(own.replay), own.replay.sampling
                    figures = _figures("sensitivity.", sampling.mean(terms), own)
                    figures.append(Figure("sensitivity.change", change := sampling.mean(terms - bases[model, name])))
                    if (
                        old
                        and strategy.is_optimised
                        and problem.objective
                        and (cost := problem.gain(own.replay, old[0].replay))
                    ):
                        figures.append(Figure("sensitivity.cost_bp", cost))
                    findings.add(figures, model=model, strategy=name, parameter=key, at=value)
                    if change == Estimate(0) and changed.study != study.replace(analyses={}):
                        findings.warnings.append(f'Under the model "{model}", "{name}" is no different{when}.')
            for solve in panel.solves:
                findings.record(solve.status, solve.subject + when, solve.model)

    def _names(self, plan: Plan) -> list[str]:
        strategies = plan.study.strategies
        optimised = [name for name, strategy in strategies.items() if strategy.is_optimised]
        return list(dict.fromkeys(self.strategies)) or optimised or list(strategies)

    def _variants(self, plan: Plan) -> Iterator[tuple[str, float, Plan]]:
        for key, values in self.parameters.items():
            if key_parts(key)[0] in _FIXED:
                raise InputError(f'"{key}" is not a parameter of the problem, so it cannot be varied. Choose another.')
            for value in dict.fromkeys(values):
                with located(f"{key} = {value:,.10g}"):
                    study = plan.study.replace(analyses={}).with_value(key, value)
                yield key, value, Plan(study, plan.workers, nested=True)

    @staticmethod
    def section(results: Results) -> Section:
        return sensitivity_section(results)


def _figures(prefix: str, value: Estimate, run: Run) -> list[Figure]:
    weights = (Figure(f"{prefix}weight", Estimate(w), {"asset": asset}) for asset, w in run.opening_mix.items())
    return [Figure(f"{prefix}value", value), *weights]


def _still_admissible(problem: Problem, policy: Policy, is_dynamic: bool) -> list[Policy]:
    """The policy, unless it watches another model's state or breaks the changed limits."""
    try:
        if not is_dynamic:
            problem.rehearse(policy)
    except InputError:
        return []
    return [] if is_dynamic else [policy]
