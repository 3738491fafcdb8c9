"""A mixture of priors."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array, Seed
from bayes_cmo.distributions._base import Prior
from bayes_cmo.distributions._convert import as_prior
from bayes_cmo.distributions._density import Term


@dataclass(frozen=True, repr=False)
class Mixture(Prior):
    """A weighted mixture of priors, with equal weights by default."""

    components: Sequence[Prior]
    weights: Sequence[float] = ()

    def __post_init__(self) -> None:
        components = tuple(as_prior(part, "a mixture's component") for part in self.components)
        weights = [number("A mixture's weight", w, above=0) for w in self.weights]
        weights = weights or [1.0] * len(components)
        if not components or len(weights) != len(components):
            raise InputError("A mixture needs at least one prior, and one weight for each.")
        if any(part.support[0] == part.support[1] for part in components):
            raise InputError("A mixture cannot hold a fixed value; use a narrow range instead.")
        total = 1.0 if math.isclose(sum(weights), 1, rel_tol=1e-12) else sum(weights)
        self._set(components=components, weights=tuple(w / total for w in weights))
        self._set(_schaefer=any(part._schaefer for part in components))
        self._set(_cautions=tuple(dict.fromkeys(c for part in components for c in part._cautions)))

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for part in self.components), strict=True)
        return min(lows), max(highs)

    def _cdf(self, x: Array) -> Array:
        return np.tensordot(self.weights, [part.cdf(x) for part in self.components], 1)

    def _ppf(self, q: Array) -> Array:
        # The mixture's quantile lies between its components' quantiles.
        each = np.array([part.ppf(q) for part in self.components])
        low, high = each.min(axis=0), each.max(axis=0)
        with np.errstate(invalid="ignore"):
            for _ in range(55):
                middle = 0.5 * (low + high)
                short = self.cdf(middle) < q
                low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(q == 0, self.support[0], np.where(q == 1, self.support[1], high))

    def sample(self, size: int | tuple[int, ...] = 1, *, seed: Seed = None) -> Array:
        """Random draws."""
        rng = np.random.default_rng(seed)
        chosen = rng.choice(len(self.components), size, p=self.weights)
        return np.choose(chosen, [part.sample(size, seed=rng) for part in self.components])

    def _terms(self) -> list[Term]:
        return [
            dataclasses.replace(term, constant=term.constant + math.log(weight))
            for weight, part in zip(self.weights, self.components, strict=True)
            for term in part._terms()
        ]

    def __repr__(self) -> str:
        parts = (f"{w:.3g} {part!r}" for w, part in zip(self.weights, self.components, strict=True))
        return f"Mixture({' + '.join(parts)})"
