"""Changes to a study or a file reference by dotted key, as `--set KEY=VALUE` makes them."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any

from alm.errors import InputError, suggestion
from alm.files.reference import FileReference
from alm.models.saved import StandIn
from alm.parameters import Parameters
from alm.wrapper import Adjustment
from studies.syntax import check_extent, parsed


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Values are TOML. Anything else is taken as text, since shells remove the quotes around a word."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.strip() and text.strip()):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as --set objective.risk_aversion=3.")
        name = "file" if key_parts(key.strip())[-1] == "file" else "value"
        try:
            settings[key.strip()] = parsed(f"{name} = {text}")[name]
        except InputError:
            if text.strip()[0] in "[{\"'":
                raise InputError(
                    f"--set {assignment[:200]}: the value is not valid TOML. Check its brackets."
                ) from None
            settings[key.strip()] = text.strip()
    return settings


def apply_settings(table: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    table = deepcopy(table)
    for key, value in settings.items():
        *parents, last = key_parts(key)
        check_extent(value, (*parents, last))
        place: Any = table
        for depth, part in enumerate(parents, start=1):
            if isinstance(place, list):  # of tables, which count from 1
                place = {str(number): each for number, each in enumerate(place, start=1)}.get(part)
            else:
                place = place.setdefault(part, {})
            if not (isinstance(place, dict) or (isinstance(place, list) and depth < len(parents))):
                raise InputError(f'"{key}" cannot be set, because "{part}" is not a table. Set "{part}" as a whole.')
        place[last] = deepcopy(value)
    return table


def changed_at(thing: Any, parts: Sequence[str], value: Any) -> Any:
    """A copy of some parameters, or of a table or list among them, with one value changed. Lists count from 1."""
    if not parts:
        return value
    first, *rest = parts
    if isinstance(thing, StandIn):  # its value is changed as it stands, and nothing is fitted again
        return changed_at(thing.inner, parts, value)
    if isinstance(thing, FileReference):
        raise InputError("this is part of a file's reference, not a parameter. Choose another key.")
    if isinstance(thing, Adjustment) and first not in thing.study_keys():
        return thing.replace(model=changed_at(thing.model, parts, value))
    if isinstance(thing, Parameters):
        (name,) = thing.by_field({first: None})
        return thing.replace(**{name: changed_at(getattr(thing, name), rest, value)})
    if thing is None or (isinstance(thing, Mapping) and (first in thing or not rest)):
        return {**(thing or {}), first: changed_at((thing or {}).get(first), rest, value)}
    places = [str(k) for k in range(1, len(thing) + 1)] if isinstance(thing, tuple) else []
    if first not in places:
        raise InputError(
            f'there is no "{first}" there. {suggestion(first, thing if isinstance(thing, Mapping) else places)}'
        )
    return tuple(
        changed_at(part, rest, value) if place == first else part for place, part in zip(places, thing, strict=True)
    )


def key_parts(key: str) -> list[str]:
    try:
        level: Any = parsed(f"{key} = 0")
    except InputError:
        return key.split(".")
    parts = []
    while isinstance(level, dict) and level:
        part, level = next(iter(level.items()))
        parts.append(part)
    return parts or [key]
