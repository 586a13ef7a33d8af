"""Races between ways of doing one piece of work. Time spent compiling is taken out, and shown apart."""

import json
import math
import subprocess
import time
from contextlib import contextmanager

from numba.core import event

from tests.benchmarks.peers import PEERS, python_with_peers


@contextmanager
def compiling_apart():
    spent = []
    with event.install_timer("numba:compile", spent.append):
        yield
    if spent:
        print(f"  {'compiling, once':34}{sum(spent):8.1f} s")


def race(runs, repeats=5):
    """Each one's best seconds, and its answer. They take turns, so that a busy machine counts against none."""
    seconds, answers = dict.fromkeys(runs, math.inf), {}
    for _ in range(repeats):
        for name, run in runs.items():
            started = time.perf_counter()
            answers[name] = run()
            seconds[name] = min(seconds[name], time.perf_counter() - started)
    return seconds, answers


def peer(script, *arguments):
    """What a script of tests/peers prints, when it is run in the peers' environment."""
    command = [python_with_peers(), PEERS / script, *arguments]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def require(agrees, what):
    if not agrees:
        raise SystemExit(f"The answers differ: {what}")


def show(seconds, target=None):
    """The target is judged against the fastest rival."""
    ours, fastest = seconds["ours"], min(each for name, each in seconds.items() if name != "ours")
    for name, each in seconds.items():
        ratio = "" if name == "ours" else f"  ours is {each / ours:.1f} times as fast"
        verdict = f"; target {target:g}{', MISSED' * (each / ours < target)}" if target and each == fastest else ""
        print(f"  {name:34}{each:8.3f} s{ratio}{verdict}")
