"""The example `endgame`: 10,000 paths, 20 years, six strategies and three models. Targets: under 60 s and 2 GB."""

import tempfile

from tests.benchmarks.commands import run_alm


def main():
    with tempfile.TemporaryDirectory() as folder:
        run_alm(folder, "new", "endgame", "study")
        run_alm(folder, "run", "study/study.toml", "--set", "paths=100", "--set", "fitting_paths=100")  # to compile
        seconds, _, memory, _ = run_alm(folder, "run", "study/study.toml")
        print(f"  cached  {seconds:5.1f} s  {memory:4.0f} MB")
