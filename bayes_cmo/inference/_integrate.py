"""Adaptive importance sampling on quasi-random points, for densities of a few dimensions.

A mixture of Student-t distributions is moved from a rough start to the target by tempering, so
that it follows a sharp or curved posterior. The answer uses only fresh points from the final
mixture, in independently shifted batches, whose scatter measures the error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_cmo._types import Array
from bayes_cmo.inference._weights import effective_size, resample

_BATCHES = 8
_CHUNK = 8192
_FITTED_POINTS = 2000


@dataclass(frozen=True)
class Proposal:
    """A mixture whose components are linear maps of independent Student-t variables."""

    weights: Array
    centres: Array
    roots: Array

    @classmethod
    def fit(
        cls, points: Array, weights: Array, rng: np.random.Generator, most: int = 8
    ) -> "Proposal":
        """Fit to weighted points by a few steps of EM, with as many components as they support."""
        effective, size = effective_size(weights), points.shape[1]
        chosen, copies = np.unique(resample(weights, _FITTED_POINTS, rng), return_counts=True)
        points, weights, effective = (
            points[chosen],
            copies / _FITTED_POINTS,
            min(effective, len(chosen)),
        )
        count = int(np.clip(effective // (25 * size), 1, most))
        centred = points - weights @ points
        overall = (centred.T * weights) @ centred + 1e-14 * np.eye(size)
        centres = points[rng.choice(len(points), count, replace=False, p=weights)]
        roots = np.repeat(np.linalg.cholesky(overall)[None] * 0.7, count, axis=0)
        mixture = cls(np.full(count, 1 / count), centres, roots)
        for _ in range(1 if count == 1 else 6):
            terms = mixture._terms(points)[0] + 1e-300
            shares = terms / terms.sum(axis=0) * weights + 1e-300
            mass = shares.sum(axis=1)
            centres = shares @ points / mass[:, None]
            offsets = points - centres[:, None]
            spread = (offsets.swapaxes(1, 2) * shares[:, None]) @ offsets / mass[:, None, None]
            # A component that rests on few points borrows some of the overall spread.
            borrowed = 1 / (1 + (mass * effective / size) ** 2)[:, None, None]
            spread += (borrowed + 1e-6) * overall
            mixture = cls(mass / mass.sum(), centres, np.linalg.cholesky(spread))
        return mixture

    def guarded(self, base: "Proposal") -> "Proposal":
        """With an eighth of the weight on `base`, so that no far tail or mode goes unseen."""
        return Proposal(
            np.append(base.weights / 8, self.weights * 7 / 8),
            np.concatenate([base.centres, self.centres]),
            np.concatenate([base.roots, self.roots]),
        )

    def draw(self, shifts: Array, first: int, last: int) -> Array:
        """A stretch of the Sobol sequence under each digital shift in turn."""
        size = self.centres.shape[1]
        base = _sobol(size + 1, 1 << (last - 1).bit_length())[first:last]
        cube = ((base[:, None] ^ shifts).reshape(-1, size + 1) + 0.5) / 2**30
        which = np.searchsorted(np.cumsum(self.weights)[:-1], cube[:, 0])
        # The quantiles of Student's t on four degrees of freedom have a closed form.
        root = 2 * np.sqrt(cube[:, 1:] * (1 - cube[:, 1:]))
        scores = 2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0))
        scores = np.copysign(scores, cube[:, 1:] - 0.5)
        return self.centres[which] + np.einsum("nij,nj->ni", self.roots[which], scores)

    def shifts(self, count: int, rng: np.random.Generator) -> Array:
        """Random digital shifts, each of which makes the sequence an independent sample."""
        return rng.integers(2**30, size=(count, self.centres.shape[1] + 1))

    def logpdf(self, points: Array) -> Array:
        """The log density."""
        terms, log_scale = self._terms(points)
        return np.log(terms.sum(axis=0) + 1e-300) + log_scale

    def _terms(self, points: Array) -> tuple[Array, float]:
        """Each component's density, and the log of their common factor."""
        scores = np.linalg.inv(self.roots) @ (points.T - self.centres[..., None])
        inverse = 1 / (1 + 0.25 * scores**2).prod(axis=1)
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, 0, 1, 2)).sum(axis=1)
        terms = inverse**2 * np.sqrt(inverse) * np.exp(heights - heights.max())[:, None]
        return terms, heights.max() + points.shape[1] * math.log(3 / 8)


@lru_cache(maxsize=32)
def _sobol(size: int, count: int) -> Array:
    from scipy.stats import qmc  # slow to import

    return (qmc.Sobol(size, bits=30, rng=0).random(count) * 2**30).astype(np.int64)


@dataclass(frozen=True)
class Integral:
    """One density's weighted points, from `_BATCHES` independent shifts in turn.

    `values` has a row for each quantity whose mean is wanted.
    """

    points: Array
    values: Array
    log_weights: Array

    @cached_property
    def weights(self) -> Array:
        """Weights that sum to one; all zero if the density was zero at every point."""
        found = np.isfinite(self.log_weights).any()
        return special.softmax(self.log_weights) if found else np.zeros(len(self.points))

    @property
    def log_total(self) -> tuple[float, float]:
        """The log of the density's integral, and its standard error."""
        total = special.logsumexp(self.log_weights) - np.log(len(self.log_weights))
        return float(total), float(self._error(self.weights))

    @cached_property
    def means(self) -> Array:
        """The mean of each quantity."""
        return self.values @ self.weights

    def influence(self, watched: int) -> Array:
        """Each point's share in the relative error of the first `watched` means."""
        return (self.values[:watched] / self.means[:watched, None] - 1) * self.weights

    def relative_error(self, watched: int) -> float:
        """The largest relative standard error among the first `watched` means."""
        return float(self._error(self.influence(watched)).max()) if self.weights.any() else np.inf

    def _error(self, terms: Array) -> Array:
        sums = terms.reshape(*terms.shape[:-1], -1, _BATCHES).sum(axis=-2)
        return sums.std(axis=-1, ddof=1) * np.sqrt(_BATCHES)


def adapt(
    log_density: Callable[[Array], Array], base: Proposal, rng: np.random.Generator, count: int
) -> Proposal:
    """A proposal close to the density, starting from one that covers all of its support."""
    proposal, size = base, base.centres.shape[1]
    heat, best, stale = 0.0, (0.0, base), 0
    for _ in range(60):
        points = proposal.draw(proposal.shifts(1, rng), 0, count)
        own = proposal.logpdf(points)
        first, target = base.logpdf(points) - own, log_density(points) - own
        if (possible := np.isfinite(target)).sum() <= 2 * size:
            count = min(4 * count, 2**17)
            continue
        points, first, target = points[possible], first[possible], target[possible]
        if heat == 1:
            efficiency = effective_size(special.softmax(target)) / count
            stale = 0 if efficiency > 1.15 * best[0] else stale + 1
            best = max(best, (efficiency, proposal), key=lambda pair: pair[0])
            if efficiency > 0.5 or stale == 2:
                return best[1]
        else:
            heat = _next_heat(first, target, heat)
        weights = special.softmax((1 - heat) * first + heat * target)
        proposal = Proposal.fit(points, _clipped(weights, size), rng).guarded(base)
    return proposal


def _next_heat(first: Array, target: Array, heat: float) -> float:
    """The hottest tempering that keeps a quarter of the present effective size."""

    def size(value: float) -> float:
        return effective_size(special.softmax((1 - value) * first + value * target))

    wanted, low, high = 0.25 * size(heat), heat, 1.0
    if size(1.0) >= wanted:
        return 1.0
    for _ in range(12):
        middle = (low + high) / 2 if low > 0 else high / 8
        low, high = (middle, high) if size(middle) >= wanted else (low, middle)
    return max(low, heat * 1.05, 1e-12) if heat * 1.05 < 1 else 1.0


class Accuracy(NamedTuple):
    """When to stop integrating.

    That is when the first `watched` means have a relative standard error within `tolerance` and
    the points are worth `least_ess` independent ones, or when `most_points` have been tried. Each
    batch starts with `batch` points.
    """

    watched: int
    tolerance: float
    least_ess: float
    batch: int
    most_points: int = 2**20


def integrate(
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    rng: np.random.Generator,
    accuracy: Accuracy,
) -> list[Integral]:
    """Integrate several related densities on shared points, each to `accuracy`.

    `evaluate` gives the log densities and the quantities at some points, a row for each.
    """
    watched, tolerance, least_ess, count, most_points = accuracy
    base = Proposal.fit(start, np.ones(len(start)), rng, most=1)
    proposal = adapt(lambda points: np.logaddexp.reduce(evaluate(points)[0]), base, rng, count)
    parts: list[tuple[Array, Array, Array]] = []
    shifts, done, wanted, refits = proposal.shifts(_BATCHES, rng), 0, count, 0
    most = max(most_points, 8 * least_ess)
    while True:
        for first in range(done, wanted, _CHUNK // _BATCHES):
            points = proposal.draw(shifts, first, min(wanted, first + _CHUNK // _BATCHES))
            densities, values = evaluate(points)
            values = np.where(np.isfinite(densities).any(axis=0), values, 0)
            parts.append((points.T, values, densities - proposal.logpdf(points)))
        points, values, log_weights = map(np.hstack, zip(*parts, strict=True))
        each = [Integral(points.T, values, own) for own in log_weights]
        if not (possible := [one for one in each if one.weights.any()]):
            return each
        error = max(one.relative_error(watched) for one in possible) / tolerance
        enough = min(effective_size(one.weights) for one in possible) >= least_ess
        if (error <= 1 and enough) or wanted * _BATCHES >= most:
            return each
        if error > 2.5 and refits < 4:
            # A mean can hang on a tail that holds little probability. Aim there, and start again.
            focus: Any = sum(
                0.2 * one.weights + np.abs(one.influence(watched)).max(axis=0) for one in possible
            )
            proposal = Proposal.fit(points.T, _clipped(focus, points.shape[0]), rng).guarded(base)
            parts, shifts, done, refits = [], proposal.shifts(_BATCHES, rng), 0, refits + 1
            wanted *= 1 if refits == 1 else 2
        else:
            done, wanted = wanted, 2 * wanted


def _clipped(weights: Array, size: int) -> Array:
    """Clipping stops one lucky point from collapsing a mixture onto itself."""
    rank = min(len(weights), 4 * size)
    return np.minimum(weights, np.partition(weights, -rank)[-rank]) + 1e-300
