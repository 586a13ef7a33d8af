"""An asset that costs too much to hold long or short leaves the optimum on a corner."""

import numpy as np
import pytest

import alm
from liabilities import SavingsPlan
from strategies import BestMix, MeanVariance, PowerUtility, Problem
from strategies.static.best_mix import UtilitySearch


def problem(**more):
    limits = {"equity": {"max": 2}, "cash": {"min": -1}, **more}
    fund, objective = SavingsPlan(market_value=100), PowerUtility(5, floor=20)
    return Problem(fund, alm.models.RandomWalk(), 2, limits, objective, fitting_paths=500, workers=1)


@pytest.mark.parametrize("strategy", [BestMix(), MeanVariance(target=120)])
def test_the_search_converges_to_the_mix_without_that_asset(strategy):
    found, without = strategy.fit(problem(bond={"min": -0.5, "dealing_cost": 0.05})), strategy.fit(problem())
    assert found.status.converged
    assert found.policy.weights == pytest.approx({**without.policy.weights, "bond": 0}, abs=1e-3)


def test_a_corner_that_it_pays_to_leave_is_not_optimal():
    corner = np.array([*BestMix().fit(problem()).policy.weights.values(), 0])
    cheap = problem(index_linked={"min": -0.5, "dealing_cost": 0.0001})
    assert not UtilitySearch.of(cheap)._is_optimal(corner)
