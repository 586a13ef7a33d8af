"""The interface of a scenario generator.

A model is frozen parameters and two pure functions on a batch of paths. It draws no random numbers and remembers
nothing, so any state can be branched: the solver and its bound rely on that.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import ConfigDict
from scipy import special

from alm.arrays import Array, Flags
from alm.errors import ModelError, listed
from alm.parameters import Parameters
from alm.recording import Recording

if TYPE_CHECKING:
    from alm.markets.market import Market

Feature = Literal["prices", "wages", "nominal_curve", "real_curve", "deflator", "second_index"]


@dataclass(frozen=True)
class State:
    """All that a model, or a fund, carries forward. `values` is variables by paths; every path is at the same year."""

    values: Array
    year: int = 0
    """The steps taken so far. They are years unless the model is on a finer grid: see `Model.time`."""

    @property
    def paths(self) -> int:
        return int(self.values.shape[1])

    def next(self, values: Array) -> "State":
        """The state a year later."""
        return State(values, self.year + 1)

    def repeat(self, times: int) -> "State":
        """Each path `times` over, its copies side by side."""
        return State(np.repeat(self.values, times, axis=1), self.year)

    def take(self, paths: slice) -> "State":
        return State(np.ascontiguousarray(self.values[:, paths]), self.year)


@dataclass(frozen=True)
class Observations:
    """What happened over one step on each path, as factors: 1.05 is a rise of 5%."""

    assets: Mapping[str, Array]
    """The nominal total-return factor of each asset."""
    prices: Array
    """The factor of the price index. A model without prices gives ones."""
    deflator: Array | None = None
    """The factor of the nominal deflator."""
    events: Mapping[str, Flags] = field(default_factory=dict)
    """Paths on which the model intervened, under a clause such as "a yield was held at its floor"."""
    wages: Array | None = None
    """The factor of the wage index."""
    mortality: Array | None = None
    """Where a simulated index of mortality stands at the end of the step, less its central path."""


@dataclass(frozen=True)
class Offers:
    """What a model needs and what it can give."""

    assets: tuple[str, ...]
    shocks: int
    """Uniforms that each step takes."""
    start_shocks: int = 0
    """Uniforms that `start` takes, for anything drawn once a path."""
    prices: bool = True
    nominal_curve: bool = False
    real_curve: bool = False
    deflator: bool = False
    finite_moments: bool = True
    arbitrage: Literal["none", "with short sales", "always"] = "none"
    """Whether its assets allow a sure gain."""
    horizon: int | None = None
    """Years beyond which its paths stop being sensible."""
    data_until: int | None = None
    """The last year of the history behind its parameters."""
    wages: bool = False
    risk_neutral: bool = False
    """Whether `Model.risk_neutral` gives the same model under its risk-neutral law."""
    steps_a_year: int = 1
    """More than 1 only for what `Model.on_grid` returns."""
    second_index: bool = False
    """Whether `Model.log_wedge` gives a second price index."""
    recording: Recording | None = None
    """For a model that replays fixed paths. Its step gives away what a path does next, so it cannot be branched."""


class AssetFault(str):
    """One of a model's `faults` that concerns only those who may hold this asset."""

    asset: str

    def __new__(cls, sentence: str, asset: str = "") -> "AssetFault":
        fault = super().__new__(cls, sentence)
        fault.asset = asset
        return fault


class Model(Parameters):
    """Subclass this, set `offers`, and write `start` and `step`. Add `log_discount` to value liabilities."""

    model_config = ConfigDict(ignored_types=(Offers,))

    @property
    @abstractmethod
    def offers(self) -> Offers: ...

    @abstractmethod
    def start(self, shocks: Array) -> State:
        """The state at year 0 of as many paths as `shocks` has columns. It may have no rows."""

    @abstractmethod
    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        """One year forward, on uniforms laid out as shocks by paths."""

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        """The log price of 1 due after each term, as terms by paths. If `real`, both are in units of prices."""
        raise ModelError(f"{type(self).__name__} has no {'real' if real else 'nominal'} curve.")

    def log_wedge(self, times: Array) -> Array:
        """The log of the second price index over the first at each time in years, which is the same on every path."""
        raise ModelError(f"{type(self).__name__} has no second price index.")

    def series(self, state: State) -> dict[str, Array]:
        """Whatever else it models, such as a dividend yield, by name, with one value a path."""
        return {}

    def on_grid(self, steps_a_year: int) -> "Model":
        """The same model, stepping this many times a year. One built on months or continuous time overrides this."""
        if steps_a_year != self.offers.steps_a_year:
            raise ModelError(f"the model has no grid of {steps_a_year} steps a year. It moves a year at a time.")
        return self

    def risk_neutral(self) -> "Model":
        """The same model under the law in which every asset earns what cash does, with one over cash as deflator."""
        raise ModelError("the model has no risk-neutral law. Choose one that offers it.")

    def on_curves(self, market: "Market") -> "Model | None":
        """A model that takes opening curves as inputs returns itself on the market's. Any other is shifted."""
        return None

    def independent_factors(self, asset: str, steps_a_year: int) -> Callable[[Array], Array] | None:
        """If steps are independent and alike, a short cut from uniforms, as shocks by draws, to one asset's factors."""
        return None

    def time(self, state: State) -> float:
        """In years from the valuation date."""
        return state.year / self.offers.steps_a_year

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        """What the solver should watch: variables that sum up the outlook for prices, curves and these assets."""
        return state.values

    def faults(self) -> list[str]:
        """Known weaknesses that the reader of any result should hear, as sentences."""
        return []

    def description(self) -> list[str]:
        """What the model is, where it comes from and how its curves are made, as sentences."""
        return [(type(self).__doc__ or type(self).__name__).strip().splitlines()[0]]

    def look_ahead(self) -> Array:
        """Equally likely uniform shocks, as shocks by points, on which Smith's rule tries the coming year."""
        return special.ndtr(cubature(self.offers.shocks))

    def log_deflator_moment(self, year: int, power: int, real: bool) -> float:
        """ln E[D^power], exactly, for the nominal deflator or for the one that values payments in real terms."""
        raise ModelError(f"{type(self).__name__} does not give the exact moments of a deflator.")

    def central_states(self, years: int) -> list[State]:
        """The states of the one path on which every shock is at its median."""
        states = [self.start(np.full((self.offers.start_shocks, 1), 0.5))]
        for _ in range(years):
            states.append(self.step(states[-1], np.full((self.offers.shocks, 1), 0.5))[0])
        return states

    def require(self, feature: Feature, purpose: str) -> None:
        if not getattr(self.offers, feature):
            way_out = (
                "Give the model one, such as second_index = { wedge = -0.01 }"
                if feature == "second_index"
                else "Choose a model that offers it"
            )
            raise ModelError(f"the model has no {feature.replace('_', ' ')}, which {purpose} needs. {way_out}.")

    def require_branching(self, what: str) -> None:
        if self.offers.recording is not None:
            raise ModelError(
                f"{what} asks what else each coming year could bring, and a scenario file cannot be branched. Use a "
                "constant mix "
                'or a tuned rule, or change the model to kind = "file-fit", which is a model fitted to the file.'
            )

    def require_assets(self, names: tuple[str, ...]) -> None:
        if missing := [f'"{name}"' for name in names if name not in self.offers.assets]:
            raise ModelError(
                f"the model has no asset {listed(missing, 'or')}. It offers {listed(self.offers.assets)}: "
                "use those, or choose another model."
            )


def cubature(shocks: int) -> Array:
    """Smith's d + 2 points with the mean and covariance of d standard normals, as shocks by points (1996, C.5)."""
    half = (shocks + 1) // 2
    angles = np.outer(np.arange(1, half + 1), np.arange(1, 2 * half + 3)) * np.pi / (half + 1)
    points: Array = np.sqrt(2) * np.vstack([np.sin(angles), np.cos(angles)])[:shocks]
    return points
