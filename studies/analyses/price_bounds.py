"""The least and the most that a fund's cash flows can be worth, given only today's bids and asks."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from pydantic import Field

from alm.arrays import Array
from alm.errors import InfeasibleError, located
from alm.estimates import Estimate
from alm.figures import Figure
from alm.scenarios import Chunk
from liabilities.valuation import FlowBounds, Spread, flow_bounds
from liabilities.valuation.laws import CashFlows, total_on
from liabilities.valuation.quoted import sets_of
from strategies import Status
from studies.analyses.analysis import Analysis, each_model
from studies.analyses.fund_flows import require_scenarios, sign_of, subjects
from studies.findings import Findings
from studies.plan import Plan
from studies.report import formats
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.cases import case_cells, case_header, cases, subject_of
from studies.report.view import View, asset_name
from studies.results import Results

_ENDS = ("lower", "upper")


class PriceBoundsAnalysis(Analysis):
    optimises: ClassVar[bool] = False

    assets: dict[str, Spread] = Field(
        default={}, description="What may be dealt in, such as { equity = { bid = -0.02, ask = 0.03 } }."
    )
    bonds: Spread = Field(default=Spread(), description="The spread on nominal and real zero-coupon bonds.")

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        for model in plan.study.models:
            with located(f'under the model "{model}"'):
                sets_of(plan.scenarios(model, whole=True), self.assets)
                list(subjects(plan, model, None))

    def run(self, plan: Plan, findings: Findings) -> None:
        each_model(plan, findings, self._run, "price bounds", (InfeasibleError,))

    def _run(self, plan: Plan, model: str, findings: Findings) -> None:
        for subject in subjects(plan, model, findings):
            flows = partial(_signed, sign_of(plan), subject.flows)
            findings.add(_figures(flow_bounds(flows, subject.scenarios, self.assets, self.bonds)), **subject.labels)
        findings.record(Status(True, "each date's linear programmes were solved"), "the price bounds", model)

    @staticmethod
    def section(results: Results) -> Section:
        view, what = View(results), subject_of(results)
        found, first = cases(results, "price_bound.lower"), case_header(results, "price_bound.lower")
        names = list(dict.fromkeys(row["asset"] for row in results.rows("price_bound.holding")))
        rows, holdings = [], []
        for case in found:
            paths, failure = results.figure("price_bound.paths", **case), results.get("price_bound.failure", **case)
            ends = [view.amount(results.figure(f"price_bound.{end}", **case), error=True) for end in _ENDS]
            fails = "no others" if failure is None else formats.chance(failure, int(paths.value))
            rows.append([*case_cells(case), *ends, f"{paths.value:,.0f}", fails])
            for end in _ENDS:
                held = (results.get("price_bound.holding", end=end, asset=name, **case) for name in names)
                holdings.append([*case_cells(case), end, *(view.amount(each) if each else "" for each in held)])
        text = (
            f"Outside this range, buying or selling the {what} would give a sure gain, by dealing once at today's bids "
            "and asks. It rests on no pricing model and on no probabilities, which is why it is wide. It is a bound on "
            "the paths counted here, and widens as more extreme ones are added: ± is how much it varies between sets "
            "of that many, and the last column is the share of other paths on which it fails in some year."
        )
        table = Table([*first, "At least", "At most", "Paths", "Fails on"], rows, text=range(len(first)))
        header = [*first, "Bound", *(asset_name(name).capitalize() for name in names)]
        proof: list[Block] = [
            Text("The holdings for all dates, added up at the model's prices. A negative one is sold short."),
            Table(header, holdings, text=range(len(first) + 1)),
        ]
        blocks = Text(text), table, Fold("The portfolios that prove them", proof)
        return Section("price-bounds", "The prices that quotes allow", blocks, headline=table)


def _signed(sign: int, flows: CashFlows, chunk: Chunk) -> Array:
    return sign * total_on(flows, chunk)


def _figures(found: FlowBounds) -> Iterator[Figure]:
    yield from (Figure("price_bound.lower", found.lower), Figure("price_bound.upper", found.upper))
    yield Figure("price_bound.paths", Estimate(found.paths))
    yield from [Figure("price_bound.failure", found.failure)] if found.failure else []
    for end, portfolio in zip(_ENDS, (found.below, found.above), strict=True):
        for name, held in portfolio.items():
            yield Figure("price_bound.holding", Estimate(float(held.sum())), {"end": end, "asset": name})
