import pytest

from alm import InputError
from liabilities.capital import BusinessCycle

SMITH = BusinessCycle(
    interest_force=0.075, growth_force=0.025, return_force=0.09, curvature=1 / 6, issue_cost=0.03, volatility=0.2
)


@pytest.mark.parametrize(
    ("changes", "lower", "upper", "goodwill", "of_smiths_band"),
    [  # from an independent solution by shooting
        ({}, 0.843510, 1.117509, 0.253583, 0.252322),
        ({"volatility": 0.05}, 0.894121, 1.018767, 0.298821, 0.294633),
        ({"volatility": 0.3}, 0.806557, 1.164688, 0.208980, 0.208298),
        ({"issue_cost": 0.1}, 0.761276, 1.160243, 0.213073, 0.207818),
        ({"issue_cost": 0.0003}, 0.969045, 1.029011, 0.297193, 0.297190),
    ],
)
def test_the_exact_band_solves_the_free_boundary_problem(changes, lower, upper, goodwill, of_smiths_band):
    firm = SMITH.replace(**changes)
    band, rough = firm.exact(), firm.asymptotic()
    assert (band.lower, band.upper) == pytest.approx((lower, upper), abs=1e-3)
    assert band.goodwill == pytest.approx(goodwill, abs=1.5e-6)
    assert firm.valued(rough.lower, rough.upper).goodwill == pytest.approx(of_smiths_band, abs=1.5e-6)


def test_simulated_paths_stay_in_the_band_and_earn_its_goodwill():
    found = SMITH.simulate(band := SMITH.exact(), paths=300)
    assert found.goodwill.agrees_with(0.253583)
    assert band.lower < found.capital.min() < found.capital.max() < band.upper


def test_free_capital_keeps_the_firm_at_its_ideal():
    band = SMITH.replace(issue_cost=0).exact()
    assert (band.lower, band.upper, band.goodwill) == pytest.approx((1, 1, 0.3))


@pytest.mark.parametrize("changes", [{"growth_force": 0.08}, {"return_force": 0.05}, {"issue_cost": -0.01}])
def test_a_firm_with_no_finite_or_positive_value_is_refused(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        SMITH.replace(**changes)
