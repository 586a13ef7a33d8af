"""Working through the papers' tables, and turning their cells into figures."""

import warnings
from collections import Counter
from typing import Any

from alm import AlmWarning, Estimate, InputError, progress
from alm.errors import listed
from alm.figures import Figure, Label
from alm.parallel import Workers
from studies.findings import Findings, said_once
from studies.papers import howie, huber, sherris, smith, wilkie
from studies.papers.cells import OUTCOMES, STANDARD_ERRORS, Cell
from studies.papers.smith import frontiers, savings
from studies.papers.tables import Paper
from studies.provenance import versions
from studies.results import Results

PAPERS = {paper.name: paper for paper in (wilkie.PAPER, smith.PAPER, huber.PAPER, howie.PAPER, sherris.PAPER)}


def reproduce(paper: str | None = None, workers: Workers = None) -> Results:
    """Of all five papers, or of one by its author's name. Nothing is written until `Results.save`."""
    chosen, found = list(PAPERS.values()) if paper is None else [_named(paper)], Findings()
    study: dict[str, Any] = {}
    provenance: dict[str, Any] = {"versions": versions(), "seed": 1, "files": [], "meanings": {}}
    charts: list[dict[str, Any]] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AlmWarning)
        for each in chosen:
            with progress.about(each.title):
                found.add(_figures(each), paper=each.name)
        if any(each.name == smith.PAPER.name for each in chosen):
            drawn = frontiers.draw(savings.study(), workers)
            study, provenance, charts = drawn.study, drawn.provenance, drawn.figures
            found.warnings, found.solves = drawn.warnings, drawn.solves
    title = f"{chosen[0].title}, reproduced" if paper else "The five papers, reproduced"
    return Results(
        study=study | {"title": title, "papers": [each.name for each in chosen], "standard_errors": STANDARD_ERRORS},
        provenance=provenance | {"papers": {each.name: _described(each) for each in chosen}},
        warnings=said_once([*found.warnings, *(str(warning.message) for warning in caught)]),
        solves=found.solves,
        figures=[figure.row() for figure in found.figures] + charts,
    )


def failures(results: Results) -> list[str]:
    """A sentence for each cell that should match and does not."""
    return [
        f"{row['paper']}, {row['table']}, {row['cell']}: {row['printed']} is printed, and ours is "
        f"{Estimate(row['value'], row['se'])}, with a tolerance of {row['tolerance']:.2g}. {row['note']}".strip()
        for row in results.rows("reproduce.ours", outcome="failed")
    ]


def _named(name: str) -> Paper:
    for known, paper in PAPERS.items():
        if name.strip().lower().replace(" ", "-") in (known, known.partition("-")[0]):
            return paper
    raise InputError(f'there is no paper "{name}". Give {listed(PAPERS, "or")}, or leave it out for all five.')


def _described(paper: Paper) -> dict[str, Any]:
    """Kept with the results, so that their report can be made again from them alone."""
    tables = {table.file: {"title": table.title, "method": table.method} for table in paper.tables}
    return {"title": paper.title, "citation": paper.citation, "caveat": paper.caveat, "tables": tables}


def _figures(paper: Paper) -> list[Figure]:
    figures = []
    for done, table in enumerate(paper.tables):
        progress.advance("tables", done, len(paper.tables))
        with progress.watching(progress.Watcher()):
            figures += [_figure(cell).labelled(table=table.file) for cell in table.cells()]
    counts = Counter(figure.labels["outcome"] for figure in figures)
    return [
        Figure("reproduce.matched", Estimate(counts["matched"])),
        Figure("reproduce.cells", Estimate(counts["matched"] + counts["failed"] + counts["unexplained"])),
        *(Figure("reproduce.count", Estimate(counts[outcome]), {"outcome": outcome}) for outcome in OUTCOMES),
        *figures,
    ]


def _figure(cell: Cell) -> Figure:
    printed, ours = cell.printed, cell.ours
    note = cell.aside.reason if cell.aside else printed["note"] and f"In the paper: {printed['note']}."
    labels: dict[str, Label] = {"cell": printed.name, "outcome": cell.outcome, "printed": printed.text, "note": note}
    if ours is None:
        return Figure("reproduce.printed", Estimate(printed.value), labels)
    parts = {"rounding": ours.rounding(printed), "rounded_inputs": ours.inputs, "their_se": ours.their_se}
    labels |= {"printed": "above " * ours.above + printed.text, "tolerance": ours.tolerance(printed)}
    return Figure("reproduce.ours", Estimate(ours.value, ours.se), labels | parts)
