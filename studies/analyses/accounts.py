"""A life fund's revenue accounts and balance sheets, as means over the paths, under each strategy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import ClassVar

import numpy as np

from alm.errors import InputError
from alm.estimates import Distribution, Estimate, Moments
from alm.figures import Figure
from alm.scenarios import Chunk
from liabilities.life.accounts import statements_on
from liabilities.life.bonds import credit_of
from liabilities.life.values import run_off
from liabilities.policy import Policy, Setting
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.fund_flows import life_fund
from studies.analyses.market_value import MarketValue
from studies.findings import Findings
from studies.plan import Plan
from studies.report.accounts import accounts
from studies.report.blocks import Section
from studies.results import Results

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


class AccountsAnalysis(Analysis):
    optimises: ClassVar[bool] = False

    def check(self, plan: Plan) -> None:
        life_fund(plan)
        if not plan.study.strategies:
            raise InputError("the accounts depend on how the main fund invests. Add a [strategies.NAME] table.")

    def run(self, plan: Plan, findings: Findings) -> None:
        if "market-value" not in plan.study.analyses and (why := MarketValue().obstacle(plan)):
            findings.warnings.append(f"There is no market-consistent value: {why}")
        each_model(plan, findings, self._run)

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        fund = life_fund(plan)
        setting = plan.problem(model).setting
        scenarios = run_off(fund.office(setting.model), plan.scenarios(model), setting.years)
        for name in plan.study.strategies:
            tally = reduce(add, scenarios.map(partial(_Tally.of, setting, plan.policies[model, name]), "accounts"))
            findings.add(tally.figures(), model=model, strategy=name)
        rated = (pool.bonds.holdings["rating"].ne("government").any() for pool in fund.pools.values() if pool.bonds)
        if any(rated) and credit_of(setting.model) is None:
            findings.warnings.append(
                f'Model "{model}" has no credit risk, so rated bonds earn what government bonds do, and no more. '
                'A market-consistent model has credit if a corporate fund is among its "assets".'
            )

    @staticmethod
    def section(results: Results) -> Section:
        return accounts(results)


@dataclass(frozen=True)
class _Tally:
    means: dict[tuple[str, str, str, int], Moments]
    """By measure, fund, item and year."""
    spreads: dict[tuple[str, str, int], Distribution]
    discrepancy: float

    @staticmethod
    def of(setting: Setting, policy: Policy, chunk: Chunk) -> "_Tally":
        means, spreads, sampling = {}, {}, chunk.sampling
        found, unit = statements_on(setting, policy, chunk), setting.unit(chunk.prices())
        for fund, each in found.items():
            erosion = each.surplus[:-1] * (1 - unit[1:] / unit[:-1])  # so that real accounts add up too
            tables = {
                "revenue.mean": each.revenue | {"profit": each.profit} | each.capital | {"inflation": erosion},
                "balance_sheet.mean": each.balance | {"surplus": each.surplus},
            }
            for measure, items in tables.items():
                for item, rows in items.items():
                    for year, row in enumerate(rows / unit[-len(rows) :], start=len(unit) - len(rows)):
                        means[measure, fund, item, year] = sampling.moments(row)
            for year, short in enumerate(np.logical_or.accumulate(each.shortfall > 0), start=1):
                means["insolvency.probability", fund, "", year] = sampling.moments(short)
            for series, rows in {"fund_surplus": each.surplus / unit, "bonus": each.bonus}.items():
                for year, row in enumerate(rows, start=len(unit) - len(rows)):
                    spreads[series, fund, year] = sampling.distribution(row)
        return _Tally(means, spreads, max(float(each.discrepancy.max()) for each in found.values()))

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(
            {key: part + other.means[key] for key, part in self.means.items()},
            {key: part + other.spreads[key] for key, part in self.spreads.items()},
            max(self.discrepancy, other.discrepancy),
        )

    def figures(self) -> Iterator[Figure]:
        """An item that is zero throughout is left out."""
        means = {key: part.mean() for key, part in self.means.items()}
        used = {key[:3] for key, mean in means.items() if mean.value or key[2] in ("", "surplus", "profit")}
        for (measure, fund, item, year), mean in means.items():
            if (measure, fund, item) in used:
                yield Figure(measure, mean, {"fund": fund, **({"item": item} if item else {}), "year": year})
        moving = {key[:2] for key, spread in self.spreads.items() if spread.values.any()}
        for (series, fund, year), spread in self.spreads.items():
            for probability in _QUANTILES if (series, fund) in moving else ():
                labels = {"fund": fund, "year": year, "probability": probability}
                yield Figure(f"{series}.quantile", spread.quantile(probability), labels)  # type: ignore[arg-type]
        yield Figure("accounts.discrepancy", Estimate(self.discrepancy))
