"""A fund as a balance sheet whose own funds can be followed through a year, and valued at either end of it.

Own funds are split into parts that add up: the investments, and each block of liabilities. What a part is worth is
either known on a path, or is the mean of its deflated later flows over inner paths. Money that its owners put in or
take out is no gain or loss.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Sampling
from alm.files.holdings import GOVERNMENT
from alm.model import Model, Observations, State
from alm.scenarios import CHUNK, Chunk, checked_step
from liabilities.books import Books
from liabilities.capital.risks import InsuranceRisks, LiabilitySpread
from liabilities.capital.shocks import Move
from liabilities.fund import Ledger, Passage
from liabilities.journey.bonds import Zeros
from liabilities.journey.roles import Nature
from liabilities.life.sub_fund import MAIN
from liabilities.life.values import Key
from liabilities.policy import Decision, Policy, Setting, Situation, Weights
from liabilities.projector import Course
from liabilities.valuation.laws import Forward, forward_chunk, pricing_model

INVESTMENTS, LIABILITIES = "investments", "liabilities"
MARKET_ONLY, POLICIES = "market-only", "policies"
_STRESS_FIELDS = {
    "longevity": ("mortality", "catastrophe"),
    "lapses": ("lapses", "greatest_lapse_fall"),
    "expenses": ("expenses", "expense_inflation"),
}


@dataclass(frozen=True)
class Hold(Policy):
    weights: Mapping[str, float]

    def mix(self, situation: Situation) -> Weights:
        return self.weights


@dataclass(frozen=True)
class _Within(Policy):
    """A policy that keeps to its own horizon, in books that run past it."""

    policy: Policy
    setting: Setting

    def mix(self, situation: Situation) -> Weights | Decision:
        return self.policy.mix(replace(situation, setting=self.setting))


@dataclass(frozen=True)
class Closing:
    """The first year, on a batch of paths."""

    gains: Array
    """In today's money and without the change in any simulated value, as parts by paths."""
    discount: Array
    fund: State
    factors: Array
    """Of what may be held, as assets by paths."""


@dataclass(frozen=True)
class Compartment:
    """A fund or a sub-fund, with assets of its own."""

    name: str
    blocks: Mapping[str, str]
    """The kind of each for the minimum capital: "unit_linked", "guaranteed" or "other"."""
    units: float = 0.0
    shares_profits: bool = False
    ratings: tuple[str, ...] = ()
    """Of the bonds in its holdings file."""
    is_fenced: bool = False


@dataclass(frozen=True)
class Struck:
    """A firm just after an instant move, on one path."""

    firm: "Firm"
    model: Model
    fund: State
    assets: dict[str, float]
    """By compartment."""
    exact: Array | None = None
    """The value of each key, if that takes no inner paths."""
    guaranteed: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Firm(ABC):
    """Its methods serve, in order: the one-year calculation, instant stresses, and the projected solvency ratio."""

    setting: Setting
    policy: Policy
    risks: InsuranceRisks | None = field(default_factory=InsuranceRisks)
    """None leaves them all out."""

    @property
    def model(self) -> Model:
        return self.setting.model

    @property
    def parts(self) -> tuple[str, ...]:
        return INVESTMENTS, LIABILITIES

    @property
    def is_simulated(self) -> bool:
        """Whether valuing it takes inner paths."""
        return False

    @property
    def is_linear(self) -> bool:
        """Whether the mix changes nothing but the return on what is invested."""
        return not self.setting.nonlinearity

    @property
    def exposures(self) -> tuple[str, ...]:
        """The insurance risks that could move its value."""
        return ()

    @cached_property
    def moving(self) -> tuple[str, ...]:
        """Those that do."""
        return () if self.risks is None else self.risks.among(self.exposures)

    @property
    def scope(self) -> str:
        """Which risks its capital covers."""
        in_model = ["longevity"] if "mortality_deviation" in self.model.series(self.economy) else []
        others = dict.fromkeys([*in_model, *self.moving])
        return ", ".join(["market", *others]) if others else MARKET_ONLY

    @property
    def backing_assets(self) -> tuple[str, ...]:
        """Those whose returns reach its later flows."""
        return ()

    @property
    def years(self) -> int:
        """Until its last simulated flow."""
        return 1

    @property
    def batch(self) -> int:
        """An even number of paths that fit the cache."""
        return CHUNK

    @cached_property
    def economy(self) -> State:
        return self.model.central_states(0)[0]

    @cached_property
    def pricing(self) -> Model:
        return pricing_model(self.model)

    @cached_property
    def dealt(self) -> Books:
        """The first year's books on one path, which show what is invested today and how."""
        middle = np.full((self.model.offers.shocks, 1), 0.5)
        return Course(self.setting, year_on(self.model, self.economy, middle), reported=True).run(self.policy)

    @cached_property
    def held_assets(self) -> tuple[str, ...]:
        """Those, and any in its mix today."""
        mix = (name for name, weight in zip(self.setting.limits.names, self.dealt.weights[0], strict=True) if weight)
        return tuple(dict.fromkeys([*mix, *self.backing_assets]))

    @property
    def can_fail(self) -> bool:
        """A saver owes nothing, and so has no solvency."""
        return self.setting.ledger.has_liabilities or self.setting.ledger.pays_out

    def notes(self) -> list[str]:
        """What its capital leaves out that the user may not expect, as sentences."""
        return []

    def instant_notes(self) -> list[str]:
        """The same for its instant stresses alone."""
        return []

    @abstractmethod
    def opening(self) -> tuple[State, Array]:
        """The fund's state today on one path, and what is known of each part."""

    @abstractmethod
    def first_year(self, chunk: Chunk) -> Closing: ...

    def changed(self, log_factors: Array) -> "Firm":
        """With other assumptions from year 1 on. There is a factor for each risk that is `moving`."""
        return self

    def restated(self, fund: State, economy: State) -> State:
        """A state at year 1, on its own assumptions."""
        return fund

    def later(self, chunk: Chunk, fund: State) -> Array:
        """The deflated flows on priced paths that start from these states, as parts by paths."""
        raise NotImplementedError("this firm's values are known")

    def holding(self, weights: Array) -> "Firm":
        return replace(self, policy=Hold(self.setting.limits.named(weights)))

    @property
    def paid_in(self) -> Array:
        """By its owners or its sponsor today, less what they take."""
        return _from_owners(self.dealt)

    @property
    def compartments(self) -> tuple[Compartment, ...]:
        return (Compartment(MAIN, {LIABILITIES: "other"}),)

    @property
    def keys(self) -> list[Key]:
        """What a stress revalues."""
        return [(block, POLICIES) for each in self.compartments for block in each.blocks]

    @property
    def counted(self) -> Array:
        """How each key's value enters the own funds."""
        return np.ones(len(self.keys))

    @property
    def feels(self) -> frozenset[str]:
        """The fields of a `Stress` on which its value could rest."""
        return frozenset()

    @property
    def follows_spreads(self) -> bool:
        """Whether credit spreads reach it other than through the assets of its mix."""
        return any(rating != GOVERNMENT for each in self.compartments for rating in each.ratings)

    @property
    def own_bonds(self) -> Mapping[str, tuple[Nature, Zeros]]:
        """The assets that the fund defines, where the model defines the rest."""
        return {}

    @abstractmethod
    def struck(self, move: Move, model: Model, factors: Mapping[str, float]) -> Struck:
        """`model` has the new curves, and `factors` multiply the prices of the assets that are held."""

    def by_key(self, chunk: Chunk, fund: State) -> Array:
        """As `later`, but as keys by paths."""
        return self.later(chunk, fund)[1:]

    def supervised(self, adjustment: LiabilitySpread | None) -> "Firm":
        """With its liabilities as the standard formula values them."""
        raise InputError("a savings plan owes nothing, so it has no standard formula. Use [analyses.capital].")

    @property
    def last_year(self) -> int:
        """When it makes its last payment, counting any later sales."""
        return self.years

    def in_force(self, years: int, later_sales: bool = False) -> dict[str, Array]:
        """By block and date: the value of all its later flows, in or out, on the path that today's curves imply."""
        raise NotImplementedError("this firm owes nothing")

    def off_books(self, fund: State, economy: State) -> Array:
        """What is worth something to its owners beside the books' assets less liabilities. It takes no inner paths."""
        return np.zeros(fund.paths)

    def ledger_with(self, bonus_share: Array) -> Ledger:
        """That of a year in which each path declares this share of its usual bonus."""
        return self.setting.ledger

    def a_year_on(self, fund: State, balance: Array, year: Passage) -> Array:
        """Its worth after a year, on the same footing, apart from what the strategy invests."""
        ledger = self.setting.ledger
        following, closing = ledger.advance(fund, year)
        return np.asarray(closing - ledger.value(following, year.after) + self.off_books(following, year.after))


class Booked(Firm):
    """Any fund, with its liabilities as its own ledger values them."""

    def opening(self) -> tuple[State, Array]:
        books = self.dealt
        return self.setting.ledger.start(self.economy)[0], np.array([books.balance[0, 0], -books.liabilities[0, 0]])

    def first_year(self, chunk: Chunk) -> Closing:
        """The books run past the horizon, so that nothing is sold up even if that is a year away."""
        course = Course(replace(self.setting, years=self.setting.years + 1), chunk, reported=True)
        books, discount = course.run(_Within(self.policy, self.setting)), one_year_bond(chunk)
        paid_in = _from_owners(books) + (0 if self.can_fail else books.opening_flows[0])
        flows = books.opening_flows[0] + books.contributions[0] - paid_in + discount * books.closing_flows[0]
        owed = flows + books.liabilities[0] - discount * books.liabilities[1]
        invested = discount * books.balance[1] - books.balance[0] - paid_in - flows
        return Closing(np.array([invested, owed]), discount, self._following(chunk), course.years[0].factors)

    def struck(self, move: Move, model: Model, factors: Mapping[str, float]) -> Struck:
        (fund, known), books = self.opening(), self.dealt
        changes = np.array([factors.get(name, 1.0) - 1 for name in self.setting.limits.names])
        assets = float(known[0] + books.invested[0, 0] * (books.weights[0, :, 0] @ changes))
        return Struck(self, model, fund, {MAIN: assets}, known[1:])

    def _following(self, chunk: Chunk) -> State:
        return State(np.empty((0, len(chunk.paths))), 1)


def felt_by_policies(exposures: Iterable[str]) -> frozenset[str]:
    """The fields of a `Stress` that reach policies which are exposed to these risks."""
    return frozenset({"mass_lapse", *(key for name in exposures for key in _STRESS_FIELDS.get(name, ()))})


def year_on(model: Model, economy: State, uniforms: Array) -> Chunk:
    """One year from these states, on chosen shocks."""
    following, seen = checked_step(model, economy, np.ascontiguousarray(uniforms))
    return Chunk(model, range(economy.paths), [economy, following], [seen], Sampling.equal(economy.paths))


def central_chunk(model: Model, economy: State, years: int) -> Chunk:
    """The future that the curves imply or, for a model that lacks one of them, that in which every shock is median."""
    if Forward.suits(model):
        return forward_chunk(model, economy, years)
    middle, states, seen = np.full((model.offers.shocks, economy.paths), 0.5), [economy], list[Observations]()
    for _ in range(years):
        year = year_on(model, states[-1], middle)
        states.append(year.states[1])
        seen += year.observations
    return Chunk(model, range(economy.paths), states, seen, Sampling.equal(economy.paths))


def _from_owners(books: Books) -> Array:
    flows = books.notes.flows
    return np.asarray(
        books.contributions[0] + sum(flows[key][0] for key in ("contributions", "refund") if key in flows)
    )


def one_year_bond(chunk: Chunk) -> Array:
    return np.asarray(np.exp(chunk.model.log_discount(chunk.states[0], np.ones(1))[0]))
