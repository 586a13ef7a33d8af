"""The estimate of memory beside the measured peak, for studies that each stress another part of it."""

import tempfile
from pathlib import Path

from studies.examples import copy_example
from tests.benchmarks.commands import run_python

PLAIN = """
years = 50
models.wilkie.kind = "wilkie"
fund = { kind = "savings", premium = 1 }
strategies.mix = { kind = "constant-mix", weights = { equity = 0.6, bond = 0.4 } }
"""
UTILITY = "objective = {kind = 'power-utility', risk_aversion = 3}"
PENSION = f"fund = {{kind = 'pension', funding_level = 1, cashflows = {[1] * 90}}}"
MANY = [
    f"strategies.s{k} = {{kind = 'constant-mix', weights = {{cash = {k / 20}, bond = {1 - k / 20}}}}}"
    for k in range(12)
]
WIDE = [
    "models = {w = {kind = 'lognormal', parameters = {average = 'log', money = 'nominal', other_correlations = 0.2}}}",
    *(f"models.w.parameters.{key}.a{k} = 0.05" for key in ("means", "volatilities") for k in range(40)),
]
BRIEF = ["years = 1", "fitting_paths = 2_000"]
QUICK = "kind = 'dynamic', children = 16, levels = 4"
CASES = {
    "a million paths of 50 years": ["paths = 1_000_000"],
    "16 workers": ["paths = 100_000", "years = 150", "--workers=16"],
    "13 strategies for a pension fund": ["paths = 30_000", PENSION, *MANY],
    "a best mix on many paths": ["paths = 200_000", "years = 20", UTILITY, "strategies.mix = {kind = 'best-mix'}"],
    "40 assets": [*WIDE, UTILITY, "strategies.mix.weights = {a0 = 1}"],
    "CVaR on 10 million paths": ["paths = 10_000_000", "years = 1", "objective = {kind = 'cvar', confidence = 0.9}"],
    "a frontier on 2 million": ["paths = 2_000_000", *BRIEF, "analyses.frontier = {}"],
    "mean-variance on 2 million": ["paths = 2_000_000", *BRIEF, "analyses.mean-variance = {}"],
    "a reserve on 3 million": ["paths = 3_000_000", *BRIEF, PENSION, "analyses.reserve = {}"],
    "capital on a million": ["paths = 1_000_000", *BRIEF, PENSION, "analyses.capital = {}"],
    "a review on 80,000": ["strategies = {}", "analyses.review.paths = 80_000"],
    "100,000 states": ["years = 3", UTILITY, f"strategies.mix = {{{QUICK}, states = 100_000}}"],
    "50,000 walks": ["years = 10", UTILITY, f"strategies.mix = {{{QUICK}, walks = 50_000}}"],
}
EXAMPLES = ["pension-strategy", "pension-scheme", "endgame", "life-fund", "capital-review"]
ESTIMATE = """
import sys
from studies import cli, runner, memory
fit = runner.workers_that_fit
runner.workers_that_fit = lambda *given: (print(memory.needed(*given).total, flush=True), fit(*given))[1]
cli.main()
"""


def measure(name, study, settings=()):
    options = [word if word.startswith("--") else f"--set={word}" for word in settings]
    cost = run_python("-c", ESTIMATE, "run", study, "--workers=2", *options)
    estimate, peak = float(cost.output.split()[0]), 1e6 * cost.megabytes
    print(
        f"  {name:35} {estimate / 1e6:6,.0f} MB estimated {peak / 1e6:6,.0f} measured  {estimate / peak:.2f}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder, "plain.toml")).write_text(PLAIN)
        for name, settings in CASES.items():
            measure(name, plain, settings)
        for name in EXAMPLES:
            measure(name, copy_example(name, Path(folder, name)))
