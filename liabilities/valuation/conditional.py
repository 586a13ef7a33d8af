"""Smith's conditional-expectation algorithm, for flows from a model that cannot price them (1996, 6.3).

    g(t) = E[ flow(t) | the core markets up to t ]          on the real-world scenarios
    value = sum of E[ deflator(t) * g(t) ]                  on a model that prices those markets

What the first step averages out is taken to be specific risk, and gets no charge. The expectation is a regression on
the core indices at the date and a year before: piecewise linear in each, with their logs and their products.
"""

from collections.abc import Iterable
from functools import partial
from itertools import combinations

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate
from alm.model import Model
from alm.parallel import in_order, local
from alm.randomness import Stream
from alm.scenarios import Chunk, Scenarios
from liabilities.valuation.laws import CashFlows, pricing_model, total_on
from liabilities.valuation.regression import Features, Scaling, batches, coefficients, levels

_KNOTS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)


def conditional_value(
    flows: CashFlows, scenarios: Scenarios, core: Iterable[str], priced_by: Model, features: Features | None = None
) -> Estimate:
    """`core` names assets, or "prices". `features` adds any other function of their paths that the flows follow."""
    names, model = tuple(core), pricing_model(priced_by)
    if not names:
        raise InputError('name the core markets, such as "equity" and "prices".')
    for each in (scenarios.model, model):
        require_core(each, names)
    paths = len(model.offers.recording.weights) if model.offers.recording else scenarios.paths
    pricing = Scenarios(model, scenarios.years, paths, Stream(scenarios.stream.seed, "core markets"))
    fitting = batches(scenarios)
    edges = [2 * (paths * k // (2 * len(fitting))) for k in range(len(fitting))] + [paths]
    if min(np.diff(edges)) < 2:
        raise InputError(f"the model that prices the core markets has only {paths} paths. Give it more.")
    pairs = [(own, range(edges[k], edges[k + 1])) for k, own in enumerate(fitting)]
    work = partial(_batch, flows, scenarios, pricing, names, features)
    threads = local(scenarios.workers)
    return Estimate.mean(list(in_order(work, pairs, threads, "taking expectations")))


def require_core(model: Model, names: tuple[str, ...]) -> None:
    model.require_assets(tuple(name for name in names if name != "prices"))
    if "prices" in names:
        model.require("prices", "a core market in prices")


def _batch(
    flows: CashFlows,
    scenarios: Scenarios,
    pricing: Scenarios,
    names: tuple[str, ...],
    features: Features | None,
    paths: tuple[range, range],
) -> float:
    real, priced = scenarios.chunk(paths[0]), pricing.chunk(paths[1])
    total, deflator = total_on(flows, real), priced.deflator()
    seen, quoted = (_Core(chunk, names, features) for chunk in (real, priced))
    value = real.sampling.average(total[0])
    for date in (date for date in range(1, len(total)) if total[date].any()):
        knots = np.quantile(seen.indices[date], _KNOTS, axis=1)[..., None]
        scaling = Scaling.of(variables := seen.variables(date, knots))
        fitted = coefficients(scaling(variables), total[date], real.sampling.mass)
        value += priced.sampling.average(deflator[date] * (fitted @ scaling(quoted.variables(date, knots))))
    return float(value)


class _Core:
    def __init__(self, chunk: Chunk, names: tuple[str, ...], features: Features | None) -> None:
        self.indices, self.extra = levels(chunk, names), None if features is None else features(chunk)

    def variables(self, date: int, knots: Array) -> Array:
        now, before = self.indices[date], self.indices[date - 1]
        products = [first * second for first, second in combinations(now, 2)]
        extra = [] if self.extra is None else [self.extra[date]]
        return np.vstack(
            [now, before, np.log(now), now * np.log(before), *np.maximum(knots - now, 0), *products, *extra]
        )
