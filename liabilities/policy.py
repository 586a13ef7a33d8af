"""The interface of a policy. It is handed only what is known at the date of its decision, so it cannot look ahead."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from alm.arrays import Array, Flags
from alm.errors import InputError, suggestion
from alm.model import Model, Observations, State
from alm.parameters import Parameters
from alm.registry import Registry
from liabilities.fund import Earned, Fund, Ledger, Money
from liabilities.limits import Limits


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a projection."""

    model: Model
    ledger: Ledger
    limits: Limits
    years: int
    money: Money

    def __post_init__(self) -> None:
        names = self.limits.names
        for name in (name for name in (*self.ledger.holdings, *self.ledger.sale_order) if name not in names):
            raise InputError(f'the fund names "{name}", which is not among the assets. {suggestion(name, names)}')
        if self.has_illiquid_assets and ("cash" not in names or self.limits.assets["cash"].is_illiquid):
            raise InputError('what comes back from illiquid assets needs somewhere to go. Add a liquid asset "cash".')
        if self.has_illiquid_assets and self.limits.lower.min() < 0:
            raise InputError("illiquid assets cannot be combined with borrowing or short sales. Make each min 0.")
        self.ledger.require(self.limits)

    @cached_property
    def runs_off(self) -> Flags:
        """The assets that a policy can never sell."""
        kept = self.ledger.held_to_maturity
        return np.array([each.run_off is not None or name in kept for name, each in self.limits.assets.items()])

    @cached_property
    def has_illiquid_assets(self) -> bool:
        return bool(self.runs_off.any()) or any(each.is_illiquid for each in self.limits.assets.values())

    @cached_property
    def sale_order(self) -> list[int]:
        return [self.limits.names.index(name) for name in self.ledger.sale_order]

    @property
    def nonlinearity(self) -> str:
        """Why only the projector can follow the fund, as a clause. Empty if the faster methods apply."""
        if self.ledger.nonlinearity or self.has_illiquid_assets:
            return self.ledger.nonlinearity or "some assets cannot be traded freely"
        return "dealing costs depend on the opening holdings" * bool(self.ledger.holdings and self.limits.has_costs)

    @property
    def can_run_out(self) -> bool:
        """Whether the balance could fall below zero."""
        return bool(self.ledger.pays_out or self.limits.lower.min() < 0)

    @property
    def can_owe(self) -> bool:
        """Whether it would then be a debt, rather than go on being invested."""
        return self.can_run_out and not self.limits.unlimited

    def unit(self, prices: Array) -> Array:
        """The nominal worth of 1 in the projection's money."""
        return prices if self.money == "real" else np.ones_like(prices)

    def earned(self, before: "Position", seen: Observations, economy: State) -> Earned:
        return self.ledger.earned(self.limits.names, before.fund, before.economy, seen, economy)

    def factors(self, seen: Observations, own: Earned) -> Array:
        """A year's factors after fees, as assets by paths, in the order of the limits."""
        offered = {**seen.assets, **own.factors}
        factors = np.array([offered[name] for name in self.limits.names], dtype=float)
        return factors * (1 - self.limits.fees)[:, None] if self.limits.fees.any() else factors

    def debt_factor(self, factors: Array) -> Array:
        """The highest of any mix that could be held. With illiquid assets a mix can drift to anything."""
        if self.limits.unlimited:
            return np.asarray(factors[0])
        return np.asarray(factors.max(axis=0)) if self.has_illiquid_assets else self.limits.highest(factors)


@dataclass(frozen=True)
class Position:
    """All that a batch of paths carries forward, apart from the assets."""

    economy: State
    fund: State
    prices: Array

    def take(self, paths: slice) -> "Position":
        return Position(self.economy.take(paths), self.fund.take(paths), self.prices[paths])

    def repeat(self, times: int) -> "Position":
        return Position(self.economy.repeat(times), self.fund.repeat(times), np.repeat(self.prices, times))


@dataclass(frozen=True)
class Situation:
    """A batch of paths at the start of a year. Amounts are nominal, with one value a path."""

    setting: Setting
    paths: range
    """The paths' numbers from 0, by which a policy that needs random numbers addresses its own."""
    position: Position
    balance: Array
    """Before this date's flows. It is negative where the fund has run out."""
    invested: Array
    """After them, but before any contribution or dealing costs."""
    holdings: Array
    """What last year's holdings grew to, as assets by paths. All zero at year 0."""
    liabilities: Array
    highest_funding: Array
    """The highest funding level at any date so far, including this one."""

    @property
    def year(self) -> int:
        return self.position.economy.year

    @property
    def funding(self) -> Array:
        """Infinite once nothing is owed."""
        if not self.setting.ledger.has_liabilities:
            raise InputError("this strategy follows the funding level, and the fund has no liabilities. Use another.")
        return funding_level(self.balance, self.liabilities)

    def spot_rate(self, term: float, real: bool = False) -> Array:
        """An annual effective yield."""
        model = self.setting.model
        model.require("real_curve" if real else "nominal_curve", "a strategy that follows a yield")
        rate: Array = np.expm1(-model.log_discount(self.position.economy, np.array([float(term)]), real)[0] / term)
        return rate


Weights = Mapping[str, float | Array]
"""The weight of each asset for the coming year: one number, or one for each path. Others hold nothing."""


@dataclass(frozen=True)
class Decision:
    """What a policy chooses at one date."""

    weights: Weights
    contribution: float | Array = 0.0
    """What the sponsor pays in now, in nominal money."""
    hedge: tuple[float | Array, float | Array] | None = None
    """For a pension fund with an overlay: the shares of its sensitivities to interest and inflation to be hedged."""


STRATEGIES: Registry[Parameters] = Registry(Parameters, "alm.strategies", {})
"""What may run a sub-fund. The package `strategies` fills it."""


class Policy(Protocol):
    """Anything that the projector can ask for a mix."""

    def mix(self, situation: Situation) -> Weights | Decision: ...

    def prepare(self, fund: Fund, model: Model, years: int) -> Limits | None:
        """Refuse a projection that the policy does not suit. Return its own limits, if it has any."""
        return None


def funding_level(balance: Array, liabilities: Array) -> Array:
    level: Array = np.divide(balance, liabilities, out=np.full_like(balance, np.inf), where=liabilities > 0)
    return level
