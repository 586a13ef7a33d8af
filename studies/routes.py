"""Routes: other terms for the same pension fund, each studied as if it stood alone and then shown side by side."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

import liabilities
from alm.errors import InputError, located, suggestion
from liabilities import Limits
from liabilities.journey.terms import Journey, quoted
from strategies import OBJECTIVES, Objective, Simplified

if TYPE_CHECKING:
    from studies.study import Study


class Route(Journey):
    """Any key of the fund's journey that is given here replaces the fund's own."""

    objective: Annotated[Objective, OBJECTIVES] | None = Field(default=None, description="In place of the study's.")
    strategies: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Those that are tried on it. By default all."
    )


def on_routes(study: "Study") -> dict[str, "Study"]:
    """The study as it is on each route, with the analyses that depend on one."""
    if not (isinstance(study.fund, liabilities.PensionFund) and study.strategies):
        raise InputError("routes need a pension fund and a strategy. Add what is missing.")
    if tables := [name for name, strategy in study.strategies.items() if isinstance(strategy, Simplified)]:
        raise InputError(f"a simplified table cannot be made on each of several routes. Take {quoted(tables)} out.")
    analyses, found = {kind: each for kind, each in study.analyses.items() if each.on_routes != "once"}, {}
    for name, route in study.routes.items():
        with located(f"routes.{name}"):
            for wanted in (wanted for wanted in route.strategies or () if wanted not in study.strategies):
                raise InputError(f'there is no strategy "{wanted}". {suggestion(wanted, study.strategies)}')
            tried = route.strategies or tuple(study.strategies)
            asked = {kind: each.on_route(name, tried, study) for kind, each in analyses.items()}
            found[name] = study.replace(
                fund=study.fund.replace(**route.journey),
                objective=route.objective or study.objective,
                strategies={key: study.strategies[key] for key in tried},
                assets=Limits(study.limits.assets),
                analyses={kind: each for kind, each in asked.items() if each is not None},
                routes={},
            )
    if idle := [name for name in study.strategies if not any(name in each.strategies for each in found.values())]:
        raise InputError(f'no route tries {quoted(idle)}. Add it to the "strategies" of one, or remove it.')
    return found
