"""What has changed since an earlier run: which inputs, and how far each figure moved."""

import math
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from alm.errors import InputError
from alm.estimates import Estimate
from alm.figures import Figure
from studies.analyses.analysis import Analysis
from studies.earlier import ResultsFile, figure_key, inputs_of
from studies.findings import Findings
from studies.plan import Plan
from studies.provenance import withheld
from studies.report.blocks import Section
from studies.report.changes import changes_section
from studies.results import Results, Row

if TYPE_CHECKING:
    from studies.study import Study

_ABSENT = "(not given)"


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


def changed_inputs(earlier: Results, study: "Study") -> dict[str, tuple[str, str]]:
    """By dotted key, each value before and after."""
    files = [{"key": key, "sha256": file.reading.sha256} for key, file in study.files()]
    before = inputs_of(earlier.study, earlier.provenance)
    after = inputs_of(study.table(), {"files": files, "withheld": withheld(study)})
    pairs = {key: (before.get(key, _ABSENT), after.get(key, _ABSENT)) for key in [*after, *before]}
    return {key: (was, now) for key, (was, now) in pairs.items() if was != now}
