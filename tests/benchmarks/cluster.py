"""What one piece of each kind of work costs on a Dask cluster, and how many workers' threads that would keep busy."""

import tempfile
import time
import warnings
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import alm
import strategies
from liabilities import Limits, PensionFund, SavingsPlan
from liabilities.capital import OneYear
from liabilities.capital.nested import revalued
from strategies.dynamic.bound import certify
from strategies.scoring import score
from tests.benchmarks import capital
from tests.clusters import running

YEARS, CHUNK, GIGABIT = 10, 1_250, 125e6
MIX = strategies.ConstantMix({"equity": 0.6, "bond": 0.4})


def project(problem, policy, chunks):
    scenarios = replace(problem.scenarios("scenarios", chunks * CHUNK), chunk_size=CHUNK)
    score(problem, {"": policy}, scenarios, gains=False)


def kinds(cluster, folder):
    """Each with a small run, in which kernels are loaded, and the run that is measured."""
    model, limits = alm.models.Wilkie(), Limits.long_only(("equity", "bond", "cash"))
    fund = PensionFund([100] * 60, market_value=1_600, inflation_linked=0.5, assumed_inflation=0)
    pension = strategies.Problem(fund, model, YEARS, limits, strategies.PowerUtility(5, floor=0.2), workers=cluster)
    saver = strategies.Problem(SavingsPlan(market_value=1), model, YEARS, limits, workers=cluster)
    for name, problem in (("savings", saver), ("pensions", pension)):
        yield f"Projection: {name}, one mix", partial(project, problem, MIX, 18), partial(project, problem, MIX, 48)
    policy = strategies.Dynamic(states=125).fit_policy(pension)[0]
    yield "Solver", lambda: None, partial(strategies.Dynamic(states=500).fit_policy, pension)
    yield "Bound", partial(certify, pension, policy, 10), partial(certify, pension, policy, 750)
    yield "Projection: pensions, dynamic", lambda: None, partial(project, pension, policy, 2)
    pricing = alm.models.MarketConsistent(
        market=alm.Market(nominal_curve=0.04, inflation_curve=0.025), assets=("equity", "bond", "cash")
    )
    terms = OneYear(valuation_paths=200, fitting_points=2_000, validation_paths=100)
    found = terms.measure(capital.fund(20), MIX, alm.simulate(pricing, 1, 1_000, workers=cluster))
    nested = partial(revalued, found.losses, found.outer.scores, np.arange(30), range(500), "")
    yield "Nested capital: 20 points, 1,000 inner paths", lambda: None, nested
    alm.files.write_scenarios(alm.simulate(model, YEARS, 64 * CHUNK), folder / "own.parquet")
    replay = replace(saver, model=alm.models.ScenarioSet(folder / "own.parquet", held_out=0))
    yield "Projection: savings, a streamed file", lambda: None, partial(project, replay, MIX, 48)


def main():
    warnings.simplefilter("ignore", alm.AlmWarning)
    with (
        tempfile.TemporaryDirectory() as folder,
        running(folder, [1]) as dask,
        alm.Cluster(dask.address, wait=60) as cluster,
    ):
        scheduler = psutil.Process(dask.scheduler.pid)

        def meters():
            routing = sum(scheduler.cpu_times()[:2]) - idling * time.monotonic()
            return np.array([*astuple(cluster.usage), time.process_time(), routing])

        idling = 0.0  # what a scheduler uses each second with nothing to do, which is no part of a piece's cost
        before = meters()
        time.sleep(10)
        idling = (meters() - before)[-1] / 10
        print(f"  {'':46}once kB   out kB  back kB  worker ms  here ms  scheduler ms  threads  on 1 Gbit/s")
        for name, warm, work in kinds(cluster, Path(folder)):
            warm()
            before = meters()
            work()
            pieces, *totals = meters() - before
            worker, shared, out, back, here, routing = np.array(totals) / pieces
            busy = worker / max(here, routing)
            linked = min(busy, worker * GIGABIT / (out + back))
            print(
                f"  {name:46}{shared * pieces / 1e3:7,.0f}{out / 1e3:9,.1f}{back / 1e3:9,.1f}{worker * 1e3:11,.0f}"
                f"{here * 1e3:9,.1f}{routing * 1e3:14,.1f}{busy:9,.1f}{linked:13,.1f}",
                flush=True,
            )
