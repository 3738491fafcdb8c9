"""What some kinds of model do in their own way."""

import numpy as np
import pandas as pd

from bayes_cmo.engines import _ages, _one_step, _rejection, fishery
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._layout import Layout
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines.fishery import FisheryProblem
from bayes_cmo.results import Sample


def layout_of(problem: Problem) -> Layout:
    """What a problem's sampling form is made of."""
    return (
        problem.layout if isinstance(problem, FisheryProblem) else Coordinates(problem, None).layout
    )


def prior_layers(
    problem: Problem, draws: int, rng: np.random.Generator
) -> tuple[Sample, Sample, float]:
    """The stated prior, what the catches leave of it, and the share of it that is possible."""
    if not isinstance(problem, FisheryProblem):
        return _rejection.prior_layers(problem, draws, rng)
    stated = problem.stated(draws, rng)
    more = any(term.observes for term in (problem.index, *problem.others))
    return stated, fishery.rough(problem.catch_alone, draws, rng) if more else stated, 1.0


def one_step_residuals(problem: Problem, sample: Sample) -> pd.DataFrame:
    """Each observation's miss of what the earlier ones predicted, in SDs of that prediction."""
    if isinstance(problem, FisheryProblem):
        return fishery.one_step_residuals(problem)
    if isinstance(problem, _ages.AgeProblem):
        return _ages.one_step_residuals(problem, sample)
    return _one_step.one_step_residuals(problem, sample)
