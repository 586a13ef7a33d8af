"""Scenario files: one row for each path and each year, both counted from 1.

The columns are `path`, `year`, `inflation`, one for each asset, and then whatever else the model has: wages, a second
index, `deflator`, `weight` and spot yields at the year end. Inflation, returns and yields are simple annual rates.
"""

from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from alm.errors import InputError
from alm.files.saving import replacing
from alm.scenarios import Chunk, Scenarios, warn_of
from alm.text import guarded

FORMAT = 1
FORMAT_KEY = "alm.scenarios.format"
_YIELD_TERMS = np.array([1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 50.0])


def write_scenarios(scenarios: Scenarios, path: str | Path) -> None:
    """Write `.parquet` or `.csv`, a chunk at a time."""
    path = Path(path)
    if path.suffix.lower() not in (".parquet", ".csv"):
        raise InputError(f"{path}: scenarios are written as .parquet or .csv. End the name with one of them.")
    if scenarios.model.offers.steps_a_year != 1:
        raise InputError("a scenario file has a row a year. Simulate on the annual grid.")
    schema = _rows(scenarios.chunk(range(1)))[0].schema.with_metadata({FORMAT_KEY: str(FORMAT)})
    events = Counter[str]()
    with replacing(path.parent, [path.name]) as scratch, (scratch / path.name).open("wb") as file:
        if path.suffix.lower() == ".csv":
            # Arrow would put every name in quotes.
            file.write((",".join(_field(guarded(name)) for name in schema.names) + "\n").encode())
            writer = csv.CSVWriter(file, schema, write_options=csv.WriteOptions(include_header=False))
        else:
            writer = parquet.ParquetWriter(file, schema, use_dictionary=["path", "year"])  # no other value repeats
        with writer:
            for rows, found in scenarios.map(_rows, "writing scenarios"):
                writer.write_table(rows)
                events += found
    warn_of(events, scenarios.paths)


def _field(name: str) -> str:
    return name if name.isidentifier() else '"{}"'.format(name.replace('"', '""'))


def _rows(chunk: Chunk) -> tuple[pa.Table, Counter[str]]:
    model, offers = chunk.model, chunk.model.offers
    years, paths = np.mgrid[1 : len(chunk.states), chunk.paths.start + 1 : chunk.paths.stop + 1]
    columns = {"path": paths, "year": years, "inflation": np.array([seen.prices for seen in chunk.observations]) - 1}
    columns |= {asset: chunk.factors(asset) - 1 for asset in offers.assets}
    if offers.wages:
        columns["wage_inflation"] = np.array([seen.wages for seen in chunk.observations]) - 1
    if offers.second_index:
        wedges = np.exp(np.diff(model.log_wedge(np.arange(float(len(chunk.states))))))
        columns["second_inflation"] = (1 + columns["inflation"]) * wedges[:, None] - 1
    if offers.deflator:
        columns["deflator"] = chunk.deflator()[1:]
    if offers.recording and np.ptp(offers.recording.weights):
        columns["weight"] = np.tile(chunk.sampling.mass, (len(years), 1))
    for name, offered in (("nominal", offers.nominal_curve), ("real", offers.real_curve)):
        if offered:
            logs = np.array([model.log_discount(state, _YIELD_TERMS, name == "real") for state in chunk.states[1:]])
            columns |= {f"{name}_yield_{n:g}": np.expm1(-logs[:, k] / n) for k, n in enumerate(_YIELD_TERMS)}
    return pa.table({name: values.T.ravel() for name, values in columns.items()}), chunk.events()
