"""Reading and checking files. Target: ten times the rows takes ten times the time and memory."""

import csv
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path

import xlsxwriter

from alm.files import READERS

DATED = {"valuation_date": "2025-03-31"}


def members(count):
    yield "id", "status", "sex", "date of birth", "salary", "service", "pension"
    for k in range(count):
        born, amount = date(1950, 1, 1) + timedelta(k % 12_000), round(20_000 + k / 100, 2)
        rest = ("active", "M", born, amount, k % 2000 / 100, "") if k % 2 else ("pensioner", "F", born, "", "", amount)
        yield f"M{k}", *rest


def policies(count):
    yield "id", "sex", "age", "duration", "term", "sum assured", "premium"
    for k in range(count):
        yield f"P{k}", "MF"[k % 2], 30 + k % 30, k % 10, 10 + k % 15, 50_000 + k, 1000 + k / 100


def scenarios(count):
    yield "path", "year", "inflation", "equity"
    for k in range(count):
        yield k // 50 + 1, k % 50 + 1, round(0.02 + k % 9973 / 1e6, 6), round(k % 99_991 / 1e6, 6)


def history(count):
    yield "date", "prices", "yield_10"
    for k in range(count):
        yield date(1800, 1, 1) + timedelta(k), 100 + k / 100, round(0.03 + k % 997 / 1e5, 5)


def as_csv(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def as_german_csv(path, rows):
    marks = str.maketrans(",.", ".,")
    with path.open("w", newline="") as file:
        written = ([f"{cell:,}".translate(marks) if isinstance(cell, float) else cell for cell in row] for row in rows)
        csv.writer(file, delimiter=";").writerows(written)


def as_workbook(path, rows):
    with xlsxwriter.Workbook(path, {"constant_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(k, 0, row)


CASES = {
    "members, CSV": (members, as_csv, 50_000, DATED),
    "members, xlsx": (members, as_workbook, 10_000, DATED),
    "policies, decimal commas": (policies, as_german_csv, 10_000, DATED),
    "scenarios, decimal commas": (scenarios, as_german_csv, 25_000, {}),
    "daily history, CSV": (history, as_csv, 8_000, {}),
}


def megabytes(field):
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) / 1024


def cost(kind, path, keys):
    """Processor seconds, and the rise to this process's peak memory in megabytes, as Linux counts it."""
    before, started = megabytes("VmRSS"), time.process_time()
    READERS[kind](path, **keys).understood()
    return time.process_time() - started, megabytes("VmHWM") - before


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, (rows, write, usual, keys) in CASES.items():
            costs = []
            for count in (usual, 10 * usual):
                write(path := Path(folder, "data"), rows(count))
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                    costs.append(fresh.submit(cost, rows.__name__, path, keys).result())
            (seconds, memory), (more_seconds, more_memory) = costs
            print(
                f"{name}: {usual:,} rows in {seconds:.2f} s and {memory:.0f} MB; ten times as many in "
                f"{more_seconds:.1f} s and {more_memory:.0f} MB. Ratios: {more_seconds / seconds:.1f} in time, "
                f"{more_memory / memory:.1f} in memory"
            )
