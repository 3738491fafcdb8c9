"""Counts of fish by length class, as Rudd and Thorson (2018) model them.

Length at age is normal. A year's sample is of the fish that the gear selects on 1 January, and is
Dirichlet-multinomial: n fish are worth (1 + theta n) / (1 + theta) independent ones.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.records import Record
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology import ages
from bayes_cmo.data import Stock, classes
from bayes_cmo.distributions import Prior
from bayes_cmo.results import Finding, caution
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Prediction, Term

#: No class is expected to be quite empty.
_LEAST_SHARE = 1e-20
#: The theta of a sample whose fish are independent.
MULTINOMIAL = math.inf


@dataclass(frozen=True, repr=False)
class LengthCounts(Record):
    """A table of counts as a fit saves it: a row for each year."""

    middles: Sequence[float]
    years: Sequence[int]
    counts: Sequence[Sequence[float]]

    @classmethod
    def of(cls, given: "pd.DataFrame | LengthCounts") -> "LengthCounts":
        """From counts by midpoint and year."""
        if isinstance(given, LengthCounts):
            return given
        table = classes(given)[0]
        years = pd.to_numeric(table.columns.to_series(), errors="coerce").to_numpy(float)
        if (wrong := ~(years == years.round())).any():
            raise InputError(
                "Each column of the lengths must be a year, but there is "
                f"{listing(table.columns[wrong])}."
            )
        if len(set(years)) < len(years):
            raise InputError("Two columns of the lengths are for the same year.")
        rows = table.to_numpy().T[years.argsort()].tolist()
        return cls(tuple(table.index), tuple(sorted(map(int, years))), tuple(map(tuple, rows)))

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.counts, self.years, self.middles).T

    def between(self, first: int, last: int) -> "LengthCounts | None":
        """The samples of these years, if there are any."""
        kept = [at for at, year in enumerate(self.years) if first <= year <= last]
        years, counts = tuple(self.years[at] for at in kept), tuple(self.counts[at] for at in kept)
        return LengthCounts(self.middles, years, counts) if kept else None

    def __repr__(self) -> str:
        span = " to ".join(dict.fromkeys(map(str, (self.years[0], self.years[-1]))))
        return f"{np.sum(self.counts):,.0f} fish in {len(self.years)} samples, {span}"


def too_long(counts: pd.Series, L_inf: float) -> Iterator[Finding]:
    """Warn of fish that the growth curve cannot explain."""
    share = counts[counts.index > 1.25 * L_inf].sum() / counts.sum()
    if share > 0.002:
        yield caution(
            "growth",
            f"{share:.1%} of the fish are over 1.25 times L_inf, {L_inf:.4g}. It is too small, or "
            "in another unit than the lengths, and that makes fishing look lighter than it is.",
        )


def _log_rising(x: Tensor, count: Tensor, xp: Any) -> Tensor:
    if xp is not np:
        return ages.LogRising()(x.ravel(), count.ravel())[0].reshape(x.shape)
    return ages.log_rising(floats(x).ravel(), floats(count, x.shape).ravel())[0].reshape(x.shape)


def count_density(counts: Tensor, shares: Tensor, theta: Tensor, xp: Any) -> Tensor:
    """Each sample's log density, less `arrangements`. With no `theta` it is multinomial."""
    if theta is None:
        return (counts * xp.log(shares)).sum(axis=1)
    fish = counts.sum(axis=1)
    each = _log_rising((theta * fish)[:, None] * shares, counts, xp)
    return each.sum(axis=1) - _log_rising(theta * fish, fish, xp)


def arrangements(counts: Tensor, gammaln: Any = special.gammaln) -> Tensor:
    """The log of each sample's multinomial coefficient."""
    return gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)


def drawn_counts(fish: Array, shares: Array, theta: Any, rng: np.random.Generator) -> Array:
    """Samples of these sizes, with classes along the last axis. A size need not be whole."""
    if theta is not None:
        drawn = rng.gamma(np.multiply.outer(theta, fish)[..., None] * shares)
        shares = np.where(drawn.sum(axis=-1, keepdims=True) > 0, drawn, shares)
    whole = np.maximum(fish.round(), 1).astype(int)
    counts = rng.multinomial(whole, shares / shares.sum(axis=-1, keepdims=True))
    return counts * (fish / whole)[:, None]


@dataclass(frozen=True)
class Composition(Prediction):
    """Counts by sample and class. `expected` has their shares, and `variance` is theta."""

    inner: str = "length"

    def log_density(self, s: Scope) -> Tensor:
        counts = s.column("length_counts", self.observed)
        constant = s.column("length_constant", arrangements(self.observed))
        return constant + count_density(counts, self.expected, self.variance, s.xp)

    @property
    def dims(self) -> tuple[str, ...]:
        return self.dim, self.inner

    def replicated(self, rng: np.random.Generator) -> Array:
        shares = np.moveaxis(self.expected, -1, 0)
        return np.moveaxis(
            drawn_counts(self.observed.sum(axis=1), shares, self.variance, rng), 0, -1
        )


@dataclass(frozen=True, eq=False)
class Lengths(Term):
    """The likelihood of every sample. `key` has each age's share in each class."""

    lengths: LengthCounts | None
    theta: Prior | float | None
    _: KW_ONLY
    first_year: int
    key: Array

    @property
    def active(self) -> bool:
        return self.lengths is not None

    observes = active

    @property
    def obstacle(self) -> str:
        return "it has lengths"

    @cached_property
    def _counts(self) -> Array:
        assert self.lengths is not None
        return np.array(self.lengths.counts)

    def cut(self, stock: Stock) -> dict[str, Any]:
        return {"lengths": self.lengths and self.lengths.between(stock.year[0], stock.year[-1])}

    def predict(self, s: Scope) -> Composition:
        assert self.lengths is not None
        years = np.array(self.lengths.years)
        at, key = s.data("length_position", years - self.first_year), s.data("length_key", self.key)
        fish = s.population.lengths(s.K, at, key)
        shares = fish / fish.sum(axis=1, keepdims=True) + _LEAST_SHARE
        theta = s.parameter("theta", self.theta) if isinstance(self.theta, Prior) else None
        labels = {"sample_year": years, "length": np.array(self.lengths.middles)}
        return Composition("lengths", "sample", self._counts, shares, theta, coords=labels)
