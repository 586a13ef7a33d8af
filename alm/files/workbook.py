"""The sheets of a workbook, read by calamine.

Calamine gives an error value, or a formula that was never calculated, as an empty cell, and an empty cell may mean "no
pension". So such cells are first turned into text, in a copy of the workbook that is held in memory.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineWorkbook

from alm.errors import InputError
from alm.files import limits

UNCALCULATED = "#UNCALCULATED!"

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
_DAMAGED_ZIP = (OSError, EOFError, LookupError, ValueError, RuntimeError, OverflowError)
_NEEDED = re.compile(r".*\.(xml|rels|bin)|mimetype", re.IGNORECASE)
_FILLED = re.compile(rb'<(?:\w+:)?c (?:[^<>]*? )?r="([A-Z]{1,9})(\d{1,12})"[^<>]*(?<!/)>')
_HIDDEN = re.compile(rb'<(?:\w+:)?row r="(\d{1,12})"[^<>]* hidden="(?:1|true)"')
_FORMULA = re.compile(
    rb"<c( [^<>]*)>(?:<f(?: [^<>]*)?/>|<f(?: [^<>]*)?>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>",
)
_SHARED = re.compile(rb' t="s"[^<>]*>\s*<v>(\d{1,9})<')
_SHORT_TEXT = 500
_OPEN_ERROR = re.compile(rb' office:string-value=""| calcext:value-type="error"')
# In an .xls file, the byte that tells an error from true or false: in a BOOLERR record, and in a FORMULA record.
_OLD_ERROR = re.compile(rb"(?<=\x05\x02\x08\x00.{7})\x01|(?<=\x06\x00.{8})\x02(?=.{5}\xff\xff)", re.DOTALL)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


class Workbook:
    def __init__(self, content: bytes) -> None:
        limits.check_size(len(content), limits.TABLE_BYTES, "a workbook")
        self._content = content
        self.hidden_rows: dict[str, list[int]] = {}
        """For each sheet of an .xlsx file that has been read."""
        with _opening():
            self._parts, self._sheets = self._unpacked() if content.startswith(_ZIP) else ({}, {})
            self._book = _opened(_packed(self._parts) if self._parts else content)
            self.names: list[str] = self._book.sheet_names

    def rows(self, name: str) -> list[list[Any]]:
        """From the sheet's first row and column, and all of one length."""
        with _opening():
            sheet = (self._with_sheet(name) if name in self._sheets else self._book).get_sheet_by_name(name)
            if sheet.end is None:
                return []
            limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
            rows = sheet.to_python(skip_empty_area=False)
            if self._content.startswith(_COMPOUND):
                self._show_old_errors(name, rows)
            return rows

    def _unpacked(self) -> tuple[dict[str, bytes], dict[str, str]]:
        """The parts that all sheets need, and the name of the part for each sheet, which is unpacked when wanted."""
        self._zip = zipfile.ZipFile(io.BytesIO(self._content))
        names = {each.filename: each.file_size for each in self._zip.infolist() if _NEEDED.fullmatch(each.filename)}
        limits.check_unpacked(len(self._content), sum(names.values()))
        sheets = self._sheet_parts() if {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names.keys() else {}
        sheets = {sheet: part for sheet, part in sheets.items() if part in names}
        parts = {name: self._part(name) for name in sorted(names.keys() - sheets.values())}
        if "content.xml" in parts:
            parts["content.xml"] = _OPEN_ERROR.sub(b"", parts["content.xml"])
        return parts, sheets

    def _part(self, name: str) -> bytes:
        with self._zip.open(name) as packed:
            part = packed.read(self._zip.getinfo(name).file_size)  # no more than it declared
        if name.lower().endswith((".xml", ".rels")):
            limits.check_xml(part)
        return part

    def _sheet_parts(self) -> dict[str, str]:
        links = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        return {
            sheet.get("name"): targets.get(value, "")
            for sheet in ElementTree.fromstring(self._part("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id")
        }

    def _with_sheet(self, name: str) -> CalamineWorkbook:
        xml = self._part(self._sheets[name])
        _check_extent(xml)
        self._check_shared_text(xml)
        self.hidden_rows[name] = [int(row) for row in _HIDDEN.findall(xml)] if b" hidden=" in xml else []
        xml = xml.replace(b' t="e"', b' t="str"')
        if b"<f" in xml:
            xml = _show_uncalculated(xml, b'fullCalcOnLoad="1"' in self._parts["xl/workbook.xml"])
        return _opened(_packed(self._parts | {self._sheets[name]: xml}))

    def _check_shared_text(self, xml: bytes) -> None:
        """A text is stored once and copied to each cell that uses it, which is a second kind of packing."""
        sizes = [len(text) for text in self._parts.get("xl/sharedStrings.xml", b"").split(b"</si>")]
        if max(sizes) > _SHORT_TEXT:
            used = (int(cell[1]) for cell in _SHARED.finditer(xml))
            limits.check_unpacked(len(self._content), sum(sizes[k] for k in used if k < len(sizes)))

    def _show_old_errors(self, name: str, rows: list[list[Any]]) -> None:
        """In a copy, each error is made a true or false. The cells that this fills are the errors."""
        copy, count = _OLD_ERROR.subn(lambda match: bytes([match[0][0] - 1]), self._content)
        marked = _opened(copy).get_sheet_by_name(name).to_python(skip_empty_area=False) if count else []
        for row, others in zip(rows, marked, strict=False):
            for k, other in enumerate(others[: len(row)]):
                if row[k] == "" and isinstance(other, bool):
                    row[k] = "#ERROR!"


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception, and its class cannot be imported
        if not isinstance(error, _DAMAGED + _DAMAGED_ZIP) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"this workbook cannot be opened ({error}). Save it again as .xlsx, without a password."
        ) from None


def _opened(content: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def _packed(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return packed.getvalue()


def _check_extent(xml: bytes) -> None:
    """Cells that hold only a format do not count."""
    last, filled, letters = 0, 0, {b"A"}
    for filled, cell in enumerate(_FILLED.finditer(xml), start=1):  # noqa: B007
        letters.add(cell[1])
        last = max(last, int(cell[2]))
    widest = max(letters, key=lambda name: (len(name), name))
    limits.check_shape(last, sum((letter - 64) * 26**k for k, letter in enumerate(reversed(widest))), filled)


def _show_uncalculated(xml: bytes, asks_for_calculation: bool) -> bytes:
    """Programs that write formulas leave out their results, or write 0 for all and ask Excel to calculate them."""
    zeros = asks_for_calculation and all(cell[2] in (None, b"", b"0") for cell in _FORMULA.finditer(xml))

    def shown(cell: re.Match[bytes]) -> bytes:
        if b't="str"' in cell[1] or (cell[2] and not zeros):
            return cell[0]
        return b'<c%b t="str"><v>%b</v></c>' % (re.sub(rb' t="\w*"', b"", cell[1]), UNCALCULATED.encode())

    return _FORMULA.sub(shown, xml)
