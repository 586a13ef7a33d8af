"""Values on inner paths, which come in mirrored pairs and are steadied by control variates.

The controls are deflated assets and bonds less their known prices. Their slopes are fitted on one half of the pairs
and used on the other, so they add no bias.
"""

from collections.abc import Callable

import numpy as np

from alm.arrays import Array
from alm.model import Model, State
from alm.parallel import Workers, in_order, sharing, spans
from alm.randomness import Stream
from alm.scenarios import Chunk, index_of
from liabilities.capital.firm import Firm
from liabilities.valuation.laws import branch

_BOND_DATES = np.array([2, 4, 6, 9, 12, 16, 21, 27, 35])
_PAIRS_A_CONTROL = 8

Worth = Callable[[Chunk, State], Array]


def on_pairs(
    firm: Firm, worth: Worth, model: Model, start: tuple[State, State], stream: Stream, pairs: range, child: int = 0
) -> tuple[Array, Array]:
    """The values and the controls, as rows by pairs. `start` holds a fund's state and an economy for each pair."""
    parts, years = [], max(firm.years - start[1].year, 1)
    for span in spans(len(pairs), firm.batch // 2):
        (fund, economy), own = (each.take(slice(span.start, span.stop)).repeat(2) for each in start), pairs[span.start]
        chunk = branch(model, economy, years, stream, range(2 * own, 2 * (own + len(span))), child)
        values = worth(chunk, fund)
        parts.append(np.vstack([values, _controls(chunk, firm.backing_assets)]))
    rows = np.hstack(parts)
    rows = (rows[:, ::2] + rows[:, 1::2]) / 2
    return rows[: len(values)], rows[len(values) :]


def from_one_state(
    firm: Firm,
    worth: Worth,
    model: Model,
    start: tuple[State, State],
    stream: Stream,
    pairs: range,
    child: int = 0,
    workers: Workers = 1,
) -> Array:
    """Rows by pairs, whose means are the values at one state."""

    def work(span: range) -> tuple[Array, Array]:
        states = start[0].repeat(len(span)), start[1].repeat(len(span))
        return on_pairs(firm, worth, model, states, stream, pairs[span.start : span.stop], child)

    pieces = spans(len(pairs), firm.batch // 2)
    found = list(map(work, pieces) if workers == 1 else in_order(work, pieces, sharing(workers)))
    return controlled(*(np.hstack(rows) for rows in zip(*found, strict=True)))


def controlled(values: Array, controls: Array) -> Array:
    controls = controls[controls.std(axis=1) > 1e-9]
    if not len(controls) or values.shape[1] < _PAIRS_A_CONTROL * len(controls):
        return values
    steadied, halves = values.copy(), (slice(0, None, 2), slice(1, None, 2))
    for fitted, used in (halves, halves[::-1]):
        x = controls[:, fitted] - controls[:, fitted].mean(axis=1, keepdims=True)
        slopes = np.linalg.lstsq(x @ x.T, x @ (values[:, fitted] - values[:, :1]).T, rcond=1e-9)[0]
        steadied[:, used] -= slopes.T @ controls[:, used]
    return steadied


def _controls(chunk: Chunk, assets: tuple[str, ...]) -> Array:
    """Bonds serve only where the curves are known to be free of arbitrage."""
    model, years, deflator = chunk.model, len(chunk.observations), chunk.deflator()
    dates = np.unique([*_BOND_DATES[years > _BOND_DATES], min(years, _BOND_DATES[-1])])
    few = dates[::-1][::2] if len(assets) > 1 else dates
    rows = [(deflator * index_of(chunk.factors(name)))[few] for name in assets if name != "cash"]
    if model.offers.risk_neutral:
        rows.append(deflator[dates] / np.exp(model.log_discount(chunk.states[0], 1.0 * dates)))
    if model.offers.risk_neutral and model.offers.real_curve:
        prices = np.exp(model.log_discount(chunk.states[0], 1.0 * few, real=True))
        rows.append((deflator * chunk.prices())[few] / prices)
    return np.vstack([np.empty((0, len(chunk.paths))), *rows]) - 1
