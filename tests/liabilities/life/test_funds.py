from contextlib import suppress

import numpy as np
import pytest

import alm
import liabilities
import strategies
from alm.randomness import Stream
from liabilities import LifeFund, life
from liabilities.life.claims import SIGNS
from tests.life_toys import BALANCED, TABLE, black_scholes, consistent, whole_office

MODEL = consistent(credit={"spreads": {"BBB": 0.015}})
MIX = strategies.ConstantMix({"equity": 0.4, "bond": 0.6})
CASH = strategies.ConstantMix({"cash": 1})
SHARING = {"kind": "with-profits", "sum_assured": 100, "premium": 45, "term": 2}


def accounts(fund, model=MODEL, paths=200, policy=MIX, limits=None, years=8):
    projection = liabilities.project(fund, policy, alm.simulate(model, years, paths), limits)
    return life.statements(projection, range(paths))


@pytest.mark.filterwarnings("ignore::alm.AlmWarning")
@pytest.mark.parametrize("grid", ["annual", "monthly"])
@pytest.mark.parametrize(
    ("model", "changes"),
    [(MODEL, {}), (MODEL, {"market_value": 301}), (alm.models.Wilkie(), {"bonds": None, "market_value": None})],
)
def test_revenue_accounts_and_balance_sheets_reconcile_on_every_path(grid, model, changes):
    costly = {"equity": {"dealing_cost": 0.01}, "bond": {"dealing_cost": 0.002}}
    policy = MIX.replace(contributions={"share": 0.2})
    found = accounts(whole_office(grid, **changes), model, policy=policy, limits=costly)
    for statement in found.values():
        assert statement.discrepancy.max() < 1e-9
        assert np.abs(statement.profit).max() > 1
        assert not statement.balance["reserves"][-1].any()
    assert found["main"].balance["units"][1].min() > 0
    for item in ("transfers", "support"):
        assert sum(statement.capital[item] for statement in found.values()) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("grid", "law"), [("annual", "risk-neutral"), ("monthly", "deflator")])
def test_the_claims_on_a_ring_fenced_fund_add_up_to_its_assets(grid, law):
    found = life.value(whole_office(grid).office(MODEL), alm.simulate(MODEL, 1, 6_000), law)
    for name, assets in {"shared": 450, "pensions": 500}.items():
        assert found.all_claims(name).agrees_with(assets)
        assert found.all_claims(name).se < 0.01 * assets
    parts = [found.claim(claim, fund="shared").total for claim in ("guarantees", "transfers", "support", "estate")]
    assert all(part.value > 4 * part.se for part in parts)
    owned = found.shareholders.value + found.liabilities().total.value + parts[-1].value
    assert owned == pytest.approx(2_950, abs=4 * sum(found.all_claims(name).se for name in ("shared", "pensions")))


@pytest.mark.parametrize("grid", ["annual", "monthly"])
def test_with_no_risk_each_blocks_reserve_is_the_value_of_its_flows(grid):
    model = black_scholes(0.03, 0.03, 0, inflation=0.005)
    for block in whole_office(grid).blocks[:4]:
        plain = {"sub_fund": None, "sales": None} | ({"dynamic_lapses": None} if hasattr(block, "invested") else {})
        office = LifeFund([block.replace(**plain)], market_value=1).office(model)
        chunk = alm.simulate(model, 6, 2).chunk(range(1))
        states = [office.opening_state(chunk.states[0]), *(state for state, _ in office.walk(chunk))]
        for state, economy in zip(states, chunk.states, strict=True):
            later = life.revalue(office, state, economy, Stream(1, "any"), range(1))
            assert office.value(state, economy) == pytest.approx(-sum(later.values()), abs=1e-7)


def test_a_with_profits_main_fund_adds_up_too_and_needs_a_strategy():
    fund = LifeFund([SHARING | {"term": 6, "sum_assured": 290}], market_value=20, bonuses={})
    scenarios = alm.simulate(MODEL, 1, 4_000)
    assert life.value(fund.office(MODEL).managed(MIX), scenarios).all_claims("main").agrees_with(20)
    with pytest.raises(alm.InputError, match="how it invests"):
        life.value(fund.office(MODEL), scenarios)
    managed = life.cash_flows(fund.office(MODEL).managed(MIX), alm.simulate(MODEL, 6, 200).chunk(range(200)))
    assert accounts(fund, years=6)["main"].balance["assets"][6] == pytest.approx(-managed["main", "estate"][6])


def test_an_estate_cannot_pay_for_annuity_losses():
    def with_annuity(amount):
        blocks = [SHARING | {"sub_fund": "shared"}, {"kind": "annuity", "annuity": amount, "term": 8}]
        return accounts(LifeFund(blocks, market_value=50, sub_funds={"shared": shared}))

    shared = {"market_value": 1_000, "strategy": BALANCED, "bonuses": {}}
    light, heavy = with_annuity(1), with_annuity(100)
    assert (heavy["main"].balance["assets"][-1] < 0).all()
    assert (light["main"].balance["assets"][-1] > 0).all()
    assert np.array_equal(heavy["shared"].surplus, light["shared"].surplus)


@pytest.mark.parametrize("supported", [True, False])
def test_shareholders_make_good_a_shortfall_only_if_they_support_the_fund(supported):
    shared = {"market_value": 0, "strategy": CASH, "bonuses": {}, "supported": supported}
    fund = LifeFund([SHARING | {"sub_fund": "shared"}], market_value=50, sub_funds={"shared": shared})
    found = accounts(fund, black_scholes(0, 0, 0), 2, CASH, years=2)
    assert found["shared"].shortfall[0] == pytest.approx(10)
    assert found["shared"].balance["assets"][2] == pytest.approx(0 if supported else -10)
    assert found["main"].balance["assets"][2] == pytest.approx(40 if supported else 50)


def test_no_support_is_given_for_a_maturity_within_the_year_that_has_been_paid():
    """The books pay half of it at year 1 and half at year 2, and the assets are just enough."""
    block = life.WithProfits(sub_fund="shared", grid="monthly", sum_assured=100, term=5, duration=3.5, asset_share=100)
    shared = {"market_value": 100, "strategy": CASH, "bonuses": {}}
    fund = LifeFund([block], market_value=50, sub_funds={"shared": shared})
    found = accounts(fund, black_scholes(0, 0, 0), 2, CASH, years=2)
    assert found["shared"].balance["assets"][:, 0] == pytest.approx([100, 50, 0])
    assert found["main"].balance["assets"][2] == pytest.approx(50)


def test_bonuses_transfers_and_smoothing_worked_by_hand():
    rule = {"reversionary": 0.02, "response": 0.1, "target_cover": 1.2, "estate_share": 0, "shareholders": 0.1}
    fund = LifeFund([SHARING | {"premium": 50}], market_value=30, bonuses=rule | {"smoothing": 0.25})
    model, equity = black_scholes(0, np.log(1.2), 0), strategies.ConstantMix({"equity": 1})
    found = accounts(fund, model, 2, equity, years=2)["main"]
    bonus = 0.02 + 0.1 * ((80 * 1.2 + 50) / 100 - 1.2)
    first = 100 * bonus / 9
    payable = (1.2**-0.25 / 1.2) ** 0.25 * (60 - first + 50) * 1.2
    terminal = payable - 100 * (1 + bonus)
    assert found.bonus[0] == pytest.approx(bonus)
    assert found.capital["transfers"][:, 0] == pytest.approx([-first, -0.1 * terminal])
    assert found.revenue["maturities"][1] == pytest.approx(-(payable - 0.1 * terminal))


def test_no_bonus_is_declared_without_a_surplus():
    found = accounts(whole_office(), paths=1_000)["shared"]
    assert (found.shortfall > 0).any()
    assert not found.bonus[found.shortfall > 0].any()


def test_held_bonds_earn_their_spread_less_losses_and_are_sold_only_at_need():
    def fund(annuity, rating):
        bonds = [{"rating": rating, "market_value": 100, "duration": 5}]
        return LifeFund([{"kind": "annuity", "annuity": annuity, "term": 5}], market_value=100, bonds=bonds)

    safe, risky = (
        accounts(fund(1e-9, name), policy=CASH, years=5)["main"].balance["assets"][5] for name in ("gilt", "BBB")
    )
    assert safe == pytest.approx(100 * 1.04**5)
    assert safe.mean() < risky.mean() < risky.max() < 100 * (1.04 * 1.015) ** 5
    flat = accounts(fund(10, "gilt"), black_scholes(0, 0, 0), 2, CASH, years=5)["main"]
    assert flat.balance["assets"][:, 0] == pytest.approx([100, 90, 80, 70, 60, 50])


def test_a_rise_in_rates_revalues_the_bonds_and_the_reserves():
    bonds = [{"rating": "gilt", "nominal": 100, "term": 5, "coupon": 0}]
    fund = LifeFund([{"kind": "endowment", "sum_assured": 100, "term": 10}], market_value=200, bonds=bonds)
    higher = alm.Market(nominal_curve=0.05, inflation_curve=0.02).shift(MODEL)
    office, today = fund.office(MODEL).under(higher).managed(MIX), higher.central_states(0)[0]
    state, rest = office.opening_state(today, {"equity": 0.5}), 200 - 100 / 1.04**5
    assert office.assets_of(state)["main"] == pytest.approx(0.8 * rest + 100 / 1.05**5)
    assert office.value(state, today) == pytest.approx(100 / 1.05**10)


@pytest.mark.parametrize("grid", ["annual", "monthly"])
def test_a_path_can_switch_to_a_stressed_fund_at_its_date(grid):
    stress = life.Stress(mortality=1.5, lapses=0.5, mass_lapse=0.2, expenses=1.1, expense_inflation=0.01, from_year=2)
    base, chunk = whole_office(grid).office(MODEL), alm.simulate(MODEL, 2, 20).chunk(range(20))
    unstressed, stressed = (life.cash_flows(each, chunk) for each in (base, base.stressed(stress)))
    for key in (key for key in unstressed if key[1] in SIGNS and key[0] in ("term", "endowment", "unit-linked")):
        assert stressed[key] == pytest.approx(unstressed[key])


def test_the_break_even_premium_is_the_sum_assured_over_what_premiums_accumulate_to():
    block = {"kind": "endowment", "sum_assured": 100, "premium": 30, "term": 3, "commission": {"initial": 0.5}}
    scenarios = alm.simulate(alm.models.Wilkie(), 3, 500)
    office = LifeFund([block], market_value=10).office(scenarios.model).managed(strategies.ConstantMix({"equity": 1}))
    index = scenarios.index("equity")
    expected = 100 / ([15, 30, 30] @ (index[3] / index[:3]))
    assert life.break_even(office, "endowment", scenarios).values == pytest.approx(np.sort(expected))


def test_with_profits_the_break_even_premium_pays_for_the_bonuses_too():
    fund = LifeFund([SHARING], market_value=50, bonuses={"reversionary": 0.05, "response": 0})
    model = black_scholes(0, 0, 0)
    found = life.break_even(fund.office(model).managed(CASH), "with-profits", alm.simulate(model, 1, 4))
    assert found.mean().value == pytest.approx(105 / 90)


def test_the_cost_of_a_floor_on_each_path():
    fund = LifeFund([{"kind": "annuity", "annuity": 1, "term": 2, "index_linked": {"floor": 0.04}}])
    scenarios = alm.simulate(alm.models.Wilkie(), 2, 500)
    prices, cash = scenarios.prices[1], scenarios.index("cash")[1]
    found = life.floor_cost(fund.office(scenarios.model).managed(CASH), "annuity", scenarios)
    assert found.values == pytest.approx(np.sort(np.maximum(1.04 - prices, 0) / (cash + prices)), abs=1e-12)


def test_the_best_bonus_rule_is_the_most_generous_that_keeps_within_the_limit():
    fund = LifeFund([SHARING | {"term": 8, "sum_assured": 330}], market_value=30, bonuses={})
    rules = [life.BonusRule(reversionary=rate, response=0) for rate in (0, 0.01, 0.08)]
    office, scenarios = fund.office(MODEL).managed(MIX), alm.simulate(MODEL, 8, 1_000)
    choice = life.best_bonus_rule(office, "main", rules, 0.3, scenarios)
    chances = [
        (accounts(fund.replace(bonuses=rule), paths=1_000)["main"].shortfall > 0).any(axis=0).mean() for rule in rules
    ]
    assert [outcome.insolvency.value for outcome in choice.outcomes] == pytest.approx(chances)
    assert chances[1] < 0.25
    assert chances[2] > 0.35
    assert choice.chosen == 1
    assert life.best_bonus_rule(office, "main", rules[2:], 0.01, scenarios).chosen is None


def leaves(table, key=()):
    for name, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list | tuple):
            yield from (
                leaves(value, (*key, name)) if name not in ("mortality", "weights", "invested", "strategy") else ()
            )
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield (*key, name), value


def changed(table, key, value):
    if not key:
        return value
    copy = dict(table) if isinstance(table, dict) else list(table)
    copy[key[0]] = changed(table[key[0]], key[1:], value)
    return copy


def test_every_number_in_a_fund_changes_its_accounts_or_is_refused():
    def outputs(table):
        return np.array([each.surplus for each in accounts(LifeFund(**table), model, 60, years=6).values()])

    model, fund = consistent(volatilities={"equity": 0.4}), whole_office()
    blocks = [
        block.replace(reserve_volatility=0.2) if isinstance(block, life.UnitLinked) else block for block in fund.blocks
    ]
    table = fund.replace(blocks=blocks).model_dump(exclude_none=True)
    table["sub_funds"]["shared"]["bonuses"] |= {"highest": 0.02, "highest_payout": 1.02, "lowest_payout": 0.99}
    first, idle, tried = outputs(table), [], set()
    for key, value in leaves(table):
        if (
            kind := (type(fund.blocks[key[1]]) in (life.UnitLinked, life.WithProfits) and key[1] == 2, *key[2:])
            if key[0] == "blocks"
            else key[-2:]
        ) in tried:
            continue
        tried.add(kind)
        new = value + 1 if key[-1] in ("term", "duration", "guaranteed_years") else 0.97 * value if value else 0.01
        with suppress(alm.InputError):
            idle += [key] * np.array_equal(outputs(changed(table, key, new)), first)
    assert len(tried) > 50
    assert idle == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blocks": [SHARING]}, "no rule for bonuses"),
        (
            {"blocks": [SHARING | {"sub_fund": "shard"}], "sub_funds": {"shared": {"strategy": BALANCED}}},
            "Did you mean",
        ),
        ({"blocks": [SHARING | {"duration": 1}], "bonuses": {}}, "asset_share"),
        ({"blocks": [SHARING], "bonuses": {}, "sub_funds": {"a": {"strategy": BALANCED}}}, "must not stand behind"),
        ({"blocks": [SHARING], "sub_funds": {"a": {"strategy": {"kind": "best-mix"}}}}, "stated rule"),
        ({"blocks": [{"kind": "term", "sum_assured": 1, "term": 5, "mortality": TABLE}]}, '"age" must be given'),
        ({"blocks": [{"kind": "endowment", "sum_assured": 1, "term": 5, "age": 40}]}, "does nothing"),
        ({"blocks": [{"kind": "endowment", "sum_assured": 1, "term": 5.5}]}, 'grid = "monthly"'),
        ({"blocks": [{"kind": "annuity", "annuity": 1, "term": 5, "lapses": 0.1}]}, "not known"),
    ],
)
def test_a_fund_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(alm.InputError, match=message):
        LifeFund(**keys)


def test_a_misspelt_block_or_claim_is_refused_and_not_taken_as_nothing():
    model = black_scholes()
    office = LifeFund([life.Annuity(annuity=1, term=3)], market_value=5).office(model)
    with pytest.raises(alm.InputError, match='Did you mean "annuity"'):
        office.stressed(life.Stress(mortality=0.8, blocks=["anuity"]))
    values = life.value(office, alm.simulate(model, 3, 10), controls=False)
    with pytest.raises(alm.InputError, match='Did you mean "annuities"'):
        values.claim("annuity")
    with pytest.raises(alm.InputError, match='no fund "shared"'):
        values.claim("transfers", fund="shared")
