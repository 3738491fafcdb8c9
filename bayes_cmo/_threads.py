"""How many cores a fit may use."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_alone: ContextVar[bool] = ContextVar("alone", default=False)


def cores() -> int:
    """`BAYES_CMO_THREADS` if it is set, and otherwise the cores that this process may run on."""
    if _alone.get():
        return 1
    if (setting := os.environ.get("BAYES_CMO_THREADS", "")).isdigit():
        return max(1, int(setting))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Our matrices are small, so BLAS threads only cost time and change the last digits."""
    return _pools().limit(limits=1, user_api="blas")


@contextmanager
def one_core() -> Iterator[None]:
    """For one task of many, so that together they do not oversubscribe the machine."""
    token = _alone.set(True)
    try:
        with serial_blas():
            yield
    finally:
        _alone.reset(token)
