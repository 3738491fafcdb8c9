"""Adaptive importance sampling on quasi-random points, for densities of a few dimensions.

A mixture of Student-t distributions is moved from a rough start to the target by tempering, so
that it follows a sharp or curved posterior. The answer uses only fresh points from the final
mixture, in independently scrambled batches, whose scatter measures the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayes_cmo._types import Array

_DEGREES = 6.0
_MIN_BATCHES = 8


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate Student-t distributions."""

    weights: Array
    centres: Array
    roots: Array

    @classmethod
    def fit(cls, points: Array, weights: Array, most: int, rng: np.random.Generator) -> "Proposal":
        """Fit to weighted points by a few steps of EM, with as many components as they support."""
        keep = weights > weights.max() * 1e-4
        points, weights = points[keep], weights[keep] / weights[keep].sum()
        effective, size = effective_size(weights), points.shape[1]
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
        cube = np.clip(qmc.Sobol(size + 4, rng=rng).random(count), 1e-12, 1 - 1e-12)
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
    """Weighted points, in equal batches of independent scrambles."""

    points: Array
    log_weights: Array
    batches: int

    @property
    def weights(self) -> Array:
        """Weights that sum to one."""
        return special.softmax(self.log_weights)

    @property
    def log_total(self) -> tuple[float, float]:
        """The log of the density's integral, and its standard error."""
        shares = self.weights.reshape(self.batches, -1).sum(axis=1) * self.batches
        total = special.logsumexp(self.log_weights) - np.log(len(self.log_weights))
        return float(total), float(shares.std(ddof=1) / np.sqrt(self.batches))

    def mean(self, values: Array) -> tuple[float, float]:
        """The mean of a value at each point, and its standard error."""
        weights = self.weights
        values = np.where(weights > 0, values, 0)
        mean = weights @ values
        errors = (weights * (values - mean)).reshape(self.batches, -1).sum(axis=1) * self.batches
        return float(mean), float(errors.std(ddof=1) / np.sqrt(self.batches))


def effective_size(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The positions of `count` equally weighted draws, chosen systematically, in random order."""
    edges = np.cumsum(weights / weights.sum())
    chosen = np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])
    return rng.permutation(chosen)


def adapt(
    log_density: Callable[[Array], Array],
    start: Array,
    rng: np.random.Generator,
    *,
    count: int = 4096,
    components: int = 8,
) -> Proposal:
    """A proposal close to the density, starting from points spread over all of its support."""
    base = proposal = Proposal.fit(start, np.ones(len(start)), 1, rng).widened()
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
        # Clipping stops one lucky point from collapsing the mixture onto itself.
        weights = np.minimum(weights, np.sort(weights)[-min(len(weights), 4 * start.shape[1])])
        proposal = Proposal.fit(points, weights + 1e-300, components, rng).widened()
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
    log_density: Callable[[Array], Array],
    proposal: Proposal,
    rng: np.random.Generator,
    *,
    enough: Callable[[Integral], bool],
    count: int = 4096,
    most_batches: int = 256,
) -> Integral:
    """Add batches of `count` points, half as many again each time, until there are `enough`."""
    points: list[Array] = []
    log_weights: list[Array] = []
    batches = _MIN_BATCHES
    while True:
        while len(points) < batches:
            points.append(proposal.draw(count, rng))
            log_weights.append(log_density(points[-1]) - proposal.logpdf(points[-1]))
        integral = Integral(np.concatenate(points), np.concatenate(log_weights), batches)
        if batches >= most_batches or enough(integral):
            return integral
        batches = min(most_batches, batches * 3 // 2)
