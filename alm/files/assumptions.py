"""Capital-market assumptions: a row for each asset, with its mean, its volatility and its correlations.

The correlations stand beside the means, or in a block of their own below them or on another sheet. Either triangle is
enough. A column of them belongs to the asset that its heading names, or else to the one in whose row it holds a 1.
"""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr

from alm.arrays import Array
from alm.errors import InputError, listed, located, suggestion
from alm.files.cells import is_number
from alm.files.correlations import key_of, label_column, read_correlations
from alm.files.grid import Cell, Grid, Row, passed_over, read_grid
from alm.files.reference import FileReference, NameOrNumber
from alm.files.table import Table, text_of, words
from alm.files.units import Unit, all_signed, doubtful_unit, says_percent

Average = Literal["arithmetic", "geometric", "log"]

INFLATION = "inflation"
_MEAN = re.compile(r"\b(means?|returns?|expected|arithmetic|geometric|compound|cagr|mu|rendite)\b")
_VOLATILITY = re.compile(r"\b(vol|vols|volatilit\w+|risk(?! (free|premium))|deviation|std|stdev|stddev|sd|sigma)\b")
_AVERAGES: dict[Average, str] = {
    "arithmetic": r"\barith",
    "geometric": r"\b(geom|compound\b|cagr\b|median\b)",
    "log": r"\b(log|continuous)",
}
_PRICE_INDEX = re.compile(
    r"(?!.*(link|protect|indexed|bond|gilt|swap|fund|hedg))(\w+_)?(inflation|cpih?|rpi|hicp)(_\w+)?"
)
_NOT_PRICES = re.compile(r"wage|salar|earning|pay|medical|plus|asset|sensitive|\d")
_NOT_AN_ASSET = re.compile(r"(\w+_)?(gdp|wages?|salary|salaries|earnings|liability|liabilities)(_growth|_increases?)?")
_RELATIVE = re.compile(
    r"\b(excess|premium|(over|above|vs|relative to) (cash|gilts?|treasur\w+|swaps?|risk free|liabilit\w+))\b"
)
_REAL = re.compile(r"\b(real|(over|above|after|net of) (inflation|cpi|rpi))\b")
_NOT_YEARLY = re.compile(r"^(?!.*\b(annual\w*|yearly|p a|pa)\b).*\b(daily|weekly|monthly|quarterly|cumulative)\b")
_OTHER_RISK = re.compile(r"\b(at risk|downside|semi|tail|shortfall)\b")
_LARGEST_DECIMALS = 0.3, 1.0  # of a mean and of a volatility


@dataclass(frozen=True)
class Assumptions:
    """Decimals, by name. `average` and `money` are what the heading of the means says, if it says."""

    means: dict[str, float]
    volatilities: dict[str, float]
    correlations: dict[str, dict[str, float]]
    average: Average | None
    money: str | None


class AssumptionsFile(FileReference):
    """`column` is that of the means. An asset is named by its row, in lower case with underscores."""

    volatility_column: NameOrNumber | None = Field(
        default=None, description="The column of volatilities, if its name does not show it."
    )
    correlation_sheet: NameOrNumber | None = Field(
        default=None, description="The sheet of correlations, if they have one of their own."
    )
    unit: Unit | None = Field(default=None, description="Whether a mean or volatility of 7% is written 0.07 or 7.")
    assets: dict[str, str] | None = Field(
        default=None, description='The rows to use, under new names: { equity = "Global equities" }. By default all.'
    )

    _contents: Assumptions = PrivateAttr()
    _other_sheet: Table | None = PrivateAttr(None)

    @property
    def contents(self) -> Assumptions:
        return self._contents

    def understood(self) -> pd.DataFrame:
        read = self._contents
        names = list(read.means)
        figures = {"asset": names, "mean": read.means.values(), "volatility": read.volatilities.values()}
        correlations = pd.DataFrame([[read.correlations[a].get(b, np.nan) for b in names] for a in names], None, names)
        return pd.concat([pd.DataFrame(figures), correlations], axis=1)

    def _load(self, content: bytes) -> list[str]:
        """Rows of a triangle differ in length, so the common reader's search for the data does not apply."""
        table = self._whole(read_grid(content, self.sheet), self.skip_rows)
        if self.correlation_sheet is not None:
            self._other_sheet = self._whole(read_grid(content, self.correlation_sheet), ())
        self._interpret(table)
        return list(dict.fromkeys(table.decisions))

    def _whole(self, grid: Grid, skip_rows: tuple[int, ...]) -> Table:
        rows = grid.filled(skip_rows)
        if not any(is_number(cell) for _, cells in rows for cell in cells):
            raise InputError("it holds no figures. Check that this is the right file, sheet and separator.")
        decisions = [*grid.decisions, *passed_over(skip_rows)]
        return Table([""] * len(rows[0][1]), rows, grid.separator, self.decimal, decisions, [])

    def _interpret(self, table: Table) -> None:
        top, headings = self._headed(table)
        at = label_column(top)
        block, below = _split(top, at)
        labels = {key_of(cell) for cell in block.cells(at)}
        mean, volatility = self._figure_columns(block, labels)
        block = _assets_only(block, at, mean, volatility)
        names = self._names(block, at)
        used = replace(block, rows=[row for row in block.rows if key_of(row[1][at]) in names])
        means, volatilities = self._decimals(used, mean, volatility)
        order = [names[key_of(cell)] for cell in used.cells(at)]
        if self._other_sheet is not None:
            table.decisions.extend(f"For the correlations: {decision}" for decision in self._other_sheet.decisions)
            with located(f'sheet "{self.correlation_sheet}"'):
                pairs = read_correlations(replace(self._other_sheet, decisions=table.decisions), names)
        elif below:
            pairs = read_correlations(replace(table, rows=below), names)
        else:
            beside = replace(table, rows=[*headings, *block.rows])
            pairs = read_correlations(beside, names, apart_from={mean, volatility}, at=at)
        heading = " ".join(words(block.header[mean]))
        averages = [average for average, pattern in _AVERAGES.items() if re.search(pattern, heading)]
        moneys = [
            money
            for money, said in (("nominal", "nominal" in heading.split()), ("real", _REAL.search(heading)))
            if said
        ]
        self._contents = Assumptions(
            dict(zip(order, means.tolist(), strict=True)),
            dict(zip(order, volatilities.tolist(), strict=True)),
            pairs,
            averages[0] if len(averages) == 1 else None,
            moneys[0] if len(moneys) == 1 else None,
        )

    def _headed(self, table: Table) -> tuple[Table, list[Row]]:
        """The rows under the header, and the header, which may take several lines."""
        wanted = self.volatility_column
        for k, (n, cells) in enumerate(table.rows):
            following = table.rows[k + 1 : k + 5]
            if isinstance(wanted, int):
                found = any(any(map(is_number, row[wanted - 1 : wanted])) for _, row in following[:1])
                found = found and not any(map(is_number, cells[wanted - 1 : wanted]))
            else:
                found = any(key_of(c) == key_of(wanted) if wanted else _VOLATILITY.search(_said(c)) for c in cells)
            if not found or sum(cell != "" for cell in cells) < 2:
                continue
            lines = [(n, cells)]
            for row in following:
                if sum(cell != "" for cell in row[1]) < 2 or any(map(is_number, row[1])):
                    break
                lines.append(row)
            columns = zip(*(line for _, line in lines), strict=True)
            header = [" ".join(map(text_of, column)).strip() for column in columns]
            table.decisions.extend(passed_over((), titles=[n for n, _ in table.rows[:k]]))
            table.decisions.append(f"The header is row{'s' * (len(lines) > 1)} {listed(n for n, _ in lines)}.")
            return replace(table, header=header, rows=table.rows[k + len(lines) :]), lines
        if wanted is not None:
            raise InputError(f'no header has a column "{wanted}" above figures. Check "volatility_column".')
        raise InputError(
            'no heading names the volatilities. Head the columns "mean" and "volatility", or set "column" and '
            '"volatility_column".'
        )

    def _figure_columns(self, table: Table, labels: set[str]) -> tuple[int, int]:
        free = [k for k in table.columns if key_of(table.header[k]) not in labels]
        free = [k for k in free if any(map(is_number, table.cells(k)))]

        def only(given: str | int | None, found: list[int], what: str, key: str) -> int:
            if given is not None:
                return table.find(given)
            if len(found) != 1:
                count = f"{len(found)} columns could hold" if found else "no heading names"
                raise InputError(f'{count} the {what}. Set "{key}" to {table.choices(found or free)}.')
            if _NOT_YEARLY.search(said := _said(table.header[found[0]])) or (
                found is risks and _OTHER_RISK.search(said)
            ):
                raise InputError(
                    f"{table.title(found[0])} may not hold yearly {what}. Give those or, if it does, set "
                    f"{key} = {found[0] + 1}."
                )
            return found[0]

        risks = [k for k in free if _VOLATILITY.search(_said(table.header[k]))]
        returns = [k for k in free if _MEAN.search(_said(table.header[k])) and k not in risks]
        volatility = only(self.volatility_column, risks, "volatilities", "volatility_column")
        mean = only(self.column, [k for k in returns if k != volatility], "means", "column")
        if mean == volatility:
            raise InputError(f'{table.title(mean)} holds the volatilities. Set "column" to that of the means.')
        if _RELATIVE.search(_said(table.header[mean])):
            raise InputError(f"{table.title(mean)} looks like a return over cash. Give total returns.")
        table.decisions.append(f"Means are in {table.title(mean)}, and volatilities in {table.title(volatility)}.")
        return mean, volatility

    def _names(self, table: Table, at: int) -> dict[str, str]:
        """The name of each asset that is used, by the key of its label."""
        labels: dict[str, str] = {}
        for k, cell in enumerate(table.cells(at)):
            if not key_of(cell) or key_of(cell) in labels:
                fault = f'"{cell}" is there twice' if key_of(cell) else "the asset has no name"
                raise InputError(f"{table.place(k, at)}: {fault}. Give each row a name of its own.")
            if key_of(cell) in ("total", "grand_total", "sum") and self.assets is None:
                n = table.rows[k][0]
                raise InputError(f"row {n} looks like a total. Delete it, or leave it out with skip_rows = [{n}].")
            labels[key_of(cell)] = str(cell)
        if self.assets is not None:
            for label in self.assets.values():
                if key_of(label) not in labels:
                    raise InputError(f'there is no row "{label}". {suggestion(label, labels.values())}')
            if len(names := {key_of(label): name for name, label in self.assets.items()}) < len(self.assets):
                raise InputError('"assets" names one row twice. Keep one of them.')
            table.decisions.append(f"{len(names)} of its {len(labels)} rows are used.")
            return names
        indices = [key for key in labels if _PRICE_INDEX.fullmatch(key)]
        if len(indices) > 1 or any(_NOT_PRICES.search(key) for key in indices):
            quoted = listed(f'"{labels[key]}"' for key in indices)
            raise InputError(
                f"{quoted} could be inflation rather than assets. Choose the rows to use, as in "
                f'assets = {{ inflation = "{labels[indices[0]]}", ... }}.'
            )
        if others := [f'"{labels[key]}"' for key in labels if _NOT_AN_ASSET.fullmatch(key)]:
            raise InputError(
                f"{listed(others)} would be offered as something to invest in. Choose the rows to use, as in "
                'assets = { equity = "Global equities", ... }.'
            )
        table.decisions.extend(f'The row "{labels[key]}" is inflation, and not an asset.' for key in indices)
        return {key: INFLATION if key in indices else key for key in labels}

    def _decimals(self, table: Table, mean: int, volatility: int) -> tuple[Array, Array]:
        figures = {column: table.numbers(column, small=True) for column in (mean, volatility)}
        large: dict[int, bool] = {}
        for column, limit in zip(figures, _LARGEST_DECIMALS, strict=True):
            signed = all_signed(figures[column], table.cells(column), partial(table.place, column=column))
            if figures[column].any() and not signed:
                large[column] = bool(np.abs(figures[column]).max() > limit)
        for column in large:
            if self.unit is None and not large[column] and (says_percent(table.header[column]) or any(large.values())):
                raise doubtful_unit(figures[column], partial(table.place, column=column))
            if self.unit == "percent" or (self.unit is None and large[column]):
                table.decisions.append(f"The figures in {table.title(column)} are in per cent.")
                figures[column] = figures[column] / 100
            else:
                table.decisions.append(f"The figures in {table.title(column)} are decimals: 0.03 is 3%.")
        for column, low, high, what in ((mean, -0.5, 0.5, "mean"), (volatility, 0, 1.5, "volatility")):
            for k in np.flatnonzero((figures[column] < low) | (figures[column] > high)).tolist():
                raise InputError(
                    f"{table.place(k, column)}: a {what} of {figures[column][k]:.1%} is outside {low:.0%} to "
                    f'{high:.0%}. Mend it, or check "unit".'
                )
        return figures[mean], figures[volatility]


def _said(cell: Cell) -> str:
    return " ".join(words(str(cell)))


def _split(table: Table, at: int) -> tuple[Table, list[Row]]:
    """The rows of the means, and those of a second block, which starts with a line that heads correlations."""
    seen: set[str] = set()
    for k, (_, cells) in enumerate(table.rows):
        named = sum(key_of(cell) in seen for cell in cells) > 1 and not any(map(is_number, cells))
        titled = any(re.match(r"(asset (class )?)?correlations?( matrix)?$", _said(cell)) for cell in cells)
        if seen and (named or titled) and any(is_number(c) for _, row in table.rows[k + 1 :] for c in row):
            return replace(table, rows=table.rows[:k]), table.rows[k:]
        if any(map(is_number, cells)) and key_of(cells[at]):
            seen.add(key_of(cells[at]))
    return table, []


def _assets_only(table: Table, at: int, mean: int, volatility: int) -> Table:
    """Without the headings of groups and the notes, which hold no figures and which no column is named after."""
    headed = {key_of(name) for k, name in enumerate(table.header) if name and k != at}
    rows = [
        (n, cells)
        for n, cells in table.rows
        if any(map(is_number, cells[at + 1 :] + cells[min(mean, volatility) : at]))
        or (cells[mean] != "" and cells[volatility] != "" and cells[at] != "")
        or key_of(cells[at]) in headed
    ]
    table.decisions.extend(passed_over((), headings_or_notes=dict(table.rows).keys() - dict(rows).keys()))
    if not rows:
        raise InputError("no row under the header holds an asset's name and figures. Add one.")
    return replace(table, rows=rows)
