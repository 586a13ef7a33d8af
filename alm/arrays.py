"""Names for the array types. Arrays are series-major: paths are the last axis."""

from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.floating[Any]]
"""Always of doubles; NumPy's annotations do not track the precision through arithmetic."""
Integers = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]
