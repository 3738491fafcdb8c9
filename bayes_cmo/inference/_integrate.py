"""Adaptive importance sampling on quasi-random points, for densities of a few dimensions.

A mixture of Student-t distributions is moved from a rough start to the target by tempering, so
that it follows a sharp or curved posterior. The answer uses only fresh points from the final
mixture, in independently scrambled batches, whose scatter measures the error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayes_cmo._types import Array
from bayes_cmo.inference._weights import effective_size, resample

_DEGREES = 6.0
_MIN_BATCHES = 8
_FITTED_POINTS = 2000


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate Student-t distributions."""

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
            shares = special.softmax(mixture._log_terms(points), axis=0) * weights + 1e-300
            mass = shares.sum(axis=1)
            centres = shares @ points / mass[:, None]
            offsets = points - centres[:, None]
            spread = (offsets.swapaxes(1, 2) * shares[:, None]) @ offsets / mass[:, None, None]
            # A component that rests on few points borrows some of the overall spread.
            borrowed = 1 / (1 + (mass * effective / size) ** 2)[:, None, None]
            spread += (borrowed + 1e-6) * overall
            mixture = cls(mass / mass.sum(), centres, np.linalg.cholesky(spread))
        return mixture

    def widened(self) -> "Proposal":
        """With a tenth of the weight on broad copies, which keeps the weights bounded."""
        return Proposal(
            np.append(0.9 * self.weights, 0.1 * self.weights),
            np.concatenate([self.centres] * 2),
            np.concatenate([self.roots, 3 * self.roots]),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Scrambled Sobol points; `count` is a power of two."""
        size = self.centres.shape[1]
        cube = qmc.Sobol(size + 4, bits=20, rng=rng).random(count) + 2.0**-21
        which = np.searchsorted(np.cumsum(self.weights)[:-1], cube[:, 0])
        chi_square = -2 * np.log(cube[:, -3:].prod(axis=1))  # of six degrees of freedom
        scores = special.ndtri(cube[:, 1:-3]) * np.sqrt(_DEGREES / chi_square)[:, None]
        return self.centres[which] + np.einsum("nij,nj->ni", self.roots[which], scores)

    def logpdf(self, points: Array) -> Array:
        """The log density."""
        terms = self._log_terms(points)
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def _log_terms(self, points: Array) -> Array:
        size = points.shape[1]
        scores = np.linalg.inv(self.roots) @ (points.T - self.centres[..., None])
        constants = (
            np.log(self.weights)
            - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
            + special.gammaln((_DEGREES + size) / 2)
            - special.gammaln(_DEGREES / 2)
            - size / 2 * np.log(_DEGREES * np.pi)
        )
        distance = np.einsum("kin,kin->kn", scores, scores)
        return constants[:, None] - (_DEGREES + size) / 2 * np.log1p(distance / _DEGREES)


@dataclass(frozen=True)
class Integral:
    """One density's weighted points, in equal batches of independent scrambles.

    `values` has a row for each quantity whose mean is wanted.
    """

    points: Array
    values: Array
    log_weights: Array
    batches: int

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
        sums = terms.reshape(*terms.shape[:-1], self.batches, -1).sum(axis=-1)
        return sums.std(axis=-1, ddof=1) * np.sqrt(self.batches)


def adapt(
    log_density: Callable[[Array], Array], start: Array, rng: np.random.Generator, count: int
) -> Proposal:
    """A proposal close to the density, starting from points spread over all of its support."""
    base = proposal = Proposal.fit(start, np.ones(len(start)), rng, most=1).widened()
    heat, best, stale = 0.0, (0.0, base), 0
    for _ in range(60):
        points = proposal.draw(count, rng)
        own = proposal.logpdf(points)
        first, target = base.logpdf(points) - own, log_density(points) - own
        if (possible := np.isfinite(target)).sum() <= 2 * start.shape[1]:
            count = min(4 * count, 2**17)
            continue
        points, first, target = points[possible], first[possible], target[possible]
        if heat == 1:
            efficiency = effective_size(special.softmax(target)) / count
            stale = 0 if efficiency > 1.15 * best[0] else stale + 1
            best = max(best, (efficiency, proposal), key=lambda pair: pair[0])
            if efficiency > 0.55 or stale == 2:
                return best[1]
        else:
            heat = _next_heat(first, target, heat)
        weights = special.softmax((1 - heat) * first + heat * target)
        proposal = Proposal.fit(points, _clipped(weights, start.shape[1]), rng).widened()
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


def integrate(
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    rng: np.random.Generator,
    *,
    watched: int,
    tolerance: float,
    least_ess: float,
    count: int,
) -> list[Integral]:
    """Integrate several related densities on shared points, `count` at a time.

    `evaluate` gives the log densities and the quantities at some points, a row for each. It stops
    when the first `watched` means have a relative standard error within `tolerance` under every
    density, or when the budget of points is spent.
    """
    proposal = adapt(lambda points: np.logaddexp.reduce(evaluate(points)[0]), start, rng, count)
    parts: list[tuple[Array, Array, Array]] = []
    batches, refits = _MIN_BATCHES, 0
    most = max(512, int(100 * least_ess / count))
    while True:
        while len(parts) < batches:
            points = proposal.draw(count, rng)
            densities, values = evaluate(points)
            values = np.where(np.isfinite(densities).any(axis=0), values, 0)
            parts.append((points.T, values, densities - proposal.logpdf(points)))
        points, values, log_weights = map(np.hstack, zip(*parts, strict=True))
        each = [Integral(points.T, values, own, batches) for own in log_weights]
        if not (possible := [one for one in each if one.weights.any()]):
            return each
        short = max(
            max(
                (one.relative_error(watched) / tolerance) ** 2,
                least_ess / effective_size(one.weights),
            )
            for one in possible
        )
        if short <= 1 or batches >= most:
            return each
        if short * batches > 3 * _MIN_BATCHES * 2**refits and refits < 3:
            # A mean can hang on a tail that holds little probability. Aim there, and start again.
            focus = sum(
                0.2 * one.weights + np.abs(one.influence(watched)).max(axis=0) for one in possible
            )
            proposal = Proposal.fit(points.T, _clipped(focus, points.shape[0]), rng).widened()
            parts, refits = [], refits + 1
            batches = _MIN_BATCHES * 2 ** (refits - 1)
        else:
            batches = min(most, int(batches * np.clip(1.1 * short, 1.25, 3)))


def _clipped(weights: Array, size: int) -> Array:
    """Clipping stops one lucky point from collapsing a mixture onto itself."""
    rank = min(len(weights), 4 * size)
    return np.minimum(weights, np.partition(weights, -rank)[-rank]) + 1e-300
