"""Members: what is read, what is refused, and what is kept out of results."""

from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

from alm import InputError
from alm.files import MembersFile
from alm.files.members.reader import MemberRows
from studies.cli import app

DAY = date(2025, 3, 31)
HEADER = "NI number,Surname,Status,Sex,DoB,Salary,Service,Pension\n"
SCHEME = HEADER + (
    "QQ123456A,Aardvark,Active,F,31/03/1985,40000,10,\n"
    "QQ123457B,Badger,A,M,30/09/1974,60000,20.5,\n"
    "QQ123458C,Civet,Deferred,F,31/03/1970,,,4200\n"
    "QQ123459D,Dingo,Retired,M,31/03/1950,,,12500\n"
    "QQ123460A,Egret,Widow,F,31/03/1941,,,3100\n"
)


def refusal(file, **keys):
    with pytest.raises(InputError) as caught:
        MembersFile(file, **keys).members(DAY)
    return str(caught.value)


def test_counts_and_totals_are_given_by_status(write):
    members = MembersFile(write(SCHEME)).members(DAY)
    assert members.age == pytest.approx([40, 50 + 182 / 365, 55, 75, 84])
    assert members.totals()[["members", "women", "salary", "pension"]].T.to_dict("list") == {
        "active": [2, 1, 100_000, 0],
        "deferred": [1, 1, 0, 4200],
        "pensioner": [1, 0, 0, 12_500],
        "dependant": [1, 1, 0, 3100],
    }


def test_every_bad_row_is_named_at_once_with_its_column(write):
    bad = [
        ("X1,,Active,F,31/02/1985,40000,10,", "DoB"),
        ("X2,,Active,F,31/03/2030,40000,10,", "DoB"),
        ("X3,,Retired,F,31/03/1880,,,100", "DoB"),
        ("X4,,Gone,F,31/03/1950,,,100", "Status"),
        ("X5,,Retired,U,31/03/1950,,,100", "Sex"),
        ("X6,,Retired,F,31/03/1950,,,-100", "Pension"),
        ("X7,,Retired,F,31/03/1950,,,5%", "Pension"),
        ("X8,,Retired,F,31/03/1950,,,", "Pension"),
        ("X9,,Active,F,31/03/1985,tbc,10,", "Salary"),
        ("X10,,Active,F,31/03/1985,40000,35,", "Service"),
    ]
    file = write(SCHEME + "\n".join(row for row, _ in bad))
    message = refusal(file)
    assert "10 of its 15 rows" in message
    for number, (_, column) in enumerate(bad, start=7):
        assert f'row {number}, column "{column}"' in message
    skipped = MembersFile(file, skip_rows=range(7, 17))
    assert len(skipped.members(DAY)) == 5
    assert "Left out on request: rows 7 to 16." in skipped.reading.decisions


def test_no_bad_row_is_left_off_a_long_list(write):
    message = refusal(write("status,sex,age,pension\n" + "P,M,70,1\nP,M,170,1\n" * 200))
    assert all(f" {row}" in message for row in range(3, 402, 2))


@pytest.mark.parametrize("last", ["QQ1,Fox,?,?,unknown,,,", "QQ123461B,,,,,,,", "Total,,,,,100000,,19800"])
def test_a_spoilt_last_row_is_not_taken_for_a_note(write, last):
    assert "row 7" in refusal(write(SCHEME + last))


def test_titles_notes_and_continental_numbers_are_understood(write):
    text = "Members\n\nStatus;Sex;Age last birthday;Pension (€ pa)\nP;M;70;1.200,50\n\nFrom the administrator\n"
    members = MembersFile(write(text.encode("cp1252"))).members()
    assert (*members.row, *members.age, *members.pension) == (4, 70.5, 1200.5)


@pytest.mark.parametrize(
    ("text", "message", "keys", "expected"),
    [
        ("dob,pension\n01/04/1955,9\n", "dates =", {"dates": "month-first"}, (70 + 86 / 365, 9)),
        ("age,count,pension\n70,4,100\n", "amounts =", {"amounts": "total"}, (70, 25)),
        ('age,pension\n70,"1,200"\n', "decimal =", {"decimal": "."}, (70, 1200)),
        ("age,amt\n70,9\n", "columns =", {"columns": {"pension": "amt"}}, (70, 9)),
        ("id,age,pension\n1,70,9\n1,70,5\n", "repeated_ids =", {"repeated_ids": True}, (70, 9)),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(write, text, message, keys, expected):
    everyone = {"status": "pensioner", "sex": "male"}
    assert message in refusal(write(text), **everyone)
    members = MembersFile(write(text), **everyone, **keys).members(DAY)
    assert (members.age[0], members.pension[0]) == pytest.approx(expected)


def test_tranches_must_add_up_to_the_pension(write):
    text = "status,sex,age,Pre-97 pension,post97,pension\nP,M,70,100,200,{}\n"
    members = MembersFile(write(text.format(300))).members(tranches=["pre97", "post97"])
    assert {name: own[0] for name, own in members.tranches.items()} == {"pre97": 100, "post97": 200}
    with pytest.raises(InputError, match="not the sum of the tranches"):
        MembersFile(write(text.format(350))).members(tranches=["pre97", "post97"])


def test_a_heading_that_says_monthly_is_remarked_on(write):
    file = MembersFile(write("status,sex,age,Monthly pension\nP,M,70,100\n"), columns={"pension": "Monthly pension"})
    assert "amounts a year" in file.members().notes[0]


def test_a_dataframe_reads_as_its_file_does(write):
    file = write(SCHEME)
    assert (
        MemberRows(pd.read_csv(file))
        .members(DAY)
        .frame()
        .drop(columns="row")
        .equals(MembersFile(file).members(DAY).frame().drop(columns="row"))
    )


def test_nothing_that_results_keep_identifies_a_member(write):
    file = MembersFile(write(SCHEME))
    frame = pd.read_csv(file.file)
    sources = [file, MemberRows(frame), MemberRows(frame.to_dict("records"))]
    kept = " ".join(f"{s!r} {s.model_dump_json()} {s.members(DAY).decisions} {s.members(DAY).notes}" for s in sources)
    kept += " ".join(file.reading.decisions)
    assert not [cell for column in ("NI number", "Surname", "DoB") for cell in frame[column] if cell in kept]


def test_groups_written_in_a_study_are_kept_with_it_and_individuals_are_not():
    row = {"status": "pensioner", "sex": "F", "age": 70, "pension": 6123}
    groups = MemberRows([row | {"count": 40}])
    assert MemberRows(**groups.model_dump(mode="json")) == groups
    assert "6123" not in MemberRows([row]).model_dump_json()
    with pytest.raises(InputError, match="Give them again"):
        MemberRows(**MemberRows([row]).model_dump(mode="json"))


def test_floridas_members_add_up_to_the_published_totals(data):
    book = data / "pensions/florida_frs/Florida FRS inputs.xlsx"
    columns = {"count": "n_retire", "pension": "total_ben"}
    retirees = MembersFile(book, sheet="Retiree Distribution", status="pensioner", sex="male", columns=columns)
    assert retirees.members().totals()[["members", "pension"]].sum().tolist() == pytest.approx([443_654, 11_165_244e3])
    keys = {"sheet": "HeadCount Distribution Regular", "status": "active", "sex": "female"}
    assert "across =" in refusal(book, **keys)
    salaries = {"file": book, "sheet": "Salary Distribution Regular"}
    totals = MembersFile(book, **keys, across="service", salaries=salaries).members().totals()
    assert totals[["members", "salary"]].sum().tolist() == [372_907, 18_916_953_056]


def test_a_grid_by_salary_is_counted_without_its_total_row(data):
    file = data / "pensions/uss/USS_HeatMap_2020_CSV_adapted.csv"
    keys = {"across": "salary", "service": 5, "status": "active", "sex": "male"}
    assert "skip_rows = [12]" in refusal(file, **keys)
    assert MembersFile(file, **keys, skip_rows=[12]).members().count.sum() == 195_557


def test_a_cell_of_a_grid_needs_its_salary(write):
    salaries = {"file": write("age,2,7\n30,25000,\n40,30000,35000\n", "pay.csv")}
    keys = {"across": "service", "salaries": salaries, "status": "active", "sex": "male"}
    assert "row 2" in refusal(write("age,2,7\n30,5,1\n40,2,3\n"), **keys)


def test_the_command_prints_members_and_their_totals(write):
    result = CliRunner().invoke(app, ["read", "members", str(write(SCHEME)), "--set", f"valuation_date={DAY}"])
    assert result.stdout.splitlines()[:2] == [
        "row,status,sex,age,count,service,salary,pension",
        "2,active,female,40,1,10,40000,",
    ]
    assert "Actives: 2 in 2 rows; salary 100,000.00 a year." in result.stderr
