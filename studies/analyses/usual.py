"""The analyses that a life fund's strategies bring with them, without being asked."""

from typing import TYPE_CHECKING

from liabilities import FUNDS
from studies.analyses import ANALYSES
from studies.plan import Plan

if TYPE_CHECKING:
    from studies.study import Study


def with_usual_analyses(study: "Study") -> "Study":
    """Its accounts and, if any model can give one, its market-consistent value."""
    if not (FUNDS.is_a(study.fund, "life") and study.strategies):
        return study
    from studies.analyses.market_value import MarketValue  # which no other fund should wait for

    usual = {kind: ANALYSES[kind]() for kind in ("market-value", "accounts")}
    if MarketValue().obstacle(Plan(study)):
        del usual["market-value"]
    return study.replace(analyses=usual | study.analyses)
