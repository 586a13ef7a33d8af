"""The demo, from the command line. Targets: under 60 s and 1 GB once cached; compiling adds under 60 s."""

import os
import subprocess
import sys
import tempfile
import time


def measure(folder, *arguments, cache=None):
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "studies", *arguments],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache or f"{folder}/cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"alm {' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    with tempfile.TemporaryDirectory() as folder:
        measure(folder, "new", "pension-strategy", "demo")
        (first, first_memory), (cached, memory) = (measure(folder, "run", "demo/study.toml") for _ in range(2))
        print(f"  cached      {cached:5.1f} s  {memory:4.0f} MB")
        print(f"  first run   {first:5.1f} s  {first_memory:4.0f} MB  (compiling adds {first - cached:.1f} s)")
        print(f"  alm --help  {measure(folder, '--help')[0]:5.2f} s")
