"""A million paths of 50 years, from the command line. Targets: under 2 GB, and about ten times the time of 100,000."""

import tempfile
from pathlib import Path

from tests.benchmarks.commands import run_alm

COMMON = """
years = 50
market = { nominal_curve = 0.04, real_curve = 0.01 }
assets = { equity = {}, bond = {}, index_linked = {} }
objective = { kind = "power-utility", risk_aversion = 4, floor = 0.2 }
models.own = { kind = "wilkie" }
strategies.mix = { kind = "constant-mix", weights = { equity = 0.6, bond = 0.4 } }
strategies.best = { kind = "best-mix" }
"""
STUDIES = {
    "Savings: a mix, the best mix, and a dynamic policy of 16 children": COMMON
    + """
fund = { kind = "savings", market_value = 100 }
strategies.dynamic = { kind = "dynamic", children = 16, states = 200, walks = 400 }
""",
    "Pensions: a mix, the best mix, and a glide path": COMMON
    + f"""
strategies.glide = {{ kind = "glide-path", start = {{ equity = 1 }}, end = {{ bond = 1 }} }}
[fund]
kind = "pension"
market_value = 2600
cashflows = {[100] * 70}
inflation_linked = 0.5
assumed_inflation = 0
""",
}


def measure(title):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "study.toml").write_text(STUDIES[title])
        run = ["run", "study.toml", "--workers", "2", "--set"]
        run_alm(folder, *run, "paths=22_000", "--set", "years=3")  # to compile
        print(f"  {title}")
        seconds = []
        for paths in (100_000, 1_000_000):
            _, taken, memory, _ = run_alm(folder, *run, f"paths={paths}")
            seconds.append(taken)
            ratio = f"  {taken / seconds[0]:.1f} times as long" * (len(seconds) > 1)
            print(f"    {paths:9,} paths  {taken:4.0f} processor s  {memory:5.0f} MB{ratio}", flush=True)


def main():
    for title in STUDIES:
        measure(title)
