"""What the built-in blocks share: policies from a file or written in the block, a grid, mortality and expenses."""

from datetime import date
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.errors import InputError, listed
from alm.files.policies.reader import PolicySource
from alm.files.policies.rows import HEADINGS, Needs, Policies, PolicyReader
from alm.files.sexes import Sex
from alm.files.table import Table
from alm.parameters import Number, remembered
from liabilities.life.product import Block, Outset
from liabilities.life.terms import Commission, Expenses, SharesByYear, Sum
from liabilities.mortality import Mortality

_GUARANTEES = ("death_guarantee", "maturity_guarantee", "surrender_guarantee")
_AGES = np.arange(0.0, 101, 5)


class PolicyBlock(Block):
    """A key that is also a field of a policy holds for every policy. Without `policies`, such keys describe one."""

    required: ClassVar[tuple[str, ...]] = ()
    one_of: ClassVar[tuple[str, ...]] = ()

    policies: PolicySource = Field(default=None, description="A file of policies, or a list of them.")
    grid: Literal["annual", "monthly"] = Field(default="annual", description="How often payments and exits fall.")
    count: Number | None = Field(default=None, gt=0, le=1e12, description="The number of like policies. By default 1.")
    sex: Sex | None = Field(default=None, description="Of the life assured.")
    age: Number | None = Field(default=None, ge=0, le=120, description="Today's exact age.")
    term: Number | None = Field(default=None, gt=0, le=120, description="Years from issue to the end.")
    duration: Number | None = Field(default=None, ge=0, le=120, description="Years in force. A new policy has 0.")
    single_premium: Sum | None = Field(default=None, description="Paid at issue, so received only from a new policy.")
    mortality: Mortality | None = Field(default=None, description="Select where the table is. Without it none die.")
    expenses: Expenses = Field(default=Expenses(), description="The costs of running it.")
    commission: Commission = Field(default=Commission(), description="Paid on premiums.")

    @model_validator(mode="after")
    def _check_lives(self) -> Self:
        if not self.tables() and (idle := [key for key in ("age", "sex") if getattr(self, key) is not None]):
            raise InputError(f'"{idle[0]}" does nothing without "mortality". Add a table, or remove the key.')
        if self.expenses.inflation is not None and not (self.expenses.initial or self.expenses.renewal):
            raise InputError('expenses.inflation does nothing without "initial" or "renewal" expenses. Remove it.')
        return self

    @property
    def steps_a_year(self) -> int:
        return 12 if self.grid == "monthly" else 1

    def tables(self) -> list[Mortality]:
        return [] if self.mortality is None else [self.mortality]

    @remembered
    def read(self, valuation_date: date | None) -> Policies:
        """The policies, checked against what this block needs."""
        fields = tuple(key for key in type(self).model_fields if key in HEADINGS.spellings)
        tables, required = self.tables(), self.required + ("term",) * (self.mortality is None)
        sexed = any(len(table.sexes) > 1 and _differs_by_sex(table) for table in tables)
        required += ("age",) * bool(tables) + ("sex",) * sexed
        stated = {key: getattr(self, key) for key in fields if getattr(self, key) is not None}
        used = tuple(key for key in fields if tables or key not in ("age", "sex"))
        needs = Needs(used, required, self.one_of, stated, self.steps_a_year)
        if self.policies is not None:
            found: Policies = self.policies.policies(needs, valuation_date)
        elif missing := [f'"{key}"' for key in required if key not in stated]:
            raise InputError(f'{listed(missing)} must be given. Add what is missing, or a file of "policies".')
        else:
            found = PolicyReader(Table([], [(1, [])], "", None, [], []), {}, needs, None, False).policies(None, None)
        if "sex" not in found.given and any(table.sexes == ("female",) for table in tables):
            found = found.with_values(sex=np.ones(len(found)))
        if self.sales is not None and found["duration"].any():
            raise InputError('"sales" is for new business, and some of these policies are in force. Part them.')
        return found

    def notes(self, valuation_date: date | None) -> list[str]:
        policies = self.read(valuation_date)
        if valuation_date is None and any(table.needs_year for table in self.tables()):
            raise InputError('mortality improves with the calendar year. Give the "valuation_date".')
        notes = list(policies.notes)
        if self.mortality is not None:
            notes += self.mortality.notes(policies["sex"] > 0, policies["age"])
        for key, lacking in self.idle(policies).items():
            raise InputError(f'"{key}" does nothing without {lacking}. Remove it, or add what is missing.')
        return notes

    def idle(self, policies: Policies) -> dict[str, str]:
        """Each key that is given and could change nothing, with what it lacks."""
        new, regular = policies["duration"] == 0, (policies["premium"] > 0) | bool(getattr(self, "pricing", None))
        single, first_year = new & (policies["single_premium"] > 0), policies["duration"] < 1
        needs: dict[str, tuple[object, object, str]] = {
            "expenses.initial": (self.expenses.initial, new.any(), "a new policy"),
            "expenses.of_premium": (self.expenses.of_premium, (regular | single).any(), "premiums"),
            "commission.initial": (self.commission.initial, (regular & first_year | single).any(), "new premiums"),
            "commission.renewal": (self.commission.renewal, regular.any(), "regular premiums"),
            "allocation": (getattr(self, "allocation", 1) != 1, (regular | single).any(), "premiums"),
            "death_guarantee": (policies["death_guarantee"].any(), self.mortality, '"mortality"'),
            "maturity_guarantee": (policies["maturity_guarantee"].any(), "term" in policies.given, 'a "term"'),
            "deaths_paid": (getattr(self, "deaths_paid", "end") != "end", self.mortality, '"mortality"'),
        }
        lapses, guaranteed = any(getattr(self, "lapses", None) or ()), any(policies[key].any() for key in _GUARANTEES)
        for key in ("surrender_values", "surrender_charges", "surrender_guarantee", "dynamic_lapses"):
            needs[key] = getattr(self, key, None), lapses, '"lapses"'
        needs["reserve_volatility"] = getattr(self, "reserve_volatility", None) is not None, guaranteed, "a guarantee"
        if lapses:
            earned = policies["death_guarantee"].any() or policies["maturity_guarantee"].any()
            needs["dynamic_lapses"] = getattr(self, "dynamic_lapses", None), earned, "a death or maturity guarantee"
        return {key: lacking for key, (given, met, lacking) in needs.items() if given and not met}

    def has_single_premiums_due(self, valuation_date: date | None) -> bool:
        policies = self.read(valuation_date)
        return bool(policies["single_premium"][policies["duration"] == 0].any())

    def require(self, outset: Outset) -> None:
        if outset.model is not None and self.expenses.follow_prices:
            outset.model.require("prices", 'an expense with no "inflation" of its own')


class PremiumBlock(PolicyBlock):
    premium: Sum | None = Field(default=None, description="A year's premiums, paid in advance at each step.")
    lapses: SharesByYear | None = Field(default=None, description="The share that lapses in each policy year.")


def _differs_by_sex(table: Mortality) -> bool:
    men, women = (table.rates(sex, _AGES, 2000, years=2, duration=0) for sex in table.sexes)
    return not np.array_equal(men, women)
