"""Least CVaR at 95% on 50,000 scenarios of 10 assets. Targets: 2 times fortitudo.tech, and 10 times skfolio."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import strategies
from tests.benchmarks.timing import peer, race

SCENARIOS, ASSETS = 50_000, 10


def scenarios():
    """Three common factors and Student's tails, as scenarios by assets."""
    rng, risks = np.random.default_rng(1), np.linspace(0.04, 0.22, ASSETS)
    shocks = rng.standard_normal((SCENARIOS, 3)) @ rng.uniform(-0.15, 0.55, (3, ASSETS))
    shocks += 0.7 * rng.standard_normal((SCENARIOS, ASSETS))
    return np.expm1(0.02 + 0.2 * risks + risks * shocks / np.sqrt(rng.chisquare(8, (SCENARIOS, 1)) / 8))


def ours(returns):
    table = pd.DataFrame(returns, columns=[f"asset {k}" for k in range(ASSETS)])
    seconds, found = race({"ours": lambda: strategies.MeanVariance(risk="cvar").optimise(strategies.Returns(table))}, 4)
    return {"seconds": seconds["ours"], "weights": list(found["ours"].weights.values())}


def main():
    returns = scenarios()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "returns.npy", returns)
        theirs = peer("least_cvar.py", Path(folder) / "returns.npy")
    found = {"ours": ours(returns)} | theirs
    risks = {name: -np.sort(returns @ run["weights"])[: SCENARIOS // 20].mean() for name, run in found.items()}
    for name, run in found.items():
        if abs(risks[name] - risks["ours"]) > 1e-6:
            raise SystemExit(f"{name} finds {risks[name]:.9f}, and we find {risks['ours']:.9f}")
        ratio = "" if name == "ours" else f"  ours is {run['seconds'] / found['ours']['seconds']:.1f} times as fast"
        print(f"  {name:24}{run['seconds']:7.2f} s   CVaR {risks[name]:.9f}{ratio}")
