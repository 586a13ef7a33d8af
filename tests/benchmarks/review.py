"""Fitting and reviewing Wilkie's model on a century of data, from the command line. Target: under 20 s once cached."""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import alm
from tests.benchmarks.commands import run_alm

STUDY = """
[models.wilkie]
kind = "wilkie"
fit = { file = "history.csv" }

[analyses.review]
"""


def century():
    """One path of the 1995 model, with a series for each of its nine equations."""
    path = alm.simulate(alm.models.Wilkie(), years=101, paths=1)
    yields = {name: name for name in ("dividend_yield", "short_rate", "real_yield", "property_yield")}
    table = {ours: path.series(own)[1:] for ours, own in (yields | {"long_yield": "consols_yield"}).items()}
    table |= {name: path.returns(name) for name in path.model.offers.assets}
    table |= {"prices": path.prices[1:], "wages": path.wages[1:]}
    return pd.DataFrame(
        {name: np.ravel(values) for name, values in table.items()}, pd.RangeIndex(1920, 2021, name="year")
    )


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    with tempfile.TemporaryDirectory() as folder:
        century().to_csv(Path(folder, "history.csv"))
        Path(folder, "study.toml").write_text(STUDY)
        for run in ("first run", "cached"):
            before = cpu_seconds()
            seconds, _, memory, _ = run_alm(folder, "run", "study.toml")
            print(f"  {run:10} {seconds:5.1f} s  {cpu_seconds() - before:5.1f} s of CPU  {memory:4.0f} MB")
