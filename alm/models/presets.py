"""Published values beneath a user's own, and the papers' symbols for them."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from alm.errors import InputError, located, suggestion
from alm.parameters import Parameters


def with_symbol(symbol: str, description: str, **keys: Any) -> Any:
    """A field that may also be given by its paper's symbol."""
    return Field(validation_alias=symbol, description=f"{description} ({symbol}).", **keys)


def chosen(name: Any, presets: Mapping[str, Any], what: str = "preset") -> Any:
    if not isinstance(name, str) or name not in presets:
        raise InputError(f'the {what} "{name}" is not known. {suggestion(str(name), presets)}')
    return presets[name]


def overlaid(published: Any, given: Any) -> Any:
    """Tables are merged key by key, at any depth. Anything else that is given replaces what was published."""
    if not isinstance(given, Mapping):
        return given
    if isinstance(published, Parameters):
        return overlaid(dict(published), published.by_field(given))
    if isinstance(published, Mapping):
        return {**published, **{key: overlaid(published.get(key), value) for key, value in given.items()}}
    return given


def with_published(
    data: Mapping[str, Any], schema: type[Parameters], published: Mapping[str, Any], key: str = "parameters"
) -> dict[str, Any]:
    """A model's table, with whatever its `key` leaves out taken from `published`.

    The user's keys keep their spelling, so that an error quotes what was written.
    """
    if not isinstance(given := data.get(key, {}), Mapping):
        return dict(data)
    with located(f"in {key}"):
        changes = schema.by_field(given)
        values = overlaid(schema.by_field(published), changes)
    written = dict(zip(changes, given, strict=True))
    return {**data, key: {written.get(name, name): value for name, value in values.items()}}
