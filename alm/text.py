"""Users' words, made safe to hand to a program that would otherwise act on them."""

import re

from alm.lazy import pandas as pd

# All controls but the tab and the line feed, and those that reverse the order in which text is shown.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# Where lists are separated by semicolons, a spreadsheet starts a cell in the middle of ours.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?='*+[" ]*+[=+\-@])""")
_GUARD = re.compile(_FORMULA.pattern + "'")


def printable(text: object) -> str:
    """For a terminal: each control code is spelt out."""
    return _CONTROLS.sub(lambda code: ascii(code[0])[1:-1], str(text))


def guarded(cell: str) -> str:
    """For a CSV file: text that a spreadsheet would take as a formula gets an apostrophe in front."""
    return _FORMULA.sub("'", cell)


def unguarded(cell: str) -> str:
    return _GUARD.sub("", cell)


def csv_text(frame: "pd.DataFrame", digits: int) -> str:
    """The table with its header and its text guarded. Numbers are left as they are."""

    def safe(cell: object) -> object:
        return guarded(cell) if isinstance(cell, str) else cell

    cells = frame.apply(lambda column: column.map(safe) if column.dtype.kind == "O" else column)
    header = [guarded(str(name)) for name in frame.columns]
    return str(cells.to_csv(index=False, header=header, lineterminator="\n", float_format=f"%.{digits}g"))
