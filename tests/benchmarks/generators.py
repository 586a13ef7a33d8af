"""Wilkie 1995 and jump-equilibrium on one core, 100,000 paths of 50 years, beside vectorised NumPy."""

from functools import partial

import numpy as np

import alm
from alm.models.wilkie.bases import PRESETS
from tests.benchmarks.timing import race, require, show

YEARS, PATHS = 50, 100_000


def wilkie(paths, rng):
    """The factors of the last year: prices, wages, then the five assets. Every year's are kept, as ours are."""
    p = PRESETS["1995"]
    i = dm = cm = em = np.full(paths, p["QMU"])
    yn = ye = de = c0 = bn = rn = zn = np.zeros(paths)
    y, c, r, z = p["YMU"] * np.exp(p["YW"] * i), cm + p["CMU"], p["RMU"], p["ZMU"]
    b, kept = c * np.exp(p["BMU"]), []
    for _ in range(YEARS):
        zq, zy, zd, zc, zb, zr, zz, ze, zw = rng.standard_normal((9, paths))
        last, i = i, p["QMU"] + p["QA"] * (i - p["QMU"]) + p["QSD"] * zq
        dm, cm, em = dm + p["DD"] * (i - dm), cm + p["CD"] * (i - cm), em + p["ED"] * (i - em)
        news = p["DY"] * ye + p["DB"] * de
        ye, de, ce, pe = p["YSD"] * zy, p["DSD"] * zd, p["CSD"] * zc, p["ZSD"] * zz
        yn, c0 = p["YA"] * yn + ye, p["CA1"] * c0 + p["CY"] * ye + ce
        bn, rn, zn = p["BA"] * bn + p["BSD"] * zb, p["RA"] * rn + p["RBC"] * ce + p["RSD"] * zr, p["ZA"] * zn + pe
        y1, c1 = p["YMU"] * np.exp(p["YW"] * i + yn), np.maximum(cm + p["CMU"] * np.exp(c0), 0.005)
        r1, z1, prices = p["RMU"] * np.exp(rn), p["ZMU"] * np.exp(zn), np.exp(i)
        factors = (
            prices,
            np.exp(p["WMU"] + p["WW1"] * i + p["WW2"] * last + p["WSD"] * zw),
            np.exp(p["DMU"] + p["DW"] * dm + p["DX"] * i + news + de) * y * (1 / y1 + 1),
            c * (1 / c1 + 1),
            1 + b,
            prices * r * (1 / r1 + 1),
            np.exp(p["EMU"] + em + p["EBZ"] * pe + p["ESD"] * ze) * z * (1 / z1 + 1),
        )
        kept.append(factors)
        y, c, r, z, b = y1, c1, r1, z1, c1 * np.exp(p["BMU"] + bn)
    return np.array(factors)


def jump(paths, rng):
    """The same for prices, the deflator and the five assets, by Smith's equations."""
    p = alm.models.JumpEquilibrium().parameters
    alpha, beta, nominal, real = map(np.array, (p.alpha, p.beta, p.gamma_nominal, p.gamma_real))
    funds = np.array(
        [p.beta_equity, beta - p.bond_term * nominal, beta, beta - p.index_linked_term * real, p.beta_property]
    )
    times, totals, kept = (np.arange(200) + 0.5)[:, None] / 200, np.zeros((4, paths)), []
    for year in range(YEARS):
        sterling, basket = (
            np.log(1 - beta + gamma * (year + times)).mean(axis=0) @ alpha - force
            for gamma, force in ((nominal, p.nominal_force), (real, p.real_force))
        )
        jumps = np.array([rng.standard_gamma(shape, paths) for shape in alpha])
        areas = totals + jumps * [rng.beta(1.5 * shape + 1, 1.5 * shape + 1, paths) for shape in alpha]
        totals += jumps
        log_deflator = sterling + beta @ jumps - nominal @ areas
        assets = np.exp((np.log1p(-funds) @ alpha)[:, None] + funds @ jumps - log_deflator)
        factors = np.exp(basket - sterling + (nominal - real) @ areas), np.exp(log_deflator), *assets
        kept.append(factors)
    return np.array(factors)


def with_numpy(model, batch):
    rng = np.random.default_rng(1)
    return np.hstack([model(batch, rng) for _ in range(PATHS // batch)])


def last_year(chunk):
    seen = chunk.observations[-1]
    return np.array([seen.prices, seen.deflator if seen.wages is None else seen.wages, *seen.assets.values()])


def ours(model):
    return np.hstack(list(alm.simulate(model, YEARS, PATHS, workers=1).map(last_year, keep_states=False)))


@alm.parallel.single_threaded
def main():
    for model, rival, target in (
        (alm.models.Wilkie.preset("1995"), wilkie, 4),
        (alm.models.JumpEquilibrium(), jump, 2.5),
    ):
        print(f" {type(model).__name__}")
        runs = {"NumPy, all paths at once": PATHS, "NumPy, in batches": 5_000}
        seconds, answers = race(
            {"ours": partial(ours, model)} | {name: partial(with_numpy, rival, batch) for name, batch in runs.items()}
        )
        for name, answer in answers.items():
            for mine, theirs in zip(answers["ours"], answer, strict=True):
                require(alm.Estimate.mean(mine - theirs).agrees_with(0), name)
        show(seconds, target)
