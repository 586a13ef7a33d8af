"""A file of scenarios, in our layout or another, as yearly series. No value is smoothed, floored or left out."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from alm import progress
from alm.arrays import Array
from alm.errors import InputError, listed, located, suggestion
from alm.files.reference import FileReference, NameOrNumber, Reading
from alm.files.scenarios.blocks import Blocks, Large
from alm.files.scenarios.columns import Columns, read_columns, refuse_keys_of_text
from alm.files.scenarios.layouts import Laid, Rows, laid_out, path_column
from alm.files.scenarios.names import Role, role_of, standard_name
from alm.files.scenarios.series import Series, Spooled, Yearly, by_date
from alm.files.table import Table, words
from alm.files.units import says_percent
from alm.parameters import Count, Number
from alm.spool import Spool

Unit = Literal["decimal", "percent", "log", "factor", "index"]

_UNNAMED = "value"
_FLOWS = ("asset", "inflation")
_SHOWN = 1_000
_LARGEST_USUAL = 0.5  # a series whose values are mostly beyond this is not a simple rate


class _Found(NamedTuple):
    series: dict[str, Yearly]
    dates: list[float] | None
    steps: int
    passed_over: list[str]

    @property
    def outline(self) -> tuple[object, ...]:
        return self.dates, [(name, one.years, one.opens) for name, one in self.series.items()]


class ScenarioFile(FileReference):
    """A file of scenarios, in our layout or another."""

    name: str | None = Field(default=None, description="What a table of one series holds, such as equity or inflation.")
    columns: dict[str, NameOrNumber] = Field(
        default={}, description="Our names for the file's own, such as { path = 'Trial', equity = 'EQ_TR' }."
    )
    assets: tuple[str, ...] | None = Field(
        default=None, description="The series that are returns. By default, all whose names do not say otherwise."
    )
    rows: Rows | None = Field(default=None, description="What a row is in a table of one series. By default a path.")
    terms: tuple[Annotated[Number, Field(gt=0)], ...] = Field(
        default=(), description="For a row of yields at each date: the columns' terms, in years."
    )
    unit: Unit | dict[str, Unit] | None = Field(
        default=None, description="How values are written, for all the series or by name. By default as simple rates."
    )
    steps_a_year: Count | None = Field(default=None, ge=1, le=366, description="Such as 12 for monthly values.")
    starts_at_zero: bool | None = Field(default=None, description="Whether the first date is the valuation date.")

    _series: dict[str, Series] = PrivateAttr({})

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        """A large Parquet file is never in memory whole. Any other is read as usual."""
        if self._reading is None:
            with located(self.file):
                if self.column is not None:
                    raise InputError('"column" does nothing here, since every column is read. Use "assets" to choose.')
                self._reading = self._stream(Path((info.context or {}).get("folder", ""), self.file.replace("\\", "/")))
        return super()._read(info)  # type: ignore[operator, no-any-return]

    @property
    def series(self) -> dict[str, Series]:
        return self._series

    def understood(self) -> pd.DataFrame:
        """In our own layout, with rows for year 0 if it has levels then. A streamed file shows its first paths."""
        first, any_one = 0 if any(one.opens for one in self._series.values()) else 1, next(iter(self._series.values()))
        rows = np.arange(min(any_one.paths, _SHOWN) if isinstance(any_one, Spooled) else any_one.paths)
        dates, numbers = np.mgrid[first : any_one.years + 1, 1 : len(rows) + 1]
        columns = {"path": numbers, "year": dates} | {n: x[first:] for n, x in by_date(self._series, rows).items()}
        return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})

    def _load(self, content: bytes) -> list[str]:
        table = read_columns(content, self.sheet, self.decimal, self.skip_rows)
        self._interpret(table)
        return table.decisions

    def _interpret(self, table: Table | Columns) -> None:
        found = self._found(table)
        self._series = dict(found.series)
        self._describe(table.decisions, found)

    def _stream(self, path: Path) -> Reading | None:
        """Each block of paths is read as a small file would be, and put in a spool."""
        large = Large.at(path)
        if large is None or (column := path_column(large.heading, self._given(large.heading))) is None:
            return None
        refuse_keys_of_text(self.sheet, self.decimal, self.skip_rows)
        blocks, decisions, first = Blocks(large, column), [f"Parquet, with {large.rows:,} rows."], None
        if blocks.paths < 2:
            return None
        for paths, table in blocks:
            found = self._found(table, paths.start)
            shapes = {one.values.shape for one in found.series.values()}
            if first is None:
                first, spool = found, Spool(max(shapes)[0] + 1, blocks.paths, len(found.series))
                decisions += table.decisions
            if found.outline != first.outline or shapes != {(spool.dates - 1, len(paths))}:
                raise InputError(
                    f"paths {paths.start + 1:,} to {paths.stop:,} do not have the same dates and series as path 1. "
                    "Give every path the same rows."
                )
            values = by_date(found.series, np.arange(len(paths))).values()
            spool.write(paths.start, (np.column_stack(frame) for frame in zip(*values, strict=True)))
            progress.advance(f"reading {self.file}", paths.stop, blocks.paths)
        assert first is not None
        self._series = {
            name: Spooled(spool, k, one.role, one.years, one.opens)
            for k, (name, one) in enumerate(first.series.items())
        }
        self._describe(decisions, first)
        decisions.append(f"It is streamed from disk. A run uses every path, and alm read shows the first {_SHOWN:,}.")
        with path.open("rb") as file:
            return Reading(path, hashlib.file_digest(file, "sha256").hexdigest(), decisions)

    def _given(self, table: Columns) -> dict[str, int]:
        return {key: _find(table, column) for key, column in self.columns.items() if key in ("path", "year")}

    def _found(self, table: Columns, before: int = 0) -> _Found:
        """`before` is the number of the file's paths that come before this table's."""
        if self.terms and self.name not in (None, "nominal_yield", "real_yield"):
            raise InputError('with "terms", the name is "nominal_yield" or "real_yield". Change it, or remove them.')
        curve = [f"{self.name or 'nominal_yield'}_{term:g}" for term in self.terms]
        laid = laid_out(table, self.rows, curve, self._given(table))
        names = self._names(table, laid)
        for key, wanted in (("assets", self.assets or ()), ("unit", self.unit if isinstance(self.unit, dict) else ())):
            for name in set(wanted) - set(names.values()):
                raise InputError(f'"{name}" in {key} is not a series of the file. {suggestion(name, names.values())}')
        steps, values = self._steps(laid), {name: laid.series[own] for own, name in names.items()}
        roles, headings = {name: self._role(name) for name in values}, {name: own for own, name in names.items()}
        passed_over = [name for name in values if self.assets is not None and roles[name] == "other"]
        values = {name: read for name, read in values.items() if name not in passed_over}
        series, opens = {}, self._opens(laid, steps, values)
        for name in values:
            with _within(name):
                given = values[name]()
                unit = self._unit(name, roles[name], given, says_percent(headings[name]), table.decisions)
                if self._stated_unit(name) is None and unit == "decimal":
                    _require_plausible(name, roles[name], given, steps)
                series[name] = self._yearly(unit, roles[name], given, opens, steps, table.decisions, before)
        if not series:
            raise InputError('"assets" leaves no series to read. Name at least one.')
        return _Found(series, None if laid.dates is None else laid.dates.tolist(), steps, passed_over)

    def _names(self, table: Columns, laid: Laid) -> dict[str, str]:
        """Our name for each of the file's series."""
        if "" in laid.series:
            return {own: own or standard_name(self.name or _UNNAMED) for own in laid.series}
        if self.name is not None and not self.terms and self.name not in ("nominal_yield", "real_yield"):
            raise InputError('"name" is for a table of one series, and this file names its own. Remove it.')
        names = {own: standard_name(own) for own in laid.series}
        if self.name == "real_yield":
            names = {own: name.replace("nominal_yield_", "real_yield_") for own, name in names.items()}
        for name, wanted in self.columns.items():
            if name not in ("path", "year"):
                own = table.header[_find(table, wanted)] if isinstance(wanted, int) else wanted
                if not (found := [known for known in names if words(known) == words(own)]):
                    raise InputError(f'there is no series "{own}". {suggestion(own, names)}')
                names[found[0]] = standard_name(name)
        for name in set(names.values()):
            if len(same := [f'"{own}"' for own in names if names[own] == name]) > 1:
                raise InputError(f'{listed(same)} both give "{name}". Remove one, or rename it in "columns".')
        return names

    def _role(self, name: str) -> Role:
        role = role_of(name)
        if self.assets is None or (role not in ("asset", "other") and name not in self.assets):
            return role
        return "asset" if name in self.assets else "other"

    def _steps(self, laid: Laid) -> int:
        shown = laid.steps_a_year
        if laid.dates is not None and len(laid.dates) > 1:
            gap = float(np.mean(np.diff(laid.dates)))
            if gap > 1.01 and not (shown and shown % round(gap) == 0):
                raise InputError(f"its dates are {gap:g} apart, and a value is needed for every year. Add the others.")
            if abs((count := (shown or 1) / gap) / round(count) - 1) > 0.03:
                raise InputError(f"its dates make {count:.3g} steps a year. Give it steps that end at each year's end.")
            shown = shown if gap == 1 else round(count)
        if self.steps_a_year and shown and self.steps_a_year != shown:
            raise InputError(f'its dates show {shown} steps a year. Remove "steps_a_year", or mend their heading.')
        return self.steps_a_year or shown or 1

    def _yearly(
        self, unit: Unit, role: Role, values: Array, opens: bool, steps: int, decisions: list[str], before: int
    ) -> Yearly:
        flows = role in _FLOWS
        if unit == "index" and flows and not opens:
            raise InputError("an index needs its value at year 0. Add it, or give rates.")
        if opens and unit != "index" and np.isnan(values[0]).all():
            values, opens = values[1:], False
        years, spare = divmod(len(values) - opens, steps)
        if not years:
            raise InputError(f"it covers less than a year, at {steps} steps a year. Give at least one.")
        notes = ["The first date is the valuation date, so any returns given for it are not used."] * opens
        notes += [f"The last {spare} dates are not used, since they do not complete a year."] * bool(spare)
        decisions += [note for note in notes if note not in decisions]
        if not flows:
            levels = _as_rates(values, unit)
            if role == "weight" and np.ptp(levels, axis=0).any():
                path = before + np.ptp(levels, axis=0).argmax() + 1
                raise InputError(f"path {path} has several. Give each path one weight.")
            _require_above(levels, {"yield": -1.0, "deflator": 0.0}.get(role, -np.inf), opens, before)
            return Yearly(levels[opens + steps - 1 :: steps], role, levels[0] if opens else None)
        if unit == "index":
            _require_above(values, 0, opens, before)
            rates: Array = values[1:] / values[:-1] - 1
        else:
            with np.errstate(over="ignore"):
                rates = _as_rates(values[opens:], unit)
        _require_above(rates, -1, False, before)
        by_year = rates[: years * steps].reshape(years, steps, -1)
        return Yearly(by_year[:, 0] if steps == 1 else (1 + by_year).prod(axis=1) - 1, role)

    def _stated_unit(self, name: str) -> Unit | None:
        return self.unit.get(name) if isinstance(self.unit, dict) else self.unit

    def _unit(self, name: str, role: Role, values: Array, headed: bool, decisions: list[str]) -> Unit:
        """A heading that says per cent settles it only if the values agree: a spreadsheet stores 3% as 0.03."""
        own = self._stated_unit(name)
        if role in ("deflator", "weight", "other") or (role == "yield" and own in ("factor", "index")):
            if isinstance(self.unit, dict) and own and (role != "other" or own != "percent"):
                raise InputError(f'the unit "{own}" does not suit it. Remove it.')
            own = own if role == "other" and isinstance(self.unit, dict) else None
            if role != "yield":
                return own or "decimal"
        if own is None and headed:
            if not _is_large(values):
                raise InputError(
                    f"its heading says per cent, but a typical value is only {_usual(values):.4g}. Set unit to "
                    f'"percent" or "decimal", for all the series or as in unit = {{ {name} = "percent" }}.'
                )
            if (note := f'"{name}" is in per cent, as its heading says.') not in decisions:
                decisions.append(note)
            return "percent"
        if own is None and (_is_large(values) or (role == "asset" and np.mean(values <= -1) > 0.02)):
            usual = _usual(values)
            ways = '"percent"' if role == "yield" else '"percent", "factor" (1.05 for 5%) or "index"'
            raise InputError(
                f"a typical value is {usual:.4g}, which as a decimal is {usual:.0%}. Set unit to {ways}, for all "
                f'the series or as in unit = {{ {name} = "percent" }}; or to "decimal" if that is right.'
            )
        return own or "decimal"

    def _opens(self, laid: Laid, steps: int, values: Mapping[str, Callable[[], Array]]) -> bool:
        """Whether the first date is year 0. It is so for all the series or for none, or they would be out of step."""
        if (dates := laid.dates) is not None and dates[0] <= (dates[1] - dates[0] if len(dates) > 1 else 1) * 1.1:
            if self.starts_at_zero not in (None, dates[0] == 0):
                raise InputError(f'the dates start at {dates[0]:g}. Remove "starts_at_zero".')
            return bool(dates[0] == 0)
        if self.starts_at_zero is not None:
            return self.starts_at_zero
        if dates is not None and dates[0] < 1_900:
            raise InputError(f"the dates start at {dates[0]:g}. Add the earlier ones, from 1.")
        flows, firsts, count = [name for name in values if self._role(name) in _FLOWS], {}, 0
        if any(self._stated_unit(name) == "index" for name in flows):
            return True
        for name in (name for name in values if self._role(name) != "weight"):
            with _within(name):
                count, firsts[name] = len(given := values[name]()), given[0].copy()
        if flows and all(np.isnan(firsts[name]).all() for name in flows):
            return True
        if steps > 1:
            return count % steps == 1
        if (flows and not any(firsts[name].any() for name in flows)) or (
            firsts and all(len(first) > 1 and not np.ptp(first) for first in firsts.values())
        ):
            raise InputError(
                "every path starts from one value, which may be today's. Set starts_at_zero to true or false."
            )
        return False

    def _describe(self, decisions: list[str], found: _Found) -> None:
        any_one, steps, passed_over = next(iter(self._series.values())), found.steps, found.passed_over
        years, paths = any_one.years, any_one.paths
        grid = f", from {steps} steps a year: returns are compounded, and levels taken at year ends" * (steps > 1)
        decisions.append(f"It holds {paths:,} path{'s' * (paths > 1)} of {years} year{'s' * (years > 1)}{grid}.")
        groups = {
            "asset": "Nominal total returns",
            "inflation": "Inflation",
            "yield": "Yields",
            "other": "Not assets, going by their names",
        }
        for role, title in groups.items():
            if names := [name for name, one in self._series.items() if one.role == role and name != _UNNAMED]:
                decisions.append(f"{title}: {listed(names)}.")
        decisions += [f"Not read, on request: {listed(passed_over)}."] * bool(passed_over)


def _within(name: str) -> AbstractContextManager[None]:
    return located(f'for "{name}"' if name != _UNNAMED else "its values")


def _find(table: Columns, wanted: str | int) -> int:
    for k in table.columns:
        if wanted == k + 1 or (isinstance(wanted, str) and words(table.header[k]) == words(wanted)):
            return k
    raise InputError(f'there is no column "{wanted}". {suggestion(str(wanted), filter(None, table.header))}')


def _as_rates(values: Array, unit: Unit) -> Array:
    if unit == "percent":
        return values / 100
    return values - 1 if unit == "factor" else np.expm1(values) if unit == "log" else values


def _is_large(values: Array) -> bool:
    """Counting is far quicker than a median, and usually settles it."""
    many = 2 * np.count_nonzero(np.abs(values) > _LARGEST_USUAL) >= np.count_nonzero(np.isfinite(values))
    return bool(many and _usual(values) > _LARGEST_USUAL)


def _require_plausible(name: str, role: Role, values: Array, steps: int) -> None:
    """A month's interest or inflation in per cent is small enough to pass for a decimal, until it is compounded."""
    if steps > 1 and (role == "inflation" or (role, name) == ("asset", "cash")) and _is_large(steps * values):
        raise InputError(
            f"a typical value is {_usual(values):.4g}, which as a decimal is {_usual(values):.1%} in each of {steps} "
            f'steps a year. If it is in per cent, set unit = {{ {name} = "percent" }}; if it is a rate a year, give '
            'that over each step; or set unit to "decimal" if it is right.'
        )


def _usual(values: Array) -> float:
    return float(np.median(np.abs(values[np.isfinite(values)]))) if np.isfinite(values).any() else 0.0


def _require_above(values: Array, lowest: float, opens: bool, before: int) -> None:
    if not (usable := (values > lowest) & np.isfinite(values)).all():
        bad = np.argwhere(~usable.T)
        (path, step), more = bad[0], f", as are {len(bad) - 1:,} more" * (len(bad) > 1)
        found = "blank" if np.isnan(values[step, path]) else f"{values[step, path]:g}"
        raise InputError(
            f"step {step + 1 - opens} of path {before + path + 1} is {found}, which is impossible{more}. It must "
            f"be finite and above {lowest:g}. Mend it, or check the unit."
        )
