"""Models that can step more often than once a year."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from pydantic import Field

from alm.arrays import Array
from alm.errors import ModelError, listed
from alm.model import Model, Observations, Offers, State
from alm.parameters import Count
from alm.wrapper import Wrapper


class Divisible(Model):
    """Write `shocks_on` and `advance` in place of `step`. Nothing else in the model may depend on the date."""

    @abstractmethod
    def shocks_on(self, steps_a_year: int) -> int:
        """The uniforms that a step on this grid takes. A grid that the model lacks is an error."""

    @abstractmethod
    def advance(self, state: State, shocks: Array, steps_a_year: int) -> tuple[State, Observations]:
        """One step on this grid."""

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        return self.advance(state, shocks, 1)

    def on_grid(self, steps_a_year: int) -> Model:
        if not isinstance(steps_a_year, int) or steps_a_year < 1:
            raise ModelError(f"steps_a_year is {steps_a_year!r}. Give a whole number of 1 or more.")
        self.shocks_on(steps_a_year)
        return self if steps_a_year == 1 else Finer(model=self, steps_a_year=steps_a_year)


class Finer(Wrapper):
    """A model on one of its finer grids."""

    model: Divisible
    steps_a_year: Count = Field(ge=2, description="The number of steps in a year.")

    @cached_property
    def offers(self) -> Offers:
        shocks = self.model.shocks_on(self.steps_a_year)
        return replace(self.model.offers, shocks=shocks, steps_a_year=self.steps_a_year)

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        return self.model.advance(state, shocks, self.steps_a_year)

    def on_grid(self, steps_a_year: int) -> Model:  # type: ignore[override]
        return self.model.on_grid(steps_a_year)

    def independent_factors(self, asset: str, steps_a_year: int) -> Callable[[Array], Array] | None:
        return self.model.independent_factors(asset, steps_a_year)

    def look_ahead(self) -> Array:
        return Model.look_ahead(self)


def periods_in_step(periods_a_year: int, steps_a_year: int) -> int:
    """For a model built on months or quarters, whose steps must be whole numbers of them."""
    if periods_a_year % steps_a_year:
        grids = [steps for steps in range(1, periods_a_year + 1) if not periods_a_year % steps]
        raise ModelError(f"the model has no grid of {steps_a_year} steps a year. Choose {listed(grids, 'or')}.")
    return periods_a_year // steps_a_year
