"""Work done on another core while this process goes on."""

import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from bayes_cmo._runtime.threads import cores


@contextmanager
def aside[T](work: Callable[[], T], *, niceness: int = 10) -> Iterator[Callable[[], T]]:
    """Gives a function that waits for the work's result.

    A fork starts with all that has been imported, which is most of what a short job costs. Only
    the command may use one, and only Linux makes it safe. Otherwise, or if the fork fails in any
    way, the work is done when its result is asked for. So it is once nutpie is loaded: a fork
    has none of its threads, and would wait for them for ever.
    """
    if sys.platform != "linux" or cores() < 2 or "nutpie" in sys.modules:
        yield cache(work)
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    helper = context.Process(target=_send, args=(work, theirs, niceness), daemon=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about BLAS's idle threads
        helper.start()
    theirs.close()

    @cache
    def result() -> T:
        try:
            return ours.recv()
        except EOFError:
            return work()

    try:
        yield result
    finally:
        helper.kill()
        helper.join()
        ours.close()


def _send(work: Callable[[], Any], pipe: Any, niceness: int) -> None:
    gc.freeze()  # the parent's garbage may own threads too
    os.nice(niceness)  # the parent has the user waiting
    try:
        pipe.send(work())
    except BaseException:  # the caller then meets the same error itself
        sys.exit(1)
