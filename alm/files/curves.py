"""Yield and inflation curves: a column of rates or discount factors beside one of terms."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, TypeAdapter, ValidationInfo

from alm.arrays import Array, Integers
from alm.errors import InputError
from alm.files.cells import year_of
from alm.files.reference import FileReference, NameOrNumber, as_table
from alm.files.table import Table, words
from alm.files.years import YEAR_NAMES, is_calendar, year_labels, yearly_order
from alm.markets.curve import Compounding, Curve, Quote
from alm.parameters import Rate

_TERM_NAMES = ("term", "terms", "maturity", "tenor", "duration", "laufzeit")
_LARGEST_DECIMAL = 0.25  # a rate beyond this is more likely to be in per cent than real


class CurveFile(FileReference):
    """Terms are in years. A column of consecutive calendar years or dates stands for terms 1, 2, 3 and so on."""

    term_column: NameOrNumber | None = Field(
        default=None, description="The column of terms, if its name does not show it."
    )
    quote: Quote | None = Field(
        default=None, description="What the values are. By default spot rates, or as the header says."
    )
    compounding: Compounding = Field(default="annual", description="How the rates compound.")
    unit: Literal["decimal", "percent"] | None = Field(default=None, description="Whether 3% is written 0.03 or 3.")

    _curve: Curve = PrivateAttr()

    @property
    def curve(self) -> Curve:
        return self._curve

    def understood(self) -> pd.DataFrame:
        return pd.DataFrame({"term": self._curve.terms, "discount_factor": self._curve.discount_factors})

    def _interpret(self, table: Table) -> None:
        if len(table.columns) < 2:
            raise InputError("a curve needs a column of terms and one of rates, and this file has a single column.")
        chosen = None if self.column is None else table.find(self.column)
        at = table.named(*_TERM_NAMES, *YEAR_NAMES) if self.term_column is None else table.find(self.term_column)
        at = next(k for k in table.columns if k != chosen) if at is None else at
        column = table.only_figures("rates", apart_from=[at, table.named(*YEAR_NAMES)]) if chosen is None else chosen
        if column == at:
            raise InputError(f'{table.title(at)} holds the terms. Set "column" to that of the rates.')
        heading = " ".join(words(table.header[column]))
        if self.quote is None and re.search(r"\b(par|swap|redemption)\b", heading):
            raise InputError(
                f"{table.title(column)} looks like par yields, which are not read. Give spot rates, or set "
                'quote = "spot" '
                "if that is what they are."
            )
        if "compounding" not in self.model_fields_set and re.search(r"continuous|\bforce|\bsemi", heading):
            raise InputError(
                f'{table.title(column)} may not compound yearly. Set compounding = "continuous" or "annual".'
            )
        quote = self.quote or _quote_named(table.header[column])
        values = table.numbers(column) if quote == "discount-factor" else self._rates(table, column)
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
        self._curve = Curve.from_quotes(terms, values[order], quote, self.compounding)
        kind = (
            "discount factors" if quote == "discount-factor" else f"{quote} rates with {self.compounding} compounding"
        )
        table.decisions.append(
            f"Values are in {table.title(column)}: {kind}, for {len(terms)} terms from {terms[0]:g} to {terms[-1]:g} "
            "years. The last forward rate continues."
        )

    def _rates(self, table: Table, column: int) -> Array:
        rates, title = table.numbers(column), table.title(column)
        signed = ["%" in str(cell) for cell in table.cells(column)]
        if any(signed):
            for k in np.flatnonzero(~np.array(signed) & (rates != 0)).tolist():
                raise InputError(f"{table.place(k, column)} has no % sign, but other rows do. Write them all alike.")
            return rates
        worst = int(np.abs(rates).argmax())
        large = abs(rates[worst]) > _LARGEST_DECIMAL
        headed = bool({"%", "percent", "cent", "pct"} & set(words(table.header[column])))
        if self.unit is None and large != headed:
            raise InputError(
                f"{table.place(worst, column)}: {rates[worst]:g} could be {rates[worst]:g}% or "
                f"{100 * rates[worst]:g}%. "
                'Set unit = "percent" for the first or unit = "decimal" for the second, or, if these are prices, '
                'quote = "discount-factor".'
            )
        if self.unit == "percent" or (self.unit is None and headed):
            table.decisions.append(f"The rates in {title} are in per cent.")
            return rates / 100
        return rates


def _quote_named(header: str) -> Quote:
    name = set(words(header))
    if name & {"factor", "factors", "df"}:
        return "discount-factor"
    return "forward" if name & {"forward", "forwards", "fwd"} else "spot"


def _terms(table: Table, column: int) -> tuple[Array, Integers]:
    """The terms in rising order, and the row of each."""
    if all(tenors := [re.fullmatch(r"(\d+) ?([my])[a-z]*", str(cell), re.IGNORECASE) for cell in table.cells(column)]):
        terms = np.array([int(tenor[1]) / (12 if tenor[2] in "mM" else 1) for tenor in tenors if tenor])
    elif any(year_of(cell) is not None for cell in table.cells(column)) or is_calendar(table.numbers(column)):
        labels = year_labels(table, column)
        order, first = yearly_order(table, column, labels), labels.min() if is_calendar(labels) else 1
        table.decisions.append(f"Years are in {table.title(column)}, and {first} is term 1.")
        return labels[order] - first + 1.0, order
    else:
        terms = table.numbers(column)
    if not all(tenors) and {"month", "months", "mth", "mths", "mo", "m", "day", "days", "weeks"} & set(
        words(table.header[column])
    ):
        raise InputError(f"{table.title(column)} is not in years. Give the terms in years.")
    order = np.argsort(terms, kind="stable")
    for k in np.flatnonzero(np.diff(terms[order]) == 0):
        rows = table.rows[order[k]][0], table.rows[order[k + 1]][0]
        raise InputError(f"rows {rows[0]} and {rows[1]} are both for term {terms[order[k]]:g}. Keep one of them.")
    if terms.min() < 0:
        raise InputError(f"{table.place(order[0], column)}: a term cannot be negative. Mend it.")
    table.decisions.append(f"Terms are in {table.title(column)}.")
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


def curve_of(source: float | CurveFile | Curve) -> Curve:
    if isinstance(source, CurveFile):
        return source.curve
    return source if isinstance(source, Curve) else Curve.flat(source)
