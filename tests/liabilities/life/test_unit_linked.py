import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import alm
from alm.randomness import Stream
from liabilities import LifeFund, life
from liabilities.life import unit_reserve
from tests.life_toys import TABLE, black_scholes, put_price

BASE = {"kind": "unit-linked", "fund_value": 100, "invested": {"equity": 1}, "maturity_guarantee": 100, "term": 10}
MODEL = black_scholes()


def valued(paths=20_000, model=MODEL, **keys):
    return life.value(LifeFund([BASE | keys]).office(model), alm.simulate(model, 1, paths))


def test_lifelibs_nine_guarantees():
    published = [27_116.49, 104_840.91, 340_559.42, 918_082.89, 2_044_594.25]
    published += [3_793_289.66, 6_010_316.66, 8_445_057.06, 10_936_999.90]
    keys = BASE | {"fund_value": None, "count": 100, "maturity_guarantee": 500_000, "grid": "monthly"}
    blocks = [keys | {"name": str(k), "single_premium": 500_000 - 25_000 * k} for k in range(9)]
    model = black_scholes(0.02, 0.02, 0.03)
    found = life.value(LifeFund(blocks, market_value=0).office(model), alm.simulate(model, 10, 40_000))
    assert found.guarantees.total.se < 0.002 * sum(published)
    for k, expected in enumerate(published):
        assert found.claim("guarantees", str(k)).total.agrees_with(expected)
        alone = LifeFund([blocks[k] | {"reserve_volatility": 0.03}]).office(model)
        assert alone.start(model.central_states(0)[0])[1] == pytest.approx(expected, abs=0.005)


def test_guarantees_and_charges_with_deaths_and_lapses_are_sums_of_puts():
    table = {"table": {"first_age": 60, "rates": [0.05] * 20}}
    keys = {"age": 60, "mortality": table, "lapses": 0.1, "annual_charge": 0.02, "surrender_charges": 0.05}
    keys |= {"death_guarantee": 120, "surrender_guarantee": 80}
    found, years = valued(**keys), np.arange(1, 11)
    before, units = (0.95 * 0.9) ** (years - 1), 100 * 0.98**years
    deaths = sum(n * 0.05 * put_price(f, 120, t) for n, f, t in zip(before, units, years, strict=True))
    lapses = sum(n * 0.095 * put_price(0.95 * f, 80, t) for n, f, t in zip(before, units, years, strict=True))
    guarantees = deaths + lapses + (0.95 * 0.9) ** 10 * put_price(units[-1], 100, 10)
    charges = before @ units * (0.02 / 0.98 + 0.095 * 0.05)
    assert found.guarantees.total.agrees_with(guarantees)
    assert found.claim("charges").total.agrees_with(charges)
    office = LifeFund([BASE | keys | {"reserve_volatility": 0.18}]).office(MODEL)
    today = MODEL.central_states(0)[0]
    assert office.value(office.opening_state(today), today) == pytest.approx(guarantees - charges)


def test_a_maturity_within_a_year_is_worth_about_the_put_of_its_true_term():
    found = valued(grid="monthly", duration=5 + 5 / 12).guarantees.total
    assert found.agrees_with(put_price(100, 100, 4 + 7 / 12), tolerance=0.03)


def test_regular_premiums_and_dynamic_lapses_follow_a_policy_worked_by_hand():
    rule = {"sensitivity": 2, "threshold": 0.8, "lowest": 0.2, "highest": 1.5}
    keys = {"premium": 10, "allocation": 0.9, "annual_charge": 0.01, "lapses": 0.1, "dynamic_lapses": rule, "count": 3}
    chunk = alm.simulate(MODEL, 10, 50).chunk(range(50))
    flows = life.cash_flows(LifeFund([BASE | keys | {"maturity_guarantee": 200}]).office(MODEL), chunk)
    units, policies = np.full(50, 100.0), np.full(50, 3.0)
    for year, growth in enumerate(chunk.factors("equity")):
        assert flows["unit-linked", "premiums"][year] == pytest.approx(policies)
        assert flows["unit-linked", "charges"][year + 1] == pytest.approx(0.01 * policies * (units + 9) * growth)
        units = (units + 9) * growth * 0.99
        policies = policies * (1 - 0.1 * np.clip(1 - 2 * (200 / units - 0.8), 0.2, 1.5))
    assert -flows["unit-linked", "guarantees"][10] == pytest.approx(policies * np.maximum(200 - units, 0))


def test_the_guarantee_can_be_revalued_from_any_date_and_state():
    office, outer = LifeFund([BASE]).office(MODEL), alm.simulate(MODEL, 3, 4).chunk(range(4))
    *_, (state, _) = office.walk(outer)
    inner = 10_000
    for shock in (1, 0.6):
        shocked = office.restated(state, outer.states[3], {"equity": shock})
        found = life.revalue(
            office, shocked.repeat(inner), outer.states[3].repeat(inner), Stream(1, "inner"), range(4 * inner)
        )
        exact = put_price(100 * shock * outer.factors("equity").prod(axis=0), 100, 7)
        for sample, expected in zip(-found["unit-linked", "guarantees"].reshape(4, -1), exact, strict=True):
            assert alm.Estimate.mean(sample).agrees_with(expected)
        assert office.value(shocked, outer.states[3]) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    ("stress", "staying"),
    [
        ({"lapses": 1.5}, 0.85**10 * 0.99**10),
        ({"mass_lapse": 0.4}, 0.6 * 0.9**10 * 0.99**10),
        ({"mortality": 2, "from_year": 4}, 0.9**10 * 0.99**4 * 0.98**6),
        ({"catastrophe": 0.1, "from_year": 1}, 0.9**10 * 0.99**9 * 0.89),
        ({"lapses": 0, "blocks": ["other"]}, 0.9**10 * 0.99**10),
    ],
)
@pytest.mark.parametrize("grid", ["annual", "monthly"])
def test_a_stress_changes_the_numbers_that_reach_maturity(stress, staying, grid):
    keys = {"age": 60, "mortality": {"table": {"first_age": 60, "rates": [0.01] * 20}}, "lapses": 0.1, "grid": grid}
    other = {"kind": "annuity", "name": "other", "annuity": 1, "term": 1}
    model = black_scholes(0, 0, 0)
    office = LifeFund([BASE | keys | {"maturity_guarantee": 101}, other], market_value=1).office(
        model, life.Stress(**stress)
    )
    flows = life.cash_flows(office, alm.simulate(model, 10, 2).chunk(range(1)))
    assert -flows["unit-linked", "guarantees"].sum() == pytest.approx(staying)


def test_memory_does_not_grow_as_policies_times_paths_times_months():
    def peak(policies, paths):
        rng = np.random.default_rng(1)
        rows = pd.DataFrame({"age": rng.uniform(40, 60, policies), "fund_value": rng.uniform(50, 150, policies)})
        keys = {"fund_value": None, "policies": rows, "mortality": TABLE, "lapses": 0.05, "grid": "monthly", "term": 5}
        office = LifeFund([BASE | keys | {"dynamic_lapses": {}}], market_value=1).office(MODEL)
        tracemalloc.start()
        life.value(office, alm.simulate(MODEL, 1, paths, workers=1), controls=False)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2, 2)
    assert peak(4_000, 2_000) < 1.5 * peak(2_000, 1_000) < 8 * math.prod([4_000, 2_000, 60]) / 20


def test_lifelibs_savings_points_are_read_from_its_own_file(data):
    file = data / "life" / "savings_guarantee" / "model_point_moneyness.xlsx"
    policies = {"file": file, "columns": {"single_premium": "premium_pp", "maturity_guarantee": "sum_assured"}}
    block = life.UnitLinked(policies=policies, invested={"equity": 1}, reserve_volatility=0.03)
    model, premiums = black_scholes(0.02, 0.02, 0.03), 500_000 - 25_000 * np.arange(9)
    found = life.value(LifeFund([block]).office(model), alm.simulate(model, 10, 4_000))
    assert found.guarantees.total.agrees_with(100 * put_price(premiums, 500_000, 10, 0.02, 0.03).sum())
    assert block.read(None)["single_premium"].tolist() == premiums.tolist()


def test_the_volatility_of_units_is_measured_once_for_all_stresses(monkeypatch):
    calls, measure, model = [], unit_reserve._balanced_years, black_scholes()
    monkeypatch.setattr(unit_reserve, "_balanced_years", lambda *given: calls.append(given) or measure(*given))
    office, economy = LifeFund([BASE], market_value=1).office(model), model.central_states(0)[0]
    for each in (office, office.stressed(life.Stress(mass_lapse=0.4))):
        each.value(each.opening_state(economy), economy)
    assert len(calls) == 1
