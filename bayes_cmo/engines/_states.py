"""A state-space model as a density over its few parameters.

At each point, one trajectory is drawn from a Gaussian approximation to its posterior (`_smoother`)
and given its exact importance weight. So the density is noisy but unbiased, and integrating it
gives the exact posterior. The random numbers come from the point, so it can be evaluated again.

An index fixes a trajectory's shape far better than its *level*, which can have two modes and is
far from Gaussian. So the mean log B/K over the longest index is one more coordinate.
"""

import math
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import Population
from bayes_cmo.distributions import Prior, as_range, constrain, log_jacobian, supports, unconstrain
from bayes_cmo.engines._arrays import Evaluated, listed
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._importance import Region
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._smoother import NORMAL_BITS, aimed_paths
from bayes_cmo.terms import Guide, Role, Scope, normal_density

#: Steps of Gauss-Newton's method before a trajectory is drawn.
PASSES = 3
#: The level below which a stock is searched for as a depleted one.
_DEPLETED = -1.1


@cache
def _normals() -> Array:
    return special.ndtri((np.arange(2**NORMAL_BITS) + 0.5) / 2**NORMAL_BITS)


@dataclass(frozen=True)
class Sightings:
    """All of a guide's observations, in order of time. `series` is -1 where there is no q."""

    position: Array
    time: Array
    series: Array
    log_b_k: Array
    precision: Array
    q_prior: Array

    @classmethod
    def of(cls, guide: Guide, count: int) -> "Sightings":
        """Gather the sightings of `count` draws."""
        parts = [(np.empty(0, int), np.empty(0), np.empty(0, int), *np.empty((2, 0, count)))]
        prior = np.empty((2, 0))
        for one in guide.sightings:
            rows, series = len(one.position), -1 if one.series is None else one.series
            each = np.broadcast_to(one.time, rows), np.broadcast_to(series, rows)
            values = (np.broadcast_to(v, (rows, count)) for v in (one.log_b_k, 1 / one.variance))
            parts.append((one.position, *each, *values))
            prior = prior if one.series is None else np.array([one.q_mean, one.q_precision])
        position, *rest = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.lexsort((rest[0], position))
        return cls(
            position[order], *(floats(c[order]) if c.ndim > 1 else c[order] for c in rest), prior
        )  # type: ignore[call-arg]

    @cached_property
    def anchor(self) -> int | None:
        """The longest series whose q has a flat prior, if there is one."""
        sizes = np.bincount(self.series[self.series >= 0]) * (self.q_prior[1] == 0)
        return int(sizes.argmax()) if sizes.any() else None

    def log_q_density(self, log_b_k: Array, log_q: Array) -> Array:
        """The density of log q given the trajectory, which keeps the proposal of it honest."""
        total, here = np.zeros(log_b_k.shape[1]), log_b_k[self.position]
        if self.time.any():
            here += self.time[:, None] * (log_b_k[self.position + 1] - here)
        member = floats(self.series == np.arange(len(log_q))[:, None])
        (mean, own), gaps = self.q_prior[..., None], self.log_b_k - here
        precision = member @ self.precision + own
        centre = (member @ (gaps * self.precision) + own * mean) / precision
        terms = np.log(precision / (2 * math.pi)) - precision * (log_q - centre) ** 2
        return total + 0.5 * terms.sum(axis=0)


def sketch(problem: Problem, s: Scope) -> Guide:
    """What the terms say of the draws in `s`, with the biomass's driver first."""
    guide = Guide()
    for term in problem.terms:
        term.sketch(s, guide)
    guide.drivers.sort(key=lambda driver: driver.role)
    return guide


def kernel_inputs(problem: Problem, s: Scope, guide: Guide) -> tuple[tuple, tuple]:
    """The `stock` and the `drivers` that the smoother takes, for draws with no noise yet."""
    count, steps = len(s.K), problem.years + 2
    rate, (sd, keep) = np.empty((steps - 1, count)), np.zeros((2, len(guide.drivers), steps, count))
    rate[:] = s.r
    rate[:-1] *= 1.0 if s.gain is None else s.gain
    taken = np.append(problem.stock.catch, guide.interim_catch)[:, None] / s.K
    for at, driver in enumerate(guide.drivers):
        rows = _rows(driver.role, len(driver.sd))
        sd[at, rows], keep[at, rows] = driver.sd, driver.keep
    roles = np.array([driver.role for driver in guide.drivers], np.int64)
    each = (floats(values, (count,)) for values in (s.p, s.start))
    return (rate, taken, *each, roles, float(problem.low_biomass)), (sd, keep)


def _rows(role: Role, count: int) -> slice:
    """The steps in which a driver acts: a year's catch and growth make the next year's biomass."""
    first = int(role != Role.BIOMASS)
    return slice(first, first + count)


def aim(
    problem: Problem,
    s: Scope,
    guide: Guide,
    level: Array | None,
    keys: Array | None,
    first: Array | None = None,
) -> tuple[Array, dict[str, Array], Array]:
    """A trajectory for each draw, the noise that made it, and its log weight.

    `level` is as described above. With no `keys`, each trajectory is the approximation's mode.
    `first` is a guess at log B/K by step, if there is a better one than the observations give.
    """
    count = len(s.K)
    seen, (stock, drivers) = Sightings.of(guide, count), kernel_inputs(problem, s, guide)
    values, series, prior, anchor = seen.log_b_k, seen.series, seen.q_prior, seen.anchor
    known = (series < 0) | (np.append(prior[1], 0)[series] > 0)
    shifted = values - np.append(prior[0], 0)[series, None] * known[:, None]
    if level is not None and anchor is not None:
        own = series == anchor
        anchor_q = values[own].mean(axis=0) - level
        values = values - own[:, None] * anchor_q
        shifted, known = np.where(own[:, None], values, shifted), own
        series, prior = np.where(own, -1, series - (series > anchor)), np.delete(prior, anchor, 1)
    if first is None:
        first = _first_path(
            problem.years + 2, np.log(s.start), seen.position[known], shifted[known]
        )
    observations = (
        seen.position + 1,
        floats(seen.time),
        series,
        values,
        seen.precision,
        floats(prior),
    )
    chance = (np.ones(count, np.uint64), 0 * _normals()) if keys is None else (keys, _normals())
    b_k, noise, log_q, weight = aimed_paths(stock, drivers, observations, first, chance, PASSES)
    if level is not None and anchor is not None:
        log_q = np.insert(log_q, anchor, anchor_q, axis=0)
    weight += seen.log_q_density(np.log(b_k), log_q)
    noises = {
        d.noise: own[_rows(d.role, len(d.sd))] for d, own in zip(guide.drivers, noise, strict=True)
    }
    return b_k[:-1], noises, weight


def _first_path(steps: int, start: Array, position: Array, log_b_k: Array) -> Array:
    """A smooth path from the start through the observations whose level is known.

    It stays under K. Far above that a productive stock crashes, which no line can describe.
    """
    if not len(position):
        return floats(start, (steps, len(start)))
    years = np.arange(steps)[:, None]
    distance = np.abs(years - position)
    near = np.exp(-(distance - distance.min(axis=1, keepdims=True)) / 1.5)
    share = np.minimum((years + 1) / (position.min() + 1), 1)
    path = (share * near / near.sum(axis=1, keepdims=True)) @ log_b_k + (1 - share) * start
    return np.minimum(path, 0)


@dataclass(frozen=True)
class _Followed(Population):
    """A population whose trajectory is known. Run again, an unstable one would drift from it."""

    path: Array = field(kw_only=True)

    def b_k(self, K: Array | float) -> Array:
        return self.path


class Aimed(Evaluated):
    """A scope whose trajectory is `path`."""

    path: Array

    def populate(self, low_biomass: float, ceiling: float, fixed_shape: bool) -> None:
        super().populate(low_biomass, ceiling, fixed_shape)
        inputs = (getattr(self.population, own.name) for own in fields(Population))
        self.population = _Followed(*inputs, path=self.path)


class Calm(Evaluated):
    """A scope with no noise and no density, for what the parameters alone decide."""

    def noise(self, name: str, like: Array) -> Array:
        return np.zeros((len(like), 1))

    def log_density(self, name: str, prior: object, x: Array) -> Array:
        return np.zeros(x.shape)


class States:
    """`Coordinates` for integrating a state-space model."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem.with_terms(lambda term: term.explicit())
        self.coordinates = Coordinates(self.problem, None)
        self.axes = self.coordinates.axes
        _, guide = self._sketch(np.zeros((1, len(self.axes))))
        self.levelled = Sightings.of(guide, 1).anchor is not None
        #: Random numbers differ between points even if every parameter is fixed.
        self.size = len(self.axes) + (self.levelled or not self.axes)

    @cached_property
    def _ranges(self) -> dict[int, Prior]:
        """A flat prior over each bounded parameter, by its coordinate.

        The coordinate is a normal score under it. A posterior that leans on a bound has a long
        tail in logits, which the proposals would miss.
        """
        return {at: as_range(p) for at, p in enumerate(self.axes) if np.isfinite(p.support[1])}

    def _unconstrained(self, points: Array) -> tuple[Array, Array]:
        """The points in the terms of `Coordinates`, and the log Jacobian of that change."""
        found, jacobian = points.copy(), np.zeros(len(points))
        for at in range(len(self.axes)):
            score = points[:, at] - self._shear(at, found)
            found[:, at] = score
            span = self._ranges.get(at)
            if span is not None:
                values, bounds = span.ppf(special.ndtr(score)), supports([span])
                found[:, at] = unconstrain(values, *bounds)
                jacobian += normal_density(score, 1.0, np) - span.logpdf(values)
                jacobian -= log_jacobian(found[:, at], bounds[1])
        return found, jacobian

    def _shear(self, at: int, unconstrained: Array) -> Array | float:
        """What is added to K's coordinate to straighten the ridge along which r K is constant."""
        names = [n for n, p in self.coordinates.layout.free.items() for _ in listed(p)]
        if names[at] != "K" or names[0] not in ("r", "F_MSY"):
            return 0.0
        r, span = constrain(unconstrained[:, 0], *supports(self.axes[:1])), self._ranges.get(at)
        slope = 1.0 if span is None else 1.35 / np.ptp(np.log(span.ppf([0.25, 0.75])))
        return slope * np.log(r / self.axes[0].median())

    def _sketch(self, points: Array) -> tuple[Calm, Guide]:
        s = Calm(len(points), self.coordinates.split(points))
        self.problem.begin(s)
        s.K = self.problem.size.variable(s)
        return s, sketch(self.problem, s)

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Points spread as the priors are, and over any likely level."""
        points = rng.normal(-1, 1, (count, self.size))
        if self.axes:
            points[:, : len(self.axes)] = self.coordinates.spread(count, rng)
        found = points.copy()
        for at in range(len(self.axes)):
            span = self._ranges.get(at)
            if span is not None:
                shares = span.cdf(constrain(points[:, at], *supports([span])))
                found[:, at] = special.ndtri(np.clip(shares, 1e-9, 1 - 1e-9))
            found[:, at] += self._shear(at, points)
        return found

    def evaluate(self, points: Array, *, rough: bool = False) -> Evaluated:
        """One trajectory at each point, whose log weight is the `finite_total`.

        If `rough`, it is the likeliest trajectory, and the weight is Laplace's approximation.
        """
        keys = None if rough else np.bitwise_xor.reduce(floats(points).view(np.uint64), axis=1)
        with np.errstate(all="ignore"):
            points, jacobian = self._unconstrained(points)
            calm, guide = self._sketch(points)
            level = points[:, -1] if self.levelled else None
            path, noises, weight = aim(self.problem, calm, guide, level, keys)
            s = Aimed(len(points), calm.points, noises)
            s.path, s.total = path, weight + jacobian
            if not self.levelled and not self.axes:
                s.weigh("spare", normal_density(points[:, 0], 1.0, np))
            self.coordinates.run(s)
            self.problem.observe(s)
        return s

    def regions(self, count: int, rng: np.random.Generator) -> list[Region]:
        """Laplace's approximation of the density, with depleted stocks apart from the rest."""

        def rough(points: Array, side: float = 0.0) -> Array:
            share = special.log_expit(side * (points[:, -1] - _DEPLETED) / 0.1) if side else 0.0
            return self.evaluate(points, rough=True).finite_total + share

        if not self.levelled:
            return [Region(rough, self.spread(count, rng))]
        starts = self.spread(count, rng), self.spread(count, rng)
        starts[0][:, -1], starts[1][:, -1] = rng.normal([-2.3, -0.45], [0.9, 0.45], (count, 2)).T
        return [
            Region(partial(rough, side=side), own)
            for side, own in zip((-1, 1), starts, strict=True)
        ]
