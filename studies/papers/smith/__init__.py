"""Smith 1996: a personal equity plan, a savings plan under six models, an insurer's capital, and his calibration."""

from studies.papers.smith import band, calibration, pep, savings
from studies.papers.tables import Paper

PAPER = Paper(
    "smith-1996",
    "A. D. Smith, How actuaries can use financial economics (1996).",
    [*pep.TABLES, savings.TABLE, band.TABLE, *calibration.TABLES],
    "His frontiers are printed only as charts, so ours are drawn but not counted.",
)
