"""The interface of a fund: what it is owed and owes, year by year, on a batch of paths.

A `Fund` is the user's description. Its `Ledger` is that description under one model: pure functions of a state, like
the model's own, so that the solver can branch both together. Flows are nominal, and positive into the fund.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, suggestion
from alm.model import Model, Observations, State
from alm.parameters import Parameters

if TYPE_CHECKING:
    from liabilities.limits import Limits
    from liabilities.projector import Accounts, Course

Money = Literal["nominal", "real"]


@dataclass(frozen=True)
class Earned:
    """What a fund's own assets did over a year, by name."""

    factors: Mapping[str, Array] = field(default_factory=dict)
    paid_out: Mapping[str, Array] = field(default_factory=dict)
    """For those held to maturity: the share of the closing value that came as cash."""


@dataclass(frozen=True)
class Passage:
    """One year on a batch of paths. The last two are given only to a fund that reacts to its assets."""

    before: State
    seen: Observations
    after: State
    assets: Array | None = None
    """Just before the flow at the year end."""
    earned: Array | None = None
    """The factor of the mix that was held."""


class Ledger(ABC):
    """In every method `state` is the fund's own state and `economy` is the model's, both at the same date."""

    has_liabilities = False
    """Whether the outcome is a funding level rather than an amount."""
    pays_out = False
    """Whether any flow is negative, so that the fund can run out."""
    reacts_to_assets = False
    """Whether flows depend on the fund's own returns. If not, every strategy shares one calculation of them."""
    bases: tuple[str, ...] = ()
    """The names of the bases on which the funding level is also reported."""
    holdings: Mapping[str, float] = {}
    """The share of the opening assets in each asset. With none, the fund opens in money that has yet to be invested."""
    held_to_maturity: tuple[str, ...] = ()
    """Those of the fund's own assets that a policy cannot sell."""
    sale_order: tuple[str, ...] = ()
    """The assets that are sold first when a sale is forced."""
    outcomes: tuple[str, ...] = ()
    """Further outcomes that its accounts work out, for an objective to be about."""

    @abstractmethod
    def start(self, economy: State) -> tuple[State, Array]:
        """The fund's state and its assets at year 0."""

    @abstractmethod
    def opening_flow(self, state: State) -> Array:
        """The flow at the start of the coming year, before the assets are rebalanced."""

    def income(self, state: State, economy: State) -> Array:
        """What is paid in beside the opening flow, at a rate that may depend on the curves, such as a normal cost."""
        return np.zeros(state.paths)

    @abstractmethod
    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        """The state a year on, and the flow at the year end. `assets`, just before it, is given if the fund reacts."""

    def advance(self, state: State, year: Passage) -> tuple[State, Array]:
        """How `step` is called. A fund whose flows depend on the curves, or on what it earned, overrides this."""
        return self.step(state, year.seen, year.assets)

    def value(self, state: State, economy: State) -> Array:
        """The value of all later payments, including the one at the start of the coming year."""
        return np.zeros(state.paths)

    def value_on(self, basis: str, state: State, economy: State) -> Array:
        """The same on one of the named `bases`."""
        raise InputError(f'the fund has no basis "{basis}". {suggestion(basis, self.bases)}')

    def rough_value(self, state: State, economy: State, close: bool) -> Array:
        """A cheaper value for the solver's look-ahead. Its error can cost value but never falsifies a figure.

        Unless asked to be `close` it only sets a scale, and may be off by some per cent.
        """
        return self.value(state, economy)

    @property
    def nonlinearity(self) -> str:
        """Why only the projector can follow this fund, as a clause. Empty if its balance is linear in its returns."""
        return "the fund's flows depend on its own returns" * self.reacts_to_assets

    def require(self, limits: "Limits") -> None:  # noqa: B027
        """Refuse a list of assets that does not suit the fund."""

    def notes(self, limits: "Limits") -> list[str]:
        """What the user should confirm about the fund with these assets, as sentences."""
        return limits.idle_haircuts()

    def earned(self, names: Sequence[str], state: State, economy: State, seen: Observations, later: State) -> Earned:
        """The returns of any of the fund's own assets among `names`. `later` may hold several copies of each path."""
        return Earned()

    def accounts(self, course: "Course") -> "Accounts | None":
        """For a fund that acts on its own balance at each date: accounts that do so."""
        return None

    def signals(self, state: State) -> Array:
        """The variables of the fund's state, apart from its assets, on which the best mix may depend."""
        return state.values


class Fund(Parameters):
    """Subclass this, and write `ledger`."""

    has_liabilities: ClassVar[bool] = False
    """As for its ledger."""

    @abstractmethod
    def ledger(self, model: Model, money: Money = "nominal") -> Ledger:
        """This fund under a model. Refuses a model that lacks something that the fund needs."""

    def beside(self, model: Model) -> Model:
        """The model with any risk of the fund's own simulated beside it. The economy's paths stay as they were."""
        return model

    @property
    def own_assets(self) -> tuple[str, ...]:
        """Assets that the fund defines, and which can be held beside the model's."""
        return ()

    @property
    def has_quick_paths(self) -> bool:
        """Whether a year's many small steps cost more than its paths do."""
        return False

    @property
    def named_assets(self) -> tuple[str, ...]:
        """Those that its keys refer to, of its own or of the model's."""
        return ()

    def require_assets(self, model: Model, names: Iterable[str]) -> None:
        model.require_assets(tuple(name for name in names if name not in self.own_assets))

    def usual_assets(self, offered: Iterable[str], wanted: Iterable[str] = ()) -> list[str]:
        """What may be held if no list is given: all that is offered, and those of its own that anything names."""
        return [*offered, *(name for name in self.own_assets if name in (*wanted, *self.named_assets))]

    def relaxed(self) -> "Fund | str":
        """A linear fund whose balance is never lower under the same decisions, or else why there is none."""
        return "the fund's flows depend on its own returns"

    def notes(self) -> list[str]:
        """Readings of the input that the user should confirm, as sentences."""
        return []

    def known_flows(self, years: int) -> tuple[Array, Array] | None:
        """If the outcome is the final fund: the fixed and the inflation-linked amounts paid in at each date from 0."""
        return None

    def terms(self) -> "Fund":
        """The fund apart from its opening assets. A solved policy suits any fund with the same terms."""
        return self


def open_ledger(fund: Fund, model: Model, money: Money) -> Ledger:
    if money not in ("nominal", "real"):
        raise InputError(f'money is "{money}". Give "nominal" or "real".')
    if model.offers.steps_a_year != 1:
        raise InputError("a fund is projected a year at a time. Use the model on its annual grid.")
    if money == "real":
        model.require("prices", 'money = "real"')
    return fund.ledger(model, money)
