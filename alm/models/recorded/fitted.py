"""A model that stands in for a scenario file wherever the future has to be branched."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from alm.arrays import Indices
from alm.errors import InputError
from alm.files.scenarios.series import by_date
from alm.model import Model
from alm.models.recorded.sources import Sources
from alm.models.time_series import Autoregression, Series
from alm.recording import Recording
from alm.wrapper import Delegate

_MOST_TERMS = 3  # more would move almost as one, and each is a variable that the solver must watch
_MOST_PATH_YEARS = 1_000_000
_MOST_GROWTH = 0.02  # a file's slowest yields are so near a unit root that a fit often passes it by chance


class FittedToFile(Sources, Delegate):
    """An annual autoregression of order 1 in the file's log returns, inflation, wages and a few of its yields."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.asset_names:
            raise InputError("the file has no returns to fit. Add a series for each asset.")
        _ = self.inner
        return self

    @cached_property
    def inner(self) -> Autoregression:
        return self._undamped or self._fitted(_MOST_GROWTH)

    @cached_property
    def _undamped(self) -> Autoregression | None:
        """None if it is explosive. Any other fault is raised when the damped one is tried."""
        try:
            return self._fitted(0.0)
        except InputError:
            return None

    def _fitted(self, most_growth: float) -> Autoregression:
        rows, mass = self._rows, self.mass[self._rows]
        flows = {name: one for name, one in self.found.items() if one.role in ("asset", "inflation")}
        logs = {name: np.log1p(values[1:]) for name, values in by_date(flows, rows).items()}
        further = {"wage_inflation": (Series("wages"), logs["wage_inflation"])} if "wage_inflation" in logs else {}
        openings = {}
        for real in (False, True):
            if not (names := self.yields(real)):
                continue
            curves = [self.forces(real, year, rows) for year in range(self.years_given + 1)]
            forces = dict(zip(names, np.swapaxes(curves, 0, 1), strict=True))
            for term in _spread(list(names)):
                series = Series("yield", term=term, real=real or None, compounding="continuous")
                further[names[term]] = series, forces[term][1:]
                openings[names[term]] = float(np.average(forces[term][0], weights=mass))
        returns = {name: logs[name] for name in self.asset_names}
        fitted = Autoregression.from_paths(
            returns, logs.get("inflation"), mass, further=further, most_growth=most_growth
        )
        return fitted.replace(start=fitted.opening | openings)

    @property
    def _rows(self) -> Indices:
        """All the paths or, of a streamed file, pairs of them spread evenly through it."""
        most = 2 * max(_MOST_PATH_YEARS // self.years_given // 2, 1) if self.spools else None
        return Recording(self.mass, self.years_given, held_out=0).rows("fitting", most)

    def on_grid(self, steps_a_year: int) -> Model:
        return self.inner.on_grid(steps_a_year)

    def faults(self) -> list[str]:
        fault = (
            "It is a fit to the file, with normal shocks and a memory of one year, so it has neither the file's fat "
            "tails nor any trend in its means. A bound under it is not a bound on the file's scenarios."
        )
        damped = (
            f"The best fit was slightly explosive, so its coefficients are scaled down, by under {_MOST_GROWTH:.0%}, "
            "to a largest root of 1."
        )
        return [fault, *[damped] * (self._undamped is None), *self.inner.faults()]

    def description(self) -> list[str]:
        lacks_opening = any(one.role == "yield" and not one.opens for one in self.found.values())
        some = "all" if len(self._rows) == len(self.mass) else f"{len(self._rows):,} of the"
        return [
            f"A first-order vector autoregression, fitted by least squares to {some} {len(self.mass):,} paths of "
            f"{self.origin}. Its series are {', '.join(self.inner.parameters.series)}.",
            *["The file has no yields for year 0, so its own curves open at the mean of year 1's."] * lacks_opening,
        ]


def _spread(terms: list[float]) -> list[float]:
    """The shortest, the longest, and the one nearest ten years."""
    if len(terms) <= _MOST_TERMS:
        return terms
    return [terms[0], min(terms[1:-1], key=lambda term: abs(term - 10)), terms[-1]]
