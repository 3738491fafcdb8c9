"""Settings that make a short run quicker, and that only the owner of a process may change."""

import atexit
import ctypes
import gc
import os
import platform

#: glibc's names for the size from which it gives freed memory back, and that from which an array
#: gets pages of its own.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def take_over() -> None:
    """Call this before NumPy is imported."""
    gc.freeze()  # most objects come from imports, and never become garbage
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # idle threads sleep, and do not spin
    if platform.system() == "Linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_TRIM_THRESHOLD, 2**28)  # so that each temporary array need not fault anew
        libc.mallopt(_MMAP_THRESHOLD, 2**25)
