"""Compiled densities on disk, so that a new process need not load PyMC or rebuild a graph.

Numba caches a function by its file and name, with whatever its globals were when it was compiled.
So each structure of model gets a copy of `_density` under its own name, and only if that is not
in the cache is the graph built and bound to the global that the copy calls.
"""

import gc
import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from types import FunctionType
from typing import Any

import numba
from numba.core.errors import TypingError

from bayes_cmo._runtime.cache import cached
from bayes_cmo._runtime.compile import source_checksum
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines._native import ARGUMENTS, RESULT

_loaded: dict[str, Any] = {}


def _density(position: Array, numbers: Array, integers: Array) -> Array:
    return graph(position, numbers, integers)[0]  # type: ignore[name-defined]  # noqa: F821


def compiled(structure: str, graph: Callable[[], Any]) -> Any:
    """The function that `graph` makes, which must depend on nothing but `structure`."""
    if structure not in _loaded:
        name = hashlib.sha256(f"{structure} {_versions()}".encode()).hexdigest()[:24]
        _loaded[structure] = _from_disk(name) or _compile(name, graph)
    return _loaded[structure]


def _compile(name: str, graph: Callable[[], Any]) -> Any:
    """Compile, then swap the result for its cached copy, which holds none of LLVM's workings."""
    function = _jit(name, graph=graph())
    function = _from_disk(name) or function
    gc.collect()
    return function


def _from_disk(name: str) -> Any:
    try:
        return _jit(name)
    except TypingError:  # Numba found nothing cached, and then no `graph` to compile
        return None


def _jit(name: str, **bound: Any) -> Any:
    function = FunctionType(_density.__code__, {"__name__": __name__, **bound})
    function.__qualname__ = f"density_{name}"
    dispatcher = cached(numba.njit(no_cfunc_wrapper=True)(function), function)
    dispatcher.compile(RESULT(*ARGUMENTS))
    dispatcher.disable_compile()
    return dispatcher


@cache
def _versions() -> tuple[int, str, str]:
    code = source_checksum(
        "_runtime", "biology/dynamics", "biology/ages", "distributions", "terms", "engines"
    )
    return code, version("pymc"), version("pytensor")
