import numpy as np
import pytest
from scipy import stats

from alm import Estimate
from alm.models import RandomWalk
from studies.papers.cells import Aside, Cell, Ours, Printed, derived
from studies.papers.quadrature import Quadrature
from studies.papers.sampling import of_returns
from studies.papers.summaries import with_rank_sum, with_shape


@pytest.mark.parametrize(("text", "half"), [("8.80", 0.005), ("-0.5", 0.05), ("20778", 0.5), ("8.39e-5", 5e-8)])
def test_rounding_is_half_a_unit_of_the_last_printed_digit(text, half):
    assert Printed(text).rounding == pytest.approx(half)
    assert Cell(Printed(text), Ours(float(text) + 0.99 * half)).outcome == "matched"
    assert Cell(Printed(text), Ours(float(text) - 1.01 * half)).outcome == "failed"


def test_a_table_that_drops_trailing_zeros_keeps_its_precision():
    assert Cell(Printed("1", decimals=2), Ours(0.99)).outcome == "failed"


def test_the_tolerance_adds_the_roundings_to_the_errors_of_both_samples():
    assert Ours(1, se=0.03, their_se=0.04, inputs=0.1).tolerance(Printed("1.0")) == pytest.approx(0.15 + 3.5 * 0.05)
    assert Ours.sampled(Estimate(1, 0.01), 40_000, 1_000).their_se == pytest.approx(0.01 * 40**0.5)


def test_a_lower_limit_is_met_only_from_above():
    assert [Cell(Printed("4"), Ours(x, above=True)).outcome for x in (3.9, 9)] == ["failed", "matched"]


def test_a_misprint_is_never_a_match_and_its_correction_must_be_met():
    misprint = Aside("misprint", "A slip.", instead="2.82")
    assert Cell(Printed("2.83"), Ours(2.825, inputs=0.1), misprint).outcome == "misprint"
    assert Cell(Printed("3.82"), Ours(3.82), misprint).outcome == "failed"


def test_the_rounding_of_inputs_is_carried_through():
    area = derived(np.prod, Printed("2.0"), Printed("-3.00"))
    assert (area.value, area.inputs) == pytest.approx((-6, 3 * 0.05 + 2 * 0.005))


def test_quadrature_gives_the_moments_of_a_lognormal_return():
    exact = Quadrature(RandomWalk(), 3, 10)
    logs = exact.logs([3])[3]
    x, y = logs["equity"] - logs["prices"], logs["bond"] - logs["prices"]
    variance, other = 3 * (0.0529**2 + 0.2196**2), 3 * (0.0716**2 + 0.0702**2 + 0.1045**2)
    mean, spread, skewness, excess = stats.lognorm(variance**0.5, scale=np.exp(3 * 0.0989)).stats("mvsk")
    assert (exact.mean(x), exact.sd(x)) == pytest.approx((3 * 0.0989, variance**0.5))
    found = exact.factor_mean(x), exact.factor_sd(x), *exact.factor_shape(x)
    assert found == pytest.approx((mean, spread**0.5, skewness, excess + 3))
    covariance = np.expm1(3 * (0.0529 * 0.0716 + 0.2196 * 0.0702))
    assert exact.factor_correlation(x, y) == pytest.approx(covariance / np.sqrt(np.expm1(variance) * np.expm1(other)))


def test_the_papers_sampling_errors_are_the_textbook_ones_for_normal_returns():
    x, z = np.random.default_rng(1).normal(size=(2, 40_000))
    first, second = np.log1p(0.05 * x), np.log1p(0.05 * (0.6 * x + 0.8 * z))
    errors = [of_returns(name, first).their_se for name in ("mean", "sd")] + [
        of_returns("corr", first, second).their_se
    ]
    assert errors == pytest.approx(np.array([5, 5 / 2**0.5, 1 - 0.6**2]) / 1_000**0.5, rel=0.04)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("shape", [(1.52, 3.74), (0.1667, -1.4523)])
def test_a_made_sample_has_the_stated_shape(shape, corrected):
    x = with_shape(70, *shape, corrected)
    assert (stats.skew(x, bias=not corrected), stats.kurtosis(x, bias=not corrected)) == pytest.approx(shape)


def test_made_ranks_have_the_stated_sum():
    ranks = with_rank_sum(72, 1487)
    assert (ranks[:36].sum(), sorted(ranks)) == (1487, list(range(1, 73)))
