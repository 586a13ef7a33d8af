"""A scheme's members as checked arrays, which hold no name, identifier or date."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd

from alm.arrays import Array, Flags, Integers

Status = Literal["active", "deferred", "pensioner", "dependant"]
STATUSES: tuple[Status, ...] = ("active", "deferred", "pensioner", "dependant")
Texts = npt.NDArray[np.str_]


@dataclass(frozen=True, repr=False, eq=False)
class Members:
    """One entry for each row of data, in the file's order. Amounts are yearly and for one head."""

    row: Integers
    """Numbered as in a spreadsheet."""
    status: Texts
    ill_health: Flags
    """Pensioners whose status says that they retired in ill health."""
    sex: Texts
    age: Array
    """Exact, at the valuation date."""
    count: Array
    salary: Array
    """0 where none is given, which is never for an active."""
    service: Array
    """NaN where none is given, as for the three optional arrays below. An active has this or a pension, or both."""
    pension: Array
    """In payment, deferred or accrued so far, over all tranches. 0 where none is given."""
    has_pension: Flags
    """Whether the row gives a pension, even one of 0."""
    retirement_age: Array
    spouse_pension: Array
    spouse_age: Array
    tranches: Mapping[str, Array] = field(default_factory=dict)
    """The pension in each tranche that has a column. Empty if there is only a column for the whole pension."""
    decisions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader of any result should hear."""

    def __len__(self) -> int:
        return len(self.row)

    def __repr__(self) -> str:
        return f"Members({len(self):,} rows)"

    def take(self, chosen: Flags | Integers | slice) -> "Members":
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        taken = {name: array[chosen] for name, array in arrays.items() if isinstance(array, np.ndarray)}
        return replace(self, tranches={name: own[chosen] for name, own in self.tranches.items()}, **taken)  # type: ignore[arg-type]

    def totals(self) -> pd.DataFrame:
        """For each status present: rows, members, women, mean age, and the totals of salary, pension and tranches."""
        totals = {}
        for status in STATUSES:
            if (chosen := self.status == status).any():
                count = self.count * chosen
                totals[status] = {
                    "rows": chosen.sum(),
                    "members": count.sum(),
                    "women": count[self.sex == "female"].sum(),
                    "mean_age": count @ self.age / count.sum() if count.any() else self.age[chosen].mean(),
                    **{name: count @ amounts for name, amounts in self._amounts().items()},
                }
        return pd.DataFrame.from_dict(totals, orient="index").rename_axis("status")

    def frame(self) -> pd.DataFrame:
        """Every row, without the columns that nobody fills."""
        columns = {name: getattr(self, name) for name in ("row", "status", "sex", "age", "count", "service")}
        columns |= self._amounts() | {"pension": np.where(self.has_pension, self.pension, np.nan)}
        columns |= {name: getattr(self, name) for name in ("retirement_age", "spouse_pension", "spouse_age")}
        columns |= {"ill_health": self.ill_health} if self.ill_health.any() else {}
        return pd.DataFrame(columns).dropna(axis="columns", how="all")

    def reconciliation(self) -> list[str]:
        return [
            f"{str(status).capitalize()}s: {total['members']:,.10g} in {total['rows']:,.0f} row"
            + "s" * (int(total["rows"]) > 1)
            + "".join(
                f"; {name.replace('_', ' ', 1)} {total[name]:,.2f} a year" for name in self._amounts() if total[name]
            )
            + "."
            for status, total in self.totals().iterrows()
        ]

    def _amounts(self) -> dict[str, Array]:
        by_tranche = {f"pension_{name}": amounts for name, amounts in self.tranches.items()}
        return {"salary": self.salary, "pension": self.pension, **by_tranche}
