"""When an insurer should raise capital and when it should pay it out (Smith 1996, section 4).

With x the capital over its ideal level, and delta the interest less the growth of that level:

    value added    f(x) = return - interest - curvature (x - 1)^2
    dx = (f(x) + delta x) dt + volatility x dB + issues - dividends
    goodwill       w(x) = max E[ integral of exp(-delta t) (f(x) dt - issue_cost * issues) ]

The best policy is a band. Inside it (volatility x)^2 w'' / 2 + (f + delta x) w' - delta w + f = 0. The slope w' is the
issue cost at the bottom and 0 at the top, and w'' is 0 at both. Smith drops the drift and freezes the volatility, which
is right to leading order for a narrow band. His published figures are of that kind.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import solve_banded

from alm.arrays import Array
from alm.distributions import normals
from alm.errors import InputError, SolverError
from alm.estimates import Estimate
from alm.parameters import Number, Parameters, Rate
from alm.randomness import Stream

_NODES = 4_000
_ITERATIONS = 4_000
_OVERSHOOT = 0.5826  # of a Brownian motion that is watched only at steps (Broadie, Glasserman and Kou 1997)
_ISSUE, _WAIT, _PAY = range(3)


@dataclass(frozen=True)
class Band:
    """All are multiples of the ideal capital, and values are for a firm that holds just that."""

    lower: float
    upper: float
    goodwill: float
    issue_costs: float
    cycle_costs: float
    """The value lost by being away from the ideal."""
    closing_margin: float | None = None
    """Of the exact solution: the value of a firm with no capital. Below 0 it would rather close than raise more."""


@dataclass(frozen=True)
class BandPaths:
    times: Array
    capital: Array
    """Times by the first few paths."""
    goodwill: Estimate
    raised: Estimate
    """A year, as a share of the ideal capital."""
    paid_out: Estimate


class BusinessCycle(Parameters):
    """An insurer that earns most with an ideal amount of capital, and pays to raise more."""

    interest_force: Rate = Field(description="The risk-free rate (r).")
    growth_force: Rate = Field(description="The expected growth of the ideal capital (mu).")
    return_force: Rate = Field(description="The return on capital at its ideal level (alpha).")
    curvature: Number = Field(gt=0, le=100, description="How fast profit falls away from the ideal (beta).")
    issue_cost: Rate = Field(ge=0, description="What shareholders pay on top of each 1 that the firm receives.")
    volatility: Number = Field(gt=0, le=2, description="Of capital, relative to its ideal level (sigma).")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.growth_force >= self.interest_force:
            raise InputError('"growth_force" must be below "interest_force", or the firm has no finite value.')
        if self.return_force <= self.interest_force:
            raise InputError('"return_force" must be above "interest_force", or the firm never adds value.')
        return self

    @property
    def frictionless_goodwill(self) -> float:
        return (self.return_force - self.interest_force) / self._delta

    def asymptotic(self) -> Band:
        """Smith's approximation (4.3.4 to 4.5.1)."""
        width = (3 * self.volatility**2 * self.issue_cost / self.curvature) ** (1 / 3)
        cycle = self.curvature * width**2 / (12 * self._delta)
        return Band(1 - width / 2, 1 + width / 2, self.frictionless_goodwill - 3 * cycle, 2 * cycle, cycle)

    def exact(self) -> Band:
        """By policy iteration on a monotone grid in log capital, which is widened until it holds the band."""
        if not self.issue_cost:
            return self.asymptotic()
        rough = self.asymptotic()
        for reach in (rough.upper - rough.lower) * 2.0 ** np.arange(1, 6):
            x = np.exp(np.linspace(-min(reach, 7), min(reach, 3), _NODES + 1))
            waiting = np.flatnonzero(self._best_actions(x, rough) == _WAIT)
            if waiting[0] > 1 and waiting[-1] < _NODES - 1:
                first, last = waiting[0], waiting[-1]
                return self.valued(math.sqrt(x[first] * x[first - 1]), math.sqrt(x[last] * x[last + 1]))
        raise SolverError('it never pays to raise capital on these terms. Lower "issue_cost", or raise "curvature".')

    def valued(self, lower: float, upper: float) -> Band:
        """Any band, with no approximation."""
        if not 0 < lower < upper:
            raise InputError(f"a band from {lower:g} to {upper:g} will not do. Give 0 < lower < upper.")
        step = math.log(upper / lower) / _NODES
        x = lower * np.exp(step * (np.arange(-1, _NODES + 1) + 0.5))
        actions = np.array([_ISSUE, *[_WAIT] * _NODES, _PAY])
        w, free = (self._value(x, actions, cost) for cost in (self.issue_cost, 0.0))
        goodwill = float(np.interp(1, x, w)) - self.issue_cost * max(x[0] - 1, 0)
        unpaid, margin = float(np.interp(1, x, free)), float(w[0] - self.issue_cost * x[0])
        return Band(lower, upper, goodwill, unpaid - goodwill, self.frictionless_goodwill - unpaid, margin)

    def simulate(self, band: Band, paths: int = 1_000, seed: int = 1, shown: int = 3) -> BandPaths:
        """From the ideal level, until discounting leaves a ten-thousandth."""
        span, steps = self.grid_for(band)
        spread, stream = self.volatility * math.sqrt(span), Stream(seed, "capital band")
        low, high = band.lower * math.exp(_OVERSHOOT * spread), band.upper * math.exp(-_OVERSHOOT * spread)
        x, (value, raised, paid), kept = np.ones(paths), np.zeros((3, paths)), [np.ones(paths)[:shown]]
        for step in range(steps):
            added, shock = self._added(x), normals(stream.uniforms(range(paths), step, 1))[0]
            free = x * np.exp((added / x + self._delta - self.volatility**2 / 2) * span + spread * shock)
            x, issued = np.clip(free, low, high), np.maximum(low - free, 0)
            value += math.exp(-self._delta * span * (step + 0.5)) * (added * span - self.issue_cost * issued)
            raised, paid = raised + issued, paid + np.maximum(free - high, 0)
            kept.append(x[:shown].copy())
        yearly = (Estimate.mean(total / (steps * span)) for total in (raised, paid))
        return BandPaths(span * np.arange(steps + 1), np.array(kept), Estimate.mean(value), *yearly)

    def grid_for(self, band: Band) -> tuple[float, int]:
        """The length and the number of a simulation's steps."""
        span = min(0.02, (math.log(band.upper / band.lower) / self.volatility / 8) ** 2)
        if not span or (steps := math.ceil(9.2 / self._delta / span)) > 500_000:
            raise InputError("the band is too narrow, or discounting too slight, to simulate. Set paths = 0.")
        return span, steps

    @property
    def _delta(self) -> float:
        return self.interest_force - self.growth_force

    def _added(self, x: Array) -> Array:
        return self.return_force - self.interest_force - self.curvature * (x - 1) ** 2

    def _moves(self, x: Array) -> tuple[Array, Array]:
        """The rates of stepping up and down. Differences are central wherever that keeps both positive."""
        step = math.log(x[1] / x[0])
        noise = self.volatility**2 / (2 * step**2)
        drift = (self._added(x) / x + self._delta - self.volatility**2 / 2) / step
        both = np.maximum(noise, np.abs(drift) / 2)
        return both + drift / 2, both - drift / 2

    def _value(self, x: Array, actions: Array, cost: float) -> Array:
        (up, down), waits = self._moves(x), actions == _WAIT
        total = up + down + self._delta
        above, below = np.where(waits, up / total, actions == _ISSUE), np.where(waits, down / total, actions == _PAY)
        gains = np.where(waits, self._added(x) / total, -cost * x * (x[1] / x[0] - 1) * (actions == _ISSUE))
        rows = np.array([np.append(0, -above[:-1]), np.ones(len(x)), np.append(-below[1:], 0)])
        return np.asarray(solve_banded((1, 1), rows, gains))

    def _best_actions(self, x: Array, start: Band) -> Array:
        (up, down), inner = self._moves(x), np.arange(1, len(x) - 1)
        actions = np.where(x < start.lower, _ISSUE, np.where(x > start.upper, _PAY, _WAIT))
        actions[[0, -1]] = _ISSUE, _PAY
        for _ in range(_ITERATIONS):
            w = self._value(x, actions, self.issue_cost)
            expected = up[inner] * w[2:] + down[inner] * w[:-2] + self._added(x[inner])
            waited = expected / (up + down + self._delta)[inner]
            offers = np.array([w[2:] - self.issue_cost * np.diff(x)[1:], waited, w[:-2]])
            better = offers.max(axis=0) > offers[actions[inner], inner - 1] + 1e-14 * max(np.abs(w).max(), 1)
            if not better.any():
                return actions
            actions[inner[better]] = offers.argmax(axis=0)[better]
        raise SolverError("the search for the best band did not settle. Check the parameters.")
