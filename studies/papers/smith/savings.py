"""Section 3: five real premiums of 1, read after five years, and the few numbers that he quotes for them."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import as_file, files

import numpy as np
from scipy import optimize

import alm
import liabilities
from alm import Estimate, Scenarios
from alm.arrays import Array
from alm.models import DysonExley, Wilkie
from alm.randomness import Stream
from strategies import Problem, SmithRule, grid
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.quadrature import Quadrature
from studies.papers.sampling import THEIR_PATHS
from studies.papers.tables import Table
from studies.plan import Plan
from studies.study import Study

TARGETS = (5.25, 5.5, 5.75, 6, 6.5, 7, 7.5, 8, 9, 10, 12, 15, 20)

_RISKS, _BATCHES = (0.5, 1, 1.5), 12


@cache
def study() -> Study:
    with as_file(files("studies.papers.smith") / "study.toml") as path:
        return Study.load(path)


def _problem(model: str) -> Problem:
    return Plan(study(), workers=1).problem(model, objective=False)


def final_funds(problem: Problem, scenarios: Scenarios, target: float) -> Array:
    """Under Smith's rule."""
    projection = liabilities.project(problem.fund, SmithRule(target), scenarios, problem.limits, problem.money)
    return np.asarray(projection.assets[-1])


def efficient(points: Sequence[tuple[float, float]]) -> Array:
    """The deviations, then the means, of those points that no safer one beats."""
    rising = np.array(sorted(points)).T
    return np.asarray(rising[:, rising[1] >= np.maximum.accumulate(rising[1])])


def _heights(points: Sequence[tuple[float, float]]) -> Array:
    sds, means = efficient(points)
    return np.asarray(np.interp(_RISKS, sds, means))


def _level_return(fund: float) -> float:
    return float(100 * (optimize.brentq(lambda factor: sum(factor**n for n in range(1, 6)) - fund, 0.5, 2) - 1))


def _dynamic_gain(batch: int) -> float:
    problem = _problem("wilkie")
    scenarios = Scenarios(problem.model, problem.years, THEIR_PATHS, Stream(batch, "gain"), workers=1)
    static = _heights([(point.sd.value, point.mean.value) for point in grid(problem, scenarios).hull])
    dynamic = _heights([(x.std(), x.mean()) for x in (final_funds(problem, scenarios, target) for target in TARGETS)])
    return float(np.mean([_level_return(high) - _level_return(low) for high, low in zip(dynamic, static, strict=True)]))


def _quoted(cell: Printed) -> Ours:
    if cell["model"] == "chaotic":
        problem, paths = _problem("chaotic"), 20_000
        funds = final_funds(problem, alm.simulate(problem.model, problem.years, paths, workers=1), target=12)
        return Ours.sampled(Estimate.mean(funds), paths, THEIR_PATHS)
    if cell["quantity"].startswith("dynamic_gain"):
        return Ours.sampled(Estimate.mean([_dynamic_gain(batch) for batch in range(_BATCHES)]), _BATCHES, 1)
    model = Wilkie.preset("smith") if cell["model"] == "wilkie" else DysonExley.preset("smith")
    exact = Quadrature(model, 50, 3)
    logs = exact.logs([1, 49, 50])
    if cell["quantity"].startswith("long_run"):
        return Ours(100 * exact.mean(logs[50]["prices"] - logs[49]["prices"]))
    return Ours(100 * exact.sd(logs[1]["prices"]), above=cell["qualifier"] == "above")


TABLE = Table(
    "smith-1996",
    "table-3.text",
    "Section 3: figures quoted beside the charts",
    "paragraph model quantity",
    _quoted,
    "Inflation is a force, and is exact. He does not say where on the frontier the gain under Wilkie's model is read. "
    "Ours is the gain in level yearly return, averaged over standard deviations of 0.5, 1 and 1.5, on each of "
    f"{_BATCHES} batches of his 1,000 paths.",
    {
        "paragraph 3.4.4.5, dyson_exley, year_1_inflation_sd_pct": Aside(
            "misprint",
            "The rate of inflation moves by 0.71% over the year, but his own program passes half of that to the "
            "index. Huber's form of the model does give 0.70%.",
            "0.36",
        ),
        "paragraph 3.6.2, chaotic, mean_terminal_fund_best_asset_each_year": Aside(
            "unexplained",
            'An independent implementation gives 10.98. His "around 12" may be loose: the point was off his chart.',
            "10.98",
        ),
    },
)
