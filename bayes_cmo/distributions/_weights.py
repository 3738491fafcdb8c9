"""Importance weights."""

import numpy as np

from bayes_cmo._runtime.types import Array


def effective_size(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The positions of `count` equally weighted draws, chosen systematically, in random order."""
    edges = np.cumsum(weights / weights.sum())
    chosen = np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])
    return rng.permutation(chosen)
