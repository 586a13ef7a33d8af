"""The report on the papers: the counts, what is in doubt, every table, and Smith's charts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from alm.errors import listed
from studies.papers.cells import OUTCOMES
from studies.papers.smith.charts import chart_sections
from studies.report import formats
from studies.report.assumptions import assumptions, computed_with
from studies.report.blocks import Block, Bullets, Fold, Section, Table, Text
from studies.results import Results, Row, estimate_of

_MEANINGS = {
    "matched": "ours is within the tolerance of the printed figure.",
    "failed": "it should match and does not.",
    "unexplained": "we cannot match it, and cannot show that it is wrong.",
    "misprint": "the paper's own figures or formulas show that it is wrong.",
    "needs data": "it rests on data that the paper does not print.",
    "input": "it is a parameter or an assumption, and copying it proves nothing.",
}


def paper_sections(results: Results) -> list[Section]:
    papers, drawn = results.provenance["papers"], "models" in results.study
    sections = [_counts(results), *_doubts(results), *(_paper(results, name, paper) for name, paper in papers.items())]
    sections += chart_sections(results) if drawn else []
    sections += [Section("warnings", "Warnings", [Bullets(results.warnings)])] if results.warnings else []
    plain = Section("assumptions", "Assumptions", [computed_with(results)])
    return [*sections, assumptions(results) if drawn else plain]


def _counts(results: Results) -> Section:
    papers = results.provenance["papers"]
    counts = {
        paper["title"]: [int(results.figure("reproduce.count", paper=name, outcome=o).value) for o in OUTCOMES]
        for name, paper in papers.items()
    }
    sums = [sum(column) for column in zip(*counts.values(), strict=True)]
    total, counts = dict(zip(OUTCOMES, sums, strict=True)), counts | ({"All": sums} if len(counts) > 1 else {})
    rows = [[title, *(f"{count:,}" for count in row)] for title, row in counts.items()]
    table = Table(["Paper", *(outcome.capitalize() for outcome in OUTCOMES)], rows)
    cells = sum(int(row["value"]) for row in results.rows("reproduce.cells"))
    verdict = Text(
        f"Failed: {total['failed']:,}. Unexplained: {total['unexplained']:,}. Misprints, inputs and figures that need "
        "unprinted data are listed, and are not among these.",
        f"{total['matched']:,} of the {cells:,} printed results that can be recomputed are matched.",
    )
    tolerance = Text(
        "Each is half a unit of the last printed digit, plus the effect of rounding in the paper's printed inputs, "
        f"plus {results.study['standard_errors']:g} standard errors of the difference, from the paper's sample and "
        "ours. A closed form has no sampling error, so it must agree to the digits printed.",
        "Tolerances.",
    )
    meanings = Text(
        " ".join(f"{outcome.capitalize()}: {meaning}" for outcome, meaning in _MEANINGS.items()), quiet=True
    )
    caveats = [Text(paper["caveat"], f"{paper['title']}.") for paper in papers.values()]
    return Section("answer", "The count", [verdict, table, meanings, tolerance, *caveats], headline=table)


def _doubts(results: Results) -> list[Section]:
    papers, sections = results.provenance["papers"], []
    titles = {"failed": "Cells that fail", "unexplained": "Unexplained figures", "misprint": "Misprints"}
    for outcome, title in titles.items():
        found = [row for kind in ("ours", "printed") for row in results.rows(f"reproduce.{kind}", outcome=outcome)]
        rows = [
            [
                papers[row["paper"]]["title"],
                f"{papers[row['paper']]['tables'][row['table']]['title'].partition(':')[0]}: {_words(row['cell'])}",
                _signed(row["printed"]),
                *((_ours(row), _size(row["tolerance"])) if "tolerance" in row else ("", "")),
                row["note"],
            ]
            for row in sorted(found, key=lambda row: list(papers).index(row["paper"]))
        ]
        table = Table(["Paper", "Cell", "Printed", "Ours", "Tolerance", "What is known"], rows, text=(0, 1, 5))
        sections += [Section(outcome + "s" * (outcome == "misprint"), title, [table])] if rows else []
    return sections


def _paper(results: Results, name: str, paper: dict[str, Any]) -> Section:
    ours, others = (_by("table", results.rows(f"reproduce.{kind}", paper=name)) for kind in ("ours", "printed"))
    blocks: list[Block] = [Text(paper["citation"], quiet=True)]
    for file in sorted(paper["tables"], key=lambda file: not ours[file]):
        table, counts = paper["tables"][file], Counter(row["outcome"] for row in ours[file] + others[file])
        inside: list[Block] = [Text(table["method"]), _compared(ours[file])] if ours[file] else []
        for reason, rows in _by("note", others[file]).items():
            entries = Table(["Cell", "Printed"], [[_words(row["cell"]), _signed(row["printed"])] for row in rows])
            inside += [Text(reason, f"{rows[0]['outcome'].capitalize()}."), entries]
        tally = listed(
            f"{counts[outcome]:,} {_plural(outcome, counts[outcome])}" for outcome in OUTCOMES if counts[outcome]
        )
        blocks.append(Fold(f"{table['title']} ({tally})", inside))
    return Section(name.partition("-")[0], paper["title"], blocks)


def _compared(cells: list[Row]) -> Table:
    """The parts of the tolerance that no cell has are left out."""
    parts = {"rounding": "Printed rounding", "rounded_inputs": "Rounded inputs", "their_se": "The paper's s.e."}
    parts = {key: title for key, title in (parts | {"se": "Our s.e."}).items() if any(row[key] for row in cells)}
    header = ["Cell", "Printed", "Ours", "Tolerance", *parts.values(), "Outcome"]
    rows = [
        [
            _words(row["cell"]),
            _signed(row["printed"]),
            _ours(row),
            *(_size(row[key]) for key in ("tolerance", *parts)),
            f"{row['outcome']}. {row['note']}" if row["note"] else row["outcome"],
        ]
        for row in cells
    ]
    return Table(header, rows, text=(0, len(header) - 1))


def _by(key: str, rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def _plural(outcome: str, count: int) -> str:
    plurals = {"misprint": "misprints", "needs data": "need data", "input": "inputs"}
    return outcome if count == 1 else plurals.get(outcome, outcome)


def _ours(row: Row) -> str:
    """To two more places than are printed, as far as its error allows."""
    places = len(row["printed"].partition(".")[2]) + 2
    return formats.decimal(estimate_of(row), places, error=True)


def _size(value: float) -> str:
    """To two significant digits."""
    if value < 1e-9:
        return "0"
    return f"{value:,.{max(1 - math.floor(math.log10(value)), 0)}f}"


def _signed(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def _words(name: str) -> str:
    return name.replace("_pct", " (%)").replace("_", " ")
