"""Rules that try the coming year on a few fixed shocks: Smith's (1996, 3.5 and C.5) and Wilkie's (1986, 7.7)."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.errors import InputError, UnboundedError
from alm.parameters import Number
from alm.scenarios import checked_step
from liabilities.limits import TOLERANCE, Limits
from liabilities.policy import Situation, Weights
from strategies.rules.rule import Rule, drifted

_RESERVE_TERM = 3.0  # Smith reads the jump model's curve here; his other models' curves are flat


class SmithRule(Rule):
    """Each year, the mix that comes nearest on average to next year's reserve for a target. It is not an optimum.

    Within limits it tries every admissible mix in thirds. Under unlimited gearing it solves for the amounts.
    Where moments are infinite only shortfalls count, and where next year is known it takes the highest return.
    """

    target: Number = Field(kw_only=False, description="The final fund that is aimed at, in the study's money.")

    def description(self) -> str:
        return f"Smith's look-ahead rule, aiming at {self.target:,.10g}"

    def weights_in(self, situation: Situation) -> Weights:
        limits, finite_moments = situation.setting.limits, situation.setting.model.offers.finite_moments
        factors, reserves = self._outlook(situation)
        fund = situation.invested / situation.setting.unit(situation.position.prices)
        foreseen = factors.shape[1] == 1
        if limits.unlimited and (foreseen or not finite_moments):
            why = "next year's returns are known" if foreseen else "returns have infinite moments"
            raise UnboundedError(f"under this model {why}, so Smith's rule has no geared form. Give finite limits.")
        if foreseen:
            return limits.named(limits.best_mixes(factors[:, 0].T))
        if not limits.unlimited:
            mixes = _admissible_thirds(limits)
            misses = (_squared_misses if finite_moments else _squared_shortfalls)(fund, factors, reserves, mixes)
            return limits.named(mixes[misses.argmin(axis=1)].T)
        if np.isfinite([limits.lower, limits.upper]).any():
            raise InputError("Smith's geared rule needs min = -inf and max = inf for every asset. Set them all so.")
        base = factors[:, :, limits.pivot or 0]
        amounts = (np.linalg.pinv(factors - base[:, :, None]) @ (reserves - fund[:, None] * base)[:, :, None])[:, :, 0]
        amounts[:, limits.pivot] += fund - amounts.sum(axis=1)
        return limits.named(amounts.T / fund)

    def _outlook(self, situation: Situation) -> tuple[Array, Array]:
        """Factors as paths by points by assets, and next year's reserve as paths by points, in the study's money."""
        setting, position = situation.setting, situation.position
        if setting.ledger.has_liabilities:
            raise InputError(
                "Smith's rule aims a savings plan at a target, and has no place for benefits. Use another."
            )
        setting.model.require_branching("Smith's rule")
        real, points, paths = setting.money == "real", setting.model.look_ahead(), len(situation.paths)
        setting.model.require("real_curve" if real else "nominal_curve", "Smith's rule")
        economy, seen = checked_step(setting.model, position.economy.repeat(points.shape[1]), np.tile(points, paths))
        factors = setting.factors(seen, setting.earned(position, seen, economy)) / setting.unit(seen.prices)
        factors = factors.T.reshape(paths, points.shape[1], -1)
        log_price = setting.model.log_discount(economy, np.array([_RESERVE_TERM]), real)
        v = np.exp(log_price / _RESERVE_TERM).reshape(paths, -1)
        left = setting.years - situation.year - 1
        premium = (situation.invested - situation.balance) / setting.unit(position.prices)
        return factors, self.target * v**left - premium[:, None] * sum(v**n for n in range(left))


class Switching(Rule):
    """Each year, as much as the limits allow of the assets whose returns would be highest with no shocks."""

    margin: Number = Field(default=0, ge=0, le=1, description="The forecast gain, after costs, that a switch needs.")

    def description(self) -> str:
        return "Wilkie's switching rule, which holds the assets with the highest forecast returns"

    def weights_in(self, situation: Situation) -> Weights:
        setting, limits = situation.setting, situation.setting.limits
        if limits.unlimited:
            raise InputError("with unlimited gearing the switching rule would stake without limit. Give finite limits.")
        setting.model.require_branching("the switching rule")
        calm = np.full((setting.model.offers.shocks, len(situation.paths)), 0.5)
        economy, seen = checked_step(setting.model, situation.position.economy, calm)
        forecasts = setting.factors(seen, setting.earned(situation.position, seen, economy))
        best = limits.best_mixes(forecasts)
        held = drifted(situation, best)
        gain = ((best - held) * forecasts).sum(axis=0) - limits.costs @ np.abs(best - held)
        return limits.named(np.where(gain > self.margin, best, held))


def _squared_misses(fund: Array, factors: Array, reserves: Array, mixes: Array) -> Array:
    """As paths by mixes, less the part that no mix changes."""
    squares, products = factors.transpose(0, 2, 1) @ factors, (reserves[:, None] @ factors)[:, 0]
    pairs = (mixes[:, :, None] * mixes[:, None]).reshape(len(mixes), -1)
    misses: Array = fund[:, None] ** 2 * (squares.reshape(len(fund), -1) @ pairs.T)
    return misses - 2 * fund[:, None] * (products @ mixes.T)


def _squared_shortfalls(fund: Array, factors: Array, reserves: Array, mixes: Array) -> Array:
    """As paths by mixes. Among mixes that never fall short, the one whose worst point is best comes lowest."""
    total, worst = np.zeros((len(fund), len(mixes))), np.full((len(fund), len(mixes)), -np.inf)
    for point in range(factors.shape[1]):
        shortfalls = reserves[:, point, None] - fund[:, None] * (factors[:, point] @ mixes.T)
        total, worst = total + np.maximum(shortfalls, 0) ** 2, np.maximum(worst, shortfalls)
    return np.where(worst > 0, total, worst)


@cache
def _thirds(assets: int) -> Array:
    return np.array(
        [np.bincount(picks, minlength=assets) / 3 for picks in combinations_with_replacement(range(assets), 3)]
    )


def _admissible_thirds(limits: Limits) -> Array:
    """A mix in thirds that breaks a limit is moved towards the central mix until it meets it."""
    mixes = _thirds(len(limits.names)).T
    moved = limits.towards(limits.centre()[:, None], mixes)
    return np.where(np.abs(moved - mixes).max(axis=0) < TOLERANCE, mixes, moved).T
