"""The results as the report's sections see them: the study's names, its units and its words."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from alm.errors import listed
from alm.estimates import Estimate
from strategies.objectives.objective import LEVELS
from studies.report import charts, formats
from studies.report.blocks import Mix
from studies.results import Results, Row

_TERMS = {
    "cap": "little credit above its cap",
    "shortfall": "a penalty for a final shortfall",
    "yearly_shortfall": "a penalty for a shortfall in any year",
    "sponsor": "a charge for what the sponsor is asked to pay",
}


@dataclass(frozen=True)
class View:
    results: Results

    @property
    def models(self) -> list[str]:
        return list(self.results.study["models"])

    @property
    def strategies(self) -> list[str]:
        return list(self.results.study["strategies"])

    @cached_property
    def cases(self) -> list["Case"]:
        views = {route: View(self.results.on_route(route)) for route in self.results.routes} or {"": self}
        return [Case(route, strategy, view) for route, view in views.items() for strategy in view.strategies]

    @property
    def case_header(self) -> list[str]:
        return ["Route", "Strategy"] if self.results.routes else ["Strategy"]

    @property
    def assets(self) -> list[str]:
        return list(self.results.study.get("assets", {}))

    @property
    def years(self) -> int:
        return int(self.results.study["years"])

    def paths(self, model: str) -> int:
        """Those on which its strategies were scored."""
        return int(self.results.provenance["descriptions"]["paths"][model])

    @property
    def horizon(self) -> str:
        return f"{self.years} year{'s' * (self.years > 1)}"

    @cached_property
    def dynamic(self) -> list[str]:
        return [name for name, table in self.results.study["strategies"].items() if table["kind"] == "dynamic"]

    @property
    def measure_name(self) -> str:
        """The outcome that the objective is about."""
        measure = self.results.provenance["descriptions"]["measure"]
        return {"": self.outcome_name, "fund": self.fund_name}.get(measure, measure.replace("-", " "))

    @property
    def objective(self) -> str:
        """In words, with whatever it charges for. Empty if there is none."""
        table = self.results.study.get("objective", {})
        terms = [words for key, words in _TERMS.items() if key in table]
        return str(self.results.provenance["descriptions"]["objective"]) + f", with {listed(terms)}" * bool(terms)

    def score(self, estimate: Estimate, error: bool = True) -> str:
        """A value of the objective."""
        levels = [name.replace("-", " ") for name in LEVELS]
        if self.measure_name in levels or self.results.provenance["descriptions"]["is_probability"]:
            return formats.percent(estimate, error=error)
        return self.amount(estimate, error)

    @property
    def has_liabilities(self) -> bool:
        return bool(self.results.provenance["descriptions"]["outcome"] == "funding level")

    @property
    def outcome_name(self) -> str:
        return "funding level" if self.has_liabilities else self.fund_name

    @property
    def fund_name(self) -> str:
        return "fund in today's money" if self.results.study["money"] == "real" else "fund"

    @cached_property
    def _size(self) -> float:
        measures = (
            "capital.var",
            "standard_formula.scr",
            "assets.quantile",
            "valuation.liabilities",
            "frontier.curve_mean",
            "pev.match_price",
            "pev.price",
            "matching.price",
            "grid.frontier_mean",
            "portfolio.curve_risk",
            "appraisal.value",
            "claim.value",
            "present_value.claim",
            "linearised.value",
            "conditional.value",
            "price_bound.upper",
            "bonus_rule.estate",
            "reserve.cte",
        )
        found = (
            sorted(abs(row["value"]) for row in self.results.rows(measure) if row["value"]) for measure in measures
        )
        sizes = next(filter(None, found), [])
        return float(sizes[len(sizes) // 2]) if sizes else 1.0

    @property
    def unit(self) -> tuple[float, str]:
        return formats.unit_for(self._size)

    def amount(self, estimate: Estimate, error: bool = False) -> str:
        unit, name = self.unit
        return formats.decimal(estimate.scaled(1 / unit), self._places(4), error, name)

    def ledger_amount(self, value: float) -> str:
        unit, name = self.unit
        return formats.decimal(Estimate(value / unit), self._places(5), suffix=name)

    def outcome(self, estimate: Estimate, error: bool = False) -> str:
        return formats.percent(estimate, error=error) if self.has_liabilities else self.amount(estimate, error)

    def plotted(self, rows: list[Row], amounts: bool = False) -> list[float]:
        """Values in the units of `axis`."""
        return [row["value"] / (self.unit[0] if amounts or not self.has_liabilities else 1) for row in rows]

    def axis(self, title: str, amounts: bool = False) -> dict[str, Any]:
        if self.has_liabilities and not amounts:
            return {"title": {"text": title}, "tickformat": ",.0%", "hoverformat": ",.1%"}
        return charts.axis(title, self.unit[1])

    def mix(self, rows: list[Row]) -> Mix:
        """From figures that are weights, one for each asset."""
        weights = {row["asset"]: row["value"] for row in rows}
        held = sorted((pair for pair in weights.items() if abs(pair[1]) >= 0.005), key=lambda pair: -pair[1])
        words = [f"{formats.percent(Estimate(weight), 0)}\N{NO-BREAK SPACE}{asset_name(name)}" for name, weight in held]
        return Mix(weights, ", ".join(words))

    def opening_mix(self, model: str, strategy: str) -> Mix:
        return self.mix(self.results.rows("weight.mean", model=model, strategy=strategy, year=0))

    def _places(self, digits: int) -> int:
        return max(digits - 1 - math.floor(math.log10(self._size / self.unit[0])), 0)


@dataclass(frozen=True)
class Case:
    """A strategy on a route, or in a study that has none."""

    route: str
    strategy: str
    view: View = field(compare=False)
    """Of that route alone."""

    @property
    def labels(self) -> dict[str, str]:
        return {"strategy": self.strategy} | ({"route": self.route} if self.route else {})

    @property
    def cells(self) -> list[str]:
        return [self.route, self.strategy] if self.route else [self.strategy]


def asset_name(key: str) -> str:
    return key.replace("_", "-")
