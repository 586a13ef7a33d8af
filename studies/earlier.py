"""An earlier run's `results.json` as an input, with its values and figures in forms that can be compared."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import PrivateAttr

from alm.errors import InputError
from alm.files.reference import WholeFile
from alm.lazy import pandas as pd
from studies.results import Results, Row

_OWN = "analyses.changes."
_DESCRIPTIVE = ("scope", "law")  # they say how a figure was made, and not which one it is


class ResultsFile(WholeFile):
    _results: Results = PrivateAttr()

    @property
    def results(self) -> Results:
        return self._results

    def understood(self) -> "pd.DataFrame":
        return self._results.table()

    def _load(self, content: bytes) -> list[str]:
        self._results = results = Results.parsed(content)
        try:
            _ = inputs_of(results.study, results.provenance), dict.fromkeys(map(figure_key, results.figures))
            if all(math.isfinite(row["value"] + row["se"]) for row in results.figures):
                return [f'It holds {len(results.figures):,} figures of "{results.study["title"]}".']
        except (KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            pass
        raise InputError("these results are damaged. Name a results.json as a run wrote it.")


def figure_key(row: Row) -> frozenset[tuple[str, Any]]:
    skipped = ("value", "se", *_DESCRIPTIVE, *["method"] * row["measure"].startswith("capital."))
    return frozenset(pair for pair in row.items() if pair[0] not in skipped)


def inputs_of(study: Mapping[str, Any], provenance: Mapping[str, Any]) -> dict[str, str]:
    digests = {file["key"]: file["sha256"] for file in provenance["files"]} | provenance.get("withheld", {})
    hashes = {f"{key} (contents)": f"SHA-256 {digest[:12]}" for key, digest in digests.items() if key}
    return {key: value for key, value in (dict(_flat("", study)) | hashes).items() if not key.startswith(_OWN)}


def _flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, start=1))
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _flat(f"{key}.{name}".lstrip("."), inner)
    else:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        yield key, value if isinstance(value, str) else f"{value:.15g}" if is_number else json.dumps(value)
