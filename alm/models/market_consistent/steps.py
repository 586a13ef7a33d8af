"""One exact step. The next state and every log return are linear in the state and in a few normal shocks.

A linear form is an array of its coefficients: of 1, of each variable of the state, and of each shock. So the equations
below are written on forms as they would be on numbers, and one kernel evaluates them all.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from alm.arrays import Array
from alm.covariance import root
from alm.elementary import exp
from alm.errors import InputError
from alm.kernels import kernel
from alm.models.market_consistent.parameters import RATES, MarketConsistentParameters
from alm.models.market_consistent.risks import Risks, duration

_BLOCK = 512  # paths whose shocks and state fit the fastest cache together


@dataclass(frozen=True)
class Steps:
    parameters: MarketConsistentParameters
    risks: Risks
    period: float
    drifts: Array
    noise: dict[str, Array]
    """The form of each surprise that a step reveals. Its constant is its mean: 0 under the risk-neutral law."""
    prices_of_risk: Array
    """Of each shock."""

    @classmethod
    def of(cls, p: MarketConsistentParameters, risks: Risks, period: float, real_world: bool) -> Self:
        surprises = {name: risks.shock(name) for name in risks.names if name != "inflation"}
        surprises |= {"cash": risks.growth(), "inflation": risks.growth(real=True)}
        weights = np.array(list(surprises.values()))
        drifts = risks.drifts(p) if real_world else np.zeros(len(risks.names))
        covariance, means = weights @ risks.spread(period) @ weights.T, weights @ risks.response(period) @ drifts
        moving = covariance.diagonal() > 0
        moving[0] |= not moving.any()
        loadings, sizes = root(covariance)[:, moving], np.sqrt(np.where(moving, covariance.diagonal(), 0))[:, None]
        loadings[~moving], sizes[sizes == 0] = 0, 1
        prices = np.linalg.lstsq(loadings / sizes, means / sizes[:, 0], rcond=1e-8)[0]
        if np.abs((loadings @ prices - means) / sizes[:, 0]).max() > 1e-7:
            raise InputError(
                "some mix of the assets has no risk and yet earns a premium, which would be a sure gain. Move the "
                "correlations away from 1 and -1, or give such assets premiums in proportion to their volatilities."
            )
        forms = np.column_stack([means, np.zeros((len(means), len(variables(risks)))), loadings])
        return cls(p, risks, period, drifts, dict(zip(surprises, forms, strict=True)), prices)

    @property
    def shocks(self) -> int:
        return len(self.prices_of_risk)

    def forms(self, assets: tuple[str, ...], elapsed: float) -> Array:
        """The next state; then the logs of the factors of prices, the deflator and each asset, before any credit.

        `elapsed` is the share of the year gone at the end of the step. Today's curves are left to `on_curves`.
        """
        p, noise, h, risks, names = self.parameters, self.noise, self.period, self.risks, variables(self.risks)
        one, *rows = np.eye(1 + len(names), len(noise["cash"]))
        x, a = dict(zip(names, rows, strict=True)), dict(zip(risks.names, risks.reversions, strict=True))

        def fair(surprise: Array) -> Array:
            """The log of a factor whose risk-neutral mean is 1."""
            form: Array = surprise - one * (surprise[-self.shocks :] ** 2).sum() / 2
            return form

        def bond(term: float) -> Array:
            return fair(-noise["cash"] - sum(duration(a[k], term - elapsed) * noise[k] for k in ("level", "slope")))

        cash = sum(duration(a[k], h) * x[k] for k in ("level", "slope")) - fair(-noise["cash"])
        prices = cash - duration(a["real_rate"], h) * x["real_rate"] + fair(noise["inflation"])
        deflator = -cash - one * (self.prices_of_risk @ self.prices_of_risk) / 2
        deflator[-self.shocks :] -= self.prices_of_risk

        # The real factor has no drift when values are counted in prices, and so has this one when they are in money.
        pulls = {"real_rate": -risks.covariance[risks.names.index("real_rate"), risks.names.index("inflation")]}
        linked = noise["inflation"] - duration(a["real_rate"], p.index_linked_term - elapsed) * noise["real_rate"]
        excess = {"cash": 0 * one, "bond": bond(p.bond_term), "index_linked": fair(linked)}
        excess |= {name: fair(noise[name]) for name in p.growth_assets if name in noise}
        if p.credit:
            pulls["credit"] = p.credit.reversion + p.credit.price_of_risk * p.credit.volatility
            excess |= dict.fromkeys(p.credit.funds, bond(p.credit.term))
        state = [math.exp(-a[k] * h) * x[k] + pulls.get(k, 0) * duration(a[k], h) * one + noise[k] for k in names]
        return np.array([*state, prices, deflator, *(cash + excess[name] for name in assets)])

    @staticmethod
    def on_curves(forms: Array, assets: int, nominal: float, real: float) -> Array:
        """Given the log prices of bonds that mature at the end of the step, when the factors of rates are all 0."""
        forms = forms.copy()
        forms[-2 - assets :, 0] += [real - nominal, nominal, *[-nominal] * assets]
        return forms

    def deflator_variance(self, years: float, real: bool) -> float:
        """Of the log of the deflator, or of its product with the price index."""
        risks = self.risks
        weights = risks.growth(real=True) if real else -risks.growth()
        # By Girsanov's theorem, a surprise's covariance with the change of law is the mean that the change gives it.
        mean = weights @ risks.response(years) @ self.drifts
        change = years / self.period * (self.prices_of_risk @ self.prices_of_risk)
        return risks.variance(weights, years) + float(change - 2 * mean)


def variables(risks: Risks) -> tuple[str, ...]:
    """The rows of the state."""
    return (*RATES, "credit") if "credit" in risks.names else RATES


@kernel
def evaluate(forms: Array, state: Array, shocks: Array, following: Array, factors: Array) -> None:
    """The first forms fill `following`, and the exponentials of the rest fill `factors`."""
    size = len(state)
    for first in range(0, state.shape[1], _BLOCK):
        last = first + _BLOCK
        for row in range(len(forms)):
            out = following[row, first:last] if row < size else factors[row - size, first:last]
            out[:] = forms[row, 0]
            for k in range(forms.shape[1] - 1):
                weight = forms[row, k + 1]
                if weight != 0:
                    term = state[k, first:last] if k < size else shocks[k - size, first:last]
                    for j in range(len(out)):
                        out[j] += weight * term[j]
            if row >= size:
                for j in range(len(out)):
                    out[j] = exp(out[j])
