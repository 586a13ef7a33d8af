"""Whole studies from the command line, with kernels cached: two threads beside one. Target: 1.7 times as fast."""

import tempfile

from tests.benchmarks.demo import measure

STUDIES = {
    "the demo": ("pension-strategy",),
    "the demo, on 100,000 paths": ("pension-strategy", "paths=100_000"),
    "capital-review": ("capital-review",),
    "endgame": ("endgame",),
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for k, (name, (example, *settings)) in enumerate(STUDIES.items()):
            measure(folder, "new", example, str(k))
            run = ["run", f"{k}/study.toml", *(word for each in settings for word in ("--set", each)), "--workers"]
            _, one, two = (measure(folder, *run, workers)[0] for workers in "212")  # the first compiles
            print(f"  {name:30}{one:6.1f} s and {two:5.1f} s: {one / two:.2f} times{', MISSED' * (one / two < 1.7)}")
