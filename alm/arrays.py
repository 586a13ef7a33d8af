"""Names for the array types, and joining records of arrays. Arrays are series-major: paths are the last axis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import numpy.typing as npt

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")

Array = npt.NDArray[np.floating[Any]]
"""Always of doubles; NumPy's annotations do not track the precision through arithmetic."""
Integers = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]


def joined(parts: Sequence[Record]) -> Record:
    """Records of different paths as one: each array side by side, and anything else as the first has it."""
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    return replace(parts[0], **{name: np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names})
