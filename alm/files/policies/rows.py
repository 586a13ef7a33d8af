"""From the cells of a table of policies to checked arrays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from alm.arrays import Array, Flags, Integers
from alm.errors import InputError, listed, suggestion
from alm.files.dates import DateOrder
from alm.files.grid import rows_named
from alm.files.policies.columns import unread_notes
from alm.files.records import Headings, reading_of
from alm.files.row_checks import RowChecks, years_since
from alm.files.sexes import SEX_HEADERS, sex_of
from alm.files.table import Table, is_total, text_of
from alm.files.units import refuse_multiples, says_months

HEADINGS = Headings(
    {
        "id": "policy id, policy, policy no, policy number, policy ref, point id, model point, ref, reference",
        "product": "product code, product type, product name, policy type, plan, plan code, contract type",
        "sex": ", ".join([*SEX_HEADERS, "m f"]),
        "age": "current age, attained age, exact age, age at valuation",
        "entry_age": "age at entry, issue age, age at issue",
        "date_of_birth": "dob, birth date, born",
        "duration": "duration in force, policy duration, elapsed, force, years in force, months in force",
        "start_date": "issue date, date of issue, commencement date, inception date, entry date, effective date",
        "term": "policy term, original term, term at issue",
        "outstanding_term": "remaining term, term remaining, unexpired term, term to maturity, to maturity",
        "maturity_date": "expiry date, end date",
        "count": "policy count, policies, number of policies, no of policies, lives",
        "sum_assured": "sum insured, basic sum assured, sa, face amount, cover, death benefit",
        "premium": "regular premium, office premium, gross premium, prem",
        "single_premium": "purchase price",
        "annuity": "annuity amount, annuity in payment, annuity payment, pension, income",
        "escalation": "escalation rate, increase rate",
        "spouse_share": "spouse proportion, spouses proportion, spouse fraction, reversion, spouse",
        "spouse_age": "spouses age, partner age, second life age, age 2",
        "spouse_sex": "spouses sex, spouse gender, partner sex, second life sex, sex 2",
        "fund_value": "unit value, unit fund, account value, value of units, av pp init",
        "maturity_guarantee": "guaranteed maturity value, gmmb, gmab",
        "death_guarantee": "guaranteed death benefit, gmdb",
        "surrender_guarantee": "guaranteed surrender value",
        "asset_share": "asset shares",
        "bonuses": "attaching bonus, attaching bonuses, declared bonus, declared bonuses, reversionary bonuses, bonus",
    }
)
AMOUNTS = (
    *("sum_assured", "premium", "single_premium", "annuity", "fund_value"),
    *("maturity_guarantee", "death_guarantee", "surrender_guarantee", "asset_share", "bonuses"),
)
_SOURCES = {
    "duration": ("duration", "start_date"),
    "age": ("age", "entry_age", "date_of_birth"),
    "term": ("term", "outstanding_term", "maturity_date"),
}
_NEVER_BLANK = ("sum_assured", "premium", "annuity", "fund_value", "asset_share")
_DATES = ("date_of_birth", "start_date", "maturity_date")
_OLDEST, _OUTLIER = 120, 1_000
_NOT_WHOLE = 'this is not whole years. Set grid = "monthly".'
_A_MOMENT = 1e-3  # years: less than a day
_AGREEMENT = 1.0  # years by which two statements of one thing may differ, as rounded ones do


@dataclass(frozen=True)
class Needs:
    """What a block asks of its policies."""

    fields: tuple[str, ...]
    required: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    """Amounts, of which each policy must have at least one."""
    stated: Mapping[str, float | str] = field(default_factory=dict)
    """Values that the block gives for every policy."""
    steps_a_year: int = 12


@dataclass(frozen=True)
class Policies:
    """Amounts are for one policy and a year, and times are in years. What was not given is 0, or no term at all."""

    row: Integers
    values: Mapping[str, Array]
    """A sex is 1 for women. `age` is today's, and `term` runs from issue."""
    given: tuple[str, ...]
    notes: tuple[str, ...] = ()
    other_products: Mapping[str, int] = field(default_factory=dict)
    """The number of rows left out under each."""

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, key: str) -> Array:
        return self.values[key] if key in self.values else np.full(len(self), np.inf if key == "term" else 0.0)

    def with_values(self, **values: Array) -> "Policies":
        return replace(self, values={**self.values, **values})

    def frame(self) -> pd.DataFrame:
        sexes = {key: np.where(self[key], "female", "male") for key in self.given if key.endswith("sex")}
        return pd.DataFrame({"row": self.row, **{key: self[key] for key in self.given}, **sexes})


class PolicyReader:
    def __init__(
        self, table: Table, columns: Mapping[str, str | int], needs: Needs | None, product: str | None, can_skip: bool
    ) -> None:
        found, self.notes = HEADINGS.find(table, columns), list[str]()
        self.needs, self.whole = needs or Needs(tuple(HEADINGS.spellings)), needs is None
        wanted = {"id", "product", *(source for key in self.needs.fields for source in _SOURCES.get(key, (key,)))}
        self.at = {key: k for key, k in found.items() if key in wanted}
        table, self.others = self._chosen(table, product)
        table.decisions.extend(reading_of(table, self.at))
        for key in (key for key in found if key not in wanted and key in AMOUNTS):
            if any(text_of(cell).strip("0.,-") for cell in table.cells(found[key])):
                self.notes.append(f"This kind of block has no use for {table.title(found[key])}, so it is left out.")
        self.notes += unread_notes(table, [k for k in table.columns if k not in found.values()])
        if twice := [key for key in self.needs.stated if key in self.at]:
            raise InputError(f'"{twice[0]}" is given by the block and by {table.title(self.at[twice[0]])}. Keep one.')
        self.table = _with_constants(table, self.needs.stated)
        self.at |= {key: len(table.header) + k for k, key in enumerate(self.needs.stated)}
        self.checks = RowChecks(self.table, can_skip)

    @staticmethod
    def one_date(funds: date | None, files: date | None) -> date | None:
        if funds and files and funds != files:
            raise InputError(f'its "valuation_date" is {files}, and the fund\'s is {funds}. Remove one.')
        return funds or files

    def policies(self, day: date | None, order: DateOrder | None) -> Policies:
        self._require_columns()
        self._identifiers()
        values = self._times(self._elapsed(day, order)) | {"count": self._number("count", 0, 1e12, blank=1.0)}
        values |= {key: self._amount(key) for key in AMOUNTS if key in self.at}
        values |= {"sex": self._sex("sex", self._all)} if "sex" in self.at else {}
        if "escalation" in self.at:
            values["escalation"] = self._share("escalation", -0.2, 0.2)
            self._note_blanks("escalation")
        values |= self._spouses(values.get("sex")) if "spouse_share" in self.at else {}
        if choices := [key for key in self.needs.one_of if key in values]:
            empty = np.all([values[key] == 0 for key in choices], axis=0) & (values["count"] > 0)
            self._refuse(empty, choices[0], f"the policy has no {listed(choices, 'or').replace('_', ' ')}.")
        if "term" in values and "term" not in self.needs.required:
            self._check_endless(values)
        self.checks.finish()
        if not values["count"].any():
            raise InputError("every count is 0, so there are no policies. Check the column of counts.")
        totals = [f"{key.replace('_', ' ')} {values['count'] @ values[key]:,.2f}" for key in AMOUNTS if key in values]
        count = f"{values['count'].sum():,.10g} policies in {len(self._all):,} rows"
        self.table.decisions.append(f"{count}, with these totals: {'; '.join(totals) or 'none'}.")
        return Policies(self.checks.rows, values, tuple(values), tuple(self.notes), self.others)

    @property
    def _all(self) -> Flags:
        return np.ones(len(self.table.rows), dtype=bool)

    def _refuse(self, bad: Flags, key: str, why: str) -> None:
        self.checks.refuse(bad, self.at[key], why)

    def _chosen(self, table: Table, product: str | None) -> tuple[Table, dict[str, int]]:
        if "product" not in self.at:
            if product is not None:
                raise InputError('no column holds the product. Name it with columns = { product = "..." }.')
            return table, {}
        names = [text_of(cell).casefold() for cell in table.cells(self.at["product"])]
        counts = Counter(filter(None, names))
        if product is None:
            if len(counts) > 1 and not self.whole:
                raise InputError(f"its rows are of several products. Set product to one of {listed(counts, 'or')}.")
            return table, {}
        if blank := [row for name, (row, _) in zip(names, table.rows, strict=True) if not name]:
            raise InputError(f'{rows_named(blank, len(blank))}: there is no product. Add one, or use "skip_rows".')
        if counts.pop(product.casefold(), None) is None:
            raise InputError(f'no row is of the product "{product}". {suggestion(product, counts)}')
        table.decisions.append(f"Left out, as other products than {product}: {counts.total():,} rows.")
        rows = [row for name, row in zip(names, table.rows, strict=True) if name == product.casefold()]
        return replace(table, rows=rows), dict(counts)

    def _require_columns(self) -> None:
        groups = [(key,) for key in self.needs.required] + [self.needs.one_of or AMOUNTS * self.whole]
        groups += [("spouse_age",)] * ("spouse_share" in self.at)
        groups += [("spouse_share",)] * bool({"spouse_age", "spouse_sex"} & self.at.keys())
        for keys in filter(None, groups):
            if not any(source in self.at for key in keys for source in _SOURCES.get(key, (key,))):
                free = [k for k in self.table.columns if k not in self.at.values()]
                raise InputError(
                    f"the policies have no {listed(keys[:5], 'or')}. Give it in the block, or name its column with "
                    f'columns = {{ {keys[0]} = "..." }}.' + f" Not yet used: {self.table.choices(free)}." * bool(free)
                )

    def _identifiers(self) -> None:
        if "id" in self.at:
            names = self.table.cells(self.at["id"])
            counts = Counter(names)
            repeated = np.array([name != "" and counts[name] > 1 for name in names])
            self._refuse(repeated, "id", "another row has the same identifier.")
        for column in {self.at.get("id", 0), 0} - {self.at.get("product")}:
            totals = np.array([is_total([cell]) for cell in self.table.cells(column)])
            self.checks.refuse(totals, column, "this looks like a total.")

    def _check_endless(self, values: Mapping[str, Array]) -> None:
        endless = np.isinf(values["term"])
        if "maturity_guarantee" in values:
            source = next(key for key in _SOURCES["term"] if key in self.at)
            blank = endless & ~self.checks.given(self.at[source])
            self._refuse(blank & (values["maturity_guarantee"] > 0), source, "a maturity guarantee needs a term.")
        if endless.any():
            self.notes.append(f"In {rows_named(self.checks.rows[endless].tolist())} a blank term is taken as for life.")

    def _number(self, key: str, low: float, high: float, blank: float | None = None, months: float = 1.0) -> Array:
        """`blank` is the value without a column. `months` is the multiple for a column that is in months."""
        if key not in self.at:
            return np.full(len(self._all), np.nan if blank is None else blank)
        values = self.checks.numbers(self.at[key])
        if months != 1 and says_months(self.table.header[self.at[key]]):
            values = values * months
            self.table.decisions.append(f"The figures in {self.table.title(self.at[key])} are turned from months.")
        self._refuse(values < low, key, "this cannot be negative." if low == 0 else f"this is below {low:g}.")
        self._refuse(values > high, key, f"this is above {high:g}.")
        if key in self.needs.required or key in ("count", "duration", "age", "entry_age"):
            self._refuse(~self.checks.given(self.at[key]), key, "a value is needed.")
        return np.where((values < low) | (values > high), np.nan, values)

    def _amount(self, key: str) -> Array:
        refuse_multiples(self.table, self.at[key])
        values = self._number(
            key, -1e15 * (key == "asset_share"), 1e15, months=12 if key in ("premium", "annuity") else 1
        )
        blank = ~self.checks.given(self.at[key])
        if key in _NEVER_BLANK and key not in self.needs.required and not (self.whole and "product" in self.at):
            self._refuse(blank, key, "a value is needed. Write 0 if there is none.")
        self._note_blanks(key)
        if (values > 0).any() and (large := values > _OUTLIER * np.median(values[values > 0])).any():
            self.notes.append(f"In {rows_named(self.checks.rows[large].tolist())} the {key} is very large. Check it.")
        return np.where(blank, 0.0, values)

    def _note_blanks(self, key: str) -> None:
        if len(rows := self.checks.rows[~self.checks.given(self.at[key])]):
            self.notes.append(f"In {rows_named(rows.tolist())} a blank {key.replace('_', ' ')} is taken as 0.")

    def _share(self, key: str, low: float, high: float) -> Array:
        values = self.checks.shares(self.at[key], high)
        why = f"this must be from {low:g} to {high:g}. Write a percentage as a decimal, or with its % sign."
        self._refuse((values < low) | (values > high), key, why)
        return np.nan_to_num(values)

    def _sex(self, key: str, needed: Flags) -> Array:
        cells = self.checks.cells(self.at[key])
        meant = {cell: sex_of(cell) or "" for cell in dict.fromkeys(cells)}
        codes = np.array([meant[cell] for cell in cells])
        if read := [f'"{cell}" as {sex}' for cell, sex in meant.items() if sex and str(cell).lower() != sex]:
            self.table.decisions.append(f"The {key.replace('_', ' ')} is read from {listed(sorted(read))}.")
        self._refuse(needed & (codes == ""), key, 'this is not a sex. Write "M" or "F".')
        return np.where(codes == "female", 1.0, 0.0)

    def _spouses(self, sex: Array | None) -> dict[str, Array]:
        share, age = self._share("spouse_share", 0, 1), self._number("spouse_age", 0, _OLDEST)
        self._refuse((share > 0) & ~self.checks.given(self.at["spouse_age"]), "spouse_age", "the spouse needs an age.")
        unshared = ~np.isnan(age) & ~self.checks.given(self.at["spouse_share"])
        self._refuse(unshared, "spouse_share", "there is a spouse, who needs a share. Write 0 if there is none.")
        spouses = {"spouse_share": share, "spouse_age": np.nan_to_num(age)}
        if "spouse_sex" in self.at:
            return spouses | {"spouse_sex": self._sex("spouse_sex", share > 0)}
        self.table.decisions.append("Each spouse is taken to be of the other sex.")
        return spouses if sex is None else spouses | {"spouse_sex": 1 - sex}

    def _elapsed(self, day: date | None, order: DateOrder | None) -> dict[str, Array]:
        """The years since each date, which are negative for one to come."""
        if not (keys := [key for key in _DATES if key in self.at]):
            return {}
        if day is None:
            raise InputError(f'{self.table.title(self.at[keys[0]])} holds dates. Give the "valuation_date".')
        dates = self.checks.dates([self.at[key] for key in keys], order)
        for key in keys:
            self._refuse(self.checks.short_years(self.at[key]), key, "the century is in doubt. Write the whole year.")
            if key != "maturity_date" or "term" in self.needs.required:
                self._refuse(~self.checks.given(self.at[key]), key, "a date is needed.")
        self.table.decisions.append(f"Dates are counted to {day}.")
        return {key: years_since(dates[self.at[key]], day) for key in keys}

    def _times(self, elapsed: Mapping[str, Array]) -> dict[str, Array]:
        def years(key: str) -> Array:
            return self._number(key, 0, _OLDEST, months=1 / 12)

        since, none = self._settled({"duration": years("duration"), "start_date": elapsed.get("start_date")}), np.nan
        age, entry = years("age"), years("entry_age")
        if since is None and {"age", "entry_age"} <= self.at.keys():
            since = "entry_age", age - entry
        duration = np.zeros(len(age)) if since is None else self._on_grid(since[1], since[0])
        if since is None and self.checks.can_skip:
            self.notes.append("No column gives a duration or a start date, so every policy is taken to be new.")
        if since is not None:
            self._refuse(since[1] < 0, since[0], "the policy has not started by the valuation date.")
            duration = self._a_step_on(duration, 0, since[1], since[0])
        found = {}
        ages = {"date_of_birth": elapsed.get("date_of_birth"), "age": age, "entry_age": entry + duration}
        if now := self._settled(ages):
            self._refuse(now[1] > _OLDEST, now[0], f"the age is above {_OLDEST}.")
            self._refuse(now[1] < duration - 0.1, now[0], "the policy would have started before the birth.")
            found["age"] = now[1]
        found["duration"] = duration
        terms = {"term": years("term"), "outstanding_term": years("outstanding_term") + duration}
        if term := self._settled(terms | {"maturity_date": duration - elapsed.get("maturity_date", none)}):
            found["term"] = np.nan_to_num(self._on_grid(term[1], term[0]), nan=np.inf)
            left = term[1] - (since[1] if since and term[0] == "term" else duration)
            found["term"] = self._a_step_on(found["term"], duration, left, term[0])
            self._refuse(found["term"] <= duration, term[0], "the policy has already ended.")
            if "term" in self.needs.required and term[0] == "outstanding_term":
                self._refuse(~self.checks.given(self.at[term[0]]), term[0], "a value is needed.")
        return found

    def _settled(self, ways: Mapping[str, Array | None]) -> tuple[str, Array] | None:
        """The first way of stating something that has a column. Any other must agree with it."""
        given = [(key, values) for key, values in ways.items() if key in self.at and values is not None]
        for key, values in given[1:]:
            why = f"this disagrees with {self.table.title(self.at[given[0][0]])} by more than a year."
            self._refuse(np.abs(values - given[0][1]) > _AGREEMENT + 1e-9, key, why)
        return given[0] if given else None

    def _a_step_on(self, rounded: Array, start: Array | float, years: Array, key: str) -> Array:
        """Rounding must not make a policy that has begun new, nor end one that has days to run."""
        lost = (years > _A_MOMENT) & (rounded <= start)
        if self.needs.steps_a_year == 1:
            self._refuse(lost, key, _NOT_WHOLE)
        return np.where(lost, start + 1 / self.needs.steps_a_year, rounded)

    def _on_grid(self, years: Array, key: str) -> Array:
        steps = self.needs.steps_a_year
        rounded = np.round(years * steps) / steps
        if steps == 1:
            self._refuse(np.abs(rounded - years) > 1 / 24, key, _NOT_WHOLE)
        if (np.abs(rounded - years) > 1e-4).any():
            self.table.decisions.append(f"Times from {self.table.title(self.at[key])} are to the nearest month.")
        return np.asarray(rounded)


def _with_constants(table: Table, stated: Mapping[str, float | str]) -> Table:
    cells = [value if isinstance(value, str) else float(value) for value in stated.values()]
    rows = [(number, [*own, *cells]) for number, own in table.rows] if stated else table.rows
    return replace(table, header=[*table.header, *stated], rows=rows)
