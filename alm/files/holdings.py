"""The bonds that a fund holds: a row for each, with its size, its rating, and its duration or its term."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import PlainSerializer

from alm.arrays import Array, Flags
from alm.errors import InputError
from alm.files.bonds import says_linked
from alm.files.cells import ANSWERS
from alm.files.dates import readings
from alm.files.grid import Cell
from alm.files.records import Headings, RecordFile, RecordRows, file_or_rows, reading_of
from alm.files.reference import as_table
from alm.files.row_checks import RowChecks
from alm.files.table import Table, is_total, text_of, words
from alm.files.units import refuse_multiples, says_months

GOVERNMENT, UNRATED = "government", "unrated"
_HEADINGS = Headings(
    {
        "name": "bond, security, isin, id, issuer, description, holding",
        "rating": "credit rating, credit quality",
        "market_value": "value, mv, dirty value, fair value",
        "nominal": "face value, face, par, par value, nominal amount, notional",
        "term": "maturity, to maturity, term to maturity, outstanding term",
        "coupon": "coupon rate",
        "duration": "modified duration, mod duration, macaulay duration, effective duration",
        "inflation_linked": "index linked, linked, linker",
    }
)
_MODIFIED = {"modified", "mod", "effective"}
_ROUNDED = 1e-4  # the share by which a total may miss its parts
_GOVERNMENTS = (GOVERNMENT, "govt", "gov", "gilt", "gilts", "sovereign", "treasury")
_MOODYS = {"aaa": "AAA", "aa": "AA", "a": "A", "baa": "BBB", "ba": "BB", "b": "B", "caa": "CCC"}
_LOWEST = ("cc", "c", "ca")  # the standard formula's last step is CCC and all below it
_UNRATED = (UNRATED, "nr", "n/r", "not rated", "non-rated")
_RATINGS = (
    f'write a rating from "AAA" to "C", "{UNRATED}" or "{GOVERNMENT}". Leave out a bond that is in default, and count '
    'what it is worth in the fund\'s "market_value".'
)


@dataclass(frozen=True)
class _Reader:
    table: Table
    at: dict[str, int]
    checks: RowChecks

    def frame(self) -> pd.DataFrame:
        """A bond given by its duration alone has that as its "term", and no coupon. A size not given is NaN."""
        self._choose_columns()
        value, nominal = self._size("market_value"), self._size("nominal")
        length = "term" if "term" in self.at else "duration"
        self._refuse_totals(np.nan_to_num(np.where(np.isnan(value), nominal, value)))
        sizes = [self.at[key] for key in ("market_value", "nominal") if key in self.at]
        self.checks.refuse(
            ~np.any([self.checks.given(k) for k in sizes], axis=0), sizes[0], "the holding needs a size."
        )
        term = self.checks.numbers(self.at[length]) / (12 if says_months(self.table.header[self.at[length]]) else 1)
        wrong = (term <= 0) | (term > 100) | ~self.checks.given(self.at[length])
        self.checks.refuse(wrong, self.at[length], "give the years from the valuation date, up to 100.")
        rating = self.checks.coded(self.at["rating"], _rating, _RATINGS)
        linked, coupon = self._linked(), self._coupons() if "coupon" in self.at else np.zeros(len(term))
        self.checks.finish()
        notches = "Ratings are taken without their notches, and any below CCC as CCC."
        self.table.decisions.extend([*reading_of(self.table, self.at), notches])
        modified = length == "duration" and bool(_MODIFIED & {*words(self.table.header[self.at[length]])})
        columns = {"rating": rating, "market_value": value, "nominal": nominal, "term": term, "coupon": coupon}
        return pd.DataFrame({"row": self.checks.rows, **columns, "inflation_linked": linked, "is_modified": modified})

    def _linked(self) -> Flags:
        if "inflation_linked" in self.at:
            return np.asarray(self.checks.coded(self.at["inflation_linked"], _answer, 'write "yes" or "no".') == "yes")
        for column in self.table.columns:
            says = np.array([isinstance(cell, str) and says_linked(cell) for cell in self.table.cells(column)])
            self.checks.refuse(
                says, column, 'this would be read as fixed. Add a column "inflation_linked", of yes or no.'
            )
        return np.zeros(len(self.checks.rows), dtype=bool)

    def _choose_columns(self) -> None:
        """Keeps those of one way to describe a bond: by its term and coupon if possible, and else by its duration."""
        for keys in (("rating",), ("market_value", "nominal"), ("term", "duration")):
            if not self.at.keys() & keys:
                raise InputError(
                    f'no column holds the {" or ".join(keys)}. Name it with columns = {{ {keys[0]} = "..." }}.'
                )
        if "term" in self.at and any(map(readings, self.table.cells(self.at["term"]))):
            if "duration" not in self.at:
                raise InputError(
                    f'{self.table.title(self.at["term"])} holds dates. Give the years to maturity, or the "duration".'
                )
            del self.at["term"]
        if "term" in self.at and "coupon" not in self.at:
            if "duration" not in self.at:
                raise InputError('a "term" needs a "coupon", which may be 0. Add it, or give the "duration".')
            del self.at["term"]
        if "term" not in self.at and "market_value" not in self.at:
            raise InputError('a bond given by its duration needs its "market_value". Add it, or its term and coupon.')
        for key in ("duration",) if "term" in self.at else ("coupon", "nominal"):
            self.at.pop(key, None)

    def _refuse_totals(self, sizes: Array) -> None:
        """An issuer may be called Total too, so the row must also add up all the others, or those just above it."""
        column = self.at.get("name", 0)
        totals = np.array([is_total([cell]) for cell in self.table.cells(column)])
        running, whole = [0.0], sizes.sum()  # over the rows that are bonds, so it never falls
        for row, size in enumerate(np.maximum(sizes, 0).tolist()):
            if totals[row]:
                start = bisect_left(running, running[-1] - size * (1 + _ROUNDED))
                above = start < len(running) - 2 and running[-1] - running[start] >= size * (1 - _ROUNDED)
                totals[row] = above or abs(whole - 2 * size) <= _ROUNDED * size
            if totals[row]:
                whole -= size
            else:
                running.append(running[-1] + size)
        self.checks.refuse(totals, column, "this looks like a total.")

    def _size(self, key: str) -> Array:
        values = self.checks.numbers(self.at.get(key))
        if key in self.at:
            refuse_multiples(self.table, self.at[key])
            self.checks.refuse(values < 0, self.at[key], "this cannot be negative.")
        return values

    def _coupons(self) -> Array:
        column = self.at["coupon"]
        values = self.checks.shares(column, 0.2)
        wrong = (values < 0) | (values > 0.2) | ~self.checks.given(column)
        self.checks.refuse(wrong, column, "give a coupon from 0 to 0.2, as a decimal or with its % sign.")
        return values


def _rating(cell: Cell) -> str | None:
    text = text_of(cell).lower()
    letters = re.sub(r"[-+\N{MINUS SIGN}123]$", "", text)
    if text in _GOVERNMENTS:
        return GOVERNMENT
    if text in _UNRATED:
        return UNRATED
    if letters in _LOWEST:
        return "CCC"
    return letters.upper() if letters.upper() in _MOODYS.values() else _MOODYS.get(letters)


def _answer(cell: Cell) -> str | None:
    return {True: "yes", False: "no", None: None}[ANSWERS.get(text_of(cell).lower())]


class HoldingsFile(RecordFile):
    """A file of the bonds that a fund holds."""

    headings: ClassVar[Headings] = _HEADINGS

    @cached_property
    def holdings(self) -> pd.DataFrame:
        return _Reader(self._table, _HEADINGS.find(self._table, self.columns), RowChecks(self._table)).frame()

    def understood(self) -> pd.DataFrame:
        return self.holdings

    def _interpret(self, table: Table) -> None:
        super()._interpret(table)
        _ = self.holdings


class HoldingRows(RecordRows):
    headings: ClassVar[Headings] = _HEADINGS

    @cached_property
    def holdings(self) -> pd.DataFrame:
        table = self.table()
        return _Reader(table, _HEADINGS.find(table, self.columns), RowChecks(table, can_skip=False)).frame()


Holdings = Annotated[Any, file_or_rows(HoldingsFile, HoldingRows), PlainSerializer(as_table)]
"""A field that takes a file reference, a list of rows or a DataFrame. Its value has the table `holdings`."""
