import contextlib
import datetime

import numpy as np
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from alm import InputError
from alm.files import CashflowFile, CurveFile
from alm.models import Saved

AMOUNTS = [1200.5, 1300.25, 900]
CLEAN = "year,amount\n1,1200.5\n2,1300.25\n3,900\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Année;Montant (€)\n1;1.200,50 €\n2;1.300,25 €\n3;900,00 €\n".encode("windows-1252"),
        "year;amount\n1;1\N{NO-BREAK SPACE}200,5\n2;1 300,25\n3;900\n",
        'year,amount\n1,"£1,200.50"\n2,"£1,300.25"\n3,£900\n',
        "Our scheme, as at March\nValuation date,31/03/2025\n\n" + CLEAN + "\nSource: the actuary, in 2025\n",
        "2025\n" + CLEAN,
        ",,,\n,year,,amount\n,1,,1200.5\n,,,\n,2,,1300.25\n,3,,900\n",
        " Amount , YEAR \n900,3\n1200.5,1\n1300.25,2\n",
        "1,1200.5\n2,1300.25\n3,900",
        "1200.5\n1300.25\n900\n",
        "Benefits\n£000\n1200.5\n1300.25\n900\n",
        "Scheme,Year,Amount,Note\nX,2026,1200.5,\nX,2027,1300.25,a\nX,2028,900,\n",
        "amount\n1200,5\n1300,25\n900\n",
        "year,amount\n2026,1200.5\n2027,1300.25\n2028,900\n",
        "Year to,amount\n31 March 2026,1200.5\n31/03/2027,1300.25\n2028-03-31,900\n",
        "date,amount\n31-Mar-99,1200.5\n31-Mar-00,1300.25\n31-Mar-01,900\n",
        "date,amount\n46112,1200.5\n46477,1300.25\n46843,900\n",
        "year,amount\n2025/26,1200.5\n2026/27,1300.25\n2027/28,900\n",
    ],
)
def test_cash_flows_as_people_save_them_read_like_the_clean_file(write, content):
    assert CashflowFile(write(content)).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    ("content", "words", "keys", "expected"),
    [
        ('year,amount\n1,"1,234"\n', "1,234 could be 1234 or 1.234", {"decimal": "."}, [1234]),
        ("year;amount\n1;1.234\n", "1.234 could be 1.234 or 1234", {"decimal": ","}, [1234]),
        ("year,a,b\n1,5,6\n", r'Set "column" to 2 \("a"\) or 3 \("b"\)', {"column": " B"}, [6]),
        ("year,amount\n1,5\n2,6\nTotal,11\n", "row 4 looks like a total", {"skip_rows": [4]}, [5, 6]),
        ("year,amount\n1,5\n2,6\n,11\n", "row 4", {"skip_rows": [4]}, [5, 6]),
        ("year,amount\n0,5\n1,6\n", "starts at 0", {"first_year": 0}, [5, 6]),
        ("year,amount\n3,5\n4,6\n", "starts at 3", {"first_year": 1}, [0, 0, 5, 6]),
    ],
)
def test_an_ambiguous_file_is_refused_until_a_key_settles_it(write, content, words, keys, expected):
    with pytest.raises(InputError, match=words):
        CashflowFile(write(content))
    assert CashflowFile(write(content), **keys).amounts.tolist() == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "year,amount\n1,5\n2,#REF!\n3,\n4,7\n",
            'row 3, column "amount" holds "#REF!"; row 4, column "amount" is empty',
        ),
        ("year,amount\n1,n/a\n2,5\n3,7\n", 'row 2, column "amount" holds "n/a"'),
        ("year,amount\n1,5\n2,7\n3,\n", 'row 4, column "amount" is empty'),
        ("amount\n5\nn/a\n7\n", 'row 3, column "amount" holds "n/a"'),
        ("amount\n5\n\n7\n", "row 3 is blank"),
        ("amount\n#N/A\n5\n7\n", "row 2"),
        ("amount\n5\n7\n#N/A\n", "row 4"),
        ("year,amount\n1,5\n2,nan\n", 'holds "nan"'),
        ("year,amount\n1,5\n1,6\n", "rows 2 and 3 are both for year 1"),
        ("year,amount\n1,5\n3,6\n", "year 3 follows year 1"),
        ("year,amount\n1,5\n1.5,6\n", "not a whole year"),
        ("year,amount\n1,5,250\n2,6,100\n", "more cells than the header"),
        ('year,amount\n1,"5\n2,6\n3,7\n', "quote"),
        ("Year,Amt\n1,100\n2,100\n3,100\nThereafter,900\n", 'row 5 holds "900"'),
        ("Year,Amt\n2026*,50\n2027,100\n2028,100\n", 'row 2 holds "50"'),
        ("Amt\n100\n200\n300\n400*\n", "row 5 holds"),
        ("Jahr\tBetrag\n1\t1.200\n2\t1.300\n3\t950\n", "could be 1.2 or 1200"),
        ("year,amount\n", "no figures"),
        ("", "no figures"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        (b"PK\x03\x04broken", "cannot be opened"),
    ],
)
def test_a_faulty_file_is_refused_by_name_row_and_cause(write, content, words):
    with pytest.raises(InputError, match=f"data.csv: .*{words}"):
        CashflowFile(write(content))


def test_rows_with_a_blank_in_another_column_are_still_data(write):
    rows = "Scheme,Year,A,B\nX,2026,10,\nX,2027,10,5\nX,2028,10,5\nX,2029,10,5\nX,2030,10,\n"
    assert CashflowFile(write(rows), column="A").amounts.tolist() == [10] * 5


def test_a_missing_file_suggests_its_neighbour(write):
    with pytest.raises(InputError, match=r'no such file .* Did you mean "benefits\.csv"'):
        CashflowFile(write(CLEAN, "benefits.csv").with_name("benefit.csv"))


def test_what_was_passed_over_is_said(write):
    decisions = CashflowFile(write("Title\n" + CLEAN + "A note\n")).reading.decisions
    assert {"Passed over as titles: row 1.", "Passed over as notes: row 6."} <= set(decisions)


def test_a_workbook_is_read_by_sheet_with_its_own_row_numbers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Read me").write("A1", "Made up in 2025")
        sheets = book.add_worksheet("Flows"), book.add_worksheet("Broken")
        for sheet in sheets:
            sheet.write("B2", "A title")
            sheet.write_column("B4", ["Date", *(datetime.date(year, 3, 31) for year in (2026, 2027, 2028))])
            sheet.write_column("C4", ["Amount", *AMOUNTS])
        sheets[1].write_formula("C6", "=1/0", None, "#DIV/0!")
    assert CashflowFile(tmp_path / "book.xlsx", sheet="flows", column=3).amounts.tolist() == AMOUNTS
    with pytest.raises(InputError, match='Set "sheet" to "Flows" or "Broken"'):
        CashflowFile(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match='row 6, column "Amount" holds "#DIV/0!"'):
        CashflowFile(tmp_path / "book.xlsx", sheet=3)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("term,rate\n1,0.02\n2,0.03\n", {}),
        ("term,rate\n2,3%\n0,1%\n1,2%\n", {}),
        ("term;rate (%)\n1;2,0\n2;3,0\n", {}),
        ("term,rate\n1,2\n2,3\n", {"unit": "percent"}),
        ("Tenor,rate\n12M,0.02\n2Y,0.03\n", {}),
        ("Term,Nominal,Real\nyears,-,-\n1,0.02,0\n2,0.03,0\n", {"column": "Nominal"}),
        (f"Year,Term,rate\n2026,1,0.02\n2027,2,{1.03**2 / 1.02 - 1}\n", {"quote": "forward"}),
        (f"Year,Forward rate\n2026,0.02\n2027,{1.03**2 / 1.02 - 1}\n", {}),
        (f"term,rate\n1,{np.log(1.02)}\n2,{np.log(1.03)}\n", {"compounding": "continuous"}),
        (f"term,discount_factor\n1,{1 / 1.02}\n2,{1.03**-2}\n", {}),
    ],
)
def test_one_curve_in_its_usual_forms(write, content, keys):
    forward = 1.03**2 / 1.02
    expected = [1, 1.02**-0.5, 1 / 1.02, 1.03**-2, 1.03**-2 * forward**-8]
    assert CurveFile(write(content), **keys).curve.discount([0, 0.5, 1, 2, 10]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("term,rate\n1,3\n", "3 could be 3% or 300%"),
        ("term,rate %\n1,0.03\n", "0.03 could be 0.03% or 3%"),
        ("term,rate\n1,3%\n2,3\n", "row 3.* has no % sign"),
        ("term,rate\n1,0.03\n1,0.04\n", "both for term 1"),
        ("term,forward\n0,0.03\n1,0.04\n", "the term is 0"),
        ("Term,Rate\n1M,0.05\n6M,0.048\n1,0.045\n2,0.04\n3,0.04\n", 'row 2 gives its term as "1M", and row 4 as 1 '),
        ("Term,Nominal,Real\n6M,0.04,0.01\n1,0.04,0.01\n2,0.04,0.01\n", 'as "6M", and row 3 as 1 with no unit'),
        ("Term,Rate\n1,0.04\n2,0.04\n30Y,0.04\n", 'row 4 gives its term as "30Y", and row 2 as 1 '),
        ("Term,Par yield\n1,0.03\n", "par yields"),
        ("Term,Spot (continuously compounded)\n1,0.03\n", "Set compounding"),
        ("Term (mths),rate\n12,0.03\n", "not in years"),
        ("term (months),rate\n6,0.03\n", "not in years"),
        ("term,discount factor\n1,-0.9\n", "not a discount factor"),
    ],
)
def test_a_doubtful_curve_is_refused(write, content, words):
    with pytest.raises(InputError, match=words):
        CurveFile(write(content))


PIECES = ["1", "2", "3", "0", "-1", "0.02", "1,5", "2026", "1e400", "5%", "year", "term", "Total", '"', "", " ", "(4)"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=400)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=3), max_size=5), st.sampled_from(",;\t"))
def test_any_table_gives_finite_numbers_or_our_own_error(write, rows, separator):
    path = write("\n".join(separator.join(row) for row in rows))
    for reader in (CashflowFile, CurveFile):
        with contextlib.suppress(InputError):
            assert np.isfinite(reader(path).understood().to_numpy(dtype=float)).all()


def test_the_uss_files_give_their_own_totals(data):
    flows = CashflowFile(data / "pensions/uss/2017_valuation_CASHFLOWS_nominal_GBP.csv", column=2).amounts
    assert (len(flows), flows.sum(), 2018 + flows.argmax()) == (100, 130_030_766_012, 2042)
    curve = CurveFile(data / "pensions/uss/2017_November_DISCOUNT_RATE_1_yr_forward_nominal.csv").curve
    assert flows @ curve.discount(np.arange(1, 101)) == pytest.approx(66.458e9, abs=0.0005e9)


def test_a_saved_model_of_a_later_format_says_so_whatever_its_keys(write):
    with pytest.raises(InputError, match=r"it has format 2.*Upgrade"):
        Saved(write("format = 2\nnovelty = 1\n", "model.toml"))
