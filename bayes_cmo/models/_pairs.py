"""One stage of Catch-MSY's rejection sampling, in chunks of fixed memory."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._types import Array
from bayes_cmo.dynamics import reference_points
from bayes_cmo.models._problem import Problem
from bayes_cmo.results._layers import Sample

#: Trajectory-years in a chunk: few enough that their shocks' keys stay in the processor's cache.
_CHUNK_CELLS = 400_000
_PLOTTED_PAIRS = 20_000


@dataclass(frozen=True)
class Stage:
    """The kept draws; r, K and MSY of every accepted pair; and the first pairs tried."""

    sample: Sample
    r: Array
    K: Array
    MSY: Array
    pairs: pd.DataFrame
    tried: int


def run_stage(
    problem: Problem,
    rng: np.random.Generator,
    *,
    keep: int,
    by_pair: bool,
    proposals: tuple[int, int],
) -> Stage:
    """Try at least `proposals[0]` pairs, then more until `keep` draws or `proposals[1]` pairs."""
    levels = 1 if problem.start_levels is None else len(problem.start_levels)
    size = max(16, _CHUNK_CELLS // (levels * (problem.years + 1)))
    shocks = _shock_table(problem)
    kept: list[Sample] = []
    accepted: list[Array] = []
    shown: list[Array] = []
    tried = count = 0
    least, most = min(proposals), proposals[1]
    while tried < least or (count < keep and tried < most):
        pairs = min(size, most - tried)
        values, keys, passed = _try(problem, pairs, levels, shocks, rng)
        passes = passed.sum(axis=1)
        r, K, p = (values[name][::levels] for name in ("r", "K", "p"))
        accepted.append(np.array([r, K, p])[:, passes > 0])
        if tried < _PLOTTED_PAIRS:
            shown.append(np.array([r, K, passes])[:, : _PLOTTED_PAIRS - tried])
        if count < keep and passes.any():
            if by_pair:
                rows = np.flatnonzero(passes)
                level = ((1 + rng.random((len(rows), levels))) * passed[rows]).argmax(axis=1)
                chosen = rows * levels + level
            else:
                chosen = np.flatnonzero(passed)
            chosen = chosen[: keep - count]
            own = {name: array[chosen] for name, array in values.items()}
            shock = shocks[keys[:, chosen]] if keys.size else None
            population = replace(problem.population(own, {}), shock=shock)
            kept.append(Sample(own, {"b_k": population.b_k(own["K"])}))
            count += len(kept[-1])
        tried += pairs
    if count == 0:
        raise problem.nothing_viable(tried)
    r, K, p = np.hstack(accepted)
    table = pd.DataFrame(np.hstack(shown).T, columns=["r", "K", "accepted_starts"])
    return Stage(Sample.join(kept), r, K, reference_points(r, K, p)["MSY"], table, tried)


def _try(
    problem: Problem, pairs: int, levels: int, shocks: Array, rng: np.random.Generator
) -> tuple[dict[str, Array], Array, Array]:
    """Run new pairs from every starting level: their values, shocks' keys, and which passed."""
    values = {
        name: problem.priors[name].sample(pairs, seed=rng).repeat(levels)
        for name in ("r", "K", "p")
    }
    if problem.start_levels is None:
        values["initial_b_k"] = problem.priors["initial_b_k"].sample(pairs, seed=rng)
    else:
        values["initial_b_k"] = np.tile(problem.start_levels, pairs)
    cells = (problem.years + 1) * pairs * levels if shocks.size else 0
    keys = rng.bit_generator.random_raw(-(-cells // 4)).view(np.uint16)[:cells]
    keys = keys.reshape(problem.years + 1, -1)
    limits = problem.limits.lower, problem.limits.upper, problem.limits.least_biomass
    population = problem.population(values, {})
    final = population.screen(values["K"], shocks, keys, limits, problem.final)
    passed = np.isfinite(final)
    passed[passed] = problem.lucky(final[passed], rng)
    return values, keys, passed.reshape(pairs, levels)


def _shock_table(problem: Problem) -> Array:
    """The lognormal process error at 65,536 equally likely values, out to 4.3 SDs.

    Picking from a table is several times faster than drawing, which would be most of the work.
    """
    if "process_sd" not in problem.priors:
        return np.empty(0)
    scores = special.ndtri((np.arange(2**16) + 0.5) / 2**16)
    return np.exp(problem.priors["process_sd"].median() * scores)
