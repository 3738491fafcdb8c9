"""Smooth terms: a basis, and the penalty on its wiggles. Neither basis has a constant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_cmo._runtime.types import Array

_MOST_KNOTS, _CHUNK = 1500, 10_000


class Smooth(NamedTuple):
    """`encode` gives the places and values of each record's entries in the basis."""

    encode: Callable[[Array], tuple[Array, Array]]
    penalty: Array
    rank: int


def curve(points: Array, size: int) -> Smooth:
    """Cubic B-splines with knots at the quantiles, and their squared second derivative.

    Beyond the records' range the curve is level.
    """
    from scipy.interpolate import BSpline

    inner = np.quantile(np.unique(points), np.linspace(0, 1, size - 2))
    low, span = inner[0], np.ptp(inner)
    knots = np.pad((inner - low) / span, 3, mode="edge")
    nodes, weights = np.polynomial.legendre.leggauss(2)
    widths = np.diff(knots[3:-3])[:, None]
    at = (knots[3:-4, None] + widths * (nodes + 1) / 2).ravel()
    bends = BSpline(knots, np.eye(size), 3)(at, nu=2)[:, 1:]

    def encode(points: Array) -> tuple[Array, Array]:
        basis = BSpline.design_matrix(np.clip((points[:, 0] - low) / span, 0, 1), knots, 3)
        places, values = basis.indices.reshape(-1, 4), basis.data.reshape(-1, 4)
        return np.maximum(places - 1, 0), values * (places > 0)

    return Smooth(encode, _scaled(bends.T * (widths * weights / 2).ravel() @ bends), size - 2)


def surface(points: Array, size: int) -> Smooth:
    """Wood's (2003) thin plate regression spline. Both quantities must be in one unit."""
    from scipy.linalg import null_space
    from scipy.sparse.linalg import eigsh
    from scipy.spatial.distance import cdist

    centre, scale = points.mean(axis=0), points.std(axis=0).max()
    knots = np.unique((points - centre) / scale, axis=0)
    knots = knots[np.sort(np.random.default_rng(0).permutation(len(knots))[:_MOST_KNOTS])]

    def radial(at: Array) -> Array:
        squares = cdist(at, knots, "sqeuclidean") + 1e-300
        return squares * np.log(squares)

    values, vectors = eigsh(radial(knots), size, v0=np.ones(len(knots)))
    free = null_space(np.column_stack([np.ones(len(knots)), knots]).T @ vectors)
    # In these directions the penalty is a plain sum of squares.
    energy, directions = np.linalg.eigh(free.T * values @ free)
    weights = vectors @ free @ directions / np.sqrt(np.abs(energy))
    weights /= (radial(knots) @ weights).std(axis=0).max()

    def encode(points: Array) -> tuple[Array, Array]:
        at, where = np.unique(((points - centre) / scale) @ [1, 1j], return_inverse=True)
        at = np.column_stack([at.real, at.imag])
        parts = [
            radial(at[first : first + _CHUNK]) @ weights for first in range(0, len(at), _CHUNK)
        ]
        basis = np.column_stack([np.vstack(parts), at])[where]
        return np.broadcast_to(np.arange(size - 1), basis.shape), basis

    return Smooth(encode, np.diag(np.append(np.ones(size - 3), [0, 0])), size - 3)


def _scaled(penalty: Array) -> Array:
    """So that the smoothest wiggle has a penalty of 1."""
    return penalty / np.linalg.eigvalsh(penalty)[1]
