"""Scenario generators, one a file or a package."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use
from alm.model import Model
from alm.models.registry import ModelRegistry

if TYPE_CHECKING:
    from alm.models.chaotic import Chaotic
    from alm.models.dyson_exley import DysonExley
    from alm.models.finnish import Finnish
    from alm.models.fitzherbert import FitzHerbert
    from alm.models.fractal import Fractal
    from alm.models.harris import Harris
    from alm.models.howie import Howie
    from alm.models.howie_market import HowieOnMarket
    from alm.models.jump_equilibrium import JumpEquilibrium
    from alm.models.lognormal import Lognormal
    from alm.models.market_consistent import MarketConsistent
    from alm.models.mgwp import Mgwp
    from alm.models.mixture import Mixture
    from alm.models.random_walk import RandomWalk
    from alm.models.recorded import FittedToFile, ScenarioSet
    from alm.models.regime_switching import RegimeSwitching
    from alm.models.saved import Saved
    from alm.models.thomson import Thomson
    from alm.models.time_series import Autoregression, Carter, Drifting, ErrorCorrection, Garch, Series, StateSpace
    from alm.models.wilkie import Wilkie, WilkieCurrency
    from alm.models.wilkie.bases import WILKIE_VARIATIONS
else:
    __getattr__, __dir__ = on_first_use(__name__)

MODELS = ModelRegistry(
    Model,  # type: ignore[type-abstract]
    "alm.models",
    {
        "market-consistent": "alm.models:MarketConsistent",
        "lognormal": "alm.models:Lognormal",
        "regime-switching": "alm.models:RegimeSwitching",
        "wilkie": "alm.models:Wilkie",
        "wilkie-currency": "alm.models:WilkieCurrency",
        "mgwp": "alm.models:Mgwp",
        "random-walk": "alm.models:RandomWalk",
        "chaotic": "alm.models:Chaotic",
        "fractal": "alm.models:Fractal",
        "dyson-exley": "alm.models:DysonExley",
        "jump-equilibrium": "alm.models:JumpEquilibrium",
        "finnish": "alm.models:Finnish",
        "harris": "alm.models:Harris",
        "thomson": "alm.models:Thomson",
        "howie": "alm.models:Howie",
        "howie-market": "alm.models:HowieOnMarket",
        "autoregression": "alm.models:Autoregression",
        "error-correction": "alm.models:ErrorCorrection",
        "state-space": "alm.models:StateSpace",
        "drifting": "alm.models:Drifting",
        "garch": "alm.models:Garch",
        "carter": "alm.models:Carter",
        "fitzherbert": "alm.models:FitzHerbert",
        "saved": "alm.models:Saved",
        "file": "alm.models:ScenarioSet",
        "file-fit": "alm.models:FittedToFile",
    },
)

__all__ = [
    "MODELS",
    "WILKIE_VARIATIONS",
    "Autoregression",
    "Carter",
    "Chaotic",
    "Drifting",
    "DysonExley",
    "ErrorCorrection",
    "Finnish",
    "FittedToFile",
    "FitzHerbert",
    "Fractal",
    "Garch",
    "Harris",
    "Howie",
    "HowieOnMarket",
    "JumpEquilibrium",
    "Lognormal",
    "MarketConsistent",
    "Mgwp",
    "Mixture",
    "RandomWalk",
    "RegimeSwitching",
    "Saved",
    "ScenarioSet",
    "Series",
    "StateSpace",
    "Thomson",
    "Wilkie",
    "WilkieCurrency",
]
