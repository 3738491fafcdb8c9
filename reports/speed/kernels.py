"""The inner loops: whether they compile to vectors, and their speed beside the processor's."""

import json
import re
import timeit

import numba
import numpy as np

from bayes_cmo._runtime.threads import one_core
from bayes_cmo.biology.dynamics import _kernels
from bayes_cmo.biology.dynamics._kernels import BLOCK
from bayes_cmo.biology.dynamics._population import Population, weights_on
from bayes_cmo.biology.dynamics._screen import screen

DRAWS, YEARS = 4096, 98
CATCH, R = np.full(YEARS, 100.0), np.linspace(0.2, 0.6, DRAWS)


def nanoseconds(work, count):
    """The best of many runs, which is the one that the machine's other users disturbed least."""
    return min(timeit.repeat(work, number=1, repeat=200)) * 1e9 / count


def peak():
    """Operations a nanosecond on one core in BLAS's product of matrices, the usual yardstick."""
    matrix = np.ones((768, 768))
    return 1 / nanoseconds(lambda: matrix @ matrix, 2 * len(matrix) ** 3)


def stepping_loops(kernel):
    """The operations a draw, and the width, of each vector loop that steps a year; least first."""
    # Cached code cannot be inspected, so compile again.
    fresh = numba.jit(kernel.signatures[0], **kernel.targetoptions)(kernel.py_func)
    code, found = fresh.inspect_llvm(fresh.signatures[0]), []
    for body in re.findall(r"^vector\.body.*?\n\n", code, re.M | re.S):
        lines = re.findall(r"= (?:tail )?(\w+) .*?<(\d+) x (?:double|i64|i1)>", body)
        widths = [int(width) for name, width in lines if name not in ("load", "bitcast")]
        if {"fsub", "fmul"} <= {name for name, _ in lines}:
            draws = int(re.search(r"%index\.next\S* = add .*, (\d+)", body)[1])
            found.append((round(sum(widths) / draws), widths[0]))
    return sorted(found)


def with_slope(p, shock=None):
    population = Population(R, p, 1.0, CATCH, shock)
    return nanoseconds(lambda: population.level(1e-4, weights_on(YEARS)), DRAWS * YEARS)


def screened(p):
    rng = np.random.default_rng(0)
    pairs, starts = (R, np.full(DRAWS, 1e4), np.full(DRAWS, p)), np.full((4, 1), 0.5)
    pool = rng.lognormal(0, 0.02, 2**16 + BLOCK)
    offsets = rng.integers(2**16, size=(DRAWS // BLOCK, 4, YEARS + 1), dtype=np.uint16)
    limits, out = np.tile([0.0, 2.0, 0.0], (YEARS + 1, 1)), np.empty((4, DRAWS))
    arguments = pairs, starts, CATCH, pool, offsets, limits, YEARS, out, (0, DRAWS)
    return nanoseconds(lambda: screen(*arguments), out.size * YEARS)


def main():
    times = {
        "Schaefer, with the slope in K": with_slope(1.0),
        "The same with shocks": with_slope(1.0, np.full((YEARS + 1, DRAWS), 0.99)),
        "Any other shape, with the slope": with_slope(0.4),
        "Catch-MSY's search: Schaefer, with shocks and limits": screened(1.0),
        "The same for any other shape": screened(0.4),
    }
    loops = stepping_loops(_kernels.run) + stepping_loops(screen)
    if len(loops) != len(times):
        raise SystemExit(f"{len(loops)} loops compiled to vectors, where {len(times)} should.")
    rate = peak()
    rows = {
        name: {
            "doubles a vector": width,
            "operations": operations,
            "ns": time,
            "ns at the processor's rate": operations / rate,
        }
        for (name, time), (operations, width) in zip(times.items(), loops, strict=True)
    }
    print(json.dumps({"rate": rate, "loops": rows}))


if __name__ == "__main__":
    with one_core():
        main()
