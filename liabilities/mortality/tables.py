"""The ways to give a table of mortality or a scale of improvement, for both sexes or for each."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from alm.errors import InputError, suggestion
from alm.files.mortality.by_age import OLDEST
from alm.files.mortality.death_rates import DeathRates
from alm.files.mortality.improvement import LARGEST_FALL, ImprovementFile
from alm.files.mortality.rates_by_age import RatesByAge
from alm.files.mortality.reader import MortalityFile
from alm.files.reference import as_table
from alm.files.sexes import SEXES, Sex
from alm.parameters import Count, Number, Parameters
from liabilities.mortality.lee_carter import LeeCarter

CENTRAL = "lee-carter"
"""Stands for the central projection of a Lee-Carter model that is given elsewhere: see `Mortality.following`."""
_MAKEHAM_ENDS = 130


class ListedRates(Parameters):
    """Death rates for consecutive ages."""

    rates: tuple[Number, ...] = Field(kw_only=False, min_length=1, description="The death rate at each age.")
    first_age: Count = Field(kw_only=False, ge=0, description="The age of the first rate.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.death_rates().last_age > OLDEST:
            raise InputError(f"the rates run past age {OLDEST}. Give one for each year of age.")
        return self

    def death_rates(self, sex: Sex | None = None) -> DeathRates:
        return DeathRates(self.first_age, np.array(self.rates))


class Makeham(Parameters):
    """The force of mortality at age x is a + b c^x. Nobody lives beyond 131."""

    a: Number = Field(kw_only=False, ge=0, lt=1, description="The force that does not depend on age.")
    b: Number = Field(kw_only=False, gt=0, lt=1, description="The force that grows with age, at age 0.")
    c: Number = Field(kw_only=False, gt=1, lt=2, description="Its growth factor in a year of age.")

    def death_rates(self, sex: Sex | None = None) -> DeathRates:
        force = self.a + self.b * self.c ** np.arange(_MAKEHAM_ENDS) * (self.c - 1) / np.log(self.c)
        return DeathRates(0, np.append(-np.expm1(-force), 1.0))


PRESETS = {"standard-ultimate": Makeham(0.00022, 2.7e-6, 1.124)}
"""The Standard Ultimate Life Table is that of Dickson, Hardy and Waters, and of the Society of Actuaries' exams."""

Check = Callable[[Any, ValidationInfo], Any]


def _table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, MortalityFile | ListedRates | Makeham | LeeCarter):
        return value
    if isinstance(value, str):
        if value not in (*PRESETS, CENTRAL):
            hint = (
                f'For a file write {{ file = "{value}" }}.' if "." in value else suggestion(value, [*PRESETS, CENTRAL])
            )
            raise InputError(f'the table "{value}" is not known. {hint}')
        return value
    marks: dict[type[Parameters], set[str]] = {
        MortalityFile: {"file"},
        ListedRates: {"rates", "first_age"},
        Makeham: {"a", "b", "c"},
        LeeCarter: {"deaths", "parameters"},
    }
    for kind, keys in marks.items():
        if isinstance(value, Mapping) and keys & value.keys():
            return kind.model_validate(value, context=info.context)
    raise InputError(
        'this takes { file = "table.xml" }, { first_age = 60, rates = [0.01, ...] }, Makeham\'s { a = ..., b = ..., '
        'c = ... } or "standard-ultimate".'
    )


def _scale(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, ImprovementFile | LeeCarter) or (isinstance(value, str) and value == CENTRAL):
        return value
    if isinstance(value, Mapping) and {"file", "deaths", "parameters"} & value.keys():
        return (ImprovementFile if "file" in value else LeeCarter).model_validate(value, context=info.context)
    rates = RatesByAge.model_validate(value, context=info.context).within(-LARGEST_FALL, LARGEST_FALL)
    if rates.by_service:
        raise InputError('improvements go by age, not by service. Remove "by".')
    return rates


def _younger(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value == "first-rate":
        return value
    if isinstance(table := _table(value, info), LeeCarter) or table == CENTRAL:
        raise InputError('a Lee-Carter model cannot fill the younger ages. Give a table, or "first-rate".')
    return table


def _dumped(value: Any, info: SerializationInfo) -> Any:
    return (
        {sex: as_table(own, info) for sex, own in value.items()} if isinstance(value, dict) else as_table(value, info)
    )


def _by_sex(check: Check) -> PlainValidator:
    """One value for both sexes, or { male = ..., female = ... }."""
    pair = TypeAdapter(dict[Sex, Annotated[Any, PlainValidator(check)]])

    def validate(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Mapping) and value.keys() & set(SEXES):
            if value.keys() != set(SEXES):
                raise InputError('give both "male" and "female" and nothing else, or one value for both.')
            return pair.validate_python(value, context=info.context)
        return None if value is None else check(value, info)

    return PlainValidator(validate)


def _plain(kind: Any) -> Check:
    adapter = TypeAdapter(kind)
    return lambda value, info: adapter.validate_python(value)


def of_sex(value: Any, sex: Sex) -> Any:
    return value[sex] if isinstance(value, dict) else value


_WRITTEN = PlainSerializer(_dumped)
_FORMS = str | MortalityFile | ListedRates | Makeham | LeeCarter
Table = Annotated[
    Any,
    PlainValidator(lambda value, info: None if value is None else _table(value, info), json_schema_input_type=_FORMS),
    _WRITTEN,
]
Scale = Annotated[Any, _by_sex(_scale), _WRITTEN]
Younger = Annotated[Any, _by_sex(_younger), _WRITTEN]
Multiplier = Annotated[Any, _by_sex(_plain(Annotated[Number, Field(ge=0, le=20, allow_inf_nan=False)])), _WRITTEN]
Rating = Annotated[Any, _by_sex(_plain(Annotated[Number, Field(ge=-30, le=30, allow_inf_nan=False)])), _WRITTEN]
Year = Annotated[Any, _by_sex(_plain(Annotated[Number, Field(ge=1800, le=2200, allow_inf_nan=False)])), _WRITTEN]
