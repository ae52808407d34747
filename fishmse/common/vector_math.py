"""An exp and a log that the compiler can vectorise, as it cannot the library's."""

import math

import numpy as np

from fishmse.common.compiled import compiled

LOWEST, HIGHEST = -708.0, 709.0

_LN2 = math.log(2)
_LOG2_E = 1 / _LN2
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_TAYLOR = tuple(_LN2**power / math.factorial(power) for power in range(12))  # of 2^r


@compiled
def exp(x: float) -> float:
    """e^x = 2^k 2^r, within 1e-13 relative from LOWEST to HIGHEST, and constant beyond."""
    x = LOWEST if x < LOWEST else x
    x = HIGHEST if x > HIGHEST else x
    shifted = x * _LOG2_E + _ROUNDER
    r = x * _LOG2_E - (shifted - _ROUNDER)
    # Terms are paired so that the processor can work on several at once.
    c, r2 = _TAYLOR, r * r
    r4 = r2 * r2
    low = c[0] + c[1] * r + r2 * (c[2] + c[3] * r)
    middle = c[4] + c[5] * r + r2 * (c[6] + c[7] * r)
    high = c[8] + c[9] * r + r2 * (c[10] + c[11] * r)
    two_to_r = np.float64(low + r4 * (middle + r4 * high)).view(np.int64)
    k = np.float64(shifted).view(np.int64) << 52  # in the place of a float's exponent
    return np.int64(two_to_r + k).view(np.float64)


_ONE_OVER_ODD = tuple(1 / (2 * power + 1) for power in range(9))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@compiled
def log(x: float) -> float:
    """log x = k · log 2 + 2 · atanh(s), within 1e-13 relative for finite x from 1e-307."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (k << 52)).view(np.float64)  # from √½ to √2
    s = (mantissa - 1) / (mantissa + 1)
    c, s2 = _ONE_OVER_ODD, s * s
    s4 = s2 * s2
    low = c[0] + c[1] * s2 + s4 * (c[2] + c[3] * s2)
    high = c[4] + c[5] * s2 + s4 * (c[6] + c[7] * s2 + s4 * c[8])
    return float(np.int32(k) * _LN2 + 2 * s * (low + s4 * s4 * high))
