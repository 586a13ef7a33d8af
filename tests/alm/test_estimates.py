import pickle
from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy import stats

from alm import Estimate, InputError
from alm.estimates import Distribution, Sampling


def test_mean_and_sd_are_the_textbook_ones():
    sample = np.random.default_rng(1).lognormal(size=500)
    assert (Estimate.mean(sample).value, Estimate.mean(sample).se) == pytest.approx((sample.mean(), stats.sem(sample)))
    assert Estimate.sd(sample).value == pytest.approx(sample.std(ddof=1))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("statistic", "truth"),
    [
        (Estimate.mean, 3),
        (Estimate.sd, np.sqrt(3)),
        (lambda x, w: Estimate.quantile(x, 0.5, w), stats.gamma(3).ppf(0.5)),
        (lambda x, w: Estimate.quantile(x, 0.95, w), stats.gamma(3).ppf(0.95)),
    ],
)
def test_standard_errors_match_the_scatter_of_repeated_samples(statistic, truth, weighted):
    rng, repeats = np.random.default_rng(2), 600
    found = [statistic(rng.gamma(3, size=2_000), rng.random(2_000) if weighted else None) for _ in range(repeats)]
    z = np.array([(estimate.value - truth) / estimate.se for estimate in found])
    assert z.std() == pytest.approx(1, abs=4 / np.sqrt(2 * repeats))


def test_weights_change_the_law():
    values = np.linspace(0, 1, 10_001)
    assert Estimate.mean(values, weights=values).value == pytest.approx(2 / 3, abs=1e-4)
    assert Estimate.quantile(values, 0.25, weights=values).value == pytest.approx(0.5, abs=1e-4)


SAMPLES = {
    "skewed": lambda draw: draw.lognormal(size=1_000_000) + 1e6,
    "often ruined": lambda draw: np.maximum(draw.normal(1, 1, 1_000_000), 0),
    "whole numbers": lambda draw: 1.0 * draw.poisson(5, 1_000_000),
    "in rising order": lambda draw: np.sort(draw.normal(size=1_000_000)),
    "wide at first": lambda draw: draw.normal(size=1_000_000) * np.where(np.arange(1_000_000) < 25_000, 300, 1),
    "ten million": lambda draw: draw.lognormal(size=10_000_000),
}
LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)


@pytest.mark.parametrize("drawn", SAMPLES.values(), ids=SAMPLES)
def test_millions_of_values_merge_into_a_small_summary_that_is_far_within_its_error(drawn):
    sample = drawn(np.random.default_rng(3))
    merged = reduce(add, map(Distribution.of, sample.reshape(-1, 1_250)))
    assert len(pickle.dumps(merged)) < 400_000
    assert (merged.mean().value, merged.sd().value) == pytest.approx((sample.mean(), sample.std(ddof=1)), rel=1e-9)
    for found, exact in zip(map(merged.quantile, LEVELS), np.quantile(sample, LEVELS, method="hazen"), strict=True):
        assert abs(found.value - exact) <= 0.1 * found.se


def test_weighted_values_merge_as_well_and_in_any_grouping():
    draw = np.random.default_rng(3)
    sample, weights = draw.normal(size=400_000), np.maximum(draw.normal(1, 1, 400_000), 0)
    parts = list(map(Distribution.of, sample.reshape(160, -1), weights.reshape(160, -1)))
    exact = np.quantile(sample, LEVELS, weights=weights, method="inverted_cdf")
    for merged in (reduce(add, parts), reduce(add, parts[:80]) + reduce(add, parts[80:])):
        for found, expected in zip(map(merged.quantile, LEVELS), exact, strict=True):
            assert abs(found.value - expected) <= 0.1 * found.se


def test_quantiles_of_twenty_thousand_values_are_exact():
    sample = np.random.default_rng(3).normal(size=20_000)
    merged = reduce(add, map(Distribution.of, sample.reshape(16, -1)))
    exact = np.quantile(sample, LEVELS, method="hazen")
    assert [merged.quantile(level).value for level in LEVELS] == pytest.approx(exact, abs=1e-12)


def test_a_constant_is_exact():
    merged = Distribution.of(np.full(999, 0.1)) + Distribution.of(np.full(30_000, 0.1))
    assert (merged.mean(), merged.sd(), merged.quantile(0.05)) == (Estimate(0.1), Estimate(0), Estimate(0.1))


@pytest.mark.parametrize(
    ("sample", "words"), [([1, np.nan, 2], "1 of 3 values are not finite"), ([1], "two independent paths")]
)
def test_an_unusable_sample_is_refused(sample, words):
    with pytest.raises(InputError, match=words):
        Estimate.mean(sample)


def test_text_shows_only_the_digits_that_the_error_supports():
    assert str(Estimate(1.23456, 0.021)) == "1.23 ± 0.02"
    assert str(Estimate(123456, 780)) == "123,500 ± 800"


def test_a_path_whose_antithetic_partner_is_left_out_counts_as_an_independent_one():
    values = np.random.default_rng(1).normal(size=400)
    halves = Sampling(np.ones(400), paired=True).only(np.arange(400) % 2 == 1).distribution(values).quantile(0.25)
    alone = Estimate.quantile(values[1::2], 0.25)
    assert (halves.value, halves.se) == pytest.approx((alone.value, alone.se), rel=0.02)


@pytest.mark.parametrize("share", [0, -0.05, 5])
def test_a_tail_that_is_no_share_of_the_sample_is_refused(share):
    with pytest.raises(InputError, match="the tail's share"):
        Estimate.tail_mean(np.arange(100.0), share)
