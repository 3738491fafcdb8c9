"""A catch-only model's posterior, by weighting its implied prior."""

from collections.abc import Callable

import numpy as np

from bayes_cmo.distributions import effective_size, resample
from bayes_cmo.engines._observed import log_likelihood
from bayes_cmo.engines._posterior import Posterior
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample


def weighting(
    problem: Problem, more: Callable[[], Sample], rng: np.random.Generator, *, draws: int
) -> Posterior:
    """Weight batches of a catch-only model's implied prior by the likelihood of its evidence.

    Each batch replaces a share of the kept draws in proportion to its weight, so memory is fixed.
    """
    log_weights, kept = np.empty(0), None
    for _ in range(100):
        batch = more()
        own = np.maximum(log_likelihood(problem, batch), -1e300)
        log_weights = np.append(log_weights, own)
        weights = np.exp(log_weights - log_weights.max())
        fresh = rng.binomial(
            draws, min(1, weights[len(weights) - len(own) :].sum() / weights.sum())
        )
        if fresh:
            new = batch[resample(np.exp(own - own.max()), fresh, rng)]
            kept = new if kept is None else Sample.join([kept[rng.permutation(draws)[fresh:]], new])
        ess = effective_size(weights)
        if ess >= draws:
            break
    assert kept is not None
    kept = kept[rng.permutation(draws)]
    details = {"ess": ess, "points": len(log_weights)}
    return Posterior(kept, details, {"lp": log_likelihood(problem, kept)})
