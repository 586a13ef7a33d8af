"""A policy as a table on things that can be observed, and its CSV form.

Each row gives a mix for one band of each observable: the year, the funding level or the fund, and any yields. A column
such as `funding_level_from` holds the band's lower edge. The lowest band also takes everything below it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, PrivateAttr

from alm.arrays import Array, Integers
from alm.errors import InputError, listed, located, require_format
from alm.files.cells import is_figure, is_missing
from alm.files.reference import FileReference
from alm.files.saving import replacing
from alm.files.table import Table, words
from alm.lazy import pandas as pd
from alm.model import Model
from alm.text import csv_text, unguarded
from liabilities.fund import Fund
from liabilities.limits import require_whole
from liabilities.policy import Decision, Policy, Situation
from strategies.problem import Problem
from strategies.rules.rule import require_sponsor
from strategies.strategy import Fitted, Strategy

FORMAT = 1
CONTRIBUTION = "contribution_rate"
"""The column of what the sponsor pays, as a share of the liabilities."""
CAP = "contribution_cap"
_OURS = ("format", CONTRIBUTION, CAP)
YIELD = re.compile(r"(nominal|real)_yield_([1-9]\d?)")
_WEALTH = ("funding_level", "nominal_fund", "real_fund")


def observe(situation: Situation, name: str) -> Array:
    if match := YIELD.fullmatch(name):
        return situation.spot_rate(float(match[2]), match[1] == "real")
    if name == "year":
        return np.full_like(situation.balance, situation.year)
    if name == "funding_level":
        return situation.funding
    return situation.balance / situation.position.prices if name == "real_fund" else situation.balance


def look_up(edges: Array, observed: Sequence[Array]) -> Integers:
    """The row for each path. `edges` is rows by observables, and each observable's bands may depend on those before."""
    rows = np.zeros(len(observed[0]), dtype=np.int64)

    def narrow(candidates: Integers, paths: Integers, column: int) -> None:
        if column == len(observed):
            rows[paths] = candidates[0]
            return
        levels = np.unique(edges[candidates, column])
        bands = np.maximum(np.searchsorted(levels, observed[column][paths], "right") - 1, 0)
        for band in np.unique(bands):
            narrow(candidates[edges[candidates, column] == levels[band]], paths[bands == band], column + 1)

    narrow(np.arange(len(edges)), np.arange(len(rows)), 0)
    return rows


@dataclass(frozen=True)
class PolicyTable(Policy):
    """It needs nothing of a model but its assets and any curves that it reads, so it runs under any of them."""

    edges: Mapping[str, Array]
    """By observable, each row's lower edge."""
    weights: Mapping[str, Array]
    contribution_rates: Array | None = None
    cap: float | None = None
    """On the contribution, in the projection's money."""

    def mix(self, situation: Situation) -> Decision:
        rows = look_up(np.column_stack(list(self.edges.values())), [observe(situation, name) for name in self.edges])
        paid = situation.liabilities * (0 if self.contribution_rates is None else self.contribution_rates[rows])
        if self.cap is not None:
            paid = np.minimum(paid, self.cap * situation.setting.unit(situation.position.prices))
        return Decision({name: column[rows] for name, column in self.weights.items()}, paid)

    def named_assets(self) -> list[str]:
        return list(self.weights)

    def prepare(self, fund: Fund, model: Model, years: int) -> None:
        fund.require_assets(model, self.weights)

    def frame(self) -> "pd.DataFrame":
        paid = {} if self.contribution_rates is None else {CONTRIBUTION: self.contribution_rates}
        return pd.DataFrame({f"{name}_from": edges for name, edges in self.edges.items()} | dict(self.weights) | paid)

    def csv(self) -> str:
        cap = {} if self.cap is None or self.contribution_rates is None else {CAP: self.cap}
        return csv_text(self.frame().assign(**cap, format=FORMAT), digits=12)

    def save(self, path: str | Path) -> None:
        with replacing(Path(path).parent, [Path(path).name]) as scratch:
            (scratch / Path(path).name).write_text(self.csv(), encoding="utf-8")

    @staticmethod
    def load(path: str | Path, **keys: Any) -> "PolicyTable":
        return PolicyFile(str(path), **keys).policy


class PolicyFile(FileReference):
    _policy: PolicyTable = PrivateAttr()

    @property
    def policy(self) -> PolicyTable:
        return self._policy

    def understood(self) -> "pd.DataFrame":
        return self._policy.frame()

    def _interpret(self, table: Table) -> None:
        if self.column is not None or not all(table.header[k] for k in table.columns):
            raise InputError('a policy table is read whole, by its header. Name every column, and give no "column".')
        remarks = [k for k in table.columns if _is_remarks(table, k)]
        table.decisions.extend(f"Not used, since it holds words alone: {table.title(k)}." for k in remarks)
        read = [table.find(table.header[k]) for k in table.columns if k not in remarks]
        names = {_column_name(table.header[k]): k for k in read}
        columns = {name: table.numbers(k, small=not name.endswith(("_fund_from", CAP))) for name, k in names.items()}
        for version in np.unique(columns.pop("format", FORMAT)).tolist():
            require_format(int(version) if version % 1 == 0 else version, FORMAT)
        edges = {name.removesuffix("_from"): columns.pop(name) for name in list(columns) if name.endswith("_from")}
        for name in edges or [""]:
            if name not in ("year", *_WEALTH) and not YIELD.fullmatch(name):
                usual = listed((f"{known}_from" for known in ("year", *_WEALTH, "real_yield_20")), "or")
                raise InputError(f"{f'{name} cannot be observed' if name else 'it has no bands'}. Use {usual}.")
        edges = dict(sorted(edges.items(), key=lambda pair: (pair[0] != "year", pair[0] not in _WEALTH)))
        rates, seen = columns.pop(CONTRIBUTION, None), dict[tuple[float, ...], int]()
        cap = _one_cap(columns.pop(CAP), rates) if CAP in columns else None
        for k, (row, _) in enumerate(table.rows):
            if (first := seen.setdefault(tuple(edge[k] for edge in edges.values()), row)) != row:
                raise InputError(f"rows {first} and {row} are for the same bands. Keep one of them.")
            with located(f"row {row}"):
                require_whole(sum(column[k] for column in columns.values()))
                if rates is not None and not 0 <= rates[k] <= 1:
                    raise InputError(f"{CONTRIBUTION} is a share of the liabilities. Give one from 0 to 1.")
        self._policy = PolicyTable(edges, columns, rates, cap)
        table.decisions.append(f"{len(seen)} mixes of {listed(columns)}, by {listed(edges)}.")


def _one_cap(caps: Array, rates: Array | None) -> float:
    if rates is None or np.ptp(caps) or caps[0] <= 0:
        raise InputError(f"{CAP} limits what {CONTRIBUTION} gives. Give both, with one positive cap for every row.")
    return float(caps[0])


def _is_remarks(table: Table, column: int) -> bool:
    cells, name = table.cells(column), _column_name(table.header[column])
    ours = name.endswith("_from") or name in _OURS
    return not ours and any(cells) and not any(is_figure(cell) or is_missing(cell) for cell in cells)


def _column_name(header: str) -> str:
    """Our own columns may be in any case and spacing. An asset's name is the user's, and is left as it is."""
    name = "_".join(words(header))
    return name if name.endswith("_from") or name in _OURS else unguarded(header)


class StoredTable(Strategy):
    """A policy table from a file."""

    table: PolicyFile = Field(kw_only=False, description="The file, as a simplified strategy writes it.")

    @property
    def is_optimised(self) -> bool:
        return False

    def description(self) -> str:
        return f"the policy table in {self.table.file}"

    def named_assets(self) -> list[str]:
        return self.table.policy.named_assets()

    def check(self, problem: Problem) -> None:
        policy = self._capped(problem)
        problem.limits.arranged(policy.weights, len(next(iter(policy.edges.values()))))
        if policy.contribution_rates is not None and policy.contribution_rates.any():
            require_sponsor(problem)
        problem.rehearse(policy)

    def fit(self, problem: Problem) -> Fitted:
        self.check(problem)
        return Fitted(self._capped(problem))

    def _capped(self, problem: Problem) -> PolicyTable:
        """A heading that is no asset's name may be one in another case or spacing."""
        assets, policy = problem.limits.names, self.table.policy
        alike = {tuple(words(asset)): asset for asset in assets}
        weights = {
            name if name in assets else alike.get(tuple(words(name)), name): column
            for name, column in policy.weights.items()
        }
        caps = [cap for cap in (policy.cap, problem.sponsor and problem.sponsor.cap) if cap]
        return replace(policy, weights=weights, cap=min(caps, default=None))
