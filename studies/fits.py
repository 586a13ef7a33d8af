"""What a run reports of each model that was fitted to history, in this study or an earlier one."""

from collections.abc import Iterator, Mapping

from alm.estimates import Estimate
from alm.figures import Figure
from alm.files.fitted_models import FitRecord
from alm.model import Model
from alm.models.saved import Saved, StandIn


def fits_in(models: Mapping[str, Model], saved: bool = True) -> dict[str, FitRecord]:
    """By the model's name, followed by its key if the fitted one is inside another."""
    return {
        key: part.record
        for name, model in models.items()
        for key, part in model.parts(name)
        if isinstance(part, StandIn) and (saved or not isinstance(part, Saved))
    }


def fit_figures(fit: FitRecord) -> Iterator[Figure]:
    for name, value in fit.estimates.items():
        yield Figure("fit.estimate", Estimate(value, fit.standard_errors[name]), {"parameter": name})
    for name, value in fit.held.items():
        yield Figure("fit.held", Estimate(value), {"parameter": name})
    yield Figure("fit.converged", Estimate(float(fit.status == "converged")), {"status": fit.status})
    for part, reason in fit.kept.items():
        yield Figure("fit.kept", Estimate(1.0), {"part": part, "reason": reason})
    for text in fit.cautions:
        yield Figure("fit.caution", Estimate(1.0), {"text": text})
