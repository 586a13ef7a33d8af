"""How policies leave, step by step. Like policies share one calculation, and only a batch of them is held at a time.

In each step deaths come first, then lapses, then maturities. Rates change on policy anniversaries, and a yearly rate
q becomes 1 - (1 - q)^(1/12) a month.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.arrays import Array, Integers
from alm.files.policies.rows import Policies
from alm.kernels import kernel
from alm.parallel import spans
from liabilities.life.product import Outset
from liabilities.mortality import Mortality

_BATCH = 200_000  # cells times steps


@dataclass(frozen=True)
class Decrements:
    """Shares of the policies in force today, as cells by steps."""

    cells: slice
    since: Integers
    """The steps for which each cell has been in force today."""
    at_once: Array
    """For each step, the share that lapses at its start."""
    before: Array
    """In force before that."""
    deaths: Array
    lapses: Array
    maturities: Array

    @property
    def months(self) -> Integers:
        """The steps in force before each one."""
        return self.since[:, None] + np.arange(len(self.at_once))

    @property
    def sudden(self) -> Array:
        return self.before * self.at_once

    @cached_property
    def in_force(self) -> Array:
        return self.before * (1 - self.at_once) if self.at_once.any() else self.before


@dataclass(frozen=True)
class Lives:
    """Policies in cells, within which they differ only in their amounts."""

    policies: Policies
    steps_a_year: int
    mortality: Mortality | None
    lapses: Sequence[float] | None = None
    also: tuple[str, ...] = ()
    """Further fields that part one cell from another."""
    least_years: float = 0

    @cached_property
    def cell(self) -> Integers:
        """Of each policy."""
        code = np.zeros(len(self.policies), dtype=np.int64)
        for key in ("sex", "age", "duration", "term", *self.also):
            own, kinds = pd.factorize(self.policies[key])
            code = pd.factorize(code * len(kinds) + own)[0] if len(kinds) > 1 else code
        return code

    @cached_property
    def _member(self) -> Integers:
        """One policy of each cell."""
        member = np.empty(self.cell.max() + 1, dtype=np.int64)
        member[self.cell] = np.arange(len(self.cell))
        return member

    def of_cells(self, key: str) -> Array:
        return self.policies[key][self._member]

    def total(self, key: str | None) -> Array:
        """An amount, or else the number of policies, summed over each cell."""
        if key not in self._totals:
            amounts = self.policies["count"] * (1 if key is None else self.policies[key])
            self._totals[key] = np.asarray(np.bincount(self.cell, amounts), dtype=float)
        return self._totals[key]

    @cached_property
    def _totals(self) -> dict[str | None, Array]:
        return {}

    @cached_property
    def years(self) -> int:
        """Until the last policy has gone."""
        policies = self.policies
        youngest = np.where(
            policies["spouse_share"] > 0, np.minimum(policies["age"], policies["spouse_age"]), policies["age"]
        )
        life = np.inf if self.mortality is None else np.maximum(self.mortality.last_age + 2 - youngest, 1)
        left = np.minimum(policies["term"] - policies["duration"], np.maximum(life, self.least_years))
        return int(np.ceil(left.max() - 1e-9))

    @cached_property
    def times(self) -> Array:
        """The start of each step."""
        return np.arange(self.years * self.steps_a_year) / self.steps_a_year

    def batches(self, outset: Outset) -> Iterator[Decrements]:
        steps, stress = self.steps_a_year, outset.stress
        female, ages, duration, term = map(self.of_cells, ("sex", "age", "duration", "term"))
        since, left = np.round(duration * steps).astype(np.int64), np.round((term - duration) * steps)
        lapses = np.array(self.lapses or [0.0], dtype=float)
        stressed = np.clip(lapses * stress.lapses, lapses - stress.greatest_lapse_fall, 1)
        lapsing = self._for_a_step(np.array([lapses, stressed, stressed]))
        at_once = stress.mass_lapse * (np.arange(len(self.times)) == (stress.from_year - outset.start) * steps)
        for span in spans(len(ages), max(_BATCH // len(self.times), 1)):
            cells = slice(span.start, span.stop)
            dying, phases = self._death_rates(outset, female[cells], ages[cells], since[cells])
            shares = np.zeros((4, len(span), len(self.times)))
            _decrement(dying, lapsing, phases, at_once * 1.0, since[cells], left[cells], steps, shares)
            yield Decrements(cells, since[cells], at_once, *shares)

    def survivors(self, outset: Outset, female: Array, ages: Array) -> Array:
        """Of other lives, on ultimate rates: at the start of each step and at its end, as lives by steps."""
        (dying, phases), shares = (
            self._death_rates(outset, female, ages, None),
            np.zeros((4, len(ages), len(self.times))),
        )
        since, for_ever = np.zeros(len(ages), dtype=np.int64), np.full(len(ages), np.inf)
        _decrement(dying, np.zeros((3, 1)), phases, 0 * self.times, since, for_ever, self.steps_a_year, shares)
        return np.array([shares[0], shares[0] - shares[1]])

    def _death_rates(
        self, outset: Outset, female: Array, ages: Array, since: Integers | None
    ) -> tuple[Array, Integers]:
        """For a step, as phases by lives by policy years from this one, and the phase of each step.

        The phases are before a stress, in its first year, and after that.
        """
        stress, years = outset.stress, self.years + 1
        phases = np.clip(np.floor(outset.start + self.times - stress.from_year) + 1, 0, 2).astype(np.int64)
        if self.mortality is None:
            return np.zeros((1, len(ages), years)), phases
        whole, part = (None, np.zeros(1)) if since is None else np.divmod(since, self.steps_a_year)
        at_anniversary = np.maximum(ages - part / self.steps_a_year, 0)
        yearly = self.mortality.rates(female > 0, at_anniversary, outset.calendar_year, years=years, duration=whole)
        times = stress.from_year + np.array([-1.0, 0, 1] if stress.mortality != 1 or stress.catastrophe else [-1.0])
        return self._for_a_step(stress.death_rates(yearly, times[:, None, None])), phases

    def _for_a_step(self, yearly: Array) -> Array:
        return yearly if self.steps_a_year == 1 else np.asarray(1 - (1 - yearly) ** (1 / self.steps_a_year))


@kernel
def _decrement(
    dying: Array, lapsing: Array, phases: Integers, at_once: Array, since: Integers, left: Array, steps: int, out: Array
) -> None:
    """`out` gets those in force before each step, and its deaths, lapses and maturities."""
    for cell in range(len(since)):
        alive, first_year, part, ahead = 1.0, since[cell] // steps, since[cell] % steps, 0
        for step in range(len(phases)):
            out[0, cell, step] = alive
            alive *= 1 - at_once[step]
            deaths = alive * dying[min(phases[step], len(dying) - 1), cell, ahead]
            lapses = (alive - deaths) * lapsing[phases[step], min(first_year + ahead, lapsing.shape[1] - 1)]
            out[1, cell, step], out[2, cell, step] = deaths, lapses
            alive = alive - deaths - lapses
            if step + 1 >= left[cell] or alive == 0:
                out[3, cell, step] = alive
                break
            part += 1
            if part == steps:
                part, ahead = 0, ahead + 1
