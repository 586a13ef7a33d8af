"""The answer to a study. The JSON, the workbook, the summary and the report are four views of its figures."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.errors import InputError, located, suggestion
from alm.estimates import Estimate
from alm.figures import Label
from alm.files.reference import read_bytes
from alm.files.saving import replacing

FORMAT = 1
FILES = ("report.html", "results.json", "results.xlsx")

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Results:
    study: dict[str, Any]
    """The input, with every default filled in."""
    provenance: dict[str, Any]
    warnings: list[str]
    solves: list[dict[str, str]]
    """How each optimisation ended."""
    figures: list[Row]
    """Each has a measure, its labels, a value and a standard error."""

    @cached_property
    def _by_measure(self) -> dict[str, list[Row]]:
        rows = defaultdict(list)
        for row in self.figures:
            rows[row["measure"]].append(row)
        return dict(rows)

    @property
    def measures(self) -> list[str]:
        return list(self._by_measure)

    def rows(self, measure: str, **labels: Label) -> list[Row]:
        """The figures of a measure that carry these labels. There may be none."""
        return [row for row in self._by_measure.get(measure, []) if labels.items() <= row.items()]

    def get(self, measure: str, **labels: Label) -> Estimate | None:
        """The figure that the labels pick, if there is one."""
        rows = self.rows(measure, **labels)
        if len(rows) > 1:
            open_labels = [key for key in rows[0] if key not in ("value", "se") and rows[0][key] != rows[-1].get(key)]
            raise InputError(f"{len(rows)} figures of {measure} match. Also give {', '.join(open_labels)}.")
        return Estimate(rows[0]["value"], rows[0]["se"]) if rows else None

    def figure(self, measure: str, **labels: Label) -> Estimate:
        """One figure, such as `figure("funding.mean", model="jump", strategy="current", year=10)`."""
        self._require(measure)
        if (found := self.get(measure, **labels)) is None:
            raise InputError(
                f'no figure of {measure} has the labels {labels}. See table("{measure}") for those that do.'
            )
        return found

    def table(self, measure: str | None = None, **labels: Label) -> pd.DataFrame:
        """Figures as a tidy table: all of them, or one measure's, narrowed by any labels."""
        if measure is not None:
            self._require(measure)
        source = self.figures if measure is None else self._by_measure[measure]
        rows = [row for row in source if labels.items() <= row.items()]
        names = dict.fromkeys(key for row in rows or source for key in row if key not in ("value", "se"))
        return pd.DataFrame(rows, columns=[*names, "value", "se"])

    def save(self, folder: str | Path) -> None:
        """Write the report, the JSON and the workbook. If any cannot be written, earlier results stay as they were."""
        from studies.report.html import render
        from studies.workbook import write_workbook

        with replacing(Path(folder), FILES) as scratch:
            (scratch / "report.html").write_text(render(self), encoding="utf-8")
            (scratch / "results.json").write_text(self._json(), encoding="utf-8")
            write_workbook(self, scratch / "results.xlsx")

    @staticmethod
    def load(path: str | Path) -> "Results":
        """Read a `results.json`, or the one in a folder."""
        path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
        with located(str(path)):
            content = read_bytes(path)
            try:
                stored = json.loads(content)
                if (version := stored.pop("format")) == FORMAT:
                    return Results(**stored)
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError("this is not a results file. Name the results.json that a run wrote.") from None
            raise InputError(f"it has format {version}, and this version reads format {FORMAT}. Upgrade to open it.")

    def __repr__(self) -> str:
        return f'Results("{self.study["title"]}": {len(self.figures):,} figures, {len(self.warnings)} warnings)'

    def _json(self) -> str:
        """One figure a line, so that two runs can be compared with a text tool."""
        head = {"format": FORMAT} | asdict(Results(self.study, self.provenance, self.warnings, self.solves, []))
        rows = ",\n".join("  " + json.dumps(row, ensure_ascii=False, allow_nan=False) for row in self.figures)
        text = json.dumps(head, indent=1, ensure_ascii=False, allow_nan=False)
        return f"{text.removesuffix('[]' + chr(10) + '}')}[\n{rows}\n ]\n}}\n"

    def _require(self, measure: str) -> None:
        if measure not in self._by_measure:
            raise InputError(f'these results have no measure "{measure}". {suggestion(measure, self.measures)}')
