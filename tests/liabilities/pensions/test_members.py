import copy
import math

import numpy as np
import pytest

import alm
from alm.markets.second_index import SecondIndex
from liabilities import Basis, Mortality, PensionFund, project
from liabilities.pensions import Decrements, Shift, service_table, value
from strategies import ConstantMix
from tests.liabilities.pensions.one_by_one import SCHEME, WEDGE, Slow, Wandering
from tests.toys import Certain

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

CASH, MODEL = ConstantMix({"cash": 1}), SecondIndex(Wandering(), {"wedge": WEDGE})
PENSIONER = {"status": "pensioner", "sex": "M", "age": 65, "pension": 1}
SIMPLE = {"mortality": "standard-ultimate", "timing": "year-start", "increases": "none"}


def chances(forces):
    return {age: -math.expm1(-force) for age, force in forces.items()}


def test_the_standard_service_table_is_reproduced():
    decrements = Decrements(
        withdrawal=chances({20: 0.1, 35: 0.05, 45: 0.02, 60: 0}),
        ill_health=chances({20: 0.001}),
        retirement=chances({20: 0, 60: 0.1}),
        retirement_at={60: 0.3},
    )
    table = 1e6 * service_table(decrements, Mortality("standard-ultimate"), 20, 65)
    published = {
        20: [1_000_000.0, 0, 95_104.2, 951.0, 0, 237.4],
        35: [218_833.9, 0, 10_665.3, 213.3, 0, 83.5],
        55: [104_687.7, 0, 2_069.9, 103.5, 0, 206.4],
        60: [93_085.4, 27_925.6, 0, 61.9, 6_187.6, 210.4],
        64: [42_805.0, 0, 0, 40.6, 4_061.0, 215.1],
        65: [38_488.3, 38_488.3, 0, 0, 0, 0],
    }
    assert table.loc[list(published)].to_numpy() == pytest.approx(np.array(list(published.values())), abs=0.06)


@pytest.mark.parametrize(
    ("method", "liability", "cost"),
    [("projected-unit", 220_350.64, 8_814.03), ("traditional-unit", 186_248.26, 13_260.88)],
)
def test_the_society_of_actuaries_worked_valuation(method, liability, cost):
    """Those who leave before 60 get nothing, even through disability."""
    fund = PensionFund(
        **SIMPLE | {"timing": "monthly"},
        members=[{"status": "active", "sex": "M", "age": 55, "service": 25, "salary": 51_500}],
        accrual={"rate": 0.016, "average_years": 3},
        salary_growth=0.03,
        retirement_age=61,
        decrements={
            "withdrawal": chances({55: 0.021, 60: 0}),
            "leavers": "nothing",
            "ill_health": chances({55: 0, 60: 0.001}),
            "retirement": chances({55: 0, 60: 0.1}),
            "retirement_at": {60: 0.3},
        },
    )
    valued = value(fund, Basis(curve=0.05, method=method))
    assert (valued.liabilities, valued.normal_cost) == pytest.approx((liability, cost), abs=0.01)


def test_the_entry_age_and_attained_age_methods_spread_the_cost_over_salaries():
    """Nobody dies before 65, and each then draws a pension once."""
    fund = PensionFund(
        **SIMPLE | {"mortality": {"table": {"rates": [0] * 45 + [1], "first_age": 20}}},
        members=[{"status": "active", "sex": "F", "age": 50, "service": 20, "salary": 1000}],
        accrual={"rate": 0.02},
        salary_growth=0.03,
        retirement_age=65,
    )

    def cost(years):
        return 0.02 * 1.03 ** (years - 1) / 1.05**years

    def pay(years):
        return sum((1.03 / 1.05) ** k for k in range(years))

    attained, entry = (value(fund, Basis(curve=0.05, method=method)) for method in ("attained-age", "entry-age"))
    assert (attained.liabilities, attained.normal_cost) == pytest.approx([20e3 * cost(15), 15e3 * cost(15) / pay(15)])
    rate = 35 * cost(35) / pay(35)
    assert (entry.liabilities, entry.normal_cost) == pytest.approx([35e3 * cost(15) - 1e3 * rate * pay(15), 1e3 * rate])


@pytest.fixture(scope="module")
def scheme():
    scenarios = alm.simulate(MODEL, 7, 3)
    return project(PensionFund(**SCHEME), CASH, scenarios), scenarios.chunk(range(3))


@pytest.mark.parametrize("year", [0, 6])
def test_aggregated_members_are_worth_what_they_are_one_by_one(scheme, year):
    """The slow calculation holds the force of death level through each year of service, which is worth 3 in 10^6."""
    projection, chunk = scheme
    seen = chunk.observations[:year]
    slow = Slow([each.prices[2] for each in seen], [each.wages[2] for each in seen])
    assert projection.liabilities[year, 2] == pytest.approx(slow.value(), rel=1e-5)


def test_aggregated_members_are_paid_what_they_are_one_by_one():
    """Inflation turns out as expected after year 4, and the books pay half a year's pensions at each end of it."""
    ledger, chunk = PensionFund(**SCHEME).ledger(MODEL), alm.simulate(MODEL, 4, 2).chunk(range(2))
    state = ledger.start(chunk.states[0])[0]
    for seen in chunk.observations:
        state = ledger.step(state, seen, None)[0]
    closing = ledger.step(state, alm.Observations({}, np.full(2, 1.028), wages=np.ones(2)), None)[1]
    paid = Slow(*([getattr(seen, key)[1] for seen in chunk.observations] for key in ("prices", "wages"))).totals(1)
    expected = sum(amount for (_, time), amount in paid.items() if 4 <= time < 5)
    assert -(ledger.opening_flow(state) + closing)[1] == pytest.approx(expected, rel=0.05**2 / 8)


@pytest.mark.parametrize("method", ["projected-unit", "traditional-unit", "entry-age"])
def test_a_fund_that_pays_its_normal_cost_stays_funded_while_all_goes_as_assumed(method):
    members = [each | {"final": 0} for each in SCHEME["members"][:3]]
    keys = {"members": members, "timing": "year-start", "market_value": None, "funding_level": 1}
    entrants = SCHEME["entrants"] if method.endswith("unit") else None
    if method == "entry-age":  # the rate stays the same only if a new entrant's prospects do
        keys |= {"mortality": "standard-ultimate", "last_inflation": 0.028}
    fund = PensionFund(**SCHEME | keys | {"entrants": entrants, "basis": {"method": method}})
    model = SecondIndex(Certain(cash=0.04, inflation=0.028), {"wedge": WEDGE})
    funding = project(fund, CASH, alm.simulate(model, 3, 2)).funding[:, 0]
    assert funding == pytest.approx(1, abs=1e-9)


def test_entrants_keep_the_payroll_level():
    fund = PensionFund(
        **SIMPLE,
        members=[{"status": "active", "sex": "F", "age": 58.4, "service": 1, "salary": 10, "count": 7}],
        accrual={"rate": 0.02},
        salary_growth=0,
        retirement_age=65,
        decrements={"withdrawal": 0.1},
        entrants={"ages": [40, 60], "salary": 10},
    )
    valuer = value(fund, on=Certain()).valuer
    assert [valuer.payroll(fund.basis, *valuer.central(year))[0] for year in (0, 1, 8, 12)] == pytest.approx([70] * 4)


def test_splitting_a_member_between_whole_ages_is_close_to_the_exact_age():
    def force(x):
        return 0.00022 * x + 2.7e-6 * 1.124**x / math.log(1.124)

    exact = sum(math.exp(force(65.5) - force(65.5 + k)) / 1.05**k for k in range(70))
    fund = PensionFund(members=[PENSIONER | {"age": 65.5}], **SIMPLE)
    assert value(fund, 0.05).liabilities == pytest.approx(exact, rel=1e-4)


def test_a_table_that_ends_pays_a_life_and_a_last_survivor_in_full():
    keys = SIMPLE | {"members": [PENSIONER], "mortality": {"table": {"rates": [0.5, 0.5, 1], "first_age": 65}}}
    assert value(PensionFund(**keys), 0).liabilities == pytest.approx(1.75)
    assert value(PensionFund(**keys, spouses={"fraction": 1}), 0).liabilities == pytest.approx(2.1875)


def test_bonds_of_the_stated_exposure_move_as_the_liabilities_do():
    fund = PensionFund(**SCHEME | {"inflation_volatility": 0.02, "basis": {}, "timing": "year-end"})
    ledger = fund.ledger(MODEL)
    state, economy = ledger.valuer.central(3)
    held = ledger.exposure(state, economy)
    assert held.value == pytest.approx(ledger.value(state, economy))
    for term in (1, 8, 30):
        size = 1e-5 * np.interp(held.terms, [term - 1, term, term + 9], [0, 1, 0]) * held.terms
        tents = ({term - 1: 0, term: sign * 1e-5, term + 9: 0} for sign in (1, -1))
        moved = np.array(
            [[ledger.value_on("funding", state, economy, Shift(*s)) for s in ((t, 0), (0, t))] for t in tents]
        )
        expected = -size @ (held.nominal + held.linked) / 1.04, size @ held.linked / 1.028
        assert (moved[0] - moved[1]) / 2 == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("uncertain", [False, True])
def test_longevity_risk_moves_the_liabilities_as_the_paths_own_death_rates_would(uncertain):
    index = {"first_age": 119, "loadings": [1], "drift": 0, "volatility": 0.02, "changes_seen": 40}
    longevity = {"parameters": index, "drift_uncertainty": uncertain}
    fund = PensionFund(members=[PENSIONER], **SIMPLE, longevity=longevity, funding_level=1)
    projection = project(fund, CASH, alm.simulate(Certain(cash=0.03), 10, 200))
    deviations = np.array([state.values[-1] for state in projection.scenarios.chunk(range(200)).states])
    ahead = deviations[-1] * (1 + uncertain * np.arange(1, 45)[:, None] / 50)
    forces = 0.00022 + 2.7e-6 * 1.124 ** np.arange(65, 120)[:, None] * 0.124 / math.log(1.124)
    alive = np.exp(-np.cumsum(forces * np.exp(np.vstack([deviations, ahead])), axis=0))
    exact = 1.03 ** -np.arange(46) @ alive[9:]
    assert projection.liabilities[10].std() == pytest.approx(exact.std(), rel=0.02)
    assert np.abs(projection.liabilities[10] - exact).mean() < 0.06 * exact.std()


def test_floridas_retirees_are_near_the_published_value(data):
    """The file has the whole system, no sexes and no rules. Half are taken to be women, with the statutory 3% a year.

    The published 94.70bn is for the Regular class, which is taken to have its share of the pensions that were paid.
    """
    folder = data / "pensions/florida_frs"
    keys = {
        "sheet": "Retiree Distribution",
        "status": "pensioner",
        "columns": {"count": "n_retire", "pension": "total_ben"},
    }
    mortality = Mortality(
        {"file": folder / "pub-2010-headcount-mort-rates.xlsx", "sheet": "PubG.H-2010", "column": "Healthy Retiree"},
        improvement={"file": folder / "mortality-improvement-scale-mp-2018-rates.xlsx"},
        base_year=2010,
    )
    rules = {"mortality": mortality, "increases": 0.03, "timing": "monthly", "valuation_date": "2022-07-01"}
    members = ({"file": folder / "Florida FRS inputs.xlsx", "sex": sex} | keys for sex in ("male", "female"))
    whole = np.mean([value(PensionFund(members=each, **rules), 0.067).liabilities for each in members])
    regular = 8_373.166 / (11_944.99 - 800.797)  # without the deferred retirement programme, whose members still work
    assert whole * regular == pytest.approx(94_697_836e3, rel=0.1)


def test_a_basis_has_its_own_mortality_only_for_the_future():
    own, other = ({"table": {"rates": rates, "first_age": 65}} for rates in ([0.5, 0.5, 1], [0.1, 0.2, 0.5, 1]))
    keys = SIMPLE | {"mortality": own, "bases": {"other": {"curve": 0, "mortality": other}}, "market_value": 9}
    projection = project(PensionFund(members=[PENSIONER], **keys), CASH, alm.simulate(Certain(), 1, 2))
    assert projection.liabilities_on("other")[:, 0] == pytest.approx([1 + 0.9 * 2.2, 0.5 * 2.2])


def leaves(table, path=()):
    for key, part in table.items():
        if isinstance(part, dict):
            yield from leaves(part, (*path, key))
        elif isinstance(part, int | float) and not isinstance(part, bool):
            yield (*path, key)


def test_every_number_in_a_scheme_changes_its_figures():
    def figures(keys):
        ledger = PensionFund(**keys).ledger(MODEL)
        return ledger.start(MODEL.central_states(0)[0])[1][0], ledger.value(*ledger.valuer.central(2))[0]

    start = SCHEME | {"members": SCHEME["members"][1:3], "inflation_volatility": 0.02}
    usual, idle = figures(start), []
    for path in leaves(start):
        keys = table = copy.deepcopy(start)
        for key in path[:-1]:
            table = table[key]
        old = table[path[-1]]
        table[path[-1]] = old - 1 if isinstance(old, int) and old else old * 0.9 or 0.01
        idle += [path] * (figures(keys) == usual)
    assert not idle


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"salary_scale": 0.01}, '"salary_scale" does nothing without actives'),
        ({"commutation": {"share": 0.2, "factor": 12}}, '"commutation" does nothing'),
        ({"retirement_age": 60}, '"retirement_age" does nothing'),
        ({"inflation_volatility": 0.01}, "does nothing without a cap"),
        ({"last_inflation": 0.01}, "does nothing without an increase that lags"),
        ({"bases": {"a": {"before_retirement": 0.05}}}, 'bases.a.*"before_retirement" does nothing'),
        ({"basis": {"method": "entry-age"}}, '"method" does nothing'),
        ({"assumed_inflation": 0.02}, "does nothing without cash flows"),
        ({"increases": {"lag": 1}}, 'Add "last_inflation"'),
        ({"increases": None}, "increases are not given"),
        ({"mortality": None}, 'Add "mortality"'),
        ({"mortality": {"male": "standard-ultimate"}, "spouses": {"fraction": 0.5}}, "no mortality table for female"),
        ({"cashflows": [1]}, "Keep one"),
        ({"members": [PENSIONER, PENSIONER | {"status": "deferred", "age": 50}]}, "row 2, there is no retirement age"),
        ({"increases": None, "tranches": {k: {"increases": 0} for k in ("x", "y")}}, "row 1, the pension is not split"),
    ],
)
def test_a_faulty_scheme_is_refused(keys, words):
    with pytest.raises(alm.InputError, match=words):
        PensionFund(**{"members": [PENSIONER]} | SIMPLE | keys)


def test_the_second_index_needs_a_model_that_has_one():
    with pytest.raises(alm.ModelError, match=r"no second index.*second_index ="):
        PensionFund(**SCHEME).ledger(Wandering())
