"""Convex programmes through cvxpy: the limits as constraints, and a solve that never passes off a failure.

cvxpy is slow to import, so other modules import this one only when they need it.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from alm.arrays import Array
from alm.errors import InfeasibleError, SolverError, UnboundedError
from liabilities.limits import Limits
from strategies.strategy import Status

_FINE = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)


def within(limits: Limits, amounts: Any, total: Any = 1.0) -> list[Any]:
    """Each asset and group keeps within its limits, as a share of the total."""
    rows, lower, upper = limits.ranges
    sides, ends = np.vstack([rows, -rows]), np.append(upper, -lower)
    finite = np.isfinite(ends)
    return [sides[finite] @ amounts <= ends[finite] * total] if finite.any() else []


def solved(objective: Any, constraints: list[Any], max_iterations: int = 200, simplex: bool = False) -> Status:
    return solve(cp.Problem(objective, constraints), max_iterations, simplex)


def solve(problem: Any, max_iterations: int = 200, simplex: bool = False, fine: bool = True) -> Status:
    """Leaves the answer in the variables. Clarabel is tried at a fine tolerance, and then at its usual one.

    A linear programme whose answer should lie at a corner can ask for HiGHS's simplex method first.
    """
    usual, ending = {"solver": cp.CLARABEL, "max_iter": max_iterations}, "it broke down"
    for options in [*[{"solver": cp.HIGHS}] * simplex, *[usual | _FINE] * fine, usual]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # its warnings repeat the status
                problem.solve(warm_start=False, **options)  # a warm start would keep the last options
        except cp.SolverError:
            continue
        if problem.status == cp.OPTIMAL:
            return Status(True, f"solved by {problem.solver_stats.solver_name.capitalize().replace('Highs', 'HiGHS')}")
        if problem.status == cp.INFEASIBLE:
            raise InfeasibleError("no portfolio meets all the conditions. Loosen one of them.")
        if problem.status == cp.UNBOUNDED:
            raise UnboundedError(UNBOUNDED)
        ending = str(problem.status).replace("_", " ").replace("user limit", 'it reached "max_iterations"')
    if problem.status == cp.OPTIMAL_INACCURATE:
        return Status(False, "the solver could not reach its usual accuracy")
    if problem.status == cp.INFEASIBLE_INACCURATE:
        raise InfeasibleError("no portfolio meets all the conditions, or only just. Loosen one of them.")
    raise SolverError(f"the solver gave no answer ({ending}). Allow more iterations, or check the size of the inputs.")


UNBOUNDED = (
    "the problem is unbounded: some mix of long and short positions can be scaled up for ever and only gains. Give "
    "the assets finite limits."
)


def nearest_admissible(limits: Limits, weights: Array) -> Array:
    """The admissible mix that takes the least trading to reach."""
    mix = cp.Variable(len(weights))
    solved(cp.Minimize(cp.norm1(mix - weights)), [cp.sum(mix) == 1, *within(limits, mix)], simplex=True)
    return np.array(mix.value)
