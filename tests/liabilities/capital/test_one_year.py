from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import alm
from alm import InputError, ModelError
from liabilities import LifeFund, PensionFund, Pep, SavingsPlan, life, project
from liabilities.capital import Actions, Allocation, Instant, OneYear, Outlook, Shock, compare_mixes, reverse_stress
from liabilities.capital.nested import inner_bias
from liabilities.capital.proxy import Proxy
from strategies import ConstantMix
from tests.life_toys import BALANCED, TABLE, black_scholes, consistent, put_price, whole_office

CASH, EQUITY, MODEL = ConstantMix({"cash": 1}), ConstantMix({"equity": 1}), black_scholes()
WORST, SMALL = stats.norm.ppf(0.005), {"valuation_paths": 4_000, "fitting_points": 4_000, "validation_paths": 400}


def guarantee(assets=25, term=4):
    block = life.UnitLinked(fund_value=100, invested={"equity": 1}, maturity_guarantee=100, term=term)
    return LifeFund([block], market_value=assets)


def growth(score):
    return np.exp(0.07 - 0.18**2 / 2 + 0.18 * score)


def put_loss(score):
    return np.exp(-0.03) * put_price(100 * growth(score), 100, 3) - put_price(100, 100, 4)


@pytest.fixture(scope="module")
def put():
    return OneYear(fitting_points=16_000).measure(guarantee(), CASH, alm.simulate(MODEL, 3, 40_000))


def test_the_proxy_gives_black_and_scholess_value_at_risk_and_shortfall(put):
    shortfall = integrate.quad(lambda score: put_loss(score) * stats.norm.pdf(score), -9, WORST)[0] / 0.005
    assert put.own_funds.agrees_with(25 - put_price(100, 100, 4))
    assert put.var.agrees_with(put_loss(WORST))
    assert put.expected_shortfall.agrees_with(shortfall)
    assert put.var.se < 0.02 * put.var.value
    assert put.ratio.agrees_with((25 - put_price(100, 100, 4)) / put_loss(WORST))
    assert put.firm.scope == "market-only"


def test_the_checks_of_the_proxy_are_accurate_values_in_the_tail(put):
    checked = put.validation
    scores = [put.outer.scores[0, put.total == loss][0] for loss in checked.proxy]
    errors = np.hypot(checked.errors, put.own_funds.se)
    assert (np.abs(checked.nested - put_loss(np.array(scores))) < 4 * errors).all()
    assert checked.levels.min() < 0.995 < checked.levels.max()


def test_the_one_in_200_year_and_the_year_that_breaks_the_fund_are_the_exact_ones(put):
    assert Allocation(put).scenario["return on equity"].agrees_with(growth(WORST) - 1, tolerance=1e-3)
    score = optimize.brentq(lambda score: put_loss(score) - (25 - put_price(100, 100, 4)), -7, 0)
    broken = reverse_stress(put)
    assert broken.settled
    assert broken.distance == pytest.approx(-score, abs=0.05)


def test_nested_simulation_spares_only_scenarios_that_do_not_matter():
    terms, scenarios = OneYear(method="nested", confidence=0.95, inner_paths=400, **SMALL), alm.simulate(MODEL, 1, 200)
    spared, every = (terms.replace(every_path=each).measure(guarantee(), CASH, scenarios) for each in (False, True))
    assert spared.nested.revalued < every.nested.revalued == 200
    assert spared.var.value == pytest.approx(every.var.value)
    exact = np.quantile(put_loss(every.outer.scores[0]), 0.95, method="hazen")
    assert every.var.value == pytest.approx(exact, rel=0.03)


def test_inner_paths_are_added_until_their_bias_is_within_its_limit():
    terms = OneYear(method="nested", confidence=0.9, inner_paths=20, inner_bias=0.01, **SMALL)
    found = terms.measure(guarantee(), CASH, alm.simulate(MODEL, 1, 200))
    assert found.nested.inner_paths > 20
    assert 0 < found.nested.bias.value <= 0.01 * found.var.value


def test_the_stated_bias_is_that_of_noise_on_an_exponential_tail():
    draw = np.random.default_rng(1)
    noisy = draw.exponential(size=1_000_000) + 0.5 * draw.normal(size=1_000_000)
    assert inner_bias(noisy, np.full(len(noisy), 0.25), 0.99).agrees_with(0.125)
    assert alm.Estimate.quantile(noisy, 0.99).agrees_with(np.log(100) + 0.125)


def test_the_proxy_finds_a_hidden_term_and_leaves_out_the_controls():
    draw = np.random.default_rng(1)
    x, control = draw.normal(size=(5, 4_000)), draw.normal(size=(1, 4_000))
    proxy = Proxy.fit(x, x[:1] * x[1] ** 2 + 10 * control + 0.1 * draw.normal(size=4_000), control)
    assert proxy(np.full((5, 1), 2.0))[0, 0] == pytest.approx(8, abs=0.1)


def test_longevity_alone_costs_what_the_annuity_gains_at_its_stated_size():
    annuity = life.Annuity(annuity=100, age=85, term=12, mortality=TABLE)
    fund, scenarios = LifeFund([annuity], market_value=1_000), alm.simulate(MODEL, 1, 40_000)
    found = OneYear(risks={"longevity": 0.3}, **SMALL | {"fitting_points": 2_000}).measure(fund, CASH, scenarios)
    ages = 85 + np.arange(11)
    dying = 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    worth = [
        100 * np.cumprod(1 - q) @ np.exp(-0.03 * (ages - 84)) for q in (dying, dying * np.where(ages > 85, 0.7, 1))
    ]
    assert found.firm.scope == "market, longevity"
    assert found.var.agrees_with(worth[1] - worth[0])
    assert Allocation(found).by_risk["longevity"].agrees_with(found.var.value, tolerance=0.01)


@pytest.fixture(scope="module")
def office():
    model = consistent(credit={})
    terms = OneYear(confidence=0.99, valuation_paths=2_000, fitting_points=2_000, validation_paths=200)
    return terms.measure(whole_office(), BALANCED, alm.simulate(model, 2, 3_000))


def test_a_whole_offices_shares_add_up_and_its_proxy_holds(office):
    allocation = Allocation(office)
    for shares in (allocation.by_block, allocation.by_risk):
        assert sum(share.value for share in shares.values()) == pytest.approx(office.var.value)
    assert {"equity", "interest rates", "credit", "inflation", "lapses", "expenses"} <= allocation.by_risk.keys()
    assert "other markets" not in allocation.by_risk
    assert allocation.diversification.value > 0
    assert office.validation.mean_error.agrees_with(0, tolerance=0.02 * office.var.value)


def test_the_first_year_is_the_projectors():
    fund, scenarios = whole_office(), alm.simulate(consistent(credit={}), 2, 50)
    fund = fund.replace(sub_funds={}, blocks=fund.blocks[1:3])
    found = OneYear(method="reserves", confidence=0.9).measure(fund, BALANCED, scenarios)
    books = project(fund, BALANCED, scenarios).books
    surplus = books.balance - books.liabilities
    assert found.total == pytest.approx(surplus[0] - surplus[1] / 1.04)


def test_own_funds_earn_nothing_on_the_risk_neutral_law_whichever_fund_shares_the_profits():
    fund = whole_office()
    sharing = LifeFund([fund.blocks[4].replace(sub_fund=None)], market_value=420, bonuses={})
    terms = OneYear(market_only=True, confidence=0.9, valuation_paths=2_000, fitting_points=2_000, validation_paths=100)
    for each in (fund, sharing):
        found = terms.measure(each, BALANCED, alm.simulate(consistent().risk_neutral(), 1, 2_000))
        assert alm.Estimate.mean(found.total).agrees_with(0, tolerance=1e-3 * each.market_value)


@pytest.mark.parametrize(
    ("fund", "exposed"),
    [
        (SavingsPlan(market_value=100, premium=20), 120),
        (PensionFund([10, 0, 100], market_value=130, timing="year-start"), 120),
        (PensionFund([10, 0, 100], market_value=130, timing="year-start", contributions={"amount": 30}), 150),
    ],
)
def test_other_funds_lose_what_their_equity_does(fund, exposed):
    found = OneYear().measure(fund, EQUITY, alm.simulate(MODEL, 2, 20_000))
    assert found.method == "reserves"
    assert found.var.agrees_with(exposed * (1 - np.exp(-0.03) * growth(WORST)))


def test_a_plan_loses_its_fees_in_proportion_to_its_units():
    plan = Pep(units=100, unit_price=10, annual_charge=0.01, expense=0, term=4, lapses=0, market_value=50)
    found, fees = OneYear(**SMALL).measure(plan, CASH, alm.simulate(MODEL, 1, 20_000)), 1_000 * (1 - 0.99**4)
    assert found.own_funds.agrees_with(50 + fees, tolerance=1e-6)
    assert found.var.agrees_with(fees * (1 - np.exp(-0.03) * growth(WORST)))


def test_a_stress_revalues_the_guarantee(put):
    instant = Instant(put.firm)
    today = put_price(100, 100, 4)
    assert instant.effect(Shock(returns={"equity": -0.3})).agrees_with(today - put_price(70, 100, 4))
    lower = np.log(np.exp(0.03) - 0.01)
    assert instant.effect(Shock(rates=-0.01)).agrees_with(today - put_price(100, 100, 4, interest=lower))


def test_the_best_mix_holds_as_much_equity_as_the_ratio_allows():
    fund = PensionFund([0, 0, 100], market_value=120, timing="year-end")
    found, shares = OneYear().measure(fund, CASH, alm.simulate(MODEL, 2, 40_000)), np.linspace(0, 1, 21)
    mixes = compare_mixes(found, [{"cash": 1 - share, "equity": share} for share in shares], ratio=1.5)
    unit = 120 * (1 - np.exp(-0.03) * growth(WORST))
    assert mixes.all[10].var.agrees_with(unit / 2)
    assert mixes.best.weights["equity"] == shares[1.5 * unit * shares <= 120 - 100 * np.exp(-0.09)].max()


def test_projected_capital_follows_the_guarantee_and_actions_hold_the_ratio(put):
    outlook, scenarios = Outlook(put, Allocation(put)), alm.simulate(MODEL, 3, 200)
    idle, units = outlook.project(scenarios, Actions()), 100 * scenarios.index("equity")[1]
    assert idle.ratio[0] == pytest.approx(put.ratio.value)
    assert idle.own_funds[1] == pytest.approx(25 * np.exp(0.03) - put_price(units, 100, 3), abs=0.15)
    exact = np.exp(-0.03) * put_price(units * growth(WORST), 100, 2) - put_price(units, 100, 3)
    assert np.corrcoef(idle.required[1], exact)[0, 1] > 0.9
    acted = outlook.project(scenarios, Actions(raise_below=1, raise_to=1.2, issue_cost=0.05, dividends_above=2))
    paid_in = acted.raised[1] / 1.05 - acted.dividends[1]
    held = np.where(idle.ratio[1] < 1, 1.2, np.minimum(idle.ratio[1], 2))
    assert acted.raised[1].any()
    assert acted.dividends[1].any()
    assert (acted.own_funds[1] + paid_in) / acted.required[1] == pytest.approx(held)
    assert acted.own_funds[2] - idle.own_funds[2] == pytest.approx(paid_in * np.exp(0.03))


@pytest.fixture(scope="module")
def in_shares():
    """Its liabilities are certain, so its required capital is a fixed share of its assets: about 35%."""
    fund = PensionFund([0, 0, 100], market_value=250, timing="year-end")
    found = OneYear().measure(fund, EQUITY, alm.simulate(MODEL, 2, 20_000))
    return Outlook(found, Allocation(found))


@pytest.mark.parametrize("keys", [{"raise_below": 1.6, "raise_to": 2.5}, {"dividends_above": 2}])
def test_a_payment_reaches_its_ratio_though_it_is_invested_in_shares(in_shares, keys):
    scenarios, target = alm.simulate(MODEL, 2, 200), max(keys.values())
    acted, assets = in_shares.project(scenarios, Actions(**keys)), 250 * scenarios.index("equity")[1]
    paid_in, share = acted.raised[1] - acted.dividends[1], acted.required[1] / assets
    exact = (target * acted.required[1] - acted.own_funds[1]) / (1 - target * share)
    assert paid_in.any()
    assert paid_in[paid_in != 0] == pytest.approx(exact[paid_in != 0], rel=1e-6)


def test_a_ratio_that_no_payment_can_reach_is_refused(in_shares):
    with pytest.raises(InputError, match="no payment restores the solvency ratio"):
        in_shares.project(alm.simulate(MODEL, 2, 200), Actions(raise_below=1.6, raise_to=4))


def test_de_risking_lowers_the_capital_and_a_bonus_cut_the_transfers(office):
    outlook, scenarios = Outlook(office, Allocation(office)), alm.simulate(office.firm.model, 2, 20)
    idle, safe, cut = (
        outlook.project(scenarios, Actions(**keys))
        for keys in ({}, {"derisk_below": 20, "safe_mix": {"cash": 1}}, {"cut_bonuses_below": 20})
    )
    assert safe.required[1].mean() < 0.7 * idle.required[1].mean()
    assert cut.own_funds[1] == pytest.approx(idle.own_funds[1])
    assert cut.own_funds[2].mean() != pytest.approx(idle.own_funds[2].mean(), abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"confidence": 99.5}, "between 0 and 1"),
        ({"confidence": 0}, "between 0 and 1"),
        (
            {
                "risks": {
                    "correlations": {"lapses": {"expenses": 0.9, "mortality": 0.9}, "expenses": {"mortality": -0.9}}
                }
            },
            "eigenvalue of -0.8",
        ),
        ({"risks": {"lapses": 0.3}}, "does nothing"),
        ({"inner_paths": 50}, "does nothing"),
        ({"method": "reserves", "fitting_points": 5_000}, "does nothing"),
        ({"adjustment": {"spread": 0.01, "blocks": ["annuity"]}}, "not a block"),
    ],
)
def test_what_is_wrong_or_idle_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        OneYear(**keys).measure(guarantee(), CASH, alm.simulate(MODEL, 1, 1_000))


def test_a_model_that_cannot_price_is_refused_unless_reserves_will_do():
    scenarios = alm.simulate(alm.models.RegimeSwitching.preset("hardy", cash_rate=0.03), 1, 2_000)
    with pytest.raises(ModelError, match="cannot value the liabilities"):
        OneYear().measure(guarantee(), CASH, scenarios)
    assert OneYear(method="reserves").measure(guarantee(), CASH, scenarios).var.low > 0


def test_a_proxy_that_misses_its_checks_gets_a_warning_and_a_wider_interval(put):
    wrong = replace(put, validation=replace(put.validation, nested=put.validation.nested + 1))
    assert not list(put.notes())
    assert "understates the loss" in next(wrong.notes())
    assert wrong.var.high > put.var.value + 1
