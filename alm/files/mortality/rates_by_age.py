"""Rates that vary by age or by years of service: withdrawal, ill health, retirement, a salary scale."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, PrivateAttr, model_serializer, model_validator

from alm.arrays import Array, Integers
from alm.errors import InputError, located
from alm.files.grid import read_grid
from alm.files.mortality.by_age import AGE_NAMES, label_of, read_by_age
from alm.files.reference import FileReference, NameOrNumber
from alm.files.sexes import SEXES, Sex, for_sex
from alm.files.table import words
from alm.files.units import Unit
from alm.lazy import pandas as pd
from alm.parameters import Number, Parameters

By = Literal["age", "service"]

_SERVICE_NAMES = ("service", "yos", "duration")


class RatesFile(FileReference):
    """A column of rates beside one of ages or of years of service."""

    age_column: NameOrNumber | None = Field(default=None, description="The column of ages or years of service.")
    unit: Unit | None = Field(default=None, description="Whether 5% is written 0.05 or 5.")

    _points: dict[Sex | None, tuple[Integers, Array]] = PrivateAttr()
    _by: By | None = PrivateAttr(None)

    def understood(self) -> "pd.DataFrame":
        frames = [
            pd.DataFrame({"sex": sex or "both", self._by or "age": labels, "rate": rates})
            for sex, (labels, rates) in self._points.items()
        ]
        return pd.concat(frames)

    def _load(self, content: bytes) -> list[str]:
        grid = read_grid(content, self.sheet)
        found = read_by_age(grid, self.decimal, self.skip_rows, self.age_column, (*AGE_NAMES, *_SERVICE_NAMES))
        chosen = found.one_for_each_sex(found.chosen(self.column))
        points = {sex: series.points() for sex, series in chosen.items()}
        scale = found.divisor(chosen.values(), self.unit, largest=1)
        self._points = {sex: (labels, rates / scale) for sex, (labels, rates) in points.items()}
        for sex, series in chosen.items():
            title, labels = set(words(found.table.header[series.age_column])), self._points[sex][0]
            self._by = "service" if title & {*_SERVICE_NAMES} else "age" if title & {*AGE_NAMES} else None
            found.table.decisions.append(
                f"{(sex or 'the').capitalize()} rates are in {series.title}, against {labels[0]} to {labels[-1]} in "
                f"{found.table.title(series.age_column)}."
            )
        return found.table.decisions


class RatesByAge(Parameters):
    """Written as a number, as { 20 = 0.1, 35 = 0.05 }, as a file reference, or as { male = ..., female = ... }.

    "by" and "between" may stand beside the ages, or among the keys of the file.
    """

    rates: Annotated[dict[int, Number], Field(min_length=1)] | None = Field(
        default=None, description="The rate from each age, or each year of service."
    )
    source: RatesFile | None = Field(default=None, description="The file that holds the rates.")
    male: "RatesByAge | None" = Field(default=None, description="The rates for men.")
    female: "RatesByAge | None" = Field(default=None, description="The rates for women.")
    by: By | None = Field(default=None, description="What the rates vary with: age, unless the file says service.")
    between: Literal["step", "linear"] = Field(
        default="step", description="Whether a rate holds until the next that is given, or moves evenly to it."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, int | float) and not isinstance(data, bool):
            return {"rates": {0: data}}
        if isinstance(data, RatesFile):
            return {"source": data}
        if not isinstance(data, Mapping):
            raise InputError('this takes a number, a table such as { 20 = 0.1, 35 = 0.05 }, or { file = "rates.csv" }.')
        own = {key: value for key, value in data.items() if key in cls.model_fields}
        rest = {key: value for key, value in data.items() if key not in own}
        if "file" in rest:
            return own | {"source": rest}
        labels = {key: label_of(str(key)) for key in rest}
        cls.by_field({key: None for key, label in labels.items() if label is None})
        if len(set(labels.values())) < len(labels):
            raise InputError("an age is given twice. Keep one of them.")
        return own | ({"rates": {labels[key]: value for key, value in rest.items()}} if rest else {})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.male is None) != (self.female is None) or sum(map(bool, (self.rates, self.source, self.male))) != 1:
            raise InputError('give the rates in one way: by age, as a file, or as both "male" and "female".')
        if self.male and (self.by or self.between != "step"):
            raise InputError('set "by" and "between" inside "male" and "female".')
        if self.source and self.by and self.source._by not in (None, self.by):
            raise InputError(f'{self.source.file} is by {self.source._by}, not by {self.by}. Remove "by".')
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, plain: Any) -> Any:
        return self.rates[0] if self.rates and [*self.rates] == [0] and not self.by else plain(self)

    @property
    def by_service(self) -> bool:
        """Whether `at` needs the years of service."""
        if self.male and self.female:
            return self.male.by_service or self.female.by_service
        return (self.by or (self.source and self.source._by)) == "service"

    def at(self, ages: npt.ArrayLike, service: npt.ArrayLike | None = None, sex: Sex | None = None) -> Array:
        """The first rate also applies before its age, and the last for ever after."""
        if self.male and self.female:
            return for_sex({"male": self.male, "female": self.female}, sex).at(ages, service, sex)
        if self.by_service and service is None:
            raise InputError("these rates are by service, which is not known here. Give them by age.")
        where = np.broadcast_arrays(ages, 0 if service is None else service)[self.by_service].astype(float)
        labels, rates = self._points(sex)
        if self.between == "linear":
            return np.asarray(np.interp(where, labels, rates))
        return np.asarray(rates[np.maximum(np.searchsorted(labels, where + 1e-9, side="right") - 1, 0)])

    def within(self, lowest: float, highest: float) -> Self:
        """Itself, if every rate is in this range. For a field: `AfterValidator(lambda r: r.within(0, 1))`."""
        for sex in SEXES:
            if own := getattr(self, sex):
                own.within(lowest, highest)
                continue
            for label, rate in zip(*self._points(sex), strict=True):
                if not lowest <= rate <= highest:
                    raise InputError(
                        f"the rate at {label} is {rate:g}, but must be from {lowest:g} to {highest:g}. "
                        "Write rates as decimals: 0.05 for 5%." + ' Or set unit = "percent".' * bool(self.source)
                    )
        return self

    def _points(self, sex: Sex | None) -> tuple[Integers, Array]:
        if self.source:
            with located(self.source.file):
                return for_sex(self.source._points, sex)
        labels, rates = zip(*sorted((self.rates or {}).items()), strict=True)
        return np.array(labels), np.array(rates, dtype=float)
