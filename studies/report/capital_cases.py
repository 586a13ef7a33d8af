"""What the sections of a capital review share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from alm.estimates import Estimate
from studies.report import formats
from studies.report.blocks import Table
from studies.report.cases import by_model, cases
from studies.report.view import View
from studies.results import Results, Row, distinct

NONE = "\N{EN DASH}"
Show = Callable[[Estimate], str]


def whole_percent(found: Estimate) -> str:
    return formats.percent(Estimate(found.value), 0)


def small_chance(found: Estimate) -> str:
    places = 1 if not 0 < found.value < 0.01 else 2 if found.value >= 1e-4 else 4
    return formats.percent(Estimate(found.value), 0 if found.value in (0, 1) else places)


def move(found: Estimate) -> str:
    return "+" * (found.value > 0) + formats.percent(found, 2 if abs(found.value) < 0.05 else 1, error=True)


def unrounded(found: Estimate, show: Show) -> str:
    error, nothing = (show(Estimate(se)).rstrip("%kmbn") for se in (found.se, 0))  # the unit is said once
    return show(Estimate(found.value)) + f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{error}" * (error != nothing)


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def risks_on_paths(results: Results) -> str:
    """Those that strike where a solvency ratio is projected."""
    return "market and longevity risk" if results.study["fund"].get("longevity") else "market risk alone"


def is_life(results: Results) -> bool:
    """Only a life fund has blocks, bonuses and sub-funds to speak of."""
    return bool(results.study["fund"]["kind"] == "life")


def at_main_level(results: Results) -> Results:
    """Without the one-year figures at any further levels of confidence."""
    if not (others := results.study["analyses"].get("capital", {}).get("other_levels")):
        return results

    def is_further(row: Row) -> bool:
        return row.get("confidence") in others and str(row.get("of", row["measure"])).startswith("capital.")

    return replace(results, figures=[row for row in results.figures if not is_further(row)])


@dataclass(frozen=True)
class Cases:
    """The figures of one measure's cases: each model, under each strategy if they differ by it."""

    results: Results
    measure: str

    @cached_property
    def view(self) -> View:
        return View(self.results)

    @cached_property
    def cases(self) -> list[dict[str, str]]:
        return cases(self.results, self.measure)

    def name(self, case: dict[str, str]) -> str:
        """Only as much as tells it from the others."""
        differing = [case[key] for key in case if len({each[key] for each in self.cases}) > 1]
        return ", ".join(differing) or case["model"]

    def amount(self, found: Estimate) -> str:
        return self.view.amount(found)

    def with_error(self, found: Estimate) -> str:
        return self.view.amount(found, error=True)

    def in_full(self, found: Estimate) -> str:
        """For amounts that must be seen to add up, whatever their errors."""
        return unrounded(found, self.amount)

    def cell(self, measure: str, show: Show | None = None, /, **labels: str | float) -> str:
        found = self.results.get(measure, **labels)
        return NONE if found is None else (show or self.with_error)(found)

    def interval(self, measure: str, show: Show | None = None, /, **labels: str | float) -> str:
        low, high = (self.cell(f"{measure}_{edge}", show or self.amount, **labels) for edge in ("low", "high"))
        return NONE if low == NONE else f"{low}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{high}"

    def ranged(self, measure: str, show: Show | None = None, /, **labels: str | float) -> str:
        value = self.cell(measure, show or self.amount, **labels)
        return value if value == NONE else f"{value} ({self.interval(measure, show, **labels)})"

    def labels(self, measure: str, key: str) -> list[str]:
        return distinct(self.results.rows(measure), key)

    def row(self, title: str, measure: str, show: Show | None = None, /, **labels: str | float) -> list[str]:
        return [title, *(self.cell(measure, show, **case, **labels) for case in self.cases)]

    def rows(self, measure: str, key: str, show: Show | None = None) -> list[list[str]]:
        return [
            self.row(name[:1].upper() + name[1:], measure, show, **{key: name}) for name in self.labels(measure, key)
        ]

    def across(self, first: str, rows: list[list[str]], *totals: str) -> Table:
        """With a column for each case."""
        return Table([first, *map(self.name, self.cases)], rows, totals=totals)

    def in_words(self, words: Callable[[dict[str, str]], str]) -> str:
        """For the first strategy, under each model."""
        first = self.cases[0].get("strategy")
        return by_model({case["model"]: words(case) for case in self.cases if case.get("strategy") == first})
