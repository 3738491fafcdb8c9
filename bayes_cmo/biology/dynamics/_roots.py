"""The solve for u = 1/K.

The level plunges as u nears collapse, so Newton's method overshoots. But u as a function of the
level is close to a parabola. So each step follows the cubic through the last two surviving points
and their slopes, and falls back on Newton's step and then on bisection to stay inside the bracket.
"""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayes_cmo._runtime.compile import inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics._kernels import BLOCK, LEVEL, SLOPE, U, sweep, workspace

_SCAN = 32
_MAX_PASSES = 120

#: A search's bracket, the length of its last step, its passes, and the answer should it stop here;
#: then u, the miss and du/d level at its last surviving point.
type Search = tuple[float, float, float, float, float, float, float, float]
_TOLERANCE = 1e-13


@inline
def begin(low: float, high: float) -> Search:
    """A search whose first pass must be at `low`."""
    return low, high, np.inf, 0.0, np.nan, np.nan, np.nan, np.nan


@inline
def refine(
    search: Search, here: float, level: float, slope: float, target: float
) -> tuple[bool, float, Search]:
    """Given the level at `here`: whether the search is over, its answer or next u, and its state.

    The answer is NaN if the target is out of reach. Where the level leaps past its target between
    neighbouring doubles, it is the neighbour on the surviving side.
    """
    low, high, stride, passes, best, last_u, last_miss, last_rate = search
    miss, rate = level - target, 1 / slope
    if level > 0 and abs(miss) <= _TOLERANCE * target + 2e-16 * abs(here * slope):
        return True, here, search
    low, high = (here, high) if miss > 0 else (low, here)
    if passes > 0 and (best >= 0 or not miss > 0):  # the target has been crossed
        best = low
    if high - low <= 4e-16 * high or passes + 1 == _MAX_PASSES:
        return True, best, search

    apart = 1 / (last_miss - miss)
    secant = (last_u - here) * apart
    bend = (
        miss * miss * apart * (secant - rate - (last_rate + rate - 2 * secant) * apart * last_miss)
    )
    u = here - miss * rate + bend
    if low < u < high and abs(u - here) < stride:
        # So near that the step is as good as straight, and a pass to confirm it would be wasted.
        if abs(miss) < 1e-7 * target and abs(bend * slope) <= _TOLERANCE * target:
            return True, u, search
    else:
        u = here - miss * rate
        if not (low < u < high and abs(u - here) < stride):
            u = 0.5 * (low + high)
    last = (here, miss, rate) if level > 0 else (last_u, last_miss, last_rate)
    return False, u, (low, high, abs(u - here), passes + 1, best, *last)


@kernel
def solve(model: tuple, target: Array, weights: Array, low: Array, high: Array) -> Array:
    """The u = 1/K between `low` and `high` at which each draw's level is `target`, or NaN.

    Finished draws leave the block and waiting ones take their place.
    """
    (work, draws), no_paths = workspace(), np.empty((0, 0))
    u, searches = np.empty(len(target)), np.empty((BLOCK, 8))
    n = waiting = 0
    while n > 0 or waiting < len(u):
        while n < BLOCK and waiting < len(u):
            draws[n], work[U + n] = waiting, low[waiting]
            _store(searches, n, begin(low[waiting], high[waiting]))
            n, waiting = n + 1, waiting + 1
        sweep(work, draws, n, model, weights, no_paths)
        unfinished = 0
        for i in range(n):
            j = draws[i]
            over, u[j], search = refine(
                _load(searches, i), work[U + i], work[LEVEL + i], work[SLOPE + i], target[j]
            )
            draws[unfinished], work[U + unfinished] = j, u[j]
            _store(searches, unfinished, search)
            unfinished += not over
        n = unfinished
    return u


@inline
def _load(searches: Array, row: int) -> Search:
    return to_fixed_tuple(searches[row], 8)


@inline
def _store(searches: Array, row: int, search: Search) -> None:
    for at in range(8):
        searches[row, at] = search[at]


@kernel
def bracket_roots(model: tuple, target: Array, weights: Array, low: Array, high: Array) -> Array:
    """Count each draw's roots on a grid, and narrow its bracket on u to the one of smallest K.

    The level falls as u rises for r up to 1, so only draws above that can have several.
    """
    (work, draws), no_paths = workspace(), np.empty((0, 0))
    roots = np.ones(len(target), np.int64)
    for j in range(len(target)):
        if model[0][j] <= 1:
            continue
        u = max(low[j], high[j] * 1e-4)
        ratio = (high[j] / u) ** (1 / (_SCAN - 1))
        for i in range(_SCAN):
            draws[i], work[U + i] = j, u
            u *= ratio
        work[U], work[U + _SCAN - 1] = low[j], high[j]
        sweep(work, draws, _SCAN, model, weights, no_paths)
        roots[j] = 0
        for i in range(_SCAN - 1):
            before, after = work[LEVEL + i] > target[j], work[LEVEL + i + 1] > target[j]
            roots[j] += before != after
            if before and not after:
                low[j], high[j] = work[U + i], work[U + i + 1]
    return roots
