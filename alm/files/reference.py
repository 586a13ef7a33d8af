"""A reference to a user's file. The file is read once, when the reference is made, and its contents kept."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, SerializationInfo, ValidationInfo, model_validator

from alm.errors import InputError, located, suggestion
from alm.files.grid import read_grid
from alm.files.limits import FILE_BYTES, check_size
from alm.files.table import Table, read_table
from alm.lazy import pandas as pd
from alm.parameters import Count, Parameters


def _name_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"this takes a name in quotes or a number from 1, not {value!r}.")
    return value


NameOrNumber = Annotated[str | int, BeforeValidator(_name_or_number)]


@dataclass(frozen=True)
class Reading:
    """What was read from a file, and how."""

    path: Path
    sha256: str
    decisions: list[str]


class FileReference(Parameters):
    """The keys that every format shares. A format adds its own, and interprets the table."""

    file: Annotated[str, BeforeValidator(lambda path: str(path) if isinstance(path, Path) else path)] = Field(
        kw_only=False, description="A CSV or Excel file. In a study, the path is relative to the study file."
    )
    sheet: NameOrNumber | None = Field(default=None, description="The sheet, by name or number, if several hold data.")
    column: NameOrNumber | None = Field(default=None, description="The column of values, by name or number from 1.")
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, if the file leaves it in doubt."
    )
    skip_rows: tuple[Count, ...] = Field(default=(), description="Rows to leave out, numbered as in a spreadsheet.")

    _reading: Reading | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        if self._reading is None:
            with located(self.file):
                path, content = self._fetch((info.context or {}).get("folder", ""))
                decisions = self._load(content)
            self._reading = Reading(path, hashlib.sha256(content).hexdigest(), decisions)
        return self

    @property
    def reading(self) -> Reading:
        assert self._reading is not None
        return self._reading

    def refuse(self, keys: Iterable[str], why: str) -> None:
        """Any of these keys that is set, since it would be ignored."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f'"{key}" would do nothing, since {why}. Remove it.')

    def _fetch(self, folder: str | Path) -> tuple[Path, bytes]:
        path = Path(folder, self.file.replace("\\", "/"))
        return path, read_bytes(path)

    def _load(self, content: bytes) -> list[str]:
        """Read the file and list the decisions. A format that is not always one plain table overrides this."""
        table = read_table(read_grid(content, self.sheet), self.decimal, self.skip_rows)
        self._interpret(table)
        return table.decisions

    def _interpret(self, table: Table) -> None:
        """Keep what the table means, and add each choice to its decisions."""
        raise NotImplementedError("a format overrides either this or `_load`")

    @abstractmethod
    def understood(self) -> "pd.DataFrame":
        """The contents in the format's standard columns."""


class WholeFile(FileReference):
    """A file that is not a table, and so takes no key but its name. It overrides `_load`."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_keys_of_tables(cls, data: Any) -> Any:
        for key in ("sheet", "column", "decimal", "skip_rows"):
            if isinstance(data, dict) and data.get(key):
                raise InputError(f'"{key}" does nothing here, since the file is not a table. Remove it.')
        return data


def as_table(value: Any, info: SerializationInfo) -> Any:
    """Serialises a field that holds either plain values or a reference."""
    if isinstance(value, Parameters):
        return value.model_dump(mode=info.mode, exclude_none=info.exclude_none)
    return value


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            check_size(path.stat().st_size, FILE_BYTES)
            return path.read_bytes()
        if path.exists():
            raise InputError("this is a folder or a device. Name a file.")
        beside = [other.name for other in path.parent.iterdir() if other.is_file()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}). Close any program that has it open, and check it.") from None
    near = suggestion(path.name, beside)
    hint = near if near.startswith("Did") else "Check the path."
    raise InputError(f"there is no such file in {path.parent.resolve()}. {hint}")
