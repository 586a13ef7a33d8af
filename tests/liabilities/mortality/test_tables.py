"""Tables, their adjustments and the actuarial functions, against published values and hand calculation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm import InputError
from liabilities import Mortality
from liabilities import mortality as li
from liabilities.mortality import ListedRates, Makeham

STANDARD = Mortality("standard-ultimate")
# The Standard Ultimate Life Table at 5% (Dickson, Hardy and Waters): l, q, ä, A, second moment, ä:10, 10E, ä:20, 20E.
PUBLISHED = {
    20: (100_000.0, 0.000250, 19.9664, 0.04922, 0.00580, 8.0991, 0.61224, 13.0559, 0.37440),
    30: (99_727.3, 0.000315, 19.3834, 0.07698, 0.01109, 8.0961, 0.61152, 13.0410, 0.37254),
    40: (99_338.3, 0.000527, 18.4578, 0.12106, 0.02347, 8.0863, 0.60920, 12.9935, 0.36663),
    45: (99_033.9, 0.000771, 17.8162, 0.15161, 0.03463, 8.0751, 0.60655, 12.9391, 0.35994),
    50: (98_576.4, 0.001209, 17.0245, 0.18931, 0.05108, 8.0550, 0.60182, 12.8428, 0.34824),
    55: (97_846.2, 0.001993, 16.0599, 0.23524, 0.07483, 8.0192, 0.59342, 12.6737, 0.32819),
    60: (96_634.1, 0.003398, 14.9041, 0.29028, 0.10834, 7.9555, 0.57864, 12.3816, 0.29508),
    65: (94_579.7, 0.005915, 13.5498, 0.35477, 0.15420, 7.8435, 0.55305, 11.8920, 0.24381),
    80: (75_657.2, 0.032658, 8.5484, 0.59293, 0.38134, 6.7885, 0.33952, 8.4639, 0.03113),
}
SHORT = ListedRates([0.1, 0.2, 0.4, 1], 60)


@pytest.mark.parametrize("age", PUBLISHED)
def test_the_standard_ultimate_life_table_is_reproduced_to_its_last_digit(age):
    q = STANDARD.rates("male", age)
    ours = [100_000 * li.survival(STANDARD.rates("male", 20))[age - 20], q[0], li.annuity_due(q, 0.05)]
    ours += [li.assurance(q, 0.05), li.assurance(q, 1.05**2 - 1)]
    ours += [value(q, 0.05, term) for term in (10, 20) for value in (li.annuity_due, li.pure_endowment)]
    assert tuple(round(float(x), n) for x, n in zip(ours, (1, 6, 4, 5, 5, 4, 5, 4, 5), strict=True)) == PUBLISHED[age]


@pytest.mark.parametrize(("age", "annuity"), [(60, 13.2497), (65, 11.6831)])
def test_the_standard_joint_life_annuities(age, annuity):
    q = STANDARD.rates("female", age)
    assert li.annuity_due(li.joint_life(q, q), 0.05) == pytest.approx(annuity, abs=5e-5)


def test_monthly_annuities_follow_the_textbook_formulas():
    q, i = STANDARD.rates("male", 65), 0.05
    i12, d12 = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    uniform = (i * i / 1.05 * 13.5498 - (i - i12)) / (i12 * d12)
    assert li.annuity_due(q, i, per_year=12) == pytest.approx(uniform, abs=1e-4)
    assert li.annuity_due(q, i, per_year=12, within="woolhouse") == pytest.approx(13.5498 - 11 / 24, abs=1e-4)
    assert li.annuity_immediate(q, i, per_year=12) == pytest.approx(uniform - 1 / 12, abs=1e-4)


def test_blanks_after_the_end_of_a_table_pay_nothing(write):
    q = Mortality({"file": write("age,q\n60,0.5\n61,0.5\n62,1\n63,\n64,\n")}).rates("male", 60, years=5)
    annuities = [li.annuity_due(each, 0) for each in (q, li.joint_life(q, q), li.last_survivor(q, q))]
    assert annuities == pytest.approx([1.75, 1.3125, 2.1875])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30), st.floats(55, 100), st.floats(0, 3), st.floats(-5, 5))
def test_everyone_dies_exactly_once_on_any_table(rates, age, multiplier, rating):
    mortality = Mortality(
        ListedRates(rates, 60), multiplier=multiplier, age_rating=rating, improvement=0.02, base_year=2000
    )
    assert li.assurance(mortality.rates("male", age, 2025.25), 0) == pytest.approx(1, abs=1e-12)


def test_scaling_and_rating_differ_by_sex_and_leave_the_end_certain():
    mortality = Mortality(SHORT, multiplier={"male": 0.5, "female": 1}, age_rating={"male": 0, "female": 1})
    assert mortality.rates(["M", "F"], 60) == pytest.approx(np.array([[0.05, 0.1, 0.2, 1], [0.2, 0.4, 1, 1]]))


def test_between_birthdays_the_number_living_is_a_straight_line():
    halfway = np.array([0.95, 0.81, 0.576, 0.216, 0])  # between 1, 0.9, 0.72, 0.432 and 0
    assert li.survival(Mortality(SHORT).rates("male", 60.5)) == pytest.approx(halfway / 0.95)
    assert li.survival(Mortality(SHORT, age_rating=0.5).rates("male", 60)) == pytest.approx(halfway / 0.95)


def test_improvement_follows_a_cohort_through_ages_and_years(write):
    scale = write("age,2021,2022\n60,0.01,0.02\n61,0.03,0.04\n")
    mortality = Mortality(SHORT, improvement={"file": scale}, base_year=2020)
    assert mortality.rates("male", 60, 2021) == pytest.approx([0.1 * 0.99, 0.2 * 0.97 * 0.96, 0.4 * 0.97 * 0.96**2, 1])
    assert mortality.rates("male", 60, 2020)[0] == pytest.approx(0.1)
    assert Mortality(SHORT, improvement=0.02, base_year=2020).rates("male", 60, 2018)[0] == pytest.approx(0.1 / 0.98**2)


def test_extending_a_table_recovers_kannistos_law():
    q = 1 - np.exp(-1 / (1 + np.exp(10.5 - 0.1 * np.arange(60, 120))))
    assert Mortality(ListedRates(q[:30].tolist(), 60), closing="extend").rates("male", 60) == pytest.approx([*q, 1])


def test_what_is_assumed_beyond_a_table_is_said():
    table = ListedRates([0.1, 0.2], 60)
    notes = " ".join(Mortality(table).notes("male", [50, 70]))
    assert all(words in notes for words in ("stops at age 61", "starts at age 60", "older lives"))
    assert "1 at age 61" in Mortality(ListedRates([0.1, 1, 0.3], 60)).notes("male", 60)[0]
    filled = Mortality(table, closing="certain-death", younger="standard-ultimate")
    assert filled.notes("male", [50, 61]) == []
    assert filled.rates("male", 50)[[0, 10, 12]] == pytest.approx([0.001209, 0.1, 1], abs=5e-7)


def test_a_table_marked_for_one_sex_is_not_lent_to_the_other_in_silence(write):
    mortality = Mortality({"file": write("age,female\n60,0.5\n61,1\n")})
    assert "marked as the other sex's" in mortality.notes("male", 60)[0]
    assert mortality.notes("female", 60) == []


def test_an_assumption_is_rebuilt_from_its_table():
    mortality = Mortality(
        male=SHORT, female=Makeham(0.001, 1e-5, 1.1), improvement={60: 0.02, 90: 0}, base_year=2020, multiplier=0.9
    )
    assert Mortality(**mortality.model_dump(mode="json", exclude_none=True)) == mortality


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "there is no table"),
        ({"table": "standard-ultimat"}, "standard-ultimate"),
        ({"table": SHORT, "improvement": 0.01}, 'needs "base_year"'),
        ({"table": SHORT, "improvement": 1.5, "base_year": 2020}, "as decimals"),
        ({"table": SHORT, "multiplier": 95}, "multiplier"),
        ({"table": SHORT, "multiplier": {"male": 1}}, "both"),
        ({"table": {"first_age": 60, "rates": [0.1, 1.2]}}, "age 61"),
    ],
)
def test_an_impossible_assumption_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Mortality(**keys)


def test_rates_are_refused_without_the_year_the_sex_or_an_end():
    with pytest.raises(InputError, match="valuation date"):
        Mortality(SHORT, improvement=0.01, base_year=2020).rates("male", 60)
    with pytest.raises(InputError, match="no mortality table for female"):
        Mortality(male=SHORT).rates("female", 60)
    with pytest.raises(InputError, match="lives left"):
        li.annuity_due([0.1, 0.2], 0.04)


def test_rates_by_age_step_or_slope():
    assert li.RatesByAge(rates={20: 0.1, 35: 0.05}).at([18, 34.9, 35, 70]).tolist() == [0.1, 0.1, 0.05, 0.05]
    assert li.RatesByAge(rates={20: 0.1, 30: 0}, between="linear").at(24) == pytest.approx(0.06)
    assert li.RatesByAge(rates={0: 0.2, 5: 0.1}, by="service").at(40, [1, 6]).tolist() == [0.2, 0.1]


def test_an_unknown_rule_within_the_year_is_refused():
    with pytest.raises(InputError, match="woolhouse"):
        li.annuity_due([0.5, 1], 0.04, per_year=12, within="UDD")
