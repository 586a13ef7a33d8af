"""Past a limit a file is refused by name, and nothing in a file is ever expanded or run."""

import pickle
import re
from pathlib import Path

import pytest

from alm import InputError
from alm.files import limits
from tests.alm.files.samples import SAMPLES, as_workbook, reference, rows_of, with_part

BOOK = as_workbook(rows_of("cashflows"))
TABLE = '<Table><Values><Axis><Y t="60">0.5</Y></Axis></Values></Table>'


def moved(place):
    return with_part(BOOK, "sheet1", lambda xml: xml.replace(b'r="B5"', b'r="%b"' % place))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit for a file is 4,000 MB"):
        reference("cashflows", tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("limit", "kind", "content"),
    [
        ("TABLE_BYTES", "members", SAMPLES["members"]),
        ("TABLE_BYTES", "cashflows", BOOK),
        ("UNPACKED_BYTES", "cashflows", BOOK),
        ("XML_BYTES", "mortality", f"<XTbML>{TABLE}</XTbML>"),
        ("CELLS", "members", SAMPLES["members"]),
        ("CELLS", "cashflows", BOOK),
    ],
    ids=lambda value: str(value)[:14],
)
def test_the_limits_that_are_too_large_to_reach_here(write, monkeypatch, limit, kind, content):
    reference(kind, write(content))
    monkeypatch.setattr(limits, limit, 9)
    with pytest.raises(InputError, match="the limit"):
        reference(kind, write(content))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: "1,5\n" * 2_000_001, "2,000,001 rows, and the limit is 2,000,000"),
        (lambda: "1," * 100_000 + "5\n", "100,001 columns, and the limit is 100,000"),
        (lambda: "1,5\n" * 100 + "," * 90_000, "past the limit for so few"),
        (lambda: moved(b"XFD1048576"), 'sheet "Data": it spans 17,179,869,184 cells'),
        (lambda: moved(b"Z1048576"), "10 cells are spread over 1,048,576 rows and 26 columns"),
        (lambda: with_part(BOOK, "sheet1", lambda xml: xml + b" " * 60_000_000), "would unpack to 60 MB"),
        (lambda: as_workbook([["word " * 6_000] * 20] * 100), "would unpack to 60 MB"),
        (lambda: with_part(BOOK, "sheet1", lambda xml: b"<a>" * 101 + xml), "nested past the limit of 100"),
    ],
)
def test_a_file_past_a_limit_is_refused(write, make, words):
    with pytest.raises(InputError, match=words):
        reference("cashflows", write(make()))


def test_formats_on_empty_cells_count_for_nothing(write):
    styled = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    content = with_part(BOOK, "sheet1", lambda xml: xml.replace(b"</sheetData>", styled))
    assert len(reference("cashflows", write(content)).amounts) == 4


def test_a_workbook_that_understates_its_unpacked_size_is_not_unpacked_further(write):
    content = with_part(BOOK, "sheet1", lambda xml: xml + b" " * 1_000_000)
    size = content.rindex(b"xl/worksheets/sheet1.xml") - 22  # its place in the zip's directory
    with pytest.raises(InputError, match="cannot be opened"):
        reference("cashflows", write(content[:size] + (500).to_bytes(4, "little") + content[size + 4 :]))


def test_xml_may_be_nested_to_the_limit_and_no_further(write):
    def nested(levels):
        return write(f"<XTbML><!-- {'<br>' * 200} -->{TABLE}{'<a><b/>' * (levels - 2)}{'</a>' * (levels - 2)}</XTbML>")

    assert reference("mortality", nested(100)).understood().q.tolist() == [0.5]
    with pytest.raises(InputError, match="nested past the limit of 100"):
        reference("mortality", nested(101))
    with pytest.raises(InputError, match="201 tables, and the limit is 200"):
        reference("mortality", write(f"<XTbML>{TABLE * 201}</XTbML>"))


@pytest.mark.parametrize("part", ["sharedStrings", "sheet1", "xl/workbook.xml"])
def test_entities_in_a_workbook_are_never_expanded(write, part):
    content = with_part(BOOK, part, lambda xml: xml.replace(b"?>", b'?><!DOCTYPE x [<!ENTITY a "5">]>', 1))
    with pytest.raises(InputError, match="entities, which are never expanded"):
        reference("cashflows", write(content))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_entity_never_brings_in_another_file(write, encoding):
    doctype = f'<!DOCTYPE x [<!ENTITY q SYSTEM "{write("0.25", "other.txt").as_uri()}">]>'
    with pytest.raises(InputError, match="entities, which are never expanded"):
        reference("mortality", write(f"{doctype}<XTbML>{TABLE.replace('0.5', '&q;')}</XTbML>".encode(encoding)))


class _Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("kind", SAMPLES)
def test_nothing_is_unpickled(write, tmp_path, kind):
    for protocol in (0, pickle.HIGHEST_PROTOCOL):
        with pytest.raises(InputError):
            reference(kind, write(pickle.dumps(_Touches(tmp_path / "ran"), protocol), "data.pkl")).understood()
    assert not (tmp_path / "ran").exists()


def test_the_docs_state_each_limit():
    page = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name, value in vars(limits).items():
        if re.fullmatch(r"[A-Z][A-Z_]+", name) and name != "MEGABYTE":
            assert (f"{value // limits.MEGABYTE:,} MB" if "BYTES" in name else f" {value:,} ") in page, name
