"""A fund under a policy on a scenario set. Like the scenarios, it is a recipe: nothing runs until it is asked for."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from alm.arrays import Array, joined
from alm.errors import AlmWarning, InputError, suggestion
from alm.estimates import Estimate
from alm.model import Model
from alm.scenarios import Chunk, Scenarios, warn_of
from liabilities.basis import OWN_BASIS
from liabilities.books import Books
from liabilities.fund import Fund, Money, open_ledger
from liabilities.limits import Limits
from liabilities.policy import Policy, Setting
from liabilities.projector import Course
from liabilities.summary import Summary


@dataclass(frozen=True)
class Projection:
    """Arrays are dates by paths, from date 0, in the projection's money."""

    setting: Setting
    policy: Policy
    scenarios: Scenarios

    @cached_property
    def books(self) -> Books:
        """Every path's nominal accounts, held in memory."""
        parts = list(self.scenarios.map(self._books, "projecting"))
        events = sum((events for _, events in parts), Counter[str]())
        books = joined([part for part, _ in parts])
        events["the fund ran out of money"] = int(books.ran_out[-1].sum())
        warn_of(+events, self.scenarios.paths)
        return books

    @property
    def assets(self) -> Array:
        return self.books.assets / self._unit

    @property
    def liabilities(self) -> Array:
        return self.books.liabilities / self._unit

    @property
    def funding(self) -> Array:
        """Assets over liabilities, up to the last date at which anything is owed."""
        books = self.books.standing
        owing = books.liabilities.min(axis=1) > 0
        if not owing[0]:
            raise InputError("this fund has no liabilities, so it has no funding level. Look at its assets.")
        levels: Array = books.assets[owing] / books.liabilities[owing]
        return levels

    def liabilities_on(self, basis: str) -> Array:
        """On one of the fund's named bases, or on its own, which is called "funding"."""
        if basis == OWN_BASIS:
            return self.liabilities
        if basis not in (bases := self.setting.ledger.bases):
            raise InputError(f'the fund has no basis "{basis}". {suggestion(basis, bases)}')
        return self.books.by_basis[:, bases.index(basis)] / self._unit

    @property
    def ruin_probability(self) -> Estimate:
        """The chance of failing to meet a payment within the horizon."""
        return self.books.sampling.mean(self.books.ran_out[-1])

    def summary(self) -> pd.DataFrame:
        """Means, deviations, quantiles and probabilities by year, with their errors. It streams, chunk by chunk."""
        total, events = Summary(), Counter[str]()
        for part, found in self.scenarios.map(self._summary, "projecting"):
            total, events = total + part, events + found
        warn_of(events, self.scenarios.paths)
        table = pd.DataFrame(figure.row() for figure in total.figures())
        return table[[*table.columns.drop(["value", "se"]), "value", "se"]]

    def listing(self, path: int) -> pd.DataFrame:
        """One path's nominal accounts, year by year. Paths are numbered from 1, and this one is replayed alone."""
        if not (isinstance(path, int | np.integer) and 1 <= path <= self.scenarios.paths):
            raise InputError(f"there is no path {path}. They are numbered from 1 to {self.scenarios.paths:,}.")
        books = self._books(self.scenarios.chunk(range(path - 1, path)))[0]
        columns = {
            "opening": books.balance[:-1],
            "opening_flow": books.opening_flows,
            **{f"flow.{name}": flows for name, flows in books.notes.flows.items()},
            "contribution": books.contributions,
            "gains": books.gains,
            "costs": books.costs,
            "closing_flow": books.closing_flows,
            "closing": books.balance[1:],
            **({"liabilities": books.liabilities[1:]} if self.setting.ledger.has_liabilities else {}),
            "prices": books.prices[1:],
            **{f"weight.{name}": books.weights[:, k] for k, name in enumerate(self.setting.limits.names)},
        }
        years = pd.RangeIndex(1, self.scenarios.years + 1, name="year")
        return pd.DataFrame({name: values[:, 0] for name, values in columns.items()}, index=years)

    @property
    def _unit(self) -> Array:
        return self.setting.unit(self.books.prices)

    def _books(self, chunk: Chunk) -> tuple[Books, Counter[str]]:
        return Course(self.setting, chunk, reported=True).run(self.policy), chunk.events()

    def _summary(self, chunk: Chunk) -> tuple[Summary, Counter[str]]:
        books, events = self._books(chunk)
        return Summary.of(books, self.setting), events


def project(
    fund: Fund, policy: Policy, scenarios: Scenarios, limits: Limits | None = None, money: Money = "nominal"
) -> Projection:
    """Run a fund under a policy. The limits are by default the policy's own, or else 0 to 1 in every asset."""
    if not isinstance(fund, Fund):
        raise InputError(f"a {type(fund).__name__} is not a fund. The order is project(fund, policy, scenarios).")
    if not isinstance(scenarios, Scenarios):
        raise InputError(f"a {type(scenarios).__name__} is not scenarios. Give alm.simulate(model, years, paths).")
    scenarios = replace(scenarios, model=fund.beside(scenarios.model))
    setting = setting_of(fund, policy, scenarios.model, scenarios.years, limits, money)
    for note in (*fund.notes(), *setting.ledger.notes(setting.limits)):
        warnings.warn(note, AlmWarning, stacklevel=2)
    return Projection(setting, policy, scenarios)


def setting_of(
    fund: Fund, policy: Policy, model: Model, years: int, limits: Limits | None = None, money: Money = "nominal"
) -> Setting:
    """Refuses a policy, a model or limits that do not suit the fund."""
    if not hasattr(policy, "prepare"):
        raise InputError(
            f"a {type(policy).__name__} is not a policy. Give a rule such as ConstantMix(weights), or the policy "
            "attribute of a solution or of what a strategy's fit method returns."
        )
    own = policy.prepare(fund, model, years)
    stated: list[str] = getattr(policy, "named_assets", list)()
    limits = Limits.of(limits) if limits is not None else own
    limits = limits or Limits.long_only(fund.usual_assets(model.offers.assets, stated))
    fund.require_assets(model, limits.names)
    return Setting(model, open_ledger(fund, model, money), limits, years, money)
