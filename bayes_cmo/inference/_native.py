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
from numba.extending import intrinsic

from bayes_cmo._types import Array

_ARGUMENTS = (types.float64[::1], types.float64[::1], types.int32[::1])
_RESULT = types.UniTuple(types.float64[:], 1)
_DOUBLES = types.CPointer(types.float64)


def addresses(function: Any, numbers: Array, integers: Array) -> Array:
    """The callbacks' user data. The caller must keep all three arguments alive."""
    (compiled,) = function.overloads.values()
    arguments, (result,) = compiled.signature.args, compiled.signature.return_type
    # PyTensor may take its arguments as one tuple, which is passed in just the same way.
    if tuple(arguments[0] if len(arguments) == 1 else arguments) != _ARGUMENTS or (
        result.dtype != types.float64 or result.ndim != 1
    ):
        raise RuntimeError(f"PyTensor compiled an unexpected signature, {compiled.signature}.")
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
        kind = convention.get_function_type(_RESULT, _ARGUMENTS)
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        status, result = convention.call_function(
            builder, function, _RESULT, _ARGUMENTS, arguments[1:]
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return _RESULT(types.int64, *_ARGUMENTS), generate


@numba.njit(cache=True)
def _evaluate(size: int, position: Any, user_data: Any) -> Array:
    where = numba.carray(user_data, 5, np.int64)
    numbers = numba.carray(_pointer(where[1]), where[2], np.float64)
    integers = numba.carray(_pointer(where[3]), where[4], np.int32)
    return _call(where[0], numba.carray(position, size), numbers, integers)[0]


@numba.cfunc(types.int64(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def log_density(size: int, position: Any, gradient: Any, value: Any, user_data: Any) -> int:
    """A positive code tells nutpie that the point is impossible; a negative one stops it."""
    try:
        result = _evaluate(size, position, user_data)
    except Exception:
        return -1
    value[0] = total = result[0]
    for i in range(size):
        gradient[i] = result[1 + i]
        total += result[1 + i]
    return 0 if np.isfinite(total) else 4


@numba.cfunc(types.int64(types.int64, types.int64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def record(size: int, count: int, position: Any, out: Any, user_data: Any) -> int:
    """Write the values to be kept for one draw."""
    try:
        result = _evaluate(size, position, user_data)
    except Exception:
        return -1
    for i in range(count):
        out[i] = result[1 + size + i]
    return 0
