"""A scenario set: a recipe that yields chunks of paths, so that no run has to hold them all."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import TypeVar

import numpy as np

from alm.arrays import Array, Flags, Indices
from alm.errors import AlmWarning, InputError, ModelError, suggestion
from alm.estimates import Sampling
from alm.excerpts import with_excerpts
from alm.kernels import kernel
from alm.model import Model, Observations, State
from alm.parallel import Remote, Workers, in_order, sharing, spans
from alm.randomness import Stream
from alm.recording import Part, Recording
from alm.spool import Excerpt

Result = TypeVar("Result")
Pick = str | Callable[[Observations], Array]
"""An asset, or another factor of a step."""
_PRICES, _WAGES, _DEFLATOR = map(attrgetter, ("prices", "wages", "deflator"))

CHUNK = 2500  # not a power of two, whose rows would compete for the same cache lines


@dataclass(frozen=True)
class Chunk:
    """Consecutive paths of one model: a state for each date from 0, and observations for each step."""

    model: Model
    paths: range
    states: list[State]
    observations: list[Observations]
    sampling: Sampling
    stream: Stream = field(default_factory=lambda: Stream(0, "scenarios"))
    """From which the paths were drawn."""

    def luck(self, name: str, year: int) -> Array:
        """A uniform for each path, independent of the economy, for a chance event that belongs to a fund."""
        own = replace(self.stream, name=f"{self.stream.name}: {name}")
        return np.asarray(own.uniforms(self.paths, year, 1)[0])

    def factors(self, asset: str) -> Array:
        """Total-return factors, as years by paths."""
        return np.array([seen.assets[asset] for seen in self.observations])

    def prices(self) -> Array:
        """The price index at each year from 0."""
        return index_of(np.array([seen.prices for seen in self.observations]))

    def wages(self) -> Array:
        """The wage index at each year from 0."""
        return index_of(np.array([seen.wages for seen in self.observations]))

    def deflator(self) -> Array:
        """The nominal deflator at each year from 0."""
        return index_of(np.array([seen.deflator for seen in self.observations]))

    def events(self) -> Counter[str]:
        """The number of paths on which the model intervened in each way."""
        return _counted(seen.events for seen in self.observations)


@dataclass(frozen=True)
class Scenarios:
    """Paths of a model. A path depends on the seed, the stream and its own number, and on nothing else.

    The methods that return whole arrays simulate them on request, with paths along the last axis. On a finer grid
    they have a row for each step in place of each year.
    """

    model: Model
    years: int
    paths: int
    stream: Stream
    workers: Workers = None
    chunk_size: int = CHUNK
    part: Part = "all"
    """Which of a file's paths these are."""

    def __post_init__(self) -> None:
        for name, count in (("years", self.years), ("paths", self.paths)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name} is {count!r}. Give a whole number of 1 or more.")
        recording = self.model.offers.recording
        if recording and self.stream.antithetic:
            raise InputError("a file's paths cannot be mirrored. Leave out antithetic.")
        if recording and self.years > recording.years:
            raise InputError(f"the file has {recording.years} years, and {self.years} are wanted. Use fewer years.")
        if recording and self.paths > len(self._rows):
            raise InputError(f"the file has {len(self._rows):,} paths, and {self.paths:,} are wanted. Use fewer.")
        if self._sampling(range(0)).paired and self.paths % 2:
            raise InputError(f"antithetic paths come in pairs, and there are {self.paths:,}. Use an even number.")

    @property
    def sampling(self) -> Sampling:
        """Estimates from whole arrays should go through this, which knows the paths' weights and any pairing."""
        return self._sampling(range(self.paths))

    def _sampling(self, paths: range) -> Sampling:
        if recording := self.model.offers.recording:
            return Sampling(recording.weights[self._rows[paths.start : paths.stop]], recording.paired)
        return Sampling(np.ones(len(paths)), self.stream.antithetic)

    @cached_property
    def _rows(self) -> Indices:
        assert self.model.offers.recording is not None
        return self.model.offers.recording.rows(self.part, self.paths)

    def chunk(self, paths: range, keep_states: bool = True) -> Chunk:
        """Simulate these paths, counted from 0. Work that needs only observations is faster without the states."""
        states, observations = [self._start(paths)], []
        for state, seen in self._steps(paths, states[0]):
            states += [state] * keep_states
            observations.append(seen)
        return Chunk(self.model, paths, states * keep_states, observations, self._sampling(paths), self.stream)

    def map(self, function: Callable[[Chunk], Result], task: str = "", keep_states: bool = True) -> Iterator[Result]:
        """Apply `function` to each chunk, on the workers, and yield the results in order."""
        size = self.chunk_size if keep_states else 4 * self.chunk_size  # states are three quarters of a chunk
        return self._in_pieces(partial(_apply, function, keep_states), size, task)

    def returns(self, asset: str) -> Array:
        """Nominal total returns as simple rates, as years by paths. Row 0 is the first year."""
        self.model.require_assets((asset,))
        returns = self._factors(asset, compound=False)[1:]
        returns -= 1
        return returns

    def index(self, asset: str) -> Array:
        """What 1 invested has grown to at each year from 0."""
        self.model.require_assets((asset,))
        return self._factors(asset)

    @cached_property
    def prices(self) -> Array:
        """The price index at each year from 0."""
        self.model.require("prices", "a price index")
        return self._factors(_PRICES)

    @property
    def inflation(self) -> Array:
        """Inflation as simple rates, as years by paths. Row 0 is the first year."""
        return self.prices[1:] / self.prices[:-1] - 1

    @property
    def second_prices(self) -> Array:
        """The second price index at each year from 0."""
        self.model.require("second_index", "a second price index")
        times = np.arange(len(self.prices)) / self.model.offers.steps_a_year
        return self.prices * np.exp(self.model.log_wedge(times))[:, None]

    @cached_property
    def wages(self) -> Array:
        """The wage index at each year from 0."""
        self.model.require("wages", "a wage index")
        return self._factors(_WAGES)

    def series(self, name: str) -> Array:
        """One of the model's further series, such as "dividend_yield", at each year from 0."""
        if name not in (known := self.model.series(self.model.central_states(0)[0])):
            raise ModelError(f'the model has no series "{name}". {suggestion(name, known)}')
        return self._gather(partial(_series, name))

    @cached_property
    def deflator(self) -> Array:
        """The nominal deflator at each year from 0."""
        self.model.require("deflator", "valuing payments")
        return self._factors(_DEFLATOR)

    def discount(self, year: int, terms: list[float] | Array, real: bool = False) -> Array:
        """Discount factors at one year, as terms by paths."""
        self.model.require("real_curve" if real else "nominal_curve", "discounting")
        if not 0 <= year <= self.years:
            raise InputError(f"year {year} is outside these scenarios, which run from 0 to {self.years}.")
        return self._gather(partial(_discount, year, np.array(terms, dtype=float, ndmin=1), real))

    def _start(self, paths: range) -> State:
        shocks = self.stream.uniforms(paths, 0, self.model.offers.start_shocks)
        if recording := self.model.offers.recording:
            shocks[0] = recording.shocks(self._rows[paths.start : paths.stop])
        return self.model.start(shocks)

    def _shocks(self, paths: range) -> Iterator[Array]:
        """As shocks by steps by paths. Uniforms come in fours, which on a finer grid serve four steps of one shock."""
        offers = self.model.offers
        steps, together = self.years * offers.steps_a_year, 1 if offers.steps_a_year == 1 else 4
        for number, span in enumerate(spans(steps, together), start=1):
            uniforms = self.stream.uniforms(paths, number, together * offers.shocks)
            yield uniforms.reshape(offers.shocks, together, len(paths))[:, : len(span)]

    def _steps(self, paths: range, state: State) -> Iterator[tuple[State, Observations]]:
        for block in self._shocks(paths):
            for shocks in block.swapaxes(0, 1):
                state, seen = checked_step(self.model, state, np.ascontiguousarray(shocks))
                yield state, seen

    def _picked(self, pick: Pick, paths: range, events: list[Mapping[str, Flags]]) -> Iterator[Array]:
        """One factor of each step, which is let go as soon as it is read."""
        if isinstance(pick, str) and (alone := self.model.independent_factors(pick, self.model.offers.steps_a_year)):
            for block in self._shocks(paths):
                if _count_unusable(factors := alone(block.reshape(len(block), -1))):
                    self.chunk(paths, keep_states=False)  # whose steps say what is wrong
                yield from factors.reshape(-1, len(paths))
        else:
            for _, seen in self._steps(paths, self._start(paths)):
                events.append(seen.events)
                yield seen.assets[pick] if isinstance(pick, str) else pick(seen)

    def _in_pieces(self, function: Callable[["Scenarios", range], Result], size: int, task: str) -> Iterator[Result]:
        own, recording = replace(self, workers=None), self.model.offers.recording
        work, pieces = partial(function, own), spans(self.paths, size)
        streamed = recording is not None and recording.spools
        if not isinstance(self.workers, Remote):
            return in_order(work, pieces, sharing(self.workers) if streamed else self.workers, task)
        if recording and streamed:
            return with_excerpts(work, pieces, partial(own._excerpts, recording), self.workers, task)
        own.chunk(range(min(2, self.paths)))  # what a model works out on first use is then not redone on each worker
        return in_order(work, pieces, self.workers, task)

    def _excerpts(self, recording: Recording, paths: range) -> list[Excerpt]:
        return recording.excerpts(self._rows[paths.start : paths.stop], self.years)

    def _factors(self, pick: Pick, compound: bool = True) -> Array:
        """Under a row of ones."""
        return self._joined(list(self._in_pieces(partial(_one_series, pick, compound), 4 * self.chunk_size, "")))

    def _gather(self, series: Callable[[Chunk], Array]) -> Array:
        return self._joined(list(self.map(partial(_with_events, series))))

    def _joined(self, parts: list[tuple[Array, Counter[str]]]) -> Array:
        warn_of(sum((events for _, events in parts), Counter[str]()), self.paths)
        return parts[0][0] if len(parts) == 1 else np.concatenate([part for part, _ in parts], axis=-1)


def simulate(
    model: Model,
    years: int,
    paths: int | None = None,
    seed: int = 1,
    workers: Workers = None,
    *,
    steps_a_year: int | None = None,
    antithetic: bool = False,
) -> Scenarios:
    """The scenario set on which strategies are scored. Nothing is fitted on a generator's paths.

    A file gives its first `paths`, and by default all of them.
    """
    if paths is None:
        if model.offers.recording is None:
            raise InputError("the number of paths is not given. Add it, such as paths=10_000.")
        paths = len(model.offers.recording.weights)
    model = model if steps_a_year is None else model.on_grid(steps_a_year)
    return Scenarios(model, years, paths, Stream(seed, "scenarios", antithetic), workers)


def opening_state(model: Model, stream: Stream, paths: range) -> State:
    return model.start(stream.uniforms(paths, 0, model.offers.start_shocks))


def checked_step(model: Model, state: State, shocks: Array) -> tuple[State, Observations]:
    """The model's step, refused unless every factor that it promised is there, positive and finite."""
    following, seen = model.step(state, shocks)
    if following.year != state.year + 1 or following.values.shape[1:] != (state.paths,):
        raise ModelError("the model's step must return state.next(values), with values laid out as variables by paths.")
    promised = {name: seen.assets.get(name) for name in model.offers.assets} | {"prices": seen.prices}
    promised |= {name: getattr(seen, name) for name in ("wages", "deflator") if getattr(model.offers, name)}
    for name, factors in promised.items():
        if not isinstance(factors, np.ndarray) or factors.shape != (state.paths,):
            raise ModelError(f'the model\'s step must give an array with one factor a path for "{name}".')
        if unusable := _count_unusable(factors):
            raise ModelError(
                f'in year {model.time(following):.4g} the factor for "{name}" overflowed, or was not a positive '
                f"number, on {unusable:,} of a batch of {state.paths:,} paths. Check the model's parameters, or use "
                "fewer years."
            )
    return following, seen


def index_of(factors: Array) -> Array:
    """Yearly factors compounded into an index that is 1 at year 0."""
    return np.concatenate([np.ones_like(factors[:1]), np.cumprod(factors, axis=0)])


def event_notes(events: Mapping[str, int], paths: int) -> list[str]:
    return [f"On {count:,} of {paths:,} paths {event}." for event, count in events.items()]


def warn_of(events: Mapping[str, int], paths: int) -> None:
    for note in event_notes(events, paths):
        warnings.warn(note, AlmWarning, stacklevel=5)


def _apply(function: Callable[[Chunk], Result], keep_states: bool, scenarios: Scenarios, paths: range) -> Result:
    return function(scenarios.chunk(paths, keep_states))


def _one_series(pick: Pick, compound: bool, scenarios: Scenarios, paths: range) -> tuple[Array, Counter[str]]:
    rows = np.empty((scenarios.years * scenarios.model.offers.steps_a_year + 1, len(paths)))
    rows[0], events = 1, list[Mapping[str, Flags]]()
    for step, factors in enumerate(scenarios._picked(pick, paths, events)):
        np.multiply(factors, rows[step] if compound else 1, out=rows[step + 1])
    return rows, _counted(events)


def _counted(events: Iterable[Mapping[str, Flags]]) -> Counter[str]:
    touched: dict[str, Flags] = {}
    for step in events:
        touched |= {name: flags | touched.get(name, False) for name, flags in step.items()}
    return +Counter({name: int(np.count_nonzero(flags)) for name, flags in touched.items()})


def _with_events(series: Callable[[Chunk], Array], chunk: Chunk) -> tuple[Array, Counter[str]]:
    return series(chunk), chunk.events()


def _discount(year: int, terms: Array, real: bool, chunk: Chunk) -> Array:
    return np.exp(chunk.model.log_discount(chunk.states[year * chunk.model.offers.steps_a_year], terms, real))


def _series(name: str, chunk: Chunk) -> Array:
    return np.array([chunk.model.series(state)[name] for state in chunk.states])


@kernel
def _count_unusable(factors: Array) -> int:
    usable = 0
    for j in range(len(factors)):
        usable += (factors[j] > 0) & (factors[j] < np.inf)
    return len(factors) - usable
