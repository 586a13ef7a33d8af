"""What has changed since an earlier run: which inputs, and how far each figure moved."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from pydantic import Field, PrivateAttr

from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure
from alm.files.reference import WholeFile
from studies.analyses.analysis import Analysis
from studies.findings import Findings
from studies.plan import Plan
from studies.provenance import withheld
from studies.report.blocks import Section
from studies.report.changes import changes_section
from studies.results import Results, Row

if TYPE_CHECKING:
    from studies.study import Study

_ABSENT = "(not given)"
_OWN = "analyses.changes."
_DESCRIPTIVE = ("scope", "law")  # they say how a figure was made, and not which one it is


class ResultsFile(WholeFile):
    _results: Results = PrivateAttr()

    @property
    def results(self) -> Results:
        return self._results

    def understood(self) -> pd.DataFrame:
        return self._results.table()

    def _load(self, content: bytes) -> list[str]:
        self._results = results = Results.parsed(content)
        try:
            _ = _inputs(results.study, results.provenance), dict.fromkeys(map(figure_key, results.figures))
            if all(math.isfinite(row["value"] + row["se"]) for row in results.figures):
                return [f'It holds {len(results.figures):,} figures of "{results.study["title"]}".']
        except (KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            pass
        raise InputError("these results are damaged. Name a results.json as a run wrote it.")


class Changes(Analysis):
    optimises: ClassVar[bool] = False
    runs_last: ClassVar[bool] = True

    earlier: ResultsFile = Field(description="The results.json of the run to compare with.")

    def check(self, plan: Plan) -> None:
        if plan.route or self.earlier.results.routes:
            raise InputError("studies with routes cannot be compared. Compare one route at a time, as a study.")

    def run(self, plan: Plan, findings: Findings) -> None:
        earlier = self.earlier.results
        old = {figure_key(row): row for row in earlier.figures if not row["measure"].startswith("change.")}
        new = {figure_key(figure.row()): figure for figure in findings.figures}
        findings.add([_moved(figure, old[key]) for key, figure in new.items() if key in old])
        for key, (was, now) in changed_inputs(earlier, plan.study).items():
            findings.add([Figure("change.input", Estimate(1))], key=key, before=was, after=now)
        counts = {"new": new.keys() - old.keys(), "gone": old.keys() - new.keys(), "matched": new.keys() & old.keys()}
        findings.add(Figure("change.count", Estimate(len(keys)), {"figures": kind}) for kind, keys in counts.items())
        if not counts["matched"]:
            findings.warnings.append("No figure of the earlier run matches one of this. Check the names of the models.")

    @staticmethod
    def section(results: Results) -> Section:
        return changes_section(results)


def _moved(figure: Figure, old: Row) -> Figure:
    """The error is that of independent runs, which overstates it where they share their paths."""
    change = figure.estimate.value - old["value"]
    error = math.hypot(figure.estimate.se, old["se"]) * bool(change)
    return Figure("change.difference", Estimate(change, error), {"of": figure.measure, **figure.labels})


def figure_key(row: Row) -> frozenset[tuple[str, Any]]:
    skipped = ("value", "se", *_DESCRIPTIVE, *["method"] * row["measure"].startswith("capital."))
    return frozenset(pair for pair in row.items() if pair[0] not in skipped)


def changed_inputs(earlier: Results, study: "Study") -> dict[str, tuple[str, str]]:
    """By dotted key, each value before and after."""
    files = [{"key": key, "sha256": file.reading.sha256} for key, file in study.files()]
    before = _inputs(earlier.study, earlier.provenance)
    after = _inputs(study.table(), {"files": files, "withheld": withheld(study)})
    pairs = {key: (before.get(key, _ABSENT), after.get(key, _ABSENT)) for key in [*after, *before]}
    return {key: (was, now) for key, (was, now) in pairs.items() if was != now}


def _inputs(study: Mapping[str, Any], provenance: Mapping[str, Any]) -> dict[str, str]:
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
