"""An arbitrage-free model that starts from today's curves. `model.py` has its equations."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from alm.models.market_consistent.model import MarketConsistent
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = ["MarketConsistent"]
