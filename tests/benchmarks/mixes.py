"""The mean and deviation of a savings plan under 495 constant mixes, on 10,000 paths of 20 years and one core.
Both sides take their scenarios from our generator, inside the time."""

import numpy as np

import alm
import strategies
from liabilities import Limits, SavingsPlan
from strategies.static.grid import grid
from tests.benchmarks.timing import race, require, show

YEARS, PATHS = 20, 10_000


def with_numpy(scenarios, mixes, names, batch):
    """A matrix product a year, and arithmetic in place, on a batch of mixes at a time."""
    parts = scenarios.map(lambda chunk: [chunk.factors(name) for name in names], keep_states=False)
    factors, found = np.ascontiguousarray(np.concatenate(list(parts), axis=2).swapaxes(0, 1)), []
    for first in range(0, len(mixes), batch):
        weights = mixes[first : first + batch]
        funds, growth = np.zeros((2, len(weights), PATHS))
        for year in factors:
            funds += 1
            funds *= np.matmul(weights, year, out=growth)
        found.append([funds.mean(axis=1), funds.std(axis=1, ddof=1)])
    return np.hstack(found)


@alm.parallel.single_threaded
def main():
    model = alm.models.Wilkie.preset("1995")
    scenarios, problem = (
        alm.simulate(model, YEARS, PATHS, workers=1),
        strategies.Problem(SavingsPlan(premium=1), model, YEARS, Limits.long_only(model.offers.assets)),
    )
    known = grid(problem, scenarios)
    seconds, answers = race(
        {
            "ours": lambda: np.array([(each.mean.value, each.sd.value) for each in grid(problem, scenarios).points]).T,
            "NumPy, all mixes at once": lambda: with_numpy(scenarios, known.mixes, known.names, 495),
            "NumPy, in batches": lambda: with_numpy(scenarios, known.mixes, known.names, 5),
        }
    )
    for name, answer in answers.items():
        require(answer.shape == (2, 495) and np.allclose(answer, answers["ours"], rtol=1e-9), name)
    show(seconds, target=4)
