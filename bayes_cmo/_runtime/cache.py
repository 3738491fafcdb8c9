"""Numba's cache of compiled code, made safe against damage and against other processes."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_said: set[str] = set()


def _say(text: str) -> None:
    if text not in _said:
        _said.add(text)
        logging.getLogger("bayes_cmo").warning(text)


def _unwritable(reason: object) -> None:
    _say(
        f"Compiled code cannot be kept ({reason}), so every run must compile it again. Set "
        "NUMBA_CACHE_DIR to a folder that you can write to."
    )


class _Cache(FunctionCache):
    #: Whether the code is known to need nothing of Numba's but its runtime.
    plain = False

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """Two processes that write at once can pair one's index with the other's code."""
        import filelock

        Path(self.cache_path).mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(Path(self.cache_path, "bayes_cmo.lock"), timeout=60):
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if not self.plain:
                return super().load_overload(sig, target_context)
            # Numba would first load all that compiling needs, which takes a third of a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a cut or garbled file can raise anything as it is unpickled
            _say(f"Some compiled code in {self.cache_path} was damaged, and is being made again.")
            with contextlib.suppress(OSError), self._locked():
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            with self._locked():
                super().save_overload(sig, data)
        except OSError as error:
            _unwritable(error.strerror)


def cached[T](compiled: T, function: Any, *, plain: bool = False) -> T:
    """Give a Numba dispatcher or callback of `function`, not yet compiled, its cache on disk."""
    try:
        cache = _Cache(function)
        cache.plain = plain
    except RuntimeError:
        _unwritable("no folder for it can be written to")
        cache = NullCache()
    compiled._cache = cache  # type: ignore[attr-defined]
    return compiled


def prepare() -> None:
    """Do what the first kernel to be loaded would, so that forks need not each do it."""
    import numba.np.arrayobj  # noqa: F401

    rtsys.initialize(cpu_target.target_context)
