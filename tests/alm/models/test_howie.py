import numpy as np
import pytest

import alm
from alm.models.howie import Howie
from tests.toys import published

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")
each = pytest.mark.parametrize("country", ["US", "UK", "ZA"])

ASSETS = {
    "cash": "cash",
    "bond2": "bond_2",
    "bond5": "bond_5",
    "bond10": "bond",
    "bond30": "bond_30",
    "shares": "equity",
}
CALM = {"sigma_q": 0, "sigma_g": 0, "sigma_r": 0, "sigma_E": 0}


@each
def test_the_parameters_are_those_of_tables_h_to_o(country):
    p = Howie(country=country).parameters

    def row(table):
        return published(f"howie-2007-table-{table}").query("country == @country", local_dict={"country": country})

    for table, value in zip(
        "HJKL", (p.price_of_risk, p.earnings_volatility, p.dividend_smoothing, p.payout), strict=True
    ):
        assert value in row(table).iloc[0].tolist()
    assert row("M").iloc[0, 1:].tolist() == [p.inflation_mean, p.growth_mean, p.real_rate_mean]
    assert row("N").sigma.tolist() == [p.inflation_volatility, p.growth_volatility, p.real_rate_volatility]
    effects = [np.insert([r.beta1, r.gamma1], k, r.alpha) for k, r in enumerate(row("N").itertuples())]
    assert np.array_equal(effects, p.lagged_effects)
    assert {ASSETS[r.asset]: r.sd_modelled for r in row("O").itertuples()} == p.risks
    assert set(row("O").F) == {p.transient_share}


def test_rational_forecasts_make_bonds_as_volatile_as_an_independent_implementation_found():
    chunk = alm.simulate(Howie.preset("thesis", "UK", forecasts="rational"), 15, 4_000).chunk(range(4_000))
    inflation = np.diff(np.log(chunk.prices()), axis=0)
    found = [(np.log(chunk.factors(name)) - inflation).std() for name in ("bond_2", "bond_5", "bond", "bond_30")]
    assert found == pytest.approx([0.042, 0.061, 0.068, 0.075], abs=0.0005 + 4 * 0.075 / (2 * 60_000) ** 0.5)


@each
def test_without_shocks_each_asset_earns_the_real_rate_and_its_premium(country):
    model = Howie.preset("consistent", country, premiums={"index_linked": 0.01}, **CALM)
    p, scenarios = model.parameters, alm.simulate(model, 4, 1)
    premiums = {name: p.price_of_risk * (s - p.risks["cash"]) for name, s in p.risks.items()} | {"index_linked": 0.01}
    for asset, premium in premiums.items():
        assert np.log1p(scenarios.returns(asset)) == pytest.approx(p.inflation_mean + p.real_rate_mean + premium)


@each
def test_without_shocks_bonds_and_curves_foresee_cash_from_any_start(country):
    start = {"inflation": 0.09, "growth": -0.01, "real_rate": 0.0}
    keys = CALM | {
        "premiums": {"bond": 0, "index_linked": 0},
        "index_linked_term": 1,
        "B0": [[0, 0, 0]] * 2 + [[0.2, 0, 0]],
    }
    scenarios = alm.simulate(Howie(country=country, parameters=keys, start=start), 8, 1)
    cash = scenarios.index("cash")
    assert scenarios.index("bond") == pytest.approx(cash)
    assert scenarios.index("index_linked") == pytest.approx(cash)
    assert scenarios.discount(0, np.arange(9)) == pytest.approx(1 / cash)
    assert scenarios.discount(0, np.arange(9), real=True) == pytest.approx(scenarios.prices / cash)


def test_share_returns_do_not_depend_on_dividends():
    first, second = (Howie.preset("consistent", "US", **keys) for keys in ({}, {"payout": 1, "a": 0.999}))
    assert alm.simulate(first, 40, 200).returns("equity") == pytest.approx(
        alm.simulate(second, 40, 200).returns("equity")
    )


def test_the_floor_is_reported():
    with pytest.warns(alm.AlmWarning, match="lifted to its floor"):
        alm.simulate(Howie(country="US"), 15, 500).returns("equity")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, '"country" is needed'),
        ({"country": "GB"}, "Choose from US, UK or ZA"),
        ({"country": "UK", "parameters": {"m_g": 0.06}}, "less than floor_margin"),
        ({"country": "UK", "parameters": {"B1": [[1.1, 0, 0], [0, 0, 0], [0, 0, 0]]}}, "explosive"),
        ({"country": "UK", "parameters": {"B0": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]}}, "cascade"),
        ({"country": "UK", "parameters": {"index_linked_term": 20}}, "no premium is published"),
    ],
)
def test_impossible_keys_are_refused(keys, message):
    with pytest.raises(alm.InputError, match=message):
        Howie(**keys)
