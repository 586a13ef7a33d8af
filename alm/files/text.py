"""Text as rows of cells: its encoding, and what separates its columns."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from alm.errors import InputError
from alm.files import limits

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas"}
"""Commas are tried last, since in a file with another separator they are decimal marks."""

_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_STATED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=[\r\n]|\Z)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_SIGNS = 2_000, 2_000_000


def decoded(content: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    limits.check_size(len(content), limits.TABLE_BYTES, "text")
    marked = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    wide = ["utf-16-le"] if content[1:2] == b"\0" else ["utf-16-be"] if content[:1] == b"\0" else []
    for encoding in marked or wide or ["utf-8", "windows-1252"]:
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := content.decode(encoding)):
                return text, encoding.removesuffix("-sig").upper().replace("WINDOWS", "Windows")
    raise InputError("this is not a text file or a workbook. Save it as UTF-8 text or as .xlsx.")


def split(text: str) -> tuple[str, list[list[str]]]:
    """The separator, which is empty for a single column, and the rows. Excel's line "sep=;" is left as a blank row."""
    if _MARKUP.match(text):
        raise InputError("this is a web page or XML, whatever its name. Open it in Excel, and save it as .xlsx or CSV.")
    limits.check_count(max(text.count("\n"), text.count("\r")), limits.ROWS, "rows")
    if stated := _STATED.match(text):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(text[:_SAMPLE_SIGNS])
    limits.check_count(text.count(separator) if separator else 0, limits.CELLS, "cells")
    rows = list(_parsed(text, separator))
    if '"' in text:
        _refuse_stray_quotes(text, rows, separator)
    return separator, rows


def _separator(sample: str) -> str:
    """The first that divides most rows of figures, unless a later one divides them further and the header too."""
    if _is_one_column_with_commas(sample):
        return ""
    fits = [(mark, *fit) for mark in SEPARATORS if mark in sample and (fit := _fit(sample, mark))]
    if not fits:
        return ""
    first, least, headed = fits[0]
    return first if headed else next((mark for mark, width, headed in fits if headed and width >= least), first)


def _fit(sample: str, separator: str) -> tuple[int, bool] | None:
    """The usual width of a row of figures, and whether a row of words above them is as wide."""
    rows: list[list[str]] = []
    with suppress(InputError):  # the whole text is parsed later, and any fault reported then
        rows.extend(islice(filter(None, _parsed(sample, separator)), _SAMPLE_ROWS))
    has_figure = [any(cell.rstrip(" %)-€")[-1:].isdigit() for cell in row) for row in rows]
    figures = [row for row, there in zip(rows, has_figure, strict=True) if there] or rows
    widths = Counter(map(len, figures))
    if not widths or 2 * widths[1] > len(figures):
        return None
    width = max(widths.keys() - {1}, key=widths.__getitem__)
    first = next(row for row in rows if len(row) == width)
    return width, sum(bool(re.search(r"[^\W\d]", cell)) and not re.search(r"\d", cell) for cell in first) > 1


def _is_one_column_with_commas(sample: str) -> bool:
    """Numbers alone under a heading with no comma, as Excel saves one column where the decimal mark is a comma."""
    heading, *lines = [line.strip() for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()] or [""]
    if "," in heading or not all(re.fullmatch(r"-?\d[\d.]{0,20}(,\d+)?", line) for line in lines):
        return False
    if len({"," in line for line in lines}) == 2:
        return True
    # With a comma in every line they may instead be years and amounts, or terms and rates, under a title.
    starts = sorted(int(line.partition(",")[0].replace(".", "")) for line in lines)
    return len(starts) > 1 and not all(0 < later - start <= 10 for start, later in pairwise(starts))


def _parsed(text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator or "\x1f", skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read ({error}). Look for an unclosed quote.") from None


def _refuse_stray_quotes(text: str, rows: list[list[str]], separator: str) -> None:
    """A quote that is opened by mistake swallows every row up to the next quote, or to the end."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for number, row in enumerate(rows, start=1):
        for cell in (cell for cell in row if "\n" in cell or "\r" in cell):
            if number == len(rows) and text.count('"') % 2:
                raise InputError(f"row {number} opens a quote that is never closed. Close it or remove it.")
            whole_rows = len(row) - 1 + cell.count(separator) == (width - 1) * len(re.split(r"\r\n?|\n", cell))
            if whole_rows and len(row) > 1 and re.search(rf"\d[{separator}]|[{separator}]\d", cell):
                raise InputError(f"row {number} opens a quote that takes in the rows after it. Remove the quote.")
