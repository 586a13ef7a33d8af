"""Holdings as they are, the bonds that match the benefits, and the overlay with its collateral."""

import numpy as np
import pytest
from scipy.optimize import brentq

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from liabilities.journey.roles import natures
from strategies import ConstantMix, GlidePath, Triggers
from tests.liabilities.journey.cases import Scripted, amounts, books_of, noted, owing

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

approx = pytest.approx
MARKET = alm.Market(nominal_curve=0.04, real_curve=0.01)
MODEL = alm.models.MarketConsistent(market=MARKET)
BENEFITS = 10 * np.exp(-(((np.arange(60) - 10) / 20) ** 2))
LINKED = {"inflation_linked": 0.7, "assumed_inflation": 0.03, "timing": "year-end"}
OVERLAY = {"overlay": {"buffer": 0.02}, "sale_order": ["equity"]}
THREE = {"equity": {}, "private": {}, "cash": {}}


def test_a_fee_is_taken_from_each_years_closing_holding():
    assets, mix = {"equity": {"fee": 0.01}, "cash": {}}, ConstantMix({"equity": 0.5, "cash": 0.5})
    books = books_of(SavingsPlan(market_value=1), 3, mix, Scripted(equity=0.1), assets)
    assert books.balance[3] == approx((0.5 * 1.1 * 0.99 + 0.5) ** 3)


def test_only_the_trades_from_the_opening_holdings_are_charged():
    assets, fund = {"equity": {"dealing_cost": 0.02}, "cash": {}}, owing(holdings={"equity": 60, "cash": 40})
    assert books_of(fund, 2, ConstantMix({"equity": 0.6, "cash": 0.4}), assets=assets).invested[0] == approx(100)
    assert books_of(fund, 2, assets=assets).invested[0] == approx(100 - 1.2)


def test_a_locked_up_asset_drifts_until_it_is_free():
    fund, assets = owing(holdings={"private": 40, "cash": 60}), THREE | {"private": {"lock_up": 2}}
    books = books_of(fund, 3, ConstantMix({"equity": 0.6, "private": 0.1, "cash": 0.3}), Scripted(private=0.5), assets)
    assert amounts(books) == approx(np.array([[40, 40, 20], [40, 60, 20], [90, 15, 45]]))


def test_an_asset_runs_off_at_its_rate_and_is_topped_up_to_its_weight():
    fund, assets = owing(holdings={"private": 80, "cash": 20}), {"private": {"run_off": 0.5}, "cash": {}}
    books = books_of(fund, 4, ConstantMix({"private": 0.15, "cash": 0.85}), assets=assets)
    assert amounts(books)[:, 0] == approx([80, 40, 20, 15])


def test_a_payment_forces_a_sale_at_the_haircut():
    fund = PensionFund([30, 0, 50], timing="year-start", holdings={"private": 90, "cash": 10})
    books = books_of(fund, 2, assets={"private": {"run_off": 0, "haircut": 0.2}, "cash": {}})
    assert amounts(books)[0] == approx([65, 0])
    assert (noted(books, "forced_sale.mean", "private")[0], books.costs[0, 0]) == approx((25, 5))


def test_in_a_lock_up_it_is_met_by_an_overdraft_at_the_highest_return():
    fund = PensionFund([30, 0, 50], timing="year-start", holdings={"private": 90, "cash": 10})
    books = books_of(fund, 2, model=Scripted(equity=0.1), assets=THREE | {"private": {"lock_up": 1}})
    assert amounts(books) == approx(np.array([[0, 90, -20], [0, 0, 68]]))
    assert noted(books, "overdraft.probability").tolist() == [1, 1]
    assert not books.ran_out.any()


@pytest.mark.parametrize("linked", [False, True])
def test_bonds_held_to_maturity_pay_their_cash_flows_less_defaults_whatever_yields_do(linked):
    bonds = {"cashflows": [10, 10, 60], "default_loss": 0.01, "inflation_linked": linked}
    fund = owing(holdings={"credit": 72, "cash": 1}, held_to_maturity={"credit": bonds})
    model = Scripted(forces=(0.02, 0.1, 0.0), inflation=0.02)
    first, second, third = np.array([10, 10, 60]) * (0.99 * 1.02**linked) ** np.arange(1, 4)
    cash = (np.exp(0.02) + first) * np.exp(0.1) + second + third
    assert amounts(books_of(fund, 5, model=model))[3:, 2:] == approx(np.array([[cash, 0], [cash, 0]]))


def test_a_holding_that_its_cash_flows_cannot_explain_is_refused():
    fund = owing(holdings={"credit": 80e6}, held_to_maturity={"credit": {"cashflows": [40, 40]}})
    with pytest.raises(alm.InputError, match="worth 80, and the holding is 8e"):
        books_of(fund, 1)


@pytest.mark.parametrize("model", [MODEL, MARKET.shift(alm.models.Wilkie())], ids=["market", "wilkie"])
@pytest.mark.parametrize("timing", ["year-start", "year-end", "monthly"])
def test_the_matching_bonds_keep_a_full_fund_full_to_its_last_payment(model, timing):
    fund = PensionFund(BENEFITS[:8], funding_level=1, **LINKED | {"timing": timing})
    books = books_of(fund, 9, ConstantMix({"matching": 1}), model, paths=50)
    np.testing.assert_allclose(books.balance, books.liabilities, atol=1e-10)


def test_they_hedge_capped_increases_far_better_than_any_fund_of_the_model():
    tranche = {"increases": {"floor": 0, "cap": 0.05}, "pensioners": BENEFITS, "deferreds": BENEFITS[::-1] / 5}
    fund = PensionFund(tranches={"capped": tranche}, funding_level=1, assumed_inflation=0.03)
    risks = [
        books_of(fund, 1, ConstantMix({name: 1}), MODEL, paths=500).outcome.std()
        for name in ("matching", "bond", "index_linked")
    ]
    assert risks[0] < min(risks[1:]) / 5


@pytest.mark.parametrize("weights", [{"cash": 1}, {"cash": 0.6, "matching": 0.4}])
def test_an_overlay_that_hedges_all_is_the_matching_bonds(weights):
    fund = PensionFund(BENEFITS, funding_level=1, **LINKED, **OVERLAY)
    books = books_of(fund, 5, ConstantMix(weights, hedge=1), MODEL, paths=50)
    np.testing.assert_allclose(books.balance, books.liabilities, rtol=1e-10)


def test_the_two_ratios_are_separate():
    """Rates and expected inflation both move by 1% at the first year end."""

    class Moving(Scripted):
        def log_discount(self, state, terms, real=False):
            return np.outer(-terms, np.full(state.paths, state.year * (0.0 if real else 0.01)))

    fund = owing(at=11, funding_level=1, inflation_linked=1, assumed_inflation=0, **OVERLAY)
    mix = ConstantMix({"cash": 1}, hedge={"interest": 0.8, "inflation": 0.3})
    nominal = np.exp(-0.1)
    assert books_of(fund, 1, mix, Moving()).gains[0] == approx(80 * (nominal - 1) + 30 * (1 - nominal))


def test_headroom_is_the_rise_in_yields_that_uses_up_the_collateral():
    fund = owing(at=20, market_value=100, **OVERLAY)
    books = books_of(fund, 1, ConstantMix({"equity": 0.6, "cash": 0.1, "matching": 0.3}, hedge=1))
    assert books.notes.spreads["headroom"][0] == approx(-np.log(1 - 40 / 100) / 20, rel=1e-6)


def test_for_many_payments_it_is_within_two_per_cent_of_the_exact_rise():
    fund = PensionFund(BENEFITS, funding_level=1, timing="year-end", **OVERLAY)
    books = books_of(fund, 1, ConstantMix({"equity": 0.6, "cash": 0.4}, hedge=1), Scripted(forces=(0.04,)))
    worth = lambda force: BENEFITS @ np.exp(-force * np.arange(1, 61))  # noqa: E731
    exact = brentq(lambda rise: worth(0.04 + rise) - 0.6 * worth(0.04), 0, 1)
    assert books.notes.spreads["headroom"][0] == approx(exact, rel=0.02)


def test_a_rise_in_yields_calls_for_collateral_which_is_raised_in_the_stated_order():
    assets = {"equity": {"haircut": 0.1}, "private": {"run_off": 0, "haircut": 0.2}, "cash": {}}
    holdings = {"equity": 5, "private": 60, "cash": 35}
    fund = owing(at=21, holdings=holdings, overlay={"buffer": 0.02}, sale_order=["equity", "private"])
    mix = ConstantMix({name: amount / 100 for name, amount in holdings.items()}, hedge=1)
    books = books_of(fund, 2, mix, Scripted(forces=(0, 0.015)), assets)
    size = 100 * np.exp(-0.3)
    cash = 35 - (100 - size)
    call = size * (1 - np.exp(-0.4)) - cash
    assert books.notes.spreads["headroom"][1] == approx(-np.log(1 - cash / size) / 20, rel=1e-6)
    assert noted(books, "collateral.call_mean") == approx([0, call], rel=1e-6)
    sold = [noted(books, "forced_sale.mean", name)[1] for name in ("equity", "private")]
    assert sold == approx([5, (call - 4.5) / 0.8], rel=1e-6)
    assert noted(books, "headroom.restored_mean")[1] == approx(0.02, rel=1e-6)


def test_a_mix_short_of_collateral_moves_more_to_cash_and_then_cuts_the_hedge():
    assets, fall = THREE | {"private": {"lock_up": 5}}, 1 - np.exp(-0.4)
    fund = owing(at=20, holdings={"equity": 15, "private": 80, "cash": 5}, **OVERLAY)
    books = books_of(fund, 1, ConstantMix({"equity": 0.15, "private": 0.8, "cash": 0.05}, hedge=1), assets=assets)
    assert amounts(books)[0] == approx([0, 80, 20])
    assert noted(books, "hedge.interest") == approx([0.2 / fall], rel=1e-6)
    assert noted(books, "hedge.cut_probability") == [1]


def test_the_overlay_pays_its_spread_and_may_cover_the_assets_alone():
    fund = owing(market_value=80, overlay={"buffer": 0.01, "spread": 0.01, "of": "assets"}, sale_order=["equity"])
    assert books_of(fund, 1, ConstantMix({"cash": 1}, hedge=0.5)).gains[0] == approx(-0.4)


def test_bonds_that_are_held_count_towards_the_hedge():
    fund, assets = owing(at=20, market_value=100, **OVERLAY), THREE | {"private": {"duration": 8}}
    books = books_of(fund, 1, ConstantMix({"private": 0.5, "cash": 0.5}, hedge=0.9), assets=assets)
    assert noted(books, "overlay.interest") == approx([90 - 50 * 8 / 20])


def test_a_ratio_is_of_the_sensitivity_on_the_funds_own_basis():
    fund = PensionFund(BENEFITS, funding_level=1, timing="year-end", basis={"spread": 0.01}, **OVERLAY)
    books = books_of(fund, 1, ConstantMix({"cash": 1}, hedge=1), Scripted(forces=(0.04, 0.0401)))
    still = books_of(fund, 1, ConstantMix({"cash": 1}, hedge=1), Scripted(forces=(0.04,)))
    assert books.balance[1] - still.balance[1] == approx(books.liabilities[1] - still.liabilities[1], rel=0.015)


def test_glide_paths_and_triggers_move_the_hedge():
    fund, cash = owing(market_value=90, contributions=4, **OVERLAY), {"cash": 1}
    glide = GlidePath(cash, cash, hedge=0.2, end_hedge=0.8, to_year=3)
    steps = [{"funding_level": 0.93, "weights": cash, "hedge": 0.7}, {"funding_level": 0.97, "weights": cash}]
    assert noted(books_of(fund, 5, glide), "hedge.interest") == approx([0.2, 0.4, 0.6, 0.8, 0.8])
    assert noted(books_of(fund, 3, Triggers(cash, steps, hedge=0.5)), "hedge.interest") == approx([0.5, 0.7, 0.7])


def test_roles_and_durations_are_read_off_the_model():
    funds = {"long": {"term": 30}, "linkers": {"term": 8, "inflation_linked": True}}
    model = alm.BondFunds(MODEL, funds)
    found = natures(model, Limits.long_only(model.offers.assets).assets)
    assert {
        name: (each.role, round(each.duration, 1)) for name, each in found.items() if name in ("equity", "long")
    } == {
        "equity": ("growth", 0),
        "long": ("bonds", 30),
    }
    assert (found["linkers"].role, found["linkers"].duration) == ("linked-bonds", approx(8))


def test_the_books_balance_on_every_path_with_every_feature_on():
    model = alm.models.MarketConsistent(market=MARKET, parameters={"credit": {}})
    assets = {
        "equity": {"dealing_cost": 0.004, "fee": 0.003, "haircut": 0.03},
        "corporate_A": {"dealing_cost": 0.003},
        "property": {"lock_up": 3, "run_off": 0.1, "haircut": 0.2, "fee": 0.01},
        "held": {"haircut": 0.05},
        "matching": {"dealing_cost": 0.001},
        "cash": {},
    }
    fund = PensionFund(
        tranches={"capped": {"increases": {"floor": 0, "cap": 0.05}, "pensioners": BENEFITS}},
        assumed_inflation=0.03,
        basis={"spread": 0.005},
        bases={"insurer": {"spread": -0.002}},
        holdings={"equity": 40, "corporate_A": 10, "property": 45, "held": 20, "matching": 20, "cash": 25},
        held_to_maturity={"held": {"cashflows": [3] * 8, "default_loss": 0.003}},
        contributions={"amount": 1, "recovery": {"years": 5}, "cap": 3, "holiday_above": 1.05},
        expenses={"amount": 0.2, "inflation_linked": True},
        extra_increases={"rate": 0.01, "above": 1.05, "full_at": 1.2},
        overlay={"buffer": 0.025, "spread": 0.003},
        sale_order=["equity", "corporate_A", "held", "property"],
        buyout={"basis": "insurer", "expenses": 1, "from_year": 6, "tax": 0.25},
        buyin={"share": 0.2, "basis": "insurer", "above": 1.03},
        run_on={"above": 1.12, "share": 0.5, "members": 0.3, "tax": 0.25},
        sponsor_failure={"chance": 0.02, "recovered": 0.2},
    )
    weights = {"equity": 0.35, "corporate_A": 0.1, "property": 0.3, "matching": 0.15, "cash": 0.1}
    policy = ConstantMix(weights, hedge={"interest": 1, "inflation": 0.8}, contributions={"share": 0.02})
    scenarios, limits = alm.simulate(model, 25, 400), Limits(assets)
    books = project(fund, policy, scenarios, limits).books
    flows, means = books.notes.flows, books.notes.means
    idle = {name for name, each in flows.items() if np.abs(each).max() < 1e-6}
    assert idle == {"normal_cost", "unpaid"}  # nobody accrues, and no path is in debt when it is wound up
    assert all(means["forced_sale.mean", name].any() for name in fund.sale_order)

    change = sum(flows.values()) + books.contributions + books.gains - books.costs + books.closing_flows
    np.testing.assert_allclose(books.balance[:-1] + change, books.balance[1:], atol=1e-10)
    dealt = books.weights * books.invested[:, None]
    np.testing.assert_allclose(dealt.sum(axis=1), books.invested, atol=1e-10)
    assert dealt[:, :-1][(books.invested >= 0)[:, None].repeat(5, axis=1)].min() >= -1e-10
    assert books.costs.min() >= -1e-10

    held = np.array(list(fund.holdings.values()))[:, None]
    np.testing.assert_allclose(books.costs[0], limits.costs @ np.abs(dealt[0] - held), atol=1e-10)
    wound_up = np.arange(26)[:, None] > books.notes.ended
    assert wound_up.any()
    assert np.abs([books.balance[wound_up], books.liabilities[wound_up]]).max() < 1e-10
    locked = dealt[0, 2] * (1 + scenarios.returns("property")[0]) * 0.99
    assert (dealt[1, 2] >= locked - 1e-10)[books.notes.ended > 1].all()


def test_costs_and_gains_are_those_of_the_trades_and_the_returns():
    """In the books they are what is left over, so that the balance alone would not show a fault in them."""
    assets = {
        "equity": {"dealing_cost": 0.004, "fee": 0.003, "haircut": 0.03},
        "property": {"run_off": 0.1, "haircut": 0.2, "dealing_cost": 0.02},
        "cash": {},
    }
    keys = {"overlay": {"buffer": 0.02, "spread": 0.003}, "sale_order": ["equity", "property"]}
    fund = owing(at=30, holdings={"equity": 0.1, "property": 0.5, "cash": 0.4}, funding_level=1.1, expenses=0.5, **keys)
    scenarios, limits = alm.simulate(MODEL, 8, 300), Limits(assets)
    mix = ConstantMix({"equity": 0.1, "property": 0.5, "cash": 0.4}, hedge=1)
    books = project(fund, mix, scenarios, limits).books
    dealt, size = books.weights * books.invested[:, None], books.notes.means["overlay.interest", ""]
    factors = (1 + np.stack([scenarios.returns(name) for name in assets], axis=1)) * (1 - limits.fees)[:, None]
    forced = np.stack([books.notes.means["forced_sale.mean", name] for name in assets], axis=1)
    solvent = ~books.ran_out[-1]
    assert forced[:, 1].any()
    for year in range(7):
        bond = scenarios.discount(year + 1, [29 - year])[0] / scenarios.discount(year, [30 - year])[0]
        gains = (dealt[year] * (factors[year] - 1)).sum(axis=0) + size[year] * (bond - factors[year, 2] - 0.003)
        np.testing.assert_allclose(books.gains[year, solvent], gains[solvent], atol=1e-10)
        left = dealt[year] * factors[year] * np.array([[1], [0.9], [1]]) - forced[year + 1]
        costs = limits.haircuts @ forced[year + 1] + limits.costs @ np.abs(dealt[year + 1] - left)
        if year < 6:
            np.testing.assert_allclose(books.costs[year + 1, solvent], costs[solvent], atol=1e-10)


def test_a_debt_goes_unpaid_when_the_fund_is_wound_up():
    fund = PensionFund([100] * 5, market_value=40, timing="year-start", sponsor_failure={"chance": 1})
    scenarios = alm.simulate(MODEL, 3, 10)
    books = project(fund, ConstantMix({"cash": 1}), scenarios, Limits.long_only(["cash"])).books
    np.testing.assert_allclose(books.notes.flows["unpaid"][1], 60 * scenarios.index("cash")[1])
    np.testing.assert_allclose(books.balance[2], 0, atol=1e-10)


@pytest.mark.parametrize(
    ("fund", "idle"),
    [
        (SavingsPlan(market_value=1), '"equity" and "cash"'),
        (owing(market_value=50), '"equity" and "cash"'),
        (owing(market_value=50, **OVERLAY), '"cash"'),
    ],
)
def test_a_haircut_that_is_never_charged_draws_a_warning(fund, idle):
    assets = {"equity": {"haircut": 0.1}, "private": {"run_off": 0, "haircut": 0.2}, "cash": {"haircut": 0.01}}
    with pytest.warns(alm.AlmWarning, match=f'"haircut" of {idle} does nothing'):
        books_of(fund, 1, assets=assets)


def test_bonds_held_to_maturity_take_no_rate_of_run_off():
    fund = owing(holdings={"held": 50}, held_to_maturity={"held": {"cashflows": [0, 51]}})
    with pytest.raises(alm.InputError, match='"run_off" does nothing'):
        books_of(fund, 1, assets={"held": {"run_off": 0.5}, "cash": {}})


def test_holdings_may_be_in_billions():
    holdings = {"equity": 0.9, "cash": 0.6}
    assert books_of(owing(1, market_value=1.5, holdings=holdings), 1).balance[0] == approx(1.5)
    with pytest.raises(alm.InputError, match=r"add market_value = 1\.5"):
        owing(1, holdings=holdings)


def test_an_overlay_on_a_basis_that_markets_do_not_move_is_remarked_on():
    assert not owing(basis={"spread": 0.01}, **OVERLAY).notes()
    assert "fixes its curve" in owing(basis=0.05, **OVERLAY).notes()[0]
