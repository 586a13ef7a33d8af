"""Statistics of simulated returns, for the tables that Wilkie and Huber simulated."""

from collections.abc import Collection, Iterable
from functools import partial

import numpy as np

import alm
from alm import Estimate, Model, Observations
from alm.arrays import Array
from alm.scenarios import Chunk
from studies.papers.cells import Ours

PATHS, THEIR_PATHS = 40_000, 1_000

Logs = dict[int, dict[str, Array]]
"""By date, the log of the price index and of each asset's index on each path."""


def log_indices(steps: Iterable[Observations], dates: Collection[int]) -> Logs:
    logs: Logs = {}
    total = np.zeros(1)
    for date, seen in enumerate(steps, start=1):
        total = total + np.log([seen.prices, *seen.assets.values()])
        if date in dates:
            logs[date] = dict(zip(["prices", *seen.assets], total, strict=True))
    return logs


def simulated_logs(model: Model, dates: Collection[int], paths: int = PATHS) -> Logs:
    scenarios = alm.simulate(model, max(dates), paths, workers=1)
    parts = list(scenarios.map(partial(_logs_of, dates), keep_states=False))
    return {t: {name: np.concatenate([part[t][name] for part in parts]) for name in parts[0][t]} for t in dates}


def average_log(logs: Logs, series: str, term: int, real: bool) -> Array:
    """The log of the annualised factor. The papers' real tables leave prices themselves as they are."""
    return (logs[term][series] - (real and series != "prices") * logs[term]["prices"]) / term


def of_returns(statistic: str, *logs: Array) -> Ours | None:
    """A mean, median or sd of an annualised return in per cent, or the correlation of two, if it has one."""
    x, *others = (100 * np.expm1(each) for each in logs)
    if statistic == "corr":
        estimate = _correlation(x, *others)
    elif statistic == "median":
        estimate = Estimate.quantile(x, 0.5)
    else:
        estimate = {"mean": Estimate.mean, "sd": Estimate.sd}[statistic](x)
    return None if estimate is None else Ours.sampled(estimate, len(x), THEIR_PATHS)


def _correlation(x: Array, y: Array) -> Estimate | None:
    if not (np.ptp(x) and np.ptp(y)):
        return None
    u, v = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    r = float((u * v).mean())
    return Estimate(r, Estimate.mean(u * v - r * (u**2 + v**2) / 2).se)


def _logs_of(dates: Collection[int], chunk: Chunk) -> Logs:
    return log_indices(chunk.observations, dates)
