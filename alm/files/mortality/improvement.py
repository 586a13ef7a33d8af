"""Scales of mortality improvement: the yearly fall in the death rate, by age or by age and calendar year."""

from dataclasses import replace

import numpy as np
from pydantic import Field, PrivateAttr

from alm.errors import InputError, located
from alm.files.grid import sheet_names
from alm.files.mortality.by_age import AgeTable
from alm.files.mortality.deaths import Surface, has_years, surfaces
from alm.files.mortality.reader import AgeFile
from alm.files.mortality.xtbml import is_xml, read_xtbml
from alm.files.sexes import Sex, for_sex, sex_in
from alm.files.units import Unit
from alm.lazy import pandas as pd

LARGEST_FALL = 0.25  # in one year; published scales stay within a tenth but for pandemics
_NOT_IMPROVEMENT = "Give it as a table of mortality, and a scale of improvement here."


class ImprovementFile(AgeFile):
    """The rate for a year takes the death rate from the year before to that year. 0.01 is a fall of 1%."""

    unit: Unit | None = Field(default=None, description="Whether 1.5% is written 0.015 or 1.5.")

    _scales: dict[Sex | None, Surface] = PrivateAttr()

    def scale(self, sex: Sex | None = None) -> Surface:
        """A scale by age alone has one column, for the year 0."""
        with located(self.file):
            return for_sex(self._scales, sex)

    def understood(self) -> "pd.DataFrame":
        scale = self.scale()
        ages, years = np.meshgrid(scale.ages, scale.years, indexing="ij")
        frame = pd.DataFrame({"age": ages.ravel(), "year": years.ravel(), "improvement": scale.values.ravel()})
        return frame if scale.first_year else frame.drop(columns="year")

    def _load(self, content: bytes) -> list[str]:
        sheets = {sex_in(name): name for name in sheet_names(content)}
        if is_xml(content):
            decisions = self._xml(content)
        elif self.sheet is None and {"male", "female"} <= sheets.keys() and len(sheets) == len(sheet_names(content)):
            self._scales, decisions = {}, []
            for sex in [self.sex] if self.sex else [each for each in sheets if each]:
                found = self._by_age(content, sheets[sex])
                self._scales[sex] = for_sex(self._in_table(found, None), sex)
                decisions += found.table.decisions
        else:
            found = self._by_age(content, self.sheet)
            self._scales, decisions = self._in_table(found, self.sex), found.table.decisions
        return decisions + [_checked(sex, scale) for sex, scale in self._scales.items()]

    def _xml(self, content: bytes) -> list[str]:
        self._refuse_keys_of_tables("unit")
        file = read_xtbml(content)
        if file.content and not file.is_improvement:
            raise InputError(f'"{file.name}" is of the kind "{file.content}". {_NOT_IMPROVEMENT}')
        table = file.table(self.table)
        if table.second_axis and "year" not in table.second_axis:
            raise InputError(f"it runs by age and {table.second_axis}. Give a scale by age, or by age and year.")
        self._scales = {None: Surface(table.first_age, table.first_label, table.values)}
        return [file.decision]

    def _in_table(self, found: AgeTable, sex: Sex | None) -> dict[Sex | None, Surface]:
        scales = self._as_written(found, sex)
        divisor = found.divisor(found.chosen(self.column, sex), self.unit, LARGEST_FALL)
        return {each: replace(scale, values=scale.values / divisor) for each, scale in scales.items()}

    def _as_written(self, found: AgeTable, sex: Sex | None) -> dict[Sex | None, Surface]:
        if has_years(found):
            return surfaces(found, self.column, sex)
        scales = {}
        for each, series in found.one_for_each_sex(found.chosen(self.column, sex)).items():
            if series.name in ("q", "qx", "mx", "lx"):
                raise InputError(f"{series.title} holds mortality. {_NOT_IMPROVEMENT}")
            first, rates = series.every_age()
            scales[each] = Surface(first, 0, rates[:, None])
        return scales


def _checked(sex: Sex | None, scale: Surface) -> str:
    def place(where: np.ndarray) -> str:
        return f"age {scale.ages[where[0]]}" + f" in {scale.years[where[1]]}" * bool(scale.first_year)

    if len(gaps := np.argwhere(np.isnan(scale.values))):
        raise InputError(f"there is no rate for {place(gaps[0])}. Fill the gap.")
    latest = scale.values[:, -1]
    rising = len(latest) > 20 and (np.diff(latest[-20:]) > 0).all() and latest[-1] > max(0.05, 3 * latest[-20])
    if len(large := np.argwhere(np.abs(scale.values) > LARGEST_FALL)):
        value = scale.values[tuple(large[0])]
        raise InputError(
            f"the rate for {place(large[0])} is {value:g}, a change of {value:.0%} in a year. Write 1.5% as 0.015, or "
            f'set unit = "percent". If these are death rates: {_NOT_IMPROVEMENT[0].lower()}{_NOT_IMPROVEMENT[1:]}'
        )
    if rising:
        raise InputError(f"these rates rise with age as death rates do. {_NOT_IMPROVEMENT}")
    years = f" in {scale.years[0]} to {scale.years[-1]}" * bool(scale.first_year)
    return (
        f"{(sex or 'the').capitalize()} improvements: ages {scale.ages[0]} to {scale.ages[-1]}{years}. Other ages"
        f"{' and later years' * bool(years)} take the nearest rate."
    )
