import numpy as np
import pandas as pd
import pytest
from scipy import stats

import alm
from alm import review
from tests.alm.review.histories import autoregression
from tests.toys import published


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def australia(data):
    table = pd.read_csv(data / "history" / "australia-quarterly.csv", index_col="quarter")
    return table.assign(LogCPI=np.log(table["CPI"]))


def walks(rng, points, count):
    return dict(zip("abcde", rng.normal(size=(count, points)).cumsum(axis=1), strict=False))


def each(found):
    return list(found.tests.values())


NULLS = {
    "dickey-fuller": lambda rng: each(review.dickey_fuller(rng.normal(size=100).cumsum(), 1)),
    "phillips-perron": lambda rng: each(review.phillips_perron(rng.normal(size=100).cumsum(), 1)),
    "seasonal": lambda rng: each(review.seasonal_roots(rng.normal(size=(25, 4)).cumsum(axis=0).ravel())),
    "engle-granger": lambda rng: [review.engle_granger(walks(rng, 100, 2), 0).test],
    "johansen": lambda rng: review.johansen(walks(rng, 102, 4), 4).traces[:1],
    "chow": lambda rng: list(vars(review.chow(rng.normal(size=72), 30)).values())[:2],
    "scanning chow": lambda rng: [review.chow(autoregression(rng.normal(size=60), 0.6), lags=1, samples=200).test],
    "residuals": lambda rng: [
        test(rng.normal(size=72))
        for test in (review.arch_effects, review.jarque_bera, review.ljung_box, review.runs, review.skewness)
    ],
}


@pytest.mark.parametrize("null", NULLS)
def test_each_test_rejects_a_true_null_about_as_often_as_it_claims(null, rng):
    trials = 250
    rates = np.mean([[test.rejects(0.1) for test in NULLS[null](rng)] for _ in range(trials)], axis=0)
    assert rates == pytest.approx(0.1, abs=3.5 * np.sqrt(0.09 / trials))


def test_johansens_test_rejects_far_too_often_without_its_correction(rng):
    rejected = [review.johansen(walks(rng, 102, 4), 4, corrected=False).rank() > 0 for _ in range(100)]
    assert np.mean(rejected) == pytest.approx(0.35, abs=0.15)


def test_each_test_rejects_a_null_that_is_plainly_false(rng):
    noise, walk = rng.normal(size=(2, 100)), rng.normal(size=100).cumsum()
    tied = {"y": 3 + 2 * walk + noise[0], "x": walk}
    assert review.dickey_fuller(noise[0]).verdict(0.01) == "stationary"
    assert review.phillips_perron(noise[0] + np.arange(100) / 10).verdict(0.01) == "stationary about a trend"
    drifting = [review.dickey_fuller(steps.cumsum()).verdict(0.01) for steps in rng.normal(1, size=(20, 100))]
    assert drifting.count("unit root with drift") >= 18
    assert [review.integration_order(x, level=0.01).order for x in (noise[1], walk, walk.cumsum())] == [0, 1, 2]
    assert [test.rejects(0.01) for test in each(review.seasonal_roots(walk, 0))] == [False, True, True]
    assert review.engle_granger(tied).test.rejects(0.01)
    assert review.engle_granger(tied).coefficients["x"] == pytest.approx(2, abs=0.1)
    pairs = [{"y": 2 * x.cumsum() + e, "x": x.cumsum()} for x, e in rng.normal(size=(40, 2, 100))]
    assert [review.johansen(pair).rank(0.01) for pair in pairs].count(1) >= 37
    broken = review.chow(noise[0] + 5 * (np.arange(100) >= 40))
    assert (broken.at, broken.test.rejects(0.01)) == (40, True)
    assert review.arch_effects(noise[0] * np.repeat([1, 1, 8, 1, 1], 20), 4).rejects(0.01)
    assert review.runs(walk - walk.mean()).rejects(0.01)


def test_critical_values_are_those_of_the_tables(rng):
    dickey_and_fuller = {
        "tau1": (-2.58, -2.89, -3.51), "phi1": (3.86, 4.71, 6.70), "tau2": (-3.15, -3.45, -4.04),
        "phi2": (4.16, 4.88, 6.50), "phi3": (5.47, 6.49, 8.73),
    }  # fmt: skip
    for name, test in review.dickey_fuller(rng.normal(size=100), 1).tests.items():
        for edge, printed in zip(test.critical.values(), dickey_and_fuller[name], strict=True):
            assert edge.agrees_with(printed, tolerance=0.1 if edge.se else 0.02), name
    traces = review.johansen(walks(rng, 100, 5)).traces[::-1]
    assert [test.critical[0.1].value for test in traces] == pytest.approx([7.52, 17.85, 32, 49.65, 71.86], rel=0.02)
    assert review.engle_granger(walks(rng, 100, 2)).test.critical[0.1].value == pytest.approx(-3.06, abs=0.04)
    printed = published("sherris-1996-critical-values").set_index("statistic")["value"]
    for suffix in ("", "_dummies"):
        found = each(review.seasonal_roots(rng.normal(size=100), dummies=bool(suffix)))
        expected = [printed[name + suffix] for name in ("t_zero", "t_half", "F_annual")]
        assert [test.critical[0.1].value for test in found] == pytest.approx(expected, abs=0.2)


def test_the_decision_procedure_gives_sherriss_verdicts_on_his_statistics(rng):
    template = review.dickey_fuller(rng.normal(size=100), 1)
    for row in published("sherris-1996-table-1").itertuples():
        tests = {
            name: review.Outcome(getattr(row, name), t.p_value, t.critical, t.tail)
            for name, t in template.tests.items()
        }
        verdict = type(template)(**tests, trend=template.trend, lags=0, observations=row.n).verdict()
        assert verdict.startswith("stationary") == (row.differenced and row.series != "LogAWE"), row


def test_australian_prices_give_sherriss_unit_root_statistics(australia):
    prices, names = australia.loc["1969Q3":"1994Q4", "LogCPI"].to_numpy(), ["tau1", "phi1", "tau2", "phi2", "phi3"]

    def printed(table, differenced):
        return published(f"sherris-1996-table-{table}").set_index(["series", "differenced"]).loc["LogCPI", differenced]

    for differenced, tolerance in ((0, 0.01), (1, 0.07)):
        found = [test.statistic for test in each(review.dickey_fuller(np.diff(prices, differenced), 5))]
        assert found == pytest.approx(list(printed(1, differenced)[names]), abs=tolerance)
    found = [test.statistic for test in each(review.phillips_perron(np.diff(prices), 1))]
    assert found == pytest.approx(list(printed(3, 1)[names]), rel=0.03)
    for suffix in ("", "_dummies"):
        zero, half, annual = (test.statistic for test in each(review.seasonal_roots(prices, dummies=bool(suffix))))
        assert [zero, half] == pytest.approx([printed(6, 0)[name + suffix] for name in ("t_zero", "t_half")], abs=0.13)
        assert annual == pytest.approx(printed(6, 0)["F_annual" + suffix], abs=0.4)


def rows(table, period, series):
    found = published(f"sherris-1996-table-{table}").query("period == @period and series == @series")
    return found.set_index("differenced")[["n", "tau1", "phi1", "tau2", "phi2", "phi3"]]


def statistics(found):
    return [test.statistic for test in each(found)]


@pytest.mark.parametrize(
    ("series", "differenced", "tolerance"),
    [("LogCPI", 0, 0.001), ("LogCPI", 1, 0.007), ("TB2", 0, 0.07), ("TB2", 1, 0.07), ("TB10", 0, 0.07)],
)
def test_the_regressions_have_sherriss_coefficients(australia, series, differenced, tolerance):
    """His yields differ a little from the public ones. His a0 beside a trend depends on where time starts."""
    table = published("sherris-1996-table-2").query("series == @series and differenced == @differenced")
    plain, trended = table.itertuples()
    found = review.dickey_fuller(np.diff(australia.loc["1969Q3":"1994Q4", series].dropna(), differenced), plain.lags)
    values = [found.plain["a0"], found.plain["a1"], found.trended["a1"], found.trended["a2"]]
    printed = [plain.a0, plain.a1, trended.a1, float(trended.a2)]
    assert [estimate.value for estimate in values] == pytest.approx(printed, abs=tolerance)
    assert [e.value / e.se for e in values[1:3]] == pytest.approx([found.tau1.statistic, found.tau2.statistic])


def test_inflation_since_1958_gives_sherriss_tables_4_and_5(australia):
    prices = australia.loc["1958Q1":"1994Q4", "LogCPI"].to_numpy()
    n, *printed = rows(4, "1958Q1-1994Q4", "LogCPI").loc[1]
    found = review.dickey_fuller(np.diff(prices), len(prices) - 2 - int(n))
    assert statistics(found) == pytest.approx(printed, abs=0.07)
    for differenced, tolerance in ((0, 0.6), (1, 0.03)):
        found = review.phillips_perron(np.diff(prices, differenced), 1)
        _, *printed = rows(5, "1958Q1-1994Q4", "LogCPI").loc[differenced]
        assert statistics(found) == pytest.approx(printed, abs=tolerance)


def test_the_long_yield_is_not_cointegrated_with_prices_as_in_sherriss_tables_7_and_8(australia):
    pair = australia.loc["1969Q3":"1994Q4", ["TB10", "LogCPI"]]
    relation = review.engle_granger(pair, 0)
    residuals = (pair["TB10"] - relation.coefficients["LogCPI"] * pair["LogCPI"]).to_numpy()
    residuals = residuals - residuals.mean()
    assert not relation.test.rejects(0.1)
    for table, differenced, found in (
        (7, 0, review.dickey_fuller(residuals, 0)),
        (8, 0, review.phillips_perron(residuals, 1)),
        (8, 1, review.phillips_perron(np.diff(residuals), 1)),
    ):
        _, *printed = rows(table, "1969Q3-1994Q4", "RT10C").loc[differenced]
        assert statistics(found) == pytest.approx(printed, abs=0.22), (table, differenced)


@pytest.mark.parametrize(("series", "lags", "tolerance"), [("TB2", 3, 0.8), ("TB10", 0, 0.13)])
def test_australian_yields_give_sherriss_statistics_as_nearly_as_their_data_agree(australia, series, lags, tolerance):
    levels, period = australia.loc["1969Q3":"1994Q4", series].dropna().to_numpy(), "1969Q3-1994Q4"
    found = review.dickey_fuller(levels, lags)
    assert statistics(found) == pytest.approx(list(rows(1, period, series).loc[0])[1:], abs=tolerance)
    assert found.verdict() == "unit root"
    printed = rows(3, period, series).replace(-4.892, -1.892)  # a misprint, which contradicts its own phi1
    assert statistics(review.phillips_perron(levels, 1)) == pytest.approx(list(printed.loc[0])[1:], abs=0.2)
    assert statistics(review.phillips_perron(np.diff(levels), 1)) == pytest.approx(list(printed.loc[1])[1:], rel=0.03)
    seasonal = published("sherris-1996-table-6").set_index(["series", "differenced"]).loc[series, 0]
    zero, half, annual = statistics(review.seasonal_roots(levels, dummies=False))
    assert [zero, half] == pytest.approx([seasonal["t_zero"], seasonal["t_half"]], abs=0.8)
    assert annual == pytest.approx(seasonal["F_annual"], abs=3.3)


def test_australian_yields_have_two_relations_and_inflation_has_sherriss_breaks(australia):
    found = review.johansen(australia.loc["1972Q1":"1994Q3", ["TB2", "TB5", "TB10"]], 2)
    assert found.uncorrected == pytest.approx([57.651, 16.184, 4.940], abs=0.001)
    inflation = australia["LogCPI"].diff().dropna()
    for date, significant in {"1963Q1": True, "1975Q3": True, "1993Q1": True, "1986Q2": False}.items():
        assert review.chow(inflation, inflation.index.get_loc(date)).test.rejects(0.05) == significant


def test_johansens_trace_is_the_likelihood_ratio_of_statsmodels(rng):
    from statsmodels.tsa.vector_ar.vecm import VECM

    data = pd.DataFrame(walks(rng, 80, 3))
    logs = [VECM(data, k_ar_diff=2, coint_rank=rank, deterministic="ci").fit().llf for rank in (1, 2, 3)]
    assert review.johansen(data, 3).uncorrected[1:] == pytest.approx([2 * (logs[2] - log) for log in logs[:2]])


def test_the_statistics_of_residuals_are_those_of_the_libraries(rng):
    from statsmodels.stats.diagnostic import acorr_ljungbox

    e = rng.standard_t(5, 90)
    assert review.jarque_bera(e).statistic == pytest.approx(stats.jarque_bera(e).statistic)
    assert review.skewness(e).statistic ** 2 + review.kurtosis(e).statistic ** 2 == pytest.approx(
        stats.jarque_bera(e)[0]
    )
    assert review.ljung_box(e, 5, 1).p_value.value == pytest.approx(acorr_ljungbox(e, [5], model_df=1).iloc[0, 1])


@pytest.mark.parametrize(
    "test", [review.dickey_fuller, review.phillips_perron, review.seasonal_roots, review.chow, review.arch_effects]
)
@pytest.mark.parametrize(
    ("values", "cause"), [([1, 3, 2], "has 3 values"), ([2] * 60, "is constant"), ([1, None, 3] * 20, "lacks 20")]
)
def test_a_short_constant_or_missing_series_is_refused_by_name(test, values, cause):
    with pytest.raises(alm.InputError, match=f'"wages" {cause}'):
        test(pd.Series(values, name="wages"))


def test_series_that_follow_an_exact_rule_or_do_not_match_are_refused(rng):
    walk = rng.normal(size=60).cumsum()
    with pytest.raises(alm.InputError, match="exact rule"):
        review.dickey_fuller(np.arange(60.0))
    with pytest.raises(alm.InputError, match="a and b is a sum of the others"):
        review.johansen({"a": walk, "b": 2 * walk + 1})
    with pytest.raises(alm.InputError, match='"a" has 60 and "b" has 59'):
        review.engle_granger({"a": walk, "b": walk[1:]})
