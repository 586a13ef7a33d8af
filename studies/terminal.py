"""What the command line shows: the summary on standard output; progress and warnings on standard error."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text as RichText

from alm import progress
from alm.errors import AlmWarning
from alm.kernels import on_compiling
from alm.text import printable
from studies.report.blocks import Mix, Table, Text
from studies.report.sections import sections
from studies.results import Results

_PIPED_WIDTH = 140


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


class _Bars(progress.Watcher):
    """A bar for the task in hand or, where bars cannot be redrawn, a line as each task starts."""

    def __init__(self, bars: Progress) -> None:
        self.bars = bars
        self.current: tuple[str, TaskID] | None = None

    def advance(self, task: str, done: int, total: int) -> None:
        if self.current is None or self.current[0] != task:
            if self.current is not None:
                self.bars.remove_task(self.current[1])
            self.current = task, self.bars.add_task(printable(task), total=total)
            if self.bars.disable:
                self.bars.console.print(printable(f"{task} ..."))
        self.bars.update(self.current[1], completed=done, total=total)


@contextmanager
def working() -> Iterator[None]:
    """Show progress, say when kernels are being compiled, and print the library's warnings plainly."""
    console = _console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()

    def announce() -> None:
        console.print("Compiling the numerical kernels. This takes up to a minute, and only the first time.")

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
        if section.headline is not None:
            if section.anchor != "answer":
                console.print(printable(section.title), style="bold")
            for paragraph in section.summary:
                console.print(_paragraph(paragraph))
            console.print(_table(section.headline, with_mixes=console.width >= _PIPED_WIDTH))


def _paragraph(block: Text) -> RichText:
    return RichText.assemble((printable(f"{block.lead} ".lstrip()), "bold"), printable(block.text))


def _table(table: Table, with_mixes: bool) -> RichTable:
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    columns = [k for k, cell in enumerate(table.rows[0]) if with_mixes or not isinstance(cell, Mix)]
    for k in columns:
        side: JustifyMethod = "left" if k in table.text else "right"
        shown.add_column(RichText(printable(table.header[k])), justify=side, overflow="fold")
    for before, row in zip([None, *table.rows], table.rows, strict=False):
        repeated = table.grouped and before is not None and before[0] == row[0]
        shown.add_row(*(RichText("" if repeated and k == 0 else printable(row[k])) for k in columns))
    return shown
