"""What a block turns out to need, path by path: Wilkie's break-even premium, and the cost of a floor."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from alm.errors import InputError, located, suggestion
from alm.estimates import Distribution
from alm.figures import Figure
from alm.scenarios import Scenarios, simulate
from liabilities import life
from strategies import ConstantMix
from studies.analyses.analysis import Analysis
from studies.analyses.fund_flows import life_fund, offices, require_scenarios
from studies.findings import Findings
from studies.plan import Plan
from studies.report import formats
from studies.report.blocks import Section, Table, Text
from studies.report.cases import case_cells, case_header, cases
from studies.results import Results

_QUANTILES = {0.05: "1-in-20 low", 0.5: "Median", 0.95: "1-in-20 high", 0.99: "1-in-100 high"}


class _OfBlocks(Analysis):
    optimises: ClassVar[bool] = False
    measure: ClassVar[str]

    blocks: tuple[str, ...] = Field(min_length=1, description="The names of the blocks.")

    @abstractmethod
    def spread(self, office: life.Office, block: str, scenarios: Scenarios) -> Distribution: ...

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        fund = life_fund(plan)
        for block in self.blocks:
            if block not in fund.named:
                raise InputError(f'there is no block "{block}". {suggestion(block, fund.named)}')
            for name in plan.study.models:
                list(offices(plan, name, fund.named[block].sub_fund is None, None))
                model = plan.study.model(name)
                with located(f'for the block "{block}"'):
                    office = fund.office(model).managed(ConstantMix({model.offers.assets[0]: 1}))
                    self.spread(office, block, simulate(model, 1, 2))

    def run(self, plan: Plan, findings: Findings) -> None:
        for model in plan.study.models:
            for block in self.blocks:
                for labels, office in offices(plan, model, life_fund(plan).named[block].sub_fund is None, findings):
                    found = self.spread(office, block, plan.scenarios(model))
                    figures = [
                        Figure(f"{self.measure}.quantile", found.quantile(p), {"probability": p}) for p in _QUANTILES
                    ]
                    findings.add([Figure(f"{self.measure}.mean", found.mean()), *figures], block=block, **labels)

    @classmethod
    def table(cls, results: Results) -> Table:
        rows, first = [], case_header(results, f"{cls.measure}.mean")
        for block in dict.fromkeys(row["block"] for row in results.rows(f"{cls.measure}.mean")):
            for case in cases(results, f"{cls.measure}.mean", block=block):
                found = [
                    results.figure(f"{cls.measure}.quantile", block=block, probability=p, **case) for p in _QUANTILES
                ]
                found.insert(0, results.figure(f"{cls.measure}.mean", block=block, **case))
                names = [*case_cells(case), "its sub-fund's"][: len(first)]
                rows.append([block, *names, *map(formats.percent, found)])
        return Table(["Block", *first, "Mean", *_QUANTILES.values()], rows, text=range(len(first) + 1), grouped=True)


class BreakEven(_OfBlocks):
    """The premium that each block turns out to need, path by path."""

    measure: ClassVar[str] = "break_even"

    def spread(self, office: life.Office, block: str, scenarios: Scenarios) -> Distribution:
        return life.break_even(office, block, scenarios)

    @staticmethod
    def section(results: Results) -> Section:
        text = (
            "The premium that would just have met the benefits and expenses on each path, as a share of the one that "
            "is charged. With profits, the benefits include each path's reversionary bonuses, and no terminal bonus. "
            "All the policies live through one path together, so a safe premium is a high percentile, not the mean."
        )
        table = BreakEven.table(results)
        return Section("premiums", "The premium that breaks even", [Text(text), table], headline=table)


class IndexFloor(_OfBlocks):
    """What the floor of an index-linked annuity turns out to cost, path by path."""

    measure: ClassVar[str] = "floor_cost"

    def spread(self, office: life.Office, block: str, scenarios: Scenarios) -> Distribution:
        return life.floor_cost(office, block, scenarios)

    @staticmethod
    def section(results: Results) -> Section:
        text = (
            "What the floor adds to the cost of the annuities on each path, as a share of their cost without it. "
            "Both are discounted at what the fund earns on that path, so these are outcomes and not prices."
        )
        table = IndexFloor.table(results)
        return Section("floor", "The cost of the floor", [Text(text), table], headline=table)
