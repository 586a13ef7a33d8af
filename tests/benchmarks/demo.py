"""The demo, from the command line. Targets: under 60 s and 1 GB once cached; compiling adds under 60 s."""

import tempfile

from tests.benchmarks.commands import run_alm


def main():
    with tempfile.TemporaryDirectory() as folder:
        run_alm(folder, "new", "pension-strategy", "demo")
        first, cached = (run_alm(folder, "run", "demo/study.toml", cache=f"{folder}/cache") for _ in range(2))
        compiling = first.seconds - cached.seconds
        print(f"  cached      {cached.seconds:5.1f} s  {cached.megabytes:4.0f} MB")
        print(f"  first run   {first.seconds:5.1f} s  {first.megabytes:4.0f} MB  (compiling adds {compiling:.1f} s)")
        print(f"  alm --help  {run_alm(folder, '--help').seconds:5.2f} s")
