"""Lee and Carter's model: its fits, its projection, and its simulation beside an economy."""

import numpy as np
import pytest

import alm
from alm.models import MODELS, Wilkie
from liabilities import Mortality
from liabilities.mortality import LeeCarter, Longevity

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2010)
LEVELS, LOADINGS = -4.6 + 0.1 * (AGES - 60), np.linspace(0.07, 0.03, 20)
INDEX = -0.5 * (YEARS - YEARS.mean()) + np.tile([0.3, -0.3], 10)
RATES = np.exp(LEVELS[:, None] + np.outer(LOADINGS, INDEX))
GIVEN = {"first_age": 60, "loadings": [0.04, 0.02], "drift": -0.6, "volatility": 0.8, "changes_seen": 10}
MODEL = LeeCarter(parameters=GIVEN)
MARKET = alm.Market(nominal_curve=0.03, real_curve=0.005)


@pytest.fixture
def fitted(write):
    def fitted(deaths, exposure=1e6, **keys):
        def file(counts, name):
            rows = [f"{y},{a},{counts[j, k]}" for j, a in enumerate(AGES) for k, y in enumerate(YEARS)]
            return {"file": write("\n".join(["year,age,count", *rows]), name)}

        exposures = np.full(RATES.shape, exposure)
        return LeeCarter(deaths=file(deaths, "d.csv"), exposures=file(exposures, "e.csv"), ages=(60, 79), **keys)

    return fitted


@pytest.fixture(scope="module")
def united_kingdom(data):
    folder = data / "mortality" / "hmd_uk"
    files = {"deaths": {"file": folder / "Deaths_1x1.txt"}, "exposures": {"file": folder / "Exposures_1x1.txt"}}
    return LeeCarter(**files, ages=(55, 89), years=(1961, 2019), sex="male")


def test_the_fit_to_british_men_matches_an_independent_one(united_kingdom):
    p = united_kingdom.estimates
    assert (p.levels["male"][10], p.loadings["male"][10]) == pytest.approx((-3.762442, 0.034249), abs=5e-7)
    assert (united_kingdom.fit.index[0], p.index) == pytest.approx((14.4509, -20.5875), abs=5e-5)
    assert (p.drift, p.volatility) == pytest.approx((-0.60411, 0.81068), abs=5e-6)


def test_a_joint_fit_keeps_the_sexes_apart_and_warns_of_the_pandemic(united_kingdom):
    both = united_kingdom.replace(sex=None)
    assert both.estimates.levels["male"][10] == pytest.approx(-3.762442, abs=5e-7)
    assert (both.death_rates("female").ultimate < both.death_rates("male").ultimate).all()
    assert both.notes() == []
    assert "pandemic" in both.replace(years=None).notes()[0]


def test_swapped_files_are_refused(united_kingdom):
    with pytest.raises(alm.InputError, match="deaths are needed"):
        united_kingdom.replace(deaths=united_kingdom.exposures, exposures=united_kingdom.deaths)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_known_parameters_are_recovered(fitted, method):
    model = fitted(RATES * 1e6, method=method)
    assert model.estimates.levels["female"] == pytest.approx(LEVELS)
    assert model.estimates.loadings["male"] == pytest.approx(LOADINGS)
    assert model.fit.index == pytest.approx(INDEX)
    assert model.estimates.drift == pytest.approx((INDEX[-1] - INDEX[0]) / 19)


def test_the_likelihood_is_at_its_maximum_even_with_empty_cells(fitted):
    deaths = np.random.default_rng(1).poisson(RATES * 1000)
    deaths[0, 3] = 0
    fit = fitted(deaths, 1000, method="poisson").fit
    left = deaths - 1000 * np.exp(fit.log_rates())
    assert fit.status == "converged"
    assert np.abs([left.sum(axis=1), left @ fit.index, fit.loadings @ left]).max() < 1e-5
    with pytest.raises(alm.InputError, match=r'age 60 in 1993 .* method = "poisson"'):
        fitted(deaths, 1000)


def test_its_table_follows_the_central_path_and_runs_on_past_the_ages_fitted(fitted):
    model = fitted(RATES * 1e6)
    index = INDEX[-1] + (INDEX[-1] - INDEX[0]) / 19 * (2025 - 2009 + np.arange(20))
    q = Mortality("lee-carter").following(model).rates("male", 60, 2025)
    assert q[:20] == pytest.approx(1 - np.exp(-np.exp(LEVELS + LOADINGS * index)))
    assert (q < 1).sum() == 60


def test_loadings_are_level_below_the_ages_fitted_and_fade_above_them():
    assert MODEL.loadings("male", [30, 61, 90.5, 120]) == pytest.approx([0.04, 0.02, 0.01, 0])


def assert_same_economy(model, wrapped, paths=20, **keys):
    plain, both = (alm.simulate(each, 2, paths, seed=3, **keys) for each in (model, wrapped))
    assert all(np.array_equal(plain.returns(asset), both.returns(asset)) for asset in model.offers.assets)
    assert np.array_equal(plain.prices, both.prices)
    assert np.array_equal(plain.discount(2, [1, 10]), both.discount(2, [1, 10]))
    assert np.ptp(both.series("mortality_deviation")[-1]) > 0
    return both


@pytest.mark.parametrize("kind", ["wilkie", "jump-equilibrium", "market-consistent"])
def test_the_economys_paths_are_unchanged_with_or_without_a_market(kind):
    model = MODELS[kind]()
    assert_same_economy(model, Longevity(model, lee_carter=MODEL))
    assert_same_economy(MARKET.shift(model), MARKET.shift(Longevity(model, lee_carter=MODEL)))
    assert_same_economy(MARKET.shift(model), Longevity(MARKET.shift(model), lee_carter=MODEL))


def test_a_scenario_file_keeps_its_paths_and_takes_the_market_as_it_would_alone(write):
    rows = [f"{path},{year},{0.01 * path + 0.02 * year:.2f},0.02" for path in range(1, 5) for year in (1, 2)]
    model = MODELS["file"](write("\n".join(["path,year,equity,inflation", *rows])))
    assert_same_economy(MARKET.shift(model), MARKET.shift(Longevity(model, lee_carter=MODEL)), paths=4)


def test_antithetic_paths_mirror_the_index():
    both = assert_same_economy(Wilkie(), Longevity(Wilkie(), lee_carter=MODEL), antithetic=True)
    deviation = both.series("mortality_deviation")
    assert deviation[:, ::2] == pytest.approx(-deviation[:, 1::2])


@pytest.mark.parametrize(("uncertain", "variance"), [(False, 0.64 * 10), (True, 0.64 * (10 + 10**2 / 10))])
def test_the_index_has_the_law_of_a_random_walk_apart_from_the_economy(uncertain, variance):
    model = Longevity(Wilkie(), lee_carter=MODEL.replace(drift_uncertainty=uncertain))
    scenarios = alm.simulate(model, 10, 10_000, workers=1)
    deviation = scenarios.series("mortality_deviation")[10]
    assert alm.Estimate.mean(deviation).agrees_with(0)
    assert alm.Estimate.mean(deviation**2).agrees_with(variance)
    assert alm.Estimate.mean(deviation * np.log(scenarios.prices[10] / scenarios.prices[10].mean())).agrees_with(0)


def test_a_finer_grid_has_the_same_yearly_variance():
    model = Longevity(MODELS["market-consistent"](), lee_carter=MODEL.replace(drift_uncertainty=True))
    deviation = alm.simulate(model, 2, 4000, workers=1, steps_a_year=4).series("mortality_deviation")[-1]
    assert alm.Estimate.mean(deviation**2).agrees_with(0.64 * (2 + 2**2 / 10))
