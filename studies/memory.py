"""The memory that a run will need, estimated from the study alone, so that one that cannot fit is refused at once.

A run holds some things throughout, and goes through stages that each let go of what they gathered. Sizes are counted
in numbers of 8 bytes. The counts follow the arrays of each stage, and `tests/benchmarks/memory.py` sets the total
beside measured peaks.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from alm.cluster.processes import Processes
from alm.errors import AlmError, InputError
from alm.machine import OVERRIDE, memory_in_use, memory_limit
from alm.parallel import Workers, cores, local
from alm.pools import EXACT_UP_TO
from alm.scenarios import CHUNK
from liabilities import FUNDS
from strategies import Dynamic, Simplified
from strategies.objectives import Statistic, Utility
from strategies.sample import paths_that_fit
from studies.plan import Plan

if TYPE_CHECKING:
    from studies.study import Study

_LIBRARIES = 300e6
_KERNELS_AND_REPORT = 200e6
_FIGURE = 300  # with its row, its line of JSON and its cells in the workbook
_BOOKS = 12  # numbers in a year of one path's accounts, apart from the weights
_PILOT = 2_000

_GATHERED = {"frontier": 30, "mean-variance": 32, "reserve": 14}
"""For each analysis that keeps something of every path, how many numbers."""


class Need(NamedTuple):
    numbers: float
    keys: str
    """What to lower."""


@dataclass(frozen=True)
class Needed:
    total: float
    """In bytes."""
    keys: str
    """What to lower, to shrink the largest part."""


def workers_that_fit(study: "Study", workers: Workers) -> Workers:
    """Where the number is left to us, it is as many as fit. The figures do not depend on it."""
    limit = memory_limit()
    if (need := needed(study, workers)).total <= limit:
        return workers
    threads = workers.count if isinstance(workers, Processes) else _threads(workers)
    fewer = next((n for n in range(min(threads - 1, 256), 0, -1) if needed(study, n).total <= limit), None)
    if fewer and workers is None:
        return fewer
    need = need if fewer else needed(study, 1)
    raise InputError(
        f"a run would need about {gigabytes(need.total)} of memory, and there is {gigabytes(limit)}. "
        + (f"Use --workers {fewer}" if fewer else f"Lower {need.keys}")
        + f", or use a larger machine. To try it anyway, set the environment variable {OVERRIDE} to more."
    )


def needed(study: "Study", workers: Workers = None) -> Needed:
    parts = [part.study for part in Plan(study).parts.values()]
    sizes = [_Sizes.of(part, model, _threads(workers)) for part in parts for model in part.models]
    figures = Need(sum(each.figures for each in sizes), '"years", or the number of models or strategies')
    stage = max((each.busiest() for each in sizes), key=lambda needs: sum(need.numbers for need in needs), default=[])
    data = Need(max(memory_in_use() - _LIBRARIES, 0) / 8, "the size of the data files")  # they have been read by now
    needs = [figures, data, *stage]
    total = _LIBRARIES + _KERNELS_AND_REPORT + 8 * sum(need.numbers for need in needs)
    if isinstance(workers, Processes) and sizes:  # each holds either a model's whole stage, or a chunk of another's
        whole, chunk = min(workers.count, len(sizes)), max(each.chunks(each.paths).numbers for each in sizes)
        total = whole * total + (workers.count - whole) * (_LIBRARIES + 8 * (data.numbers + chunk))
    return Needed(total, max(needs).keys)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{0 if size >= 1e10 else 1}f} GB"


def _threads(workers: Workers) -> int:
    """An executor's workers have memory of their own."""
    return 1 if isinstance(workers, Executor) else local(workers) or cores()


@dataclass(frozen=True)
class _Sizes:
    """A study without routes, under one of its models."""

    study: "Study"
    threads: int
    paths: int
    years: int
    assets: int
    economy: int
    """Numbers in a year of one scenario."""
    chunk: int

    @staticmethod
    def of(study: "Study", name: str, threads: int) -> "_Sizes":
        model, state, chunk = study.models[name], 0, CHUNK
        with suppress(AlmError):  # which the plan will report in its place
            state = len(model.central_states(0)[0].values)
            chunk = Plan(study).scenarios(name, whole=True, years=study.years or 1).chunk_size
        assets = len(study.assets.names if study.assets else study.common_assets())
        economy = state + len(model.offers.assets) + 3
        return _Sizes(study, threads, study.scoring_paths(name), study.years or 1, assets, economy, chunk)

    @property
    def series(self) -> int:
        """Those whose whole distribution is reported."""
        fund = self.study.fund
        if fund is None or not fund.has_liabilities:
            return 1
        return 5 + 2 * len(getattr(fund, "bases", ())) + 3 * bool(getattr(fund, "journey", None))

    @property
    def figures(self) -> int:
        return len(self.study.strategies) * self.years * (7 * self.series + self.assets + 5) * _FIGURE

    @property
    def course(self) -> int:
        """Numbers in a year of one path that is ready for the projector: the economy's, and the fund's own."""
        return self.economy + self.assets + (40 if FUNDS.is_a(self.study.fund, "life") else 8)

    def busiest(self) -> list[Need]:
        """The stage that needs most, with what is held through them all."""
        study, books = self.study, _BOOKS + self.assets
        held = [Need(_PILOT * self.years * (self.assets + 1) * books, '"years", or the number of assets')]
        held *= study.objective is not None or bool(study.analyses and study.fund and study.years)
        if study.fits_anything:
            paths = min(study.fitting_paths or max(self.paths, 20_000), paths_that_fit(self.years, self.assets))
            held.append(Need(2 * paths * self.years * (self.assets + 5), '"fitting_paths"'))
        stages = [self._scoring(), *self._solving(), *self._analysing()]
        return [*held, *max(stages, key=lambda needs: sum(need.numbers for need in needs))]

    def chunks(self, paths: int) -> Need:
        at_once = min(paths, self.threads * self.chunk)
        return Need(at_once * self.years * (self.course + 3 * (_BOOKS + self.assets)), '"years", or the assets')

    def _scoring(self) -> list[Need]:
        study, objective = self.study, self.study.objective
        if not study.strategies:
            return []
        runs = len(study.strategies) + isinstance(objective, Utility)
        waiting = min(self.paths, 2 * self.threads * self.chunk)
        ranked = (2 * min(self.paths, EXACT_UP_TO) + waiting) * self.series * (1.5 if study.antithetic else 1)
        replayed = min(self.paths, paths_that_fit(self.years, 3 * runs)) * 16 * isinstance(objective, Utility)
        return [
            self.chunks(self.paths),
            Need(runs * self.years * (ranked + replayed), '"years", or the number of strategies'),
            Need(self.paths * (runs + 7) * isinstance(objective, Statistic), '"paths"'),
        ]

    def _solving(self) -> Iterator[list[Need]]:
        for name, strategy in self.study.strategies.items():
            if isinstance(solver := Dynamic() if isinstance(strategy, Simplified) else strategy, Dynamic):
                children = Need(self.threads * 16_000 * 10 * self.course, '"years", or the assets')
                states = solver.states * (self.years * self.course + 1_500)
                walks = solver.walks * self.years * 2 * (_BOOKS + 4 + 4 * self.assets)
                yield [children, Need(states, f"strategies.{name}.states")]
                yield [children, Need(walks, f"strategies.{name}.walks")]

    def _analysing(self) -> Iterator[list[Need]]:
        for kind, analysis in self.study.analyses.items():
            own = getattr(analysis, "paths", None)
            keys = f"analyses.{kind}.paths" if own else '"paths"'
            if kind == "review":
                paths, years = own or min(self.paths, 20_000), getattr(analysis, "years", None) or 100
                yield [Need(paths * years * (self.assets + 18), keys)]
            elif kind == "capital":
                yield [Need(min(own or self.paths, 10**6) * 135, keys)]
            elif analysis.needs_years:
                gathered = _GATHERED.get(kind, 0) + 2 * len(getattr(analysis, "at", ()) if kind == "frontier" else ())
                yield [self.chunks(self.paths), Need(self.paths * gathered, '"paths"')]
