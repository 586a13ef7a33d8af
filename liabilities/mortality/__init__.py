"""Mortality: tables and their improvement, the actuarial functions, and longevity risk."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from alm.files.mortality.rates_by_age import RatesByAge
    from liabilities.mortality.functions import (
        annuity_due,
        annuity_immediate,
        assurance,
        expectation_of_life,
        joint_life,
        last_survivor,
        pure_endowment,
        rates_within_year,
        survival,
    )
    from liabilities.mortality.lee_carter import LeeCarter, LeeCarterParameters
    from liabilities.mortality.longevity import Longevity
    from liabilities.mortality.mortality import Mortality
    from liabilities.mortality.tables import ListedRates, Makeham
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "LeeCarter",
    "LeeCarterParameters",
    "ListedRates",
    "Longevity",
    "Makeham",
    "Mortality",
    "RatesByAge",
    "annuity_due",
    "annuity_immediate",
    "assurance",
    "expectation_of_life",
    "joint_life",
    "last_survivor",
    "pure_endowment",
    "rates_within_year",
    "survival",
]
