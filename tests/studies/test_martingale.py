import pytest
from scipy import stats

import alm
import studies
from alm.models import RandomWalk, Wilkie
from alm.models.market_consistent import MarketConsistent
from alm.wrapper import Wrapper
from studies.analyses.martingale import Martingale

MARKET = alm.Market(nominal_curve=0.04, real_curve=0.01)


class Generous(Wrapper):
    """Property earns half a per cent a year for nothing."""

    def changes(self, state, following, seen):
        return {"assets": {**seen.assets, "property": seen.assets["property"] * 1.005}}


class Stale(Wrapper):
    """Its curves are right today, and a little too low in every later year."""

    def log_discount(self, state, terms, real=False):
        return self.model.log_discount(state, terms, real) + 0.001 * terms[:, None] * (state.year > 0 and real)


def run(models, years=3, paths=4_000, **keys):
    study = studies.Study(
        years=years, paths=paths, market=MARKET, models=models, analyses={"martingale": Martingale(**keys)}
    )
    return studies.run(study)


def failures(results):
    return [warning for warning in results.warnings if "martingale tests" in warning]


@pytest.mark.parametrize("law", ["risk-neutral", "real-world"])
def test_its_figures_are_the_means_of_the_deflated_payments(law):
    results = run({"today": MarketConsistent()}, law=law)
    scenarios = alm.simulate(MarketConsistent(market=MARKET, law=law), 3, 4_000)
    deflator, prices = scenarios.deflator[3], scenarios.prices[3]
    for asset, payment, theory in [
        ("equity", scenarios.index("equity")[3], 1),
        ("nominal_zero", 1, 1.04**-3),
        ("real_zero", prices, 1.01**-3),
        ("nominal_curve", scenarios.discount(3, [10])[0], 1.04**-13),
        ("real_curve", prices * scenarios.discount(3, [10], real=True)[0], 1.01**-13),
    ]:
        sample = deflator * payment
        found = [results.figure(f"martingale.{k}", asset=asset, year=3, law=law) for k in ("price", "theory", "z")]
        expected = sample.mean(), stats.sem(sample), theory, (sample.mean() - theory) / stats.sem(sample)
        assert (found[0].value, found[0].se, found[1].value, found[2].value) == pytest.approx(expected)
    assert results.figure("martingale.z_limit").value == pytest.approx(stats.t.isf(0.005 / 27, 3_999))
    assert not failures(results)
    assert not any("assumes flat" in warning for warning in results.warnings)


def test_a_price_that_is_exact_has_no_error_and_no_z():
    results = run({"today": MarketConsistent()})
    assert results.figure("martingale.price", asset="cash", year=3).se == 0
    assert results.figure("martingale.z", asset="cash", year=3).value == 0


@pytest.mark.parametrize(("flaw", "asset"), [(Generous, "property"), (Stale, "real_curve")])
def test_a_small_flaw_is_found_and_named(flaw, asset):
    (warning,) = failures(run({"flawed": flaw(model=MarketConsistent(market=MARKET))}, paths=10_000))
    assert f"martingale tests, for {asset}." in warning


def test_a_test_with_little_power_says_so():
    wild = MarketConsistent(parameters={"premiums": {"equity": 0.1}})
    assert any("shows little" in text for text in failures(run({"wild": wild}, 10, 1_000, law="real-world")))


def test_the_section_gives_a_verdict_on_every_model():
    results = run({"today": MarketConsistent(), "walk": RandomWalk(), "wilkie": Wilkie()})
    verdicts = {row[0]: (row[1], row[-1].split()[0]) for row in Martingale.section(results).headline.rows}
    assert verdicts == {
        "today": ("risk-neutral", "passes"),
        "walk": ("real-world", "fails"),
        "wilkie": ("none", "nothing"),
    }
    assert "prices its own assets but not its curves" in failures(results)[0]


def test_a_study_without_models_is_refused():
    with pytest.raises(alm.InputError, match="no model to test"):
        run({})


def test_a_sound_file_is_not_failed_on_a_curve_that_was_made_up_for_it(tmp_path):
    market = alm.Market(nominal_curve=alm.Curve.from_quotes([1, 30], [0.01, 0.05]), inflation_curve=0.02)
    model = alm.models.MarketConsistent(market=market).risk_neutral()
    alm.files.write_scenarios(alm.simulate(model, years=2, paths=2_000), path := tmp_path / "sound.parquet")
    keys = {"years": 2, "models": {"own": {"kind": "file", "file": str(path)}}, "analyses": {"martingale": {}}}
    alone, priced = studies.run(studies.Study(**keys)), studies.run(studies.Study(**keys, market=market))
    assert {row["asset"] for row in alone.rows("martingale.z")} == set(model.offers.assets)
    assert any("leave out nominal and real bonds" in text for text in alone.warnings)
    assert {"nominal_curve", "real_zero"} < {row["asset"] for row in priced.rows("martingale.z")}
    assert not any("It fails" in text for text in (*alone.warnings, *priced.warnings))
