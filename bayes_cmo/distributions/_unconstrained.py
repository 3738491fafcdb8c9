"""The map from a prior's support to the real line, shared by NUTS and integration.

x = lower + 1 / (e^-z + 1/width) is logistic for a finite width and exponential for an infinite
one. `xp` is NumPy or `pytensor.tensor`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.distributions._base import Prior


def constrain(z: Tensor, lower: Tensor, inverse_width: Tensor, xp: Any = np) -> Tensor:
    """From the real line to the support."""
    return lower + 1 / (xp.exp(-z) + inverse_width)


def unconstrain(x: Tensor, lower: Tensor, inverse_width: Tensor, xp: Any = np) -> Tensor:
    """From the support to the real line."""
    return -xp.log(1 / (x - lower) - inverse_width)


def log_jacobian(z: Tensor, inverse_width: Tensor, xp: Any = np) -> Tensor:
    """ln dx/dz."""
    return -z - 2 * xp.log(xp.exp(-z) + inverse_width)


def supports(priors: Sequence[Prior]) -> tuple[Array, Array]:
    """Each prior's lower bound, and the inverse of its width."""
    lower, upper = np.array([prior.support for prior in priors]).T
    return lower.copy(), 1 / (upper - lower)


def packed(priors: Sequence[Prior]) -> Array:
    """The priors' densities as the rows of one matrix."""
    rows = [prior._packed for prior in priors]
    table = np.zeros((len(rows), max(map(len, rows))))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
