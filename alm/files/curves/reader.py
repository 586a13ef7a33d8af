"""Yield and inflation curves: a column of values beside one of terms, or a publisher's own layout."""

import re
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, TypeAdapter, ValidationInfo

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.cells import is_number, tenor, year_of
from alm.files.curves.by_date import read_by_date, spot_sheet
from alm.files.curves.eiopa import read_eiopa, require_sheet
from alm.files.curves.keys import CurveKeys, Quotes
from alm.files.grid import Row, read_grid, sheet_names
from alm.files.reference import as_table
from alm.files.table import Table, read_table, text_of, words
from alm.files.units import says_percent
from alm.files.years import YEAR_NAMES, is_calendar, year_labels, yearly_order
from alm.lazy import pandas as pd
from alm.markets.curve import Curve
from alm.markets.quotes import Quote
from alm.markets.smith_wilson import SmithWilson
from alm.parameters import Rate

_PLAIN = 'this reads as a plain table of terms and values, not as curves under "Date", "years:" or "Country"'
_TITLED_QUOTE = re.compile(r"(?<!ultimate )\b(forwards?|par|swap)( (rates?|yields?|curve)\b|$)")
_LONGEST_TERM = 300
_TERM_NAMES = ("term", "terms", "maturity", "tenor", "duration", "laufzeit", "looptijd", "maturité", "jahre")


class CurveFile(CurveKeys):
    """Terms are in years. A column of consecutive calendar years or dates stands for terms 1, 2, 3 and so on."""

    _curve: Curve = PrivateAttr()

    @property
    def curve(self) -> Curve:
        return self._curve

    def understood(self) -> "pd.DataFrame":
        return pd.DataFrame({"term": self._curve.terms, "discount_factor": self._curve.discount_factors})

    def _load(self, content: bytes) -> list[str]:
        names = sheet_names(content) if self.sheet is None else []
        require_sheet(names)
        grid = read_grid(content, spot_sheet(names) or self.sheet)
        found = read_by_date(grid, self) or read_eiopa(grid, self)
        if found is None:
            try:
                table = read_table(grid, self.decimal, self.skip_rows)
                self._interpret(table)
            except InputError:
                _refuse_mixed_terms(grid.filled(self.skip_rows))
                raise
            return table.decisions
        self._curve = found.curve() if isinstance(found, SmithWilson) else self._built(found, grid.decisions)
        return grid.decisions

    def _interpret(self, table: Table) -> None:
        self.refuse(("date", "dates", "country"), _PLAIN)
        if len(table.columns) < 2:
            raise InputError("a curve needs a column of terms and one of rates, and this file has a single column.")
        chosen = None if self.column is None else table.find(self.column)
        at = table.named(*_TERM_NAMES, *YEAR_NAMES) if self.term_column is None else table.find(self.term_column)
        at = next(k for k in table.columns if k != chosen) if at is None else at
        column = table.only_figures("rates", apart_from=[at, table.named(*YEAR_NAMES)]) if chosen is None else chosen
        if column == at:
            raise InputError(f'{table.title(at)} holds the terms. Set "column" to that of the rates.')
        heading = " ".join(words(table.header[column]))
        self._refuse_other_conventions(table, column)
        quote, values = self.quote or _quote_named(table.header[column]), table.numbers(column, small=True)
        if quote != "discount-factor":
            if re.search(r"\b(bps?|basis points?)\b", heading) and not re.search(r"\d ?(bp|basis)", heading):
                raise InputError(f"{table.title(column)} is in basis points. Give the rates as decimals or per cent.")
            headed, place = says_percent(heading, table.titles), partial(table.place, column=column)
            values = self.decimals(values, table.cells(column), place, headed, table.decisions)
        terms, order = _terms(table, at)
        if terms[0] == 0:
            if len(terms) == 1 or quote == "forward" or (quote == "discount-factor" and values[order[0]] != 1):
                raise InputError(
                    f"{table.place(order[0], at)}: the term is 0. Label each value with the term at which its "
                    "period ends, so that the first year is term 1."
                )
            table.decisions.append(f"Row {table.rows[order[0]][0]} is for term 0, where the discount factor is 1.")
            terms, order = terms[1:], order[1:]
        for k in order[(values[order] <= 0) | (values[order] > 3)] if quote == "discount-factor" else ():
            raise InputError(f'{table.place(k, column)}: {values[k]:g} is not a discount factor. Check "quote".')
        quotes = Quotes(terms, values[order], quote, self.compounding or "annual", table.title(column))
        self._curve = self._built(quotes, table.decisions)

    def _refuse_other_conventions(self, table: Table, column: int) -> None:
        """Annual spot rates are assumed only where neither the heading nor a title says otherwise."""
        heading, titles = (" ".join(words(text)) for text in (table.header[column], table.titles))
        if self.quote is None and re.search(r"\b(par|swap|redemption|ytm|yield to maturity)\b", heading):
            raise InputError(
                f'{table.title(column)} looks like par yields. Set quote = "par", with "compounding" if coupons are '
                'not yearly, or quote = "spot" if that is what they are.'
            )
        known = _quote_named(heading) != "spot" or re.search(r"\b(spot|zero)\b", f"{heading} {titles}")
        if self.quote is None and not known and (said := _TITLED_QUOTE.search(titles)):
            raise InputError(f'a title says "{said[0]}". Set quote = "forward", "par" or "spot".')
        if self.compounding is None and (
            re.search(r"continuous|\b(cont\b|force|semi)", heading) or re.search(r"continuously|\bsemi ?annual", titles)
        ):
            raise InputError(
                f'{table.title(column)} may not compound yearly. Set compounding = "continuous", "semi-annual" or '
                '"annual".'
            )

    def _built(self, quotes: Quotes, decisions: list[str]) -> Curve:
        terms, values, convention = quotes.terms, quotes.values, (quotes.quote, quotes.compounding, self.coupons_a_year)
        how = quotes.compounding if isinstance(quotes.compounding, str) else f"{quotes.compounding} times yearly"
        kind = (
            "discount factors" if quotes.quote == "discount-factor" else f"{quotes.quote} rates with {how} compounding"
        )
        decisions.append(
            f"Values are in {quotes.place}: {kind}, for {len(terms)} terms from {terms[0]:g} to {terms[-1]:g} years."
        )
        if self.ultimate_forward_rate is None:
            self.refuse(("last_liquid_point", "convergence_point", "alpha"), 'no "ultimate_forward_rate" is given')
            decisions.append("Forward rates are constant up to the first term and between terms. The last continues.")
            return Curve.from_quotes(terms, values, *convention)
        liquid = terms <= (self.last_liquid_point or terms[-1]) + 1e-6
        if self.last_liquid_point and not np.isclose(terms, self.last_liquid_point, rtol=0, atol=1e-6).any():
            near = terms[np.abs(terms - self.last_liquid_point).argmin()]
            raise InputError(f'"last_liquid_point" must be one of the terms in the file. The nearest is {near:g}.')
        fitted = SmithWilson.fit(
            terms[liquid],
            values[liquid],
            *convention,
            ultimate_forward_rate=self.ultimate_forward_rate,
            alpha=self.alpha,
            convergence_point=self.convergence_point,
        )
        rule = "as stated" if self.alpha else "by EIOPA's rule"
        decisions.append(
            f"Smith-Wilson passes through the {liquid.sum()} terms up to {terms[liquid][-1]:g} years"
            + f", leaves out the {(~liquid).sum()} after that," * (not liquid.all())
            + f" and tends to a forward rate of {100 * self.ultimate_forward_rate:g}%. "
            + f"Alpha is {fitted.alpha:g}, {rule}."
        )
        return fitted.curve()


def _refuse_mixed_terms(rows: list[Row]) -> None:
    """Among plain numbers, a row that starts with a tenor is taken for a heading, and other faults follow from that."""
    filled = [(row, [cell for cell in cells if cell != ""]) for row, cells in rows]
    terms = [(row, cells[0]) for row, cells in filled if any(map(is_number, cells[1:]))]
    tenors, numbers = [each for each in terms if tenor(each[1])], [each for each in terms if is_number(each[1])]
    if tenors and numbers:
        (row, label), (other, plain) = tenors[0], numbers[0]
        raise InputError(
            f'row {row} gives its term as "{label}", and row {other} as {text_of(plain)} with no unit. Write every '
            'term in years, such as 0.5 and 2, or every one as a tenor, such as "6M" and "2Y".'
        ) from None


def _quote_named(header: str) -> Quote:
    name = set(words(header))
    if name & {"factor", "factors", "df"}:
        return "discount-factor"
    return "forward" if name & {"forward", "forwards", "fwd"} else "spot"


def _terms(table: Table, column: int) -> tuple[Array, Integers]:
    """The terms in rising order, and the row of each."""
    tenors = [tenor(cell) for cell in table.cells(column)]
    if labelled := None not in tenors:
        terms = np.array(tenors, dtype=float)
    elif any(year_of(cell) is not None for cell in table.cells(column)) or is_calendar(table.figures(column)):
        labels = year_labels(table, column)
        order, first = yearly_order(table, column, labels), labels.min() if is_calendar(labels) else 1
        table.decisions.append(f"Years are in {table.title(column)}, and {first} is term 1.")
        return labels[order] - first + 1.0, order
    elif 2 * tenors.count(None) < len(tenors):
        odd = tenors.index(None)
        row, cells = table.rows[odd]
        raise InputError(
            f'{table.place(odd, column)}: "{cells[column]}" is not a tenor like the others. Write it as they are, '
            f'such as "1D" or "2Y", or leave it out with skip_rows = [{row}].'
        )
    else:
        terms = table.numbers(column)
    if not labelled and {"month", "months", "mth", "mths", "mo", "m", "day", "days", "weeks"} & set(
        words(table.header[column])
    ):
        raise InputError(f"{table.title(column)} is not in years. Give the terms in years.")
    order = np.argsort(terms, kind="stable")
    for k in np.flatnonzero(np.diff(terms[order]) == 0):
        rows = table.rows[order[k]][0], table.rows[order[k + 1]][0]
        raise InputError(f"rows {rows[0]} and {rows[1]} are both for term {terms[order[k]]:g}. Keep one of them.")
    if terms.min() < 0:
        raise InputError(f"{table.place(order[0], column)}: a term cannot be negative. Mend it.")
    if terms.max() > _LONGEST_TERM:
        raise InputError(
            f"{table.place(order[-1], column)}: a term of {terms.max():g} is past the limit of {_LONGEST_TERM} years. "
            "If the terms are months or days, give them in years."
        )
    table.decisions.append(f"Terms are in {table.title(column)}, in years.")
    return terms[order], order


_RATE: TypeAdapter[float] = TypeAdapter(Annotated[Rate, Field(allow_inf_nan=False)])


def _source(value: Any, info: ValidationInfo) -> float | CurveFile | Curve:
    if isinstance(value, Curve) or (isinstance(value, Mapping) and "terms" in value):
        return Curve.model_validate(value)
    if isinstance(value, Mapping | CurveFile):
        return CurveFile.model_validate(value, context=info.context)
    if isinstance(value, str | list):
        raise InputError('this takes one flat rate, such as 0.04, or a file, such as { file = "curve.csv" }.')
    return _RATE.validate_python(value)


CurveSource = Annotated[float | CurveFile | Curve, PlainValidator(_source), PlainSerializer(as_table)]
"""A field that takes one flat rate, a file or a `Curve`. `curve_of` gives the curve."""


_flat = lru_cache(maxsize=256)(Curve.flat)


def curve_of(source: float | CurveFile | Curve) -> Curve:
    if isinstance(source, CurveFile):
        return source.curve
    return source if isinstance(source, Curve) else _flat(source)
