"""Scenario files in our layout and in other people's."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import alm
from alm.files import ScenarioFile

RETURNS = np.array([[0.10, -0.20], [0.05, 0.30], [-0.01, 0.02]])  # years by paths
LONG = "path,year,equity\n1,1,0.10\n1,2,0.05\n1,3,-0.01\n2,1,-0.20\n2,2,0.30\n2,3,0.02\n"
NAMED = {"name": "equity"}


def dated(*dates, heading="Date"):
    """The returns fall in the last step of each year."""
    steps = len(dates) // 3
    rows = [
        f"{p + 1},{d},{RETURNS[t // steps, p] * ((t + 1) % steps == 0)}" for p in (0, 1) for t, d in enumerate(dates)
    ]
    return "\n".join([f"Scenario,{heading},Equity", *rows[::-1], ""])


QUARTERS = pd.date_range("2026-01-01", periods=12, freq="QS")
CALENDAR = "path,year,equity,cash\n" + "".join(
    f"{p + 1},{2025 + t},{r},{0.01 * t}\n" for p in (0, 1) for t, r in enumerate([0, *RETURNS[:, p]])
)
MONTHS = pd.period_range("2026-01", periods=36, freq="M")
LAYOUTS = {
    "numbered months": (dated(*MONTHS.strftime("%Y%m"), heading="Period"), {}),
    "named quarters": (dated(*QUARTERS.to_period(), heading="Quarter"), {}),
    "numbered months across": ("202612,202712,202812\n0.10,0.05,-0.01\n-0.20,0.30,0.02\n", NAMED),
    "numbered days across": ("20261231,20271231,20281231\n0.10,0.05,-0.01\n-0.20,0.30,0.02\n", NAMED),
    "years and months": (dated(*MONTHS.strftime("%Y,%m"), heading="Year,Month"), {}),
    "years from July, and names": (dated(*(MONTHS + 6).strftime("%b,%Y"), heading="Month,Year"), {}),
    "counted years and months": (dated(*(f"{t // 12 + 1},{t % 12 + 1}" for t in range(36)), heading="Year,Month"), {}),
    "years from 0 and quarters": (dated(*(f"{t // 4},Q{t % 4 + 1}" for t in range(12)), heading="Year,Quarter"), {}),
    "years and running months": (dated(*(f"{t // 12 + 1},{t + 1}" for t in range(36)), heading="Year,Month"), {}),
    "years and one month": (dated("2026,12", "2027,12", "2028,12", heading="Year,Month"), {}),
    "dates": (dated("2026-12-31", "2027-12-31", "2028-12-29"), {}),
    "dates under another heading": (dated("30 Jun 2026", "30 Jun 2027", "30 Jun 2028", heading="Month"), {}),
    "a spreadsheet's days": (dated(46387, 46752, 47118), {}),
    "quarters, day first": (dated(*QUARTERS.strftime("%d/%m/%Y")), {}),
    "quarters, month first": (dated(*QUARTERS.strftime("%m/%d/%Y")), {}),
    "months": (dated(*pd.period_range("2026-01", periods=36, freq="M")), {}),
    "dates beside years": (LONG.replace("\n", ",2026-12-31\n").replace("2026-12-31", "Date", 1), {}),
    "dates across": (
        "Path,30/06/2026,31/12/2026,30/06/2027,31/12/2027,30/06/2028,31/12/2028\n1,.1,0,.05,0,0,-.01\n2,-.2,0,0,.3,.02,0\n",
        NAMED,
    ),
    "today's row": (CALENDAR, {"starts_at_zero": True}),
    "today's row, blank": (CALENDAR.replace("2025,0,0.0", "2025,,"), {}),
    "ours": (LONG, {}),
    "by year, dressed": ("Vendor set\n\nYear;Trial;Equity\n1;2;-20%\n1;1;10%\n2;1;5%\n2;2;30%\n3;1;-1%\n3;2;2%\n", {}),
    "labels": ("scenario,year,equity\nb,2026,.1\nb,2027,.05\nb,2028,-.01\na,2026,-.2\na,2027,.3\na,2028,.02\n", {}),
    "renamed": (
        LONG.replace("path,year,equity", "n,when,EQ TR"),
        {"columns": {"path": 1, "year": "when", "equity": "eq_tr"}},
    ),
    "with remarks": (LONG.replace("\n", ",checked\n").replace("checked", "Remarks", 1), {}),
    "bare": ("0.10,0.05,-0.01\n-0.20,0.30,0.02\n", NAMED),
    "bare, turned": ("0.10,-0.20\n0.05,0.30\n-0.01,0.02\n", NAMED | {"rows": "dates"}),
    "years across": ("Scenario,1,2,3\n1,0.10,0.05,-0.01\n2,-0.20,0.30,0.02\n", NAMED),
    "years alone across": ("2026,2027,2028\n0.10,0.05,-0.01\n-0.20,0.30,0.02\n", NAMED),
    "an empty corner": (",1,2,3\n1,0.10,0.05,-0.01\n2,-0.20,0.30,0.02\n", NAMED),
    "worded years": ("Path,Year 1,Year 2,Year 3\nA,10,5,-1\nB,-20,30,2\n", NAMED | {"unit": "percent"}),
    "paths across": ("year,1,2\n2,0.05,0.30\n1,0.10,-0.20\n3,-0.01,0.02\n", NAMED),
    "a row a series": (
        "Trial,Variable,1,2,3\n1,Equity,.1,.05,-.01\n1,Cash,0,0,0\n2,Cash,0,0,0\n2,Equity,-.2,.3,.02\n",
        {},
    ),
    "factors": ("1.10,1.05,0.99\n0.80,1.30,1.02\n", NAMED | {"unit": "factor"}),
    "indices": ("100,110,115.5,114.345\n100,80,104,106.08\n", NAMED | {"unit": "index"}),
    "logs": ("\n".join(",".join(map(str, row)) for row in np.log1p(RETURNS.T)), NAMED | {"unit": "log"}),
    "half years": ("0.10,0,0.05,0,0,-0.01\n0.6,-0.5,0,0.30,0.02,0\n", NAMED | {"steps_a_year": 2}),
    "fractions": (
        "path,time,equity\n"
        + "".join(f"{p + 1},{t / 2 + 0.5},{RETURNS[t // 2, p] * (t % 2)}\n" for p in (0, 1) for t in range(6)),
        {},
    ),
}


@pytest.mark.parametrize(("text", "keys"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_returns(write, text, keys):
    assert ScenarioFile(write(text), **keys).series["equity"].values == pytest.approx(RETURNS, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LONG.replace("2,2,0.30\n", ""), {}, "path 2 has no row for year 2"),
        (LONG + "1,2,0.07\n", {}, "row 3 and row 8 both give year 2 of path 1"),
        (LONG.replace(",3,", ",4,"), {}, "one is missing or repeated"),
        (LONG.replace("0.30", "#N/A"), {}, 'row 6, column "equity"'),
        (LONG.replace("0.30", "-1.2"), {"unit": "decimal"}, "step 2 of path 2 is -1.2, which is impossible"),
        ("10,5,-1\n-20,30,2\n", NAMED, "a typical value is 7.5.*Set unit"),
        ("1.10,1.05,0.99\n0.80,1.30,1.02\n", NAMED, "Set unit"),
        ("path,year,equity,weight\n1,1,0,1\n1,2,0,2\n", {}, "path 1 has several"),
        ("path,year,equity,Equity\n1,1,0,0\n", {}, 'both give "equity"'),
        ("path,year,equity\n1,3,0\n1,4,0\n", {}, "the dates start at 3"),
        ("path,year,equity\n1,5,0\n1,10,0\n", {}, "needed for every year"),
        ("0.03,0.04,0.05\n0.03,0.02,0.01\n", {"name": "nominal_yield_10"}, "Set starts_at_zero"),
        (LONG, {"assets": ["equty"]}, 'Did you mean "equity"'),
        (CALENDAR, {}, "Set starts_at_zero"),
        ("12,24,36\n0.10,0.05,-0.01\n-0.20,0.30,0.02\n", NAMED, "its dates are 12 apart"),
        (dated(*MONTHS.strftime("%Y,%m"), heading="Year,Month") + "1,2027,3,0\n", {}, "Year 2027, Month 0?3 of path 1"),
        (dated(*(f"{t // 2 + 1},{t + 1}" for t in range(6)), heading="Year,Step"), {}, 'year = "Step" . and steps_a'),
        ("path,month,cash\n" + "".join(f"1,{t + 1},0.25\n" for t in range(12)), {}, "25.0% in each of 12 steps"),
        (dated("2026-12-31", "2027-12-31", "2029-12-31"), {}, "from 2027-12-31 to 2029-12-31"),
        (dated("2026-12-31", "2027-05-31", "2027-10-31"), {}, "2.4 steps a year"),
        (dated("2026-12-31", "soon", "2028-12-31"), {}, 'row 3, column "Date": "soon" is not a date'),
        (dated("2026-12-31", "2027-12-31", "2028-12-31") + "3,2026-12-31,0\n", {}, "path 3 has no row for 2027-12-31"),
        (LONG, NAMED, "names its own"),
        (LONG, {"steps_a_year": 12}, "its dates show 1 step"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(write, text, keys, message):
    with pytest.raises(alm.InputError, match=message):
        ScenarioFile(write(text), **keys)


def test_rates_beside_an_index_keep_in_step_with_it(write):
    text = "path,year,equity,inflation\n1,2025,100,0.09\n1,2026,110,0.02\n1,2027,121,0.03\n"
    series = ScenarioFile(write(text), unit={"equity": "index"}).series
    assert series["inflation"].values[:, 0].tolist() == [0.02, 0.03]


def test_names_tell_assets_from_other_series(write):
    names = "High yield,corporate,Floating rate notes,Index-linked,dividend_yield,short rate,CPI,AA spread,10 Yr"
    series = ScenarioFile(write(f"path,year,{names}\n1,1{',0.01' * 9}\n")).series
    assert [one.role for one in series.values()] == ["asset"] * 4 + ["other"] * 4 + ["yield"]
    assert {"index_linked", "nominal_yield_10"} < series.keys()


def test_year_zero_gives_opening_levels_and_needs_no_returns(write):
    text = "path,year,equity,nominal_yield_1\n1,0,,0.033\n1,1,0.1,-0.002\n1,2,0.2,0.013\n"
    file = ScenarioFile(write(text))
    assert file.understood()["nominal_yield_1"].tolist() == [0.033, -0.002, 0.013]
    assert file.series["equity"].values[:, 0].tolist() == [0.1, 0.2]
    again = ScenarioFile(write(file.understood().to_csv(index=False), "again.csv"))
    assert again.understood().equals(file.understood())


@pytest.mark.parametrize("name", ["large.csv", "large.parquet"])
def test_a_large_file_is_read_exactly_and_its_bad_cell_is_named(tmp_path, name):
    returns = np.random.default_rng(1).normal(0.05, 0.1, (10, 3_000))
    years, paths = np.mgrid[1:11, 1:3_001]
    table = pd.DataFrame({"path": paths.T.ravel(), "year": years.T.ravel(), "equity": returns.T.ravel()})

    def read():
        (table.to_csv if name.endswith("csv") else table.to_parquet)(tmp_path / name, index=False)
        return ScenarioFile(tmp_path / name)

    assert np.array_equal(read().series["equity"].values, returns)
    table.loc[20_000, "equity"] = np.nan
    with pytest.raises(alm.InputError, match='for "equity": step 1 of path 2001 is blank'):
        read()


def test_a_later_format_is_refused(tmp_path):
    table = pa.table({"path": [1], "year": [1], "equity": [0.1]}, metadata={"alm.scenarios.format": "2"})
    parquet.write_table(table, tmp_path / "later.parquet")
    with pytest.raises(alm.InputError, match="format 2"):
        ScenarioFile(tmp_path / "later.parquet")


def test_the_dutch_regulators_layout(data):
    path = data / "scenarios" / "cp2022-p-scenarioset-100-2024q4 (ster en verbeterd).xlsx"
    returns = ScenarioFile(path, sheet="4_Aandelenrendement", name="equity").series["equity"].values
    assert returns.shape == (100, 100)
    found = returns[0, 0], returns.mean(), returns[0].mean(), np.log1p(returns[0]).std()
    assert found == pytest.approx([0.141780, 0.069783, 0.079343, 0.135865], abs=5e-7)
    assert np.median((1 + returns[:10]).prod(axis=0)) == pytest.approx(1.850394, abs=5e-7)


def test_the_academys_layout(data):
    path = data / "scenarios" / "academy_sample_scenario.csv"
    with pytest.raises(alm.InputError, match="rows may be dates"):
        ScenarioFile(path)
    ten = ScenarioFile(path, terms=[0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30], steps_a_year=12).series["nominal_yield_10"]
    assert [ten.opening[0], *ten.values[[9, 29], 0]] == pytest.approx([0.0192, 0.0489261, 0.0397352], abs=5e-8)
