"""The papers' tables. Every figure in a table's file gets an outcome, so none can be passed over."""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from studies.papers.cells import Aside, Cell, Ours, Printed

Judge = Callable[[Printed], Ours | Aside | None]
"""None is for an entry that is no figure of its own: a repeat, a sample size, or the filling of a matrix."""

Doubts = Mapping[str, Aside]
"""Misprints and unexplained figures, by the cell's name."""

_WORDS = ("note", "starred", "unit", "role", "qualifier", "tail")


def rows_of(paper: str, file: str) -> list[dict[str, str]]:
    """As text, since the printed digits set the tolerance."""
    text = (files("studies.papers") / "printed" / paper / f"{file}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def lookup(paper: str, file: str, column: str, **keys: str) -> Printed:
    (row,) = (row for row in rows_of(paper, file) if keys.items() <= row.items())
    return Printed(row[column], column=column, row=row)


@dataclass(frozen=True)
class Table:
    paper: str
    file: str
    title: str
    keys: str
    """The columns that name a row, with spaces between. Any other column holds figures, unless it holds words."""
    judge: Judge | Aside
    method: str = ""
    """How ours are computed, and whatever had to be assumed."""
    doubts: Doubts = field(default_factory=dict)
    decimals: int | None = None
    shared: Sequence[str] = ()
    """Columns whose figure belongs to the first key alone, and is repeated down its rows."""

    def figures(self) -> Iterator[Printed]:
        keys, seen = self.keys.split(), set()
        for row in rows_of(self.paper, self.file):
            columns = [column for column in row if column not in (*keys, *_WORDS)]
            parts = [f"{key} {row[key]}" if row[key][0].isdigit() else row[key] for key in keys if row[key]]
            for column in (column for column in columns if row[column]):
                name = ", ".join((parts[:1] if column in self.shared else parts) + [column] * (len(columns) > 1))
                if column not in self.shared or name not in seen:
                    yield Printed(row[column], name, column, row, self.decimals)
                seen.add(name)

    def cell(self, printed: Printed) -> Cell | None:
        found = self.judge if isinstance(self.judge, Aside) else self.judge(printed)
        doubt = self.doubts.get(printed.name)
        if isinstance(found, Ours):
            return Cell(printed, found, doubt)
        return None if found is None else Cell(printed, None, doubt or found)

    def cells(self) -> list[Cell]:
        return [cell for printed in self.figures() if (cell := self.cell(printed))]


@dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    tables: Sequence[Table]
    caveat: str
    """What its matches do not show."""

    @property
    def title(self) -> str:
        return self.name.replace("-", " ").title()
