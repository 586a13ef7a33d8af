"""The answer to a study. The JSON, the workbook, the summary and the report are four views of its figures."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from alm.errors import InputError, located, require_format, suggestion
from alm.estimates import Estimate
from alm.figures import Label
from alm.files.fitted_models import FitRecord
from alm.files.reference import read_bytes
from alm.files.saving import replacing
from alm.lazy import pandas as pd
from strategies import PolicyTable
from studies.file_names import model_files, table_files

FORMAT = 1
FILES = ("results.json", "report.html", "results.xlsx")

Row = dict[str, Any]


def estimate_of(row: Row) -> Estimate:
    return Estimate(row["value"], row["se"])


def distinct(rows: Iterable[Row], label: str) -> list[Any]:
    """The values of a label, in the order in which they first come."""
    return list(dict.fromkeys(row[label] for row in rows))


@dataclass(frozen=True, repr=False)
class Results:
    """The figures of a study, with its inputs, their provenance, and the warnings."""

    study: dict[str, Any]
    """The input, with every default filled in."""
    provenance: dict[str, Any]
    warnings: list[str]
    solves: list[dict[str, str]]
    """How each optimisation ended."""
    figures: list[Row]
    """Each has a measure, its labels, a value and a standard error."""
    folder: Path = field(default=Path(), compare=False)
    """The one that the study's paths start from."""
    inputs: Sequence[Path] = field(default=(), compare=False)
    """The files that saving must leave alone."""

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
            keys = dict.fromkeys(key for row in rows for key in row if key not in ("value", "se"))
            open_labels = [key for key in keys if any(row.get(key) != rows[0].get(key) for row in rows)]
            raise InputError(f"{len(rows)} figures of {measure} match. Also give {', '.join(open_labels)}.")
        return estimate_of(rows[0]) if rows else None

    def figure(self, measure: str, **labels: Label) -> Estimate:
        """One figure, such as `figure("funding.mean", model="jump", strategy="current", year=10)`."""
        self._require(measure)
        if (found := self.get(measure, **labels)) is None:
            raise InputError(
                f'no figure of {measure} has the labels {labels}. See table("{measure}") for those that do.'
            )
        return found

    def table(self, measure: str | None = None, **labels: Label) -> "pd.DataFrame":
        """Figures as a tidy table: all of them, or one measure's, narrowed by any labels."""
        if measure is not None:
            self._require(measure)
        source = self.figures if measure is None else self._by_measure[measure]
        known = dict.fromkeys(key for row in source for key in row)
        for label in (label for label in labels if label not in known):
            raise InputError(f'these figures have no label "{label}". {suggestion(label, known)}')
        rows = [row for row in source if labels.items() <= row.items()]
        names = dict.fromkeys(key for row in rows or source for key in row if key not in ("value", "se"))
        return pd.DataFrame(rows, columns=[*names, "value", "se"])

    @property
    def routes(self) -> list[str]:
        return list(self.study.get("routes", {}))

    def on_route(self, route: str) -> "Results":
        """As if the study had only this route, and the analyses that depend on none."""
        if route not in self.routes:
            raise InputError(f'these results have no route "{route}". {suggestion(route, self.routes)}')
        if route not in self._on_routes:
            own = dict(self.study["routes"][route])
            study: dict[str, Any] = self.study | {"routes": {}}
            if "objective" in own:
                study["objective"] = own.pop("objective")
            names = own.pop("strategies", study["strategies"])
            study["strategies"] = {name: study["strategies"][name] for name in names}
            study["fund"] = study["fund"] | own
            solves, figures = (
                [row for row in rows if row.get("route", route) == route] for rows in (self.solves, self.figures)
            )
            provenance = self.provenance | {"descriptions": self.provenance["descriptions"]["routes"][route]}
            self._on_routes[route] = Results(study, provenance, self.warnings, solves, figures)
        return self._on_routes[route]

    @cached_property
    def _on_routes(self) -> dict[str, "Results"]:
        return {}

    def policy_tables(self) -> dict[tuple[str, str], PolicyTable]:
        """What each simplified strategy came to, by model and strategy."""
        tables = {}
        for model, strategy in dict.fromkeys((row["model"], row["strategy"]) for row in self.rows("table.weight")):
            at, assets = {"model": model, "strategy": strategy}, list(self.study["assets"])
            cells = self.rows("table.weight", asset=assets[0], **at)
            edges = {key[:-5]: np.array([row[key] for row in cells]) for key in cells[0] if key.endswith("_from")}
            weights = {name: self.table("table.weight", asset=name, **at)["value"].to_numpy() for name in assets}
            rates = [row["value"] for row in self.rows("table.contribution_rate", **at)]
            tables[model, strategy] = PolicyTable(edges, weights, np.array(rates) if rates else None)
        return tables

    def save(self, folder: str | Path) -> None:
        """Write the report, the JSON, the workbook and any policy tables and fitted models: all of them, or none."""
        from studies.report.html import render
        from studies.workbook import write_workbook

        policies = self.policy_tables()
        tables = {name: policies[key].csv() for key, name in table_files(policies).items()}
        for model, name in model_files(self.provenance.get("newly_fitted", [])).items():
            tables[name] = FitRecord(**self.provenance["fits"][model]).toml()
        with replacing(Path(folder), [*FILES, *tables], self.inputs) as scratch:
            texts = tables | {"report.html": render(self), "results.json": self._json(Path(folder))}
            for name, text in texts.items():
                # A path may hold bytes that are not text, and JSON reads them back from these escapes.
                (scratch / name).write_text(text, encoding="utf-8", errors="backslashreplace")
            write_workbook(self, scratch / "results.xlsx")

    @staticmethod
    def load(path: str | Path) -> "Results":
        """Read a `results.json`, or the one in a folder."""
        path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
        with located(str(path)):
            return Results.parsed(read_bytes(path)).found_at(path)

    def found_at(self, path: Path) -> "Results":
        """The inputs are sought where they lay, as seen from this `results.json`, and then nearby."""
        provenance, here = dict(self.provenance), path.parent.resolve()
        names, way = [file["file"].replace("\\", "/") for file in provenance["files"]], provenance.pop("folder", "..")
        places = [Path(os.path.normpath(place)) for place in (here / way, here, here.parent / way, here.parent)]
        folder = max(places, key=lambda place: sum(os.path.isfile(place / name) for name in names))  # noqa: PTH113
        return replace(self, provenance=provenance, folder=folder, inputs=[folder / name for name in names])

    @property
    def study_file(self) -> dict[str, Any] | None:
        """Its entry in the provenance, if the study had one."""
        return next((file for file in self.provenance["files"] if not file["key"]), None)

    @staticmethod
    def parsed(content: bytes) -> "Results":
        try:
            stored = json.loads(content)
            require_format(stored.pop("format"), FORMAT)
            _check_sources(stored["provenance"])
            return Results(*(stored[key] for key in ("study", "provenance", "warnings", "solves", "figures")))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("this is not a results file. Name the results.json that a run wrote.") from None

    def __repr__(self) -> str:
        return f'Results("{self.study["title"]}": {len(self.figures):,} figures, {len(self.warnings)} warnings)'

    def _json(self, folder: Path) -> str:
        """One figure a line, so that two runs can be compared with a text tool."""
        try:
            inputs = Path(os.path.relpath(self.folder, folder.resolve()))
        except ValueError:  # they are on another drive
            inputs = self.folder
        head = {"format": FORMAT, "study": self.study, "provenance": self.provenance | {"folder": inputs.as_posix()}}
        head |= {"warnings": self.warnings, "solves": self.solves, "figures": []}
        rows = ",\n".join("  " + json.dumps(row, ensure_ascii=False, allow_nan=False) for row in self.figures)
        text = json.dumps(head, indent=1, ensure_ascii=False, allow_nan=False).removesuffix("[]\n}")
        return f"{text}[\n{rows}\n ]\n}}\n"

    def _require(self, measure: str) -> None:
        if measure not in self._by_measure:
            raise InputError(f'these results have no measure "{measure}". {suggestion(measure, self.measures)}')


def _check_sources(provenance: dict[str, Any]) -> None:
    """What a study is run again from must all be text."""
    texts = [provenance.get("folder", ""), *provenance["versions"].values(), *provenance.get("withheld", {}).values()]
    for file in provenance["files"]:
        texts += [file["key"], file["file"], file["sha256"], *file["decisions"]]
    if b"\0" in os.fsencode(provenance.get("folder", "")) or not all(isinstance(text, str) for text in texts):
        raise ValueError
