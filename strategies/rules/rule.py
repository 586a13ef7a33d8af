"""The base of strategies that are stated rather than solved. Each is its own policy, and its numbers can be tuned."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure
from alm.model import Model
from alm.parameters import Count, Number, Parameters
from liabilities.fund import Fund
from liabilities.limits import percent
from liabilities.mixes import whole_mix
from liabilities.policy import Decision, Policy, Situation, Weights
from strategies.objectives import Utility
from strategies.objectives.goal import FREE_CONTRIBUTIONS
from strategies.problem import Problem
from strategies.rules.tuning import as_applied, changed, number_at, tune
from strategies.strategy import Fitted, Strategy

Mix = Annotated[
    Mapping[str, Number],
    BeforeValidator(lambda weights: weights.to_dict() if hasattr(weights, "to_dict") else weights),
    AfterValidator(whole_mix),
]


class Contributions(Parameters):
    """Each year the sponsor pays a share of any shortfall."""

    share: Number = Field(ge=0, le=1, description="The share of the shortfall that is paid each year.")
    below: Number = Field(default=1, ge=0, le=10, description="The funding level from which it is measured.")
    cap: Number | None = Field(default=None, gt=0, description="The most in a year. By default the objective's cap.")

    def due(self, situation: Situation) -> Array:
        due: Array = self.share * np.maximum(self.below * situation.liabilities - situation.balance, 0)
        return (
            due if self.cap is None else np.minimum(due, self.cap * situation.setting.unit(situation.position.prices))
        )


class Hedge(Parameters):
    """How much of a pension fund's sensitivities its assets and overlay offset. One number stands for both."""

    interest: Number = Field(kw_only=False, ge=0, le=1.5, description="The share of that to interest rates.")
    inflation: Number | None = Field(default=None, ge=0, le=1.5, description="To inflation. By default the same.")

    @model_validator(mode="wrap")
    @classmethod
    def _from_number(cls, data: Any, handler: Any) -> Any:
        return handler(data if isinstance(data, Mapping | Hedge) else {"interest": data})

    @property
    def ratios(self) -> Array:
        return np.array([self.interest, self.interest if self.inflation is None else self.inflation], dtype=float)

    def __str__(self) -> str:
        return "{} of interest and {} of inflation".format(*map(percent, self.ratios))


class Rule(Strategy):
    """A strategy that is stated rather than solved. Subclass this, and write `weights_in`."""

    hedge: Hedge | None = Field(default=None, description="What the fund's overlay brings the hedge up to.")
    contributions: Contributions | None = Field(default=None, description="What the sponsor pays. By default nothing.")
    tune: Mapping[str, tuple[Number, Number]] = Field(
        default={}, description="Numbers to be searched, by dotted key, each with its lowest and highest value."
    )
    max_trials: Count = Field(default=1_000, ge=2, description="The search stops here, and says so.")

    @abstractmethod
    def weights_in(self, situation: Situation) -> Weights | Decision: ...

    def description(self) -> str:
        return f"the rule {type(self).__name__}"

    def hedge_in(self, situation: Situation) -> Array | None:
        """The two ratios, each one number or one for each path."""
        return None if self.hedge is None else self.hedge.ratios

    @property
    def is_optimised(self) -> bool:
        return bool(self.tune)

    def stated_mixes(self) -> Iterator[Mapping[str, float]]:
        """Each mix written in the rule, all of which must be admissible."""
        return iter(())

    def named_assets(self) -> list[str]:
        return [name for mix in self.stated_mixes() for name in mix]

    @model_validator(mode="after")
    def _check_tuning(self) -> Self:
        for key, (low, high) in self.tune.items():
            number_at(self, key)
            if not low < high:
                raise InputError(f'the range for "{key}" runs from {low:g} to {high:g}. Put the lower end first.')
        return self

    def mix(self, situation: Situation) -> Weights | Decision:
        choice, hedge = self.weights_in(situation), self.hedge_in(situation)
        if isinstance(choice, Decision) and self.contributions is not None:
            raise InputError('the rule decides its own contributions, and is given "contributions" too. Keep one.')
        if self.contributions is None and hedge is None:
            return choice
        paid = 0.0 if self.contributions is None else self.contributions.due(situation)
        decision = choice if isinstance(choice, Decision) else Decision(choice, paid)
        return decision if hedge is None else replace(decision, hedge=(hedge[0], hedge[1]))

    def prepare(self, fund: Fund, model: Model, years: int) -> None:
        if self.tune:
            raise InputError("this rule has numbers to be tuned. Project the policy that its fit method returns.")
        fund.require_assets(model, self.named_assets())

    def check(self, problem: Problem) -> None:
        self.check_numbers(problem)
        problem.rehearse(self._capped(problem))

    def check_numbers(self, problem: Problem) -> None:
        """The checks that need no projection."""
        for mix in self.stated_mixes():
            problem.limits.arranged(mix, 1)
        if self.contributions is not None:
            if not problem.ledger.has_liabilities:
                raise InputError("contributions follow a shortfall, and this fund has no liabilities. Remove them.")
            require_sponsor(problem)
            if (cap := problem.sponsor and problem.sponsor.cap) and (self.contributions.cap or 0) > cap:
                raise InputError(f"its contributions' cap is above the sponsor's, which is {cap:,.10g}. Lower it.")
        if self.tune:
            problem.check_objective()
            if not isinstance(problem.objective, Utility) and any(key.startswith("contrib") for key in self.tune):
                raise InputError("this objective counts contributions as free, so they cannot be tuned. Fix them.")

    def fit(self, problem: Problem) -> Fitted:
        return self.tuned(problem, problem.merit)

    def tuned(self, problem: Problem, merit: Callable[[Policy], float]) -> Fitted:
        """With the numbers that have the highest merit."""
        self.check(problem)
        rule = self._capped(problem)
        if not self.tune:
            return Fitted(rule)
        numbers, status = tune(rule, problem, merit)
        return Tuned(changed(rule, numbers), status, numbers=as_applied(rule, numbers))

    def _capped(self, problem: Problem) -> Self:
        """The rule with the sponsor's cap on its contributions, unless they have their own."""
        if self.contributions is None or self.contributions.cap is not None or problem.sponsor is None:
            return self
        return self.replace(contributions=self.contributions.replace(cap=problem.sponsor.cap))


@dataclass(frozen=True, kw_only=True)
class Tuned(Fitted):
    numbers: Mapping[str, float]

    def figures(self, scored: Mapping[str, list[Figure]]) -> list[Figure]:
        return [Figure("tuned.value", Estimate(value), {"parameter": key}) for key, value in self.numbers.items()]


def require_sponsor(problem: Problem) -> None:
    if isinstance(problem.objective, Utility) and problem.sponsor is None:
        raise InputError(FREE_CONTRIBUTIONS)


def drifted(situation: Situation, target: Array) -> Array:
    """The mix with no trading, as assets by paths. New money buys `target`, and payments are met pro rata.

    A mix that has drifted past a limit is moved back towards the target just far enough to meet it.
    """
    if situation.year == 0:
        return target + np.zeros_like(situation.holdings)
    held = situation.holdings + target * np.maximum(situation.invested - situation.holdings.sum(axis=0), 0)
    total = held.sum(axis=0)
    mix = np.divide(held, total, out=target + np.zeros_like(held), where=total > 0)
    return situation.setting.limits.towards(target, mix)


def in_words(weights: Mapping[str, float]) -> str:
    return ", ".join(f"{percent(weight)} {name.replace('_', '-')}" for name, weight in weights.items() if weight)
