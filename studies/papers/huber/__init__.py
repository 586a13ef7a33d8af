"""Huber 1996: Wilkie's 1995 model, Dyson and Exley's, the jump-equilibrium model, and his tests of Wilkie's fits."""

from studies.papers.huber import cascade, closed_forms, fits
from studies.papers.tables import Paper

PAPER = Paper(
    "huber-1996",
    "P. P. Huber, A study of the fundamentals of actuarial economic models (1996).",
    [*cascade.TABLES, *closed_forms.TABLES, *fits.TABLES],
    "The form of property rents behind tables 3.2.4 to 3.2.7 was inferred from those tables.",
)
