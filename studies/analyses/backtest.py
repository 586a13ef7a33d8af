"""Each strategy through every run of years that history holds, with its books kept by the one projector."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.errors import AlmError, AlmWarning, InputError, ModelError, located
from alm.estimates import Estimate
from alm.figures import Figure, Label
from alm.fitting import fit_of
from alm.fitting.study import Fitted
from alm.history.checks import spans
from alm.history.record import period_of
from alm.model import Model, State
from alm.models.recorded.windows import HistoryWindows
from alm.models.saved import StandIn
from alm.scenarios import Chunk, simulate
from liabilities.books import Books
from liabilities.fund import Fund, open_ledger
from liabilities.journey.funded import FundedJourney
from liabilities.policy import Decision, Policy, Setting, Situation, Weights, funding_level
from liabilities.projector import Accounts, Course
from strategies import SmithRule, Switching
from strategies.comparison.robust import Robust
from strategies.dynamic.policy import DynamicPolicy
from strategies.tables.reduction import Simplified
from studies.analyses.analysis import Analysis
from studies.analyses.histories import HistoryKey, required_history
from studies.findings import Findings
from studies.plan import Plan
from studies.report.backtest import backtest_section
from studies.report.blocks import Section
from studies.results import Results

_WATCH_A_MODEL = DynamicPolicy, SmithRule, Switching


class Backtest(Analysis):
    optimises: ClassVar[bool] = False

    history: HistoryKey = None

    def check(self, plan: Plan) -> None:
        if not plan.study.strategies:
            raise InputError("there is no strategy to test. Add a [strategies.NAME] table.")
        self._windows(plan)

    def run(self, plan: Plan, findings: Findings) -> None:
        windows, course = self._windows(plan)
        try:
            figures, notes = _tested(plan, windows, course)
        except ModelError:  # a rule may read a yield that the fund does not need
            windows, course = self._windows(plan, complete=True)
            figures, notes = _tested(plan, windows, course)
        findings.add(figures)
        findings.warnings += [*self._notes(windows), *dict.fromkeys(notes)]
        if course.setting.model is not windows:
            findings.warnings.append(
                "History does not hold the fund's own risks, such as longevity or its sponsor's failure. The back-test "
                "simulates them once for each run, so another seed would move its figures."
            )

    def _windows(self, plan: Plan, complete: bool = False) -> tuple[HistoryWindows, Course]:
        """Runs that lack a yield or inflation are dropped only if those are needed."""
        study, history = plan.study, required_history(plan, self.history)
        fund = _fund(plan)
        assets = tuple(name for name in study.limits.names if name not in fund.own_assets)
        for name in (name for name in assets if name not in history):
            raise InputError(f'{history.source} has no returns on "{name}". Add them, or leave it out of [assets].')
        windows = HistoryWindows(history=history, years=study.horizon, assets=assets, complete=complete)
        try:
            model = fund.beside(windows)
            ledger = open_ledger(fund, model, study.money)
        except ModelError:
            if complete:
                raise
            return self._windows(plan, complete=True)
        count = len(windows.starts)
        chunk: Chunk = simulate(model, study.horizon, count, study.seed).chunk(range(count))
        return windows, Course(Setting(model, ledger, study.limits, study.horizon, study.money), chunk, reported=True)

    def _notes(self, windows: HistoryWindows) -> Iterator[str]:
        if skipped := windows.starts[-1] - windows.starts[0] + 1 - len(windows.starts):
            yield f"The back-test leaves out {skipped} starting years, whose runs cross a gap in the history."
        for text in windows.history.warnings([*windows.assets, "inflation"]) if self.history else ():
            yield f"In the history for the back-test: {text}"

    @staticmethod
    def section(results: Results) -> Section:
        return backtest_section(results)


def _tested(plan: Plan, windows: HistoryWindows, course: Course) -> tuple[list[Figure], list[str]]:
    """A strategy that owes nothing to any one model is run once, and its figures name none."""
    models, figures, notes = list(plan.study.models), list[Figure](), list[str]()
    for name, strategy in plan.study.strategies.items():
        watches = isinstance(plan.policies[models[0], name], _WATCH_A_MODEL)
        by_model = watches or (strategy.is_optimised and not isinstance(strategy, Robust))
        for model in models if by_model else models[:1]:
            with located(f'for the strategy "{name}"'):
                policy, form = _runnable(plan, model, plan.policies[model, name], windows, notes)
                books = course.run(policy)
            behind = models if isinstance(strategy, Robust) else [model] * by_model
            labels = {"strategy": name, "form": form} | ({"model": model} if by_model else {})
            figures += [figure.labelled(**labels) for figure in _figures(plan, books, windows, behind)]
    return figures, notes


def _fund(plan: Plan) -> Fund:
    """Today's assets would be a huge surplus at the yields of 1975, so every run opens at today's funding level."""
    problem = plan.problem(next(iter(plan.study.models)))
    fund = problem.fund
    if isinstance(fund, FundedJourney) and fund.held_to_maturity:
        raise InputError(
            "bonds that are held to maturity have today's price, which means nothing at history's yields. For a "
            'back-test, remove "held_to_maturity" and hold an asset of the history in their place.'
        )
    if not isinstance(fund, FundedJourney) or fund.funding_level is not None:
        return fund
    today = Accounts(problem.setting, range(1), problem.model.central_states(0)[0]).situation
    shares = {name: amount / sum(fund.holdings.values()) for name, amount in fund.holdings.items()}
    return fund.replace(market_value=None, funding_level=float(today.funding[0]), holdings=shares)


def _runnable(plan: Plan, model: str, policy: Policy, windows: HistoryWindows, notes: list[str]) -> tuple[Policy, str]:
    """A policy that watches a model is shown that model's state at each date, if a fit can give it, or else tabled."""
    if not isinstance(policy, _WATCH_A_MODEL):
        return policy, "as it stands"
    problem = plan.problem(model)
    # A solved policy values the fund on its model's curves, which a shift to today's market would take from history's.
    shifted = plan.study.market is not None and isinstance(policy, DynamicPolicy)
    if not shifted and (states := _states(plan, model, windows, notes)) is not None:
        return _Informed(policy, problem.setting, np.array(windows.starts), states), "on the model's state"
    both = windows.offers, problem.model.offers
    kinds = [kind for kind in ("nominal", "real") if all(getattr(offers, f"{kind}_curve") for offers in both)]
    return Simplified(yields=tuple(f"{kind}_yield_20" for kind in kinds)).table_of(problem, policy), "as a table"


def _states(plan: Plan, model: str, windows: HistoryWindows, notes: list[str]) -> dict[int, Array] | None:
    """Years that end in another month than the fit's would be shown states from their own future, or stale ones."""
    fit, size = fit_of(plan.study.models[model]), plan.study.model(model).central_states(0)[0].values.shape
    if fit is None or fit.history.source != windows.history.source:
        return None
    tabled = f'In the back-test, strategies that watch the model "{model}" run as tables, since'
    if not fit.history.agrees_with(windows.history):
        notes.append(f'{tabled} its history has other values or year ends. Give both the same keys, such as "month".')
        return None
    states, failed = {}, []
    with warnings.catch_warnings(action="ignore", category=AlmWarning):  # the report says that starts are inexact
        for year in sorted({start + later for start in windows.starts for later in range(windows.years)}):
            try:
                states[year] = fit.started_at(year).central_states(0)[0].values
            except AlmError:
                failed.append(year)
    if failed:
        years = spans(pd.Index(every := sorted({*states, *failed})), np.isin(every, failed))
        way_out = f"from = {failed[-1] + 2}" if states and failed[-1] < min(states) else "other dates"
        notes.append(f"{tabled} it cannot be started in {years}. Give the back-test a history with {way_out}.")
        return None
    return states if all(state.shape == size for state in states.values()) else None


@dataclass(frozen=True)
class _Informed(Policy):
    policy: Policy
    setting: Setting
    starts: Array
    states: dict[int, Array]

    def mix(self, situation: Situation) -> Weights | Decision:
        values = np.hstack([self.states[start + situation.year] for start in self.starts])
        position = replace(situation.position, economy=State(values, situation.year))
        shown = replace(situation, setting=self.setting, position=position)
        if situation.year or not isinstance(self.policy, DynamicPolicy):
            return self.policy.mix(shown)
        # The solver takes every path to open alike, and these do not.
        alone = [slice(k, k + 1) for k in range(len(self.starts))]
        made = [
            self.policy.decide(position.take(k), shown.invested[k], shown.holdings[:, k], range(1))[0] for k in alone
        ]
        weights = {name: np.hstack([one.weights[name] for one in made]) for name in made[0].weights}
        return Decision(weights, np.hstack([one.contribution for one in made]))


def _figures(plan: Plan, books: Books, windows: HistoryWindows, models: list[str]) -> Iterator[Figure]:
    """What happened is exact, so none has a standard error."""
    ended, books = books.notes.ended, books.standing
    owing = plan.study.fund is not None and plan.study.fund.has_liabilities and books.liabilities[-1].min() > 0
    unit = books.prices if plan.study.money == "real" else np.ones_like(books.prices)
    found = {"assets": books.assets[-1] / unit[-1], "ran_out": books.ran_out[-1]}
    if owing:
        levels = funding_level(books.assets, books.liabilities)
        found |= {"funding": levels[-1], "lowest_funding": levels.min(axis=0)}
    if ended is not None:
        found["wound_up"] = ended < windows.years
    scheduled = books.notes.flows.get("contributions", np.zeros_like(books.contributions))[: windows.years]
    if (paid := books.contributions + scheduled).any():
        found["contributions"] = (paid / unit[:-1]).sum(axis=0)
    ends = [_data_end(plan.study.models[name]) for name in models]
    for k, start in enumerate(windows.starts):
        at: dict[str, Label] = {"start": start, "sample": _sample(ends, 12 * start + windows.history.month)}
        yield from (Figure(f"backtest.{name}", Estimate(float(values[k])), at) for name, values in found.items())


def _data_end(model: Model) -> int | None:
    """In months: the latest of the fits in it, made here or saved, or else the end of a published model's data."""
    ends = [
        part.fit.history.months_to(part.fit.last) if isinstance(part, Fitted) else _months_to(part.record.last)
        for _, part in model.parts()
        if isinstance(part, StandIn)
    ]
    return max(ends) if ends else None if (year := model.offers.data_until) is None else _months_to(year)


def _months_to(date: int | str) -> int:
    end = period_of(date).asfreq("M", "E")
    return 12 * end.year + end.month


def _sample(ends: list[int | None], start: int) -> str:
    """A run is unseen only if it starts once all the data behind the strategy's models have ended."""
    if any(end is not None and start < end for end in ends):
        return "hindsight"
    return "stated" if not ends else "unknown" if None in ends else "unseen"
