"""What the Finnish, Harris and Thomson models share: the completions that Huber's account (1996, 3.3) leaves open.

cash               1 + last year's short rate
bond               a par bond of `bond_term` years at the long rate, replaced every year
equity, property   price growth, with income paid at the year end
nominal curve      spot rates from the short rate to the long rate, as for Wilkie's model
real curve         that, less the inflation that the model expects
"""

from abc import abstractmethod
from collections import namedtuple
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.distributions import normals
from alm.errors import ModelError
from alm.model import Model, Observations, Offers, State
from alm.models.completions import log_discount_between, par_bond
from alm.models.linear import Forecast, affine, exponential, refuse_explosion
from alm.models.presets import with_symbol
from alm.parameters import Count, Number, Parameters, remembered

INFLATION, SHORT, LONG = range(3)
"""The first rows of every such state: the force of inflation, and two annual effective rates."""

PREDICTABLE = (
    "Between 12% and 20% of the variance of next year's equity return over cash is predictable under its published "
    "parameters. An optimiser will exploit that, and its gains should not be believed."
)


def term(default: float, symbol: str, description: str, **limits: Any) -> Any:
    limits = {"ge": -10, "le": 10} | limits
    return with_symbol(symbol, description, default=default, **limits)


def memory(default: float, symbol: str, subject: str) -> Any:
    return term(default, symbol, f"Share of a deviation in {subject} left after a year", ge=-1, le=1)


def volatility(default: float, symbol: str, subject: str) -> Any:
    return term(default, symbol, f"Scale of the yearly shock to {subject}", ge=0, le=1)


def smoothing(default: float, symbol: str, subject: str) -> Any:
    return term(default, symbol, f"Weight of the latest year in {subject}", ge=0, le=1)


class NationalParameters(Parameters):
    bond_term: Count = Field(default=10, ge=1, le=100, description="Years to run of the par bond that is bought.")
    curve_decay: Number = Field(
        default=0.3, ge=0, description="How fast spot rates go from the short rate to the long one; an assumption."
    )


def record_of(schema: type[Parameters], name: str, module: str) -> Any:
    """The named tuple in which a kernel takes these parameters. It must be assigned to `name` in `module`."""
    return namedtuple(name, schema.model_fields, module=module)


class National(Model):
    """Write the opening state, and the equations as a function of shocks that already have their own laws."""

    parameters: NationalParameters
    _record: ClassVar[Any]
    _shares: ClassVar[tuple[str, ...]] = ("equity", "property")
    _source: ClassVar[str]

    @abstractmethod
    def _opening(self, neutral: bool) -> Array:
        """The state of one path at year 0, with the user's `start` unless `neutral`."""

    @abstractmethod
    def _equations(self, old: Array, shocks: Array, new: Array, shares: Array) -> None:
        """Fill the next state, and the factors of equity and property."""

    def _shocks(self, scores: Array) -> Array:
        """The model's own shocks, at the ranks of seven normal ones, which it may overwrite."""
        return scores

    def _mean_shocks(self) -> Array:
        return np.zeros(7)

    def _events(self, new: Array) -> dict[str, Flags]:
        return {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_explosion(self._forecast.transition, "these parameters")
        self._opening(neutral=False)
        return self

    @cached_property
    def _values_for_kernel(self) -> Any:
        return self._record(*(float(value) for _, value in self.parameters))

    @cached_property
    def _forecast(self) -> Forecast:
        """The equations differentiated about the neutral state, which is exact wherever they are linear."""
        centre, width = self._opening(neutral=True), 2.0**-14
        moves = width * np.eye(len(centre))
        old = centre[:, None] + np.hstack([moves, -moves, np.zeros((len(centre), 1))])
        new, shocks = np.empty_like(old), np.repeat(self._mean_shocks()[:, None], old.shape[1], axis=1)
        self._equations(old, shocks, new, np.empty((len(self._shares), old.shape[1])))
        up, down = np.split(new[:, :-1], 2, axis=1)
        transition = (up - down) / (2 * width)
        return Forecast(new[:, -1] - transition @ centre, transition, INFLATION)

    @cached_property
    def offers(self) -> Offers:
        assets = ("equity", "bond", "cash", *self._shares[1:])
        return Offers(assets, 7, nominal_curve=True, real_curve=True, data_until=1994)  # by publication

    def start(self, shocks: Array) -> State:
        return State(self._opening(neutral=False)[:, None]).repeat(shocks.shape[1])

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        return self.respond(state, self._shocks(normals(shocks)))

    def respond(self, state: State, shocks: Array) -> tuple[State, Observations]:
        """A step on the shocks of the paper's equations, as shocks by paths, for tracing the effect of chosen ones."""
        old, new, shares = state.values, np.empty_like(state.values), np.empty((len(self._shares), state.paths))
        self._equations(old, shocks, new, shares)
        assets: dict[str, Array] = dict(zip(self._shares, shares, strict=True))
        assets |= {"bond": par_bond(old[LONG], new[LONG], self.parameters.bond_term), "cash": 1 + old[SHORT]}
        return state.next(new), Observations(assets, exponential(new[INFLATION]), events=self._events(new))

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        if state.values[SHORT : LONG + 1].min(initial=0) <= -1:
            raise ModelError("an interest rate fell to -100%, so there is no curve. Check the model's parameters.")
        nominal = log_discount_between(state.values[SHORT], state.values[LONG], terms, self.parameters.curve_decay)
        return nominal + affine(*self._expected_inflation(terms), state.values) if real else nominal

    @remembered
    def _expected_inflation(self, terms: Array) -> tuple[Array, Array]:
        return self._forecast.weights(terms)

    def series(self, state: State) -> dict[str, Array]:
        return {"short_rate": state.values[SHORT], "long_rate": state.values[LONG]}

    def description(self) -> list[str]:
        return [
            f"{self._source}, as reported by Huber (1996).",
            "He gives no start, total returns or curves, so these are completions: a neutral start, income at the "
            f"year end, and a {self.parameters.bond_term}-year par bond that is replaced yearly.",
            "For valuing liabilities, nominal spot rates run from its short rate to its long rate, and real ones are "
            "those less the inflation that it expects.",
        ]
