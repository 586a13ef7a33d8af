"""The range of prices that today's quotes allow for cash flows on a scenario set (Smith 1996, 6.1 and 6.2).

Each date's flow is bounded by holdings that are bought today and kept until then: the quoted assets with their income,
and that date's nominal and real zero-coupon bonds. A spread is paid once, today. Dealing on the way could narrow the
range, and is not allowed for.

A file's paths are taken whole. A generator's are cut into sets: the bounds are those of the first, their error is how
much they vary between sets, and the second set shows how often the portfolios fail on paths that they have not seen.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError, ModelError, located
from alm.estimates import Estimate
from alm.parallel import in_order
from alm.parameters import Number, Parameters
from alm.scenarios import Chunk, Scenarios, index_of
from liabilities.valuation.bounds import price_bounds
from liabilities.valuation.laws import CashFlows, total_on
from liabilities.valuation.regression import batches

NOMINAL_BOND, REAL_BOND = "zero-coupon bonds", "real zero-coupon bonds"
_ROUNDING = 1e-6


class Spread(Parameters):
    """A bid and an ask, each as a change from the model's price."""

    bid: Number = Field(default=0, gt=-1, le=0, description="What a sale fetches, from the model's price: -0.02.")
    ask: Number = Field(default=0, ge=0, le=1, description="What a purchase costs on top of it: 0.03.")


@dataclass(frozen=True)
class FlowBounds:
    """The least and the most that quotes allow, with the portfolios that prove them."""

    lower: Estimate
    upper: Estimate
    below: dict[str, Array]
    """What never pays more than the flows: for each date from 1, the holding in each asset at the model's price."""
    above: dict[str, Array]
    """What never pays less."""
    paths: int
    """On which both are bounds."""
    failure: Estimate | None
    """The share of other paths on which either portfolio fails at some date. A file has no others."""


def flow_bounds(
    flows: CashFlows, scenarios: Scenarios, assets: Mapping[str, Spread], bonds: Spread | None = None
) -> FlowBounds:
    """`bonds` is the spread on zero-coupon bonds, which are traded if the model has their curves."""
    sets, spreads = sets_of(scenarios, assets), dict.fromkeys((NOMINAL_BOND, REAL_BOND), bonds or Spread()) | {**assets}
    first, *others = in_order(partial(_bounded, flows, scenarios, spreads), sets, scenarios.workers, "price bounds")
    ends, names, below, above = first
    errors, failure = np.zeros(2), None
    if others:
        errors, chunk = np.std([each[0] for each in (first, *others)], axis=0, ddof=1), scenarios.chunk(sets[1])
        amounts, pays = total_on(flows, chunk)[1:], np.array(list(_payoffs(chunk, spreads).values()))
        low, high = (np.einsum("at,atp->tp", held, pays) for held in (below, above))
        missed = np.maximum(low - amounts, amounts - high) > _ROUNDING * np.abs(amounts).max()
        failure = chunk.sampling.mean(1.0 * missed.any(axis=0))
    lower, upper = map(Estimate, ends.tolist(), errors.tolist())
    by_name = (dict(zip(names, held, strict=True)) for held in (below, above))
    return FlowBounds(lower, upper, next(by_name), next(by_name), len(sets[0]), failure)


def sets_of(scenarios: Scenarios, assets: Mapping[str, Spread]) -> list[range]:
    """Refuses scenarios on which nothing can be bounded."""
    model = scenarios.model
    model.require_assets(tuple(assets))
    if not (assets or model.offers.nominal_curve):
        raise InputError('nothing is quoted, since the model has no curve. Name at least one in "assets".')
    return [range(scenarios.paths)] if model.offers.recording else batches(scenarios)


def _payoffs(chunk: Chunk, spreads: Mapping[str, Spread]) -> dict[str, Array]:
    """What 1 spent today at the model's price pays, as dates from 1 by paths."""
    model, terms = chunk.model, np.arange(1.0, len(chunk.states))
    pays = {name: index_of(chunk.factors(name))[1:] for name in spreads if name in model.offers.assets}
    for name, offered in ((NOMINAL_BOND, model.offers.nominal_curve), (REAL_BOND, model.offers.real_curve)):
        if offered:
            logs = model.log_discount(chunk.states[0], terms, name == REAL_BOND)
            if np.ptp(logs, axis=1).max() > 1e-10:
                raise ModelError("the model opens on a different curve on each path. Give it one start.")
            pays[name] = np.exp(-logs) * (chunk.prices()[1:] if name == REAL_BOND else 1)
    return pays


def _bounded(
    flows: CashFlows, scenarios: Scenarios, spreads: Mapping[str, Spread], paths: range
) -> tuple[Array, list[str], Array, Array]:
    """The two ends, the names of what is traded, and the portfolios as those by dates."""
    chunk = scenarios.chunk(paths)
    amounts, pays = total_on(flows, chunk), _payoffs(chunk, spreads)
    quotes = {name: (1 + spreads[name].bid, 1 + spreads[name].ask) for name in pays}
    ends, held = np.array([amounts[0].min(), amounts[0].max()]), np.zeros((2, len(pays), len(amounts) - 1))
    for date, due in enumerate(amounts[1:]):
        if size := np.abs(due).max():
            with located(f"for the flow of year {date + 1}"):
                found = price_bounds(due / size, {name: each[date] for name, each in pays.items()}, quotes)
            ends += size * np.array([found.lower, found.upper])
            held[:, :, date] = size * np.array([list(found.below.values()), list(found.above.values())])
    return ends, list(pays), held[0], held[1]
