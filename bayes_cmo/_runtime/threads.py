"""How many cores a fit may use."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_alone: ContextVar[bool] = ContextVar("alone", default=False)


def cores() -> int:
    """`BAYES_CMO_THREADS` if it is set, and otherwise the cores that this process may use."""
    if _alone.get():
        return 1
    setting = os.environ.get("BAYES_CMO_THREADS", "")
    if setting.isdigit():
        return max(1, int(setting))
    return _allowed()


@cache
def _allowed() -> int:
    import joblib

    return joblib.cpu_count()  # which heeds affinity, and a container's quota


def in_spans(work: Callable[[tuple[int, int]], None], count: int, size: int) -> None:
    """Call `work` on consecutive spans of ``range(count)``, over the cores.

    The spans do not depend on the number of cores, so neither does the result.
    """
    spans = [(first, min(first + size, count)) for first in range(0, count, size)]
    if len(spans) > 1 and cores() > 1:
        with ThreadPoolExecutor(min(len(spans), cores())) as pool:
            list(pool.map(work, spans))
    else:
        for span in spans:
            work(span)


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
