"""Scenario generators, one a file."""

from alm.model import Model
from alm.models.jump_equilibrium import JumpEquilibrium
from alm.models.random_walk import RandomWalk
from alm.models.wilkie import Wilkie
from alm.registry import Registry

MODELS: Registry[Model] = Registry(
    Model,  # type: ignore[type-abstract]
    "alm.models",
    {"wilkie": Wilkie, "random-walk": RandomWalk, "jump-equilibrium": JumpEquilibrium},
)

__all__ = ["MODELS", "JumpEquilibrium", "RandomWalk", "Wilkie"]
