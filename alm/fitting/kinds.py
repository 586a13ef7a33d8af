"""The fitter of each kind of model."""

from typing import Any

from alm.errors import InputError, listed
from alm.fitting.fitter import Fitter
from alm.fitting.fitzherbert import FitzHerbertFitter
from alm.fitting.howie import HowieFitter
from alm.fitting.lognormal import LognormalFitter
from alm.fitting.regime_switching import RegimeSwitchingFitter
from alm.fitting.result import Fit
from alm.fitting.sample import Sample
from alm.fitting.smith import ChaoticFitter, FractalFitter, JumpFitter, RandomWalkFitter
from alm.fitting.time_series import (
    AutoregressionFitter,
    CarterFitter,
    DriftingFitter,
    ErrorCorrectionFitter,
    GarchFitter,
    StateSpaceFitter,
)
from alm.fitting.wilkie import WilkieFitter
from alm.history import History, When
from alm.models import MODELS
from alm.registry import Registry

_BUILT_IN: tuple[type[Fitter], ...] = (
    WilkieFitter, RandomWalkFitter, ChaoticFitter, FractalFitter, JumpFitter, HowieFitter, LognormalFitter,
    RegimeSwitchingFitter, AutoregressionFitter, ErrorCorrectionFitter, StateSpaceFitter, DriftingFitter, GarchFitter,
    CarterFitter, FitzHerbertFitter,
)  # fmt: skip
FITTERS: Registry[Fitter] = Registry(
    Fitter,  # type: ignore[type-abstract]
    "alm.fitters",
    {fitter.kind: fitter for fitter in _BUILT_IN},
)


def fitter_of(kind: str) -> type[Fitter]:
    if kind not in FITTERS.kinds and kind not in FITTERS.names():
        _ = MODELS[kind]
        raise InputError(f'a "{kind}" model cannot be fitted to history. These can: {listed(FITTERS.names())}.')
    return FITTERS[kind]


def fit(
    kind: str, history: History, first: When | None = None, last: When | None = None, accept: bool = False, **keys: Any
) -> Fit:
    """Fit a model of this kind to the dates from `first` to `last`, taking lags from earlier ones.

    `keys` are the fitter's options, and any keys of the model itself, such as `preset` or `parameters`.
    """
    fitter = fitter_of(kind)
    own = {
        key: keys.pop(key) for key in list(keys) if key in MODELS[kind].spellings() and key not in fitter.spellings()
    }
    if "uncertainty" in keys:
        raise InputError('"uncertainty" is a key of a study. In Python, call uncertain_model() on the fit.')
    return Fit.of(fitter(**keys, keys=own), Sample(history, first, last), accept)
