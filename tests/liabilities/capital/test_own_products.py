"""Capital for a user's own life product, of which nothing is known but what it does."""

import numpy as np
import pytest
from scipy import stats

import alm
from alm import AlmWarning, InputError
from liabilities import LifeFund, life
from liabilities.capital import Instant, OneYear, Shock, StandardFormula
from liabilities.capital.one_year import setting_for
from strategies import ConstantMix
from tests.life_toys import black_scholes

MODEL, CASH, BOND = black_scholes(), ConstantMix({"cash": 1}), np.exp(-0.03)
SMALL = {"valuation_paths": 2_000, "fitting_points": 2_000, "validation_paths": 200}


class Ratchet(life.Block, life.Product):
    """Pays 100 grown with equity. It knows nothing of stresses or jumps, and its keys are not like a built-in's."""

    lapses: float = 0.1
    expenses: float = 1

    def start(self, today):
        return np.full((1, today.paths), 100.0)

    def closing(self, values, year):
        values = values * year.seen.assets["equity"]
        return values, {"maturities": values[0] * (year.end.year == self.years)}

    def reserve(self, values, now):
        return {"maturities": values[0]}


class Tracker(Ratchet):
    def shocked(self, values, factors):
        return values * factors.get("equity", 1)


class Cover(life.Block):
    """Pays 1,000 at the end of the second year on a death in it, which has a chance of 1%."""

    def product(self, outset):
        return _Cover(10 * outset.stress.mortality)


class _Cover(life.Product):
    years = 2

    def __init__(self, claims):
        self.claims = claims

    def closing(self, values, year):
        return values, {"deaths": self.claims * (year.end.year == 2)}

    def reserve(self, values, now):
        return {"deaths": self.claims * now.discount(2 - now.year)[-1]}


def firm_of(*blocks):
    fund = LifeFund(blocks, market_value=200)
    return OneYear().firm(fund, CASH, setting_for(fund, CASH, alm.simulate(MODEL, 2, 2)))


def test_one_year_capital_sees_an_asset_that_only_the_product_follows():
    fund = LifeFund([Tracker(years=3)], market_value=200)
    found = OneYear(**SMALL).measure(fund, CASH, alm.simulate(MODEL, 1, 10_000))
    assert found.var.agrees_with(100 * np.expm1(0.04 - 0.18**2 / 2 + 0.18 * stats.norm.ppf(0.995)))
    assert found.var.se < 2
    assert any('"Tracker" does not respond to a stress of "mortality"' in note for note in found.notes())


def test_a_jump_reaches_a_product_whose_fund_holds_none_of_the_asset():
    effect = Instant(firm_of(Tracker(years=3)), 200).effect(Shock(returns={"equity": 0.3}))
    assert effect.agrees_with(-30, tolerance=1e-6)


def test_a_product_that_reads_the_stress_is_charged_for_it_and_what_it_ignores_is_named():
    with pytest.warns(AlmWarning, match='a stress of "catastrophe", "lapses"'):
        found = StandardFormula(valuation_paths=200).measure(LifeFund([Cover()], market_value=20), CASH, MODEL)
    assert found["charge.mortality"].value == pytest.approx(0.15 * 10 * BOND**2)
    assert firm_of(Cover()).moving == ("longevity", "mortality")


def test_what_a_product_ignores_is_never_a_silent_zero():
    firm = firm_of(Ratchet(years=3))
    assert 'follows the return on "equity", but an instant jump' in firm.notes()[1]
    with pytest.raises(InputError, match='"mortality" does nothing'):
        Instant(firm).effect(Shock(mortality=0.1))
