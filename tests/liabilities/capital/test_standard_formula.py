from datetime import date

import numpy as np
import pandas as pd
import pytest

from alm import AlmWarning, InputError
from liabilities import LifeFund, life
from liabilities.capital import Rules, RulesFile, StandardFormula
from liabilities.capital.rules import LIFE, MARKET
from strategies import ConstantMix
from tests.life_toys import BALANCED, TABLE, black_scholes, consistent, put_price

RULES, CASH, RATE = Rules.built_in(), ConstantMix({"cash": 1}), np.expm1(0.03)


def test_the_aggregates_are_the_reference_ones():
    market = dict(zip(MARKET, [30, 100, 25, 40, 5, 20], strict=True))
    down, life_risk = (
        RULES.aggregate("market_down", market),
        RULES.aggregate("life", dict(zip(LIFE, [10, 60, 5, 15, 0, 40, 8], strict=True))),
    )
    basic = RULES.aggregate("basic", {"market": down, "default": 10, "life": life_risk})
    assert (down, RULES.aggregate("market_up", market), life_risk, basic) == pytest.approx(
        (176.6352, 162.0185, 89.5489, 220.3603), abs=5e-5
    )


def test_the_euro_curve_of_2015_is_shocked_as_eiopa_published():
    terms, rates = np.array([1.0, 10, 20, 60, 150]), np.array([-0.00157, 0.00921, 0.01527, 0.03079, 0.03750])
    assert RULES.interest.raised(terms, rates) == pytest.approx([0.00843, 0.01921, 0.02527, 0.04079, 0.04750], abs=1e-5)
    assert RULES.interest.lowered(terms, rates) == pytest.approx([-0.00157, 0.00635, 0.01084, 0.02344, 0.03], abs=1e-5)


def test_all_of_eiopas_curves_are_shocked_as_published(data):
    names = ["RFR_spot_no_VA", "Spot_NO_VA_shock_UP", "Spot_NO_VA_shock_DOWN"]
    sheets = pd.read_excel(
        data / "curves" / "EIOPA_RFR_20151231_Term_Structures.xlsx", names, header=None, engine="calamine"
    )
    base, up, down = (sheets[name].dropna(axis=1, how="all").iloc[-150:, 1:].to_numpy(float) for name in names)
    terms = np.arange(1.0, 151)[:, None]
    assert base.shape == (150, 53)
    assert RULES.interest.raised(terms, base) == pytest.approx(up, abs=1.5e-5)
    assert RULES.interest.lowered(terms, base) == pytest.approx(down, abs=1.5e-5)


def test_the_spread_shock_has_the_regulations_bands():
    assert RULES.spread_loss("BBB", np.array([0.5, 4, 5, 8])) == pytest.approx([0.025, 0.1, 0.125, 0.17])


def changed_rules(folder, old, new):
    assert old in Rules.built_in_text()
    (folder / "rules.toml").write_text(Rules.built_in_text().replace(old, new))
    return RulesFile(folder / "rules.toml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "longevity = -0.25, disability = 0.25, expense = 0.25",
            "longevity = -0.9, disability = 0.9, expense = 0.9",
            "eigenvalue",
        ),
        ("life = { health = 0.25 }", "life = { health = 1.25 }", "less than or equal to 1"),
        ("life = { health = 0.25 }", "life = { market = 0.5 }", "already"),
        ("0.26, 0.20]", "0.26]", "20 numbers for 21 terms"),
        ("mass_lapse = 0.40", "mass_lapse = 40", "mass_lapse"),
        ("format = 1", "format = 2", "format is 2"),
    ],
)
def test_faulty_rules_are_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        changed_rules(tmp_path, old, new)


def test_later_rules_can_shift_and_floor_rates():
    keys = {"terms": [1], "up": [0.5], "down": [0.5], "up_shift": [0.02], "down_shift": [0.01], "floor": [-0.0125]}
    later, rates = RULES.interest.replace(**keys, least_rise=0, shocks_negative_rates=True), np.array([-0.01, 0.04])
    assert later.raised(np.ones(2), rates) == pytest.approx([0.005, 0.08])
    assert later.lowered(np.ones(2), rates) == pytest.approx([-0.0125, 0.01])
    assert any("ended on 2027-01-29" in note for note in StandardFormula().notes(date(2027, 1, 30)))


def figures(fund, policy=CASH, model=None, paths=200, **keys):
    found = StandardFormula(valuation_paths=paths, **keys).measure(fund, policy, model or black_scholes())
    return {name.replace(".", " "): each for name, each in found.items()}


def test_a_fixed_payment_backed_by_equity_and_a_bond_has_the_charges_worked_by_hand(tmp_path):
    block = life.Endowment(sum_assured=1_000, term=10, duration=5, premium=0)
    fund = LifeFund([block], market_value=1_400, bonds=[{"rating": "A", "market_value": 400, "duration": 4}])
    keys = {"symmetric_adjustment": 0.02, "charges": {"operational": 7, "default": 10}, "minimum_floor": 1}
    found = figures(
        fund,
        ConstantMix({"equity": 0.3, "cash": 0.7}),
        deferred_tax={"rate": 0.2, "liability": 5, "recoverable": 4},
        **keys,
    )
    owed, lower = 1_000 / (1 + RATE) ** 5, 1_000 / (1 + RATE * 0.54) ** 5
    interest, equity, spread = (
        lower - owed - 400 * (((1 + RATE) / (1 + RATE / 2)) ** 4 - 1),
        300 * 0.41,
        400 * 0.014 * 4 / (1 + RATE),
    )
    market = np.sqrt(interest**2 + equity**2 + spread**2 + interest * (equity + spread) + 1.5 * equity * spread)
    scr = np.sqrt(market**2 + 100 + 0.5 * 10 * market) + 7 - 9
    margin = 0.06 * 17 * 5 / (1 + RATE)  # the capital grows with the liability, as fast as it is discounted
    expected = {
        "charge interest": interest,
        "charge spread": spread,
        "charge market": market,
        "charge life": 0,
        "scr": scr,
    }
    expected |= {
        "risk_margin": margin,
        "own_funds": 1_400 - owed - margin - 5,
        "linear_mcr": 0.021 * owed,
        "mcr": scr / 4,
    }
    assert {name: found[name].value for name in expected} == pytest.approx(expected)
    harsher = changed_rules(tmp_path, "type_1_equity = 0.39", "type_1_equity = 0.5")
    found = figures(fund, ConstantMix({"equity": 1}), rules=harsher, adjustment={"spread": 0.01})
    assert found["charge equity"].value == pytest.approx(500)
    assert found["best_estimate"].value == pytest.approx(1_000 / (1.01 + RATE) ** 5)


def test_life_shocks_fall_only_on_the_blocks_that_lose_by_them():
    lives = {"age": 80, "term": 1, "mortality": TABLE}
    blocks = [
        life.TermAssurance(sum_assured=1_000, premium=0, **lives),
        life.Annuity(annuity=500, paid="in-arrears", **lives),
    ]
    found, dying = figures(LifeFund(blocks, market_value=600)), 0.032658 / (1 + RATE)
    expected = {"mortality": 150 * dying, "longevity": 100 * dying, "catastrophe": 1.5 / (1 + RATE)}
    assert {name: found[f"charge {name}"].value for name in expected} == pytest.approx(expected, rel=1e-4)


def test_a_guarantee_is_revalued_and_a_mass_lapse_loses_its_share_of_the_charges():
    units = {"fund_value": 100, "invested": {"equity": 1}, "term": 4}
    blocks = [life.UnitLinked(maturity_guarantee=100, **units), life.UnitLinked(annual_charge=0.02, **units)]
    found, fees = figures(LifeFund(blocks, market_value=50), paths=4_000), 100 * (1 - 0.98**4)
    assert found["charge equity"].agrees_with(put_price(61, 100, 4) - put_price(100, 100, 4) + 0.39 * fees)
    assert found["charge lapse"].agrees_with(0.4 * fees, tolerance=1e-3)


def test_bonuses_absorb_a_loss_and_a_ring_fenced_estate_counts_only_up_to_its_own_needs():
    block = life.WithProfits(sum_assured=500, asset_share=1_000, term=10, duration=6, premium=0, sub_fund="shared")
    sub_fund = {"market_value": 1_500, "strategy": BALANCED, "bonuses": {"estate_share": 0, "shareholders": 0}}
    found = figures(LifeFund([block], market_value=100, sub_funds={"shared": sub_fund}), model=consistent(), paths=400)
    value = {name: each.value for name, each in found.items()}
    assert value["charge equity"] == pytest.approx(0.39 * 750)
    unfollowed = 805 * (0.805 ** -(0.5**4) - 1)  # of the fall, after four years of smoothing
    assert found["net_charge equity"].agrees_with(0.39 * 250 + unfollowed, tolerance=1)
    assert value["scr"] == pytest.approx(value["net_charge basic"])
    assert value["own_funds"] == pytest.approx(100 + value["notional_scr shared"])
    assert value["restricted"] > 300


def test_an_asset_of_no_known_class_is_not_taken_to_be_safe():
    model = consistent(volatilities={"gold": 0.2}, premiums={"gold": 0.01})
    fund, gold = LifeFund([life.Annuity(annuity=1, term=2)], market_value=100), ConstantMix({"gold": 1})
    with pytest.raises(InputError, match="asset_classes"):
        figures(fund, gold, model)
    assert figures(fund, gold, model, asset_classes={"gold": "type-2-equity"})["charge equity"].value == pytest.approx(
        49
    )


def holding(**bond):
    return LifeFund([life.Annuity(annuity=1, term=1)], market_value=101, bonds=[{"market_value": 100, **bond}])


@pytest.mark.parametrize(("rating", "loss"), [("BBB", 12.5 + 3 * 1.5), ("NR", 15 + 3 * 1.7), ("CC", 37.5 + 3 * 4.2)])
def test_a_modified_duration_of_eight_takes_the_regulations_shock_for_eight(rating, loss):
    found = figures(holding(rating=rating, modified_duration=8))
    assert found["charge spread"].value == pytest.approx(loss, rel=2e-3)  # the payment is shared between two year ends


def test_a_rating_that_the_model_lacks_has_a_way_out():
    fund = holding(rating="NR", modified_duration=4 / 1.04)
    with pytest.raises(InputError, match="scale of your own"):
        fund.office(consistent(credit={}))
    model = consistent(credit={"spreads": {"unrated": 0.03}, "migration": {"unrated": {}}})
    assert figures(fund, model=model)["charge spread"].value == pytest.approx(3 * 4 / 1.04)


def test_what_an_instant_stress_gets_wrong_is_announced():
    assert "count as due at its end" in holding(rating="A", duration=0.2).notes()[0]
    block = life.UnitLinked(single_premium=100, invested={"equity": 1}, maturity_guarantee=100, term=2)
    with pytest.warns(AlmWarning, match="strikes before they are invested"):
        figures(LifeFund([block], market_value=50))


def test_a_guaranteed_annuity_on_a_table_of_its_own_bears_longevity_risk():
    option = {"rate": 0.2, "mortality": TABLE}
    block = life.Endowment(age=63, term=3, duration=1, sum_assured=100, premium=0, guaranteed_annuity=option)
    ages = np.arange(65, 120)
    dying = -np.expm1(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    longer, usual = (np.cumprod((1 - share * dying) / (1 + RATE)).sum() for share in (0.8, 1))
    found = figures(LifeFund([block], market_value=400))["charge longevity"]
    assert found.value == pytest.approx(20 * (longer - usual) / (1 + RATE) ** 2, rel=1e-4)


def test_an_initial_expense_is_shocked_and_rounding_needs_no_capital():
    block = life.Endowment(sum_assured=100, term=2, premium=50, expenses={"initial": 5, "inflation": 0})
    assert figures(LifeFund([block], market_value=10))["charge expense"].value == pytest.approx(0.5)
    ceded = life.UnitLinked(
        fund_value=1e5,
        invested={"equity": 1},
        maturity_guarantee=1e5,
        annual_charge=0.01,
        term=5,
        reinsurance={"share": 1},
    )
    assert "ratio" not in figures(LifeFund([ceded], market_value=50))


def test_entered_charges_have_a_risk_margin_when_all_the_business_is_in_sub_funds():
    block = life.Endowment(sum_assured=1_000, term=10, duration=5, premium=0, sub_fund="apart")
    fund = LifeFund([block], market_value=100, sub_funds={"apart": {"market_value": 1_000, "strategy": CASH}})
    assert figures(fund, charges={"operational": 17})["risk_margin"].value == pytest.approx(0.06 * 17 * 5 / (1 + RATE))


def test_bonuses_absorb_the_loss_on_annuities_in_their_fund_and_are_not_charged_for_a_gain():
    """Nothing is earned, and half of the estate is paid out with the maturity."""
    annuity = life.Annuity(annuity=500, paid="in-arrears", age=80, term=1, mortality=TABLE)
    block = life.WithProfits(sum_assured=1, asset_share=1_000, term=2, duration=1, premium=0)
    fund = LifeFund([annuity, block], market_value=1_700, bonuses={"estate_share": 0.5, "shareholders": 0})
    found, loss = figures(fund, model=black_scholes(0, 0, 0)), 100 * 0.032658
    expected = {"charge longevity": loss, "net_charge longevity": loss / 2, "net_charge mortality": 0}
    assert {name: found[name].value for name in expected} == pytest.approx(expected, rel=1e-4, abs=1e-9)
