"""XTbML, the XML format of the Society of Actuaries' table service. Entities and outside references are refused."""

import codecs
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.files import limits
from alm.files.mortality.by_age import OLDEST
from alm.files.text import decoded


@dataclass(frozen=True)
class XmlTable:
    number: int
    description: str
    second_axis: str
    """Such as "duration" or "year". Empty for a table by age alone."""
    first_age: int
    first_label: int
    values: Array
    """Ages by the labels of the second axis, with NaN where there is none."""


@dataclass(frozen=True)
class Xtbml:
    name: str
    provider: str
    content: str
    tables: list[XmlTable]

    @property
    def is_improvement(self) -> bool:
        return bool(re.search("projection scale|improvement", self.content, re.IGNORECASE))

    @property
    def decision(self) -> str:
        return f'XTbML: "{self.name}", of the kind "{self.content}", from {self.provider or "an unnamed provider"}.'

    def table(self, number: int | None) -> XmlTable:
        if number is None and len(self.tables) == 1:
            return self.tables[0]
        if number is None or not 1 <= number <= len(self.tables):
            choices = listed((f'{table.number} ("{table.description[:120]}")' for table in self.tables), "or")
            raise InputError(
                f'the file has {len(self.tables)} table{"s" * (len(self.tables) > 1)}. Set "table" to {choices}.'
            )
        return self.tables[number - 1]


def is_xml(content: bytes) -> bool:
    start = content[:200].removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe").replace(b"\0", b"").lstrip()
    return bool(re.match(rb"<[?!A-Za-z]", start))


def read_xtbml(content: bytes) -> Xtbml:
    limits.check_size(len(content), limits.XML_BYTES, "XML")
    text = decoded(content)[0].lstrip()
    limits.check_xml(text.encode())
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise InputError(f"this is not well-formed XML ({error}). Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML" or root.find("Table") is None:
        raise InputError("this XML holds no XTbML table. Save the table as XTbML, CSV or Excel.")
    if (count := len(root.findall("Table"))) > limits.XML_TABLES:
        raise InputError(
            f"it holds {count:,} tables, and the limit is {limits.XML_TABLES}. Keep the one that you need."
        )
    name, provider, kind = (_text(root, f"ContentClassification/{tag}") for tag in _ABOUT)
    return Xtbml(name, provider, kind, [_table(k, table) for k, table in enumerate(root.findall("Table"), start=1)])


_ABOUT = ("TableName", "ProviderName", "ContentType")


def _text(element: Any, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _table(number: int, table: Any) -> XmlTable:
    axes = [(_text(axis, "AxisName") or axis.get("id", "")).lower() for axis in table.findall("MetaData/AxisDef")]
    if _text(table, "MetaData/ScalingFactor") not in ("", "0"):
        raise InputError(f"table {number} has a scaling factor. Save its rates unscaled, as XTbML or CSV.")
    cells: dict[tuple[int, int], float] = {}
    outer = table.findall("Values/Axis")
    nested = any(axis.get("t") for axis in outer)
    turned = nested and len(axes) > 1 and "age" not in axes[0] and "age" in axes[1]
    if (axes and "age" not in axes[turned]) or len(axes) > 2:
        raise InputError(f"table {number} runs by {listed(axes)}. Give one by age, or by age and duration or year.")
    for axis in outer:
        for cell in axis.iter("Y"):
            if text := (cell.text or "").strip():
                labels = (axis.get("t"), cell.get("t")) if nested else (cell.get("t"), "0")
                age, label, value = _cell(number, *(labels[::-1] if turned else labels), text)  # type: ignore[call-arg]
                if (age, label) in cells:
                    raise InputError(f"table {number} gives age {age} twice. Remove one of them.")
                cells[age, label] = value
    if not cells:
        raise InputError(f"table {number} holds no values. Download it again.")
    places = np.array(list(cells))
    first = places.min(axis=0)
    values = np.full(places.max(axis=0) - first + 1, np.nan)
    values[tuple((places - first).T)] = list(cells.values())
    second = (axes[not turned] if len(axes) > 1 else "duration") if nested else ""
    return XmlTable(number, _text(table, "MetaData/TableDescription"), second, int(first[0]), int(first[1]), values)


def _cell(table: int, age: str, label: str, text: str) -> tuple[int, int, float]:
    try:
        if 0 <= int(age) <= OLDEST and 0 <= int(label) < 2300 and math.isfinite(float(text)):
            return int(age), int(label), float(text)
    except (TypeError, ValueError):
        pass
    raise InputError(f'table {table}, age {age}: "{text[:40]}" is not a rate at a whole age. Mend it.')
