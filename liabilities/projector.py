"""The one loop that keeps the books of every fund under every policy.

Each year: the opening flow, rebalancing, returns, the closing flow, valuation. On every path

    opening balance + flows + gains = closing balance

A fund that cannot meet a payment has run out. Its balance turns negative, and the debt grows at the year's highest
return of any mix within the limits. No strategy can then gain by running out, which keeps the solver's bound valid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from alm.arrays import Array, Flags
from alm.model import Observations, State
from alm.scenarios import Chunk
from liabilities.fund import Ledger
from liabilities.limits import Limits
from liabilities.policy import Policy, Situation


@dataclass(frozen=True)
class Books:
    """Nominal amounts with paths along the last axis. Row t is the date t, or the year that starts then."""

    balance: Array
    """Assets less any debt, at each date from 0, before that date's opening flow."""
    opening_flows: Array
    closing_flows: Array
    gains: Array
    """Investment returns, or minus the growth of the debt."""
    weights: Array
    """After rebalancing, as years by assets by paths."""
    mix_factors: Array
    debt_factors: Array
    liabilities: Array
    prices: Array
    yardstick: Array
    """What the final balance is divided by to give the outcome."""

    @staticmethod
    def joined(parts: Sequence["Books"]) -> "Books":
        return Books(*(np.concatenate([getattr(part, f.name) for part in parts], axis=-1) for f in fields(Books)))

    @property
    def assets(self) -> Array:
        return np.maximum(self.balance, 0)

    @property
    def debt(self) -> Array:
        return np.maximum(-self.balance, 0)

    @property
    def invested(self) -> Array:
        return self.balance[:-1] + self.opening_flows

    @property
    def rounding(self) -> Array:
        """A shortfall too small to count, so that a fund which is exactly enough does not fail through rounding."""
        size: Array = np.abs(self.balance[0]) + np.abs(self.opening_flows).sum(axis=0)
        return 1e-11 * size

    @property
    def ran_out(self) -> Flags:
        """Whether a payment has gone unmet by each date."""
        short = self.balance < -self.rounding
        short[1:] |= self.invested < -self.rounding
        return np.logical_or.accumulate(short)

    @property
    def outcome(self) -> Array:
        """The final fund in the study's money or, if there are liabilities, the final funding level. Debt counts."""
        outcome: Array = self.balance[-1] / self.yardstick
        return outcome


def grown(invested: Array, mix_factor: Array, debt_factor: Array) -> Array:
    return invested * np.where(invested < 0, debt_factor, mix_factor)


def stacked(seen: Observations, limits: Limits) -> Array:
    """The year's factors as assets by paths, in the order of the limits."""
    return np.array([seen.assets[name] for name in limits.names], dtype=float)


def keep_books(ledger: Ledger, policies: Sequence[Policy], limits: Limits, chunk: Chunk) -> list[Books]:
    """Project each policy along the same paths."""
    factors = [stacked(seen, limits) for seen in chunk.observations]
    debt_factors = np.array([limits.highest_factor(year) for year in factors])
    ledger = ledger if ledger.reacts_to_assets else _Shared(ledger)
    return [_project(ledger, policy, limits, chunk, factors, debt_factors) for policy in policies]


def _project(
    ledger: Ledger, policy: Policy, limits: Limits, chunk: Chunk, factors: list[Array], debt_factors: Array
) -> Books:
    years, paths = debt_factors.shape
    balance, value = np.empty((2, years + 1, paths))
    opening, closing, gains, mix_factors = np.empty((4, years, paths))
    weights = np.empty((years, len(limits.names), paths))
    holdings = np.zeros(weights.shape[1:])
    state, balance[0] = ledger.start(chunk.states[0])
    value[0] = ledger.value(state, chunk.states[0])
    for t, seen in enumerate(chunk.observations):
        opening[t] = ledger.opening_flow(state)
        invested = balance[t] + opening[t]
        owed = value[t] + opening[t] if ledger.has_liabilities else value[t].copy()
        situation = Situation(t, chunk.paths, invested, holdings, owed, limits, chunk.states[t], state)
        weights[t] = limits.arranged(policy.mix(situation), paths)
        mix_factors[t] = (weights[t] * factors[t]).sum(axis=0)
        holdings = np.maximum(invested, 0) * weights[t] * factors[t]
        worth = grown(invested, mix_factors[t], debt_factors[t])
        gains[t] = worth - invested
        state, closing[t] = ledger.step(state, seen, worth if ledger.reacts_to_assets else None)
        balance[t + 1] = worth + closing[t]
        value[t + 1] = ledger.value(state, chunk.states[t + 1])
    yardstick = value[-1] if ledger.has_liabilities else ledger.yardstick(state, chunk.states[-1])
    return Books(balance, opening, closing, gains, weights, mix_factors, debt_factors, value, chunk.prices(), yardstick)


class _Shared(Ledger):
    """A ledger that ignores its assets, on one chunk: each valuation is worked out for the first policy alone."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.has_liabilities = ledger, ledger.has_liabilities
        self.steps: dict[int, tuple[State, Array]] = {}
        self.values: dict[int, Array] = {}

    def start(self, economy: State) -> tuple[State, Array]:
        return self.ledger.start(economy)

    def opening_flow(self, state: State) -> Array:
        return self.ledger.opening_flow(state)

    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        if state.year not in self.steps:
            self.steps[state.year] = self.ledger.step(state, seen, None)
        return self.steps[state.year]

    def value(self, state: State, economy: State) -> Array:
        if state.year not in self.values:
            self.values[state.year] = self.ledger.value(state, economy)
        return self.values[state.year]

    def yardstick(self, state: State, economy: State) -> Array:
        return self.ledger.yardstick(state, economy)
