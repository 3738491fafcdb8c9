"""A model's two PyMC forms, each started from a viable stock."""

import numpy as np
import pandas as pd
import pymc as pm

from bayes_cmo.distributions import require_doubles
from bayes_cmo.engines import (
    AgeProblem,
    Coordinates,
    DelayProblem,
    Problem,
    Stated,
    fishery,
    prior_layers,
    sampling_form,
)
from bayes_cmo.engines.fishery import FisheryProblem
from bayes_cmo.models import stated


def build(problem: Problem, form: str) -> pm.Model:
    """The ``stated`` or the ``sampling`` form."""
    require_doubles()
    rng, size = np.random.default_rng(0), problem.size
    if isinstance(problem, FisheryProblem):
        return _fishery(problem, form, rng)
    if form == "sampling":
        problem = problem.with_terms(lambda term: term.pointwise())
    _, prior, _ = prior_layers(problem, 1000, rng)
    if form == "sampling":
        coordinates = Coordinates.candidates(problem, prior)[0]
        starts = coordinates.starts(1, prior, rng)
        return sampling_form(coordinates, {name: start[0] for name, start in starts.items()})
    # Samplers jitter their start, so it should be well clear of collapse and of any bound.
    single = {name: values for name, values in prior.values.items() if values.ndim == 1}
    ranks = pd.DataFrame(single).assign(least=prior.by_year["b_k"].min(axis=0)).rank(pct=True)
    start = prior[np.array([((ranks - 0.5) ** 2).sum(axis=1).argmin()])]
    weighted = stated.production_model if size.final_b_k is None else stated.catch_msy
    written = stated.ocom if size.solved else weighted
    if isinstance(problem, DelayProblem):
        written = stated.age_structured_model if isinstance(problem, AgeProblem) else stated.db_sra
    with pm.Model() as model:
        written(Stated(problem, start), problem)
    return model


def _fishery(problem: FisheryProblem, form: str, rng: np.random.Generator) -> pm.Model:
    start = fishery.rough(problem, 1, rng)
    if form == "sampling":
        starts = fishery.coordinates(problem, start)
        return fishery.sampling_form(problem, {name: own[0] for name, own in starts.items()})
    with pm.Model() as model:
        stated.fishery_model(fishery.FisheryStated(problem, start), problem)
    return model
