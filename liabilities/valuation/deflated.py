"""Market-consistent values of any cash flows, as a best estimate and the time value of their guarantees.

    value = E[ sum of deflator(t) * flow(t) ]

A risk-neutral law is the case whose deflator is one over cash. The best estimate is the same sum on the one path that
today's curves imply. The time value is the rest.

Deflated assets, whose prices are known, are control variates. Their coefficients are fitted on paths of another
stream, so they narrow the error and add no bias. A file's paths are used as they are.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, suggestion
from alm.estimates import Estimate, Sampling
from alm.model import Model
from alm.randomness import Stream
from alm.scenarios import Chunk, Scenarios, index_of
from liabilities.valuation.laws import CashFlows, Forward, Law, flows_on, forward_chunk, pricing_model

_PILOT_PATHS = 2_000
_CONTROL_DATES = 4
_LEAK_ERRORS, _LEAK_SIZE = 4.5, 1e-3


@dataclass(frozen=True)
class Value:
    """A market-consistent value, as a best estimate and a time value."""

    total: Estimate
    best_estimate: float | None
    """None on a model without the curves that it needs."""

    @property
    def time_value(self) -> Estimate | None:
        return None if self.best_estimate is None else Estimate(self.total.value - self.best_estimate, self.total.se)


@dataclass(frozen=True)
class MarketValues:
    """The values of named cash flows, with the covariance of their errors, so that any sum has its own error."""

    names: tuple[Hashable, ...]
    means: Array
    covariance: Array
    best_estimates: Array | None
    law: Law
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: Hashable) -> Value:
        return self.of([name])

    def of(self, parts: Iterable[Hashable] | Mapping[Hashable, float]) -> Value:
        """The sum of some of the flows, or of multiples of them."""
        weights = np.zeros(len(self.names))
        for name, weight in parts.items() if isinstance(parts, Mapping) else ((name, 1.0) for name in parts):
            if name not in self.names:
                raise InputError(f'there are no cash flows "{name}". {suggestion(str(name), map(str, self.names))}')
            weights[self.names.index(name)] += weight
        error = float(np.sqrt(max(float(weights @ self.covariance @ weights), 0)))
        best = None if self.best_estimates is None else float(weights @ self.best_estimates)
        return Value(Estimate(float(weights @ self.means), error), best)

    @property
    def total(self) -> Estimate:
        return self.of(self.names).total


def market_value(flows: CashFlows, scenarios: Scenarios, law: Law | None = None, controls: bool = True) -> MarketValues:
    """Refuses a model that has neither a deflator nor a risk-neutral law. Only one chunk is held at a time."""
    model = pricing_model(scenarios.model, law)
    used: Law = "deflator" if model is scenarios.model else "risk-neutral"
    scenarios = replace(scenarios, model=model)
    first = scenarios.chunk(range(2))
    names, opening, steps = tuple(flows_on(flows, first)), first.states[0].take(slice(1)), len(first.observations)
    work = partial(_present_values, flows, names)
    adjust: Array = np.eye(len(names) + len(_pricing_errors(first)))
    if controls and model.offers.recording is None:
        pilot = replace(scenarios, paths=_PILOT_PATHS, stream=Stream(scenarios.stream.seed, "controls"))
        adjust = adjust - _slopes(np.hstack([rows for rows, _ in pilot.map(work)]), len(names), first)
    means, covariance = _merged((adjust @ rows, sampling) for rows, sampling in scenarios.map(work, "valuing"))
    best = work(forward_chunk(model, opening, steps))[0][: len(names), 0] if Forward.suits(model) else None
    own, rest = slice(len(names)), slice(len(names), None)
    notes = _leaks(first, means[rest], np.sqrt(np.maximum(covariance.diagonal()[rest], 0)))
    return MarketValues(names, means[own], covariance[own, own], best, used, notes)


def _dates(chunk: Chunk) -> Array:
    return np.unique(np.ceil(np.linspace(0, len(chunk.observations), _CONTROL_DATES + 1)[1:]))


def _bonds(model: Model) -> list[str]:
    linked = model.offers.real_curve and model.offers.prices
    return ["a bond on the opening curve", "an index-linked bond"][: model.offers.nominal_curve * (1 + linked)]


def _pricing_errors(chunk: Chunk) -> Array:
    """Each asset's deflated index less 1 at a few dates, and then the same for zero-coupon bonds."""
    model, dates = chunk.model, _dates(chunk)
    deflator = chunk.deflator()[dates.astype(int)]
    indices = [index_of(chunk.factors(name))[dates.astype(int)] for name in model.offers.assets]
    for real in (False, True)[: len(_bonds(model))]:
        growth = np.exp(-model.log_discount(chunk.states[0], dates / model.offers.steps_a_year, real))
        indices.append(growth * chunk.prices()[dates.astype(int)] if real else growth)
    return np.vstack([np.empty((0, len(chunk.paths))), *(deflator * index - 1 for index in indices)])


def _present_values(flows: CashFlows, names: tuple[Hashable, ...], chunk: Chunk) -> tuple[Array, Sampling]:
    """A row for each of the flows, and then the pricing errors."""
    found, deflator = flows_on(flows, chunk), chunk.deflator()
    if found.keys() != set(names):
        raise InputError("the cash flows have different names on different paths. Give the same ones, with zeros.")
    values = [np.einsum("tp,tp->p", found[name], deflator) for name in names]
    return np.vstack([*values, _pricing_errors(chunk)]), chunk.sampling


def _slopes(rows: Array, flows: int, chunk: Chunk) -> Array:
    """Of each row that is not a control, on each that is. Bonds are controls only if the curves allow no arbitrage."""
    offers, centred = chunk.model.offers, rows - rows.mean(axis=1, keepdims=True)
    used = centred.std(axis=1) > 1e-9
    used[:flows] = False
    if not offers.risk_neutral:
        used[flows + len(offers.assets) * len(_dates(chunk)) :] = False
    slopes = np.zeros((len(rows), len(rows)))
    slopes[np.ix_(~used, used)] = np.linalg.lstsq(centred[used].T, centred[~used].T, rcond=1e-8)[0].T
    return slopes


def _merged(parts: Iterable[tuple[Array, Sampling]]) -> tuple[Array, Array]:
    """The means of some rows, and the covariance of those means."""
    centre, sums, products = None, np.zeros(1), np.zeros((1, 1))
    for rows, sampling in parts:
        centre = rows[:, :1] if centre is None else centre
        terms = np.vstack([np.ones(rows.shape[1]), rows - centre]) * sampling.mass
        terms = terms[:, ::2] + terms[:, 1::2] if sampling.paired else terms
        sums, products = sums + terms.sum(axis=1), products + terms @ terms.T
    if centre is None or (units := sums[0] ** 2 / products[0, 0]) <= 1:
        raise InputError("a standard error needs at least two independent paths. Use more of them.")
    about = np.column_stack([-sums[1:] / sums[0], np.eye(len(sums) - 1)])
    return centre[:, 0] + sums[1:] / sums[0], about @ products @ about.T / sums[0] ** 2 / (1 - 1 / units)


def _leaks(chunk: Chunk, means: Array, errors: Array) -> tuple[str, ...]:
    """Whether the deflator gave back the prices that it should."""
    offers, dates = chunk.model.offers, _dates(chunk)
    names = [*offers.assets, *_bonds(chunk.model)]
    misses = np.where(np.abs(means) > np.maximum(_LEAK_ERRORS * errors, _LEAK_SIZE), means, 0)
    if not misses.any():
        return ()
    worst = int(np.abs(misses).argmax())
    name, date = names[worst // len(dates)], dates[worst % len(dates)] / offers.steps_a_year
    return (
        f"On these paths the deflator misprices {name} by {misses[worst]:+.1%} over {date:g} years, which is more "
        "than sampling explains. The values, and above all their time value, may be out by as much.",
    )
