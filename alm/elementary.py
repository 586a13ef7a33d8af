"""exp and log for use inside kernels, written without branches or calls so that loops over paths vectorise.

Both agree with the C library to a few units in the last place, and pass NaN and infinity on. Results of `exp` below
1e-307 become 0 and those above 8e307 become infinity; `log` is inaccurate for subnormal arguments.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from alm.kernels import helper

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits of a double
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS = 1023 << 52
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(19, 0, -2))


def _reinterpretation(source: Any, target: Any) -> Any:
    def typed(context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typed)


_bits = _reinterpretation(types.float64, types.int64)
_float = _reinterpretation(types.int64, types.float64)


@helper
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """An even number of coefficients, highest power first. Odd and even powers are summed side by side, for speed."""
    odd, even, square = coefficients[0], coefficients[1], x * x
    for k in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[k], even * square + coefficients[k + 1]
    return odd * x + even


@helper
def exp(x: float) -> float:
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    rest = x - power * _LN2_HIGH - power * _LN2_LOW
    value: float = polynomial(_EXP_SERIES, rest) * _float((_bits(rounded) << 52) + _ONE_BITS)
    value = 0.0 if x < -707.0 else value
    return math.inf if x > 709.0 else value


@helper
def log(x: float) -> float:
    power = (_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _float(_bits(x) - (power << 52))
    ratio = (mantissa - 1) / (mantissa + 1)
    exponent = _float(power + _ROUNDER_BITS) - _ROUNDER
    value: float = exponent * math.log(2) + ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    value = value if x < math.inf else x
    value = -math.inf if x == 0 else value
    return math.nan if x < 0 else value
