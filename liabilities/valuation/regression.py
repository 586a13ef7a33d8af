"""What Smith's two algorithms share: least squares on paths, and errors from independent batches of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.scenarios import Chunk, Scenarios, index_of

BATCHES = 10
"""Each batch has regressions of its own, so the spread between batches includes the error of fitting."""
_FEWEST, _MOST = 100, 20_000

Features = Callable[[Chunk], Array]
"""What is known at each date, as dates from 0 by variables by paths."""


def batches(scenarios: Scenarios) -> list[range]:
    if scenarios.model.offers.steps_a_year != 1:
        raise InputError("this method revalues once a year. Use the scenarios on their annual grid.")
    if scenarios.paths < BATCHES * _FEWEST:
        raise InputError(f"this method needs {BATCHES * _FEWEST:,} paths, and there are {scenarios.paths:,}.")
    count = max(BATCHES, -(-scenarios.paths // _MOST))
    edges = [*(2 * (scenarios.paths * k // (2 * count)) for k in range(count)), scenarios.paths]
    return [range(edges[k], edges[k + 1]) for k in range(count)]


def levels(chunk: Chunk, names: tuple[str, ...]) -> Array:
    """The indices of some assets, or of "prices", as dates by names by paths."""
    return np.stack([chunk.prices() if name == "prices" else index_of(chunk.factors(name)) for name in names], axis=1)


@dataclass(frozen=True)
class Scaling:
    """Brings variables to one size, drops those that do not vary, and puts a constant first."""

    means: Array
    deviations: Array

    @staticmethod
    def of(variables: Array) -> "Scaling":
        return Scaling(variables.mean(axis=1, keepdims=True), variables.std(axis=1, keepdims=True))

    def __call__(self, variables: Array) -> Array:
        used = (self.deviations > 1e-10 * np.abs(self.means))[:, 0]
        return np.vstack([np.ones(variables.shape[1]), (variables - self.means)[used] / self.deviations[used]])


def coefficients(design: Array, target: Array, mass: Array) -> Array:
    weighted = design * mass
    return np.asarray(np.linalg.lstsq(weighted @ design.T, weighted @ target, rcond=1e-11)[0])
