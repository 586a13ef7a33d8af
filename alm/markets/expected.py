"""Shifting a model to other expected returns, with its risks left as they are.

Each year's return on an asset is multiplied by a number that is the same on every path. Volatilities of log returns,
correlations and predictability are unchanged. The model's own means are measured on antithetic paths that serve no
other purpose, to within about 0.02% a year for shares; a file's are those of all its paths.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.errors import InputError, ModelError, as_input_error, listed
from alm.estimates import Estimate, Moments
from alm.model import Model, Observations, Offers, State
from alm.parameters import Rate, remembered
from alm.randomness import Stream
from alm.scenarios import Chunk, Scenarios
from alm.wrapper import Adjustment

Average = Literal["arithmetic", "geometric"]
Over = Literal["nothing", "inflation", "cash"]

_PATHS = 100_000
_BLOCK = 10  # years measured at a time


@dataclass(frozen=True)
class MeanReturns:
    by_step: dict[str, Array]
    """Each asset's average return in each step, as a simple rate."""
    overall: dict[str, Estimate]
    """The average of them all."""


def mean_returns(model: Model, years: int, average: Average = "arithmetic", over: Over = "nothing") -> MeanReturns:
    _require_means(model, average, over)
    recording, names = model.offers.recording, model.offers.assets
    years, paths = (min(years, recording.years), len(recording.weights)) if recording else (years, _PATHS)
    scenarios = Scenarios(model, years, paths, Stream(0, "means", antithetic=not recording), 1)
    parts = list(scenarios.map(partial(_sums, average, over), keep_states=False))
    means = sum(sums for sums, _, _ in parts) / sum(mass for _, mass, _ in parts)
    overall = [sum(each, Moments.of([])).mean() for each in zip(*(moments for _, _, moments in parts), strict=True)]
    if average == "geometric":
        means, overall = np.expm1(means), [Estimate(math.expm1(e.value), e.se * math.exp(e.value)) for e in overall]
    return MeanReturns(dict(zip(names, np.asarray(means), strict=True)), dict(zip(names, overall, strict=True)))


class ExpectedReturns(Adjustment):
    """Assets that are not named keep their own returns. The curves are left alone, and any deflator no longer holds."""

    expected_returns: Mapping[str, Rate | Annotated[tuple[Rate, ...], Field(min_length=1)]] = Field(
        kw_only=False,
        min_length=1,
        description="Each asset's expected yearly return, or one for each year, the last continuing.",
    )
    expected_average: Average = Field(default="arithmetic", description="The mean of the return, or of its logarithm.")
    expected_over: Over = Field(
        default="nothing",
        description="What the returns are measured against: for real ones, inflation.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        with as_input_error():
            self.model.require_assets(tuple(self.expected_returns))
            _require_means(self.model, self.expected_average, self.expected_over)
        if self.expected_over == "cash" and "cash" in self.expected_returns:
            raise InputError('cash has no return over itself. Remove it, or change "expected_over".')
        return self

    @property
    def offers(self) -> Offers:
        return replace(self.model.offers, deflator=False)

    def changes(self, state: State, following: State, seen: Observations) -> dict[str, object]:
        shifts = self._shifts(int(self.time(state)) // _BLOCK + 1)
        assets = {
            name: factor * shifts[name][state.year] if name in shifts else factor
            for name, factor in seen.assets.items()
        }
        return {"assets": assets, "deflator": None}

    def risk_neutral(self) -> Model:  # type: ignore[override]
        """Expected returns play no part in prices."""
        return self.model.risk_neutral()

    def description(self) -> list[str]:
        over = "" if self.expected_over == "nothing" else f" over {self.expected_over}"
        given = (
            f"{name} {rate:.2%}" if isinstance(rate, float) else f"{name} by year"
            for name, rate in self.expected_returns.items()
        )
        sentence = f"Its {self.expected_average} mean returns{over} are shifted to: {listed(given)}."
        return [*self.model.description(), sentence]

    @remembered
    def _shifts(self, blocks: int) -> dict[str, Array]:
        steps, shifts = self.offers.steps_a_year, {}
        own = mean_returns(self.model, blocks * _BLOCK, self.expected_average, self.expected_over).by_step
        for name, wanted in self.expected_returns.items():
            rates = np.array(wanted, dtype=float, ndmin=1)
            years = np.minimum(np.arange(len(own[name])) // steps, len(rates) - 1)
            shifts[name] = (1 + rates[years]) ** (1 / steps) / (1 + own[name])
        return shifts


def _require_means(model: Model, average: Average, over: Over) -> None:
    if average == "arithmetic" and not model.offers.finite_moments:
        raise ModelError('the model\'s returns have no finite mean. Use expected_average = "geometric".')
    if over == "inflation":
        model.require("prices", "a return over inflation")
    if over == "cash":
        model.require_assets(("cash",))


def _sums(average: Average, over: Over, chunk: Chunk) -> tuple[Array, float, list[Moments]]:
    factors = np.array([chunk.factors(name) for name in chunk.model.offers.assets])
    if over != "nothing":
        factors = factors / (chunk.factors("cash") if over == "cash" else [seen.prices for seen in chunk.observations])
    returns, sampling = np.log(factors) if average == "geometric" else factors - 1, chunk.sampling
    return (
        returns @ sampling.mass,
        float(sampling.mass.sum()),
        [sampling.moments(each.mean(axis=0)) for each in returns],
    )
