"""Small NumPy models, written as a user would write them, whose answers can be worked out by other means."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

import alm


def published(name):
    """A table of one of the five papers, such as "smith-1996-table-B.5.5", or one from tests/reference."""
    *paper, file = name.split("-", 2)
    printed = Path(__file__).parents[1] / "studies" / "papers" / "printed" / "-".join(paper)
    path = printed / f"{file}.csv" if printed.is_dir() else Path(__file__).parent / "reference" / f"{name}.csv"
    return pd.read_csv(path, keep_default_na=False)


class Certain(alm.Model):
    """Nothing is random, and the curves are flat."""

    equity: float = 0.10
    cash: float = 0.01
    inflation: float = 0.0
    offers = alm.Offers(("equity", "cash"), shocks=1, nominal_curve=True, real_curve=True)

    def start(self, shocks):
        return alm.State(np.zeros((1, shocks.shape[1])))

    def step(self, state, shocks):
        ones = np.ones(state.paths)
        assets = {"equity": ones * (1 + self.equity), "cash": ones * (1 + self.cash)}
        return state.next(state.values), alm.Observations(assets, ones * (1 + self.inflation))

    def log_discount(self, state, terms, real=False):
        force = np.log((1 + self.cash) / (1 + self.inflation * real))
        return np.outer(-terms * force, np.ones(state.paths))


class Coin(Certain):
    """Equity rises or falls by a half, with equal chances."""

    def step(self, state, shocks):
        state, seen = super().step(state, shocks)
        return state, alm.Observations({**seen.assets, "equity": np.where(shocks[0] < 0.5, 1.5, 0.5)}, seen.prices)


class Tree(alm.Model):
    """Five equally likely branches a year. Equity's mean falls after a good year, so its returns are predictable."""

    offers = alm.Offers(("equity", "bond", "cash"), shocks=1, prices=False, nominal_curve=True)

    def start(self, shocks):
        return alm.State(np.zeros((1, shocks.shape[1])))

    def step(self, state, shocks):
        branch = (shocks[0] * 5).astype(int)
        equity, bond = np.array([[-1.6, -0.5, 0.1, 0.7, 1.3], [0.4, -1.4, 1.5, -0.7, 0.2]])[:, branch]
        ones = np.ones(state.paths)
        assets = {
            "equity": 1.07 - 0.03 * state.values[0] + 0.18 * equity,
            "bond": 1.035 + 0.07 * bond,
            "cash": 1.02 * ones,
        }
        return state.next(0.5 * state.values + equity), alm.Observations(assets, ones)

    def log_discount(self, state, terms, real=False):
        return -np.outer(terms, 0.03 + 0.004 * state.values[0])

    def unfolded(self, years):
        """Every path: the state at each date, and each year's factors as assets by paths."""
        branches = np.array(list(itertools.product(range(5), repeat=years))).T
        states, factors = [self.start(np.empty((0, 5**years)))], []
        for year in branches:
            state, seen = self.step(states[-1], (year[None] + 0.5) / 5)
            states.append(state)
            factors.append(np.array([seen.assets[name] for name in self.offers.assets]))
        return states, factors


class Many(alm.Model):
    """Ten lognormal assets with one common shock, and returns that are independent from year to year."""

    offers = alm.Offers(tuple(f"asset_{k}" for k in range(10)), shocks=11, prices=False)

    def start(self, shocks):
        return alm.State(np.zeros((0, shocks.shape[1])))

    def step(self, state, shocks):
        z, risks = alm.normals(shocks), np.linspace(0.01, 0.2, 10)[:, None]
        factors = np.exp(0.01 + 0.2 * risks + risks * (0.8 * z[0] + 0.6 * z[1:]))
        assets = dict(zip(self.offers.assets, factors, strict=True))
        return state.next(state.values), alm.Observations(assets, np.ones(state.paths))
