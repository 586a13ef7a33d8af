"""The bonus rule that pays most within a limit on insolvency, from a grid of candidates (Wilkie 1986, 7.12)."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated

from pydantic import Field

from alm.errors import InputError, listed
from alm.estimates import Estimate
from alm.figures import Figure
from alm.parameters import Number
from liabilities import life
from liabilities.life.applications import BonusChoice
from liabilities.life.sub_fund import MAIN
from strategies import Status
from studies.analyses.analysis import Analysis
from studies.analyses.fund_flows import life_fund, offices, require_scenarios
from studies.findings import Findings
from studies.plan import Plan
from studies.report import formats
from studies.report.blocks import Block, Fold, Section, Table, Text
from studies.report.cases import case_cells, case_header, cases, item_name
from studies.report.view import View
from studies.results import Results

_MOST = 200
_HALVES = ("first", "second")


class BonusRuleAnalysis(Analysis):
    candidates: dict[str, Annotated[tuple[Number, ...], Field(min_length=1)]] = Field(
        min_length=1, description="Values to try for keys of the bonus rule. Every combination is tried."
    )
    insolvency: Number = Field(gt=0, lt=1, description="The highest chance of insolvency within the horizon.")
    fund: str | None = Field(default=None, description="The with-profits fund, if there are several.")

    def check(self, plan: Plan) -> None:
        require_scenarios(plan)
        if len(self._rules(plan)[1]) > _MOST:
            raise InputError(f"the candidates make more than {_MOST} rules. Give fewer.")
        list(offices(plan, next(iter(plan.study.models)), self._rules(plan)[0] == MAIN, None))

    def run(self, plan: Plan, findings: Findings) -> None:
        fund, rules = self._rules(plan)
        for model in plan.study.models:
            scoring, fitting = plan.scenarios(model), plan.problem(model).scenarios("fit", plan.study.paths)
            for labels, office in offices(plan, model, fund == MAIN, findings):
                choice = life.best_bonus_rule(office, fund, rules, self.insolvency, scoring, fitting)
                findings.add(self._figures(choice), **labels)
                verdict = (
                    "none kept within the limit" if choice.chosen is None else f"rule {choice.chosen + 1} was best"
                )
                findings.record(Status(True, f"{len(rules)} rules were tried, and {verdict}"), "the bonus rule", model)
                if choice.chosen is None:
                    findings.warnings.append(
                        f'Under the model "{model}" no bonus rule keeps insolvency within its limit.'
                    )
                elif choice.outcomes[choice.chosen].insolvency.value > self.insolvency:
                    findings.warnings.append(
                        f'Under the model "{model}" the best bonus rule kept within the limit on insolvency where it '
                        "was chosen, but not on fresh paths. Use more paths, or a safer rule."
                    )

    def _rules(self, plan: Plan) -> tuple[str, list[life.BonusRule]]:
        own = {name: pool.bonuses for name, pool in life_fund(plan).pools.items() if pool.bonuses is not None}
        if not own:
            raise InputError('there is no with-profits fund. Give one "bonuses" and a with-profits block.')
        if (name := self.fund or (next(iter(own)) if len(own) == 1 else None)) not in own:
            raise InputError(f'set "fund" to a with-profits fund: {listed(own, "or")}.')
        grid = product(*self.candidates.values())
        return name, [own[name].replace(**dict(zip(self.candidates, values, strict=True))) for values in grid]

    def _figures(self, choice: BonusChoice) -> Iterator[Figure]:
        if choice.chosen is not None:
            yield Figure("bonus_rule.best", Estimate(choice.chosen + 1))
        for number, each in enumerate(choice.outcomes, start=1):
            for key in self.candidates:
                yield Figure("bonus_rule.setting", Estimate(getattr(each.rule, key)), {"rule": number, "key": key})
            for what in ("bonus", "insolvency", "estate"):
                yield Figure(f"bonus_rule.{what}", getattr(each, what), {"rule": number})
            for half, ratio in zip(_HALVES, each.payouts, strict=True):
                yield from [Figure("bonus_rule.payout", ratio, {"rule": number, "half": half})] if ratio else []

    @staticmethod
    def section(results: Results) -> Section:
        view, keys = View(results), results.study["analyses"]["bonus-rule"]
        header = [
            *map(item_name, keys["candidates"]),
            "Mean bonus",
            "Insolvency",
            "Estate",
            "Early payouts",
            "Late payouts",
        ]

        def cells(case: dict[str, str], rule: int) -> list[str]:
            payouts = (results.get("bonus_rule.payout", rule=rule, half=half, **case) for half in _HALVES)
            return [
                *(f"{row['value']:g}" for row in results.rows("bonus_rule.setting", rule=rule, **case)),
                formats.percent(results.figure("bonus_rule.bonus", rule=rule, **case), 2),
                formats.chance(results.figure("bonus_rule.insolvency", rule=rule, **case), view.paths(case["model"])),
                view.amount(results.figure("bonus_rule.estate", rule=rule, **case)),
                *(formats.percent(ratio) if ratio else "n/a" for ratio in payouts),
            ]

        best, folds, first = [], list[Block](), case_header(results, "bonus_rule.bonus")
        for case in cases(results, "bonus_rule.bonus"):
            chosen = results.get("bonus_rule.best", **case)
            best.append(
                [
                    *case_cells(case),
                    *(cells(case, int(chosen.value)) if chosen else ["none", *[""] * (len(header) - 1)]),
                ]
            )
            rows = [cells(case, row["rule"]) for row in results.rows("bonus_rule.bonus", **case)]
            folds.append(Fold(f"Every rule tried: {', '.join(case_cells(case))}", [Table(header, rows, text=())]))
        text = (
            "Of the rules tried, the one with the highest mean reversionary bonus whose chance of insolvency within "
            f"{view.horizon} is at most {100 * keys['insolvency']:g}%. Insolvency is a shortfall on the guaranteed "
            "benefits, before any support. The rule is chosen on one set of paths and shown on another."
        )
        key = (
            "The estate is the mean at the horizon, in today's prices. Payouts are over asset shares, for maturities "
            "in the first half of the horizon and in the second: a gap between them favours one generation."
        )
        table = Table([*first, *header], best, text=range(len(first)))
        return Section("bonuses", "The best bonus rule", [Text(text), table, Text(key, quiet=True), *folds], table)
