"""Instant stresses of a firm. Each revalues it in full, on the same paths.

The bonds that it holds are repriced payment by payment. A bond fund moves as a zero-coupon bond of its duration does.
Bonuses and dynamic lapses respond by their rules.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, suggestion
from alm.estimates import Estimate
from alm.files.holdings import UNRATED
from alm.model import Model
from alm.parallel import Workers
from alm.randomness import Stream
from liabilities.capital.drivers import natures_of
from liabilities.capital.firm import Firm, Struck
from liabilities.capital.inner import from_one_state
from liabilities.capital.shocks import Move, Shock, spot_rates
from liabilities.journey.bonds import Zeros
from liabilities.journey.roles import Nature
from liabilities.life.stress import Stress
from liabilities.valuation.laws import pricing_model


@dataclass(frozen=True)
class Sheet:
    """Today's balance sheet after a move."""

    assets: dict[str, float]
    """By compartment."""
    guaranteed: dict[str, float]
    """The value of each with-profits fund's liabilities with no further bonus, at the curve's forward rates."""
    values: Array
    """As the firm's keys by pairs of paths, and positive into their fund. Exact ones are the same on every pair."""


@dataclass(frozen=True)
class Instant:
    """Revalues a firm under moves that happen today."""

    firm: Firm
    paths: int = 10_000
    seed: int = 1
    workers: Workers = None
    ratings: Mapping[str, str] = field(default_factory=dict)
    """Of bond funds that are not named corporate_RATING."""

    known: dict[str, Array] = field(default_factory=dict, repr=False)
    """Values by the name of their move. Strategies can share them, unless the main fund is with profits."""

    @cached_property
    def held(self) -> dict[str, Nature]:
        """The assets that any fund or unit holds."""
        return {name: nature for name, nature in self._possible.items() if name in self.firm.held_assets}

    @cached_property
    def _possible(self) -> dict[str, Nature]:
        """Those, and any that another strategy could hold."""
        names = tuple(dict.fromkeys([*self.firm.setting.limits.names, *self.firm.backing_assets]))
        own = {name: nature for name, (nature, _) in self.firm.own_bonds.items() if name in names}
        return natures_of(self.firm, names) | own

    @cached_property
    def base(self) -> Sheet:
        return self.sheet(Move(), "")

    def own_funds(self, sheet: Sheet) -> Array:
        """By pairs of paths, as the one-year calculation counts them."""
        counted = sum(sheet.assets[each.name] for each in self.firm.compartments if not each.is_fenced)
        return np.asarray(counted + self.firm.counted @ sheet.values)

    def effect(self, shock: Shock) -> Estimate:
        """The change in own funds."""
        change = self.own_funds(self.sheet(shock.move(), repr(shock))) - self.own_funds(self.base)
        return Estimate.mean(change) if self.firm.is_simulated else Estimate(float(change[0]))

    def moved(self, move: Move) -> Struck:
        """It is quick, and refuses what cannot be done."""
        firm, model = self.firm, move.model_after(self.firm.model, self.firm.economy)
        possible = self._possible
        for name in (name for name in move.factors if name not in possible):
            raise InputError(f'the fund holds no "{name}" to be stressed. {suggestion(name, possible)}')
        for key, size in dict(move.stress or Stress()).items():
            if size != getattr(Stress(), key) and key not in {*firm.feels, "blocks"}:
                raise InputError(f'"{key}" does nothing, since the value of this fund does not rest on it. Remove it.')
        if move.credit and not (firm.follows_spreads or any(map(self.rating_of, possible))):
            raise InputError(
                '"credit" does nothing, since the fund can hold no corporate bonds. Remove it, or give a bond fund '
                'role = "credit" in [assets].'
            )
        factors = {name: move.factors.get(name, 1.0) * self._repriced(name, move, model) for name in self.held}
        return firm.struck(move, model, factors)

    def sheet(self, move: Move, name: str) -> Sheet:
        struck, pairs = self.moved(move), range(self.paths // 2)
        if struck.exact is not None:
            return Sheet(struck.assets, struck.guaranteed, np.repeat(struck.exact[:, None], len(pairs), axis=1))
        if name not in self.known:
            firm, priced, start = struck.firm, pricing_model(struck.model), (struck.fund, self.firm.economy)
            stream = Stream(self.seed, "values today", antithetic=True)
            self.known[name] = from_one_state(firm, firm.by_key, priced, start, stream, pairs, workers=self.workers)
        return Sheet(struck.assets, struck.guaranteed, self.known[name])

    def spot_rates(self, terms: Array) -> Array:
        return spot_rates(self.firm.model, self.firm.economy, terms)

    def rating_of(self, name: str) -> str | None:
        if name in self.ratings or name.startswith("corporate_"):
            return self.ratings.get(name, name.removeprefix("corporate_"))
        return UNRATED if self._possible[name].role == "credit" else None

    def _repriced(self, name: str, move: Move, model: Model) -> float:
        nature, rating, firm = self.held[name], self.rating_of(name), self.firm
        if nature.duration == 0 or (model is firm.model and not (move.kept and rating)):
            return 1.0
        if nature.duration is None:
            raise InputError(
                f'the model does not show how "{name}" moves with yields. Give its "duration" in [assets].'
            )
        real = nature.role == "linked-bonds" and model.offers.real_curve
        single = Zeros.single(firm.model, firm.economy, nature.duration, real)
        bonds = firm.own_bonds[name][1] if name in firm.own_bonds else single
        kept = move.kept(rating, bonds.terms, self.spot_rates(bonds.terms)) if move.kept and rating else 1.0
        return float(bonds.repriced(model, kept)[0][0])
