"""What a fitter must do: estimate values, turn any values into a model, and give their one-step errors."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field
from scipy import linalg

from alm.arrays import Array
from alm.fitting.sample import Sample
from alm.fitting.tables import placed, with_changes
from alm.history import History
from alm.parameters import Parameters

Status = Literal["converged", "not converged", "explosive", "inadmissible"]
Values = Mapping[str, float]


@dataclass(frozen=True)
class Equation:
    """One equation's one-step forecasts, by date. Dates that it cannot explain are left out."""

    observed: "pd.Series[float]"
    """What is explained, on the scale on which it is fitted, such as the force of inflation."""
    residuals: "pd.Series[float]"
    sd: "pd.Series[float]"
    """The standard deviation that the model gave each error beforehand."""
    parameters: tuple[str, ...] = ()
    """The estimated parameters of its mean."""

    @staticmethod
    def of(dates: pd.Index, observed: Array, residuals: Array, sd: Array | float, parameters: Any = ()) -> "Equation":
        known = np.isfinite(residuals)
        columns = (pd.Series(np.broadcast_to(x, len(dates))[known], dates[known]) for x in (observed, residuals, sd))
        return Equation(next(columns), next(columns), next(columns), tuple(parameters))

    @property
    def forecasts(self) -> "pd.Series[float]":
        return self.observed - self.residuals

    @property
    def standardised(self) -> "pd.Series[float]":
        return self.residuals / self.sd


@dataclass
class Estimation:
    """What a fitter found. Blocks that are estimated apart are added one by one, and taken to be uncorrelated."""

    values: dict[str, float] = field(default_factory=dict)
    """Everything that the model is built from, whether estimated or not."""
    names: list[str] = field(default_factory=list)
    """Those that were estimated, in the order of the covariance."""
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    held: list[str] = field(default_factory=list)
    """Those with no standard error: fixed by the user, or found at a limit."""
    kept: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Warnings so grave that a report opens with them."""
    failures: list[tuple[Status, str]] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    """The history's series that were used."""
    log_likelihood: float | None = None
    since: pd.Period | None = None
    """The first date that was used, for a fitter whose filter should start there again."""
    detail: dict[str, Any] = field(default_factory=dict)
    """Whatever else the fitter needs to find again, such as the orders that it chose."""

    def add(self, values: Values, covariance: Array) -> None:
        if not values:
            return
        self.values |= {name: float(value) for name, value in values.items()}
        self.names += list(values)
        self.covariance = linalg.block_diag(self.covariance, covariance) if self.covariance.size else covariance

    def add_volatility(self, name: str, errors: Array, used: int) -> None:
        """The errors' standard deviation, after `used` coefficients. Its own error does not assume normality."""
        sd = float(np.sqrt(errors @ errors / (len(errors) - used)))
        self.add({name: sd}, np.array([[np.var(errors**2) / (4 * sd**2 * len(errors))]]))

    def note_unconverged(self, what: str) -> None:
        self.failures.append(("not converged", f"The search for {what} did not converge."))

    def absorb(self, other: "Estimation") -> None:
        self.add({name: other.values[name] for name in other.names}, other.covariance)
        self.values |= other.values
        self.held += other.held
        self.notes += other.notes
        self.warnings += other.warnings
        self.cautions += other.cautions
        self.failures += other.failures


class Fitter(Parameters):
    """Its fields are the further keys of a model's `fit` table."""

    model_config = ConfigDict(defer_build=True)  # most studies fit nothing

    kind: ClassVar[str]
    """Of the model that it makes."""

    keys: dict[str, Any] = Field(default={}, description="The rest of the model's table, such as its preset.")

    def prepared(self, history: History) -> History:
        """The history at the frequency that the model needs."""
        return history

    @abstractmethod
    def estimate(self, sample: Sample) -> Estimation: ...

    @abstractmethod
    def table(self, found: Estimation, sample: Sample) -> dict[str, Any]:
        """The model's table without its kind, for these values, starting at the end of the sample."""

    def varied(self, table: Mapping[str, Any], values: Values) -> dict[str, Any]:
        """The table with other values of the estimates, which by default are named by their keys in `parameters`."""
        return {**table, "parameters": placed(table["parameters"], values)}

    def drawing(self, table: Mapping[str, Any], errors: Values, correlations: Array) -> dict[str, Any] | None:
        """The table of a model that draws its own parameters for each path, if this kind can."""
        return None

    def changed(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """A fitted table, under the keys that the user gave."""
        return with_changes(self.kind, table, self.keys)

    def start_warnings(self, found: Estimation, sample: Sample) -> list[str]:
        """Where the model's start has to differ from the last observation."""
        return []

    @abstractmethod
    def equations(self, found: Estimation, sample: Sample) -> dict[str, Equation]:
        """The one-step errors of these values over the sample, which need not be the one that they came from."""
