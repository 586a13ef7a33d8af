import numpy as np
import pytest

import alm
from alm.estimates import Sampling
from liabilities import PensionFund
from strategies import ConstantMix, PowerUtility, Problem
from strategies.fees import Replay, fee_by_secants


@pytest.mark.parametrize("volatility", [0, 0.1])
@pytest.mark.parametrize(
    ("risk_aversion", "years", "fee"), [(3, 5, 0.0001), (5, 10, 0.01), (5, 40, 0.03), (10, 30, 0.02), (30, 30, 0.01)]
)
def test_secants_find_the_fee_however_sharply_utility_bends(risk_aversion, years, fee, volatility):
    """The second strategy is the first with that fee already taken."""
    luck = np.exp(volatility * np.linspace(-2, 2, 1_000))

    def utilities(kept):
        return lambda charged: -((luck * (kept * (1 - charged)) ** years) ** (1 - risk_aversion))

    with np.errstate(over="ignore"):
        found = fee_by_secants(utilities(1), utilities(1 - fee), Sampling.equal(len(luck)))
    assert found.value == pytest.approx(1e4 * fee, rel=1e-3)


def test_a_score_that_a_small_fee_leaves_alone_still_has_its_fee():
    margins = np.linspace(0.01, 0.02, 1_001)  # each path meets its target until the fee is this
    found = fee_by_secants(
        lambda fee: 1.0 * (fee < margins), lambda fee: 1.0 * (margins > 0.015), Sampling.equal(1_001)
    )
    assert found.value == pytest.approx(150, abs=0.2)


def test_a_fund_that_pays_to_sell_up_and_runs_out_is_replayed_as_it_ran():
    fund, limits = PensionFund([100] * 8, funding_level=0.6), {"equity": {"dealing_cost": 0.02}}
    problem = Problem(
        fund, alm.models.RandomWalk(), 6, limits, PowerUtility(2, floor=0.2), fitting_paths=500, workers=1
    )
    books = problem.trial(ConstantMix({"equity": 1}))
    replay = Replay.of(books)
    assert books.ran_out[-1].mean() > 0.5
    assert replay.charged(1e-12).balance == pytest.approx(books.balance, abs=1e-6)
    assert problem.gain(replay, replay.charged(0.003)).value == pytest.approx(30, abs=1e-3)
