"""From an engine's draws to a `Fit`, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo import engines
from bayes_cmo._runtime.errors import warn
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Fixed, Prior, cautions, drawable
from bayes_cmo.engines import Posterior, Problem
from bayes_cmo.models import _cautions
from bayes_cmo.results import Finding, Fit, Groups, Recipe, Sample, by_chain, caution, layer


class Identity(NamedTuple):
    """What a fit keeps of its model."""

    problem: Problem
    method: str
    recipe: Recipe


@dataclass(frozen=True)
class Run:
    """What was drawn. `bounds` are the priors to check for piles against, if not all of them."""

    options: Mapping[str, Any]
    stated: Sample
    implied: Sample
    details: Mapping[str, Any]
    posterior: Posterior | None = None
    optimised: Sample | None = None
    findings: Sequence[Finding] = ()
    extras: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    bounds: Mapping[str, Prior] | None = None
    #: Whether `posterior` has seen observations that the problem does not know of.
    observed_elsewhere: bool = False
    #: The layer of `posterior`, if it is no true posterior.
    layer: str | None = None


def notes(problem: Problem) -> list[Finding]:
    """The doubts that a model's settings raise, before it is fitted."""
    found = [
        caution("prior", text) for prior in problem.priors.values() for text in cautions(prior)
    ]
    found += [note for term in problem.every_term for note in term.notes]
    return list(dict.fromkeys(found))


def finish(identity: Identity, run: Run, rng: np.random.Generator) -> Fit:
    """Lay out the layers, raise the warnings, and make the fit."""
    problem, final, posterior = identity.problem, identity.problem.size.final, run.posterior
    details = {**run.details, "low_biomass": problem.low_biomass, "ceiling": problem.ceiling}
    found = [*notes(problem), *run.findings]

    def lay_out(sample: Sample, omit: Sequence[str] = (), **how: Any) -> xr.Dataset:
        how |= {"series": problem.series, "points": problem.reference_points, "kept": problem.kept}
        return layer(sample, problem.stock, final, omit=[*problem.fixed, *omit], **how)

    unsolved = ["K", "MSY", "B_MSY", "biomass", "f_fmsy", "R0", "OFL", "harvest_rate"]
    unsolved *= problem.size.solved
    if unsolved:
        run.stated.by_year["b_k"][final] = run.stated.values["final_b_k"]
        unsolved += ["b_k", "b_bmsy"] * (final != problem.years - 1)
    stated, answer = (engines.with_prior_draws(problem, s, rng) for s in (run.stated, run.implied))
    groups = {
        "stated_prior": lay_out(stated, unsolved, last_year_only=True),
        "prior": lay_out(answer),
    }
    effective = float(details.get("ess", len(answer)))
    if run.optimised is not None:
        answer, effective = run.optimised, len(run.optimised)
        groups["optimised"] = lay_out(answer)
    if posterior is not None:
        answer, chains = engines.completed(problem, posterior.sample, rng), posterior.chains
        details |= posterior.details
        effective = min(details["ess"], len(answer))
        found += posterior.findings
        replayed = partial(engines.Replayed, problem, answer)
        found += [one for term in problem.terms for one in term.conflicts(replayed)]
        observed = problem.observed or run.observed_elsewhere
        groups[run.layer or ("posterior" if observed else "prior")] = lay_out(answer, chains=chains)
        if posterior.statistics:
            statistics = {name: (array, "") for name, array in posterior.statistics.items()}
            groups["sample_stats"] = by_chain(statistics, chains, {})
        if problem.observed:
            groups |= engines.observed_groups(problem, answer, chains, rng)
            if run.layer is None:
                groups["log_prior"] = _log_prior(problem, answer, chains)
            else:
                del groups["log_likelihood"]

    values = {"final_b_k": answer.by_year["b_k"][final]} | answer.values
    found += _cautions.few_draws(effective)
    bounded = problem.priors if run.bounds is None else run.bounds
    found += _cautions.piles(bounded, values, posterior="posterior" in groups)
    found = list(dict.fromkeys(found))
    for finding in found:
        warn(f"{problem.stock.name}, {identity.method}: {finding.message}")
    return Fit(
        Groups(groups),  # type: ignore[arg-type]
        problem.stock,
        identity.method,
        problem.shown_priors,
        problem.size.final_year,
        dict(run.options),
        details=details,
        extras=dict(run.extras),
        findings=tuple(found),
        _recipe=identity.recipe,
    )


def _log_prior(problem: Problem, sample: Sample, chains: int) -> xr.Dataset:
    """The log density of each stated prior, on its own scale and with no Jacobian."""
    s = engines.Replayed(problem, sample)
    values = {"final_b_k": s.b_k[problem.size.final]} | s.sample.values
    for name in problem.by_series.keys() & values.keys():
        values |= {
            f"{name}[{one}]": row for one, row in zip(problem.series, values[name], strict=True)
        }
    densities = {
        name: prior.logpdf(np.clip(values[name], *prior.support))
        for name, prior in problem.every_prior.items()
        if drawable(prior) and not isinstance(prior, Fixed)
    }
    for term in problem.terms:
        densities |= {name: densities[name] + more for name, more in term.log_prior(values).items()}
    # netCDF takes a slash in a name for a path.
    return by_chain({n.replace("/", "_"): (d, "") for n, d in densities.items()}, chains, {})


def sample_of(problem: Problem, draws: xr.Dataset) -> Sample:
    """The draws of a fit's layer, or of a PyMC form, as an engine would have given them."""
    layout, sample = engines.layout_of(problem), Sample({})
    count = draws.sizes["chain"] * draws.sizes["draw"]
    for name in dict.fromkeys([*layout.outputs, *problem.by_series]):
        shape = layout.outputs.get(name, (len(problem.series),))
        if name in draws:
            values: Array = (
                draws[name].transpose("chain", "draw", ...).to_numpy().reshape(count, -1).T
            )
            values = values[: shape[0]] if shape else values[0]
        elif name in problem.fixed and name in problem.priors:
            values = np.full(count, problem.priors[name].median())
        else:
            continue
        (sample.by_year if name in layout.sample.by_year else sample.values)[name] = values
    for name in problem.kept.keys() & set(draws):
        sample.latent[name] = (
            draws[name].transpose("chain", "draw", ...).to_numpy().reshape(count, -1).T
        )
    return sample
