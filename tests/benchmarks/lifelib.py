"""Life funds beside lifelib. Targets: 50 times as fast on its term policies, and 10 times on its savings model."""

import math
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import alm
from liabilities import LifeFund, life
from tests.benchmarks.timing import peer


def term_curve(folder):
    """lifelib discounts every month of a year at that year's spot rate."""
    spots, months = (
        pd.read_excel(folder / "disc_rate_ann.xlsx", index_col=0, engine="calamine").iloc[:, 0].to_numpy(),
        np.arange(1, 253),
    )
    return alm.Curve(terms=tuple(months / 12), discount_factors=tuple((1 + spots[months // 12]) ** (-months / 12)))


def term_block(folder, curve, policies=None):
    """The basis of its model BasicTerm_M."""
    return life.TermAssurance(
        policies={"file": folder / "model_point_table.xlsx"} if policies is None else policies,
        grid="monthly",
        mortality={"table": {"file": folder / "mort_table.xlsx", "select_by": "attained-age"}},
        lapses=[0.1, 0.08, 0.06, 0.04, 0.02],
        expenses={"initial": 300, "renewal": 60, "inflation": 0.01},
        commission={"initial": 1},
        pricing={"interest": curve, "loading": 0.5},
        deaths_paid="start",
    )


def timed(prepare, work, repeats=7):
    """The best wall and CPU seconds. Each repeat starts from inputs that have been read but not worked on."""
    runs = []
    for _ in range(repeats):
        inputs = prepare()
        wall, cpu = time.perf_counter(), time.process_time()
        value = work(inputs)
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return {"wall": min(run[0] for run in runs), "cpu": min(run[1] for run in runs), "value": value}


def term(folder, apart):
    """With `apart`, each life is a moment older than the last, so that no two share a calculation."""
    curve, rows = term_curve(folder), pd.read_excel(folder / "model_point_table.xlsx", engine="calamine")
    rows = rows[["age_at_entry", "policy_term", "sum_assured"]]
    block = term_block(folder, curve, rows.assign(age_at_entry=rows.age_at_entry + apart * 1e-13 * rows.index))

    def read():
        (fresh := block.replace()).read(None)
        return fresh

    def work(fresh):
        worth = fresh.present_values(curve)
        return 2 * worth["premiums"] - sum(worth.values())

    return timed(read, work)


def savings_fund(policies):
    keys = {"invested": {"equity": 1}, "maturity_guarantee": 500_000, "term": 10, "grid": "monthly", "count": 100}
    return LifeFund([life.UnitLinked(policies=policies, **keys)], market_value=0)


def savings_model():
    keys = {
        "means": {"equity": math.expm1(0.02), "cash": math.expm1(0.02)},
        "volatilities": {"equity": 0.03, "cash": 0},
    }
    return alm.models.Lognormal(parameters={"average": "arithmetic", "money": "nominal", "risk_of": "log", **keys})


def savings(fund, paths=10_000):
    model = savings_model()
    return life.value(fund.office(model), alm.simulate(model, 10, paths, workers=1)).guarantees.total


def compare(what, ours, theirs):
    wall, cpu = (theirs[clock] / ours[clock] for clock in ("wall", "cpu"))
    times = f"{ours['wall']:8.3f} s against {theirs['wall']:5.2f} s"
    print(f"  {what:42}{times}: {wall:5.1f} times as fast, and {cpu:5.1f} in CPU time")


def main():
    theirs = peer("life_models.py")
    print(f"  lifelib {theirs['version']}. Reading the files is not timed on either side, and we use one thread.")
    for apart, what in enumerate(("10,000 term policies, priced and valued", "the same, if no two lives were alike")):
        if abs((ours := term(Path(theirs["folder"]), apart))["value"] - theirs["term"]["value"]) > 1:
            raise SystemExit(f"lifelib finds {theirs['term']['value']:,.2f}, and we find {ours['value']:,.2f}")
        compare(what, ours, theirs["term"])
    points = [{"single_premium": 500_000 - 25_000 * k} for k in range(9)]
    ours = timed(lambda: savings_fund(points), savings)
    if not ours["value"].agrees_with(theirs["savings"]["value"], tolerance=4 * theirs["savings"]["se"]):
        raise SystemExit(f"lifelib finds {theirs['savings']['value']:,.0f}, and we find {ours['value']}")
    compare("9 guarantees on 10,000 paths", ours, theirs["savings"])
    print("  There lifelib moves its markets monthly. Ours move yearly, which gives these guarantees the same law.")
    for policies, paths in ((1_000, 10_000), (10_000, 10_000), (10_000, 50_000)):
        fund = savings_fund(pd.DataFrame({"single_premium": np.linspace(3e5, 5e5, policies)}))
        tracemalloc.start()
        savings(fund, paths)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"  Peak memory for {policies:,} savings policies on {paths:,} paths: {peak:.0f} MB")
        tracemalloc.stop()
