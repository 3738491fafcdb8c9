"""The fishery model's posterior: by its own sampler, checked on each fit, or by NUTS."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from bayes_cmo._runtime.compile import source_checksum
from bayes_cmo._runtime.errors import NoViableDrawsError
from bayes_cmo._runtime.threads import in_spans
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import effective_size, resample, supports, unconstrain
from bayes_cmo.engines._arrays import Replayed, listed
from bayes_cmo.engines._convergence import Convergence
from bayes_cmo.engines._nuts import convergence_findings
from bayes_cmo.engines._posterior import FEW_DRAWS, Posterior
from bayes_cmo.engines.fishery._hamiltonian import chain
from bayes_cmo.engines.fishery._problem import FisheryProblem
from bayes_cmo.engines.fishery._stand_in import StandIn
from bayes_cmo.results import Sample

CHAINS = 4
#: The fewest rounds that a chain keeps, and the most that it runs for.
_LEAST_ROUNDS, _MOST_ROUNDS = 150, 40_000
#: The most times that the stand-in is aimed again.
_MOST_AIMS = 6
#: For each run of NUTS: its tuning, its target acceptance and its thinning.
_LADDER = ((700, 0.85, 1), (1500, 0.95, 4))


def _watched(sample: Sample) -> dict[str, Array]:
    """The quantities whose convergence is measured, by chain and draw."""
    values, b_k = sample.values, sample.by_year["b_k"][-2]
    found = {"b_k": b_k, "MSY": values["r"] * values["K"], "curve": b_k * values["bmsy_error"]}
    return {name: row.reshape(CHAINS, -1) for name, row in found.items()}


def _run(
    stand_in: StandIn, rounds: int, kept: int, rng: np.random.Generator
) -> tuple[Sample, Array, Array]:
    """Chain after chain of `kept` draws, their weights, and their statistics."""
    seeds, found, about = rng.integers(2**32, size=CHAINS), dict[int, Any](), stand_in.approximation

    def work(span: tuple[int, int]) -> None:
        warm = 60 + rounds // 20
        found[span[0]] = chain(
            stand_in.system(), about, warm, kept, -(-rounds // kept), seeds[span[0]]
        )

    stand_in.system()  # so that the threads find it made
    in_spans(work, CHAINS, 1)
    x, log_sds, statistics = (
        np.concatenate([found[at][part] for at in range(CHAINS)]).T for part in range(3)
    )
    with np.errstate(all="ignore"):
        sample, logs = stand_in.draws(x, log_sds, rng)
        return sample, np.nan_to_num(np.exp(logs - np.nanmax(logs))), statistics


def _first_run(
    problem: FisheryProblem, rounds: int, kept: int, rng: np.random.Generator
) -> tuple[StandIn, tuple[Sample, Array, Array]]:
    """A run, made again with a better stand-in while few of its draws are of use."""
    stand_in = StandIn(problem)
    run = _run(stand_in, rounds, kept, rng)
    for _ in range(_MOST_AIMS):
        if (aimed := stand_in.aimed(run[0])) is None:
            break
        stand_in, run = aimed, _run(aimed, rounds, kept, rng)
    return stand_in, run


def rough(problem: FisheryProblem, draws: int, rng: np.random.Generator) -> Sample:
    """Draws from one short run, which is not checked."""
    rounds = max(_LEAST_ROUNDS, -(-draws // CHAINS))
    stand_in, (sample, weights, _) = _first_run(problem, rounds, rounds, rng)
    if not (weights.any() and effective_size(weights) > rounds / 2):
        sample, weights, _ = _run(stand_in, 10 * rounds, 10 * rounds, rng)
    return sample[resample(_some(weights, problem), draws, rng)]


def _some(weights: Array, problem: FisheryProblem) -> Array:
    if not weights.any():
        raise NoViableDrawsError(
            f"{problem.stock.name}: no history meets all the ranges. Widen them."
        )
    return weights


def fast(problem: FisheryProblem, draws: int, rng: np.random.Generator) -> Posterior:
    """Run for longer until the chains agree and have enough independent draws, or give up."""
    each = -(-draws // CHAINS)
    rounds, wanted = max(each, _LEAST_ROUNDS), min(FEW_DRAWS, draws / 4)
    most, kept = max(_MOST_ROUNDS, rounds), rounds
    stand_in, (sample, weights, statistics) = _first_run(problem, rounds, kept, rng)
    while True:
        state = Convergence.of(_watched(sample), 0.0)
        by_chain = weights.reshape(CHAINS, -1)
        share = effective_size(weights) / len(weights) if by_chain.any(axis=1).all() else 0.0
        state = replace(state, ess=state.ess * share)
        if (state.clean and state.ess >= wanted) or rounds == most:
            break
        rounds = min(most, math.ceil(rounds * np.clip(1.5 * wanted / (state.ess + 1), 2, 12)))
        kept = min(rounds, max(4 * each, 1000))
        sample, weights, statistics = _run(stand_in, rounds, kept, rng)
    if share:
        chosen = np.concatenate(
            [np.sort(resample(own, each, rng)) + at * kept for at, own in enumerate(by_chain)]
        )
    else:
        chosen = resample(_some(weights, problem), CHAINS * each, rng)
    clean = state.clean and state.ess >= wanted / 4
    details = asdict(state) | {
        "clean": clean,
        "engine": "fast",
        "rounds": rounds,
        "weight_share": share,
    }
    named = {"acceptance_rate": statistics[0, chosen], "step_size": statistics[1, chosen]}
    findings = convergence_findings(
        state if clean or not state.clean else replace(state, r_hat=np.inf)
    )
    return Posterior(sample[chosen], details, named, CHAINS, findings)


def coordinates(problem: FisheryProblem, sample: Sample) -> dict[str, Array]:
    """Some draws as the sampling form's unconstrained coordinates, each with its draws first."""
    layout, s = problem.layout, Replayed(problem, sample)
    values, b = dict(s.sample.values), s.log_b_bmsy.copy()
    if problem.ranges.active:
        values["b_k_in_range"], b[problem.ranges.positions] = s.b_k[problem.ranges.positions], 0
    found = {}
    for name, prior in layout.free.items():
        bounds = (
            bound.reshape(-1, *[1] * (values[name].ndim - 1)) for bound in supports(listed(prior))
        )
        found[name] = unconstrain(values[name], *bounds).T
    return (
        found | {name: sample.latent[name].T for name in problem.kept} | {"log_curve_b_bmsy": b.T}
    )


def nuts(problem: FisheryProblem, draws: int, rng: np.random.Generator) -> Posterior:
    """Sample the PyMC model, and again with more care if the first run is not clean."""
    from bayes_cmo.engines import _nutpie  # nutpie is slow to import

    layout, each = problem.layout, -(-draws // CHAINS)
    starts = coordinates(problem, rough(problem, CHAINS, rng))
    # nutpie refuses a start where any slope is zero, as that of an idle coordinate would be.
    starts = {name: own + rng.normal(0, 1e-4, own.shape) for name, own in starts.items()}
    outputs = layout.outputs | {name: starts[name].shape[1:] for name in problem.kept}
    low_rank = sum(start[0].size for start in starts.values()) < _nutpie.SLOW_LOW_RANK
    for tune, accept, thin in _LADDER:
        effort = _nutpie.Effort(tune, accept, thin, 9, low_rank)
        found, statistics = _nutpie.sample(
            partial(_form, problem),
            f"{' '.join(layout.factors)} {source_checksum('engines/fishery')}",
            layout.arrays,
            starts,
            outputs,
            draws=each,
            effort=effort,
            seed=int(rng.integers(2**63)),
        )
        flat = {name: own.reshape(CHAINS * each, *own.shape[2:]).T for name, own in found.items()}
        by_year, latent = (
            {name: flat.pop(name) for name in names}
            for names in (layout.sample.by_year, problem.kept)
        )
        sample = Sample(flat, by_year, latent)
        state = Convergence.of(_watched(sample), float(statistics.pop("divergent_share").mean()))
        if state.clean and state.ess >= min(FEW_DRAWS, draws / 10):
            break
    details = asdict(state) | asdict(effort) | {"clean": state.clean, "engine": "nuts"}
    statistics = {name: values.ravel() for name, values in statistics.items()}
    return Posterior(sample, details, statistics, CHAINS, convergence_findings(state))


def _form(problem: FisheryProblem, _: Mapping[str, Array]) -> Any:
    from bayes_cmo.engines.fishery._forms import sampling_form

    return sampling_form(problem)
