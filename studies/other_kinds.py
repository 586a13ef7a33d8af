"""A hint for a model whose `kind` was changed while the keys of the old one stayed."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from alm.errors import InputError, listed
from alm.models import MODELS
from alm.models.registry import ADJUSTMENTS
from alm.parameters import Parameters

_UNKNOWN = re.compile(r'the key "(.*?)" is not known\.')


def with_other_kinds(error: InputError, models: Any) -> InputError:
    """Each line about a model's unknown key also says whose key it is, if it is another kind's."""
    lines = str(error).split("\n")
    for name, table in models.items() if isinstance(models, Mapping) else ():
        for k, line in enumerate(lines):
            if (unknown := _UNKNOWN.search(line)) and re.search(rf", models\.{re.escape(str(name))}[.:]", line):
                lines[k] += _hint(table, unknown[1])
    return InputError("\n".join(lines))


def _hint(table: Any, key: str) -> str:
    if not isinstance(table, Mapping) or table.get("kind") not in MODELS.names():
        return ""
    shared = {"kind", "fit", *(key for each in ADJUSTMENTS for key in each.study_keys())}
    own = {key: value for key, value in table.items() if key not in shared}
    given = [*own, *(f"{key}.{each}" for key, inner in own.items() if isinstance(inner, Mapping) for each in inner)]
    known = _keys(MODELS[table["kind"]])
    closed = {"", *(each.partition(".")[0] for each in known if "." in each)}
    strays = [each for each in given if each not in known and each.rpartition(".")[0] in closed]
    if key not in (stray.rpartition(".")[2] for stray in strays):
        return ""
    if not (owners := [f'"{kind}"' for kind in MODELS.kinds if _keys(MODELS[kind]).issuperset(strays)]):
        return ""
    whose = listed(owners, "or") if len(owners) < 4 else "another kind of model"
    shown = listed([*strays[:4], f"{len(strays) - 4} more"] if strays[5:] else strays)
    return f' It belongs to {whose}. If you changed the kind to "{table["kind"]}", remove {shown}.'


def _keys(kind: type[Parameters]) -> set[str]:
    """Its own, and the dotted ones of its inner tables."""
    keys = set(kind.spellings())
    for key, name in kind.spellings().items():
        hint = kind.model_fields[name].annotation
        for inner in (hint, *get_args(hint)):
            if isinstance(inner, type) and issubclass(inner, Parameters):
                keys |= {f"{key}.{each}" for each in inner.spellings()}
    return keys
