"""Named assets, and inflation if it is given, as geometric Brownian motions.

    log factors over a step of h years = h mean + sqrt(h) L z          L L' = covariance, z standard normals

The step is exact for any h. Published figures are turned into that mean and covariance exactly. With A one plus the
arithmetic mean, G one plus the geometric mean, and s and r the volatility and correlation of simple yearly returns:

    mean = ln G = ln A - variance / 2          covariance[i, j] = ln(1 + r[i, j] s[i] s[j] / (A[i] A[j]))

The deflator is the lognormal one with the least risk relative to cash, or to the safest asset. It prices every asset.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.covariance import is_positive, nearest_positive, require_positive, root
from alm.distributions import normals
from alm.errors import InputError, ModelError, listed
from alm.files.assumptions import INFLATION, AssumptionsFile, Average
from alm.model import Feature, Model, Observations, Offers, State
from alm.models.deflators import with_deflator
from alm.models.grids import Divisible
from alm.models.linear import exponential_of
from alm.models.named import Correlation, Correlations, correlation_matrix, require_known
from alm.parameters import Number, Parameters, Rate

Volatility = Annotated[Number, Field(ge=0, le=1.5)]

_BLACK_SCHOLES = ("interest_force", "equity_force", "volatility")


class LognormalParameters(Parameters):
    """Either the three numbers of Black and Scholes's model of `equity` and `cash`, or figures for any assets."""

    interest_force: Rate | None = Field(default=None, description="Cash grows by the exponential of this a year.")
    equity_force: Rate | None = Field(default=None, description="So does equity, on average.")
    volatility: Volatility | None = Field(default=None, description="Of equity's yearly log return.")
    average: Average | None = Field(
        default=None, description='What the means are: "arithmetic", "geometric" (compound) or "log".'
    )
    money: Literal["nominal", "real"] | None = Field(
        default=None, description="Whether the assets' figures are of nominal or real returns."
    )
    means: dict[str, Rate] = Field(default={}, description='The mean yearly return of each asset, and of "inflation".')
    volatilities: dict[str, Volatility] = Field(
        default={}, description="The standard deviation of each one's yearly return."
    )
    correlations: Correlations = Field(default={}, description="By pair, such as { equity = { bond = 0.2 } }.")
    other_correlations: Correlation | None = Field(default=None, description="For every pair that is not given.")
    risk_of: Literal["simple", "log"] | None = Field(
        default=None,
        description="The returns that volatilities and correlations describe: simple unless the means are of logs.",
    )
    repair_correlations: bool = Field(
        default=False, description="Replace impossible correlations with the nearest possible ones, with a warning."
    )
    nominal_yield: Rate | None = Field(
        default=None, description='The flat nominal curve; by default the geometric return of "cash".'
    )
    real_yield: Rate | None = Field(
        default=None, description="The flat real curve; by default the nominal one less geometric inflation."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        short = [key for key in _BLACK_SCHOLES if getattr(self, key) is not None]
        if missing := [
            key for key in (_BLACK_SCHOLES if short else ("average", "money")) if getattr(self, key) is None
        ]:
            raise InputError(f'the key "{missing[0]}" is needed. {type(self).model_fields[missing[0]].description}')
        fields = type(self).model_fields
        if short and (others := [k for k in fields if k not in short and getattr(self, k) != fields[k].default]):
            raise InputError(
                f'"{others[0]}" cannot be combined with {listed(short)}, which are a whole model. For more assets or '
                'inflation, give every figure in "means" and "volatilities".'
            )
        return self

    def in_full(self) -> "LognormalParameters":
        if self.interest_force is None or self.equity_force is None or self.volatility is None:
            return self
        return self.model_copy(
            update={
                "average": "arithmetic",
                "money": "nominal",
                "risk_of": "log",
                "means": {"equity": math.expm1(self.equity_force), "cash": math.expm1(self.interest_force)},
                "volatilities": {"equity": self.volatility, "cash": 0.0},
            }
        )


@dataclass(frozen=True)
class _Law:
    """Of a year's nominal log factors: a row for each name, and then one for the deflator if there is one."""

    names: list[str]
    means: Array
    loadings: Array
    repair: float
    """The most by which a correlation had to be moved."""


class Lognormal(Divisible):
    """Lognormal returns on any number of named assets, independent from year to year."""

    parameters: LognormalParameters = Field(description="What the figures mean, and any that replace the file's.")
    assumptions: AssumptionsFile | None = Field(default=None, description="A table of capital-market assumptions.")
    law: Literal["real-world", "risk-neutral"] = Field(
        default="real-world", description="Under the risk-neutral law every asset earns what cash does."
    )

    @model_validator(mode="before")
    @classmethod
    def _ask_what_the_figures_mean(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "parameters" not in cls.by_field(data):
            raise InputError('say what the means are, as in parameters = { average = "geometric", money = "nominal" }.')
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        p, file = self.parameters, self.assumptions
        if file and p.volatility is not None:
            raise InputError(f'"assumptions" cannot be combined with {listed(_BLACK_SCHOLES)}. Keep one or the other.')
        if self.law == "risk-neutral" and not self.offers.risk_neutral:
            raise InputError(
                'a risk-neutral law needs riskless "cash" and inflation, no sure gain, and no stated yields. Change '
                'those, or remove "law".'
            )
        if file and file.contents.average not in (None, p.average):
            raise InputError(
                f'average is "{p.average}", but the heading in {file.file} says that its means are '
                f'{file.contents.average}. Change "average", or choose another "column".'
            )
        if file and file.contents.money not in (None, p.money):
            raise InputError(
                f'money is "{p.money}", but the heading in {file.file} says that its means are '
                f'{file.contents.money}. Change "money", or choose another "column".'
            )
        if not self.offers.prices and p.real_yield is not None:
            raise InputError('real_yield needs prices. Add "inflation" to the means and volatilities.')
        return self

    @cached_property
    def _figures(self) -> tuple[list[str], Array, Array, Array]:
        """Names, means, volatilities and correlations as they were given, in an order that does not affect paths."""
        p, read = self.parameters.in_full(), self.assumptions.contents if self.assumptions else None
        means = {**(read.means if read else {}), **p.means}
        volatilities = {**(read.volatilities if read else {}), **p.volatilities}
        names = list(means)
        if not names or names == [INFLATION]:
            raise InputError('there are no assets. Give "means" and "volatilities" in parameters, or "assumptions".')
        require_known(volatilities, names, "volatilities")
        if missing := [f'"{name}"' for name in names if name not in volatilities]:
            raise InputError(f"there is no volatility for {listed(missing)}. Add it, with 0 for what has no risk.")
        names.sort()
        correlations = correlation_matrix(p.correlations, names)
        if read:
            correlations = np.where(np.isnan(correlations), correlation_matrix(read.correlations, names), correlations)
        risky = [k for k, name in enumerate(names) if volatilities[name]]
        gaps = [(names[i], names[j]) for i, j in combinations(risky, 2) if np.isnan(correlations[i, j])]
        if gaps and p.other_correlations is None:
            more = f", nor for {len(gaps) - 1} other pair{'s' * (len(gaps) > 2)}" * (len(gaps) > 1)
            raise InputError(
                f'there is no correlation for "{gaps[0][0]}" and "{gaps[0][1]}"{more}. Add each to correlations, or '
                "set other_correlations = 0."
            )
        if not gaps and p.other_correlations is not None:
            raise InputError("every pair has a correlation, so other_correlations would do nothing. Remove it.")
        sizes = np.array([volatilities[name] for name in names])
        correlations = np.where(np.outer(sizes, sizes), np.nan_to_num(correlations, nan=p.other_correlations or 0), 0)
        np.fill_diagonal(correlations, 1)
        return names, np.array([means[name] for name in names]), sizes, correlations

    @cached_property
    def _law(self) -> _Law:
        p, (names, given, volatilities, correlations) = self.parameters.in_full(), self._figures
        simple = p.risk_of == "simple" or (p.risk_of is None and p.average != "log")
        means, covariance = _log_moments(given, volatilities, correlations, p.average or "log", simple)
        repair = 0.0
        if not p.repair_correlations:
            remedy = "Change some of them, or set repair_correlations = true to take the nearest possible ones."
            require_positive(correlations, "the correlations", remedy)
            remedy = 'Set risk_of = "log" if they are of log returns, or set repair_correlations = true.'
            require_positive(covariance, "the log covariances that these correlations of simple returns need", remedy)
        elif not is_positive(covariance):
            covariance = nearest_positive(covariance)
            repair = float(np.abs(_correlations_of(covariance, simple) - correlations).max())
        loadings = root(covariance)[:, volatilities > 0] if volatilities.any() else np.zeros((len(names), 1))
        if p.money == "real":
            if INFLATION not in names:
                raise InputError('real returns need prices. Add "inflation" to the means and volatilities.')
            k, is_asset = names.index(INFLATION), np.array(names) != INFLATION
            means, loadings = means + is_asset * means[k], loadings + np.outer(is_asset, loadings[k])
        assets = [k for k, name in enumerate(names) if name != INFLATION]
        safest = min(assets, key=lambda k: (names[k] != "cash", loadings[k] @ loadings[k]))
        means, loadings = with_deflator(means, loadings, assets, safest)
        if self.law == "risk-neutral" and len(means) > len(names):  # Girsanov's change of drift
            means = np.append(means[:-1] + loadings[:-1] @ loadings[-1], means[-1] + loadings[-1] @ loadings[-1] / 2)
            loadings[-1] = 0
        return _Law(names, means, loadings, repair)

    @cached_property
    def _forces(self) -> tuple[float | None, float | None]:
        """Of the nominal and the real curve."""
        p, means = self.parameters, dict(zip(self._law.names, self._law.means.tolist(), strict=False))
        nominal = means.get("cash") if p.nominal_yield is None else math.log1p(p.nominal_yield)
        if p.real_yield is not None:
            return nominal, math.log1p(p.real_yield)
        return nominal, None if nominal is None or INFLATION not in means else nominal - means[INFLATION]

    @cached_property
    def offers(self) -> Offers:
        law, (nominal, real) = self._law, self._forces
        priced = len(law.means) > len(law.names)
        listing = {**(self.assumptions.contents.means if self.assumptions else {}), **self.parameters.in_full().means}
        sure = all(not law.loadings[k].any() for k, name in enumerate(law.names) if name in ("cash", INFLATION))
        stated = (self.parameters.nominal_yield, self.parameters.real_yield) != (None, None)
        return Offers(
            tuple(name for name in listing if name != INFLATION),
            law.loadings.shape[1],
            prices=INFLATION in law.names,
            nominal_curve=nominal is not None,
            real_curve=real is not None,
            deflator=priced,
            arbitrage="none" if priced else "with short sales",
            risk_neutral=priced and sure and "cash" in law.names and not stated,
        )

    def risk_neutral(self) -> Model:
        return self.replace(law="risk-neutral") if self.offers.risk_neutral else super().risk_neutral()

    def require(self, feature: Feature, purpose: str) -> None:
        if feature in ("prices", "real_curve") and not self.offers.prices:
            raise ModelError(f'{purpose} needs inflation. Add "inflation" to the model\'s means and volatilities.')
        if feature.endswith("curve") and not getattr(self.offers, feature):
            raise ModelError(f'{purpose} needs a curve. Give the model an asset "cash", or a nominal_yield.')
        super().require(feature, purpose)

    def shocks_on(self, steps_a_year: int) -> int:
        return self.offers.shocks

    def start(self, shocks: Array) -> State:
        return State(np.zeros((0, shocks.shape[1])))

    def advance(self, state: State, shocks: Array, steps_a_year: int) -> tuple[State, Observations]:
        law = self._law
        factors = exponential_of(law.means / steps_a_year, law.loadings / steps_a_year**0.5, normals(shocks))
        assets = dict(zip(law.names, factors, strict=False))
        prices = assets.pop(INFLATION) if INFLATION in assets else np.ones(state.paths)
        return state.next(state.values), Observations(assets, prices, factors[-1] if self.offers.deflator else None)

    def independent_factors(self, asset: str, steps_a_year: int) -> Callable[[Array], Array] | None:
        if type(self) is not Lognormal:  # a subclass may step otherwise
            return None
        row = [self._law.names.index(asset)]
        mean, loadings = self._law.means[row] / steps_a_year, self._law.loadings[row] / steps_a_year**0.5
        return lambda shocks: exponential_of(mean, loadings, normals(shocks))[0]

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        self.require("real_curve" if real else "nominal_curve", "discounting")
        return np.outer(-terms, np.full(state.paths, self._forces[real]))

    def log_deflator_moment(self, year: int, power: int, real: bool) -> float:
        self.require("deflator", "a bound on the frontier")
        law = self._law
        rows = [-1] + ([law.names.index(INFLATION)] if real and self.offers.prices else [])
        return float(year * (power * law.means[rows].sum() + power**2 * (law.loadings[rows].sum(0) ** 2).sum() / 2))

    def faults(self) -> list[str]:
        faults = []
        if self.offers.nominal_curve:
            faults.append("Its curves never move, so liabilities carry no interest-rate risk and bonds hedge none.")
        if self.offers.prices:
            faults.append("Its inflation has no memory, which understates the risk in prices over many years.")
        if self._law.repair:
            faults.append(f"Its correlations were impossible, and were moved by up to {self._law.repair:.2g}.")
        if not self.offers.deflator:
            faults.append("A mix of its assets, with short sales, gives a sure gain, so it has no deflator.")
        return faults

    def description(self) -> list[str]:
        p, source = self.parameters.in_full(), self.assumptions.file if self.assumptions else "the study"
        curves = [
            f"For valuing liabilities, the {name} curve is flat at {math.expm1(force):.2%}."
            for name, force in zip(("nominal", "real"), self._forces, strict=True)
            if force is not None
        ]
        law = f"Lognormal returns, independent from year to year, with the {p.average} {p.money} means in {source}."
        neutral = ["It runs under its risk-neutral law, which serves to value and not to forecast."]
        return [law, *curves, *neutral * (self.law == "risk-neutral")]


def _log_moments(
    given: Array, volatilities: Array, correlations: Array, average: Average, simple: bool
) -> tuple[Array, Array]:
    logs = given if average == "log" else np.log1p(given)
    if simple:
        relative = volatilities / np.exp(logs)
        if average != "arithmetic":  # the ratio w of A^2 to G^2 solves w (w - 1) = (s / G)^2
            relative = relative / np.sqrt((1 + np.sqrt(1 + 4 * relative**2)) / 2)
        ratios = correlations * np.outer(relative, relative)
        if ratios.min() <= -1:
            raise InputError("lognormal returns so volatile cannot be so negatively correlated. Check both.")
        covariance = np.log1p(ratios)
    else:
        covariance = correlations * np.outer(volatilities, volatilities)
    return logs - covariance.diagonal() / 2 * (average == "arithmetic"), covariance


def _correlations_of(log_covariance: Array, simple: bool) -> Array:
    covariance = np.expm1(log_covariance) if simple else log_covariance
    scales = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    correlations: Array = np.divide(covariance, scales, out=np.eye(len(scales)), where=scales > 0)
    return correlations
