"""Every reader gives the same result from a file as people save it as from the clean one."""

import csv
import datetime
import re
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from alm.files import READERS
from alm.files.cells import number
from alm.files.dates import readings
from liabilities import Limits, SavingsPlan
from strategies.problem import Problem
from strategies.tables.table import StoredTable
from tests.alm.files.samples import SAMPLES, as_text, as_workbook, reference, rows_of, understood
from tests.toys import Certain

WORKBOOKS = Path(__file__).parent / "workbooks"
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def cells(pattern, change, separator=","):
    return lambda rows: as_text(
        [[change(c) if re.fullmatch(pattern, c) else c for c in row] for row in rows], separator
    )


def grouped(thousands, decimal, separator):
    """Whole numbers of four digits are left alone, since they may be years."""
    marks = str.maketrans({",": thousands, ".": decimal})
    return cells(r"-?(\d+\.\d+|\d{5,})", lambda c: f"{float(c):,}".removesuffix(".0").translate(marks), separator)


def dates(change):
    return cells(r"\d{4}-\d\d-\d\d", lambda cell: change(datetime.date.fromisoformat(cell)))


FORMS = {
    "semicolons": lambda rows: as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, "|"),
    "a line that names the separator": lambda rows: "sep=;\r\n" + as_text(rows, ";", "\r\n"),
    "every cell quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "cells that Excel is told to keep as text": cells(r".+", '="{}"'.format),
    "decimal commas": grouped("", ",", ";"),
    "commas between thousands": grouped(",", ".", ","),
    "points between thousands": grouped(".", ",", ";"),
    "non-breaking spaces between thousands": grouped("\N{NO-BREAK SPACE}", ",", ";"),
    "thin spaces between thousands": grouped("\N{THIN SPACE}", ",", "\t"),
    "narrow spaces between thousands": grouped("\N{NARROW NO-BREAK SPACE}", ",", ";"),
    "apostrophes between thousands": grouped("'", ".", ";"),
    "curly apostrophes between thousands": grouped("\N{RIGHT SINGLE QUOTATION MARK}", ".", ";"),
    "currency signs": cells(r"\d{4,}\.\d+", "£{}".format),
    "negatives in brackets": cells(r"-[\d.]+", lambda cell: f"({cell[1:]})"),
    "trailing minus": cells(r"-[\d.]+", lambda cell: f"{cell[1:]}-"),
    "typeset minus": cells(r"-[\d.]+", lambda cell: f"\N{MINUS SIGN}{cell[1:]}"),
    "full-width signs": cells(r".+", lambda cell: cell.translate(WIDE)),
    "invisible signs": cells(r".+", "\N{LEFT-TO-RIGHT MARK}{}\N{ZERO WIDTH SPACE}".format),
    "padded cells": cells(r".+", "  {} ".format),
    "UTF-8 with a mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with a mark": lambda rows: as_text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: ("Prévision en €\n" + as_text(rows)).encode("windows-1252"),
    "old Mac line ends": lambda rows: as_text(rows, ending="\r"),
    "an end-of-file mark": lambda rows: as_text(rows, ending="\r\n") + "\x1a",
    "titles and notes": lambda rows: as_text(
        [["Our scheme; draft 2"], [], *rows, [], ["Source: the actuary, in 2025"]]
    ),
    "blank rows and columns": lambda rows: as_text([line for a, *b in rows for line in (["", a, "", *b, ""], [])]),
    "columns in reverse": lambda rows: as_text([row[::-1] for row in rows]),
    "rows in reverse": lambda rows: as_text([rows[0], *rows[:0:-1]]),
    "headings in capitals": lambda rows: as_text([[f" {c.upper().replace(' ', '_')}" for c in rows[0]], *rows[1:]]),
    "day first": dates("{:%d/%m/%Y}".format),
    "month first, with a time": dates("{0.month}/{0.day}/{0.year} 12:00 AM".format),
    "named months": dates("{:%d-%b-%Y}".format),
    "serial dates": dates(lambda day: str((day - datetime.date(1899, 12, 30)).days)),
    "letters for the sexes": cells(r"(fe)?male", lambda cell: cell[0].upper()),
    "xlsx": as_workbook,
    "xlsx with numbers as text": lambda rows: as_workbook(rows, strings_to_numbers=False),
    "xlsx in the 1904 date system": lambda rows: as_workbook(rows, date_1904=True),
}


def test_every_reader_has_a_sample():
    assert set(READERS.kinds) <= set(SAMPLES)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_like_the_clean_file(write, kind, form):
    frames = [understood(kind, write(content)) for content in (SAMPLES[kind], FORMS[form](rows_of(kind)))]
    if kind == "policy":  # an asset's name is kept as written, and matched when the table is used
        frames = [frame.rename(columns=str.lower).sort_index(axis="columns") for frame in frames]
    if form == "rows in reverse":  # records keep the order of the file
        frames = [frame.sort_values(list(frame.columns), ignore_index=True) for frame in frames]
    assert_frame_equal(*frames, rtol=1e-13, atol=0)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("name", ["samples.xls", "samples.ods"])
def test_older_and_open_workbooks_read_like_the_clean_file(write, kind, name):
    assert_frame_equal(understood(kind, write(SAMPLES[kind])), understood(kind, WORKBOOKS / name, sheet=kind))


@pytest.mark.parametrize("kind", ["curve", "improvement", "rates", "mortality", "scenarios"])
def test_rates_with_per_cent_signs_read_like_decimals(write, kind):
    signed = cells(r"-?0\.\d+", lambda cell: f"{100 * float(cell):.10g} %".replace(".", ","), ";")(rows_of(kind))
    assert_frame_equal(understood(kind, write(SAMPLES[kind])), understood(kind, write(signed)), rtol=1e-13, atol=0)


@pytest.mark.parametrize("label", ["110+", "110 +", "110 and over", "110 plus", "≥110"])
def test_an_open_last_age_is_that_age_and_is_noted(write, label):
    file = reference("mortality", write(SAMPLES["mortality"].replace("110", label)))
    assert file.understood().to_numpy().tolist()[-2:] == [[109, 0.5875], [110, 1]]
    assert f'"{label}" is taken as age 110.' in file.reading.decisions


def test_a_path_may_have_spaces_accents_and_backslashes(tmp_path):
    (folder := tmp_path / "Mes données (2)").mkdir()
    (folder / "flux é.CSV").write_text(SAMPLES["cashflows"])
    assert reference("cashflows", f"{folder}\\flux é.CSV").amounts.tolist() == [1200.5, 1300.25, -900, 21000]


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("£(1,200.50)", ".", -1200.5),
        ("(£1,200.50)", ".", -1200.5),
        ("(2.5)%", ".", -0.025),
        ("2.5%-", ".", -0.025),
        ("1.200,50- €", ",", -1200.5),
        ("€ 1.200,-", ",", 1200),
        ("CHF 1'200.\N{EN DASH}", ".", 1200),
        ("1 200,50 kr", ",", 1200.5),
        ("₹12,34,567.5", ".", 1_234_567.5),
        ("1,2E+03", ",", 1200),
        *((cell, ".", None) for cell in ("-5-", "(-5)", "1,20", "1 2", "1200²", "5-6", "£000", "1e999", "inf", "-")),
    ],
)
def test_numbers_as_people_type_them(cell, mark, value):
    assert number(cell, mark) == value


@pytest.mark.parametrize(
    "cell",
    [
        *("1961-03-23", "1961/3/23", "19610323", "1961-Mar-23", "1961年3月23日", "1961-03-23T00:00:00Z", "22363.5"),
        *("23.03.1961", "23. 3. 1961", "3/23/61", "23MAR1961", "23rd March 1961", "Thursday, March 23, 1961"),
        *("23. März 1961", "23-mrt-61", "23 mars 1961", "23 de marzo de 1961"),
    ],
)
def test_dates_as_people_write_them(cell):
    assert set(readings(cell).values()) == {datetime.date(1961, 3, 23)}


def test_a_serial_from_before_1927_is_a_date_among_other_serials(write):
    file = reference("members", write("status,sex,DoB,pension\nP,M,9222,5\nP,F,18353,6\n"))
    assert file.members().age.tolist() == [100, 75]  # 31 March 1925 and 1950


@pytest.mark.parametrize("months", [("Dec-19", "Jan-20"), ("Dez 2019", "Jan 2020"), ("déc. 2019", "janv. 2020")])
def test_months_as_spreadsheets_show_them(write, months):
    history = reference("history", write("month;CPI\n{};100\n{};101\n".format(*months))).history
    assert [str(month) for month in history.dates] == ["2019-12", "2020-01"]


@pytest.mark.parametrize(
    "text",
    [
        "Betrag\n1200,5\n1300,25\n900,0\n",
        '"sep=;";\ryear;amount\r1;1200,5\r2;1300,25\r3;900\r',
        "year,amount,note\n1,1200.5,a;b\n2,1300.25,c;d\n3,900,e;f\n",
        'year,amount,note\n1,1200.5,"two\nlines, 3 commas"\n2,1300.25,\n3,900,\n',
        "year,12m\n1,1200.5\n2,1300.25\n3,900\n",
        "Amount,Scheme year\n1200.5,1\n1300.25,2\n900,3\n",
        "year,amount\n1,1200.5,\n2,1300.25,\n3,900,\n",
    ],
)
def test_the_separator_and_the_columns_are_found(write, text):
    assert reference("cashflows", write(text)).amounts.tolist() == [1200.5, 1300.25, 900]


def test_a_rate_is_never_in_the_thousands(write):
    prices = reference("curve", write("term;rate\nyears;%\n1;3,125\n2;3,250\n")).curve.discount([1, 2])
    assert prices == pytest.approx([1 / 1.03125, 1.0325**-2])


def test_a_policy_table_names_its_assets_in_any_case_and_may_have_remarks(write):
    file = reference("policy", write("Year From,EQUITY,Cash,Remarks\n0,60%,40%,agreed\n"))
    assert 'Not used, since it holds words alone: column "Remarks".' in file.reading.decisions
    problem = Problem(SavingsPlan(market_value=1), Certain(), 2, Limits.long_only(["equity", "cash"]))
    weights = StoredTable(file).fit(problem).policy.weights
    assert {name: column.tolist() for name, column in weights.items()} == {"equity": [0.6], "cash": [0.4]}
