"""A question for the optimisers: one fund under one model, with its horizon, limits and objective."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from alm.arrays import Array, joined
from alm.errors import InputError
from alm.estimates import Estimate
from alm.model import Model
from alm.parallel import Workers, in_order, local
from alm.randomness import Stream
from alm.recording import Part
from alm.scenarios import Chunk, Scenarios
from liabilities.books import Books
from liabilities.fund import Fund, Ledger, Money, open_ledger
from liabilities.limits import Limits
from liabilities.policy import Policy, Setting
from liabilities.projector import Course, keep_books
from strategies.doubts import doubts
from strategies.fees import ROUGH_STEP, Replay, Replayable, Rerun, fee_between, fee_by_secants
from strategies.objectives import Objective, Sponsor, Statistic, Utility
from strategies.objectives.goal import Gauge, Goal
from strategies.objectives.objective import LEVELS, Measure, Outcome
from strategies.sample import FixedMix, Sample, paths_that_fit

DEFAULT_FLOOR = 0.2
_USUAL = ("fund", "surplus", "funding-level")
_PILOT_PATHS = 2_000


def require_kinds(fund: object, model: object, objective: object) -> None:
    for given, kind, wanted in (
        (fund, Fund, "a fund. Give one such as SavingsPlan(premium=1)"),
        (model, Model, "a model. Give one such as Wilkie()"),
        (objective, Objective | None, "an objective. Give one such as PowerUtility(5)"),
    ):
        if not isinstance(given, kind):
            name = f"the class {given.__name__}" if isinstance(given, type) else f"this {type(given).__name__}"
            raise InputError(f"{name} is not {wanted}.")


@dataclass(frozen=True)
class Problem:
    """Everything fitted for a problem uses streams of its own, never the paths on which it is scored."""

    fund: Fund
    model: Model
    years: int
    limits: Limits
    objective: Objective | None = None
    money: Money = "nominal"
    seed: int = 1
    fitting_paths: int = 20_000
    """Paths on which constant mixes and rules are optimised, as far as memory allows."""
    workers: Workers = None
    antithetic: bool = False
    """Whether the paths for fitting and for scoring come in mirrored pairs."""
    typical: float | None = None
    """Replaces `size`, so that utilities under several models are on one scale."""
    solved: list[Any] = field(default_factory=list, init=False, repr=False, compare=False)
    """The dynamic solutions found so far, which a policy table reduces rather than solving again."""

    def __post_init__(self) -> None:
        require_kinds(self.fund, self.model, self.objective)
        object.__setattr__(self, "model", self.fund.beside(self.model))
        object.__setattr__(self, "limits", Limits.of(self.limits))

    @cached_property
    def setting(self) -> Setting:
        self.fund.require_assets(self.model, self.limits.names)
        ledger = open_ledger(self.fund, self.model, self.money)
        return Setting(self.model, ledger, self.limits, self.years, self.money)

    @property
    def ledger(self) -> Ledger:
        return self.setting.ledger

    @property
    def sponsor(self) -> Sponsor | None:
        return self.objective.sponsor if isinstance(self.objective, Utility) else None

    @property
    def can_run_out(self) -> bool:
        return self.setting.can_run_out

    def scenarios(self, stream: str, paths: int) -> Scenarios:
        """A file gives up to so many of the paths that it holds out for scoring, or of the others."""
        if recording := self.model.offers.recording:
            part: Part = "held-out" if stream == "scenarios" else "fitting"
            count = len(recording.rows(part, paths + paths % 2))
            return Scenarios(self.model, self.years, count, Stream(self.seed, stream), self.workers, part=part)
        paired = self.antithetic and stream in ("fit", "scenarios")
        return Scenarios(self.model, self.years, paths, Stream(self.seed, stream, paired), self.workers)

    def adopted(self, scenarios: Scenarios) -> Scenarios:
        """A user's paths, with any risk of the fund's own beside them. Refuses those that answer another question."""
        if scenarios.years != self.years:
            raise InputError(
                f"the scenarios run for {scenarios.years} years, and the problem for {self.years}. Make them agree."
            )
        if (model := self.fund.beside(scenarios.model)) != self.model:
            raise InputError("the scenarios are not of the problem's model. Simulate that, or compare with regret.")
        return replace(scenarios, model=model)

    @cached_property
    def pilot(self) -> list[Books]:
        """A first look at the fund under the central mix and the extreme ones, which shows the sizes to expect."""
        slow = bool(self.setting.nonlinearity)
        mixes = [FixedMix(mix) for mix in (self.limits.centre(), *self.limits.corners())]
        pilot = keep_books(self.setting, mixes, self._pilot_chunk(_PILOT_PATHS // (1 + 4 * slow)))
        if self.objective and self.measure == "funding-level" and not np.isfinite(pilot[0].outcome).all():
            last = int((pilot[0].standing.liabilities > 0).all(axis=1).sum()) - 1
            raise InputError(
                f"no benefits remain after {self.years} years, or they are worth less than the income to come, so "
                "there is no final funding level to optimise. "
                + (f"Set years to {last} or fewer, or" if last > 0 else "Give")
                + ' the objective of = "surplus".'
            )
        if (ended := pilot[0].notes.ended) is not None and not ended.any():
            raise InputError('the fund buys out today, so there is nothing to invest. Give the buyout a "from_year".')
        if pilot[0].invested[0].max() <= 0 and self.sponsor is None:
            raise InputError("the first payment takes all the assets, so there is nothing to invest. Check the units.")
        return pilot

    @property
    def usual_measure(self) -> Measure:
        """The outcome where no objective names another."""
        return "funding-level" if self.ledger.has_liabilities else "fund"

    @property
    def usual_gauge(self) -> Gauge:
        return Gauge(self.setting, self.usual_measure)

    @cached_property
    def measure(self) -> Outcome:
        measure = (self.objective and self.objective.of) or self.usual_gauge.measure
        if measure != "fund" and not self.ledger.has_liabilities:
            raise InputError(f'of = "{measure}" needs liabilities, and this fund has none. Remove the key.')
        if measure not in (*_USUAL, *self.ledger.outcomes):
            need = (
                "a buyout" if measure == "buyout-year" else "a buyout, a run_on, a sponsor_failure or a recovery plan"
            )
            raise InputError(f"this objective needs a pension fund with {need}. Add that, or choose another.")
        if (by := getattr(self.objective, "by", 0)) > self.years:
            raise InputError(f'year {by} is past the horizon of {self.years} years. Lower "by", or raise "years".')
        for key, level in self.objective.levels().items() if self.objective and measure in LEVELS else ():
            if level > (2 if key == "floor" else 10):
                raise InputError(f"{key} is a funding level, as a decimal. For {level:g}% write {level / 100:g}.")
        return measure

    @cached_property
    def size(self) -> float:
        """The opening liabilities, or the assets if those are not above zero, or with none a typical final fund."""
        books = self.pilot[0]
        opening = np.where(books.liabilities[0] > 0, books.liabilities[0], books.balance[0])
        return self.typical or float(np.median(opening if self.ledger.has_liabilities else np.abs(books.outcome)))

    @cached_property
    def goal(self) -> Goal:
        """The utility, as the optimisers and the scores use it."""
        if self.objective is None:
            raise InputError('nothing says what to optimise. Add an [objective], such as kind = "power-utility".')
        if not isinstance(self.objective, Utility):
            why = self.objective.why_unbounded if isinstance(self.objective, Statistic) else "it is not a utility"
            raise InputError(
                f"the solver cannot take this objective, and it has no bound: {why}. Use a best-mix, or a rule with "
                '"tune".'
            )
        if self.measure == "surplus" and self.objective.lacks_floor():
            raise InputError('a surplus can be negative, where plain power utility has no value. Add a "floor".')
        if self.sponsor is not None and not self.ledger.has_liabilities:
            raise InputError('a sponsor stands behind liabilities, and this fund has none. Remove "sponsor".')
        if self.sponsor is not None and self.limits.unlimited:
            raise InputError("a sponsor cannot be combined with unlimited gearing. Give finite limits.")
        unit = 1.0 if self.measure in LEVELS else self.size
        base = self.objective.in_units(unit)
        if (cap := base.cap) is not None and base.lacks_floor() and cap <= 0:
            raise InputError(f"a cap of {cap:g} leaves power utility nothing to value. Make it positive.")
        base = base.with_floor(DEFAULT_FLOOR) if self.assumes_floor else base
        return Goal(base, Gauge(self.setting, self.measure, unit), self.size)

    @property
    def assumes_floor(self) -> bool:
        return isinstance(self.objective, Utility) and self.objective.lacks_floor() and self.can_run_out

    @property
    def is_rough(self) -> bool:
        """Whether the objective has no gradient that can be worked out, so that a mix is found by trial."""
        return isinstance(self.objective, Statistic) or bool(self.setting.nonlinearity)

    def check_objective(self) -> None:
        _ = self.pilot if isinstance(self.objective, Statistic) else self.goal

    def notes(self) -> list[str]:
        notes = list(doubts(self))
        if isinstance(self.objective, Statistic):
            return [*notes, f"There is no bound on this objective, because {self.objective.why_unbounded}."]
        if self.objective is not None and not self.model.offers.finite_moments:
            notes.append(
                "Under a model with infinite moments a utility may have no finite expectation, so its figures need not "
                "settle as paths are added. A chance of meeting a target always settles."
            )
        if not self.assumes_floor:
            return notes
        return [
            *notes,
            "This fund could run out, which plain power utility would count as infinitely bad. So the objective has "
            f"been given a floor at a final {self.measure.replace('-', ' ')} of "
            f'{DEFAULT_FLOOR * self.goal.gauge.unit:,.6g}. Set "floor" to choose your own.',
        ]

    @cached_property
    def courses(self) -> list[Course]:
        """The paths on which rules are tuned, held ready for the projector."""
        if self.objective is not None:
            self.check_objective()
        _ = self.pilot
        rows = len(self.limits.names) + len(self.model.offers.assets) + len(self.model.central_states(0)[0].values)
        paths = min(self.fitting_paths, paths_that_fit(self.years, rows // 2))
        return [Course(self.setting, chunk) for chunk in self.scenarios("fit", paths).map(lambda chunk: chunk)]

    def rehearse(self, policy: Policy) -> None:
        """Run a policy on a few paths, so that whatever it cannot do is refused before the long work."""
        books = self._rehearsal.run(policy)
        if isinstance(self.objective, Utility):
            self.goal.total(books)

    @cached_property
    def _rehearsal(self) -> Course:
        return Course(self.setting, self._pilot_chunk(8))

    def _pilot_chunk(self, paths: int) -> Chunk:
        scenarios = self.scenarios("pilot", paths)
        return scenarios.chunk(range(scenarios.paths))

    def trial(self, policy: Policy) -> Books:
        """A policy's books on those paths."""
        return joined(list(in_order(lambda course: course.run(policy), self.courses, local(self.workers))))

    def replay(self, policy: Policy) -> Replayable:
        """On those paths."""
        return Rerun(policy, self.courses) if self.setting.nonlinearity else Replay.of(self.trial(policy))

    def terms(self, record: Books | Replay) -> Array:
        """A number for each path, whose mean is the objective: its utility, or its part in a statistic."""
        if isinstance(self.objective, Statistic):
            return self.objective.terms(Gauge(self.setting, self.measure).outcomes(record), record.sampling)
        return self.goal.total(record)

    def merit_of(self, value: float) -> float:
        """A mean of those terms, on a scale of about size 1."""
        if isinstance(self.objective, Statistic):
            return value if self.objective.is_probability or self.measure in LEVELS else value / self.size
        return self.goal.merit(value)[0]

    def value(self, policy: Policy) -> float:
        """The mean of the terms for a policy on the paths on which rules are tuned."""
        books = self.trial(policy)
        return float(books.sampling.average(self.terms(books)))

    def merit(self, policy: Policy) -> float:
        return self.merit_of(self.value(policy))

    def sure_terms(self, replay: Replayable) -> Array:
        """A number for each path, whose mean is the certainty equivalent, the statistic or else the mean outcome."""
        record = replay.charged(0)
        if self.objective is None:
            return self.usual_gauge.outcomes(record)
        terms = self.terms(record)
        if isinstance(self.objective, Statistic):
            return terms
        utility = record.sampling.mean(terms)
        sure = self.goal.certainty_equivalent(utility)
        return sure.value + (terms - utility.value) * (sure.se / utility.se if utility.se else 0)

    def gain(self, first: Replayable, second: Replayable) -> Estimate | None:
        """The yearly fee, in basis points, by which the first is ahead of the second on the same paths."""
        scores = [partial(self._charged_terms, each) for each in (first, second)]
        if isinstance(first, Rerun):
            return fee_by_secants(scores[0], scores[1], first.sampling)
        rough = isinstance(self.objective, Statistic) and self.objective.is_probability
        return fee_between(scores[0], scores[1], first.sampling, ROUGH_STEP if rough else 1e-6)

    def _charged_terms(self, replay: Replayable, fee: float) -> Array:
        return self.terms(replay.charged(fee))

    @cached_property
    def sample(self) -> Sample:
        """The paths on which constant mixes are optimised."""
        _ = self.pilot
        paths = min(self.fitting_paths, paths_that_fit(self.years, len(self.limits.names)))
        return joined(list(self.scenarios("fit", paths).map(partial(Sample.of, self.setting))))
