"""Columns of a policy file that are not read, though they would change what the policies are worth."""

import re
from collections.abc import Iterable, Iterator

from alm.files.table import Table, text_of, words

_INSTEAD = {
    r"freq|\bmode\b": "Amounts are taken to be for a year, unless their own heading says months",
    r"prem\w* (pay\w* )?(term|period|end|ceas)|\bppt\b|paid up": "Premiums are taken to be paid for the whole term",
    r"\bprem": 'If it holds premiums, name it in "columns" as the yearly premium or as the single_premium',
    r"status": "Every row is taken to be in force",
    r"defer|vesting": "Annuities are taken to be in payment",
    r"guarantee\w* (period|term|years)": 'The block\'s "guaranteed_years" holds for every policy',
    r"smok|loading": "The block's mortality holds for every policy",
    r"currency|\bccy\b": "All amounts are taken to be in one currency",
}
"""By a pattern in the heading: what is assumed in the column's place. The first that fits is used."""


def unread_notes(table: Table, unread: Iterable[int]) -> Iterator[str]:
    for column in unread:
        heading = " ".join(words(table.header[column]))
        instead = next((text for pattern, text in _INSTEAD.items() if re.search(pattern, heading)), None)
        if instead and any(text_of(cell).strip("0.,-") for cell in table.cells(column)):
            yield f"The {table.title(column)} is not read. {instead}."
