import numpy as np
import pytest

from alm import History, InputError, ModelError
from alm.fitting import fit


@pytest.fixture
def series():
    rng = np.random.default_rng(1)
    return {"inflation": rng.normal(0.03, 0.02, 80), "equity": np.expm1(rng.normal(0.07, 0.15, 80))}


def cautions(series, **keys):
    return fit("lognormal", History.of(series, 1901), **keys).cautions


def test_a_true_model_draws_no_caution(series):
    assert cautions(series) == []


def test_a_gap_that_moves_the_start_into_the_past_is_pointed_out(series):
    series["equity"][60] = np.nan
    (text,) = cautions(series)
    assert "runs to 1980" in text
    assert "ends in 1960" in text
    assert cautions(series, last=1960) == []


def test_a_hyperinflation_is_pointed_out_only_inside_the_fitted_dates(series):
    series["inflation"][20:22] = 3
    assert "extreme inflation, in 1921 to 1922" in cautions(series)[0]
    assert cautions(series, first=1930) == []


def test_a_refusal_names_the_hyperinflation_behind_it(series):
    series["inflation"][20], series["equity"][20] = 1e9, 1e9
    with pytest.raises(ModelError, match="extreme inflation, in 1921"):
        _ = fit("lognormal", History.of(series, 1901)).model


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"volatilities": {"equity": 0.45}}, '"equity" varies about 3.'), ({"means": {"equity": -0.15}}, "loses about 1")],
)
def test_paths_unlike_history_are_pointed_out(series, parameters, words):
    (text,) = cautions(series, parameters=parameters)
    assert words in text


def test_a_studys_key_for_uncertainty_leads_to_the_method(series):
    with pytest.raises(InputError, match="call uncertain_model"):
        cautions(series, uncertainty=True)
