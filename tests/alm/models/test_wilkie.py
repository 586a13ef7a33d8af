import numpy as np
import pytest
from scipy.special import ndtr

import alm
from alm.models import Wilkie
from tests.toys import published

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

PAPERS_PATHS = 1_000


def misses(table, annualised):
    """The cells further from ours than 3.5 of the paper's own standard errors, plus its rounding."""
    missed = []
    for cell in table.itertuples():
        x = annualised(cell.series, cell.term)
        u = (x - x.mean()) / (x.std() or 1)
        if cell.statistic == "corr":
            y = annualised(cell.series2, cell.term)
            v = (y - y.mean()) / y.std()
            ours = (u * v).mean()
            spread = (u * v - ours * (u**2 + v**2) / 2).std()
        else:
            ours, spread = (x.mean(), x.std()) if cell.statistic == "mean" else (x.std(), x.std() * (u**2).std() / 2)
        if abs(ours - cell.value) > 3.5 * spread / np.sqrt(PAPERS_PATHS) + 0.005:
            missed.append((cell, ours))
    return missed


@pytest.mark.parametrize(("preset", "number"), [("1986-full", 2), ("1986-reduced", 3)])
def test_wilkies_1986_tables_are_reproduced(preset, number):
    table = published(f"wilkie-1986-table-{number}")
    scenarios = alm.simulate(Wilkie.preset(preset), int(table.term.max()), 40_000)
    prices, equity, consols = scenarios.prices, scenarios.index("equity"), scenarios.index("bond")
    indices = {"GQ": prices, "GPR": equity, "GCR": consols, "JPR": equity / prices, "JCR": consols / prices}
    assert len(table) == 144
    assert misses(table, lambda series, term: 100 * (indices[series][term] ** (1 / term) - 1)) == []


def test_hubers_table_for_the_1995_model_is_reproduced():
    # His table, unlike his equations, puts last year's yield shock into rents.
    scenarios = alm.simulate(Wilkie.preset("1995", ED=0.13, EBZ=0, EBZ1=0.24), 50, 40_000)
    indices = {name: scenarios.index(name) for name in scenarios.model.offers.assets}
    indices |= {"prices": scenarios.prices, "consols": indices["bond"]}
    table = published("huber-1996-table-3.2.4")
    assert misses(table, lambda series, term: 100 * (indices[series][term] ** (1 / term) - 1)) == []


def last_year(model, normals, years):
    state = model.start(np.empty((0, 1)))
    for _ in range(years):
        state, seen = model.step(state, ndtr(np.array(normals[: model.offers.shocks], dtype=float))[:, None])
    return [np.log(seen.prices[0]), *(factor[0] for factor in seen.assets.values())]


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("1986-full", [0.148, 1.296902, 1.062425]),
        ("1986-reduced", [0.148, 1.317737, 1.056941]),
        ("1995", [0.128447, 1.281784, 1.063415, 1.081501, 1.202302, 1.091516]),
    ],
)
def test_fixed_shocks_give_an_independent_implementations_path(preset, expected):
    shocks = [1, -1, 0.5, -0.5, 1, -1, 0.5, -0.5]
    assert last_year(Wilkie.preset(preset), shocks, 3) == pytest.approx(expected, abs=1e-6)


def test_smiths_variant_gives_an_independent_implementations_path():
    # Smith orders the last three shocks differently, and subtracts the short rate's.
    inflation, *factors = last_year(Wilkie.preset("smith"), [1, -1, 0.5, -0.5, -1, -0.5, -1, 0.5], 2)
    expected = [0.11415, 0.257587, 0.076250, 0.048758, 0.175699, 0.147931]
    assert [inflation, *np.log(factors)] == pytest.approx(expected, abs=1e-6)


def test_the_start_is_not_ignored():
    model = Wilkie(preset="1986-full", parameters={"QSD": 0}, start={"inflation": 0.15})
    assert np.log1p(alm.simulate(model, 2, 1).inflation[:, 0]) == pytest.approx([0.11, 0.086])


def test_a_stated_consols_yield_opens_the_curve():
    scenarios = alm.simulate(Wilkie(preset="1986-full", start={"CI": 0.12}), 1, 1)
    assert scenarios.discount(0, [10])[0, 0] == pytest.approx(1.12**-10)
    assert scenarios.discount(0, [10], real=True)[0, 0] == pytest.approx((1.12 * np.exp(-0.05)) ** -10)


def test_the_nominal_curve_runs_from_the_short_rate_to_the_consols_yield():
    terms = np.array([1, 5, 60])
    spots = alm.simulate(Wilkie.preset("1995"), 1, 1).discount(0, terms)[:, 0] ** (-1 / terms) - 1
    assert spots == pytest.approx([0.061576, 0.0775 + (0.061576 - 0.0775) * np.exp(-1.2), 0.0775], abs=1e-6)


def test_the_real_part_of_the_consols_yield_is_autoregressive_in_logs():
    scenarios = alm.simulate(Wilkie.preset("1995", QSD=0), 61, 20_000)
    before, after = (np.log(scenarios.discount(year, [200])[0] ** (-1 / 200) - 1.047) for year in (60, 61))
    assert alm.Estimate.sd(after).agrees_with(0.441, tolerance=0.0005)
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(0.9, abs=4 * (1 - 0.9**2) / np.sqrt(20_000))


def test_a_parameter_may_be_given_by_symbol_or_by_name():
    assert Wilkie.preset("1995", QMU=0.02) == Wilkie.preset("1995", inflation_mean=0.02) != Wilkie.preset("1995")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"parameters": {"QSD": -0.1}}, "QSD: -0.1 will not do"),
        ({"parameters": {"QMU": 4.7}}, "For 4.7% write 0.047"),
        ({"parameters": {"QMUU": 0.02}}, 'Did you mean "QMU"'),
        ({"parameters": {"QMU": 0.02, "inflation_mean": 0.02}}, "two names for one value"),
        ({"parameters": {"CA1": 1.1}}, "explode"),
        ({"preset": "1986-full", "parameters": {"RMU": 0.02}}, "does not use RMU"),
        ({"preset": "1996"}, "'1995'"),
        ({"start": {"CI": 0.03}}, "must exceed its inflation part"),
    ],
)
def test_impossible_parameters_are_refused(table, words):
    with pytest.raises(alm.InputError, match=words):
        Wilkie(**table)
