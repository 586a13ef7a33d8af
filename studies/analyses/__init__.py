"""Further questions that a study can ask, one a file."""

from typing import TYPE_CHECKING, Annotated

from alm.lazy import on_first_use
from alm.registry import Registry
from studies.analyses.analysis import Analysis

if TYPE_CHECKING:
    from alm.figures import Figure
    from studies.findings import Findings
    from studies.plan import Plan
    from studies.report.blocks import Section, Table, Text
else:
    __getattr__, __dir__ = on_first_use(__name__)

ANALYSES: Registry[Analysis] = Registry(
    Analysis,  # type: ignore[type-abstract]
    "alm.analyses",
    {
        "frontier": "studies.analyses.frontier:FrontierAnalysis",
        "valuation": "studies.analyses.valuation:Valuation",
        "listing": "studies.analyses.listing:Listing",
        "mean-variance": "studies.analyses.mean_variance:MeanVarianceAnalysis",
        "pev": "studies.analyses.pev:PevAnalysis",
        "matching": "studies.analyses.matching:MatchingAnalysis",
        "martingale": "studies.analyses.martingale:Martingale",
        "grid": "studies.analyses.grid:GridAnalysis",
        "regret": "studies.analyses.regret:RegretAnalysis",
        "risk": "studies.analyses.risk:Risk",
        "sensitivity": "studies.analyses.sensitivity:Sensitivity",
        "review": "studies.analyses.review:ReviewAnalysis",
        "series-tests": "studies.analyses.series_tests:SeriesTests",
        "backtest": "studies.analyses.backtest:Backtest",
        "appraisal": "studies.analyses.appraisal:AppraisalAnalysis",
        "market-value": "studies.analyses.market_value:MarketValue",
        "linearisation": "studies.analyses.unpriced:Linearisation",
        "conditional-expectation": "studies.analyses.unpriced:ConditionalExpectation",
        "price-bounds": "studies.analyses.price_bounds:PriceBoundsAnalysis",
        "options": "studies.analyses.options:Options",
        "present-value": "studies.analyses.present_value:PresentValue",
        "accounts": "studies.analyses.accounts:AccountsAnalysis",
        "break-even": "studies.analyses.break_even:BreakEven",
        "index-floor": "studies.analyses.break_even:IndexFloor",
        "bonus-rule": "studies.analyses.bonus_rule:BonusRuleAnalysis",
        "reserve": "studies.analyses.reserve:Reserve",
        "capital": "studies.analyses.capital:CapitalAnalysis",
        "standard-formula": "studies.analyses.standard_formula:StandardFormulaAnalysis",
        "capital_band": "studies.analyses.capital_band:CapitalBand",
        "changes": "studies.analyses.changes:Changes",
    },
)
Analyses = Annotated[dict[str, Analysis], ANALYSES.keyed()]

__all__ = ["ANALYSES", "Analysis", "Figure", "Findings", "Plan", "Section", "Table", "Text"]
