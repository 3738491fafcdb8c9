"""The curvature of a penalised likelihood, with its largest random term eliminated.

That term's own block is diagonal, so the cost grows only in line with its number of levels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from bayes_cmo._runtime.compile import kernel
from bayes_cmo._runtime.types import Array


@kernel
def _gram(
    places: Array, values: Array, weights: Array, dense: int, size: int
) -> tuple[Array, Array]:
    """The lower triangle of X'WX: its first `dense` columns, and the diagonal of the rest."""
    columns, diagonal = np.zeros((size, dense)), np.zeros(size - dense)
    width = len(places) // len(weights)
    for record in range(len(weights)):
        first = record * width
        for one in range(first, first + width):
            row, scaled = places[one], values[one] * weights[record]
            if not scaled:
                continue
            for other in range(first, one + (row < dense)):
                columns[row, places[other]] += scaled * values[other]
            if row >= dense:
                diagonal[row - dense] += scaled * values[one]
    return columns, diagonal


@dataclass(frozen=True, eq=False)
class Curvature:
    """X'WX and a penalty. `reduced` is what is left for the dense columns, given the others."""

    reduced: Array
    across: Array
    diagonal: Array

    @classmethod
    def of(cls, X: Any, weights: Array, penalty: Array, last_precision: float) -> "Curvature":
        dense = len(penalty)
        columns, diagonal = _gram(X.indices, X.data, weights, dense, X.shape[1])
        square, diagonal = columns[:dense], diagonal + last_precision
        across = columns[dense:] / diagonal[:, None]
        return cls(
            square + np.tril(square, -1).T + penalty - columns[dense:].T @ across, across, diagonal
        )

    @cached_property
    def _factor(self) -> tuple[Array, bool]:
        return linalg.cho_factor(self.reduced, check_finite=False)

    def solve(self, gradient: Array) -> Array:
        """Newton's step."""
        first, last = np.split(gradient, [len(self.reduced)])
        step = linalg.cho_solve(self._factor, first - last @ self.across, check_finite=False)
        return np.append(step, last / self.diagonal - self.across @ step)

    @cached_property
    def covariance(self) -> Array:
        """Of the dense columns' coefficients."""
        return linalg.cho_solve(self._factor, np.eye(len(self.reduced)), check_finite=False)

    def given_the_rest(self, chosen: Array) -> tuple[Array, float]:
        """The covariance of some dense columns, and the last term's total variance, were the other
        coefficients known."""
        inverse, across = (
            np.linalg.inv(self.reduced[np.ix_(chosen, chosen)]),
            self.across[:, chosen],
        )
        covariance = np.zeros_like(self.reduced)
        covariance[np.ix_(chosen, chosen)] = inverse
        return covariance, float((1 / self.diagonal).sum() + (across @ inverse * across).sum())
