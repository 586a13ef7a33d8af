import pytest

import alm
import studies
from studies import Study
from studies.report.sections import sections

OPTIONS = {"volatility": 0.16, "interest_force": 0.075, "return_force": 0.12, "dividend_force": 0.04}
SHARE = {"equity": {"bid": -0.02, "ask": 0.03}}
PUT = {"kind": "unit-linked", "fund_value": 100, "invested": {"equity": 1}, "maturity_guarantee": 100, "term": 1}


def words(results):
    return " ".join(repr(section) for section in sections(results))


def three_scenarios(write, cash=0.05):
    rows = "".join(f"{k},1,0,{change},{cash}\n" for k, change in enumerate((-0.2, 0, 0.3), 1))
    model = {"kind": "file", "file": str(write("path,year,inflation,equity,cash\n" + rows))}
    fund = {"kind": "life", "market_value": 20, "blocks": [PUT]}
    analysis = {"assets": SHARE | {"cash": {}}}
    market = {"nominal_curve": cash}
    return Study(years=1, market=market, models={"m": model}, fund=fund, analyses={"price-bounds": analysis})


def test_a_guarantee_on_a_file_is_bounded_by_its_extreme_state_prices(write):
    """With the share at its bid of 98, state prices p on 80 and 1 / 1.05 - p on 130 give the greatest put."""
    results = studies.run(three_scenarios(write))
    assert results.figure("price_bound.upper") == alm.Estimate(pytest.approx(20 * (130 / 1.05 - 98) / 50))
    assert results.figure("price_bound.lower").value == pytest.approx(0, abs=1e-9)
    assert results.figure("price_bound.holding", end="upper", asset="equity").value == pytest.approx(-40)
    assert "no others" in words(results)


def test_quotes_that_allow_a_sure_gain_are_refused_with_their_year(write):
    with pytest.raises(alm.InfeasibleError, match=r"year 1.*sure gain"):
        studies.run(three_scenarios(write, cash=0.4))


def test_pensions_that_bonds_can_match_are_bounded_by_the_bonds_spread_on_a_model_that_cannot_price():
    fund = {"kind": "pension", "cashflows": [100] * 4, "timing": "year-end", "funding_level": 1}
    fund |= {"inflation_linked": 0.5, "assumed_inflation": 0}
    market, analysis = {"nominal_curve": 0.04, "real_curve": 0.01}, {"bonds": {"bid": -0.01, "ask": 0.02}}
    keys = {"models": {"m": {"kind": "wilkie"}}, "market": market, "analyses": {"price-bounds": analysis}}
    results = studies.run(Study(years=4, paths=1_000, fund=fund, **keys))
    price = sum(50 / 1.04**year + 50 / 1.01**year for year in range(1, 5))
    assert results.figure("price_bound.lower").value == pytest.approx(0.99 * price)
    assert results.figure("price_bound.upper").value == pytest.approx(1.02 * price)
    assert results.figure("price_bound.failure").value == 0


def test_a_guarantees_bounds_hold_its_price_and_fail_on_some_paths_that_they_have_not_seen():
    model = alm.models.Lognormal(parameters={"interest_force": 0.03, "equity_force": 0.07, "volatility": 0.18})
    fund = {"kind": "life", "market_value": 20, "blocks": [PUT | {"term": t, "name": f"{t}"} for t in range(1, 9)]}
    analyses = {"price-bounds": {"assets": SHARE}, "market-value": {}}
    results = studies.run(Study(years=1, paths=1_000, models={"m": model}, fund=fund, analyses=analyses))
    lower, upper = (results.figure(f"price_bound.{end}") for end in ("lower", "upper"))
    assert lower.value < results.figure("liabilities.value").value < upper.value
    assert upper.se > 0
    assert 0 < results.figure("price_bound.failure").value < 0.5


def test_options_need_no_model_and_give_the_closed_form_rates():
    analysis = OPTIONS | {"strikes": [120, 100, 1e6], "terms": [0.25, 1]}
    results = studies.run(Study(analyses={"options": analysis}))
    for kind, price, force in (("call", 1.59646, 0.58964), ("put", 16.84674, -0.14655)):
        at = {"option": kind, "term": 1, "strike": 120}
        assert results.figure("option.price", **at).value == pytest.approx(price, abs=6e-6)
        assert results.figure("option.implied_discount_force", **at).value == pytest.approx(force, abs=6e-6)
    assert results.warnings == ["An option that is worth nothing implies no discount rate: 2 here."]
    assert "165.1%" in words(results)
