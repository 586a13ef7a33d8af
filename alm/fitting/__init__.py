"""Models fitted to history, with standard errors, residuals and a start at the last observation."""

from alm.fitting.fitter import Equation, Fitter
from alm.fitting.kinds import FITTERS, fit
from alm.fitting.result import Fit
from alm.fitting.study import fit_of

__all__ = ["FITTERS", "Equation", "Fit", "Fitter", "fit", "fit_of"]
