"""The history that an analysis looks at: one that it names, or else the one to which the study's models are fitted."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from alm.errors import InputError
from alm.files.history import HistoryFile
from alm.fitting import fit_of
from alm.history import History
from studies.plan import Plan


class Period(HistoryFile):
    first: int | str | None = Field(default=None, alias="from", description="The first date to use.")
    last: int | str | None = Field(default=None, alias="to", description="The last.")

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        _ = self.chosen
        return self

    @cached_property
    def chosen(self) -> History:
        return self.history.between(self.first, self.last)


HistoryKey = Annotated[Period | None, Field(description="By default, the one to which the models are fitted.")]


def history_of(plan: Plan, named: Period | None) -> History | None:
    """Fits give theirs from the first date that any of them explains, and none if they are to different files."""
    if named is not None:
        return named.chosen
    fits = [fit for model in plan.study.models.values() if (fit := fit_of(model))]
    if not fits or not all(fit.history.agrees_with(fits[0].history) for fit in fits[1:]):
        return None
    finest = max((fit.history for fit in fits), key=lambda history: (len(history.names), history.periods_a_year))
    return finest.between(max(min(fit.first.year for fit in fits) - 1, finest.dates[0].year))


def required_history(plan: Plan, named: Period | None) -> History:
    if (history := history_of(plan, named)) is None:
        raise InputError('it needs one history. Add it, as in history = { file = "history.csv" }.')
    return history
