"""A scheme from its member file: 10,000 paths of 30 years. Targets for 100,000 members: under 60 s and 2 GB."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from studies.examples import copy_example
from tests.benchmarks.commands import run_python

# The example's three tranches, decrements, spouses, longevity risk and three bases, under one strategy.
PROGRAM = """
import sys, time, studies
started = time.process_time()
settings = {"years": 30, "paths": int(sys.argv[2]), "fund.market_value": float(sys.argv[3])}
study = studies.Study.load(sys.argv[1], settings)
loaded = time.process_time()
studies.run(study.replace(objective=None, strategies={"current": study.strategies["current"]}))
print(loaded - started, time.process_time() - loaded)
"""


def measure(members, paths):
    with tempfile.TemporaryDirectory() as folder:
        study, file = copy_example("pension-scheme", Path(folder)), Path(folder) / "invented-members.csv"
        random = np.random.default_rng(1)
        rows = pd.read_csv(file).sample(members, replace=True, random_state=random)
        born = pd.to_datetime(rows["Date of birth"]) + pd.to_timedelta(random.integers(-700, 700, members), unit="D")
        rows.assign(**{"Member ID": np.arange(members), "Date of birth": born}).to_csv(file, index=False)
        cost = run_python("-c", PROGRAM, str(study), str(paths), str(1.1e5 * members))
        return cost.seconds, *map(float, cost.output.split()), cost.megabytes


def main():
    measure(1_000, 10)  # compiles
    print("    members   elapsed   CPU to read and aggregate   CPU to value and project   memory")
    for members in (100_000, 1_000_000):
        elapsed, reading, running, memory = measure(members, 10_000)
        print(f"  {members:9,} {elapsed:7.1f} s {reading:25.1f} s {running:24.1f} s {memory:5.0f} MB")
