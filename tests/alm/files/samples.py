"""A small, clean file of our own for each reader, and ways to write it again.

`workbooks/samples.xls` (written by xlwt) and `samples.ods` (by odfpy) hold the same tables, one to a sheet. The first
also has a sheet "broken", of ages 60 to 62 whose last rate is #REF!.
"""

import csv
import datetime
import io
import re
import zipfile

import xlsxwriter

from alm.files import READERS
from strategies.tables.table import PolicyFile

SAMPLES = {
    "cashflows": "year,amount\n2026,1200.5\n2027,1300.25\n2028,-900\n2029,21000\n",
    "curve": "term,rate\n1,-0.0025\n2,0.0175\n5,0.0225\n10,0.031\n",
    "bonds": "name,term,coupon,price\nShort,2,0.015,98.25\nMedium,7.5,0.0425,101.25\nLong,30,0.0375,91\n",
    "assumptions": (
        "asset,mean,volatility,equity,bond,cash\n"
        "equity,0.07,0.16,1,0.2,-0.1\nbond,0.035,0.08,0.2,1,0.3\ncash,0.02,0.01,-0.1,0.3,1\n"
    ),
    "members": (
        "id,status,sex,date of birth,salary,service,pension\n"
        "A1,active,male,1980-04-23,42000.5,12.5,\nA2,deferred,female,1971-11-02,,,3100.25\n"
        "A3,pensioner,female,1950-01-15,,,12500\nA4,active,male,1992-07-30,31000,3,\n"
    ),
    "policies": (
        "id,sex,date of birth,start date,term,sum assured,premium\n"
        "P1,male,1980-04-23,2020-03-31,20,100000,420.5\nP2,female,1971-11-02,2015-09-30,25,250000,1310.25\n"
        "P3,female,1990-01-15,2024-12-31,10,50000,96\n"
    ),
    "holdings": (
        "name,rating,market value,term,coupon\n"
        "Gilt,government,1250000.5,12,0.0425\nWater,BBB,480000,7.5,0.055\nBank,AA,95000.25,3,0.03\n"
    ),
    "mortality": "age,qx\n107,0.4525\n108,0.51\n109,0.5875\n110,1\n",
    "improvement": "age,improvement\n60,0.0125\n61,0.012\n62,-0.0015\n63,0.01\n",
    "deaths": "year,age,deaths\n2020,109,1210.5\n2020,110,1305\n2021,109,1190\n2021,110,998.25\n",
    "rates": "age,rate\n20,0.125\n30,0.08\n45,0.0325\n60,0\n",
    "scenarios": ("path,year,inflation,equity\n1,1,0.021,0.1125\n1,2,0.034,-0.0825\n2,1,-0.004,0.05\n2,2,0.0175,0.2\n"),
    "history": (
        "date,prices,equity\n2019-12-31,1085.5,0.1925\n2020-12-31,1092.25,-0.098\n2021-12-31,1151,0.183\n"
        "2022-12-31,1272.75,0.0034\n"
    ),
    "policy": "year_from,funding_level_from,equity,bond\n0,0,0.6,0.4\n0,1.05,0.25,0.75\n5,0,0.5,0.5\n5,1.05,0,1\n",
}
KEYS = {"members": {"valuation_date": "2025-03-31"}, "policies": {"valuation_date": "2025-03-31"}}


def reference(kind, path, **keys):
    return (PolicyFile if kind == "policy" else READERS[kind])(path, **KEYS.get(kind, {}) | keys)


def understood(kind, path, **keys):
    """Without the numbers of the rows, and with the columns in a fixed order."""
    frame = reference(kind, path, **keys).understood().drop(columns="row", errors="ignore")
    return frame[sorted(frame.columns)].reset_index(drop=True)


def rows_of(kind):
    return list(csv.reader(io.StringIO(SAMPLES[kind])))


def as_text(rows, separator=",", ending="\n", **style):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending, **style).writerows(rows)
    return text.getvalue()


def as_workbook(rows, **options):
    """Numbers, dates and formulas are stored as such."""
    usual = {"default_date_format": "dd/mm/yyyy", "strings_to_numbers": True, "in_memory": True}
    with xlsxwriter.Workbook(content := io.BytesIO(), usual | options) as book:
        sheet = book.add_worksheet("Data")
        for k, row in enumerate(rows):
            dated = [isinstance(cell, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", cell) for cell in row]
            sheet.write_row(k, 0, [datetime.date.fromisoformat(c) if d else c for c, d in zip(row, dated, strict=True)])
    return content.getvalue()


def with_part(content, name, change):
    """The workbook, with a change to the part whose name holds `name`."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if name in each else old.read(each))
    return changed.getvalue()
