"""The result of a fit."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alm.errors import AlmError, AlmWarning, ModelError, listed, located
from alm.estimates import Estimate
from alm.files.fitted_models import FitRecord, keeps_preset
from alm.fitting import screens
from alm.fitting.fitter import Equation, Estimation, Fitter, Status
from alm.fitting.sample import Sample
from alm.fitting.tables import flattened, written
from alm.fitting.uncertainty import built, model_of, packed
from alm.history import History, When
from alm.model import Model
from alm.parallel import one_native_thread


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model fitted to history, with its estimates, their errors and its residuals."""

    fitter: Fitter
    sample: Sample
    found: Estimation
    accept: bool = False
    """Whether a search that did not converge may still be used."""
    context: Any = None
    """That of the study, for any file that the model's own keys name."""

    @staticmethod
    def of(fitter: Fitter, sample: Sample, accept: bool = False, context: Any = None) -> "Fit":
        sample = replace(sample, history=fitter.prepared(sample.history))
        with one_native_thread():  # on matrices this small, threads only wait for each other
            return Fit(fitter, sample, fitter.estimate(sample), accept, context)

    @property
    def kind(self) -> str:
        return self.fitter.kind

    @property
    def history(self) -> History:
        """All of it, at the frequency that was fitted, and not only the dates that were."""
        return self.sample.history

    @cached_property
    def equations(self) -> dict[str, Equation]:
        return self.fitter.equations(self.found, self.sample)

    @property
    def residuals(self) -> pd.DataFrame:
        return pd.DataFrame({name: equation.residuals for name, equation in self.equations.items()})

    @property
    def first(self) -> pd.Period:
        return min(equation.residuals.index[0] for equation in self.equations.values())  # type: ignore[no-any-return]

    @property
    def last(self) -> pd.Period:
        return max(equation.residuals.index[-1] for equation in self.equations.values())  # type: ignore[no-any-return]

    @property
    def covariance(self) -> pd.DataFrame:
        return pd.DataFrame(self.found.covariance, self.found.names, self.found.names)

    @property
    def estimates(self) -> dict[str, Estimate]:
        errors = np.sqrt(np.maximum(self.found.covariance.diagonal(), 0))
        return {n: Estimate(self.found.values[n], float(se)) for n, se in zip(self.found.names, errors, strict=True)}

    @property
    def held(self) -> dict[str, float]:
        """Values in the fitted equations that have no standard error: fixed beforehand, or found at a limit."""
        return {name: self.found.values[name] for name in self.found.held}

    @property
    def kept(self) -> dict[str, str]:
        """The parts of the model that keep their preset values, each with the reason."""
        return self.found.kept

    @property
    def log_likelihood(self) -> float | None:
        return self.found.log_likelihood

    @property
    def notes(self) -> list[str]:
        """How it was fitted."""
        return [*self.history.notes, *self.found.notes]

    @property
    def warnings(self) -> list[str]:
        """Whatever qualifies the fit: its status, what it kept, and the faults of the series that it used."""
        kept = [keeps_preset(part, why) for part, why in self.kept.items()]
        first, last = self.sample.span
        faults = self.history.between(max(first - 1, self.history.dates[0]), last).warnings(self.found.series)
        return list(dict.fromkeys([*self.cautions, *self.found.warnings, *kept, *self._replaced(), *faults]))

    @cached_property
    def cautions(self) -> list[str]:
        """The gravest of the warnings: what failed, where the start is not history's, and paths unlike history."""
        usable = self.status in ("converged", "not converged")
        return [
            *(why for _, why in self._failures),
            *self.found.cautions,
            *self.fitter.start_warnings(self.found, self.sample),
            *screens.of_dates(self.sample, self.first, self.last),
            *(screens.of_paths(self._model, self.history, self.first, self.last) if usable else ()),
        ]

    def _replaced(self) -> list[str]:
        stated = flattened(self.table.get("parameters", {}))
        names = [name for name in self.found.names if stated.get(name, (own := self.found.values[name])) != own]
        return [f"The model's own keys replace the estimates of {listed(names)}."] * bool(names)

    @property
    def status(self) -> Status:
        return next((status for status, _ in self._failures if status != "not converged"), None) or (
            "not converged" if self._failures else "converged"
        )

    @cached_property
    def _failures(self) -> list[tuple[Status, str]]:
        failures = list(self.found.failures)
        if all(status == "not converged" for status, _ in failures):
            try:
                _ = self._model
            except AlmError as error:
                failures.append(("inadmissible", f"The model refuses the estimates. {error}"))
        return failures

    @cached_property
    def table(self) -> dict[str, Any]:
        """The fitted model as a study would state it, without its kind."""
        return self.fitter.table(self.found, self.sample)

    @cached_property
    def _model(self) -> Model:
        return built(self.kind, self.table, self.context)

    @property
    def model(self) -> Model:
        """The fitted generator, starting at the last observation. A fit that failed refuses to give one."""
        self.require_usable()
        return self._model

    def require_usable(self) -> None:
        if self.status != "converged" and not (self.accept and self.status == "not converged"):
            way_out = ", or set accept = true to use it as it is" * (self.status == "not converged")
            causes = [*(why for _, why in self._failures), *screens.of_dates(self.sample, self.first, self.last)]
            raise ModelError(
                f"the fit to {self.history.source} is {self.status}. {' '.join(causes)} "
                f"Try other dates or a simpler model{way_out}."
            )

    def refit(self, first: When | None = None, last: When | None = None, history: History | None = None) -> "Fit":
        """The same fit on other dates, or another history. An end that is left out stays as it was asked for."""
        first, last = self.sample.first if first is None else first, self.sample.last if last is None else last
        return Fit.of(self.fitter, Sample(history or self.history, first, last), self.accept, self.context)

    def one_step(self, first: When | None = None, last: When | None = None) -> dict[str, Equation]:
        """The errors on any dates of the history with the parameters frozen; by default, on all that it can reach."""
        return self.fitter.equations(self.found, Sample(self.history, first, last))

    def started_at(self, date: When) -> Model:
        """The model with these parameters, in the conditions at the end of this year or period.

        The model's own `start` is for today, so it is left out.
        """
        self.require_usable()
        fitter = self.fitter.replace(keys={key: value for key, value in self.fitter.keys.items() if key != "start"})
        sample = replace(self.sample, first=None, last=date)
        with located(f"starting at {date}"):
            for text in fitter.start_warnings(self.found, sample):
                warnings.warn(text, AlmWarning, stacklevel=2)
            return built(self.kind, fitter.table(self.found, sample), self.context)

    def uncertain_model(self, sets: int | None = None) -> Model:
        """The model with each path's parameters drawn from the law of the estimates, or from so many shared sets."""
        return model_of(self.record(), True if sets is None else sets, {}, self.context)

    def record(self) -> FitRecord:
        """All that is saved."""
        self.require_usable()
        table = {
            "kind": self.kind,
            "history": self.history.source,
            "from": str(self.first),
            "to": str(self.last),
            "status": self.status,
            "notes": self.notes,
            "warnings": self.warnings,
            "cautions": self.cautions,
            "options": self.fitter.model_dump(mode="json", exclude_defaults=True, exclude={"keys"}),
            "kept": self.kept,
            "model": self.table | {key: written(inner) for key, inner in self.model if isinstance(inner, Model)},
            "estimates": {name: estimate.value for name, estimate in self.estimates.items()},
            "standard_errors": {name: estimate.se for name, estimate in self.estimates.items()},
            "held": self.held,
            "correlations": packed(self.found.names, self.found.covariance),
        }
        return FitRecord.model_validate(table)

    def save(self, path: str | Path) -> None:
        """Write a TOML file that `alm.models.Saved`, or a study's model of kind "saved", loads."""
        self.record().save(path)

    def __str__(self) -> str:
        lines = [f"{self.kind} on {self.history.source}, {self.first} to {self.last}: {self.status}"]
        lines += [f"  {name} = {estimate}" for name, estimate in self.estimates.items()]
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])

    def __repr__(self) -> str:
        return f"Fit({str(self).splitlines()[0]})"
