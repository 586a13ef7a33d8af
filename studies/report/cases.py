"""The cases for which a measure is given, and the words for them."""

from collections.abc import Mapping

from alm.errors import listed
from alm.figures import Label
from studies.report.view import View
from studies.results import Results

Case = dict[str, str]
"""A model, and a strategy where that matters."""


def cases(results: Results, measure: str, **labels: Label) -> list[Case]:
    found = (tuple((k, row[k]) for k in ("model", "strategy") if k in row) for row in results.rows(measure, **labels))
    return [dict(case) for case in dict.fromkeys(found)]


def case_header(results: Results, measure: str) -> list[str]:
    return ["Model", *["Strategy"] * any("strategy" in row for row in results.rows(measure))]


def case_cells(case: Case) -> list[str]:
    return list(case.values())


def case_name(case: Case) -> str:
    return f"“{case['strategy']}” under {case['model']}" if "strategy" in case else case["model"]


def item_name(key: str) -> str:
    return key.replace("_", " ").capitalize()


def subject_of(results: Results) -> str:
    return "liabilities" if View(results).has_liabilities else "profits"


def by_model(phrases: Mapping[str, str]) -> str:
    """One phrase if every model gives the same, and otherwise each with its model."""
    if len(set(phrases.values())) == 1:
        return next(iter(phrases.values()))
    return listed(f"{phrase} under {model}" for model, phrase in phrases.items())
