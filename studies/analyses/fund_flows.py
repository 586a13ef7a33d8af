"""A study's fund as cash flows to be valued, whatever its kind."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from alm.arrays import Array
from alm.errors import InputError
from alm.figures import Label
from alm.scenarios import Chunk, Scenarios
from liabilities import LifeFund, Pep
from liabilities.fund import Ledger, Passage
from liabilities.life import Office
from liabilities.life.values import policy_flows, run_off
from liabilities.valuation.laws import CashFlows
from strategies.rules.rule import Rule
from studies.findings import Findings
from studies.plan import Plan

Labels = dict[str, Label]


def life_fund(plan: Plan) -> LifeFund:
    if not isinstance(plan.study.fund, LifeFund):
        raise InputError('this is for a life fund. It needs a [fund] with kind = "life".')
    return plan.study.fund


def require_scenarios(plan: Plan) -> None:
    if plan.study.fund is None or not plan.study.models:
        raise InputError("this needs a [fund] and a [models.NAME] table. Add what is missing.")


def require_strategies(plan: Plan) -> None:
    if not plan.study.strategies:
        raise InputError("the answer depends on how the fund invests. Add a [strategies.NAME] table.")


def sign_of(plan: Plan) -> int:
    """What turns flows into the fund into what is reported: its liabilities, or else its profits."""
    return -1 if plan.study.fund and plan.study.fund.has_liabilities else 1


def offices(plan: Plan, model: str, managed: bool, findings: Findings | None) -> Iterator[tuple[Labels, Office]]:
    """Under each strategy if the main fund's investments matter.

    Without `findings` nothing has been fitted yet, and the sub-funds' rules are rehearsed.
    """
    study, office = plan.study, life_fund(plan).office(plan.study.model(model))
    if findings is None and office.pots[1:]:
        next(office.walk(plan.scenarios(model, whole=True, years=1).chunk(range(2))))
    if not managed:
        yield {"model": model}, office
        return
    require_strategies(plan)
    for name in study.strategies if findings is not None else ():
        if isinstance(policy := plan.policies[model, name], Rule) and policy.contributions is None:
            yield {"model": model, "strategy": name}, office.managed(policy, study.limits, study.years)
        elif findings is not None:
            findings.warnings.append(
                f'The strategy "{name}" stops at the horizon or pays contributions, so no run-off follows it.'
            )


@dataclass(frozen=True)
class Subject:
    labels: Labels
    flows: CashFlows
    """Positive into the fund."""
    scenarios: Scenarios


def subjects(plan: Plan, model: str, findings: Findings | None) -> Iterator[Subject]:
    fund, scenarios = plan.study.fund, plan.scenarios(model, whole=True)
    if isinstance(fund, LifeFund):
        scenarios = run_off(fund.office(scenarios.model), scenarios)
        for labels, office in offices(plan, model, fund.bonuses is not None, findings):
            yield Subject(labels, partial(policy_flows, office), scenarios)
    elif isinstance(fund, Pep):
        scenarios = replace(scenarios, years=fund.term)
        fund.cash_flows(scenarios.chunk(range(2)))
        yield Subject({"model": model}, fund.cash_flows, scenarios)
    else:
        ledger = plan.problem(model).ledger
        if ledger.nonlinearity or not ledger.has_liabilities:
            raise InputError("this fund has no payments, or they depend on its own assets. Remove this analysis.")
        _booked(ledger, scenarios.chunk(range(2)), check=True)
        yield Subject({"model": model}, partial(_booked, ledger), scenarios)


def _booked(ledger: Ledger, chunk: Chunk, check: bool = False) -> dict[str, Array]:
    flows, state = np.zeros((len(chunk.states), len(chunk.paths))), ledger.start(chunk.states[0])[0]
    for date, year in enumerate(map(Passage, chunk.states, chunk.observations, chunk.states[1:])):
        flows[date] += ledger.opening_flow(state) + ledger.income(state, year.before)
        state, flows[date + 1] = ledger.advance(state, year)
    if check and ledger.value(state, chunk.states[-1]).any():
        raise InputError(
            f'payments remain after {state.year} years, and would be left out. Raise "years" to cover them.'
        )
    return {"payments": flows}
