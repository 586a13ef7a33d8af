"""The fixed mix in which a product's units are invested."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from alm.arrays import Array
from alm.model import Observations
from alm.parameters import Number
from liabilities.limits import require_whole


def whole_mix(weights: Mapping[str, float]) -> Mapping[str, float]:
    require_whole(sum(weights.values()))
    return weights


UnitMix = Annotated[dict[str, Annotated[Number, Field(ge=0)]], AfterValidator(whole_mix)]


def growth_of(mix: Mapping[str, float], seen: Observations) -> Array:
    """A year's factor on a mix that is restored each year."""
    return np.asarray(sum(weight * seen.assets[name] for name, weight in mix.items()))
