"""The conclusions of the tests on a history, and their statistics."""

from alm.estimates import Estimate
from alm.review.findings import words
from studies.report.blocks import Block, Bullets, Fold, Mix, Section, Table, Text
from studies.report.formats import decimal
from studies.results import Results, estimate_of

_TITLES = {
    "dickey_fuller": "Dickey-Fuller",
    "phillips_perron": "Phillips-Perron",
    "seasonal_roots": "Seasonal roots",
    "chow": "Break",
    "arch": "ARCH effects",
    "engle_granger": "Engle-Granger",
    "johansen": "Johansen",
}


def series_section(results: Results) -> Section:
    level = results.study["analyses"]["series-tests"]["level"]
    text = (
        "A series with a unit root wanders, where a stationary one returns to a mean, and over decades that "
        "changes every risk. Short histories often cannot tell the two apart, and then the unit root stands. "
        "Indices are tested in logs. Breaks and ARCH effects, which are spells of turbulence, are sought in an "
        f"autoregression of the series once it is differenced to be stationary. Every test is at {level:.0%}."
    )
    tables = [table for tests in (list(_TITLES)[:5], list(_TITLES)[5:]) if (table := _conclusions(results, tests))]
    unrun = [row for row in results.rows("series.finding") if not row["value"]]
    reasons = list(dict.fromkeys(f"{_TITLES[row['test']]}, {row['text']}" for row in unrun))
    blocks: list[Block] = [Text(text), *tables, *[Bullets(reasons)] * bool(reasons)]
    blocks += [Fold("The statistics", [_statistics(results)])] * bool(results.rows("series.statistic"))
    return Section("series", "What kind of series does the history hold?", blocks, tables[0] if tables else None)


def _conclusions(results: Results, tests: list[str]) -> Table | None:
    found = [row for row in results.rows("series.finding") if row["test"] in tests]
    tests = [test for test in tests if any(row["value"] for row in found if row["test"] == test)]
    rows: dict[str, list[str | Mix]] = {}
    for row in (row for row in found if row["test"] in tests):
        cells = rows.setdefault(row["series"], [words(row["series"]), f"{row['first']} to {row['last']}"])
        cells.append(row["text"] if row["value"] else "not run")
    header = ["Series", "Dates", *(_TITLES[test] for test in tests)]
    return Table(header, list(rows.values()), range(len(header))) if rows else None


def _statistics(results: Results) -> Table:
    rows: list[list[str | Mix]] = []
    for row, *others in zip(
        *(results.rows(f"series.{m}") for m in ("statistic", "critical_value", "p_value", "rejects")), strict=True
    ):
        edge, p_value, rejects = (estimate_of(other) for other in others)
        test = _TITLES[row["test"]] + ["", ", changes", ", second differences"][row.get("differences", 0)]
        numbers = [decimal(Estimate(row["value"]), 2), decimal(edge, 2), decimal(p_value, 3)]
        rows.append(
            [
                words(row["series"]),
                test,
                words(row["statistic"]),
                str(row.get("lags", "")),
                *numbers,
                "rejected" * bool(rejects.value),
            ]
        )
    header = ["Series", "Test", "Statistic", "Lags", "Value", "Critical value", "p", "Null"]
    return Table(header, rows, (0, 1, 2, 7), grouped=True)
