"""A review's liabilities beside those that the firm reported."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from alm.arrays import Array
from alm.errors import InputError, suggestion
from alm.estimates import Estimate
from alm.figures import Figure, Label
from liabilities.capital.firm import POLICIES, Firm
from liabilities.capital.instant import Instant
from liabilities.capital.life_firm import LifeFirm
from studies.findings import Findings


def _amounts(value: Any) -> Any:
    amounts = list(value.values()) if isinstance(value, Mapping) else [value]
    if value is not None and not (
        amounts
        and all(isinstance(each, Real) and not isinstance(each, bool) and math.isfinite(each) for each in amounts)
    ):
        raise InputError("this takes one amount, or some by block, such as { annuities = 80_000_000 }.")
    return value


Reported = Annotated[
    float | dict[str, float] | None,
    BeforeValidator(_amounts),
    Field(description="The firm's own figure for the best estimate, without units: a total, or some blocks by name."),
]
WHOLE = "all liabilities"
_TOLERANCE = 0.01


def require_blocks(reported: Reported, firm: Firm) -> None:
    known = [line.name for _, line in firm.lines] if isinstance(firm, LifeFirm) and firm.is_simulated else []
    for name in (name for name in (reported if isinstance(reported, dict) else ()) if name not in known):
        way_out = suggestion(name, known) if known else "Give one total."
        raise InputError(f'"reported_liabilities" names "{name}", which is not a block that is valued here. {way_out}')


def by_block(instant: Instant) -> dict[str, Array]:
    """On each pair of paths."""
    rows = zip(instant.firm.keys, instant.base.values, strict=True)
    return {name: -row for (name, claim), row in rows if claim == POLICIES}


def reconcile(reported: Reported, modelled: Mapping[str, Array], findings: Findings, **labels: Label) -> None:
    stated = reported if isinstance(reported, dict) else {} if reported is None else {WHOLE: reported}
    for block, amount in stated.items():
        value = Estimate.mean(np.sum(list(modelled.values()), axis=0) if block == WHOLE else modelled[block])
        findings.add(_figures(amount, value), **labels, block=block)
        if abs(value.value - amount) > _TOLERANCE * abs(amount) + 2 * value.se:
            findings.warnings.append(
                f'Model "{labels["model"]}": The value of {block} is {value}, and {amount:,.6g} was reported. Own '
                "funds rest on the first, so explain the difference before relying on them."
            )


def _figures(reported: float, value: Estimate) -> Iterator[Figure]:
    yield Figure("reconciliation.reported", Estimate(reported))
    yield Figure("reconciliation.modelled", value)
    yield Figure("reconciliation.difference", Estimate(value.value - reported, value.se))
