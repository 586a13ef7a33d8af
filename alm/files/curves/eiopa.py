"""EIOPA's risk-free curves, a country to a column: as spot rates, or as Smith-Wilson calibration vectors."""

import re
from functools import partial

import numpy as np

from alm.errors import InputError, listed, suggestion
from alm.files.cells import is_figure
from alm.files.curves.keys import CurveKeys, Quotes
from alm.files.grid import Grid, Row, passed_over
from alm.files.table import Table, text_of, words
from alm.markets.smith_wilson import SmithWilson

_HEADER_WITHIN = 12
_VECTOR_KEYS = ("column", "quote", "compounding", "coupons_a_year", "unit", "last_liquid_point", "convergence_point")
_PARAMETERS = ("coupon freq", "llp", "convergence", "ufr", "alpha", "cra", "va")


def require_sheet(names: list[str]) -> None:
    """Whether the volatility adjustment applies is the user's to say."""
    curves = [f'"{name}"' for name in names if re.match(r"(RFR_spot|Spot|SW_Qb)_(no|with)_VA", name, re.IGNORECASE)]
    if len(curves) > 1:
        raise InputError(
            "this workbook of EIOPA's has curves with and without the volatility adjustment (VA). "
            f'Set "sheet" to {listed(curves, "or")}.'
        )


def read_eiopa(grid: Grid, keys: CurveKeys) -> Quotes | SmithWilson | None:
    """None if the file is laid out in another way."""
    rows = grid.filled(keys.skip_rows)
    titled = any("SMITH-WILSON" in str(cell) for _, cells in rows[:_HEADER_WITHIN] for cell in cells)
    for at, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        names = {k: str(cell) for k, cell in enumerate(cells) if cell != ""}
        label = next((k for k, name in names.items() if name.lower() in ("country", "main menu")), None)
        if titled and all(re.fullmatch(r"[A-Z]{2,3}", name) for name in names.values()) and min(names):
            return _vector(grid, rows[at:], keys, names, None)
        if label is None or not any(is_figure(below[label]) for _, below in rows[at + 1 :]):
            continue
        if pairs := {k: name[:-7] for k, name in names.items() if name.lower().endswith(("_values", " values"))}:
            return _vector(grid, rows[at:], keys, pairs, label)
        return _spot_rates(grid, rows[at:], keys, {k: name for k, name in names.items() if k != label}, label)
    return None


def _spot_rates(grid: Grid, rows: list[Row], keys: CurveKeys, names: dict[int, str], label: int) -> Quotes:
    if grid.decisions[0].startswith('Sheet "VA"'):
        raise InputError('the sheet "VA" holds the adjustment alone. Set "sheet" to "RFR_spot_with_VA".')
    if keys.column is None:
        column = _country(grid, keys, names)
    else:
        keys.refuse(("country",), '"column" picks the curve')
        column = _table(grid, rows, rows[1:], keys).find(keys.column)
        if column not in names:
            raise InputError('that column holds the terms. Set "country" in place of "column".')
        column = _country(grid, keys, {column: names[column]})
    data = [
        row for row in rows[1:] if is_figure(row[1][label]) or (is_figure(row[1][column]) and not _named(row, label))
    ]
    table = _table(grid, rows, data, keys)
    terms, rates = table.numbers(label), table.numbers(column, small=True)
    if stated := [
        f"{row[1][label]} {text_of(row[1][column])}" for row in rows if _named(row, label) and row[1][column]
    ]:
        grid.decisions.append(f"The file states {listed(stated)}, which its rates already allow for.")
    grid.decisions.append(f"The terms are in column {label + 1}, rows {data[0][0]} to {data[-1][0]}.")
    if keys.quote != "discount-factor":
        # EIOPA writes decimals, so a rate of 0.3 is not in doubt.
        known = keys.model_copy(update={"unit": keys.unit or "decimal"}) if np.abs(rates).max() < 1 else keys
        rates = known.decimals(rates, table.cells(column), partial(table.place, column=column), False, grid.decisions)
    order = np.argsort(terms, kind="stable")
    return Quotes(terms[order], rates[order], keys.quote or "spot", keys.compounding or "annual", table.title(column))


def _vector(grid: Grid, rows: list[Row], keys: CurveKeys, names: dict[int, str], label: int | None) -> SmithWilson:
    """Each country has its dates in one column and Qb in the next."""
    keys.refuse(_VECTOR_KEYS, "this file holds finished Smith-Wilson calibrations")
    column = _country(grid, keys, names)
    if label is not None and words(str(rows[0][1][column - 1]))[:-1] != words(names[column]):
        raise InputError(
            f'the maturities of "{names[column]}" must be in the column before its values. Move them there.'
        )
    stated = {_named(row, label): row for row in rows if label is not None}
    if {"ufr", "alpha"} <= stated.keys():
        keys.refuse(("ultimate_forward_rate", "alpha"), "the file states the value that its calibration needs")
        percent, alpha = _table(grid, rows, [stated["ufr"], stated["alpha"]], keys).numbers(column)
        ultimate = percent / 100
    elif keys.ultimate_forward_rate is None or keys.alpha is None:
        raise InputError(
            'it holds calibration vectors alone. Set "ultimate_forward_rate" and "alpha" as they stand in EIOPA\'s '
            "workbook of term structures, or read the curve from that workbook."
        )
    else:
        ultimate, alpha = keys.ultimate_forward_rate, keys.alpha
    data = [
        row
        for row in rows[1:]
        if any(map(is_figure, row[1][column - 1 : column + 1])) and (label is None or not _named(row, label))
    ]
    if not data:
        raise InputError(f'it holds no calibration for "{names[column]}". Choose another "country".')
    table = _table(grid, rows, data, keys)
    grid.decisions.append(
        f"Rows {data[0][0]} to {data[-1][0]} hold its Smith-Wilson calibration vector, for an ultimate forward rate of "
        f"{100 * ultimate:g}% and an alpha of {alpha:g}."
    )
    dates, weights = table.numbers(column - 1), table.numbers(column)
    for k, (row, cells) in enumerate(data):
        foreign = label is not None and cells[label] != "" and not is_figure(cells[label])
        if foreign or dates[k] <= (dates[k - 1] if k else 0):
            raise InputError(
                f"row {row} is not part of a calibration vector, whose dates rise in column {column}. Mend it, or "
                f"leave it out with skip_rows = [{row}]."
            )
    if (
        "llp" in stated
        and abs(dates[-1] - (last := _table(grid, rows, [stated["llp"]], keys).numbers(column)[0])) > 1e-6
    ):
        raise InputError(f"the vector ends at {dates[-1]:g} years, but its LLP is {last:g}. Check for missing rows.")
    return SmithWilson(ultimate_forward_rate=ultimate, alpha=alpha, dates=tuple(dates), weights=tuple(weights))


def _country(grid: Grid, keys: CurveKeys, names: dict[int, str]) -> int:
    keys.refuse(("date", "dates", "term_column"), "a file of EIOPA's is for one date and has a fixed layout")
    found = [k for k, name in names.items() if keys.country is None or words(name) == words(keys.country)]
    if not found:
        raise InputError(f'it has no country "{keys.country}". {suggestion(str(keys.country), names.values())}')
    if len(found) > 1:
        choices = listed((f'"{names[k]}"' for k in found), "or")
        raise InputError(f'it holds {len(found)} curves. Set "country" to {choices}.')
    grid.decisions.append(f'This is EIOPA\'s layout, and "{names[found[0]]}" is in column {found[0] + 1}.')
    grid.decisions.extend(passed_over(keys.skip_rows))
    return found[0]


def _named(row: Row, label: int) -> str:
    """The parameter that the row states, if any."""
    name = " ".join(words(str(row[1][label])))
    return name if name in _PARAMETERS else ""


def _table(grid: Grid, rows: list[Row], data: list[Row], keys: CurveKeys) -> Table:
    return Table([text_of(cell) for cell in rows[0][1]], data, grid.separator, keys.decimal, grid.decisions, [])
