"""Smith's personal equity plan, and its appraisal."""

from typing import TYPE_CHECKING

from alm.lazy import on_first_use

if TYPE_CHECKING:
    from liabilities.pep.appraisal import Appraisal, AppraisalBasis
    from liabilities.pep.plan import Pep, PepLapses
else:
    __getattr__, __dir__ = on_first_use(__name__)


__all__ = ["Appraisal", "AppraisalBasis", "Pep", "PepLapses"]
