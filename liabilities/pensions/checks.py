"""What a pension fund refuses, above all a key that would do nothing, and what it asks the user to confirm."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from alm.errors import InputError, listed, located
from alm.files.cashflows import CashflowFile, amounts_of
from liabilities.basis import Basis
from liabilities.mortality import Mortality

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund

_OF_ACTIVES = ("accrual", "salary_growth", "real_salary_growth", "salary_scale", "decrements")
_OF_MEMBERS = ("increases", "revaluation", "mortality", "longevity", "commutation", "spouses", "entrants", *_OF_ACTIVES)
_CHILD = 23


def check(fund: "PensionFund") -> None:
    if fund.market_value is not None and fund.funding_level is not None:
        raise InputError('"market_value" and "funding_level" each determine the other. Keep one of them.')
    if fund.funding_level is not None and fund.funding_level > 10:
        raise InputError(f"funding_level is a decimal. For {fund.funding_level:g}% write {fund.funding_level / 100:g}.")
    if fund.cashflows is not None and (fund.members is not None or fund.tranches):
        raise InputError('"cashflows" holds all the benefits, so it cannot go with "members" or "tranches". Keep one.')
    if fund.cashflows is None and fund.members is None and not fund.tranches:
        raise InputError('the benefits are not given. Add "cashflows", "members", or "tranches" with cash flows.')
    if fund.cashflows is None and fund.inflation_linked:
        raise InputError('"inflation_linked" is a share of "cashflows". Remove it, and give "increases".')
    (_check_cashflows if fund.members is None else _check_members)(fund)
    lags = any(rule.lag for rule in fund.linked_rules)
    if lags and fund.last_inflation is None:
        raise InputError('an increase that lags starts from last year\'s inflation. Add "last_inflation".')
    if not (lags or fund.has_actives):
        _idle(fund, ("last_inflation",), "an increase that lags")
    if not any(rule.limited for rule in fund.linked_rules):
        _idle(fund, ("inflation_volatility",), "a cap or a floor")
    for name, basis in {"basis": fund.basis, **{f"bases.{name}": each for name, each in fund.bases.items()}}.items():
        with located(name):
            check_basis(fund, basis)


def check_basis(fund: "PensionFund", basis: Basis) -> None:
    if fund.members is None and basis.mortality is not None:
        raise InputError('a basis\'s "mortality" needs members. For cash flows give "mortality_multiplier".')
    if basis.mortality is not None:
        _check_mortality(fund, basis.mortality)
    if not fund.has_actives:
        _idle(basis, ("salary_growth", "real_salary_growth", "entry_age"), "actives")
        if basis.method != "projected-unit":
            raise InputError('"method" does nothing without actives. Remove it.')
    if not _has_waiting(fund):
        _idle(basis, ("before_retirement",), "anyone who has yet to retire")
    if not any(rule.limited for rule in fund.linked_rules):
        _idle(basis, ("inflation_volatility",), "a cap or a floor")
    if not (fund.linked_rules or fund.has_actives):
        _idle(basis, ("inflation",), "benefits that follow prices")


def notes(fund: "PensionFund") -> Iterator[str]:
    unstated = [
        name
        for name, each in fund.tranches.items()
        if (each.increases.linked and each.assumed_increases is None)
        or (each.revaluation and each.revaluation.linked and each.assumed_revaluation is None)
    ]
    if fund.members is None and fund.assumed_inflation is None and (fund.inflation_linked or unstated):
        rise_anyway = any(rule.plus or rule.lag or (rule.floor or 0) > 0 for rule in fund.linked_rules)
        keys = 'each linked tranche\'s "assumed_increases" and any "assumed_revaluation"' if rise_anyway else "it"
        yield (
            "The inflation-linked benefits are taken to be in today's prices. If the cash flows already allow for "
            f'inflation, it is counted twice: give "assumed_inflation". If they do not, set {keys} to 0.'
        )
    yield from _calendar_notes(fund)
    fixed = [key for key in ("curve", "inflation") if getattr(fund.basis, key) is not None]
    if fund.overlay and fixed:
        yield (
            f"The fund's basis fixes its {listed(fixed)}, but the overlay hedges the benefits as if markets set every "
            "rate. So a hedge may make the funding level less steady."
        )
    for name, each in fund.rules.items():
        if each.revaluation is None and (each.deferreds is not None or _has_deferment(fund, name)):
            where = f' in the tranche "{name}"' * bool(fund.tranches)
            yield f'Pensions{where} rise before retirement as they do after it. If not, give "revaluation".'
    if fund.members is None or fund.mortality is None:
        return
    members = fund.membership
    yield from members.notes
    for mortality in (fund.mortality, *(basis.mortality for basis in (fund.basis, *fund.bases.values()))):
        yield from fund.completed(mortality).notes(members.sex, members.age) if mortality else ()
    if fund.has_actives and fund.salary_growth is None and fund.real_salary_growth is None:
        yield 'Wages are expected to rise only with prices, unless a basis says more. Set "real_salary_growth".'
    if fund.accrues and fund.extra_increases:
        yield "An extra increase also raises the pensions that are earned after it, and so their normal cost."
    if members.ill_health.any():
        yield "Those who retired in ill health are given the same mortality as other pensioners."
    if children := int(((members.status == "dependant") & (members.age < _CHILD)).sum()):
        yield f"Dependants under {_CHILD}, in {children:,} of the rows, are paid for life. That overstates a child's."
    if (np.nan_to_num(members.retirement_age) % 1).any():
        yield "Members' retirement ages are rounded to whole years."
    if fund.spouses is None and (~np.isnan(members.spouse_age) & np.isnan(members.spouse_pension)).any():
        yield "Some members have a spouse's age but no spouse's pension, and none is valued. Add \"spouses\"."


def _calendar_notes(fund: "PensionFund") -> Iterator[str]:
    """A file's earliest calendar year is read as year 1, which the valuation date or the other files may belie."""
    columns = [
        fund.cashflows,
        *(column for each in fund.tranches.values() for column in (each.pensioners, each.deferreds)),
        *(each.amount for each in (fund.contributions, fund.expenses) if each),
        *(each.cashflows for each in fund.held_to_maturity.values()),
    ]
    dated = [(each, each.calendar_start) for each in columns if isinstance(each, CashflowFile) and each.calendar_start]
    if not dated:
        return
    if day := fund.valuation_date:
        likely, against = [day.year] * (day.month < 12) + [day.year + 1], f"the valuation date is {day}"
    else:
        likely = [min(start for _, start in dated)]
        against = f"another of the fund's files starts in {likely[0]}"
    notes = (
        f'In {each.file}, {start} is taken as year 1, but {against}. Set "first_year" there to the calendar year '
        'that is year 1, and leave out any earlier rows with "skip_rows".'
        for each, start in dated
        if each.first_year is None and start not in likely
    )
    yield from dict.fromkeys(notes)


def _check_cashflows(fund: "PensionFund") -> None:
    _idle(fund, _OF_MEMBERS, '"members"')
    columns = {"": fund.cashflows}
    for name, tranche in fund.tranches.items():
        if tranche.pensioners is None and tranche.deferreds is None:
            raise InputError(
                f'the tranche "{name}" has no benefits. Give "pensioners" or "deferreds", or add "members".'
            )
        with located(f"tranches.{name}"):
            _idle(tranche, ("accrual",), '"members"')
            _idle(tranche, ("revaluation",) if tranche.deferreds is None else (), '"deferreds"')
        second = [(tranche.increases, tranche.assumed_increases), (tranche.revaluation, tranche.assumed_revaluation)]
        if fund.assumed_inflation is not None and any(r and r.index == "second" and a is None for r, a in second):
            raise InputError(
                f'the tranche "{name}" follows the second index, and "assumed_inflation" is the first. Give it '
                '"assumed_increases" or "assumed_revaluation".'
            )
        columns |= {f" for the {key} of {name}": getattr(tranche, key) for key in ("pensioners", "deferreds")}
    given = {name: amounts_of(column) for name, column in columns.items() if column is not None}
    for name, flows in given.items():
        if flows.min() < 0:
            year = int(np.argmax(flows < 0))
            raise InputError(
                f"the cash flow of year {year + 1} is {flows[year]:,.10g}{name}. Give benefits as positive amounts."
            )
    if not 0 < max(flows.max() for flows in given.values()) <= 1e18:
        raise InputError("the cash flows are all zero, or impossibly large. Check the column that was read.")
    if fund.assumed_inflation is not None and not fund.linked_rules:
        raise InputError(
            '"assumed_inflation" does nothing while no benefit follows prices. Set "inflation_linked" or a tranche\'s '
            '"increases", or remove it.'
        )
    if not _has_waiting(fund):
        _idle(fund, ("retirement_age",), "deferreds")


def _check_members(fund: "PensionFund") -> None:
    _idle(fund, ("assumed_inflation",), "cash flows")
    if fund.tranches and (given := [key for key in ("increases", "revaluation", "accrual") if getattr(fund, key)]):
        raise InputError(f'with "tranches", each has its own "{given[0]}". Move it there.')
    if not fund.rules:
        raise InputError('the pensions\' increases are not given. Add increases = "none", "prices" or a rate.')
    if flows := [name for name, each in fund.tranches.items() if (each.pensioners, each.deferreds) != (None, None)]:
        raise InputError(f"the fund has both members and cash flows, in {listed(flows)}. Keep one of them.")
    if fund.mortality is None:
        raise InputError('members need death rates. Add "mortality".')
    if fund.salary_growth is not None and fund.real_salary_growth is not None:
        raise InputError('"salary_growth" and "real_salary_growth" are two ways to say one thing. Keep one.')
    with located("members"):
        members = fund.membership
    with located("mortality"):
        _check_mortality(fund, fund.mortality)
    if fund.has_actives and not any(each.accrual for each in fund.rules.values()):
        raise InputError("actives need a rule for their pensions. Add one, such as accrual = { rate = 0.0125 }.")
    if not fund.has_actives:
        _idle(fund, _OF_ACTIVES, "actives")
        for name, tranche in fund.tranches.items():
            with located(f"tranches.{name}"):
                _idle(tranche, ("accrual",), "actives")
    if not _has_waiting(fund):
        _idle(fund, ("revaluation", "retirement_age", "commutation"), "anyone who has yet to retire")
    if not fund.has_actives and (members.status == "dependant").all():
        _idle(fund, ("spouses",), "anyone but dependants")
    if fund.entrants is not None:
        if not fund.accrues:
            raise InputError('"entrants" does nothing while every accrual is closed. Remove it.')
        if fund.entrants.count is None and not members.count[members.status == "active"].any():
            raise InputError('there are no actives for entrants to replace. Give their "count".')
        if max(fund.entrants.ages) >= (fund.retirement_age or 0):
            raise InputError('entrants need a "retirement_age" above the ages at which they join. Set it for the fund.')
    if not (members.count @ (members.pension + members.salary) > 0 or fund.entrants):
        raise InputError("the members have no pensions at all. Check the column that was read.")


def _check_mortality(fund: "PensionFund", mortality: Mortality) -> None:
    members = fund.membership
    both = fund.spouses or fund.entrants or (members.spouse_pension > 0).any()
    fund.completed(mortality).rates(
        ["male", "female"] if both else np.unique(members.sex), 60, fund.calendar_year, years=1
    )


def _has_waiting(fund: "PensionFund") -> bool:
    if fund.members is None:
        return any(each.deferreds is not None for each in fund.tranches.values())
    return fund.has_actives or "deferred" in fund.membership.status


def _has_deferment(fund: "PensionFund", name: str) -> bool:
    accrual, leaving = fund.rules[name].accrual, fund.decrements
    if accrual and (
        accrual.kind == "career-average" or (leaving and leaving.withdrawal and leaving.leavers == "deferred")
    ):
        return True
    return any(stream.tranche == name and (stream.left < stream.retired).any() for stream in fund.accrued)


def _idle(owner: object, keys: tuple[str, ...], lacking: str) -> None:
    for key in keys:
        if getattr(owner, key) is not None:
            raise InputError(f'"{key}" does nothing without {lacking}. Remove it.')
