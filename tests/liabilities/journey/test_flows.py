"""Contributions, expenses, increases and the ways in which a fund ends."""

import numpy as np
import pytest

import alm
from liabilities import Limits, PensionFund, project
from strategies import ConstantMix
from strategies.problem import Problem
from tests.liabilities.journey.cases import CASH, Scripted, books_of, flow, noted, owing

approx = pytest.approx
FIVE = Scripted(forces=(np.log(1.05),))


@pytest.mark.parametrize(
    ("schedule", "paid"),
    [
        (4, [4, 4, 4]),
        (np.int64(4), [4, 4, 4]),
        ([1, 2], [1, 2, 0]),
        ({"amount": 4, "years": 2}, [4, 4, 0]),
        ({"amount": 4, "inflation_linked": True}, [4, 4.4, 4.84]),
    ],
)
@pytest.mark.parametrize(("key", "sign"), [("contributions", 1), ("expenses", -1)])
def test_a_schedule_is_paid_at_the_start_of_each_year(schedule, paid, key, sign):
    books = books_of(owing(market_value=50, **{key: schedule}), 3, model=FIVE.replace(inflation=0.1))
    assert books.balance[3] == approx(50 * 1.05**3 + sign * np.dot(paid, 1.05 ** np.array([3, 2, 1])))


def test_a_recovery_plan_clears_the_deficit_in_its_years_with_level_payments():
    fund = owing(funding_level=0.8, contributions={"recovery": {"years": 4, "every": 9}})
    books = books_of(fund, 6, model=FIVE)
    instalment = 0.2 * 100 / 1.05**10 / sum(1.05**-k for k in range(4))
    assert flow(books, "contributions") == approx([instalment] * 4 + [0, 0])
    assert books.balance[4:] == approx(books.liabilities[4:])
    assert books.notes.spreads["contributions_pv"][6] == approx(20 / 1.05**10)


def test_each_valuation_spreads_what_is_left_afresh_and_counts_the_schedule():
    plan = {"amount": 1, "years": 3, "recovery": {"years": 4, "every": 2, "first": 1, "target": 1.1}}
    paid = flow(books_of(owing(market_value=70, contributions=plan), 5), "contributions")
    first = (110 - 71 - 2) / 4
    second = (110 - 73 - 2 * first) / 4
    assert paid == approx([1, 1 + first, 1 + first, second, second])


def test_a_cap_limits_the_schedule_and_the_plan_together():
    plan = {"amount": 2, "recovery": {"years": 1, "every": 1}, "cap": 12}
    assert flow(books_of(owing(market_value=70, contributions=plan), 4), "contributions") == approx([12, 12, 6, 2])


def test_a_holiday_begins_at_its_funding_level():
    fund = owing(market_value=95, contributions={"amount": 4, "holiday_above": 1.02})
    assert flow(books_of(fund, 4), "contributions") == approx([4, 4, 0, 0])


@pytest.mark.parametrize(
    ("terms", "rise"),
    [
        ({"rate": 0.04, "above": 1.1}, 0.04),
        ({"rate": 0.04, "above": 1.1, "full_at": 1.5}, 0.01),
        ({"rate": "prices", "above": 1.1, "full_at": 1.3}, 0.05),
        ({"rate": 0.04, "above": 1.25}, 0),
    ],
)
def test_an_extra_increase_follows_the_funding_level_and_lasts(terms, rise):
    books = books_of(owing(at=2, market_value=120, extra_increases=terms), 2, model=Scripted(inflation=0.1))
    assert books.closing_flows[1] == approx(-100 * (1 + rise))


def test_a_fund_buys_out_once_it_covers_the_price_and_the_expenses_and_is_then_empty():
    buyout = {"basis": "insurer", "expenses": 3, "tax": 0.25}
    fund = owing(market_value=90, contributions=5, bases={"insurer": -0.005}, buyout=buyout)
    projection = project(fund, CASH, alm.simulate(Scripted(), 6, 2))
    books, price = projection.books, 100 / 0.995**6  # 105.6 - 3 falls short at year 3, and 110 - 3 does not
    assert noted(books, "buyout.probability").tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert [-flow(books, name)[4] for name in ("premium", "expenses", "refund", "tax", "contributions")] == approx(
        [price, 3, 0.75 * (107 - price), 0.25 * (107 - price), 0]
    )
    assert projection.assets[:, 0] == approx([90, 95, 100, 105, 110, 0, 0])
    assert projection.liabilities[5:] == approx(0)
    assert projection.funding[3:, 0] == approx([1.05, 1.1, 1.1, 1.1])


def test_a_buy_out_at_the_horizon_has_its_refund_counted():
    books = books_of(owing(market_value=90, contributions=6, buyout={"basis": 0}), 2)
    assert noted(books, "buyout.probability").tolist() == [0, 0, 1]
    assert books.notes.spreads["refunds_pv"][:, 0] == approx([0, 0, 2])


def test_a_buy_out_waits_for_a_lock_up_and_pays_the_haircut():
    assets = {"private": {"lock_up": 2, "run_off": 0, "haircut": 0.1}, "cash": {}}
    fund = owing(holdings={"private": 50, "cash": 70}, buyout={"basis": 0})
    books = books_of(fund, 3, assets=assets)
    assert noted(books, "buyout.probability").tolist() == [0, 0, 1, 1]
    assert (books.costs[2, 0], flow(books, "refund")[2]) == approx((5, -15))


def test_a_buy_in_takes_its_share_of_every_payment_for_its_premium():
    buyin = {"share": 0.4, "basis": {"spread": -0.01}, "from_year": 1}
    books = books_of(PensionFund([10, 10, 10], timing="year-end", market_value=35, buyin=buyin), 3)
    premium = 4 / 0.99 + 4 / 0.99**2
    assert books.closing_flows[:, 0] == approx([-10, -6, -6])
    assert books.balance[:, 0] == approx([35, 25, 19 - premium, 13 - premium])
    assert books.liabilities[:, 0] == approx([30, 20, 6, 0])


def test_surplus_is_released_above_the_threshold_shared_and_taxed():
    run_on = {"above": 1.1, "share": 0.5, "members": 0.2, "tax": 0.25}
    books = books_of(owing(market_value=150, run_on=run_on), 2)
    assert books.balance[:, 0] == approx([150, 130, 120])
    assert [-flow(books, name)[0] for name in ("to_members", "tax", "refund")] == approx([4, 4, 12])
    assert books.notes.spreads["refunds_pv"][:, 0] == approx([12, 18, 21])
    assert books.notes.outcomes["total-funding"] == approx(1.5)


def test_the_sponsor_fails_at_its_yearly_rate_and_the_assets_secure_what_they_can():
    failure = {"chance": 0.1, "basis": {"curve": 0}, "recovered": 0.25}
    books = books_of(owing(market_value=60, sponsor_failure=failure), 5, paths=20_000)
    failed = books.notes.means["sponsor_failure.probability", ""]
    assert all(alm.Estimate.mean(failed[year]).agrees_with(1 - 0.9**year) for year in range(6))
    assert np.array_equal(books.notes.means["paid_in_full.probability", ""], 1 - failed)
    assert books.notes.outcomes["benefits-secured"][5] == approx(np.where(failed[5], 0.7, 0.6))


def test_without_a_sponsor_a_fund_can_run_on_with_no_contributions():
    fund = owing(market_value=60, contributions=5, sponsor_failure={"chance": 1, "then": "run-on"})
    assert books_of(fund, 3).balance[:, 0] == approx([60, 65, 65, 65])


def test_a_fund_that_has_run_out_has_not_paid_in_full():
    fund = PensionFund([10] * 3, timing="year-end", market_value=16, expenses=1)
    with pytest.warns(alm.AlmWarning, match="ran out"):
        assert noted(books_of(fund, 3), "paid_in_full.probability").tolist() == [1, 1, 0, 0]


def test_a_fund_that_ran_out_is_not_secure_or_bought_out_because_nothing_more_is_owed():
    ending = {"buyout": {"basis": 0}, "sponsor_failure": {"chance": 0.3}}
    with pytest.warns(alm.AlmWarning, match="ran out"):
        books = books_of(owing(at=1, market_value=60, **ending), 4, paths=50)
    assert books.notes.outcomes["benefits-secured"] == approx(0.6)
    assert not books.notes.means["buyout.probability", ""].any()


def test_expenses_after_the_last_benefit_do_not_undo_its_payment():
    with pytest.warns(alm.AlmWarning, match="ran out"):
        books = books_of(owing(at=1, market_value=103, expenses=2), 4)
    assert noted(books, "paid_in_full.probability").all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"market_value": 100, "holdings": {"cash": 60, "equity": 30}}, "add up to 90, and market_value is 100"),
        ({"funding_level": 1, "holdings": {"cash": 0.6, "equity": 0.3}}, "add up to 0.9"),
        ({"holdings": {"cash": 0.6, "equity": 0.3}}, "add up to 0.9"),
        ({"buyout": {"basis": "insurers"}, "bases": {"insurer": 0.01}}, 'no basis "insurers". Did you mean "insurer"'),
        ({"contributions": {"recovery": {"years": 3, "basis": "tp"}}}, "contributions.recovery.basis"),
        ({"contributions": {"amount": 3, "cap": 5}}, "limits a recovery plan"),
        ({"contributions": [3, -1]}, "year 2 is negative"),
        ({"overlay": {"buffer": 0.03}}, 'needs "sale_order"'),
        ({"overlay": {"buffer": 300}, "sale_order": ["equity"]}, "buffer"),
        ({"overlay": {"buffer": 0.03}, "sale_order": ["matching"]}, "would raise no collateral"),
        ({"held_to_maturity": {"credit": {"cashflows": [5]}}}, "does not say what it is worth"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(keys, words):
    with pytest.raises(alm.InputError, match=words):
        owing(**keys)


def test_a_hedge_needs_an_overlay_and_a_curve():
    with pytest.raises(alm.InputError, match='needs a pension fund with an "overlay"'):
        books_of(owing(market_value=1), 1, ConstantMix({"cash": 1}, hedge=1))
    shares = {"average": "log", "money": "nominal", "means": {"equity": 0.05}, "volatilities": {"equity": 0.1}}
    with pytest.raises(alm.ModelError, match='the asset "matching" needs a curve'):
        books_of(
            owing(market_value=1, basis=0.03), 1, ConstantMix({"matching": 1}), alm.models.Lognormal(parameters=shares)
        )


ACCRUING = {
    "members": [{"status": "active", "sex": "F", "age": 55, "salary": 100, "service": 10}],
    "accrual": {"rate": 0.02},
    "increases": "none",
    "retirement_age": 65,
    "salary_growth": 0,
    "mortality": "standard-ultimate",
    "timing": "year-start",
}


def test_a_holiday_from_the_normal_cost_is_no_loss_of_total_funding():
    books = books_of(PensionFund(**ACCRUING, funding_level=1.3, contributions={"holiday_above": 1.1}), 4, model=FIVE)
    assert (flow(books, "normal_cost") > 0).tolist() == [False, False, True, True]
    assert books.notes.outcomes["total-funding"] == approx(1.3)


def test_after_a_buy_in_the_sponsor_still_pays_for_all_accrual_and_the_fund_insures_its_share():
    plain = books_of(PensionFund(**ACCRUING, funding_level=1), 3, model=FIVE)
    dearer = books_of(PensionFund(**ACCRUING, funding_level=1, basis=0.04), 3, model=FIVE)
    books = books_of(PensionFund(**ACCRUING, funding_level=1, buyin={"share": 0.4, "basis": 0.04}), 3, model=FIVE)
    assert flow(books, "normal_cost") == approx(plain.opening_flows[:, 0])
    assert flow(books, "premium")[1:] == approx(-0.4 * dearer.opening_flows[1:, 0])


def test_the_fund_bears_an_extra_increase_on_the_benefits_that_it_has_bought_in():
    terms = {"buyin": {"share": 0.4, "basis": "funding"}, "extra_increases": {"rate": 0.1, "above": 0}}
    books = books_of(owing(market_value=90, **terms), 3)
    assert books.liabilities[:, 0] == approx([100, 60, 110 - 40, 121 - 40])
    assert books.notes.outcomes["benefits-secured"][:, 0] == approx([0.9, 0.9, 90 / 110, 90 / 121])
    assert books.notes.outcomes["total-funding"] == approx(0.9)


def test_there_is_no_buy_in_once_nothing_is_owed():
    fund = owing(at=1, market_value=110, buyin={"share": 0.4, "basis": "funding", "from_year": 1})
    assert not noted(books_of(fund, 2), "buyin.probability").any()


def test_extra_increases_on_future_service_are_remarked_on():
    fund = PensionFund(**ACCRUING, extra_increases={"rate": 0.01, "above": 1})
    assert any("earned after it" in note for note in fund.notes())


def test_a_fund_that_buys_out_today_is_not_told_to_check_its_units():
    problem = Problem(owing(market_value=130, buyout={"basis": "funding"}), FIVE, 2, Limits({"cash": {}}), None)
    with pytest.raises(alm.InputError, match="buys out today"):
        _ = problem.pilot


@pytest.mark.parametrize("terms", [{"lock_up": 5}, {"run_off": 0}])
def test_a_release_forces_no_sale_and_no_overdraft(terms):
    fund = PensionFund([4, 0, 96], timing="year-start", holdings={"private": 140, "cash": 10}, run_on={"above": 1.1})
    books = books_of(fund, 1, assets={"private": terms | {"haircut": 0.2}, "cash": {}})
    assert flow(books, "refund") == approx([-6])
    assert (books.weights[0, :, 0] * books.invested[0, 0]) == approx([140, 0])


@pytest.mark.parametrize(
    ("terms", "measure", "expected"),
    [
        ({"buyin": {"share": 0.4, "basis": "funding", "from_year": 1, "above": 1}}, "buyin.probability", 1),
        ({"extra_increases": {"rate": 0.01, "above": 1}}, "benefits.share", 1.01),
        ({"contributions": {"amount": 1, "holiday_above": 1}}, "employer.mean", 0),
    ],
)
def test_a_matched_fund_does_not_miss_its_own_funding_level_through_rounding(terms, measure, expected):
    fund = PensionFund(np.linspace(10, 2, 20), timing="year-end", funding_level=1, **terms)
    books = books_of(fund, 2, ConstantMix({"matching": 1}), alm.models.JumpEquilibrium(), paths=50)
    assert books.notes.means[measure, ""][1] == approx(expected)
