"""`exp` and `log` for loops that should vectorise, which a call to the C library prevents."""

import math

import numpy as np

from rhythmtx.inference.compiled import inline_kernel

_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / power for power in range(15, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))


@inline_kernel
def exp(x: float) -> float:
    """To 12 digits, for x within ±700."""
    power = np.int32(np.floor(x / _LOG_2 + 0.5))
    rest, result = x - power * _LOG_2, 0.0
    for coefficient in _EXP_SERIES:
        result = result * rest + coefficient
    return float(result * np.int64((power + 1023) << 52).view(np.float64))


@inline_kernel
def log(x: float) -> float:
    """To 12 digits, for a normal number above 0."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _ATANH_SERIES:
        series = series * ratio * ratio + coefficient
    return float(series * ratio + np.float64(np.int32(power)) * _LOG_2)
