"""The layouts in which publishers ship long histories. Each is turned into a plain table with its own mapping."""

import re
from dataclasses import dataclass, field

from alm.errors import InputError, listed, suggestion
from alm.files.cells import number
from alm.files.grid import Cell, Grid, Row
from alm.files.history.columns import HistoryColumn
from alm.files.table import Table, text_of


@dataclass(frozen=True)
class Layout:
    table: Table
    """Its first column holds the dates."""
    series: dict[str, HistoryColumn]
    cautions: list[tuple[str | None, str]] = field(default_factory=list)


def published(grid: Grid, rows: list[Row], country: str | None, decimal: str | None) -> Layout | None:
    """None if the file is in no publisher's layout. `rows` are those of the grid that are to be read."""
    top = [text_of(cell).lower() for cell in rows[0][1]]

    def table(header: list[str], data: list[Row], decision: str) -> Table:
        if not data:
            raise InputError("it has a header and no data. Check that the file is whole.")
        return Table(header, data, grid.separator, decimal, [*grid.decisions, decision], [])

    if top[:3] == ["year", "country", "iso"] and "cpi" in top and len(rows) > 1:
        data = of_country(rows[1:], (2, 1), country)
        if {"rgdpmad", "pop"} <= set(top):
            head, people = top.index("rgdpmad"), top.index("pop")
            top, data = [*top, "rgdpmad * pop"], [(n, [*c, _product(c[head], c[people])]) for n, c in data]
        found = table(top, data, f"This is the Macrohistory Database, of which the rows for {data[0][1][1]} are read.")
        housing = '"property" and its yield are those of housing, not of commercial property.'
        series = {name: column for name, column in _MACROHISTORY.items() if column.column in top}
        return Layout(found, series, [("property_yield", housing)])
    if {"year", "variable_id", "unit", "value"} <= set(top):
        header, data = _widened(rows[1:], *map(top.index, ("year", "variable_id", "value")))
        found = table(header, data, "This is the Bank of England's millennium of data. Each variable_id is a column.")
        return Layout(found, {name: column for name, column in _MILLENNIUM.items() if column.column in header})
    if top[0] == "title" and len(top) > 1 and len(rows) > 1 and text_of(rows[1][1][0]).lower() == "cdid":
        about = {text_of(cells[0]).lower(): cells for _, cells in rows[:12]}
        data = [row for row in rows if text_of(row[1][0])[:4].isdigit()]
        header = ["date", *map(text_of, about["cdid"][1:])]
        found = table(header, data, f"This is a download from the Office for National Statistics: {rows[0][1][1]}.")
        title = text_of(about["title"][1]).upper()
        if len(header) > 2 or not re.search(r"\b(CPIH?|RPI|RETAIL PRICES)\b", title):
            return Layout(found, {})
        if "INDEX" in title and "%" not in title and "PERCENT" not in title:
            return Layout(found, {"prices": HistoryColumn(header[1])})
        yearly = re.search(r"ANNUAL RATE|12 MONTHS", title)
        return Layout(found, {"annual_inflation": HistoryColumn(header[1], unit="percent")} if yearly else {})
    for k, (_, cells) in enumerate(rows[:12]):
        if [text_of(cell) for cell in cells[:6]] == ["Date", "P", "D", "E", "CPI", "Fraction"]:
            data, cautions = _by_fraction(rows[k + 1 :])
            header = [text_of(cell) for cell in cells]
            found = table(header, data, 'This is Shiller\'s monthly data. Months are taken from "Date Fraction".')
            return Layout(found, _SHILLER, cautions)
    return None


def of_country(rows: list[Row], columns: tuple[int, ...], country: str | None) -> list[Row]:
    """The rows of one country, which any of these columns may name."""
    names = list(dict.fromkeys(text_of(cells[k]) for k in columns for _, cells in rows))
    if country is None:
        if len(codes := dict.fromkeys(text_of(cells[columns[0]]) for _, cells in rows)) > 1:
            raise InputError(f'it holds {len(codes)} countries. Set "country" to {listed(codes, "or")}.')
        return rows
    own = [row for row in rows if any(text_of(row[1][k]).lower() == country.lower() for k in columns)]
    if not own:
        raise InputError(f'there is no country "{country}". {suggestion(country, names)}')
    return own


def _product(first: Cell, second: Cell) -> Cell:
    one, other = number(first, "."), number(second, ".")
    return "" if one is None or other is None else one * other


def _widened(rows: list[Row], year: int, variable: int, value: int) -> tuple[list[str], list[Row]]:
    """A row for each year, and a further one wherever a value comes twice."""
    columns = {name: k for k, name in enumerate(dict.fromkeys(text_of(cells[variable]) for _, cells in rows), 1)}
    years: dict[Cell, Row] = {}
    repeats = []
    for line, cells in rows:
        blank: list[Cell] = [cells[year], *[""] * len(columns)]
        row, k = years.setdefault(cells[year], (line, blank))[1], columns[text_of(cells[variable])]
        if row[k] != "":
            repeats.append((line, row := blank))
        row[k] = cells[value]
    return ["year", *columns], [*years.values(), *repeats]


def _by_fraction(rows: list[Row]) -> tuple[list[Row], list[tuple[str | None, str]]]:
    """Shiller writes October 2000 as 2000.1, and has been known to repeat a label. The fraction is reliable."""
    data: list[Row] = []
    cautions: list[tuple[str | None, str]] = []
    for line, cells in rows:
        if text_of(cells[0])[:4].isdigit():
            label, fraction = (number(text_of(cells[k]).replace(",", "."), ".") for k in (0, 5))
            if label is None or fraction is None:
                raise InputError(f"row {line} has no date, or no Date Fraction. Mend it.")
            month = f"{int(fraction)}-{int(fraction % 1 * 12) + 1:02}"
            if f"{label:.2f}".replace(".", "-") != month:
                text = f"Row {line} repeats or mistakes its date, {label:.2f}. By its Date Fraction it is {month}."
                cautions.append((None, text))
            data.append((line, [month, *cells[1:]]))
    return data, cautions


_MACROHISTORY = {
    "prices": HistoryColumn("cpi", averaged=True),
    "wages": HistoryColumn("wage", averaged=True),
    "gdp": HistoryColumn("rgdpmad * pop"),
    "long_yield": HistoryColumn("ltrate", unit="percent", averaged=True),
    "short_rate": HistoryColumn("stir", unit="percent", averaged=True),
    "dividend_yield": HistoryColumn("eq_dp", unit="decimal"),
    "property_yield": HistoryColumn("housing_rent_yd", unit="decimal"),
    "share_growth": HistoryColumn("eq_capgain", unit="decimal"),
    "equity": HistoryColumn("eq_tr", unit="decimal"),
    "bond": HistoryColumn("bond_tr", unit="decimal"),
    "cash": HistoryColumn("bill_rate", unit="decimal"),
    "property": HistoryColumn("housing_tr", unit="decimal"),
}
_MILLENNIUM = {
    "prices": HistoryColumn("consumer-price-index", averaged=True),
    "inflation": HistoryColumn("consumer-price-inflation", unit="percent", averaged=True),
    "wages": HistoryColumn("earnings-per-head", averaged=True),
    "gdp": HistoryColumn("real-uk-gdp-at-market-prices-geographically-consistent"),
    "share_price": HistoryColumn("share-prices"),
    "long_yield": HistoryColumn("consols-long-term-government-bond-yields", unit="percent", averaged=True),
    "yield_10": HistoryColumn("10-year-medium-term-government-bond-yields", unit="percent", averaged=True),
    "short_rate": HistoryColumn("bank-rate", unit="percent"),
}
_SHILLER = {
    "prices": HistoryColumn("CPI"),
    "share_price": HistoryColumn("P", averaged=True),
    "dividends": HistoryColumn("D"),
    "earnings": HistoryColumn("E"),
    "yield_10": HistoryColumn("Rate GS10", unit="percent", averaged=True),
    "cape": HistoryColumn("CAPE", kind="level"),
}
