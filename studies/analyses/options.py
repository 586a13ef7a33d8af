"""European options on a lognormal share, and the discount rates that their prices imply (Smith 1996, 2.6)."""

import math
from itertools import product
from typing import Annotated, ClassVar

from pydantic import Field

from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure
from alm.markets.options import Option
from alm.parameters import Number, Rate
from studies.analyses.analysis import Analysis, OnRoutes
from studies.findings import Findings
from studies.plan import Plan
from studies.report import charts, formats
from studies.report.blocks import Chart, Panels, Section, Table, Text
from studies.results import Results

_KINDS = ("call", "put")


class Options(Analysis):
    optimises: ClassVar[bool] = False
    needs_years: ClassVar[bool] = False
    on_routes: ClassVar[OnRoutes] = "once"

    spot: Number = Field(default=100, gt=0, le=1e12, description="The share's price today.")
    strikes: tuple[Annotated[Number, Field(gt=0, le=1e12)], ...] = Field(
        min_length=1, max_length=100, description="Each is priced at each term, as a call and as a put."
    )
    terms: tuple[Annotated[Number, Field(gt=0, le=200)], ...] = Field(
        min_length=1, max_length=20, description="Years to expiry."
    )
    volatility: Number = Field(ge=0, le=3, description="Of the share's log return over a year.")
    interest_force: Rate = Field(description="The continuous risk-free rate.")
    return_force: Rate = Field(description="The share's mean total return over t years is exp(return_force * t).")
    dividend_force: Rate = Field(default=0, description="The continuous dividend yield.")

    def check(self, plan: Plan) -> None:
        for key in (key for key in ("strikes", "terms") if len(set(getattr(self, key))) < len(getattr(self, key))):
            raise InputError(f'"{key}" has a number twice. Keep one.')

    def run(self, plan: Plan, findings: Findings) -> None:
        share, worthless = self.model_dump(include={"spot", "volatility", "dividend_force"}), 0
        for kind, term, strike in product(_KINDS, sorted(self.terms), sorted(self.strikes)):
            option = Option(strike=strike, term=term, put=kind == "put", **share)
            found = {"price": option.price(self.interest_force)}
            found["expected_payoff"] = option.price(self.return_force) * math.exp(self.return_force * term)
            try:
                found["implied_discount_force"] = option.implied_discount_force(self.interest_force, self.return_force)
            except InputError:
                worthless += 1
            figures = (Figure(f"option.{name}", Estimate(value)) for name, value in found.items())
            findings.add(figures, option=kind, term=term, strike=strike)
        if worthless:
            findings.warnings.append(f"An option that is worth nothing implies no discount rate: {worthless} here.")

    @staticmethod
    def section(results: Results) -> Section:
        keys = results.study["analyses"]["options"]
        places, rows = max(4 - math.floor(math.log10(keys["spot"])), 0), []
        for term, strike in product(sorted(keys["terms"]), sorted(keys["strikes"])):
            rows.append([f"{term:g}", f"{strike:,.10g}"])
            for at in ({"option": kind, "term": term, "strike": strike} for kind in _KINDS):
                force = results.get("option.implied_discount_force", **at)
                price = formats.decimal(results.figure("option.price", **at), places)
                rows[-1] += [price, formats.percent(force) if force else "none"]
        earned, free = (formats.percent(Estimate(keys[f"{name}_force"])) for name in ("return", "interest"))
        text = (
            "Each rate is the continuous one that discounts the option's real-world mean payoff to its Black-Scholes "
            f"price. The share itself has {earned}, and a sure payment {free}. The options' rates depend on their "
            "strikes and terms, so no one discount rate can value or rank them."
        )
        table = Table(["Term", "Strike", "Call", "Its rate", "Put", "Its rate"], rows, grouped=True)
        panels = [Panels([_chart(results, kind) for kind in _KINDS])] * (len(keys["strikes"]) > 1)
        return Section("options", "Options and their discount rates", [Text(text), *panels, table], headline=table)


def _chart(results: Results, kind: str) -> Chart:
    traces = []
    for k, term in enumerate(sorted(results.study["analyses"]["options"]["terms"])):
        rows = results.rows("option.implied_discount_force", option=kind, term=term)
        strikes, rates = [row["strike"] for row in rows], [100 * row["value"] for row in rows]
        traces.append(charts.line(f"{term:g} year{'s' * (term != 1)}", strikes, rates, charts.colour(k)))
    figure = charts.figure(traces, charts.axis("Strike"), charts.axis("", "%"), legend=True, height=300)
    return Chart(f"The discount rate of a {kind}", figure)
