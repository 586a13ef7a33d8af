"""The Python interface, from each public package's `__all__` and from `members.toml`."""

import ast
import inspect
import re
import textwrap
import tomllib
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from alm.parameters import Parameters
from alm.registry import Registry
from tests.manual.markdown import anchor, page, summary, table

PUBLIC = {
    "alm": ("alm", "alm.models", "alm.files", "alm.fitting", "alm.review"),
    "liabilities": (
        "liabilities",
        "liabilities.pensions",
        "liabilities.mortality",
        "liabilities.pep",
        "liabilities.life",
        "liabilities.valuation",
        "liabilities.capital",
    ),
    "strategies": ("strategies",),
    "studies": ("studies", "studies.analyses"),
}
_LISTS = tomllib.loads((Path(__file__).parent / "members.toml").read_text(encoding="utf-8"))
MEMBERS = {name: members for package in _LISTS.values() for name, members in package.items()}


def pages(keys):
    """`keys` knows where the study file's reference describes each class of parameters."""
    found, seen = {}, {}
    for top, packages in PUBLIC.items():
        parts = [part for name in packages for part in _package(import_module(name), keys, seen)]
        found[f"python-{top}.md"] = page(f"The package `{top}`", *parts)
    return found


def _package(package, keys, seen):
    yield from (f"## `{package.__name__}`", summary(package))
    for name in package.__all__:
        thing, dotted = getattr(package, name), f"{package.__name__}.{name}"
        if inspect.ismodule(thing):
            continue
        yield f"### `{dotted}`"
        if (first := seen.setdefault(id(thing), dotted)) != dotted:
            yield f"The same as [`{first}`](python-{first.split('.')[0]}.md#{anchor(first)})."
        elif isinstance(thing, Registry):
            yield f"Each kind of `{thing.base.__name__}`, by name. More join by the entry points `{thing.group}`."
        elif isinstance(thing, dict):
            yield f"A table, by name: {', '.join(thing)}."
        elif not summary(thing):
            raise ValueError(f"{dotted} is public, and needs a docstring")
        elif inspect.isclass(thing):
            yield from _class(thing, keys)
        else:
            yield from (f"`{name}{_signature(thing)}`", summary(thing))


def _class(kind, keys):
    yield summary(kind)
    rows = []
    if issubclass(kind, Parameters):
        first = [f"`{name}`" for name, field in kind.model_fields.items() if field.kw_only is False]
        if kind in keys.places:
            where, heading = keys.places[kind]
            yield (
                f"It takes [these keys]({where}.md#{anchor(heading)})"
                + f", and {', '.join(first)} by position" * bool(first)
                + "."
            )
        else:
            rows += [[f"`{name}`", field.description or ""] for name, field in kind.model_fields.items()]
    notes = _field_notes(kind)
    for name in MEMBERS.get(kind.__name__, "").split():
        member = None if name in notes else inspect.getattr_static(kind, name)
        if member is None or isinstance(member, property | cached_property):
            rows.append([f"`{name}`", notes[name] if member is None else summary(member)])
        else:
            rows.append([f"`{name}{_signature(getattr(kind, name))}`", summary(getattr(kind, name))])
    yield table(["Member", ""], rows) if rows else ""


def _signature(function):
    parts = []
    for each in inspect.signature(function).parameters.values():
        star = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        parts += ["*"] * (each.kind is each.KEYWORD_ONLY and not any(part[0] == "*" for part in parts))
        default = repr(each.default) if re.fullmatch(r"[^<]{1,24}", repr(each.default)) else "..."
        parts += [star + each.name + f"={default}" * (each.default is not each.empty)] * (each.name != "self")
    return f"({', '.join(parts)})"


def _field_notes(kind):
    """A dataclass's fields, each with any string that stands under it."""
    notes = {each.name: "" for each in fields(kind)} if is_dataclass(kind) else {}
    for base in (base for base in reversed(kind.__mro__) if is_dataclass(base)):
        for above, below in pairwise(ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body):
            if isinstance(above, ast.AnnAssign) and isinstance(below, ast.Expr):
                notes[above.target.id] = " ".join(below.value.value.split())
    return notes
