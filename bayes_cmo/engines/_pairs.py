"""One stage of Catch-MSY's rejection sampling, in chunks of fixed memory.

For speed it runs a kernel of its own, which knows only the terms that Catch-MSY has.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.threads import in_spans
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import BLOCK, Population, reference_points, screen
from bayes_cmo.distributions import Uniform
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._rejection import lucky, nothing_viable
from bayes_cmo.results import Sample

_CHUNK_PAIRS, _CHUNK_TRAJECTORIES = 20_000, 500_000
#: Trajectory-years enough to repay starting a thread.
_SPAN_CELLS = 4_000_000
_PLOTTED_PAIRS = 20_000
_POOL = 2**16


@dataclass(frozen=True)
class Stage:
    """What a stage found.

    `sample` has the kept draws, which come from `pairs_kept` pairs. `r`, `K` and `MSY` are those of
    every accepted pair, and `pairs` has the first ones tried.
    """

    sample: Sample
    pairs_kept: int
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
    levels = 1 if problem.start.levels is None else len(problem.start.levels)
    size = min(_CHUNK_PAIRS, _CHUNK_TRAJECTORIES // levels)
    pool = shock_pool(problem, rng)
    kept: list[Sample] = []
    accepted: list[Array] = []
    shown: list[Array] = []
    tried = count = pairs_kept = 0
    least, most = min(proposals), proposals[1]
    while tried < least or (count < keep and tried < most):
        chunk = _Chunk.draw(problem, min(size, most - tried), pool, rng)
        passed = chunk.passed(rng)
        passes = np.count_nonzero(passed, axis=0)
        accepted.append(np.array(chunk.pairs)[:, passes > 0])
        if tried < _PLOTTED_PAIRS:
            shown.append(np.array([*chunk.pairs[:2], passes])[:, : _PLOTTED_PAIRS - tried])
        if count < keep and passes.any():
            chosen = np.flatnonzero(passed.T)
            if by_pair:
                each = passes[passes > 0]
                chosen = chosen[np.cumsum(each) - 1 - rng.integers(each)]
            pair, level = np.divmod(chosen[: keep - count], levels)
            kept.append(chunk.sample(pair, level))
            count += len(pair)
            pairs_kept += 1 + int(np.count_nonzero(np.diff(pair)))
        tried += len(passes)
    if count == 0:
        raise nothing_viable(problem, tried)
    r, K, p = np.hstack(accepted)
    table = pd.DataFrame(np.hstack(shown).T, columns=["r", "K", "accepted_starts"])
    MSY = reference_points(r, K, p)["MSY"]
    return Stage(Sample.join(kept), pairs_kept, r, K, MSY, table, tried)


@dataclass(frozen=True)
class _Chunk:
    """Pairs (r, K, p) to try, their starts (level by pair), and where their shocks are."""

    problem: Problem
    pairs: tuple[Array, ...]
    starts: Array
    pool: Array
    offsets: Array

    @classmethod
    def draw(cls, problem: Problem, count: int, pool: Array, rng: np.random.Generator) -> "_Chunk":
        pairs = tuple(floats(problem.priors[n].sample(count, seed=rng)) for n in ("r", "K", "p"))
        if problem.start.levels is None:
            starts = problem.priors["initial_b_k"].sample(count, seed=rng)[None]
        else:
            starts = problem.start.levels[:, None]
        shape = -(-count // BLOCK), len(starts), problem.years + 1
        offsets = rng.integers(len(pool) - BLOCK, size=shape, dtype=np.uint16)
        return cls(problem, pairs, floats(starts), pool, offsets)

    def passed(self, rng: np.random.Generator) -> Array:
        """Which trajectories are accepted, level by pair."""
        problem, stated = self.problem, self.problem.priors["final_b_k"]
        limits = np.column_stack([problem.limits.lower, problem.limits.upper, problem.limits.least])
        final = np.empty((len(self.starts), len(self.pairs[0])))
        inputs = self.pairs, self.starts, floats(problem.stock.catch), self.pool, self.offsets
        blocks = max(1, _SPAN_CELLS // (self.offsets[0].size * BLOCK))
        in_spans(
            lambda span: screen(*inputs, limits, problem.size.final, final, span),
            final.shape[1],
            blocks * BLOCK,
        )
        passed = (final > 0) & (final >= stated.support[0]) & (final <= stated.support[1])
        if not isinstance(stated, Uniform):
            passed[passed] = lucky(problem.size.chance(final[passed]), rng)
        return passed

    def sample(self, pair: Array, level: Array) -> Sample:
        """Some of the trajectories, run again and stored."""
        values = {n: each[pair] for n, each in zip(("r", "K", "p"), self.pairs, strict=True)}
        values["initial_b_k"] = self.starts[level, pair % self.starts.shape[1]]
        shock = None
        if len(self.pool) > BLOCK + 1:
            block, place = np.divmod(pair, BLOCK)
            shock = self.pool[np.add(self.offsets[block, level].T, place, order="C")]
        inputs = values["r"], values["p"], values["initial_b_k"], self.problem.stock.catch
        population = Population(*inputs, shock)
        return Sample(values, {"b_k": population.b_k(values["K"])})


def shock_pool(problem: Problem, rng: np.random.Generator) -> Array:
    """The lognormal process error at 65,536 equally likely values, out to 4.3 SDs, shuffled.

    Drawing every shock would cost ten times what the dynamics do. So each year a block of
    trajectories reads a run of the pool, from a new random place. The pool wraps around, so each
    trajectory's shocks are exactly independent and equally likely to be any of its values.
    """
    if "process_sd" not in problem.priors:
        return np.ones(BLOCK + 1)
    shocks = np.exp(problem.priors["process_sd"].median() * rng.permutation(_scores()))
    return np.append(shocks, shocks[:BLOCK])


@cache
def _scores() -> Array:
    return special.ndtri((np.arange(_POOL) + 0.5) / _POOL)
