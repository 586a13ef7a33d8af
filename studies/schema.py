"""A JSON Schema of the study file, for editors, made from the classes that take its tables.

It knows keys, types, choices and limits. It asks for no key but `kind`, since presets and short forms supply many that
the classes need. It is in draft 7, which Taplo reads.
"""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator
from pydantic.fields import FieldInfo

from alm.files import ScenarioFile
from alm.files.history.columns import HistoryColumn
from alm.files.mortality.rates_by_age import RatesByAge
from alm.fitting import FITTERS
from alm.fitting.study import FitTo
from alm.model import Model
from alm.models import MODELS, Wilkie
from alm.models.recorded.sources import Sources
from alm.models.registry import ADJUSTMENTS
from alm.parameters import Parameters
from alm.registry import Registry
from liabilities import AssetLimits, Basis, Limits
from liabilities.capital.tails import Level
from liabilities.journey.terms import Schedule
from liabilities.mortality import Mortality
from liabilities.pensions.increases import Increase
from liabilities.pep.plan import PepLapses
from strategies.rules.rule import Hedge
from studies.analyses import ANALYSES, Analysis
from studies.analyses.capital import CapitalAnalysis
from studies.study import Study

Schema = dict[str, Any]

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", date: "string"}
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}

# What the classes' own validators take beside their fields.
_SHORT_FORMS: dict[type[Parameters], Any] = {
    Basis: Basis.model_fields["curve"],
    Schedule: Schedule.model_fields["amount"],
    Mortality: Mortality.model_fields["table"],
    HistoryColumn: str | int,
    Increase: str | float,
    PepLapses: float,
    Hedge: float,
}
_OTHER_VALUES: dict[tuple[type[Parameters], str], Any] = {
    (Wilkie, "uncertainty"): Literal["published"],
    (CapitalAnalysis, "confidence"): list[Level],
    (Sources, "file"): str,
    (Sources, "series"): dict[str, str | float | ScenarioFile],
}


def schema() -> Schema:
    """With the kinds that other installed packages add."""
    writer = _Writer()
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "An alm study"}
    return heading | _table(writer.keys(Study)) | {"definitions": writer.definitions}


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self.names: dict[object, str] = {}

    def keys(self, kind: type[Parameters], *hidden: str) -> dict[str, Schema]:
        """Each under its name in a study, and under any symbol."""
        keys = self.keys(ScenarioFile) if issubclass(kind, Sources) else {}
        for name, field in kind.model_fields.items():
            if (key := field.alias or name) in hidden:
                continue
            others = [hint for (owner, at), hint in _OTHER_VALUES.items() if at == key and issubclass(kind, owner)]
            own = _either([self.takes(hint) for hint in (field, *others)])
            own = {"allOf": [own]} if "$ref" in own else own  # beside a reference, a description would be ignored
            own |= {"description": field.description} if field.description else {}
            if isinstance(field.default, str | int | float) and field.default not in (math.inf, -math.inf):
                own["default"] = field.default
            keys |= dict.fromkeys([key, str(field.validation_alias or key)], own)
        return keys

    def takes(self, hint: Any, notes: Sequence[Any] = ()) -> Schema:
        if isinstance(hint, FieldInfo):
            return self.takes(hint.annotation, hint.metadata)
        origin, inner = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return self.takes(inner[0], [*notes, *(n for note in inner[1:] for n in getattr(note, "metadata", [note]))])
        for note in notes:
            if isinstance(note, Registry):
                return self._defined(note)
            if isinstance(note, PlainValidator) and note.json_schema_input_type is not Any:
                return self.takes(note.json_schema_input_type)
        is_converted = any(isinstance(note, BeforeValidator) for note in notes)
        if origin in (Union, UnionType):
            return _either([self.takes(each, notes) for each in inner if each is not NoneType])
        if origin is Literal:
            return {} if is_converted else {"enum": list(inner)}
        if origin in (tuple, list):
            item = _either([self.takes(each) for each in inner if each is not ...])
            return _either([{"type": "array", "items": item}, *[item] * is_converted])  # one may stand for a list
        if origin in (dict, Mapping):
            return {} if is_converted else self._mapping(*inner)
        if hint is Limits:
            return self._mapping(str, AssetLimits)
        if hint is RatesByAge:  # whose keys are ages
            return {}
        if hint is Model:  # one inside another is checked but not completed, which would offer thousands of keys
            return {"if": {}, "then": self._defined(MODELS)}
        if isinstance(hint, type) and issubclass(hint, Parameters):
            return self._defined(hint)
        return _plain(hint, notes)

    def _mapping(self, key: Any, value: Any) -> Schema:
        if value is Analysis:
            return _table({kind: self._defined(ANALYSES[kind]) for kind in ANALYSES.names()})
        if get_origin(key) is Literal:
            return _table({str(name): self.takes(value) for name in get_args(key)})
        return {"type": "object", "additionalProperties": self.takes(value)}

    def _defined(self, what: type[Parameters] | Registry[Any]) -> Schema:
        """A reference to its one definition, which may refer to itself."""
        if what not in self.names:
            name = what.group if isinstance(what, Registry) else what.__name__
            self.names[what] = name = f"{name}{len(self.names)}" if name in self.names.values() else name
            if isinstance(what, Registry):
                self.definitions[name] = self._by_kind(what)
            else:
                short = [self.takes(hint) for kind, hint in _SHORT_FORMS.items() if issubclass(what, kind)]
                self.definitions[name] = _either([_table(self.keys(what)), *short])
        return _reference(self.names[what])

    def _by_kind(self, registry: Registry[Any]) -> Schema:
        """An error names the key only under "if", and Taplo completes keys only under "anyOf", so there are both."""
        kinds = {kind: f"{registry.group}.{kind}" for kind in registry.names()}
        for kind, name in kinds.items():
            keys = self.keys(registry[kind]) | (self._of_any_model(kind) if registry is MODELS else {})
            self.definitions[name] = _table({"kind": {}} | keys)
        has_kind: Schema = {"type": "object", "required": ["kind"]}
        return has_kind | {
            "properties": {"kind": {"enum": list(kinds)}},
            "allOf": [
                {"if": has_kind | {"properties": {"kind": {"const": kind}}}, "then": _reference(name)}
                for kind, name in kinds.items()
            ],
            "anyOf": [{}, *map(_reference, kinds.values())],
        }

    def _of_any_model(self, kind: str) -> dict[str, Schema]:
        keys = {key: own for each in ADJUSTMENTS for key, own in self.keys(each, "model").items()}
        if kind in FITTERS.names():
            keys["fit"] = _table(self.keys(FitTo) | self.keys(FITTERS[kind], "keys"))
        return keys


def _plain(hint: Any, notes: Sequence[Any]) -> Schema:
    """Anything will do for a type that is not known here, and for a weight, since JSON has no infinity."""
    if hint not in _TYPES or any(getattr(note, "allow_inf_nan", False) for note in notes):
        return {}
    limits = {word: getattr(note, key) for note in notes for key, word in _LIMITS.items() if hasattr(note, key)}
    return {"type": _TYPES[hint]} | (limits if hint in (int, float) else {})


def _table(keys: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _either(forms: list[Schema]) -> Schema:
    distinct = [form for k, form in enumerate(forms) if form not in forms[:k]]
    return {"anyOf": distinct} if distinct[1:] else dict(distinct[0])
