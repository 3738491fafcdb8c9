"""A posterior by NUTS, checked against integration."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, option
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import effective_size
from bayes_cmo.engines._convergence import Convergence
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._importance import Accuracy
from bayes_cmo.engines._integration import INTEGRATED, doubts, integrals, obstacle
from bayes_cmo.engines._posterior import FEW_DRAWS, Posterior
from bayes_cmo.engines._problem import Problem
from bayes_cmo.results import Finding, Sample, failure

#: For each run of NUTS: how much longer it tunes, its least target acceptance, its thinning, and
#: its deepest tree. A posterior that one run can handle has deep trees only while tuning starts.
_LADDER = ((1, 0.0, 1, 7), (1.5, 0.95, 1, 10), (2, 0.98, 4, 10), (3, 0.995, 10, 10))


def nuts(
    problem: Problem,
    prior: Sample,
    rng: np.random.Generator,
    *,
    draws: int,
    chains: int,
    tune: int | None,
    target_accept: float,
    retries: int,
    checked: bool = True,
) -> Posterior:
    """Sample the PyMC model, working harder up to `retries` times until the run is clean.

    A clean run is then `checked` against integration, wherever that can be trusted.
    """
    from bayes_cmo.engines import _nutpie  # nutpie is slow to import

    options = Coordinates.candidates(problem, prior)
    if not options[0].axes:
        raise InputError("Every parameter is fixed, so there is nothing to sample.")
    tune = tune or (700 if problem.state_space else 200)
    each, tried = -(-draws // chains), list[float]()
    # The second run changes coordinates if it can. Later ones go back to whichever did better.
    for attempt, (longer, accept, thin, depth) in enumerate(_LADDER[: retries + 1]):
        coordinates = options[-1 if attempt == 1 or (attempt > 1 and tried[1] < tried[0]) else 0]
        starts = coordinates.starts(chains, prior, rng)
        dimensions = sum(start[0].size for start in starts.values())
        effort = _nutpie.Effort(
            int(tune * longer),
            max(target_accept, accept),
            thin,
            depth,
            low_rank=attempt > 1 or dimensions < _nutpie.SLOW_LOW_RANK,
        )
        layout = coordinates.layout
        found, statistics = _nutpie.sample(
            partial(_sampling_form, coordinates),
            " ".join(layout.factors),
            layout.arrays,
            starts,
            layout.outputs,
            draws=each,
            effort=effort,
            seed=int(rng.integers(2**63)),
        )
        flat = {name: v.reshape(chains * each, *v.shape[2:]).T for name, v in found.items()}
        by_year = {name: flat.pop(name) for name in layout.sample.by_year}
        sample = Sample(flat, by_year)
        quantities = watched(problem, sample, chains)
        state = Convergence.of(quantities, float(statistics.pop("divergent_share").mean()))
        tried.append((1 + 100 * state.divergent_share) / (state.ess + 1))
        if state.clean and state.ess >= min(FEW_DRAWS, draws / 10):
            break

    details = asdict(state) | asdict(effort) | {"clean": state.clean, "attempts": attempt + 1}
    findings = convergence_findings(state)
    if state.clean and checked and not obstacle(problem):
        gap, beyond_chance = gap_to_integration(problem, prior, rng, quantities, state.ess)
        details |= {} if gap is None else {"integration_gap": gap}
        if beyond_chance:
            text = (
                f"NUTS and integration differ by {gap:.0%} in probability, so the posterior may "
                f"have a mode that all the chains missed. Use {option('engine', 'integrate')}."
            )
            findings.append(failure("second-engine", text))
    statistics = {name: values.ravel() for name, values in statistics.items()}
    return Posterior(sample, details, statistics, chains, findings)


def compiled_density(
    coordinates: Coordinates, starts: Mapping[str, Array]
) -> Callable[[Array], tuple[float, Array]]:
    """The density that `nuts` samples, and its gradient."""
    from bayes_cmo.engines import _nutpie

    layout, build = coordinates.layout, partial(_sampling_form, coordinates)
    return _nutpie.density(build, " ".join(layout.factors), layout.arrays, starts, layout.outputs)


def _sampling_form(coordinates: Coordinates, _: Mapping[str, Array]) -> Any:
    from bayes_cmo.engines._forms import sampling_form

    return sampling_form(coordinates)


def watched(problem: Problem, sample: Sample, chains: int) -> dict[str, Array]:
    """The quantities whose convergence is measured, by chain and draw."""
    values = sample.values
    found = {f"{n}{i}": row for n, v in values.items() for i, row in enumerate(np.atleast_2d(v))}
    found["MSY"] = problem.reference_points(values)["MSY"]
    found["b_k"] = sample.by_year["b_k"][-2]
    if problem.size.final == problem.years - 1:
        found.pop("final_b_k0", None)  # the same as b_k
    return {name: row.reshape(chains, -1) for name, row in found.items()}


def convergence_findings(state: Convergence) -> list[Finding]:
    """What is wrong with a run of a sampler."""
    return [failure("convergence", text) for text in state.warnings()]


def gap_to_integration(
    problem: Problem, prior: Sample, rng: np.random.Generator, draws: dict[str, Array], ess: float
) -> tuple[float | None, bool]:
    """How far the draws' distributions of MSY and B/K are from a rough integration's.

    Chains that agree can all miss a second mode, which R-hat cannot show. The gap is beyond chance
    if anywhere it passes 0.03 and four standard errors. Those are least in the tails, which is
    where a small mode shows. The gap is None if the integration cannot be trusted.
    """
    shares = np.linspace(0.025, 0.975, 20)
    # Before a state-space run is failed, a longer integration must bear the rough one out.
    efforts = [(500, 1024, 2**15), (4000, 4096, 2**18)] if problem.state_space else [(500, 1024)]
    for effort in efforts:
        accuracy = Accuracy(2, np.inf, *effort)
        _, (integral,) = integrals(problem, prior, rng, accuracy)
        if doubts(integral, accuracy):
            return None, False
        gaps = []
        for name, values in zip(INTEGRATED[:2], integral.values, strict=False):
            cuts = np.quantile(draws[name], shares)[:, None] * (1 + 1e-9)
            ours = (draws[name].ravel() <= cuts).mean(axis=1)
            gaps.append(np.abs((values <= cuts) @ integral.weights - ours))
        errors = np.sqrt(shares * (1 - shares) * (1 / ess + 1 / effective_size(integral.weights)))
        if not (beyond_chance := bool((gaps > 0.03 + 4 * errors).any())):
            break
    return float(np.max(gaps)), beyond_chance
