import numpy as np
import pytest

from strategies import PowerUtility

OBJECTIVES = [
    PowerUtility(5),
    PowerUtility(1),
    PowerUtility(0.5, floor=0.4),
    PowerUtility(1, floor=0.4),
    PowerUtility(5, floor=0.4),
    PowerUtility(5).suited_to(2.0, can_run_out=True),
]


def outcomes(objective):
    return np.linspace(0.3 if objective.lacks_floor() else -1, 3, 24)


def test_power_utility_continues_below_its_floor_as_a_quadratic():
    expected = [-(2.0**-4) / 4, -4 + 32 * -0.5 - 320 * 0.5**2 / 2]
    assert PowerUtility(5, floor=0.5).utility(np.array([2.0, 0.0])) == pytest.approx(expected)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_the_marginal_is_the_derivative_and_the_inverse_undoes_utility(objective):
    x = outcomes(objective)
    slopes = (objective.utility(x + 1e-6) - objective.utility(x - 1e-6)) / 2e-6
    assert objective.marginal(x) == pytest.approx(slopes, rel=1e-6)
    assert [objective.inverse(u) for u in objective.utility(x)] == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_the_conjugate_is_the_maximum_found_by_search(objective):
    grid = np.linspace(0.05 if objective.lacks_floor() else -2, 4, 400_001)
    prices = objective.marginal(outcomes(objective))
    searched = [(objective.utility(grid) - price * grid).max() for price in prices]
    assert objective.conjugate(prices) == pytest.approx(searched, rel=1e-6, abs=1e-6)
