"""10,000 paths of 600 months on one core, each kept whole: lognormal beside pyesg, short rates beside QuantLib."""

import json
import math

import numpy as np

import alm
from tests.benchmarks.timing import peer, race, require, show

YEARS, PATHS = 50, 10_000


def monthly(model):
    return alm.simulate(model, YEARS, PATHS, workers=1, steps_a_year=12)


def same_law(ours, theirs, what):
    for statistic in (alm.Estimate.mean, alm.Estimate.sd):
        first, second = statistic(ours), statistic(theirs)
        require(abs(first.value - second.value) < 4 * math.hypot(first.se, second.se), f"{what}: {first} and {second}")


def lognormal(force=0.07, volatility=0.18):
    keys = {"means": {"equity": math.expm1(force)}, "volatilities": {"equity": volatility}}
    model = alm.models.Lognormal(parameters={"average": "arithmetic", "money": "nominal", "risk_of": "log", **keys})
    seconds, answers = race({"ours": lambda: monthly(model).index("equity")})
    theirs = peer("monthly_paths.py", "pyesg", json.dumps({"force": force, "volatility": volatility}))
    same_law(np.log(answers["ours"][-1]), np.log(theirs["last"]), "the last log price")
    show(seconds | {theirs["name"]: theirs["seconds"]}, target=5)


def short_rate(reversion=0.08, volatility=0.011):
    """Ours are the rates earned over each month, and theirs the rates at its end, whose law is all but the same."""
    terms, spots = [1, 2, 5, 10, 20, 30, 60], np.array([-0.005, 0.001, 0.012, 0.021, 0.028, 0.03, 0.031])
    curve = {"terms": terms, "discount_factors": ((1 + spots) ** -np.array(terms)).tolist()}
    risks = {"level": volatility, "slope": 0, "real_rate": 0, "inflation": 0}
    model = alm.models.MarketConsistent(
        market=alm.Market(nominal_curve=alm.Curve(**curve), inflation_curve=0.02),
        parameters={"volatilities": risks, "reversions": {"level": reversion}},
        assets=("cash",),
        law="risk-neutral",
    )
    seconds, answers = race({"ours": lambda: monthly(model).returns("cash")})
    theirs = peer(
        "monthly_paths.py", "QuantLib", json.dumps({"reversion": reversion, "volatility": volatility} | curve)
    )
    same_law(12 * np.log1p(answers["ours"][-1]), theirs["last"], "the last short rate")
    show(seconds | {theirs["name"]: theirs["seconds"]}, target=10)


def main():
    lognormal()
    short_rate()
