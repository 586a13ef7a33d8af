"""One-year capital under each model and strategy: how much, what drives it, whether it lasts, and what would cut it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed, located
from alm.figures import Figure, Label
from alm.parameters import Count, Parameters
from alm.scenarios import Scenarios
from liabilities.capital import (
    Allocation,
    Capital,
    Instant,
    OneYear,
    Outlook,
    Shock,
    compare_mixes,
    reverse_stress,
    tails,
)
from liabilities.capital.firm import MARKET_ONLY, Firm, Hold
from liabilities.capital.life_firm import LifeFirm
from liabilities.capital.mixes import require_few
from liabilities.capital.one_year import MOST_PATHS
from liabilities.capital.solvency import Actions, Ratio
from liabilities.capital.tails import Level
from strategies import BestMix, Status
from strategies.rules.rule import Rule
from strategies.static.grid import admissible_mixes, count_of
from studies.analyses import capital_figures as figures
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.fund_flows import require_scenarios, require_strategies
from studies.analyses.reconciliation import WHOLE, Reported, by_block, reconcile, require_blocks
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.capital import capital_section
from studies.results import Results

_USUAL_MIXES = {True: 300, False: 15}


class Projection(Actions):
    paths: Count = Field(default=1_000, ge=20, le=100_000, description="On which the ratio is projected.")


class MixSearch(Parameters):
    ratio: Ratio | None = Field(default=None, description="Asks for the mix that earns most with this solvency ratio.")
    steps: Count | None = Field(default=None, ge=1, le=100, description="Weights are multiples of 1 / steps.")


class CapitalAnalysis(Analysis, OneYear):
    optimises: ClassVar[bool] = False

    paths: Count | None = Field(
        default=None, ge=2, le=MOST_PATHS, description="Scenarios of the year. By default the study's."
    )
    other_levels: tuple[Level, ...] = Field(default=(), description='The rest of a list that is given as "confidence".')
    reported_liabilities: Reported = None
    stresses: dict[str, Shock] = Field(default={}, description="Instant moves of your own, by name.")
    projection: Projection | None = Field(default=None, description="The ratio over the study's years, with actions.")
    mixes: MixSearch | None = Field(default=None, description="Return against capital across the main fund's mixes.")

    @model_validator(mode="before")
    @classmethod
    def _split_levels(cls, given: Any) -> Any:
        """Of a list, the usual level leads the review if it is there, and otherwise the first."""
        if not (isinstance(given, dict) and isinstance(levels := given.get("confidence"), list | tuple)):
            return given
        if not levels or given.get("other_levels"):
            raise InputError('a list in "confidence" must hold every level, and at least one. Give them all there.')
        for level in (level for level in levels if isinstance(level, int | float)):
            tails.checked_level(level)
        main, *others = sorted(levels, key=lambda level: level != OneYear.model_fields["confidence"].default)
        return given | {"confidence": main, "other_levels": others}

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if len({self.confidence, *self.other_levels}) <= len(self.other_levels):
            raise InputError('"confidence" has a level twice. Keep one.')
        return self

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        require_strategies(plan)
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                self.require_paths(scenarios := self._scenarios(plan, model))
                for level in self.other_levels:
                    tails.require_tail(tails.effective_paths(scenarios.sampling), level)
                for firm in trial_firms(plan, model, self):
                    firm.first_year(scenarios.chunk(range(2)))
                    require_blocks(self.reported_liabilities, firm)
                    for name, shock in self.stresses.items():
                        with located(f'in the stress "{name}"'):
                            Instant(firm).moved(shock.move())
                    if self.projection is not None:
                        self.projection.require(firm)
                    if self.mixes is not None:
                        if self.mixes.ratio and not firm.can_fail:
                            raise InputError('a fund that owes nothing has no solvency ratio. Remove "ratio".')
                        require_few(firm, self._mixes(firm))
                        self.require_paths(replace(scenarios, paths=max(scenarios.paths // 4 * 2, 2)))

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run)

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        problem, first, known = plan.problem(model), None, dict[int, dict[str, Array]]()
        for name in plan.study.strategies:
            with progress.about(model), located(f'under the model "{model}"'):
                firm = self.firm(problem.fund, plan.policies[model, name], problem.setting)
                capital = self.of(firm, self._scenarios(plan, model), first)
                self._review(
                    plan, capital, findings, {"model": model, "strategy": name}, known if firm.is_linear else {}
                )
            first = first or capital
        assert first is not None
        if self.mixes is not None:
            found = compare_mixes(first, [*map(problem.limits.named, self._mixes(first.firm))], self.mixes.ratio)
            findings.add(figures.of_mixes(found, problem.limits.names), model=model, scope=first.firm.scope)
            half = tails.effective_paths(first.outer.sampling) / 2
            thin = tails.thin_tail(half, self.confidence) if self.mixes.ratio else []
            findings.warnings += [f"The best mix is judged on half of the scenarios. {note}" for note in thin]
        findings.warnings += _omissions(first.firm)

    @staticmethod
    def section(results: Results) -> Section:
        return capital_section(results)

    def _review(
        self, plan: Plan, capital: Capital, findings: Findings, at: dict[str, Label], known: dict[int, dict[str, Array]]
    ) -> None:
        """`known` holds the values under instant stresses that strategies share, by the number of paths."""
        firm, allocation, model, name = capital.firm, Allocation(capital), str(at["model"]), str(at["strategy"])
        tail: dict[str, Label] = at | {"confidence": self.confidence, "scope": firm.scope, "method": capital.method}
        findings.add([*figures.of_capital(capital), *figures.of_allocation(allocation)], **tail)
        findings.warnings += [f'Model "{model}", one-year capital with "{name}": {note}' for note in capital.notes()]
        for level in self.other_levels:
            other = capital.at(level)
            findings.add(figures.of_level(other), **tail | {"confidence": level})
            about = f'Model "{model}", one-year capital at {100 * level:g}% with "{name}"'
            findings.warnings += [f"{about}: {note}" for note in other.notes()]
        if firm.model.offers.recording is None and firm.can_fail and np.ptp(capital.total) > 0:
            broken = reverse_stress(capital)
            findings.add(figures.of_break(broken), **at, scope=firm.scope)
            if broken is not None:
                detail = "a full revaluation agrees" if broken.settled else "the scenario is only near to breaking it"
                findings.record(Status(broken.settled, detail), f'what breaks "{name}"', model, strategy=name)
        instant, fewer = (
            Instant(firm, paths, plan.study.seed, plan.workers, known=known.setdefault(paths, {}))
            for paths in (self.valuation_paths, max(self.valuation_paths // 5, 200))
        )
        findings.warnings += firm.instant_notes() if self.stresses else []
        for stress, shock in self.stresses.items():
            findings.add(figures.of_stress(capital, fewer.effect(shock)), **at, stress=stress)
        if isinstance(firm, LifeFirm) and firm.is_simulated and self.reported_liabilities is not None:
            modelled = by_block(instant)
        else:
            modelled = {WHOLE: -(capital.losses.today + firm.opening()[1][:, None])[1:].sum(axis=0)}
        reconcile(self.reported_liabilities, modelled, findings, **at, basis="one-year")
        if self.projection is not None:
            findings.add(self._projected(Outlook(capital, allocation), self.projection, findings), **at)

    def _projected(self, outlook: Outlook, actions: Projection, findings: Findings) -> Iterator[Figure]:
        if outlook.capital.ratio is None:
            findings.warnings.append("Where a fund needs no capital today, no solvency ratio is projected.")
            return
        scenarios = replace(outlook.capital.scenarios, paths=actions.paths + actions.paths % 2)
        thin = tails.thin_tail(scenarios.paths, figures.QUANTILES[0])
        findings.warnings += [f"The projected ratio: {note}" for note in thin]
        acts = actions != Projection(paths=actions.paths)
        for label, own in ({"none": Actions()} | ({"planned": actions} if acts else {})).items():
            found = outlook.project(scenarios, own)
            yield from (
                each.labelled(actions=label) for each in figures.of_solvency(found, scenarios.sampling, outlook)
            )
        yield Figure("solvency.miss", outlook.miss(found))

    def _scenarios(self, plan: Plan, model: str) -> Scenarios:
        scenarios = plan.scenarios(model)
        return replace(scenarios, years=1, paths=self.paths or scenarios.paths)

    def _mixes(self, firm: Firm) -> Array:
        assert self.mixes is not None
        limits = firm.setting.limits
        usual = (n for n in (20, 10, 5, 4, 2) if count_of(len(limits.names), n) <= _USUAL_MIXES[firm.is_linear])
        return admissible_mixes(limits, self.mixes.steps or next(usual, 1))


def trial_firms(plan: Plan, model: str, terms: OneYear) -> Iterator[Firm]:
    """For checks, one for each strategy. One that has yet to be fitted stands at the centre of the limits."""
    problem = plan.problem(model)
    for name, strategy in plan.study.strategies.items():
        is_plain = isinstance(strategy, Rule) and strategy.contributions is None
        stated = isinstance(strategy, Rule) and not strategy.is_optimised
        policy = strategy if stated else Hold(problem.limits.named(problem.limits.centre()))
        firm = terms.firm(problem.fund, policy, problem.setting)  # type: ignore[arg-type]
        shares_profits = isinstance(firm, LifeFirm) and firm.is_simulated and not firm.is_linear
        if shares_profits and not (is_plain or isinstance(strategy, BestMix)):
            raise InputError(
                f'a with-profits fund is valued to run-off, and the strategy "{name}" stops at the horizon or '
                "pays contributions. Use a rule without them."
            )
        yield firm


def _omissions(firm: Firm) -> Iterator[str]:
    if isinstance(firm, LifeFirm) and firm.on_reserves:
        yield (
            "One-year capital rests on the fund's own reserves, which leave out some of the time value of its "
            "guarantees. It is market-only: longevity, lapse and expense risk are left out."
        )
    elif left_out := [name for name in firm.exposures if name not in firm.moving]:
        yield f"One-year capital {'is market-only, and ' * (not firm.moving)}leaves out the risk in {listed(left_out)}."
    elif firm.scope == MARKET_ONLY and not firm.is_simulated and firm.setting.ledger.has_liabilities:
        yield 'One-year capital is market-only. For longevity risk, give the fund a "longevity" model.'
