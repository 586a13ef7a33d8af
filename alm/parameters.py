"""The base of every model, fund, strategy and objective: frozen, validated, and its own schema.

A table in a study file is the keywords of one of these classes. A field marked `kw_only=False` may also be given by
position in Python.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from itertools import takewhile
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar, cast

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from alm.errors import InputError, suggestion


def not_a_switch(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise InputError(f"this takes a number, not {str(value).lower()}.")
    return value


def _plausible_rate(rate: float, most: float = 0.5) -> float:
    if abs(rate) > most:
        raise InputError(f"rates are decimals, so {rate:g} would be {rate:.0%}. For {rate:g}% write {rate / 100:g}.")
    return rate


Number = Annotated[float, BeforeValidator(not_a_switch)]
Count = Annotated[int, BeforeValidator(not_a_switch)]
Rate = Annotated[Number, AfterValidator(_plausible_rate)]
Margin = Annotated[Number, AfterValidator(lambda spread: _plausible_rate(spread, 0.099))]
"""A spread over other rates. One of 0.1 or 0.5 is far more likely to mean so many per cent."""

Method = TypeVar("Method", bound=Callable[..., Any])

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _Constructor
else:

    class _Constructor(type(BaseModel)):
        """Takes positional arguments, and turns pydantic's errors into ours, when a class is called from Python."""

        def __call__(cls, *values, **keywords):
            positional = [name for name, field in cls.model_fields.items() if field.kw_only is False]
            if len(values) > len(positional):
                raise TypeError(f"{cls.__name__} takes {len(positional)} arguments by position; name the others")
            try:
                return super().__call__(**dict(zip(positional, values, strict=False)), **keywords)
            except ValidationError as error:
                raise explained(error, cls.__name__) from None


class Parameters(BaseModel, metaclass=_Constructor):
    """A frozen set of validated values. Unknown keys are refused, with the nearest known one."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def spellings(cls) -> dict[str, str]:
        """Every key that is accepted, with the field that it sets."""
        aliases = {str(f.validation_alias): name for name, f in cls.model_fields.items() if f.validation_alias}
        return aliases | {name: name for name in cls.model_fields}

    @classmethod
    def by_field(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        """The same table, keyed by field names whichever spelling it used."""
        known = cls.spellings()
        keys: dict[str, str] = {}
        for key in table:
            if key not in known:
                public = [word for word, name in known.items() if word == (cls.model_fields[name].alias or word)]
                raise InputError(f'the key "{key}" is not known. {suggestion(str(key), public)}')
            if (first := keys.setdefault(known[key], key)) != key:
                raise InputError(f'"{first}" and "{key}" are two names for one value. Keep one of them.')
        return {name: table[key] for name, key in keys.items()}

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            cls.by_field(data)
        return data

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**(self._values() | self.by_field(changes)))

    def parts(self, key: str = "") -> Iterator[tuple[str, "Parameters"]]:
        """This object and every set of parameters inside it, each with its dotted key."""
        yield key, self
        for field, value in self._values().items():
            name = type(self).model_fields[field].alias or field
            yield from _parts_in(value, f"{key}.{name}" if key else name)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in type(self).model_fields}

    def __eq__(self, other: object) -> bool:
        """Compares the fields alone, since cached arrays have no truth value."""
        return isinstance(other, Parameters) and type(other) is type(self) and self._values() == other._values()


def _parts_in(value: Any, key: str) -> Iterator[tuple[str, Parameters]]:
    if isinstance(value, Parameters):
        yield from value.parts(key)
    elif isinstance(value, Mapping | tuple | list):
        for place, inner in value.items() if isinstance(value, Mapping) else enumerate(value, start=1):
            if not isinstance(inner, str | int | float):
                yield from _parts_in(inner, f"{key}.{place}")


def remembered(method: Method) -> Method:
    """Keep a pure method's answers on its object, for the small results that the solver asks for thousands of times."""

    @wraps(method)
    def recall(self: Parameters, *arguments: Any) -> Any:
        known = self.__dict__.setdefault(f"_answers_of{method.__name__}", {})
        key = tuple(argument.tobytes() if isinstance(argument, np.ndarray) else argument for argument in arguments)
        if key not in known:
            known[key] = method(self, *arguments)
        return known[key]

    return cast(Method, recall)


def explained(error: ValidationError, source: str) -> InputError:
    """Pydantic's findings in the user's words, one line each, starting from `source`."""
    lines = []
    for fault in _of_intended_forms(error.errors()):
        parts = (part for part in fault["loc"] if not _is_form(part))
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
        lines.append(f"{source}, {key}: {_cause(fault)}" if key else f"{source}: {_cause(fault)}")
    return InputError("\n".join(dict.fromkeys(lines)))


def _is_form(part: str | int) -> bool:
    """Whether this part of a fault's place is pydantic's name for one of the forms that a key takes."""
    return bool(re.fullmatch(r"bool|int|float|str|constrained-\w+|\[key]|[a-z-]+\[.*]", str(part)))


def _of_intended_forms(faults: list[ErrorDetails]) -> list[ErrorDetails]:
    """A key that takes a number or a list fails as both. The form that got furthest is the one that was meant."""

    def key_and_progress(fault: ErrorDetails) -> tuple[tuple[str | int, ...], tuple[bool, bool]]:
        key = tuple(takewhile(lambda part: not _is_form(part), fault["loc"]))
        inside = len(fault["loc"]) > len(key) + 1
        return key, (inside, not fault["type"].endswith("_type"))

    ranked = [key_and_progress(fault) for fault in faults]
    furthest = dict(sorted(ranked, key=lambda pair: pair[1]))
    return [fault for fault, (key, progress) in zip(faults, ranked, strict=True) if progress == furthest[key]]


def _cause(fault: ErrorDetails) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return "this key is needed. Add it."
    given = f'"{fault["input"][:60]}"' if isinstance(fault["input"], str) else str(fault["input"])[:60]
    if fault["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return f"this takes a table, such as {{ key = value }}, not {given}."
    if fault["type"] in ("tuple_type", "list_type"):
        return f"this takes a list in square brackets, not {given}."
    if fault["type"] in ("too_short", "too_long"):
        limit = fault["ctx"].get("min_length") or fault["ctx"]["max_length"]
        return f"this takes at {'least' if fault['type'] == 'too_short' else 'most'} {limit} value{'s' * (limit > 1)}."
    wanted = fault["msg"].split(", unable to")[0].split(", got a")[0].replace("Input should", "it should")
    return f"{given} will not do: {wanted[0].lower()}{wanted[1:]}."
