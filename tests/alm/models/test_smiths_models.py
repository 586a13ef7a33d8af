import numpy as np
import pytest
from scipy.special import ndtr

import alm
from alm import Estimate
from alm.models import JumpEquilibrium, RandomWalk


def test_the_random_walk_gives_an_independent_implementations_path():
    model = RandomWalk()
    state = model.start(np.empty((0, 1)))
    for _ in range(2):
        state, seen = model.step(state, ndtr(np.array([1, -1, 0.5, -0.5, 1, -1]))[:, None])
    found = np.log([seen.prices, *seen.assets.values()])[:, 0]
    assert found == pytest.approx([0.13548, -0.03812, 0.09093, 0.09408, 0.09438, 0.27183], abs=1e-5)


def test_the_random_walks_real_deflator_has_the_mean_that_its_calibration_implies():
    scenarios = alm.simulate(RandomWalk(), 1, 400_000)
    assert Estimate.mean(scenarios.deflator[1] * scenarios.prices[1]).agrees_with(0.98478)


def test_the_random_walks_nominal_curve_adds_expected_inflation():
    scenarios = alm.simulate(RandomWalk(start={"inflation": 0.147}), 1, 1)
    assert scenarios.discount(0, [2])[0, 0] == pytest.approx(1.04**-2 * np.exp(-0.105 - 0.08064))


def test_a_random_walk_with_arbitrage_offers_no_deflator():
    like_cash = RandomWalk().parameters.loadings["cash"]
    assert not RandomWalk(parameters={"loadings": {"bond": like_cash}}).offers.deflator


def test_jump_curves_at_a_stated_state_are_an_independent_implementations():
    model, state = JumpEquilibrium(), alm.State(np.array([[25.0], [48], [35], [52]]), year=5)
    assert -model.log_discount(state, np.array([10.0]))[0, 0] / 10 == pytest.approx(0.067386, abs=1e-6)
    assert -model.log_discount(state, np.array([3.0]), real=True)[0, 0] / 3 == pytest.approx(0.033731, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "nominal", "real"),
    [
        (JumpEquilibrium(), 1.0375**2, 1.0175**2),
        (alm.Market(nominal_curve=0.017, inflation_curve=0.025).shift(JumpEquilibrium()), 1.017, 1.017 / 1.025),
    ],
)
def test_deflated_bonds_are_worth_their_opening_prices(model, nominal, real):
    scenarios = alm.simulate(model, 4, 200_000)
    deflator, terms = scenarios.deflator[4], [0, 3, 20]
    for factor, unit, linked in ((nominal, 1, False), (real, scenarios.prices[4], True)):
        for term, bond in zip(terms, scenarios.discount(4, terms, linked), strict=True):
            assert Estimate.mean(deflator * unit * bond).agrees_with(factor ** -(4 + term))


@pytest.mark.parametrize("table", [{"beta": [1, 0, 0, 0]}, {"gamma_real": [-0.1, 0, 0, 0]}, {"alpha": [5, 5]}])
def test_impossible_jump_parameters_are_refused(table):
    with pytest.raises(alm.InputError, match=next(iter(table))):
        JumpEquilibrium(parameters=table)
