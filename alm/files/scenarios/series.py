"""One series of a scenario set, held in memory or on disk.

Returns and inflation are simple rates over each year. Anything else is its level at the year end.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, Indices
from alm.files.scenarios.names import Role
from alm.spool import Spool


@dataclass(frozen=True)
class Yearly:
    values: Array
    """Years from 1, by paths."""
    role: Role
    opening: Array | None = None
    """The level at year 0, if the file gives it."""

    @property
    def years(self) -> int:
        return len(self.values)

    @property
    def paths(self) -> int:
        return int(self.values.shape[1])

    @property
    def opens(self) -> bool:
        return self.opening is not None

    def at(self, year: int, rows: Indices) -> Array:
        """On some paths, counted from 0. Year 0 is there only if the series `opens`."""
        values = self.values[year - 1] if year else self.opening
        assert values is not None
        return values[rows]

    def cut_to(self, years: int, paths: int) -> "Yearly":
        """A single path stands for them all."""
        opening = None if self.opening is None else np.broadcast_to(self.opening, paths)
        return Yearly(np.broadcast_to(self.values[:years], (years, paths)), self.role, opening)


@dataclass(frozen=True)
class Spooled:
    spool: Spool
    column: int
    role: Role
    years: int
    opens: bool

    @property
    def paths(self) -> int:
        return self.spool.paths

    def at(self, year: int, rows: Indices) -> Array:
        return self.spool.column(year, rows, self.column)

    def cut_to(self, years: int, paths: int) -> "Spooled":
        return replace(self, years=years)


Series = Yearly | Spooled


def by_date(series: Mapping[str, Series], rows: Indices) -> dict[str, Array]:
    """Each as dates from 0 by those paths, with NaN for a year 0 that is not given."""
    years = min(one.years for one in series.values())
    found = {name: np.full((years + 1, len(rows)), np.nan) for name in series}
    for year in range(years + 1):
        for name, one in series.items():
            if year or one.opens:
                found[name][year] = one.at(year, rows)
    return found
