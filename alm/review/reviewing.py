"""Reviewing models: each from its paths and against any history, and then against each other."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from alm import progress
from alm.errors import InputError, located
from alm.figures import Figure
from alm.fitting import Fit, fit_of
from alm.history import History
from alm.model import Model
from alm.parallel import in_order, one_native_thread
from alm.review import checks, forecasts
from alm.review.findings import CannotRun, Finding, Review, figure
from alm.review.forecasts import Forecasts
from alm.review.past import Past, fans
from alm.review.paths import FEWEST, Paths
from alm.review.refits import Refits
from alm.review.scores import Contest
from alm.scenarios import Scenarios, simulate

YEARS = 100
_NO_HISTORY = "It needs a history to compare the model with."
_NO_FIT = "It needs the model to be fitted to a history here, and this one's parameters were given."


@dataclass(frozen=True)
class Subject:
    scenarios: Scenarios
    fit: Fit | None = None
    history: History | None = None
    """For a model that has no fit. A fit is set against its own."""

    @property
    def period(self) -> tuple[History, int, int] | None:
        """The history, and the first and last years of it that the model should resemble."""
        if self.fit:
            return self.fit.history, self.fit.first.year, self.fit.last.year
        if self.history is None:
            return None
        years = self.history.annual().dates.year
        return self.history, int(years[0]), int(years[-1])

    def check(self, name: str, split: int | None) -> None:
        with _about(name):
            if (count := self.scenarios.paths) < FEWEST:
                raise InputError(f"a review compares paths, and there are {count}. Give at least {FEWEST}.")
            if self.scenarios.model.offers.steps_a_year != 1:
                raise InputError("a review goes a year at a time. Use the model on its annual grid.")
            if (period := self.period) and split is not None:
                first, end = period[1], period[0].dates[-1].year
                if not first < split < end:
                    raise InputError(f"split is {split}. Give a year after {first} and before {end}.")


def review(
    model: Model | Fit,
    history: History | None = None,
    *,
    years: int | None = None,
    paths: int | None = None,
    seed: int = 1,
    level: float = 0.05,
    split: int | None = None,
) -> Review:
    """Review a model or a fit. By default on 10,000 paths, or all of a file's, for as long as `years_for` gives."""
    return review_rivals({"": model}, history, years=years, paths=paths, seed=seed, level=level, split=split)[""]


def review_rivals(
    models: Mapping[str, Model | Fit],
    history: History | None = None,
    *,
    years: int | None = None,
    paths: int | None = None,
    seed: int = 1,
    level: float = 0.05,
    split: int | None = None,
) -> dict[str, Review]:
    """The same for several, whose forecasts are also set against each other."""
    subjects = {}
    for name, given in models.items():
        fit, model = (given, given.model) if isinstance(given, Fit) else (fit_of(given), given)
        count = 10_000 if paths is None and not model.offers.recording else paths
        subjects[name] = Subject(simulate(model, years_for(model, years), count, seed), fit, history)
    fits = [subject.fit for subject in subjects.values() if subject.fit]
    if history is not None and len(fits) == len(subjects) and not any(f.history.agrees_with(history) for f in fits):
        raise InputError("a fit is set against its own history. Leave this one out, or review the fit's model.")
    return reviews(subjects, level, split)


def years_for(model: Model, wanted: int | None = None) -> int:
    """A century, unless the model is sensible for less or is a shorter file."""
    recording = model.offers.recording
    if wanted is not None:
        return min(wanted, recording.years) if recording else wanted
    return min(YEARS, recording.years if recording else model.offers.horizon or YEARS)


def reviews(
    subjects: Mapping[str, Subject], level: float = 0.05, split: int | None = None, refits: int = 20
) -> dict[str, Review]:
    """One model's paths are held at a time."""
    if not 0 < level < 0.5:
        raise InputError(f"level is {level:g}. Give a decimal below 0.5: for 5% write 0.05.")
    found, contests = {}, dict[str, Contest | str]()
    for name, subject in subjects.items():
        subject.check(name, split)
        with progress.about(name), _about(name), one_native_thread():
            paths = Paths.of(subject.scenarios)
            refitted = Refits(subject.fit, level, split, refits) if subject.fit else None
            past = Past(paths, *subject.period, level) if subject.period else None
            found[name] = list(_alone(paths, past, refitted))
            contests[name] = _contest(past, refitted, split) if past else _NO_HISTORY
    entered = {f'"{name}"': contest.own for name, contest in contests.items() if isinstance(contest, Contest)}
    for name, contest in contests.items():
        if isinstance(contest, Contest):
            others = {rival: own for rival, own in entered.items() if own is not contest.own}
            contest = replace(contest, rivals={**others, **contest.rivals})
        found[name] += [one for check in checks.OF_FORECASTS for one in check.run(contest)]
    return {name: Review.of(own) for name, own in found.items()}


def _about(name: str) -> AbstractContextManager[None]:
    return located(f'for the model "{name}"') if name else nullcontext()


def _alone(paths: Paths, past: Past | None, refits: Refits | None) -> Iterator[Figure | Finding]:
    yield from (figure("years", paths.years), figure("paths", paths.scenarios.paths))
    if past:
        span = {"first": past.first, "last": past.last}
        yield figure("history_years", past.last - past.first + 1, history=past.history.source, **span)
    runs = [check.run(past or _NO_HISTORY) for check in checks.AGAINST_HISTORY]
    runs += [check.run(paths) for check in checks.FROM_PATHS]
    runs += [check.run(refits or _NO_FIT) for check in checks.OF_A_FIT]
    for found in in_order(list, runs, 1, "reviewing"):
        yield from found
    yield from (one for one in fans(paths, past) if isinstance(one, Figure))


def _contest(past: Past, refits: Refits | None, split: int | None) -> Contest | str:
    try:
        own: Forecasts = forecasts.from_fit(past, refits) if refits else forecasts.from_paths(past, split)
    except CannotRun as reason:
        return str(reason)
    return Contest(own, dict(forecasts.benchmarks(past, own)), past.level)
