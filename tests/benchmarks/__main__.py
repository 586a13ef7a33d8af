"""`make bench`, or `python -m tests.benchmarks [NAME ...]`. Compare ratios within one run; nothing here is a test."""

import os
import platform
import sys
import tempfile
from importlib import import_module

PEERS = ["generators", "monthly", "mixes", "lifelib", "cvar", "tree", "floors"]
STUDIES = ["demo", "workers", "gaps", "pensions", "endgame", "capital", "review"]
SCALE = ["readers", "million", "streaming", "memory", "cluster"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ.setdefault("NUMBA_CACHE_DIR", cache)  # empty, so that the time to compile can be shown
        from alm.parallel import cores
        from tests.benchmarks.timing import compiling_apart

        print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}")
        for name in sys.argv[1:] or [*PEERS, *STUDIES, *SCALE]:
            module = import_module(f"tests.benchmarks.{name}")
            print(f"\n{module.__doc__}", flush=True)
            with compiling_apart():
                module.main()
