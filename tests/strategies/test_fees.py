import numpy as np
import pytest

from alm.estimates import Sampling
from strategies.fees import fee_by_secants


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
