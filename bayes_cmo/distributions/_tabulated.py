"""Priors of any shape, held as a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import _density
from bayes_cmo.distributions._base import Prior
from bayes_cmo.distributions._density import Term

#: JABBA's soft bound costs this many times the squared log distance beyond it.
SOFT_BOUND_WEIGHT = 500.0


@dataclass(frozen=True, repr=False)
class Tabulated(Prior):
    """A density given by its logarithm at increasing values `x`, and log-linear between them.

    It is zero outside the table, and need not be normalised.
    """

    x: Sequence[float]
    log_density: Sequence[float]

    def __post_init__(self) -> None:
        x, height = np.asarray(self.x, float), np.asarray(self.log_density, float)
        if x.ndim != 1 or x.shape != height.shape or x.size < 2 or not (np.diff(x) > 0).all():
            raise InputError("A tabulated prior needs increasing x and a log density for each.")
        if not (np.isfinite(x).all() and np.isfinite(height).all()):
            raise InputError("A tabulated prior needs finite values; leave out x of zero density.")
        self._set(x=tuple(x.tolist()), log_density=tuple(height.tolist()))

    @cached_property
    def _table(self) -> tuple[Array, Array, Array, Array]:
        """Knots, normalised log density, its slope in each piece, and the CDF at each knot."""
        x, height = np.array(self.x), np.array(self.log_density)
        height = np.maximum(height - height.max(), -600)
        mass = np.exp(height[:-1]) * np.diff(x) * special.exprel(np.diff(height))
        cdf = np.append(0, np.cumsum(mass))
        return x, height - math.log(cdf[-1]), np.diff(height) / np.diff(x), cdf / cdf[-1]

    @property
    def support(self) -> tuple[float, float]:
        return self.x[0], self.x[-1]

    def _cdf(self, x: Array) -> Array:
        knots, height, slope, cdf = self._table
        i = np.clip(np.searchsorted(knots, x) - 1, 0, len(slope) - 1)
        along = x - knots[i]
        return cdf[i] + np.exp(height[i]) * along * special.exprel(slope[i] * along)

    def _ppf(self, q: Array) -> Array:
        knots, height, slope, cdf = self._table
        i = np.clip(np.searchsorted(cdf, q) - 1, 0, len(slope) - 1)
        if_flat = (q - cdf[i]) * np.exp(-height[i])
        bend = np.maximum(slope[i] * if_flat, -1)
        bend = np.where(bend == 0, 1e-300, bend)
        return np.minimum(knots[i] + if_flat * (np.log1p(bend) / bend), knots[i + 1])

    def _terms(self) -> list[Term]:
        knots, height, _, _ = self._table
        return [Term(_density.TABLE, 0, *self.support, [*knots, *height])]

    def __repr__(self) -> str:
        low, middle, high = self.ppf([0.05, 0.5, 0.95])
        return f"Tabulated(median {middle:.3g}, 90% from {low:.3g} to {high:.3g})"


def soft_bound(prior: Prior, *, upper: float) -> Prior:
    """A positive `prior` times JABBA's penalty, exp(-500 ln(x/upper)^2), above `upper`."""
    upper = number("upper", upper, above=0)
    lowest = max(prior.support[0], min(float(prior.ppf(1e-30)), upper / 2), upper * 1e-6)
    x = np.geomspace(lowest, min(prior.support[1], upper * 1.5), 2000)
    penalty = SOFT_BOUND_WEIGHT * np.log(np.maximum(x / upper, 1)) ** 2
    source = f"{prior!r} with a soft upper bound at {upper:g}"
    return Tabulated(x.tolist(), prior.logpdf(x) - penalty, source=source)
