"""Files with a curve in each row, one for each date, as the Bank of England and the US Treasury publish them."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from alm.errors import InputError, listed
from alm.files.cells import is_error, is_figure, is_missing, number, tenor
from alm.files.curves.keys import CurveKeys, Quotes
from alm.files.dates import dates_of, readings
from alm.files.grid import Cell, Grid, Row, passed_over
from alm.files.table import Table, text_of, words
from alm.markets.quotes import Compounding, Quote

_HEADER_WITHIN = 30
_TIME_LABELS = (["date"], ["dates"], ["years"], ["year", "month"])


@dataclass(frozen=True)
class _Convention:
    quote: Quote
    compounding: Compounding
    percent: bool
    decision: str


def spot_sheet(names: list[str]) -> str | None:
    """The sheet to read, if these are the sheets of one of the Bank of England's workbooks."""
    found = [name for name in names if re.fullmatch(r"\d\. .*spot curve ?", name, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


def read_by_date(grid: Grid, keys: CurveKeys) -> Quotes | None:
    """None if the file is laid out in another way."""
    rows = grid.filled(keys.skip_rows)
    at = next((k for k, (_, cells) in enumerate(rows[:_HEADER_WITHIN]) if _columns(cells)), None)
    if at is None:
        return None
    (line, header), (labels, terms) = rows[at], _columns(rows[at][1]) or ([], {})
    data = [(n, cells) for n, cells in rows[at + 1 :] if _is_data(cells, labels, terms) and cells != header]
    if not any(len(labels) > 1 or readings(cells[labels[0]]) for _, cells in data):
        return None
    keys.refuse(("column", "term_column", "country"), 'this file has a curve in each row, which "date" picks')
    usual = _convention(rows[:at], header, labels, terms, keys)
    decisions = grid.decisions
    decisions += [usual.decision, f"The terms are in row {line}, and there is a curve in each of {len(data)} rows."]
    used = {line, *(n for n, _ in data)}
    decisions += passed_over(keys.skip_rows, titles_or_notes=[n for n, _ in rows if n not in used])
    row, cells = _chosen(data, labels, terms, keys, decisions)
    if grid.separator == "," and any(cell != "" and header[k] == "" for k, cell in enumerate(cells) if k > max(terms)):
        raise InputError(f"row {row} has more cells than the header has names. Quote any number that holds a comma.")
    for k in (k for k in terms if is_error(cells[k]) and cells[k] != "#N/A"):
        raise InputError(f'row {row}, column {k + 1} holds the error "{cells[k]}". Mend the cell, or empty it.')
    given = sorted((k for k in terms if not _is_blank(cells[k])), key=terms.__getitem__)
    if blank := [f"{terms[k]:.4g}" for k in terms if k not in given]:
        decisions.append(f"That row has no value for the term{'s' * (len(blank) > 1)} {listed(blank)}.")
    table = Table([text_of(cell) for cell in header], [(row, cells)], grid.separator, keys.decimal, [], [])
    values = np.concatenate([table.numbers(k, small=True) for k in given])
    decisions += ["The decimal mark is a comma."] * any("is a comma" in each for each in table.decisions)
    quote = keys.quote or usual.quote
    if quote != "discount-factor":
        # A publisher's unit is known, even on a day when every rate was tiny.
        known = keys.model_copy(update={"unit": keys.unit or "percent"}) if usual.percent else keys
        values = known.decimals(
            values, [cells[k] for k in given], lambda k: table.place(0, given[k]), usual.percent, decisions
        )
    times = np.array([terms[k] for k in given])
    return Quotes(times, values, quote, keys.compounding or usual.compounding, f"row {row}")


def _columns(header: list[Cell]) -> tuple[list[int], dict[int, float]] | None:
    """The columns that give the date, and the term of each other one, if this row heads such a table."""
    names = {k: " ".join(words(str(cell))) for k, cell in enumerate(header) if cell != ""}
    labels = [k for k, name in names.items() if name in ("date", "dates", "years", "year", "month")]
    labels.sort(key=lambda k: names[k] == "month")
    found = {k: tenor(header[k]) or number(header[k], ".") or number(header[k], ",") for k in names if k not in labels}
    terms = {k: term for k, term in found.items() if term and 0 < term <= 200}
    if [names[k] for k in labels] not in _TIME_LABELS or len(terms) < 2:
        return None
    for k in found.keys() - terms.keys():
        if any(character.isdigit() for character in names[k]):
            raise InputError(f'the heading "{header[k]}" is not a term. Write it in years, or as "3 Mo" or "10 Yr".')
    if len(set(terms.values())) < len(terms):
        raise InputError("two columns are for the same term. Keep one of them.")
    return labels, terms


def _convention(
    titles: list[Row], header: list[Cell], labels: list[int], terms: dict[int, float], keys: CurveKeys
) -> _Convention:
    title = next((str(cell) for _, cells in titles for cell in cells if str(cell).startswith("UK ")), "")
    tenors = [str(header[k]).lower() for k in terms]
    if title and words(str(header[labels[0]])) == ["years"]:
        if "spot" not in title:
            raise InputError(
                f'"{title}" holds instantaneous forward rates, which do not fix the discount factors. Use the sheet of '
                'the spot curve, which is the one read if "sheet" is left out.'
            )
        what = f'This is the Bank of England\'s "{title}". The Bank quotes in per cent, compounded continuously.'
        return _Convention("spot", "continuous", True, what)
    if all(any(re.fullmatch(rf"\d+ {unit}", name) for name in tenors) for unit in ("mo", "yr")):
        what = "This is the US Treasury's layout. It quotes par yields in per cent, with half-yearly coupons."
        return _Convention("par", "semi-annual", True, what)
    if len(labels) == 2 and all(name.endswith("_month") for name in tenors):
        what = "This is the layout of pyesg's monthly history of US Treasury par yields, with half-yearly coupons."
        return _Convention("par", "semi-annual", False, what)
    if keys.quote is None:
        raise InputError(
            'it has a curve in each row, and does not show of what. Set quote = "spot", "forward", "par" or '
            '"discount-factor", and "compounding" if that is not yearly.'
        )
    return _Convention(keys.quote, "annual", False, "The layout is not that of a known publisher.")


def _is_blank(cell: Cell) -> bool:
    return cell == "" or is_missing(cell)


def _is_data(cells: list[Cell], labels: list[int], terms: dict[int, float]) -> bool:
    return bool(readings(cells[labels[0]])) or any(is_figure(cells[k]) for k in terms)


def _chosen(data: list[Row], labels: list[int], terms: dict[int, float], keys: CurveKeys, decisions: list[str]) -> Row:
    monthly = len(labels) == 2
    if monthly:
        keys.refuse(("dates",), "the year and the month have columns of their own")
        texts = [(n, "-".join(text_of(cells[k]).removesuffix(".0") for k in labels) + "-1") for n, cells in data]
        days = dates_of(texts, None, decisions)
    else:
        days = dates_of([(n, cells[labels[0]]) for n, cells in data], keys.dates, decisions)
    quoted = [(day, row) for day, row in zip(days, data, strict=True) if not all(_is_blank(row[1][k]) for k in terms)]
    if not (known := sorted({day for day, _ in quoted})):
        raise InputError("no row holds any rates. Check that this is the right file and sheet.")

    def written(day: date) -> str:
        return f"{day:%B %Y}" if monthly else str(day)

    if keys.date is None and len(known) > 1:
        raise InputError(
            f"it holds curves for {len(known):,} dates, from {written(known[0])} to {written(known[-1])}. Set "
            f'"date" to one of them, such as date = {known[-1]}.'
        )
    wanted = known[0] if keys.date is None else keys.date.replace(day=1) if monthly else keys.date
    found = [row for day, row in quoted if day == wanted]
    if not found:
        near = [day for day in known if day < wanted][-1:] + [day for day in known if day > wanted][:1]
        raise InputError(f'it has no curve for {written(wanted)}. Set "date" to the nearest, {listed(near, "or")}.')
    if len(found) > 1:
        raise InputError(
            f"rows {listed(n for n, _ in found)} are for the same date, {written(wanted)}. Keep one of them, or "
            f"leave one out with skip_rows = [{found[-1][0]}]."
        )
    decisions.append(f"The curve for {written(wanted)} is in row {found[0][0]}.")
    return found[0]
