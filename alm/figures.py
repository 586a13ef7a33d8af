"""Everything that is reported is a figure: what it measures, its labels, a value and a standard error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from alm.errors import ModelError
from alm.estimates import Estimate

Label = str | int | float


@dataclass(frozen=True)
class Figure:
    """What is measured, its estimate, and its labels."""

    measure: str
    estimate: Estimate
    labels: Mapping[str, Label] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.estimate.value) and math.isfinite(self.estimate.se)):
            raise ModelError(
                f"{self.measure} overflowed. Check the model, the objective and the size of the "
                "amounts, or use fewer years."
            )

    def labelled(self, **labels: Label) -> "Figure":
        return Figure(self.measure, self.estimate, {**labels, **self.labels})

    def row(self) -> dict[str, Label]:
        value, se = float(self.estimate.value) + 0.0, float(self.estimate.se)
        return {"measure": self.measure, **self.labels, "value": value, "se": se}
