"""Shadow prices: with dealing costs, what a holding is worth next year compared with cash.

The marginal values of the assets, as multiples of the mix's, are modelled as u(x) = 1 + mu - H x, with mu a regression
on the signals and the level of wealth, and H the curvature over all the years for which a holding is left alone. In
each child that model says what the next trade will be. An asset that will be bought is worth its cost more than its
price, one that will be sold that much less, and the rest lie between. A poor model loosens the bound, but cannot make
it false.
"""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.kernels import kernel
from liabilities.limits import Limits
from liabilities.polytope import Polytope
from strategies.dynamic.features import design, regressed
from strategies.dynamic.one_step import Outlook, Solved
from strategies.dynamic.trade import best_trade, shadow_prices

_KNOTS = (0, 0.03, 0.1, 0.25, 0.45, 0.65, 0.8, 0.93, 1)


@dataclass(frozen=True)
class Shadows:
    coefficients: Array
    """Of mu, as assets by features."""
    stiffness: Array
    """H."""
    knots: Array
    """Levels of wealth between which mu is linear, and beyond which it is constant."""

    @staticmethod
    def fitted(whitened: Array, levels: Array, mixes: Array, values: Array, stiffness: Array) -> "Shadows":
        """`values` are the assets' marginal values at the free-dealing `mixes`; both are states by assets."""
        within_budget = np.eye(mixes.shape[1]) - mixes.mean(axis=0)
        stiffness = within_budget @ stiffness @ within_budget.T
        mu, knots = values + mixes @ stiffness, np.quantile(levels, _KNOTS)
        return Shadows(regressed(_features(whitened, levels, knots), mu - mu.mean(axis=1)[:, None]), stiffness, knots)

    def premiums(self, outlook: Outlook, flows: Array, solved: Solved, limits: Limits) -> Array:
        """As assets by parents by children. `flows` are all that arrive before next year's trade."""
        mixes = np.ascontiguousarray(solved.weights[:, -1])
        holdings = (np.maximum(solved.invested[:, -1:], 0) * mixes).T[:, :, None] * outlook.factors
        worth = holdings.sum(axis=0)
        levels = ((worth + outlook.flows) / outlook.yardsticks).ravel()
        mu = self.coefficients @ _features(
            outlook.signals.reshape(len(outlook.signals), worth.size), levels, self.knots
        )
        held: Array = holdings / np.maximum(worth + flows, 1e-6 * outlook.yardsticks)
        _premiums(mu.reshape(held.shape), -self.stiffness, held, mixes, limits.costs, limits.polytope)
        return held


def _features(whitened: Array, levels: Array, knots: Array) -> Array:
    ramps = np.clip(levels, knots[:-1, None], knots[1:, None]) - knots[:-1, None]
    return np.vstack([design(whitened, np.zeros((0, len(whitened) + 1))), ramps, whitened * ramps.sum(axis=0)])


@kernel
def _premiums(mu: Array, hessian: Array, held: Array, mixes: Array, costs: Array, limits: Polytope) -> None:
    """Overwrites the weights `held` with their shadow prices."""
    assets = range(len(costs))
    mix, old, values, out = np.empty(len(costs)), np.empty(len(costs)), np.empty(len(costs)), np.empty(len(costs))
    for parent in range(len(mixes)):
        for m in range(mu.shape[2]):
            for i in assets:
                mix[i], old[i], values[i] = mixes[parent, i], held[i, parent, m], 1 + mu[i, parent, m]
                for k in assets:
                    values[i] += hessian[i, k] * mixes[parent, k]
            best_trade(values, hessian, mix, old, costs, limits, 1e-3)
            shadow_prices(values, mix, old, costs, limits, out)
            for i in assets:
                held[i, parent, m] = out[i]
