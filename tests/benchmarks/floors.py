"""Each generator's cost on one core, beside that of drawing as many normal shocks, on 20,000 paths of 20 years."""

import warnings
from functools import partial

import alm
from alm.distributions import normals
from alm.parallel import spans
from tests.benchmarks.timing import race
from tests.generators import PLAIN

YEARS, PATHS = 20, 20_000


def simulate(scenarios):
    for _ in scenarios.map(lambda chunk: None, keep_states=False):
        pass


def draw(scenarios):
    for paths in spans(PATHS, scenarios.chunk_size):
        for year in range(YEARS):
            normals(scenarios.stream.uniforms(paths, year, scenarios.model.offers.shocks))


def main():
    warnings.simplefilter("ignore", alm.AlmWarning)
    print(f"  {'':28}shocks a year  ns a path-year  times the floor")
    for name, model in ((name, model) for name, model in PLAIN.items() if name in alm.models.MODELS.names()):
        scenarios, shocks = alm.simulate(model, YEARS, PATHS, workers=1), model.offers.shocks
        seconds = race({"model": partial(simulate, scenarios), "floor": partial(draw, scenarios)}, 4)[0]
        multiple = f"{seconds['model'] / seconds['floor']:.1f}" if shocks else "no shocks"
        print(f"  {name:28}{shocks:13}{1e9 * seconds['model'] / (YEARS * PATHS):16.0f}{multiple:>17}")
