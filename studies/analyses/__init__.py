"""Further questions that a study can ask, one a file."""

from typing import Annotated

from alm.registry import Registry
from studies.analyses.analysis import Analysis
from studies.analyses.frontier import FrontierAnalysis
from studies.analyses.listing import Listing
from studies.analyses.valuation import Valuation

ANALYSES: Registry[Analysis] = Registry(
    Analysis,  # type: ignore[type-abstract]
    "alm.analyses",
    {"frontier": FrontierAnalysis, "valuation": Valuation, "listing": Listing},
)
Analyses = Annotated[dict[str, Analysis], ANALYSES.keyed()]

__all__ = ["ANALYSES", "Analyses", "Analysis"]
