"""Under coin models with log utility, a mix's growth rate is known, and so is each regret and each robust mix."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import alm
from alm.cluster.packing import pack
from liabilities import Limits, SavingsPlan
from strategies import (
    BestMix,
    ConstantMix,
    Dynamic,
    PowerUtility,
    Problem,
    QuadraticTarget,
    RobustMix,
    RobustRule,
    Simplified,
    TailMean,
    aligned,
    regret,
)
from strategies.comparison.robust import without_paths
from tests.toys import Certain, Coin

TWO = Limits.long_only(["equity", "cash"])
CASH = {"bold": -0.15, "wary": -0.03}
HALF = ConstantMix({"equity": 0.5, "cash": 0.5})
TUNED = HALF.replace(tune={"weights.equity": (0, 1)})


def coins(objective=None, paths=4_000):
    """Antithetic paths make heads exactly as common as tails."""
    fund, objective = SavingsPlan(market_value=1), objective or PowerUtility(1)
    return {
        name: Problem(fund, Coin(cash=cash), 2, TWO, objective, fitting_paths=paths, antithetic=True)
        for name, cash in CASH.items()
    }


def growth(share, model):
    safe = (1 - share) * (1 + CASH[model])
    return (np.log(safe + 1.5 * share) + np.log(safe + 0.5 * share)) / 2


def kelly(model):
    cash = 1 + CASH[model]
    return cash * (1 / (cash - 0.5) - 1 / (1.5 - cash)) / 2


def exact_regret(share, model):
    return -1e4 * np.expm1(growth(share, model) - growth(kelly(model), model))


FAIR = brentq(lambda share: exact_regret(share, "bold") - exact_regret(share, "wary"), kelly("wary"), kelly("bold"))


def test_each_regret_is_the_growth_that_is_given_up():
    found = regret(coins(), {"best": BestMix(), "half": HALF, "robust": RobustMix()}, paths=2_000)
    shares = {("best", model): kelly(model) for model in CASH} | {("half", None): 0.5, ("robust", None): FAIR}
    assert list(found.costs) == list(shares)
    for entry, share in shares.items():
        assert found.mixes[entry]["equity"] == pytest.approx(share, abs=1e-4)
        for model, cost in found.costs[entry].items():
            assert cost.value == pytest.approx(exact_regret(share, model), abs=0.05)
    assert found.worst(("robust", None)).value == pytest.approx(exact_regret(FAIR, "bold"), abs=0.05)
    assert found.rank_correlations["bold", "wary"].value == pytest.approx(-1)


def test_a_regrets_error_is_its_spread_over_seeds():
    models = {"walk": alm.models.RandomWalk(), "jump": alm.models.JumpEquilibrium()}
    costs = []
    for seed in range(30):
        problems = {
            n: Problem(SavingsPlan(premium=1), m, 2, TWO, PowerUtility(0.5), seed=seed, fitting_paths=500)
            for n, m in models.items()
        }
        costs.append(regret(problems, {"half": HALF}, paths=500).costs["half", None]["walk"])
    assert alm.Estimate.sd([cost.value for cost in costs]).agrees_with(np.mean([cost.se for cost in costs]))


@pytest.mark.parametrize("kind", [RobustMix, lambda **keys: RobustRule(TUNED, **keys)], ids=["mix", "rule"])
def test_a_robust_strategy_evens_out_the_regrets_or_is_best_under_the_blend(kind):
    def slope(share):
        return sum(w * (growth(share + 1e-7, m) - growth(share, m)) for m, w in blend.items())

    blend = {"bold": 0.25, "wary": 0.75}
    for strategy, share in ((kind(), FAIR), (kind(blend=blend), brentq(slope, 0, 1))):
        found = strategy.fit_across(coins(paths=200))
        assert found.status.converged
        assert found.policy.weights["equity"] == pytest.approx(share, abs=0.003)


def test_a_blend_puts_every_model_on_one_scale_of_utility():
    fund, chances = SavingsPlan(market_value=1), {"rich": 0.5, "poor": 0.5}
    models = {"rich": Certain(equity=0.5, cash=0.2), "poor": Certain(equity=-0.2, cash=0)}
    problems = {name: Problem(fund, model, 1, TWO, PowerUtility(2), fitting_paths=10) for name, model in models.items()}
    exact = brentq(lambda w: 0.3 / (1.2 + 0.3 * w) ** 2 - 0.2 / (1 - 0.2 * w) ** 2, 0, 1)
    assert RobustMix(blend=chances).fit_across(problems).policy.weights["equity"] == pytest.approx(exact, abs=1e-4)


def test_regret_for_a_tail_mean_is_a_fee_too():
    found = regret(coins(TailMean(0.9), 400), {"half": HALF, "robust": RobustMix()}, paths=400)
    # The worst tenth is two tails, so the best mix is all in cash.
    assert found.costs["half", None]["wary"].value == pytest.approx(1e4 * (1 - (0.25 + 0.485) / 0.97), rel=0.01)
    assert found.mixes["robust", None]["cash"] == pytest.approx(1, abs=0.003)


def test_a_dynamic_policy_crosses_over_as_a_table():
    effort = Dynamic(children=64, states=100, walks=200)
    found = regret(coins(), {"dynamic": effort}, paths=1_000, observable=Simplified())
    assert found.costs["dynamic", "bold"]["bold"] == alm.Estimate(0)
    # Its table is rounded to whole percentages.
    assert found.costs["dynamic", "bold"]["wary"].value == pytest.approx(
        exact_regret(round(kelly("bold"), 2), "wary"), rel=0.01
    )
    assert found.observable_costs["dynamic", "bold"].agrees_with(0, tolerance=0.1)


def test_models_that_differ_only_in_their_means_have_no_regret_once_aligned():
    alignment = aligned(coins())
    assert alignment.own_means["bold"]["cash"].value == pytest.approx(-0.15)
    found = regret(alignment.problems, {"best": BestMix()}, paths=500)
    assert found.mixes["best", "bold"]["equity"] == pytest.approx(0.91 * (1 / 0.41 - 1 / 0.59) / 2, abs=1e-4)
    assert found.worst(("best", "bold")).value == pytest.approx(0, abs=1e-3)


def test_aligned_models_have_the_chosen_models_mean_in_each_year():
    models = {"walk": alm.models.RandomWalk(), "wilkie": alm.models.Wilkie()}
    problems = {name: Problem(SavingsPlan(premium=1), m, 3, TWO, money="real") for name, m in models.items()}
    scenarios = alm.simulate(aligned(problems, "walk").problems["wilkie"].model, 3, 50_000)
    for returns in (1 + scenarios.returns("equity")) / (1 + scenarios.inflation):
        assert alm.Estimate.mean(returns).agrees_with(np.exp(0.0989 + (0.0529**2 + 0.2196**2) / 2))


@pytest.mark.parametrize(
    ("strategy", "problems", "message"),
    [
        (RobustMix(blend={"bold": 1}), coins(), 'no weight for "wary"'),
        (RobustMix(blend={"bolt": 0.5, "wary": 0.5}), coins(), 'Did you mean "bold"'),
        (RobustMix(), coins(QuadraticTarget(0.1)), "a fee would not harm"),
        (RobustMix(), coins() | {"wary": coins(PowerUtility(2))["wary"]}, "differ in their objective"),
    ],
)
def test_a_robust_strategy_refuses_what_it_cannot_weigh(strategy, problems, message):
    with pytest.raises(alm.InputError, match=message):
        strategy.fit_across(problems)


@pytest.mark.parametrize("blend", [None, {"bold": 0.25, "wary": 0.75}])
def test_a_robust_mix_has_the_range_and_the_cost_of_a_limit_that_the_growth_rates_give(blend):
    def loss(share):
        if blend is None:
            return max(exact_regret(share, model) for model in CASH)
        return -1e4 * sum(chance * growth(share, model) for model, chance in blend.items())

    found = RobustMix(blend=blend).fit_across(coins(paths=200))
    best = found.policy.weights["equity"]
    ends = [brentq(lambda share: loss(share) - loss(best) - 5, best, far) for far in (0, 1)]
    assert [end.value for end in found.optimum.ranges["equity"]] == pytest.approx(ends, abs=2e-4)
    if blend:  # regrets are measured from each model's best within the limits, which a limit would move
        limits = Limits({"equity": {"max": 0.15}, "cash": {}})
        capped = RobustMix(blend=blend).fit_across({n: replace(p, limits=limits) for n, p in coins(paths=200).items()})
        assert capped.optimum.binding["equity max"].cost_bp.value == pytest.approx(loss(0.15) - loss(best), rel=0.01)


@pytest.mark.parametrize("blend", [None, {"bold": 0.5, "wary": 0.5}])
def test_a_robust_weights_error_is_its_spread_over_seeds(blend):
    fits = [
        RobustMix(blend=blend).fit_across({n: replace(p, antithetic=False, seed=seed) for n, p in coins().items()})
        for seed in range(30)
    ]
    spread = alm.Estimate.sd([fit.policy.weights["equity"] for fit in fits])
    assert spread.agrees_with(np.mean([fit.optimum.weights["equity"].se for fit in fits[:5]]), standard_errors=3)


@pytest.mark.parametrize("iterations", [1, 200])
def test_a_robust_mix_gives_the_same_figures_without_its_paths(iterations):
    whole = RobustMix(max_iterations=iterations).fit_across(coins(paths=2_000))
    light = without_paths(whole)
    assert (light.policy, light.status, light.figures({})) == (whole.policy, whole.status, whole.figures({}))
    assert len(pack(light)) < 2_000 * 8 < len(pack(whole))
