"""Users' files: one table reader, and one module for each format."""

from typing import TYPE_CHECKING

from alm.files.reference import FileReference
from alm.lazy import on_first_use
from alm.registry import Registry

if TYPE_CHECKING:
    from alm.files.assumptions import AssumptionsFile
    from alm.files.bonds import BondFile
    from alm.files.cashflows import CashflowFile
    from alm.files.curves.reader import CurveFile
    from alm.files.history import HistoryFile
    from alm.files.holdings import HoldingsFile
    from alm.files.members.reader import MembersFile
    from alm.files.mortality.deaths import DeathsFile
    from alm.files.mortality.improvement import ImprovementFile
    from alm.files.mortality.rates_by_age import RatesFile
    from alm.files.mortality.reader import MortalityFile
    from alm.files.policies.reader import PoliciesFile
    from alm.files.scenarios import ScenarioFile, write_scenarios
else:
    __getattr__, __dir__ = on_first_use(__name__)

READERS: Registry[FileReference] = Registry(
    FileReference,  # type: ignore[type-abstract]
    "alm.readers",
    {
        "cashflows": "alm.files:CashflowFile",
        "curve": "alm.files:CurveFile",
        "bonds": "alm.files:BondFile",
        "assumptions": "alm.files:AssumptionsFile",
        "members": "alm.files:MembersFile",
        "policies": "alm.files:PoliciesFile",
        "holdings": "alm.files:HoldingsFile",
        "mortality": "alm.files:MortalityFile",
        "improvement": "alm.files:ImprovementFile",
        "deaths": "alm.files:DeathsFile",
        "rates": "alm.files:RatesFile",
        "scenarios": "alm.files:ScenarioFile",
        "history": "alm.files:HistoryFile",
    },
)

__all__ = [
    "READERS",
    "AssumptionsFile",
    "BondFile",
    "CashflowFile",
    "CurveFile",
    "DeathsFile",
    "FileReference",
    "HistoryFile",
    "HoldingsFile",
    "ImprovementFile",
    "MembersFile",
    "MortalityFile",
    "PoliciesFile",
    "RatesFile",
    "ScenarioFile",
    "write_scenarios",
]
