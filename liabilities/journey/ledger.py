"""A pension fund's ledger, with its scheduled flows, its opening holdings and the assets that it defines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, located, suggestion
from alm.model import Model, Observations, State
from liabilities.basis import Basis
from liabilities.fund import Earned
from liabilities.journey.accounts import JourneyAccounts
from liabilities.journey.bonds import Held, Shape, Zeros
from liabilities.journey.roles import Nature, natures, usual_role
from liabilities.journey.terms import MATCHING, Schedule, quoted
from liabilities.limits import Limits
from liabilities.pensions.ledger import PensionLedger
from liabilities.projector import Course

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund


@dataclass(frozen=True)
class Match:
    """The bonds that match the benefits, at the start of a year and over it."""

    value: Array
    shape: Shape
    factor: Array
    unlinked_factor: Array
    """Of nominal bonds of the same terms."""


@dataclass(frozen=True)
class BondYear(Earned):
    match: Match | None = None
    durations: Mapping[str, Array] = field(default_factory=dict)
    """Of those held to maturity, at the start of the year."""


class JourneyLedger(PensionLedger):
    def __init__(self, fund: "PensionFund", model: Model) -> None:
        super().__init__(fund, model)
        total = sum(fund.holdings.values())
        self.holdings = {name: amount / total for name, amount in fund.holdings.items()}
        self.held_to_maturity, self.sale_order = tuple(fund.held_to_maturity), fund.sale_order or ()
        if fund.responses():
            self.outcomes = ("benefits-secured", "total-funding", *["buyout-year"] * bool(fund.buyout))
        for key, basis in fund.journey_bases():
            with located(key):
                self.valuer.require(self.basis_named(basis))
        for name in (name for name in fund.own_assets if name in model.offers.assets and name in fund.named_assets):
            raise InputError(f'the model has an asset "{name}", which is also one of the fund\'s. Rename one.')
        if any(each and each.inflation_linked for each in (fund.contributions, fund.expenses)):
            model.require("prices", "an amount that is linked to inflation")
        if fund.extra_increases and fund.extra_increases.rate == "prices":
            model.require("prices", "an increase that follows prices")
        if fund.journey and "cash" not in model.offers.assets:
            model.require("nominal_curve", "discounting contributions in a model with no cash")
        self.held = {}
        for name, bonds in fund.held_to_maturity.items():
            with located(f"held_to_maturity.{name}"):
                assets = float(self.start(model.central_states(0)[0])[1][0])
                self.held[name] = Held.worth(model, bonds, self.holdings[name] * assets)
        self._natures: dict[str, dict[str, Nature]] = {}

    @property
    def nonlinearity(self) -> str:
        keys = self.fund.responses()
        return f"the fund responds to its own balance, through {quoted(keys)}" * bool(keys)

    def require(self, limits: Limits) -> None:
        overlay = self.fund.overlay
        if overlay or (MATCHING in limits.names and MATCHING not in self.model.offers.assets):
            self.require_bonds("the overlay" if overlay else f'the asset "{MATCHING}"')
        for name in (name for name in self.held if name not in limits.names):
            raise InputError(f'"{name}" is held to maturity, but is not among the assets. Add it to them.')
        for name in (name for name in self.held if limits.assets[name].run_off is not None):
            raise InputError(f'"{name}" runs off as its cash flows fall due, so "run_off" does nothing. Remove it.')
        if self.nonlinearity and limits.unlimited:
            raise InputError(
                f"{quoted(self.fund.responses())} cannot be combined with unlimited gearing. Give finite limits."
            )
        if overlay and limits.lower.min() < 0:
            raise InputError("an overlay cannot be combined with borrowing or short sales. Make each min 0.")
        for name in overlay.collateral if overlay else ():
            if name not in limits.names and name != MATCHING:
                raise InputError(f'the collateral "{name}" is not among the assets. {suggestion(name, limits.names)}')
            if name in self.held or (name in limits.names and limits.assets[name].is_illiquid):
                raise InputError(f'"{name}" cannot be sold at will, so it is no use as collateral. Leave it out.')
        if self.sale_order and not (overlay or self.held or any(each.is_illiquid for each in limits.assets.values())):
            raise InputError('"sale_order" does nothing without an overlay or illiquid assets. Remove it.')

    def require_bonds(self, purpose: str) -> None:
        self.model.require("nominal_curve", purpose)
        if self.valuer.needs_inflation(self.bond_basis):
            self.model.require("real_curve", f"{purpose}, for benefits that follow prices,")

    def notes(self, limits: Limits) -> list[str]:
        notes = [
            f'The value of "{name}" implies a spread of {held.spread:.2%} a year, which is taken to stay the same.'
            for name, held in self.held.items()
        ]
        if self.fund.overlay is None:
            return notes + limits.idle_haircuts(self.held)
        return notes + limits.idle_haircuts([*self.held, *self.sale_order]) + self.unknown_durations(limits)

    def unknown_durations(self, limits: Limits) -> list[str]:
        unknown = [name for name, nature in self.natures(limits).items() if nature.duration is None]
        note = (
            f"The model does not show how {quoted(unknown)} moves with yields, so it is counted as not moving. Give "
            'the asset a "duration".'
        )
        return [note] * bool(unknown)

    def benefits(self, state: State) -> Array:
        """The part of the opening flow that is paid to members, as a negative amount."""
        return super().opening_flow(state)

    def scheduled(self, state: State) -> tuple[Array, Array]:
        """The contributions and the expenses that do not depend on the assets."""
        paying, spending = self.fund.contributions or Schedule(), self.fund.expenses or Schedule()
        return paying.due(state.year, state.values[0]), spending.due(state.year, state.values[0])

    def opening_flow(self, state: State) -> Array:
        if not (self.fund.contributions or self.fund.expenses):
            return super().opening_flow(state)
        contributions, expenses = self.scheduled(state)
        return super().opening_flow(state) + contributions - expenses

    def signals(self, state: State) -> Array:
        """Fixed amounts beside linked benefits make past inflation matter."""
        mixed = self.fund.contributions or self.fund.expenses
        return np.log(state.values[:1]) if mixed and self.model.offers.prices else super().signals(state)

    @cached_property
    def bond_basis(self) -> Basis:
        """The fund's own, but on the model's curves with no spread."""
        plain = dict.fromkeys(("curve", "steps", "credit", "before_retirement", "inflation"))
        return self.fund.basis.replace(spread=0, **plain)

    def matching(self, state: State, economy: State) -> Zeros:
        return Zeros.matching(self.model, economy, self.exposure(state, economy, self.bond_basis))

    def earned(self, names: Sequence[str], state: State, economy: State, seen: Observations, later: State) -> BondYear:
        factors, paid, durations, match = {}, {}, {}, None
        if self.fund.overlay or (MATCHING in names and MATCHING not in seen.assets):
            bonds = self.matching(state, economy)
            match = Match(bonds.value, bonds.shape, *bonds.factors(seen, later))
            factors[MATCHING] = match.factor
        for name, held in self.held.items():
            bonds = held.zeros(economy)
            (factors[name], paid[name]), durations[name] = held.year(bonds, seen, later), bonds.shape.duration
        return BondYear(factors, paid, match, durations)

    def natures(self, limits: Limits) -> dict[str, Nature]:
        """Of every asset that may be held. The fund's own have durations that change, which are left at 0 here."""
        if (key := repr(limits.assets)) not in self._natures:
            found = {MATCHING: Nature("bonds", 0.0)} | natures(self.model, limits.assets)
            for name, held in self.held.items():
                role = limits.assets[name].role or (
                    "credit" if held.bonds.default_loss else usual_role(name) or "bonds"
                )
                found[name] = Nature("linked-bonds" if held.bonds.inflation_linked else role, 0.0)
            self._natures[key] = {name: found[name] for name in limits.names}
        return self._natures[key]

    def held_credit(self, limits: Limits) -> list[str]:
        """The assets that count as credit, but whose spreads no model moves."""
        return [name for name in self.held if self.natures(limits)[name].role == "credit"]

    def cash_factor(self, economy: State, seen: Observations) -> Array:
        """Over a year, before any fee. A model with no cash has a one-year bond."""
        if "cash" in seen.assets:
            return seen.assets["cash"]
        return np.asarray(np.exp(-self.model.log_discount(economy, np.ones(1))[0]))

    def accounts(self, course: Course) -> JourneyAccounts | None:
        return JourneyAccounts(course, self) if self.fund.journey else None
