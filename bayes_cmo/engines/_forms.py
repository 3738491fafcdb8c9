"""Scopes that build a PyMC model from a model's terms.

The stated form reads like the papers and can be drawn forward: `models/stated.py` has the three.
The sampling form is the same distribution arranged for NUTS (see `_coordinates`). Everything in it
that depends on the stock or on a prior is `pm.Data`, so one compilation serves them all.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology.dynamics import Autoregression, SymbolicPopulation, reference_points
from bayes_cmo.distributions import (
    Prior,
    constrain,
    data_variable,
    logp,
    packed,
    started,
    stated_variable,
)
from bayes_cmo.engines._arrays import Replayed, is_fixed, listed
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._layout import dynamics_data, prior_data
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample
from bayes_cmo.terms import (
    Composition,
    Prediction,
    Priors,
    Scope,
    arrangements,
    count_density,
    drawn_counts,
)


class _Symbolic(Scope):
    """What the two forms share. `starts` has the values that samplers begin from, if any."""

    xp = pt

    def __init__(self, problem: Problem, starts: Mapping[str, Array], *, labelled: bool) -> None:
        self.problem, self.starts, self.model = problem, starts, pm.modelcontext(None)
        if labelled:  # labels are for users; the engine's copy serves stocks of any length
            self.model.add_coord("year", problem.stock.year[0] + np.arange(problem.years + 1))
            if problem.series:
                self.model.add_coord("series", problem.series)

    def column(self, name: str, values: Array) -> Tensor:
        return self.data(name, values)

    def parameter(self, name: str, prior: Priors, *, shown: bool = True) -> Tensor:
        if name in self.model.named_vars:
            return self.model[name]
        if is_fixed(prior):
            (item,) = prior_data(name, prior).items()
            return pm.Deterministic(name, self.data(*item))
        return self._variable(name, prior, shown)

    def _variable(self, name: str, prior: Priors, shown: bool) -> Tensor:
        raise NotImplementedError

    def noise(self, name: str, like: Tensor) -> Tensor:
        if np.abs(self.starts.get(name, 0)).max() < 1e-6:
            return pm.Normal(name, shape=like.shape)
        return started(
            name, "Normal", self.starts[name], dist=lambda size: pm.Normal.dist(size=size)
        )

    def flat(self, name: str, start: Tensor) -> Tensor:
        if name not in self.starts:
            return pm.Flat(name, shape=start.shape)
        return started(name, "Flat", self.starts[name], logp=lambda value: pt.zeros_like(value))

    def log_density(self, name: str, prior: Priors, x: Tensor) -> Tensor:
        return logp(x, self.data(name, packed(listed(prior))))

    def weigh(self, name: str, log_factor: Tensor) -> None:
        pm.Potential(name, log_factor)

    def require(self, name: str, lower: Array, upper: Array, least: Array) -> None:
        inside = (self.b_k > self.data(f"{name}_lower", lower)) & (
            self.b_k <= self.data(f"{name}_upper", upper)
        )
        inside &= self.b_k * self.K >= self.data(f"{name}_least", least)
        pm.Potential(name, pt.switch(inside.all(), 0.0, -np.inf))

    def record(self, name: str, value: Tensor, dim: str | None = None) -> Tensor:
        if name in self.model.named_vars:
            return self.model[name]
        labelled = dim in self.model.coords and name != "catch"  # which is a year shorter
        return pm.Deterministic(name, value, dims=dim if labelled else None)

    def populate(self, low_biomass: float, ceiling: float, fixed_shape: bool) -> None:
        limits = self.data("dynamics", dynamics_data(low_biomass, ceiling, fixed_shape))
        shock = pt.ones(self.catch.shape[0] + 1) if self.shock is None else self.shock
        yearly = self.catch, shock, np.empty(0) if self.gain is None else self.gain
        self.population = SymbolicPopulation(self.r, self.p, self.start, *yearly, limits)

    def autoregress(self, noise: Tensor, keep: Tensor) -> Tensor:
        return Autoregression()(noise, keep)

    def name_status(self) -> None:
        """Name the reference points, and status by year."""
        points = reference_points(self.r, self.K, self.p, pt, self.problem.low_biomass)
        points = {name: self.record(name, value) for name, value in points.items()}
        biomass = self.record("biomass", self.b_k * self.K, "year")
        self.record("b_bmsy", biomass / points["B_MSY"], "year")
        pressure = self.pressure
        if pressure is None:
            pressure = self.catch / biomass[:-1] / points["F_MSY"]
        self.record("f_fmsy", pt.concatenate([pressure, [np.nan]]), "year")


class Stated(_Symbolic):
    """The scope of a stated form, within its `pm.Model`. `start` is one viable draw."""

    def __init__(self, problem: Problem, start: Sample) -> None:
        values, replayed = start.values | start.latent, Replayed(problem, start)
        for term in problem.terms:
            values |= term.plausible(replayed)
        super().__init__(problem, {n: array[..., 0] for n, array in values.items()}, labelled=True)

    def data(self, name: str, values: Any) -> Tensor:
        return pt.as_tensor(np.asarray(values))

    def _variable(self, name: str, prior: Priors, shown: bool) -> Tensor:
        dims = "series" if shown and not isinstance(prior, Prior) else None
        return stated_variable(name, prior, self.starts[name], dims=dims)

    def follow(self, K: Tensor, b_k: Tensor) -> Tensor:
        """Name a trajectory and its status, rule out impossible ones, and give its final B/K."""
        self.K, self.b_k = self.record("K", K), self.record("b_k", b_k, "year")
        self.name_status()
        self.problem.weigh(self)
        return self.record("final_b_k", self.b_k[self.problem.size.final])

    def predictions(self) -> list[Prediction]:
        """What each term expects of its observations."""
        found = [seen for term in self.problem.terms if (seen := term.predict(self)) is not None]
        return [seen if seen.degrees is None else _drawable(seen) for seen in found]


def _drawable(seen: Prediction) -> Prediction:
    """SciPy refuses to draw Student's t with an unknown scale, so the NaN goes in the mean."""
    unknown = ~(seen.variance > 0)
    expected = pt.switch(unknown, np.nan, seen.expected)
    return replace(seen, expected=expected, variance=pt.switch(unknown, 1.0, seen.variance))


def observed(seen: Prediction) -> Tensor:
    """Some observations as a variable of the model in context."""
    pm.modelcontext(None).add_coord(seen.dim, np.arange(len(seen.observed)))
    if isinstance(seen, Composition):
        return _counted(seen)
    sigma, data = pm.math.sqrt(seen.variance), {"observed": seen.observed, "dims": seen.dim}
    if seen.degrees is None:
        return pm.Normal(seen.name, mu=seen.expected, sigma=sigma, **data)
    return pm.StudentT(seen.name, nu=seen.degrees, mu=seen.expected, sigma=sigma, **data)


def _counted(seen: Composition) -> Tensor:
    """PyMC's own multinomials would refuse counts that are not whole, as weighted samples are."""
    pm.modelcontext(None).add_coord(seen.inner, seen.coords[seen.inner])
    fish, theta = seen.observed.sum(axis=1), [] if seen.variance is None else [seen.variance]

    def logp(counts: Tensor, shares: Tensor, theta: Tensor = None) -> Tensor:
        return arrangements(counts, pt.gammaln) + count_density(counts, shares, theta, pt)

    def random(shares: Array, theta: Any = None, *, rng: np.random.Generator, size: Any) -> Array:
        return drawn_counts(fish, shares, None if theta is None else theta.item(), rng)

    return pm.CustomDist(
        seen.name,
        seen.expected,
        *theta,
        logp=logp,
        random=random,
        signature="(k),()->(k)" if theta else "(k)->(k)",
        observed=seen.observed,
        dims=seen.dims,
        class_name="DirichletMultinomial" if theta else "Multinomial",
    )


class Sampling(_Symbolic):
    """The scope of a sampling form."""

    def likelihood(self, seen: Prediction) -> None:
        if "year" in self.model.coords:  # a user's copy
            observed(seen if seen.degrees is None else _drawable(seen))
        else:
            super().likelihood(seen)

    def data(self, name: str, values: Any) -> Tensor:
        known = name in self.model.named_vars
        return self.model[name] if known else pm.Data(name, np.asarray(values))

    def _variable(self, name: str, prior: Priors, shown: bool) -> Tensor:
        arrays = prior_data(name, prior)
        _, *bounds = arrays.values()
        start = constrain(self.starts[name], *bounds) if name in self.starts else None
        return data_variable(name, *(self.data(*item) for item in arrays.items()), start)


def sampling_form(coordinates: Coordinates, starts: Mapping[str, Array] | None = None) -> pm.Model:
    """The model arranged for NUTS. A user's copy has labels, and unconstrained `starts`."""
    with pm.Model() as model:
        s = Sampling(coordinates.problem, starts or {}, labelled=starts is not None)
        s.centred = coordinates.centred
        coordinates.run(s)
        s.name_status()
        coordinates.problem.observe(s)
    return model
