"""The economy: models, scenarios, curves, files, and estimates with their errors."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from alm import files, fitting, models, review
    from alm.cluster.client import Cluster
    from alm.cluster.processes import Processes
    from alm.distributions import normals
    from alm.errors import (
        AlmError,
        AlmWarning,
        ClusterError,
        InfeasibleError,
        InputError,
        ModelError,
        SolverError,
        UnboundedError,
    )
    from alm.estimates import Estimate
    from alm.history import History
    from alm.markets.bond_funds import BondFund, BondFunds
    from alm.markets.curve import Curve
    from alm.markets.expected import ExpectedReturns
    from alm.markets.market import Market
    from alm.markets.second_index import SecondIndex, Wedge
    from alm.markets.smith_wilson import SmithWilson
    from alm.model import Model, Observations, Offers, State
    from alm.randomness import Stream
    from alm.scenarios import Scenarios, simulate
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = [
    "AlmError",
    "AlmWarning",
    "BondFund",
    "BondFunds",
    "Cluster",
    "ClusterError",
    "Curve",
    "Estimate",
    "ExpectedReturns",
    "History",
    "InfeasibleError",
    "InputError",
    "Market",
    "Model",
    "ModelError",
    "Observations",
    "Offers",
    "Processes",
    "Scenarios",
    "SecondIndex",
    "SmithWilson",
    "SolverError",
    "State",
    "Stream",
    "UnboundedError",
    "Wedge",
    "files",
    "fitting",
    "models",
    "normals",
    "review",
    "simulate",
]
