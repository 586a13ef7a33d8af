"""What the command line shows: the summary on standard output; progress and warnings on standard error."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from threading import get_ident

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text as RichText

from alm import progress
from alm.errors import AlmWarning
from alm.kernels import on_compiling
from alm.text import printable
from studies.report.blocks import Cards, Mix, Table, Text
from studies.report.sections import sections
from studies.results import Results

_PIPED_WIDTH = 140
_BREAKS = re.compile(r"(?<= )|(?<=[a-z]\.)(?=[A-Za-z])")  # after a space, or a dot within a key


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


class _Bars(progress.Watcher):
    """A bar for each worker's task in hand or, where bars cannot be redrawn, a line as each task starts."""

    def __init__(self, bars: Progress) -> None:
        self.bars = bars
        self.by_thread: dict[int, tuple[str, TaskID]] = {}

    def advance(self, task: str, done: int, total: int) -> None:
        current = self.by_thread.get(get_ident())
        if current is None or current[0] != task:
            if current is not None:
                self.bars.remove_task(current[1])
            current = self.by_thread[get_ident()] = task, self.bars.add_task(printable(task), total=total)
            if self.bars.disable:
                self.bars.console.print(printable(f"{task} ..."))
        self.bars.update(current[1], completed=done, total=total, visible=done < total)


@contextmanager
def working() -> Iterator[None]:
    """Show progress, say when kernels are being compiled, and print the library's warnings plainly."""
    console = _console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()

    def announce() -> None:
        console.print("Compiling numerical kernels, for up to a minute. Each is compiled only once.")

    with (
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars,
        progress.watching(_Bars(bars)),
        on_compiling(announce),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", AlmWarning)
        yield
    overflow = (
        "Some intermediate numbers overflowed, so the strategies may be extreme. Check the limits and the objective."
    )
    warn(dict.fromkeys(overflow if warning.category is RuntimeWarning else str(warning.message) for warning in caught))


def warn(notes: Iterable[str]) -> None:
    console = _console(stderr=True)
    for note in notes:
        console.print(RichText.assemble(("Warning: ", "yellow"), printable(note)), soft_wrap=True)


def summarise(results: Results) -> None:
    console = _console()
    console.print(printable(results.study["title"]), style="bold")
    for section in sections(results):
        if section.anchor == "answer":
            console.print()
            for block in section.blocks:
                if isinstance(block, Text) and block.lead:
                    console.print(_paragraph(block))
                for title, paragraphs in block.cards.items() if isinstance(block, Cards) else ():
                    console.print(printable(title), style="bold underline")
                    console.print(*map(_paragraph, paragraphs), sep="\n")
        if section.headline is not None:
            if section.anchor != "answer":
                console.print(printable(section.title), style="bold")
            for paragraph in section.summary:
                console.print(_paragraph(paragraph))
            for table in _tables(section.headline, console.width):
                console.print(table)


def _paragraph(block: Text) -> RichText:
    return RichText.assemble((printable(f"{block.lead} ".lstrip()), "bold"), printable(block.text))


def _tables(table: Table, room: int) -> Iterator[RichTable]:
    """No word or figure is broken. Columns that do not fit go into a further table, under the same row names."""
    columns = _columns(table, room)
    header, *rows = ([printable(cell) for cell in row] for row in (table.header, *table.rows))
    if table.grouped:
        rows = [["" if n and row[0] == rows[n - 1][0] else row[0], *row[1:]] for n, row in enumerate(rows)]
    least = {
        k: max(cell_len(word.rstrip()) for row in (header, *rows) for word in _BREAKS.split(row[k])) for k in columns
    }
    names = list(takewhile(table.text.__contains__, columns))
    parts = [list(names)]
    for k in columns[len(names) :]:
        if parts[-1] != names and _span(least[j] for j in (*parts[-1], k)) > room:
            parts.append(list(names))
        parts[-1].append(k)
    for part in parts:
        widths = {k: least[k] for k in part}
        for lines in (rows, [header]):  # spare room goes to the cells first, and to those that need least
            wanted = {k: max(cell_len(line[k]) for line in lines) - widths[k] for k in part}
            for k in sorted(part, key=wanted.__getitem__):
                widths[k] += max(0, min(wanted[k], room - _span(widths.values())))
        shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1))
        for k in part:
            side: JustifyMethod = "left" if k in table.text else "right"
            shown.add_column(_wrapped(header[k], widths[k]), justify=side, overflow="fold")
        for row in rows:
            shown.add_row(*(_wrapped(row[k], widths[k]) for k in part))
        yield shown


def _columns(table: Table, room: int) -> list[int]:
    """A narrow terminal goes without the mixes, unless nothing else tells the rows apart."""
    plain = [k for k, cell in enumerate(table.rows[0]) if not isinstance(cell, Mix)]
    names = {tuple(str(row[k]) for k in plain if k in table.text) for row in table.rows}
    return plain if room < _PIPED_WIDTH and len(names) == len(table.rows) else list(range(len(table.header)))


def _span(widths: Iterable[int]) -> int:
    """The width of a table with these columns."""
    return sum(width + 2 for width in widths)


def _wrapped(text: str, width: int) -> RichText:
    """Rich itself would break at a no-break space, and so part a figure from its error."""
    lines = [""]
    for word in _BREAKS.split(text):
        if lines[-1] and cell_len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return RichText("\n".join(line.rstrip() for line in lines))
