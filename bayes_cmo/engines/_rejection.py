"""The stated prior, and by rejection the prior that the catches imply."""

import numpy as np

from bayes_cmo._runtime.errors import NoViableDrawsError, in_python, option
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines._arrays import Drawn
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Sample

MAX_PRIOR_TRIALS = 400_000


def draw(problem: Problem, count: int, rng: np.random.Generator) -> tuple[Sample, Array, Array]:
    """Draws of the stated prior, which of them are viable, and each one's count of roots."""
    s, size, roots = Drawn(count, rng), problem.size, np.ones(count, int)
    problem.begin(s)
    if size.solved:
        assert size.final_b_k is not None
        K, b_k, roots = size.reach(s, s.parameter("final_b_k", size.final_b_k))
    else:
        K = size.variable(s)
        b_k = s.population.b_k(K)
    s.K, s.b_k = s.record("K", K), s.record("b_k", b_k, "year")
    with np.errstate(all="ignore"):
        problem.weigh(s)
    return s.sample, lucky(np.exp(s.finite_total) * size.chance(b_k[size.final]), rng), roots


def lucky(chance: Array, rng: np.random.Generator) -> Array:
    """Accept each draw with its own probability."""
    accepted = chance > 1 - 1e-12
    doubtful = (chance > 0) & ~accepted
    accepted[doubtful] = rng.random(doubtful.sum()) < chance[doubtful]
    return accepted


def prior_layers(
    problem: Problem, draws: int, rng: np.random.Generator
) -> tuple[Sample, Sample, float]:
    """The stated and the implied prior, and the share of the first that is viable."""
    stated, viable, _ = draw(problem, draws, rng)
    kept, tried = [stated[viable]], draws
    while (count := sum(map(len, kept))) < draws and tried < max(MAX_PRIOR_TRIALS, 4 * draws):
        wanted = int(np.clip(1.2 * (draws - count) * tried / (count + 1), 1000, 20_000))
        more, viable, _ = draw(problem, wanted, rng)
        kept.append(more[viable])
        tried += wanted
    if count == 0:
        raise nothing_viable(problem, tried)
    return stated, Sample.join(kept)[:draws], count / tried


def nothing_viable(problem: Problem, tried: int) -> NoViableDrawsError:
    """The error for priors that the catches rule out, with a guess at which way."""
    b_k = draw(problem, 1000, np.random.default_rng(0))[0].by_year["b_k"][problem.size.final]
    span = problem.size.K_range
    if span is not None:
        cause = (
            f"No K from {span[0]:,.6g} to {span[1]:,.6g} gives a surviving stock with the final "
            f"B/K asked for. Check {option('final_b_k')} and the prior on r, or widen "
            f"{in_python('K_range')}."
        )
    elif not b_k.any():
        cause = "The catches exhaust every stock tried. Allow a larger K or r."
    else:
        cause = (
            f"Stocks that survive end with B/K from {b_k[b_k > 0].min():.2g} to {b_k.max():.2g}, "
            "and none meets the conditions set on its trajectory. Widen the ranges of B/K, r or K."
        )
    return NoViableDrawsError(
        f"{problem.stock.name}: no viable draw among {tried:,} tried. {cause}"
    )
