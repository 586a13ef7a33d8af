"""Strategies that serve under several models at once: the least worst regret, or the best under a blend of them.

A strategy's regret under a model is the yearly fee that would bring the best of its class, for that model, down to it.
A blend is the model in which one of them is drawn at the start, with stated chances, and then holds throughout.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed, located, suggestion
from alm.parallel import one_native_thread
from alm.parameters import Count, Number
from liabilities.limits import percent, require_whole
from liabilities.policy import Policy
from strategies.comparison.searches import Blended, FeeScale, WorstRegret
from strategies.fees import Replayable
from strategies.problem import Problem
from strategies.rules import RULES, Rule
from strategies.rules.rule import Tuned
from strategies.static.best_mix import BestMix, FoundMix, UtilitySearch, WithinBp, mix_at, tuned_mix, untuned_mix
from strategies.static.optimum import Explained
from strategies.strategy import Fitted, Status, Strategy


class Robust(Strategy):
    """It is fitted once, for all of a study's models."""

    blend: Mapping[str, Annotated[Number, Field(ge=0)]] | None = Field(
        default=None, description="The weight of each model. Without it, the worst regret is made least."
    )

    @model_validator(mode="after")
    def _check_blend(self) -> Self:
        if self.blend is not None:
            require_whole(sum(self.blend.values()))
        return self

    def check_models(self, models: Sequence[str]) -> None:
        for name in (name for name in self.blend or () if name not in models):
            raise InputError(f'the blend names "{name}", which is not one of the models. {suggestion(name, models)}')
        if self.blend and (missing := [f'"{name}"' for name in models if name not in self.blend]):
            raise InputError(f"the blend has no weight for {listed(missing, 'or')}. Give one, or 0 to leave it out.")

    def fit(self, problem: Problem) -> Fitted:
        raise InputError("a robust strategy is for several models. Call fit_across with a Problem for each, by name.")

    def fit_across(self, problems: Mapping[str, Problem]) -> Fitted:
        """The problems must differ only in their models."""
        self.check_models(list(problems))
        require_alike(problems)
        for problem in problems.values():
            self.check(problem)
        if self.blend is not None:
            size = sum(weight * problems[name].size for name, weight in self.blend.items())
            problems = {name: replace(problems[name], typical=size) for name, weight in self.blend.items() if weight}
        with one_native_thread():
            return self._fit(problems)

    @abstractmethod
    def _fit(self, problems: Mapping[str, Problem]) -> Fitted: ...

    def _aim(self) -> str:
        if self.blend is None:
            return "whose worst regret over the models is least"
        return f"that is best under a blend of {listed(f'{percent(w)} {name}' for name, w in self.blend.items() if w)}"

    def _tuned(self, rule: Rule, problems: Mapping[str, Problem]) -> Fitted:
        first, statuses = next(iter(problems.values())), []
        if (blend := self.blend) is not None:
            return rule.tuned(
                first, lambda policy: first.merit_of(sum(blend[n] * p.value(policy) for n, p in problems.items()))
            )
        scales = {}
        for name, problem in problems.items():
            with progress.about(name), located(f'under the model "{name}"'):
                best = rule.fit(problem)
                scales[name] = FeeScale(partial(_replayed_merit, problem, problem.replay(best.policy)))
                statuses.append(best.status)

        def merit(policy: Policy) -> float:
            return -max(scales[name].fee(problem.merit(policy))[0] for name, problem in problems.items())

        found = rule.tuned(first, merit)
        return replace(found, status=_with_benchmarks(found.status, statuses))


class RobustMix(Robust):
    """One constant mix for all the models."""

    max_iterations: Count = Field(default=200, ge=1, description="The search stops here, and says so.")
    within_bp: WithinBp = 5

    def description(self) -> str:
        return f"the one constant mix {self._aim()}, rebalanced every year"

    def check(self, problem: Problem) -> None:
        problem.check_objective()

    def _fit(self, problems: Mapping[str, Problem]) -> Fitted:
        first = next(iter(problems.values()))
        if first.is_rough:
            return tuned_mix(self._tuned(untuned_mix(first, self.max_iterations), problems), first.limits)
        progress.advance("robust mix", 0, 1)
        searches = {name: UtilitySearch.of(problem) for name, problem in problems.items()}
        if self.blend is not None:
            search: Explained = Blended.across(list(searches.values()), [self.blend[name] for name in searches])
            point, status = search.run(None, self.max_iterations)
            rule, numbers = mix_at(first, point)
        else:
            search, point, status = self._least_regret(searches)
            rule, numbers = mix_at(first, point[:-1])
        return FoundMix(
            rule, status, numbers=numbers, explain=partial(search.explain, point, self.within_bp, first.seed)
        )

    def _least_regret(self, searches: Mapping[str, UtilitySearch]) -> tuple[WorstRegret, Array, Status]:
        bests, scales = {name: search.run() for name, search in searches.items()}, []
        for name, search in searches.items():
            with located(f'under the model "{name}"'):
                scales.append(FeeScale(partial(search.merit_after, bests[name][0])))
        points = [point for point, _ in bests.values()]
        worst = WorstRegret(next(iter(searches.values())).limits, list(searches.values()), scales, points)
        start = np.append(np.mean(points, axis=0), 0)
        start[-1] = -worst.merit(start)[0]
        point, status = worst.lifted(worst.searches).run(start, self.max_iterations)
        return worst, point, _with_benchmarks(status, [own for _, own in bests.values()]) or status


class RobustRule(Robust):
    """One set of a rule's numbers for all the models."""

    rule: Annotated[Rule, RULES] = Field(
        kw_only=False, description='The rule, with the numbers to be searched in "tune".'
    )

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if not self.rule.tune:
            raise InputError('the rule has nothing to be searched. Give it "tune", with a range for each number.')
        return self

    def description(self) -> str:
        return (
            f"a rule tuned to the numbers {self._aim().replace('that is', 'that are')}, from {self.rule.description()}"
        )

    def named_assets(self) -> list[str]:
        return self.rule.named_assets()

    def check(self, problem: Problem) -> None:
        self.rule.check(problem)

    def _fit(self, problems: Mapping[str, Problem]) -> Fitted:
        return self._tuned(self.rule, problems)


def class_of(strategy: Strategy) -> Strategy:
    """What, fitted under a model, is the best of this strategy's class there. For a stated rule, the best mix."""
    if isinstance(strategy, RobustRule):
        return strategy.rule
    return strategy if strategy.maximises_objective and not isinstance(strategy, Robust) else BestMix()


def without_paths(fit: Fitted) -> Fitted:
    """A robust mix keeps every model's paths until its optimum is explained. This does that now, and lets them go."""
    if not isinstance(fit, FoundMix):
        return fit
    if not (fit.status and fit.status.converged):
        return Tuned(fit.policy, fit.status, numbers=fit.numbers)
    optimum = fit.optimum
    return replace(fit, explain=lambda: optimum)


def require_alike(problems: Mapping[str, Problem]) -> None:
    if not problems:
        raise InputError("there are no models to compare. Give a Problem for each, by name.")
    (first, one), *others = problems.items()
    for name, other in others:
        for key in ("fund", "years", "limits", "objective", "money"):
            if getattr(one, key) != getattr(other, key):
                raise InputError(f'the problems "{first}" and "{name}" differ in their {key}. Change only the model.')


def _replayed_merit(problem: Problem, replay: Replayable, fee: float) -> float:
    return problem.merit_of(float(replay.sampling.average(problem.terms(replay.charged(fee)))))


def _with_benchmarks(own: Status | None, benchmarks: Sequence[Status | None]) -> Status | None:
    if failed := next((status for status in benchmarks if status and not status.converged), None):
        return Status(False, f"the best strategy for one of the models was not found: {failed.detail}")
    return own
