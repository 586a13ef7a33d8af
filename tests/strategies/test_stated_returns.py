"""Stated returns under the terms on which the assets are held."""

import pytest

import alm
from strategies import Forecast, MeanVariance, Pev, Returns

FORECAST = Forecast({"equity": 0.07, "cash": 0.02}, volatilities={"equity": 0.18, "cash": 0})


def test_a_fee_comes_off_a_forecast():
    found = MeanVariance(risk_aversion=4).optimise(FORECAST, {"equity": {"fee": 0.01}, "cash": {}})
    assert found.weights["equity"] == pytest.approx((1.07 * 0.99 - 1.02) / (4 * (0.18 * 0.99) ** 2), abs=1e-5)


def test_a_fee_for_each_year_raises_the_price_of_a_match():
    returns = Returns({"bond": [0.0, 0.1, 0.3], "liability": [0.0, 0.1, 0.3]}, years=3)
    found = Pev(expected_surplus=0).solve(returns, {"bond": {"fee": 0.01}})
    assert found.chosen.price.value == pytest.approx(0.99**-3)


def test_what_cannot_be_sold_is_not_sold_in_silence():
    with pytest.raises(alm.InputError, match='"equity", which is illiquid'):
        MeanVariance(current={"equity": 1}).optimise(FORECAST, {"equity": {"lock_up": 3}, "cash": {}})


def test_a_limit_on_risk_in_per_cent_is_pointed_out():
    with pytest.warns(alm.AlmWarning, match="max_risk of 10 does not bind"):
        MeanVariance(max_risk=10).optimise(FORECAST)
