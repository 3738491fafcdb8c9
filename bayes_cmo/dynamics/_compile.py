"""How the kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Fused multiply-add is the only liberty taken with floating point: the kernels rely on inf and NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}

type Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

#: A function compiled on first use and cached on disk.
kernel: Decorator = numba.njit(cache=True, **_OPTIONS)

#: A kernel that allocates nothing, and so can do without reference counts, which would otherwise
#: cost more each year than the arithmetic does.
borrowing: Decorator = numba.njit(cache=True, _nrt=False, **_OPTIONS)

#: A small function that LLVM pastes into its callers, so that their loops vectorise.
inline: Decorator = numba.njit(cache=True, forceinline=True, _nrt=False, **_OPTIONS)


class _CompilingNotice(event.Listener):
    """Says once why a first run is slow. Loading from the cache raises no compile event."""

    said = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("bayes_cmo", "pytensor")):
            self.said = True
            logging.getLogger("bayes_cmo").warning(
                "Compiling. This happens once on each machine for each kind of model."
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
