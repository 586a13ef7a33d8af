"""The keys of a study file, from the parameter classes that take them."""

import inspect
import re
import sys
from collections import Counter
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import tomli_w
from pydantic import PlainValidator
from pydantic_core import to_jsonable_python

import alm
import liabilities
import strategies
from alm.fitting import FITTERS
from alm.fitting.study import FitTo
from alm.models.registry import ADJUSTMENTS
from alm.parameters import Parameters
from alm.registry import Registry
from liabilities.life import BLOCKS
from studies import Study
from studies.analyses import ANALYSES
from tests.manual.markdown import anchor, page, summary, table

PAGES = {
    "files": ("File references", alm.files.READERS, "`alm read KIND` takes the same keys, through `--set`."),
    "models": ("Models", alm.models.MODELS, "Each is a table `[models.NAME]`, with its `kind`."),
    "fits": ("Fits", FITTERS, "The keys of `fit`, in the table of a model of each kind."),
    "funds": ("Funds", liabilities.FUNDS, "The table `[fund]`, by its `kind`."),
    "blocks": ("Blocks of a life fund", BLOCKS, "Each is a table `[[fund.blocks]]`, with its `kind`."),
    "objectives": ("Objectives", strategies.OBJECTIVES, "The table `[objective]`, by its `kind`."),
    "strategies": ("Strategies", strategies.STRATEGIES, "Each is a table `[strategies.NAME]`, with its `kind`."),
    "analyses": ("Analyses", ANALYSES, "Each is a table `[analyses.KIND]`."),
}
_BESIDE = {"models": ADJUSTMENTS, "fits": (FitTo,)}
_PLAIN = {bool: "true or false", int: "whole number", float: "number", str: "text", date: "date", Path: "path"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_FREE = {  # what the fields take that check their own values, by the function that does it
    "_amounts": "number, list or [file](files.md#cashflows)",
    "_cashflows": "list or [file](files.md#cashflows)",
    "_membership": "list of tables or [file](files.md#members)",
    "_bonds": "list of tables or [file](files.md#bonds)",
    "file_or_rows": "list of tables or [file](files.md)",
    "_by_sex": "see [mortality](../mortality.md)",
    "<lambda>": "see [mortality](../mortality.md)",
    "_built": "table, with a [kind](models.md)",
}
_INNER = ("model", "keys")  # of wrappers and fitters, which a study fills in itself


class Keys:
    """Each class has one section, on the first page that needs it."""

    def __init__(self):
        self.places, self.waiting, self.page = {}, [], ""
        kinds = [each[kind] for _, each, _ in PAGES.values() for kind in each.kinds]
        owners = Counter(base for kind in kinds for base in kind.__mro__[1:] if len(_own_fields(base)) > 2)
        self.shared = {base for base, users in owners.items() if users > 2}
        for name, (_, registry, _) in PAGES.items():
            self.places |= {registry[kind]: (name, kind) for kind in registry.kinds}

    def pages(self):
        found = {}
        for self.page, (title, registry, opening) in PAGES.items():
            beside = [self.link(each) for each in _BESIDE.get(self.page, ())]
            opening += f" Any of them may also hold the keys of {', '.join(beside)}." * bool(beside)
            index = " · ".join(f"[{kind}](#{anchor(kind)})" for kind in registry.kinds)
            found[f"{self.page}.md"] = page(
                title, opening, index, *self._sections(map(registry.__getitem__, registry.kinds))
            )
        self.page = "study"
        opening = "An unknown key is refused, with the nearest known one. Rates are decimals, and annual effective "
        opening += "unless the name says `force`."
        return found | {"study.md": page("The study file", opening, self.table(Study), *self._sections([]))}

    def link(self, kind):
        if kind not in self.places:
            words = re.sub(r"(?<!^)(?=[A-Z])", " ", kind.__name__.strip("_")).capitalize()
            taken = {anchor(heading) for where, heading in self.places.values() if where == self.page}
            self.places[kind] = (self.page, f"{words} table" if anchor(words) in taken else words)
            self.waiting.append(kind)
        where, heading = self.places[kind]
        return f"[{heading.lower()}]({f'{where}.md' * (where != self.page)}#{anchor(heading)})"

    def table(self, kind):
        bases = [base for base in kind.__mro__[1:] if base in self.shared]
        nearest = [base for base in bases if not any(base in other.__mro__[1:] for other in bases)]
        inherited = {name for base in nearest for name in base.model_fields} - set(_own_fields(kind))
        rows = [
            [f"`{field.alias or name}`", self.takes(field.annotation, field.metadata), _default(field), _meaning(field)]
            for name, field in kind.model_fields.items()
            if name not in inherited and not (name in _INNER and (kind in ADJUSTMENTS or self.page == "fits"))
        ]
        more = f"{'Also the' if rows else 'The'} keys of {' and '.join(map(self.link, nearest))}." if nearest else ""
        return "\n\n".join(filter(None, [table(["Key", "Takes", "Default", "Meaning"], rows) if rows else "", more]))

    def takes(self, hint, notes=()):
        origin, inner = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return self.takes(
                inner[0], [*notes, *(part for note in inner[1:] for part in getattr(note, "metadata", [note]))]
            )
        for note in notes:
            if isinstance(note, Registry):
                name = next((name for name, (_, each, _) in PAGES.items() if each is note), "strategies")
                return f"table, with a [kind]({name}.md)"
            if isinstance(note, PlainValidator) and (words := _FREE.get(note.func.__qualname__.split(".")[0])):
                return words
        if origin in (Union, UnionType):
            return ", or ".join(dict.fromkeys(self.takes(each, notes) for each in inner if each is not NoneType))
        if origin is Literal:
            return ", ".join(f"`{_toml(each)}`" for each in inner)
        if origin in (tuple, list):
            return f"list of {'' if origin is list or ... in inner else f'{len(inner)}: '}{self.takes(inner[0])}"
        if origin in (dict, Mapping):
            keys = (
                self.takes(inner[0]) if get_origin(inner[0]) is Literal else "number" if inner[0] is not str else "name"
            )
            return f"table by {keys}: {self.takes(inner[1])}"
        if hint is liabilities.Limits:
            return f"table by name: {self.link(liabilities.AssetLimits)}"
        if hint is ANALYSES.base:
            return "[its keys](analyses.md)"
        if inspect.isclass(hint) and issubclass(hint, Parameters):
            return self.link(hint)
        bounds = [
            f"{sign} {getattr(note, key):,.10g}"
            for note in notes
            for key, sign in _BOUNDS.items()
            if abs(getattr(note, key, 1e12)) < 1e12
        ]
        return " ".join([_PLAIN.get(hint, "value"), *[", ".join(bounds)] * bool(bounds)])

    def _sections(self, kinds):
        self.waiting[:0] = kinds
        while self.waiting:
            kind = self.waiting.pop(0)
            heading = self.places[kind][1]
            about = summary(kind) or (summary(sys.modules[kind.__module__]) if heading.islower() else "")
            yield from (f"## {heading}", about, self.table(kind))


def _own_fields(kind):
    return [name for name in vars(kind).get("__annotations__", {}) if name in getattr(kind, "model_fields", {})]


def _meaning(field):
    other = field.validation_alias
    return (field.description or "") + f" Or `{other}`." * (isinstance(other, str) and other != field.alias)


def _default(field):
    if field.is_required():
        return "needed"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, Parameters) or value in ({}, ()):
        return ""
    return f"`{text}`" if len(text := _toml(value)) < 120 else "as the report lists"


def _toml(value: Any):
    value = to_jsonable_python(value, inf_nan_mode="constants")
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items() if each is not None)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else tomli_w.dumps({"a": value})[4:-1]
