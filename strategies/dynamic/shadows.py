"""Shadow prices: with dealing costs, what a holding is worth next year compared with cash.

The marginal values of the assets, as multiples of the mix's, are modelled as u(x) = 1 + mu - H x, with mu a regression
on the signals and the level of wealth. In each child that model says what the next trade will be. An asset that will be
bought is worth its cost more than its price, one that will be sold that much less, and the rest lie between. A poor
model loosens the bound, but cannot make it false.
"""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array
from alm.kernels import kernel
from liabilities.limits import Limits
from liabilities.polytope import Polytope
from strategies.dynamic.marginal import features, regressed
from strategies.dynamic.one_step import Outlook, Solved
from strategies.dynamic.trade import best_trade, shadow_prices


@dataclass(frozen=True)
class Shadows:
    coefficients: Array
    """Of mu, as assets by features. The last feature is the level of wealth."""
    stiffness: Array
    """H."""

    @staticmethod
    def fitted(whitened: Array, levels: Array, mixes: Array, values: Array, stiffness: Array) -> "Shadows":
        """`values` are the assets' marginal values at the free-dealing `mixes`; both are states by assets."""
        within_budget = np.eye(mixes.shape[1]) - mixes.mean(axis=0)
        stiffness = within_budget @ stiffness @ within_budget.T
        mu = values + mixes @ stiffness
        return Shadows(regressed(np.vstack([features(whitened), levels]), mu - mu.mean(axis=1)[:, None]), stiffness)

    def premiums(self, outlook: Outlook, flows: Array, solved: Solved, limits: Limits) -> Array:
        """As assets by parents by children. `flows` are all that arrive before next year's trade."""
        mixes = np.ascontiguousarray(solved.weights[:, -1])
        holdings = (np.maximum(solved.invested[:, -1:], 0) * mixes).T[:, :, None] * outlook.factors
        worth = holdings.sum(axis=0)
        levels = np.arcsinh((worth + outlook.flows) / (outlook.yardsticks * outlook.grid.softness))
        design = features(outlook.signals.reshape(len(outlook.signals), worth.size))
        mu = (self.coefficients[:, :-1] @ design).reshape(holdings.shape) + self.coefficients[
            :, -1, None, None
        ] * levels
        held: Array = holdings / np.maximum(worth + flows, 1e-6 * outlook.yardsticks)
        _premiums(mu, -self.stiffness, held, mixes, limits.costs, limits.polytope)
        return held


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
