"""Wilkie's cascade. Its equations are in `cascade`, and its published values in `bases`."""

from alm.models.wilkie.bases import WILKIE_VARIATIONS
from alm.models.wilkie.currency import WilkieCurrency
from alm.models.wilkie.model import Wilkie

__all__ = ["WILKIE_VARIATIONS", "Wilkie", "WilkieCurrency"]
