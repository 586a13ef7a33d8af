import numpy as np
import pytest
from scipy.optimize import linprog

import alm
from liabilities import Limits

LIMITS = Limits({"a": {"max": 0.6}, "b": {"min": 0.1, "max": 0.3}, "c": {"min": -0.3}, "d": {}})


def test_the_highest_factor_is_that_of_a_linear_programme():
    factors = np.random.default_rng(1).integers(0, 4, (4, 40)) * 0.3 + 0.5  # coarse, so that some are tied
    bounds = list(zip(LIMITS.lower, LIMITS.upper, strict=True))
    expected = [-linprog(-path, A_eq=np.ones((1, 4)), b_eq=[1], bounds=bounds).fun for path in factors.T]
    assert LIMITS.highest(factors) == pytest.approx(expected)


def test_each_corner_is_admissible_and_holds_the_most_of_its_asset():
    corners = LIMITS.arranged(LIMITS.named(LIMITS.corners().T), 4)
    assert np.diag(corners) == pytest.approx([0.6, 0.3, 0.9, 1])


@pytest.mark.parametrize(
    ("assets", "words"),
    [
        ({"equity": {"min": 0.6}, "bond": {"min": 0.6}}, r"minimum weights add up to 120% \(equity 60%, bond 60%\)"),
        ({"equity": {"max": 0.3}, "bond": {"max": 0.3}}, "maximum weights add up to 60%"),
        ({"equity": {"min": 0.5, "max": 0.4}}, r"minimum weight \(50%\) is above the maximum"),
    ],
)
def test_impossible_limits_name_those_in_conflict(assets, words):
    with pytest.raises(alm.InputError, match=words):
        Limits(assets)


GROUPS = {"ab": {"assets": ["a", "b"], "min": 0.35, "max": 0.7}, "abd": {"assets": ["a", "b", "d"], "max": 1.1}}


def test_with_nested_groups_the_best_mix_is_that_of_a_linear_programme():
    limits, values = Limits(LIMITS.assets, groups=GROUPS), np.random.default_rng(2).normal(size=(4, 60))
    rows, ends = [[1, 1, 0, 0], [-1, -1, 0, 0], [1, 1, 0, 1]], [0.7, -0.35, 1.1]
    bounds = list(zip(limits.lower, limits.upper, strict=True))
    expected = [linprog(-path, rows, ends, np.ones((1, 4)), [1], bounds).x for path in values.T]
    assert pytest.approx(np.array(expected)) == limits.best_mixes(values).T


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"x": {"assets": ["a", "b"]}, "y": {"assets": ["b", "c"]}}, "share b, and neither contains the other"),
        ({"x": {"assets": ["e"]}}, 'names "e", which is not held'),
        (
            {"z": {"assets": ["c"]}, "x": {"assets": ["a", "b"], "min": 0.95}},
            "assets keep the group 'x' within 10% to 90%",
        ),
        (
            {"x": {"assets": ["a", "b"], "min": 0.8}, "y": {"assets": ["c", "d"], "min": 0.3}},
            "group 'x' keep the group 'y'",
        ),
    ],
)
def test_impossible_groups_are_named(groups, words):
    with pytest.raises(alm.InputError, match=words):
        Limits(LIMITS.assets, groups=groups)
