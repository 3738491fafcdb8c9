"""How the kernels are compiled."""

import logging
import mmap
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import models, register_model

from bayes_cmo._runtime.cache import cached
from bayes_cmo._runtime.types import Array

# Fused multiply-add is the only liberty taken with floating point: the kernels rely on inf and NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}

type Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


@cache
def source_checksum(*parts: str) -> int:
    """A checksum of the code in some folders of the package, to key what is compiled from it."""
    package = Path(__file__).parents[1]
    files = sorted(path for part in parts for path in package.glob(f"{part}/*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in files))


def _cached(**options: Any) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        # Numba's cache goes by name, and would miss a change to a kernel called from another file.
        file = Path(function.__code__.co_filename)
        own = zlib.crc32(file.read_bytes())
        if file.parent.name in ("fishery", "ages"):
            own = source_checksum("/".join(file.parts[-3:-1]))
        function.__qualname__ += f"_{source_checksum('biology/dynamics') ^ own:x}"
        compiled = numba.njit(**_OPTIONS, **options, no_cfunc_wrapper=True)(function)
        return cached(compiled, function, plain=True)

    return decorate


#: A function that Python calls, compiled on first use and cached on disk.
kernel = _cached()

#: A kernel that only fills arrays that it is given. A large one compiles much sooner this way.
filling = _cached(_nrt=False)

# The rest are compiled only as parts of kernels; called from Python they are plain Python. They
# need no code to unpack Python's objects, nor a copy for each constant that they are given, and
# those would take longer to compile than they do themselves.


class _Part(numba.types.Dispatcher):
    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


register_model(_Part)(models.OpaqueModel)


def _part(**options: Any) -> Decorator:
    """As Numba's `register_jitable`, which would compile a part again for each kind of caller."""

    def decorate(function: Any) -> Callable[..., Any]:
        lean = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        function.compiled = numba.njit(**_OPTIONS, **lean, **options)(function)
        function._numba_type_ = _Part(function.compiled)  # which holds it only weakly
        return function

    return decorate


#: A part that makes arrays, for Python and for kernels alike.
allocating = _part()

#: A part that allocates nothing, and so can do without reference counts, which would otherwise
#: cost more each year than the arithmetic does.
borrowing = _part(_nrt=False)

#: A small part that LLVM pastes into its callers, so that their loops vectorise.
inline = _part(_nrt=False, forceinline=True)


def floats(values: Any, shape: tuple[int, ...] | None = None) -> Array:
    """A writable C array of doubles: any other type would make Numba compile again."""
    array = np.asarray(values, dtype=float)
    if shape is not None and array.shape != shape:
        array = np.broadcast_to(array, shape)
    return np.require(array, requirements=["C", "W"])


class _CompilingNotice(event.Listener):
    """Says once why a first run is slow. Loading from the cache raises no compile event."""

    #: Forks share this byte, so that only one of them says it.
    said = mmap.mmap(-1, 1)

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.said[0] and module.startswith(("bayes_cmo", "pytensor")):
            self.said[0] = 1
            logging.getLogger("bayes_cmo").warning(
                "Compiling. This happens once on each machine for each kind of model."
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
