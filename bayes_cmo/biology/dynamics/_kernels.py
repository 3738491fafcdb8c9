"""Trajectories of many draws at once.

Years are serial and draws are not, so draws sit in the inner loop, a block at a time. A block's
columns are rows of one flat work array, which lets LLVM see that they do not overlap.

A trajectory's *level* is a weighted harmonic mean of its B/K, 1 / sum(w / x). With all the weight
on one year it is that year's B/K. It is zero if the stock has collapsed by a weighted year.
"""

import numpy as np

from bayes_cmo._runtime.compile import borrowing, inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics._step import growth, step

BLOCK = 128
X, X_U, R, U, P, CATCH, SHOCK, LEVEL, SLOPE, END = (i * BLOCK for i in range(10))


@inline
def spread(work: Array, row: int, values: Array, t: int, draws: Array, n: int) -> None:
    """Copy year t of `values`, whose one column is shared or which has a column a draw."""
    out = work[row:]  # an index that might be negative would stop the loops from vectorising
    if values.shape[1] == 1:
        shared = values[t, 0]
        for i in range(n):
            out[i] = shared
    elif draws[n - 1] - draws[0] == n - 1:  # consecutive, so a plain copy will do
        year = values[t, draws[0] :]
        for i in range(n):
            out[i] = year[i]
    else:
        year = values[t]
        for i in range(n):
            out[i] = year[np.uint64(draws[i])]


@inline
def _advance(work: Array, n: int, limit: float, ceiling: float, schaefer: bool) -> None:
    for i in range(n):
        own = work[R + i], work[U + i], work[P + i], work[CATCH + i], work[SHOCK + i]
        work[X + i], work[X_U + i] = step(
            work[X + i], work[X_U + i], *own, limit, ceiling, schaefer
        )


@inline
def _advance_plainly(work: Array, n: int, catch: float, ceiling: float) -> None:
    """The commonest case: Schaefer's model with one catch, no shock and no low-biomass limit."""
    for i in range(n):
        work[X + i], work[X_U + i] = step(
            work[X + i],
            work[X_U + i],
            work[R + i],
            work[U + i],
            1,
            catch,
            1,
            -np.inf,
            ceiling,
            True,
        )


@borrowing
def sweep(work: Array, draws: Array, n: int, model: tuple, weights: Array, paths: Array) -> None:
    """Run `draws[:n]` at the 1/K in `work`, leaving their level and its slope in 1/K there.

    If `paths` has rows, the draws must be consecutive, and their B/K is written to it.
    """
    r, p, start, catch, shock, gain, limit, ceiling = model
    schaefer = True
    spread(work, SHOCK, shock, 0, draws, n)
    for i in range(n):
        j = draws[i]
        work[R + i], work[P + i] = r[j], p[j]
        work[X + i] = min(start[j] * work[SHOCK + i], ceiling)
        work[X_U + i] = work[LEVEL + i] = work[SLOPE + i] = 0.0
        schaefer &= p[j] == 1
    plain = schaefer and limit == 0 and catch.shape[1] == shock.shape[1] == 1 and not gain.size
    for t in range(max(len(weights), len(paths))):
        if t > 0 and plain and shock[t, 0] == 1:
            _advance_plainly(work, n, catch[t - 1, 0], ceiling)
        elif t > 0:
            spread(work, CATCH, catch, t - 1, draws, n)
            spread(work, SHOCK, shock, t, draws, n)
            for i in range(n if gain.size else 0):
                work[R + i] = r[draws[i]] * gain[t - 1, draws[i]]
            if schaefer:
                _advance(work, n, limit, ceiling, True)
            else:
                _advance(work, n, limit, ceiling, False)
        if t < len(weights) and weights[t] > 0:
            weight = weights[t]
            for i in range(n):
                inverse = 1 / work[X + i]
                work[LEVEL + i] += weight * inverse
                work[SLOPE + i] += weight * inverse * inverse * work[X_U + i]
        if t < len(paths):
            out = paths[t, draws[0] :]
            for i in range(n):
                out[i] = work[X + i]
    for i in range(n):
        level = 1 / work[LEVEL + i]
        work[LEVEL + i] = level
        work[SLOPE + i] = work[SLOPE + i] * level * level if level > 0 else 0.0


@kernel
def run(model: tuple, u: Array, weights: Array, paths: Array, out: Array, span: tuple) -> None:
    """For the draws in `span`, write the level and its slope in u = 1/K to the rows of `out`.

    Fills `paths`, year by draw, if it has rows.
    """
    work, draws = workspace()
    for first in range(span[0], span[1], BLOCK):
        n = min(BLOCK, span[1] - first)
        for i in range(n):
            draws[i], work[U + i] = first + i, u[first + i]
        sweep(work, draws, n, model, weights, paths)
        for i in range(n):
            out[0, first + i], out[1, first + i] = work[LEVEL + i], work[SLOPE + i]


@kernel
def workspace() -> tuple[Array, Array]:
    """The work array, starting on a cache line so that no vector straddles two, and the draws."""
    room = np.empty(END + 8)
    return room[(-np.int64(room.ctypes.data) % 64) // 8 :], np.empty(BLOCK, np.int64)


@kernel
def production(x: Array, p: Array, limit: float) -> Array:
    """g(x), element by element."""
    g = np.empty(len(x))
    for i in range(len(x)):
        g[i] = growth(x[i], p[i], limit, False)[0]
    return g
