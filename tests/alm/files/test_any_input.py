"""Whatever a file holds, a reader gives finite figures or our own error."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from alm import AlmError
from tests.alm.files.samples import SAMPLES, as_text, as_workbook, rows_of, understood, with_part

CELLS = [
    *("", " ", "0", "1", "-1", "2", "0.5", "1,5", "1.200", "65", "110+", "2026", "45000", "5%", "(4)", "£3", "10Y"),
    *("1e308", "-9e99", "1e-320", "1e400", "9" * 30, "nan", "inf", "#REF!", "-", "²", "٣", '"', "\n", ";", "%", "x"),
    *("31/12/2025", "03/04/61", "0001-01-01", "9999-12-31", "2020Q1", "Mar-20", "Total", "M", "year", "age", "term"),
]
XML = (
    '<XTbML><Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values><Axis t="60"><Axis>'
    '<Y t="1">0.1</Y></Axis></Axis></Values></Table>'
    '<Table><Values><Axis><Y t="61">0.2</Y></Axis></Values></Table></XTbML>'
)
OLD_BOOK = (Path(__file__).parent / "workbooks" / "samples.xls").read_bytes()
MAY_BE_BLANK = {
    "members": {"service", "pension", "retirement_age", "spouse_pension", "spouse_age"},
    "holdings": {"market_value", "nominal"},
    "bonds": {"price", "max"},
    "deaths": {"count"},
}
"""Where NaN stands for a value that may be left out. So it does in a history, and for a pair's correlation."""

quick = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
places = st.integers(0, 50)
edits = st.tuples(st.sampled_from(range(8)), places, places, st.sampled_from(CELLS))
byte_edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=4)


def check(kind, path, **keys):
    with suppress(AlmError):
        frame = understood(kind, path, **keys).select_dtypes("number")
        assert not np.isinf(frame.drop(columns="term" if kind == "policies" else [], errors="ignore")).any(axis=None)
        if kind == "assumptions":
            frame = frame[["mean", "volatility"]]
        if kind != "history":
            assert frame.drop(columns=MAY_BE_BLANK.get(kind, []), errors="ignore").notna().all(axis=None)


def mangled(rows, changes):
    for how, down, across, cell in changes:
        row = rows[down % len(rows)]
        k = across % (len(row) or 1)
        if how < 3:
            row[k : k + 1] = [cell]
        elif how == 3:
            del row[k:]
        elif how == 4:
            rows.insert(across % len(rows), list(row))
        elif how == 5:
            rows = [each for each in rows if each is not row] or [[cell]]
        elif how == 6:
            rows = [each[:k] + each[k + 1 :] for each in rows]
        else:
            rows = [rows[0], *([*each[:k], cell, *each[k + 1 :]] for each in rows[1:])]
    return rows


def spoilt(content, changes):
    for share, lost, put in changes:
        at = int(share * len(content))
        content = content[:at] + put + content[at + lost :]
    return content


@pytest.mark.parametrize("kind", SAMPLES)
@quick
@given(changes=st.lists(edits, min_size=1, max_size=4), separator=st.sampled_from(",;\t"))
def test_any_mangled_table(write, kind, changes, separator):
    check(kind, write(as_text(mangled(rows_of(kind), changes), separator)))


@quick
@given(start=st.sampled_from([b"", b"PK\x03\x04", OLD_BOOK[:8], b"\xff\xfe", b"<", b"PAR1"]), rest=st.binary())
def test_any_bytes(write, start, rest):
    path = write(start + rest)
    for kind in SAMPLES:
        check(kind, path)


@quick
@given(kind=st.sampled_from(list(SAMPLES)), changes=byte_edits)
def test_any_damaged_file(write, kind, changes):
    book = as_workbook(rows_of(kind))
    for content in (SAMPLES[kind].encode(), book):
        check(kind, write(spoilt(content, changes)))
    check(kind, write(with_part(book, "sheet1", lambda xml: spoilt(xml, changes))))
    check(kind, write(spoilt(OLD_BOOK, [(share, len(put), put) for share, _, put in changes])), sheet=kind)
    check("mortality", write(spoilt(XML.encode(), changes)))
