"""The figures of one route and strategy under one model, as the report writes them."""

from dataclasses import dataclass

from alm.estimates import Estimate
from liabilities.journey.overlay import MOST_HEADROOM
from strategies.scoring import rests_on_few
from studies.report import formats
from studies.report.view import Case, View
from studies.results import estimate_of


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

    def chance(self, measure: str, year: int = -1) -> str:
        found = self.by_year(measure)
        return formats.chance(found[year], self.view.paths(self.model)) if found else ""

    def amount(self, measure: str, **labels: float) -> str:
        found = self.by_year(measure, **labels)
        return self.view.amount(found[-1]) if found else ""

    def level(self, measure: str, year: int = -1, **labels: float) -> str:
        found = self.by_year(measure, **labels)
        return formats.percent(found[year]) if found else ""

    def buyout_year(self, probability: float) -> str:
        """The first by which that share of paths has bought out."""
        chances = [each.value for each in self.by_year("buyout.probability")]
        reached = (str(year) for year, chance in enumerate(chances) if chance >= probability)
        return next(reached, f"over {self.view.years}") if chances else ""

    def headroom(self, lowest: bool) -> str:
        found = self.by_year("headroom.quantile", probability=0.05 if lowest else 0.5)
        if not found:
            return ""
        rise = min(found, key=lambda each: each.value) if lowest else found[0]
        return "over 1,000" if rise.value >= MOST_HEADROOM else formats.decimal(rise.scaled(1e4), 0)

    def score(self) -> str:
        found = self.get("objective.value") or self.get("objective.certainty_equivalent")
        return self.case.view.score(found) + "\N{DAGGER}" * self.is_shaky if found else ""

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
