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


def once_if_alike(rows: list[list[str]]) -> list[list[str]]:
    """Of rows that start with their model: just one model's, if all the models have the same."""
    own: dict[str, list[list[str]]] = {}
    for model, *cells in rows:
        own.setdefault(model, []).append(cells)
    first, *others = own.values() or [[]]
    return [["every model", *cells] for cells in first] if others and all(each == first for each in others) else rows


def by_model(phrases: Mapping[str, str]) -> str:
    """One phrase if every model gives the same, and otherwise each with its model."""
    if len(set(phrases.values())) == 1:
        return next(iter(phrases.values()))
    return listed(f"{phrase} under {model}" for model, phrase in phrases.items())
