from datetime import date

import pytest

import alm
from alm.files import HoldingsFile, PoliciesFile
from liabilities import LifeFund, life
from tests.life_toys import TABLE

DAY = date(2025, 12, 31)


def term(file, **keys):
    return life.TermAssurance(policies={"file": file, **keys.pop("read", {})}, mortality=TABLE, **keys)


def test_headings_dates_and_months_are_understood(write):
    file = write(
        "Extract of 31 December\n\nPolicy No;Gender;DoB;Issue date;Maturity date;Sum assured (£);Monthly premium\n"
        "10000001;F;30/06/1975;31/12/2015;31/12/2040;150.000,00;42,50\n"
        "10000002;m;31/12/1990;30/09/2025;30/09/2035;80.000,50;10\n"
    )
    read = PoliciesFile(file, valuation_date=DAY).understood()
    assert read.age.tolist() == pytest.approx([50.5, 35], abs=0.01)
    assert read[["row", "duration", "term", "sum_assured", "premium"]].to_numpy().tolist() == [
        [4, 10, 25, 150_000, 510],
        [5, 0.25, 10, 80_000.5, 120],
    ]
    assert read.sex.tolist() == ["female", "male"]


def test_every_bad_row_is_named_at_once(write):
    rows = ["1,40,0,10,100,5", "2,forty,0,10,100,5", "3,40,12,10,100,5", "4,40,0,10,-1,5", "5,40,0,10,100,"]
    rows += ["6,40,0.5,10,100,5", "1,140,0,10,100,5", "8,40,0,,100,5", "Total,,,,700,30"]
    with pytest.raises(alm.InputError) as caught:
        LifeFund([term(write("\n".join(["id,age,duration,term,sum assured,premium", *rows])))])
    for words in (
        'in the block "term"',
        "9 of its 9 rows",
        'row 3, column "age" ("forty")',
        'row 4, column "term" ("10"): the policy has already ended',
        'row 5, column "sum assured" ("-1")',
        'row 6, column "premium" (empty)',
        'row 7, column "duration" ("0.5"): this is not whole years',
        'rows 2 and 8, column "id"',
        'row 8, column "age" ("140")',
        'row 9, column "term" (empty)',
        "row 10: this looks like a total",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("age,term,sum assured (£000)\n40,10,100", {}, "thousands"),
        ("age,term,amount\n40,10,100", {}, r'columns = \{ sum_assured = "..." \}. Not yet used: 3'),
        ("age,term,sum assured\n40,10,100", {"term": 5}, "given by the block and by"),
        ("age,entry age,duration,term,sum assured\n40,30,2,10,100", {}, "disagrees"),
        ("dob,term,sum assured\n1970-01-01,10,100", {}, "valuation_date"),
        ("age,term,sum assured,cover\n40,10,100,100", {}, "each could hold it"),
        ("product,age,term,sum assured\nA,40,10,100\nB,40,10,100", {}, "several products"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(write, text, keys, message):
    with pytest.raises(alm.InputError, match=message):
        LifeFund([term(write(text), **keys)])


def test_rows_and_columns_that_no_block_takes_are_announced(write):
    file = write("plan,age,term,sum assured,premium,fund value\nA,40,10,100,1,7\nB,40,10,100,1,7\nC,40,10,100,1,7\n")
    fund = LifeFund([term(file, read={"product": name}) for name in "ab"])
    notes = " ".join(fund.notes())
    assert 'No block takes the product "c", so 1 of the rows' in notes
    assert '"b", so' not in notes
    assert 'no use for column "fund value"' in notes
    assert "every policy is taken to be new" in notes


def test_holdings_are_read_by_duration_or_by_term_and_coupon(write):
    text = (
        "ISIN,Rating,Nominal,Term,Coupon %,Index-linked\nX1,Baa2,100,5,4.5,no\nX2,gilt,50,10.5,0.125,yes\nX3,AA-,5,1,0,"
    )
    read = HoldingsFile(write(text)).holdings
    assert read.rating.tolist() == ["BBB", "government", "AA"]
    assert read.coupon.tolist() == [0.045, 0.00125, 0]
    assert read.inflation_linked.tolist() == [False, True, False]
    with pytest.raises(alm.InputError, match=r'(?s)2 of its 3 rows.*row 4, column "duration".*row 3, column "rating"'):
        HoldingsFile(write("rating,market value,duration\nA,5,4\nD,5,4\nA,5,2031"))


def test_a_share_may_have_its_percent_sign_or_a_heading_that_does(write):
    text = "age,annuity,escalation,spouse %,spouse age\n70,100,3%,50,66\n70,100,0.025,66.5%,66\n"
    read = PoliciesFile(write(text)).understood()
    assert read.escalation.tolist() == [0.03, 0.025]
    assert read.spouse_share.tolist() == [0.5, 0.665]
    assert HoldingsFile(write("rating,nominal,term,coupon\nA,100,5,4.5%")).holdings.coupon.tolist() == [0.045]


def test_decimals_under_a_heading_in_per_cent_are_not_guessed_at(write):
    with pytest.raises(alm.InputError, match=r"0\.5 could be 0\.5% or 50%"):
        PoliciesFile(write("age,annuity,spouse %,spouse age\n70,100,0.5,66\n")).understood()
    with pytest.raises(alm.InputError, match=r"0\.045 could be 0\.045% or 4\.5%"):
        HoldingsFile(write("rating,nominal,term,coupon (%)\nA,100,5,0.045"))


def test_a_complete_row_of_totals_is_not_a_bond_but_an_issuer_called_total_is(write):
    text = "name,rating,market value,duration\nTotal Capital,A,70,4\nGilt,gilt,100,9\nRail,AA,30,5\n"
    assert HoldingsFile(write(text)).holdings.market_value.sum() == 200
    for total in ("Total,AA,200,7", "Subtotal,AA,130,8"):
        with pytest.raises(alm.InputError, match="row 5: this looks like a total"):
            HoldingsFile(write(text + total))


def test_unread_columns_that_would_change_the_value_are_announced(write):
    header = "age,term,sum assured,premium,premium frequency,premium paying term,status,smoker,postcode\n"
    notes = " ".join(LifeFund([term(write(header + "40,10,100,5,M,5,lapsed,Y,N1"))]).notes())
    assert '"premium frequency" is not read. Amounts are taken to be for a year' in notes
    assert '"premium paying term" is not read. Premiums are taken to be paid for the whole term' in notes
    assert '"status" is not read' in notes
    assert '"smoker" is not read' in notes
    assert "postcode" not in notes


def test_a_blank_term_is_announced_and_cannot_cancel_a_maturity_guarantee(write):
    def fund(guarantee):
        file = write(f"age,term,fund value,maturity guarantee\n60,10,100,100\n60,,100,{guarantee}\n")
        return LifeFund([life.UnitLinked(policies={"file": file}, invested={"equity": 1}, mortality=TABLE)])

    assert any("In row 3 a blank term is taken as for life" in note for note in fund(0).notes())
    with pytest.raises(alm.InputError, match=r"row 3.*a maturity guarantee needs a term"):
        fund(100)


def test_a_policy_that_began_or_will_end_within_days_is_in_force(write):
    file = write("start date,term,sum assured\n2025-12-22,10,1\n2025-12-31,10,1\n2016-01-08,10,1\n")
    read = PoliciesFile(file, valuation_date=DAY).understood()
    assert (12 * read.duration).tolist() == pytest.approx([1, 0, 120])
    assert (12 * read.term).tolist() == pytest.approx([120, 120, 121])
    with pytest.raises(alm.InputError, match=r"(?s)2 of its 3 rows.*not whole years"):
        life.Endowment(policies={"file": file}).read(DAY)


def test_the_lowest_ratings_are_ccc_and_a_bond_may_have_none(write):
    rows = "".join(f"{rating},5,4\n" for rating in ("CCC-", "CC", "Ca", "C", "NR", "Not rated"))
    read = HoldingsFile(write("rating,market value,duration\n" + rows)).holdings
    assert read.rating.tolist() == ["CCC"] * 4 + ["unrated"] * 2


def test_a_holding_that_is_called_linked_is_not_read_as_fixed(write):
    with pytest.raises(alm.InputError, match=r'row 3.*would be read as fixed. Add a column "inflation_linked"'):
        HoldingsFile(write("name,rating,market value,duration\nGilt,gilt,5,4\nIndex-linked gilt,gilt,5,4\n"))
