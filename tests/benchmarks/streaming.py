"""Scenario files of 50 years, written by `alm simulate` and then run. Target: memory that stays flat."""

import tempfile
from pathlib import Path

from tests.benchmarks.million import cost

STUDY = """
years = 50
models.own = { kind = "wilkie" }
fund = { kind = "savings", market_value = 100 }
strategies.mix = { kind = "constant-mix", weights = { equity = 0.6, bond = 0.4 } }
"""


def main(sizes=(50_000, 500_000)):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "study.toml").write_text(STUDY)
        simulate = ["simulate", "study.toml", "--workers", "2", "--out", "own.parquet", "--set"]
        run = ["run", "study.toml", "--workers", "2", "--set", "models.own={ kind = 'file', file = 'own.parquet' }"]
        cost(folder, *simulate, "paths=100")  # to compile
        cost(folder, *run)
        for paths in sizes:
            out, back = cost(folder, *simulate, f"paths={paths}"), cost(folder, *run)
            size = (Path(folder) / "own.parquet").stat().st_size / 1e6
            print(
                f"  {paths:9,} paths, {size:5,.0f} MB on disk:  written in {out[0]:3.0f} processor s and {out[1]:4.0f} "
                f"MB,  read and run in {back[0]:3.0f} processor s and {back[1]:4.0f} MB",
                flush=True,
            )
