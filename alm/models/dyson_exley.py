"""The Dyson-Exley expectations model, as recalibrated by Smith (1996, C.3.4) and stated by Huber (1996, 4.2).

Forward rates are unbiased forecasts, and each year's news moves them all in parallel, for good. With z four standard
normals a year and W their sum so far, the nominal curve has moved by n.W and the real one by r.W, where r = n - q.

                                       a, annual timing       a, mid-year timing
    prices    fN - fR + q.W + a.z      q                      q / 2
    cash      fN + n.W + a.z           0                      n / 2
    bond      the same                 -(Tb - 1) n            n / 2 - Tb n
    linkers   the same                 q - (Ti - 1) r         n / 2 - Ti r
    equity    the same                 e                      n / 2 + e
    property  the same                 p                      n / 2 + p

These are log returns, W is that of the start of the year, and fN and fR are the opening forward forces.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm.arrays import Array
from alm.distributions import normals
from alm.elementary import exp
from alm.errors import InputError
from alm.kernels import kernel
from alm.model import Model, Observations, Offers, State
from alm.models.jump_equilibrium import JumpParameters
from alm.models.presets import with_published, with_symbol
from alm.parameters import Number, Parameters, Rate

_ASSETS = ("equity", "bond", "cash", "index_linked", "property")

Preset = Literal["huber", "smith"]
Loadings = Annotated[tuple[Annotated[Number, Field(ge=-1, le=1)], ...], Field(min_length=4, max_length=4)]


def _loadings(symbol: str, subject: str, default: tuple[float, ...]) -> Any:
    return with_symbol(symbol, f"Effect of the shocks on {subject}", default=default)


class DysonExleyParameters(Parameters):
    """The defaults are Huber's table 4.2.1. Each list has one value for each of the four shocks."""

    nominal_loadings: Loadings = _loadings("n", "nominal rates", (-0.00795, 0, 0, 0))
    inflation_loadings: Loadings = _loadings("q", "expected inflation", (-0.003445, 0.00037, 0.00051, 0.00611))
    equity_loadings: Loadings = _loadings("e", "equity's log return over cash", (0.0890, 0.1704, 0, 0))
    property_loadings: Loadings = _loadings("p", "property's log return over cash", (0.0084, 0.0426, 0.1402, 0))
    timing: Literal["annual", "mid-year"] = Field(
        default="annual", description="Whether cash is a one-year bond, or is rolled as news arrives in mid-year."
    )
    nominal_force: Rate = Field(
        default=2 * math.log(1.0375), description="The flat nominal curve at year 0, as a force."
    )
    real_force: Rate = Field(default=2 * math.log(1.0175), description="The flat real curve at year 0, as a force.")
    bond_term: Number = Field(default=15, ge=0, le=100, description="Term at which the bond fund is rolled.")
    index_linked_term: Number = Field(
        default=10, ge=0, le=100, description="Term at which the index-linked fund is rolled."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.timing == "annual" and min(self.bond_term, self.index_linked_term) < 1:
            raise InputError("with annual timing a bond is held for a year. Make each fund's term 1 or more.")
        return self


def _smiths() -> dict[str, Any]:
    """The jump-equilibrium model to first order, with alpha + sqrt(alpha) z for each jump."""
    p = JumpParameters()
    differences = {
        "nominal_loadings": np.array(p.gamma_nominal),
        "inflation_loadings": np.subtract(p.gamma_nominal, p.gamma_real),
        "equity_loadings": np.subtract(p.beta_equity, p.beta),
        "property_loadings": np.subtract(p.beta_property, p.beta),
    }
    return {name: tuple(np.sqrt(p.alpha) * row) for name, row in differences.items()} | {"timing": "mid-year"}


class DysonExley(Model):
    """Rates and inflation that are random walks about today's forwards. The state is n.W, then q.W."""

    basis: Preset = Field(default="huber", alias="preset", description="The published parameters to start from.")
    parameters: DysonExleyParameters = Field(description="Values that replace the preset's.")

    @classmethod
    def preset(cls, name: Preset, **parameters: Any) -> Self:
        """A published version, with any parameters replaced: `DysonExley.preset("smith", bond_term=20)`."""
        table: dict[str, Any] = {"preset": name, "parameters": parameters}
        return cls(**table)

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        published = _smiths() if data.get("basis", data.get("preset")) == "smith" else {}
        return with_published(data, DysonExleyParameters, published)

    @cached_property
    def _on_shocks(self) -> Array:
        """The loadings a of prices and of each asset, then n and q."""
        v = self.parameters
        n, q, e, p = np.array([v.nominal_loadings, v.inflation_loadings, v.equity_loadings, v.property_loadings], float)
        bond, linked = -v.bond_term * n, -v.index_linked_term * (n - q)
        if v.timing == "annual":
            return np.array([q, e, n + bond, 0 * n, n + linked, p, n, q])
        return np.array([q / 2, n / 2 + e, n / 2 + bond, n / 2, n / 2 + linked, n / 2 + p, n, q])

    @cached_property
    def offers(self) -> Offers:
        # Every asset has the same mean log return, so one whose risk is a blend of others' is beaten by that blend.
        distinct = np.unique(self._on_shocks[1:6].round(12) + 0.0, axis=0)
        blended = np.linalg.matrix_rank(distinct - distinct[0], tol=1e-10) < len(distinct) - 1
        return Offers(
            _ASSETS, 4, nominal_curve=True, real_curve=True, arbitrage="with short sales" if blended else "none",
            horizon=20, data_until=1994,
        )  # fmt: skip

    def start(self, shocks: Array) -> State:
        return State(np.zeros((2, shocks.shape[1])))

    def step(self, state: State, shocks: Array) -> tuple[State, Observations]:
        p, out = self.parameters, np.empty((8, state.paths))
        _step(self._on_shocks, float(p.nominal_force), float(p.real_force), state.values, normals(shocks), out)
        return state.next(out[6:]), Observations(dict(zip(_ASSETS, out[1:6], strict=True)), out[0])

    def log_discount(self, state: State, terms: Array, real: bool = False) -> Array:
        p, (nominal, inflation) = self.parameters, state.values
        return np.outer(-terms, p.real_force + nominal - inflation if real else p.nominal_force + nominal)

    def faults(self) -> list[str]:
        return [
            "Every asset has the same mean log return, so risk earns almost no premium.",
            "Its interest rates and inflation never revert, so long liabilities swing widely and negative rates are "
            "common. Its curves move only in parallel, so short sales among three terms on one curve would be an "
            "arbitrage (Smith 1996, 3.6.5).",
        ]

    def description(self) -> list[str]:
        source = "as Huber 1996 states it" if self.basis == "huber" else "as Smith 1996 runs it"
        return [
            f"The Dyson-Exley model with Smith's calibration, {source}: forward rates are unbiased forecasts.",
            "Liabilities are valued on its own nominal and real curves.",
        ]


@kernel
def _step(loadings: Array, nominal: float, real: float, old: Array, z: Array, out: Array) -> None:
    """Fills `out` with the factors of prices and of the five assets, then the new state."""
    paths = range(old.shape[1])
    for row in range(8):
        a, b, c, d = loadings[row]
        for j in paths:
            out[row, j] = a * z[0, j] + b * z[1, j] + c * z[2, j] + d * z[3, j]
    for j in paths:
        out[0, j] = exp(nominal - real + old[1, j] + out[0, j])
    for row in range(1, 6):
        for j in paths:
            out[row, j] = exp(nominal + old[0, j] + out[row, j])
    for row in range(2):
        for j in paths:
            out[6 + row, j] += old[row, j]
