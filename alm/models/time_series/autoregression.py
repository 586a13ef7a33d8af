"""A vector autoregression of any order, with unit roots allowed (Sherris, Tedesco and Zehnwirth 1996, tables 1 to 6).

    x(t) = constants + trends t + lags[1] x(t-1) + lags[2] x(t-2) + ... + e(t)

The errors e are normal, and independent from period to period. The first simulated period is t = 1.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field

from alm.errors import InputError, located
from alm.models.named import matrix, vector
from alm.models.time_series import sherris
from alm.models.time_series.base import Effects, TimeSeries, TimeSeriesParameters
from alm.models.time_series.economy import System
from alm.models.time_series.least_squares import first_order
from alm.models.time_series.levels import stacked
from alm.models.time_series.series import Series
from alm.parameters import Number


class AutoregressionParameters(TimeSeriesParameters):
    constants: dict[str, Number] = Field(default={}, description="The constant in each series' equation.")
    trends: dict[str, Number] = Field(default={}, description="Its coefficient on the number of the period.")
    lags: tuple[Effects, ...] = Field(
        default=(), description="For one period back, two and so on: each equation's coefficient on each series."
    )

    def system(self, start: Mapping[str, Sequence[float]]) -> System:
        names = list(self.series)
        lags = [matrix(lag, names, names, f"lags[{k}]") for k, lag in enumerate(self.lags or [{}], 1)]
        constants, trends = vector(self.constants, names, "constants"), vector(self.trends, names, "trends")
        return stacked(names, constants, trends, lags, start, self.period)


class Autoregression(TimeSeries):
    """A vector autoregression."""

    parameters: AutoregressionParameters = Field(description="The equations, or values that replace the preset's.")
    _presets = sherris.AUTOREGRESSIONS

    def _system(self) -> System:
        return self.parameters.system(self.opening)

    @classmethod
    def from_paths(
        cls,
        log_returns: Mapping[str, npt.ArrayLike],
        log_inflation: npt.ArrayLike | None = None,
        weights: npt.ArrayLike | None = None,
        *,
        further: Mapping[str, tuple[Series, npt.ArrayLike]] | None = None,
        nominal_yield: float | None = None,
        most_growth: float = 0.0,
    ) -> Self:
        """The annual model of order 1 that fits these paths best, by least squares pooled over years and paths.

        Each array is years by paths, and `weights` has one value a path. `further` adds series such as yields at the
        year ends. The paths say nothing of year 0, so each series starts at its mean over the first year.
        An explosive fit is refused, or is damped to a unit root if deviations grow by at most `most_growth` a year.
        """
        given = [(name, Series("return"), values) for name, values in log_returns.items()]
        given += [] if log_inflation is None else [("inflation", Series("inflation"), log_inflation)]
        given += [(name, series, values) for name, (series, values) in (further or {}).items()]
        if len(data := {name: np.asarray(values, dtype=float) for name, _, values in given}) < len(given):
            raise InputError("two of the series have one name. Rename one of them.")
        fit = first_order(data, weights, most_growth)

        def named(values: Any) -> dict[str, Any]:
            return dict(zip(data, values, strict=True))

        parameters = {
            "periods_a_year": 1,
            "series": {name: series for name, series, _ in given},
            "constants": named(fit.constants.tolist()),
            "lags": [named(map(named, fit.lag.tolist()))],
            "volatilities": named(fit.volatilities.tolist()),
            "correlations": {
                name: dict(list(named(row).items())[:k])
                for k, (name, row) in enumerate(named(fit.correlations.tolist()).items())
                if k
            },
            "nominal_yield": nominal_yield,
        }
        with located("the model fitted to these paths"):
            return cls(**dict[str, Any](parameters=parameters, start=named(fit.first_means.tolist())))
