"""Fitting the volatilities of nominal rates to swaptions, and then those of assets to options, by least squares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy import optimize, special

from alm.arrays import Array
from alm.errors import InputError, listed
from alm.files.curves.reader import curve_of
from alm.markets.market import Market
from alm.models.market_consistent.parameters import MarketConsistentParameters
from alm.models.market_consistent.pricing import Pricing
from alm.models.market_consistent.risks import Risks
from alm.models.named import require_among
from alm.parameters import Count, Number, Parameters

Varied = Literal[
    "volatilities.level", "reversions.level", "volatilities.slope", "reversions.slope", "correlations.level.slope"
]

_LIMITS = {"volatilities": (1e-5, 0.1), "reversions": (1e-3, 3.0), "correlations": (-0.99, 0.99)}
_ASSET_LIMITS = (1e-3, 1.5)
_LARGEST_NORMAL = 0.04  # anything above 400 basis points is Black's volatility, or is not a decimal
_POOR = 0.1


class Swaption(Parameters):
    expiry: Number = Field(gt=0, le=100, description="Years until the swap starts.")
    tenor: Number = Field(gt=0, le=100, description="Years for which it runs.")
    volatility: Number = Field(gt=0, le=3, description="Implied, at the money, as a decimal.")


class EquityOption(Parameters):
    expiry: Number = Field(gt=0, le=100, description="In years.")
    volatility: Number = Field(gt=0, le=1.5, description="Black's implied volatility at the forward, as a decimal.")
    asset: str = Field(default="equity", description="Equity, property or a further asset.")


class Calibration(Parameters):
    swaptions: tuple[Swaption, ...] = Field(default=(), description="Quotes that set the factors of nominal rates.")
    quote: Literal["normal", "lognormal"] = Field(default="normal", description="The swaptions' kind of volatility.")
    payments_a_year: Count = Field(default=1, ge=1, le=12, description="Of the swaps' fixed legs.")
    vary: tuple[Varied, ...] | None = Field(
        default=None, min_length=1, description="The parameters that the swaptions set. By default, all that act."
    )
    equity_options: tuple[EquityOption, ...] = Field(default=(), description="Quotes that set assets' volatilities.")
    evaluations: Count = Field(default=200, ge=1, description="The most trials that each search may take.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.swaptions or self.equity_options):
            raise InputError('there is nothing to fit. Give "swaptions" or "equity_options".')
        if not self.swaptions and (self.vary or self.quote != "normal" or self.payments_a_year != 1):
            raise InputError('"vary", "quote" and "payments_a_year" are for swaptions. Give some, or remove the key.')
        for each in self.swaptions:
            if (each.volatility > _LARGEST_NORMAL) == (self.quote == "normal"):
                raise InputError(
                    f"{each.volatility:g} is not plausible as a {self.quote} volatility. With "
                    'quote = "normal", 80 basis points is 0.008; with quote = "lognormal", 20% is 0.2.'
                )
        return self

    def varied(self, p: MarketConsistentParameters) -> tuple[str, ...]:
        """The keys that the swaptions set. A risk that has been switched off stays off."""
        acting = tuple(key for key in get_args(Varied) if all(p.volatilities[name] for name in key.split(".")[1:]))
        keys = tuple(dict.fromkeys(self.vary or acting))
        if not keys or set(keys) - set(acting):
            raise InputError("a factor with no volatility cannot be calibrated. Give it one to start the search from.")
        if (count := len({(each.expiry, each.tenor) for each in self.swaptions})) < len(keys):
            raise InputError(
                f"{count} swaption{'s' * (count > 1)} cannot determine {len(keys)} parameters. Give more, or name "
                'fewer in "vary", such as ["volatilities.level"].'
            )
        return keys

    def check(self, p: MarketConsistentParameters, assets: Sequence[str]) -> None:
        if self.swaptions:
            self.varied(p)
        risky = [name for name in p.growth_assets if name in assets and p.volatilities[name]]
        require_among(
            [option.asset for option in self.equity_options], risky, "is not an asset with a volatility of its own"
        )


@dataclass(frozen=True)
class Search:
    """How one least-squares search ended. Errors are in implied volatility."""

    subject: str
    found: dict[str, float]
    converged: bool
    at_limits: tuple[str, ...]
    instruments: tuple[str, ...]
    quoted: Array
    fitted: Array

    @property
    def status(self) -> str:
        return "converged" if self.converged else "stopped early"

    def summary(self) -> str:
        errors = self.fitted - self.quoted
        worst = int(np.abs(errors).argmax())
        return (
            f"Its calibration to {self.subject} {self.status}, with "
            f"{listed(f'{key} = {value:.4g}' for key, value in self.found.items())}. The root mean square error in "
            f"volatility is {1e4 * math.sqrt((errors**2).mean()):.1f} bp over {len(errors)} quote"
            f"{'s' * (len(errors) > 1)}, and the largest is {1e4 * errors[worst]:+z.1f} bp, for the "
            f"{self.instruments[worst]}."
        )

    def faults(self) -> list[str]:
        misses, about = np.abs(self.fitted / self.quoted - 1), f"Its calibration to {self.subject}"
        faults = [f'{about} stopped early. Raise "evaluations", or start it nearer.'] * (not self.converged)
        if self.at_limits:
            faults.append(f"{about} ended with {listed(self.at_limits)} at the limit of the search.")
        if misses.max() > _POOR:
            faults.append(
                f"{about} misses {(misses > _POOR).sum()} of {len(misses)} volatilities by over {_POOR:.0%} of their "
                f"size, and that of the {self.instruments[int(misses.argmax())]} by {misses.max():.0%}."
            )
        return faults


@dataclass(frozen=True)
class Calibrated:
    """The parameters that a model runs on, and the searches, if any, that set them."""

    parameters: MarketConsistentParameters
    searches: tuple[Search, ...] = ()

    @property
    def converged(self) -> bool:
        return all(search.converged for search in self.searches)

    def errors(self) -> pd.DataFrame:
        """The quoted and fitted volatility of each instrument. A swaption's is normal, however it was quoted."""
        rows = [row for s in self.searches for row in zip(s.instruments, s.quoted, s.fitted, strict=True)]
        table = pd.DataFrame(rows, columns=["instrument", "quoted", "fitted"])
        return table.assign(error=table["fitted"] - table["quoted"])


def calibrate(p: MarketConsistentParameters, calibration: Calibration, market: Market) -> Calibrated:
    # A reference to a file equals another by its keys, so the curve itself is what must be remembered.
    return _calibrate(p.model_dump_json(), calibration, Market(nominal_curve=curve_of(market.nominal_curve)))


@lru_cache(maxsize=16)
def _calibrate(parameters: str, calibration: Calibration, market: Market) -> Calibrated:
    """Remembered, since a study makes its model afresh for each law, grid and question."""
    p, searches = MarketConsistentParameters.model_validate_json(parameters), []
    if calibration.swaptions:
        searches.append(_fit_rates(p, calibration, market))
        p = _with(p, searches[-1].found)
    for asset in dict.fromkeys(option.asset for option in calibration.equity_options):
        searches.append(_fit_asset(p, asset, calibration, market))
        p = _with(p, searches[-1].found)
    return Calibrated(p, tuple(searches))


def _fit_rates(p: MarketConsistentParameters, calibration: Calibration, market: Market) -> Search:
    swaps = [(each.expiry, each.tenor, calibration.payments_a_year) for each in calibration.swaptions]
    names = tuple(f"{expiry:g}-year option on a {tenor:g}-year swap" for expiry, tenor, _ in swaps)
    quoted = np.array([each.volatility for each in calibration.swaptions])
    if calibration.quote == "lognormal":
        rates = np.array([Pricing(market, Risks.of(p)).swap_rate(*swap) for swap in swaps])
        if rates.min() <= 0:
            raise InputError(
                f"the {names[int(rates.argmin())]} has a forward rate of {rates.min():.2%}, and a lognormal volatility "
                "needs a positive one. Give normal volatilities."
            )
        times = np.array([swap[0] for swap in swaps])
        quoted = rates * special.erf(quoted * np.sqrt(times / 8)) * np.sqrt(2 * np.pi / times)
    # Only nominal rates matter here, and a trial must not fail on the correlations of other risks.
    nominal = _with(p, {"volatilities.real_rate": 0, "volatilities.inflation": 0})

    def volatilities(trial: dict[str, float]) -> list[float]:
        pricing = Pricing(market, Risks.of(_with(nominal, trial)))
        return [pricing.swaption_volatility(*swap) for swap in swaps]

    limits = {key: _LIMITS[key.partition(".")[0]] for key in calibration.varied(p)}
    return _search("swaptions", p, limits, volatilities, names, quoted, calibration.evaluations)


def _fit_asset(p: MarketConsistentParameters, asset: str, calibration: Calibration, market: Market) -> Search:
    options = [option for option in calibration.equity_options if option.asset == asset]

    def volatilities(trial: dict[str, float]) -> list[float]:
        pricing = Pricing(market, Risks.of(_with(p, trial), [asset]))
        return [pricing.equity_volatility(option.expiry, asset) for option in options]

    names = tuple(f"{option.expiry:g}-year option on {asset}" for option in options)
    quoted, limits = np.array([option.volatility for option in options]), {f"volatilities.{asset}": _ASSET_LIMITS}
    return _search(f"options on {asset}", p, limits, volatilities, names, quoted, calibration.evaluations)


def _search(
    subject: str,
    p: MarketConsistentParameters,
    limits: dict[str, tuple[float, float]],
    volatilities: Callable[[dict[str, float]], list[float]],
    instruments: tuple[str, ...],
    quoted: Array,
    evaluations: int,
) -> Search:
    def errors(values: Array) -> Array:
        relative: Array = (volatilities(dict(zip(limits, values.tolist(), strict=True))) - quoted) / quoted.mean()
        return relative

    low, high = np.array(list(limits.values())).T
    start = np.clip([_value(p, key) for key in limits], low, high)
    best = optimize.least_squares(errors, start, bounds=(low, high), x_scale="jac", ftol=1e-6, max_nfev=evaluations)
    found = dict(zip(limits, best.x.tolist(), strict=True))
    stuck = np.isclose(best.x, low, rtol=1e-3, atol=0) | np.isclose(best.x, high, rtol=1e-3, atol=0)
    at_limits = tuple(key for key, is_stuck in zip(limits, stuck, strict=True) if is_stuck)
    return Search(subject, found, bool(best.success), at_limits, instruments, quoted, np.array(volatilities(found)))


def _value(p: MarketConsistentParameters, key: str) -> float:
    table, _, name = key.partition(".")
    return p.correlation("level", "slope") if table == "correlations" else float(getattr(p, table)[name])


def _with(p: MarketConsistentParameters, values: dict[str, float]) -> MarketConsistentParameters:
    tables = p.model_dump()
    for key, value in values.items():
        table, _, name = key.partition(".")
        if table == "correlations":
            tables[table].get("slope", {}).pop("level", None)
            tables[table].setdefault("level", {})["slope"] = value
        else:
            tables[table][name] = value
    return MarketConsistentParameters.model_validate(tables)
