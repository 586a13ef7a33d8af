"""What a user may well write by mistake gets a warning or a plain refusal."""

import pytest

import alm
import strategies
from liabilities import SavingsPlan
from strategies import BestMix, Dynamic, PowerUtility, Problem, QuadraticTarget, TargetChance

MODEL = alm.models.Lognormal(parameters={"interest_force": 0.03, "equity_force": 0.07, "volatility": 0.18})
FUND = SavingsPlan(market_value=100)


def problem(objective, **cash):
    return Problem(FUND, MODEL, 2, {"equity": {}, "cash": cash}, objective, fitting_paths=200, workers=1)


@pytest.mark.parametrize(
    ("doubtful", "sound", "words"),
    [
        (problem(PowerUtility(3, cap=1.2)), problem(PowerUtility(3, cap=120, floor=1)), "is an amount of money"),
        (problem(TargetChance(1.2)), problem(TargetChance(120)), "is an amount of money"),
        (problem(QuadraticTarget(100)), problem(QuadraticTarget(110)), "overshoot the target"),
        (problem(None, min=-0.2, fee=0.002), problem(None, fee=0.002), "earns that fee"),
    ],
)
def test_a_doubtful_problem_says_so(doubtful, sound, words):
    assert words in " ".join(doubtful.notes())
    assert words not in " ".join(sound.notes())


def test_a_search_whose_trials_all_tie_has_not_converged():
    status = BestMix().fit(problem(TargetChance(1e6))).status
    assert not status.converged
    assert "scored the same" in status.detail


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((MODEL, FUND, PowerUtility(3), 2), "this Lognormal is not a fund"),
        ((FUND, alm.models.Wilkie, PowerUtility(3), 2), "the class Wilkie is not a model"),
        ((FUND, MODEL, 2, PowerUtility(3)), "this int is not an objective"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(arguments, words):
    with pytest.raises(alm.InputError, match=words):
        strategies.solve(*arguments)


def test_only_a_policy_can_be_certified():
    solution = Dynamic(children=8, states=50, walks=200).fit(problem(PowerUtility(3)))
    with pytest.raises(alm.InputError, match="this BestMix is not a policy"):
        solution.certify(BestMix())


def test_regret_needs_a_strategy():
    with pytest.raises(alm.InputError, match="no strategies"):
        strategies.regret({"only": problem(PowerUtility(3))}, {})
