"""Which trajectories keep to their limits: lower < B/K <= upper, and biomass at least `least`."""

import numpy as np

from bayes_cmo._runtime.compile import borrowing, inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics._kernels import BLOCK, LEVEL, P, R, U, X, spread, workspace
from bayes_cmo.biology.dynamics._step import step

_K = LEVEL  # a row of the work array that a screen has no other use for


@inline
def _inside(b_k: float, K: float, lower: float, upper: float, least: float) -> bool:
    return (b_k > lower) & (b_k <= upper) & (b_k * K >= least)


@kernel
def within(paths: Array, K: Array, lower: Array, upper: Array, least: Array) -> Array:
    """Whether each stored trajectory keeps to the limits in every year."""
    inside = np.ones(len(K), np.bool_)
    for t in range(len(paths)):
        year, limits = paths[t], (lower[t], upper[t], least[t])
        for i in range(len(K)):
            inside[i] &= _inside(year[i], K[i], *limits)
    return inside


@inline
def _advance(
    work: Array, n: int, catch: float, shock: Array, limits: tuple, schaefer: bool
) -> None:
    for i in range(n):
        own = work[R + i], work[U + i], work[P + i], catch, shock[i]
        x = step(work[X + i], 0.0, *own, -np.inf, np.inf, schaefer)[0]
        work[X + i] = x if _inside(x, work[_K + i], *limits) else 0.0


@kernel
def screen(
    pairs: tuple,
    starts: Array,
    catch: Array,
    pool: Array,
    offsets: Array,
    limits: Array,
    final: int,
    out: Array,
    span: tuple,
) -> None:
    """Run the `pairs` (r, K, p) in `span` from each row of `starts`, without storing trajectories.

    `out`, start by pair, gets B/K in the year at `final`. It gets zero if the stock collapses or
    leaves `limits`, which has a row for each year, at any time.

    Pair i of block b takes its shock in year t from ``pool[offsets[b, start, t] + i]``. `starts`
    has a column for each pair, or one for all.
    """
    r, K, p = pairs
    work, draws = workspace()
    for first in range(span[0], span[1], BLOCK):
        n, schaefer = min(BLOCK, span[1] - first), True
        for i in range(n):
            work[R + i], work[P + i], work[_K + i] = r[first + i], p[first + i], K[first + i]
            draws[i], work[U + i] = first + i, 1 / K[first + i]
            schaefer &= p[first + i] == 1
        for level in range(len(starts)):
            spread(work, X, starts, level, draws, n)
            years = catch, offsets[first // BLOCK, level], limits
            _run(work, n, schaefer, years, pool, final, out[level, first:])


@borrowing
def _run(
    work: Array, n: int, schaefer: bool, years: tuple, pool: Array, final: int, out: Array
) -> None:
    catch, offsets, limits = years
    for t in range(len(limits)):
        shock, allowed = pool[offsets[t] :], (limits[t, 0], limits[t, 1], limits[t, 2])
        if t == 0:
            for i in range(n):
                x = work[X + i] * shock[i]
                work[X + i] = x if _inside(x, work[_K + i], *allowed) else 0.0
        elif schaefer:
            _advance(work, n, catch[t - 1], shock, allowed, True)
        else:
            _advance(work, n, catch[t - 1], shock, allowed, False)
        if t == final:
            for i in range(n):
                out[i] = work[X + i]
    for i in range(n):
        out[i] = out[i] if work[X + i] > 0 else 0.0
