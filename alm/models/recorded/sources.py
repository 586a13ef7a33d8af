"""The keys that say where a set of scenarios comes from, and the series that they add up to."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from alm.arrays import Array, Indices
from alm.errors import InputError, listed
from alm.files.reference import as_table
from alm.files.scenarios import ScenarioFile
from alm.files.scenarios.names import YIELD, role_of, standard_name
from alm.files.scenarios.series import Series, Spooled, Yearly
from alm.markets.quotes import Compounding, spot_forces
from alm.parameters import Number, Parameters, Rate, remembered
from alm.spool import Spool

_RATE = TypeAdapter[float](Rate)


def _source(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping | ScenarioFile):
        return ScenarioFile.model_validate(value, context=info.context)
    return _RATE.validate_python(value)


Source = Annotated[float | ScenarioFile, PlainValidator(_source), PlainSerializer(as_table)]


class Sources(Parameters):
    file: ScenarioFile | None = Field(
        default=None, kw_only=False, description="A file of several series: its path, with any of the reader's keys."
    )
    by_name: dict[str, Source] = Field(
        default={}, alias="series", description="Further series by name: each a file of its own, or one flat rate."
    )
    weights: tuple[Annotated[Number, Field(ge=0)], ...] | None = Field(
        default=None, description="Each path's relative probability, if no file has a column of them."
    )
    quote: Literal["spot", "par"] = Field(default="spot", description="The kind of rate that the yields are.")
    compounding: Compounding = Field(default="annual", description="How the yields compound.")

    @model_validator(mode="wrap")
    @classmethod
    def _gather(cls, data: Any, handler: Any) -> Any:
        """The reader's keys may stand beside `file`, and each file under `series` takes its name from there."""
        if not isinstance(data, Mapping):
            return handler(data)
        data = dict(data)
        if isinstance(data.get("file"), str | Path):
            data["file"] = {key: data.pop(key) for key in list(data) if key in ScenarioFile.model_fields}
        if isinstance(series := data.get("series"), Mapping):
            tables = {name: {"file": one} if isinstance(one, str | Path) else one for name, one in series.items()}
            data["series"] = {
                name: {"name": name, **one} if isinstance(one, Mapping) else one for name, one in tables.items()
            }
        return handler(data)

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        curves = [real for real in (False, True) if self.yields(real)]
        if (self.quote, self.compounding) != ("spot", "annual"):
            if not curves:
                raise InputError('"quote" and "compounding" are for yields, and there are none. Remove them.')
            for real in curves:  # which refuses quotes that no curve can give
                self.forces(real, 1, np.arange(1))
        if True in curves and "inflation" not in self.found:
            raise InputError('real yields need prices. Add a series "inflation".')
        if not self.mass.any() or self.mass.min() < 0:
            raise InputError("the weights must not be negative, or all 0. Mend them.")
        deflator = self.found.get("deflator")
        if deflator and deflator.opens and (deflator.at(0, np.arange(len(self.mass))) != 1).any():
            raise InputError("a deflator is 1 at year 0, and this one is not. Divide it by its opening value.")
        return self

    @cached_property
    def found(self) -> dict[str, Series]:
        """Every series, on all the paths, for the years that they all cover."""
        if self.file is not None and "value" in self.file.series:
            raise InputError('the file holds one series, and does not say which. Add its name, as in name = "equity".')
        found = dict(self.file.series) if self.file else {}
        flat: dict[str, float] = {}
        for key, source in self.by_name.items():
            name = standard_name(f"{key}_1" if key in ("nominal_yield", "real_yield") else key)
            new = source.series if isinstance(source, ScenarioFile) else {name: None}
            if twice := [f'"{name}"' for name in new if name in found or name in flat]:
                raise InputError(
                    f"{listed(twice)} is given twice. Remove it from series.{key}, or from the other file."
                )
            if isinstance(source, ScenarioFile):
                found |= source.series
            elif role_of(name) in ("deflator", "weight"):
                raise InputError(f"series.{key} takes a file, not one rate. Give one, or remove it.")
            else:
                flat[name] = source
        if not found:
            raise InputError('there are no scenarios. Add "file", or a file for each of the "series".')
        years, paths = min(one.years for one in found.values()), max(one.paths for one in found.values())
        if odd := [f'"{name}" has {one.paths:,}' for name, one in found.items() if one.paths not in (1, paths)]:
            raise InputError(f"some series have {paths:,} paths, but {listed(odd)}. Give them all the same paths.")
        for name, rate in flat.items():
            found[name] = Yearly(np.array([[rate]] * years), role_of(name), np.array([rate]))
        return {name: one.cut_to(years, paths) for name, one in found.items()}

    @property
    def years_given(self) -> int:
        return next(iter(self.found.values())).years

    @cached_property
    def spools(self) -> tuple[Spool, ...]:
        return tuple(dict.fromkeys(one.spool for one in self.found.values() if isinstance(one, Spooled)))

    @cached_property
    def mass(self) -> Array:
        paths = next(iter(self.found.values())).paths
        if self.weights is None:
            return self.found["weight"].at(1, np.arange(paths)) if "weight" in self.found else np.ones(paths)
        if "weight" in self.found:
            raise InputError('the file has weights already. Remove "weights".')
        if len(self.weights) != paths:
            raise InputError(
                f'"weights" has {len(self.weights):,} values, and there are {paths:,} paths. Give one each.'
            )
        return np.array(self.weights, dtype=float)

    @property
    def asset_names(self) -> tuple[str, ...]:
        return tuple(name for name, one in self.found.items() if one.role == "asset")

    def level(self, name: str, year: int, rows: Indices) -> Array:
        """Where year 0 is not given, it is the mean of year 1."""
        one = self.found[name]
        return one.at(year, rows) if year or one.opens else np.full(len(rows), self._first_means[name])

    @remembered
    def yields(self, real: bool) -> dict[float, str]:
        """The series at each term, from the shortest."""
        matches = filter(None, map(YIELD.fullmatch, self.found))
        return dict(sorted((float(match[2]), match[0]) for match in matches if (match[1] == "real") == real))

    def forces(self, real: bool, year: int, rows: Indices) -> Array:
        """The continuously compounded spot rates, as terms by those paths."""
        if self.spools:
            return self._forces_of(real, [year], rows)[:, 0]
        return np.take(self._held_forces(real)[:, year], rows, axis=1)

    @remembered
    def _held_forces(self, real: bool) -> Array:
        return self._forces_of(real, range(self.years_given + 1), np.arange(len(self.mass)))

    def _forces_of(self, real: bool, years: Sequence[int], rows: Indices) -> Array:
        names = self.yields(real)
        quotes = np.array([[self.level(name, year, rows) for year in years] for name in names.values()])
        return spot_forces(list(names), quotes, self.quote, self.compounding)

    @cached_property
    def _first_means(self) -> dict[str, float]:
        rows, levels = np.arange(len(self.mass)), (n for n, one in self.found.items() if one.role in ("yield", "other"))
        return {name: float(np.average(self.found[name].at(1, rows), weights=self.mass)) for name in levels}

    @property
    def origin(self) -> str:
        files = [source.file for source in (self.file, *self.by_name.values()) if isinstance(source, ScenarioFile)]
        return listed(dict.fromkeys(files))
