import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
import liabilities
import strategies
from liabilities.pep import Appraisal, AppraisalBasis, Pep
from liabilities.pep.appraisal import METHODS
from liabilities.valuation import conditional_value, linearise, market_value

PLAN = Pep(units=10_000, unit_price=100, annual_charge=0.01, expense=0.5, term=5, lapses={"rates": [0.12, 0.10]})
BEST = {"earned_rate": 0.12, "lapse_rate": 0.1, "expense_inflation": 0.0325, "risk_free_rate": 1.0375**2 - 1}


def economy(premium):
    """Section 6.3.5's, in which equity earns `premium` over cash."""
    safe, real, pulled = 1.0375**2, 1.0175**2, (1 + premium) ** (0.03**2 / 0.16**2)
    means = {"equity": safe * (1 + premium), "cash": safe, "inflation": safe / real * pulled, "linked": safe * pulled}
    return alm.models.Lognormal(
        parameters={
            "average": "arithmetic",
            "money": "nominal",
            "risk_of": "log",
            "means": {name: mean - 1 for name, mean in means.items()},
            "volatilities": {"equity": 0.16, "cash": 0, "inflation": 0.03, "linked": 0.03},
            "correlations": {"inflation": {"equity": 0.03 / 0.16, "linked": 1}, "equity": {"linked": 0.03 / 0.16}},
            "real_yield": real - 1,
        }
    )


rates = st.floats(-0.05, 0.25)


@settings(max_examples=25)
@given(st.integers(1, 40), st.floats(0, 0.05), st.floats(0, 0.4), rates, rates, rates, rates, rates)
def test_the_three_methods_agree_with_the_closed_form_at_every_duration(term, charge, q, i, e, f, fee, cost):
    plan = PLAN.replace(term=term, annual_charge=charge)
    best = {"earned_rate": i, "lapse_rate": q, "expense_inflation": e, "risk_free_rate": f}
    found = Appraisal(plan, AppraisalBasis(**best, fee_discount_rate=fee, expense_discount_rate=cost))
    years, stay = np.arange(term), 1 - q
    fees = 1e6 * charge * (((1 - charge) * stay * (1 + i) / (1 + fee)) ** years).sum()
    expenses = 5_000 * ((stay * (1 + e) / (1 + cost)) ** years).sum()
    first, *others = (np.array(found.parts(method)) for method in METHODS)
    assert first[:, 0] == pytest.approx([fees, expenses], rel=1e-9, abs=1e-6)
    assert all(other == pytest.approx(first, rel=1e-8, abs=1e-6) for other in others)


def test_risk_neutral_rates_convert_back_to_the_discount_rates():
    basis = AppraisalBasis(**BEST, risk_neutral_lapse_rate=0.10738985, risk_neutral_expense_inflation=0.03557731)
    found = Appraisal(PLAN, basis).rates
    assert [found["fee_discount_rate"], found["expense_discount_rate"]] == pytest.approx([0.12927239, 0.08209261])


def test_the_price_of_risk_is_given_in_one_form():
    with pytest.raises(alm.InputError, match="just one form"):
        AppraisalBasis(**BEST, fee_discount_rate=0.13, risk_neutral_lapse_rate=0.1)


@pytest.mark.parametrize(("premium", "controls"), [(0, False), (0, True), (0.04, True)])
def test_the_stochastic_plan_is_worth_20_777_77(premium, controls):
    scenarios = alm.simulate(economy(premium), years=5, paths=60_000, antithetic=True)
    value = market_value(PLAN.cash_flows, scenarios, controls=controls).total
    assert value.agrees_with(20_777.77)
    assert value.se < (2 if controls else 20)


def test_conditional_expectation_finds_that_value_from_real_world_paths():
    scenarios = alm.simulate(economy(0.04), years=5, paths=30_000)
    value = conditional_value(PLAN.cash_flows, scenarios, ["equity", "prices"], priced_by=economy(0))
    assert value.agrees_with(20_777.77)
    assert value.se < 80


def test_linearisation_is_exact_on_a_risk_neutral_economy():
    found = linearise(PLAN.cash_flows, alm.simulate(economy(0), years=5, paths=30_000), ["equity", "linked"])
    assert found.value.agrees_with(20_777.77)
    assert found.value.se < 3


def test_the_office_invests_its_profits_on_any_generator():
    plan, scenarios = PLAN.replace(market_value=10_000, term=2), alm.simulate(alm.models.Wilkie(), years=3, paths=50)
    books = liabilities.project(plan, strategies.ConstantMix({"cash": 1}), scenarios).books
    growth = 1 + scenarios.returns("equity")
    staying = np.minimum(0.88 * growth[0] ** (math.log(0.9 / 0.88) / math.log(1.15)), 1)
    assert books.opening_flows[1] == pytest.approx(-5_000 * staying * scenarios.prices[1])
    assert books.closing_flows[1] == pytest.approx(10_000 * 0.99 * staying * growth[0] * growth[1])
    assert not books.opening_flows[2].any()
