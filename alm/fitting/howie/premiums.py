"""Steps 6 and 7: premiums that agree with the risks that they cause, and the share F of shocks that dies away.

Every simulation is of the same 667 paths of 15 years, as the thesis has it, and the years are pooled.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

from alm.models.howie import Howie
from alm.models.presets import overlaid
from alm.randomness import Stream

_PATHS, _YEARS, _DAMPING, _TOLERANCE, _MOST_ROUNDS = 667, 15, 0.6, 1e-4, 60


class Market:
    """A model's table, whose `risks` are brought to their fixed point for each F in turn."""

    def __init__(self, table: Mapping[str, Any], risks: Mapping[str, float], seed: int = 0) -> None:
        self.table, self.risks, self.settled = table, dict(risks), False
        self.shocks = [Stream(seed, "premiums").uniforms(range(_PATHS), year, 4) for year in range(_YEARS)]

    def _simulated(self, share: float) -> dict[str, float]:
        p = self.table["parameters"]
        premium = p.get("premiums", {}).get("equity", p["price_of_risk"] * (self.risks["equity"] - self.risks["cash"]))
        # A round on the way may have too low a premium for the floor, which would lift the real rate in any case.
        lifted = max(p["real_rate_mean"], p["growth_mean"] - premium + p["floor_margin"])
        changes = {"transient_share": share, "risks": self.risks, "real_rate_mean": lifted}
        model = Howie(**overlaid(self.table, {"parameters": changes}))
        state, logs = model.start(np.empty((0, _PATHS))), []
        for shocks in self.shocks:
            state, seen = model.step(state, shocks)
            logs.append([np.log(np.maximum(seen.assets[name] / seen.prices, 1e-6)) for name in self.risks])
        return dict(zip(self.risks, np.minimum(np.std(logs, axis=(0, 2)), 1).tolist(), strict=True))

    def settle(self, share: float) -> dict[str, float]:
        for _ in range(_MOST_ROUNDS):
            new = self._simulated(share)
            self.settled = max(abs(new[name] - s) for name, s in self.risks.items()) < _TOLERANCE
            self.risks = {name: s + _DAMPING * (new[name] - s) for name, s in self.risks.items()}
            if self.settled:
                break
        return self.risks

    def best_share(self, observed: Mapping[str, tuple[int, float]]) -> float:
        """The F that best matches each asset's observed risk, weighted by its years of data."""

        def misfit(share: float) -> float:
            risks = self.settle(share)
            return sum(years * (sd - risks[name]) ** 2 for name, (years, sd) in observed.items())

        best = optimize.minimize_scalar(misfit, bounds=(0, 1), method="bounded", options={"xatol": 0.005})
        return float(best.x)
