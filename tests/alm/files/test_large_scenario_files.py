"""Files that are streamed, or read at Arrow's speed. The thresholds are lowered, so that small files serve."""

import copy
import errno
import hashlib
import tracemalloc
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm
import studies
from alm import spool
from alm.files import ScenarioFile
from alm.files.scenarios import blocks, columns
from alm.files.scenarios.series import Spooled, by_date
from alm.models import FittedToFile, ScenarioSet, Wilkie
from alm.models.recorded import fitted

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

RETURNS = np.random.default_rng(1).normal(0.05, 0.1, (4, 200)).round(5)  # years by paths
YEARS, PATHS = (each.T.ravel() for each in np.mgrid[1:5, 1:201])
TABLE = pd.DataFrame({"path": PATHS, "year": YEARS, "equity": RETURNS.T.ravel()})
WIDE = pd.DataFrame(RETURNS.T, columns=list("1234")).assign(Trial=range(200), Variable="Equity")


@pytest.fixture
def streaming(monkeypatch):
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0)
    monkeypatch.setattr(blocks, "BLOCK", 2_000)


def saved(table, folder):
    table.to_parquet(folder / "own.parquet", row_group_size=333)
    return folder / "own.parquet"


ORDERS = {
    "by path": TABLE,
    "by year": TABLE.sort_values(["year", "path"]),
    "shuffled": TABLE.sample(frac=1, random_state=1),
    "named paths": TABLE.assign(path=[f"run {1000 - k}" for k in PATHS]).sort_values("year", kind="stable"),
    "categories": TABLE.assign(path=pd.Categorical(10 * PATHS), year=YEARS + 2025),
    "timestamps": TABLE.assign(year=pd.to_datetime([f"{2025 + t}-12-31" for t in YEARS])).sort_values("year"),
    "dates": TABLE.assign(year=[date(2025 + t, 6, 30) for t in YEARS]).sort_values("year"),
    "years across": WIDE,
    "years across, backwards": WIDE[::-1],
}


@pytest.mark.parametrize("table", ORDERS.values(), ids=ORDERS)
def test_a_streamed_file_gives_its_returns_in_any_order_of_rows(streaming, tmp_path, table):
    file = ScenarioFile(path := saved(table, tmp_path))
    assert isinstance(file.series["equity"], Spooled)
    assert file.reading.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    for rows in (np.arange(200), np.array([199, 3, 3, 70])):
        assert np.array_equal(by_date(copy.deepcopy(file).series, rows)["equity"][1:], RETURNS[:, rows])
    assert np.array_equal(file.understood()["equity"], TABLE["equity"])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(601), "path 151 has no row for year 2"),
        (TABLE[(PATHS <= 100) | (YEARS < 4)], "no row for year 4|do not have the same dates"),
        (TABLE.assign(year=np.where(PATHS > 80, YEARS + 2026, YEARS + 2025)), "no row for year|the same dates"),
        (pd.concat([TABLE, TABLE[700:701]]), "both give year 1 of path 176"),
        (TABLE.assign(equity=TABLE["equity"].mask(TABLE.index == 501, -1.5)), "step 2 of path 126 is -1.5"),
        (TABLE.assign(equity=TABLE["equity"].mask(TABLE.index == 501)), 'row {}, column "equity" does not hold'),
        (TABLE.assign(path=TABLE["path"].mask(TABLE.index == 501)), 'row {}, column "path" is empty'),
    ],
)
def test_a_fault_deep_in_a_streamed_file_is_named(streaming, tmp_path, table, message, shuffled):
    table = table.sample(frac=1, random_state=1) if shuffled else table
    with pytest.raises(alm.InputError, match=message.format(table.index.tolist().index(501) + 1)):
        ScenarioFile(saved(table, tmp_path))


def test_a_damaged_file_and_a_full_disk_are_explained(streaming, tmp_path, monkeypatch):
    content = (path := saved(TABLE, tmp_path)).read_bytes()
    (tmp_path / "damaged.parquet").write_bytes(content[:4] + bytes(2_000) + content[2_004:])
    with pytest.raises(alm.InputError, match="is damaged"):
        ScenarioFile(tmp_path / "damaged.parquet")

    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool.tempfile, "TemporaryFile", full)
    with pytest.raises(alm.InputError, match=r"No space left.*TMPDIR"):
        ScenarioFile(path)


@pytest.mark.parametrize(
    "keys", [{}, {"weights": [1, 3] * 200}, {"compounding": "continuous", "series": {"gold": 0.02}}]
)
def test_a_study_gives_the_same_figures_streamed_or_held(tmp_path, monkeypatch, keys):
    alm.files.write_scenarios(alm.simulate(Wilkie(), 3, 400), tmp_path / "own.parquet")
    tables = {
        "years": 3,
        "models": {"own": {"kind": "file", "file": tmp_path / "own.parquet", **keys}},
        "assets": {"equity": {}, "bond": {}},
        "fund": {"kind": "pension", "market_value": 1_200, "cashflows": [100] * 20},
        "objective": {"kind": "power-utility", "risk_aversion": 4, "floor": 0.2},
        "strategies": {"best": {"kind": "best-mix"}},
    }
    held = studies.run(studies.Study(**tables))
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0)
    monkeypatch.setattr(blocks, "BLOCK", 100_000)
    streamed = studies.run(studies.Study(**tables))
    assert "streamed" in streamed.provenance["files"][0]["decisions"][-1]
    assert streamed.figures == held.figures


def test_a_model_is_fitted_to_a_stated_part_of_a_streamed_file(tmp_path, monkeypatch):
    held = FittedToFile(path := saved(TABLE[(PATHS - 1) % 4 < 2], tmp_path))
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0)
    monkeypatch.setattr(fitted, "_MOST_PATH_YEARS", 400)
    streamed = FittedToFile(saved(TABLE, path.parent))
    assert streamed.inner == held.inner
    assert "100 of the 200 paths" in streamed.description()[0]


def test_a_streamed_file_is_never_held_whole(tmp_path, monkeypatch):
    alm.files.write_scenarios(alm.simulate(Wilkie(), 30, 8_000), path := tmp_path / "own.parquet")
    monkeypatch.setattr(blocks, "HELD_UP_TO", 0)
    monkeypatch.setattr(blocks, "BLOCK", 2**20)
    tracemalloc.start()
    try:
        model = ScenarioSet(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < path.stat().st_size / 5
    assert alm.simulate(model, 30).returns("cash") == pytest.approx(alm.simulate(Wilkie(), 30, 8_000).returns("cash"))


def text(table=TABLE, **keys):
    return table.to_csv(index=False, lineterminator="\n", **keys)


PER_CENT = TABLE.assign(equity=[f"{100 * x:.3f}%" for x in TABLE["equity"]])
FORMS = {
    "semicolons and decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "per cent signs": text(PER_CENT),
    "per cent signs and commas": text(PER_CENT, sep=";").replace(".", ",").replace("%", " %"),
    "brackets": text(TABLE.assign(equity=[f"({-x:.5f})" if x < 0 else f"{x:.5f}" for x in TABLE["equity"]])),
    "trailing minus": text(TABLE.assign(equity=[f"{abs(x):.5f}{'-' * (x < 0)}" for x in TABLE["equity"]])),
    "full-width digits": text().translate({ord(sign): ord(sign) + 0xFEE0 for sign in "0123456789.-"}),
    "UTF-16, with tabs": text(sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252, titles and notes": f"Scénarios,,\nMarch run,,\n\n{text()}\nSource: our own,,\n".encode("cp1252"),
    "blank rows": text().replace("\n100,1,", "\n\n,,\n100,1,"),
    "an empty column": text(TABLE.assign(**{"": ""})[["", "path", "year", "equity"]]),
    "out of order": text(ORDERS["shuffled"][["equity", "year", "path"]]),
    "named paths": text(ORDERS["named paths"]),
}


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_text_is_taken_as_people_save_it_whether_short_or_long(write, monkeypatch, content, long):
    monkeypatch.setattr(columns, "_LARGE", 0 if long else 10**9)
    file = ScenarioFile(write(content))
    assert file.series["equity"].values == pytest.approx(RETURNS, abs=1e-15)
    assert ("with data in rows" in file.reading.decisions[0]) == long


@pytest.mark.parametrize("cell", ["#N/A", "0.05", ""])
def test_a_bad_cell_in_the_middle_of_long_text_is_refused(write, monkeypatch, cell):
    """The second is a decimal point among commas."""
    monkeypatch.setattr(columns, "_LARGE", 0)
    lines = ["Title", *text(sep=";", decimal=",").splitlines()]
    lines[403] = f"101;2;{cell}"
    with pytest.raises(alm.InputError, match=r'row \d+, column "equity"' if cell == "0.05" else 'row 404, column "eq'):
        ScenarioFile(write("\n".join(lines)))


def test_a_heading_in_per_cent_is_heeded_or_questioned(tmp_path):
    (tmp_path / "large.csv").write_text("path,year,Equity (%)\n1,1,12\n2,1,-8\n")
    (tmp_path / "small.csv").write_text("path,year,Equity (%)\n1,1,0.3\n2,1,-0.2\n")
    assert alm.files.ScenarioFile(tmp_path / "large.csv").understood()["equity"].tolist() == [0.12, -0.08]
    with pytest.raises(alm.InputError, match="heading says per cent"):
        alm.files.ScenarioFile(tmp_path / "small.csv")
