import numpy as np
import pytest
from scipy.special import ndtr

import alm
from alm import Estimate
from alm.models.dyson_exley import DysonExley
from liabilities import SavingsPlan, project
from strategies import ConstantMix
from tests.toys import published

SERIES = ("prices", "equity", "bond", "cash", "index_linked", "property")


def log_factors(model, z):
    """For normal shocks laid out as years by shocks by paths: the states, and series by years by paths."""
    states, logs = [model.start(np.empty((0, z.shape[2])))], []
    for year in z:
        state, seen = model.step(states[-1], ndtr(year))
        states.append(state)
        logs.append(np.log([seen.prices, *seen.assets.values()]))
    return states, np.array(logs).swapaxes(0, 1)


@pytest.fixture(scope="module")
def responses():
    """Log factors are linear in the shocks, so their means and the effect of each shock give every moment exactly."""
    logs = log_factors(DysonExley(), np.hstack([np.zeros((400, 1)), np.eye(400)]).reshape(100, 4, 401))[1]
    return dict(zip(SERIES, np.concatenate([logs[..., :1], logs[..., 1:] - logs[..., :1]], axis=2), strict=True))


def test_hubers_loadings_are_his_tables_and_give_smiths_factor_of_excess_returns(responses):
    p, table = DysonExley().parameters, published("huber-1996-table-4.2.1")
    ours = {"m": p.nominal_loadings, "q": p.inflation_loadings, "s": p.equity_loadings, "p": p.property_loadings}
    assert [ours[cell.series][cell.factor - 1] for cell in table.itertuples()] == list(table.value)
    for name, *row in published("smith-1996-table-B.4.6b").replace("gilt", "bond").to_numpy():
        assert (responses[name] - responses["cash"])[0, :5] == pytest.approx([0, *row], abs=1e-8)


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("huber", [[0.042476, 0.333028, 0.184928, 0.073628, 0.180628, 0.264828],
                   [0.038931, -0.193722, -0.045622, 0.065678, -0.041322, -0.125522],
                   [0.040703, 0.203328, 0.129278, 0.073628, 0.127128, 0.169228]]),
        ("smith", [[0.037711, -0.155463, -0.055526, 0.078082, -0.035377, -0.103746],
                   [0.037711, 0.311626, 0.211689, 0.078082, 0.191541, 0.259909],
                   [0.038321, -0.040917, 0.009051, 0.075855, 0.019125, -0.015059]]),
    ],
)  # fmt: skip
def test_fixed_shocks_give_an_independent_implementations_path(preset, expected):
    z = np.multiply.outer([1, -1, 0.5], np.ones((4, 1)))
    assert pytest.approx(np.array(expected), abs=2e-5) == log_factors(DysonExley.preset(preset), z)[1][..., 0].T


def test_smiths_savings_plan_has_its_exact_moments():
    scenarios, plan = alm.simulate(DysonExley.preset("smith"), 5, 20_000), SavingsPlan(premium=1, inflation_linked=1)
    exact = [(5.8711, 1.7309), (5.6542, 0.9190), (5.5588, 0.1877), (5.5859, 0.4966), (5.7418, 1.2945)]
    for asset, (mean, sd) in zip(SERIES[1:], exact, strict=True):
        fund = project(plan, ConstantMix({asset: 1}), scenarios, money="real").assets[5]
        assert Estimate.mean(fund).agrees_with(mean)
        assert Estimate.sd(fund).agrees_with(sd)


def test_on_sloped_curves_forwards_are_forecasts_and_bonds_earn_their_repricing():
    nominal, real = (
        alm.Curve.from_quotes([1, 4, 30], [-0.005, 0.02, 0.04]),
        alm.Curve.from_quotes([2, 9], [-0.02, 0.01]),
    )
    model = alm.Market(nominal_curve=nominal, real_curve=real).shift(DysonExley())
    z = np.concatenate([np.zeros((6, 4, 1)), np.random.default_rng(1).standard_normal((6, 4, 5))], axis=2)
    states, (prices, _, bond, cash, linked, _) = log_factors(model, z)
    assert cash[:, 0] == pytest.approx(-np.diff(nominal.log_discount(range(7))))
    assert (cash - prices)[:, 0] == pytest.approx(-np.diff(real.log_discount(range(7))))
    for year in range(6):
        for earned, term, in_prices in ((cash, 1.0, False), (bond, 15.0, False), (linked - prices, 10.0, True)):
            bought, sold = (model.log_discount(states[year + k], np.array([term - k]), in_prices)[0] for k in (0, 1))
            assert earned[year] == pytest.approx(sold - bought, abs=1e-12)


def test_an_asset_that_is_a_blend_of_others_is_declared_an_arbitrage():
    assert DysonExley().offers.arbitrage == DysonExley.preset("smith").offers.arbitrage == "none"
    assert DysonExley.preset("huber", bond_term=1).offers.arbitrage == "none"
    assert DysonExley.preset("huber", q=[0, 0, 0, 0]).offers.arbitrage == "with short sales"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"parameters": {"n": [0.01]}}, "at least 4 values"),
        ({"parameters": {"e": [8.9, 17, 0, 0]}}, "less than or equal to 1"),
        ({"parameters": {"bond_term": 0.5}}, "1 or more"),
        ({"preset": "dyson"}, "'huber' or 'smith'"),
    ],
)
def test_impossible_parameters_are_refused(table, words):
    with pytest.raises(alm.InputError, match=words):
        DysonExley(**table)
