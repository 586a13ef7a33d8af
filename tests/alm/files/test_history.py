"""Expected values of the publishers' files were read from the files by other means."""

import re

import numpy as np
import pytest

from alm import History, InputError
from alm.files import HistoryFile


def at(history, date, *names):
    return [history[name][str(date)] for name in names]


def test_the_macrohistory_database(public, data, cells):
    uk = public("JSTdatasetR6.xlsx", country="GBR")
    assert (str(uk.dates[0]), len(uk.dates) * 18) == ("1870", 2_718)
    header, *rows = cells((data / "history" / "JSTdatasetR6.xlsx").read_bytes(), None).rows
    assert (len(rows), len(header)) == (2_718, 59)
    expected = [-0.501952, 0.117, 0.15173333, 25.734608]
    assert at(uk, 1974, "equity", "dividend_yield", "long_yield", "prices") == pytest.approx(expected, abs=1e-6)
    assert uk["equity"]["1975"] == pytest.approx(1.496069, abs=1e-6)
    for country, mean in {"GBR": 0.140107, "USA": 0.123796, "Australia": 0.126647}.items():
        assert public("JSTdatasetR6.xlsx", country=country).between(1950)["equity"].mean() == pytest.approx(
            mean, abs=1e-6
        )
    assert "annual averages" in uk.warnings(["inflation"])[0]
    assert public("JSTdatasetR6.xlsx", country="Australia").warnings(["cash"]) == [
        '"cash" has a gap: no value for 1945 to 1947.'
    ]
    assert public("JSTdatasetR6.xlsx", country="Australia")["bond"].isna().sum() == 30
    assert "equity" not in public("JSTdatasetR6.xlsx", country="IRL")
    assert public("JSTdatasetR6.xlsx", country="DEU")["equity"]["1923"] == pytest.approx(2.6e9, rel=0.02)
    with pytest.raises(InputError, match='no values of "equity"'):
        public("JSTdatasetR6.xlsx", country="CAN")["equity"]
    with pytest.raises(InputError, match=r"18 countries.*GBR"):
        public("JSTdatasetR6.xlsx")


def test_shillers_data(public):
    us = public("ie_data.xls")
    assert (len(us.dates), str(us.dates[-1]), us["dividends"].isna().sum()) == (1_857, "2025-09", 3)
    assert at(us, "1929-09", "share_price", "dividends", "prices") == pytest.approx([31.3, 0.94, 17.3])
    assert at(us, "2000-10", "share_price", "prices", "yield_10") == pytest.approx([1390.14, 174, 0.0574])
    assert us["cape"]["1999-12"] == pytest.approx(44.19794, abs=1e-5)
    assert "2025.08" in us.warnings()[0]
    # Shiller's own real total-return index grows from 115.2076 to 113.8504 in the first month.
    real = (1 + us["equity"]["1871-02"]) / (1 + us["inflation"]["1871-02"])
    assert real == pytest.approx(113.85035 / 115.20762)


def test_the_bank_of_englands_millennium(public, data, cells):
    header, *rows = cells((data / "history" / "boe_millennium_annual.csv").read_bytes(), None).rows
    assert (len(rows), len({row[header.index("variable_id")] for row in rows})) == (22_487, 65)
    uk = public("boe_millennium_annual.csv")
    expected = [0.22700498, 0.14600833, 0.1125, 154.28]
    assert at(uk, 1975, "inflation", "long_yield", "short_rate", "share_price") == pytest.approx(expected)
    consols = uk["long_yield"].dropna()
    assert (len(consols), str(consols.index[0]), str(consols.index[-1])) == (314, "1703", "2016")
    assert "equity" not in uk


@pytest.mark.parametrize(
    ("rows", "count", "date", "value"),
    [("annual", 38, "2022", 121.7), ("quarterly", 152, "2022Q4", 126.7), (None, 458, "2022-10", 126.2)],
)
def test_the_stacked_rows_of_an_ons_download(public, rows, count, date, value):
    history = public("ons_cpi_index_series.csv", rows=rows)
    assert (len(history.dates), history["prices"][date]) == (count, value)
    assert any("averages" in warning for warning in history.warnings()) == (rows is not None)


def test_a_twelve_month_rate_is_picked_and_never_compounded(public):
    rates = public("ons_rpi_annual.csv")["annual_inflation"]
    assert (len(rates), str(rates.index[0]), str(rates.index[-1])) == (918, "1948-06", "2024-11")
    assert (str(rates.idxmax()), str(rates.idxmin())) == ("1975-08", "2009-06")
    assert (rates.max(), rates.min()) == pytest.approx((0.269, -0.016))
    assert public("ons_rpi_annual.csv", month=6)["inflation"]["2009"] == pytest.approx(-0.016)


def test_a_fred_download(public):
    us = public("CPIAUCNS.csv")
    assert (len(us.dates), str(us.dates[0]), us["prices"].iloc[-1]) == (1_315, "1913-01", 296.276)
    assert us.annual()["inflation"]["1980"] == pytest.approx(86.3 / 76.7 - 1)
    assert str(us.annual().dates[-1]) == "2021"


def test_early_rows_with_few_values_are_data(public):
    history = public("australia-quarterly.csv")
    firsts = [str(history[name].first_valid_index()) for name in ("prices", "yield_2", "yield_5", "yield_10")]
    assert firsts == ["1956Q1", "1969Q1", "1972Q1", "1969Q3"]
    assert history.between("1969Q3", 1994)["prices"].mean() == pytest.approx(60.073, abs=5e-4)


@pytest.mark.parametrize(
    "dates",
    [
        ("2020Q4", "2021Q1", "2021Q2"),
        ("Q4 2020", "Q1 2021", "Q2 2021"),
        ("31/12/2020", "31/03/2021", "30/06/2021"),
        ("2020-10-01", "2021-01-01", "2021-04-01"),
        ("Dec 2020", "Mar 2021", "Jun 2021"),
    ],
)
def test_quarters_however_they_are_written_and_ordered(write, dates):
    rows = [f"{date},{level}\n" for date, level in zip(dates, (100, 102, 105), strict=True)]
    history = HistoryFile(write("Date,CPI\n" + "".join(reversed(rows)))).history
    assert history["inflation"]["2021Q1"] == pytest.approx(0.02)


def test_columns_are_mapped_with_their_units(write):
    file = write("Jahr;Index;Rendite;Fonds;Zins\n2000;100;5,5;0,1;3%\n2001;103;4,5;-0,2;2,5%\n2002;105;;0,3;2%\n")
    series = {
        "prices": "Index",
        "long_yield": {"column": "Rendite", "unit": "percent"},
        "fund": {"column": 4, "kind": "growth", "force": True},
        "short_rate": {"column": "Zins", "unit": "percent"},
    }
    history = HistoryFile(file, series=series).history
    expected = [0.03, 0.045, np.expm1(-0.2), 0.025]
    assert at(history, 2001, "inflation", "long_yield", "fund", "short_rate") == pytest.approx(expected)


def test_growth_is_compounded_and_levels_are_picked():
    history = History.of({"equity": [0.1] * 9, "long_yield": np.arange(9) / 100}, "2000Q1").annual(month=6)
    assert np.isnan(history["equity"]["2000"])
    assert at(history, 2001, "equity", "long_yield") == pytest.approx([1.1**4 - 1, 0.05])
    with pytest.raises(InputError, match="cannot be made"):
        history.converted("monthly")


def test_returns_follow_from_yields(write):
    history = History.of({"short_rate": [0.02, 0.04], "yield_2": [0.05, 0.07]}, 2000).with_returns()
    assert at(history, 2001, "cash", "bond_2") == pytest.approx([0.03, 0.05 + 1.05 / 1.07 - 1])
    quoted = {"yield_10": {"column": 2, "unit": "percent", "semi_annual": True}}
    assert HistoryFile(write("year,y\n2000,10\n2001,8\n"), series=quoted).history["yield_10"]["2000"] == pytest.approx(
        0.1025
    )


def test_histories_join_at_the_lower_frequency():
    prices = History.of({"prices": [100, 1, 1, 100, 1, 1, 1, 110]}, "2000Q1")
    joined = prices.joined(History.of({"equity": [0.2, 0.3]}, 2001))
    assert at(joined, 2001, "inflation", "equity") == pytest.approx([0.1, 0.2])


def table(name, values, years=None):
    return f"year,{name}\n" + "".join(f"{y},{v}\n" for y, v in zip(years or range(1990, 2020), values, strict=False))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("cpi", [100, 102, 104, 107], [1990, 1991, 1994, 1995]), "gap: no value for 1992 to 1993"),
        (table("cpi", [100, 102, 103, 104], [1990, 1991, 1991, 1992]), "repeated: 1991. The values differ"),
        (table("long_yield", [5.1, 5.3, 4.9, 4.6, 0.044, 0.047, 0.04]), "change its unit.* 1994"),
        (table("equity", [0.1, -0.05, 0.2, 0.07, 12, -0.8, 21, 6, 9]), "change its unit.* 1994"),
        (table("cpi", [380, 390, 402, 410, 101, 103, 106]), "multiplied by 0.246 in 1994"),
    ],
)
def test_faults_are_warned_of(write, text, warning):
    assert any(re.search(warning, line) for line in HistoryFile(write(text)).reading.decisions)


def test_real_series_raise_no_false_alarm_about_units(public):
    for country in ("GBR", "USA", "Australia"):
        assert not [w for w in public("JSTdatasetR6.xlsx", country=country).warnings() if "unit" in w]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (table("inflation", [2.5, 3.1, 1.9]), {}, 'unit = "percent"'),
        (table("equity", [12, -8, 21, 6]), {}, 'unit = "percent"'),
        (table("inflation (%)", [0.025, 0.031, 0.019]), {}, "look like decimals"),
        (table("cpi", [100, "ten", 104]), {}, "row 3"),
        (table("cpi", [100, 0, 104]), {}, "cannot be 0, as it is in 1991"),
        (table("widgets", [1, 2, 3]), {}, "no column names a series"),
        (table("x", [1, 2, 3]), {"series": {"prics": "x"}}, 'Did you mean "prices"'),
        (table("cpi", [1, 2, 3]), {"country": "GBR"}, "no column of countries"),
        ("year,cpi,rpi\n2000,1,1\n2001,2,2\n", {}, "two columns could be"),
        ("date,cpi\n01/02/2000,1\n01/03/2000,2\n", {}, "day-first"),
    ],
)
def test_bad_files_are_refused(write, text, keys, message):
    with pytest.raises(InputError, match=message):
        HistoryFile(write(text), **keys)


def monthly(name, values):
    return f"date,{name}\n" + "".join(f"{2000 + k // 12}-{k % 12 + 1:02},{v}\n" for k, v in enumerate(values))


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("cash", [0.25, 0.3] * 12, "typically be 27.5% in each month"),
        ("inflation", [0.1, 0.3] * 12, "typically be 20.0% in each month"),
        ("short_rate", [5, 4, 3, 2, 1, 0.5] + [0.25] * 18, "often over 2.7"),
    ],
)
def test_small_rates_in_per_cent_are_not_taken_for_decimals(write, name, values, message):
    path = write(monthly(name, values))
    with pytest.raises(InputError, match=message):
        HistoryFile(path)
    for unit, divisor in (("percent", 100), ("decimal", 1)):
        history = HistoryFile(path, series={name: {"column": name, "unit": unit}}).history
        assert history[name].tolist() == pytest.approx(np.divide(values, divisor))


@pytest.mark.parametrize("keys", [{"unit": "percent"}, {"force": True}])
def test_a_level_takes_no_unit(write, keys):
    with pytest.raises(InputError, match="is a level, read as it stands"):
        HistoryFile(write(table("jobless", [5, 6])), series={"jobless": {"column": 2, "kind": "level", **keys}})


def test_years_to_june_are_joined_to_years_to_june():
    prices, wages = (History.of({name: np.arange(100, 136)}, "2000-01") for name in ("prices", "wages"))
    for joined in (prices.annual(6).joined(wages), wages.joined(prices.annual(6))):
        assert at(joined, 2001, "prices", "wages") == [117, 117]
    with pytest.raises(InputError, match="end in month 6, and those of the history in month 12"):
        prices.annual(6).joined(wages.annual())
