import numpy as np
import pytest

import alm
from liabilities import Limits, PensionFund, SavingsPlan, project
from strategies import Dynamic, PolicyTable, PowerUtility, Simplified, solve
from strategies.scoring import score
from tests.strategies import exact
from tests.toys import Certain, Tree

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

QUICK = Dynamic(children=50, states=200, walks=200)
TABLE = "year_from,funding_level_from,equity,cash,contribution_rate\n0,0.5,1,0,0.1\n0,1.2,0.5,0.5,0\n3,0,0,1,0\n"


def test_each_path_gets_the_row_for_its_year_and_band(write):
    fund = PensionFund([0] * 9 + [100], market_value=95)
    books = project(fund, PolicyTable.load(write(TABLE)), alm.simulate(Certain(cash=0), 5, 2)).books
    assert books.weights[:, 0, 0].tolist() == [1, 1, 0.5, 0, 0]
    assert books.balance[:3, 0] == pytest.approx([95, 115.5, 138.05])


def test_a_table_saved_by_a_european_spreadsheet_is_the_same(write):
    european = "Our rule\n" + TABLE.replace(",", ";").replace("0.5;0.5", "50%;50%").replace(".", ",").replace(
        "year_from", "Year From"
    )
    assert PolicyTable.load(write(european, "other.csv")).csv() == PolicyTable.load(write(TABLE)).csv()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("0.5,0.5", "0.5,0.4"), "row 3: the weights add up to 90%"),
        (("0,1.2", "0,0.5"), "rows 2 and 3 are for the same bands"),
        (("funding_level", "mood"), "mood cannot be observed"),
        (("contribution_rate", "format"), "format is 0"),
    ],
)
def test_a_faulty_table_is_refused(write, change, words):
    with pytest.raises(alm.InputError, match=words):
        PolicyTable.load(write(TABLE.replace(*change)))


def test_a_yield_that_shows_the_models_state_recovers_most_of_what_a_table_gives_up():
    solution = solve(exact.FUND, Tree(), PowerUtility(4, floor=0.2), 3, effort=QUICK)
    plain, informed = (
        Simplified(**keys).reduce(solution).policy for keys in ({}, {"yields": ["nominal_yield_10"], "yield_bands": 7})
    )
    scores = score(solution.problem, {0: solution.policy, 1: plain, 2: informed}, alm.simulate(Tree(), 3, 20_000))
    assert scores.gain(0, 1).value > 4 * scores.gain(0, 1).se
    assert scores.gain(0, 2).value < scores.gain(0, 1).value / 2


def test_a_table_keeps_within_limits_survives_its_file_and_runs_under_another_model(tmp_path):
    limits = Limits(
        {"equity": {"max": 0.333}, "bond": {}, "cash": {}}, groups={"g": {"assets": ["cash"], "min": 0.125}}
    )
    fund = SavingsPlan(premium=1_000)
    solution = solve(fund, alm.models.Wilkie(), PowerUtility(3), 4, limits=limits, effort=QUICK)
    table = Simplified(every=2, yields=["real_yield_20"]).reduce(solution).policy
    table.save(tmp_path / "table.csv")
    scenarios = alm.simulate(alm.models.JumpEquilibrium(), 4, 300)
    direct, stored = (
        project(fund, each, scenarios, limits) for each in (table, PolicyTable.load(tmp_path / "table.csv"))
    )
    assert stored.assets == pytest.approx(direct.assets)
    assert sorted(set(table.edges["year"])) == [0, 2]


def test_a_stored_table_keeps_its_cap_and_may_hold_the_funds_own_assets(tmp_path):
    PolicyTable({"year": np.zeros(1)}, {"matching": np.ones(1)}, np.array([0.5]), cap=1_500).save(tmp_path / "t.csv")
    fund, scenarios = PensionFund([1_000] * 20, funding_level=0.5), alm.simulate(alm.models.JumpEquilibrium(), 2, 4)
    assert project(fund, PolicyTable.load(tmp_path / "t.csv"), scenarios).books.contributions == pytest.approx(1_500)


@pytest.mark.parametrize("keys", [{"yield_bands": 4}, {"bands": 3, "edges": [0.9, 1.1]}])
def test_a_key_that_could_not_shape_the_table_is_refused(keys):
    with pytest.raises(alm.InputError, match="does nothing"):
        Simplified(**keys)
