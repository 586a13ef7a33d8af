"""Further questions that a study can ask, one a file."""

from typing import Annotated

from alm.registry import Registry
from studies.analyses.accounts import AccountsAnalysis
from studies.analyses.analysis import Analysis
from studies.analyses.appraisal import AppraisalAnalysis
from studies.analyses.backtest import Backtest
from studies.analyses.bonus_rule import BonusRuleAnalysis
from studies.analyses.break_even import BreakEven, IndexFloor
from studies.analyses.capital import CapitalAnalysis
from studies.analyses.capital_band import CapitalBand
from studies.analyses.changes import Changes
from studies.analyses.frontier import FrontierAnalysis
from studies.analyses.grid import GridAnalysis
from studies.analyses.listing import Listing
from studies.analyses.market_value import MarketValue
from studies.analyses.martingale import Martingale
from studies.analyses.matching import MatchingAnalysis
from studies.analyses.mean_variance import MeanVarianceAnalysis
from studies.analyses.options import Options
from studies.analyses.pev import PevAnalysis
from studies.analyses.present_value import PresentValue
from studies.analyses.price_bounds import PriceBoundsAnalysis
from studies.analyses.regret import RegretAnalysis
from studies.analyses.reserve import Reserve
from studies.analyses.review import ReviewAnalysis
from studies.analyses.risk import Risk
from studies.analyses.sensitivity import Sensitivity
from studies.analyses.series_tests import SeriesTests
from studies.analyses.standard_formula import StandardFormulaAnalysis
from studies.analyses.unpriced import ConditionalExpectation, Linearisation
from studies.analyses.valuation import Valuation

ANALYSES: Registry[Analysis] = Registry(
    Analysis,  # type: ignore[type-abstract]
    "alm.analyses",
    {
        "frontier": FrontierAnalysis,
        "valuation": Valuation,
        "listing": Listing,
        "mean-variance": MeanVarianceAnalysis,
        "pev": PevAnalysis,
        "matching": MatchingAnalysis,
        "martingale": Martingale,
        "grid": GridAnalysis,
        "regret": RegretAnalysis,
        "risk": Risk,
        "sensitivity": Sensitivity,
        "review": ReviewAnalysis,
        "series-tests": SeriesTests,
        "backtest": Backtest,
        "appraisal": AppraisalAnalysis,
        "market-value": MarketValue,
        "linearisation": Linearisation,
        "conditional-expectation": ConditionalExpectation,
        "price-bounds": PriceBoundsAnalysis,
        "options": Options,
        "present-value": PresentValue,
        "accounts": AccountsAnalysis,
        "break-even": BreakEven,
        "index-floor": IndexFloor,
        "bonus-rule": BonusRuleAnalysis,
        "reserve": Reserve,
        "capital": CapitalAnalysis,
        "standard-formula": StandardFormulaAnalysis,
        "capital_band": CapitalBand,
        "changes": Changes,
    },
)
Analyses = Annotated[dict[str, Analysis], ANALYSES.keyed()]

__all__ = ["ANALYSES", "Analyses", "Analysis"]
