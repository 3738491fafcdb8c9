"""Many one-dimensional minimisations at once."""

from collections.abc import Callable

import numpy as np

from bayes_cmo._runtime.types import Array

_GOLDEN = (3 - 5**0.5) / 2


def minimise_each(objective: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
    """Where each element of `objective` is least, and that value.

    `grid` has a sorted column for each element. Its best point is refined by golden-section search
    between its neighbours, which needs no derivatives and tolerates infinite values.
    """
    heights, columns = np.array([objective(row) for row in grid]), np.arange(grid.shape[1])
    at = heights.argmin(axis=0)
    best, least = grid[at, columns], heights[at, columns]
    low = np.where(grid < best, grid, grid[0]).max(axis=0)
    high = np.where(grid > best, grid, grid[-1]).min(axis=0)
    for _ in range(32):
        upward = high - best > best - low
        trial = best + _GOLDEN * (np.where(upward, high, low) - best)
        height = objective(trial)
        better = height < least
        edge = np.where(better, best, trial)
        low, high = np.where(upward == better, edge, low), np.where(upward != better, edge, high)
        best, least = np.where(better, trial, best), np.minimum(height, least)
    return best, least
