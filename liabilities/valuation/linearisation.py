"""Smith's linearisation algorithm, which needs no deflator (1996, 6.4).

Working back from the last date, next year's flow and value are regressed on the assets' returns over a one-year bond:

    flow + value = V(x) * bond + sum of w(x) * (return - bond) + residual

V is the value, w the matching portfolio, and both are linear in what is known at the start of the year, x. The
residual is given no price. So the value is exact only for flows that are linear in the returns: for options it moves
with the model's mean returns, and can even have the wrong sign.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate
from alm.parallel import in_order, local
from alm.scenarios import Scenarios
from liabilities.valuation.laws import CashFlows, flows_on
from liabilities.valuation.regression import Features, Scaling, batches, coefficients, levels

ONE_YEAR_BOND = "one-year bond"


@dataclass(frozen=True)
class Linearised:
    """The portfolio that matches some cash flows, and its cost."""

    value: Estimate
    """Including any flow at date 0."""
    portfolio: dict[str, Estimate]
    """The amounts to hold today in each asset and in the one-year bond, against the later flows."""
    unmatched: Estimate
    """The deviation of what that portfolio leaves unmatched over the first year."""


def linearise(
    flows: CashFlows, scenarios: Scenarios, assets: Iterable[str], features: Features | None = None
) -> Linearised:
    """By default x holds the flows of that date, the assets' indices, prices, and the model's own signals."""
    names = tuple(assets)
    if not names or len(set(names)) < len(names):
        raise InputError("name the assets that may be held, each once.")
    scenarios.model.require_assets(names)
    scenarios.model.require("nominal_curve", "the one-year bond of a matching portfolio")
    work = partial(_batch, flows, scenarios, names, features)
    threads = local(scenarios.workers)
    found = np.array(list(in_order(work, batches(scenarios), threads, "linearising")))
    value, unmatched, *held = (Estimate.mean(column) for column in found.T)
    return Linearised(value, dict(zip((*names, ONE_YEAR_BOND), held, strict=True)), unmatched)


def _batch(
    flows: CashFlows, scenarios: Scenarios, names: tuple[str, ...], features: Features | None, paths: range
) -> list[float]:
    chunk, model = scenarios.chunk(paths), scenarios.model
    parts = np.stack(list(flows_on(flows, chunk).values()), axis=1)
    total, indices, average = parts.sum(axis=1), levels(chunk, (*names, "prices")), chunk.sampling.average
    own = None if features is None else features(chunk)
    most = max(len(paths) // (20 * (len(names) + 1)), 2)  # variables, so that each coefficient has twenty paths
    value: Array = np.zeros(len(paths))
    for year in range(len(total) - 2, -1, -1):
        state = chunk.states[year]
        paid = parts[year] if len(parts[year]) <= 2 else total[year, None]
        known = np.vstack([paid, indices[year], model.signals(state, names)])[:most] if own is None else own[year]
        basis, bond = Scaling.of(known)(known), np.exp(-model.log_discount(state, np.ones(1))[0])
        excess = indices[year + 1, :-1] / indices[year, :-1] - bond
        excess[np.abs(excess).max(axis=1) < 1e-9] = 0  # an asset that is the bond itself
        design, target = np.vstack([basis * factor for factor in (bond, *excess)]), total[year + 1] + value
        fitted = coefficients(design, target, chunk.sampling.mass)
        value, *held = fitted.reshape(len(names) + 1, -1) @ basis
    unmatched = np.sqrt(average((target - fitted @ design) ** 2))
    return [average(total[0] + value), unmatched, *map(average, held), average(value - sum(held))]
