"""What a program costs, with any processes that it starts."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    processor: float
    megabytes: float
    """At the peak, of all its processes together."""
    output: str


def run_alm(folder, *arguments, cache=None):
    return run_python("-m", "studies", *arguments, folder=folder, cache=cache)


def run_python(*arguments, folder=None, cache=None):
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        started, sizes, ended = time.perf_counter(), [0], threading.Event()
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, stdout=out, stderr=errors)
        threading.Thread(target=_watch, args=(psutil.Process(process.pid), sizes, ended), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        ended.set(), out.seek(0), errors.seek(0)
        if status:
            sys.exit(f"The program failed:\n{errors.read()}")
        peak = max(*sizes, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        return Cost(seconds, usage.ru_utime + usage.ru_stime, peak / 1e6, out.read())


def _watch(process, sizes, ended):
    """The libraries that the processes share are counted once."""
    while not ended.wait(0.2):
        with suppress(psutil.Error):
            own, *others = (each.memory_info() for each in (process, *process.children()))
            sizes.append(own.rss + sum(each.rss - getattr(each, "shared", 0) for each in others))
