"""Reserves by run-off: for a fund's greatest deficit, or for the claims under its guarantees."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, located
from alm.estimates import Estimate, Sampling
from alm.figures import Figure
from alm.models.named import ONE_OR_MORE
from alm.parameters import Count, Rate
from liabilities import LifeFund, PensionFund, Pep, Policy
from liabilities.capital import tails
from liabilities.capital.firm import MARKET_ONLY
from liabilities.capital.run_off import PAYMENTS, RunOff, deficits, guarantee_claims, least_assets, require_basis
from liabilities.capital.tails import Level
from liabilities.fund import open_ledger
from liabilities.life.values import run_off
from liabilities.policy import Setting
from strategies import BestMix, Status
from strategies.rules.rule import Rule
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.fund_flows import life_fund, offices, require_scenarios, require_strategies
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section
from studies.report.reserve import reserve_section
from studies.results import Results


class Reserve(Analysis):
    optimises: ClassVar[bool] = False

    of: Literal["deficit", "guarantee-claims"] = Field(default="deficit", description="What the reserve is to meet.")
    confidence: Annotated[tuple[Level, ...], ONE_OR_MORE] = Field(
        default=(0.7, 0.9, 0.99), min_length=1, description="The levels of the quantiles and of the CTEs."
    )
    discount_rate: Rate | None = Field(
        default=None, description="By default each path's own return: on the fund's mix, or for claims on cash."
    )
    against: str = Field(
        default=PAYMENTS,
        description='What the assets must cover: "payments", "liabilities", or one of the fund\'s bases.',
    )
    survival: Level | None = Field(default=None, description="Asks for the least assets that cover it this often.")
    years: Count | None = Field(
        default=None, ge=1, le=200, description="By default an insurer's whole run-off, or else the study's years."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("against", "survival", "years") if self.of != "deficit" else ():
            if getattr(self, key) != Reserve.model_fields[key].default:
                raise InputError(f'"{key}" does nothing unless of = "deficit". Remove it.')
        if len({*self.confidence}) < len(self.confidence):
            raise InputError('"confidence" has a level twice. Keep one.')
        return self

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                scenarios = plan.scenarios(model)
                for level in self._levels:
                    tails.require_tail(tails.effective_paths(scenarios.sampling), level)
                if self.of == "deficit":
                    require_strategies(plan)
                    require_basis(setting := self._setting(plan, model), self.against)
                    replace(scenarios, years=setting.years)  # which refuses a file that is too short
                    continue
                if self.discount_rate is None and "cash" not in scenarios.model.offers.assets:
                    raise InputError('there is no cash at which to discount the claims. Give a "discount_rate".')
                list(offices(plan, model, life_fund(plan).bonuses is not None, None))
                run_off(life_fund(plan).office(scenarios.model), scenarios)

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run)

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        study = plan.study
        scope = "market, longevity" if getattr(study.fund, "longevity", None) else MARKET_ONLY
        scenarios = plan.scenarios(model)
        if self.of == "deficit":
            for name in study.strategies:
                findings.add(self._deficit(plan, model, name, findings), model=model, strategy=name, scope=scope)
        else:
            for labels, office in offices(plan, model, life_fund(plan).bonuses is not None, findings):
                claims, sampling = guarantee_claims(office, scenarios, self.discount_rate), scenarios.sampling
                chance = tails.chance(claims > 0, sampling).figures("reserve.claim_probability")
                findings.add([*self._tails(claims, sampling), *chance], **labels, scope=scope)
        paths = tails.effective_paths(scenarios.sampling)
        findings.warnings += [f"Run-off: {note}" for level in self._levels for note in tails.thin_tail(paths, level)]

    @staticmethod
    def section(results: Results) -> Section:
        return reserve_section(results)

    @property
    def _levels(self) -> list[float]:
        return [*self.confidence, *filter(None, [self.survival])]

    def _setting(self, plan: Plan, model: str) -> Setting:
        """A dynamic policy knows nothing beyond the study's horizon, and all strategies get the same."""
        is_rule = all(isinstance(each, Rule | BestMix) for each in plan.study.strategies.values())
        setting, fund = plan.problem(model).setting, plan.study.fund
        whole = fund.office(setting.model).years if isinstance(fund, LifeFund) else setting.years
        if not is_rule and self.years not in (None, setting.years):
            raise InputError('a dynamic strategy runs for the study\'s years. Remove "years" here.')
        years = self.years or (fund.term if isinstance(fund, Pep) else whole)
        return replace(setting, years=years if is_rule else setting.years)

    def _tails(self, amounts: Array, sampling: Sampling) -> Iterator[Figure]:
        yield Figure("reserve.mean", sampling.mean(amounts))
        for level in self.confidence:
            yield from tails.quantile(amounts, level, sampling).figures("reserve.quantile", confidence=level)
            yield from tails.cte(amounts, level, sampling).figures("reserve.cte", confidence=level)

    def _deficit(self, plan: Plan, model: str, name: str, findings: Findings) -> Iterator[Figure]:
        policy: Policy = plan.policies[model, name]
        setting = self._setting(plan, model)
        scenarios, fund = plan.scenarios(model), plan.problem(model).fund
        found = deficits(setting, policy, scenarios, self.against, self.discount_rate)
        yield from self._tails(found.needed, found.sampling)
        yield Figure("reserve.assets", found.sampling.mean(found.assets))
        for event, dates in (("ruin", found.ruined_in), ("failure", found.failed_in)):
            for year in range(found.years + 1):
                yield from found.chance_by(dates, year).figures(f"reserve.{event}_probability", year=year)
            if time := found.mean_time(dates):
                yield Figure(f"reserve.{event}_time", time)
        if self.survival is None:
            return

        def run(assets: float) -> RunOff:
            unstated = {"funding_level": None} if isinstance(fund, PensionFund) else {}
            ledger = open_ledger(fund.replace(market_value=assets, **unstated), setting.model, setting.money)
            return deficits(replace(setting, ledger=ledger), policy, scenarios, self.against)

        start = found if self.discount_rate is None else deficits(setting, policy, scenarios, self.against)
        least, settled = least_assets(run, start, self.survival)
        detail = "the fund was projected again from that amount" if settled else "the figure is a first estimate"
        findings.record(Status(settled, detail), f'the least assets with "{name}"', model, strategy=name)
        yield from least.figures("reserve.least_assets", survival=self.survival)
        owed = Estimate(-float(found.sampling.average(found.liabilities)))
        yield from least.plus(owed).figures("reserve.least_capital", survival=self.survival)
