"""The items of a life fund's accounts. A product gives each as a positive amount, and the sign is added here."""

from collections.abc import Mapping

from alm.arrays import Array

Amount = Array | float
Flows = Mapping[str, Amount]
"""Nominal amounts by claim: one number for every path, or one for each."""

BENEFITS = ("deaths", "maturities", "surrenders", "annuities", "guarantees")
SIGNS = {
    "premiums": 1,
    "charges": 1,
    **dict.fromkeys(BENEFITS, -1),
    "expenses": -1,
    "commission": -1,
    "reinsurance_premiums": -1,
    "recoveries": 1,
}
"""What a block pays into its fund, or takes from it."""
UNITS = {"unit_premiums": 1, "unit_growth": 1, "unit_charges": -1, "unit_claims": -1}
"""Movements in policyholders' units, which are held apart from the fund's own assets."""
MEMOS = ("terminal_deaths", "terminal_maturities", "terminal_guarantees", "matured_shares", "matured_payouts")
"""Of with-profits policies: the terminal bonuses within claims, the cost of a guaranteed annuity on them, and the asset
shares and payouts at maturity."""


def net(flows: Flows) -> Amount:
    """Into the fund."""
    return sum((SIGNS[claim] * amount for claim, amount in flows.items() if claim in SIGNS), 0.0)


def added(*parts: Flows) -> dict[str, Amount]:
    total: dict[str, Amount] = {}
    for flows in parts:
        for claim, amount in flows.items():
            total[claim] = total[claim] + amount if claim in total else amount
    return total
