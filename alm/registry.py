"""Classes chosen by the word after `kind` in a study file.

Other distributions add kinds through entry points in the registry's group, so a study file never names code to run.
"""

from collections.abc import Mapping
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from pydantic import GetCoreSchemaHandler, GetPydanticSchema, SerializationInfo, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from alm.errors import InputError, listed, suggestion
from alm.parameters import Parameters

T = TypeVar("T", bound=Parameters)


class Registry(Generic[T]):
    """The kinds of one thing. `Annotated[Base, registry]` is a field that takes any of them.

    A class may be given as "module:Name", and is then imported when a study first asks for it.
    """

    def __init__(self, base: type[T], group: str, kinds: Mapping[str, type[T] | str]) -> None:
        self.base, self.group, self.kinds = base, group, dict(kinds)

    def names(self) -> list[str]:
        return [*self.kinds, *sorted(entry_points(group=self.group).names - self.kinds.keys())]

    def __getitem__(self, kind: str) -> type[T]:
        if kind not in self.kinds:
            for point in entry_points(group=self.group, name=kind):
                self.kinds[kind] = point.load()
        if kind not in self.kinds:
            raise InputError(f'the kind "{kind}" is not known. {suggestion(kind, self.names())}')
        found: type[T] = resolve_name(named) if isinstance(named := self.kinds[kind], str) else named
        return found

    def kind_of(self, thing: T) -> str:
        """The registered name of its class, or the class's own name if it has none."""
        own = type(thing)
        for kind in list(self.kinds):
            if self.is_a(thing, kind) and self[kind] is own:
                return kind
        installed = (point.name for point in entry_points(group=self.group) if point.attr == own.__name__)
        return next((kind for kind in installed if self[kind] is own), own.__name__)

    def is_a(self, thing: object, kind: str) -> bool:
        """As `isinstance`, but without importing a kind that cannot be the one."""
        named = self.kinds[kind]
        if isinstance(named, str) and not any(named.endswith(f":{base.__name__}") for base in type(thing).__mro__):
            return False
        return isinstance(thing, self[kind])

    def _build(self, table: Any, info: ValidationInfo) -> T:
        if isinstance(table, self.base):
            return table
        if not isinstance(table, Mapping) or "kind" not in table:
            raise InputError(f'this takes a table with a "kind": {listed(self.names(), "or")}.')
        keywords = {key: value for key, value in table.items() if key != "kind"}
        return self[str(table["kind"])].model_validate(keywords, context=info.context)

    def _table(self, thing: T, info: SerializationInfo) -> dict[str, Any]:
        return {"kind": self.kind_of(thing)} | thing.model_dump(mode=info.mode, exclude_none=info.exclude_none)

    def keyed(self) -> GetPydanticSchema:
        """For a field whose keys are the kinds themselves: `Annotated[dict[str, Base], registry.keyed()]`."""

        def build(table: Any, info: ValidationInfo) -> T:
            return (
                table if isinstance(table, self.base) else self[table[0]].model_validate(table[1], context=info.context)
            )

        def paired(tables: Any) -> Any:
            if not isinstance(tables, Mapping):
                return tables
            return {kind: table if isinstance(table, self.base) else (kind, table) for kind, table in tables.items()}

        def keywords(thing: T, info: SerializationInfo) -> dict[str, Any]:
            return thing.model_dump(mode=info.mode, exclude_none=info.exclude_none)

        table = core_schema.plain_serializer_function_ser_schema(keywords, info_arg=True)
        value = core_schema.with_info_plain_validator_function(build, serialization=table)
        tables = core_schema.dict_schema(core_schema.str_schema(), value)
        return GetPydanticSchema(lambda source, handler: core_schema.no_info_before_validator_function(paired, tables))

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        table = core_schema.plain_serializer_function_ser_schema(self._table, info_arg=True)
        return core_schema.with_info_plain_validator_function(self._build, serialization=table)
