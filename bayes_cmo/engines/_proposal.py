"""The mixtures that importance sampling draws from, on quasi-random points."""

import math
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import effective_size, resample
from bayes_cmo.engines._sobol import BITS, sobol

_FITTED_POINTS = 2000
_BROAD, _SHARE = 1.3, 0.15
#: The scale of a logistic variable whose SD is 1.1.
_LOGISTIC = 1.1 * math.sqrt(3) / math.pi


@dataclass(frozen=True)
class Proposal:
    """A mixture whose components are linear maps of independent Student-t variables.

    Those tails waste too many points in more than a few dimensions, so `light` ones are logistic.
    """

    weights: Array
    centres: Array
    roots: Array
    light: bool = False

    @classmethod
    def fit(
        cls,
        points: Array,
        weights: Array,
        rng: np.random.Generator,
        most: int = 8,
        *,
        light: bool = False,
    ) -> "Proposal":
        """Fit to weighted points by a few steps of EM, with as many components as they support."""
        effective, size = effective_size(weights), points.shape[1]
        chosen, copies = np.unique(resample(weights, _FITTED_POINTS, rng), return_counts=True)
        points, weights, effective = (
            points[chosen],
            copies / _FITTED_POINTS,
            min(effective, len(chosen)),
        )
        count = int(np.clip(effective // ((8 if light else 25) * size), 1, most))
        centred = points - weights @ points
        overall = (centred.T * weights) @ centred + 1e-14 * np.eye(size)
        centres = points[rng.choice(len(points), count, replace=False, p=weights)]
        roots = np.repeat(np.linalg.cholesky(overall)[None] * 0.7, count, axis=0)
        mixture = cls(np.full(count, 1 / count), centres, roots, light)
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
            mixture = cls(mass / mass.sum(), centres, np.linalg.cholesky(spread), light)
        if light:
            # Narrow components with light tails would never find that the target goes on past them.
            broad = np.ones(1), (weights @ points)[None], _BROAD * np.linalg.cholesky(overall)[None]
            return mixture.guarded(cls(*broad), _SHARE)
        return mixture

    def guarded(self, base: "Proposal", share: float = 1 / 8) -> "Proposal":
        """With a `share` of the weight on `base`, so that no far tail or mode goes unseen."""
        return Proposal(
            np.append(base.weights * share, self.weights * (1 - share)),
            np.concatenate([base.centres, self.centres]),
            np.concatenate([base.roots, self.roots]),
            self.light,
        )

    def draw(self, shifts: Array, first: int, last: int) -> Array:
        """A stretch of the Sobol sequence under each digital shift in turn."""
        size = self.centres.shape[1]
        base = sobol(size + 1, (last - 1).bit_length())[first:last]
        cube = ((base[:, None] ^ shifts).reshape(-1, size + 1) + 0.5) / 2**BITS
        which = np.searchsorted(np.cumsum(self.weights)[:-1], cube[:, 0])
        if self.light:
            scores = _LOGISTIC * np.log(cube[:, 1:] / (1 - cube[:, 1:]))
        else:  # the quantiles of Student's t on four degrees of freedom have a closed form
            root = 2 * np.sqrt(cube[:, 1:] * (1 - cube[:, 1:]))
            scores = 2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0))
            scores = np.copysign(scores, cube[:, 1:] - 0.5)
        return self.centres[which] + np.einsum("nij,nj->ni", self.roots[which], scores)

    def shifts(self, count: int, rng: np.random.Generator) -> Array:
        """Random digital shifts, each of which makes the sequence an independent sample."""
        return rng.integers(2**BITS, size=(count, self.centres.shape[1] + 1))

    def logpdf(self, points: Array) -> Array:
        """The log density."""
        terms, log_scale = self._terms(points)
        return np.log(terms.sum(axis=0) + 1e-300) + log_scale

    def _terms(self, points: Array) -> tuple[Array, float]:
        """Each component's density, and the log of their common factor."""
        scores = np.linalg.inv(self.roots) @ (points.T - self.centres[..., None])
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, 0, 1, 2)).sum(axis=1)
        if self.light:
            decay = np.exp(np.abs(scores, out=scores) * (-1 / _LOGISTIC))
            terms, peak = decay.prod(axis=1) / (1 + decay).prod(axis=1) ** 2, 1 / _LOGISTIC
        else:
            inverse = 1 / (1 + 0.25 * scores**2).prod(axis=1)
            terms, peak = inverse**2 * np.sqrt(inverse), 3 / 8
        terms *= np.exp(heights - heights.max())[:, None]
        return terms, heights.max() + points.shape[1] * math.log(peak)
