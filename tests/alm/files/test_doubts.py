"""What could be misread is refused with the key that settles it, and what was decided is said."""

import datetime
import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from typer.testing import CliRunner

from alm import InputError
from studies.cli import app
from tests.alm.files.samples import SAMPLES, as_text, as_workbook, reference, rows_of, understood, with_part

WORKBOOKS = Path(__file__).parent / "workbooks"
MEMBERS = "status,sex,dob,pension\n"
AGE = 64 + 362 / 365  # on 31 March 2025, if born on 3 April 1960
DAY_FIRST, PERCENT, COMMA = {"dates": "day-first"}, {"unit": "percent"}, {"decimal": ","}


@pytest.mark.parametrize(
    ("kind", "text", "words", "keys", "column", "expected"),
    [
        ("members", MEMBERS + "P,M,03/04/1960,5\n", "3 April or 4 March", DAY_FIRST, "age", [AGE]),
        ("policies", "dob,sum assured\n03/04/1960,5\n", "3 April or 4 March", DAY_FIRST, "age", [AGE]),
        (
            "history",
            "date,CPI\n01/02/2020,5\n01/03/2020,6\n",
            "or 2 January",
            DAY_FIRST,
            "date",
            ["2020-02", "2020-03"],
        ),
        ("cashflows", "year\tamount\n1\t1.200\n2\t1.300\n", "1.2 or 1200", COMMA, "amount", [1200, 1300]),
        ("cashflows", "amount\n1,200\n1,300\n", "1200 or 1.2", {"decimal": "."}, "amount", [1200, 1300]),
        ("members", "status\tsex\tage\tpension\nP\tM\t70\t1.200\n", "1.2 or 1200", COMMA, "pension", [1200]),
        ("policies", 'age,sum assured\n40,"1,200"\n', "1200 or 1.2", {"decimal": "."}, "sum_assured", [1200]),
        ("holdings", "rating;value;duration\nAA;1.200;5\n", "1.2 or 1200", COMMA, "market_value", [1200]),
        ("deaths", "year;age;deaths\n2020;60;1.200\n", "1.2 or 1200", COMMA, "count", [1200]),
        ("curve", "term,rate\n,%\n1,0.2\n", "0.2% or 20%", PERCENT, "discount_factor", [1 / 1.002]),
        ("curve", "Rates (%)\nterm,rate\n1,0.2\n", "0.2% or 20%", PERCENT, "discount_factor", [1 / 1.002]),
        ("bonds", "term,coupon\n5,3\n", "3% or 300%", PERCENT, "coupon", [0.03]),
        ("rates", "age,withdrawal (%)\n20,0.5\n", "0.5% or 50%", PERCENT, "rate", [0.005]),
        ("improvement", "age,fall (%)\n60,0.2\n", "0.2% or 20%", PERCENT, "improvement", [0.002]),
        ("improvement", "age,fall\n60,3\n", "300%", PERCENT, "improvement", [0.03]),
        ("scenarios", "path,year,equity\n1,1,3\n", "300%", PERCENT, "equity", [0.03]),
        ("mortality", "age,qx (%)\n20,0.05\n", "is scaled", {"per": 100}, "q", [0.0005]),
        ("mortality", "age,qx (%)\n20,0.05\n", "is scaled", {"per": 1}, "q", [0.05]),
        ("mortality", "age,qx\n,‰\n20,0.5\n", "is scaled", {"per": 1000}, "q", [0.0005]),
        ("mortality", "Rates per 1,000\n\nage,qx\n20,0.5\n21,1\n", "is scaled", {"per": 1000}, "q", [0.0005, 0.001]),
        ("mortality", "age,mu\n20,0.001\n", "not look like", {"holds": "m"}, "q", [0.0009995002]),
        ("curve", "Forward rates\nt,r\n1,0\n2,0.25\n", "a title", {"quote": "forward"}, "discount_factor", [1, 0.8]),
        (
            "curve",
            "Compounded continuously\nterm,rate\n10,0.1\n",
            "not compound yearly",
            {"compounding": "continuous"},
            "discount_factor",
            [0.36787944],
        ),
        ("cashflows", "amount\n10\n20\n30\n60\n", "like a total", {"skip_rows": [5]}, "amount", [10, 20, 30]),
        ("cashflows", "2025\n10\n20\n", "a heading or an amount", {"skip_rows": [1]}, "amount", [10, 20]),
        ("cashflows", "Flows\n1,200\n2,300\n", "one number or two", {"skip_rows": [1]}, "amount", [200, 300]),
        ("cashflows", "year,amount\n1,5\n1,6\n", "both for year 1", {"skip_rows": [3]}, "amount", [5]),
        ("deaths", "year,age,deaths\n2020,60,5\nTotal,60,5\n", "like a total", {"skip_rows": [3]}, "count", [5]),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(write, kind, text, words, keys, column, expected):
    with pytest.raises(InputError, match=rf"{words}.*\b{next(iter(keys))}\b"):
        understood(kind, write(text))
    assert understood(kind, write(text), **keys)[column].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("cashflows", "month,amount\n1,5\n2,6\n", "counts months"),
        ("cashflows", "year,amount\n2026,5\n2027-2031,70\n", '"2027-2031" is not a whole year'),
        ("cashflows", "year,amount\n2026,5\n2027-31,70\n", '"2027-31" is not a whole year'),
        ("cashflows", "year,amount\n1,£5\n2,$6\n", "both pounds and dollars"),
        ("cashflows", "year,amount\n1,5%\n", "not an amount of money"),
        ("cashflows", "amount\n£5m\n6\n7\n", 'row 2 holds "£5m"'),
        ("cashflows", "1 500\n2 600\n3 700\n", "a year and an amount"),
        ("cashflows", "2026,2027,2028\n5,6,7\n", "turn the table"),
        ("cashflows", "<html><table><tr><td>1</td></tr></table>", "a web page"),
        ("curve", "term,rate\n12,0.01\n360,0.02\n", "months or days"),
        ("curve", "term,rate\nmonths,-\n12,0.01\n", "not in years"),
        ("curve", "term,rate (bp)\n1,0.2\n", "basis points"),
        ("curve", "Date,3 Mo,1 Yr,2 Yr\n2020-01-31,1.5,1.6,#REF!\n", 'column 4 holds the error "#REF!"'),
        ("mortality", "age,px\n20,0.999\n21,0.998\n", "not look like the chance of dying"),
        ("mortality", "age,rate\n20,0.999\n21,0.998\n", "not look like the chance of dying"),
        ("mortality", "age,qx\n60,0.01\n#BEZUG!,#BEZUG!\n", "#BEZUG!"),
        ("rates", "age,rate\n20,5%\n30,0.2\n", "has no % sign"),
        ("history", "date,CPI\n31/12/59,100\n31/12/60,103\n", "century of the year 59"),
        ("history", "date,CPI\n2019,1e-320\n2020,100\n", '"inflation" would be infinite in 2020'),
        ("members", SAMPLES["members"].replace("31000,3", "31,000,3"), "row 5: there are more cells"),
        ("members", SAMPLES["members"].replace("A1", '"A1').replace("A3", 'A3"'), "row 2 opens a quote"),
        ("policies", "age,sum assured\n,£000\n40,100\n", "thousands or millions"),
    ],
)
def test_what_would_be_misread_is_refused(write, kind, text, words):
    with pytest.raises(InputError, match=words):
        understood(kind, write(text))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_total_row_is_never_data(write, kind):
    rows = rows_of(kind)
    sums = pd.DataFrame(rows[1:]).apply(pd.to_numeric, errors="coerce").sum().tolist()
    with pytest.raises(InputError, match=rf"skip_rows = \[{len(rows) + 1}\]"):
        understood(kind, write(as_text([*rows, ["Total", *sums[1:]]])))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_workbook_with_several_tables_asks_for_the_sheet(kind):
    with pytest.raises(InputError, match='Set "sheet" to "cashflows", "curve"'):
        reference(kind, WORKBOOKS / "samples.xls")


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if kind != "history"])
@pytest.mark.parametrize("row", [1, -1])
def test_an_error_value_in_a_workbook_is_never_a_blank(write, kind, row):
    rows = rows_of(kind)
    rows[row][-1] = 987_654
    broken = with_part(as_workbook(rows), "sheet1", lambda xml: xml.replace(b"><v>987654<", b' t="e"><v>#REF!<'))
    with pytest.raises(InputError, match="#REF!"):
        understood(kind, write(broken))


def test_an_error_value_in_a_history_is_a_gap_with_a_warning(write):
    history = reference("history", write("date,CPI\n2019,#DIV/0!\n2020,100\n2021,103\n")).history
    assert 'an error value, such as "#DIV/0!", in row 2' in history.warnings()[0]


def test_error_values_in_older_and_open_workbooks_are_seen(write):
    with pytest.raises(InputError, match=r'row 4, column "qx": "#ERROR!"'):
        reference("mortality", WORKBOOKS / "samples.xls", sheet="broken")
    error = b'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#N/A'

    def spoil(xml):
        start = xml.rindex(b"<table:table-cell ", 0, xml.index(b'"0.4525"')) + len(b"<table:table-cell ")
        return xml[:start] + error + xml[xml.index(b"</text:p>", start) :]

    with pytest.raises(InputError, match=r'row 2, column "qx": "#N/A"'):
        understood("mortality", write(with_part((WORKBOOKS / "samples.ods").read_bytes(), "content", spoil)), sheet=8)


def test_a_formula_is_read_only_if_it_has_been_calculated(write):
    rows = [["year", "amount"], [1, 5], [2, "=B2*2"]]
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    for content in (saved.getvalue(), as_workbook(rows)):  # one leaves the result out, and the other writes 0
        with pytest.raises(InputError, match=r'row 3, column "amount" holds "#UNCALCULATED!"'):
            reference("cashflows", write(content))
    calculated = with_part(as_workbook(rows), "sheet1", lambda xml: xml.replace(b"</f><v>0<", b"</f><v>10<"))
    assert reference("cashflows", write(calculated)).amounts.tolist() == [5, 10]
    by_excel = with_part(as_workbook(rows), "workbook.xml", lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""))
    assert reference("cashflows", write(by_excel)).amounts.tolist() == [5, 0]


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(write):
    rows = [MEMBERS.strip().split(","), ["P", "M", datetime.date(1950, 3, 4), 5], ["P", "F", "23/04/1950", 6]]
    with pytest.raises(InputError, match="may have swapped their days and months"):
        understood("members", write(as_workbook(rows)))
    rows[1][2] = datetime.date(1950, 3, 31)
    assert understood("members", write(as_workbook(rows))).age[0] == 75


def test_hidden_rows_are_read_and_named(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("Notes").write("A1", "Made up")
        (sheet := book.add_worksheet("Flows")).write_column("A1", ["amount", 5, 6, 7])
        sheet.set_row(2, options={"hidden": True})
    file = reference("cashflows", tmp_path / "book.xlsx")
    assert file.amounts.tolist() == [5, 6, 7]
    assert file.reading.decisions[:2] == [
        'Sheet "Flows" of a workbook, the only one with figures.',
        "Hidden or filtered out in the sheet, but read like the others: row 3.",
    ]


@pytest.mark.parametrize("kind", SAMPLES)
def test_every_reader_says_what_it_passed_over_and_how_it_read_numbers(write, kind):
    rows = [["A title"], *([cell.replace(".", ",") for cell in row] for row in rows_of(kind)), ["Gone"], ["A note"]]
    file = reference(kind, write(as_text(rows, ";").encode("utf-16")), skip_rows=[len(rows) - 1])
    file.understood()
    said = " ".join(file.reading.decisions)
    for words in ("UTF-16", "semicolons", "header is row 2", "titles: row 1.", f"notes: row {len(rows)}.", "a comma"):
        assert words in said
    assert f"Left out on request: row {len(rows) - 1}." in said


def test_service_in_months_is_turned_into_years(write):
    text = "status,sex,age,salary,Service (months)\nA,F,50,30000,24\n"
    assert understood("members", write(text), columns={"service": "Service (months)"}).service.tolist() == [2]


def test_check_prints_the_decisions_on_every_file_of_a_study(write):
    write("Ref;Status;Gender;DoB;Pension\n1;Retired;W;23.04.1950;1.200,50 €\n2;Retired;M;18353;900\n", "members.csv")
    write("age,qx\n" + "".join(f"{age},{age - 60}%\n" for age in range(61, 110)) + "110+,100%\n", "table.csv")
    write("term,rate\nyears,%\n1,3\n", "curve.csv")
    study = """
        title = "Decisions"
        years = 2
        valuation_date = 2025-03-31
        market.nominal_curve = { file = "curve.csv" }
        market.real_curve = 0.01
        models.wilkie = { kind = "wilkie" }
        strategies.mix = { kind = "constant-mix", weights = { equity = 0.5, bond = 0.5 } }
        [fund]
        kind = "pension"
        funding_level = 1
        increases = "none"
        members = { file = "members.csv" }
        mortality.table = { file = "table.csv" }
    """
    result = CliRunner().invoke(app, ["check", str(write(study, "study.toml"))])
    assert result.exit_code == 0, result.exception
    for decision in (
        "Dates are day-first, since some can be read no other way.",
        "taken as a spreadsheet's days",
        '"W" as female',
        "the decimal mark is a comma; a point separates thousands; currency signs are passed over.",
        '"110+" is taken as age 110.',
        "a per cent sign divides by 100",
        "with units in row 2",
        "The rates are in per cent.",
    ):
        assert decision in result.stdout
