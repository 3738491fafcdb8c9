"""`log` and `expm1` without branches or library calls.

A call to the C library stops LLVM from vectorising a loop over draws, and these two are most of
the cost of a Pella-Tomlinson year. Both are good to a few units in the last place.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from bayes_cmo._runtime.compile import inline

_LN2 = math.log(2)
_LN2_HIGH = 0.693147180369123816490  # 21 trailing zero bits, so that k * _LN2_HIGH is exact
_LN2_LOW = 1.90821492927058770002e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _to_bits(typing_context: Any, x: Any) -> Any:
    return types.int64(types.float64), _bitcast


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _bitcast


@inline
def log(x: float) -> float:
    """ln x for a positive normal number, as k ln 2 + 2 artanh((m - 1)/(m + 1)) with x = m 2^k."""
    bits = _to_bits(x)
    k = (bits - _SQRT_HALF_BITS) >> 52
    m = _from_bits(bits - (k << 52))
    s = (m - 1) / (m + 1)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = (1 + z * (1 / 3)) + z2 * (1 / 5 + z * (1 / 7))
    middle = (1 / 9 + z * (1 / 11)) + z2 * (1 / 13 + z * (1 / 15))
    high = 1 / 17 + z * (1 / 19)
    return 2 * s * (low + z4 * (middle + z4 * high)) + k * _LN2


@inline
def expm1(x: float) -> float:
    """e^x - 1, from the Taylor series at x less a multiple of ln 2."""
    x = min(max(x, -700.0), 700.0)
    k = math.floor(x * (1 / _LN2) + 0.5)
    t = (x - k * _LN2_HIGH) - k * _LN2_LOW
    t2 = t * t
    t4 = t2 * t2
    low = (1 / 2 + t * (1 / 6)) + t2 * (1 / 24 + t * (1 / 120))
    middle = (1 / 720 + t * (1 / 5040)) + t2 * (1 / 40320 + t * (1 / 362880))
    high = (1 / 3628800 + t * (1 / 39916800)) + t2 * (1 / 479001600 + t * (1 / 6227020800))
    scale = _from_bits((k + 1023) << 52)
    return scale * (t + t2 * (low + t4 * (middle + t4 * high))) + (scale - 1)
