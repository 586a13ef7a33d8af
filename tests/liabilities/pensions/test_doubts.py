"""What a fund has had to assume reaches whoever projects or values it, and a slip in a call is named."""

import pytest

import alm
from liabilities import PensionFund, project
from liabilities.pensions import value
from tests.liabilities.journey.cases import CASH, Scripted

SCENARIOS = alm.simulate(Scripted(), 1, 2)
MARKET = alm.Market(nominal_curve=0.04, inflation_curve=0.03)
FUND = PensionFund([105], timing="year-end", market_value=110, bases={"dear": 0.05})


@pytest.mark.parametrize("use", [lambda fund: project(fund, CASH, SCENARIOS), lambda fund: value(fund, on=MARKET)])
def test_a_funds_notes_are_warned_of(use):
    with pytest.warns(alm.AlmWarning, match="counted twice"):
        use(FUND.replace(inflation_linked=1))


def test_the_way_to_confirm_todays_prices_leaves_the_value_alone():
    tranche = {"increases": {"plus": 0.01}, "pensioners": [100] * 3}
    assert 'tranche\'s "assumed_increases"' in PensionFund(tranches={"all": tranche}).notes()[0]
    confirmed = PensionFund(tranches={"all": tranche | {"assumed_increases": 0}})
    assert not confirmed.notes()
    assert value(confirmed, on=MARKET).liabilities == pytest.approx(300)


def dated(folder, first, **keys):
    (path := folder / f"{first}.csv").write_text(f"Year,Amount\n{first},100\n{first + 1},90\n")
    return {"file": path, **keys}


@pytest.mark.parametrize(
    ("day", "first", "warns"),
    [
        ("2025-12-31", 2026, False),
        ("2025-03-31", 2025, False),
        ("2025-03-31", 2026, False),
        ("2025-12-31", 2025, True),
        ("2025-12-31", 2031, True),
        ("2025-12-31", 1, False),
    ],
)
def test_a_file_that_starts_in_another_year_than_the_valuation_is_remarked_on(tmp_path, day, first, warns):
    notes = PensionFund(dated(tmp_path, first), valuation_date=day).notes()
    assert [f"{first} is taken as year 1" in note for note in notes] == [True] * warns
    assert not PensionFund(dated(tmp_path, first, first_year=first), valuation_date=day).notes()


def test_so_is_one_that_starts_later_than_the_funds_others(tmp_path):
    tranche = {"increases": "none", "revaluation": "none", "pensioners": dated(tmp_path, 2026)}
    (note,) = PensionFund(tranches={"all": tranche | {"deferreds": dated(tmp_path, 2031)}}).notes()
    assert "2031 is taken as year 1, but another of the fund's files starts in 2026" in note
    assert not PensionFund(tranches={"all": tranche | {"deferreds": dated(tmp_path, 2031, first_year=2026)}}).notes()


@pytest.mark.parametrize("basis", ["dear", 0.05, {"spread": 0.01}, alm.Curve.flat(0.05)])
def test_a_basis_is_given_to_a_valuation_as_it_is_to_a_fund(basis):
    assert value(FUND, basis, on=MARKET).liabilities == pytest.approx(100)


def test_a_projection_knows_the_funds_own_basis_by_name():
    assert project(FUND, CASH, SCENARIOS).liabilities_on("funding")[0] == pytest.approx(105)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: project(CASH, FUND, SCENARIOS), "is not a fund"),
        (lambda: project(FUND, CASH, Scripted()), "Give alm.simulate"),
        (lambda: value(FUND, on=0.04), "takes a model or a market"),
        (lambda: value(FUND, "deer"), 'no basis "deer"'),
        (lambda: value(FUND, 0.04).shifted(0.01), "does not say what moves"),
    ],
)
def test_a_slip_in_a_call_is_named(call, words):
    with pytest.raises(alm.InputError, match=words):
        call()
