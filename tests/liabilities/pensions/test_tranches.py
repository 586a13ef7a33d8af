import numpy as np
import pytest

import alm
from alm.markets.second_index import SecondIndex
from liabilities import Basis, PensionFund, project
from liabilities.pensions import Shift, value
from strategies import ConstantMix
from tests.toys import Certain

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

CASH, LIMITED = ConstantMix({"cash": 1}), {"floor": 0, "cap": 0.05}


class Listed(Certain):
    def step(self, state, shocks):
        following, seen = super().step(state, shocks)
        return following, alm.Observations(seen.assets, seen.prices * [1.02, 0.99, 1.2][state.year])


class Persistent(Certain):
    """The force of inflation is a Gaussian autoregression, interest is constant, and risk has no price."""

    def start(self, shocks):
        return alm.State(np.full((1, shocks.shape[1]), 0.035))

    def step(self, state, shocks):
        force = 0.035 + 0.6 * (state.values - 0.035) + 0.02 * alm.normals(shocks)
        return state.next(force), alm.Observations(super().step(state, shocks)[1].assets, np.exp(force[0]))

    def log_discount(self, state, terms, real=False):
        sums = np.cumsum(0.6 ** np.arange(200))
        variances = np.interp(terms, np.arange(201), np.append(0, np.cumsum((0.02 * sums) ** 2)))
        growth = (0.035 * terms + variances / 2)[:, None] + np.outer(1.5 * (1 - 0.6**terms), state.values[0] - 0.035)
        return super().log_discount(state, terms) + real * growth


def one(tranche, **keys):
    return PensionFund(tranches={"only": tranche}, **{"timing": "year-end", "market_value": 1e4} | keys)


def test_a_lagged_increase_comes_from_the_year_before():
    fund = one({"increases": LIMITED | {"lag": 1}, "pensioners": [100] * 3}, last_inflation=0.1, inflation_volatility=0)
    books = project(fund, CASH, alm.simulate(Listed(), 3, 2)).books
    assert -books.closing_flows[:, 0] == pytest.approx([105, 107.1, 107.1])


@pytest.mark.parametrize("lag", [0, 1])
def test_the_value_of_a_cap_and_floor_is_that_of_simulated_payments(lag):
    keys = {"last_inflation": 0.03} if lag else {}
    fund = one({"increases": {"floor": 0, "cap": 0.04, "lag": lag}, "pensioners": [100] * 20}, **keys)
    scenarios = alm.simulate(Persistent(), 20, 20_000)
    prices = np.array([np.full(20_000, 1.03), *(seen.prices for seen in scenarios.chunk(range(20_000)).observations)])
    paid = 100 * np.cumprod(np.clip(prices[1 - lag : 21 - lag], 1, 1.04), axis=0)
    simulated, valued = alm.Estimate.mean(1.01 ** -np.arange(1, 21) @ paid), value(fund, on=Persistent())
    assert valued.option_value < -100 * simulated.se
    assert simulated.agrees_with(valued.liabilities)


def test_the_value_of_a_cap_over_deferment_is_that_of_simulated_payments():
    tranche = {"increases": 0, "revaluation": {"cap": 0.035, "cumulative": True}, "deferreds": [0] * 15 + [100]}
    prices = np.prod([s.prices for s in alm.simulate(Persistent(), 15, 20_000).chunk(range(20_000)).observations], 0)
    simulated = alm.Estimate.mean(100 * np.minimum(prices, 1.035**15) / 1.01**16)
    assert simulated.agrees_with(value(one(tranche), on=Persistent()).liabilities)


def test_a_stated_volatility_gives_the_mean_of_independent_years():
    fund = one({"increases": LIMITED, "pensioners": [0, 0, 1]}, inflation_volatility=0.03)
    scores = alm.normals((np.arange(200_000) + 0.5) / 200_000)
    mean = np.clip(1.04 * np.exp(0.03 * scores - 0.03**2 / 2), 1, 1.05).mean()
    assert value(fund, Basis(curve=0, inflation=0.04)).liabilities == pytest.approx(mean**3, rel=1e-6)


def test_cash_flows_are_paid_as_given_when_inflation_is_as_assumed():
    pensioners, deferreds = np.linspace(100, 5, 30), 80 * np.sin(np.linspace(0, 3.1, 50)) ** 2
    tranches = {
        "a": {"increases": {"cap": 0.025}, "revaluation": "prices", "pensioners": pensioners, "deferreds": deferreds},
        "b": {"increases": 0.03, "revaluation": {"cap": 0.02, "cumulative": True}, "deferreds": deferreds},
    }
    fund = PensionFund(tranches=tranches, assumed_inflation=0.04, inflation_volatility=0, market_value=1e4)
    books = project(fund, CASH, alm.simulate(Certain(inflation=0.04), 12, 2)).books
    given = np.pad(pensioners, (0, 20)) + 2 * deferreds
    assert -(books.opening_flows + books.closing_flows)[:, 0] == pytest.approx(given[:12])
    assert books.liabilities[0, 0] == pytest.approx(given @ 1.01 ** -(np.arange(50) + 0.5))


def test_cash_flows_respond_to_stresses_much_as_the_members_behind_them_do():
    rules = {"increases": 0, "revaluation": "prices"}
    members = [
        {"status": "deferred" if age < 65 else "pensioner", "sex": "F", "age": age, "pension": 1}
        for age in range(45, 90)
    ]
    fund = PensionFund(members=members, mortality="standard-ultimate", retirement_age=65, **rules)
    exact = value(fund, Basis(curve=0.04, inflation=0.03))
    by_year = exact.cashflows.pivot_table("amount", "year", "status", "sum").fillna(0)
    tranche = rules | {"pensioners": by_year.pensioner, "deferreds": by_year.deferred}
    rough = value(one(tranche, assumed_inflation=0.03, timing="mid-year"), exact.basis)
    assert rough.liabilities == pytest.approx(exact.liabilities)
    for stressed in (
        lambda v: v.shifted(Shift(inflation=0.01)),
        lambda v: v.changed(mortality_multiplier=0.9).liabilities,
    ):
        assert stressed(rough) - rough.liabilities == pytest.approx(stressed(exact) - exact.liabilities, rel=0.15)


def test_the_second_index_runs_at_its_wedge_and_bonds_cannot_match_it():
    fund = one({"increases": {"index": "second"}, "pensioners": [100, 100]})
    books = project(fund, CASH, alm.simulate(SecondIndex(Certain(inflation=0.03), {"wedge": -0.01}), 2, 2)).books
    paid = 100 * (1.03 * 0.99) ** np.array([1, 2])
    assert -books.closing_flows[:, 0] == pytest.approx(paid)
    assert books.liabilities[0, 0] == pytest.approx(paid @ [1 / 1.01, 1 / 1.01**2])
    with pytest.raises(alm.InputError, match="first price index"):
        fund.bond_payments()


def test_named_bases_are_valued_along_each_path_with_their_steps():
    bases = {"flat": 0.05, "stepping": {"spread": 0.02, "steps": {2: 0}}}
    fund = PensionFund([0, 0, 0, 100], market_value=90, timing="year-end", bases=bases)
    projection = project(fund, CASH, alm.simulate(Certain(cash=0.03), 2, 2))
    assert projection.liabilities_on("flat")[:, 0] == pytest.approx(100 / 1.05 ** np.array([4, 3, 2]))
    spreads = np.array([0.02 * 2 / 4, 0.02 / 3, 0])
    assert projection.liabilities_on("stepping")[:, 0] == pytest.approx(100 / (1.03 + spreads) ** np.array([4, 3, 2]))


class Rated(Certain):
    def series(self, state):
        return {"spread_AA": 0.01 * (1 + state.year) * np.arange(1, state.paths + 1)}


def test_a_basis_can_follow_each_paths_credit_spread():
    fund = PensionFund(
        [0, 0, 100], market_value=90, timing="year-end", basis={"credit": {"rating": "AA", "share": 0.5}}
    )
    assert project(fund, CASH, alm.simulate(Rated(), 1, 2)).liabilities[1] == pytest.approx(
        [100 / 1.02**2, 100 / 1.03**2]
    )
    with pytest.raises(alm.ModelError, match=r"spread of .AA. bonds, which the model does not have"):
        fund.ledger(Certain())


def test_sensitivities_by_term_add_up_to_the_duration():
    valued = value(PensionFund([100] * 60, timing="year-end", inflation_linked=1), Basis(curve=0.04, inflation=0.02))
    slope = 1e-4 * valued.liabilities * valued.duration
    assert valued.sensitivities().sum().tolist() == pytest.approx([-slope / 1.04, slope / 1.02], rel=1e-4)
