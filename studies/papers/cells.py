"""A printed figure, ours beside it, and the verdict.

    tolerance = printed rounding + effect of rounded inputs + 3.5 sqrt(the paper's sampling error^2 + ours^2)

Every term is worked out from the printed digits or from the paths. None is set by hand for any cell.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, get_args

import numpy as np
import numpy.typing as npt

from alm import Estimate
from alm.arrays import Array

STANDARD_ERRORS = 3.5
"""A sound figure with normal errors lies further out than this about once in 2,000."""

Outcome = Literal["matched", "failed", "unexplained", "misprint", "needs data", "input"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


@dataclass(frozen=True)
class Printed:
    """A figure as the paper has it. Indexing gives the other entries of its row."""

    text: str
    name: str = ""
    column: str = ""
    row: Mapping[str, str] | None = None
    decimals: int | None = None
    """For a table that leaves out trailing zeros."""

    def __getitem__(self, column: str) -> str:
        return (self.row or {}).get(column, "")

    @property
    def value(self) -> float:
        """A date such as 1975Q3 is given in years."""
        year, _, quarter = self.text.partition("Q")
        return int(year) + (int(quarter) - 1) / 4 if quarter else float(self.text)

    @property
    def rounding(self) -> float:
        """Half a unit of the last digit."""
        return 0.5 * 10.0 ** (int(Decimal(self.text).as_tuple().exponent) if self.decimals is None else -self.decimals)


@dataclass(frozen=True)
class Ours:
    """A recomputed figure, with what else can part it from the printed one."""

    value: float
    se: float = 0.0
    their_se: float = 0.0
    inputs: float = 0.0
    """How far the rounding of the paper's inputs can move it."""
    above: bool = False
    """Whether the paper says only that the figure is above the printed one."""

    @staticmethod
    def sampled(estimate: Estimate, paths: int, their_paths: int) -> "Ours":
        """The paper's error is ours, scaled to its number of paths."""
        return Ours(estimate.value, estimate.se, estimate.se * math.sqrt(paths / their_paths))

    def tolerance(self, printed: Printed) -> float:
        return self.rounding(printed) + self.inputs + STANDARD_ERRORS * math.hypot(self.se, self.their_se)

    def rounding(self, printed: Printed) -> float:
        return 0.0 if self.above else printed.rounding

    def agrees_with(self, printed: Printed) -> bool:
        excess, tolerance = self.value - printed.value, self.tolerance(printed) * (1 + 1e-9)
        return (-excess if self.above else abs(excess)) <= tolerance


@dataclass(frozen=True)
class Aside:
    """Why a figure is not counted as a match."""

    outcome: Literal["unexplained", "misprint", "needs data", "input"]
    reason: str
    instead: str = ""
    """The correction, or what other means give. A recomputed figure must agree with this, or it fails."""


@dataclass(frozen=True)
class Cell:
    printed: Printed
    ours: Ours | None
    aside: Aside | None = None

    @property
    def outcome(self) -> Outcome:
        if self.aside is None:
            return "matched" if self.ours and self.ours.agrees_with(self.printed) else "failed"
        if self.ours and self.aside.instead and not self.ours.agrees_with(Printed(self.aside.instead)):
            return "failed"
        return self.aside.outcome


def from_rounded(function: Callable[[Array], npt.ArrayLike], inputs: Sequence[Printed]) -> tuple[Array, Array]:
    """The function of the printed inputs and, to first order, the most that their rounding can move it."""
    values, steps = np.array([each.value for each in inputs]), np.diag([each.rounding for each in inputs])
    moves = (np.abs(np.subtract(function(values + step), function(values - step))) / 2 for step in steps)
    return np.asarray(function(values), dtype=float), np.asarray(sum(moves))


def derived(function: Callable[[Array], float], *inputs: Printed) -> Ours:
    """One figure that follows from printed ones."""
    value, moved = from_rounded(function, inputs)
    return Ours(float(value), inputs=float(moved))
