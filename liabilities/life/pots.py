"""One fund's year: its blocks' flows, its bonds, its bonuses, and what passes between it and the shareholders.

The methods that take `values` write this fund's rows of it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, located
from alm.model import Observations
from liabilities.life.bonds import BondBook
from liabilities.life.claims import Amount, Flows, added, net
from liabilities.life.lines import Line
from liabilities.life.product import Moment, YearEnd
from liabilities.life.sub_fund import Pool, SubFund
from liabilities.life.with_profits import WITH_BONUS, AssetShares

ASSETS, RESERVE, HIGHEST, BONDS, HELD, ENDURED, SMOOTHED, HOLDINGS = range(8)
"""A fund's rows. ASSETS include BONDS, of which it still has the share HELD. A row for each asset ends them."""


@dataclass
class Turn:
    """What one fund did in one year, in nominal money."""

    opening: dict[str, Flows] = field(default_factory=dict)
    """By block."""
    closing: dict[str, Flows] = field(default_factory=dict)
    transfers: tuple[Amount, Amount] = 0.0, 0.0
    """To shareholders, at the start of the year and at its end."""
    support: Amount = 0.0
    """From the main fund, at the year end."""
    set_aside: Amount = 0.0
    """The bonds that were kept through the year."""
    bonds: Amount = 0.0
    """What they paid, and were worth, at its end."""
    gains: Amount = 0.0
    """On the other assets."""
    fees: Amount = 0.0
    """Of their managers, outside a projection. The gains are after them."""
    earned: Amount = 1.0
    """The factor of all its assets."""
    bonus: Amount = 0.0
    shortfall: Amount = 0.0
    """Of its assets on its guaranteed benefits at the year end, before any support."""

    @property
    def opening_flow(self) -> Amount:
        return sum(map(net, self.opening.values())) - self.transfers[0]

    @property
    def closing_flow(self) -> Amount:
        return sum(map(net, self.closing.values())) - self.transfers[1] + self.support


@dataclass(frozen=True)
class Reserves:
    """Net of reinsurance, and without units."""

    others: Amount
    """For blocks without profits."""
    guaranteed: Flows
    """For with-profits blocks, with no future bonus."""
    asset_shares: Amount
    reinsurance: Amount

    @property
    def least(self) -> Amount:
        return self.others - net(self.guaranteed)

    @property
    def whole(self) -> Amount:
        """With-profits policies are owed their asset shares, or their guaranteed benefits if those are worth more."""
        return self.others + np.maximum(self.asset_shares, -net(self.guaranteed)) if self.guaranteed else self.others


@dataclass(frozen=True)
class Pot:
    name: str
    pool: Pool
    lines: tuple[Line, ...]
    rows: slice
    book: BondBook | None
    bonus_share: Amount = 1.0
    """Of the reversionary bonus that its rule gives: what its management lets it declare."""

    @cached_property
    def end(self) -> int:
        return max((line.end for line in self.lines), default=0)

    def opening_assets(self, values: Array, today: Moment) -> Amount:
        bonds = float(values[self.rows][BONDS, 0])
        if self.pool.market_value is None:
            return np.maximum(self.reserves(values, today).whole, bonds)
        if bonds > self.pool.market_value * (1 + 1e-9):
            raise InputError(
                f'the bonds of the fund "{self.name}" are worth {bonds:,.0f}, which is more than its "market_value". '
                "That must include them."
            )
        return self.pool.market_value

    def reserves(self, values: Array, now: Moment) -> Reserves:
        now, year = replace(now, spread=self.pool.reserve_spread), now.economy.year
        with located(f'in the reserves of the fund "{self.name}"'):
            worth = [(line, line.reserve(values, now)) for line in self.lines if line.is_held_at(year)]
        others = added(*(flows for line, flows in worth if not isinstance(line.product, AssetShares)))
        guaranteed = added(*(flows for line, flows in worth if isinstance(line.product, AssetShares)))
        ceded = others.get("recoveries", 0.0) - others.get("reinsurance_premiums", 0.0)
        return Reserves(-net(others), guaranteed, self.asset_shares(values, year), ceded)

    def asset_shares(self, values: Array, year: int) -> Amount:
        return sum(
            line.scale * product.asset_shares(values[line.rows], line.age(year))
            for line, product in self._sharing(year)
        )

    def units(self, values: Array, year: int) -> Amount:
        held = (line for line in self.lines if line.is_held_at(year))
        return sum(line.scale * line.product.units(values[line.rows], line.age(year)) for line in held)

    def open(self, values: Array, year: int, prices: Array, holds_assets: bool) -> Turn:
        """Bonds are sold, in proportion, only to meet what the other assets cannot."""
        own, turn, payable = values[self.rows], Turn(), self.payable(values, year)
        if (rule := self.pool.bonuses) is not None:  # at date 0 all that is to be smoothed is a jump in prices
            payable = payable * own[SMOOTHED] ** (1 if year else rule.smoothing)
        for line in (line for line in self.lines if line.runs_in(year)):
            turn.opening[line.label] = added(turn.opening.get(line.label, {}), line.open(values, year, prices, payable))
        turn.transfers = self._shareholders_part(turn.opening), 0.0
        if self.book is not None and holds_assets:
            turn.set_aside = np.clip(own[ASSETS] + turn.opening_flow, 0, own[BONDS])
            own[HELD] *= np.divide(turn.set_aside, own[BONDS], out=np.ones(own.shape[1]), where=own[BONDS] > 0)
        return turn

    def payable(self, values: Array, year: int) -> Amount:
        """The part of the coming year's payouts that the estate decides."""
        own, rule = values[self.rows], self.pool.bonuses
        return 1.0 if rule is None else rule.shared(own[ASSETS] - own[RESERVE], self.asset_shares(values, year))

    def grow(self, values: Array, turn: Turn, end: Moment, earned: Array) -> None:
        """`earned` is the factor of all but the bonds."""
        own, turn.earned = values[self.rows], earned
        if self.book is not None:
            own[ENDURED] = self.book.endured(own[ENDURED], end)
            paid, later = self.book.worth(end, own[ENDURED])
            own[BONDS], turn.bonds = own[HELD] * later, own[HELD] * (paid + later)
            whole = own[ASSETS] + turn.opening_flow
            proceeds = (whole - turn.set_aside) * earned + turn.bonds
            turn.earned = np.divide(proceeds, whole, out=earned.copy(), where=np.greater(turn.set_aside, 0))

    def close(self, values: Array, turn: Turn, seen: Observations, start: Moment, end: Moment, payable: Amount) -> None:
        own, rule = values[self.rows], self.pool.bonuses
        if rule is not None:
            own[SMOOTHED] = rule.smoothed(own[SMOOTHED], 1 / start.discount(1, market=True)[1], np.asarray(turn.earned))
        year = YearEnd(seen, end, turn.earned, payable * own[SMOOTHED] if rule else 1.0)
        for line in (line for line in self.lines if line.runs_in(start.economy.year)):
            turn.closing[line.label] = added(turn.closing.get(line.label, {}), line.close(values, year))
        turn.transfers = turn.transfers[0], self._shareholders_part(turn.closing)

    def review(self, values: Array, turn: Turn, end: Moment) -> None:
        """With the year's flows in its assets: declare a bonus, and settle with the main fund."""
        own, reserves, paid = values[self.rows], self.reserves(values, end), np.zeros(end.paths)
        if (rule := self.pool.bonuses) is not None and reserves.guaranteed:
            promised = sum(reserves.guaranteed.get(claim, 0.0) for claim in WITH_BONUS) + paid
            turn.bonus = self.bonus_share * rule.declared(own[ASSETS] - reserves.least + promised, promised)
            paid = turn.bonus * promised * rule.shareholders / (1 - rule.shareholders)
            self._declare(values, end.economy.year, turn.bonus, paid)
            raised = {c: worth * (1 + turn.bonus * (c in WITH_BONUS)) for c, worth in reserves.guaranteed.items()}
            reserves = replace(reserves, guaranteed=raised, asset_shares=self.asset_shares(values, end.economy.year))
        floor = np.maximum(reserves.least, 0)
        turn.shortfall = np.maximum(floor - own[ASSETS] + paid, 0)
        turn.shortfall = turn.shortfall * (turn.shortfall > 1e-10 * floor)
        if isinstance(self.pool, SubFund):
            turn.support = turn.shortfall if self.pool.supported else 0.0
            if rule is None and (self.pool.release_above or end.economy.year >= self.end):
                paid = np.maximum(own[ASSETS] - (self.pool.release_above or 1) * floor, 0)
        turn.transfers = turn.transfers[0], turn.transfers[1] + paid
        own[ASSETS], own[RESERVE] = own[ASSETS] + turn.support - paid, reserves.whole

    def _sharing(self, year: int) -> list[tuple[Line, AssetShares]]:
        held = (line for line in self.lines if line.is_held_at(year))
        return [(line, line.product) for line in held if isinstance(line.product, AssetShares)]

    def _declare(self, values: Array, year: int, rate: Array, transfer: Array) -> None:
        sharing = self._sharing(year)
        total = sum(line.scale * product.benefits(line.age(year)) for line, product in sharing) or np.inf
        for line, product in sharing:
            values[line.rows] = product.declare(values[line.rows], rate, transfer / total)

    def _shareholders_part(self, blocks: dict[str, Flows]) -> Amount:
        """Takes it out of the terminal bonuses in these flows. It buys no guaranteed annuity."""
        share, total = self.pool.bonuses.shareholders if self.pool.bonuses else 0, np.zeros(1)
        for label, flows in blocks.items():
            if "terminal_deaths" in flows:
                deaths, maturities = share * flows["terminal_deaths"], share * flows["terminal_maturities"]
                cuts = {"deaths": -deaths, "maturities": -maturities, "matured_payouts": -maturities}
                cuts["guarantees"] = -share * flows.get("terminal_guarantees", 0.0)
                blocks[label], total = added(flows, cuts), total + deaths + maturities
        return total
