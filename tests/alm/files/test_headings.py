"""What a heading says is heeded however it is written."""

import pytest

from alm import InputError
from alm.files import CurveFile, HistoryFile, ScenarioFile
from tests.alm.files.samples import understood

ACTIVE = "status,sex,age,salary,ServiceMonths\nA,M,60,8000,30\n"


@pytest.mark.parametrize(
    ("kind", "text", "keys", "column", "expected"),
    [
        ("curve", "Term,ForwardRate\n1,0.03\n2,0.05\n", {}, "discount_factor", [1 / 1.03, 1 / 1.03 / 1.05]),
        ("curve", "Term,DiscountFactor\n1,0.96\n", {}, "discount_factor", [0.96]),
        ("curve", "Term,ZeroRate,Other\n1,0.04,0\n", {"column": "zerorate"}, "discount_factor", [1 / 1.04]),
        ("curve", "Tenor,Rate\n1D,0.04\n2W,0.04\n1Y,0.04\n", {}, "term", [1 / 365, 14 / 365, 1]),
        ("members", "Status,Sex,AgeLastBirthday,AnnualPension\nP,M,70,800\n", {}, "age", [70.5]),
        ("members", ACTIVE, {"columns": {"service": "ServiceMonths"}}, "service", [2.5]),
        ("policies", "AgeAtEntry,DurationMonths,MonthlyPremium\n40,18,25\n", {}, "premium", [300]),
        ("policies", "AgeAtEntry,DurationMonths,MonthlyPremium\n40,18,25\n", {}, "age", [41.5]),
        ("holdings", "Rating,MarketValue,Coupon,Maturity,Duration\nA,100,4%,2035-06-07,7.1\n", {}, "term", [7.1]),
        ("holdings", "Rating,MarketValue,Coupon,Maturity,Duration\nA,100,4%,49477,7.1\n", {}, "term", [7.1]),
        ("scenarios", "ScenarioID,ProjYear,WageInflation\n1,1,0.03\n", {}, "wage_inflation", [0.03]),
        ("scenarios", "Trial,Variable,1,2\n1,Total return,0.1,0.2\n", {}, "Total return", [0.1, 0.2]),
    ],
)
def test_a_heading_gives_its_meaning(write, kind, text, keys, column, expected):
    assert understood(kind, write(text), **keys)[column].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("curve", "Term,SwapRate\n1,0.03\n", "looks like par yields"),
        ("curve", "Term,YTM\n1,0.03\n", "looks like par yields"),
        ("curve", "Term,Zero rate (cont. comp.)\n1,0.03\n", "may not compound yearly"),
        ("curve", "TermMonths,Rate\n12,0.03\n24,0.04\n", "is not in years"),
        ("cashflows", "ProjMonth,Amount\n1,100\n2,100\n", "counts months"),
        ("holdings", "Rating,Nominal,Coupon,Maturity\nA,100,4%,2035-06-07\n", '"Maturity" holds dates'),
    ],
)
def test_a_heading_that_rules_out_the_usual_reading_is_refused(write, kind, text, words):
    with pytest.raises(InputError, match=words):
        understood(kind, write(text))


def test_the_one_odd_tenor_is_the_one_named(write):
    with pytest.raises(InputError, match=r'row 2, column "Tenor": "ON" is not a tenor'):
        CurveFile(write("Tenor,Rate\nON,0.04\n6M,0.04\n1Y,0.04\n"))


def test_only_nominal_returns_are_taken_for_assets(write):
    assets = ["Corporates", "AA rated", "HighYield", "Strategic", "FloatingRate", "Real estate return", "real_bonds"]
    others = ["ShortRate", "shortrate", "Rate10Y", "Real equity return", "Equity excess return", "GDP growth"]
    file = ScenarioFile(write(f"path,year,{','.join(assets + others)}\n1,1{',0.03' * len(assets + others)}\n"))
    assert [name for name, one in file.series.items() if one.role == "asset"] == assets


@pytest.mark.parametrize(
    ("rate", "series", "warned"),
    [(0.02, {}, True), (0.002, {}, False), (0.02, {"inflation": 2}, False), (0.02, {"annual_inflation": 2}, False)],
)
def test_monthly_inflation_that_looks_like_a_years_is_questioned(write, rate, series, warned):
    path = write("Date,CPI inflation\n" + "".join(f"2020-{month:02},{rate}\n" for month in range(1, 13)))
    warnings = HistoryFile(path, series=series).history.warnings()
    assert ["typically 27% a year" in text for text in warnings] == [True] * warned  # 1.02 ** 12 is 1.268
