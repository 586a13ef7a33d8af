"""With no risk and no interest, with-profits and unit-linked policies can be worked month by month on paper."""

import numpy as np
import pytest

import alm
import liabilities
import strategies
from liabilities import LifeFund, life
from tests.life_toys import TABLE, black_scholes

STILL = black_scholes(0, 0, 0)
CASH = strategies.ConstantMix({"cash": 1})
PLAIN = {"reversionary": 0, "response": 0, "smoothing": 0, "estate_share": 0, "shareholders": 0}
UNITS = {"kind": "unit-linked", "invested": {"equity": 1}}


def totals(block, rule=None, assets=1_000, model=STILL, mix=CASH, shocks=None, stress=None):
    """Each claim, summed over all dates and positive into the fund."""
    fund = LifeFund([block], market_value=assets, bonuses=None if rule is None else PLAIN | rule)
    office = fund.office(model, stress).managed(mix)
    chunk = alm.simulate(model, office.years, 2).chunk(range(1))
    flows = life.cash_flows(office, chunk, office.opening_state(chunk.states[0], shocks))
    return {claim: amounts.sum() for (_, claim), amounts in flows.items()}


def sharing(**keys):
    return {"kind": "with-profits", "sum_assured": 100, "term": 4} | keys


@pytest.mark.parametrize(("months", "charged"), [(0, 12), (5, 7), (12, 0)])
def test_a_monthly_surrender_charge_ends_on_the_policys_anniversary(months, charged):
    terms = {"grid": "monthly", "term": 4, "duration": months / 12, "lapses": 0.2, "surrender_charges": [0.05, 0]}
    kept = 5 * (1 - 0.8 ** (charged / 12))
    assert totals(UNITS | terms | {"fund_value": 100})["charges"] == pytest.approx(kept)
    assert totals(sharing(asset_share=100, **terms), {})["estate"] == pytest.approx(-(900 + kept))


def test_monthly_surrender_values_are_those_of_the_month_of_the_lapse():
    scale, months = np.array([1.1, 1.5, 2, 2]), np.arange(48)
    lapsing = 0.8 ** (months / 12) - 0.8 ** ((months + 1) / 12)
    block = sharing(grid="monthly", single_premium=40, premium=12, lapses=0.2, surrender_values=list(scale))
    found, paid = totals(block | {"sum_assured": 1}, {}), lapsing @ (scale[months // 12] * (41 + months))
    assert found["surrenders"] + found["guarantees"] == pytest.approx(-paid)


@pytest.mark.parametrize("grid", ["annual", "monthly"])
def test_asset_shares_pay_for_all_the_death_cover(grid):
    block = sharing(grid=grid, age=85, mortality=TABLE, single_premium=20, premium=22, term=6)
    found = totals(block, {})
    assert found["guarantees"] == 0
    assert found["estate"] == pytest.approx(-1_000)


def test_a_lapse_with_a_negative_asset_share_is_paid_nothing_and_is_no_guarantee():
    found = totals(sharing(premium=60, lapses=[0.3, 0], commission={"initial": 1.2}), {})
    assert (found["surrenders"], found["guarantees"]) == (0, 0)


def test_a_guaranteed_annuity_is_bought_only_with_what_the_policyholder_is_paid():
    block = sharing(duration=3, asset_share=200, age=64, guaranteed_annuity={"rate": 0.1, "mortality": TABLE})
    whole, shared = (totals(block, {"shareholders": share}) for share in (0, 0.1))
    assert shared["maturities"] == pytest.approx(-190)
    assert shared["guarantees"] == pytest.approx(0.95 * whole["guarantees"])
    assert shared["transfers"] == pytest.approx(-10)


def test_those_who_leave_at_once_share_in_the_estate_too():
    rule, multiple = {"estate_share": 0.5, "target_estate": 0}, 1 + 0.5 * 40 / 200
    soon = totals(sharing(grid="monthly", duration=3.75, asset_share=200), rule, assets=240)
    assert soon["maturities"] == pytest.approx(-200 * multiple)
    run = totals(sharing(duration=2, asset_share=200), rule, assets=240, stress=life.Stress(mass_lapse=0.4))
    assert run["surrenders"] == pytest.approx(-80 * multiple)


def test_an_instant_fall_is_smoothed_as_one_in_the_first_year_is():
    block, rule = sharing(duration=3, asset_share=200), {"smoothing": 0.5}
    equity = strategies.ConstantMix({"equity": 1})
    instant = totals(block, rule, mix=equity, shocks={"equity": 0.64})
    gradual = totals(block, rule, mix=equity, model=black_scholes(0, np.log(0.64), 0))
    assert [instant["maturities"], gradual["maturities"]] == pytest.approx([-160, -160])


def test_the_units_of_a_later_sale_come_in_as_premiums():
    fund = LifeFund([UNITS | {"fund_value": 100, "term": 3, "sales": [1, 2]}], market_value=10)
    projection = liabilities.project(fund, CASH, alm.simulate(STILL, 4, 2))
    assert life.statements(projection, range(2))["main"].discrepancy.max() < 1e-9


def test_later_sales_cannot_bring_asset_shares_that_no_one_paid_for():
    with pytest.raises(alm.InputError, match="single_premium"):
        LifeFund([sharing(asset_share=50, sales=[1, 1])], bonuses={})


def test_dynamic_lapses_need_a_guarantee_that_staying_would_earn():
    with pytest.raises(alm.InputError, match="death or maturity guarantee"):
        LifeFund([UNITS | {"fund_value": 9, "term": 3, "lapses": 0.1, "surrender_guarantee": 9, "dynamic_lapses": {}}])
