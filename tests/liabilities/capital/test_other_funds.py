"""Stresses, the standard formula and the projected ratio, for funds other than a life fund at market values."""

import numpy as np
import pytest
from scipy import stats

import alm
from alm import InputError
from liabilities import LifeFund, PensionFund, Pep, SavingsPlan, life
from liabilities.capital import Actions, Allocation, Instant, OneYear, Outlook, Shock, StandardFormula
from liabilities.capital.one_year import setting_for
from liabilities.journey.risk import FirstYear, Stress
from liabilities.projector import Course
from strategies import ConstantMix, GlidePath
from tests.life_toys import black_scholes, consistent

MODEL, RATE = black_scholes(inflation=0), np.expm1(0.03)
CASH, HALF = ConstantMix({"cash": 1}), ConstantMix({"equity": 0.5, "cash": 0.5})
SMALL = {"valuation_paths": 2_000, "fitting_points": 2_000, "validation_paths": 200}
PLAN = Pep(units=100, unit_price=10, annual_charge=0.01, expense=0.02, term=4, lapses=0.1, market_value=50)
SCHEME = PensionFund([0] * 9 + [100], market_value=120, timing="year-end")
HEDGED = PensionFund(
    [10] * 30,
    inflation_linked=0.6,
    holdings={"matching": 80, "cash": 40, "equity": 80, "loans": 30},
    held_to_maturity={"loans": {"cashflows": [5] * 8, "default_loss": 0.002}},
    overlay={"buffer": 0.02},
    sale_order=["equity"],
    contributions=3,
)
HEDGE = ConstantMix({"matching": 0.4, "cash": 0.2, "equity": 0.4}, hedge=0.9)


def firm_of(fund, policy, model=MODEL, **keys):
    return OneYear(**keys).firm(fund, policy, setting_for(fund, policy, alm.simulate(model, 3, 2)))


def plan_value(units=1_000.0, lapses=0.1, expense=2.0, growth=0.0):
    """Each year's fee is worth its share of today's units, whatever they earn. Prices stand still."""
    years, staying = np.arange(4), 1 - lapses
    fees = 0.01 * units * (0.99 * staying) ** years
    return float((fees - expense * (staying * (1 + growth) / (1 + RATE)) ** years).sum())


@pytest.mark.parametrize(
    ("shock", "after"),
    [
        ({"returns": {"equity": -0.3}}, plan_value(units=700) - 0.3 * 24),
        ({"lapses": 0.5}, plan_value(lapses=0.15)),
        ({"mass_lapse": 0.4}, 0.6 * plan_value()),
        ({"expenses": 0.1, "expense_inflation": 0.01}, plan_value(expense=2.2, growth=0.01)),
    ],
)
def test_a_stress_of_a_plan_gives_its_closed_form(shock, after):
    effect = Instant(firm_of(PLAN, HALF), 2_000).effect(Shock(**shock))
    assert effect.agrees_with(after - plan_value(), tolerance=1e-6)


def test_the_standard_formula_of_a_plan_has_its_equity_lapse_and_expense_charges():
    found = StandardFormula(valuation_paths=2_000).on(firm_of(PLAN, CASH)).figures
    for risk, after in (
        ("equity", plan_value(units=610)),
        ("lapse", 0.6 * plan_value()),
        ("expense", plan_value(expense=2.2, growth=0.01)),
    ):
        assert found["charge", risk].agrees_with(plan_value() - after, tolerance=1e-6)
    assert found["linear_mcr",].agrees_with(0.007 * (1_000 - plan_value()), tolerance=1e-6)


def test_a_stress_of_a_pension_fund_or_a_saver_is_exact():
    shock = Shock(rates=-0.01, returns={"equity": -0.2})
    effect = Instant(firm_of(SCHEME, HALF)).effect(shock)
    assert effect.value == pytest.approx(-12 - 100 * ((1 + RATE - 0.01) ** -10 - (1 + RATE) ** -10))
    assert effect.se == 0
    assert Instant(firm_of(SavingsPlan(market_value=80, premium=20), HALF)).effect(shock).value == pytest.approx(-10)


def test_a_life_fund_on_its_reserves_is_stressed_on_them():
    block = life.Annuity(age=70, annuity=10, mortality={"table": "standard-ultimate"})
    fund, shock = LifeFund([block], market_value=200), Shock(rates=-0.01, mortality=-0.2, returns={"equity": -0.1})
    on_reserves, at_market = (Instant(firm_of(fund, HALF, method=method), 200) for method in ("reserves", "proxy"))
    assert on_reserves.effect(shock).value < -20
    assert on_reserves.effect(shock).value == pytest.approx(at_market.effect(shock).value)


@pytest.mark.parametrize("keys", [{"rates": 0.01}, {"inflation": 0.005}, {"credit": 0.01}, {"mortality": -0.1}])
def test_a_hedged_scheme_loses_what_the_risk_analysis_says(keys):
    firm = firm_of(HEDGED, HEDGE, consistent())
    first = FirstYear(Course(firm.setting, alm.simulate(firm.model, 1, 2).chunk(range(1)), reported=True), firm.ledger)
    books = first.course.run(HEDGE)
    (assets, owed, _), (after, owed_after, _) = (first.stressed(books, each) for each in (None, Stress(**keys)))
    assert Instant(firm).effect(Shock(**keys)).value == pytest.approx((after - owed_after - assets + owed)[0], rel=1e-3)


def test_the_standard_formula_values_pensions_and_their_expenses_on_the_curve():
    fund = SCHEME.replace(basis={"spread": 0.02}, expenses=1)
    found = StandardFormula().on(firm_of(fund, HALF)).figures
    years = np.arange(11.0)
    paid, falls = np.append(np.ones(10), 100), np.array([0, 75, 65, 56, 50, 46, 42, 39, 36, 33, 31]) / 100
    owed = paid @ (1 + RATE) ** -years
    assert found["best_estimate",].value == pytest.approx(owed)
    assert found["charge", "interest"].value == pytest.approx(paid @ (1 + RATE * (1 - falls)) ** -years - owed)
    assert found["charge", "equity"].value == pytest.approx(0.39 * 119 / 2)
    assert found["charge", "expense"].value == pytest.approx((1.1 * 1.01 ** years[:10] - 1) @ (1 + RATE) ** -years[:10])
    adjusted = StandardFormula(adjustment={"spread": 0.005}).on(firm_of(fund, HALF)).figures
    assert adjusted["best_estimate",].value == pytest.approx(paid @ (1.005 + RATE) ** -years)


def test_capital_takes_limits_and_horizons_as_a_projection_does():
    glide, limits = GlidePath({"equity": 0.5, "cash": 0.5}, {"cash": 1}), {"equity": {}, "cash": {}}
    found = StandardFormula().measure(SCHEME, glide, MODEL, limits, years=5)
    assert found["charge.equity"].value == pytest.approx(0.39 * 60)
    with pytest.raises(alm.AlmError, match="gold"):
        OneYear().measure(SCHEME, CASH, alm.simulate(MODEL, 1, 400), {"cash": {}, "gold": {}})


def outlook_of(fund, policy, model=MODEL, **keys):
    found = OneYear(**keys).measure(fund, policy, alm.simulate(model, 3, 4_000))
    return Outlook(found, Allocation(found)), alm.simulate(model, 3, 40)


def test_a_pension_funds_projected_capital_follows_its_equity():
    outlook, scenarios = outlook_of(SCHEME, HALF)
    found, assets = outlook.project(scenarios, Actions()), 60 * (scenarios.index("equity")[1] + 1 + RATE)
    assert found.own_funds[1] == pytest.approx(assets - 100 * (1 + RATE) ** -9)
    assert found.required[1] == pytest.approx(outlook.capital.var.value * assets / 120)
    assert outlook.capital.var.agrees_with(60 * (1 - np.exp(0.04 - 0.18**2 / 2 + 0.18 * stats.norm.ppf(0.005))))


def test_a_hedge_carries_into_the_projection():
    """With the hedge the ratio starts higher, and the books agree with the one-year calculation either way."""
    needs = []
    for hedge in (0.9, 0):
        outlook, scenarios = outlook_of(HEDGED, ConstantMix({"cash": 1}, hedge=hedge), consistent())
        found = outlook.project(scenarios, Actions())
        assert outlook.miss(found).value < 1e-8
        assert np.median(found.required[1]) == pytest.approx(outlook.capital.var.value, rel=0.3)
        needs.append(np.median(found.required[2]))
    assert needs[0] < 0.5 * needs[1]


def test_a_sponsor_restores_the_ratio():
    outlook, scenarios = outlook_of(HEDGED, HEDGE, consistent())
    idle, acted = (outlook.project(scenarios, Actions(**keys)) for keys in ({}, {"raise_below": 1.5}))
    assert ((acted.raised[1] > 0) == (idle.ratio[1] < 1.5)).all()
    assert acted.raised[1].any()
    assert acted.own_funds[2].mean() - idle.own_funds[2].mean() == pytest.approx(acted.raised[1].mean(), rel=0.15)


def test_a_plans_projected_own_funds_hold_its_later_fees():
    outlook, scenarios = outlook_of(PLAN.replace(expense=0), CASH, **SMALL)
    found, units = outlook.project(scenarios, Actions()), 1_000 * scenarios.index("equity")[1]
    later = 0.01 * units * (0.891 ** np.arange(1, 4)).sum()
    assert found.own_funds[1] == pytest.approx(50 * (1 + RATE) + 0.01 * units + later, abs=0.01)
    assert found.required[3].mean() < 0.5 * found.required[0].mean()


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: Instant(firm_of(SCHEME, HALF)).effect(Shock(lapses=0.5)), '"lapses" does nothing'),
        (lambda: Instant(firm_of(PLAN, HALF)).effect(Shock(mortality=0.5)), '"mortality" does nothing'),
        (lambda: StandardFormula(adjustment={"spread": 0.01}).on(firm_of(PLAN, HALF)), "nothing but units"),
        (lambda: StandardFormula().on(firm_of(SavingsPlan(market_value=1), HALF)), "owes nothing"),
        (lambda: Actions().require(firm_of(SavingsPlan(market_value=1), HALF)), "owes nothing"),
        (lambda: Actions().require(firm_of(SCHEME.replace(buyout={"basis": "funding"}), HALF)), "can end"),
    ],
)
def test_what_has_no_meaning_for_a_fund_is_refused(act, words):
    with pytest.raises(InputError, match=words):
        act()


def test_a_spread_written_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"For 0\.5% write 0\.005"):
        SCHEME.replace(basis={"spread": 0.5})


@pytest.mark.parametrize("fund", [SCHEME, SavingsPlan(market_value=80)])
def test_nothing_is_sold_up_in_the_years_loss_though_the_horizon_is_a_year_away(fund):
    limits = {"equity": {"dealing_cost": 0.02}, "cash": {}}
    one, two = (OneYear().measure(fund, HALF, alm.simulate(MODEL, years, 400), limits).total for years in (1, 2))
    assert one == pytest.approx(two)


@pytest.mark.parametrize("key", ["credit", "mass_lapse"])
def test_a_stress_that_cannot_reach_annuities_backed_by_cash_is_refused(key):
    fund = LifeFund([life.Annuity(annuity=1, term=2)], market_value=5)
    with pytest.raises(InputError, match=f'"{key}" does nothing'):
        Instant(firm_of(fund, CASH)).effect(Shock(**{key: 0.02}))
