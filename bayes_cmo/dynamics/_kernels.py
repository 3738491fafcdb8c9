"""Many draws at once: trajectories, and the solve for K.

Years are serial and draws are not, so draws sit in the inner loop, a block at a time. A block's
columns are rows of one flat work array, which lets LLVM see that they do not overlap.

A trajectory's *level* is a weighted harmonic mean of its B/K, 1 / sum(w / x). With all the weight
on one year it is that year's B/K. It is zero if the stock has collapsed by a weighted year.
"""

import numpy as np

from bayes_cmo._types import Array
from bayes_cmo.dynamics._compile import borrowing, inline, kernel
from bayes_cmo.dynamics._step import growth, step

_BLOCK = 128
_X, _X_U, _R, _U, _P, _CATCH, _SHOCK, _LEVEL, _SLOPE, _END = (i * _BLOCK for i in range(10))
_SCAN = 32
_MAX_PASSES = 120


@inline
def _spread(work: Array, row: int, values: Array, t: int, draws: Array, n: int) -> None:
    """Copy year t of `values`, whose one column is shared or which has a column a draw."""
    if values.shape[1] == 1:
        shared = values[t, 0]
        for i in range(n):
            work[row + i] = shared
    elif draws[n - 1] - draws[0] == n - 1:  # consecutive, so a plain copy will do
        year = values[t, draws[0] :]
        for i in range(n):
            work[row + i] = year[i]
    else:
        year = values[t]
        for i in range(n):
            work[row + i] = year[np.uint64(draws[i])]


@inline
def _advance(work: Array, n: int, limit: float, ceiling: float, schaefer: bool) -> None:
    for i in range(n):
        work[_X + i], work[_X_U + i] = step(
            work[_X + i],
            work[_X_U + i],
            work[_R + i],
            work[_U + i],
            work[_P + i],
            work[_CATCH + i],
            work[_SHOCK + i],
            limit,
            ceiling,
            schaefer,
        )


@borrowing
def _sweep(work: Array, draws: Array, n: int, model: tuple, weights: Array, paths: Array) -> None:
    """Run `draws[:n]` at the 1/K in `work`, leaving their level and its slope in 1/K there.

    If `paths` has rows, the draws must be consecutive, and their B/K is written to it.
    """
    r, p, start, catch, shock, limit, ceiling = model
    schaefer = True
    _spread(work, _SHOCK, shock, 0, draws, n)
    for i in range(n):
        j = draws[i]
        work[_R + i], work[_P + i] = r[j], p[j]
        work[_X + i] = min(start[j] * work[_SHOCK + i], ceiling)
        work[_X_U + i] = work[_LEVEL + i] = work[_SLOPE + i] = 0.0
        schaefer &= p[j] == 1
    for t in range(max(len(weights), len(paths))):
        if t > 0:
            _spread(work, _CATCH, catch, t - 1, draws, n)
            _spread(work, _SHOCK, shock, t, draws, n)
            if schaefer:
                _advance(work, n, limit, ceiling, True)
            else:
                _advance(work, n, limit, ceiling, False)
        if t < len(weights) and weights[t] > 0:
            weight = weights[t]
            for i in range(n):
                inverse = 1 / work[_X + i]
                work[_LEVEL + i] += weight * inverse
                work[_SLOPE + i] += weight * inverse * inverse * work[_X_U + i]
        if t < len(paths):
            out = paths[t, draws[0] :]
            for i in range(n):
                out[i] = work[_X + i]
    for i in range(n):
        level = 1 / work[_LEVEL + i]
        work[_LEVEL + i] = level
        work[_SLOPE + i] = work[_SLOPE + i] * level * level if level > 0 else 0.0


@kernel
def run(model: tuple, u: Array, weights: Array, paths: Array, out: Array, span: tuple) -> None:
    """For the draws in `span`, write the level and its slope in u = 1/K to the rows of `out`.

    Fills `paths`, year by draw, if it has rows.
    """
    work, draws = np.empty(_END), np.empty(_BLOCK, np.int64)
    for first in range(span[0], span[1], _BLOCK):
        n = min(_BLOCK, span[1] - first)
        for i in range(n):
            draws[i], work[_U + i] = first + i, u[first + i]
        _sweep(work, draws, n, model, weights, paths)
        for i in range(n):
            out[0, first + i], out[1, first + i] = work[_LEVEL + i], work[_SLOPE + i]


@kernel
def bracket_roots(model: tuple, target: Array, weights: Array, low: Array, high: Array) -> Array:
    """Count each draw's roots on a grid, and narrow its bracket on u to the one of smallest K.

    The level falls as u rises for r up to 1, so only draws above that can have several.
    """
    work, draws, no_paths = np.empty(_END), np.empty(_BLOCK, np.int64), np.empty((0, 0))
    roots = np.ones(len(target), np.int64)
    for j in range(len(target)):
        if model[0][j] <= 1:
            continue
        u = max(low[j], high[j] * 1e-4)
        ratio = (high[j] / u) ** (1 / (_SCAN - 1))
        for i in range(_SCAN):
            draws[i], work[_U + i] = j, u
            u *= ratio
        work[_U], work[_U + _SCAN - 1] = low[j], high[j]
        _sweep(work, draws, _SCAN, model, weights, no_paths)
        roots[j] = 0
        for i in range(_SCAN - 1):
            before, after = work[_LEVEL + i] > target[j], work[_LEVEL + i + 1] > target[j]
            roots[j] += before != after
            if before and not after:
                low[j], high[j] = work[_U + i], work[_U + i + 1]
    return roots


@kernel
def solve(model: tuple, target: Array, weights: Array, low: Array, high: Array) -> Array:
    """The u = 1/K between `low` and `high` at which each draw's level is `target`, or NaN.

    Newton's method inside a bisection bracket, which is overwritten. Where the level leaps past
    its target between neighbouring doubles, the answer is the neighbour on the surviving side.
    Finished draws leave the block and waiting ones take their place.
    """
    count = len(target)
    work, draws, no_paths = np.empty(_END), np.empty(_BLOCK, np.int64), np.empty((0, 0))
    u, stride, passes = np.full(count, np.nan), np.full(count, np.inf), np.zeros(count, np.int64)
    crossed = np.zeros(count, np.bool_)
    n = waiting = 0
    while n > 0 or waiting < count:
        while n < _BLOCK and waiting < count:
            draws[n], work[_U + n] = waiting, low[waiting]
            n, waiting = n + 1, waiting + 1
        _sweep(work, draws, n, model, weights, no_paths)
        unfinished = 0
        for i in range(n):
            j, here, slope = draws[i], work[_U + i], work[_SLOPE + i]
            miss = work[_LEVEL + i] - target[j]
            passes[j] += 1
            if work[_LEVEL + i] > 0 and abs(miss) <= 1e-13 * target[j] + 2e-16 * abs(here * slope):
                u[j] = here
                continue
            if miss > 0:
                low[j] = here
            elif passes[j] > 1:
                high[j], crossed[j] = here, True
            else:
                continue
            if high[j] - low[j] <= 4e-16 * high[j] or passes[j] == _MAX_PASSES:
                u[j] = low[j] if crossed[j] else np.nan
                continue
            newton = here - miss / slope
            if not (low[j] < newton < high[j] and abs(newton - here) < stride[j]):
                newton = 0.5 * (low[j] + high[j])
            stride[j] = abs(newton - here)
            draws[unfinished], work[_U + unfinished] = j, newton
            unfinished += 1
        n = unfinished
    return u


@inline
def _inside(b_k: float, K: float, low: float, high: float, least_biomass: float) -> bool:
    return (b_k > low) & (b_k <= high) & (b_k * K >= least_biomass)


@kernel
def within(paths: Array, K: Array, lower: Array, upper: Array, least_biomass: Array) -> Array:
    """Whether each trajectory keeps, in every year, inside the limits on B/K and on biomass."""
    inside = np.ones(len(K), np.bool_)
    for t in range(len(paths)):
        year, low, high, least = paths[t], lower[t], upper[t], least_biomass[t]
        for i in range(len(K)):
            inside[i] &= _inside(year[i], K[i], low, high, least)
    return inside


@kernel
def production(x: Array, p: Array, limit: float) -> Array:
    """g(x), element by element."""
    g = np.empty(len(x))
    for i in range(len(x)):
        g[i] = growth(x[i], p[i], limit, False)[0]
    return g


@kernel
def screen(model: tuple, K: Array, table: Array, keys: Array, limits: tuple, final: int) -> Array:
    """Each draw's B/K in the year at `final`, or NaN if it ever leaves the `limits` of `within`.

    The shocks are ``table[keys]``, year by draw, or none if `keys` is empty. Neither they nor the
    trajectories are stored, since writing them would cost more than working them out.
    """
    r, p, start, catch, _, limit, ceiling = model
    work, found = np.empty(_END), np.empty(len(K))
    for first in range(0, len(K), _BLOCK):
        n, own, schaefer = min(_BLOCK, len(K) - first), K[first:], True
        for i in range(n):
            work[_R + i], work[_P + i], work[_U + i] = r[first + i], p[first + i], 1 / own[i]
            work[_X_U + i], work[_SHOCK + i], work[_LEVEL + i] = 0.0, 1.0, 0.0
            schaefer &= p[first + i] == 1
        for t in range(len(catch) + 1):
            for i in range(n if keys.size else 0):
                work[_SHOCK + i] = table[keys[t, np.uint64(first + i)]]
            taken = catch[max(t - 1, 0), 0]
            for i in range(n):
                work[_CATCH + i] = taken
            if t == 0:
                for i in range(n):
                    work[_X + i] = min(start[first + i] * work[_SHOCK + i], ceiling)
            elif schaefer:
                _advance(work, n, limit, ceiling, True)
            else:
                _advance(work, n, limit, ceiling, False)
            low, high, least = limits[0][t], limits[1][t], limits[2][t]
            for i in range(n):
                kept = work[_LEVEL + i] + (work[_X + i] if t == final else 0.0)
                inside = _inside(work[_X + i], own[i], low, high, least)
                work[_LEVEL + i] = kept if inside else np.nan
        found[first : first + n] = work[_LEVEL : _LEVEL + n]
    return found
