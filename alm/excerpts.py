"""Work on a streamed file, for a cluster: each piece travels with the part of the file that it needs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from alm.parallel import Remote, Result, in_order
from alm.spool import Excerpt, lending

Excerpts = Callable[[range], list[Excerpt]]


def with_excerpts(
    work: Callable[[range], Result], pieces: list[range], excerpts: Excerpts, cluster: Remote, task: str
) -> Iterator[Result]:
    """The first piece runs here, so that whatever needs the whole file, such as its means, is known to the rest."""
    yield from in_order(work, pieces[:1], 1)
    yield from in_order(partial(_borrowing, work), _Excerpted(pieces[1:], excerpts), cluster, task)


@dataclass(frozen=True)
class _Excerpted(Sequence[Any]):
    """A piece's part of the file is read only when the piece is about to be sent."""

    pieces: list[range]
    excerpts: Excerpts

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, number: Any) -> Any:
        return self.pieces[number], self.excerpts(self.pieces[number])


def _borrowing(work: Callable[[range], Result], piece: tuple[range, list[Excerpt]]) -> Result:
    paths, excerpts = piece
    with lending(excerpts):
        return work(paths)
