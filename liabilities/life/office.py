"""A life fund under a model: pure functions of one state, which can be branched from any date.

The state's first row is the price index. Each fund's rows follow, with those of its blocks.

As a `Ledger` it shows the projector the main fund. Sub-funds are within its state, and reach the main fund only as
transfers and support. The main fund's bonds are set aside at the start of each year and put back at its end, so the
balance includes them while a strategy invests only the rest.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, located, suggestion
from alm.model import Model, Observations, State
from alm.scenarios import Chunk
from liabilities.fund import Ledger, Passage
from liabilities.life.bonds import BondBook
from liabilities.life.claims import Amount
from liabilities.life.frictions import friction_notes
from liabilities.life.lines import Line
from liabilities.life.pots import ASSETS, BONDS, ENDURED, HELD, HIGHEST, HOLDINGS, RESERVE, SMOOTHED, Pot, Turn
from liabilities.life.product import OWN_FUND, Block, Moment, Outset
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN, Pool, SubFund
from liabilities.limits import Limits
from liabilities.policy import Decision, Policy, Position, Setting, Situation, funding_level
from liabilities.valuation.laws import pricing_model

_MOST_SHARED_ROWS = 200


@dataclass(frozen=True)
class Manager:
    """A policy, with the assets and the horizon for which it was meant."""

    policy: Policy
    limits: Limits | None = None
    years: int | None = None


@dataclass(frozen=True)
class Office(Ledger):
    """A life fund under one model."""

    model: Model
    pots: tuple[Pot, ...]
    """The main fund comes first."""
    first: Array
    """The state of one path at the valuation date."""
    assets: tuple[str, ...]
    """In the order of the rows of holdings."""
    manager: Manager | None = None
    """Of the main fund, when the projector is not running it."""

    has_liabilities = pays_out = True

    @staticmethod
    def of(pools: Mapping[str, Pool], blocks: Mapping[str, Block], outset: Outset) -> "Office":
        today, pots, row = outset.today(), list[Pot](), 1
        for name, pool in pools.items():
            rows, lines = slice(row, row := row + HOLDINGS + len(today.model.offers.assets)), list[Line]()
            for label, block in blocks.items():
                if (block.sub_fund or MAIN) == name:
                    lines += Line.all_of(label, block, outset, lines[-1].rows.stop if lines else row)
            with located(f'in the fund "{name}"'):
                book = None if pool.bonds is None else BondBook.of(pool.bonds.holdings, today)
                if isinstance(pool, SubFund):
                    pool.strategy.prepare(pools[MAIN], today.model, max((line.end for line in lines), default=1))
            pots.append(Pot(name, pool, tuple(lines), rows, book))
            row = lines[-1].rows.stop if lines else row
        first = np.zeros((row, 1))
        first[0] = 1
        for pot in pots:
            first[pot.rows][[HELD, SMOOTHED]] = 1
            for line in pot.lines:
                first[line.rows] = line.product.start(today)
            first[pot.rows][BONDS] = 0 if pot.book is None else pot.book.worth(today, np.zeros(1))[1]
            if pot.name != MAIN or today.model.offers.nominal_curve or pot.pool.market_value is not None:
                first[pot.rows][ASSETS] = pot.opening_assets(first, today)
        return Office(today.model, tuple(pots), first, today.model.offers.assets)

    def under(self, model: Model) -> "Office":
        """The same fund on another law or other curves. Nothing is worked out again, and its bonds stay the same."""
        return self if model is self.model else replace(self, model=model)

    @cached_property
    def priced(self) -> "Office":
        """On the law that gives market-consistent values."""
        return self.under(pricing_model(self.model))

    def stressed(self, stress: Stress) -> "Office":
        known = [line.name for pot in self.pots for line in pot.lines]
        for name in (name for name in stress.blocks or () if name not in known):
            raise InputError(f'the stress names a block "{name}". {suggestion(name, known)}')
        pots = (replace(pot, lines=tuple(line.stressed(stress) for line in pot.lines)) for pot in self.pots)
        return replace(self, pots=tuple(pots))

    def managed(self, policy: Policy, limits: Limits | None = None, years: int | None = None) -> "Office":
        """With the main fund's assets run by this policy, which matters to its claims only if it is with profits."""
        return replace(self, manager=Manager(policy, limits, years))

    def only(self, fund: str) -> "Office":
        """Without the business of the other funds, which has no effect on this one's claims."""
        main = self.pots[0] if fund == MAIN else replace(self.pots[0], lines=(), book=None)
        return replace(self, pots=(main, *(pot for pot in self.pots[1:] if pot.name == fund)))

    @property
    def years(self) -> int:
        """Until the last policy has gone."""
        return max(pot.end for pot in self.pots)

    @property
    def reacts_to_assets(self) -> bool:  # type: ignore[override]
        """A large state says so too, since the projector would otherwise keep a copy of it for every year."""
        main = self.pots[0]
        return main.book is not None or main.pool.bonuses is not None or len(self.first) > _MOST_SHARED_ROWS

    @property
    def nonlinearity(self) -> str:
        return self.pots[0].pool.nonlinearity

    def moment(self, state: State, economy: State) -> Moment:
        return Moment(self.model, economy, state.values[0])

    def assets_of(self, state: State) -> dict[str, Array]:
        """By fund. The main fund's are kept only under a manager, or if it reacts to them."""
        return {pot.name: state.values[pot.rows][ASSETS] for pot in self.pots}

    def opening_state(self, economy: State, shocks: Mapping[str, Amount] | None = None) -> State:
        """At the valuation date, after any jump in the prices of assets."""
        state = State(values := np.repeat(self._today, economy.paths, axis=1), economy.year)
        if not shocks:
            return state
        for pot in filter(self._manager_of, self.pots):
            own = values[pot.rows]
            own[HOLDINGS:] = (own[ASSETS] - own[BONDS]) * self._weights(pot, state, economy, own[ASSETS] - own[BONDS])
        return self.restated(state, economy, shocks)

    def restated(self, state: State, economy: State, shocks: Mapping[str, Amount] | None = None) -> State:
        """A state from another law or stress, with its bonds and reserves on this one's, after any jump in prices."""
        values, now, shocks = state.values.copy(), self.moment(state, economy), shocks or {}
        self.model.require_assets(tuple(shocks))
        for pot in self.pots:
            own = values[pot.rows]
            before = own[ASSETS].copy()
            for row, name in enumerate(self.assets, start=HOLDINGS):
                own[ASSETS] += own[row] * (shocks.get(name, 1.0) - 1)
                own[row] *= shocks.get(name, 1.0)
            if pot.book is not None:
                later = own[HELD] * pot.book.worth(now, own[ENDURED])[1]
                own[ASSETS], own[BONDS] = own[ASSETS] + later - own[BONDS], later
            earned = np.divide(own[ASSETS], before, out=np.ones(state.paths), where=before > 0)
            for line in (line for line in pot.lines if line.is_held_at(economy.year)):
                values[line.rows] = line.product.shocked(values[line.rows], {**shocks, OWN_FUND: earned})
            if pot.pool.bonuses is not None:
                own[SMOOTHED] /= np.maximum(earned, 1e-6)
            if self._is_reviewed(pot):
                own[RESERVE] = pot.reserves(values, now).whole
        return State(values, state.year)

    def turn(self, state: State, year: Passage) -> tuple[State, dict[str, Turn]]:
        """A year of every fund. The main fund's assets come from `year`, or else from the manager, if either."""
        values, start = state.values.copy(), self.moment(state, year.before)
        end, turns = Moment(self.model, year.after, start.prices * year.seen.prices), dict[str, Turn]()
        for pot in (*self.pots[1:], self.pots[0]):
            own, given = values[pot.rows], pot.name == MAIN and year.assets is not None
            holds = given or self._manager_of(pot) is not None
            if pot.pool.bonuses is not None and not holds:
                raise InputError("a with-profits fund's claims depend on how it invests. Give a strategy.")
            payable = pot.payable(values, state.year)
            turns[pot.name] = turn = pot.open(values, state.year, start.prices, holds)
            if holds:
                invested = own[ASSETS] + turn.opening_flow - turn.set_aside
                if not given or (earned := year.earned) is None:
                    earned, turn.fees = self._invest(pot, state, year, own, invested)
                turn.gains = year.assets - invested if given and year.assets is not None else invested * (earned - 1)
                pot.grow(values, turn, end, earned)
            pot.close(values, turn, year.seen, start, end, payable)
            if holds:
                own[ASSETS] = invested + turn.gains + turn.bonds + turn.closing_flow
                own[ASSETS] += _from_sub_funds(turns) if pot.name == MAIN else 0
            if self._is_reviewed(pot):
                pot.review(values, turn, end)
        values[0] = end.prices
        return state.next(values), turns

    def walk(self, chunk: Chunk, state: State | None = None) -> Iterator[tuple[State, dict[str, Turn]]]:
        """Each year of a chunk, on that chunk's model, with the state at its end. A `branch` needs its state."""
        office = self.under(chunk.model)
        state = state or self.opening_state(chunk.states[0])
        for year in map(Passage, chunk.states, chunk.observations, chunk.states[1:]):
            state, turns = office.turn(state, year)
            yield state, turns

    def start(self, economy: State) -> tuple[State, Array]:
        state = self.opening_state(economy)
        return state, self.assets_of(state)[MAIN].copy()

    def opening_flow(self, state: State) -> Array:
        turn = self.pots[0].open(state.values.copy(), state.year, state.values[0], self.reacts_to_assets)
        return np.zeros(state.paths) + turn.opening_flow - turn.set_aside

    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        raise NotImplementedError("a life fund needs the curves at each year end, which advance gives it")

    def advance(self, state: State, year: Passage) -> tuple[State, Array]:
        following, turns = self.turn(state, year)
        return following, main_flow(turns) + np.zeros(state.paths)

    def value(self, state: State, economy: State) -> Array:
        return np.zeros(state.paths) + self.pots[0].reserves(state.values, self.moment(state, economy)).whole

    def notes(self, limits: Limits) -> list[str]:
        return [*friction_notes(limits, self.pots), *super().notes(limits)]

    def signals(self, state: State) -> Array:
        """Prices, the units of each block, and each sub-fund's surplus."""
        rows = [np.log(state.values[0])]
        for pot in self.pots:
            rows += [state.values[line.rows][:3].sum(axis=0) for line in pot.lines if line.rows.stop > line.rows.start]
            rows += [state.values[pot.rows][ASSETS] - state.values[pot.rows][RESERVE]] * (pot.name != MAIN)
        return np.array(rows)

    @cached_property
    def _today(self) -> Array:
        """With the bonds and the reserves on this law and under this stress."""
        return self.restated(State(self.first), self.model.central_states(0)[0]).values

    def _is_reviewed(self, pot: Pot) -> bool:
        return pot.name != MAIN or pot.pool.bonuses is not None

    def _manager_of(self, pot: Pot) -> Manager | None:
        return Manager(pot.pool.strategy, years=pot.end) if isinstance(pot.pool, SubFund) else self.manager

    def _weights(self, pot: Pot, state: State, economy: State, invested: Array) -> Array:
        """In the order of `assets`."""
        manager, own = self._manager_of(pot), state.values[pot.rows]
        assert manager is not None
        limits = manager.limits or _any_mix(self.assets)
        order = [self.assets.index(name) for name in limits.names]
        owed = own[RESERVE] if self._is_reviewed(pot) else self.value(state, economy)
        setting = Setting(self.model, self, limits, manager.years or self.years, "nominal")
        highest = np.maximum(own[HIGHEST], funding_level(own[ASSETS], owed))
        position, holdings = Position(economy, state, state.values[0]), own[HOLDINGS:][order]
        situation = Situation(setting, range(state.paths), position, own[ASSETS], invested, holdings, owed, highest)
        with located(f'in the fund "{pot.name}"'):
            choice = manager.policy.mix(situation)
            if isinstance(choice, Decision) and np.any(choice.contribution):
                raise InputError("the strategy pays in contributions, which a run-off does not. Use one without them.")
            weights = np.zeros((len(self.assets), state.paths))
            weights[order] = limits.arranged(choice.weights if isinstance(choice, Decision) else choice, state.paths)
        return weights

    def _invest(self, pot: Pot, state: State, year: Passage, own: Array, invested: Array) -> tuple[Array, Array]:
        """The factor of its mix after fees, and the fees. A fund below zero borrows at that, so no value is lost."""
        grown = self._weights(pot, state, year.before, invested) * [year.seen.assets[name] for name in self.assets]
        fees = self._fee_rates(pot)[:, None] * grown
        grown -= fees
        level = funding_level(own[ASSETS], own[RESERVE])
        own[HOLDINGS:], own[HIGHEST] = invested * grown, np.maximum(own[HIGHEST], np.where(level < np.inf, level, 0))
        return grown.sum(axis=0), invested * fees.sum(axis=0)

    def _fee_rates(self, pot: Pot) -> Array:
        manager = self._manager_of(pot)
        listed = manager.limits.assets if manager and manager.limits else {}
        return np.array([listed[name].fee if name in listed else 0.0 for name in self.assets])


@cache
def _any_mix(assets: tuple[str, ...]) -> Limits:
    return Limits.long_only(assets)


def _from_sub_funds(turns: Mapping[str, Turn]) -> Amount:
    return sum(sum(turn.transfers) - turn.support for name, turn in turns.items() if name != MAIN)


def main_flow(turns: Mapping[str, Turn]) -> Amount:
    """What the projector sees at the year end."""
    return turns[MAIN].closing_flow + turns[MAIN].bonds + _from_sub_funds(turns)
