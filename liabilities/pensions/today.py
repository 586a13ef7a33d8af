"""A pension fund valued today, on a model's opening curves, the market's, or a basis's own rates alone."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.errors import AlmWarning, InputError, ModelError
from alm.markets.market import Market
from alm.model import Feature, Model, Observations, Offers, State
from liabilities.basis import OWN_BASIS, Basis
from liabilities.pensions.fund import PensionFund
from liabilities.pensions.outlook import Exposure, Shift
from liabilities.pensions.valuer import Valuer

_BASIS_POINT = 1e-4
KEY_TERMS = (1, 2, 5, 10, 15, 20, 30, 40, 50)


class _Curves(Model):
    """Today's curves, with no future."""

    market: Market | None = None

    @property
    def offers(self) -> Offers:
        real = self.market is not None and self.market.has_real_rates
        return Offers((), shocks=0, nominal_curve=self.market is not None, real_curve=real)

    def start(self, shocks: Array) -> State:
        return State(np.zeros((0, shocks.shape[1])))

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        raise ModelError("today's curves cannot be projected. Choose a model.")

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        assert self.market is not None
        return self.market.log_discount(terms, real)[:, None]

    def require(self, feature: Feature, purpose: str) -> None:
        if getattr(self.offers, feature):
            return
        if feature == "second_index":
            raise ModelError(f"{purpose} needs a model with a second price index. Add one, with second_index = ...")
        if "inflation" in purpose:
            raise ModelError(
                'it has no future inflation. Give it "inflation", or add [market] with an inflation_curve.'
            )
        raise ModelError('it has no rates to add its spread to. Give it a "curve", or add [market].')


@dataclass(frozen=True)
class Valuation:
    """The result of `value`. Nothing in it is simulated."""

    valuer: Valuer
    basis: Basis

    @cached_property
    def liabilities(self) -> float:
        return self.shifted(Shift())

    @cached_property
    def normal_cost(self) -> float:
        """For the coming year, paid at its start."""
        return float(self.valuer.normal_cost(self.basis, *self._today)[0])

    @cached_property
    def payroll(self) -> float:
        return float(self.valuer.payroll(self.basis, *self._today)[0])

    @cached_property
    def cashflows(self) -> pd.DataFrame:
        """Each year's expected payments and their value, by status, tranche and kind. Years count from 1."""
        outlook, parts = self.valuer.liabilities(self.basis, *self._today)
        frames = [pd.DataFrame(columns=["status", "tranche", "kind", "year", "time", "amount", "value"])] * (not parts)
        for stream, weight in parts:
            labels = {"status": stream.status, "tranche": stream.tranche, "kind": stream.kind, "year": stream.years + 1}
            amounts, values = (weight * each(stream)[:, 0] for each in (outlook.payments, outlook.present_values))
            frames.append(pd.DataFrame(labels | {"time": stream.times, "amount": amounts, "value": values}))
        return pd.concat(frames).groupby(["status", "tranche", "kind", "year", "time"], sort=False).sum().reset_index()

    @property
    def duration(self) -> float:
        """The mean term of the benefits, weighted by value."""
        paid = self.cashflows[self.cashflows.kind != "salary"]
        return float(np.average(paid.time, weights=paid.value)) if paid.value.any() else 0.0

    @property
    def option_value(self) -> float:
        """What the uncertainty of inflation adds through floors, less what it takes away through caps."""
        if not any(rule.limited for rule in self.valuer.fund.linked_rules):
            return 0.0
        return self.liabilities - self.changed(inflation_volatility=0).liabilities

    @property
    def exposure(self) -> Exposure:
        return self.valuer.exposure(self.basis, *self._today)

    def shifted(self, shift: Shift) -> float:
        if not isinstance(shift, Shift):
            raise InputError(f"{shift!r} does not say what moves. Give a shift such as Shift(rates=0.01).")
        return float(self.valuer.value(self.basis, *self._today, shift)[0])

    def changed(self, **changes: object) -> "Valuation":
        """On a basis that differs in some keys."""
        return Valuation(self.valuer, self.basis.replace(**changes))

    def sensitivities(self, terms: tuple[int, ...] = KEY_TERMS) -> pd.DataFrame:
        """The change in value for a rise of one basis point in the rates about each term. They add up to the whole."""

        def slope(key: str, term: int) -> float:
            up, down = (
                {float(each): size * (each == term) for each in terms} for size in (_BASIS_POINT, -_BASIS_POINT)
            )
            return (self.shifted(Shift(**{key: up})) - self.shifted(Shift(**{key: down}))) / 2

        slopes = {key: [slope(key, term) for term in terms] for key in ("rates", "inflation")}
        return pd.DataFrame(slopes, index=pd.Index(terms, name="term"))

    @property
    def _today(self) -> tuple[State, State]:
        return self.valuer.central(0)


def value(fund: PensionFund, basis: Basis | str | float | None = None, on: Model | Market | None = None) -> Valuation:
    """On a basis, the name of one of the fund's, or a flat rate. `on` gives the curves that the basis does not."""
    if not isinstance(on, Model | Market | None):
        raise InputError('"on" takes a model or a market, such as alm.Market(nominal_curve=0.04).')
    valuer = Valuer(fund, on if isinstance(on, Model) else _Curves(market=on))
    basis = OWN_BASIS if basis is None else basis
    chosen = fund.basis_named(basis) if isinstance(basis, str) else Basis.model_validate(basis)
    valuer.require(chosen)
    for note in fund.notes():
        warnings.warn(note, AlmWarning, stacklevel=2)
    return Valuation(valuer, chosen)
