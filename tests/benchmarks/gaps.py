"""The bound's gap in basis points a year, and the seconds to solve and certify. Power utility 5, default effort."""

import os
import time
import warnings
from pathlib import Path

import alm
from liabilities import Limits, PensionFund, SavingsPlan
from strategies import Dynamic, PowerUtility, solve

USS = Path(os.environ.get("ALM_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"), "pensions", "uss")
FOUR = ["equity", "bond", "cash", "index_linked"]
FREE = Limits.long_only(FOUR)
COSTS = Limits({name: {"dealing_cost": cost} for name, cost in zip(FOUR, (0.005, 0.001, 0, 0.001), strict=True)})


def cases():
    """Name, target gap, and the arguments of `solve`."""
    plan, power = SavingsPlan(premium=1, inflation_linked=1), PowerUtility(5)
    wilkie, jump = alm.models.Wilkie.preset("1995"), alm.models.JumpEquilibrium()
    yield "Wilkie, plan, 5 years", 1.5, plan, wilkie, power, 5, FREE
    yield "Wilkie, plan, 5 years, costs", 1.5, plan, wilkie, power, 5, COSTS
    yield "Wilkie, plan, 10 years, five assets", None, plan, wilkie, power, 10, None
    yield "Wilkie, plan, 20 years", 3, plan, wilkie, power, 20, FREE
    yield "Wilkie, plan, 40 years", None, plan, wilkie, power, 40, FREE
    yield "Jump, plan, 5 years", 0.5, plan, jump, power, 5, None
    yield "Jump, plan, 5 years, costs", 0.5, plan, jump, power, 5, COSTS
    yield "Jump, plan, 20 years", 0.5, plan, jump, power, 20, None
    if not USS.is_dir():
        print("  The USS cases need the public data files; set ALM_TEST_DATA to their folder.")
        return
    inflation = {"file": USS / "2017_November_CPI_1_yr_forward_rates_nominal.csv"}
    benefits = {"file": USS / "2017_valuation_CASHFLOWS_nominal_GBP.csv", "column": 2}
    uss = PensionFund(benefits, funding_level=0.9, timing="year-end", inflation_linked=1, assumed_inflation=inflation)
    power = PowerUtility(5, floor=0.2)
    yield "Wilkie, USS, 10 years", 3, uss, wilkie, power, 10, FREE
    yield "Wilkie, USS, sponsor", 3, uss, wilkie, power.replace(sponsor={"cost": 0.4, "rising_cost": 10}), 10, FREE
    yield "Wilkie, USS, costs", 5, uss, wilkie, power, 10, COSTS
    yield "Jump, USS, 10 years, five assets", 0.5, uss, jump, power, 10, None
    yield "Jump, USS, sponsor", 0.5, uss, jump, power.replace(sponsor={"cost": 2, "rising_cost": 40}), 10, None
    yield "Jump, USS, costs", 5, uss, jump, power, 10, COSTS


def main():
    warnings.simplefilter("ignore", alm.AlmWarning)
    for name, target, fund, model, objective, years, limits in cases():
        solve(fund, model, objective, 2, limits=limits, effort=Dynamic(states=50, walks=200))  # compiles
        started = time.perf_counter()
        gap = solve(fund, model, objective, years, limits=limits, money="real").gap
        seconds = time.perf_counter() - started
        verdict = "" if target is None else f"target {target:g}{', MISSED' * (gap.value > target)}"
        print(f"  {name:38}{gap.value:5.2f} ± {gap.se:.2f} {seconds:5.1f} s {seconds / years:4.2f} s a year  {verdict}")
