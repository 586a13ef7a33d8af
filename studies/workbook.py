"""`results.xlsx`: the same figures as the JSON, as numbers, with the warnings and the assumptions."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from studies.measures import described
from studies.report.assumptions import settings_of, subject_of
from studies.results import FORMAT, Results

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_CELL_LETTERS = 32_000  # a little under Excel's limit


def write_workbook(results: Results, path: Path) -> None:
    content = io.BytesIO()  # so that a full disk raises the usual error, and not one of XlsxWriter's
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        columns = [*dict.fromkeys(key for row in results.figures for key in row if key not in ("value", "se"))]
        columns += ["value", "se"]
        for page, first in enumerate(range(0, max(len(results.figures), 1), _SHEET_ROWS), start=1):
            rows = ([row.get(key) for key in columns] for row in results.figures[first : first + _SHEET_ROWS])
            _sheet(book, f"Figures {page}" if first else "Figures", columns, [32] + [14] * len(columns), rows)
        _sheet(book, "Warnings", ["warning"], [160], ([warning] for warning in results.warnings))
        keys = ["model", "of", "status", "detail"]
        solves = ([subject_of(solve) if key == "of" else solve[key] for key in keys] for solve in results.solves)
        _sheet(book, "Solves", keys, [16, 40, 16, 80], solves)
        meanings = ([name, found.meaning] for name in results.measures if (found := described(name)))
        _sheet(book, "Measures", ["measure", "meaning"], [40, 140], meanings)
        _sheet(book, "Study", ["key", "value", "meaning"], [60, 24, 90], settings_of(results))
        about = [("format", FORMAT), *results.provenance["versions"].items()]
        about += [(file["file"], f"SHA-256 {file['sha256']}") for file in results.provenance["files"]]
        _sheet(book, "Provenance", ["item", "value"], [60, 80], about)
    path.write_bytes(content.getbuffer())


def _sheet(book: Any, name: str, header: list[str], widths: list[int], rows: Iterable[Sequence[Any]]) -> None:
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, _write_text)
    sheet.write_row(0, 0, header, book.add_format({"bold": True, "bottom": 1}))
    last = 0
    for last, row in enumerate(rows, start=1):
        sheet.write_row(last, 0, row)
    for column, width in enumerate(widths[: len(header)]):
        sheet.set_column(column, column, width)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last, len(header) - 1)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    """Names come from users, and must never turn into formulas, links or markup."""
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > _CELL_LETTERS:
        text = f"{text[:_CELL_LETTERS]} ... The rest is in results.json."
    if text.startswith("<r>"):  # XlsxWriter would take it for its own XML, unless it comes in pieces
        return sheet.write_rich_string(row, column, *text[:2], text[2:])
    return sheet.write_string(row, column, text, *style)
