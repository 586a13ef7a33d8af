import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import alm
from alm.models import JumpEquilibrium, RandomWalk, Wilkie
from tests.toys import Certain


def test_returns_are_simple_rates_by_year_and_indices_start_at_one():
    scenarios = alm.simulate(Certain(inflation=0.02), years=3, paths=4)
    assert scenarios.returns("equity") == pytest.approx(np.full((3, 4), 0.1))
    assert scenarios.index("equity")[:, 0] == pytest.approx([1, 1.1, 1.21, 1.331])
    assert scenarios.inflation == pytest.approx(np.full((3, 4), 0.02))


def test_other_processes_give_the_same_paths():
    model = alm.Market(nominal_curve=0.02, real_curve=0.0).shift(Wilkie.preset("1995"))
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        remote = alm.simulate(model, 3, 3_000, workers=pool).returns("equity")
    assert np.array_equal(remote, alm.simulate(model, 3, 3_000, workers=1).returns("equity"))


def test_asking_for_what_a_model_lacks_names_it():
    scenarios = alm.simulate(Wilkie.preset("1986-full"), 2, 10)
    with pytest.raises(alm.ModelError, match="no deflator"):
        _ = scenarios.deflator
    with pytest.raises(alm.ModelError, match=r'no asset "cash"\. It offers equity and bond'):
        scenarios.returns("cash")


def test_an_overflow_is_counted_and_refused():
    with pytest.raises(alm.ModelError, match=r'year 1 the factor for "equity" overflowed.* on \d+ of'):
        alm.simulate(RandomWalk(parameters={"loadings": {"equity": [900, 0, 0, 0, 0, 0]}}), 2, 100).returns("cash")


def test_a_floor_is_counted_and_reported():
    with pytest.warns(alm.AlmWarning, match="On 50 of 50 paths the consols yield was held at its floor"):
        alm.simulate(Wilkie.preset("1995", QMU=-0.2), 2, 50).returns("bond")


@pytest.mark.parametrize(("name", "read"), [("s.csv", pd.read_csv), ("s.parquet", pd.read_parquet)])
def test_a_scenario_file_holds_the_same_paths(tmp_path, name, read):
    scenarios = alm.simulate(JumpEquilibrium(), years=3, paths=2_600, seed=4)
    alm.files.write_scenarios(scenarios, tmp_path / name)
    table = read(tmp_path / name)
    assert list(table)[:9] == ["path", "year", "inflation", *scenarios.model.offers.assets, "deflator"]
    assert table.loc[[0, 1, 7_799], ["path", "year"]].to_numpy().tolist() == [[1, 1], [1, 2], [2_600, 3]]
    wide = table.pivot(index="year", columns="path")
    np.testing.assert_allclose(wide["bond"], scenarios.returns("bond"), atol=1e-14)
    np.testing.assert_allclose(wide["deflator"], scenarios.deflator[1:])
    np.testing.assert_allclose((1 + wide["real_yield_10"].loc[2]) ** -10, scenarios.discount(2, [10], real=True)[0])


def test_kernels_run_where_no_cache_can_be_written():
    script = "from alm.kernels import kernel; print(kernel(lambda x: 2 * x)(21))"  # no file, so nowhere for a cache
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "42\n"


@pytest.mark.parametrize("steps_a_year", [1, 3, 12])
def test_the_short_cut_to_one_lognormal_asset_gives_the_factors_of_whole_steps(steps_a_year):
    keys = {"means": {"equity": 0.07, "bond": 0.03, "cash": 0.01}, "other_correlations": 0.3, "average": "geometric"}
    keys |= {"volatilities": {"equity": 0.2, "bond": 0.08, "cash": 0}, "money": "nominal"}
    scenarios = alm.simulate(alm.models.Lognormal(parameters=keys), 3, 50, steps_a_year=steps_a_year, antithetic=True)
    for asset in keys["means"]:
        assert np.array_equal(scenarios.returns(asset), scenarios.chunk(range(50)).factors(asset) - 1)
