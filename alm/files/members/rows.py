"""From the cells of a membership table to checked arrays."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from alm.arrays import Array, Flags
from alm.errors import InputError, listed
from alm.files.grid import Cell, rows_named
from alm.files.members.columns import STATUS_OF, MemberKeys, amounts_in, described, find_columns, plain
from alm.files.members.membership import Members, Texts
from alm.files.row_checks import RowChecks, years_since
from alm.files.sexes import SEX_CODES
from alm.files.table import Table, is_total, text_of, words
from alm.files.units import says_months, says_multiples

YOUNGEST_WORKER, OLDEST_LIFE = 14, 120
_AGES = {"active": (14, 90), "deferred": (14, 100), "pensioner": (14, OLDEST_LIFE), "dependant": (0, OLDEST_LIFE)}
_TO_EXACT = {"exact": 0.0, "nearest-birthday": 0.0, "last-birthday": 0.5, "next-birthday": -0.5}
_DATES = ("date_of_birth", "date_joined", "spouse_date_of_birth")
_NOT_YEARLY = {"pcm", "weekly", "week", "pw", "quarterly"}
_ROUNDING = 0.51  # of each amount, when tranches are checked against their total
_OUTLIER = 100  # times the median amount


class MemberReader:
    def __init__(
        self,
        table: Table,
        keys: MemberKeys,
        day: date | None,
        tranches: Collection[str] | None,
        from_file: bool,
        band: float = 0,
    ) -> None:
        """`band` is the width in years of any bands whose middles stand for the ages and the service."""
        self.band = band
        self.table, self.keys, self.day = replace(table, decisions=[]), keys, day or keys.valuation_date
        if keys.valuation_date not in (None, self.day):
            raise InputError(f'its "valuation_date" is {keys.valuation_date}, and the fund\'s is {day}. Remove one.')
        self.columns, self.checks = find_columns(table, keys.columns, tranches), RowChecks(self.table, from_file)
        self.at, self.from_file, self.wanted = self.columns.fields, from_file, tranches or ()
        self.decisions, self.notes = self.table.decisions, list[str]()
        self.decisions += described(table, self.columns)

    def members(self) -> Members:
        self._refuse_idle_keys()
        stated, sex = self._coded("status", STATUS_OF, "statuses"), self._coded("sex", SEX_CODES, "sexes")
        status = np.where(stated == "ill-health", "pensioner", stated)
        self._identifiers()
        elapsed = self._elapsed(status)
        age, count = self._age(status, elapsed), self._count()
        salary = self._amount(self.at.get("salary"), count)
        service = self._service(status, age, elapsed)
        tranches = {name: self._amount(column, count) for name, column in self.columns.tranches.items()}
        pension = self._pension(tranches, count)
        self._require_benefits(status, count, salary)
        spouse_age = self._within("spouse_age", YOUNGEST_WORKER, OLDEST_LIFE, elapsed.get("spouse_date_of_birth"))
        members = Members(
            row=self.checks.rows,
            status=status,
            ill_health=stated == "ill-health",
            sex=sex,
            age=age,
            count=count,
            salary=np.nan_to_num(salary),
            service=service,
            pension=np.nan_to_num(pension),
            has_pension=~np.isnan(pension),
            retirement_age=self._within("retirement_age", 30, 85),
            spouse_pension=self._amount(self.at.get("spouse_pension"), count),
            spouse_age=spouse_age,
            tranches={name: np.nan_to_num(amounts) for name, amounts in tranches.items()},
        )
        self.checks.finish()
        if not count.any():
            raise InputError("every count is 0, so there are no members. Check the column of counts.")
        self._remark(members)
        return replace(members, decisions=(*self.decisions, *members.reconciliation()), notes=tuple(self.notes))

    def _missing(self, what: str, key: str, other: str = "") -> InputError:
        unused = f" Not yet used: {self.table.choices(self.columns.unused)}." * bool(self.columns.unused)
        return InputError(f'no column holds {what}. Name it with columns = {{ {key} = "..." }}{other}.{unused}')

    def _refuse_idle_keys(self) -> None:
        needs = {
            "amounts": ["count"],
            "age_basis": ["age"],
            "statuses": ["status"],
            "sexes": ["sex"],
            "repeated_ids": ["id"],
            "dates": list(_DATES),
        }
        for key, fields in needs.items():
            if getattr(self.keys, key) and not self.at.keys() & fields:
                raise InputError(
                    f'"{key}" does nothing, since no column holds the {fields[0].replace("_", " ")}. Remove it.'
                )

    def _coded(self, field: str, usual: Mapping[str, str], key: str) -> Texts:
        everyone, choices = getattr(self.keys, field), list(dict.fromkeys(usual.values()))
        if field not in self.at:
            if everyone is None:
                raise self._missing(f"the {field}", field, f', or give everyone\'s as {field} = "{choices[0]}"')
            self.decisions.append(f"Everyone's {field} is {everyone}, as stated.")
            return np.full(len(self.table.rows), everyone)
        if everyone:
            raise InputError(f'"{field}" is given, but so is {self.table.title(self.at[field])}. Remove the key.')
        codes = {**usual, **{plain(code): meaning for code, meaning in getattr(self.keys, key).items()}}

        def meaning(cell: Cell) -> str | None:
            code = plain(text_of(cell))
            return codes.get(code) or codes.get(code.removesuffix("s").removesuffix("member"))

        why = f'write {listed(choices, "or")}, or say what a code means with {key} = {{ CODE = "{choices[1]}" }}.'
        values = self.checks.coded(self.at[field], meaning, why)
        spellings = sorted({text_of(cell) for cell in set(self.checks.cells(self.at[field]))})
        if read := [f'"{code}" as {meaning(code)}' for code in spellings if plain(code) != meaning(code)]:
            self.decisions.append(f"The {field} is read from {listed(read)}.")
        return values

    def _identifiers(self) -> None:
        if "id" not in self.at:
            return
        cells, column = self.checks.cells(self.at["id"]), self.at["id"]
        self.checks.refuse(np.array([is_total([cell]) for cell in cells]), column, "this is a total.")
        if len(set(cells)) < len(cells):
            times = Counter(cells)
            repeated = np.array([times[cell] > 1 for cell in cells]) & self.checks.given(column)
            if self.keys.repeated_ids:
                self.decisions.append(f"{repeated.sum():,} rows share an id with another, and each counts as a member.")
            else:
                why = "an id is repeated. If a member may have several rows, set repeated_ids = true."
                self.checks.refuse(repeated, column, why)

    def _elapsed(self, status: Texts) -> dict[str, Array]:
        """The years from each column of dates to the valuation date."""
        dated = {field: self.at[field] for field in _DATES if field in self.at}
        if self.day is None:
            for field, instead in zip(_DATES, ("age", "service", "spouse_age"), strict=True):
                if field in dated:
                    needed = self.checks.given(dated[field]) & ~self._given(instead)
                    if (needed & ((status == "active") | (field != "date_joined"))).any():
                        raise InputError(
                            f"{self.table.title(dated[field])} holds dates, which need the date of the valuation. "
                            "Give it, such as valuation_date = 2025-03-31."
                        )
                    self.decisions.append(f"Not used, without a valuation date: {self.table.title(dated[field])}.")
            return {}
        dates, elapsed = self.checks.dates(list(dated.values()), self.keys.dates), {}
        for field, column in dated.items():
            years, short = years_since(dates[column], self.day), self.checks.short_years(column)
            if short.any():
                least = 0 if field == "date_joined" else np.where(status == "dependant", 0, YOUNGEST_WORKER)
                years = np.where(short, (years - least) % 100 + least, years)
                if field == "date_of_birth":
                    doubt = short & (status == "dependant") & (years < YOUNGEST_WORKER)
                    self.checks.refuse(doubt, column, "this could be a child or a centenarian. Write the year in full.")
                self.decisions.append(
                    f"In {self.table.title(column)}, two-digit years are in the latest century possible."
                )
            self.checks.refuse(years < 0, column, f"this is after the valuation date, {self.day}.")
            elapsed[field] = np.where(years < 0, np.nan, years)
        self.decisions += [f"Dates are counted to {self.day}."] * bool(dated)
        return elapsed

    def _given(self, *fields: str) -> Flags:
        return np.asarray(np.any([self.checks.given(self.at.get(field)) for field in fields], axis=0))

    def _age(self, status: Texts, elapsed: dict[str, Array]) -> Array:
        column, born = self.at.get("age"), self.at.get("date_of_birth")
        if (either := born if column is None else column) is None:
            raise self._missing("the age or the date of birth", "age", ' or { date_of_birth = "..." }')
        self.checks.refuse(~self._given("age", "date_of_birth"), either, "an age or a date of birth is needed.")
        stated, counted = self.checks.numbers(column), elapsed.get("date_of_birth", self.checks.numbers(None))
        if column is not None:
            said = [f"{word}-birthday" for word in words(self.table.header[column])]
            basis = next(each for each in (self.keys.age_basis or "", *said, "exact") if each in _TO_EXACT)
            stated = np.where(stated == 0, max(_TO_EXACT[basis], 0), stated + _TO_EXACT[basis])
            shift = f", so {_TO_EXACT[basis]:+g} is added" * bool(_TO_EXACT[basis])
            self.decisions.append(f"Ages in {self.table.title(column)} are taken as {basis.replace('-', ' ')}{shift}.")
            self.checks.refuse(
                np.abs(stated - counted) > 1, column, "this is over a year from the age by date of birth."
            )
        age = np.where(np.isnan(counted), stated, counted)
        for each, (least, most) in (_AGES | {"": (0, OLDEST_LIFE)}).items():
            bad = (status == each) & ((age < least) | (age > most))
            for place, used in ((column, np.isnan(counted)), (born, ~np.isnan(counted))):
                self.checks.refuse(bad & used, place or 0, f"{each or 'member'}s are aged {least} to {most}.")
            age = np.where(bad, np.nan, age)
        return age

    def _count(self) -> Array:
        if "count" not in self.at:
            return np.ones(len(self.table.rows))
        count = self.checks.numbers(self.at["count"])
        if not self.from_file:
            count = np.where(self._given("count"), count, 1)
        missing = ~self._given("count") & self.from_file
        self.checks.refuse(missing | (count < 0), self.at["count"], "a count of 0 or more is needed.")
        return count

    def _amount(self, column: int | None, count: Array) -> Array:
        amounts = self.checks.numbers(column)
        if column is None:
            return amounts
        self.checks.refuse(amounts < 0, column, "an amount cannot be negative.")
        heading = self.table.header[column]
        if _NOT_YEARLY & {*words(heading)} or says_months(heading) or says_multiples(heading):
            self.notes.append(f"The members' {self.table.title(column)} is taken as whole amounts a year. Check it.")
        if not ((count > 0) & (count != 1) & (amounts > 0)).any():
            return amounts
        title = self.table.title(column)
        said = amounts_in(self.table.header[column])
        if said == "total" and column == self.at.get("pension") and self.columns.tranches:
            said = None  # the total of the tranches
        if (basis := self.keys.amounts or said or (None if self.from_file else "per-head")) is None:
            raise InputError(
                f"some rows are groups, and {title} could be for one member or for the whole group. "
                'Set amounts = "per-head" or "total".'
            )
        self.decisions.append(f"Amounts in {title} are for {'the whole group' if basis == 'total' else 'one member'}.")
        if basis == "per-head":
            return amounts
        self.checks.refuse((count == 0) & (amounts > 0), column, "a group with no members cannot have a total.")
        return amounts / np.where(count > 0, count, 1)

    def _service(self, status: Texts, age: Array, elapsed: dict[str, Array]) -> Array:
        """Time since joining is service only for those who are still serving."""
        stated = self.checks.numbers(self.at.get("service"))
        if "service" in self.at and says_months(self.table.header[self.at["service"]]):
            stated = stated / 12
            self.decisions.append(f"The figures in {self.table.title(self.at['service'])} are turned from months.")
        joined = np.where(status == "active", elapsed.get("date_joined", np.nan), np.nan)
        for field, years in (("service", stated), ("date_joined", joined)):
            bad = (
                (years < 0) | ((years > age - YOUNGEST_WORKER + 1 + self.band) & (status != "dependant")) | (years > 80)
            )
            why = f"service is in years, and cannot be negative or start before age {YOUNGEST_WORKER}."
            self.checks.refuse(bad, self.at.get(field, 0), why)
        if (~np.isnan(stated) & ~np.isnan(joined)).any():
            self.decisions.append("Where a row has both service and a date joined, the service is used.")
        return np.where(np.isnan(stated), joined, stated)

    def _pension(self, tranches: dict[str, Array], count: Array) -> Array:
        whole = self._amount(self.at.get("pension"), count)
        if not tranches:
            return whole
        parts = np.array(list(tranches.values()))
        total = np.nansum(parts, axis=0)
        why = f"this is not the sum of the tranches {listed(tranches)}. Correct it, or name every tranche's column."
        self.checks.refuse(np.abs(whole - total) > _ROUNDING * (len(parts) + 1), self.at.get("pension", 0), why)
        if absent := [f'"{name}"' for name in self.wanted if name not in tranches]:
            self.notes.append(f"The members have no column for {listed(absent, 'or')}, so no pension is given in it.")
        return np.where(np.isnan(parts).all(axis=0) & np.isnan(whole), np.nan, total)

    def _require_benefits(self, status: Texts, count: Array, salary: Array) -> None:
        pensions = [*self.columns.tranches.values(), *([self.at["pension"]] if "pension" in self.at else [])]
        has_pension = np.any([self.checks.given(column) for column in [None, *pensions]], axis=0)
        active, retired = (status == "active") & (count != 0), ~np.isin(status, ("active", "")) & (count != 0)
        past = [*(self.at[field] for field in ("service", "date_joined") if field in self.at), *pensions]
        if active.any():
            if "salary" not in self.at:
                raise self._missing("the actives' salaries", "salary")
            if not past:
                raise self._missing("the actives' past service", "service", ", or give a date joined or a pension")
            self.checks.refuse(
                active & (~self._given("salary") | (salary == 0)), self.at["salary"], "an active needs a salary."
            )
            bare = active & ~has_pension & ~self._given("service", "date_joined")
            self.checks.refuse(bare, past[0], "an active needs past service, a date joined or an accrued pension.")
        if retired.any():
            if not pensions:
                raise self._missing("the pensions", "pension")
            self.checks.refuse(retired & ~has_pension, pensions[0], "everyone but an active needs a pension.")

    def _within(self, field: str, least: float, most: float, counted: Array | None = None) -> Array:
        values = self.checks.numbers(self.at.get(field))
        why = f"this age must be from {least} to {most}, or left empty."
        self.checks.refuse((values < least) | (values > most), self.at.get(field, 0), why)
        if counted is None:
            return values
        self.checks.refuse((counted < least) | (counted > most), self.at["spouse_date_of_birth"], why)
        return np.where(np.isnan(counted), values, counted)

    def _remark(self, members: Members) -> None:
        """On what is possible but more often a mistake. The rows are used as they stand."""
        alive = members.count > 0
        odd = {"a pension of 0": (members.status != "active") & (members.pension == 0) & alive}
        for name, amounts in (("salary", members.salary), ("pension", members.pension)):
            usual = np.median(amounts[amounts > 0]) if amounts.any() else 0
            odd[f"a {name} over {_OUTLIER} times the median"] = amounts > _OUTLIER * usual
        for what, rows in odd.items():
            if rows.any():
                self.notes.append(
                    f"Among the members, {what} is given in {rows_named(members.row[rows].tolist())}. Check it."
                )
