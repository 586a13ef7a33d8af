"""Names that are imported when they are first used, so that a study loads only what it needs."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Its `__getattr__` and `__dir__`, for the names that it imports under `if TYPE_CHECKING` and its modules."""
    module = sys.modules[package]
    guarded = (each for each in ast.parse(Path(str(module.__file__)).read_bytes()).body if isinstance(each, ast.If))
    imports = (line for block in guarded for line in block.body if isinstance(line, ast.ImportFrom))
    homes = {alias.name: str(line.module) for line in imports for alias in line.names}

    def find(name: str) -> Any:
        if homes.get(name, package) != package:
            found = getattr(import_module(homes[name]), name)
        elif name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            found = import_module(f"{package}.{name}")
        else:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(module, name, found)
        return found

    return find, lambda: sorted({*vars(module), *homes})


class _Library:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self._name), name)


# For modules that every study loads, and that need these slow imports only now and then.
if TYPE_CHECKING:
    import pandas as pandas
    from scipy import interpolate as interpolate
else:
    pandas, interpolate = _Library("pandas"), _Library("scipy.interpolate")
