"""Mean-variance portfolios, and their like for semi-variance and CVaR (Smith 1996, 3.1 and 3.4)."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy import special

from alm.arrays import Array
from alm.errors import AlmWarning, InputError, ModelError, suggestion
from alm.estimates import Estimate, Sampling
from alm.parallel import one_native_thread
from alm.parameters import Count, Number, Parameters
from alm.scenarios import Scenarios
from liabilities.limits import Limits
from strategies.objectives.objective import Measure
from strategies.objectives.statistics import tail_notes
from strategies.problem import Problem
from strategies.rules import BuyAndHold, ConstantMix
from strategies.rules.rule import Mix
from strategies.sample import require_linear
from strategies.static.best_mix import FoundMix, WithinBp
from strategies.static.efficient import Found, plain, solve, trace
from strategies.static.forecast import Forecast
from strategies.static.optimum import Optimum
from strategies.static.prospects import FundProspects, Holding
from strategies.static.returns import Returns, not_a_source
from strategies.static.risks import Deviation, Downside, NormalTailLoss, Risk, TailLoss
from strategies.static.search import MOST_GEARING
from strategies.static.tradeoff import Tradeoff
from strategies.strategy import Status, Strategy

Source = Returns | Forecast | Problem
RISK_NAMES = {"sd": "standard deviation", "semi-sd": "downside deviation", "cvar": "CVaR"}


@dataclass(frozen=True)
class Portfolio:
    """A mix with its mean and its risk. `optimum` is worked out when it is first asked for."""

    weights: dict[str, float]
    mean: Estimate
    risk: Estimate
    holding: Holding
    status: Status
    explain: Callable[[], Optimum] = field(repr=False, compare=False)

    @cached_property
    def optimum(self) -> Optimum:
        """The weights' sampling errors, their ranges over nearly optimal mixes, and the limits that bind."""
        return self.explain()


class Criterion(Parameters):
    """What makes one mix better than another. With no target, max_risk or risk_aversion, it is the least risk."""

    risk: Literal["sd", "semi-sd", "cvar"] = Field(
        default="sd", description="The root of the variance or of the semi-variance, or the mean loss in the tail."
    )
    of: Annotated[Measure | None, BeforeValidator(lambda name: "fund" if name == "assets" else name)] = Field(
        default=None, description="The outcome. By default the funding level, or the fund if there are no liabilities."
    )
    confidence: Number | None = Field(default=None, gt=0, lt=1, description="For CVaR. By default 0.95: the worst 5%.")
    below: Number | None = Field(
        default=None, description="Where losses start. By default the mean for semi-sd, and today's position for CVaR."
    )
    target: Number | None = Field(default=None, description="Seek the least risk with at least this mean outcome.")
    max_risk: Number | None = Field(default=None, description="Seek the highest mean with at most this risk.")
    risk_aversion: Number | None = Field(
        default=None, gt=0, description="Seek the highest mean less this times half the squared risk, or times CVaR."
    )
    current: Mix | None = Field(default=None, description="Today's mix. Without it, the fund opens in cash.")
    turnover: Number | None = Field(default=None, ge=0, le=10, description="The largest share that may be sold today.")
    cap: Number | None = Field(default=None, description="Any outcome above this counts as this.")
    within_bp: WithinBp = 5
    max_iterations: Count = Field(default=200, ge=1, description="The solver stops here, and says so.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        aims = [f'"{key}"' for key in ("target", "max_risk", "risk_aversion") if getattr(self, key) is not None]
        faults = {
            f"{' and '.join(aims)} each pick a point on the frontier. Keep one of them.": len(aims) > 1,
            '"confidence" is for risk = "cvar". Remove it.': self.confidence is not None and self.risk != "cvar",
            '"below" is for risk = "semi-sd" or "cvar". Remove it.': self.below is not None and self.risk == "sd",
            'turnover is measured from today\'s mix. Give "current".': self.turnover is not None and not self.current,
            'a deviation is positive. Raise "max_risk".': self.risk != "cvar"
            and self.max_risk is not None
            and self.max_risk <= 0,
        }
        for fault in (fault for fault, found in faults.items() if found):
            raise InputError(fault)
        return self

    def aim(self, show: Callable[[float], str] = plain) -> str:
        """As a phrase for the report."""
        name = RISK_NAMES[self.risk] + f" at {100 * (self.confidence or 0.95):g}%" * (self.risk == "cvar")
        if self.max_risk is not None:
            return f"the highest mean for a {name} of at most {show(self.max_risk)}"
        if self.risk_aversion is not None:
            return f"the best balance of mean and {name} at a risk aversion of {self.risk_aversion:g}"
        return f"the least {name}" + ("" if self.target is None else f" for a mean of at least {show(self.target)}")

    def posed(
        self, source: Source, limits: Limits | Mapping[str, Any] | None, holding: Holding, as_return: bool = False
    ) -> "Posed":
        """`as_return` takes 1 from the outcome of a problem whose fund is a lump sum of 1."""
        recipe = None
        if isinstance(source, Problem):
            if limits is not None:
                raise InputError("a Problem has its own limits. Give no others.")
            self._require_moments(source.model.offers.finite_moments)
            limits, measure = source.limits, self.check_fund(source)
            recipe = FundProspects(source, holding, measure, self.current_weights(limits), self.cap, float(as_return))
            prospects, notes = recipe.fitted(), []
        elif isinstance(source, Returns | Forecast):
            payoffs, holding, notes = source.payoffs, "buy-and-hold", source.notes()
            self._require_moments(payoffs.finite_moments)
            limits = Limits.long_only(payoffs.names) if limits is None else Limits.of(limits)
            measure = self.of or ("fund" if payoffs.liability is None else "funding-level")
            current = self.current_weights(limits)
            for name in (
                name for name, held in (self.current or {}).items() if held and limits.assets[name].is_illiquid
            ):
                raise InputError(
                    f'"current" holds "{name}", which is illiquid, and this method may sell any asset. Remove its '
                    '"lock_up" and "run_off", and give it a "min" of what must be kept.'
                )
            prospects = payoffs.after_fees(limits).of(limits).prospects(measure, limits.costs, current, self.cap)
        else:
            raise not_a_source(source)
        risk = self._risk(prospects.today, prospects.is_stated)
        if isinstance(risk, TailLoss):
            notes += tail_notes(1 / float(prospects.sampling.average(prospects.sampling.probabilities)), 1 - risk.share)
        search = Tradeoff(limits, prospects, risk, self.target, self.max_risk, self.risk_aversion, self.turnover)
        return Posed(self, search, recipe, holding, measure, notes)

    def check_fund(self, problem: Problem) -> Measure:
        """The outcome's measure, if this fund has one."""
        require_linear(problem.setting)
        measure, books = self.of or problem.usual_measure, problem.pilot[0]
        if measure != "fund" and not problem.ledger.has_liabilities:
            raise InputError(f'of = "{measure}" needs liabilities, and this fund has none. Remove the key.')
        if measure == "funding-level" and not books.liabilities[-1].all():
            raise InputError(
                f"no benefits remain after {problem.years} years, so there is no funding level. Use fewer years, or "
                'of = "surplus".'
            )
        return measure

    def current_weights(self, limits: Limits) -> Array | None:
        if self.current is None:
            return None
        for name in (name for name in self.current if name not in limits.names):
            raise InputError(
                f'"current" holds "{name}", which is not among the assets. If it must be sold, list it with max = 0. '
                + suggestion(name, limits.names)
            )
        return np.array([self.current.get(name, 0.0) for name in limits.names], dtype=float)

    def _require_moments(self, finite: bool) -> None:
        if not finite and self.cap is None:
            raise ModelError(
                "the model's returns have infinite moments. "
                'Give a "cap" on the outcome, as Smith does (1996, 3.4.4.3).'
            )

    def _risk(self, today: float, is_normal: bool) -> Risk:
        if self.risk == "cvar":
            share, below = 1 - (self.confidence or 0.95), today if self.below is None else self.below
            depth = math.exp(-(float(special.ndtri(share)) ** 2) / 2) / math.sqrt(2 * math.pi) / share
            return NormalTailLoss(Deviation(depth), below) if is_normal else TailLoss(share, below)
        if self.risk == "semi-sd" and is_normal and self.below is not None:
            raise InputError('a downside deviation below a stated level needs scenarios. Remove "below".')
        if self.risk == "semi-sd":
            return Deviation(math.sqrt(0.5)) if is_normal else Downside(self.below)
        return Deviation()


@dataclass(frozen=True)
class Posed:
    """A criterion put to one set of prospects."""

    criterion: Criterion
    search: Tradeoff
    recipe: FundProspects | None
    holding: Holding
    measure: Measure
    notes: list[str]

    def best(self) -> Found:
        with one_native_thread():
            return solve(self.search, self.criterion.max_iterations)

    def cautions(self, point: Array) -> list[str]:
        """The notes, and whether the target or the limit on risk is idle, as it is when given in the wrong unit."""
        search, at = self.search, self.search.standing(point)
        room = 1e-4 * (abs(at.mean) + abs(at.risk))
        if search.target is not None and at.mean > search.target + room:
            key, level, mix, found = "target", search.target, "the least risk has a mean", at.mean
        elif search.max_risk is not None and at.risk < search.max_risk - room:
            key, level, mix, found = "max_risk", search.max_risk, "the highest mean has a risk", at.risk
        else:
            return self.notes
        return [*self.notes, f"The {key} of {plain(level)} does not bind: the mix with {mix} of {plain(found)}."]

    def curve(self) -> list[Found]:
        with one_native_thread():
            return trace(self.search, self.criterion.max_iterations)

    def portfolios(
        self, found: Sequence[Found], scenarios: Scenarios | None = None, on_curve: bool = False
    ) -> list[Portfolio]:
        """Measured on the paths that they were found on or, for a fund, on any others."""
        search, prospects = self.search, self.search.prospects
        mixes, sampling = [search.weights(point) for point, _ in found], prospects.sampling
        if scenarios is not None and self.recipe is not None:
            outcomes, sampling = self.recipe.outcomes(prospects, mixes, scenarios), scenarios.sampling
        else:
            outcomes = np.array([prospects.outcomes(mix) for mix in mixes])
        return [
            Portfolio(
                search.limits.named(mix.tolist()),
                self._estimate(own, sampling),
                self._estimate(search.risk.terms(own, sampling), sampling),
                self.holding,
                status,
                partial(self.explain, point, on_curve),
            )
            for mix, own, (point, status) in zip(mixes, outcomes, found, strict=True)
        ]

    def explain(self, point: Array, on_curve: bool = False) -> Optimum:
        """A point on the curve is explained as the least risk for its own mean."""
        if np.abs(self.search.weights(point)).max() > 0.9 * MOST_GEARING:
            raise InputError(
                f"the mix is geared more than {0.9 * MOST_GEARING:g} times, too far to be explored. Give it limits."
            )
        seed = self.recipe.problem.seed if self.recipe else 1
        search = self.search
        if on_curve:
            search = replace(search, target=search.standing(point).mean, max_risk=None, aversion=None)
        return search.scaled(point).priced(point).explain(point, self.criterion.within_bp, seed)

    def _estimate(self, terms: Array, sampling: Sampling) -> Estimate:
        mean = sampling.mean(terms)
        return Estimate(mean.value) if self.search.prospects.is_stated else mean


@dataclass(frozen=True, kw_only=True, repr=False)
class _FoundPortfolio(FoundMix):
    cautions: list[str]

    def notes(self) -> list[str]:
        return self.cautions


class MeanVariance(Criterion, Strategy):
    """`MeanVariance(risk="cvar", target=0.05).optimise(returns)`. As a strategy, it is optimised for each model."""

    holding: Holding = Field(default="rebalanced", description="For a fund: whether the mix is restored every year.")

    @property
    def maximises_objective(self) -> bool:
        return False

    def optimise(self, source: Source, limits: Limits | Mapping[str, Any] | None = None) -> Portfolio:
        """The best mix. Its mean and risk are measured on the scenarios that it was found on."""
        posed = self.posed(source, limits, self.holding)
        return _announced(posed, [posed.best()])[0]

    def frontier(self, source: Source, limits: Limits | Mapping[str, Any] | None = None) -> list[Portfolio]:
        """Thirteen efficient mixes or fewer, from the least risk to the highest mean."""
        posed = self.posed(source, limits, self.holding)
        return _announced(posed, posed.curve(), on_curve=True)

    def description(self) -> str:
        how = "rebalanced every year" if self.holding == "rebalanced" else "bought and held"
        return f"the mix with {self.aim()} under each model, {how}"

    def check(self, problem: Problem) -> None:
        self.check_fund(problem)
        self.current_weights(problem.limits)

    def fit(self, problem: Problem) -> FoundMix:
        posed = self.posed(problem, None, self.holding)
        point, status = posed.best()
        notes = list(posed.cautions(point))
        weights = problem.limits.named(posed.search.weights(point))
        if self.current is not None and problem.limits.has_costs:
            notes.append('It is chosen for a fund that holds "current", but its projection opens in cash, as all do.')
        if self.holding == "buy-and-hold":
            notes.append(
                "It is chosen as if each asset met its opening share of every payment, and were never trimmed. Its "
                "projection pays from the assets as they stand, and keeps within the limits."
            )
        policy = ConstantMix(weights) if self.holding == "rebalanced" else BuyAndHold(weights)
        return _FoundPortfolio(policy, status, numbers={}, explain=partial(posed.explain, point), cautions=notes)


def _announced(posed: Posed, found: Sequence[Found], on_curve: bool = False) -> list[Portfolio]:
    stopped = [f"The solver {status}." for _, status in found if not status.converged]
    for note in dict.fromkeys([*(posed.notes if on_curve else posed.cautions(found[0][0])), *stopped]):
        warnings.warn(note, AlmWarning, stacklevel=3)
    return posed.portfolios(found, on_curve=on_curve)
