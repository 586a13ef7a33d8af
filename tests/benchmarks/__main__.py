"""`make bench`, or `python -m tests.benchmarks [NAME ...]`. Compare ratios within one run; nothing here is a test."""

import platform
import sys
from importlib import import_module

from alm.parallel import cores

NAMES = ["generators", "member_files", "cvar", "lifelib", "capital", "demo", "gaps", "pensions", "endgame", "review"]
NAMES += ["million", "streaming", "cluster"]

print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    module = import_module(f"tests.benchmarks.{name}")
    print(f"\n{module.__doc__}")
    module.main()
