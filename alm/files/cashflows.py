"""Cash flows: one amount for each year after the valuation date."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, TypeAdapter, ValidationInfo

from alm.arrays import Array
from alm.errors import InputError
from alm.files.cells import is_figure
from alm.files.reference import FileReference, NameOrNumber, as_table
from alm.files.table import Table, words
from alm.files.units import percent_signs, says_multiples
from alm.files.years import YEAR_NAMES, is_calendar, year_labels, yearly_order
from alm.lazy import pandas as pd
from alm.parameters import Count, Number

_TITLED_MULTIPLES = re.compile(r"[£$€] ?('?000|k|mn?|bn)\b|\b(thousands|millions|billions)\b", re.IGNORECASE)


class CashflowFile(FileReference):
    """A column of amounts beside one of years: 1, 2, 3 ..., calendar years or dates, in any order."""

    year_column: NameOrNumber | None = Field(
        default=None, description="The column of years, if its name does not show it."
    )
    first_year: Count | None = Field(default=None, description="The file's label for the first year of the projection.")

    _amounts: Array = PrivateAttr()
    _calendar_start: int = PrivateAttr(0)

    @property
    def amounts(self) -> Array:
        return self._amounts

    @property
    def calendar_start(self) -> int:
        """The calendar year that is year 1, or 0 if the file does not give calendar years."""
        return self._calendar_start

    def understood(self) -> "pd.DataFrame":
        return pd.DataFrame({"year": np.arange(1, len(self._amounts) + 1), "amount": self._amounts})

    def _interpret(self, table: Table) -> None:
        values = None if self.column is None else table.find(self.column)
        years = self._year_column(table, values)
        if values is None:
            values = table.only_figures("amounts", apart_from=[years])
        amounts = table.numbers(values)
        _check_unit(table, values)
        if years is None:
            self._refuse_gaps(table)
            _refuse_what_is_no_payment(table, amounts)
            table.decisions.append("There is no column of years, so the rows are years 1, 2, 3 and so on.")
        else:
            amounts = self._from_year_one(table, years, amounts)
        self._amounts = amounts
        table.decisions.append(
            f"Amounts are in {table.title(values)}: {len(amounts)} years, adding up to {amounts.sum():,.2f}."
        )

    def _refuse_gaps(self, table: Table) -> None:
        """With no years to go by, a blank row could be a year without a payment. Even spacing is only layout."""
        rows = sorted({row for row, _ in table.rows} | {row for row in self.skip_rows if row > table.rows[0][0]})
        steps = np.diff(rows[: rows.index(table.rows[-1][0]) + 1])
        if len(steps) and steps.max() > 1 and (steps.min() != steps.max() or len(steps) < 3):
            blank = rows[int(steps.argmax())] + 1
            raise InputError(
                f"row {blank} is blank, and there is no column of years to say whether one is missing. Write 0 there, "
                f"or leave it out with skip_rows = [{blank}]."
            )

    def _year_column(self, table: Table, values: int | None) -> int | None:
        if self.year_column is None and len(table.columns) == 1:
            if table.named(*YEAR_NAMES) is not None:
                raise InputError(f"there is only one column, {table.title(table.columns[0])}. Add the amounts.")
            return None
        years = table.named(*YEAR_NAMES) if self.year_column is None else table.find(self.year_column)
        if years is None:
            free = [k for k in table.columns if k != values and any(map(is_figure, table.cells(k)))]
            years = next((k for k in free if {"year", "date"} & set(words(table.header[k]))), free[0] if free else None)
            if values is None and len(free) == 1:
                years = None
            if years is None:
                raise InputError('no column holds years beside the amounts. Add one, or set "year_column".')
        if years == values:
            raise InputError(f'{table.title(years)} holds the years. Set "column" to that of the amounts.')
        return years

    def _from_year_one(self, table: Table, column: int, amounts: Array) -> Array:
        labels = year_labels(table, column)
        order, earliest = yearly_order(table, column, labels), int(labels.min())
        first = self.first_year
        if first is None:
            if earliest != 1 and not is_calendar(labels):
                other = "first_year = 1 if nothing is paid before it" if earliest else "leave that row out"
                raise InputError(
                    f"{table.title(column)} starts at {earliest}, not 1. Set first_year = {earliest} if that is the "
                    f"first year of the projection, or {other}."
                )
            first = earliest
        if not 0 <= earliest - first <= 200:
            raise InputError(
                f"first_year is {first}, but the file starts in year {earliest}. Correct it, or leave out the "
                'earlier rows with "skip_rows".'
            )
        self._calendar_start = first if is_calendar(labels) else 0
        empty = f" Nothing is paid before {earliest}." if earliest > first else ""
        table.decisions.append(f"Years are in {table.title(column)}, and {first} is year 1 of the projection.{empty}")
        return np.concatenate([np.zeros(earliest - first), amounts[order]])


def _check_unit(table: Table, column: int) -> None:
    for k in np.flatnonzero(percent_signs(table.cells(column))).tolist():
        raise InputError(
            f'{table.place(k, column)} holds "{table.rows[k][1][column]}", which is not an amount of money. Mend it, '
            'or set "column" to that of the amounts.'
        )
    if says_multiples(table.header[column]) or _TITLED_MULTIPLES.search(table.titles):
        table.decisions.append(
            "The file says that amounts are in thousands or millions. They are taken as they stand, so give every "
            "other amount in the same unit."
        )


def _refuse_what_is_no_payment(table: Table, amounts: Array) -> None:
    """With no years beside them, only the amounts themselves can show a heading, a lost separator or a total."""
    cells, row = table.cells(table.columns[0]), table.rows[0][0]
    if len(cells) > 2 and all(str(cell).startswith(f"{k} ") for k, cell in enumerate(cells, start=1)):
        raise InputError(f'row {row}: "{cells[0]}" could be a year and an amount. Put commas between the columns.')
    headless = not any(table.header) and len(amounts) > 1
    if headless and amounts[0] in range(1990, 2100) and not 1_500 < amounts[1] < 2_700:
        raise InputError(
            f"row {row}: {amounts[0]:g} could be a heading or an amount. Leave it out with skip_rows = [{row}], or "
            "put a heading above it."
        )
    if len(amounts) > 3 and np.count_nonzero(amounts) > 3 and np.isclose(amounts[:-1].sum(), amounts[-1], rtol=1e-6):
        row = table.rows[-1][0]
        raise InputError(
            f"row {row} looks like a total, since it is the sum of those above. Leave it out with "
            f"skip_rows = [{row}], or add a column of years if it is a payment."
        )


_AMOUNTS = TypeAdapter(Annotated[tuple[Annotated[Number, Field(allow_inf_nan=False)], ...], Field(min_length=1)])


def _cashflows(value: Any, info: ValidationInfo) -> CashflowFile | tuple[float, ...]:
    if isinstance(value, Mapping | CashflowFile):
        return CashflowFile.model_validate(value, context=info.context)
    amounts: tuple[float, ...] = _AMOUNTS.validate_python(value if isinstance(value, list | tuple) else _listed(value))
    return amounts


def _listed(value: Any) -> Any:
    """Apart, so that a plain list does not wait for pandas to load."""
    if not isinstance(value, np.ndarray | pd.Series):
        raise InputError('this takes a list of yearly amounts, or a file such as { file = "benefits.csv" }.')
    years = value.index if isinstance(value, pd.Series) else None
    if years is not None and pd.api.types.is_integer_dtype(years) and (np.diff(years) != 1).any():
        raise InputError("the series' index is not consecutive years. Sort it and fill its gaps, or give its values.")
    return np.atleast_1d(value).tolist()


Cashflows = Annotated[
    Any, PlainValidator(_cashflows, json_schema_input_type=list[float] | CashflowFile), PlainSerializer(as_table)
]
"""A field that takes a list of yearly amounts or a file of them. `amounts_of` gives its values."""


def amounts_of(cashflows: CashflowFile | tuple[float, ...]) -> Array:
    return cashflows.amounts if isinstance(cashflows, CashflowFile) else np.array(cashflows)
