"""The figures of one route and strategy under one model, as the report writes them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from alm.estimates import Estimate
from liabilities.journey.overlay import MOST_HEADROOM
from strategies.scoring import rests_on_few
from studies.report import formats
from studies.report.blocks import Mix
from studies.report.view import Case, View
from studies.results import estimate_of


class Cell(NamedTuple):
    text: str
    value: float


EMPTY = Cell("", 0)


def spanned(cells: Iterable[Cell]) -> str:
    """From the lowest to the highest, or the one text if they read the same."""
    found = sorted((cell for cell in cells if cell.text), key=lambda cell: cell.value)
    return " to ".join(dict.fromkeys(cell.text for cell in found[:1] + found[-1:]))


def _cell(by_year: list[Estimate], show: Callable[[Estimate], str], year: int = -1) -> Cell:
    return Cell(show(by_year[year]), by_year[year].value) if by_year else EMPTY


@dataclass(frozen=True)
class CaseRow:
    """One case under one model. A figure that does not apply to it is an empty cell."""

    view: View
    model: str
    case: Case

    def get(self, measure: str, **labels: float) -> Estimate | None:
        return self.view.results.get(measure, model=self.model, **self.case.labels, **labels)

    def by_year(self, measure: str, **labels: float) -> list[Estimate]:
        rows = self.view.results.rows(measure, model=self.model, **self.case.labels, **labels)
        return [estimate_of(row) for row in rows]

    def chance(self, measure: str, year: int = -1) -> Cell:
        return _cell(self.by_year(measure), lambda found: formats.chance(found, self.view.paths(self.model)), year)

    def amount(self, measure: str, **labels: float) -> Cell:
        return _cell(self.by_year(measure, **labels), self.view.amount)

    def level(self, measure: str, year: int = -1, **labels: float) -> Cell:
        return _cell(self.by_year(measure, **labels), formats.percent, year)

    def buyout_year(self, probability: float) -> Cell:
        """The first by which that share of paths has bought out."""
        chances = [each.value for each in self.by_year("buyout.probability")]
        reached = (Cell(str(year), year) for year, chance in enumerate(chances) if chance >= probability)
        return next(reached, Cell(f"over {self.view.years}", math.inf)) if chances else EMPTY

    def headroom(self, lowest: bool) -> Cell:
        def shown(rise: Estimate) -> str:
            over = rise.value >= MOST_HEADROOM
            return f"over {1e4 * MOST_HEADROOM:,.0f}" if over else formats.decimal(rise.scaled(1e4), 0)

        found = self.by_year("headroom.quantile", probability=0.05 if lowest else 0.5)
        return _cell(sorted(found, key=lambda each: each.value) if lowest else found, shown, 0)

    def score(self) -> Cell:
        found = self.get("objective.value") or self.get("objective.certainty_equivalent")
        return Cell(self.case.view.score(found) + "\N{DAGGER}" * self.is_shaky, found.value) if found else EMPTY

    @property
    def mix(self) -> Mix:
        return self.case.view.opening_mix(self.model, self.case.strategy)

    @property
    def is_shaky(self) -> bool:
        """Whether a handful of paths decides its score."""
        paths = self.get("objective.decisive_paths")
        return paths is not None and rests_on_few(paths.value, self.view.paths(self.model))


def target_year(case: Case) -> int | None:
    """That by which its route aims to buy out, if the study says and the horizon reaches it."""
    study = case.view.results.study
    year = study["fund"].get("buyout", {}).get("target_year", study.get("objective", {}).get("by"))
    return year if year is not None and year <= case.view.years else None
