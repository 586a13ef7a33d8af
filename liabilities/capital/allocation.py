"""What drives one-year capital: its split by block and by risk, and the scenario at its quantile.

A part's share is its expected loss in the years whose whole loss is the value at risk (Euler's rule). That is read from
a straight line through the scenarios nearest to it. The lines of the parts add up to that of the whole, so the shares
add up to the value at risk exactly.

A risk's own loss is what follows when it moves and all others stay at their means, on a polynomial fitted to the
losses. Two more items complete the sum: the loss in that central year, and what the risks do only together.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.estimates import Estimate
from alm.randomness import Stream
from liabilities.capital import tails
from liabilities.capital.drivers import Drivers
from liabilities.capital.one_year import Capital
from liabilities.capital.proxy import Proxy

CENTRAL, TOGETHER = "central year", "interaction"
_FITTED, _RESAMPLES = 12_000, 20


@dataclass(frozen=True)
class Allocation:
    """One-year capital, split by block and by risk."""

    capital: Capital

    @cached_property
    def by_block(self) -> dict[str, Estimate]:
        capital, found = self.capital, {}
        for k, (name, share) in enumerate(zip(capital.firm.parts, self._at_var(capital.by_part), strict=True)):
            found[name] = Estimate(share.value, math.hypot(share.se, capital.losses.worth(k).se, capital.fit_errors[k]))
        return found

    @cached_property
    def by_risk(self) -> dict[str, Estimate]:
        """Their errors are those of the scenarios alone."""
        central, own = self.alone
        rest = self.capital.total - central - sum(own.values())
        shares = dict(zip([*own, TOGETHER], self._at_var(np.array([*own.values(), rest])), strict=True))
        return shares | {CENTRAL: Estimate(central, self.capital.own_funds.se)}

    @cached_property
    def standalone(self) -> dict[str, tails.Ranged]:
        """Each risk's own value at risk, from the central year."""
        level, sampling = self.capital.terms.confidence, self.capital.outer.sampling
        return {risk: tails.quantile(losses, level, sampling) for risk, losses in self.alone[1].items()}

    @cached_property
    def diversification(self) -> Estimate:
        """The sum of the standalone figures and the central year's loss, less the value at risk."""
        capital, (central, own) = self.capital, self.alone
        stream, share = Stream(capital.losses.seed, "bootstrap"), 1 - capital.terms.confidence
        others = [
            capital.outer.sampling.resampled(stream.uniforms(range(len(capital.total)), k, 1)[0])
            for k in range(_RESAMPLES)
        ]
        again = [
            each.tail_edge(-capital.total, share) - sum(each.tail_edge(-losses, share) for losses in own.values())
            for each in others
        ]
        value = sum(each.value for each in self.standalone.values()) + central - capital.var.value
        return Estimate(value, float(np.std(again, ddof=1)))

    @cached_property
    def scenario(self) -> dict[str, Estimate]:
        """The average of the years whose loss is the value at risk."""
        shown = readable(self.capital, self.capital.outer.readings)
        return dict(zip(shown, self._at_var(np.array(list(shown.values()))), strict=True)) if shown else {}

    @cached_property
    def alone(self) -> tuple[float, dict[str, Array]]:
        """The central year's loss, and each risk's own on every path."""
        outer = self.capital.outer
        drivers, worst = (
            Drivers.of(outer.variables, outer.readings, self.capital.firm.held_assets),
            np.argsort(outer.total)[-_FITTED // 10 :],
        )
        x, chosen = drivers(outer.readings), np.union1d(np.arange(min(_FITTED, len(outer.total))), worst)
        whole = Proxy.fit(x[:, chosen], outer.total[None, chosen])
        own = {risk: whole.in_only([each == risk for each in drivers.risks])(x)[0] for risk in drivers.risks}
        felt = {risk: losses for risk, losses in own.items() if losses.std() > 1e-3 * outer.total.std()}
        return float(whole.coefficients[0, 0]), felt

    def _at_var(self, rows: Array) -> list[Estimate]:
        capital, near = self.capital, self.capital.near
        mass, distance = capital.outer.sampling.mass[near], capital.total[near] - capital.sampled.value
        lined = np.array([np.ones(len(near)), distance / (np.abs(distance).max() or 1)])
        solver = np.linalg.pinv((lined * mass) @ lined.T) @ (lined * mass)
        lines = rows[:, near] @ solver.T
        errors = np.linalg.norm((rows[:, near] - lines @ lined) * solver[0], axis=1)
        moved = lines[:, 1] / (np.abs(distance).max() or 1) * capital.sampled.se
        return list(map(Estimate, lines[:, 0].tolist(), np.hypot(errors, moved).tolist()))


def readable(capital: Capital, readings: Array) -> dict[str, Array]:
    """As simple rates, and without any that never moves or is not held."""
    variables, sample = capital.outer.variables, capital.outer.readings
    return {
        variable.name: np.expm1(row) if variable.kind == "log" else row
        for variable, row, spread in zip(variables, readings, np.ptp(sample, axis=1), strict=True)
        if variable.kind != "hidden" and spread > 1e-9 and variable.bears_on(capital.firm.held_assets)
    }
