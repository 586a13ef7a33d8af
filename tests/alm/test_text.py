import csv
import io
import re

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from alm.text import csv_text, guarded, printable, unguarded

CELLS = st.text("=+-@'\"; ,\t\r\na1", max_size=8)


@given(CELLS, CELLS, st.sampled_from(",;"))
def test_no_text_opens_a_formula_however_a_spreadsheet_splits_the_line(name, cell, separator):
    text = csv_text(pd.DataFrame({name: [cell], "number": [1]}), digits=6)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    assert not [cell for row in rows for cell in row if re.match(r"\s*[=+\-@]", cell)]


@given(CELLS)
def test_guarding_can_be_undone(cell):
    assert unguarded(guarded(cell)) == cell


def test_numbers_and_plain_words_are_left_alone():
    assert csv_text(pd.DataFrame({"index-linked": [-1.5], "b": ["it's"]}), digits=6) == "index-linked,b\n-1.5,it's\n"


def test_control_codes_are_spelt_out():
    assert printable("é\x1b[2J\x9b\r\u202e\n") == "é\\x1b[2J\\x9b\\r\\u202e\n"
