"""What a model's observations say of some draws."""

import numpy as np
import xarray as xr

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import drawable
from bayes_cmo.engines._arrays import Replayed
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample, by_chain
from bayes_cmo.terms import Prediction


def log_likelihood(problem: Problem, sample: Sample) -> Array:
    """Each draw's log likelihood, integrated over whatever the terms can."""
    s = Replayed(problem, sample)
    with np.errstate(all="ignore"):
        problem.observe(s)
    return s.finite_total


def with_prior_draws(problem: Problem, sample: Sample, rng: np.random.Generator) -> Sample:
    """The sample with prior draws of each index's own parameters, where they can be drawn."""
    values = dict(sample.values)
    for name, priors in problem.by_series.items():
        if name not in values and all(map(drawable, priors.values())):
            values[name] = np.array([p.sample(len(sample), seed=rng) for p in priors.values()])
    return Sample(values, sample.by_year)


def completed(problem: Problem, sample: Sample, rng: np.random.Generator) -> Sample:
    """The sample with draws of whatever was integrated out."""
    s, values = Replayed(problem, sample), dict(sample.values)
    for term in problem.terms:
        values = term.complete(s, rng) | values
    return Sample(values, sample.by_year, {name: sample.latent[name] for name in problem.kept})


def predictions(problem: Problem, s: Replayed) -> dict[str, Prediction]:
    """What complete draws expect of each kind of observation."""
    return {seen.name: seen for term in problem.terms if (seen := term.predict(s)) is not None}


def observations(problem: Problem, s: Replayed) -> dict[str, Array]:
    """The observed values of each kind."""
    for term in problem.terms:
        s.sample.values.update(term.plausible(s) | s.sample.values)
    return {name: seen.observed for name, seen in predictions(problem, s).items()}


def observed_groups(
    problem: Problem, sample: Sample, chains: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The observed data, pointwise log likelihood and posterior predictive draws."""
    s, observed, density, again = Replayed(problem, sample), {}, {}, {}
    coords: dict[str, object] = {}
    for name, seen in predictions(problem, s).items():
        observed[name] = seen.dims, seen.observed
        density[name] = seen.log_density(s), seen.dim
        again[name] = seen.replicated(rng), seen.dims
        coords[seen.dim] = np.arange(len(seen.observed))
        coords |= {n: (n if n in seen.dims else seen.dim, v) for n, v in seen.coords.items()}
    return {
        "observed_data": xr.Dataset(observed, coords),
        "log_likelihood": by_chain(density, chains, coords),
        "posterior_predictive": by_chain(again, chains, coords),
    }
