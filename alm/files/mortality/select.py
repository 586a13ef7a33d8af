"""Select mortality, whose tables are laid out in two ways that look alike.

A row for age x holds either q[x], q[x]+1, ... (by entry age, as is usual in North America) or q[x], q[x-1]+1, ...
(by attained age, as the Continuous Mortality Investigation prints them).
"""

import re

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.files.mortality.by_age import AgeTable, Series
from alm.files.mortality.death_rates import DeathRates, SelectBy, by_attained_age
from alm.files.mortality.xtbml import XmlTable, Xtbml
from alm.files.sexes import Sex
from alm.files.table import words

_DURATION = re.compile(r"(?:duration|dur|d|select|year|policyyear|qx)?(\d\d?)(?:andover)?")
_CHOICE = 'Set select_by = "entry-age" if a row follows one life, or "attained-age" if its rates are all at one age.'


def xml_rates(file: Xtbml, number: int | None, keyed: SelectBy | None, decisions: list[str]) -> DeathRates:
    """A select table takes its ultimate rates from the table after it."""
    paired = [bool(table.second_axis) for table in file.tables] == [True, False]
    table = file.table(1 if paired and number is None else number)
    if not table.second_axis:
        decisions += [f"Table {table.number} of {len(file.tables)} is read."] * (len(file.tables) > 1)
        return DeathRates(table.first_age, table.values[:, 0])
    following = file.tables[table.number : table.number + 1]
    if "duration" not in table.second_axis:
        raise InputError(f"table {table.number} runs by age and {table.second_axis}. Give one by age alone.")
    if not following or following[0].second_axis:
        raise InputError(f"table {table.number} is select, and no ultimate table follows it. Give a file with both.")
    ultimate = DeathRates(following[0].first_age, following[0].values[:, 0])
    keyed, why = (keyed, "as stated") if keyed else _layout(file, table, ultimate)
    decisions.append(
        f"Table {table.number} is select and table {table.number + 1} ultimate. Select rates are by "
        f"{keyed.replace('-', ' ')}, {why}."
    )
    return DeathRates(ultimate.first_age, ultimate.ultimate, by_attained_age(table.first_age, table.values, keyed))


def _layout(file: Xtbml, table: XmlTable, ultimate: DeathRates) -> tuple[SelectBy, str]:
    """Selected lives die no faster than others of their age, which often rules out one reading."""
    ages = np.arange(table.first_age, table.first_age + len(table.values))
    shared = (ages >= max(ultimate.first_age, 40)) & (ages <= ultimate.last_age)
    above = table.values[shared, -1] > ultimate.ultimate[ages[shared] - ultimate.first_age] * (1 + 1e-9)
    if 2 * above.sum() > len(above):
        return "entry-age", "since by attained age they would exceed the ultimate rates"
    if re.search(r"Continuous Mortality Investigation|\bCMI\b", file.provider):
        return "attained-age", 'as the Continuous Mortality Investigation prints them; "select_by" overrules this'
    return "entry-age", 'as is usual in XTbML; "select_by" overrules this'


def select_columns(
    found: AgeTable, chosen: list[Series], keyed: SelectBy | None, per: int
) -> dict[Sex | None, DeathRates]:
    """Empty unless the columns are headed by durations. The last of them, or one so named, is ultimate."""
    by_sex: dict[Sex | None, dict[float, Series]] = {}
    for series in chosen:
        if (duration := _duration(series)) is not None and by_sex.setdefault(series.sex, {}).setdefault(
            duration, series
        ) is not series:
            raise InputError(f"{series.title} repeats a duration. Mend the heading.")
    if not by_sex or any(len(columns) < 2 for columns in by_sex.values()):
        return {}
    title = set(words(found.table.header[chosen[0].age_column]))
    keyed = keyed or ("attained-age" if "attained" in title else "entry-age" if title & {"entry", "issue"} else None)
    if keyed is None:
        raise InputError(f"the columns are select rates, whose rows can be read in two ways. {_CHOICE}")
    found.table.decisions.append(f"Select rates are by {keyed.replace('-', ' ')}, and the last duration is ultimate.")
    return {sex: _joined(columns, keyed, per) for sex, columns in by_sex.items()}


def _duration(series: Series) -> float | None:
    if series.name.startswith("ult"):
        return np.inf
    if series.name in ("qx", "select"):
        return 0
    return int(match[1]) if (match := _DURATION.fullmatch(series.name)) else None


def _joined(columns: dict[float, Series], keyed: SelectBy, per: int) -> DeathRates:
    *durations, last = sorted(columns)
    numbered = [duration for duration in sorted(columns) if duration < np.inf]
    if numbered[0] > 1 or (np.diff(numbered) != 1).any():
        raise InputError("the select columns are not headed 0, 1, 2 ... or 1, 2, 3 ... Give one for every duration.")
    parts = [columns[duration].every_age() for duration in durations]
    select: Array = np.full((max(first + len(rates) for first, rates in parts), len(parts)), np.nan)
    for duration, (first, rates) in enumerate(parts):
        select[first : first + len(rates), duration] = rates / per
    first, ultimate = columns[last].every_age()
    return DeathRates(first + len(parts) * (keyed == "entry-age"), ultimate / per, by_attained_age(0, select, keyed))
