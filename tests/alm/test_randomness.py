import numpy as np
import pytest
from scipy import special, stats

import alm
from alm import distributions, elementary
from alm.kernels import helper
from alm.randomness import Stream, philox


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, expected):
    assert list(philox(*map(np.uint32, counter + key))) == expected


def test_a_paths_uniforms_do_not_depend_on_its_neighbours_or_on_how_many_are_drawn():
    stream = Stream(3, "a")
    assert np.array_equal(stream.uniforms(range(100), 2, 9)[:5, 37:41], stream.uniforms(range(37, 41), 2, 5))


def test_every_part_of_the_address_gives_independent_uniforms():
    paths = range(20_000)
    draws = np.vstack(
        [
            Stream(1, "a").uniforms(paths, 1, 6),
            Stream(2, "a").uniforms(paths, 1, 1),
            Stream(1, "b").uniforms(paths, 1, 1),
            Stream(1, "a").uniforms(paths, 2, 1),
            Stream(1, "a").uniforms(paths, 1, 1, child=1),
            Stream(1, "a").uniforms(range(1, 20_001), 1, 1),
        ]
    )
    assert np.abs(np.corrcoef(draws) - np.eye(len(draws))).max() < 4 / np.sqrt(len(paths))
    assert stats.kstest(draws[:-1].ravel(), "uniform").pvalue > 1e-3


def test_normals_agree_with_scipy_into_the_far_tails():
    tail = np.geomspace(2.0**-33, 0.5, 5_000)
    uniforms = np.array([tail, 1 - tail])
    assert alm.normals(uniforms) == pytest.approx(special.ndtri(uniforms), rel=1.2e-9, abs=1e-15)


@pytest.mark.parametrize("shape", [0.25, 1, 4.9284, 10, 1e4])
def test_tabulated_laws_agree_with_scipy(shape):
    scores, out = np.linspace(-6.3, 6.3, 4_001), np.empty(4_001)
    for table, law in (
        (distributions.gamma_table(shape), stats.gamma(shape)),
        (distributions.symmetric_beta_table(shape + 1), stats.beta(shape + 1, shape + 1)),
    ):
        distributions.from_table(table, scores, out)
        assert out == pytest.approx(law.ppf(special.ndtr(scores)), abs=1e-5 * law.std())


@helper
def exp_and_log(x):
    return [(elementary.exp(value), elementary.log(value)) for value in x]


def test_exp_and_log_agree_with_the_c_library():
    x = np.concatenate([np.linspace(-700, 700, 9_999), np.geomspace(1e-300, 700, 9_999), 1 + np.linspace(-1e-3, 1e-3)])
    exps, logs = np.array(exp_and_log(x)).T
    assert exps == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert logs[x > 0] == pytest.approx(np.log(x[x > 0]), rel=1e-15, abs=0)


def test_exp_and_log_pass_on_values_that_are_not_finite():
    found = np.array(exp_and_log(np.array([np.nan, np.inf, -np.inf, 800, -800, 0])))
    expected = [[np.nan, np.inf, 0, np.inf, 0, 1], [np.nan, np.inf, np.nan, np.log(800), np.nan, -np.inf]]
    np.testing.assert_allclose(found.T, expected)
