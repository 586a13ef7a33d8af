"""The files that are named after a user's models and strategies. No name can lead out of the folder."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

Key = TypeVar("Key")


def model_files(models: Iterable[str]) -> dict[str, str]:
    """Of the models that were fitted."""
    return _apart({model: f"model-{_safe(model)}.toml" for model in models})


def table_files(cases: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Of the policy tables, by model and strategy."""
    return _apart({(model, strategy): f"policy-{_safe(strategy)}-{_safe(model)}.csv" for model, strategy in cases})


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name[:50], flags=re.ASCII)


def _apart(wanted: Mapping[Key, str]) -> dict[Key, str]:
    """Some systems take names that differ only in case to be the same."""
    files: dict[Key, str] = {}
    for key, file in wanted.items():
        files[key] = f"{len(files) + 1}-{file}" if file.lower() in map(str.lower, files.values()) else file
    return files
