"""Adaptive importance sampling on quasi-random points, for densities of a few dimensions.

A mixture of distributions is moved from a rough start to the target by tempering, so
that it follows a sharp or curved posterior. The answer uses only fresh points from the final
mixture, in independently shifted batches, whose scatter measures the error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import effective_size
from bayes_cmo.engines._proposal import Proposal

_BATCHES = 8
_CHUNK = 8192
_HEAT = 0.7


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
    log_density: Callable[[Array], Array],
    base: Proposal,
    rng: np.random.Generator,
    count: int,
    enough: float = 0.5,
) -> Proposal:
    """A proposal close to the density, starting from one that covers all of its support."""
    proposal, size = base, base.centres.shape[1]
    heat, best, stale = 0.0, (0.0, base), 0
    for _ in range(60):
        points = proposal.draw(proposal.shifts(1, rng), 0, count)
        own = proposal.logpdf(points)
        first, target = base.logpdf(points) - own, log_density(points) - own
        possible = np.isfinite(target)
        if possible.sum() <= 2 * size:
            if count >= 2**17 or (base.light and count >= 2**14):
                break
            count *= 4
            continue
        points, first, target = points[possible], first[possible], target[possible]
        if heat == 1:
            efficiency = effective_size(special.softmax(target)) / count
            stale = 0 if efficiency > 1.15 * best[0] else stale + 1
            best = max(best, (efficiency, proposal), key=lambda pair: pair[0])
            if efficiency > enough or stale == 2:
                return best[1]
        else:
            heat = _next_heat(first, target, heat)
        weights = special.softmax((1 - heat) * first + heat * target)
        proposal = Proposal.fit(points, _clipped(weights, size), rng, light=base.light).guarded(
            base
        )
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


class Region(NamedTuple):
    """One of the parts that add up to a density, and some points spread over where it may lie."""

    log_density: Callable[[Array], Array]
    start: Array


def _by_region(regions: Sequence[Region], rng: np.random.Generator, count: int) -> Proposal:
    """A proposal adapted to each region on its own, so that a broad mode cannot hide a thin one."""
    found, totals = [], []
    for log_density, start in regions:
        base = Proposal.fit(start, np.ones(len(start)), rng, most=1, light=True)

        # Fitted to a flatter density, the mixture reaches along the true one's curved tails.
        def flatter(points: Array, own: Any = log_density, base: Proposal = base) -> Array:
            return _HEAT * own(points) + (1 - _HEAT) * base.logpdf(points)

        proposal = adapt(flatter, base, rng, count, enough=0.3)
        found.append(proposal)
        points = proposal.draw(proposal.shifts(1, rng), 0, count)
        totals.append(np.logaddexp.reduce(log_density(points) - proposal.logpdf(points)))
    shares = np.sqrt(special.softmax(np.maximum(totals, -1e300)))
    kept = [(share, one) for share, one in zip(shares, found, strict=True) if share > 1e-3]
    total, proposal = kept[0]
    for share, other in kept[1:]:
        total = total + share
        proposal = proposal.guarded(other, share / total)
    return proposal


def integrate(
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    rng: np.random.Generator,
    accuracy: Accuracy,
    regions: Sequence[Region] = (),
) -> list[Integral]:
    """Integrate several related densities on shared points, each to `accuracy`.

    `evaluate` gives the log densities and the quantities at some points, a row for each. If
    the densities are noisy estimates, `regions` divide up a smooth approximation of their sum.
    """
    watched, tolerance, least_ess, count, most_points = accuracy
    base = Proposal.fit(start, np.ones(len(start)), rng, most=1, light=bool(regions))
    if regions:
        proposal = _by_region(regions, rng, count)
    else:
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
        lacking = least_ess / min(effective_size(one.weights) for one in possible)
        if (error <= 1 and lacking <= 1) or wanted * _BATCHES >= most:
            return each
        if (error > 2.5 or (regions and lacking > 2.5)) and refits < 4:
            # A mean can hang on a tail that holds little probability. Aim there, and start again.
            focus: Any = sum(
                0.2 * one.weights + np.abs(one.influence(watched)).max(axis=0) for one in possible
            )
            proposal = Proposal.fit(
                points.T, _clipped(focus, points.shape[0]), rng, light=base.light
            ).guarded(base)
            parts, shifts, done, refits = [], proposal.shifts(_BATCHES, rng), 0, refits + 1
            wanted *= 1 if refits == 1 else 2
        else:
            done, wanted = wanted, 2 * wanted


def _clipped(weights: Array, size: int) -> Array:
    """Clipping stops one lucky point from collapsing a mixture onto itself."""
    rank = min(len(weights), 4 * size)
    return np.minimum(weights, np.partition(weights, -rank)[-rank]) + 1e-150
