"""How many cores a fit may use."""

import os

#: Set to 1 in the workers of a study or batch, so that they do not oversubscribe the machine.
VARIABLE = "BAYES_CMO_THREADS"


def cores() -> int:
    """`BAYES_CMO_THREADS` if it is set, and otherwise the cores that this process may run on."""
    if (setting := os.environ.get(VARIABLE, "")).isdigit():
        return max(1, int(setting))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
