"""What a user states for the Solvency II standard formula. `charges.py` works it out."""

import warnings
from collections.abc import Iterator
from datetime import date
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from alm.errors import AlmWarning, InputError, listed, suggestion
from alm.estimates import Estimate
from alm.files.holdings import GOVERNMENT
from alm.model import Model
from alm.parallel import Workers
from alm.parameters import Count, Parameters, Rate
from liabilities.capital.charges import FALLING, Calculation
from liabilities.capital.firm import Firm
from liabilities.capital.instant import Instant
from liabilities.capital.one_year import OneYear
from liabilities.capital.risks import LiabilitySpread
from liabilities.capital.rules import Rules, RulesFile
from liabilities.fields import MoneyAmount
from liabilities.fund import Fund
from liabilities.limits import Limits
from liabilities.policy import Policy
from liabilities.projection import setting_of

Entered = Literal[
    "concentration", "currency", "disability", "revision", "default", "health", "non_life", "intangibles", "operational"
]
NOT_COVERED: tuple[str, ...] = get_args(Entered)


class DeferredTax(Parameters):
    """The tax that a loss would save."""

    rate: Rate = Field(gt=0, description="The rate of tax that a loss would save.")
    liability: MoneyAmount = Field(default=0, description="The net deferred tax liability. It is taken from own funds.")
    recoverable: MoneyAmount = Field(default=0, description="Further tax that later profits can be shown to recover.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.liability or self.recoverable):
            raise InputError('there is no tax for a loss to save. Give a "liability", or what is "recoverable".')
        return self


class StandardFormula(Parameters):
    """The Solvency II standard formula, for market and life risk."""

    rules: RulesFile | None = Field(default=None, description="Shocks and correlations. By default those of 2015/35.")
    symmetric_adjustment: Rate = Field(default=0, description="Added to the equity shocks, as EIOPA publishes it.")
    asset_classes: dict[str, str] = Field(
        default={}, description=f'By asset: {", ".join(FALLING)}, government, or a rating such as "A".'
    )
    adjustment: LiabilitySpread | None = Field(default=None, description="A volatility or matching adjustment.")
    charges: dict[Entered, MoneyAmount] = Field(default={}, description="For modules that are not worked out here.")
    deferred_tax: DeferredTax | None = Field(default=None, description="Without it, tax absorbs no loss.")
    minimum_floor: MoneyAmount | None = Field(default=None, description="The absolute floor of the minimum capital.")
    valuation_paths: Count = Field(default=4_000, ge=200, le=10**7, description="On which each stress is valued.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs(self.symmetric_adjustment) > (limit := self.in_use.market.symmetric_limit):
            raise InputError(f'the rules keep "symmetric_adjustment" within {limit:g} of 0. Change it.')
        known = (*FALLING, GOVERNMENT, *self.in_use.spread)
        for name, kind in ((name, kind) for name, kind in self.asset_classes.items() if kind not in known):
            raise InputError(f'the class "{kind}" of "{name}" is not known. {suggestion(kind, known)}')
        return self

    @property
    def in_use(self) -> Rules:
        return Rules.built_in() if self.rules is None else self.rules.rules

    def notes(self, valuation_date: date | None) -> Iterator[str]:
        if missing := [name.replace("_", "-") for name in NOT_COVERED if name not in self.charges]:
            yield f'The standard formula leaves out these modules: {listed(missing)}. Enter any in "charges".'
        if self.minimum_floor is None:
            yield 'The minimum capital has no absolute floor. Give it in "minimum_floor", in the fund\'s own currency.'
        if valuation_date and (until := self.in_use.until) and valuation_date > until:
            yield f'The rules "{self.in_use.name}" ended on {until}, before the valuation date. Give later "rules".'

    def measure(
        self, fund: Fund, policy: Policy, model: Model, limits: Limits | None = None, seed: int = 1, years: int = 1
    ) -> dict[str, Estimate]:
        """Its figures by name, such as "scr", "ratio" and "charge.equity". `years` is the policy's own horizon."""
        firm = OneYear().firm(fund, policy, setting_of(fund, policy, fund.beside(model), years, limits))
        figures = self.on(firm, seed).figures
        for note in (*firm.notes(), *firm.instant_notes()):
            warnings.warn(note, AlmWarning, stacklevel=2)
        return {".".join(name): figure for name, figure in figures.items()}

    def on(self, firm: Firm, seed: int = 1, workers: Workers = None, like: Calculation | None = None) -> Calculation:
        """Quick, until its figures are asked for. `like` is the same fund under another strategy."""
        firm, known = firm.supervised(self.adjustment), like.instant.known if like and firm.is_linear else {}
        firm.model.require_assets(tuple(name for name in self.asset_classes if name not in firm.own_bonds))
        ratings = {name: kind for name, kind in self.asset_classes.items() if kind in self.in_use.spread}
        found = Calculation(self, Instant(firm, self.valuation_paths, seed, workers, ratings, known))
        for move in (move for move in found.moves.values() if move.stress is None):
            found.instant.moved(move)
        return found
