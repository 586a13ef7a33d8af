"""Fits in studies, their saved files, and what every fitter refuses."""

import hashlib
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import alm
import studies
from alm import History, InputError, ModelError
from alm.fitting import FITTERS, fit
from alm.models import Mixture, Saved, Wilkie
from studies.report.sections import sections

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

STUDY = """
years = 3
paths = 1_000
market = { nominal_curve = 0.03, real_curve = 0.01 }
fund = { kind = "savings", market_value = 100 }
strategies.mix = { kind = "constant-mix", weights = { equity = 0.5, bond = 0.5 } }

[models.cascade]
kind = "wilkie"
parameters = { QMU = 0.03 }
fit = { file = "history.csv", from = 1930, to = 1990, free = ["DX"] }

[models.var]
kind = "autoregression"
fit = { file = "history.csv", prior = "minnesota", uncertainty = 6 }
"""


@pytest.fixture(scope="module")
def history():
    model, years = Wilkie(), 100
    chunk = alm.simulate(model, years, 2).chunk(range(1))
    shown = [model.series(state) for state in chunk.states[1:]]
    series = {name: chunk.factors(name)[:, 0] - 1 for name in ("equity", "bond", "cash")}
    series["inflation"] = np.expm1([state.values[0, 0] for state in chunk.states[1:]])
    for ours, theirs in {
        "dividend_yield": "dividend_yield",
        "long_yield": "consols_yield",
        "short_rate": "short_rate",
    }.items():
        series[ours] = [row[theirs][0] for row in shown]
    series["share_growth"] = (1 + series["equity"]) / (1 + np.array(series["dividend_yield"])) - 1
    series["gdp_growth"] = np.random.default_rng(0).normal(0.02, 0.02, years)
    return History.of(series, 1901)


@pytest.fixture(scope="module")
def folder(history, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    history.table.to_csv(folder / "history.csv")
    (folder / "study.toml").write_text(STUDY)
    studies.run(folder / "study.toml").save(folder / "out")
    return folder


def test_a_study_reports_its_fits(folder, history):
    results = studies.Results.load(folder / "out")
    direct = fit("wilkie", history, 1930, 1990, parameters={"QMU": 0.03}, free=["DX"]).estimates["QA"]
    found = results.figure("fit.estimate", model="cascade", parameter="QA")
    assert (found.value, found.se) == pytest.approx((direct.value, direct.se))
    assert results.figure("fit.held", model="cascade", parameter="QMU").value == 0.03
    assert results.figure("fit.converged", model="var").value == 1
    assert {row["part"] for row in results.rows("fit.kept")} == {"wages", "real_yield", "property_yield", "rents"}
    assert any('"wages" keeps its preset values' in warning for warning in results.warnings)
    digest = hashlib.sha256((folder / "history.csv").read_bytes()).hexdigest()
    assert {f["key"] for f in results.provenance["files"] if f["sha256"] == digest} == {
        "models.cascade.fit",
        "models.var.fit",
    }
    assert "Fits to history" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_the_recorded_study_and_the_saved_models_give_the_same_figures(folder, monkeypatch):
    stored = json.loads((folder / "out" / "results.json").read_text(encoding="utf-8"))
    monkeypatch.chdir(folder)
    assert studies.run(studies.Study(**stored["study"])).figures == stored["figures"]
    models = {name: {"kind": "saved", "file": f"out/model-{name}.toml"} for name in ("cascade", "var")}
    assert studies.run(studies.Study(**stored["study"] | {"models": models})).figures == stored["figures"]


def test_a_fitted_value_can_be_changed_without_fitting_again(folder):
    study = studies.Study.load(folder / "study.toml")
    assert (
        study.with_value("models.cascade.parameters.QA", 0.1).models["cascade"].parameters.inflation_persistence == 0.1
    )
    assert (
        Saved(
            folder / "out" / "model-cascade.toml", parameters={"inflation_persistence": 0.1}
        ).inner.parameters.inflation_persistence
        == 0.1
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("models.var.fit.lag=2", 'Did you mean "lags"'),
        ("models.var.fit.from=1995", '"inflation" is too short'),
        ("models.var.fit.to=2050", "runs from 1901 to 2000"),
        ('models.var.fit.variables=["wages"]', 'no values of "wages"'),
        ('models.var.kind="harris"', "cannot be fitted to history"),
        ("models.cascade.parameters.QQ=1", '"QQ" is not known'),
    ],
)
def test_a_bad_key_is_named(folder, alm_command, setting, message):
    ended = alm_command("check", folder / "study.toml", "--set", setting)
    assert ended.returncode == 2
    assert message in " ".join(ended.stderr.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "Upgrade"),
        ("format = 1", "", "not a saved model"),
        ("[estimates]", "[estimates", "TOML"),
    ],
)
def test_a_damaged_or_later_file_is_refused(folder, write, old, new, message):
    with pytest.raises(InputError, match=message):
        Saved(write((folder / "out" / "model-cascade.toml").read_text().replace(old, new), "model.toml"))


def test_a_fit_inside_another_is_reported_and_saved_with_it(folder):
    own = {"fit": {"file": str(folder / "history.csv")}}
    study = studies.Study(models={"m": {"kind": "fitzherbert", "economy": {"kind": "wilkie", **own}, **own}})
    results = studies.run(study)
    results.save(folder / "nested")
    economy = Saved(folder / "nested" / "model-m.toml").inner.economy
    assert economy.parameters.inflation_mean == results.figure("fit.estimate", model="m.economy", parameter="QMU").value


@pytest.mark.parametrize("kind", FITTERS.names())
def test_every_fit_is_saved_whole_and_can_carry_its_uncertainty(kind, history, tmp_path):
    keys = {"howie": {"parameters": {"F": 0.9}}, "state-space": {"order": (1, 0)}, "carter": {"variables": "inflation"}}
    found = fit(kind, history, accept=True, **keys.get(kind, {}))
    found.save(tmp_path / "model.toml")
    assert Saved(tmp_path / "model.toml").inner == found.model
    assert str(found.last) == "2000"
    uncertain = Saved(tmp_path / "model.toml", uncertainty=4)
    assert uncertain.inner.models[0] != found.model
    assert np.isfinite(uncertain.central_states(2)[-1].values).all()


@pytest.mark.parametrize("kind", FITTERS.names())
def test_every_fitter_refuses_short_constant_and_missing_series_by_name(kind, history):
    name = {"error-correction": "long_yield", "fitzherbert": "share_growth"}.get(kind, "equity")
    name = "inflation" if kind in ("wilkie", "carter") else name
    keys = (
        {"variables": [name, "short_rate"]} if "variables" in FITTERS[kind].model_fields and kind != "lognormal" else {}
    )
    with pytest.raises(InputError, match=r'"\w+" is too short'):
        fit(kind, history.between(1995), **keys)
    with pytest.raises(InputError, match=f'"{name}" is constant'):
        fit(kind, replace(history, table=history.table.assign(**{name: 0.03})), **keys)
    with pytest.raises(InputError, match=f'no values of "{name}"'):
        fit(
            kind,
            replace(history, table=history.table.drop(columns=name)),
            **keys or ({"variables": name} if kind == "lognormal" else {}),
        )
    holed = history.table.assign(**{name: history[name].mask(history.dates.year == 1950)})
    if kind != "howie":  # which takes each asset's risk over the years that it has
        with pytest.raises(InputError, match=f'"{name}" for 1950'):
            fit(kind, replace(history, table=holed), 1910, 2000, **keys)


@pytest.mark.parametrize("kind", ["wilkie", "autoregression", "state-space", "garch", "random-walk"])
def test_an_explosive_fit_says_so_and_gives_no_model(kind, history):
    rising = 0.002 * 1.05 ** np.arange(100) + np.random.default_rng(0).normal(0, 0.001, 100)
    found = fit(kind, replace(history, table=history.table.assign(inflation=rising)), accept=True)
    assert found.status == "explosive"
    with pytest.raises(ModelError, match="explosive"):
        _ = found.model


def test_a_search_that_did_not_converge_is_used_only_on_request():
    """Noise differenced twice drives the moving-average root to 1, which the search cannot reach."""
    history = History.of({"inflation": np.expm1(np.diff(np.random.default_rng(0).normal(0, 0.01, 400), 2))}, 1501)
    found = fit("state-space", history, order=(0, 1))
    assert found.status == "not converged"
    with pytest.raises(ModelError, match="accept = true"):
        _ = found.model
    assert "did not converge" in replace(found, accept=True).record().warnings[0]


def test_uncertainty_adds_the_variance_of_the_estimated_mean(history):
    found = fit("lognormal", history.between(1981), variables="equity")
    mean, sd = found.estimates["means.equity"], found.estimates["volatilities.equity"]
    model = found.uncertain_model(400)
    total = np.log1p(alm.simulate(model, 20, 4_000).returns("equity")).sum(axis=0)
    from_mean = (20 * mean.se) ** 2
    # The 200 independent pairs of sets give that part a relative error of sqrt(2 / 200).
    expected = np.sqrt(20 * (sd.value**2 + sd.se**2) + from_mean)
    assert isinstance(model, Mixture)
    assert alm.Estimate.sd(total).agrees_with(expected, tolerance=4 * 0.1 * from_mean / (2 * expected))
    assert not alm.Estimate.sd(total).agrees_with(np.sqrt(20) * sd.value)


def test_the_command_prints_the_history_that_it_understood(alm_command, write):
    ended = alm_command("read", "history", write("year,CPI\n1990,100\n1991,125\n"))
    assert ended.stdout == "date,prices,inflation\n1990,100,\n1991,125,0.25\n"


def test_the_statistical_libraries_load_only_for_a_fit():
    code = "import sys, studies.runner; assert not {'statsmodels', 'arch', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_report_opens_with_a_fits_cautions_even_once_it_is_saved(history, tmp_path):
    fit("lognormal", history, parameters={"volatilities": {"equity": 0.6}}).save(tmp_path / "wild.toml")
    results = studies.run(
        studies.Study(
            years=1,
            paths=100,
            models={"wild": {"kind": "saved", "file": str(tmp_path / "wild.toml")}},
            fund={"kind": "savings", "market_value": 1},
            strategies={"all": {"kind": "constant-mix", "weights": {"equity": 1}}},
        )
    )
    (row,) = results.rows("fit.caution", model="wild")
    assert f'Model "wild": {row["text"]}' in results.warnings
    assert sections(results)[0].blocks[0].items == [("caution", "The fit of wild", row["text"])]
