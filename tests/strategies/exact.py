"""A pension fund on a tree that is small enough to solve exactly, by convex programming."""

import cvxpy as cp
import numpy as np

from liabilities import PensionFund
from tests.toys import Tree

YEARS = 3
BENEFITS = np.full(12, 0.1)
FUND = PensionFund(BENEFITS, market_value=0.9, timing="year-end")


def final_liabilities(state):
    terms = np.arange(1.0, len(BENEFITS) - YEARS + 1)
    return BENEFITS[YEARS:] @ np.exp(Tree().log_discount(state, terms))


def optimum(risk_aversion, limits):
    """The highest certainty equivalent of the final funding level, with one decision at each node."""
    states, factors = Tree().unfolded(YEARS)
    wealth, constraints = np.full(5**YEARS, FUND.market_value), []
    for year in range(YEARS):
        amounts = cp.Variable((3, 5**year))[:, np.arange(5**YEARS) // 5 ** (YEARS - year)]
        constraints += [cp.sum(amounts, axis=0) == wealth]
        for k in range(3):
            constraints += [amounts[k] >= limits.lower[k] * wealth, amounts[k] <= limits.upper[k] * wealth]
        wealth = cp.sum(cp.multiply(amounts, factors[year]), axis=0) - BENEFITS[year]
    loss = cp.mean(cp.power(wealth / final_liabilities(states[-1]), 1 - risk_aversion))
    return cp.Problem(cp.Minimize(loss), constraints).solve(cp.CLARABEL) ** (1 / (1 - risk_aversion))
