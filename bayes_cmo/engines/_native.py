"""Let nutpie call a function that PyTensor has compiled, without compiling it again.

nutpie wants C callbacks. Its own are built around each model, which takes many seconds in every
process. These two are built once and cached: they find the model's function, and its data, by
address. They hold no Python lock, so chains run in parallel.

The model's function takes (position, numbers, integers) and returns one vector: the log density,
its gradient, then whatever is to be recorded.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from bayes_cmo._runtime.cache import cached
from bayes_cmo._runtime.types import Array

ARGUMENTS = (types.float64[::1], types.float64[::1], types.int32[::1])
RESULT = types.float64[:]
_DOUBLES = types.CPointer(types.float64)


def _jit(function: Any) -> Any:
    return cached(numba.njit(function), function)


def _callback(signature: Any) -> Any:
    def decorate(function: Any) -> Any:
        callback = cached(
            CFunc(function, (signature.args, signature.return_type), {}, {}), function
        )
        callback.compile()
        return callback

    return decorate


def addresses(function: Any, numbers: Array, integers: Array) -> Array:
    """The callbacks' user data. The caller must keep all three arguments alive."""
    compiled = function.overloads[ARGUMENTS]
    entry = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return np.array(
        [entry, numbers.ctypes.data, numbers.size, integers.ctypes.data, integers.size], np.int64
    )


@intrinsic
def _pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@intrinsic
def _call(typing_context: Any, address: Any, position: Any, numbers: Any, integers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(RESULT, ARGUMENTS)
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        status, result = convention.call_function(
            builder, function, RESULT, ARGUMENTS, arguments[1:]
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return RESULT(types.int64, *ARGUMENTS), generate


@_jit
def _evaluate(position: Array, where: Array) -> Array:
    numbers = numba.carray(_pointer(where[1]), where[2], np.float64)
    integers = numba.carray(_pointer(where[3]), where[4], np.int32)
    return _call(where[0], position, numbers, integers)


@_callback(types.int64(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr))
def log_density(size: int, position: Any, gradient: Any, value: Any, user_data: Any) -> int:
    """A positive code tells nutpie that the point is impossible; a negative one stops it."""
    try:
        result = _evaluate(numba.carray(position, size), numba.carray(user_data, 5, np.int64))
    except Exception:
        return -1
    value[0] = total = result[0]
    for i in range(size):
        gradient[i] = result[1 + i]
        total += result[1 + i]
    return 0 if np.isfinite(total) else 4


@_callback(types.int64(types.int64, types.int64, _DOUBLES, _DOUBLES, types.voidptr))
def keep_position(size: int, count: int, position: Any, out: Any, user_data: Any) -> int:
    """nutpie stores only positions, since tuning and thinning discard many of them."""
    for i in range(size):
        out[i] = position[i]
    return 0


@_jit
def recorded(positions: Array, where: Array, count: int) -> Array:
    """The `count` recorded values at each row of `positions`. `where` is from `addresses`."""
    out = np.empty((len(positions), count))
    for row in range(len(positions)):
        result = _evaluate(positions[row], where)
        for i in range(count):
            out[row, i] = result[len(result) - count + i]
    return out
