"""A pension fund under one model: its payments and values along each path.

Payments are valued at their true dates. The books move a year at a time, so there a mid-year payment is made half at
the start of the year and half at its end. While members accrue, the normal cost of the fund's basis is paid in.
"""

from typing import TYPE_CHECKING

import numpy as np

from alm.arrays import Array
from alm.errors import located
from alm.model import Model, Observations, State
from liabilities.basis import OWN_BASIS, Basis
from liabilities.fund import Ledger
from liabilities.pensions.history import History
from liabilities.pensions.indices import Indices
from liabilities.pensions.outlook import Exposure, Shift
from liabilities.pensions.payments import Payments
from liabilities.pensions.proxy import Proxy
from liabilities.pensions.streams import Deaths, Service, Stream
from liabilities.pensions.valuer import Valuer

if TYPE_CHECKING:
    from liabilities.pensions.fund import PensionFund


class PensionLedger(Ledger):
    """Wherever a basis is asked for, give a `Basis`, the name of one of the fund's, or "funding" for its own."""

    has_liabilities = pays_out = True

    def __init__(self, fund: "PensionFund", model: Model) -> None:
        self.fund, self.model, self.valuer, self.bases = fund, model, Valuer(fund, model), tuple(fund.bases)
        self.valuer.require(fund.basis)
        for name, basis in fund.bases.items():
            with located(f"bases.{name}"):
                self.valuer.require(basis)
        self._due: dict[int, list[Stream]] = {}
        self._condensed: dict[tuple[int, bool], list[Payments]] = {}
        self._proxies: dict[int, Proxy] = {}

    def start(self, economy: State) -> tuple[State, Array]:
        state = State(np.ones((1, economy.paths)))
        if self.fund.funding_level is None:
            return state, np.full(economy.paths, self.fund.opening_assets, dtype=float)
        return state, self.fund.funding_level * self.value(state, economy)

    def opening_flow(self, state: State) -> Array:
        return -self._benefits(state, state)

    def income(self, state: State, economy: State) -> Array:
        return self.valuer.normal_cost(self.fund.basis, state, economy)

    def step(self, state: State, seen: Observations, assets: Array | None) -> tuple[State, Array]:
        following = self.valuer.remembered(state, seen)
        return following, -self._benefits(state, following)

    def value(self, state: State, economy: State) -> Array:
        return self.valuer.value(self.fund.basis, state, economy)

    def value_on(self, basis: str | Basis, state: State, economy: State, shift: Shift | None = None) -> Array:
        """With a `shift`, the value just after an instant move in interest rates or expected inflation."""
        return self.valuer.value(self.basis_named(basis), state, economy, shift or Shift())

    def exposure(self, state: State, economy: State, basis: str | Basis = OWN_BASIS) -> Exposure:
        """The expected payments by term, and their value split between nominal and real bonds."""
        return self.valuer.exposure(self.basis_named(basis), state, economy)

    def rough_value(self, state: State, economy: State, close: bool) -> Array:
        if self.valuer.remembers:
            if state.year not in self._proxies:
                self._proxies[state.year] = Proxy(self.valuer, state.year)
            return self._proxies[state.year].value(state, economy)
        if (key := (state.year, close)) not in self._condensed:
            # A spread triples the cost of discounting, and barely changes how the value moves with the curve.
            count, basis = (5, self.fund.basis) if close else (2, self.fund.basis.replace(spread=0))
            own, central = self.valuer.central(state.year)
            outlook, parts = self.valuer.liabilities(self.fund.basis, own, central)
            streams = (outlook.as_payments(stream) for stream, _ in parts)
            self._condensed[key] = [each.condensed(count, basis, self.model, central) for each in streams]
        values = (
            each.value(self.model, economy) * (state.values[0] if each.linked else 1) for each in self._condensed[key]
        )
        return sum(values, np.zeros(state.paths))

    def signals(self, state: State) -> Array:
        """Past inflation matters only if it has changed the balance between fixed and linked benefits."""
        return np.log(state.values[:1]) if self.fund.is_mixed else state.values[:0]

    def basis_named(self, basis: str | Basis) -> Basis:
        return self.fund.basis_named(basis) if isinstance(basis, str) else basis

    def _benefits(self, opening: State, now: State) -> Array:
        """The part of a year's benefits that is paid at its start or, if `now` is a year on, at its end."""
        year, date, total = opening.year, np.array([float(now.year)]), np.zeros(now.paths)
        if year not in self._due:
            streams = self.valuer.benefits.streams(year, Service(year), Deaths())
            self._due[year] = [part for stream in streams for part in stream.during(year, year)]
        shares = ((stream, 1 - np.abs(stream.times - now.year)) for stream in self._due[year])
        if not (due := [(stream, share) for stream, share in shares if share.any()]):
            return total
        if not self.valuer.remembers:
            for stream, share in due:
                rule, paid = stream.increases, stream.amounts.sum(axis=0) @ share * stream.unwinding(date)
                wedge = np.exp(self.model.log_wedge(date)) if rule.index == "second" else 1
                total += paid * (now.values[0] * wedge if rule.fixed is None else (1 + rule.fixed) ** now.year)
            return total
        # The solver steps many copies of each state, and they share all but the year's last increase.
        fresh = np.append(True, (opening.values[:, 1:] != opening.values[:, :-1]).any(axis=0))
        history, copies = History.of(State(opening.values[:, fresh], year)), np.cumsum(fresh) - 1
        before, after = self._indices(history), self._indices(History.of(now))
        for stream, share in due:
            pensions = before.in_payment(stream)
            if self.valuer.survivors is not None:
                pensions *= self.valuer.survivors.factors(stream, history, 0)
            total += (share @ pensions)[copies] * after.level(stream.increases)[-1] * stream.unwinding(date)
        return total

    def _indices(self, history: History) -> Indices:
        return self.valuer.indices(self.fund.basis, len(history.log_prices) - 1, history.log_prices, history.log_wages)
