"""A fixed set of paths, as a file holds: what they weigh, and which are kept back to score a strategy."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alm.arrays import Array, Indices
from alm.spool import Excerpt, Spool

Part = Literal["all", "fitting", "held-out"]


@dataclass(frozen=True, eq=False)
class Recording:
    """A model that offers this takes one start shock first, which picks the path: see `shocks`."""

    weights: Array
    years: int
    held_out: float = 0.5
    """The share of the paths that fit nothing. With 0, the same paths fit and score."""
    paired: bool = False
    """Whether paths 1 and 2, 3 and 4 and so on are antithetic pairs."""
    spools: tuple[Spool, ...] = ()
    """Where the paths are, if they are too many for memory."""

    def rows(self, part: Part, count: int | None = None) -> Indices:
        """The paths of a part, from 0: the first `count` of all, or `count` spread evenly through another part.

        Parts interleave, so that a file in any order gives each a fair sample. Neighbours stay together, since they
        are often antithetic even where the file does not say so.
        """
        rows = np.arange(len(self.weights))
        if part == "all":
            return rows[:count]
        if self.held_out:
            held = np.floor((rows // 2 + 1) * self.held_out + 1e-9) > np.floor(rows // 2 * self.held_out + 1e-9)
            rows = rows[held == (part == "held-out")]
        if count is None or count >= len(rows):
            return rows
        picks = np.arange(count)
        return np.take(rows, picks // 2 * (len(rows) // 2) // ((count + 1) // 2) * 2 + picks % 2)

    def excerpts(self, rows: Indices, years: int) -> list[Excerpt]:
        """What another machine needs to replay these paths, and the central one, on which today's values are taken."""
        rows = np.append(rows, self.picked(np.array([0.5])))
        return [spool.excerpt(rows, years) for spool in self.spools]

    def shocks(self, rows: Indices) -> Array:
        return (rows + 0.5) / len(self.weights)

    def picked(self, shocks: Array) -> Indices:
        return (shocks * len(self.weights)).astype(np.intp)
