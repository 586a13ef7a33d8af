"""A question for the optimisers: one fund under one model, with its horizon, limits and objective."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.model import Model
from alm.parallel import Workers
from alm.randomness import Stream
from alm.scenarios import Chunk, Scenarios
from liabilities.fund import Fund, Ledger, Money, open_ledger
from liabilities.limits import Limits
from liabilities.policy import Policy, Situation
from liabilities.projector import Books, keep_books
from strategies.objectives import DEFAULT_FLOOR, Objective
from strategies.sample import Sample, paths_that_fit

_PILOT_PATHS = 2_000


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
    """Paths on which constant mixes are optimised, as far as memory allows."""
    workers: Workers = None

    @cached_property
    def ledger(self) -> Ledger:
        self.model.require_assets(self.limits.names)
        return open_ledger(self.fund, self.model, self.money)

    @property
    def outcome_name(self) -> str:
        return "funding level" if self.ledger.has_liabilities else f"{self.money} fund"

    @property
    def can_run_out(self) -> bool:
        return self.ledger.pays_out or self.limits.lower.min() < 0

    def scenarios(self, stream: str, paths: int) -> Scenarios:
        return Scenarios(self.model, self.years, paths, Stream(self.seed, stream), self.workers)

    @cached_property
    def pilot(self) -> list[Books]:
        """A first look at the fund under the central mix and the extreme ones, which shows the sizes to expect."""
        if self.ledger.reacts_to_assets:
            raise InputError("this fund's flows depend on its own returns, so it can be projected but not optimised.")
        mixes = [_Fixed(mix) for mix in (self.limits.centre(), *self.limits.corners())]
        chunk = self.scenarios("pilot", _PILOT_PATHS).chunk(range(_PILOT_PATHS))
        pilot = keep_books(self.ledger, mixes, self.limits, chunk)
        if pilot[0].yardstick.min() <= 0:
            last = int((pilot[0].liabilities > 0).all(axis=1).sum()) - 1
            raise InputError(
                f"no benefits remain after {self.years} years, so there is no final funding level to optimise. "
                + (f"Set years to {last} or fewer." if last else "The cash flows must run for more than a year.")
            )
        if pilot[0].invested[0].max() <= 0:
            raise InputError("the first payment takes all the assets, so there is nothing to invest. Check the units.")
        return pilot

    @cached_property
    def typical_outcome(self) -> float:
        return 1.0 if self.ledger.has_liabilities else float(np.median(np.abs(self.pilot[0].outcome)))

    @cached_property
    def goal(self) -> Objective:
        """The objective, as the optimisers and the scores use it."""
        if self.objective is None:
            raise InputError('nothing says what to optimise. Add an [objective], such as kind = "power-utility".')
        _ = self.pilot  # it refuses a fund that has no outcome
        return self.objective.suited_to(self.typical_outcome, self.can_run_out)

    @property
    def assumes_floor(self) -> bool:
        return self.objective is not None and self.objective.lacks_floor() and self.can_run_out

    def notes(self) -> list[str]:
        if not self.assumes_floor:
            return []
        return [
            "This fund could run out, which plain power utility would count as infinitely bad. So the objective has "
            f"been given a floor at a final {self.outcome_name} of {DEFAULT_FLOOR * self.typical_outcome:,.6g}. Set "
            '"floor" '
            "to choose your own."
        ]

    @cached_property
    def sample(self) -> Sample:
        """The paths on which constant mixes are optimised."""
        _ = self.pilot
        paths = min(self.fitting_paths, paths_that_fit(self.years, len(self.limits.names)))
        return Sample.joined(list(self.scenarios("fit", paths).map(partial(sample_of, self.ledger, self.limits))))


def sample_of(ledger: Ledger, limits: Limits, chunk: Chunk) -> Sample:
    [books] = keep_books(ledger, [_Fixed(limits.centre())], limits, chunk)
    return Sample.of(books, np.stack([chunk.factors(name) for name in limits.names], axis=1))


@dataclass(frozen=True)
class _Fixed(Policy):
    weights: Array

    def mix(self, situation: Situation) -> dict[str, float]:
        return situation.limits.named(self.weights)
