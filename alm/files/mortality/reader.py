"""Mortality tables: XTbML, national life tables, the Human Mortality Database, and plain columns of q, l or m."""

import re
from typing import Literal

import numpy as np
from pydantic import Field, PrivateAttr

from alm.arrays import Array
from alm.errors import InputError, located
from alm.files.cells import year_of
from alm.files.mortality.by_age import AgeTable, Series, read_by_age, spaced_grid
from alm.files.mortality.death_rates import DeathRates, SelectBy
from alm.files.mortality.deaths import DeathsFile, counts_in, refuse_other_counts
from alm.files.mortality.select import select_columns, xml_rates
from alm.files.mortality.xtbml import is_xml, read_xtbml
from alm.files.reference import FileReference, NameOrNumber
from alm.files.sexes import Sex, for_sex
from alm.files.table import text_of
from alm.files.units import all_signed, says_percent
from alm.lazy import pandas as pd
from alm.parameters import Count

Holds = Literal["q", "l", "m"]

_HEADINGS: dict[Holds, str] = {
    "q": r"1?q(x|xt)?|qx?per\d+|\d+qx?",
    "m": r"1?mx|m|central(death|mortality)?rates?",
    "l": r"lx?|survivors",
}
_MEANINGS = {
    "q": "the chance of dying within a year",
    "m": "the central death rate m, and q = 1 - exp(-m)",
    "l": "the number living l, and q = 1 - l(x + 1) / l(x)",
}
_NOT_DEATH_RATES = re.compile(r"1?px?|[de]x|(mu|μ|µ)x?|force\w*|survival\w*|lifeexpectancy")
_NOT_MORTALITY = 'Give it as "improvement", and a table of death rates here.'
_THIN_FROM = 90  # the age from which a year without deaths ends a table of crude rates


class AgeFile(FileReference):
    """The keys that files of rates by age share."""

    age_column: NameOrNumber | None = Field(
        default=None, description="The column of ages, if its name does not show it."
    )
    sex: Sex | None = Field(default=None, description="The sex to read. By default each sex takes its own rates.")
    table: Count | None = Field(default=None, description="The table's number from 1, if an XTbML file has several.")

    def _refuse_keys_of_tables(self, *more: str) -> None:
        self.refuse(("sheet", "column", "decimal", "skip_rows", "age_column", "sex", *more), "this is an XTbML file")

    def _by_age(self, content: bytes, sheet: str | int | None) -> AgeTable:
        self.refuse(["table"], "this is not an XTbML file")
        return read_by_age(spaced_grid(content, sheet), self.decimal, self.skip_rows, self.age_column)


class MortalityFile(AgeFile):
    """Death rates by age, for one sex or both."""

    holds: Holds | None = Field(default=None, description="What the column holds, if its name does not show it.")
    per: Literal[1, 100, 1000, 10_000, 100_000] = Field(default=1, description="1000 for rates per thousand.")
    year: Count | None = Field(default=None, description="The calendar year to read, if the file has several.")
    exposures: DeathsFile | None = Field(
        default=None, description="The exposures, if the file holds numbers of deaths."
    )
    select_by: SelectBy | None = Field(default=None, description="The age that labels the rows of a select table.")

    _rates: dict[Sex | None, DeathRates] = PrivateAttr()

    def death_rates(self, sex: Sex | None = None) -> DeathRates:
        with located(self.file):
            return for_sex(self._rates, sex)

    def borrowed_by(self, sex: Sex) -> bool:
        """Whether this sex takes rates that the file marks as the other's, without having been told to."""
        return self.sex is None and not {None, sex} & self._rates.keys()

    def understood(self) -> "pd.DataFrame":
        rates = self.death_rates()
        return pd.DataFrame({"age": np.arange(rates.first_age, rates.last_age + 1), "q": rates.ultimate})

    def _load(self, content: bytes) -> list[str]:
        if is_xml(content):
            self._refuse_keys_of_tables("holds", "per", "year", "exposures")
            file = read_xtbml(content)
            if file.is_improvement:
                raise InputError(f'"{file.name}" holds rates of improvement, not of death. {_NOT_MORTALITY}')
            if file.content and not re.search(r"mortality|life|cso|cet|death|population", file.content, re.IGNORECASE):
                raise InputError(f'"{file.name}" is of the kind "{file.content}". Give a table of mortality.')
            decisions = [file.decision]
            self._rates = {None: xml_rates(file, self.table, self.select_by, decisions)}
        else:
            found = self._by_age(content, self.sheet)
            self._rates = self._crude(found, self.exposures) if self.exposures else self._tabulated(found)
            decisions = found.table.decisions
        if all(rates.select is None for rates in self._rates.values()):
            self.refuse(["select_by"], "the table has no select rates")
        return decisions + [f"{(sex or 'the').capitalize()} rates: {r.summary()}." for sex, r in self._rates.items()]

    def _tabulated(self, found: AgeTable) -> dict[Sex | None, DeathRates]:
        if re.search(r", (Deaths|Exposure to risk) \(", found.titles):
            raise InputError('these are counts, not rates. Name the deaths, with exposures = { file = "..." }.')
        chosen = self._in_year(found, found.chosen(self.column, self.sex))
        if self.column is None and (select := select_columns(found, chosen, self.select_by, self.per)):
            self.refuse(["holds"], "the columns are select rates")
            for series in chosen:
                self._check_scale(series)
            return select
        if self.column is None:
            kinds = ([s for s in chosen if _heading(s) == kind] for kind in ([self.holds] if self.holds else _HEADINGS))
            chosen = next(filter(None, kinds), chosen)
        return {sex: self._column(found, series) for sex, series in found.one_for_each_sex(chosen).items()}

    def _in_year(self, found: AgeTable, chosen: list[Series]) -> list[Series]:
        if found.year_column is None:
            if self.year is None or not (headed := [s for s in chosen if s.name == str(self.year)]):
                self.refuse(["year"], "the table does not have that year")
                return chosen
            return headed
        cells = found.table.cells(found.year_column)
        years = np.array([str(year_of(cell) or text_of(cell)) for cell in cells])
        held = sorted(set(years))
        if (len(held) > 1 or self.year is not None) and str(self.year) not in held:
            raise InputError(f'the file covers the years {held[0]} to {held[-1]}. Set "year" to one of them.')
        found.table.decisions.append(f"The rates are those of {self.year or held[0]}.")
        return [series.among(np.flatnonzero(years == str(self.year or held[0]))) for series in chosen]

    def _column(self, found: AgeTable, series: Series) -> DeathRates:
        (first, values), holds = series.every_age(), self.holds or _heading(series)
        if holds is None and values[0] >= 1 and len(values) > 1 and (np.diff(values) <= 0).all():
            holds = "l"
        survival = self.per == 1 and first < 80 and 0.9 < values[0] < 1 and values[-1] < values[0]
        if holds is None and (survival or _NOT_DEATH_RATES.fullmatch(series.name)):
            raise InputError(
                f"{series.title} does not look like the chance of dying. Give a column of q, l or m, and say which "
                'with "holds". A force of mortality for the year of age is holds = "m".'
            )
        if self.per == 1 and holds != "l" and (values.max() > 10 or (holds != "m" and values.max() > 1)):
            raise InputError(
                f"{series.title} holds {values.max():g} at age {first + values.argmax()}, but a chance of dying is at "
                'most 1. Mend it; or set per = 1000 or per = 100 if the rates are scaled, or "holds" if they are not q.'
            )
        if holds == "l":
            self.refuse(["per"], "these are numbers living")
        else:
            self._check_scale(series)
        rates = _from_survivors(first, values) if holds == "l" else values / self.per
        if self.holds is None and ("improvement" in series.name or _falls_with_age(first, rates)):
            raise InputError(
                f"{series.title} looks like rates of improvement: death rates rise with age. {_NOT_MORTALITY} "
                'If they are death rates, set holds = "q".'
            )
        whose = f" for {series.sex}s" if series.sex else ""
        found.table.decisions.append(f"In {series.title}{whose} is {_MEANINGS[holds or 'q']}.")
        with located(series.title):
            return DeathRates(first, -np.expm1(-np.maximum(rates, -1)) if holds == "m" else rates)

    def _check_scale(self, series: Series) -> None:
        table, heading = series.table, series.table.header[series.column]
        cells = [table.rows[k][1][series.column] for k in series.rows]
        rates = np.where(series.values() == 1, 0, series.values())  # a table may end in a plain 1
        if all_signed(rates, cells, lambda k: table.place(int(series.rows[k]), series.column)):
            self.refuse(["per"], "the rates have a % sign")
        elif "per" not in self.model_fields_set and (
            says_percent(heading)
            or re.search(r"per(mille|1000*)|1000q", series.name)
            or re.search(
                r"‰|\b(rates?|qx?) per (mille|thousand|1[, ]?000)\b", f"{heading} {table.titles}", re.IGNORECASE
            )
        ):
            raise InputError(
                f'{series.title} is scaled, to judge by its headings. Set "per", such as per = 1000 or per = 100, '
                "or per = 1 if the figures are plain chances."
            )

    def _crude(self, found: AgeTable, exposures: DeathsFile) -> dict[Sex | None, DeathRates]:
        self.refuse(["holds", "per"], "these are deaths and exposures")
        refuse_other_counts(found.titles, "deaths", "this file")
        exposures.require("exposures")
        rates = {}
        for sex, deaths in counts_in(found, self.column, self.sex).items():
            if self.year is None and len(deaths.years) > 1:
                raise InputError(f'the file covers {deaths.years[0]} to {deaths.years[-1]}. Set "year" to one of them.')
            year = self.year or deaths.first_year
            died = deaths.part(deaths.ages, range(year, year + 1))[:, 0]
            with located(exposures.file):
                exposed = for_sex(exposures.counts, sex).part(deaths.ages, range(year, year + 1))[:, 0]
            usable = (exposed > 0) & ((died > 0) | ((died == 0) & (np.array(deaths.ages) < _THIN_FROM)))
            end = len(usable) if usable.all() else int(usable.argmin())
            if end == 0 or (end < len(usable) and deaths.ages[end] < _THIN_FROM):
                raise InputError(f"age {deaths.ages[end]} has no exposure or no figure in {year}. Mend the files.")
            if end < len(usable):
                found.table.decisions.append(
                    f"{(sex or 'all').capitalize()} lives from age {deaths.ages[end]} are left out: that age has no "
                    "deaths or no exposure."
                )
            rates[sex] = DeathRates(deaths.first_age, -np.expm1(-died[:end] / exposed[:end]))
        found.table.decisions.append(f"The rates are 1 - exp(-deaths / exposure) in {year}, and are not smoothed.")
        return rates


def _heading(series: Series) -> Holds | None:
    header = series.table.header[series.column]
    if header == "Lx" and "lx" in series.table.header:  # years lived, in a full life table
        return None
    if header.lower() == "m" and series.sex:
        return None
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, series.name)), None)


def _from_survivors(first_age: int, living: Array) -> Array:
    if len(rises := np.flatnonzero((np.diff(living) > 0) | (living[1:] < 0))):
        raise InputError(f"the number living rises, or is negative, at age {first_age + rises[0] + 1}. Mend it.")
    if len(living) < 2 or living[0] <= 0:
        raise InputError("numbers living are needed at two ages at least, starting above 0. Add them.")
    alive = living[:-1] > 0
    return 1 - living[1:][alive] / living[:-1][alive]


def _falls_with_age(first_age: int, rates: Array) -> bool:
    """Whether the table reaches old age with rates there that are lower than in middle age, and lower than any seen."""
    middle, old = rates[max(40 - first_age, 0) : max(80 - first_age, 0)], rates[max(85 - first_age, 0) :]
    return bool(len(middle) and len(old) and old.max() < 0.03 and old.mean() < middle.mean() * (1 - 1e-9))
