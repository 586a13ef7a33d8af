"""Members gathered into cohorts: those of one status who share a sex, an age and all else that decides their future.

A member between two whole ages is split between them, so that one aged 65.3 is 0.7 of a life aged 65 and 0.3 of one
aged 66. Everything after that is linear in pensions and salaries, so adding members up loses nothing.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array, Flags, Integers
from alm.errors import InputError, listed
from alm.files.grid import rows_named
from alm.files.members.membership import STATUSES, Members
from liabilities.pensions.streams import Status

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund


@dataclass(frozen=True)
class Cohorts:
    """Ages and service are whole years at the valuation date, even for those who join later."""

    status: Status
    female: Flags
    age: Integers
    retirement_age: Integers
    spouse_age: Integers
    service: Integers
    birthday_due: Flags
    """Whether the age was rounded up, so that those who retire on reaching it have yet to."""
    joined: Integers
    count: Array
    salary: Array
    """Totals in two rows: the members' own, and the share on which spouses' pensions are due."""
    pensions: dict[str, Array]
    """By tranche, likewise."""

    @property
    def retires(self) -> Integers:
        """The date of normal retirement."""
        return np.asarray(np.maximum(self.retirement_age - self.age, self.joined))

    @property
    def has_spouses(self) -> bool:
        return any(amounts[1].any() for amounts in (self.salary, *self.pensions.values()))


def gather(fund: "PensionFund", members: Members) -> list[Cohorts]:
    groups = ((status, (members.status == status) & (members.count > 0)) for status in STATUSES)
    return [_gathered(fund, status, members.take(chosen)) for status, chosen in groups if chosen.any()]


def joining(
    fund: "PensionFund", dates: Integers, ages: Integers, female: Flags, counts: Array, salary: float
) -> Cohorts:
    """New entrants, each with the age at which they join."""
    spouses, retirement_age = fund.spouses, fund.retirement_age or 0
    if ages.max() >= retirement_age:
        raise InputError(f'those who join at {ages.max()} need a "retirement_age" above that. Set it for the fund.')
    shares = np.array([[1], [spouses.fraction * spouses.married if spouses else 0]])
    age = ages - dates
    keys = female, age, np.full(len(age), retirement_age), age + _age_gap(fund, female), -dates, dates < 0, dates
    return Cohorts("entrant", *keys, counts, shares * counts * salary, {})


def _gathered(fund: "PensionFund", status: Status, members: Members) -> Cohorts:
    female, whole = members.sex == "female", np.floor(members.age + 1e-9)
    part = np.maximum(members.age - whole, 0)
    pensions, active = _pensions(fund, status, members), status == "active"
    gap = np.where(np.isnan(members.spouse_age), _age_gap(fund, female), np.rint(members.spouse_age - members.age))
    service = np.zeros(len(members))
    if active and fund.depends_on_service:
        _refuse(members, np.isnan(members.service), 'rates by service need a "service" or a date joined', "Add it.")
        service = np.rint(members.service)
    retirement_age = _retirement_ages(fund, status, members)
    due = int(active and fund.decrements is not None and fund.decrements.retirement_at is not None)
    below, above = (
        [female, whole + up, retirement_age, whole + up + gap, service, 0 * whole + up * due] for up in (0, 1)
    )
    weights = np.concatenate([1 - part, part]) * np.tile(members.count, 2)
    keys = np.hstack([below, above]).astype(np.int64)[:, weights > 0]
    codes = np.ravel_multi_index(tuple(keys - keys.min(axis=1, keepdims=True)), tuple(np.ptp(keys, axis=1) + 1))
    _, first, cohort = np.unique(codes, return_index=True, return_inverse=True)
    spouse_share = _spouse_shares(fund, status, members, np.sum(list(pensions.values()), axis=0))

    def total(amounts: Array) -> Array:
        return np.bincount(cohort, (np.tile(amounts, 2) * weights)[weights > 0]).astype(float)

    def totals(amounts: Array) -> Array:
        return np.array([total(amounts), total(amounts * spouse_share)])

    women, age, retiring, spouse_age, served, birthday = keys[:, first]
    return Cohorts(
        *(status, women > 0, age, retiring, spouse_age, served, birthday > 0, 0 * age),
        count=total(np.ones(len(members))),
        salary=totals(members.salary * active),
        pensions={name: totals(amounts) for name, amounts in pensions.items() if amounts.any()},
    )


def _age_gap(fund: "PensionFund", female: Flags) -> Integers:
    return np.where(female, 1, -1) * (fund.spouses.wife_younger_by if fund.spouses else 0)


def _retirement_ages(fund: "PensionFund", status: Status, members: Members) -> Array:
    if status not in ("active", "deferred"):
        return np.zeros(len(members))
    ages = np.where(np.isnan(members.retirement_age), fund.retirement_age or np.nan, members.retirement_age)
    _refuse(members, np.isnan(ages), "there is no retirement age", 'Give the fund a "retirement_age".')
    return np.rint(ages)


def _pensions(fund: "PensionFund", status: Status, members: Members) -> dict[str, Array]:
    """What each member has in each tranche. An active's service counts where no pension of its kind is given."""
    rules = fund.rules
    pensions = {name: members.tranches.get(name, np.zeros(len(members))) for name in rules}
    unsplit = members.pension * (np.sum(list(pensions.values()), axis=0) == 0)
    if len(rules) == 1:
        pensions = {name: amounts + unsplit for name, amounts in pensions.items()}
    else:
        _refuse(members, unsplit > 0, "the pension is not split by tranche", f"Give columns for {listed(rules)}.")
    if status != "active":
        return pensions
    accruals = {name: tranche.accrual for name, tranche in rules.items() if tranche.accrual}
    kind = "final-salary" if any(each.kind == "final-salary" for each in accruals.values()) else "career-average"
    alike = [name for name, accrual in accruals.items() if accrual.kind == kind]
    by_service = (np.sum([pensions[name] for name in alike], axis=0) == 0) & (members.service > 0)
    if len(alike) > 1:
        _refuse(
            members, by_service, "service could belong to several tranches", f"Give the pensions in {listed(alike)}."
        )
    earned = accruals[alike[0]].rate * np.where(by_service, members.service, 0) * members.salary
    return pensions | {alike[0]: pensions[alike[0]] + earned}


def _spouse_shares(fund: "PensionFund", status: Status, members: Members, pension: Array) -> Array:
    """The expected spouse's pension for each 1 of the member's. A spouse whose age is given is known to exist."""
    stated = ~np.isnan(members.spouse_pension)
    if status == "dependant":
        _refuse(members, members.spouse_pension > 0, "a dependant leaves a spouse's pension", "Remove it.")
        return np.zeros(len(members))
    _refuse(
        members, (members.spouse_pension > 0) & (pension == 0), "a spouse has a pension and the member none", "Add it."
    )
    fraction, married = (fund.spouses.fraction, fund.spouses.married) if fund.spouses else (0.0, 1.0)
    fractions = np.where(stated, members.spouse_pension / np.maximum(pension, 1e-300), fraction)
    return np.asarray(fractions * np.where(np.isnan(members.spouse_age), married, 1))


def _refuse(members: Members, faulty: Flags, cause: str, way_out: str) -> None:
    if faulty.any():
        raise InputError(f"among the members, in {rows_named(members.row[faulty])}, {cause}. {way_out}")
