"""Wilkie's cascade as a model: a published basis, the user's changes, and the checks on them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from alm.arrays import Array
from alm.covariance import require_positive, root
from alm.distributions import normals
from alm.errors import InputError, listed, located, suggestion
from alm.model import AssetFault, Model, Observations, Offers, State, cubature
from alm.models.completions import log_discount_between
from alm.models.named import Correlations, correlation_matrix
from alm.models.presets import with_published
from alm.models.wilkie import cascade
from alm.models.wilkie.bases import PRESETS, SOURCES, STANDARD_ERRORS, WILKIE_VARIATIONS, Preset
from alm.models.wilkie.cascade import BN, C0, C1, C2, CM, DM, EM, INFLATION, NEWS, RN, WN, YN, ZE, ZN, B, C, R, Y, Z
from alm.models.wilkie.parameters import SYMBOLS, WilkieParameters, as_symbols, growth
from alm.models.wilkie.start import WilkieStart, opening_values
from alm.models.wilkie.uncertainty import Uncertainty
from alm.parameters import Number

_ASSETS = ("equity", "bond", "cash", "index_linked", "property")
_SERIES = {"dividend_yield": Y, "consols_yield": C, "short_rate": B, "real_yield": R, "property_yield": Z}
_BURN_IN = 100


class Wilkie(Model):
    """Wilkie's model of British inflation, shares, consols and, from 1995, wages, cash, linkers and property."""

    basis: Preset = Field(default="1995", alias="preset", description="The published parameters to start from.")
    variation: str | None = Field(default=None, description='A variation of the Reduced basis, from "A1" to "Z2".')
    parameters: WilkieParameters = Field(description="Values that replace the preset's.")
    opening: WilkieStart = Field(default=WilkieStart(), alias="start", description="Conditions at year 0.")
    wages: bool = Field(default=True, description="Whether wages are modelled. By default, if the preset has them.")
    uncertainty: dict[str, Annotated[Number, Field(gt=0)]] = Field(
        default={}, description='Standard errors with which parameters are drawn for each path, or "published".'
    )
    uncertainty_correlations: Correlations = Field(
        default={}, description="Between the drawn parameters, by symbol; pairs that are not listed have none."
    )

    @classmethod
    def preset(cls, name: Preset, **parameters: float) -> Self:
        """A published basis, with any parameters replaced: `Wilkie.preset("1995", QMU=0.025)`."""
        table: dict[str, Any] = {"preset": name, "parameters": parameters}
        return cls(**table)

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        key, start = "basis" if "basis" in data else "preset", "opening" if "opening" in data else "start"
        variation = data.get("variation")
        name = str(data.get(key, "1995" if variation is None else "1986-reduced"))
        published = PRESETS.get(name, PRESETS["1995"])
        data = {"wages": "WSD" in published and name != "smith", **data, key: name}
        if variation is not None:
            if (varied := WILKIE_VARIATIONS.get(str(variation))) is None:
                raise InputError(
                    f'there is no variation "{variation}". {suggestion(str(variation), WILKIE_VARIATIONS)}'
                )
            if name != "1986-reduced":
                raise InputError('the variations are of one basis. Set preset = "1986-reduced", or leave it out.')
            if isinstance(given := data.get(start), Mapping) and (given.get("stationary") or given.get("history")):
                raise InputError("a variation has its own starting values. Give its changes as parameters instead.")
            published = published | {symbol: value for symbol, value in varied.items() if symbol in published}
            data = with_published(data, WilkieStart, {s: v for s, v in varied.items() if s not in published}, start)
        errors = data.get("uncertainty", {})
        if isinstance(errors, str):
            if errors != "published" or name not in STANDARD_ERRORS:
                known = f', or "published" with the preset {listed(STANDARD_ERRORS, "or")}'
                raise InputError(f"uncertainty takes standard errors, such as {{ QMU = 0.01 }}{known}.")
            errors = STANDARD_ERRORS[name]
        with located("in uncertainty"):
            data["uncertainty"] = WilkieParameters.by_field(errors) if isinstance(errors, Mapping) else errors
        return with_published(data, WilkieParameters, published)

    @model_validator(mode="after")
    def _check(self) -> Self:
        p, roots = self._symbols, growth(self._symbols)
        for cause, size in roots.items():
            if size > 1 + 1e-9:
                raise InputError(f"{cause} explode: a deviation grows by {size - 1:.1%} a year. Lower them.")
        if self._extended and not (p.RMU > 0 and p.ZMU > 0):
            raise InputError("RMU and ZMU are the yields of perpetuities. Make both positive.")
        if self.wages and not self._extended:
            raise InputError('the 1986 model has no wages. Remove the key, or set preset = "1995".')
        if p.QW and self._extended and not self.wages:
            raise InputError("with QW, wages drive inflation and cannot be left out. Set wages = true.")
        if p.inflation_volatility_cap < p.QSD:
            raise InputError("inflation_volatility_cap is below QSD, so it would always bind. Raise it.")
        slowest = max(*map(float, roots.values()), *map(abs, (p.YA, p.BA, p.RA, p.ZA)))
        if self.opening.stationary and slowest**_BURN_IN > 0.1:
            raise InputError(
                f"with a persistence of {slowest:.3g}, {_BURN_IN} years do not bring the model to a stationary "
                'state. Lower it, or remove "stationary".'
            )
        self._refuse_idle_keys()
        _ = self._conditions
        if self.uncertainty or self.uncertainty_correlations:
            self._uncertainty.check()
        return self

    def _refuse_idle_keys(self) -> None:
        p, published = self._symbols, as_symbols(WilkieParameters(**PRESETS[self.basis]))
        symbols = list(SYMBOLS.values())
        wages, later = symbols[symbols.index("QW") : symbols.index("YMU")], symbols[symbols.index("BMU") :]
        unused: dict[str, tuple[str, str]] = {}
        if not p.QSB:
            unused |= dict.fromkeys(("QSC", "inflation_volatility_cap"), ("inflation without ARCH", "give QSB"))
        if not self.wages:
            unused |= dict.fromkeys(wages, ("a model without wages", "set wages = true"))
        if not self._extended:
            unused |= dict.fromkeys(wages + later, ("the 1986 model", 'set preset = "1995"'))
        drawn = [SYMBOLS[name] for name in self.uncertainty]
        for symbol, (model, way_out) in unused.items():
            if getattr(p, symbol) != getattr(published, symbol) or symbol in drawn:
                raise InputError(f"{model} does not use {symbol}. Remove it, or {way_out}.")
        for symbol in {"curve_decay", "inflation_volatility_cap", "CMIN"} & set(drawn):
            raise InputError(f"{symbol} is an assumption, not an estimate. Remove it from uncertainty.")
        for key in self.opening.idle(p if self.wages else p._replace(WA=0), self._extended):
            raise InputError(f'with these parameters the start\'s "{key}" changes nothing. Remove it.')

    @cached_property
    def _symbols(self) -> Any:
        return as_symbols(self.parameters)

    @cached_property
    def _conditions(self) -> WilkieStart:
        return self.opening.conditions(self._symbols)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        errors = {symbol: self.uncertainty[name] for name, symbol in SYMBOLS.items() if name in self.uncertainty}
        correlations = np.nan_to_num(correlation_matrix(self.uncertainty_correlations, list(errors)))
        if errors:
            require_positive(correlations, "uncertainty_correlations")
        return Uncertainty(self._symbols, errors, self._conditions, root(correlations))

    @property
    def _extended(self) -> bool:
        return not self.basis.startswith("1986")

    @property
    def _arch(self) -> bool:
        return bool(self._symbols.QSB) or "inflation_arch" in self.uncertainty

    @property
    def _rows(self) -> int:
        """Of the cascade's state. Any drawn parameters follow them."""
        return 1 + (WN if self.wages else EM if self._extended else C)

    @cached_property
    def offers(self) -> Offers:
        assets, shocks, until = (_ASSETS, 8 + self.wages, 1994) if self._extended else (_ASSETS[:2], 4, 1982)
        return Offers(
            assets, shocks, self._uncertainty.shocks + _BURN_IN * shocks * self.opening.stationary,
            nominal_curve=True, real_curve=True, wages=self.wages, data_until=until,
            finite_moments=not self._arch or self.parameters.inflation_volatility_cap is not None,
        )  # fmt: skip

    def start(self, shocks: Array) -> State:
        for_parameters, for_years = np.split(shocks, [self._uncertainty.shocks])
        drawn = self._uncertainty.draw(for_parameters) if self.uncertainty else for_parameters
        values = opening_values(self._uncertainty.symbols(drawn), self._conditions, self._rows, shocks.shape[1])
        state = State(np.vstack([values, drawn]))
        for year in np.split(for_years, _BURN_IN) if self.opening.stationary else ():
            state = self.step(state, year)[0]
        return State(state.values)

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        return self.step_on_normals(state, normals(shocks))

    def step_on_normals(self, state: State, z: Array) -> tuple[State, Observations]:
        """The same step, for a model that correlates these shocks with others."""
        names, paths = self.offers.assets, state.paths
        basis = self._uncertainty.records(state.values[self._rows :]) if self.uncertainty else self._symbols
        new, factors = np.empty_like(state.values), np.empty((1 + len(names) + self.wages, paths))
        new[self._rows :], held = state.values[self._rows :], np.zeros((2, paths), bool)
        cascade.step(basis, self._arch, state.values, z, new, factors, held)
        events = {"the consols yield was held at its floor (CMIN)": held[0]}
        if self.parameters.inflation_volatility_cap is not None:
            events["the volatility of inflation was held at its cap"] = held[1]
        assets, wages = dict(zip(names, factors[1:], strict=False)), factors[-1] if self.wages else None
        return state.next(new), Observations(assets, factors[0], events=events, wages=wages)

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        x = state.values
        if real and self._extended:
            return log_discount_between(x[R], x[R], terms, 0)
        nominal = log_discount_between(x[B if self._extended else C], x[C], terms, self.parameters.curve_decay)
        return nominal + np.outer(terms, x[CM]) if real else nominal

    def series(self, state: State) -> dict[str, Array]:
        yields = {name: state.values[row] for name, row in _SERIES.items() if row < self._rows}
        return yields | dict(zip(self._uncertainty.errors, state.values[self._rows :], strict=True))

    def signals(self, state: State, assets: tuple[str, ...]) -> Array:
        p, x, equity, estate = self._symbols, state.values, "equity" in assets, "property" in assets
        if self.uncertainty:  # deviations and averages would give the drawn parameters away
            yields = [C] + [B, R] * self._extended + [Y] * equity + [Z] * estate
            return np.vstack([x[[INFLATION] + [CM] * ("consols_smoothing" not in self.uncertainty)], np.log(x[yields])])
        rows = [INFLATION, CM, C0] + [C1] * bool(p.CA2 or p.CA3) + [C2] * bool(p.CA3) + [BN, RN] * self._extended
        rows += [YN, DM, NEWS] * equity + ([ZN, EM] + [ZE] * bool(p.EBZ1)) * estate
        return x[rows + [WN] * bool(self.wages and (p.WA or p.QW))]

    def look_ahead(self) -> Array:
        """Smith subtracts the short rate's shock, takes property's before the real yield's, and has no wages."""
        if not self._extended:
            return super().look_ahead()
        z = cubature(8)
        return special.ndtr(np.vstack([z[:4], -z[4], z[[7, 5, 6]], 0 * z[: int(self.wages)]]))

    def faults(self) -> list[str]:
        faults = [
            "Its yields revert to their means, so its returns are predictable and an optimiser will exploit them. "
            "Wilkie himself warns against trusting such gains (1986, 7.7)."
        ]
        if "property" in self.offers.assets and self.parameters.property_yield_median == PRESETS["1995"]["ZMU"]:
            fault = "Its property has a higher mean and a lower risk than its equities (Huber 1996)."
            faults.append(AssetFault(fault, "property"))
        if not self.offers.finite_moments:
            faults.append(
                "Its ARCH inflation runs away on some paths, so prices and returns have infinite means. Read only "
                "quantiles and probabilities, or set inflation_volatility_cap."
            )
        if self.uncertainty:
            faults.append(
                "A strategy that looks a year ahead does so with its path's own parameters, which no investor knows, "
                "so its gain is overstated."
            )
        if self.opening.stationary:
            faults.append("Each path opens in different conditions, so there is no one opening mix or funding level.")
        return faults

    def description(self) -> list[str]:
        varied = f", in his variation {self.variation}" if self.variation else ""
        sentences = [f"Wilkie's cascade, starting from {SOURCES[self.basis]}{varied}."]
        if self.uncertainty:
            laws = "correlated" if self.uncertainty_correlations else "independent"
            sentences.append(
                f"Each path draws {listed(self._uncertainty.errors)} from {laws} normal laws. About "
                f"{self._uncertainty.redrawn_share:.0%} of sets are inadmissible, and are drawn again."
            )
        if self.opening.stationary:
            sentences.append(f"Each path starts after {_BURN_IN} years of its own.")
        curves = (
            "For valuing liabilities, nominal spot rates run from its short rate to its consols yield, and the real "
            "curve is flat at its index-linked yield."
            if self._extended
            else "For valuing liabilities, the nominal curve is flat at its consols yield, and the real curve is that "
            "less its moving average of inflation."
        )
        return [*sentences, curves]
