"""Whole studies from the command line, with kernels cached: a small one, and then two workers beside one.
Targets: under 3 s; and 1.7 times as fast."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.benchmarks.commands import run_alm

SMALL = """
years = 5
paths = 1_000
models.own.kind = "wilkie"
fund = { kind = "savings", premium = 1 }
strategies.mix = { kind = "constant-mix", weights = { equity = 0.6, bond = 0.4 } }
"""


def seconds(folder, *arguments):
    """A run that had to compile is done again."""
    cache = Path(os.environ["NUMBA_CACHE_DIR"])
    before, taken = set(cache.rglob("*")), run_alm(folder, *arguments).seconds
    return taken if set(cache.rglob("*")) == before else seconds(folder, *arguments)


def ceiling(folder, one, study):
    """What these cores allow: how much more they do with two unrelated runs at once, each on one worker."""
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda out: run_alm(folder, "run", study, "--workers", "1", "--out", out).seconds, "ab")
        return sum(one / each for each in runs)


def main():
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "small.toml").write_text(SMALL)
        print(f"  {'a small study':20}{sorted(seconds(folder, 'run', 'small.toml') for _ in range(5))[2]:6.1f} s")
        for example in ("pension-strategy", "capital-review", "endgame"):
            run_alm(folder, "new", example)
            two, one = (seconds(folder, "run", f"{example}/study.toml", "--workers", workers) for workers in "21")
            print(
                f"  {example:20}{one:6.1f} s and {two:5.1f} s: {one / two:.2f} times{', MISSED' * (one / two < 1.7)}; "
                f"these cores allow {ceiling(folder, one, f'{example}/study.toml'):.2f}",
                flush=True,
            )
