"""The one loop that keeps the books of every fund under every policy.

Each year: the opening flow, the policy's decision, rebalancing and its costs, returns, the closing flow, valuation.
At the horizon the holdings are sold.

A fund that cannot meet a payment has run out. Its balance turns negative, and the debt grows at the year's highest
return of any mix within the limits. No strategy can then gain by running out, which keeps the solver's bound valid.
Under unlimited gearing there is no such debt: the fund goes on investing.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Sampling
from alm.model import Observations, State
from alm.scenarios import Chunk
from liabilities.books import Books, Notes
from liabilities.dealing import Desk, after_costs
from liabilities.fund import Earned, Ledger, Passage
from liabilities.policy import Decision, Policy, Position, Setting, Situation, Weights, funding_level

Found = TypeVar("Found")


@dataclass(frozen=True)
class Year:
    """What the markets did in one year, which is the same for every policy."""

    seen: Observations
    economy: State
    """At its end."""
    factors: Array
    debt_factor: Array
    own: Earned

    @staticmethod
    def of(setting: Setting, before: Position, seen: Observations, economy: State) -> "Year":
        own = setting.earned(before, seen, economy)
        factors = setting.factors(seen, own)
        return Year(seen, economy, factors, setting.debt_factor(factors), own)


class Accounts:
    """One policy's books while they are being written: read `situation`, decide, and `advance`.

    A fund that acts on its own balance overrides the steps of the year, but not the year itself.
    """

    def __init__(self, setting: Setting, paths: range, economy: State, reported: bool = False) -> None:
        """If the books are to be `reported`, they also keep what no objective needs."""
        self.setting, self.paths, self.reported = setting, paths, reported
        self.rows, self.dates, self.forced = list[list[Array]](), list[list[Array]](), list[Array]()
        self.own = Earned()
        fund, balance = setting.ledger.start(economy)
        holdings = np.outer([setting.ledger.holdings.get(name, 0.0) for name in setting.limits.names], balance)
        self._arrive(Position(economy, fund, np.ones(len(paths))), balance, holdings, np.full(len(paths), -np.inf))

    def advance(self, choice: Weights | Decision, year: Year) -> None:
        now, limits = self.situation, self.setting.limits
        decision = choice if isinstance(choice, Decision) else Decision(choice)
        contribution = self._contribution(decision)
        available = now.invested + contribution
        invested, weights = self._deal(decision, available, year)
        indebted = (invested < 0) & (not limits.unlimited)
        holdings = self._grown(np.where(indebted, 0, invested) * weights, year)
        worth = np.where(indebted, invested * year.debt_factor, holdings.sum(axis=0))
        fund, closing = self._close(year, worth, weights)
        selling_up = limits.costs @ np.abs(holdings) if year.economy.year == self.setting.years else 0
        costs = available - invested + selling_up
        self.rows.append(
            [self.opening, contribution, invested, worth - invested, costs, closing, year.debt_factor, weights]
        )
        position, self.own = Position(year.economy, fund, now.position.prices * year.seen.prices), year.own
        self._arrive(position, worth + closing - selling_up, holdings, now.highest_funding)

    def books(self, sampling: Sampling | None = None) -> Books:
        balance, liabilities, prices, by_basis = map(np.array, zip(*self.dates, strict=True))
        opening, paid, invested, gains, costs, closing, debt, weights = map(np.array, zip(*self.rows, strict=True))
        years = opening, paid, invested, gains, costs, closing, debt, weights
        sampling, geared = sampling or Sampling.equal(len(self.paths)), self.setting.limits.unlimited
        books = Books(balance, liabilities, prices, *years, balance[-1], geared, sampling, by_basis)
        books = replace(books, notes=self._notes(books))
        last = books.standing
        if self.setting.ledger.has_liabilities:
            return replace(books, outcome=funding_level(last.balance[-1], last.liabilities[-1]))
        return replace(books, outcome=last.balance[-1] / self.setting.unit(last.prices[-1]))

    def _arrive(self, position: Position, balance: Array, holdings: Array, highest: Array) -> None:
        ledger, date = self.setting.ledger, (position.fund, position.economy)
        value = ledger.value(*date)
        by_basis = [ledger.value_on(basis, *date) for basis in (ledger.bases if self.reported else ())]
        self.dates.append([balance, value, position.prices, np.reshape(by_basis, (-1, len(balance)))])
        self.opening = ledger.opening_flow(position.fund) + ledger.income(*date)
        now = Situation(self.setting, self.paths, position, balance, balance + self.opening, holdings, value, highest)
        now = self._review(now)
        self.situation = now = replace(now, highest_funding=np.maximum(highest, funding_level(*self.dates[-1][:2])))
        for shown in (now.balance, now.invested, holdings, now.liabilities, now.highest_funding, position.prices):
            shown.flags.writeable = False  # a policy must not be able to change the books

    def _review(self, situation: Situation) -> Situation:
        """What the policy is shown, after anything that the fund does of its own accord at this date."""
        return situation

    def _contribution(self, decision: Decision) -> Array:
        contribution: Array = np.broadcast_to(decision.contribution, len(self.paths)) * 1.0
        if not (contribution.min() >= 0 and np.isfinite(contribution.max())):
            raise InputError("a policy gave a contribution that is negative or not finite. Give 0 or more.")
        return contribution

    def _deal(self, decision: Decision, available: Array, year: Year) -> tuple[Array, Array]:
        """What is invested, and its weights."""
        if decision.hedge is not None:
            raise InputError('the strategy has a "hedge", which needs a pension fund with an "overlay". Add that.')
        limits, now = self.setting.limits, self.situation
        target = limits.arranged(decision.weights, len(self.paths), available)
        if not self.setting.has_illiquid_assets:
            return after_costs(available, target, now.holdings, limits.costs), target
        desk, amounts = Desk.at(self.setting, now.year, now.holdings, self.own.paid_out).planned(available, target)
        return self._settled(desk, desk.dealt(amounts), target)

    def _settled(self, desk: Desk, amounts: Array, target: Array) -> tuple[Array, Array]:
        self.forced += [desk.forced] * self.reported
        invested = amounts.sum(axis=0)
        return invested, np.divide(amounts, invested, out=target, where=invested > 0)

    def _grown(self, amounts: Array, year: Year) -> Array:
        holdings = amounts * year.factors
        if self.setting.has_illiquid_assets and amounts.min() < 0:
            return np.where(amounts < 0, amounts * year.debt_factor, holdings)
        return holdings

    def _close(self, year: Year, worth: Array, weights: Array) -> tuple[State, Array]:
        """The fund's next state, and its flow at the year end."""
        ledger, now = self.setting.ledger, self.situation.position
        own = (worth, (weights * year.factors).sum(axis=0)) if ledger.reacts_to_assets else ()
        return ledger.advance(now.fund, Passage(now.economy, year.seen, year.economy, *own))

    def _notes(self, books: Books) -> Notes:
        if not self.forced:
            return Notes()
        sales, names = np.array(self.forced) / self.setting.unit(books.prices[:-1])[:, None], self.setting.limits.names
        means = {("forced_sale.mean", name): sales[:, k] for k, name in enumerate(names)}
        means["forced_sale.probability", ""] = 1.0 * np.logical_or.accumulate(sales.sum(axis=1) > books.rounding)
        means["forced_sale.loss", ""] = np.cumsum(self.setting.limits.haircuts @ sales, axis=0)
        overdrawn = books.weights.min(axis=1) * books.invested < -books.rounding
        means["overdraft.probability", ""] = 1.0 * np.logical_or.accumulate(overdrawn & (books.invested > 0))
        return Notes(means=means)


class Memo(dict[Hashable, Any]):
    def __call__(self, key: Hashable, work: Callable[..., Found], *arguments: Any) -> Found:
        if key not in self:
            self[key] = work(*arguments)
        found: Found = self[key]
        return found

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        """It reaches another process empty, since some keys are addresses in this one."""
        return Memo, ()


@dataclass(frozen=True)
class Course:
    """A chunk of paths made ready for any number of policies, which share all the work that they can."""

    setting: Setting
    chunk: Chunk
    reported: bool = False
    once: Memo = field(default_factory=Memo)
    """For work that is the same for every policy."""

    @property
    def years(self) -> list[Year]:
        """Not a cached property, whose one lock in Python 3.11 would let only one thread at a time work on any."""
        return self.once("years", self._years)

    def _years(self) -> list[Year]:
        """A ledger that reacts to its assets has no assets of its own, so its opening state stands for any."""
        ledger, states, years = self.shared.ledger, self.chunk.states, []
        fund = ledger.start(states[0])[0]
        for before, seen, economy in zip(states, self.chunk.observations, states[1:], strict=False):
            years.append(Year.of(self.setting, Position(before, fund, seen.prices), seen, economy))
            fund = fund if ledger.reacts_to_assets else ledger.advance(fund, Passage(before, seen, economy))[0]
        return years

    @cached_property
    def shared(self) -> Setting:
        return self.setting if self.setting.ledger.reacts_to_assets else replace(self.setting, ledger=_Shared(self))

    def run(self, policy: Policy, fee: float = 0.0) -> Books:
        """With a further yearly `fee` on the invested assets."""
        accounts = self.setting.ledger.accounts(self) or Accounts(
            self.shared, self.chunk.paths, self.chunk.states[0], self.reported
        )
        for year in self.years:
            choice = policy.mix(replace(accounts.situation, setting=self.setting))
            accounts.advance(choice, replace(year, factors=year.factors * (1 - fee)) if fee else year)
        return accounts.books(self.chunk.sampling)


def keep_books(setting: Setting, policies: Sequence[Policy], chunk: Chunk) -> list[Books]:
    """Project each policy along the same paths."""
    return list(map(Course(setting, chunk).run, policies))


class _Shared(Ledger):
    """A ledger that ignores its assets, on one chunk: each valuation is worked out for the first policy alone."""

    def __init__(self, course: Course) -> None:
        self.ledger = ledger = course.setting.ledger
        self.once = course.once
        self.has_liabilities, self.bases, self.holdings = ledger.has_liabilities, ledger.bases, ledger.holdings
        self.held_to_maturity, self.sale_order = ledger.held_to_maturity, ledger.sale_order

    def start(self, economy: State) -> tuple[State, Array]:
        return self.once("start", self.ledger.start, economy)

    def opening_flow(self, state: State) -> Array:
        return self.once(("flow", state.year), self.ledger.opening_flow, state)

    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        return self.ledger.step(state, seen, None)

    def advance(self, state: State, year: Passage) -> tuple[State, Array]:
        return self.once(("step", state.year), self.ledger.advance, state, year)

    def value(self, state: State, economy: State) -> Array:
        return self.once(("value", state.year), self.ledger.value, state, economy)

    def value_on(self, basis: str, state: State, economy: State) -> Array:
        return self.once(("value", state.year, basis), self.ledger.value_on, basis, state, economy)

    def income(self, state: State, economy: State) -> Array:
        return self.once(("income", state.year), self.ledger.income, state, economy)
