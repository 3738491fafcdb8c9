"""Scopes that run a model's terms on many draws at once, in NumPy."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import Population, within
from bayes_cmo.distributions import Fixed, Prior, constrain, log_jacobian, supports
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample
from bayes_cmo.terms import Priors, Scope


def listed(prior: Priors) -> list[Prior]:
    """One prior or several, as a list."""
    return [prior] if isinstance(prior, Prior) else list(prior)


def is_fixed(prior: Priors) -> bool:
    """Whether there is nothing to draw."""
    return all(isinstance(one, Fixed) for one in listed(prior))


class Arrays(Scope):
    """`count` draws. `sample` gathers what is recorded, and `total` the log of every factor."""

    xp = np

    def __init__(self, count: int) -> None:
        self.count, self.sample, self.total = count, Sample({}), np.zeros(count)

    def data(self, name: str, values: Any) -> Any:
        return values

    def column(self, name: str, values: Array) -> Array:
        return self.data(name, values)[..., None]

    def parameter(self, name: str, prior: Priors, *, shown: bool = True) -> Array:
        home = self.sample.values if shown else self.sample.latent
        if name not in home:
            values = self._values(name, prior)
            home[name] = values[0] if isinstance(prior, Prior) else values
        return home[name]

    def _values(self, name: str, prior: Priors) -> Array:
        """A new parameter, with a row for each prior."""
        return np.outer([one.median() for one in listed(prior)], np.ones(self.count))

    def noise(self, name: str, like: Array) -> Array:
        return self.flat(name, np.zeros((len(like), self.count)))

    def flat(self, name: str, start: Array) -> Array:
        return self.sample.latent.setdefault(name, start)

    def log_density(self, name: str, prior: Priors, x: Array) -> Array:
        if isinstance(prior, Prior):
            return prior.logpdf(x)
        return np.array([one.logpdf(row) for one, row in zip(prior, x, strict=True)])

    def weigh(self, name: str, log_factor: Array) -> None:
        self.total = self.total + log_factor

    def require(self, name: str, lower: Array, upper: Array, least: Array) -> None:
        inside = within(floats(self.b_k), floats(self.K), lower, upper, least)
        self.total = np.where(inside, self.total, -np.inf)

    def record(self, name: str, value: Array, dim: str | None = None) -> Array:
        (self.sample.by_year if dim == "year" else self.sample.values)[name] = value
        return value

    def populate(self, low_biomass: float, ceiling: float, fixed_shape: bool) -> None:
        inputs = self.r, self.p, self.start, self.catch, self.shock
        self.population = Population(*inputs, low_biomass, ceiling, self.gain)

    def autoregress(self, noise: Array, keep: Array) -> Array:
        series = noise * np.ones(self.count)
        for before, now in pairwise(series):
            now += keep * before
        return series

    @property
    def finite_total(self) -> Array:
        """`total`, with -inf wherever it is undefined."""
        return np.where(np.isfinite(self.total), self.total, -np.inf)


class Drawn(Arrays):
    """Parameters and noise are drawn from their priors."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        super().__init__(count)
        self.rng = rng

    def _values(self, name: str, prior: Priors) -> Array:
        return np.array([one.sample(self.count, seed=self.rng) for one in listed(prior)])

    def noise(self, name: str, like: Array) -> Array:
        return self.flat(name, self.rng.standard_normal((len(like), self.count)))


class Evaluated(Arrays):
    """Parameters are at unconstrained `points`, by name, and `total` includes their prior.

    Noise is zero unless `latent` has it, and its density is not counted.
    """

    def __init__(
        self, count: int, points: Mapping[str, Array], latent: Mapping[str, Array] = {}
    ) -> None:
        super().__init__(count)
        self.points = points
        self.sample.latent.update(latent)

    def _values(self, name: str, prior: Priors) -> Array:
        if is_fixed(prior):
            return super()._values(name, prior)
        each = listed(prior)
        z = self.points[name].reshape(len(each), self.count)
        lower, scale = (bound[:, None] for bound in supports(each))
        x = constrain(z, lower, scale)
        self.weigh(name, (log_jacobian(z, scale) + self.log_density(name, each, x)).sum(axis=0))
        return x


class Replayed(Arrays):
    """The scope that gave some draws, made again from what they recorded."""

    def __init__(self, problem: Problem, sample: Sample) -> None:
        super().__init__(len(sample))
        self.sample = Sample(*map(dict, sample.parts))
        self.K, self.b_k = sample.values["K"], sample.by_year["b_k"]
        with np.errstate(all="ignore"):
            problem.begin(self)
            problem.weigh(self)
        self.total = np.zeros(self.count)

    def record(self, name: str, value: Array, dim: str | None = None) -> Array:
        return (self.sample.by_year if dim == "year" else self.sample.values).setdefault(
            name, value
        )
