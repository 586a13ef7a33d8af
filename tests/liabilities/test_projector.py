from dataclasses import replace

import numpy as np
import pytest

import alm
from liabilities import Fund, Ledger, Limits, PensionFund, Policy, SavingsPlan, project
from strategies import BuyAndHold, ConstantMix
from tests.generators import WITH_CURVES
from tests.toys import Certain, Coin

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

CASH, EQUITY = ConstantMix({"cash": 1}), ConstantMix({"equity": 1})
FUNDS = {
    "savings": SavingsPlan(market_value=3, premium=1, inflation_linked=0.5),
    "pension": PensionFund([10] * 25, funding_level=0.6, inflation_linked=0.6, assumed_inflation=0.03),
}


@pytest.mark.parametrize("fund", FUNDS.values(), ids=FUNDS)
@pytest.mark.parametrize("model", WITH_CURVES.values(), ids=WITH_CURVES)
@pytest.mark.parametrize("rule", [ConstantMix, BuyAndHold])
def test_the_books_balance_on_every_path(fund, model, rule):
    scenarios = alm.simulate(model, 12, 500)
    books = project(fund, rule(dict(zip(model.offers.assets, (0.7, 0.3), strict=False))), scenarios).books
    returns = np.stack([scenarios.returns(name) for name in scenarios.model.offers.assets], axis=1)
    invested = books.balance[:-1] + books.opening_flows
    earned = invested * np.where(invested < 0, returns.max(axis=1), (books.weights * returns).sum(axis=1))
    np.testing.assert_allclose(books.gains, earned, atol=1e-10)
    np.testing.assert_allclose(invested + earned + books.closing_flows, books.balance[1:], atol=1e-10)


@pytest.mark.parametrize(("rule", "expected"), [(BuyAndHold, 5.5597), (ConstantMix, 3.6146)])
def test_holding_is_not_rebalancing(rule, expected):
    projection = project(
        SavingsPlan(market_value=1), rule({"equity": 0.5, "cash": 0.5}), alm.simulate(Certain(), 24, 2)
    )
    assert projection.assets[24] == pytest.approx(expected, abs=5e-5)


def test_buy_and_hold_puts_new_money_in_at_the_stated_weights():
    projection = project(
        SavingsPlan(premium=2), BuyAndHold({"equity": 0.5, "cash": 0.5}), alm.simulate(Certain(), 2, 2)
    )
    assert projection.assets[:, 0] == pytest.approx([0, 2.11, 1.1**2 + 1.1 + 1.01**2 + 1.01])


def test_buy_and_hold_is_trimmed_only_as_far_as_its_limits_require():
    limits, rule = Limits({"equity": {"max": 0.53}, "cash": {}}), BuyAndHold({"equity": 0.5, "cash": 0.5})
    books = project(SavingsPlan(market_value=1), rule, alm.simulate(Certain(), 4, 2), limits).books
    assert books.weights[:, 0, 0] == pytest.approx([0.5, 1.1 / 2.11, 0.53, 0.53])


def test_real_money_takes_out_each_paths_inflation():
    scenarios = alm.simulate(Certain(cash=0.05, inflation=0.05), 3, 2)
    projection = project(SavingsPlan(premium=1, inflation_linked=1), CASH, scenarios, money="real")
    assert projection.assets[:, 0] == pytest.approx([0, 1, 2, 3])


def test_single_paths_can_be_seen_as_well_as_averages():
    fund = PensionFund([0, 100], market_value=100, timing="year-end")
    projection = project(fund, EQUITY, alm.simulate(Coin(cash=0), 1, 4_000))
    listings = [projection.listing(path).loc[1] for path in range(1, 11)]
    assert [row.closing for row in listings] == projection.assets[1, :10].tolist()
    assert {row.closing - row.liabilities for row in listings} == {50, -50}
    deficit = projection.summary().query("measure == 'deficit.probability' and year == 1").iloc[0]
    assert alm.Estimate(deficit.value, deficit.se).agrees_with(0.5)


def test_a_fund_that_runs_out_is_counted_and_its_debt_carried():
    fund = PensionFund([60, 60, 0, 1], market_value=100, timing="year-end")
    projection = project(fund, CASH, alm.simulate(Certain(cash=0), 3, 5))
    with pytest.warns(alm.AlmWarning, match="On 5 of 5 paths the fund ran out of money"):
        assert projection.assets[:, 0] == pytest.approx([100, 40, 0, 0])
    assert projection.books.debt[:, 0] == pytest.approx([0, 0, 20, 22])
    assert projection.books.ran_out[:, 0].tolist() == [False, False, True, True]


def test_a_fund_that_is_exactly_enough_does_not_run_out_through_rounding():
    fund = PensionFund([0.1, 0.7, 1e6 / 3, 17], funding_level=1, timing="year-end")
    for rate in np.linspace(0.001, 0.09, 12):
        assert project(fund, CASH, alm.simulate(Certain(cash=rate), 6, 2)).ruin_probability.value == 0


class Charged(Fund):
    """A user's fund that pays a tenth of its assets at each year end."""

    def ledger(self, model, money="nominal"):
        return ChargedLedger()


class ChargedLedger(Ledger):
    reacts_to_assets = True

    def start(self, economy):
        return alm.State(np.zeros((0, economy.paths))), np.ones(economy.paths)

    def opening_flow(self, state):
        return np.zeros(state.paths)

    def step(self, state, seen, assets):
        return state.next(state.values), -assets / 10


def test_a_funds_flows_may_depend_on_its_own_returns():
    assert project(Charged(), EQUITY, alm.simulate(Certain(), 2, 2)).assets[2] == pytest.approx(0.99**2)


class Stated(Policy):
    def __init__(self, weights):
        self.weights = weights

    def mix(self, situation):
        return self.weights


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"equity": 0.6, "cash": 0.6}, "add up to 120%"),
        ({"equity": 1.2, "cash": -0.2}, "120% in equity is outside its limits"),
        ({"equity": np.nan, "cash": 1}, "nan% in equity"),
        ({"equitie": 1}, 'Did you mean "equity"'),
    ],
)
def test_a_policy_cannot_create_money_or_break_the_limits(weights, words):
    with pytest.raises(alm.InputError, match=words):
        _ = project(SavingsPlan(premium=1), Stated(weights), alm.simulate(Certain(), 2, 2)).assets


def test_costs_are_charged_on_buying_rebalancing_and_selling_up():
    limits = Limits({"equity": {"dealing_cost": 0.02}, "cash": {}})
    rule = ConstantMix({"equity": 0.5, "cash": 0.5})
    books = project(SavingsPlan(market_value=101), rule, alm.simulate(Certain(cash=0), 2, 2), limits).books
    second = (105 - 0.02 * 55) / 0.99  # selling equity from 55 down to half of what is left
    assert books.invested[:, 0] == pytest.approx([100, second])
    assert books.balance[2, 0] == pytest.approx(second / 2 * (1 + 1.1 * 0.98))


def test_the_books_balance_with_costs_contributions_leverage_and_debt():
    limits = Limits({"equity": {"dealing_cost": 0.03, "max": 1.2}, "bond": {"dealing_cost": 0.01, "min": -0.2}})
    rule = ConstantMix({"equity": 1.2, "bond": -0.2}, contributions={"share": 0.2, "cap": 1})
    scenarios = alm.simulate(alm.models.RandomWalk(), 15, 500)
    books = project(FUNDS["pension"], rule, scenarios, limits).books
    flows = books.opening_flows + books.contributions + books.closing_flows
    np.testing.assert_allclose(books.balance[:-1] + flows + books.gains - books.costs, books.balance[1:], atol=1e-10)
    held = np.maximum(books.invested, 0)[:, None] * books.weights
    grown = held * (1 + np.stack([scenarios.returns(name) for name in limits.names], axis=1))
    np.testing.assert_allclose(books.costs[1:-1], limits.costs @ np.abs(held[1:-1] - grown[:-2]), atol=1e-10)
    assert 0 < books.ran_out[-1].mean() < 1
    assert books.contributions.max() == 1


def test_what_is_not_a_policy_is_refused():
    with pytest.raises(alm.InputError, match="a dict is not a policy"):
        project(SavingsPlan(premium=1), {"cash": 1}, alm.simulate(Certain(), 2, 2))


def test_a_summary_reports_where_the_model_held_a_value_at_a_limit():
    class Floored(Certain):
        def step(self, state, shocks):
            state, seen = super().step(state, shocks)
            return state, replace(seen, events={"a yield was held at its floor": np.ones(state.paths, bool)})

    with pytest.warns(alm.AlmWarning, match="On 30 of 30 paths a yield was held"):
        project(SavingsPlan(premium=1), CASH, alm.simulate(Floored(), 2, 30)).summary()
