"""Maximum likelihood with the noise integrated out, by Laplace's approximation."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import constrain, log_jacobian, supports
from bayes_cmo.engines._arrays import listed
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._nuts import compiled_density
from bayes_cmo.results import Sample

_STEP, _WIDE_STEP = 1e-6, 1e-4


@dataclass(frozen=True)
class Marginal:
    """The best parameters with their likeliest noise, as one draw."""

    sample: Sample
    negative_log_likelihood: float
    converged: bool


@dataclass
class _Laplace:
    """A point is the parameters, then the noise. `noise` is where it was last found to be."""

    coordinates: Coordinates
    density: Callable[[Array], tuple[float, Array]]
    penalties: Collection[str]
    noise: Array

    @cached_property
    def _dropped(self) -> Array:
        free = self.coordinates.layout.free.items()
        return np.array([name not in self.penalties for name, own in free for _ in listed(own)])

    def _priors(self, z: Array) -> Array:
        """What the sampler's density has for each parameter, and a likelihood does not."""
        axes = self.coordinates.axes
        lower, scale = (bound[:, None] for bound in supports(axes))
        each = np.array(
            [p.logpdf(x) for p, x in zip(axes, constrain(z, lower, scale), strict=True)]
        )
        return log_jacobian(z, scale) + np.where(self._dropped[:, None], each, 0)

    def _curvature(self, point: Array, columns: range) -> Array:
        """Some columns of the negative Hessian."""
        here, steps = self.density(point)[1], _STEP * np.eye(len(point))[columns]
        return np.column_stack([(here - self.density(point + s)[1]) / _STEP for s in steps])

    def _settled(self, z: Array) -> tuple[Array, Array] | None:
        """The point whose noise is likeliest, by Newton's method, and the curvature there."""
        point, size = np.append(z, self.noise), len(z)
        for _ in range(50):
            value, gradient = self.density(point)
            curvature = self._curvature(point, range(size, len(point)))
            if not np.isfinite(curvature).all():
                return None
            values, vectors = np.linalg.eigh(curvature[size:])
            step = vectors @ (vectors.T @ gradient[size:] / np.maximum(np.abs(values), 0.1))
            if np.abs(step).max() < 1e-7:
                return (point, curvature) if values[0] > 0 else None
            step = np.append(np.zeros(size), step)
            while not self.density(point + step)[0] > value - 1e-9 and np.abs(step).max() > 1e-9:
                step /= 2
            point = point + step
        return None

    def objective(self, z: Array) -> tuple[float, Array]:
        """The negative log marginal likelihood, and its gradient."""
        found, size = self._settled(z), len(z)
        if found is None:
            return np.inf, np.zeros(size)
        point, curvature = found
        self.noise, inner = point[size:], range(size, len(point))
        volume = np.linalg.slogdet(curvature[size:])[1]
        # As a parameter moves, so does the likeliest noise.
        paths = np.hstack([np.eye(size), -np.linalg.solve(curvature[size:], curvature[:size].T).T])
        moved = (self._curvature(point + _WIDE_STEP * path, inner)[size:] for path in paths)
        slopes = (np.array([np.linalg.slogdet(own)[1] for own in moved]) - volume) / _WIDE_STEP
        below, priors, above = self._priors(z[:, None] + _STEP * np.array([-1, 0, 1])).T
        value, gradient = self.density(point)
        total = priors.sum() - value + (volume - len(inner) * np.log(2 * np.pi)) / 2
        return total, (above - below) / (2 * _STEP) - gradient[:size] + slopes / 2


def marginal_likelihood(
    coordinates: Coordinates, prior: Sample, rng: np.random.Generator, *, penalties: Collection[str]
) -> Marginal:
    """Maximise it. The priors named as `penalties` count, and the rest only bound the search."""
    from scipy import optimize  # slow to import

    starts = coordinates.starts(1, prior, rng)
    start, size = np.concatenate([own.ravel() for own in starts.values()]), len(coordinates.axes)
    laplace = _Laplace(coordinates, compiled_density(coordinates, starts), penalties, start[size:])
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            laplace.objective, start[:size], jac=True, method="BFGS", options={"gtol": 2e-3}
        )
        value, gradient = laplace.objective(best.x)
    (name,) = coordinates.layout.noises
    sample = coordinates.evaluate(best.x[None], {name: laplace.noise[:, None]}).sample
    return Marginal(sample, value, bool(np.isfinite(value) and np.abs(gradient).max() < 0.05))
