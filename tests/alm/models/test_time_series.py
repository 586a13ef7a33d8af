import numpy as np
import pytest

import alm
from alm import Estimate
from alm.models.time_series import Autoregression, ErrorCorrection, Garch, Series, StateSpace
from tests.toys import published

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")


def quarters(model, years, paths):
    """Each series, as dates by paths."""
    model = model.on_grid(4)
    dated = [model.series(state) for state in alm.simulate(model, years, paths).chunk(range(paths)).states]
    return {name: np.array([date[name] for date in dated]) for name in dated[0]}


def certain(series, start=None, periods_a_year=4, kind=Autoregression, **keys):
    keys = {"periods_a_year": periods_a_year, "series": series, "volatilities": dict.fromkeys(series, 0), **keys}
    return kind(parameters=keys, start=start or {})


def test_an_autoregression_follows_its_equations_from_its_start():
    model = certain(
        {"x": Series("other"), "y": Series("other")},
        {"x": [1, 2], "y": 3},
        constants={"x": 0.1},
        trends={"y": 0.01},
        lags=[{"x": {"x": 0.5, "y": 0.2}, "y": {"y": 1}}, {"x": {"x": -0.3}}],
    )
    x, y = [1, 2], [3]
    for t in range(1, 9):
        x.append(0.1 + 0.5 * x[-1] + 0.2 * y[-1] - 0.3 * x[-2])
        y.append(y[-1] + 0.01 * t)
    found = quarters(model, 2, 1)
    assert (found["x"][:, 0], found["y"][:, 0]) == (pytest.approx(x[1:]), pytest.approx(y))


def test_error_correction_follows_its_equations_from_its_start():
    model = certain(
        {"x": Series("other"), "y": Series("other")},
        {"x": [1, 2], "y": [5, 3]},
        kind=ErrorCorrection,
        relations={"gap": {"beta": {"x": 1, "y": -2}, "constant": 0.5, "alpha": {"x": -0.3, "y": 0.1}}},
        constants={"y": 0.02},
        lags=[{"x": {"y": 0.4}}],
    )
    x, y = [1, 2], [5, 3]
    for _ in range(8):
        gap = x[-1] - 2 * y[-1] + 0.5
        x.append(x[-1] - 0.3 * gap + 0.4 * (y[-1] - y[-2]))
        y.append(y[-1] + 0.02 + 0.1 * gap)
    found = quarters(model, 2, 1)
    assert (found["x"][:, 0], found["y"][:, 0]) == (pytest.approx(x[1:]), pytest.approx(y[1:]))


@pytest.mark.parametrize("periods", [1, 12])
def test_an_exact_ornstein_uhlenbeck_process_has_one_long_run_deviation_on_any_period(periods):
    left = np.exp(-0.8 / periods)
    keys = {"lags": [{"r": {"r": left}}], "volatilities": {"r": 0.01 * ((1 - left**2) / 1.6) ** 0.5}}
    model = certain({"r": Series("other")}, periods_a_year=periods, **keys)
    assert Estimate.sd(alm.simulate(model, 8, 20_000).series("r")[-1]).agrees_with(0.0079, tolerance=1e-5)


def test_the_bond_preset_reverts_to_its_published_level():
    tb10 = alm.simulate(Autoregression(preset="tb10", start={"tb10": 6}), 40, 10_000).series("tb10")
    assert Estimate.mean(tb10[-1]).agrees_with(11.5, tolerance=0.05)
    assert Estimate.sd(tb10[-1]).agrees_with(0.72 / (1 - (1 - 0.04698) ** 2) ** 0.5)


def test_cointegrated_yields_keep_their_spreads_but_not_their_level():
    model = ErrorCorrection(preset="australian-yields")
    found = {name: values[-1] for name, values in quarters(model, 40, 5_000).items()}
    assert Estimate.sd(found["tb10"]).agrees_with(10, tolerance=0.5)
    assert (found["tb2"] - 1.2335 * found["tb10"]).std() < 1.5
    assert model.offers.horizon
    assert "never reverts" in model.faults()[0]


@pytest.mark.parametrize(
    ("preset", "stationary", "summed"),
    [
        ("cpi-spi", (0.0131, 0.0940), (0.2629, 0.5946)),
        ("tb10-cpi", (0.0085, 0.0170), (0.0535, 0.0914)),
        ("div-spi", (0.0653, 0.1131), (0.4128, 0.7155)),
        ("tb10-spi", (0.0087, 0.1025), (0.1910, 0.6481)),
    ],
)
def test_state_space_fits_have_their_exact_deviations(preset, stationary, summed):
    model = StateSpace(preset=preset)
    found = quarters(model, 75, 4_000)
    for name, long_run, over_ten_years in zip(model.parameters.series, stationary, summed, strict=True):
        assert Estimate.sd(found[name][-1]).agrees_with(long_run, tolerance=5e-5)
        assert Estimate.sd(found[name][1:41].sum(axis=0)).agrees_with(over_ten_years)


def test_the_state_space_presets_are_the_papers():
    for fit, rows in published("sherris-1996-state-space").groupby("model"):
        p = StateSpace._presets[fit.replace("_", "-")].parameters
        series = list(p["series"])
        names = series + p.get("states", [])
        ours = {("mean", k, ""): p["means"][name] for k, name in enumerate(series, 1)}
        ours |= {("G", k, str(k)): 1 for k in (1, 2)}
        for symbol, key in (("F", "transition"), ("G", "loadings")):
            for a, row in p.get(key, {}).items():
                ours |= {(symbol, names.index(a) + 1, str(names.index(b) + 1)): value for b, value in row.items()}
        (s, t), r = p["volatilities"].values(), p["correlations"][series[0]][series[1]]
        ours |= {("Sigma", 1, "1"): s * s, ("Sigma", 1, "2"): r * s * t, ("Sigma", 2, "2"): t * t}
        assert ours == pytest.approx({(row.matrix, row.row, row.col): row.value for row in rows.itertuples()})


@pytest.mark.parametrize(
    ("preset", "other", "lags", "on_own_errors", "on_other_errors"),
    [("cpi-spi", "spi", (0.905, 0), (-0.473, 0), 0), ("tb10-cpi", "tb10", (-0.308, 0.675), (0.434, -0.454), 0.382)],
)
def test_inflation_has_the_printed_arma_form(preset, other, lags, on_own_errors, on_other_errors):
    model = StateSpace(preset=preset).on_grid(4)
    means, states = StateSpace(preset=preset).parameters.means, alm.simulate(model, 3, 5).chunk(range(5)).states
    y, others = (np.array([model.series(state)[name] for state in states]) - means[name] for name in ("cpi", other))
    expected = [model.series(model.step(state, np.full((2, 5), 0.5))[0])["cpi"] for state in states[:-1]]
    e = y + means["cpi"] - [np.full(5, means["cpi"]), *expected]
    past = lags[0] * y[1:-1] + lags[1] * y[:-2] + on_own_errors[0] * e[1:-1] + on_own_errors[1] * e[:-2]
    assert y[2:] == pytest.approx(past + on_other_errors * others[:-2] + e[2:], abs=0.001 * np.abs(e).max())


def test_the_explosive_fit_is_refused_and_the_unsound_one_flagged():
    with pytest.raises(alm.InputError, match=r"root of modulus 1\.0(2|19)"):
        StateSpace(preset="div-cpi")
    assert "unsound" in StateSpace(preset="tb10-cpi").faults()[0]
    assert "not a model of Sherris" in StateSpace(preset="combined").description()[1]


def test_the_garch_presets_are_the_papers_and_the_impossible_ones_need_a_floor():
    for row in published("sherris-1996-garch").itertuples():
        name = row.series.removeprefix("dlog").removeprefix("d").lower()
        presets = [f"{name}{'-level' * (row.series == 'BB90')}-{row.model.lower()}"] + ["spi-arch1"] * (name == "divs")
        weights = (row.alpha, *(float(beta) for beta in (row.beta1, row.beta2) if beta))
        if min(weights) < 0 or sum(weights) >= 1:
            with pytest.raises(alm.InputError, match='"floor"'):
                Garch(preset=presets)
        p = Garch.preset(*presets, variances={name: {"floor": 1e-9, "opening": 1e-3}}).parameters
        ours = p.variances[name]
        assert (p.constants[name], ours.constant, ours.on_errors + ours.on_variances) == (row.mean, row.omega, weights)


def test_a_variance_follows_its_equation():
    keys = {"spi": {"omega": 0.001, "alpha": [0.2, 0.1], "beta": [0.3, 0.1, 0.05]}}
    found = quarters(Garch.preset("spi-arch1", variances=keys), 3, 4)
    squares, h = [0.004] * 2, [0.004] * 3
    for change, variance in zip(found["spi"][1:], found["spi_variance"][1:], strict=True):
        squares.append((change - 0.0146) ** 2)
        h.append(0.001 + 0.2 * squares[-1] + 0.1 * squares[-2] + 0.3 * h[-1] + 0.1 * h[-2] + 0.05 * h[-3])
        assert variance == pytest.approx(h[-1])


@pytest.mark.parametrize(("presets", "deviation"), [(["divs-arch1", "spi-arch1"], 0.0646), (["spi-arch1"], 0.0877)])
def test_garch_fits_have_their_long_run_deviations(presets, deviation):
    values = quarters(Garch(preset=presets), 3, 40_000)[presets[0].partition("-")[0]]
    assert Estimate.sd(values[-1]).agrees_with(deviation, tolerance=5e-5)


def test_a_floor_is_counted_and_only_a_cap_gives_finite_moments():
    model = Garch.preset("tb5-garch12", variances={"tb5": {"floor": 1e-9}})
    events = alm.simulate(model, 40, 4_000).chunk(range(4_000)).events()
    share = events['the variance of "tb5" was held at its floor'] / 4_000
    assert share == pytest.approx(0.25, abs=4 * (0.25 * 0.75 / 4_000) ** 0.5 + 0.005)
    assert not Garch(preset="spi-arch1").offers.finite_moments
    capped = Garch.preset("spi-garch11", variances={"spi": {"cap": 0.05}})
    assert capped.offers.finite_moments
    assert quarters(capped, 5, 200)["spi_variance"].max() == 0.05


@pytest.mark.parametrize(
    "model", [StateSpace(preset="combined"), Garch(preset=["cpi-arch1", "spi-arch1", "tb5-arch1"])]
)
def test_a_year_is_exactly_four_quarters(model):
    shocks = np.random.default_rng(1).uniform(size=(model.offers.shocks, 5))
    state, growth = model.start(np.empty((0, 5))), 1
    end, year = model.step(state, shocks)
    for quarter in np.split(shocks, 4):
        state, seen = model.on_grid(4).step(state, quarter)
        growth *= np.array([*seen.assets.values(), seen.prices])
    assert growth == pytest.approx(np.array([*year.assets.values(), year.prices]))
    assert np.array_equal(state.values, end.values)


def test_returns_are_those_of_the_price_the_dividends_and_a_par_bond():
    model = StateSpace(preset="combined")
    found, scenarios = quarters(model, 2, 3), alm.simulate(model, 2, 3, steps_a_year=4)
    price, dividends = (np.exp(np.cumsum(found[name], axis=0) - found[name][0]) for name in ("spi", "divs"))
    assert 1 + scenarios.returns("equity") == pytest.approx((price + 0.044506 * dividends / 4)[1:] / price[:-1])
    assert np.log1p(scenarios.inflation) == pytest.approx(found["cpi"][1:])
    coupon, v = np.expm1(found["tb10"][:-1]), np.exp(-found["tb10"][1:])
    assert 1 + scenarios.returns("bond") == pytest.approx(coupon * sum(v**k for k in range(40)) + v**39)


def test_a_bond_at_a_negative_yield_has_no_coupon_and_the_floor_is_reported():
    model = certain({"y": Series("yield", asset="bond", term=10)}, {"y": -0.08}, 1, constants={"y": 0.3})
    with pytest.warns(alm.AlmWarning, match="fell below its floor of -5.0%"):
        assert alm.simulate(model, 1, 1).index("bond")[1] == pytest.approx(0.95**10 / 1.3**9)


def test_every_form_and_unit_means_what_it_says():
    series = {
        "cpi": Series("inflation", form="level"),
        "pay": Series("wages", unit="percent"),
        "land": Series("return", real=True),
        "shares": Series("price"),
        "income": Series("dividend-yield", asset="shares", unit="log"),
        "bill": Series("yield", asset="cash", term=0.25, compounding="quarterly", form="change", opening=0.04),
        "gilt": Series("yield", asset="bond", term=10, compounding="semi-annual", unit="percent"),
        "linker": Series("yield", asset="index_linked", term=20, real=True),
    }
    constants = {
        "cpi": 0.005,
        "pay": 1,
        "land": 0.01,
        "shares": 0.02,
        "income": np.log(0.08),
        "gilt": 6,
        "linker": 0.01,
    }
    model = certain(series, {"cpi": 4.6}, constants=constants, lags=[{"cpi": {"cpi": 1}}])
    scenarios, prices = alm.simulate(model, 1, 1), np.exp(0.02)
    expected = [np.exp(0.04) * prices, np.exp(0.08) * 1.02**4, 1.01**4, 1.03**2, 1.01 * prices]
    assert [scenarios.index(asset)[1, 0] for asset in model.offers.assets] == pytest.approx(expected)
    assert (scenarios.prices[1, 0], scenarios.wages[1, 0]) == pytest.approx((prices, np.exp(0.04)))
    assert scenarios.discount(1, [0.25, 10, 30])[:, 0] == pytest.approx([1 / 1.01, 1.03**-20, 1.03**-60])
    assert scenarios.discount(1, [5], real=True) == pytest.approx(1.01**-5)
    assert model.offers.arbitrage == "with short sales"


def test_the_curves_differ_by_the_inflation_that_follows():
    scenarios = alm.simulate(StateSpace(preset="combined", start={"cpi_1": 0.02}), 7, 20_000)
    expected = np.log(scenarios.discount(2, [5], real=True) / scenarios.discount(2, [5]))[0]
    surprise = np.log(scenarios.prices[7] / scenarios.prices[2]) - expected
    assert Estimate.mean(surprise).agrees_with(0)
    assert Estimate.mean(surprise * (expected - expected.mean())).agrees_with(0)


def test_the_solver_watches_only_what_foretells_something():
    model = StateSpace(preset="combined")
    state = alm.simulate(model, 1, 5).chunk(range(5)).states[1]
    assert len(model.signals(state, ("bond",))) == 2  # the yield and the forecast of inflation
    assert len(model.signals(state, ("equity", "bond"))) == 3  # and the dividend yield


def test_a_fit_to_paths_is_weighted_least_squares_and_can_be_written_down():
    random = np.random.default_rng(1)
    x, weights = 0.1 * random.standard_normal((2, 6, 50)), random.integers(0, 4, 50)
    x[0, 1:] += 0.5 * x[1, :-1]
    model = Autoregression.from_paths({"equity": x[0], "cash": np.full((6, 50), 0.02)}, x[1], weights)
    copies = np.repeat(x, weights, axis=2)
    design = np.column_stack([np.ones(5 * weights.sum()), *copies[:, :-1].reshape(2, -1)])
    targets = copies[:, 1:].reshape(2, -1).T
    best = np.linalg.lstsq(design, targets)[0]
    errors, p = targets - design @ best, model.parameters
    for k, name in enumerate(("equity", "inflation")):
        assert [p.constants[name], p.lags[0][name]["equity"], p.lags[0][name]["inflation"]] == pytest.approx(best[:, k])
        assert p.volatilities[name] == pytest.approx(errors[:, k].std())
    assert p.correlations["inflation"]["equity"] == pytest.approx(np.corrcoef(errors.T)[0, 1])
    assert alm.simulate(model, 3, 4).returns("cash") == pytest.approx(np.expm1(0.02))
    assert Autoregression(**model.model_dump(mode="json", exclude_none=True)) == model
    with pytest.raises(alm.InputError, match="two years or more"):
        Autoregression.from_paths({"equity": x[0, :1]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "or a preset: spi, divs or tb10"),
        ({"preset": "divs"}, "has dividends but no price"),
        ({"preset": ["spi", "spi"]}, 'two of the presets model "spi"'),
        ({"preset": "spi", "parameters": {"lags": [{"spi": {"spi": 1.01}}]}}, "grows by 1% a quarter"),
        ({"preset": "spi", "parameters": {"lags": [{"spi": {"spi": 1}}]}}, 'Give "start" for "spi"'),
        ({"preset": "spi", "parameters": {"lags": [{"spi": {"sp": 1}}]}}, r'"sp" in lags\[1\].spi'),
        ({"preset": "spi", "parameters": {"volatilities": {"spi": -1}}}, "greater than or equal to 0"),
        ({"preset": "spi", "parameters": {"series": {"spi": {"term": 3}}}}, '"term" does nothing'),
        ({"preset": "spi", "parameters": {"series": {"x": {"role": "other"}}}}, 'no volatility for "x"'),
        ({"preset": "spi", "parameters": {"series": {"equity": {"role": "return"}}}}, "both give the return"),
        ({"preset": "spi", "parameters": {"series": {"x": {"role": "price"}}}}, "not a total return"),
        ({"preset": "tb10", "parameters": {"series": {"tb10": {"unit": "decimal"}}}}, "a yield of 1155%"),
        ({"preset": "tb10", "parameters": {"nominal_yield": 0.03}}, "Remove nominal_yield"),
        ({"preset": "tb10", "start": {"tb10": [5, 6]}}, "Give one value"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(alm.InputError, match=message):
        Autoregression(**keys)
