"""The efficient portfolio, its frontier, and the mixes around it."""

from alm.estimates import Estimate
from strategies.static.efficient import plain
from strategies.static.mean_variance import RISK_NAMES, Criterion
from studies.report import charts, formats
from studies.report.blocks import Block, Chart, Mix, Panels, Section, Table, Text
from studies.report.optimum import around
from studies.report.view import View
from studies.results import Results, Row

_HOLDINGS = {
    "buy-and-hold": "Bought and held: each asset is left to grow, and meets its opening share of any cash flows.",
    "rebalanced": "Rebalanced: the mix is restored every year.",
}


def portfolio_section(results: Results) -> Section:
    return _Page(View(results), results.study["analyses"]["mean-variance"]).section()


class _Page:
    def __init__(self, view: View, table: Row) -> None:
        self.view, self.results, self.table = view, view.results, table
        means = self.results.rows("portfolio.mean")
        self.cases: list[dict[str, str]] = [
            {key: row[key] for key in ("model", "holding") if key in row} for row in means
        ]
        self.of, self.is_fund = means[0]["of"], "forecast" not in table and "fund" in self.results.study
        self.in_amounts = self.is_fund and self.of != "funding-level"

    def section(self) -> Section:
        risk, stated = RISK_NAMES[self.table["risk"]], "forecast" in self.table
        criterion = Criterion.model_validate({k: v for k, v in self.table.items() if k in Criterion.model_fields})
        aim = criterion.aim(self._stated)
        rows: list[list[str | Mix]] = [
            [
                case.get("model", "stated figures"),
                case["holding"],
                self.view.mix(self.results.rows("portfolio.weight", **case)),
                *(self._show(self.results.figure(f"portfolio.{what}", **case)) for what in ("mean", "risk")),
                *(formats.percent(Estimate(row["value"])) for row in self.results.rows("portfolio.turnover", **case)),
            ]
            for case in self.cases
        ]
        header = [
            "Model",
            "Holding",
            "Mix",
            "Mean",
            risk[0].upper() + risk[1:],
            *["Turnover"] * ("current" in self.table),
        ]
        table = Table(header, rows, text=(0, 1, 2), grouped=True)
        notes = [_HOLDINGS[holding] for holding in dict.fromkeys(case["holding"] for case in self.cases)]
        notes = ["The mix is held throughout the period."] if stated else notes
        if levels := dict.fromkeys(
            self._show(Estimate(r["value"])) for r in self.results.rows("portfolio.losses_from")
        ):
            tail = f"{100 * (1 - (criterion.confidence or 0.95)):.4g}%"
            origin = ", the position with no gain or loss" * (criterion.below is None)
            notes.append(
                f"CVaR is the mean amount by which the worst {tail} of outcomes fall below "
                f"{' or '.join(levels)}{origin}."
            )
        if criterion.risk == "semi-sd":
            level = "the mean" if criterion.below is None else self._stated(criterion.below)
            notes.append(f"The downside deviation is the root of the mean squared shortfall below {level}.")
        if criterion.cap is not None:
            notes.append(
                f"Any outcome above {self._stated(criterion.cap)} counts as that, in the mean and in the risk."
            )
        if stated and self.table["risk"] != "sd":
            notes.append("The outcome is taken to be normally distributed.")
        if not stated:
            notes.append(
                "Each mix was found on paths other than those that measure it here, so it may miss its aim by about "
                "the standard error, which follows the ±."
            )
        blocks: list[Block] = [
            Text(f"The mix with {aim}. The outcome is {self._outcome()}."),
            table,
            Text(" ".join(notes), quiet=True),
            Panels([self._chart(risk)]),
            *around(
                self.view,
                "portfolio.",
                {", ".join(case.values()) if "model" in case else "the mix": case for case in self.cases},
            ),
        ]
        return Section("portfolio", "The efficient portfolio", blocks, headline=table)

    def _outcome(self) -> str:
        if self.is_fund:
            name = self.view.fund_name if self.of == "fund" else self.of.replace("-", " ")
            return f"the {name} after {self.view.horizon}"
        period = "the period" if "forecast" in self.table else self.view.horizon
        return {
            "fund": f"the return over {period}",
            "surplus": f"the change in the surplus over {period}, as a share of today's assets",
            "funding-level": f"the funding level at the end of {period}",
        }[self.of]

    def _stated(self, level: float) -> str:
        return plain(level) if self.in_amounts else f"{plain(100 * level)}%"

    def _show(self, estimate: Estimate) -> str:
        return self.view.amount(estimate, True) if self.in_amounts else formats.percent(estimate, 2, True)

    def _chart(self, risk: str) -> Chart:
        unit, suffix = self.view.unit if self.in_amounts else (0.01, "%")
        traces = []
        for case in self.cases:
            x, y, at_x, at_y = (
                [row["value"] / unit for row in self.results.rows(f"portfolio.{what}", **case)]
                for what in ("curve_risk", "curve_mean", "risk", "mean")
            )
            k = self.view.models.index(case["model"]) if "model" in case else 0
            mixes = [
                self.view.mix(self.results.rows("portfolio.curve_weight", point=n + 1, **case)) for n in range(len(x))
            ]
            dash = "dash" if case["holding"] == "buy-and-hold" and len(self.cases) > 1 else "solid"
            traces.append(charts.line(", ".join(case.values()), x, y, charts.colour(k), mixes, dash))
            traces.append(charts.mark("the mix", at_x, at_y, k) | {"showlegend": False})
        across, up = (charts.axis(title, suffix) for title in (risk[0].upper() + risk[1:], "Mean"))
        return Chart("The frontier, with the mix marked", charts.figure(traces, across, up, legend=True))
