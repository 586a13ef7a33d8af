import numpy as np
import pytest
from scipy import stats

import alm
from alm import InputError
from alm.estimates import Sampling
from liabilities import LifeFund, PensionFund, SavingsPlan
from liabilities.capital import cte, guarantee_claims, quantile, tails
from liabilities.capital.one_year import setting_for
from liabilities.capital.run_off import deficits, least_assets
from strategies import ConstantMix
from tests.life_toys import black_scholes
from tests.toys import published

EQUITY, CASH = ConstantMix({"equity": 1}), ConstantMix({"cash": 1})


def claims_under(preset, guarantee, charge=0.0, paths=50_000):
    model = alm.models.RegimeSwitching.preset(preset)
    block = {"fund_value": 100, "invested": {"equity": 1}, "annual_charge": charge, "maturity_guarantee": guarantee}
    fund = LifeFund([{"kind": "unit-linked", "term": 10, **block}])
    return guarantee_claims(fund.office(model), alm.simulate(model, 10, paths), discount_rate=0)


def test_hardys_guarantee_has_its_exact_quantiles_and_ctes():
    claims = claims_under("hardy", 100, charge=1 - np.exp(-0.03))
    for level, edge, mean in [(0.9, 5.812, 29.223), (0.95, 25.946, 43.127), (0.975, 40.441, 53.526)]:
        assert quantile(claims, level).agrees_with(edge)
        assert cte(claims, level).agrees_with(mean)


def test_a_guarantees_reserves_are_the_academys_quantiles_of_wealth():
    row = published("academy-2005-table-6").query("preset == 'academy-9.6'").to_numpy()[2]
    claims = claims_under("academy-9.6", 200)
    assert row[1] == 10
    for level, wealth in zip((0.975, 0.95, 0.9), row[2:5], strict=True):
        assert quantile(claims, level).agrees_with(200 - 100 * float(wealth), tolerance=0.1)


def test_the_intervals_cover_the_truth_about_as_often_as_they_say():
    samples = np.random.default_rng(1).exponential(size=(300, 4_000))
    for estimator, truth in ((quantile, np.log(50)), (cte, np.log(50) + 1)):
        covered = sum(found.low <= truth <= found.high for found in (estimator(row, 0.98) for row in samples))
        assert abs(covered - 285) <= 4 * np.sqrt(300 * 0.95 * 0.05)


def test_a_tail_is_counted_exactly_and_a_thin_one_is_not_passed_over():
    assert cte(np.arange(5.0), 0.75).value == pytest.approx(3.8)
    assert "10 of 2,000" in tails.thin_tail(2_000, 0.995)[0]
    assert not tails.thin_tail(10_000, 0.995)
    assert tails.chance(np.zeros(1_000, bool), Sampling.equal(1_000)).high == pytest.approx(3.84 / 1003.84, rel=1e-3)
    with pytest.raises(InputError, match="not one lies beyond"):
        quantile(np.arange(100.0), 0.995)


def owing(market_value, **keys):
    block = {"kind": "annuity", "annuity": 100, "term": 3, "paid": "in-arrears"}
    return LifeFund([block], market_value=market_value, **keys)


def run(fund, policy, years=3, paths=4_000, against="payments"):
    scenarios = alm.simulate(black_scholes(), years, paths)
    return deficits(setting_for(fund, policy, scenarios), policy, scenarios, against)


@pytest.mark.parametrize("assets", [120, 1_000])
def test_what_is_needed_is_the_payments_discounted_at_each_paths_return_even_after_ruin(assets):
    found, growth = run(owing(assets), EQUITY), alm.simulate(black_scholes(), 3, 4_000).index("equity")
    assert found.needed == pytest.approx((100 / growth[1:]).sum(axis=0))
    short = np.cumsum(100 / growth[1:], axis=0) > assets
    assert [found.chance_by(found.ruined_in, year).value for year in (1, 2, 3)] == pytest.approx(short.mean(axis=1))


def test_bonds_that_could_be_sold_are_no_deficit():
    bonds = [{"rating": "government", "market_value": 900, "duration": 3}]
    assert run(owing(1_000, bonds=bonds), CASH, paths=4).needed == pytest.approx(
        100 * np.exp([-0.03, -0.06, -0.09]).sum()
    )


def test_a_pension_fund_fails_its_basis_when_equity_falls_below_what_is_owed():
    fund = PensionFund([0, 0, 100], market_value=100, timing="year-end")
    found = run(fund, EQUITY, years=1, against="liabilities")
    drift, owed = 0.07 - 0.18**2 / 2, 100 * np.exp(-0.06)
    assert found.chance_by(found.failed_in, 1).agrees_with(stats.norm.cdf((np.log(owed / 100) - drift) / 0.18))
    assert found.chance_by(found.ruined_in, 1).value == 0
    assert quantile(found.needed, 0.95).agrees_with(owed * np.exp(0.18 * stats.norm.ppf(0.95) - drift))


def test_the_least_assets_meet_the_stated_probability_when_the_fund_reacts_to_them():
    def projected(assets):
        return run(owing(assets, bonds=[{"rating": "government", "market_value": 150, "duration": 3}]), EQUITY)

    least, settled = least_assets(projected, projected(200), 0.95)
    again = projected(least.value)
    assert settled
    assert again.chance_by(again.failed_in, 3).value == pytest.approx(0.05, abs=0.004)


def test_a_fund_that_owes_nothing_has_no_reserve():
    with pytest.raises(InputError, match="owes nothing"):
        run(SavingsPlan(market_value=1), CASH)
