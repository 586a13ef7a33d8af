"""Life policies: a row for each policy, or for each group of like ones."""

from datetime import date
from typing import Annotated, Any, ClassVar

import pandas as pd
from pydantic import Field, PlainSerializer

from alm.errors import located
from alm.files.dates import Date, DateOrder
from alm.files.policies.rows import HEADINGS, Needs, Policies, PolicyReader
from alm.files.records import Headings, RecordFile, RecordRows, Records, file_or_rows
from alm.files.reference import as_table


class _PolicyKeys(Records):
    headings: ClassVar[Headings] = HEADINGS

    dates: DateOrder | None = Field(default=None, description="The order of day and month, if it is in doubt.")
    product: str | None = Field(default=None, description="Take only the rows that have this in their product column.")


class PoliciesFile(RecordFile, _PolicyKeys):
    """The rows are checked by `policies`, once the block has said what it needs."""

    valuation_date: Date | None = Field(default=None, description="The date of the data, unless the fund gives it.")

    def policies(self, needs: Needs | None = None, day: date | None = None) -> Policies:
        """Without `needs`, every field that has a column is read. Each choice is added to the file's `reading`."""
        with located(self.file):
            reader = PolicyReader(self.table(), self.columns, needs, self.product, can_skip=True)
            found = reader.policies(reader.one_date(day, self.valuation_date), self.dates)
        self.reading.decisions[:] = reader.table.decisions
        return found

    def understood(self) -> pd.DataFrame:
        found = self.policies()
        self.reading.decisions.extend(found.notes)
        return found.frame()


class PolicyRows(RecordRows, _PolicyKeys):
    def policies(self, needs: Needs | None = None, day: date | None = None) -> Policies:
        return PolicyReader(self.table(), self.columns, needs, self.product, can_skip=False).policies(day, self.dates)


PolicySource = Annotated[Any, file_or_rows(PoliciesFile, PolicyRows), PlainSerializer(as_table)]
"""A field that takes a file reference, a list of rows or a DataFrame. Its value has the method `policies`."""
