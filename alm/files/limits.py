"""How large a user's file may be. Each limit is checked before the memory that it guards is taken."""

import re

import numpy as np

from alm.errors import InputError

MEGABYTE = 10**6
FILE_BYTES = 4_000 * MEGABYTE
TABLE_BYTES = 500 * MEGABYTE
"""Text or a workbook that is read cell by cell. Only scenario files of plain numbers are read in another way."""
XML_BYTES = 50 * MEGABYTE
UNPACKED_BYTES = 2_000 * MEGABYTE
PACKING = 200
"""Times its own size that a workbook may unpack to. Real ones stay under about 30."""
ROWS, COLUMNS, CELLS = 2_000_000, 100_000, 50_000_000
NESTING, XML_TABLES = 100, 200

_SMALL_UNPACKED, _SMALL_AREA = 50 * MEGABYTE, 5_000_000  # which cost little, however small the file
_SPARSEST = 100  # cells spanned for each that is filled
_NOT_ELEMENTS = re.compile(rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_CHUNK = 4 * MEGABYTE


def check_size(size: int, most: int, what: str = "a file") -> None:
    if size > most:
        raise InputError(
            f"its size is {size / MEGABYTE:,.1f} MB, and the limit for {what} is {most // MEGABYTE:,} MB. Check that "
            "this is the right file, and remove what is not needed."
        )


def check_unpacked(packed: int, unpacked: int) -> None:
    most = min(UNPACKED_BYTES, max(_SMALL_UNPACKED, PACKING * packed))
    if unpacked > most:
        raise InputError(
            f"it would unpack to {unpacked / MEGABYTE:,.0f} MB, and the limit for a workbook of its size is "
            f"{most // MEGABYTE:,} MB. Copy the table to a new workbook, or save it as CSV."
        )


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"it spans {count:,} {what}, and the limit is {most:,}. Delete any stray cells far from the table, and "
            "any rows and columns that are not needed."
        )


def check_shape(rows: int, columns: int, filled: int | None = None) -> None:
    """A table is held as a rectangle, so one stray cell far from the others costs as much as filling the space."""
    for count, most, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells")):
        check_count(count, most, what)
    if filled is not None and rows * columns > max(_SMALL_AREA, _SPARSEST * filled):
        raise InputError(
            f"its {filled:,} cells are spread over {rows:,} rows and {columns:,} columns, which is past the limit for "
            "so few. Delete the stray cells far from the table."
        )


def check_xml(xml: bytes) -> None:
    """Refuses entities and deep nesting by counting tags, before any parser sees them."""
    if b"<!ENTITY" in xml:
        raise InputError("its XML defines entities, which are never expanded. Remove its DOCTYPE.")
    signs, depth = np.frombuffer(_NOT_ELEMENTS.sub(b"", xml), dtype=np.uint8), 0
    for start in range(0, len(signs), _CHUNK):
        part = signs[start : start + _CHUNK + 1]
        opens, slash = part[:-1] == ord("<"), part == ord("/")
        at = np.flatnonzero(opens | (slash[:-1] & (part[1:] == ord(">"))))
        depths = depth + np.cumsum(np.where(opens[at] & ~slash[at + 1], 1, -1))
        if depths.max(initial=0) > NESTING:
            raise InputError(f"its XML is nested past the limit of {NESTING} levels. Save or download it again.")
        depth = depths[-1] if len(depths) else depth
