import numpy as np
import pytest

import alm
from alm.fitting import fit
from alm.fitting.howie.premiums import Market
from alm.fitting.smith.jump import most_independent, turned
from alm.fitting.smith.levelling import cholesky, levelled
from alm.fitting.tables import flattened
from alm.models import Howie, HowieOnMarket, JumpEquilibrium, RandomWalk
from alm.models.howie_parameters import COUNTRIES, PRESETS
from tests.generators import HOWIE_MARKET
from tests.toys import published

ALL = ["inflation", "equity", "bond", "cash", "property", "index_linked"]


def test_the_random_walk_is_recovered(histories, recovers):
    fits = [fit("random-walk", history) for history in histories(RandomWalk(), 150, 10, ALL)]
    truth = flattened(RandomWalk().parameters.model_dump(mode="json"))
    recovers(fits, {name: truth[name] for name in fits[0].estimates})
    assert fits[0].model.opening.inflation == pytest.approx(fits[0].history.force("inflation").iloc[-1])


def test_means_can_come_from_history(histories):
    (history,) = histories(RandomWalk(), 60, 1, ALL[:4])
    found = fit("random-walk", history, 1002, means="history")
    real = (history.force("equity") - history.force("inflation")).iloc[1:]
    assert found.model.parameters.means["equity"] == pytest.approx(real.mean())
    assert {"property", "index_linked"} <= found.kept.keys()


def test_levelling_gives_a_late_series_the_volatility_of_the_whole_history():
    values = np.random.default_rng(0).standard_normal((8_000, 2)) * np.repeat([[3.0], [1.0]], 4_000, axis=0)
    values[:4_000, 1] = np.nan
    lower = cholesky(levelled(values, np.split(np.arange(8_000), 2)))
    assert np.linalg.norm(lower, axis=1) == pytest.approx([np.sqrt(5)] * 2, rel=4 * np.sqrt(3 / 8_000))


def test_the_rotation_finds_independent_jumps():
    generator, angles = np.random.default_rng(0), []
    for _ in range(10):
        jumps = (np.array([5, 10]) - generator.gamma([5, 10], size=(3_000, 2))) / np.sqrt([5, 10])
        rotation = most_independent(jumps @ turned(np.radians(13.3)).T)
        angles.append(np.degrees(np.arctan2(rotation[0, 1], rotation[0, 0])))
    assert alm.Estimate.mean(angles).agrees_with(13.3)
    assert np.std(angles) < 5


def test_the_jump_model_is_recovered(histories, recovers):
    """Each history is many short paths end to end, since over centuries the model's rates drift far away."""
    scenarios = alm.simulate(JumpEquilibrium(), 1, 12 * 150)
    returns = {name: scenarios.returns(name).reshape(12, -1) for name in ALL[1:]}
    fits = [fit("jump-equilibrium", alm.History.of({n: r[k] for n, r in returns.items()}, 1001)) for k in range(12)]
    p = JumpEquilibrium().parameters
    beta = np.array(p.beta)
    rows = 15 * np.array(p.gamma_nominal), beta - p.beta_equity, beta - p.beta_property, 10 * np.array(p.gamma_real)
    loadings = dict(
        zip(("bond", "equity", "property", "index_linked"), (rows * np.sqrt(p.alpha)).tolist(), strict=True)
    )
    truth = flattened({"loadings": loadings, "kurtosis": [6 / alpha for alpha in p.alpha]})
    recovers(fits, {name: truth[name] for name in fits[0].estimates}, cautious=True)
    table = fits[0].table
    again = fits[0].fitter.varied(table, {name: e.value for name, e in fits[0].estimates.items()})
    assert flattened(again) == pytest.approx(flattened(table))


def accounts(series):
    earnings = np.exp(series["earnings_growth"].cumsum(axis=0))
    price = earnings / series["earnings_yield"]
    own = {"earnings": earnings, "share_price": price, "dividends": price * series["dividend_yield"]}
    return (
        own
        | {"gdp_growth": np.expm1(series["growth"])}
        | {n: series[n] for n in ("inflation", "cash", "equity", "bond")}
    )


def test_howies_regressions_are_recovered(histories, recovers):
    model = Howie.preset("consistent", "UK", F=1)
    fixed = {"F": 1, "premiums": dict.fromkeys(("equity", "bond", "bond_2", "bond_5", "bond_30"), 0.03)}
    fits = [fit("howie", history, parameters=fixed) for history in histories(model, 300, 10, accounts)]
    truth = flattened(model.parameters.model_dump(mode="json"))
    names = [f"{name}_{what}" for name in ("inflation", "growth", "real_rate") for what in ("mean", "volatility")]
    names += [f"lagged_effects.{place}" for place in ("1.1", "2.1", "2.2", "3.1")] + ["earnings_volatility"]
    recovers(fits, {name: truth[name] for name in names})
    assert all(found.estimates["dividend_smoothing"].agrees_with(0.795) for found in fits)
    assert all(found.estimates["price_of_risk"].agrees_with(0.38) for found in fits)


@pytest.mark.parametrize(("preset", "country", "share"), [("consistent", "UK", 0.95), ("thesis", "ZA", 0.85)])
def test_f_and_the_risks_agree_with_an_independent_refit(preset, country, share):
    table = published("howie-2007-table-O").query("country == @country")
    table.index = ["cash", "bond_2", "bond_5", "bond", "bond_30", "equity"]
    observed = {name: (row.years, float(row.sd_observed)) for name, row in table.iterrows() if row.years}
    market = Market({"country": country, "parameters": COUNTRIES[country] | PRESETS[preset]}, table.sd_modelled)
    assert market.best_share(observed) == pytest.approx(share, abs=0.02)
    if preset == "thesis":
        assert market.settle(table.F.iloc[0]) == pytest.approx(table.sd_modelled.to_dict(), abs=0.004 + 4 * 0.002)


@pytest.mark.parametrize(("preset", "growth"), [("thesis", 0.0092), ("consistent", 0.0120)])
def test_the_calibration_to_markets_gives_table_t(preset, growth):
    table = HOWIE_MARKET | {"model": Howie.preset(preset, "UK"), "bond_premium": "thesis"}
    p = HowieOnMarket(**table).inner.parameters
    found = p.inflation_mean, p.real_rate_mean, p.premiums["equity"], p.growth_mean, p.payout
    assert found == pytest.approx((0.0187, 0.0106, 0.0536, growth, 0.688), abs=1e-4)


def test_the_calibrated_model_shows_the_markets_yields():
    model = HowieOnMarket(**HOWIE_MARKET | {"bond_term": 30})
    shown = model.series(model.central_states(0)[0])
    found = [shown[name][0] for name in ("bond_30_yield", "earnings_yield", "dividend_yield")]
    assert found == pytest.approx([0.0447, 0.0516, 0.0355])
