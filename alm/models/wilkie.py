"""Wilkie's cascade (Wilkie 1986, section 3; the 1995 extension as in Huber 1996, 3.2).

Inflation drives everything else. A prime marks the end of the year, and each z is an independent standard normal.

    inflation      I'  = QMU + QA (I - QMU) + QSD zQ
    share yield    yn' = YA yn + YE',  YE' = YSD zY                   Y = YMU exp(YW I + yn)
    dividends      K'  = DMU + DW DM' + DX I' + DY YE + DB DE + DE',  DE' = DSD zD
    consols        c0' = CA1 c0 + CA2 c1 + CA3 c2 + CY YE' + CSD zC   C = max(CMIN, CW CM + CMU exp(c0))
    short rate     bn' = BA bn + BSD zB                               B = C exp(BMU + bn)
    index-linked   rn' = RA rn + RBC CSD zC + RSD zR                  R = RMU exp(rn)
    property       zn' = ZA zn + ZE',  ZE' = ZSD zZ                   Z = ZMU exp(zn)
    rents          EK' = EMU + EW EM' + EX I' + EBZ ZE' + EBZ1 ZE + ESD zE

DM, CM and EM are moving averages of inflation with weights DD, CD and ED. Both bonds are perpetuities, and income
arrives at the year end. The 1986 model stops after consols.
"""

import math
from collections import namedtuple
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array, Flags
from alm.distributions import normals
from alm.elementary import exp, log
from alm.errors import InputError, located
from alm.kernels import helper, kernel
from alm.model import Model, Observations, Offers, State
from alm.models.wilkie_parameters import PRESETS, SOURCES, Preset, WilkieParameters, WilkieStart

# Rows of the state. Yields are kept beside their logs, which saves an exponential each. NEWS is DY YE + DB DE.
INFLATION, YN, Y, DM, NEWS, CM, C0, C1, C2, C, BN, B, RN, R, ZN, Z, ZE, EM = range(18)
_ASSETS = ("equity", "bond", "cash", "index_linked", "property")

_SYMBOLS = {name: str(field.validation_alias or name) for name, field in WilkieParameters.model_fields.items()}
_Symbols = namedtuple("_Symbols", _SYMBOLS.values())  # type: ignore[misc]


class Wilkie(Model):
    """Wilkie's model of British inflation, shares, consols and, from 1995, cash, index-linked bonds and property."""

    basis: Preset = Field(default="1995", alias="preset", description="The published parameters to start from.")
    parameters: WilkieParameters = Field(description="Values that replace the preset's.")
    opening: WilkieStart = Field(default=WilkieStart(), alias="start", description="Conditions at year 0.")

    @classmethod
    def preset(cls, name: Preset, **parameters: float) -> Self:
        """A published basis, with any parameters replaced: `Wilkie.preset("1995", QMU=0.025)`."""
        table: dict[str, Any] = {"preset": name, "parameters": parameters}
        return cls(**table)

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not isinstance(given := data.get("parameters", {}), Mapping):
            return data
        key = "basis" if "basis" in data else "preset"
        name = str(data.get(key, "1995"))
        with located("in parameters"):
            changed = WilkieParameters.by_field(given)
        published = WilkieParameters.by_field(PRESETS.get(name, PRESETS["1995"]))
        return {**data, key: name, "parameters": {n: v for n, v in published.items() if n not in changed} | {**given}}

    @model_validator(mode="after")
    def _check(self) -> Self:
        p = self._symbols
        if (root := np.abs(np.roots([1, -p.CA1, -p.CA2, -p.CA3])).max()) > 1 + 1e-9:
            raise InputError(
                f"CA1, CA2 and CA3 make the consols yield explode: a deviation grows by {root - 1:.1%} a year. "
                "Lower them."
            )
        if self._extended and not (p.RMU > 0 and p.ZMU > 0):
            raise InputError("RMU and ZMU are the yields of perpetuities. Make both positive.")
        names = list(_SYMBOLS)
        later = names[names.index("cash_log_ratio") :]
        unchanged = WilkieParameters.model_construct()
        idle = [_SYMBOLS[name] for name in later if getattr(self.parameters, name) != getattr(unchanged, name)]
        if idle and not self._extended:
            raise InputError(f'the 1986 model does not use {idle[0]}. Remove it, or set preset = "1995".')
        if (consols := self.opening.consols_yield) is not None and consols <= max(p.CW * p.QMU, p.CMIN):
            raise InputError(
                f"the starting consols yield of {consols:.2%} must exceed its inflation part ({p.CW * p.QMU:.2%}) "
                "and its floor. Lower QMU, or start the model from today's curves with [market]."
            )
        return self

    @cached_property
    def _symbols(self) -> Any:
        return _Symbols(*(float(getattr(self.parameters, name)) for name in _SYMBOLS))

    @property
    def _extended(self) -> bool:
        return not self.basis.startswith("1986")

    @cached_property
    def offers(self) -> Offers:
        assets, shocks, until = (_ASSETS, 8, 1994) if self._extended else (_ASSETS[:2], 4, 1982)
        return Offers(assets, shocks, nominal_curve=True, real_curve=True, data_until=until)

    def start(self, shocks: Array) -> State:
        p, given = self._symbols, self.opening
        x = np.zeros(EM + 1 if self._extended else C + 1)
        x[[DM, CM]] = p.QMU
        x[INFLATION] = p.QMU if given.inflation is None else given.inflation
        x[Y] = given.dividend_yield or p.YMU * math.exp(p.YW * p.QMU)
        x[YN] = math.log(x[Y] / p.YMU) - p.YW * x[INFLATION]
        x[[C0, C1, C2]] = math.log((given.consols_yield - p.CW * p.QMU) / p.CMU) if given.consols_yield else 0
        x[C] = max(p.CMIN, p.CW * p.QMU + p.CMU * math.exp(x[C0]))
        if self._extended:
            x[[B, R, Z, EM]] = x[C] * math.exp(p.BMU), p.RMU, p.ZMU, p.QMU
        return State(x[:, None]).repeat(shocks.shape[1])

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        new, factors = np.empty_like(state.values), np.empty((1 + len(self.offers.assets), state.paths))
        floored = np.empty(state.paths, dtype=bool)
        _step(self._symbols, state.values, normals(shocks), new, factors, floored)
        assets = dict(zip(self.offers.assets, factors[1:], strict=True))
        events = {"the consols yield was held at its floor (CMIN)": floored}
        return state.next(new), Observations(assets, factors[0], events=events)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        x, out = state.values, np.empty((len(terms), state.paths))
        if real and self._extended:
            _log_discount(x[R], x[R], terms, 0.0, out)
            return out
        _log_discount(x[B if self._extended else C], x[C], terms, self.parameters.curve_decay, out)
        return out + np.outer(terms, x[CM]) if real else out

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        p = self._symbols
        rows = [INFLATION, CM, C0] + [C1] * bool(p.CA2 or p.CA3) + [C2] * bool(p.CA3) + [BN, RN] * self._extended
        rows += [YN, DM, NEWS] * ("equity" in assets) + ([ZN, EM] + [ZE] * bool(p.EBZ1)) * ("property" in assets)
        return state.values[rows]

    def look_ahead(self) -> Array:
        """Smith subtracts the short rate's shock, and takes property's before the real yield's."""
        points = super().look_ahead()
        return np.vstack([points[:4], 1 - points[4], points[[7, 5, 6]]]) if self._extended else points

    def faults(self) -> list[str]:
        faults = [
            "Its yields revert to their means, so its returns are predictable and an optimiser will exploit them. "
            "Wilkie himself warns against trusting such gains (1986, 7.7)."
        ]
        if "property" in self.offers.assets and self.parameters.property_yield_median == PRESETS["1995"]["ZMU"]:
            faults.append("Its property has a higher mean and a lower risk than its equities (Huber 1996).")
        return faults

    def description(self) -> list[str]:
        curves = (
            "For valuing liabilities, nominal spot rates run from its short rate to its consols yield, and the real "
            "curve is flat at its index-linked yield."
            if self._extended
            else "For valuing liabilities, the nominal curve is flat at its consols yield, and the real curve is that "
            "less its moving average of inflation."
        )
        return [f"Wilkie's cascade, starting from {SOURCES[self.basis]}.", curves]


@kernel
def _step(p: Any, old: Array, z: Array, new: Array, factors: Array, floored: Flags) -> None:
    """One loop an equation: the compiler vectorises a loop only if it writes to few rows."""
    paths = range(old.shape[1])
    for j in paths:
        new[INFLATION, j] = p.QMU + p.QA * (old[INFLATION, j] - p.QMU) + p.QSD * z[0, j]
    for j in paths:
        factors[0, j] = exp(new[INFLATION, j])
    _shares(p, old, z[1], z[2], new, factors[1])
    _consols(p, old, z[1], z[3], new, factors[2], floored)
    if len(z) > 4:
        _cash(p, old, z[4], new, factors[3])
        _index_linked(p, old, z[3], z[5], new, factors[0], factors[4])
        _property(p, old, z[6], z[7], new, factors[5])


@helper
def _average(old: Array, new: Array, row: int, weight: float) -> None:
    for j in range(old.shape[1]):
        new[row, j] = old[row, j] + weight * (new[INFLATION, j] - old[row, j])


@helper
def _shares(p: Any, old: Array, zy: Array, zd: Array, new: Array, factor: Array) -> None:
    paths = range(len(factor))
    _average(old, new, DM, p.DD)
    for j in paths:
        new[YN, j] = p.YA * old[YN, j] + p.YSD * zy[j]
    for j in paths:
        new[Y, j] = p.YMU * exp(p.YW * new[INFLATION, j] + new[YN, j])
    for j in paths:
        new[NEWS, j] = p.DY * p.YSD * zy[j] + p.DB * p.DSD * zd[j]
    for j in paths:
        growth = p.DMU + p.DW * new[DM, j] + p.DX * new[INFLATION, j] + old[NEWS, j] + p.DSD * zd[j]
        factor[j] = exp(growth) * old[Y, j] * (1 / new[Y, j] + 1)


@helper
def _consols(p: Any, old: Array, zy: Array, zc: Array, new: Array, factor: Array, floored: Flags) -> None:
    paths = range(len(factor))
    _average(old, new, CM, p.CD)
    for j in paths:
        lags = p.CA1 * old[C0, j] + p.CA2 * old[C1, j] + p.CA3 * old[C2, j]
        new[C0, j] = lags + p.CY * p.YSD * zy[j] + p.CSD * zc[j]
    for j in paths:
        new[C1, j], new[C2, j] = old[C0, j], old[C1, j]
    for j in paths:
        free = p.CW * new[CM, j] + p.CMU * exp(new[C0, j])
        floored[j] = free < p.CMIN
        new[C, j] = p.CMIN if free < p.CMIN else free
    for j in paths:
        factor[j] = old[C, j] * (1 / new[C, j] + 1)


@helper
def _cash(p: Any, old: Array, zb: Array, new: Array, factor: Array) -> None:
    paths = range(len(factor))
    for j in paths:
        new[BN, j] = p.BA * old[BN, j] + p.BSD * zb[j]
    for j in paths:
        new[B, j] = new[C, j] * exp(p.BMU + new[BN, j])
    for j in paths:
        factor[j] = 1 + old[B, j]


@helper
def _index_linked(p: Any, old: Array, zc: Array, zr: Array, new: Array, prices: Array, factor: Array) -> None:
    paths = range(len(factor))
    for j in paths:
        new[RN, j] = p.RA * old[RN, j] + p.RBC * p.CSD * zc[j] + p.RSD * zr[j]
    for j in paths:
        new[R, j] = p.RMU * exp(new[RN, j])
    for j in paths:
        factor[j] = prices[j] * old[R, j] * (1 / new[R, j] + 1)


@helper
def _property(p: Any, old: Array, zz: Array, ze: Array, new: Array, factor: Array) -> None:
    paths = range(len(factor))
    _average(old, new, EM, p.ED)
    for j in paths:
        new[ZE, j] = p.ZSD * zz[j]
    for j in paths:
        new[ZN, j] = p.ZA * old[ZN, j] + new[ZE, j]
    for j in paths:
        new[Z, j] = p.ZMU * exp(new[ZN, j])
    for j in paths:
        shocks = p.EBZ * new[ZE, j] + p.EBZ1 * old[ZE, j] + p.ESD * ze[j]
        growth = p.EMU + p.EW * new[EM, j] + p.EX * new[INFLATION, j] + shocks
        factor[j] = exp(growth) * old[Z, j] * (1 / new[Z, j] + 1)


@kernel
def _log_discount(short: Array, long: Array, terms: Array, decay: float, out: Array) -> None:
    """Spot rates that are `short` for a year and then tend to `long`."""
    for k in range(len(terms)):
        term, share = terms[k], math.exp(-decay * max(terms[k] - 1, 0.0))
        for j in range(len(short)):
            out[k, j] = -term * log(1 + long[j] + (short[j] - long[j]) * share)
