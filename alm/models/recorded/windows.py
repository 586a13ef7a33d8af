"""A history as scenarios: one path for each run of so many years, each starting a year after the last.

Yields are taken as annual spot rates: the short rate for one year, and the long and real yields for twenty. Where the
history has no real yields, they are the nominal ones less the inflation of the ten years before, which was known then.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, InstanceOf

from alm.arrays import Array
from alm.errors import InputError, ModelError, listed
from alm.files.scenarios.names import role_of
from alm.files.scenarios.series import Series, Yearly
from alm.history import History
from alm.history.names import term_of
from alm.model import Feature
from alm.models.recorded.replay import ScenarioSet
from alm.parameters import Count

_LONG, _MEMORY = 20, 10
_LACKS = {"prices": '"inflation"', "wages": '"wage_inflation"', "nominal_curve": '"short_rate" or "long_yield"'}


class HistoryWindows(ScenarioSet):
    """The paths overlap, so the standard errors of figures across them are far too small. Read each path alone."""

    history: InstanceOf[History] = Field(description="Of any frequency.")
    years: Count = Field(ge=1, description="The length of each path.")
    assets: tuple[str, ...] = Field(min_length=1, description="Those whose returns every path must have.")
    complete: bool = Field(
        default=True, description="Whether to drop the paths that lack a yield or inflation, rather than the series."
    )

    @cached_property
    def starts(self) -> list[int]:
        """The year at whose end each path starts."""
        starts = self._covered(self._table.columns if self.complete else self.assets)
        if not starts:
            needed = listed(self._table.columns if self.complete else self.assets)
            raise InputError(
                f"{self.history.source} has no {self.years} years in a row with {needed}. Use fewer years, or a "
                "longer history."
            )
        return starts

    @cached_property
    def found(self) -> dict[str, Series]:
        rows, found = np.array(self.starts) - self._table.index[0], {}
        for name in (str(name) for name in self._table if set(self.starts) <= set(self._covered([str(name)]))):
            role, values = "asset" if name in self.assets else role_of(name), self._windows(name)[rows].T
            found[name] = Yearly(values[1:], role, values[0] if role == "yield" else None)
        return {name: one for name, one in found.items() if "inflation" in found or not name.startswith("real_yield")}

    @cached_property
    def _table(self) -> pd.DataFrame:
        """By year, in the names of a scenario file, from the year before the history's first."""
        annual = self.history.annual()
        table = {name: annual[name] for name in self.assets}
        table |= {name: annual[name] for name in ("inflation", "wage_inflation") if name in annual}
        terms = {"short_rate": 1, "long_yield": _LONG, "real_yield": _LONG} | {
            n: term_of(n) for n in annual.names if term_of(n)
        }
        for name, term in terms.items():
            if name in annual and name not in annual.derived:
                table[f"{'real' if name.startswith('real') else 'nominal'}_yield_{term:g}"] = annual[name]
        if "inflation" in table and not any(name.startswith("real_yield") for name in table):
            expected = np.exp(annual.force("inflation").rolling(_MEMORY, min_periods=1).mean())
            nominal = {name: rates for name, rates in table.items() if name.startswith("nominal_yield")}
            table |= {name.replace("nominal", "real"): (1 + rates) / expected - 1 for name, rates in nominal.items()}
        years = annual.dates.year
        return pd.DataFrame(table).set_axis(years).reindex(range(years[0] - 1, years[-1] + 1))

    def _windows(self, name: str) -> Array:
        return sliding_window_view(self._table[name].to_numpy(), self.years + 1)

    def _covered(self, names: Collection[str]) -> list[int]:
        if self.years >= len(self._table):
            return []
        whole = [
            np.isfinite(self._windows(n)[:, n in self.assets or role_of(n) != "yield" :]).all(axis=1) for n in names
        ]
        return [int(self._table.index[0] + k) for k in np.flatnonzero(np.all(whole, axis=0))]

    def require(self, feature: Feature, purpose: str) -> None:
        if not getattr(self.offers, feature):
            lack = _LACKS.get(feature, "inflation and yields" if feature == "real_curve" else feature.replace("_", " "))
            raise ModelError(f"{self.history.source} gives no {lack}, which {purpose} needs. Add it to the history.")

    def faults(self) -> list[str]:
        return ["Its paths overlap, so they are far fewer than they seem, and their standard errors are too small."]

    def description(self) -> list[str]:
        return [f"The {len(self.starts)} runs of {self.years} years in {self.history.source}."]
