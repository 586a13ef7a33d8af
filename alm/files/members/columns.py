"""What the columns and statuses of a table of members are usually called, and the keys that say otherwise."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from alm.errors import InputError, located, suggestion
from alm.files.dates import Date, DateOrder
from alm.files.records import reading_of
from alm.files.reference import NameOrNumber
from alm.files.sexes import SEX_HEADERS, Sex
from alm.files.table import Table, words
from alm.parameters import Parameters

_SPELLINGS = {
    "id": "id, member id, member no, member number, member ref, member reference, membership number, membership no, "
    "ref, reference, ni number, ni no, nino, ssn, employee id, employee number, record id, unique id",
    "status": "status, member status, membership status, member type, category, type",
    "sex": ", ".join([*SEX_HEADERS, "member sex", "member gender", "m f"]),
    "age": "age, exact age, age exact, current age, attained age, age at valuation, age last birthday, age last, "
    "age nearest birthday, age nearest, age next birthday, alter",
    "date_of_birth": "date of birth, dob, birth date, born, birthday, member dob, geburtsdatum, date de naissance",
    "count": "count, number of members, no of members, members, lives, number of lives, headcount, member count",
    "salary": "salary, pensionable salary, pensionable pay, pensionable earnings, pay, earnings, current salary, "
    "salaries, gehalt",
    "service": "service, past service, pensionable service, of service, yos, accrued service, credited service",
    "date_joined": "date joined, date joined scheme, djs, joined, date of joining, doj, join date, joining date, "
    "entry date, date of entry, service start date, hire date, date of hire",
    "pension": "pension, pension amount, accrued pension, deferred pension, pension in payment, current pension, "
    "benefit, accrued benefit, pensions, rente",
    "retirement_age": "retirement age, normal retirement age, nra, normal pension age, npa",
    "spouse_pension": "spouse pension, spouses pension, dependant pension, dependants pension, partner pension, "
    "partners pension, contingent pension, survivor pension, survivors pension",
    "spouse_age": "spouse age, spouses age, partner age, partners age, age of spouse",
    "spouse_date_of_birth": "spouse date of birth, spouses date of birth, spouse dob, spouses dob, partner dob",
}
StatusWord = Literal["active", "deferred", "pensioner", "ill-health", "dependant"]

FIELDS = tuple(_SPELLINGS)
AMOUNTS = ("salary", "pension", "spouse_pension")
PERSONAL = ("name", "surname", "forename", "firstname", "lastname", "fullname", "membername")
_FIELD_OF = {name.replace(" ", ""): field for field, names in _SPELLINGS.items() for name in names.split(", ")}
_UNITS = re.compile(
    r"\b(per annum|per year|a year|p a|pa|annual|yearly|in years|years|yrs|gbp|usd|eur|in|(dd|mm|yy|yyyy))\b"
)
_TOTAL, _PER_HEAD = re.compile(r"\btotal\b"), re.compile(r"\b(average|avg|mean|per head|per member|each)\b")

_STATUSES = {
    "active": "active, a, act, actives, employee, contributing, contributor, in service, aktiv",
    "deferred": "deferred, def, deferreds, deferred pensioner, preserved, terminated vested, vested terminated, "
    "term vested, deferred vested, vested, tv",
    "pensioner": "pensioner, p, pen, pens, pensioners, retired, retiree, retirees, in payment, annuitant, rentner",
    "ill-health": "ill health, ill health pensioner, ill health retiree, disabled, disabled retiree, disability",
    "dependant": "dependant, dependent, dep, dependants, dependents, spouse, widow, widower, widow er, widows, "
    "survivor, beneficiary, beneficiaries, partner, dependant pensioner, surviving spouse",
}
STATUS_OF = {name.replace(" ", ""): status for status, names in _STATUSES.items() for name in names.split(", ")}


def plain(text: str) -> str:
    return "".join(words(text))


def _bare(heading: str) -> str:
    """Without its units, and without saying whether it is a total or an average."""
    spaced = " ".join(words(heading))
    return plain(_PER_HEAD.sub("", _TOTAL.sub("", _UNITS.sub("", spaced))))


def field_of(heading: str) -> str | None:
    return _FIELD_OF.get(plain(heading)) or _FIELD_OF.get(_bare(heading))


def amounts_in(heading: str) -> str | None:
    """Whether the heading says that a group's amount is for one head or for all."""
    spaced = " ".join(words(heading))
    return "per-head" if _PER_HEAD.search(spaced) else "total" if _TOTAL.search(spaced) else None


@dataclass(frozen=True)
class Columns:
    fields: dict[str, int]
    tranches: dict[str, int]
    unused: list[int]


def find_columns(table: Table, stated: Mapping[str, str | int], tranches: Collection[str] | None) -> Columns:
    """If the tranches are not known, any key of `stated` that is not a field is taken for one."""
    tranches = [key for key in stated if key not in FIELDS] if tranches is None else tranches
    found: dict[str, int] = {}
    for key, wanted in stated.items():
        if key not in (*FIELDS, *tranches):
            raise InputError(
                f'in "columns", "{key}" is not a field or a tranche. {suggestion(key, [*FIELDS, *tranches])}'
            )
        with located(f"columns.{key}"):
            found[key] = table.find(wanted)
        if twins := [other for other in found if other != key and found[other] == found[key]]:
            raise InputError(f'in "columns", "{twins[0]}" and "{key}" name the same column. Change one of them.')
    headings = {k: table.header[k] for k in table.columns}
    for key in [*(name for name in tranches if name not in FIELDS), *FIELDS]:
        free = {k: heading for k, heading in headings.items() if k not in found.values() and key not in found}
        fits = [
            k for k, heading in free.items() if (field_of(heading) == key if key in FIELDS else _names(heading, key))
        ]
        fits = [k for k in fits if plain(headings[k]) == plain(key) and key in ("id", "status")] or fits
        if len(fits) > 1 and key != "id":
            raise InputError(
                f"{len(fits)} columns could hold the {key.replace('_', ' ')}. Set columns = {{ {key} = ... }} to "
                f"{table.choices(fits)}."
            )
        found |= {key: fits[0]} if fits else {}
    return Columns(
        {key: found[key] for key in FIELDS if key in found},
        {key: found[key] for key in tranches if key in found and key not in FIELDS},
        [k for k in headings if k not in found.values()],
    )


def _names(heading: str, tranche: str) -> bool:
    """Such as "Pre-97 pension (£ pa)" for the tranche pre97."""
    return plain(heading) == plain(tranche) or _bare(heading) in (
        pattern.format(plain(tranche)) for pattern in ("{}", "{}pension", "pension{}")
    )


def described(table: Table, columns: Columns) -> list[str]:
    return reading_of(table, columns.fields | {f"tranche {name}": k for name, k in columns.tranches.items()})


class MemberKeys(Parameters):
    """How to read a table of members, wherever it comes from."""

    columns: dict[str, NameOrNumber] = Field(
        default_factory=dict, description="The column of each field or tranche whose heading is not a usual one."
    )
    valuation_date: Date | None = Field(default=None, description="The date of the data, unless the fund gives it.")
    dates: DateOrder | None = Field(
        default=None, description="The order of day and month, if the data leave it in doubt."
    )
    amounts: Literal["per-head", "total"] | None = Field(
        default=None, description="Whether a group's salary and pension are for one member or for all of them."
    )
    age_basis: Literal["exact", "last-birthday", "nearest-birthday", "next-birthday"] | None = Field(
        default=None, description="What a column of ages holds. They are exact unless its heading says otherwise."
    )
    status: StatusWord | None = Field(default=None, description="Everyone's status, if there is no column of them.")
    sex: Sex | None = Field(default=None, description="Everyone's sex, if there is no column of them.")
    statuses: dict[str, StatusWord] = Field(default_factory=dict, description="What each code for a status means.")
    sexes: dict[str, Sex] = Field(default_factory=dict, description="What each code for a sex means.")
    repeated_ids: bool = Field(default=False, description="Whether a member may have several rows.")
