"""A life fund's fixed payments at their true dates, on one curve and with no scenarios."""

from typing import ClassVar

from pydantic import Field

from alm.errors import InputError, located
from alm.estimates import Estimate
from alm.figures import Figure
from alm.files.curves.reader import CurveSource
from alm.parameters import Rate
from liabilities.life.assurance import FixedBlock
from liabilities.life.claims import SIGNS, net
from studies.analyses.analysis import Analysis
from studies.analyses.fund_flows import life_fund
from studies.findings import Findings
from studies.plan import Plan
from studies.report.blocks import Section, Table, Text
from studies.report.cases import item_name
from studies.report.view import View
from studies.results import Results


class PresentValue(Analysis):
    optimises: ClassVar[bool] = False

    interest: CurveSource = Field(description="A flat rate or a curve.")
    inflation: Rate | None = Field(default=None, description="For expenses and annuities that follow prices.")

    def check(self, plan: Plan) -> None:
        self.run(plan, Findings())

    def run(self, plan: Plan, findings: Findings) -> None:
        fund = life_fund(plan)
        fixed = {
            name: block
            for name, block in fund.named.items()
            if isinstance(block, FixedBlock) and not getattr(block, "guaranteed_annuity", None)
        }
        if not fixed:
            raise InputError("every block's payments depend on the markets. Use [analyses.market-value].")
        for name, block in fixed.items():
            with located(f'in the block "{name}"'):
                worth = block.present_values(self.interest, fund.valuation_date, self.inflation)
            flows = {claim: amount * (block.sales or (1,))[0] for claim, amount in worth.items() if amount}
            claims = flows | (block.reinsurance.on(flows) if block.reinsurance else {})
            figures = [Figure("present_value.claim", Estimate(float(v)), {"claim": k}) for k, v in claims.items()]
            findings.add([*figures, Figure("present_value.net", Estimate(float(net(claims))))], block=name)
        findings.warnings += [
            f'The block "{name}" has no present value on a curve, since its payments depend on the markets.'
            for name in fund.named
            if name not in fixed
        ]

    @staticmethod
    def section(results: Results) -> Section:
        view, blocks = View(results), [row["block"] for row in results.rows("present_value.net")]

        def cell(claim: str, block: str) -> str:
            found = results.get("present_value.claim", claim=claim, block=block)
            return view.amount(found.scaled(SIGNS[claim])) if found else ""

        rows = [
            [item_name(claim), *(cell(claim, block) for block in blocks)]
            for claim in SIGNS
            if results.rows("present_value.claim", claim=claim)
        ]
        rows.append(["Net", *(view.amount(results.figure("present_value.net", block=block)) for block in blocks)])
        text = "Each payment is discounted from its true date, and income is positive. Later sales are left out."
        table = Table(["", *blocks], rows)
        return Section("discounted", "Present values on a fixed curve", [Text(text), table], headline=table)
