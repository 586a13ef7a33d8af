import numpy as np
import pytest

import alm
from liabilities import Decision, Limits, PensionFund, SavingsPlan, project
from strategies import ConstantMix, FunctionRule, GlidePath, PowerUtility, Problem, Switching, Triggers
from tests.toys import Certain, Coin

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

LUMP, HALF = SavingsPlan(market_value=1), {"equity": 0.5, "cash": 0.5}
TWO = Limits.long_only(["equity", "cash"])
DRIFT = [1.1**n / (1.1**n + 1) for n in range(4)]


def equity_weights(rule, years=6, fund=LUMP, model=None, limits=None):
    return project(fund, rule, alm.simulate(model or Certain(cash=0), years, 2), limits).books.weights[:, 0, 0]


def test_calendar_rebalancing_lets_the_mix_drift_in_between():
    assert equity_weights(ConstantMix(HALF, every=3)) == pytest.approx(DRIFT[:3] * 2)


def test_threshold_rebalancing_waits_until_a_weight_is_far_enough_out():
    assert equity_weights(ConstantMix(HALF, threshold=0.08)) == pytest.approx(DRIFT + DRIFT[:2])


def test_a_glide_path_moves_in_equal_steps():
    assert equity_weights(GlidePath({"equity": 1}, {"cash": 1})) == pytest.approx([1, 0.8, 0.6, 0.4, 0.2, 0])
    assert equity_weights(GlidePath({"equity": 1}, HALF, from_year=1, to_year=3)) == pytest.approx(
        [1, 1, 0.75, 0.5, 0.5, 0.5]
    )


@pytest.mark.parametrize(("ratchet", "expected"), [(True, [1, 1, 0, 0, 0]), (False, [1, 1, 0, 1, 0])])
def test_triggers_follow_the_funding_level(ratchet, expected):
    # The liabilities stand still and cash loses a tenth, so funding runs 1, 1.1, 1.21, 1.089.
    fund = PensionFund([0] * 9 + [1], market_value=1, basis=0)
    rule = Triggers({"equity": 1}, [{"funding_level": 1.15, "weights": {"cash": 1}}], ratchet=ratchet)
    assert equity_weights(rule, 5, fund, Certain(cash=-0.1)).tolist() == expected


def test_a_sponsor_pays_its_share_of_the_shortfall_up_to_the_cap():
    rule = ConstantMix({"cash": 1}, contributions={"share": 0.5, "cap": 15})
    books = project(PensionFund([0] * 9 + [100], market_value=60), rule, alm.simulate(Certain(cash=0), 3, 2)).books
    assert books.contributions[:, 0] == pytest.approx([15, 12.5, 6.25])


@pytest.mark.parametrize(("preset", "mean", "sd"), [("1986-reduced", 13.4, 3.3), ("1995", 14.2, 3.0)])
def test_wilkies_switching_rule_earns_what_an_independent_implementation_found(preset, mean, sd):
    scenarios = alm.simulate(alm.models.Wilkie.preset(preset), 20, 10_000)
    yearly = 100 * (project(LUMP, Switching(), scenarios, Limits.long_only(["equity", "bond"])).assets[20] ** 0.05 - 1)
    assert alm.Estimate.mean(yearly).agrees_with(mean, tolerance=0.05)
    assert alm.Estimate.sd(yearly).agrees_with(sd, tolerance=0.05)


def fixed_share(situation, share):
    return {"equity": share, "cash": 1 - share}


@pytest.mark.parametrize(
    ("rule", "key"),
    [
        (FunctionRule(fixed_share, {"share": 0.9}, tune={"numbers.share": (0, 1)}), "numbers.share"),
        (ConstantMix(HALF, tune={"weights.equity": (0, 1.5)}), "weights.equity"),
    ],
    ids=["a function", "a mix, with part of its range inadmissible"],
)
def test_tuning_finds_kellys_share(rule, key):
    problem = Problem(LUMP, Coin(cash=-0.1), 3, TWO, PowerUtility(1), fitting_paths=5_000)
    wins, fitted = (problem.sample.factors[:, 0] > 1).mean(), rule.fit(problem)
    assert fitted.status.converged
    assert fitted.numbers[key] == pytest.approx(0.9 * (wins / 0.4 - (1 - wins) / 0.6), abs=0.005)


def test_a_whole_number_is_tuned_as_one():
    problem = Problem(LUMP, Certain(), 6, TWO, PowerUtility(1), fitting_paths=10)
    assert ConstantMix(HALF, tune={"every": (1, 5)}).fit(problem).policy.every == 5


def test_a_search_that_runs_out_of_trials_says_so_and_is_no_worse_than_the_start():
    problem = Problem(LUMP, Coin(cash=-0.1), 3, TWO, PowerUtility(1), fitting_paths=2_000)
    fitted = ConstantMix({"equity": 0.37, "cash": 0.63}, tune={"weights.equity": (0, 1)}, max_trials=3).fit(problem)
    assert (fitted.status.converged, fitted.numbers) == (False, {"weights.equity": 0.37})


def test_a_number_that_is_not_there_cannot_be_tuned():
    with pytest.raises(alm.InputError, match='Did you mean "funding_level"'):
        Triggers(HALF, [{"funding_level": 1, "weights": HALF}], tune={"steps.1.fundng_level": (1, 2)})


def test_a_rule_cannot_change_what_it_is_shown():
    def meddling(situation):
        situation.invested[:] = np.inf
        return HALF

    with pytest.raises(ValueError, match="read-only"):
        equity_weights(FunctionRule(meddling))


@pytest.mark.parametrize(("sponsor", "words"), [(None, "count as free"), ({"cost": 1, "cap": 1}, "sponsor's cap of 1")])
def test_a_rule_cannot_escape_the_bound_by_taking_money_that_the_objective_does_not_allow(sponsor, words):
    problem = Problem(
        PensionFund([1] * 9, funding_level=1), Certain(), 2, TWO, PowerUtility(2, floor=0.2, sponsor=sponsor)
    )
    with pytest.raises(alm.InputError, match=words):
        FunctionRule(lambda situation: Decision(HALF, 2.0)).fit(problem)


def test_every_weight_of_a_mix_can_be_tuned():
    problem = Problem(LUMP, Certain(), 2, TWO, PowerUtility(1), fitting_paths=10)
    fitted = ConstantMix(HALF, tune={"weights.equity": (0, 1), "weights.cash": (0, 1)}).fit(problem)
    assert fitted.numbers == pytest.approx({"weights.equity": 1, "weights.cash": 0}, abs=0.01)


def test_a_geared_fund_below_zero_does_not_go_short_of_a_long_only_asset():
    limits = Limits({"equity": {"max": np.inf}, "cash": {"min": -np.inf, "max": np.inf}})
    rule, model = ConstantMix({"equity": 3, "cash": -2}), Certain(equity=-0.5, cash=0.1)
    assert project(LUMP, rule, alm.simulate(model, 2, 2), limits).assets[:, 0] == pytest.approx([1, -0.7, -0.77])
